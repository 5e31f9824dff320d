"""Checked rows that remember where they came from."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW, Origin
from pws.model import InputError
from pws.model.columns import Column
from pws.model.issues import Issue, IssueLog, Message, Option, Severity, sentences
from pws.model.wording import counted, listed, quoted

_ROWS_SHOWN = 3

Mask = pl.Expr | pl.Series | NDArray[np.bool_]
Problem = str | Callable[[dict[str, Any]], str]


class Faults:
    """The faults found so far.

    With `by_item`, a fault of one item goes into `items` under its name, without a cap on their
    number, and tables read afterwards leave that item's rows out.
    """

    def __init__(self, *, by_item: bool = False) -> None:
        self.by_item = by_item
        self.items: dict[str, str] = {}
        self.issues: list[Issue] = []

    def add(self, issue: Issue) -> None:
        """Records one fault."""
        if self.by_item and issue.item is not None:
            self.items.setdefault(issue.item, issue.message)
        self.issues.append(issue)

    def raise_any(self) -> None:
        """Raises an InputError that lists the faults, if there are any."""
        if self.issues:
            raise InputError(*self.issues) from None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Records an InputError from the block, and goes on after it."""
        try:
            yield
        except InputError as error:
            known = set(self.issues)
            self.issues += [issue for issue in error.issues if issue not in known]


class BadCells(NamedTuple):
    """A lenient column's bad cells: their `ROW`, their text, and the fault of the first."""

    rows: pl.Series
    cells: pl.Series
    issue: Issue


