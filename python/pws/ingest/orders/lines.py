"""Order lines in a Polars frame, in which each distinct text is held and judged once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.row_filter import KEPT, REASON, SOURCE, RowFilter, Rows, are_many
from pws.io.layouts import Layout
from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Table
from pws.model import InputError
from pws.model.issues import Issue, IssueLog, sentences
from pws.model.wording import counted

QUANTITY = pl.col("quantity")
SECOND = "_second"
"""The column with each line's time of day, in seconds. It is absent if no line has one."""
LEFT_OUT = "left_out"
"""In lines that have been stored or moved, the column with the reason why each is no sale."""
IN_DOUBT = "in_doubt"
"""The column that says why a kept line may be no sale. It is absent if none is in doubt."""
PRICES = ("selling_price", "line_total")

_PLACE = pl.col(f"^({ROW}|{SOURCE})$")
_MOST_NAMED = 50
_RUN = 1 << 21  # NumPy makes a wider copy of what it counts.


def new_categories() -> pl.Categorical:
    """A type for text whose numbers no other column shares."""
    return pl.Categorical(pl.Categories.random())


def categorical(cells: pl.Series) -> pl.Series:
    """Cells as text, numbered in categories of their own."""
    return cells.cast(pl.String).cast(new_categories())


def unreadable(column: str) -> str:
    """The name of the column that marks the cells which are null since they could not be read."""
    return f"_unreadable {column}"


@dataclass(frozen=True)
class OrderSource:
    """What is known of one file or data frame of orders, besides its lines.

    Attributes:
        table: With no rows. It has the label and the headers.
        layout: None for our own.
        price_header: The header of the selling prices, if it has them.
        bad_cells: For each column with cells that cannot be read, the fault of the first.
        ends_week: Whether the dates' header says that each is the last day of a week.
        statuses: What its own words for a status mean, by its layout and by the user.
        usual: The text that most lines have in a column of statuses or types, if any.
    """

    table: Table
    layout: Layout | None = None
    price_header: str | None = None
    bad_cells: dict[str, Issue] = field(default_factory=dict)
    ends_week: bool = False
    statuses: Mapping[str, str] = field(default_factory=dict)
    usual: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class FaultCount:
    """How many lines have one fault, `among` those that could. The counts of parts add up.

    Attributes:
        first: The warning at the first such line.
        refusal: The error to give for too many, if it is not the warning's text.
    """

    key: tuple[str, ...]
    count: int
    among: int
    first: Issue | None
    refusal: Issue | None = None


def judge_faults(counts: Iterable[FaultCount], log: IssueLog) -> None:
    """Refuses the orders if many of all their lines have a fault, and else warns of each."""
    parts: dict[tuple[str, ...], list[FaultCount]] = {}
    for part in counts:
        parts.setdefault(part.key, []).append(part)
    for same in parts.values():
        count, among = sum(part.count for part in same), sum(part.among for part in same)
        fault = next((part for part in same if part.count), same[0])
        if fault.first is None:
            continue
        if are_many(count, among):
            many = f"So it is with {count:,} of {counted(among, 'line')}, too many to leave out."
            message = sentences(fault.first.message, many)
            raise InputError(
                fault.refusal or replace(fault.first, message=message, severity="error")
            )
        more = f"Likewise in {counted(count - 1, 'more row')}." * (count > 1)
        log.add(replace(fault.first, message=sentences(fault.first.message, more)))


