"""What a study returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.model.result import Columns, Labels, Result
from pws.model.stored import Stored
from pws.report.page import Answer, Chart, Kind, Listing, Page, Section, Series, figures, rows_of

Row = dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """A table, for `pws.to_frame`, and a chart, for `pws.write_report`.

    Attributes:
        name: As `pws study` takes it.
        basis: The items and the policy, in words.
        table: Each column by its name. Money is for a year, or for the average stock.
        items: A second table, with a row for each item, from the study that has one.
    """

    name: str
    basis: str
    table: Mapping[str, NDArray[Any]]
    _layout: "StudyLayout"
    items: Mapping[str, NDArray[Any]] | None = None

    def __post_init__(self) -> None:
        for column in (*self.table.values(), *(self.items or {}).values()):
            column.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.__post_init__()

    def _columns(self) -> Columns:
        return {
            name: Labels(np.arange(len(values)), values.tolist())
            if values.dtype.kind == "U"
            else values
            for name, values in self.table.items()
        }

    def _shown(self) -> Listing:
        """The columns for a reader, less those that are empty."""
        shown = {
            name: heading
            for name, heading in self._layout.headings.items()
            if heading[1] == "text" or not np.isnan(self.table[name]).all()
        }
        cells = (
            self.table[n].tolist() if h[1] == "text" else self.table[n] for n, h in shown.items()
        )
        return Listing(list(shown.values()), rows_of(*cells))

    def _page(self) -> Page:
        layout = self._layout
        tables = [replace(self._shown(), wide=bool(layout.listings)), *layout.listings]
        section = Section("Results", layout.text, layout.charts, tables)
        return Page(layout.title, self.basis, layout.answers, [section])


@dataclass(frozen=True)
class StudyLayout(Stored):
    """How a study is shown. `headings` picks the columns that a reader sees."""

    title: str
    text: str
    answers: Sequence[Answer]
    charts: Sequence[Chart]
    headings: Mapping[str, tuple[str, Kind]]
    listings: Sequence[Listing] = ()


def columns_of(rows: Sequence[Row]) -> dict[str, NDArray[Any]]:
    """Rows with the same keys, as columns."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def series_of(name: str, rows: Sequence[Row], x: str, y: str, style: Any = "line") -> Series:
    """One column against another."""
    return Series(name, [row[x] for row in rows], figures([row[y] for row in rows]), style)


def change(new: float, old: float) -> float:
    """From `old` to `new`, as a fraction; NaN from nothing."""
    return new / old - 1 if old > 0 else np.nan


def percent(fraction: float, pattern: str = "+z.1%") -> str:
    """A fraction in words, which may be NaN."""
    return "n/a" if np.isnan(fraction) else format(fraction, pattern)
