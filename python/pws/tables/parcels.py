"""Sorts a table's rows into buckets by item, and packs each bucket's rows into one cell.

A cluster then shuffles a few large parcels in place of many small rows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from pws import _core
from pws.model import InputError
from pws.model.wording import listed
from pws.tables.parsing.headers import key
from pws.tables.parsing.names import tidy

PARCELS = pa.schema({"bucket": pa.int32(), "table": pa.string(), "rows": pa.binary()})


def header_of(column: str, table: str, headers: Sequence[str]) -> str:
    """The header that stands for one of our columns."""
    for header in headers:
        if key(header) == key(column):
            return header
    raise InputError(
        f"the {table} table: there is no column {column}. Its headers are "
        f"{listed(headers, len(headers), 12)}. Add the column, or rename yours."
    )


def item_names(table: str, rows: pa.Table) -> pl.Series:
    """Each row's item as the reader will spell it; null where it is blank."""
    return tidy(pl.Series(rows[header_of("item", table, rows.column_names)]), unescape=False)


def pack(table: str, rows: Any, buckets: int) -> pa.Table:
    """One parcel for each bucket that has any of these rows."""
    rows = _plain(pa.table(rows))
    header = header_of("item", table, rows.column_names)
    coded = rows[header].combine_chunks().dictionary_encode(null_encoding="encode")
    names = item_names(table, pa.table({header: coded.dictionary})).fill_null("")
    # The simulator's hash, since it is the same on every machine and in every release.
    bucket_of_name = _core.simulation.name_keys(names.to_list()) % np.uint64(buckets)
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