class OrderLines(RowFilter):
    """The lines of one or more sources, with those of our columns that they have.

    Text is Categorical. `date` is a Date, with the time in SECOND. Lines in a bucket have no ROW.

    Attributes:
        oddities: The lines and values that need a look.
        faults: What `judge_faults` has yet to be shown.
    """

    def __init__(self, frame: pl.DataFrame, sources: Sequence[OrderSource]) -> None:
        super().__init__(frame, [source.table for source in sources], ["quantity"], signed=False)
        self.sources, self.lines_read = list(sources), len(frame)
        self.oddities: list[Issue] = []
        self.faults: list[FaultCount] = []
        self._texts: dict[pl.DataType, pl.Series] = {}
        for reason in self.texts(LEFT_OUT):
            self.drop(self.having(LEFT_OUT, [reason]), reason)
        self.remove(LEFT_OUT)

    def portable(self, kind: Callable[[str], Any]) -> pl.DataFrame:
        """The frame, with its reasons in LEFT_OUT and each column of text in the `kind` for it."""
        texts = {LEFT_OUT: (pl.Series([None, *self.reasons], dtype=pl.String), pl.col(REASON))}
        for name in self.frame.select(pl.selectors.categorical()).columns:
            texts[name] = self.texts(name), pl.col(name).to_physical()
        cells = {n: pl.lit(own.cast(kind(n))).gather(at) for n, (own, at) in texts.items()}
        return self.frame.with_columns(**cells).drop(REASON)

    @property
    def label(self) -> str:
        """The orders as messages name them."""
        return " and ".join(dict.fromkeys(table.label for table in self.tables))

    @property
    def headers(self) -> dict[str, str]:
        """The header of each column, in the first source that has it."""
        return {name: h for table in self.tables[::-1] for name, h in table.headers.items()}

    @property
    def layout_name(self) -> str | None:
        """The systems that exported the orders, if any was recognised."""
        names = dict.fromkeys(source.layout.name for source in self.sources if source.layout)
        return " and ".join(names) or None

    @property
    def price_header(self) -> str | None:
        """The header of the selling prices, if a source has them."""
        return next(filter(None, (source.price_header for source in self.sources)), None)

    @property
    def exported(self) -> bool:
        """Whether they come from a shop or an ERP, whose cells customers may have typed."""
        return self.layout_name is not None

    def named(self, *roles: str) -> list[str]:
        """The columns under other headers that are, or may be, a "status", "type" or "route"."""
        return [name for name in self.frame.columns if name.rpartition(" ")[0] in roles]

    def given(self, column: str) -> pl.Expr:
        """Marks the lines that have a value in this column."""
        return self.column(column).is_not_null()

    def bad(self, column: str) -> pl.Expr:
        """Marks the lines whose cell could not be read."""
        return self.column(unreadable(column), False, pl.Boolean)

    def lacks(self, *columns: str) -> pl.Expr:
        """Marks the lines that are blank in all of these columns."""
        return pl.all_horizontal(self.column(name).is_null() for name in columns)

    def text(self, column: str) -> pl.Expr:
        """A column as plain text, to be compared with another."""
        return self.column(column).cast(pl.String)

    def texts(self, column: str) -> pl.Series:
        """A column's categories, in the order of their numbers. Some may be on no line."""
        if column not in self:
            return pl.Series(column, dtype=pl.String)
        kind: Any = self.frame.schema[column]
        if kind not in self._texts:
            self._texts[kind] = kind.categories.to_series()
        return self._texts[kind].alias(column)

    def by_text(self, column: str, value: pl.Expr) -> pl.Expr:
        """An expression of one column of text, worked out once for each distinct text.

        It is null for a blank cell. If it gives text, that is Categorical.
        """
        values = self.texts(column).to_frame().select(value).to_series()
        if values.dtype == pl.String:
            values = categorical(values)
        if values.is_empty():
            return pl.lit(None, values.dtype)
        return pl.lit(values).gather(pl.col(column).to_physical())

    def having(self, column: str, wanted: Iterable[str]) -> pl.Expr:
        """Marks the lines whose text is among those wanted."""
        texts = self.texts(column)
        found = texts.filter(texts.is_in(pl.Series(list(wanted), dtype=pl.String).implode()))
        if found.is_empty():
            return pl.lit(False)
        numbers = found.cast(self.frame.schema[column]).to_physical()
        return pl.col(column).to_physical().is_in(numbers.implode()).fill_null(False)

    def matching(self, column: str, pattern: str) -> pl.Expr:
        """Marks the lines whose text holds a match for a regular expression."""
        texts = self.texts(column)
        return self.having(column, texts.filter(texts.str.contains(pattern)))

    def joined(self, table: pl.DataFrame, keys: Sequence[str], column: str) -> pl.Expr:
        """For each line, a column of the small table's row that has its keys, or null.

        Blanks match blanks, and so do the keys that the lines lack.
        """
        present = [name for name in keys if name in self]
        table = table.filter(
            pl.col(name).is_null() | pl.col(name).is_in(self.texts(name).implode()) for name in keys
        )
        table = table.select(*present, column).cast({n: self.frame.schema[n] for n in present})
        if len(present) > 1:
            found = self.frame.select(present).join(
                table, present, "left", nulls_equal=True, maintain_order="left"
            )
            return pl.lit(found[column].rechunk())
        # A look-up by number needs far less time and memory than a join. Blanks come last.
        size, own = len(self.texts(present[0])), pl.col(present[0]).to_physical()
        values = table[column].clear(size + 1)
        values = values.scatter(table.select(own.fill_null(size)).to_series(), table[column])
        return pl.lit(values).gather(own.fill_null(size))

    def set_text(self, **columns: pl.Expr) -> None:
        """Adds or replaces columns of text."""
        texts = self.frame.select(REASON, **columns)
        self.add(**{name: categorical(texts[name]) for name in columns})

    def put_in_doubt(self, reason: pl.Expr) -> None:
        """Gives each line for which the reason is not null that doubt, unless it has one."""
        self.set_text(**{IN_DOUBT: pl.coalesce(self.text(IN_DOUBT), reason.cast(pl.String))})

    def remove(self, *columns: str) -> None:
        """Frees these columns, if they are there."""
        self.frame = self.frame.drop(columns, strict=False)

    def tally(self, *columns: str, rows: Rows = KEPT, **sums: pl.Expr) -> pl.DataFrame:
        """The `lines`, `units`, `sums` and first place of each combination of texts on some rows.

        A column that is absent is null. The tallies of several parts add up by `merge_tallies`.
        """
        present = [name for name in columns if name in self]
        groups = (
            self.frame.lazy().filter(rows).group_by(present or (pl.col(REASON) * 0).alias("_all"))
        )
        found = groups.agg(_PLACE.first(), lines=pl.len(), units=QUANTITY.abs().sum(), **sums)
        absent = (pl.lit(None, pl.String).alias(name) for name in columns if name not in self)
        tally = found.cast({pl.Categorical: pl.String}).with_columns(absent).collect()
        return tally.drop("_all", strict=False).sort(columns)

    def count_by(self, column: str, **marks: pl.Expr) -> pl.DataFrame:
        """Each text that some line has in a column, and how many of its lines have each mark."""
        texts = self.texts(column)
        numbers = self.frame[column].to_physical().fill_null(len(texts))

        def count(some: pl.Series) -> NDArray[np.int64]:
            runs = (some.slice(first, _RUN).to_numpy() for first in range(0, len(some), _RUN))
            size = len(texts) + 1
            return sum((np.bincount(run, minlength=size) for run in runs), np.zeros(size, int))[:-1]

        every, counts = count(numbers), {}
        for name, rows in marks.items():
            marked = self.mark(rows)  # The fewer of the marked and the others are counted.
            few = 2 * marked.sum() < len(marked)
            counts[name] = (
                count(numbers.filter(marked)) if few else every - count(numbers.filter(~marked))
            )
        return texts.to_frame().with_columns(**counts).filter(every > 0)

    def drop_faulty(self, rows: Rows, reason: str, code: str, column: str, problem: str) -> None:
        """Leaves out and names lines that are at fault."""
        among = int(self.mark(KEPT).sum())
        self.count_fault(self.drop(rows, reason), among, code, column, problem)

    def count_fault(
        self,
        marked: pl.Series,
        among: int,
        code: str,
        column: str,
        problem: str,
        refusal: Issue | None = None,
    ) -> None:
        """Lists the marked lines as odd, and counts them."""
        first = None
        if count := int(marked.sum()):
            self.list_lines(marked, column, problem)
            first = self.issue(code, problem, "warning", row=self.first(marked), column=column)
        self.faults.append(FaultCount((self.label, column, problem), count, among, first, refusal))

    def list_lines(self, rows: Rows, column: str, problem: str) -> None:
        """Lists the first of these lines as odd, and counts the rest."""
        units = QUANTITY.abs().fill_null(0)
        found = self.frame.lazy().filter(rows).select(_PLACE, self.text("item"), units).collect()
        for row in found.head(_MOST_NAMED).iter_rows(named=True):
            place = {"row": row, "column": column, "item": row["item"], "units": row["quantity"]}
            self.oddities.append(self.issue("odd_line", problem, "exception", **place))
        if len(rest := found.slice(_MOST_NAMED)):
            more = sentences(f"in {counted(len(rest), 'more row')},", problem)
            total = rest["quantity"].sum()
            self.oddities.append(
                self.issue("odd_line", more, "exception", column=column, units=total)
            )

    def list_values(self, tally: pl.DataFrame, code: str, column: str, problem: str) -> None:
        """Lists the rows of a tally as odd. Its column `shown` has the words for each."""
        most = tally.sort(-pl.col("units"), _PLACE, "shown").head(_MOST_NAMED)
        for row in most.iter_rows(named=True):
            text = sentences(f"{row['shown']}, on {counted(row['lines'], 'line')}:", problem)
            self.oddities.append(
                self.issue(code, text, "exception", row=row, column=column, units=row["units"])
            )


def merge_tallies(tallies: Sequence[pl.DataFrame], *columns: str) -> pl.DataFrame:
    """The tally of all the parts, by these columns."""
    sums = pl.exclude(ROW, SOURCE).sum()
    return pl.concat(tallies).group_by(columns).agg(_PLACE.first(), sums).sort(columns)


def first_of(tally: pl.DataFrame) -> dict[str, Any]:
    """The row of a tally whose first line comes first."""
    return tally.sort(_PLACE, "lines").row(0, named=True)
