"""Between a day's decisions and the record: what holds them back, and what is kept of them."""

import datetime
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl

from pws.documents.orders import Buyer, order_lines, transfer_lines
from pws.forecast.fit import Fit
from pws.ingest.catalogue.item_master import conform
from pws.io.parsing.products import measure
from pws.model import Issue
from pws.model.checks import Floats
from pws.policy.daily.days import supplier_open
from pws.policy.daily.decisions import Decisions
from pws.policy.planning.levels import Plan
from pws.report.changes import snapshot
from pws.shop.reconciling.observing import NET, among
from pws.shop.reconciling.reconciler import Reconciler
from pws.shop.scorecard import score_morning
from pws.shop.store import book, stockouts
from pws.shop.store.database import Store
from pws.shop.store.lines import select_lines
from pws.shop.store.mornings import SCORED, RecordedMorning, remember

_DORMANT = datetime.timedelta(90)
_REFUSAL_LASTS = datetime.timedelta(6)
_GROWTH, _USUAL_DAYS = 1.5, 3
"""A refused line comes back once it has grown by half, and by more than so many days' sales."""
_WEEK = 7
_LONG_AGO = datetime.timedelta(1000)


def last_decided(
    store: Store, before: RecordedMorning | None, items: Sequence[str]
) -> dict[str, datetime.date] | None:
    """Each item's `last_run`. One that is new since then has missed what the others have.

    A line that the buyer has released stands for its order day. A cancelled one leaves it unmet.
    """
    if before is None:
        return None
    released = store.query("SELECT item FROM lines WHERE edited >= ? AND quantity > 0", before.date)
    passed_over = before.forecasts.drop_nulls("decided").join(released, "item", "anti")
    sql = """SELECT item FROM movements m JOIN book ON id = line WHERE m.run IS NULL
        AND m.kind = 'cancelled' AND date >= ? AND book.kind = 'purchase' AND sent_by NOT NULL"""
    cancelled = store.query(sql, before.date)
    return (
        dict.fromkeys(items, before.date)
        | dict(passed_over.select("item", "decided").rows())
        | dict.fromkeys(cancelled["item"], before.date - _LONG_AGO)
    )


def dormant_items(store: Store, today: datetime.date) -> list[Issue]:
    """A stock-out hides demand, so an item that was let sell out would be advised for ever."""
    reason = (
        "It has been out of stock since {}, and not ordered. If you still sell it, release this "
        "line. If not, give it a last day on sale (end_date)."
    )
    empty = stockouts.long_empty(store, today - _DORMANT).items()
    return [Issue("dormant", reason.format(start), "hold", item=item) for item, start in empty]


def items_in_other_units(store: Store, catalogue: pl.DataFrame) -> list[Issue]:
    """An open line counts in the unit of its day, which the item may since have lost."""
    sql = """SELECT item, "order", unit AS was FROM book
        WHERE closed IS NULL AND quantity > 0 AND sent_by NOT NULL AND unit NOT NULL"""
    lines = store.query(sql).join(catalogue, "item").filter(pl.col("was") != pl.col("unit"))
    reason = (
        "{} counts it in {!r}, and it is now planned in {!r}, so what is on order is not known. "
        "Go back to the old unit until that order has come, or cancel the order."
    )
    return [
        Issue("unit_changed", reason.format(order, was, unit), "hold", item=item)
        for item, order, was, unit in lines["item", "order", "was", "unit"].sort("order").rows()
        if measure(was) != measure(unit)
    ]


def hold_back(
    store: Store, decisions: Decisions, doubted: Collection[str], today: datetime.date
) -> Decisions:
    """Without the moves of items in doubt, or the purchases that the buyer has just refused."""
    purchases, scenario = decisions.purchases, decisions.purchases.scenario
    names = pl.Series("item", scenario.item_names, pl.String)
    in_doubt = names.to_frame().select(among(doubted)).to_series().to_numpy()
    decisions = decisions.without_items(in_doubt)

    edited = select_lines(store, "edited >= ? AND kind = 'purchase'", today - _REFUSAL_LASTS)
    is_draft = pl.col("sent_by").is_null()
    kept = pl.when(is_draft & pl.col("cancelled_on").is_not_null()).then(0).otherwise("quantity")
    refusals = edited.with_columns(kept=kept).unique("item", keep="last")
    # A line of today's draft that was only changed takes the place of the advice.
    refusals = refusals.filter(
        (pl.col("kept") == 0) | ~is_draft | (pl.col("drafted") < today),
        is_draft | pl.col("cancelled_on").is_null(),
    )
    advice = pl.DataFrame({"item": names.gather(purchases.item), "now": purchases.quantity})
    advice = advice.with_columns(daily=_week_ahead(decisions)[purchases.item] / _WEEK)
    refused = pl.col("advised") - pl.col("kept")
    allowed = pl.max_horizontal(
        _GROWTH * refused, refused + _USUAL_DAYS * pl.col("daily") * (pl.col("kept") == 0)
    )
    unchanged = (
        refusals.join(advice, "item").filter(refused > 0, pl.col("now") <= allowed).sort("item")
    )
    holds = []
    for item, order, date, units in unchanged.select("item", "order", "edited", "kept").rows():
        act = f"cut it to {units:,} on" if units else "removed it from"
        message = f"You {act} {order} on {date}, and little has changed since."
        holds.append(Issue("refused", message, "hold", item=item))
    return decisions.with_issues(holds)


