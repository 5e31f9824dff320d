"""The tables of stockouts and of events. Both come out as rows with an item, a start and an end."""

from typing import Any

import numpy as np
import polars as pl

from pws.io.formats import Source
from pws.io.parsing.dates import looks_like_date, parse_dates
from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import open_source, read_table
from pws.model import InputError
from pws.model.columns import Column, Schema
from pws.model.columns.spells import EVENTS, STOCKOUTS
from pws.model.wording import quoted

_IN = ("true", "t", "yes", "y", "in", "in stock", "wahr", "vrai")
_OUT = ("false", "f", "no", "n", "out", "out of stock", "falsch", "faux")
_NOTHING = r"^(?:[+]?0*[.,]?0*|-[\d.,]+)$"
_SOMETHING = r"^[+]?[\d.,]+$"
_MONTH_DAYS = range(28, 32)


def read_events(source: Any, reading: Reading) -> Table:
    """A null item stands for all."""
    table = _in_order(read_table(source, EVENTS, reading))
    table.warn_of_unused_numbers()
    return table


def read_stockouts(source: Any, reading: Reading) -> Table:
    """From rows of spells, or from a column of in-stock flags for each date."""
    opened = open_source(source, STOCKOUTS, reading)
    dated = [p for p, header in enumerate(opened.headers) if looks_like_date(header)]
    if dated:
        return _from_flags(opened, dated, reading)
    return _in_order(read_table(opened, STOCKOUTS, reading))


def _in_order(table: Table) -> Table:
    problem = "{value} is before the start. Give the first day as start, and the last as end."
    table.refuse((pl.col("end") < pl.col("start")).fill_null(False), "end", problem)
    table.faults.raise_any()
    return table


def _from_flags(source: Source, dated: list[int], reading: Reading) -> Table:
    """A flag is a word such as true or no, or the units in stock. A blank one says nothing."""
    headers = [source.headers[p] for p in dated]
    dates = parse_dates(pl.Series(headers), source.label, reading, times=False).values.cast(pl.Date)
    if (bad := dates.is_null() | dates.is_duplicated()).any():
        raise InputError(
            f"{source.label}: the header {quoted(headers[bad.arg_true()[0]])} is no date, or not "
            "the only one of its date. Give each column a date of its own, such as 2027-01-31."
        )
    order = dates.arg_sort().to_list()
    flags = [Column(f"flag {k}", kind="text", position=dated[k]) for k in order]
    item = Column("item", kind="text", required=True, position=_item_column(source, dated, reading))
    table = read_table(source, Schema("stockouts", (item, *flags), may_be_empty=True), reading)
    out = np.zeros((len(table), len(flags) + 2), np.int8)
    for k, flag in enumerate(flags, 1):
        text = table.frame[flag.name].cast(pl.String).str.to_lowercase()
        empty = (text.is_in(_OUT) | text.str.contains(_NOTHING)).fill_null(False)
        known = empty | text.is_null() | text.is_in(_IN) | text.str.contains(_SOMETHING)
        table.refuse(~known, flag.name, "{value} is no flag. Write true if in stock, or false.")
        out[:, k] = empty.to_numpy()
    table.faults.raise_any()

    starts = dates.sort().to_numpy()
    ends = _last_days(starts)
    # A run of flags is one spell only where each one's days reach the next one's.
    row, column = np.nonzero(out[:, 1:-1])
    joined = np.append(False, ends[:-1] + 1 == starts[1:])
    opens = ~(joined[column] & (out[row, column] > 0))
    closes = np.roll(opens, -1)
    spells = table.frame[["item", ROW]][row[opens]].with_columns(
        start=pl.Series(starts[column[opens]]), end=pl.Series(ends[column[closes]])
    )
    return Table(spells, table.label, table.faults, {"item": table.headers["item"]})


def _item_column(source: Source, dated: list[int], reading: Reading) -> int:
    """The one that is headed so, or else the first."""
    names = [(reading.columns or {}).get("item", "item"), "item", *STOCKOUTS["item"].aliases]
    found = {key(header): position for position, header in enumerate(source.headers)}
    position = next((found[key(name)] for name in names if key(name) in found), 0)
    if position in dated:
        raise InputError(f"{source.label}: there is no column item. Put the items' codes in one.")
    return position


def _last_days(starts: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """A column stands for a day, a week or a month: whichever most of them lie apart."""
    gaps = np.diff(starts).astype(np.int64)
    usual = int(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else 1
    after = starts + usual
    if usual in _MONTH_DAYS:
        after = pl.Series(starts).dt.offset_by("1mo").to_numpy()
    return np.asarray(np.minimum(after, np.append(starts[1:], after[-1])) - 1)
