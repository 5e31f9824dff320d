"""The first tests of every line: its status, its cells and its date."""

import datetime
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import polars as pl

from pws.ingest.orders.extent import DailyTotals, Extent, find_extent
from pws.ingest.orders.lines import QUANTITY, SECOND, FaultCount, OrderLines, judge_faults
from pws.ingest.orders.statuses import drop_by_status
from pws.ingest.row_filter import KEPT, Dropped
from pws.io.parsing.reading import Origin
from pws.model import InputError
from pws.model.issues import IssueLog

UNREAD = "lines whose date or quantity cannot be read"
HEADINGS = "rows with neither an item nor a quantity"

_DAY = pl.col("date").to_physical()
_NEEDED = {
    "date": "the date is missing or cannot be read. Write dates as 2027-01-31, all in one way.",
    "quantity": "the quantity is missing or cannot be read. Give a plain number within 1e9.",
    "unit_factor": "the conversion factor cannot be read. Give a plain number above zero.",
}
_OPTIONAL = {
    "unit_cost": "the cost cannot be read, so the line counts without it. Give a plain number.",
    "promised_days": "the promise cannot be read, so the line counts without it. Give days.",
}


def screen(lines: OrderLines) -> None:
    """Drops the lines of one source that were never sold or cannot be read.

    No message quotes a bad cell: in a row that has slipped, it could be a customer's name.
    """
    drop_by_status(lines)
    lines.drop(~lines.given("quantity") & ~lines.given("item"), HEADINGS)
    lacking = (~lines.given("date"), ~lines.given("quantity"), lines.bad("unit_factor"))
    for (column, problem), rows in zip(_NEEDED.items(), lacking, strict=True):
        lines.drop_faulty(rows, UNREAD, "unreadable_cell", column, problem)
    for column, problem in _OPTIONAL.items():
        if refusal := lines.sources[0].bad_cells.get(column):
            bad = lines.mark(KEPT & lines.bad(column))
            lines.count_fault(bad, len(lines), "unreadable_cell", column, problem, refusal=refusal)


@dataclass(frozen=True)
class DaySurvey:
    """What some screened lines tell of the history's extent. `daily` has day, lines and units."""

    daily: pl.DataFrame
    faults: list[FaultCount]
    dropped: list[Dropped]


def survey_days(lines: OrderLines) -> DaySurvey:
    """Takes the faults that have been counted so far."""
    units = QUANTITY.clip(0)
    if "unit" in lines:
        # Each line is set against its like, so that an item sold in grams does not outweigh all.
        units = (units / units.mean().over("item", "unit")).fill_nan(0).round(9)
    days = lines.frame.lazy().filter(KEPT).with_columns(units).group_by(_DAY.alias("day"))
    daily = days.agg(lines=pl.len().cast(pl.Int64), units=QUANTITY.sum()).collect()
    faults, lines.faults = lines.faults, []
    return DaySurvey(daily, faults, [] if len(daily) else lines.dropped("quantity"))


def count_times(lines: OrderLines, start: int, end: int) -> pl.DataFrame:
    """The kept `lines` that have each `time`, from one day up to another."""
    seconds = 86_400 * _DAY.cast(pl.Int64) + lines.column(SECOND, 0, pl.Int32)
    recent = lines.frame.lazy().filter(KEPT, _DAY.is_between(start, end - 1))
    times = recent.group_by((seconds * 10**6).cast(pl.Datetime("us")).alias("time"))
    return times.len("lines").collect()


def settle_extent(
    surveys: Sequence[DaySurvey],
    times: Callable[[int, int], pl.DataFrame],
    lines: OrderLines,
    as_of: datetime.date | None,
    period: str | None,
    log: IssueLog,
) -> Extent:
    """The extent that all the surveys show. Of the `lines`, only the sources are looked at."""
    judge_faults((fault for survey in surveys for fault in survey.faults), log)
    daily = pl.concat(survey.daily for survey in surveys).group_by("day").sum().sort("day")
    if daily.is_empty():
        counts = Counter[str]()
        for part in (part for survey in surveys for part in survey.dropped):
            counts[part.reason] += part.lines
        reasons = "; ".join(f"{reason} ({count:,})" for reason, count in counts.items())
        problem = f"no line is a sale: {reasons}. Export the sales too."
        raise InputError(lines.issue("no_sales", problem))
    days, count, units = (column.to_numpy() for column in daily.cast({"day": pl.Int64}))
    ending = lines.sources[0].ends_week
    totals = DailyTotals(
        Origin(lines.label, "orders"), log, days, count, units, cache(times), ending
    )
    # Rows that are part of an order are no totals, whatever their dates.
    single = lines.exported or "order" in lines
    return find_extent(totals, as_of, period or ("line" if single else None))


def keep_within(lines: OrderLines, extent: Extent) -> None:
    """Drops the lines that lie outside the history."""
    for part in extent.left_out:
        rows = _DAY.is_in(part.days.tolist())
        if part.problem:
            lines.drop_faulty(rows, part.reason, "stray_date", "date", part.problem)
        else:
            lines.drop(rows, part.reason)
    lines.notes += extent.notes
