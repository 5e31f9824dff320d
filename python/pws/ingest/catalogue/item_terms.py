"""Completes the item master's table for a fit: values for all items, prices and order days."""

import datetime
from dataclasses import replace

import numpy as np
import polars as pl

from pws.ingest.arguments import Arguments, given_date, lost_sale_terms
from pws.ingest.catalogue.items import EXCHANGE_RATE, unit_values
from pws.io.parsing.table import Table
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.model.columns.items import SERVICE
from pws.model.issues import Issue, Message, Option
from pws.model.wording import listed

DEFAULT_UNIT_COST = 1.0
SERVICE_TARGET, SERVICE_FLOOR = "_service_target", "_service_floor"
"""Columns that have a value for the items that the catalogue's service target steers."""
_FOR_ALL = ("lead_days", "cycle_days", "short_share")
# What is added to `lost_sale_cost` once the prices are known, in unit costs and in margins.
_OF_COST, _OF_MARGIN = "_lost_unit_costs", "_lost_margins"
SELLING_PRICE, _MARKUP = "_selling_price", "_usual_markup"


def item_rows(table: Table, arguments: Arguments, start: datetime.date) -> Table:
    """The values given for all items stand wherever the master's table has none."""
    for name in _FOR_ALL:
        if (value := getattr(arguments, name)) is not None:
            table = filled(table, name, float(value))
    own_service = pl.lit(pl.Series(np.any([table.given(name) for name in SERVICE], axis=0)))
    for name, value in arguments.item_values.items():
        wanted = ~own_service if name in SERVICE else pl.lit(True)
        table = filled(table, name, pl.when(wanted).then(float(value)))
    if arguments.lost_sale_cost is not None:
        terms = lost_sale_terms(arguments.lost_sale_cost)
        for name, term in zip(("lost_sale_cost", _OF_COST, _OF_MARGIN), terms, strict=True):
            table = filled(table, name, pl.when(~own_service).then(float(term)))
    # A fill rate or a ratio for all items wins. Beside lost sales, a ratio says that some wait.
    stated = arguments.item_values.keys() & SERVICE
    stated -= set() if arguments.lost_sale_cost is None else {"backorder_ratio"}
    if arguments.service_target is not None:
        target = pl.when(~own_service & (not stated)).then(float(arguments.service_target))
        table = filled(table, SERVICE_TARGET, target)
        floors = {n.lower(): float(share) for n, share in (arguments.service_floors or {}).items()}
        for name in ("item", "category"):
            if floors and name in table:
                names = pl.col(name).cast(pl.String).str.to_lowercase()
                floor = names.replace_strict(floors, default=None, return_dtype=pl.Float64)
                table = filled(table, SERVICE_FLOOR, pl.when(target.is_not_null()).then(floor))
    if (order_day := given_date("first_order", arguments.first_order)) and "cycle_days" in table:
        # It only says which days are order days, so it moves to before the history's `start`.
        cycle = pl.col("cycle_days").cast(pl.Int64)
        earlier = pl.lit(start) - pl.duration(days=(start - order_day).days % cycle)
        table = filled(table, "first_order", earlier)
    return table


def with_markup(item_table: Table, markup: float | None) -> Table:
    """Sets the usual mark-up, for a part of a catalogue: the median of all the parts' `markups`."""
    return item_table if markup is None else filled(item_table, _MARKUP, markup)


def markups(item_table: Table, items: Integers, prices: Floats) -> Floats:
    """The price over the cost, for those of these items that sell at a known profit."""
    selling, costs = _prices_and_costs(item_table, items, prices)
    return np.asarray((selling / costs)[selling > costs])


