"""Tells which of the columns that nobody asked for hold numbers, from a sample of their cells."""

import re
from collections.abc import Sequence

import polars as pl

from pws.io.parsing.headers import key
from pws.io.parsing.numbers import BLANKS, numbers_among

_SAMPLE = 100
_LONGEST_NUMBER = 40
_DASHES = ("-", "–", "—")
_ROW_LABELS = re.compile(r"index|unnamed0|indexlevel\d+")


class Unused:
    """Some distinct cells of each unused column, by its position."""

    def __init__(self) -> None:
        self._samples: dict[int, set[str]] = {}

    def wants(self, position: int) -> bool:
        """Whether more of the column's cells could change the verdict."""
        return len(self._samples.get(position, ())) < _SAMPLE

    def see(self, position: int, cells: pl.Series) -> None:
        """Takes a run of the column's cells."""
        kind = cells.dtype
        if not self.wants(position) or cells.null_count() == len(cells):
            return
        if not (kind.is_numeric() or kind in (pl.String, pl.Categorical, pl.Enum)):
            return
        cells = cells.drop_nulls()
        distinct = cells.head(10 * _SAMPLE).unique(maintain_order=True)
        if len(distinct) < _SAMPLE:  # A column may say "none" for pages before its first number.
            distinct = cells.unique(maintain_order=True)
        found = distinct.head(_SAMPLE).cast(pl.String).to_list()
        self._samples.setdefault(position, set()).update(cell[:_LONGEST_NUMBER] for cell in found)

    def with_numbers(self, headers: Sequence[str]) -> list[str]:
        """The headers of the columns in which at least half of the distinct values are numbers."""
        samples = {
            position: {cell for cell in cells if cell.strip().lower() not in (*BLANKS, *_DASHES)}
            for position, cells in sorted(self._samples.items())
            if not _labels_rows(position, headers[position])
        }
        if not any(samples.values()):
            return []
        numbers = numbers_among(set().union(*samples.values()))
        return [
            headers[position] or f"column {position + 1}"
            for position, cells in samples.items()
            if cells and 2 * len(cells & numbers) >= len(cells)
        ]


def _labels_rows(position: int, header: str) -> bool:
    """pandas and R save their row numbers beside the data."""
    return bool(_ROW_LABELS.fullmatch(key(header))) or (position == 0 and not header)
