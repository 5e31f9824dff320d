"""Sorts a table's rows into buckets by item, and packs each bucket's rows into one cell.

A cluster then shuffles a few large parcels in place of many small rows.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from pws import _core
from pws.ingest.catalogue.codes import families
from pws.io.formats.frames import as_series
from pws.io.layouts import open_export
from pws.io.parsing.headers import match
from pws.io.parsing.names import tidy
from pws.io.parsing.reading import Reading
from pws.model.columns import Schema
from pws.model.columns.forecast import FORECAST
from pws.model.columns.items import CALENDAR, ITEMS
from pws.model.columns.stock import PURCHASES, STOCK

PARCELS = pa.schema({"bucket": pa.int32(), "table": pa.string(), "rows": pa.binary()})
SCHEMAS = {schema.name: schema for schema in (ITEMS, FORECAST, CALENDAR)}
_EXPORTED = {schema.name: schema for schema in (STOCK, PURCHASES)}


@dataclass(frozen=True)
class Buckets:
    """Where each item goes. Codes that any reader could take for one item go together.

    Attributes:
        ties: The family of codes that each tied family follows, from `tie`.
    """

    count: int
    ties: Mapping[str, str] = field(default_factory=dict)

    def of(self, names: pl.Series) -> NDArray[Any]:
        """Each name's bucket."""
        keys = families(names.fill_null(""))
        if self.ties:
            keys = [self.ties.get(key, key) for key in keys]
        # The simulator's hash, since it is the same on every machine and in every release.
        bucket = _core.simulation.name_keys(keys) % np.uint64(self.count)
        return np.asarray(bucket, np.min_scalar_type(self.count))


def tie(groups: Iterable[Sequence[str | None]]) -> dict[str, str]:
    """The ties that keep each of these groups of items together. Groups may overlap."""
    leader: dict[str, str] = {}

    def first(key: str) -> str:
        while (above := leader.setdefault(key, key)) != key:
            leader[key] = leader[above]  # Shortens the way for the next search.
            key = above
        return key

    named = [[name for name in names if name] for names in groups]
    keys = iter(families(pl.Series(list(chain.from_iterable(named)), dtype=pl.String)))
    for names in named:
        leaders = {first(key) for key in islice(keys, len(names))}
        leader |= dict.fromkeys(leaders, min(leaders, default=""))
    return {key: found for key in leader if (found := first(key)) != key}


def item_names(table: str, rows: pa.Table, reading: Reading) -> pl.Series:
    """Each row's item as the reader will spell it; null where it is blank."""
    return tidy(as_series(rows[item_header(table, rows, reading)]), unescape=False)


def item_header(table: str, rows: pa.Table, reading: Reading) -> str:
    """The header of a table's items."""
    export = open_export(rows, (SCHEMAS | _EXPORTED)[table], reading)
    only_item = Schema(table, (export.schema["item"],))
    return export.source.headers[match(export.source, only_item, reading)["item"]]


def pack(table: str, rows: Any, buckets: Buckets, reading: Reading) -> pa.Table:
    """One parcel for each bucket that has any of these rows."""
    rows = _plain(pa.table(rows))
    return pack_by(table, rows, buckets_by(rows[item_header(table, rows, reading)], buckets))


def buckets_by(cells: pa.ChunkedArray, buckets: Buckets) -> NDArray[Any]:
    """Each row's bucket, from its cell in a column of names."""
    coded = cells.combine_chunks().dictionary_encode(null_encoding="encode")
    names = tidy(as_series(coded.dictionary), unescape=False)
    return np.asarray(buckets.of(names)[coded.indices.to_numpy()])


def pack_by(table: str, rows: pa.Table, bucket: NDArray[Any]) -> pa.Table:
    """As `pack`, given each row's bucket."""
    return parcels_of((number, table, to_bytes(part)) for number, part in split(rows, bucket))


def split(rows: pa.Table, bucket: NDArray[Any]) -> Iterator[tuple[int, pa.Table]]:
    """Each bucket that has any rows, and those rows in their order."""
    rows = rows.take(np.argsort(bucket, kind="stable"))
    counts = np.bincount(bucket)
    starts = np.cumsum(counts) - counts
    for number in np.flatnonzero(counts).tolist():
        yield number, rows.slice(starts[number], counts[number])


def parcels_of(parcels: Iterable[tuple[int, str, bytes]]) -> pa.Table:
    """From each one's bucket, name and contents."""
    columns = list(zip(*parcels, strict=True))
    return pa.table(columns, schema=PARCELS) if columns else PARCELS.empty_table()


def contents(parcels: pa.Table, name: str) -> list[pa.Buffer]:
    """Of the parcels that have this name."""
    named = zip(parcels["table"].to_pylist(), parcels["rows"], strict=True)
    return [cell.as_buffer() for table, cell in named if table == name]


def unpack(parcels: Any, tables: Iterable[str] = SCHEMAS) -> dict[str, pa.Table]:
    """The rows of each of these tables that the parcels hold."""
    parcels = pa.table(parcels)
    parts = {table: list(map(from_bytes, contents(parcels, table))) for table in tables}
    return {
        table: pa.concat_tables(runs, promote_options="permissive").combine_chunks()
        for table, runs in parts.items()
        if runs
    }


def _plain(rows: pa.Table) -> pa.Table:
    """A slice of a dictionary or of string views would carry all the other rows' text along."""
    for position, found in enumerate(rows.schema):
        column = rows[position]
        if pa.types.is_dictionary(found.type) or pa.types.is_string_view(found.type):
            column = pl.Series(column).cast(pl.String).to_arrow()
            rows = rows.set_column(position, found.name, column)
    return rows.replace_schema_metadata()


def to_bytes(rows: pa.Table, compression: str | None = None) -> bytes:
    """A parcel's contents."""
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression=compression, use_threads=False)
    with pa.ipc.new_stream(sink, rows.schema, options=options) as stream:
        stream.write_table(rows)
    return bytes(sink.getvalue())


def from_bytes(cell: pa.Buffer) -> pa.Table:
    """A parcel's rows."""
    return pa.ipc.open_stream(cell, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()