def priced(item_table: Table, items: Integers, prices: Floats) -> Table:
    """These items' rows, with a missing unit cost taken from the `prices` on their orders."""
    ordered = prices / item_table.numbers(EXCHANGE_RATE, 1)  # The orders are in the shop's money.
    table = filled(item_table, "unit_cost", ordered)
    if table.frame["unit_cost"].gather(items).has_nulls():
        assumed = pl.when(pl.col("unit_cost").is_null()).then(DEFAULT_UNIT_COST)
        table = filled(filled(table, "assumed_cost", assumed), "unit_cost", assumed)
    table = replace(table, frame=table.frame[items])
    if _OF_COST not in table:
        return table
    added = table.numbers(_OF_COST, 0) * unit_values(table)
    if (wanted := table.numbers(_OF_MARGIN, 0) > 0).any():
        added += wanted * _margins(table, *_prices_and_costs(item_table, items, prices))
    lost = pl.col("lost_sale_cost") + pl.Series(added).round_sig_figs(10)
    return replace(table, frame=table.frame.with_columns(lost))


def _prices_and_costs(table: Table, items: Integers, prices: Floats) -> tuple[Floats, Floats]:
    """Where the orders have one price alone, and the items table a cost, it is the selling one."""
    costs, selling = unit_values(table)[items], table.numbers(SELLING_PRICE)[items]
    ordered, unpriced = prices[items], np.isnan(selling)
    costs = np.where(np.isnan(costs) & ~unpriced, ordered, costs)
    return np.where(unpriced, ordered, selling), costs


def _margins(table: Table, prices: Floats, costs: Floats) -> Floats:
    """The price less the cost. An item that has none above zero takes the others' usual mark-up."""
    known, cure = prices > costs, Option("lost_sale_cost")
    if _MARKUP not in table and not known.any():
        message = Message(
            "A lost sale cannot be costed at the margin: no item has both a unit_cost and a higher "
            "price on its orders. Give unit_cost in the items table, or give {} as money or as a "
            "part of the unit cost, such as 40%.",
            cure,
        )
        raise InputError(Issue("no_margin", message, table="items", column="unit_cost"))
    markup = table.frame[_MARKUP][0] if _MARKUP in table else np.median((prices / costs)[known])
    if len(guessed := table.frame["item"].filter((table.numbers(_OF_MARGIN, 0) > 0) & ~known)):
        message = Message(
            "No margin is known for {}, for want of a unit_cost and a higher price on the orders. "
            "A lost sale is costed at the other items' usual mark-up, {}. To set it, give {}.",
            listed(guessed, len(guessed)),
            f"{markup - 1:.0%}",
            cure,
        )
        table.log.warn("assumed_margin", message, table="items", column="unit_cost")
    usual = np.where(np.isnan(costs), prices * (1 - 1 / markup), costs * (markup - 1))
    return np.where(known, prices - costs, np.nan_to_num(usual, nan=markup - 1))


def in_step(item_table: Table, start: datetime.date, *, earliest: bool) -> Table:
    """Moves each `first_order` by whole cycles to the first such day from `start` on.

    Unless `earliest`, one that is still to come is left where it is.
    """
    if "first_order" not in item_table:
        return item_table
    wait = (pl.col("first_order") - start).dt.total_days()
    next_order = wait % pl.col("cycle_days").cast(pl.Int64)
    wait = next_order if earliest else pl.max_horizontal(wait, next_order)
    first_order = (pl.lit(start) + pl.duration(days=wait)).alias("first_order")
    return replace(item_table, frame=item_table.frame.with_columns(first_order))


def anchored(item_table: Table, start: datetime.date) -> Table:
    """Dates every item's first order, within one cycle from `start`, to keep its order days."""
    given = pl.col("first_order") if "first_order" in item_table else pl.lit(None, pl.Date)
    frame = item_table.frame.with_columns(first_order=given.fill_null(start))
    return in_step(replace(item_table, frame=frame), start, earliest=True)


def filled(table: Table, name: str, value: pl.Expr | pl.Series | Floats | float) -> Table:
    """With the value, or the values, in the blank cells of a column."""
    cells = pl.Series(value, nan_to_null=True) if isinstance(value, np.ndarray) else value
    column = pl.coalesce(*[name] * (name in table), cells).alias(name)
    return replace(table, frame=table.frame.with_columns(column))
