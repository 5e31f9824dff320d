"""Data frames as a source: Polars, pandas, Arrow, or a mapping of columns."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl
import pyarrow as pa

from pws.io.formats.arrow import to_series
from pws.io.formats.source import Source, first_line
from pws.io.parsing.reading import ROW
from pws.io.parsing.unused import Unused
from pws.model import InputError
from pws.model.columns import Column
from pws.model.wording import quoted

_NOT_PLAIN = (TypeError, ValueError, pa.ArrowException, pl.exceptions.PolarsError)


@dataclass(frozen=True)
class Named:
    """A data frame, and what messages should call it."""

    frame: Any
    label: str


class FrameSource(Source):
    """Rows are numbered from 1."""

    row_count: int

    def __init__(self, frame: Any, name: str) -> None:
        self.label = f"the {name} table"
        if isinstance(frame, Named):
            frame, self.label = frame.frame, frame.label
        try:
            self._columns = _columns(frame)
        except _NOT_PLAIN as error:
            raise InputError(
                f"{name} is a {type(frame).__name__} that is not a table ({first_line(error)}): "
                "give a path, or a pandas, Polars or Arrow data frame."
            ) from None
        self.headers = [header for header, _ in self._columns]
        self.row_count = len(self._columns[0][1]) if self._columns else 0

    def read(
        self, columns: dict[int, Column], rows: int | None, unused: Unused
    ) -> Iterator[pl.DataFrame]:
        for position, (_, cells) in enumerate(self._columns):
            if position not in columns:
                with suppress(*_NOT_PLAIN):
                    unused.see(position, _series(cells))
        frame = pl.DataFrame({column.name: self._used(p) for p, column in columns.items()})
        step = rows or max(self.row_count, 1)
        for start in range(0, max(self.row_count, 1), step):
            yield numbered(frame.slice(start, step), start)

    def _used(self, position: int) -> pl.Series:
        header, cells = self._columns[position]
        try:
            return _series(cells)
        except _NOT_PLAIN as error:
            raise InputError(
                f"{self.label}, column {quoted(header)}: its type cannot be read "
                f"({first_line(error)}). Give text, numbers or dates."
            ) from None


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
        return _series(cells)
    # Polars would move these to UTC, and so perhaps to another day.
    if isinstance(cells, list | tuple) and any(getattr(c, "tzinfo", None) for c in cells[:1000]):
        return [cell if cell is None else str(cell) for cell in cells]
    return cells


def _series(column: Any) -> pl.Series:
    if isinstance(column, pl.Series):
        return column
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return to_series(column)
    if column.dtype == object and isinstance(next(iter(column.dropna()), None), Decimal):
        with suppress(*_NOT_PLAIN):
            return to_series(pa.array(column, from_pandas=True))
    # A pandas column of objects may mix numbers, dates and text; as text they all parse.
    if column.dtype == object or str(column.dtype).startswith(("period", "Sparse")):
        column = column.astype("string")
    return to_series(pa.array(column, from_pandas=True))
