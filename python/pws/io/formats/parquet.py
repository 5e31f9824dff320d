"""Parquet, read a run of rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pws.io.formats.frames import as_series, numbered
from pws.io.formats.source import Content, Source, check_expansion, first_line, opened, size_of
from pws.io.parsing.reading import LONGEST_CELL, Origin, is_zone
from pws.model import InputError
from pws.model.columns import Column

_WIDEST_VALUE = 256
_ROWS_A_BYTE = 8
_ALWAYS_READ = 10_000_000
_RUN_ROWS = 1 << 20
_DAMAGE = (OSError, ValueError, pa.ArrowException, pl.exceptions.PolarsError)


class ParquetSource(Source):
    """A file, or a folder of parts as Spark writes. Rows are numbered from 1, through all parts."""

    row_count: int

    def __init__(self, content: Content, origin: Origin) -> None:
        self.origin, files = origin, [content]
        if isinstance(content, Path) and content.is_dir():
            parts = sorted(content.rglob("[!._]*.parquet"))
            if {part.parent for part in parts} != {content}:
                problem = "it is a folder. Put the Parquet parts directly in it."
                raise origin.error("unreadable_file", problem)
            files = [*parts]
        with self._guarded():
            self._files = {file: _metadata(file) for file in files}
            schemas = [metadata.schema.to_arrow_schema() for metadata in self._files.values()]
            self._schema, self.headers = schemas[0], schemas[0].names
        for file, schema in zip(files, schemas, strict=True):
            if not schema.equals(self._schema):
                problem = f"its columns or their types differ from those of {files[0]!s}."
                part = Origin(str(file), origin.table)
                raise part.error("unlike_parts", f"{problem} Write all the parts alike.")
        self.row_count = self.expected_rows = sum(m.num_rows for m in self._files.values())

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (*_DAMAGE, pl.exceptions.PanicException) as error:
            problem = f"the Parquet file is damaged ({first_line(error)}). Export it again."
            raise self.origin.error("damaged_file", problem) from None

    def _runs(self, columns: dict[int, Column], rows: int | None) -> Iterator[pl.DataFrame]:
        names = {self.headers[position]: column.name for position, column in columns.items()}
        nested = [header for header in names if pa.types.is_nested(self._field(header).type)]
        flat = {header: name for header, name in names.items() if header not in nested}
        done = 0
        with self._guarded():
            for file, metadata in self._files.items():
                self._check_size(file, list(flat), whole=rows is None)
                scan = self._scan(file, list(flat)).rename(flat)
                for first, end in pairwise(_cuts(metadata, rows or _RUN_ROWS)):
                    cells = list(map(_clipped, scan.slice(first, end - first).collect()))
                    # Lists and records may be huge, and only their type is needed to refuse them.
                    empty = pl.Series(dtype=pl.List(pl.Null)).clear(end - first)
                    cells += [empty.alias(names[header]) for header in nested]
                    yield numbered(pl.DataFrame(cells), done)
                    done += end - first

    def _field(self, header: str) -> Any:
        return self._schema.field(self.headers.index(header))

    def _scan(self, file: Content, headers: list[str]) -> pl.LazyFrame:
        if any(_is_foreign(field.type) for field in self._schema):
            with opened(file) as stream:
                table = pq.read_table(stream, columns=headers, coerce_int96_timestamp_unit="us")
            scan = pl.LazyFrame({header: as_series(table[header]) for header in headers})
        else:
            scan = pl.scan_parquet(file, glob=False, hive_partitioning=False)
            scan = scan.select(pl.selectors.by_name(headers))
        metadata = self._files[file]
        # Spark's INT96 holds UTC, and does not say so. Arrow's writers put a wall clock there too.
        if b"ARROW:schema" in (metadata.metadata or {}):
            return scan
        instants = [
            c.path for c in metadata.schema if c.physical_type == "INT96" and c.path in headers
        ]
        return scan.with_columns(pl.selectors.by_name(instants).dt.replace_time_zone("UTC"))

    def _check_size(self, file: Content, headers: list[str], *, whole: bool) -> None:
        metadata, size = self._files[file], size_of(file)
        if whole and metadata.num_rows > max(_ALWAYS_READ, _ROWS_A_BYTE * size):
            check_expansion(self.origin, size, 32 * metadata.num_rows)
        for group in map(metadata.row_group, range(metadata.num_row_groups)):
            for chunk in map(group.column, range(group.num_columns)):
                unpacked = chunk.total_uncompressed_size
                if unpacked > _WIDEST_VALUE * group.num_rows and chunk.path_in_schema in headers:
                    check_expansion(self.origin, chunk.total_compressed_size, unpacked)


def _metadata(file: Content) -> Any:
    with opened(file) as stream:
        return pq.read_metadata(stream)


def _is_foreign(kind: Any) -> bool:
    """Whether Polars would misread a column of this type, or fail on any file that has one."""
    if pa.types.is_timestamp(kind):
        return kind.tz is not None and not is_zone(kind.tz)
    return isinstance(kind, pa.BaseExtensionType) or bool(pa.types.is_decimal256(kind))


def _cuts(metadata: Any, rows: int) -> list[int]:
    """Where runs of about `rows` rows start and end: between row groups, unless those are huge."""
    cuts, end = [0], 0
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        end += group.num_rows
        if end - cuts[-1] > 4 * rows:
            cuts += range(cuts[-1] + 2 * rows, end, 2 * rows)
        if end - cuts[-1] >= rows:
            cuts.append(end)
    return cuts if cuts[-1] == end > 0 else [*cuts, end]


def _clipped(cells: pl.Series) -> pl.Series:
    """Leaves enough of a huge text for it to be refused, and makes it cheap to repeat."""
    if cells.dtype == pl.String and (cells.str.len_bytes() > LONGEST_CELL).any():
        return cells.str.head(LONGEST_CELL + 1)
    return cells
