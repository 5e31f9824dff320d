"""Errors, warnings and exceptions as data, which each front end words for its own user."""

import logging
import warnings
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Self

from pws.model.stored import Stored

Severity = Literal["error", "hold", "exception", "warning", "note"]

_logger = logging.getLogger("pws")


@dataclass(frozen=True)
class Option:
    """A setting or a table that a message advises, by its Python keyword.

    It is a flag to the command, and a line of `pws.toml` or a file to a shop.
    """

    name: str
    value: Any = None

    def __str__(self) -> str:
        return f"{self.name}=" if self.value is None else f"{self.name}={self.value!r}"


Spelling = Callable[[Option], str]
"""How one front end writes an option."""


class Message(str):
    """Text that names options. As a string it is worded for Python; `worded` gives the others.

    The template is ours, with a `{}` for each value. Users' text goes among the values.

    >>> Message("Give {}.", Option("lead_days", 14))
    'Give lead_days=14.'
    """

    template: str
    values: tuple[Any, ...]

    def __new__(cls, template: str, *values: Any) -> Self:
        message = super().__new__(cls, template.format(*values))
        message.template, message.values = template, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.template, *self.values)


def worded(text: str, spelling: Spelling) -> str:
    """The text, with each option that it names as one front end writes it."""
    if not isinstance(text, Message):
        return text
    values = (spelling(v) if isinstance(v, Option) else worded(v, spelling) for v in text.values)
    return text.template.format(*values)


def sentences(*parts: str) -> Message:
    """The parts that are not empty, joined by spaces. An f-string would lose their options."""
    filled = [part for part in parts if part]
    return Message(" ".join(["{}"] * len(filled)), *filled)


@dataclass(frozen=True)
class Issue(Stored):
    """Something in the input that a person should know of.

    Attributes:
        code: Its kind, for a program to test. That of an exception is its `kind`.
        message: The place, what is wrong and the cure.
        severity: An "error" stops the work. A "hold" keeps the item's purchase off the orders.
            An "exception" is a row of the day's exceptions. A "warning" is also an
            `InputWarning`, and a "note" says what pws took for granted.
        table, file, row, column, item, warehouse: Where it is. Rows count as in a spreadsheet.
        position: The item's place in the arrays that were given.
        units: How many units it concerns.
        urgent: Whether it stands ahead of the exceptions that have a cost.
    """

    code: str
    message: str
    severity: Severity = "error"
    _: KW_ONLY
    table: str | None = None
    file: str | None = None
    row: int | None = None
    column: str | None = None
    item: str | None = None
    warehouse: str | None = None
    position: int | None = None
    units: float = 0
    urgent: bool = False

    def __repr__(self) -> str:
        return f"Issue({self.code!r}, {self.message!r}, {self.severity!r})"


def invalid_value(message: str, column: str | None = None, position: int | None = None) -> Issue:
    """An error in an argument or a field, and perhaps in one item's entry of it."""
    return Issue("invalid_value", message, column=column, position=position)


class InputWarning(UserWarning):
    """Input that pws can plan, though perhaps not as its author meant. `issue` has the details."""

    def __init__(self, issue: Issue | str) -> None:
        super().__init__(issue)
        self.issue = Issue("doubtful_value", issue, "warning") if isinstance(issue, str) else issue

    def __str__(self) -> str:
        return str(self.issue.message)


class IssueLog:
    """The issues that one piece of work has met so far, each once, for its result to carry.

    Warnings are also raised as they come, and notes are logged, unless it is `quiet`.
    """

    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet
        self._issues: dict[Issue, None] = {}

    @property
    def issues(self) -> tuple[Issue, ...]:
        """In the order in which they were met."""
        return tuple(self._issues)

    def add(self, *issues: Issue) -> None:
        """Records those that are new."""
        for issue in issues:
            if issue not in self._issues and not self._quiet:
                if issue.severity == "warning":
                    warnings.warn(InputWarning(issue), stacklevel=2)
                elif issue.severity == "note":
                    _logger.info("%s", issue.message)
            self._issues[issue] = None

    def warn(self, code: str, message: str, **place: Any) -> None:
        """Records a warning. `place` has keywords of `Issue`."""
        self.add(Issue(code, message, "warning", **place))

    def note(self, code: str, message: str, **place: Any) -> None:
        """Records a note. `place` has keywords of `Issue`."""
        self.add(Issue(code, message, "note", **place))


def with_severity(issues: Iterable[Issue], *severities: Severity) -> list[Issue]:
    """The issues of these severities."""
    return [issue for issue in issues if issue.severity in severities]
