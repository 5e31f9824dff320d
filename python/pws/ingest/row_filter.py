"""The rows of a table while they are cleaned. No row or unit leaves but under a reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Table
from pws.model.issues import Issue, Message, Severity
from pws.model.stored import Stored
from pws.model.wording import quoted

REASON = "_reason"
"""The column with the number of each row's reason for being left out, or 0 while it is kept."""
SOURCE = "_source"
"""The column with the position of each row's table, if the rows come from several."""
KEPT = pl.col(REASON) == 0

Rows = pl.Expr | pl.Series
"""Marks some rows. A null marks none."""

_DOUBT, _DOUBTED_VALUE = "_doubt", "_doubted_value"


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


class RowFilter:
    """A table's rows, each of them kept, left out or in doubt, with the account of their units.

    A row that is left out stays in `frame`, where `KEPT` does not hold for it. For each quantity,
    `read` and the `steps`, less what is `dropped`, come to the units on the kept rows.

    Args:
        tables: Where the rows come from, for the places in messages.
        quantities: The columns that hold units. Change them only through `change`.
        signed: False to count a row's units whatever their sign, as for orders and returns.

    Attributes:
        reasons: Why rows were left out, in the order met. The column REASON counts them from 1.
        notes: What the summary should say of how the table was read.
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
        self._doubts: list[tuple[str, str, str]] = []

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __len__(self) -> int:
        return self.frame.height

    def column(self, name: str, default: Any = None, kind: Any = pl.Float64) -> pl.Expr:
        """A column that the table may lack, with the default in its blank cells."""
        blank = pl.lit(default, kind)
        if name not in self:
            return blank.alias(name)
        return pl.col(name) if default is None else pl.coalesce(name, blank)

    def add(self, **columns: Any) -> None:
        """Adds or replaces columns."""
        self.frame = self.frame.with_columns(**columns)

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
        new = self.mark(KEPT & rows)
        if new.any():
            if reason not in self.reasons:
                self.reasons.append(reason)
            number = pl.lit(self.reasons.index(reason) + 1, pl.UInt8)
            self.add(**{REASON: pl.when(new).then(number).otherwise(REASON)})
        return new

    def change(self, rows: Rows, reason: str, **quantities: pl.Expr) -> None:
        """Gives the kept ones of these rows other units, as a step of each quantity's account."""
        marked = self.mark(KEPT & rows)
        if not marked.any():
            return
        before = {name: self.total(name, marked) for name in quantities}
        self.add(**{n: pl.when(marked).then(new).otherwise(n) for n, new in quantities.items()})
        for name in quantities:
            units = self.total(name, marked) - before[name]
            self.steps[name].append(Step(reason, int(marked.sum()), units))

    def dropped(self, quantity: str) -> list[Dropped]:
        """The lines and units that are left out for each reason."""
        out = self.frame.lazy().filter(~KEPT).group_by(REASON)
        sums = out.agg(pl.len(), self._units(quantity).sum()).sort(REASON).collect()
        return [Dropped(self.reasons[k - 1], lines, units) for k, lines, units in sums.rows()]

    def doubt(
        self, rows: Rows, code: str, column: str, problem: str, value: pl.Expr | None = None
    ) -> None:
        """Records each of these rows' first fault. The rows stay, for the caller to judge.

        In `problem`, `{value}` stands for the row's `value` in quotes, and `{number}` for it bare.
        """
        new = self.mark(~self.in_doubt & rows)
        if new.any():
            self._doubts.append((code, column, problem))
            number = pl.lit(len(self._doubts) - 1, pl.UInt16)
            text = pl.lit(None, pl.String) if value is None else value.cast(pl.String)
            self.add(
                **{
                    name: pl.when(new).then(own).otherwise(self.column(name, kind=kind))
                    for name, own, kind in (
                        (_DOUBT, number, pl.UInt16),
                        (_DOUBTED_VALUE, text, pl.String),
                    )
                }
            )

    @property
    def in_doubt(self) -> pl.Expr:
        """Marks the rows that have a fault."""
        return self.column(_DOUBT, kind=pl.UInt16).is_not_null()

    def doubt_of(self, row: dict[str, Any], severity: Severity, **more: Any) -> Issue:
        """The fault of a row of `frame` that is in doubt. `more` has keywords of `Issue`."""
        code, column, problem = self._doubts[row[_DOUBT]]
        if not isinstance(problem, Message):
            value = row[_DOUBTED_VALUE] or ""
            problem = problem.replace("{number}", value).replace("{value}", quoted(value))
        return self.issue(code, problem, severity, row=row, column=column, **more)

    def first(self, rows: Rows) -> dict[str, Any]:
        """The first of these rows."""
        return self.frame.row(self.mark(rows).arg_max() or 0, named=True)

    def issue(
        self,
        code: str,
        problem: str,
        severity: Severity = "error",
        *,
        row: dict[str, Any] | None = None,
        column: str | None = None,
        **more: Any,
    ) -> Issue:
        """An issue at a row of `frame`, or in the whole table. `more` has keywords of `Issue`."""
        row = row or {}
        table: Table = self.tables[row.get(SOURCE, 0)]
        return table.issue(code, problem, severity, row=row.get(ROW), column=column, **more)

    def _units(self, quantity: str) -> pl.Expr:
        return pl.col(quantity) if self._signed else pl.col(quantity).abs()
