"""The stock table: what each warehouse holds, awaits and owes."""

from typing import Any

import numpy as np
import polars as pl

from pws.model import InputError, Scenario
from pws.model.checks import Integers
from pws.model.columns.stock import STOCK
from pws.model.errors import warn
from pws.model.options import checked_scenario, one_of
from pws.model.scenario import primary_of
from pws.model.stock import Stock
from pws.model.wording import counted, listed, quoted
from pws.tables.parsing.reading import ROW, Reading
from pws.tables.parsing.table import Table
from pws.tables.reader import read_table

_DATES = {"inbound": "inbound_due", "owed": "owed_due"}
_FARTHEST_DAYS = 36_500


def read_stock(source: Any, scenario: Scenario, *, missing: str = "error", **options: Any) -> Stock:
    """Reads a scenario's stock from a file or a data frame.

    The columns are `item`, `warehouse` and `on_hand`, and optionally `inbound`, `owed`,
    `inbound_due` and `owed_due`. A warehouse with no row holds nothing.

    Args:
        missing: An item with no row at all is an "error", or is "empty" with a warning.
        options: `columns`, `date_order`, `decimal` and `encoding`, as for `read_scenario`.
    """
    one_of("missing", missing, ("error", "empty"))
    reading = Reading(**options)
    stock, _ = load_stock(source, checked_scenario(scenario), reading, missing)
    reading.check_renames()
    return stock


def load_stock(
    source: Any, scenario: Scenario, reading: Reading, missing: str
) -> tuple[Stock, Integers]:
    """The stock, and the items that have no row. Those are empty in it, unless refused."""
    network = scenario.network
    names = network._warehouses
    schema = STOCK.adapted("item", among=pl.Enum(scenario.item_names))
    table = read_table(source, schema.adapted("warehouse", among=pl.Enum(names)), reading)
    item = table.frame["item"].to_physical().to_numpy().astype(np.int64)
    holder, debtor = _warehouses(table, scenario, names, item)
    _check_repeats(table)
    days = {name: _due_days(table, scenario, name) for name in _DATES}
    table.faults.raise_any()

    def cells(units: Any, warehouse: Integers) -> Any:
        width = 1 + len(network.regions)
        sums = np.bincount(item * width + warehouse, units, scenario.item_count * width)
        return sums.reshape(-1, width)

    fields = {"on_hand": cells(table.numbers("on_hand", 0), holder)}
    for name, warehouse in (("inbound", holder), ("owed", debtor)):
        units, dated = table.numbers(name, 0), ~np.isnan(days[name])
        fields[name] = cells(units * ~dated, warehouse)
        rows = np.column_stack([item, warehouse, units, days[name]])
        fields[f"dated_{name}"] = rows[dated & (units > 0)]
    _warn_of_negatives(table)
    return Stock(**fields), _absent(table.label, scenario, item, missing)


def _warehouses(
    table: Table, scenario: Scenario, names: list[str], item: Integers
) -> tuple[Integers, Integers]:
    """Each row's column in a Stock: for what it holds or awaits, and for what it owes.

    They differ where a primary shares its name with a region, whose customers it ships to.
    """
    network = scenario.network
    primary = primary_of(scenario, item)
    named = table.frame["warehouse"].to_physical().to_numpy().astype(np.int64)
    is_primary = named == np.array([names.index(name) for name in network.primaries])[primary]
    is_region = named < len(network.regions)
    if network.serves is not None:
        is_region &= network.serves[primary, np.where(is_region, named, 0)]
    used = np.any([table.numbers(name, 0) != 0 for name in ("on_hand", *_DATES)], axis=0)
    table.refuse(
        used & ~is_primary & ~is_region,
        "warehouse",
        lambda row: (
            f"{quoted(row['warehouse'])} is neither the primary of item {quoted(row['item'])} nor "
            "a region that it serves. Correct the row, or add the region to the network."
        ),
    )
    debtor = np.where(is_region, 1 + named, 0)
    return np.where(is_primary, 0, debtor), debtor


def _check_repeats(table: Table) -> None:
    """A warehouse may take further rows for further due dates, but has one stock on hand."""
    # A date with no units beside it tells nothing apart.
    dates = [
        pl.when(pl.col(units) > 0).then(date)
        for units, date in _DATES.items()
        if units in table and date in table
    ]
    place = ("item", "warehouse")
    on_hand, blank = pl.col("on_hand"), pl.col("on_hand").is_null()
    if blank_rows := table.frame["on_hand"].null_count():
        table.refuse(blank.all().over(place), "on_hand", "the cell is empty. Give 0 for no stock.")
    if not blank_rows and not table.frame.select(place).is_duplicated().any():
        return
    rows = table.frame.with_columns(
        _same=pl.col(ROW).first().over(*place, *dates),
        _holding=pl.col(ROW).filter(on_hand != 0).first().over(place),
    )
    repeats = Table(rows, table.label, table.faults, table.headers)
    repeated = pl.col(ROW) != pl.col("_same")
    repeats.refuse(
        repeated,
        "warehouse",
        lambda row: (
            f"item {quoted(row['item'])} in {quoted(row['warehouse'])} is also in row "
            f"{row['_same']}. Keep one of the two, or give each its own due date."
        ),
    )
    repeats.refuse(
        ~repeated & (on_hand != 0) & (pl.col(ROW) != pl.col("_holding")),
        "on_hand",
        lambda row: (
            f"row {row['_holding']} gives this item's stock in {quoted(row['warehouse'])} already. "
            "Leave the cell empty in a row that only adds a due date."
        ),
    )


def _due_days(table: Table, scenario: Scenario, units: str) -> Any:
    """Days from the forecast's first; NaN where there is no date."""
    column, start = _DATES[units], scenario.demand.start_date
    if not table.given(column).any():
        return np.full(len(table), np.nan)
    if start is None or units not in table:
        need = "a forecast with dates" if start is None else f"a column {units}"
        raise InputError(f"{table.place(None, column)}: it needs {need}. Add that, or drop it.")
    days = (table.frame[column] - start).dt.total_days().cast(pl.Float64).to_numpy()
    far = "{value} is over a century from the forecast. Leave an unknown date empty."
    table.refuse(np.abs(days) > _FARTHEST_DAYS, column, far)
    return days


def _warn_of_negatives(table: Table) -> None:
    rows = table.frame.filter(pl.col("on_hand") < 0)
    if len(rows):
        others = f" Likewise in {counted(len(rows) - 1, 'more row')}." if len(rows) > 1 else ""
        warn(
            f"{table.place(rows[ROW][0], 'on_hand')}: {quoted(rows['on_hand'][0])} is read as "
            f"that many units owed.{others}"
        )


def _absent(label: str, scenario: Scenario, item: Integers, missing: str) -> Integers:
    absent = np.flatnonzero(np.bincount(item, minlength=scenario.item_count) == 0)
    if len(absent):
        names = scenario.item_names
        found = f"{label} has no row for {counted(len(absent), 'item')}: "
        found += listed((names[i] for i in absent.tolist()), len(absent), 20)
        if missing == "error":
            raise InputError(
                f"{found}. Add a row for each, with on_hand 0 if there is none; or choose "
                "--missing empty (in Python, missing='empty') to take them as out of stock."
            )
        warn(f"{found}. " + ("Taken as out of stock." if missing == "empty" else "Left out."))
    return absent
