"""The one way in for every table: a source and a schema give checked rows."""

import os
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from pws.io.formats import Source, open_file
from pws.io.formats.frames import FrameSource
from pws.io.parsing.cells import convert
from pws.io.parsing.faults import Faults
from pws.io.parsing.headers import key, known_keys, match
from pws.io.parsing.names import tidy
from pws.io.parsing.padding import without_blank_rows, without_totals, without_units
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.parsing.unused import Unused
from pws.model import InputError
from pws.model.columns import Schema


def read_table(
    source: Any,
    schema: Schema,
    reading: Reading | None = None,
    faults: Faults | None = None,
    *,
    lenient: bool | Collection[str] = False,
) -> Table:
    """Reads a file (CSV, TSV, gzip, Parquet, xlsx) or a data frame (pandas, Polars, Arrow).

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
        return open_file(Path(source), schema.name, known, reading)
    return FrameSource(source, schema.name)


def read_parts(
    source: Source,
    schema: Schema,
    reading: Reading,
    faults: Faults,
    rows: int | None = None,
    *,
    lenient: bool | Collection[str] = False,
) -> Iterator[Table]:
    """The whole table, or runs of about `rows` rows where the source can be read in part."""
    positions = match(source.label, source.headers, schema, reading)
    columns = [column for column in schema.columns if column.name in positions]
    headers = {name: source.headers[position] for name, position in positions.items()}
    used = set(positions.values())
    ignored = [header for p, header in enumerate(source.headers) if header and p not in used]
    check_length(source.label, source.row_count or 0, schema)
    if isinstance(lenient, bool):
        lenient = list(positions) if lenient else []
    count, unused, numbers = 0, Unused(), None
    for frame in source.read({positions[column.name]: column for column in columns}, rows, unused):
        numbers = unused.with_numbers(source.headers) if numbers is None else numbers
        frame = without_blank_rows(frame)
        if source.row_count is None:
            frame = without_totals(without_units(frame, columns), columns)
        count += frame.height
        check_length(source.label, count, schema)
        frame = pl.DataFrame([frame[name] for name in (*headers, ROW)])
        if faults.items and "item" in headers:
            names = tidy(frame["item"], unescape=source.separator is not None)
            frame = frame.filter(~names.is_in(list(faults.items)).fill_null(False))
        table = Table(
            frame,
            source.label,
            faults,
            headers,
            ignored,
            unused_numbers=numbers,
            lenient=lenient,
            name=schema.name,
        )
        convert(table, columns, reading, source.separator)
        yield table
    check_filled(source.label, count, schema)


def check_filled(label: str, count: int, schema: Schema) -> None:
    """Refuses a table with no rows, unless its schema allows that."""
    if not count and not schema.may_be_empty:
        raise InputError(f"{label}: there are no rows below the header. Add the data.")


def check_length(label: str, count: int, schema: Schema) -> None:
    """Refuses a table with more rows than its schema allows."""
    if schema.max_rows is not None and count > schema.max_rows:
        raise InputError(
            f"{label}: it has {count:,} rows, past the limit of {schema.max_rows:,} for this "
            f"{schema.name} table. Remove repeated rows, or split it."
        )
