"""Options that several commands share. A command takes a whole group as one parameter."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pws.cli import console
from pws.model import InputError
from pws.model.options import Progress, checked_cap, one_of, thread_count
from pws.policy.planning.levels import DEFAULT_METHOD, METHODS

if TYPE_CHECKING:
    from pws.io.outputs.folder import Output
    from pws.io.parsing.reading import Reading

TARGET_DAYS = 28
_LIMIT = "[PRIMARY=]NUMBER"

ScenarioPath = Annotated[
    Path,
    Argument(
        metavar="SCENARIO",
        help="A folder or workbook with the tables network, items, forecast and perhaps calendar.",
    ),
]
Report = Annotated[bool, Option("--report", help="Also write report.html.")]


@dataclass(frozen=True)
class Working:
    """How a command works and speaks."""

    format: Annotated[str, Option(metavar="csv|parquet|xlsx", help="Of the results.")] = "csv"
    threads: Annotated[int | None, Option(metavar="N", help="All cores by default.")] = None
    quiet: Annotated[bool, Option("--quiet", help="Show only warnings and errors.")] = False

    def __post_init__(self) -> None:
        one_of("--format", self.format, ("csv", "parquet", "xlsx"))
        if thread_count(self.threads):
            os.environ["POLARS_MAX_THREADS"] = str(min(self.threads or 1, os.cpu_count() or 1))

    def progress(self, description: str) -> AbstractContextManager[Progress | None]:
        """A bar, and the callback that moves it."""
        return console.progress_bar(description, quiet=self.quiet)

    def say(self, *lines: str) -> None:
        """Prints lines, unless quiet."""
        if not self.quiet:
            console.say(*lines)


@dataclass(frozen=True)
class Run(Working):
    """The same, for a command that is told where its results go."""

    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")] = Path(
        "pws-out"
    )

    def output(self) -> AbstractContextManager["Output"]:
        """The results' folder, which changes only if the block succeeds."""
        from pws.io.outputs.folder import write_folder

        return write_folder(self.out, self.format)

    def summary(self, title: str, facts: Mapping[str, str], output: "Output") -> None:
        """Prints what was done, and where the files are."""
        files = f"{', '.join(output.entries)} in {self.out}"
        self.say(*console.summary_lines(title, {**facts, "Files": files}))


@dataclass(frozen=True)
class Files:
    """What settles a file that could be read in more than one way."""

    column: Annotated[
        list[str] | None,
        Option(metavar="NAME=HEADER", help="Your header for a column, as in item=SKU. Repeatable."),
    ] = None
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy", help="For dates such as 03/04/2027.")
    ] = None
    decimal: Annotated[
        str | None, Option(metavar=".|,", help="The decimal mark, for numbers such as 1.234.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Of files that are not Unicode, such as cp1250.")
    ] = None
    period: Annotated[
        str | None,
        Option(
            metavar="day|week|month",
            help="Of a forecast whose dates do not show it. week-starting, week-ending, "
            "month-starting and month-ending also say which day dates a period.",
        ),
    ] = None
    time_zone: Annotated[
        str | None,
        Option(metavar="NAME", help="Whose days count, such as Europe/Berlin, for times in UTC."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """These options as `pws.read_scenario` takes them."""
        columns = {}
        for pair in self.column or []:
            name, _, header = (part.strip() for part in pair.partition("="))
            if not name or not header or name in columns:
                raise InputError(
                    f"--column is {pair!r:.60}: give NAME=HEADER once for a name, as in item=SKU."
                )
            columns[name] = header
        options = {name: value for name, value in vars(self).items() if value is not None}
        options.pop("column", None)
        return {"columns": columns, **options}

    def reading(self) -> "Reading":
        """These options as the table readers take them. Share one among a run's tables."""
        from pws.io.parsing.reading import Reading

        return Reading(**self.keywords())


@dataclass(frozen=True)
class Planning:
    """How levels and targets are set."""

    method: Annotated[
        str | None, Option(metavar="|".join(METHODS), help=f"{DEFAULT_METHOD} by default.")
    ] = None
    target_cap: Annotated[
        float | None,
        Option(metavar="P", help="The highest service level of a regional target, such as 0.98."),
    ] = None
    budget: Annotated[
        list[str] | None,
        Option(metavar=_LIMIT, help="The most stock, in money, that a primary may hold in a week."),
    ] = None
    space: Annotated[
        list[str] | None, Option(metavar=_LIMIT, help="The same, in the items' unit_volume.")
    ] = None

    def __post_init__(self) -> None:
        if self.method is not None:
            one_of("--method", self.method, METHODS)
        if self.target_cap is not None:
            checked_cap(self.target_cap)
        self.keywords()

    @property
    def limited(self) -> bool:
        """Whether a limit on stock ties the items together."""
        return bool(self.budget or self.space)

    def keywords(self) -> dict[str, Any]:
        """The options that were given, as `pws.plan` takes them."""
        limits = {name: _limit(name, getattr(self, name)) for name in ("budget", "space")}
        return {name: value for name, value in (vars(self) | limits).items() if value is not None}


def _limit(option: str, given: list[str] | None) -> float | dict[str, float] | None:
    """One number for every primary, or a number for each that is named."""
    limits: dict[str, float] = {}
    for text in given or []:
        primary, _, number = (part.strip() for part in text.rpartition("="))
        try:
            value = float(number)
        except ValueError:
            value = None
        if value is None or primary in limits or (limits and (not primary or "" in limits)):
            raise InputError(
                f"--{option} is {text!r:.60}: give one plain number, such as 250000, or "
                "PRIMARY=NUMBER once for each primary that has a limit."
            )
        limits[primary] = value
    return limits.get("", limits or None)
