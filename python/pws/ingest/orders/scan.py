"""Gathers a source's cells, a run of rows at a time, into one compact frame."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.orders.lines import (
    PRICES,
    SECOND,
    OrderSource,
    categorical,
    new_categories,
    unreadable,
)
from pws.io.parsing.cells import convert
from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.model import InputError
from pws.model.checks import Integers
from pws.model.columns import Column
from pws.model.issues import Issue

RUN_ROWS = 1 << 19

_SLOTS = 1 << 21
_TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum)
_LINE_IDS = ("line", "parent_line")  # They all differ, so they stay plain text.
_ENDING = re.compile(r"(?:week|period|wk)end|^we$")
_YEAR_FIRST = r"^\d{4}-\d\d-\d\d"


def gather(
    runs: Iterable[Table], reading: Reading, separator: str | None
) -> tuple[pl.DataFrame, OrderSource]:
    """The converted cells of all the runs, and what is known of their source.

    A bad cell is left blank. Text is numbered as it comes, and each distinct text is converted
    after the last run, since any cell may be the one that shows how all are written.
    """
    parts: list[pl.DataFrame] = []
    bad_cells: dict[str, Issue] = {}
    waiting: dict[str, _Numbering] = {}
    for run in runs:
        table = replace(run, frame=run.frame.clear(), headers=dict(run.headers))
        if not parts:
            late = [c for c in run.columns if is_converted_last(c, run.frame[c.name])]
            early = [column for column in run.columns if column not in late]
            waiting = {c.name: _Numbering() for c in late}
        texts = (own.add(run.frame[name]) for name, own in waiting.items())
        converted = _convert(run.frame, early, table, reading, separator, bad_cells)
        parts.append(pl.DataFrame([run.frame[ROW].cast(pl.UInt32), *texts, *converted]))

    cells = {column.name: column for column in pl.concat(parts, how="diagonal")}
    del parts, texts, converted, run
    for name in cells:  # One at a time, so that the lines are never held twice.
        cells[name] = cells[name].rechunk()
    for columns in (
        [c for c in late if c.kind == "number"],
        *([c] for c in late if c.kind != "number"),
    ):
        firsts = [rows for column in columns for rows in waiting.pop(column.name).new_rows]
        cells |= _convert_distinct(cells, columns, firsts, table, reading, separator, bad_cells)
    frame = pl.DataFrame(list(cells.values()))
    numbered = (c.name for c in early if c.kind == "text" and c.name not in _LINE_IDS)
    frame = frame.with_columns(categorical(frame[name]) for name in numbered)
    ends_week = bool(_ENDING.search(key(table.headers.get("date", ""))))
    return frame, OrderSource(table, bad_cells=bad_cells, ends_week=ends_week)


class _Numbering:
    """Makes runs of text Categorical, and remembers their numbers by hash.

    For a large catalogue, that is five times as fast as Polars' own look-up. Among a million
    texts, two share a hash once in 30 million.

    Attributes:
        new_rows: The positions of the cells that had to be looked up. Each text's first is one.
    """

    def __init__(self) -> None:
        self.new_rows: list[Integers] = []
        self._kind, self._count = new_categories(), 0
        self._hashes, self._numbers = np.zeros(_SLOTS, np.uint64), np.zeros(_SLOTS, np.uint32)

    def add(self, cells: pl.Series) -> pl.Series:
        texts = cells.cast(pl.String)
        hashes = texts.hash().to_numpy()
        slots = (hashes & np.uint64(_SLOTS - 1)).view(np.int64)
        numbers, new = self._numbers.take(slots), np.flatnonzero(self._hashes.take(slots) != hashes)
        self.new_rows.append(self._count + new)
        self._count += len(texts)
        coded = texts.gather(new).cast(self._kind)
        numbers[new] = coded.to_physical().fill_null(0).to_numpy()
        self._hashes[slots[new]], self._numbers[slots[new]] = hashes[new], numbers[new]
        return pl.Series(cells.name, numbers).set(texts.is_null(), None).cat.to(self._kind)


def is_converted_last(column: Column, cells: pl.Series) -> bool:
    """Whether a column is text, but for dates with the year first, which may all differ."""
    if cells.dtype not in _TEXT_TYPES or column.name in _LINE_IDS:
        # Whole numbers such as 20270131 may be dates too.
        return column.kind == "timestamp" and cells.dtype.is_numeric()
    start = cells.drop_nulls().head(100).cast(pl.String)
    return not (column.kind == "timestamp" and len(start) and start.str.contains(_YEAR_FIRST).all())


def _convert_distinct(
    cells: dict[str, pl.Series],
    columns: Sequence[Column],
    new_rows: list[Integers],
    table: Table,
    reading: Reading,
    separator: str | None,
    bad_cells: dict[str, Issue],
) -> dict[str, pl.Series]:
    """Converts the rows on which some cell of these columns stands for the first time."""
    if not columns:
        return {}
    new = pl.Series(np.concatenate(new_rows), dtype=pl.UInt32).sort()
    firsts = (
        pl.concat(new.gather(cells[c.name].gather(new).arg_unique()) for c in columns)
        .unique()
        .sort()
    )
    coded = pl.DataFrame([cells[name].gather(firsts) for name in (*(c.name for c in columns), ROW)])
    raw = coded.cast({pl.Categorical: pl.String})
    found = _convert(raw, columns, table, reading, separator, bad_cells)
    converted = {}
    for column in columns:
        name, numbers = column.name, coded[column.name].to_physical()
        if column.kind == "text" and found[name].equals(raw[name]):
            continue
        known = numbers.is_not_null() & numbers.is_first_distinct()
        size = len(cells[name].dtype.categories.to_series())  # type: ignore[attr-defined]
        row = firsts.clear(size).scatter(numbers.filter(known), known.arg_true())
        for own in {name, unreadable(name), *[SECOND] * (name == "date")} & {*found.columns}:
            values = categorical(found[own]) if found[own].dtype == pl.String else found[own]
            converted[own] = values.gather(row).gather(cells[name].to_physical())
    return converted


def _convert(
    raw: pl.DataFrame,
    columns: Sequence[Column],
    table: Table,
    reading: Reading,
    separator: str | None,
    bad_cells: dict[str, Issue],
) -> pl.DataFrame:
    """These columns in their types, with the time of day and the marks of bad cells beside them."""
    names = [column.name for column in columns]
    # Plain dates would be made timestamps, only to be parted again. Blanks are judged later.
    kinds = [
        replace(c, blank=True, kind="date" if raw[c.name].dtype == pl.Date else c.kind)
        if c.kind == "timestamp"
        else replace(c, blank=True)
        for c in columns
    ]
    own: dict[str, Any] = {"faults": Faults(), "lenient": names, "blanks": {}, "bad_cells": {}}
    table = replace(table, frame=pl.DataFrame([raw[name] for name in (*names, ROW)]), **own)
    convert(table, kinds, reading, separator)
    # Most fits can do without selling prices, so one that is ambiguous is only left blank.
    prices = {table.headers[name]: name for name in PRICES if name in table.headers}
    for fault in table.faults.issues:
        if fault.column not in prices or fault.code != "ambiguous_number":
            raise InputError(*table.faults.issues)
        bad_cells[prices[fault.column]] = fault
    found = {}
    for column in columns:
        name = column.name
        found[name] = cells = table.frame[name]
        if column.kind == "number":
            # Promises are only ever compared, so they need half the room.
            found[name] = cells.cast(pl.Float32 if name == "promised_days" else pl.Float64)
        elif cells.dtype == pl.Datetime:
            found[name], second = cells.cast(pl.Date), cells.dt.time().to_physical() // 10**9
            found |= {SECOND: second.cast(pl.Int32)} if second.max() else {}
        if column.kind != "text" and name in table.bad_cells:
            bad_cells.setdefault(name, table.bad_cells[name].issue)
            found[unreadable(name)] = cells.is_null() & ~table.blanks.get(
                name, cells.is_null() & False
            )
    return pl.DataFrame(found)