def draft_orders(
    store: Store,
    decisions: Decisions,
    catalogue: pl.DataFrame,
    units: Mapping[str, str],
    buyer: Buyer,
    today: datetime.date,
) -> None:
    """Puts the day's purchases, held lines and transfers on drafts."""
    scenario = decisions.purchases.scenario
    names = pl.Series("item", scenario.item_names, pl.String)
    held = order_lines(decisions.held, units)
    held = held.with_columns(
        held=pl.Series(decisions.held.reason, dtype=pl.String).gather(held["row"])
    )
    buying = pl.concat([order_lines(decisions.purchases, units), held], how="diagonal")
    # A supplier that is known to be slow is still asked for the date that was agreed.
    lead_days = (
        names.to_frame().with_columns(planned=scenario.items.lead_days).join(catalogue, "item")
    )
    slower = lead_days.select("item", slower=(pl.col("planned") - pl.col("lead_days")).clip(0))
    buying = buying.join(slower, "item", "left", maintain_order="left").with_columns(
        kind=pl.lit("purchase"),
        warehouse="primary",
        expected="due_date",
        due_date=pl.col("due_date") - pl.duration(days=pl.col("slower").fill_null(0)),
    )
    moving = transfer_lines(decisions, units, returns=True).with_columns(
        kind=pl.lit("transfer"),
        warehouse="target",
        expected="due_date",
        price=pl.col("value") / pl.col("quantity"),
    )
    advice = pl.concat([buying, moving], how="diagonal_relaxed").with_columns(
        advised="quantity", quantity=pl.col("quantity") * pl.col("held").is_null()
    )
    book.save_drafts(store, advice, names.gather(decisions.ordering), buyer, today)


def record_morning(
    fit: Fit,
    plan: Plan,
    decisions: Decisions,
    reconciler: Reconciler,
    before: RecordedMorning | None,
) -> None:
    """Keeps the counts that were believed, and each item's forecast as it was made."""
    scenario, now = plan.scenario, reconciler.now
    planned = pl.DataFrame({"item": scenario.item_names}, {"item": pl.String}).with_columns(
        week_ahead=_week_ahead(decisions),
        promised=_promised_service(plan) if fit.service is None else fit.service.expected,
        unit_value=pl.lit(None, pl.Float64) if scenario.unit_value is None else scenario.unit_value,
        is_open=supplier_open(scenario, decisions.day),
    )
    counts = reconciler.counts.filter(counted=now.today).group_by("item")
    counted = counts.agg(pl.sum("on_hand"), empty=NET.sum() <= 0, has_row=pl.sum("rows") > 0)
    last = before.date if before else now.today - datetime.timedelta(1)
    earlier = conform(before.forecasts if before else None, {"item": pl.String, **SCORED})
    this_week = pl.col("since") >= last - datetime.timedelta(last.weekday())
    error = pl.when(this_week).then("week_error")
    earlier = earlier.select("item", "shelved", "decided", error, was_ahead="week_ahead")
    earlier = earlier.filter(
        pl.any_horizontal(pl.col("was_ahead", "decided").is_not_null(), "shelved")
    )
    sales = now.sales.filter(pl.col("date") >= last, pl.col("units") > 0)
    sold = sales.group_by("item").agg(sold=pl.sum("units"))
    items = snapshot(decisions)
    items = items.join(earlier, "item", "full", coalesce=True, maintain_order="left_right")
    for part in (planned, counted, sold):
        items = items.join(part, "item", "left", maintain_order="left")

    # An item that was held, or whose stock or supplier could not be reached, catches up later.
    refused = {issue.item for issue in decisions.issues if issue.code == "refused"}
    held = {scenario.item_names[item] for item in decisions.held.item} - refused
    is_decided = (pl.col("is_open") & pl.col("empty").is_not_null()).fill_null(False) & ~among(held)
    is_known = pl.col("item").is_in(pl.concat([planned["item"], earlier["item"]]).implode())
    compared = pl.col("was_ahead").is_not_null()
    expected = pl.col("was_ahead") * (now.today - last).days / _WEEK
    items = items.with_columns(
        stock_value=pl.col("on_hand").clip(0) * pl.col("unit_value"),
        expected=expected,
        week_error=pl.sum_horizontal("week_error", expected - pl.col("sold").fill_null(0)),
        sold=pl.when(compared).then(pl.col("sold").fill_null(0)),
        since=pl.when(compared).then(last),
        shelved=pl.any_horizontal("shelved", "has_row"),
        decided=pl.when(is_known & ~is_decided).then(pl.col("decided").fill_null(last)),
    ).drop("was_ahead", "unit_value", "is_open", "on_hand", "has_row")
    morning = RecordedMorning(now.today, reconciler.stock_columns, reconciler.counts, items)
    remember(reconciler.store, morning, now.digest, score_morning(items))


def _week_ahead(decisions: Decisions) -> Floats:
    ahead = decisions.purchases.scenario.demand.mean[:, decisions.day : decisions.day + _WEEK]
    return np.asarray(_WEEK * ahead.mean(axis=1, dtype=np.float64))


def _promised_service(plan: Plan) -> Floats:
    """The fill rate, or else the share of days in stock at which the item's costs balance."""
    items = plan.scenario.items
    shortage = items.backorder_cost
    if items.lost_sale_cost is not None:
        shortage = np.fmax(shortage, items.lost_sale_cost / items.cycle_days)
    share = shortage / (shortage + items.holding_cost)
    asked = share if items.fill_rate is None else items.fill_rate
    return np.where(np.isnan(asked), share, asked)
