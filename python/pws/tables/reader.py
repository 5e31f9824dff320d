"""The one way in for every table: a source and a schema give checked rows."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from pws.model import InputError
from pws.model.columns import Schema
from pws.tables.formats import Source, open_file
from pws.tables.formats.frames import FrameSource
from pws.tables.parsing.cells import convert
from pws.tables.parsing.faults import Faults
from pws.tables.parsing.headers import known_keys, match
from pws.tables.parsing.names import tidy
from pws.tables.parsing.padding import without_blank_rows, without_totals, without_units
from pws.tables.parsing.reading import ROW, Reading
from pws.tables.parsing.table import Table


def read_table(
    source: Any, schema: Schema, reading: Reading | None = None, faults: Faults | None = None
) -> Table:
    """Reads a file (CSV, TSV, gzip, Parquet, xlsx) or a data frame (pandas, Polars, Arrow).

    Bad cells raise an InputError, unless `faults` is given: they are then recorded there and left
    null, for the caller to add its own and call `faults.raise_any()`. A table that cannot be read
    at all always raises.
    """
    reading = reading or Reading()
    (table,) = read_parts(open_source(source, schema, reading), schema, reading, faults or Faults())
    if faults is None:
        table.faults.raise_any()
    return table


def open_source(source: Any, schema: Schema, reading: Reading) -> Source:
    """Finds the table's header, without converting its rows."""
    if isinstance(source, str | os.PathLike):
        return open_file(Path(source), schema.name, known_keys(schema, reading), reading)
    return FrameSource(source, schema.name)


def read_parts(
    source: Source, schema: Schema, reading: Reading, faults: Faults, rows: int | None = None
) -> Iterator[Table]:
    """The whole table, or runs of about `rows` rows where the source can be read in part."""
    positions = match(source.label, source.headers, schema, reading)
    columns = [column for column in schema.columns if column.name in positions]
    headers = {name: source.headers[position] for name, position in positions.items()}
    used = set(positions.values())
    ignored = [header for p, header in enumerate(source.headers) if header and p not in used]
    _check_length(source.label, source.row_count or 0, schema)
    count = 0
    for frame in source.read({positions[column.name]: column for column in columns}, rows):
        frame = without_blank_rows(frame)
        if source.row_count is None:
            frame = without_totals(without_units(frame, columns), columns)
        count += frame.height
        _check_length(source.label, count, schema)
        frame = pl.DataFrame([frame[name] for name in (*headers, ROW)])
        if faults.items and "item" in headers:
            names = tidy(frame["item"], unescape=source.separator is not None)
            frame = frame.filter(~names.is_in(list(faults.items)).fill_null(False))
        table = Table(frame, source.label, faults, headers, ignored)
        convert(table, columns, reading, source.separator)
        yield table
    if not count and not schema.may_be_empty:
        raise InputError(f"{source.label}: there are no rows below the header. Add the data.")


def _check_length(label: str, count: int, schema: Schema) -> None:
    if schema.max_rows is not None and count > schema.max_rows:
        raise InputError(
            f"{label}: it has {count:,} rows, past the limit of {schema.max_rows:,} for this "
            f"{schema.name} table. Remove repeated rows, or split it."
        )
