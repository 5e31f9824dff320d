"""What the record shows of each supplier, and the terms that a run plans with as a result."""

import datetime
from collections.abc import Mapping
from typing import Any

import polars as pl

from pws.documents.orders import NO_SUPPLIER
from pws.forecast.lead_times import LeadTimeParams, learn_lead_times
from pws.ingest.deliveries import read_deliveries
from pws.io.parsing.headers import key
from pws.io.parsing.reading import Reading
from pws.model import Issue
from pws.model.wording import counted, listed, quoted
from pws.shop.folder.schema import BuyingSettings
from pws.shop.store.database import LATEST, Store

_LEAST_EVIDENCE = 3
"""Nothing is learned from fewer points: two for a supplier's first delivery, and one for each other
order that has come or is overdue."""
_USUAL_DAYS, _USUAL_PART, _USUAL_FILL = 2, 0.15, 0.97
"""An order is at fault if it is off its supplier's usual time by more than these, or is short."""
_FAULT_RATE, _FAULT_DELAY, _FAULT_LOSS, _PRIOR = 0.35, 0.55, 0.6, 20
"""Once a shop has seen a fault, this share of its orders is expected to have one. Each adds a
spread of this part of the lead time, and loses this part of the order. These figures weigh as much
as so many orders or faults. They err high, as a shortage costs more than stock, and were chosen
with bench/supplier_faults.py."""
_LUCK = 0.002
"""A supplier with no fault is trusted once so many good orders would have a smaller chance."""
_SELDOM = 0.3
"""The rest of a part delivery does not count if its chance of following is less."""
_MISSING_AFTER, _REMEMBERED = datetime.timedelta(14), datetime.timedelta(3 * 365)
_SUPPLIER = pl.col("supplier").fill_null("").replace("", NO_SUPPLIER)


def recorded_deliveries(store: Store, since: datetime.date) -> pl.DataFrame:
    """The purchase `lines` that were sent since then, in groups that shared their fate.

    A line that was given up after its due date never came. One that was given up earlier says
    nothing of its supplier.
    """
    return store.query(
        """SELECT "order", supplier, min(item) AS item, order_date, due_date, count(*) AS lines,
            iif(max(typed, seen + presumed) > 0, came_on, NULL) AS date, sum(quantity) AS quantity,
            sum(max(typed, seen + presumed)) AS received, sum(outstanding) AS outstanding
        FROM book WHERE kind = 'purchase' AND sent_by NOT NULL AND order_date >= ? AND quantity > 0
            AND dropped IS NULL AND (outstanding OR received OR ended_on > due_date)
        GROUP BY order_id, due_date, date""",
        since,
    )


def learn_suppliers(
    store: Store,
    catalogue: pl.DataFrame,
    deliveries: Any,
    buying: BuyingSettings,
    today: datetime.date,
    reading: Reading,
) -> pl.DataFrame:
    """`judge_suppliers` of the record and of the `deliveries` table, if there is one."""
    items = catalogue.select("item", "calendar_days", _SUPPLIER).drop_nulls()
    items = items.with_columns(usual=pl.median("calendar_days").over("supplier"))
    typed = dict(items.select("supplier", "usual").unique().rows())
    # Odoo's own receipts have all the orders, with those of ours under its numbers.
    lines = store.get_frame("odoo deliveries", LATEST)
    if lines is None:
        lines = recorded_deliveries(store, today - _REMEMBERED)
    else:
        lines = lines.with_columns(date="received_date", lines=1)
    orders = _as_orders(lines, items, today)
    if unknown := typed and sorted(buying.pinned_lead_days.keys() - typed.keys()):
        message = f"No item is from {listed(unknown, len(unknown))}, whose lead time is pinned."
        reading.log.warn("unknown_supplier", f"{message} Spell it as the items do.")
    if deliveries is not None:
        past, known = read_deliveries(deliveries, today, reading), {key(n): n for n in typed}
        spelt = {name: known.get(key(name), name) for name in {*past["supplier"]} - {*typed}}
        past = past.with_columns(pl.col("supplier").replace(spelt)).select(orders.columns)
        orders = pl.concat([past, orders.join(past, ["supplier", "age"], "anti")])
    return judge_suppliers(orders, typed, buying)


