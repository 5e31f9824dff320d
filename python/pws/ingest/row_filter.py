"""The rows of any table while they are cleaned. No row or unit leaves but under a reason."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Table
from pws.model import InputError
from pws.model.issues import Issue, Message, Severity
from pws.model.stored import Stored

REASON = "_reason"
"""The column with the number of each row's reason for being left out, or 0 while it is kept."""
SOURCE = "_source"
"""The column with the position of each row's table, if the rows come from several."""
KEPT = pl.col(REASON) == 0

Rows = pl.Expr | pl.Series
"""Marks some rows. A null marks none."""
Finder = Callable[[pl.DataFrame], pl.Series]


@dataclass(frozen=True)
class Dropped(Stored):
    """The lines that are left out for one reason, and the units on them."""

    reason: str
    lines: int
    units: float


@dataclass(frozen=True)
class Step(Stored):
    """Units that were added to those read or, below zero, taken off. `lines` may be unknown."""

    reason: str
    lines: int | None
    units: float


def are_many(count: int, among: int, share: float = 0.05) -> bool:
    """Whether so many rows or items are in doubt that the cause must lie with the whole file."""
    return count > max(3, share * among) or 2 * count > among


def categorical(cells: pl.Series) -> pl.Series:
    """Cells as text, numbered in categories that no other column shares."""
    return cells.cast(pl.String).cast(pl.Categorical(pl.Categories.random()))


