"""The options that settle what a file leaves open."""

import codecs
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pws.io.parsing.forks import require_threads
from pws.io.parsing.zones import check_zone
from pws.model import InputError
from pws.model.issues import IssueLog
from pws.model.options import one_of

_DATED = ("", "-starting", "-ending")

LONGEST_CELL = 1000
ROW = "_row"
"""The column that holds each row's number in its source, as a spreadsheet shows it."""
UNCOMPUTED = "\0formula"
"""Stands in a cell whose formula has no saved result."""
RECOMPUTE_CURE = (
    "the formula was never computed. Open the workbook in a spreadsheet and save it (in "
    "LibreOffice, press Ctrl+Shift+F9 first)."
)


@dataclass
class Reading:
    """How to read the tables of one run, and what they have shown so far.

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
        renamed: The names in `columns` whose header some table has had.
        seen_orders: The order of day and month that each table has shown.
        seen_marks: For each separator, a table that has shown its decimal mark, and the mark.
        timed: The tables and columns that have shown times of day.
        code_page: The first guess at an encoding, so that all tables spell names alike.
        witness: Reads another table for the order of its dates, when one does not show its own.
    """

    columns: Mapping[str, str] | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    period: str | None = None
    time_zone: str | None = None
    layouts: Sequence[Any] = ()
    log: IssueLog = field(default_factory=IssueLog)
    renamed: set[str] = field(default_factory=set, init=False)
    seen_orders: dict[str, str] = field(default_factory=dict, init=False)
    seen_marks: dict[str | None, tuple[str, str]] = field(default_factory=dict, init=False)
    timed: set[tuple[str, str]] = field(default_factory=set, init=False)
    code_page: str | None = field(default=None, init=False)
    witness: Callable[[], object] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        require_threads()
        choices = {
            "date_order": ("dmy", "mdy"),
            "decimal": (".", ","),
            "period": ("day", *(p + end for p in ("week", "month") for end in _DATED)),
        }
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), allowed)
        if self.time_zone is not None:
            check_zone(self.time_zone)
        if self.columns is not None and not isinstance(self.columns, Mapping):
            raise InputError("columns must map our names to yours, as in {'item': 'StockCode'}.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"encoding is {self.encoding!r:.60}: give a name such as cp1250 or shift_jis."
                ) from None

    def doubts(self, separator: str | None) -> bool:
        """Whether 1.234 may well be a thousand and more in a table that is saved in this way."""
        return separator == ";" or self.seen_marks.get(separator, ("", "."))[1] == ","

    def check_renames(self) -> None:
        """Call after the last table: a rename that matched nothing is probably misspelt."""
        unused = [
            f"--column {name}={header} matches no table: give one of pws's column names, "
            "then =, then the header as your file spells it."
            for name, header in (self.columns or {}).items()
            if name not in self.renamed
        ]
        if unused:
            raise InputError(*unused)
