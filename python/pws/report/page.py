"""What a page says. The template and the scripts decide how it looks."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, runtime_checkable

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from pws.model import Scenario
from pws.model.checks import Floats

MOST_ROWS = 2500
"""Of a table of items. The renderer keeps fewer if the file would be too large."""

_MOST_BULLETS = 50
_MOST_LETTERS = 600

Kind = Literal[
    "item",
    "text",
    "label",  # Text that may take several lines.
    "note",  # A sentence, which stands under its row. It is the last column.
    "count",
    "signed",
    "units",  # A count that may have a fraction.
    "amount",
    "money",  # To the cent, as on an order.
    "percent",
    "change",  # A percentage whose nearness to 0 or 100 is of no interest.
]

_KINDS: dict[Kind, tuple[str, ...]] = {
    "item": ("Item",),
    "note": ("Reason", "Note"),
    "money": ("Value", "Cost", "Extra cost"),
    "percent": ("Share", "Fill rate", "Short fill rate", "Long fill rate", "Days out of stock"),
    "change": ("Above bound", "Saved on textbook", "Bias", "Error"),
    "count": ("Days of cover", "Your level", "Without it", "Before", "Now"),
    "signed": ("Change",),
    "units": ("Units",),
}
"""By their headings, the columns whose type does not tell their kind."""

Style = Literal["line", "area", "bar", "stack", "dashed", "point", "low", "high"]
Details = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Answer:
    """A headline figure."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Series:
    """One line, area or set of bars. Areas and "stack" bars pile up.

    A "low" and then a "high" make a range around the series before them.
    """

    name: str
    x: Sequence[Any]
    y: Sequence[float | None]
    style: Style = "line"


@dataclass(frozen=True)
class Chart:
    """`shaded` holds ranges of x."""

    title: str
    series: Sequence[Series]
    x_title: str
    y_title: str
    x_kind: Literal["linear", "date", "category", "percent"] = "linear"
    y_kind: Literal["linear", "percent"] = "linear"
    shaded: Sequence[Sequence[Any]] = ()
    note: str = ""


@dataclass(frozen=True)
class Listing:
    """Rows with the most important first, so that a long table can be cut from its end.

    Attributes:
        total: How many rows there are in all, for a table that may be cut and can be searched.
        kept: Which rows a cut table holds, in words.
        sort: The column by which the rows are shown at first, falling.
        wide: Whether it takes the page's width, and so has no table beside it.
    """

    columns: Sequence[tuple[str, Kind]]
    rows: Sequence[Sequence[Any]]
    title: str = ""
    text: str = ""
    total: int | None = None
    kept: str = ""
    sort: int | None = None
    wide: bool = False


@dataclass(frozen=True)
class Section:
    """A heading, a few sentences, any figures and bullets, and then charts and tables."""

    title: str
    text: str = ""
    charts: Sequence[Chart] = ()
    tables: Sequence[Listing] = ()
    answers: Sequence[Answer] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """`details` holds what opens from an item's name, the most important item first."""

    title: str
    subtitle: str
    answers: Sequence[Answer]
    sections: Sequence[Section]
    details: Details = field(default_factory=dict)


@runtime_checkable
class Paged(Protocol):
    """A result that lays out its own page, as a study does."""

    def _page(self) -> Page: ...


def figures(values: ArrayLike, digits: int = 6) -> list[Any]:
    """Numbers that are short in JSON. Whole ones stay exact, and NaN becomes None."""
    array = np.asarray(values)
    if array.dtype.kind in "iu":
        return list(array.tolist())
    array = array.astype(np.float64)
    with np.errstate(all="ignore"):
        # Powers of ten are exact up to 1e22, and so the quotient prints with no more digits.
        scale = 10 ** (digits - 1 - np.floor(np.log10(np.abs(array)))).clip(0, 22)
        short = np.rint(array * scale) / scale
    cells = short.astype(object)
    whole = (short == np.rint(short)) & (np.abs(short) < 1e15)
    cells[whole] = short[whole].astype(np.int64)
    cells[~np.isfinite(short)] = None
    return list(cells.tolist())