class RowFilter:
    """The rows of some `tables`, each kept or left out, with the account of their units.

    A row that is left out stays in `frame`, where `KEPT` does not hold for it. For each of the
    `quantities`, `read` and the `steps`, less what is `dropped`, come to the units on the kept
    rows. Unless `signed`, units count whatever their sign, as those of orders and returns do.
    A column that the tables lack reads as blank. `notes` has what the summary should say.
    """

    def __init__(
        self,
        frame: pl.DataFrame,
        tables: Sequence[Table],
        quantities: Sequence[str],
        *,
        signed: bool = True,
    ) -> None:
        self.frame = frame.with_columns(pl.lit(0, pl.UInt8).alias(REASON))
        self.tables, self._signed = list(tables), signed
        self.read = {name: self.total(name) for name in quantities}
        self.steps: dict[str, list[Step]] = {name: [] for name in quantities}
        self.reasons: list[str] = []
        self.notes: list[str] = []
        self._texts: dict[pl.DataType, pl.Series] = {}

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __len__(self) -> int:
        return self.frame.height

    @property
    def label(self) -> str:
        """The tables as messages name them."""
        return " and ".join(dict.fromkeys(table.label for table in self.tables))

    def column(self, name: str, default: Any = None, kind: Any = pl.Float64) -> pl.Expr:
        """A column, with the default in its blank cells."""
        blank = pl.lit(default, kind)
        if name not in self:
            return blank.alias(name)
        return pl.col(name) if default is None else pl.coalesce(name, blank)

    def text(self, column: str) -> pl.Expr:
        """A column as plain text."""
        return self.column(column).cast(pl.String)

    def given(self, *columns: str) -> pl.Expr:
        """Marks the rows that have a value in any of these columns."""
        return pl.any_horizontal(self.column(name).is_not_null() for name in columns)

    def texts(self, column: str) -> pl.Series:
        """A column's distinct texts. If it is Categorical, they are all its categories in order."""
        kind: Any = self.frame.schema.get(column)
        if not isinstance(kind, pl.Categorical):
            cells = self.frame.get_column(column, default=pl.Series(column, dtype=pl.String))
            return cells.drop_nulls().unique(maintain_order=True)
        if kind not in self._texts:
            self._texts[kind] = kind.categories.to_series()
        return self._texts[kind].alias(column)

    def by_text(self, columns: Sequence[str], find: pl.Expr | Finder) -> pl.Expr:
        """A value for each row, which `find` gives for the distinct cells of these columns."""
        cells = self.frame.select(name for name in columns if name in self)
        numbered = cells.width == 1 and isinstance(cells.dtypes[0], pl.Categorical)
        if numbered:
            distinct = self.texts(cells.columns[0]).extend_constant(None, 1).to_frame()
        else:
            distinct = cells.unique() if cells.width else pl.DataFrame({REASON: [0]})
        absent = (pl.lit(None, pl.String).alias(name) for name in columns if name not in self)
        texts = distinct.cast({pl.Categorical: pl.String}).with_columns(absent)
        values = texts.select(find).to_series() if isinstance(find, pl.Expr) else find(texts)
        if values.n_unique() <= 1:
            return pl.lit(values.first(), values.dtype)
        if numbered:  # A look-up by number needs far less time and memory than a join.
            numbers = pl.col(cells.columns[0]).to_physical()
            return pl.lit(values).gather(numbers.fill_null(len(values) - 1))
        known = distinct.with_columns(_found=values)
        found = cells.join(known, cells.columns, "left", nulls_equal=True, maintain_order="left")
        return pl.lit(found["_found"].rechunk())

    def having(self, column: str, wanted: Collection[str]) -> pl.Expr:
        """Marks the rows whose text is among those wanted."""
        if not len(wanted):
            return pl.lit(False)
        texts = pl.Series(list(wanted), dtype=pl.String).implode()
        return self.by_text([column], pl.col(column).is_in(texts).fill_null(False))

    def matching(self, column: str, pattern: str) -> pl.Expr:
        """Marks the rows whose text holds a match for a regular expression."""
        texts = self.texts(column)
        return self.having(column, texts.filter(texts.str.contains(pattern)).to_list())

    def add(self, **columns: Any) -> None:
        """Adds or replaces columns. A quantity is changed only through `change`."""
        self.frame = self.frame.with_columns(**columns)

    def remove(self, *columns: str) -> None:
        """Frees these columns."""
        self.frame = self.frame.drop(columns, strict=False)

    def mark(self, rows: Rows) -> pl.Series:
        """True or false for every row."""
        marks = self.frame.select(REASON, marks=pl.lit(True) & rows)["marks"]
        return marks.fill_null(False) if marks.has_nulls() else marks

    def total(self, quantity: str, rows: Rows | None = None) -> float:
        """The units on these rows, or on all."""
        frame = self.frame.lazy() if rows is None else self.frame.lazy().filter(rows)
        return float(frame.select(self._units(quantity).sum()).collect().item())

    def drop(self, rows: Rows, reason: str) -> pl.Series:
        """Leaves rows out, each under the first reason that fits it. Marks those newly left out."""
        if (new := self.mark(rows)).any() and (new := self.mark(KEPT & new)).any():
            self.reasons += [reason] * (reason not in self.reasons)
            number = pl.lit(self.reasons.index(reason) + 1, pl.UInt8)
            self.add(**{REASON: pl.when(new).then(number).otherwise(REASON)})
        return new

    def change(self, rows: Rows, reason: str, **quantities: pl.Expr) -> None:
        """Gives the kept ones of these rows other units, as a step of each quantity's account."""
        if not (marked := self.mark(KEPT & rows)).any():
            return
        before = {name: self.total(name, marked) for name in quantities}
        self.add(**{n: pl.when(marked).then(new).otherwise(n) for n, new in quantities.items()})
        for name in quantities:
            units = self.total(name, marked) - before[name]
            self.steps[name].append(Step(reason, int(marked.sum()), units))

    def take_apart(self, parts: pl.DataFrame, reasons: tuple[str, str]) -> None:
        """Puts rows for its parts in place of each kept row of a bundle.

        The first column of `parts` names the bundle, `count` multiplies the quantities, and the
        others replace the row's own. The `reasons` are for the bundles, and for their parts.
        """
        key, *own = parts.drop("count").columns
        bundles = self.mark(KEPT & self.having(key, parts[key].to_list()))
        if not bundles.any():
            return
        added = self.frame.filter(bundles).drop(own, strict=False)
        added = added.join(parts.cast({key: added[key].dtype}), key, maintain_order="left_right")
        added = added.with_columns(pl.col(*self.read) * pl.col("count")).drop("count")
        self.change(bundles, reasons[0], **dict.fromkeys(self.read, pl.lit(0.0)))
        for name, steps in self.steps.items():
            steps.append(Step(reasons[1], len(added), added.select(self._units(name).sum()).item()))
        self.frame = pl.concat([self.frame.filter(~bundles), added], how="diagonal", rechunk=True)

    def dropped(self, quantity: str) -> list[Dropped]:
        """The lines and units that are left out for each reason."""
        out = self.frame.lazy().filter(~KEPT).group_by(REASON)
        sums = out.agg(pl.len(), self._units(quantity).sum()).sort(REASON).collect()
        return [Dropped(self.reasons[k - 1], lines, units) for k, lines, units in sums.rows()]

    def first(self, rows: Rows) -> dict[str, Any]:
        """The first of these rows."""
        return self.frame.row(self.mark(rows).arg_max() or 0, named=True)

    def issue(self, code: str, problem: str, severity: Severity = "error", **place: Any) -> Issue:
        """`place` has keywords of `Issue`, but its `row` is one of `frame`."""
        row = place.pop("row", None) or {}
        table: Table = self.tables[row.get(SOURCE, 0)]
        return table.issue(code, problem, severity, row=row.get(ROW), **place)

    def error(self, code: str, problem: str, *values: Any, **place: Any) -> InputError:
        """An error to raise. With `values`, the problem is a template, as for `Message`."""
        message = Message(problem, *values) if values else problem
        return InputError(self.issue(code, message, **place))

    def _units(self, quantity: str) -> pl.Expr:
        return pl.col(quantity) if self._signed else pl.col(quantity).abs()