@dataclass
class Table:
    """A table, or a run of its rows.

    Attributes:
        frame: The schema's columns that the source has, under our names, and `ROW`. A blank cell
            is null, and so is a refused one.
        label: The file, as messages name it.
        headers: Each column's header in the source.
        ignored: The source's other headers.
        blanks: For each column that has nulls, those that were blank and not refused.
        unused_numbers: The headers of the unused columns that hold numbers.
        name: Which of pws's tables it is, such as "orders".
        lenient: The columns whose bad cells go into `bad_cells`, and are no fault.
        columns: The schema's columns that the source has.
        log: Takes its warnings.
        parts: For a source of several files, the rows that come before each, and its label.
        row_numbers: Whether messages name rows.
    """

    frame: pl.DataFrame
    label: str
    faults: Faults
    headers: dict[str, str] = field(default_factory=dict)
    ignored: Sequence[str] = ()
    blanks: dict[str, pl.Series] = field(default_factory=dict)
    unused_numbers: Sequence[str] = ()
    lenient: Collection[str] = ()
    bad_cells: dict[str, BadCells] = field(default_factory=dict)
    name: str | None = None
    columns: Sequence[Column] = ()
    log: IssueLog = field(default_factory=IssueLog)
    parts: Sequence[tuple[int, str]] = ()
    row_numbers: bool = True

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __len__(self) -> int:
        return self.frame.height

    def numbers(self, column: str, default: float = np.nan) -> NDArray[np.float64]:
        """A column as floats, with the default where it is blank or absent."""
        if column not in self:
            return np.full(len(self), default, np.float64)
        return self.frame[column].cast(pl.Float64).fill_null(default).to_numpy()

    def values(self, column: Column) -> NDArray[Any]:
        """A column as the model holds it, with its default where it is blank."""
        if column.kind == "number":
            return self.numbers(column.name, column.blank_number)
        cells = self.frame[column.name]
        return (cells.cast(pl.String).fill_null("") if column.kind == "text" else cells).to_numpy()

    def given(self, column: str) -> NDArray[np.bool_]:
        """Marks the rows that have a value in this column."""
        if column not in self:
            return np.zeros(len(self), np.bool_)
        return self.frame[column].is_not_null().to_numpy()

    def place(self, row: int | None = None, column: str | None = None) -> str:
        """'items.csv, row 3, column unit_cost'."""
        origin, row = self._origin_of(row)
        return origin.place(row, column and self.headers.get(column, column))

    def name_row(self, row: int) -> str:
        """'row 3', for a message that points from one row to another."""
        origin, number = self._origin_of(row)
        if number is None:
            return "another row"
        return origin.place(number) if self.parts else f"row {number}"

    def _origin_of(self, row: int | None) -> tuple[Origin, int | None]:
        """The file that has this row, and its number there."""
        if row is None or not self.row_numbers:
            return Origin(self.label, self.name), None
        before, label = max((part for part in self.parts if part[0] < row), default=(0, self.label))
        return Origin(label, self.name), row - before

    def issue(
        self,
        code: str,
        problem: str,
        severity: Severity = "error",
        *,
        row: int | None = None,
        column: str | None = None,
        **more: Any,
    ) -> Issue:
        """An issue at a place in this table. `more` has further keywords of `Issue`."""
        origin, row = self._origin_of(row)
        header = column and self.headers.get(column, column)
        return origin.issue(code, problem, severity, row=row, column=header, **more)

    def warn(self, code: str, problem: str, **place: Any) -> None:
        """Logs a warning. `place` is as for `issue`."""
        self.log.add(self.issue(code, problem, "warning", **place))

    def refuse(
        self, mask: Mask, column: str | None, problem: Problem, code: str = "invalid_value"
    ) -> None:
        """Records a fault for each marked row, naming the first few and counting the rest.

        `problem` says what is wrong and the cure. It is a function of the row, or text in which
        `{value}` stands for the cell.
        """
        marked, by_item = self._marked(mask), self.faults.by_item
        shown = marked.head(_ROWS_SHOWN)
        if by_item and "item" in self:
            shown = marked.unique("item", keep="first", maintain_order=True)
        for position, row in enumerate(shown.iter_rows(named=True), 1):
            text = _problem_of(row, column, problem)
            if position == len(shown) < len(marked) and not by_item:
                text = sentences(
                    text, f"Likewise in {counted(len(marked) - position, 'more row')}."
                )
            place = {"row": row[ROW], "column": column, "item": row.get("item")}
            self.faults.add(self.issue(code, text, **place))

    def reject(self, mask: Mask, column: str, problem: Problem, code: str) -> None:
        """As `refuse`, but in a lenient column the cells are only recorded in `bad_cells`."""
        if column not in self.lenient:
            self.refuse(mask, column, problem, code)
        elif len(marked := self._marked(mask)):
            first = marked.row(0, named=True)
            text, rows = _problem_of(first, column, problem), marked[ROW]
            issue = self.issue(code, text, row=rows[0], column=column)
            found = marked.select(ROW, cells=pl.col(column).cast(pl.String))
            if (earlier := self.bad_cells.get(column)) is not None:
                issue = earlier.issue if earlier.rows[0] <= rows[0] else issue
                found = pl.DataFrame([earlier.rows, earlier.cells]).vstack(found)
            rows, cells = found.unique(ROW, keep="first").sort(ROW)
            self.bad_cells[column] = BadCells(rows, cells, issue)

    def _marked(self, mask: Mask) -> pl.DataFrame:
        is_none = not isinstance(mask, pl.Expr) and not mask.any()
        return self.frame.clear() if is_none else self.frame.filter(mask)

    def warn_of_unused_numbers(self, known: Iterable[str] = ()) -> None:
        """Names the unused columns of numbers, but for those that a layout knowingly skips."""
        skipped = set(map(key, known))
        if found := [header for header in self.unused_numbers if key(header) not in skipped]:
            problem = (
                "the numbers in {} are not used. If pws has a column for them, name it with {}."
            )
            option = Option("columns", {"NAME": "HEADER"})
            self.warn("unused_column", Message(problem, listed(found, len(found), 100), option))

    def refuse_blank(self, column: str, problem: str, code: str = "missing_value") -> None:
        """For an optional column that turns out to be needed. Spares cells already refused."""
        self.refuse(self.blanks.get(column, self.frame[column].is_null()), column, problem, code)

    def refuse_repeats(self, *key: str) -> None:
        """Each combination of these columns may stand once."""
        if len(key) == 1 and self.frame[key[0]].n_unique() == len(self):
            return
        rows = self.frame.drop_nulls(key).with_columns(_first=pl.col(ROW).first().over(key))

        def problem(row: dict[str, Any]) -> str:
            what = " with ".join(f"{name} {quoted(row[name])}" for name in key)
            return f"{what} is also in {self.name_row(row['_first'])}. Keep one of the two."

        repeated = pl.col(ROW) != pl.col("_first")
        replace(self, frame=rows).refuse(repeated, key[-1], problem, "repeated_row")


def _problem_of(row: dict[str, Any], column: str | None, problem: Problem) -> str:
    if callable(problem):
        return problem(row)
    if isinstance(problem, Message):
        return problem
    return problem.replace("{value}", quoted(row.get(column or "")))