def piled(
    names: Sequence[str], x: Sequence[Any], values: Floats, style: Style, most: int
) -> list[Series]:
    """A series for each row of `values`, the largest first. Past `most`, the rest share one."""
    order = np.argsort(-values.sum(axis=1), kind="stable")
    shown = order if len(order) <= most else order[: most - 1]
    rows = [(names[row], values[row]) for row in shown]
    if len(rest := order[len(shown) :]):
        rows.append((f"{len(rest):,} others", values[rest].sum(axis=0)))
    return [Series(name, x, figures(row, 4), style) for name, row in rows]


def rows_of(*columns: Iterable[Any]) -> list[list[Any]]:
    """Columns of text or numbers, as rows."""
    cells = [figures(c) if isinstance(c, np.ndarray) else c for c in columns]
    return [list(row) for row in zip(*cells, strict=True)]


def table_of(rows: pl.DataFrame, title: str = "", text: str = "", **more: Any) -> Listing:
    """A frame's first rows under its columns' names, without the columns that are empty.

    `more` has fields of `Listing`. A table that says which rows are `kept` may be cut.
    """
    columns, cells = [], []
    for column in rows.head(MOST_ROWS):
        usual: Kind = "count" if column.dtype.is_integer() else "amount"
        heading, values = column.name.partition(" (")[0], column.to_list()
        kinds = (kind for kind, headings in _KINDS.items() if heading in headings)
        kind = next(kinds, usual if column.dtype.is_numeric() else "text")
        if kind in ("text", "note"):
            values = [None if value is None else clipped(str(value)) for value in values]
        elif column.dtype.is_float():
            values = figures(column, 15 if kind in ("money", "units") else 6)
        if any(value not in (None, "") for value in values):
            columns.append((column.name, kind))
            cells.append(values)
    whole: dict[str, Any] = {"total": len(rows), "wide": True} if "kept" in more else {}
    return Listing(columns, rows_of(*cells), title, text, **whole | more)


def clipped(text: str) -> str:
    """Free text, cut to a length that keeps the file small."""
    return text if len(text) <= _MOST_LETTERS else text[: _MOST_LETTERS - 1] + "…"


def bullets(texts: Sequence[str]) -> list[str]:
    """As many as anyone would read, and how many more there are."""
    more = len(texts) - _MOST_BULLETS
    return [*map(clipped, texts[:_MOST_BULLETS]), *[f"And {more:,} more."] * (more > 0)]


def money(value: float) -> str:
    """To the cent, as on an order."""
    return f"{value:z,.2f}"


def amount(value: float) -> str:
    """Money or units, without false precision."""
    return f"{value:z,.0f}" if abs(value) >= 100 or value == 0 else f"{value:z.2f}"


def days_as_shown(scenario: Scenario, days: ArrayLike) -> list[Any]:
    """ISO dates where the scenario has dates, and otherwise the days' numbers."""
    start, numbers = scenario.demand.start_date, np.asarray(days, np.int64)
    return list(
        (numbers if start is None else (np.datetime64(start) + numbers).astype(str)).tolist()
    )


def over_days(scenario: Scenario, title: str, series: Sequence[Series], y_title: str) -> Chart:
    """A chart whose x comes from `days_as_shown`."""
    if scenario.demand.start_date is None:
        return Chart(title, series, "Day", y_title)
    return Chart(title, series, "", y_title, "date")


def day_in_words(scenario: Scenario, day: int, *, weekday: bool = False) -> str:
    """'2027-01-04', 'Monday 2027-01-04' or 'day 0'."""
    (shown,) = days_as_shown(scenario, [day])
    if not isinstance(shown, str):
        return f"day {shown}"
    return f"{datetime.date.fromisoformat(shown):%A} {shown}" if weekday else shown


def cells_as_text(table: Listing) -> list[list[str]]:
    """A table's headings and rows, for a terminal."""

    def text(value: Any, kind: Kind) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        if kind == "percent" and (0 < value < 0.0005 or 0.999 < value < 1):
            return f"{value:.3%}"
        if kind in ("percent", "change"):
            return f"{value:z.1%}"
        return f"{value:,.0f}" if kind == "count" else amount(value)

    headings, kinds = zip(*table.columns, strict=True)
    return [list(headings), *(list(map(text, row, kinds)) for row in table.rows)]
