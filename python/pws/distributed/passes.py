"""Runs some work on every bucket, and again until the buckets agree about the whole catalogue."""

import pickle
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol, Self

import pyarrow as pa

from pws.distributed import shuffle as parcels
from pws.io.parsing.whole import Answers, Asked, answered, as_bucket
from pws.model import InputError, InputWarning

Work = Callable[[pa.Table], pa.Table]
"""It must pickle."""

_REPORT, _NO_BUCKET = "report", -1
_MOST_PASSES = 20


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


@dataclass
class _Report:
    bucket: int
    told: Any
    warnings: list[str]
    error: InputError | None
    asked: Asked


@dataclass
class Outcome:
    """Of the pass in which all agreed.

    Attributes:
        parcels: They are kept, until the caller releases them.
        warnings: Each one, and the number of buckets that gave it.
    """

    parcels: Spread
    told: list[Any]
    warnings: Counter[str]
    answers: Answers


def on_buckets(grouped: Spread, work: Callable[[pa.Table], Made], answers: Answers) -> Outcome:
    """Gives the work each bucket's parcels. `answers` are those that are known so far."""
    return until_agreed(lambda sent: grouped.each_bucket(sent, parcels.PARCELS), work, answers)


def until_agreed(
    apply: Callable[[Work], Spread],
    work: Callable[[pa.Table], Made],
    answers: Answers,
    *,
    settled: bool = False,
) -> Outcome:
    """Raises the first fault that stands once the parts agree.

    Args:
        apply: Runs some work on every part.
        settled: The parts are not the whole catalogue, so their shares change no answer.
    """
    for _ in range(_MOST_PASSES):
        made = apply(partial(_reported, work, answers)).kept()
        cells = parcels.contents(made.named(_REPORT).collect(), _REPORT)
        reports: list[_Report] = sorted(map(pickle.loads, cells), key=lambda report: report.bucket)
        if not settled:
            answers = {**answers, **answered(report.asked for report in reports)}
        agreed = settled or all(report.asked.was_right(answers) for report in reports)
        failed = [report for report in reports if report.error is not None]
        if agreed and not failed:
            heard = Counter(text for report in reports for text in report.warnings)
            return Outcome(made, [report.told for report in reports], heard, answers)
        made.release()
        if agreed:
            # Those that got further did so without the share of the one that stopped first.
            first = min(failed, key=lambda report: len(report.asked.questions))
            raise _for_the_driver(first.error, len(reports))
    raise RuntimeError("The buckets do not come to agree. Please report this fault in pws.")


def _reported(work: Callable[[pa.Table], Made], answers: Answers, rows: pa.Table) -> pa.Table:
    made, error = Made(), None
    with as_bucket(answers) as asked, listening() as heard:
        try:
            made = work(rows)
        except InputError as found:
            error = found
    bucket = bucket_of(rows) if rows.column_names == parcels.PARCELS.names else _NO_BUCKET
    texts = list(dict.fromkeys(map(without_row_numbers, heard)))
    report = pickle.dumps(_Report(bucket, made.told, texts, error, asked))
    return pa.concat_tables([made.parcels, parcels.parcels_of([(_NO_BUCKET, _REPORT, report)])])


def _for_the_driver(error: InputError | None, parts: int) -> InputError:
    assert error is not None
    messages = [without_row_numbers(fault.message) for fault in error.issues]
    if parts > 1 and re.search(r"\d", str(messages)):
        messages.append(f"Any counts above are those of one part in {parts:,}.")
    return InputError(*messages)


def bucket_of(bucket: pa.Table) -> int:
    """The number of the bucket whose parcels these are."""
    return int(bucket["bucket"][0].as_py())


def rows_in(made: Spread, name: str, schema: pa.Schema) -> Spread:
    """The table whose rows are in the parcels of this name."""
    return made.named(name).map(partial(_opened, name, schema), schema)


def _opened(name: str, schema: pa.Schema, found: pa.Table) -> pa.Table:
    return parcels.unpack(found, [name]).get(name, schema.empty_table())


@contextmanager
def listening() -> Iterator[list[str]]:
    """Gives a list of the block's input warnings, in place of showing them."""
    heard: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def take(message: Any, category: type[Warning], *place: Any) -> None:
            if issubclass(category, InputWarning):
                heard.append(str(message))
            else:
                show(message, category, *place)

        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = take  # type: ignore[assignment]
        yield heard


def without_row_numbers(message: str) -> str:
    """Rows are counted within the bucket, which the user never sees."""
    return re.sub(r"(?<= )row \d+", "another row", re.sub(r", row \d+", "", message))


def narrow_types(schema: pa.Schema) -> pa.Schema:
    """With the plain type for text, which every engine has."""
    return pa.schema(
        {f.name: pa.string() if f.type == pa.large_string() else f.type for f in schema}
    )
