"""Fills a ledger from a source, a run of rows at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws import _core
from pws.ingest.orders.blocks import narrowest
from pws.ingest.orders.ledger import NO_DAY, SECOND, Ledger
from pws.io.formats import Source
from pws.io.parsing.cells import convert
from pws.io.parsing.faults import Faults
from pws.io.parsing.headers import match
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_runs
from pws.model.checks import Floats, Integers
from pws.model.columns import Column, Schema

RUN_ROWS = 1 << 19

_MICROSECONDS_A_DAY = 86_400 * 10**6
_YEAR_FIRST = r"^\d{4}-\d\d-\d\d"


def read_ledger(
    source: Source, schema: Schema, reading: Reading, progress: Callable[[float], object]
) -> Ledger:
    """A bad cell is no fault, and is left blank. `progress` is told the share that is read."""
    positions = match(source, schema, reading)
    headers = {name: source.headers[position] for name, position in positions.items()}
    wanted = {position: schema[name] for name, position in positions.items()}
    columns = list(wanted.values())
    gatherer = Gatherer(source, headers, columns, reading)
    for run in read_runs(source, schema, reading, RUN_ROWS):
        gatherer.add(run.frame)
        progress(min(gatherer.count / max(source.expected_rows, 1), 1))
    return gatherer.finish()


class Gatherer:
    """Takes runs of raw cells, and converts them as `convert` would the whole table.

    A text is converted once, however many lines have it. Numbers and dates that come as text wait
    for the last run, since any cell may be the one that shows how all are written.
    """

    def __init__(
        self, source: Source, headers: dict[str, str], columns: Sequence[Column], reading: Reading
    ) -> None:
        self.count = 0
        self._source, self._columns, self._reading = source, columns, reading
        self._ledger = Ledger(source.label, headers)
        self._texts = {c: _Texts() for c in columns if c.kind == "text" and c.name != "order"}
        self._written: list[Column] = []
        self._waiting: list[pl.DataFrame] = []

    def add(self, frame: pl.DataFrame) -> None:
        """Takes rows that have ROW and every column."""
        if frame.is_empty():
            return
        if not self.count:
            self._convert(frame.clear(), list(self._texts))  # Refuses a column of the wrong type.
            self._written = [c for c in self._columns if _must_wait(c, frame[c.name])]
        self._store(ROW, frame[ROW].to_numpy(), self.count)
        for column, texts in self._texts.items():
            self._store(column.name, texts.add(frame[column.name], frame[ROW]), self.count)
        ready = [c for c in self._columns if c not in self._texts and c not in self._written]
        self._store_converted(frame, ready, self.count)
        if self._written:
            self._waiting.append(frame.select(*(column.name for column in self._written), ROW))
        self.count += frame.height

    def finish(self) -> Ledger:
        """The ledger, after at least one row."""
        ledger = self._ledger
        if self._written:
            self._store_converted(pl.concat(self._waiting), self._written, 0)
        ledger.cells = {name: cells[: self.count] for name, cells in ledger.cells.items()}
        for column, texts in self._texts.items():
            distinct = self._convert(pl.concat(texts.firsts), [column]).frame[column.name]
            ledger.put(column.name, distinct, ledger.cells[column.name])
        return ledger

    def _convert(self, frame: pl.DataFrame, columns: Sequence[Column]) -> Table:
        names = [column.name for column in columns]
        cells = pl.DataFrame([frame[name] for name in (*names, ROW)])
        table = Table(
            cells,
            self._source.label,
            Faults(),
            self._ledger.headers,
            lenient=names,
            log=self._reading.log,
        )
        convert(table, list(columns), self._reading, self._source.separator)
        table.faults.raise_any()
        return table

    def _store_converted(self, frame: pl.DataFrame, columns: list[Column], first: int) -> None:
        # Plain dates would be made timestamps, only to be parted again.
        columns = [
            replace(c, kind="date")
            if c.kind == "timestamp" and frame[c.name].dtype == pl.Date
            else c
            for c in columns
        ]
        # A blank is told from a bad cell later, by whoever needs the value.
        table = self._convert(frame, [replace(column, blank=True) for column in columns])
        for column in columns:
            name, cells = column.name, table.frame[column.name]
            if column.kind == "number":
                self._store(name, _narrowed(name, table.numbers(name)), first)
            elif column.kind == "text":
                self._store(name, (cells.hash() * cells.is_not_null()).to_numpy(), first)
            else:
                self._store_times(name, cells, first)
            if name in table.bad_cells:
                bad = cells.is_null() & ~table.blanks.get(name, cells.is_null() & False)
                self._add_unread(name, first + np.flatnonzero(bad), table.bad_cells[name].message)

    def _store_times(self, name: str, times: pl.Series, first: int) -> None:
        if times.dtype == pl.Date:
            self._store(name, times.to_physical().fill_null(NO_DAY).to_numpy(), first)
            return
        micro = times.to_physical().fill_null(0).to_numpy()
        day = micro // _MICROSECONDS_A_DAY
        second = (micro - day * _MICROSECONDS_A_DAY) // 10**6
        if times.has_nulls():
            day[times.is_null().to_numpy()] = NO_DAY
        self._store(name, day.astype(np.int32), first)
        if SECOND in self._ledger or second.any():
            self._store(SECOND, second.astype(np.int32), first)

    def _add_unread(self, name: str, lines: Integers, message: str) -> None:
        before, message = self._ledger.unread.get(name, (lines[:0], message))
        self._ledger.unread[name] = (np.concatenate([before, lines]), message)

    def _store(self, name: str, values: NDArray[Any], first: int) -> None:
        """Room that is set aside takes no memory until it is written to."""
        end, held = first + len(values), self._ledger.cells.get(name, values[:0])
        if end > len(held) or values.itemsize > held.itemsize:
            expected = max(self._source.row_count or 0, len(held))
            size = expected if end <= expected else end + 2 * first
            room = np.zeros(size, np.promote_types(held.dtype, values.dtype))
            room[: len(held[:first])] = held[:first]
            held = self._ledger.cells[name] = room
        held[first:end] = values


class _Texts:
    """Numbers a column's distinct cells, and keeps the first row that has each.

    Cells are told apart by a hash of 64 bits. Among a million, two share one once in 30 million.
    """

    def __init__(self) -> None:
        self.firsts: list[pl.DataFrame] = []
        self._numbering, self._count = _core.history.Numbering(), 0

    def add(self, cells: pl.Series, rows: pl.Series) -> NDArray[Any]:
        if not (cells.dtype.is_numeric() or cells.dtype == pl.Binary):
            cells = cells.cast(pl.String)
        numbers, new = self._numbering.add(cells.hash().to_numpy())
        self.firsts.append(pl.DataFrame([cells.gather(new), rows.gather(new).cast(pl.Int64)]))
        self._count += len(new)
        return numbers.astype(narrowest(self._count), copy=False)


def _narrowed(name: str, numbers: Floats) -> NDArray[Any]:
    """Promises are only ever compared, so they may take half the room if that changes none."""
    if name != "promised_days":
        return numbers
    short = numbers.astype(np.float32)
    return numbers if ((short < numbers) | (short > numbers)).any() else short


def _must_wait(column: Column, cells: pl.Series) -> bool:
    if column.kind == "text" or cells.dtype.is_temporal():
        return False
    if column.kind == "number":
        return not cells.dtype.is_numeric()
    start = cells.drop_nulls().head(100)
    plain = cells.dtype == pl.String and len(start) and start.str.contains(_YEAR_FIRST).all()
    return not plain
