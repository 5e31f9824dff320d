"""Gathers a source's cells, a run of rows at a time, into one compact frame."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.orders.lines import LINE_IDS, PRICES, SECOND, OrderSource
from pws.ingest.row_filter import categorical
from pws.io.formats import Source
from pws.io.parsing.cells import convert
from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.io.prefetch import prefetch
from pws.model import InputError
from pws.model.columns import Column

RUN_ROWS = 1 << 19

Report = Callable[[float], object]
"""Is told the share that has been read."""

_SLOTS = 1 << 21
_TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum)


def gather(
    runs: Iterable[Table], file: Source, reading: Reading, progress: Report | None = None
) -> tuple[pl.DataFrame, OrderSource]:
    """The converted cells of all the runs, and what is known of their source.

    A bad cell is left blank. Text is numbered as it comes, and each distinct text is converted
    after the last run, since any date may be the one that shows how all are written.
    """
    buffers: dict[str, _Buffer] = defaultdict(lambda: _Buffer(file.expected_rows))
    count, late = 0, dict[Column, _Numbering]()

    def number_texts() -> Iterator[tuple[Table, list[pl.Series]]]:
        for turn, run in enumerate(runs):
            for column in () if turn else run.columns:
                if _is_converted_last(column, run.frame[column.name]):
                    late[column] = _Numbering()
            yield run, [own.add(run.frame[c.name], run.frame[ROW]) for c, own in late.items()]

    for turn, (run, texts) in enumerate(prefetch(number_texts())):
        if not turn:
            early = [column for column in run.columns if column not in late]
            ends_week = re.search(r"(?:week|period|wk)end|^we$", key(run.headers.get("date", "")))
            table = replace(run, frame=run.frame.clear(), headers=dict(run.headers))
            source = OrderSource(table, ends_week=bool(ends_week))
        converted = _convert(run.frame, early, source, reading, file.separator)
        for some in (run.frame[ROW].cast(pl.UInt32), *texts, *converted):
            buffers[some.name].put(count, some)
        count += len(run)
        if progress:
            progress(min(count / max(file.expected_rows, 1), 1))
    cells = {name: buffers.pop(name).take(count).alias(name) for name in list(buffers)}
    for column, own in late.items():
        raw, numbers = own.distinct(column.name), cells[column.name]
        found = _convert(raw, [column], source, reading, file.separator)
        if column.kind == "text" and found[column.name].equals(raw[column.name]):
            cells[column.name] = numbers.cat.to(own.kind)
        else:
            typed = (categorical(c) if c.dtype == pl.String else c for c in found)
            cells |= {values.name: values.gather(numbers) for values in typed}
    return pl.DataFrame(list(cells.values())), source


def _is_converted_last(column: Column, cells: pl.Series) -> bool:
    """Whether a column holds names, or dates that do not start with the year."""
    if column.kind != "timestamp":
        return column.kind == "text" and cells.dtype in _TEXT_TYPES and column.name not in LINE_IDS
    if cells.dtype not in _TEXT_TYPES:
        return cells.dtype.is_numeric()  # Whole numbers such as 20270131 may be dates too.
    start = cells.drop_nulls().head(100).cast(pl.String)
    return not (len(start) and start.str.contains(r"^\d{4}-\d\d-\d\d").all())


class _Buffer:
    """A column whose runs are written into one array. Joining them later would hold them twice."""

    def __init__(self, rows: int) -> None:
        self._rows, self._blanks, self._texts = rows, list[Any](), list[pl.Series]()
        self._values: Any = np.zeros(0)

    def put(self, at: int, cells: pl.Series) -> None:
        self._kind, end = cells.dtype, at + len(cells)
        if cells.dtype == pl.String:
            self._texts.append(cells)
            return
        if cells.has_nulls():
            self._blanks.append(cells.is_null().arg_true() + at)
        values = cells.to_physical().fill_null(strategy="zero").to_numpy()
        if len(self._values) <= end:  # Room costs nothing until it is used.
            before, self._values = self._values, np.zeros(2 * max(self._rows, end, 1), values.dtype)
            self._values[: len(before)] = before
        self._values[at:end] = values

    def take(self, count: int) -> pl.Series:
        """Runs that had no such column have zeros or blanks."""
        if self._texts:
            return pl.concat(self._texts, rechunk=True)
        cells = pl.Series(self._values[:count])
        if len(cells) < count:
            cells = cells.extend_constant(None, count - len(cells))
        if self._blanks:
            cells = cells.scatter(pl.concat(self._blanks), None)
        return cells.cast(self._kind)


class _Numbering:
    """Numbers runs of text as the Categorical `kind` does, and remembers the numbers by hash.

    For a large catalogue, that is five times as fast as Polars' own look-up. Among a million
    texts, two share a hash once in 30 million.
    """

    def __init__(self) -> None:
        self.kind = pl.Categorical(pl.Categories.random())
        self._hashes, self._numbers = np.zeros(_SLOTS, np.uint64), np.zeros(_SLOTS, np.uint32)
        self._firsts: list[pl.DataFrame] = []

    def add(self, cells: pl.Series, rows: pl.Series) -> pl.Series:
        texts = cells.cast(pl.String)
        hashes = texts.hash().to_numpy()
        slots = (hashes & np.uint64(_SLOTS - 1)).view(np.int64)
        numbers, new = self._numbers.take(slots), np.flatnonzero(self._hashes.take(slots) != hashes)
        coded = texts.gather(new).cast(self.kind)
        firsts = pl.DataFrame([coded, rows.gather(new)]).drop_nulls()
        self._firsts.append(firsts.unique(cells.name, keep="first"))
        numbers[new] = coded.to_physical().fill_null(0).to_numpy()
        self._hashes[slots[new]], self._numbers[slots[new]] = hashes[new], numbers[new]
        found = pl.Series(cells.name, numbers)
        return found.set(texts.is_null(), None) if texts.has_nulls() else found

    def distinct(self, name: str) -> pl.DataFrame:
        """Each text in the order of their numbers, with the first ROW that has it."""
        firsts = pl.concat(self._firsts).unique(name, keep="first")
        return firsts.sort(pl.col(name).to_physical()).cast({name: pl.String})


def _convert(
    raw: pl.DataFrame,
    columns: Sequence[Column],
    source: OrderSource,
    reading: Reading,
    separator: str | None,
) -> pl.DataFrame:
    """These columns in their types, with the time of day and the marks of bad cells beside them."""
    names = [column.name for column in columns]
    # Plain dates would be made timestamps, only to be parted again. Blanks are judged later.
    plain: Any = {"date": "date"} if raw.schema.get("date") == pl.Date else {}
    kinds = [replace(c, blank=True, kind=plain.get(c.name, c.kind)) for c in columns]
    frame = pl.DataFrame([raw[name] for name in (*names, ROW)])
    table = replace(source.table, frame=frame, faults=Faults(), lenient=names, bad_cells={})
    convert(table, kinds, reading, separator)
    # Most fits can do without selling prices, so one that is ambiguous is only left blank.
    prices = {table.headers[name]: name for name in PRICES if name in table.headers}
    for fault in table.faults.issues:
        if fault.column not in prices or fault.code != "ambiguous_number":
            raise InputError(*table.faults.issues)
        source.bad_cells[prices[fault.column]] = fault
    found = {}
    for column in columns:
        name = column.name
        found[name] = cells = table.frame[name]
        if column.kind == "number":  # Promises are only ever compared, so they need half the room.
            found[name] = cells.cast(pl.Float32 if name == "promised_days" else pl.Float64)
        elif cells.dtype == pl.Datetime:
            found[name], second = cells.cast(pl.Date), cells.dt.time().to_physical() // 10**9
            found |= {SECOND: second.cast(pl.Int32)} if second.max() else {}
        if column.kind != "text" and (bad := table.bad_cells.get(name)):
            source.bad_cells.setdefault(name, bad.issue)
            found[f"bad {name}"] = raw[ROW].is_in(bad.rows.implode())
    return pl.DataFrame(found)
