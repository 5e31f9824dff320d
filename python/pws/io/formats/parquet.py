"""Parquet, read a run of rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pws.io.formats.arrow import to_series
from pws.io.formats.frames import numbered
from pws.io.formats.source import Run, Source, check_expansion, first_line
from pws.io.parsing.names import as_known
from pws.io.parsing.reading import LONGEST_CELL, ROW
from pws.io.parsing.unused import Unused
from pws.model import InputError
from pws.model.columns import Column

_WIDEST_VALUE = 256
_ROWS_A_BYTE = 8
_ALWAYS_READ = 10_000_000
_UTC = pa.timestamp("us", "UTC")
_SAMPLED_ROWS = 1 << 20
_PLAIN = (pa.string(), pa.large_string(), pa.string_view(), pa.float32(), pa.float64(), pa.date32())
_DAMAGE = (
    pa.ArrowException,
    OSError,
    ValueError,
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
)


class ParquetSource(Source):
    """A file, or a folder of parts as Spark writes. Rows are numbered from 1, through all parts."""

    row_count: int

    def __init__(self, path: Path) -> None:
        self.label = str(path)
        self._files = sorted(path.rglob("[!._]*.parquet")) if path.is_dir() else [path]
        if path.is_dir() and {file.parent for file in self._files} != {path}:
            raise InputError(f"{path} is a folder: put the Parquet parts directly in it.")
        with self._guarded():
            self._schema = pq.read_metadata(self._files[0]).schema.to_arrow_schema()
            self.headers, self.row_count = self._schema.names, 0
            for file in self._files:
                metadata = pq.read_metadata(file)
                self.row_count += metadata.num_rows
                if not metadata.schema.to_arrow_schema().equals(self._schema):
                    raise InputError(
                        f"{file}: its columns or their types differ from those of "
                        f"{self._files[0].name}. Write all the parts alike."
                    )

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{self.label}: the Parquet file is damaged ({first_line(error)}). Export it again."
            ) from None

    def read(
        self, columns: dict[int, Column], rows: int | None, unused: Unused
    ) -> Iterator[pl.DataFrame]:
        names = {self.headers[position]: column for position, column in columns.items()}
        with self._guarded():
            self._check_size(names, whole=rows is None)
            for position in range(len(self.headers)):
                if position not in columns:
                    self._sample(position, unused)
            parts = self._parts(names, rows or 1 << 20)
            yield from parts if rows else [_joined(list(parts))]

    def stream(self, columns: dict[int, Column], rows: int) -> Iterator[Run]:
        names = {self.headers[position]: column for position, column in columns.items()}
        with self._guarded():
            self._check_size(names, whole=True)
            quick = self.row_count > rows and all(map(self._is_plain, names))
            for frame in self._slices(names, rows) if quick else self._parts(names, rows):
                yield frame, frame[ROW][-1] / self.row_count if frame.height else 1.0

    def _is_plain(self, name: str) -> bool:
        """Whether Polars reads this column as Arrow does."""
        kind = self._schema.field(name).type
        if pa.types.is_timestamp(kind):
            stored = {column.path: column for column in pq.read_metadata(self._files[0]).schema}
            return kind.tz in (None, "UTC") and stored[name].physical_type != "INT96"
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        return pa.types.is_integer(kind) or kind in _PLAIN

    def _slices(self, names: dict[str, Column], rows: int) -> Iterator[pl.DataFrame]:
        """Polars uses every core, and reads many distinct names several times as fast as Arrow."""
        done = 0
        for path in self._files:
            metadata = pq.read_metadata(path)
            self._check_cells(metadata, list(names))
            scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
            scan = scan.select(
                pl.nth(self.headers.index(n)).alias(c.name) for n, c in names.items()
            )
            for first, end in pairwise(_cuts(metadata, rows)):
                frame = scan.slice(first, end - first).collect()
                yield numbered(pl.DataFrame(list(map(_clipped, frame))), done)
                done += frame.height

    def _sample(self, position: int, unused: Unused) -> None:
        """Shows the first million cells of an unused column, unless they are huge."""
        name, kind = self.headers[position], self._schema.field(position).type
        if pa.types.is_nested(kind) or pa.types.is_temporal(kind):
            return
        seen = 0
        with suppress(InputError, pa.ArrowException, pl.exceptions.PolarsError):
            for batch in self._batches([name], _SAMPLED_ROWS // 16):
                unused.see(position, _series(batch[0], Column(name)))
                seen += batch.num_rows
                if seen >= _SAMPLED_ROWS or not unused.wants(position):
                    return

    def _parts(self, names: dict[str, Column], rows: int) -> Iterator[pl.DataFrame]:
        if not self.row_count:
            yield numbered(pl.DataFrame(schema={c.name: pl.String for c in names.values()}), 0)
        frames, done, held = [], 0, 0
        for batch in self._batches(list(names), rows):
            frames.append(pl.DataFrame({c.name: _series(batch[n], c) for n, c in names.items()}))
            held += batch.num_rows
            # A batch ends with its row group, which may be tiny.
            if 2 * held >= rows:
                yield numbered(_joined(frames), done)
                frames, done, held = [], done + held, 0
        if frames:
            yield numbered(_joined(frames), done)

    def _batches(self, names: list[str], rows: int) -> Iterator[Any]:
        # As a dictionary, a long name that is repeated a million times is held once.
        options = {"read_dictionary": names, "buffer_size": 1 << 20, "pre_buffer": False}
        options["coerce_int96_timestamp_unit"] = "us"  # Nanoseconds would wrap around after 2262.
        for path in self._files:
            with pq.ParquetFile(path, **options) as file:
                self._check_cells(file.metadata, names)
                instants = _unmarked_instants(file)
                for batch in file.iter_batches(rows, columns=names, use_threads=False):
                    fields = (f.with_type(_UTC) if f.name in instants else f for f in batch.schema)
                    yield batch.cast(pa.schema(fields)) if instants else batch

    def _check_cells(self, metadata: Any, names: list[str]) -> None:
        for group in map(metadata.row_group, range(metadata.num_row_groups)):
            for chunk in map(group.column, range(group.num_columns)):
                unpacked = chunk.total_uncompressed_size
                used = chunk.path_in_schema in names
                if used and unpacked > _WIDEST_VALUE * group.num_rows:
                    check_expansion(self.label, chunk.total_compressed_size, unpacked)

    def _check_size(self, names: dict[str, Column], *, whole: bool) -> None:
        size = sum(file.stat().st_size for file in self._files)
        if whole and self.row_count > max(_ALWAYS_READ, _ROWS_A_BYTE * size):
            check_expansion(self.label, size, 32 * self.row_count)
        for name in names:
            if pa.types.is_nested(self._schema.field(name).type):
                message = f"{self.label}, column {name}: it holds lists or records."
                raise InputError(f"{message} Give one plain value in each cell.")


def _unmarked_instants(file: Any) -> set[str]:
    """Spark's INT96 holds UTC, and does not say so. Arrow's writers put a wall clock there too."""
    if b"ARROW:schema" in (file.metadata.metadata or {}):
        return set()
    return {column.path for column in file.schema if column.physical_type == "INT96"}


def _cuts(metadata: Any, rows: int) -> list[int]:
    """Where runs of about `rows` rows start and end: between row groups, unless those are huge."""
    cuts, end = [0], 0
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        end += group.num_rows
        if end - cuts[-1] > 4 * rows:
            cuts += range(cuts[-1] + 2 * rows, end, 2 * rows)
        if end - cuts[-1] >= rows:
            cuts.append(end)
    return cuts if cuts[-1] == end else [*cuts, end]


def _clipped(cells: pl.Series) -> pl.Series:
    """Leaves enough of a huge text for it to be refused, and makes it cheap to repeat."""
    if cells.dtype == pl.String and (cells.str.len_bytes() > LONGEST_CELL).any():
        return cells.str.head(LONGEST_CELL + 1)
    return cells


def _joined(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """Names are coded in the frames where all were known, and are text in the others."""
    if any(frame.schema != frames[0].schema for frame in frames[1:]):
        frames = [frame.cast({pl.Enum: pl.String, pl.Categorical: pl.String}) for frame in frames]
    return pl.concat(frames)


def _series(array: Any, column: Column) -> pl.Series:
    if not pa.types.is_dictionary(array.type):
        return to_series(array)
    array.dictionary.validate(full=True)
    names = _clipped(to_series(array.dictionary))
    if column.among is not None and names.dtype == pl.String:
        known = as_known(names, column.among)
        names = names if known.null_count() else known
    return names.gather(pl.Series(array.indices))
