"""Runs some work once on every bucket, or on every run of rows, and gathers what each tells."""

import pickle
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol, Self

import pyarrow as pa

from pws.distributed import shuffle as parcels
from pws.model import InputError, InputWarning
from pws.model.issues import Issue, IssueLog, with_severity

Work = Callable[[pa.Table], pa.Table]
"""It must pickle."""

_REPORT, _NO_BUCKET = "report", -1


class Spread(Protocol):
    """A table that an engine holds in parts. It computes nothing until rows are asked for."""

    def count(self) -> int:
        """The number of rows."""

    def collect(self, most: int | None = None) -> pa.Table:
        """The rows, or some of them, brought to the driver."""

    def beside(self, rows: pa.Table) -> Self:
        """The driver's rows, in the same engine."""

    def select(self, headers: Sequence[str]) -> Self:
        """These columns alone."""

    def numbered(self, header: str) -> Self:
        """With a column of numbers that rise from row to row."""

    def map(self, work: Work, schema: pa.Schema) -> Self:
        """What the work makes of each run of rows."""

    def grouped(self, buckets: int, *others: Self) -> Self:
        """These parcels and the others, moved so that each bucket's are together."""

    def each_bucket(self, work: Work, schema: pa.Schema) -> Self:
        """What the work makes of each bucket's parcels, once they are grouped."""

    def named(self, *names: str) -> Self:
        """Only the parcels with one of these names."""

    def kept(self) -> Self:
        """The same, but stored once it has been computed."""

    def release(self) -> None:
        """Frees what was stored."""


@dataclass
class Made:
    """What one bucket, or one run of rows, hands on as parcels and tells the driver."""

    parcels: pa.Table = field(default_factory=parcels.PARCELS.empty_table)
    told: Any = None


Task = Callable[[pa.Table, IssueLog], Made]
"""Takes a bucket's parcels or a run of rows, and a quiet log. It must pickle."""


@dataclass
class _Report:
    bucket: int
    told: Any
    warnings: list[Issue]
    error: InputError | None


@dataclass
class Outcome:
    """Of one pass.

    Attributes:
        parcels: They are kept, until the caller releases them.
        warnings: Each one, and the number of buckets that gave it.
    """

    parcels: Spread
    told: list[Any]
    warnings: Counter[Issue]


def on_buckets(grouped: Spread, task: Task) -> Outcome:
    """Gives the task each bucket's parcels."""
    return run_pass(lambda work: grouped.each_bucket(work, parcels.PARCELS), task)


def survey_buckets(grouped: Spread, task: Task) -> list[Any]:
    """What the task tells of each bucket of which it tells anything."""
    outcome = on_buckets(grouped, task)
    outcome.parcels.release()
    return [told for told in outcome.told if told is not None]


def run_pass(apply: Callable[[Work], Spread], task: Task) -> Outcome:
    """Raises the first bucket's error, if any has one. `apply` runs some work on every part."""
    made = apply(partial(_reported, task)).kept()
    cells = parcels.contents(made.named(_REPORT).collect(), _REPORT)
    reports: list[_Report] = sorted(map(pickle.loads, cells), key=lambda report: report.bucket)
    for report in reports:
        if report.error is not None:
            made.release()
            raise report.error
    heard = Counter(issue for report in reports for issue in report.warnings)
    return Outcome(made, [report.told for report in reports], heard)


def _reported(task: Task, rows: pa.Table) -> pa.Table:
    made, error, log = Made(), None, IssueLog(quiet=True)
    try:
        made = task(rows, log)
    except InputError as found:
        error = found
    bucket = bucket_of(rows) if rows.column_names == parcels.PARCELS.names else _NO_BUCKET
    heard = with_severity(log.issues, "warning")
    report = pickle.dumps(_Report(bucket, made.told, heard, error))
    return pa.concat_tables([made.parcels, parcels.parcels_of([(_NO_BUCKET, _REPORT, report)])])


def bucket_of(bucket: pa.Table) -> int:
    """The number of the bucket whose parcels these are."""
    return int(bucket["bucket"][0].as_py())


def rows_in(made: Spread, name: str, schema: pa.Schema) -> Spread:
    """The table whose rows are in the parcels of this name."""
    return made.named(name).map(partial(_opened, name, schema), schema)


def _opened(name: str, schema: pa.Schema, found: pa.Table) -> pa.Table:
    return parcels.unpack(found, [name]).get(name, schema.empty_table())


@contextmanager
def listening() -> Iterator[list[Issue]]:
    """Gives a list of the block's input warnings, in place of showing them."""
    heard: list[Issue] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def take(message: Any, category: type[Warning], *place: Any) -> None:
            if issubclass(category, InputWarning):
                heard.append(message.issue)
            else:
                show(message, category, *place)

        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = take  # type: ignore[assignment]
        yield heard


def narrow_types(schema: pa.Schema) -> pa.Schema:
    """With the plain type for text, which every engine has."""
    return pa.schema(
        {f.name: pa.string() if f.type == pa.large_string() else f.type for f in schema}
    )
