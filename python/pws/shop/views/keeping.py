"""Stores a morning's figures in the tables of `view_tables`."""

import dataclasses
import datetime
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from pws import _core
from pws.forecast.explain import year_ahead
from pws.forecast.fit import Fit
from pws.io.outputs.to_frame import to_frame
from pws.model.checks import Floats, Reals
from pws.model.columns.items import HOLDING_RATE
from pws.model.stock import Stock
from pws.policy.daily.decisions import Decisions, Transfers
from pws.report.measures import mean_vmr
from pws.shop.store.database import Store
from pws.shop.views.item import PAST_WEEKS, keep_details

MONTHS = 12
DEAD_WEEKS = 26
"""Stock that has not sold for so long is dead."""

_SPARKLINE_WEEKS = 13
_COVER_DAYS = 28
_CHUNK_LINES = 1 << 20
_TIES_UP_MONEY = ("excess", "stranded", "unsellable", "unknown_item")
# For each table of the decisions, its kind of move and the columns that name its two ends.
_MOVES = {
    "transfers": ("transfer", "primary", "region"),
    "returns": ("transfer", "region", "primary"),
    "express": ("express", "primary", "region"),
    "cross_shipments": ("cross-ship", "from_region", "region"),
}


def weekly_demand(fit: Fit) -> tuple[Floats, Reals]:
    """Each planned item's past sales and its year ahead: all that is needed of the fit's lines."""
    return _weekly_sales(fit), year_ahead(fit)


def keep_morning(
    store: Store,
    fit: Fit,
    weeks: tuple[Floats, Reals],
    decisions: Decisions,
    stock: Stock,
    catalogue: pl.DataFrame,
    notices: Sequence[str],
) -> None:
    """Call it once the day's drafts are in the record. `notices` are the run's warnings."""
    scenario, today = fit.scenario, _today(fit)
    for table in ("items", "attention", "moves", "months", "suppliers", "details", "summary"):
        store.execute(f"DELETE FROM view_{table}")
    (sales, ahead), exceptions = weeks, to_frame(decisions.exceptions, "polars")
    exceptions = exceptions.cast(dict.fromkeys(("item", "kind", "warehouse"), pl.String))
    items = _all_items(_planned_items(fit, decisions, stock, sales), catalogue, exceptions)
    store.insert_frame("view_items", items)
    # From the next day on, a line that the buyer edited is counted as on order, though unsent.
    store.execute(
        """UPDATE view_items SET position = position - quantity
        FROM lines JOIN orders USING ("order") WHERE lines.item = view_items.item AND drafted < ?
            AND status = 'draft' AND kind = 'purchase' AND edited NOT NULL AND dropped IS NULL""",
        today,
    )
    attention = _attention(exceptions, items)
    store.insert_frame("view_attention", attention)
    store.execute("INSERT INTO view_search (view_search) VALUES ('delete-all')")
    for rows in ("view_attention a LEFT JOIN view_items USING (item)", "view_items a"):
        store.execute(
            f"""INSERT INTO view_search (rowid, item, description, supplier)
            SELECT a.id, item, description, supplier FROM {rows} ORDER BY a.id"""
        )
    store.execute(
        """UPDATE view_attention AS a SET snoozed_until = n.snoozed_until FROM notes n
        WHERE (a.item, a.kind) = (n.item, n.kind) AND n.snoozed_until > ?""",
        today,
    )
    for name, kind_and_ends in _MOVES.items():
        if moves := getattr(decisions, name):
            store.insert_frame("view_moves", _moves(moves, stock, *kind_and_ends))
    store.insert_frame("view_months", _months(fit, decisions, ahead))
    minimums = catalogue.filter(pl.col("min_order_value") > 0).unique("supplier")
    store.insert_frame("view_suppliers", minimums.select("supplier", minimum="min_order_value"))
    keep_details(store, scenario, stock, sales)

    upcoming = decisions.next_order_day[decisions.next_order_day >= 0]
    causes = attention.group_by("kind").agg(pl.len(), pl.sum("stake"))
    surplus = items.drop_nulls("surplus").group_by("surplus").agg(pl.len(), pl.sum("excess_value"))
    summary = {
        "date": today,
        "ran_on": datetime.date.today(),
        "next_order_day": today + datetime.timedelta(int(min(upcoming, default=0))),
        "notices": list(notices),
        "stock_value": items["stock_value"].sum(),
        "uncosted": int((catalogue["unit_cost"].is_null()).sum()),
        "causes": causes.sort("stake", "kind", descending=True).rows(),
        "surplus": {kind: totals for kind, *totals in surplus.rows()},
        "service": fit.service
        and {n: getattr(fit.service, n) for n in ("target", "expected", "curve")},
        "ships_direct": bool(decisions.express or decisions.cross_shipments),
        "network": scenario.network,
    }
    store.execute("INSERT INTO view_summary VALUES (?)", json.dumps(summary, default=_as_json))