def _as_orders(lines: pl.DataFrame, items: pl.DataFrame, today: datetime.date) -> pl.DataFrame:
    """As `read_deliveries` gives them, and as if each item had its supplier's usual lead time."""
    lines = lines.filter(pl.col("order_date").is_between(today - _REMEMBERED, today))
    lines = lines.join(items, "item", "left", suffix="_now")
    lines = lines.with_columns(supplier=pl.coalesce("supplier", "supplier_now"))
    came, placed = pl.col("date").le(today).fill_null(False), pl.col("order_date")
    took = (pl.when(came).then("date").otherwise(today) - placed).dt.total_days()
    scale = ((pl.col("usual") + 1) / (pl.col("calendar_days") + 1)).fill_null(1)
    days = (took + 1) * scale - 1
    # A line that stays missing from an order that came is a short delivery.
    counts = came | (pl.col("outstanding") == 0) | (pl.col("due_date") < today - _MISSING_AFTER)
    fill = pl.col("received").filter(counts).sum() / pl.col("quantity").filter(counts).sum()
    orders = lines.group_by(_SUPPLIER, "order", "order_date").agg(
        came=2 * pl.col("lines").filter(came).sum() >= pl.sum("lines"),
        fill=fill.clip(0, 1),
        took=days.filter(came).median(),
        waited=days.filter(~came).max(),
    )
    return orders.select(
        "supplier",
        "came",
        pl.when("came").then("fill"),
        days=pl.when("came").then("took").otherwise("waited").clip(0),
        age=(today - placed).dt.total_days().cast(pl.Float64),
    ).sort(pl.all())


def judge_suppliers(
    orders: pl.DataFrame, typed: Mapping[str, float], buying: BuyingSettings
) -> pl.DataFrame:
    """`pws.lead_times`, with the figures to plan with and their `basis`.

    Faults come too seldom, and cost too much, to wait for each supplier to show each kind. So the
    share of the shop's orders that were at fault sets what is expected of every supplier.
    """
    learned = learn_lead_times(orders, typed, LeadTimeParams())
    days, came = pl.col("days"), pl.col("came")
    usual = days.filter(came).append(pl.col("typed_days").head(1)).quantile(0.5, "lower")
    off, limit = days - usual, pl.max_horizontal(_USUAL_DAYS, _USUAL_PART * usual)
    is_fault = (pl.when(came).then(off.abs()).otherwise(off) > limit) | (
        pl.col("fill") < _USUAL_FILL
    )
    # The longer an order is overdue, the likelier it is to be lost.
    loss = pl.when(came).then(1 - pl.col("fill")).otherwise(off / (off + usual / 2))
    shown = (
        orders.join(learned, "supplier")
        .group_by("supplier")
        .agg(
            judged=(came | (off > 0)).sum(),
            faults=is_fault.sum(),
            usual=usual,
            losses=loss.filter(is_fault).sum(),
            squares=((off / (usual + 1)) ** 2).filter(came).sum(),
            shown_days=days.filter(came).mean().cast(pl.Float64),
        )
    )
    suppliers = learned.join(shown, "supplier", "left", maintain_order="left").with_columns(
        pl.col("judged", "faults", "losses", "squares").fill_null(0)
    )

    def shrunk(total: str, count: str, prior: float) -> pl.Expr:
        pooled = (pl.sum(total) + _PRIOR * prior) / (pl.sum(count) + _PRIOR)
        return (pl.col(total) + _PRIOR * pooled) / (pl.col(count) + _PRIOR)

    judged, faults = pl.col("judged"), pl.col("faults")
    evidence = judged + (pl.col("deliveries") > 0)
    among_faulty = faults.sum() / (judged.filter(faults > 0).sum() + 2)
    is_calm = (faults.sum() == 0) | (evidence.sum() < _LEAST_EVIDENCE)
    is_trusted = is_calm | ((faults == 0) & ((1 - among_faulty) ** judged < _LUCK))
    rate = pl.when(~is_trusted).then(shrunk("faults", "judged", _FAULT_RATE))
    variance = pl.coalesce(
        rate * shrunk("squares", "faults", _FAULT_DELAY**2), pl.col("squares") / judged
    )
    # From a few orders, the log-normal would take one that is lost for a sign that all are slow.
    early = (pl.coalesce("usual", "typed_days") + 1) * (1 + rate * _FAULT_DELAY / 2) - 1
    is_new = pl.col("deliveries") < _PRIOR
    lead = pl.coalesce(pl.when(is_trusted).then("shown_days").when(is_new).then(early), "lead_days")
    pin = pl.col("supplier").replace_strict(
        buying.pinned_lead_days, default=None, return_dtype=pl.Float64
    )
    is_learned = (
        (~is_trusted | (evidence >= _LEAST_EVIDENCE)) & pin.is_null() & buying.learn_suppliers
    )
    basis = pl.when(pin.is_null()).then(pl.lit("typed")).otherwise(pl.lit("pinned"))
    return suppliers.with_columns(
        lead_days=pl.coalesce(pl.when(~is_learned, evidence == 0).then("typed_days"), "lead_days"),
        planned_days=pl.coalesce(pin, pl.when(is_learned).then(lead), "typed_days"),
        planned_sd=pl.when(is_learned).then((lead + 1) * variance.sqrt()),
        undelivered_share=pl.when(is_learned)
        .then(rate * shrunk("losses", "faults", _FAULT_LOSS))
        .clip(0, 0.9),
        basis=pl.when(is_learned).then(pl.lit("learned")).otherwise(basis),
    ).drop(shown.columns[1:])


