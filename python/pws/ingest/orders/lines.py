"""Order lines in a Polars frame, in which each distinct text is held and judged once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import polars as pl

from pws.ingest.row_filter import KEPT, REASON, SOURCE, RowFilter, Rows, are_many, categorical
from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Faults, Table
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
LINE_IDS = ("line", "parent_line")
"""These all differ, so they stay plain text."""
PLACE = pl.col(f"^({ROW}|{SOURCE})$")

_MOST_NAMED = 50
_RUN = 1 << 21  # NumPy makes a wider copy of what it counts.


@dataclass(frozen=True)
class OrderSource:
    """What is known of one file or data frame of orders, besides its lines.

    Attributes:
        table: With no rows. It has the label and the headers.
        bad_cells: For each column with cells that cannot be read, the fault of the first.
        layout: The system that exported it, if one was recognised.
        ends_week: Whether the dates' header says that each is the last day of a week.
        statuses: What its own words for a status mean, by its layout and by the user.
        usual: The text that most lines have in a column of statuses or types, if any.
    """

    table: Table
    bad_cells: dict[str, Issue] = field(default_factory=dict)
    layout: str | None = None
    ends_week: bool = False
    statuses: Mapping[str, str] = field(default_factory=dict)
    usual: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class FaultCount:
    """How many lines have one fault, `among` those that could. The counts of parts add up.

    `first` is the warning at the first such line. For too many, it or else `refusal` is raised.
    """

    key: tuple[str, ...]
    count: int
    among: int
    first: Issue
    refusal: Issue | None = None


def judge_faults(counts: Iterable[FaultCount], log: IssueLog) -> None:
    """Refuses the orders if many of all their lines have a fault, and else warns of each."""
    parts = defaultdict(list)
    for part in counts:
        parts[part.key].append(part)
    for same in parts.values():
        count, among = sum(part.count for part in same), sum(part.among for part in same)
        fault = max(same, key=lambda part: part.count > 0)
        first, many = fault.first, f"So it is with {count:,} of {counted(among, 'line')}"
        if are_many(count, among):
            message = sentences(first.message, f"{many}, too many to leave out.")
            raise InputError(fault.refusal or replace(first, message=message, severity="error"))
        if count:
            more = f"Likewise in {counted(count - 1, 'more row')}." * (count > 1)
            log.add(replace(first, message=sentences(first.message, more)))


class OrderLines(RowFilter):
    """The lines of one or more sources. Those in a bucket, and stored ones, have no ROW.

    Text is Categorical. `date` is a Date, with the time in SECOND. A column "bad date" or the like
    marks the cells that are blank since they could not be read.

    Attributes:
        layout: The systems that exported them, whose cells customers may have typed; or None.
        headers: The header of each column, in the first source that has it.
        oddities: The lines and values that need a look.
        faults: What `judge_faults` has yet to be shown.
    """

    def __init__(self, frame: pl.DataFrame, sources: Sequence[OrderSource]) -> None:
        super().__init__(frame, [source.table for source in sources], ["quantity"], signed=False)
        self.sources, self.lines_read = list(sources), len(frame)
        self.layout = " and ".join(dict.fromkeys(s.layout for s in sources if s.layout)) or None
        self.headers = {n: h for table in self.tables[::-1] for n, h in table.headers.items()}
        self.oddities: list[Issue] = []
        self.faults: list[FaultCount] = []
        self.add()
        for reason in self.texts(LEFT_OUT):
            self.drop(self.having(LEFT_OUT, [reason]), reason)
        self.remove(LEFT_OUT)

    def add(self, **columns: Any) -> None:
        """Also makes any plain text Categorical."""
        frame = self.frame.with_columns(**columns)
        plain = (c for c in frame if c.dtype == pl.String and c.name not in LINE_IDS)
        self.frame = frame.with_columns(map(categorical, plain))

    def portable(self, kind: Callable[[str], Any] | None = None) -> pl.DataFrame:
        """The frame with its reasons in LEFT_OUT, and perhaps each text in the `kind` for it."""
        texts = {LEFT_OUT: (categorical(pl.Series([None, *self.reasons])), pl.col(REASON))}
        for name in self.frame.select(pl.selectors.categorical()).columns if kind else ():
            texts[name] = self.texts(name), pl.col(name).to_physical()
        typed = {
            n: own.cast(pl.String).cast(kind(n)) if kind else own for n, (own, _) in texts.items()
        }
        cells = {name: pl.lit(typed[name]).gather(at) for name, (_, at) in texts.items()}
        return self.frame.with_columns(**cells).drop(REASON)

    def stored(self) -> pl.DataFrame:
        """Every line of one screened source, in the columns that have values. See `from_stored`."""
        facts = {"exported_by": self.layout, "ends_week": "yes" * self.sources[0].ends_week}
        marks = {name: pl.lit(text, pl.Enum([text])) for name, text in facts.items() if text}
        frame = self.portable().drop(ROW, "^bad .*$", strict=False).with_columns(**marks)
        return frame.select(c for c in frame if c.count() or c.name in ("date", "item", "quantity"))

    @classmethod
    def from_stored(cls, frame: pl.DataFrame, label: str, log: IssueLog) -> Self:
        """Of frames that `stored` gave, which may have been joined, cut and reordered.

        Each column of text must be plain, or have categories that no other shares.
        """
        facts = (
            frame.get_column(name, default=pl.Series()) for name in ("exported_by", "ends_week")
        )
        systems, ends_week = (sorted(cells.drop_nulls().unique()) for cells in facts)
        frame = frame.drop("exported_by", "ends_week", strict=False)
        table = Table(
            frame.clear(), label, Faults(), {n: n for n in frame.columns}, name="orders", log=log
        )
        return cls(frame, [OrderSource(table, {}, " and ".join(systems) or None, bool(ends_week))])

    def named(self, *roles: str) -> list[str]:
        """The columns under other headers that are, or may be, a "status", "type" or "route"."""
        return [name for name in self.frame.columns if name.rpartition(" ")[0] in roles]

    def bad(self, column: str) -> pl.Expr:
        """Marks the lines whose cell could not be read."""
        return self.column(f"bad {column}", False, pl.Boolean)

    def mapped(self, column: str, values: Mapping[Any, Any], kind: Any) -> pl.Expr:
        """The value for each line's text in a column, or null."""
        found = pl.col(column).replace_strict(values, default=None, return_dtype=kind)
        return self.by_text([column], found)

    def put_in_doubt(self, reason: pl.Expr) -> None:
        """Gives each line for which the reason is not null that doubt, unless it has one."""
        self.add(**{IN_DOUBT: pl.coalesce(self.text(IN_DOUBT), reason)})

    def tally(self, *columns: str, rows: Rows = KEPT, **sums: pl.Expr) -> pl.DataFrame:
        """The `lines`, `units`, `sums` and first place of each combination of these texts."""
        present = [name for name in columns if name in self]
        groups = self.frame.lazy().filter(rows).group_by(present or pl.col(REASON) * 0)
        found = groups.agg(PLACE.first(), lines=pl.len(), units=QUANTITY.abs().sum(), **sums)
        absent = (pl.lit(None, pl.String).alias(name) for name in columns if name not in self)
        tally = found.cast({pl.Categorical: pl.String}).with_columns(absent).collect()
        return tally.drop(REASON, strict=False).sort(columns)

    def count_by(self, column: str, **marks: pl.Expr) -> pl.DataFrame:
        """For each text, the number of `every` line that has it, and of those with each mark."""
        texts = self.texts(column)
        numbers = self.frame[column].to_physical().fill_null(size := len(texts))

        def count(some: pl.Series) -> Any:
            runs = (some.slice(first, _RUN).to_numpy() for first in range(0, len(some) + 1, _RUN))
            return sum(np.bincount(run, minlength=size + 1)[:size] for run in runs)

        counts = {"every": (every := count(numbers))}
        for name, rows in marks.items():
            marked = self.mark(rows)  # The fewer of the marked and the others are counted.
            few = 2 * marked.sum() < len(marked)
            fewer = count(numbers.filter(marked if few else ~marked))
            counts[name] = fewer if few else every - fewer
        return texts.to_frame().with_columns(**counts).filter(every > 0)

    def drop_faulty(self, rows: Rows, reason: str, code: str, column: str, problem: str) -> None:
        """Leaves out and names lines that are at fault."""
        among = int(self.mark(KEPT).sum())
        self.faults.append(self.count_fault(self.drop(rows, reason), among, code, column, problem))

    def count_fault(
        self, marked: pl.Series, among: int, code: str, column: str, problem: str
    ) -> FaultCount:
        """Lists the first of the marked lines as odd, and counts them all."""
        units = QUANTITY.abs().fill_null(0)
        found = self.frame.filter(marked).select(PLACE, units, self.text("item"))
        odd: dict[str, Any] = {"code": "odd_line", "severity": "exception", "column": column}
        rows = found.head(_MOST_NAMED).to_dicts()
        self.oddities += (
            self.issue(**odd, problem=problem, row=r, item=r["item"], units=r["quantity"])
            for r in rows
        )
        if len(rest := found.slice(_MOST_NAMED)):
            more = sentences(f"in {counted(len(rest), 'more row')},", problem)
            self.oddities.append(self.issue(**odd, problem=more, units=rest["quantity"].sum()))
        first = self.issue(code, problem, "warning", row=rows and rows[0], column=column)
        return FaultCount((self.label, column, problem), len(found), among, first)

    def list_values(
        self, tally: pl.DataFrame, shown: Iterable[str], code: str, column: str, problem: str
    ) -> None:
        """Lists the rows of a tally as odd, each in the words `shown` for it."""
        most = tally.with_columns(shown=pl.Series(shown)).sort(-pl.col("units"), PLACE, "shown")
        for row in most.head(_MOST_NAMED).iter_rows(named=True):
            text = sentences(f"{row['shown']}, on {counted(row['lines'], 'line')}:", problem)
            place = {"row": row, "column": column, "units": row["units"]}
            self.oddities.append(self.issue(code, text, "exception", **place))


def merge_tallies(tallies: Iterable[pl.DataFrame], *columns: str) -> pl.DataFrame:
    """The tally of all the parts, by these columns."""
    sums = pl.exclude(ROW, SOURCE).sum()
    return pl.concat(tallies).group_by(columns).agg(PLACE.first(), sums).sort(columns)


def first_of(tally: pl.DataFrame) -> dict[str, Any]:
    """The row of a tally whose first line comes first."""
    return tally.sort(PLACE, "lines").row(0, named=True)
