"""The tables of stockouts and of events. Both come out as rows with an item, a start and an end."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pws.io.formats import Source
from pws.io.parsing.dates import looks_like_date, parse_dates
from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import open_source, read_table
from pws.model import InputError, Issue
from pws.model.columns import Column, Schema
from pws.model.columns.intervals import EVENTS, STOCKOUTS
from pws.model.wording import quoted

_IN = ("true", "t", "yes", "y", "in", "in stock", "wahr", "vrai")
_OUT = ("false", "f", "no", "n", "out", "out of stock", "falsch", "faux")
_NOTHING = r"^(?:[+]?0*[.,]?0*|-[\d.,]+)$"
_SOMETHING = r"^[+]?[\d.,]+$"
_MONTH_DAYS = range(28, 32)


@dataclass
class IntervalTable(Table):
    """Rows with a start and an end. A bucket's share of them still has these facts of them all.

    Attributes:
        event_names: In lower case and sorted, with "" for a blank.
        since: The earliest start; None if there are no rows.
    """

    event_names: tuple[str, ...] = ()
    since: datetime.date | None = None

    @classmethod
    def of(cls, table: Table) -> "IntervalTable":
        """With every column, and with the facts."""
        texts = (
            pl.col(name).cast(pl.String) if name in table else pl.lit(None, pl.String).alias(name)
            for name in ("item", "name")
        )
        name = pl.col("name").fill_null("").str.to_lowercase()
        frame = table.frame.with_columns(texts).with_columns(name)
        names, since = tuple(frame["name"].unique().sort()), frame.select(pl.min("start")).item()
        return cls(**vars(replace(table, frame=frame)), event_names=names, since=since)


def read_events(source: Any, reading: Reading) -> IntervalTable:
    """A null item stands for all."""
    table = _in_order(read_table(source, EVENTS, reading))
    table.warn_of_unused_numbers()
    return IntervalTable.of(table)


def read_stockouts(source: Any, reading: Reading) -> IntervalTable:
    """From rows of intervals, or from a column of in-stock flags for each date."""
    opened = open_source(source, STOCKOUTS, reading)
    dated = [p for p, header in enumerate(opened.headers) if looks_like_date(header)]
    if dated:
        return IntervalTable.of(_from_flags(opened, dated, reading))
    return IntervalTable.of(_in_order(read_table(opened, STOCKOUTS, reading)))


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
        message = (
            f"{source.label}: the header {quoted(headers[bad.arg_true()[0]])} is no date, or not "
            "the only one of its date. Give each column a date of its own, such as 2027-01-31."
        )
        raise InputError(Issue("invalid_header", message, table="stockouts", file=source.label))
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
    # A run of flags is one interval only where each one's days reach the next one's.
    row, column = np.nonzero(out[:, 1:-1])
    joined = np.append(False, ends[:-1] + 1 == starts[1:])
    opens = ~(joined[column] & (out[row, column] > 0))
    closes = np.roll(opens, -1)
    intervals = table.frame[["item", ROW]][row[opens]].with_columns(
        start=pl.Series(starts[column[opens]]), end=pl.Series(ends[column[closes]])
    )
    return replace(table, frame=intervals)


def _item_column(source: Source, dated: list[int], reading: Reading) -> int:
    """The one that is headed so, or else the first."""
    names = [(reading.columns or {}).get("item", "item"), "item", *STOCKOUTS["item"].aliases]
    found = {key(header): position for position, header in enumerate(source.headers)}
    position = next((found[key(name)] for name in names if key(name) in found), 0)
    if position in dated:
        message = f"{source.label}: there is no column item. Put the items' codes in one."
        raise InputError(Issue("missing_column", message, table="stockouts", file=source.label))
    return position


def _last_days(starts: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """A column stands for a day, a week or a month: whichever most of them lie apart."""
    gaps = np.diff(starts).astype(np.int64)
    usual = int(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else 1
    after = starts + usual
    if usual in _MONTH_DAYS:
        after = pl.Series(starts).dt.offset_by("1mo").to_numpy()
    return np.asarray(np.minimum(after, np.append(starts[1:], after[-1])) - 1)