def _today(fit: Fit) -> datetime.date:
    assert fit.scenario.demand.start_date is not None
    return fit.scenario.demand.start_date


def _as_json(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _weekly_sales(fit: Fit) -> Floats:
    """(planned items, weeks), up to yesterday. Weeks before the history are NaN."""
    assert fit.basis is not None
    records = fit.basis[0]
    lines, days = records.lines, (_today(fit) - records.start).days
    sales = np.zeros((len(fit.item), PAST_WEEKS), np.float32)
    for first in range(0, len(lines.day), _CHUNK_LINES):
        part = slice(first, first + _CHUNK_LINES)
        week = PAST_WEEKS - 1 - (days - 1 - lines.day[part]) // 7
        units = (lines.units[part] * (week >= 0)).astype(np.float32)
        np.add.at(sales, (lines.item[part], week.clip(0)), units)
    sales = sales[fit.planned].clip(0)
    sales[:, : max(PAST_WEEKS - days // 7, 0)] = np.nan
    return np.asarray(sales)


def _planned_items(fit: Fit, decisions: Decisions, stock: Stock, sales: Floats) -> pl.DataFrame:
    scenario = fit.scenario
    rows, mean = np.arange(scenario.item_count), scenario.demand.mean
    span = _core.timeline.arrival_days(scenario, rows, scenario.items.cycle_days)
    items = pl.DataFrame(
        {
            "item": pl.Series(scenario.item_names, dtype=pl.String),
            "id": rows,
            "on_hand": (stock.on_hand - stock.owed).sum(axis=1),
            "on_order": stock.on_order,
            "position": decisions.position,
            "level": decisions.order_up_to,
            "weekly": 7 * mean[:, :_COVER_DAYS].mean(axis=1, dtype=np.float64),
            "span_demand": mean.sum(1, np.float64, where=np.arange(mean.shape[1]) < span[:, None]),
            "vmr": mean_vmr(scenario, rows),
            "unit_value": scenario.unit_value,
            "idle_weeks": (sales[:, ::-1] == 0).cumprod(axis=1, dtype=np.int8).sum(axis=1),
            "sales": np.nan_to_num(sales[:, -_SPARKLINE_WEEKS:]).round().astype(np.int32),
        }
    )
    reasons = np.full(len(rows), None, object)
    for lines in (decisions.purchases, decisions.held.released()):
        reasons[lines.item] = lines.reason
    is_counted = pl.lit(pl.Series(~np.isin(rows, stock.withheld)))
    return items.with_columns(
        pl.when(is_counted).then(pl.col("on_hand")),
        sales=pl.col("sales").arr.to_list().cast(pl.List(pl.String)).list.join(" "),
        reason=pl.Series(reasons.tolist(), dtype=pl.String),
        planned=True,
    )


def _all_items(
    planned: pl.DataFrame, catalogue: pl.DataFrame, exceptions: pl.DataFrame
) -> pl.DataFrame:
    """With the items that have no plan, which may still be in stock. They are numbered last."""
    unplanned = exceptions.filter(kind="unknown_item").group_by("item").agg(count=pl.sum("units"))
    items = planned
    for part in (catalogue.select("item", "description", "supplier", "unit_cost"), unplanned):
        items = items.join(part.drop_nulls("item"), "item", "full", coalesce=True)
    on_hand, value = pl.col("on_hand"), pl.coalesce("unit_value", "unit_cost")
    is_dead = pl.col("idle_weeks").fill_null(DEAD_WEEKS) >= DEAD_WEEKS
    excess = pl.when(is_dead).then(on_hand).otherwise(on_hand - pl.col("level")).clip(0)
    kind = pl.when(is_dead).then(pl.lit("dead")).otherwise(pl.lit("over"))
    return (
        items.sort("id", "item", nulls_last=True)
        .with_columns(id=pl.int_range(pl.len()), on_hand=pl.coalesce(on_hand, "count").cast(int))
        .with_columns(
            unit_value=value,
            cover=pl.when(pl.col("weekly") > 0).then(on_hand.clip(0) / pl.col("weekly")),
            stock_value=on_hand.clip(0) * value,
            excess=excess,
            excess_value=excess * value,
            surplus=pl.when(excess > 0).then(kind),
        )
        .drop("unit_cost", "count")
    )


def _attention(exceptions: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    """At stake are the units concerned, or else a week's; of idle stock, a year of holding it."""
    rows = exceptions.with_columns(pl.col("item").fill_null("")).join(items, "item", "left")
    units = pl.when(pl.col("units") > 0).then("units").otherwise("weekly")
    # Only what is still on order can be put off. Money shows the rest as overstock.
    units = pl.when(kind="excess").then(units.clip(0, "on_order")).otherwise(units)
    share = pl.when(pl.col("kind").is_in(_TIES_UP_MONEY)).then(HOLDING_RATE).otherwise(1)
    rows = rows.with_columns(stake=(units * pl.col("unit_value") * share).fill_null(0))
    # One call chases all of a late delivery, so its largest line stands for it.
    is_late = (pl.col("kind") == "overdue") & pl.col("supplier").is_not_null()
    delivery = pl.when(is_late).then(pl.struct("supplier", "warehouse", "date"))
    rows = rows.sort("stake", "item", descending=True).with_columns(delivery=delivery)
    stake, lines = (total.over("delivery") for total in (pl.sum("stake"), pl.len()))
    whole = pl.format(" It is one of {} lines from {} that were due then.", lines, "supplier")
    rows = rows.with_columns(
        stake=pl.when(is_late).then(stake).otherwise("stake"),
        message=pl.col("note").cast(pl.String)
        + pl.when(is_late, lines > 1).then(whole).otherwise(pl.lit("")),
    ).filter(~is_late | pl.col("delivery").is_first_distinct())
    rows = rows.select("kind", "item", "warehouse", "stake", "message")
    return rows.sort("stake", "item", descending=True).with_columns(id=pl.int_range(-len(rows), 0))


def _moves(moves: Transfers, stock: Stock, kind: str, source: str, target: str) -> pl.DataFrame:
    """With what each end has in stock, less what it owes."""
    lines, regions = to_frame(moves, "polars"), moves.scenario.network.regions
    net, rows = stock.on_hand - stock.owed, moves.item

    def held_at(end: str) -> pl.Series:
        names = lines[end].cast(pl.String)
        place = names.replace_strict(regions, range(1, len(regions) + 1), default=0).to_numpy()
        is_primary = (names == lines["primary"].cast(pl.String)).to_numpy()
        return pl.Series(net[rows, 0] * is_primary + net[rows, place] * (place > 0))

    ends = {"at_source": held_at(source), "at_target": held_at(target)}
    return lines.select("item", "quantity", kind=pl.lit(kind), source=source, target=target, **ends)


def _months(fit: Fit, decisions: Decisions, weekly: Reals) -> pl.DataFrame:
    """The value of later orders to each supplier, by the month of ordering and of delivery.

    Each order is taken to cover the forecast until the next arrives, with today's safety stock.
    """
    scenario, items = fit.scenario, fit.scenario.items
    rows, cumulative = np.arange(len(weekly)), weekly.cumsum(axis=1)

    def demand_before(day: Any) -> Any:
        week = np.minimum(day // 7, weekly.shape[1] - 1)
        return cumulative[rows, week] + weekly[rows, week] * (day / 7 - week - 1)

    first, cycle, lead = decisions.next_order_day, items.cycle_days, items.lead_days
    covered = decisions.position.copy()
    for lines in (decisions.purchases, decisions.held):
        covered[lines.item] += lines.quantity
    safety = decisions.order_up_to - demand_before(lead + np.maximum(first, 0))

    def bought_by(day: Any) -> Any:
        last = first + (day - first) // cycle * cycle
        needed = demand_before(np.maximum(last, 0) + lead + cycle) + safety - covered
        return np.where((first >= 0) & (last >= first), needed.clip(0), 0) * scenario.unit_value

    today = np.datetime64(_today(fit))
    ends = ((today.astype("M8[M]") + np.arange(1, MONTHS + 1)) - today).astype(int) - 1
    supplier = pl.Series([""] * len(rows) if items.supplier is None else items.supplier.tolist())
    months, before = [], np.zeros((2, len(rows)))
    for month, end in enumerate(ends):
        so_far = np.array([bought_by(end), bought_by(end - lead)])
        values = dict(zip(("ordered", "delivered"), so_far - before, strict=True))
        sums = pl.DataFrame({"supplier": supplier, **values}).group_by("supplier").sum()
        months.append(sums.with_columns(month=month))
        before = so_far
    return pl.concat(months)
