"""The options that settle what a file leaves open, and what the files have shown themselves."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import polars as pl

from pws.io.parsing.forks import require_threads
from pws.model import InputError
from pws.model.issues import Issue, IssueLog, Message, Option, Severity
from pws.model.options import one_of
from pws.model.wording import quoted

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]
Period = Literal[
    "day", "week", "week-starting", "week-ending", "month", "month-starting", "month-ending"
]

LONGEST_CELL = 1000
ROW = "_row"
"""The column that holds each row's number in its source, as a spreadsheet shows it."""
UNCOMPUTED = "\0formula"
"""Stands in a cell whose formula has no saved result."""
RECOMPUTE_CURE = (
    "the formula was never computed. Open the workbook in a spreadsheet and save it (in "
    "LibreOffice, press Ctrl+Shift+F9 first)."
)


@dataclass(frozen=True)
class Origin:
    """Where a table comes from.

    Attributes:
        label: The file, as messages name it.
        table: Which of pws's tables it is, such as "orders".
    """

    label: str
    table: str | None = None

    def place(self, row: int | None = None, header: str | None = None) -> str:
        """'items.csv, row 3, column unit_cost'."""
        parts = [self.label] if row is None else [self.label, f"row {row}"]
        if header is not None:
            parts.append(f"column {header if header.isidentifier() else quoted(header)}")
        return ", ".join(parts)

    def issue(self, code: str, problem: str, severity: Severity = "error", **place: Any) -> Issue:
        """An issue whose message starts with its place. `place` has keywords of `Issue`."""
        message = Message("{}: {}", self.place(place.get("row"), place.get("column")), problem)
        return Issue(code, message, severity, table=self.table, file=self.label, **place)

    def error(self, code: str, problem: str, **place: Any) -> InputError:
        """An error to raise."""
        return InputError(self.issue(code, problem, **place))


@dataclass
class FileFacts:
    """What the tables of one run have shown about how they are written. Keys are their labels.

    Attributes:
        renamed: The names in `Reading.columns` whose header some table has had.
        date_orders: Whether each table has the day or the month first.
        decimal_marks: For each separator, the first table that showed a decimal mark, and the mark.
        column_marks: For a table that is read in pieces, each column's possible decimal marks.
        timed: The tables and columns whose dates have times of day.
        code_page: The encoding that was guessed first, so that all tables spell names alike.
    """

    renamed: set[str] = field(default_factory=set)
    date_orders: dict[str, str] = field(default_factory=dict)
    decimal_marks: dict[str | None, tuple[str, str]] = field(default_factory=dict)
    column_marks: dict[str, dict[str, frozenset[str]]] = field(default_factory=dict)
    timed: set[tuple[str, str]] = field(default_factory=set)
    code_page: str | None = None


@dataclass(frozen=True)
class Reading:
    """How to read the tables of one run. A copy made by `replace` shares its log and its facts.

    Attributes:
        columns: The user's header for each of our column names, in any table that has it.
        date_order: "dmy" or "mdy", for dates such as 03/04/2027.
        decimal: "." or ",", for numbers such as 1.234.
        encoding: Of text files that are neither UTF-8 nor marked.
        period: "day", "week" or "month", for a forecast whose dates do not show it. With
            "-starting" or "-ending" after week or month, it also says which day dates a period.
        time_zone: An IANA name. An instant is converted to this zone before its day is taken.
        layouts: The user's own layouts of exports, beside those that pws knows.
        log: The issues that the tables have raised.
        row_numbers: Whether messages name rows. Those of a shuffled table have no numbers.
    """

    columns: Mapping[str, str] | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    period: str | None = None
    time_zone: str | None = None
    layouts: Sequence[Any] = ()
    log: IssueLog = field(default_factory=IssueLog)
    facts: FileFacts = field(default_factory=FileFacts)
    row_numbers: bool = True

    def __post_init__(self) -> None:
        require_threads()
        for name, kind in (("date_order", DateOrder), ("decimal", DecimalMark), ("period", Period)):
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), get_args(kind))
        if self.time_zone is not None and not is_zone(self.time_zone):
            cure = "give a zone's IANA name, such as Europe/Berlin, America/Chicago or UTC."
            raise InputError(f"time_zone is {self.time_zone!r:.60}: {cure}")
        if self.columns is not None and not isinstance(self.columns, Mapping):
            raise InputError("columns must map our names to yours, as in {'item': 'StockCode'}.")
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            cure = "give a name such as cp1250 or shift_jis."
            raise InputError(f"encoding is {self.encoding!r:.60}: {cure}") from None

    @property
    def renamed(self) -> set[str]:
        """The names in `columns` whose header some table has had."""
        return self.facts.renamed

    def quietly(self) -> "Reading":
        """A copy that starts from the same facts, tells the user nothing, and leaves no trace."""
        return replace(self, log=IssueLog(quiet=True), facts=copy.deepcopy(self.facts))

    def check_renames(self) -> None:
        """Call after the last table: a rename that matched nothing is probably misspelt."""
        problem = "{} matches no table: give one of pws's column names, and your file's header."
        unused = ({n: h} for n, h in (self.columns or {}).items() if n not in self.renamed)
        if issues := [
            Issue("unused_option", Message(problem, Option("columns", o))) for o in unused
        ]:
            raise InputError(*issues)


def is_zone(zone: Any) -> bool:
    """Whether this is a name in the IANA database."""
    try:
        instant = pl.Series([0], dtype=pl.Datetime("us", "UTC"))
        instant.dt.convert_time_zone(zone).dt.replace_time_zone(None)
    except (pl.exceptions.PolarsError, TypeError, ValueError):
        return False
    return bool(zone[:1].isalpha())
