"""The one way in for every table: a source and a schema give checked rows."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from pws.io.formats import Source, open_file
from pws.io.formats.frames import FrameSource
from pws.io.parsing.cells import convert, settle
from pws.io.parsing.headers import key, known_keys, match
from pws.io.parsing.names import tidy
from pws.io.parsing.numbers import BLANKS, numbers_among
from pws.io.parsing.reading import ROW, UNCOMPUTED, Origin, Reading
from pws.io.parsing.table import Faults, Table
from pws.model.columns import Column, Schema

_SAMPLED_ROWS, _SAMPLED_VALUES = 200_000, 100
_ROW_LABELS = re.compile(r"index|unnamed0|indexlevel\d+")


def read_table(
    source: Any,
    schema: Schema,
    reading: Reading | None = None,
    faults: Faults | None = None,
    *,
    lenient: bool | Collection[str] = False,
) -> Table:
    """Reads a file (CSV, TSV, Parquet, xlsx, gzip, zip) or a data frame (pandas, Polars, Arrow).

    Bad cells raise an InputError, unless `faults` is given: they are then recorded there and left
    null, for the caller to add its own and call `faults.raise_any()`. A table that cannot be read
    at all always raises. In the `lenient` columns (all, if True) a bad cell is no fault: it is left
    null and recorded in `Table.bad_cells`. `source` may also come from `open_source`.
    """
    reading = reading or Reading()
    source = open_source(source, schema, reading)
    (table,) = read_parts(source, schema, reading, faults or Faults(), lenient=lenient)
    if faults is None:
        table.faults.raise_any()
    return table


def open_source(source: Any, schema: Schema, reading: Reading, also: Iterable[str] = ()) -> Source:
    """Finds the table's header, the row with most of the schema's names and of those in `also`."""
    if isinstance(source, Source):
        return source
    if isinstance(source, str | os.PathLike):
        known = known_keys(schema, reading).union(map(key, also))
        return open_file(Path(source), Origin(str(Path(source)), schema.name), known, reading)
    return FrameSource(source, schema.name)


def read_runs(
    source: Source, schema: Schema, reading: Reading, rows: int | None = None
) -> Iterator[Table]:
    """The whole table or runs of roughly `rows` rows, with their cells not yet converted."""
    positions = match(source, schema, reading)
    columns = {positions[c.name]: c for c in schema.columns if c.name in positions}
    known: dict[str, Any] = {
        "headers": {name: source.headers[position] for name, position in positions.items()},
        "ignored": [
            header for p, header in enumerate(source.headers) if header and p not in columns
        ],
        "columns": list(columns.values()),
        "parts": source.part_starts,
        "row_numbers": reading.row_numbers,
    }
    check_length(source, 0 if source.typed_by_hand else source.expected_rows, schema)
    count = 0
    for frame in source.read(columns, rows):
        check_length(source, count := count + frame.height, schema)
        yield Table(frame, source.label, Faults(), name=schema.name, log=reading.log, **known)
    if not count and not schema.may_be_empty:
        raise source.origin.error(
            "empty_table", "there are no rows below the header. Add the data."
        )


def read_parts(
    source: Source,
    schema: Schema,
    reading: Reading,
    faults: Faults,
    rows: int | None = None,
    *,
    lenient: bool | Collection[str] = False,
) -> Iterator[Table]:
    """As `read_runs`, with the cells converted and checked."""
    used = match(source, schema, reading)
    for number, table in enumerate(read_runs(source, schema, reading, rows)):
        if not number:
            numbers = _unused_numbers(source, set(used.values()))
            # The first run alone may not show whether the day or the month comes first.
            dates = {used[c.name]: c for c in table.columns if _may_be_ambiguous(table, c)}
            if dates and rows and not reading.date_order and 2 * len(table) < source.expected_rows:
                cells = pl.concat(run.drop(ROW).unique() for run in source.read(dates, rows))
                settle({c: cells[c.name].unique() for c in dates.values()}, source.label, reading)
        table.faults, table.unused_numbers = faults, numbers
        table.lenient = list(table.headers) if lenient is True else lenient or ()
        if faults.items and "item" in table:
            names = tidy(table.frame["item"], unescape=source.separator is not None)
            table.frame = table.frame.filter(~names.is_in(list(faults.items)).fill_null(False))
        convert(table, table.columns, reading, source.separator)
        yield table


def check_length(source: Source, count: int, schema: Schema) -> None:
    """Refuses a table with more rows than its schema allows."""
    if schema.max_rows is not None and count > schema.max_rows:
        raise source.origin.error(
            "too_large",
            f"it has {count:,} rows, past the limit of {schema.max_rows:,} for this {schema.name} "
            "table. Remove repeated rows, or split it.",
        )


def _may_be_ambiguous(table: Table, column: Column) -> bool:
    cells = table.frame[column.name].head(100)
    is_text = column.kind in ("date", "timestamp") and cells.dtype == pl.String
    return is_text and not cells.str.contains(r"^[0-9]{4}").all()


def _unused_numbers(source: Source, used: Collection[int]) -> list[str]:
    """The headers of unused columns in which at least half of the distinct values are numbers."""
    # pandas and R save their row numbers beside the data.
    keys = (key(header or "index" * (p == 0)) for p, header in enumerate(source.headers))
    unused = [p for p, name in enumerate(keys) if p not in used and not _ROW_LABELS.fullmatch(name)]
    samples = {}
    for cells in source.sample(unused, _SAMPLED_ROWS):
        distinct = cells.drop_nulls().unique(maintain_order=True).head(_SAMPLED_VALUES)
        text = distinct.replace(UNCOMPUTED, "0").str.head(40).str.strip_chars().str.to_lowercase()
        samples[int(cells.name)] = set(text).difference(BLANKS, "-–—")
    numbers = numbers_among(set().union(*samples.values())) if any(samples.values()) else set()
    return [
        source.headers[position] or f"column {position + 1}"
        for position, values in samples.items()
        if values and 2 * len(values & numbers) >= len(values)
    ]
