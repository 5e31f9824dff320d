"""The tables of stockouts and of events. Both come out as rows with an item, a start and an end."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.catalogue.item_master import conform
from pws.io.layouts import Export, open_export
from pws.io.parsing.dates import looks_like_date, parse_dates
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_table
from pws.model.columns import Column, Schema
from pws.model.columns.intervals import EVENTS, STOCKOUTS
from pws.model.wording import quoted

_IN = r"(?i)^(?:true|t|yes|y|in|in stock|wahr|vrai|[+]?[\d.,]+)$"
_OUT = r"(?i)^(?:false|f|no|n|out|out of stock|falsch|faux|[+]?0*[.,]?0*|-[\d.,]+)$"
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


def read_events(source: Any, reading: Reading) -> IntervalTable:
    """A null item stands for all."""
    table = read_table(source, EVENTS, reading)
    table.warn_of_unused_numbers()
    return _with_facts(table)


def read_stockouts(source: Any, reading: Reading) -> IntervalTable:
    """From rows of intervals, or from a column of in-stock flags for each date."""
    export = open_export(source, STOCKOUTS, reading)
    if dated := [p for p, header in enumerate(export.source.headers) if looks_like_date(header)]:
        return _with_facts(_from_flags(export, dated, reading))
    return _with_facts(read_table(export.source, export.schema, reading))


def _with_facts(table: Table) -> IntervalTable:
    problem = "{value} is before the start. Give the first day as start, and the last as end."
    table.refuse(pl.col("end") < pl.col("start"), "end", problem)
    table.faults.raise_any()
    frame = conform(table.frame, {"item": pl.String, "name": pl.String}, keep=True)
    table.frame = frame = frame.with_columns(pl.col("name").fill_null("").str.to_lowercase())
    names, since = tuple(frame["name"].unique().sort()), frame.select(pl.min("start")).item()
    return IntervalTable(**vars(table), event_names=names, since=since)


def _from_flags(export: Export, dated: list[int], reading: Reading) -> Table:
    """A flag is a word such as true or no, or the units in stock. A blank one says nothing."""
    source, headers = export.source, [export.source.headers[p] for p in dated]
    dates = parse_dates(pl.Series(headers), source.label, reading, times=False).values.cast(pl.Date)
    if (bad := dates.is_null() | dates.is_duplicated()).any():
        problem = (
            f"the header {quoted(headers[bad.arg_true()[0]])} is no date, or not the only one of "
            "its date. Give each column a date of its own, such as 2027-01-31."
        )
        raise source.origin.error("invalid_header", problem)
    if (position := export.positions.get("item", 0)) in dated:
        problem = "there is no column item. Put the items' codes in one."
        raise source.origin.error("missing_column", problem)
    flags = [Column(f"flag {k}", kind="text", position=dated[k]) for k in dates.arg_sort()]
    item = Column("item", kind="text", required=True, position=position)
    table = read_table(source, Schema("stockouts", (item, *flags), may_be_empty=True), reading)
    out = np.zeros((len(table), len(flags) + 2), np.int8)
    for k, flag in enumerate(flags, 1):
        text = table.frame[flag.name].cast(pl.String)
        problem = "{value} is no flag. Write true if in stock, or false."
        table.refuse(~text.str.contains(f"{_IN}|{_OUT}").fill_null(True), flag.name, problem)
        out[:, k] = text.str.contains(_OUT).fill_null(False).to_numpy()
    table.faults.raise_any()

    starts = dates.sort().to_numpy()
    ends = _last_days(starts)
    # A run of flags is one interval only where each one's days reach the next one's.
    row, column = np.nonzero(out[:, 1:-1])
    joined = np.append(False, ends[:-1] + 1 == starts[1:])
    opens = ~(joined[column] & (out[row, column] > 0))
    closes = np.roll(opens, -1)
    days = {"start": starts[column[opens]], "end": ends[column[closes]]}
    return replace(table, frame=table.frame["item", ROW][row[opens]].with_columns(**days))


def _last_days(starts: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """A column stands for a day, a week or a month: whichever most of them lie apart."""
    gaps = np.diff(starts).astype(np.int64)
    usual = int(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else 1
    after = starts + usual
    if usual in _MONTH_DAYS:
        after = pl.Series(starts).dt.offset_by("1mo").to_numpy()
    return np.asarray(np.minimum(after, np.append(starts[1:], after[-1])) - 1)
