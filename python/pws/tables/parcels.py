"""Sorts a table's rows into buckets by item, and packs each bucket's rows into one cell.

A cluster then shuffles a few large parcels in place of many small rows.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from pws import _core
from pws.model.columns.forecast import FORECAST
from pws.model.columns.items import CALENDAR, ITEMS
from pws.tables.formats.arrow import to_series
from pws.tables.parsing.headers import header_of
from pws.tables.parsing.names import tidy
from pws.tables.parsing.reading import Reading

PARCELS = pa.schema({"bucket": pa.int32(), "table": pa.string(), "rows": pa.binary()})
SCHEMAS = {schema.name: schema for schema in (ITEMS, FORECAST, CALENDAR)}


def item_names(table: str, rows: pa.Table, reading: Reading) -> pl.Series:
    """Each row's item as the reader will spell it; null where it is blank."""
    return tidy(to_series(rows[_item_header(table, rows, reading)]), unescape=False)


def _item_header(table: str, rows: pa.Table, reading: Reading) -> str:
    return header_of(SCHEMAS[table]["item"], f"the {table} table", rows.column_names, reading)


def pack(
    table: str, rows: Any, buckets: int, reading: Reading, tied: Mapping[str, str]
) -> pa.Table:
    """One parcel for each bucket that has any of these rows. A `tied` item goes by its supplier."""
    rows = _plain(pa.table(rows))
    header = _item_header(table, rows, reading)
    coded = rows[header].combine_chunks().dictionary_encode(null_encoding="encode")
    names = item_names(table, pa.table({header: coded.dictionary}), reading).fill_null("")
    keys = [tied.get(name, name) for name in names.to_list()]
    # The simulator's hash, since it is the same on every machine and in every release.
    bucket_of_name = _core.simulation.name_keys(keys) % np.uint64(buckets)
    bucket = bucket_of_name.astype(np.min_scalar_type(buckets))[coded.indices.to_numpy()]
    rows = rows.take(np.argsort(bucket, kind="stable"))
    counts = np.bincount(bucket)
    starts, filled = np.cumsum(counts) - counts, np.flatnonzero(counts)
    cells = [_to_bytes(rows.slice(starts[number], counts[number])) for number in filled]
    return pa.table([filled, [table] * len(filled), cells], schema=PARCELS)


def unpack(parcels: Any) -> dict[str, pa.Table]:
    """The rows of each table that the parcels hold."""
    parcels = pa.table(parcels)
    parts: dict[str, list[pa.Table]] = {}
    for table, cell in zip(parcels["table"].to_pylist(), parcels["rows"], strict=True):
        parts.setdefault(table, []).append(pa.ipc.open_stream(cell.as_buffer()).read_all())
    return {
        table: pa.concat_tables(runs, promote_options="permissive").combine_chunks()
        for table, runs in parts.items()
    }


def _plain(rows: pa.Table) -> pa.Table:
    """A slice of a dictionary or of string views would carry all the other rows' text along."""
    for position, field in enumerate(rows.schema):
        column = rows[position]
        if pa.types.is_dictionary(field.type) or pa.types.is_string_view(field.type):
            column = pl.Series(column).cast(pl.String).to_arrow()
            rows = rows.set_column(position, field.name, column)
    return rows.replace_schema_metadata()


def _to_bytes(rows: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as stream:
        stream.write_table(rows)
    return bytes(sink.getvalue())
