"""Data frames as a source: Polars, pandas, Arrow, or a mapping of columns."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import polars as pl

from pws.model import InputError
from pws.model.columns import Column
from pws.tables.formats.source import Source, first_line
from pws.tables.parsing.reading import ROW
from pws.tables.parsing.unused import Unused

_NOT_PLAIN = (TypeError, ValueError, NotImplementedError, pl.exceptions.PolarsError)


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
        except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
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
        frame = pl.DataFrame({c.name: _series(self._columns[p][1]) for p, c in columns.items()})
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
    elif hasattr(frame, "__arrow_c_stream__") or isinstance(frame, Mapping):
        frame = frame if isinstance(frame, pl.DataFrame) else pl.DataFrame(frame, strict=False)
    else:
        raise TypeError("it has no named columns")
    return [(column.name, column) for column in frame]


def _series(column: Any) -> pl.Series:
    if isinstance(column, pl.Series):
        return column
    # A pandas column of objects may mix numbers, dates and text; as text they all parse.
    if column.dtype == object or str(column.dtype).startswith(("period", "Sparse")):
        column = column.astype("string")
    return pl.Series(pl.from_pandas(column))
