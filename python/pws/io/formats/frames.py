"""Data frames as a source: Polars, pandas, Arrow, or a mapping of columns."""

import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl
import pyarrow as pa

from pws.io.formats.source import Source, first_line
from pws.io.parsing.reading import ROW, Origin
from pws.model.columns import Column

_NOT_PLAIN = (TypeError, ValueError, pa.ArrowException, pl.exceptions.PolarsError)
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d):?(\d\d)")


@dataclass(frozen=True)
class Named:
    """A data frame, and what messages should call it."""

    frame: Any
    label: str


class FrameSource(Source):
    """Rows are numbered from 1."""

    row_count: int

    def __init__(self, frame: Any, name: str) -> None:
        label = frame.label if isinstance(frame, Named) else f"the {name} table"
        self.origin = Origin(label, name)
        try:
            self._columns = _columns(frame.frame if isinstance(frame, Named) else frame)
        except _NOT_PLAIN as error:
            problem = (
                f"it is a {type(frame).__name__} that is not a table ({first_line(error)}). Give "
                "a path, or a pandas, Polars or Arrow data frame."
            )
            raise self.origin.error("wrong_type", problem) from None
        self.headers = [header for header, _ in self._columns]
        self.row_count = self.expected_rows = len(self._columns[0][1]) if self._columns else 0

    def _runs(self, columns: dict[int, Column], rows: int | None) -> Iterator[pl.DataFrame]:
        frame = pl.DataFrame({c.name: as_series(self._columns[p][1]) for p, c in columns.items()})
        step = rows or max(self.row_count, 1)
        for start in range(0, max(self.row_count, 1), step):
            yield numbered(frame.slice(start, step), start)


def numbered(frame: pl.DataFrame, before: int) -> pl.DataFrame:
    """Adds `ROW` to rows that have `before` others ahead of them."""
    end = before + frame.height + 1
    kind = pl.UInt32 if end < 2**32 else pl.Int64
    return frame.with_columns(pl.int_range(before + 1, end, dtype=kind).alias(ROW))


def _columns(frame: Any) -> list[tuple[str, Any]]:
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        named = [name for name in frame.index.names if name and name not in frame.columns]
        frame = frame.reset_index(named) if named else frame
        return [(str(header), column) for header, column in frame.items()]
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, Mapping):
        frame = pl.DataFrame({name: _listed(cells) for name, cells in frame.items()}, strict=False)
    if isinstance(frame, pl.DataFrame):
        return [(column.name, column) for column in frame]
    if not hasattr(frame, "__arrow_c_stream__"):
        raise TypeError("it has no named columns")
    table = pa.table(frame)
    return list(zip(table.column_names, table.columns, strict=True))


def _listed(cells: Any) -> Any:
    """A mapping's column, in a form that Polars takes without changing any value."""
    if isinstance(cells, pa.Array | pa.ChunkedArray) or hasattr(cells, "iloc"):
        return as_series(cells)
    # Polars would move these to UTC, and so perhaps to another day.
    if isinstance(cells, list | tuple) and any(getattr(c, "tzinfo", None) for c in cells[:1000]):
        return [cell if cell is None else str(cell) for cell in cells]
    return cells


def as_series(column: Any) -> pl.Series:
    """A column of any library. One that cannot be converted has the type Object, and no values."""
    if isinstance(column, pl.Series):
        return column
    try:
        return to_series(_from_pandas(column) if hasattr(column, "iloc") else column)
    except _NOT_PLAIN:
        return pl.Series([None] * len(column), dtype=pl.Object)


def _from_pandas(column: Any) -> Any:
    if column.dtype == object and isinstance(next(iter(column.dropna()), None), Decimal):
        with suppress(*_NOT_PLAIN):
            return pa.array(column, from_pandas=True)
    # A pandas column of objects may mix numbers, dates and text; as text they all parse.
    if column.dtype == object or str(column.dtype).startswith(("period", "Sparse")):
        column = column.astype("string")
    return pa.array(column, from_pandas=True)


def to_series(array: Any) -> pl.Series:
    """An Arrow array or a chunked one, even of a type that Polars does not know."""
    array = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        stored = pa.chunked_array([chunk.storage for chunk in array.chunks], kind.storage_type)
        if kind.extension_name == "arrow.uuid":
            cells = stored.to_pylist()
            return pl.Series([c and str(uuid.UUID(bytes=c)) for c in cells], dtype=pl.String)
        return to_series(stored)
    if pa.types.is_dictionary(kind) and pa.types.is_timestamp(kind.value_type):
        return to_series(array.cast(kind.value_type))
    if pa.types.is_timestamp(kind) and (offset := _OFFSET.fullmatch(kind.tz or "")):
        return _with_offset(array, *offset.groups())
    if pa.types.is_decimal256(kind):
        return pl.Series(array.cast(pa.float64()))
    if pa.types.is_interval(kind):
        return pl.Series([_interval_text(cell) for cell in array.to_pylist()], dtype=pl.String)
    return pl.Series(array)


def _with_offset(array: Any, sign: str, hours: str, minutes: str) -> pl.Series:
    """Polars has zones for whole hours only, so other offsets go on as text."""
    ahead = int(f"{sign}1") * (60 * int(hours) + int(minutes))
    utc = pl.Series(array.cast(pa.timestamp(array.type.unit, "UTC")))
    if ahead % 60 == 0 and -12 * 60 <= ahead <= 14 * 60:
        return utc.dt.convert_time_zone(f"Etc/GMT{-ahead // 60:+}")  # Their sign is reversed.
    clock = utc.dt.replace_time_zone(None).dt.offset_by(f"{ahead}m")
    return clock.cast(pl.String) + f"{sign}{hours}:{minutes}"


def _interval_text(span: Any) -> str | None:
    """Whole days read as a number, and any other span is refused where a number is wanted."""
    if span is None:
        return None
    if span.months or span.nanoseconds:
        return f"{span.months} months {span.days} days {span.nanoseconds / 1e9:g} seconds"
    return f"{span.days} days"
