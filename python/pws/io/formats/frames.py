"""Data frames as a source: Polars, pandas, Arrow, or a mapping of columns."""

import datetime
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from pws.io.formats.source import Source, guarded
from pws.io.parsing.reading import ROW, Origin, is_zone
from pws.model.columns import Column

ODD_OFFSET = r"[+-]\d\d:?(?:15|30|45)|(?:UTC|GMT)[+-]\d\d:\d\d"
"""Polars takes an offset for a time zone only if it is bare, and of whole hours."""
_PLAIN = (int, float, Decimal, bool, bytes, datetime.date)


@dataclass(frozen=True)
class Named:
    """A data frame, and what messages should call it."""

    frame: Any
    label: str


class FrameSource(Source):
    """Rows are numbered from 1."""

    def __init__(self, frame: Any, name: str) -> None:
        given = frame if isinstance(frame, Named) else Named(frame, f"the {name} table")
        self.origin = Origin(given.label, name)
        problem = (
            f"it is a {type(given.frame).__name__} that is not a table ({{}}). Give a path, or a "
            "pandas, Polars or Arrow data frame."
        )
        with guarded(self.origin, problem, "wrong_type"):
            self._columns = _list_columns(given.frame)
        self.headers = [str(header) for header, _ in self._columns]
        self.expected_rows = len(self._columns[0][1]) if self._columns else 0

    def _runs(self, columns: dict[int, Column], rows: int | None) -> Iterator[pl.DataFrame]:
        frame = pl.DataFrame({c.name: as_series(self._columns[p][1]) for p, c in columns.items()})
        frame = frame.with_row_index(ROW, 1)
        yield from frame.iter_slices(rows) if rows and frame.height else [frame]


def _list_columns(frame: Any) -> list[tuple[Any, Any]]:
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        named = [name for name in frame.index.names if name and name not in frame.columns]
        return list((frame.reset_index(named) if named else frame).items())
    if hasattr(frame, "column_names"):
        return list(zip(frame.column_names, frame.columns, strict=True))
    if isinstance(frame, Mapping):
        frame = {name: _keep_values(cells) for name, cells in frame.items()}
    elif isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    elif not hasattr(frame, "__arrow_c_stream__"):
        raise TypeError("it has no named columns")
    return [(column.name, column) for column in pl.DataFrame(frame, strict=False)]


def _keep_values(cells: Any) -> Any:
    """A mapping's column, in a form that Polars takes without changing any value."""
    if hasattr(cells, "null_count") or hasattr(cells, "iloc"):
        return as_series(cells)
    # Polars would move these to UTC, and so perhaps to another day.
    if isinstance(cells, list | tuple) and any(getattr(c, "tzinfo", None) for c in cells[:1000]):
        return [cell if cell is None else str(cell) for cell in cells]
    return cells


def as_series(column: Any) -> pl.Series:
    """A column of any library. One that cannot be converted becomes lists, which are refused."""
    with suppress(TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):
        given = _from_pandas(column) if hasattr(column, "iloc") else column
        kind = getattr(given, "type", None)  # Arrow has some types that Polars lacks.
        if re.fullmatch(ODD_OFFSET, getattr(kind, "tz", None) or ""):
            return pl.Series([time and time.isoformat() for time in given.to_pylist()])
        cells = pl.Series(given.cast("double") if "decimal256" in str(kind) else given)
        if not isinstance(cells.dtype, pl.BaseExtension):
            return cells
        if "pandas" not in cells.dtype.ext_name():  # Its periods are stored as bare counts.
            return cells.ext.storage()
    return pl.Series([None] * len(column), dtype=pl.List(pl.Null))


def _from_pandas(column: Any) -> Any:
    """Polars' own conversion needs pyarrow, and refuses a column that mixes numbers and text."""
    kind = column.dtype
    if hasattr(kind, "pyarrow_dtype"):
        return column.array.__arrow_array__()
    if is_zone(zone := str(getattr(kind, "tz", ""))):
        utc = _from_pandas(column.dt.tz_convert(None)).dt.replace_time_zone("UTC")
        return utc.dt.convert_time_zone(zone)
    if type(kind).__module__.startswith("numpy") and kind.kind in "biufmM":
        cells = column.to_numpy()
        return pl.Series(cells.astype("M8[us]") if kind.kind == "M" else cells, nan_to_null=True)
    codes, distinct = column.factorize()
    values = distinct.tolist()
    if str(kind) == "category":
        found = as_series(distinct.astype(kind.categories.dtype).to_series())
    elif set(map(type, values)) in [{plain} for plain in _PLAIN]:
        found = pl.Series(values)
    else:
        found = pl.Series(list(map(str, values)), dtype=pl.String)
    return found.gather(pl.Series(codes).replace(-1, None))
