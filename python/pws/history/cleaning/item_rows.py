"""What each item costs and how it is bought: the user's items table, with its gaps filled."""

import datetime
from dataclasses import replace

import polars as pl

from pws.history.cleaning.arguments import Arguments
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.tables.parsing.faults import Faults
from pws.tables.parsing.reading import ROW
from pws.tables.parsing.table import Table

DEFAULT_UNIT_COST = 1.0
_FOR_ALL = ("lead_days", "cycle_days", "short_share")


def item_rows(names: list[str], given: Table | None, arguments: Arguments) -> Table:
    """A row for each name. The values given for all items stand wherever the table has none."""
    frame = pl.DataFrame({"item": names}, {"item": pl.String})
    if given is None:
        table = Table(frame.with_columns(pl.lit(None, pl.UInt32).alias(ROW)), "items", Faults())
    else:
        frame = frame.join(given.frame, on="item", how="left", maintain_order="left")
        table = replace(given, frame=frame)
    for name in _FOR_ALL:
        if (value := getattr(arguments, name)) is not None:
            table = _filled(table, name, pl.lit(float(value)))
    absent = [
        f"No item has {name}: give --{name.replace('_', '-')} N for all items, or --items FILE "
        f"with the columns item and {name}."
        for name in ("lead_days", "cycle_days")
        if not table.given(name).any()
    ]
    if absent:
        raise InputError(*absent)
    return table


def priced(item_table: Table, items: Integers, prices: Floats) -> Table:
    """These items' rows, with a missing unit cost taken from the `prices` on their orders."""
    table = _filled(item_table, "unit_cost", pl.lit(pl.Series(prices, nan_to_null=True)))
    table = _filled(table, "unit_cost", pl.lit(DEFAULT_UNIT_COST))
    return replace(table, frame=table.frame[items])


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


def _filled(table: Table, name: str, value: pl.Expr) -> Table:
    column = pl.col(name).cast(pl.Float64).fill_null(value) if name in table else value
    return replace(table, frame=table.frame.with_columns(column.alias(name)))
