"""The items table."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.io.layouts import open_export
from pws.io.parsing.products import yes_or_no
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.io.reader import read_table
from pws.model import Items
from pws.model.calendar import Calendar
from pws.model.columns import RULES
from pws.model.columns.items import BACKORDER_RATIO, HOLDING_RATE, ITEMS, PLAIN, SERVICE
from pws.model.errors import InputError
from pws.model.rules import DAYS_PER_YEAR, MAX_DAYS
from pws.model.wording import counted, listed

EXCHANGE_RATE = "_exchange_rate"
"""The column with the rate of each item's supplier, in a table whose suppliers have any."""

# Headers such as Units and Stock are other things, and no slips for these.
_EXACT = ("unit", "stocked", "supplier_sku", "currency", "exported_supplier", "exported_cost")


def read_items(
    source: Any,
    primaries: Sequence[str] | None = None,
    reading: Reading | None = None,
    faults: Faults | None = None,
    *,
    required: Sequence[str] = ("item", "unit_cost", "lead_days"),
) -> Table:
    """The checked table. Given the network's `primaries`, its `primary` is an Enum of them."""
    among = None if primaries is None else pl.Enum(primaries)
    if primaries is not None and len(primaries) > 1:
        required = [*required, "primary"]
    reading = reading or Reading()
    schema = ITEMS.adapted("primary", among=among).adapted("stocked", kind="text", rule=None)
    columns = tuple(replace(c, required=c.name in required) for c in schema.columns)
    guarded = [column.name for column in columns if column.name not in _EXACT]
    export = open_export(source, replace(schema, columns=columns), reading, guarded)
    table = read_table(export.source, export.schema, reading, faults or Faults())
    table.frame = export.completed(table.frame)
    if "stocked" in table:
        stocked = yes_or_no(pl.col("stocked"))
        unclear = pl.col("stocked").is_not_null() & stocked.is_null()
        table.refuse(unclear, "stocked", "{value} is not clear. Give true or false.")
        table.frame = table.frame.with_columns(stocked)
    table.refuse_repeats("item")
    for target in ("fill_rate", "short_fill_rate"):
        problem = (
            f"the item has both {target} and backorder_ratio. Drop backorder_ratio to plan for "
            f"the fill rate, or drop {target} to plan by cost."
        )
        both = table.given(target) & table.given("backorder_ratio")
        table.refuse(both, "backorder_ratio", problem, "conflicting_columns")
    raise_to_poisson(table)
    for header in table.unused_numbers:
        if re.search(r"(?i)lead.*week", header) and "lead_days" not in table:
            problem = "lead times count days. Give them in a column lead_days."
            raise InputError(table.issue("unread_column", problem, column=header))
    table.warn_of_unused_numbers()
    if faults is None:
        table.faults.raise_any()
    if len(dear := table.frame["item"].filter(table.numbers("holding_rate") > 1)):
        problem = f"it is over 100% a year for {listed(dear, len(dear))}. 0.2 means 20%."
        table.warn("high_rate", problem, column="holding_rate")
    return table


def raise_to_poisson(table: Table) -> None:
    """Makes each ratio below 1 a ratio of 1, with a warning."""
    for name in ("vmr", "long_vmr"):
        if name in table and (table.frame[name] < 1).any():
            low = table.frame.filter(pl.col(name) < 1)
            problem = (
                f"a ratio of {low[name][0]:.4g} puts the variance below the mean. Planned as 1 "
                f"(Poisson), in {counted(len(low), 'row')}."
            )
            table.warn("low_variance", problem, row=low[ROW][0], column=name)
            table.frame = table.frame.with_columns(pl.col(name).clip(1))


def build_items(table: Table, start: datetime.date, calendar: Calendar | None = None) -> Items:
    """The model's items, for a forecast whose first day is `start`. Raises the table's faults."""
    has_days = np.zeros(len(table), np.bool_) if calendar is None else np.diff(calendar.offsets) > 0
    problem = "the item has no cycle. Give cycle_days, or list its order days in a calendar table."
    table.refuse(~table.given("cycle_days") & ~has_days, "cycle_days", problem, "missing_value")
    required = np.bool_(any(c.name == "lead_days" and c.required for c in table.columns))
    problem = "the item has no lead time. Give it one here, or its supplier one in their table."
    table.refuse(~table.given("lead_days") & ~required, "lead_days", problem, "missing_value")
    holding_cost = unit_values(table) * table.numbers("holding_rate", HOLDING_RATE) / DAYS_PER_YEAR
    ratio = np.where(by_default_ratio(table), BACKORDER_RATIO, table.numbers("backorder_ratio"))
    extreme = RULES["holding_cost"].broken(holding_cost)
    problem = "{value} is too extreme to compute with. Give costs in another unit of money."
    extreme |= RULES["backorder_cost"].broken(holding_cost * ratio)
    table.refuse(extreme, "unit_cost", problem)
    crossed = table.numbers("min_level", 0) > table.numbers("max_level", np.inf)
    problem = "{value} is above the item's max_level. Change one of the two, or leave it empty."
    table.refuse(crossed, "min_level", problem)
    days = None
    if "first_order" in table:
        wait = (table.frame["first_order"] - start).dt.total_days()
        days = wait.fill_null(0).to_numpy() * ~has_days
        problem = (
            f"{{value}} is outside the forecast, which starts on {start}. Give the item's first "
            "order on or after that day."
        )
        table.refuse((days < 0) | (days > MAX_DAYS), "first_order", problem)
    table.faults.raise_any()
    plain: dict[str, Any] = {c.name: table.values(c) for c in PLAIN if table.given(c.name).any()}
    return Items(
        holding_cost,
        holding_cost * ratio,
        table.numbers("lead_days"),
        table.numbers("cycle_days"),
        primary=primary_rows(table) if "primary" in table else None,
        first_order_day=days,
        order_days=calendar,
        names=table.frame["item"].to_list(),
        unit_cost=table.numbers("unit_cost"),
        **plain,
    )


def fill_blanks(items: pl.DataFrame, more: pl.DataFrame) -> pl.DataFrame:
    """Takes from the same rows of `more` whatever the items leave blank. Adds no empty column."""
    return items.with_columns(
        pl.coalesce(cells.name, cells) if cells.name in items else cells
        for cells in more
        if cells.count()
    )


def unit_values(table: Table) -> NDArray[np.float64]:
    """Each item's unit cost in the shop's money."""
    return table.numbers("unit_cost") * table.numbers(EXCHANGE_RATE, 1)


def by_default_ratio(table: Table) -> NDArray[np.bool_]:
    """Marks the items that say nothing of what a shortage costs."""
    return np.asarray(sum(map(table.given, SERVICE)) == 0)


def primary_rows(table: Table) -> NDArray[np.int64]:
    """Each item's row in the network."""
    if "primary" not in table:
        return np.zeros(len(table), np.int64)
    return table.frame["primary"].to_physical().fill_null(0).cast(pl.Int64).to_numpy()