def without_remainders(
    store: Store, lines: pl.DataFrame, today: datetime.date
) -> tuple[pl.DataFrame, list[Issue]]:
    """The open lines, less the rest of part deliveries from suppliers that seldom send it.

    Also gives an exception for each. A supplier that has shown little is judged by all of them.
    """
    sql = """SELECT supplier, max(coalesce(typed_on, seen_on) > came_on) AS followed FROM book
        WHERE came_on >= ?1 AND kind = 'purchase' AND NOT external
            AND (coalesce(typed_on, seen_on) > came_on OR came_on < ?2 AND received < quantity)
        GROUP BY order_id"""
    orders = store.query(sql, today - _REMEMBERED, today - _MISSING_AFTER)
    orders = orders.cast({"followed": pl.Int64})
    if orders.is_empty():
        return lines, []
    pooled = (orders["followed"].sum() + 1) / (len(orders) + 1)
    chance = (pl.sum("followed") + pooled) / (pl.len() + 1)
    chances = orders.group_by("supplier").agg(chance=chance)
    came = pl.max_horizontal("typed", pl.col("seen") + pl.col("presumed"))
    rest = (
        pl.col("quantity") + pl.col("added") - pl.col("cancelled") - pl.col("gone") - came
    ).clip(0)
    is_doubted = pl.col("supplier").replace_strict(*chances, default=pooled) < _SELDOM
    lines = lines.with_columns(
        rest=rest
        * (is_doubted & (came > 0) & (pl.col("external") == 0) & (pl.col("kind") == "purchase"))
    )
    text = "{} of {} did not come with the others, and no longer count: such goods seldom follow."
    issues = [
        Issue(
            "short_delivery",
            text.format(counted(n, "unit"), order),
            "exception",
            item=item,
            units=n,
        )
        for item, order, n in lines.filter(pl.col("rest") > 0)
        .select("item", "order", "rest")
        .rows()
    ]
    return lines.with_columns(pl.col("gone") + pl.col("rest")).drop("rest"), issues


def planning_terms(typed: pl.DataFrame, suppliers: pl.DataFrame) -> pl.DataFrame:
    """The items whose terms differ from what was typed. Each moves in step with its supplier."""
    figures = suppliers.filter(pl.col("basis") != "typed").drop("lead_days", "lead_days_sd")
    items = typed.with_columns(_SUPPLIER).drop_nulls("lead_days").join(figures, "supplier")
    own = (pl.col("calendar_days") + 1) / (pl.col("typed_days") + 1)
    working = (pl.col("lead_days") / pl.col("calendar_days")).fill_nan(1)
    spread = pl.max_horizontal("lead_days_sd", pl.col("planned_sd") * own * working)
    return items.select(
        "item",
        "undelivered_share",
        lead_days=(((pl.col("planned_days") + 1) * own - 1) * working)
        .round()
        .clip(0)
        .cast(pl.Int64),
        lead_days_sd=pl.when(spread >= 0.5).then(spread.round(1)),
    )


def describe_differences(suppliers: pl.DataFrame) -> list[str]:
    """A sentence for each supplier that is planned otherwise than was typed."""
    notes = []
    for row in suppliers.filter(pl.col("basis") != "typed").drop_nulls("typed_days").to_dicts():
        name, planned, typed = quoted(row["supplier"]), row["planned_days"], row["typed_days"]
        if row["basis"] == "pinned":
            shown = f"; its orders show {row['lead_days']:.0f}" if row["deliveries"] else ""
            notes.append(f"The lead time of {name} is pinned at {planned:.0f} days{shown}.")
            continue
        found = []
        if round(planned) != round(typed) or row["planned_sd"] >= 1:
            found.append(
                f"takes {planned:.0f} ± {row['planned_sd']:.0f} days, where {typed:.0f} were typed"
            )
        if (row["undelivered_share"] or 0) >= 0.03:
            found.append(f"may fail to deliver {row['undelivered_share']:.0%} of what is ordered")
        if found:
            basis = counted(row["deliveries"], "order")
            notes.append(
                f"By {basis} received, {name} {', and '.join(found)}. pws plans with that."
            )
    return notes
