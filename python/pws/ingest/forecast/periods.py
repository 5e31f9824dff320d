"""The periods of a forecast, as its dates show them."""

import calendar
import datetime
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.io.parsing.headers import key
from pws.io.parsing.table import Faults, Table
from pws.model import InputError
from pws.model.issues import Message, Option
from pws.model.rules import MAX_DAYS
from pws.model.stored import Stored
from pws.model.wording import counted, listed

Date = datetime.date

_ENDING = re.compile(r".*(?:ending|weekend|periodend|enddate)(?:date|on)?")
_FRIDAY, _SUNDAY = 4, 6


@dataclass(frozen=True, eq=False)
class Horizon(Stored):
    """The days that a forecast covers.

    Attributes:
        start: The date of day 0.
        period: "day", "week" or "month".
        lengths: The days in each period.
    """

    start: Date
    period: str
    lengths: NDArray[np.int64]

    @property
    def days(self) -> int:
        """How many days there are."""
        return int(self.lengths.sum())

    def date(self, day: int) -> Date:
        """The date of a day."""
        return self.start + datetime.timedelta(int(day))

    def period_of_day(self) -> NDArray[np.int32]:
        """For each day, its period."""
        return np.repeat(np.arange(len(self.lengths), dtype=np.int32), self.lengths)


def find_horizon(
    dates: Iterable[Date],
    period: str | None = None,
    table: Table | None = None,
    row_of: Callable[[Date], int | None] = lambda _: None,
) -> Horizon:
    """From a forecast's distinct dates. `row_of` finds a row of the table that has a date."""
    table = unread_forecast() if table is None else table
    found = sorted(set(dates))
    first, last = found[0], found[-1]

    def refuse_length(start: Date, end: Date, culprit: Date) -> None:
        if (end - start).days >= MAX_DAYS:
            problem = (
                f"the forecast runs from {start} to {end}, past the limit of {MAX_DAYS:,} days. "
                "Correct the date, or shorten the forecast."
            )
            raise InputError(table.issue("too_large", problem, row=row_of(culprit), column="date"))

    def refuse_strays(phases: list[int], what: str) -> None:
        usual = max(sorted(set(phases)), key=phases.count)
        strays = [date for date, phase in zip(found, phases, strict=True) if phase != usual]
        text = (
            "{} is on another {} than most dates, such as {}. Start every period on the same {}, "
        )
        text += "or give {} if each row is for one day."
        values = what, found[phases.index(usual)], what, Option("period", "day")
        issues = [
            table.issue("stray_date", Message(text, date, *values), row=row_of(date), column="date")
            for date in strays[:3]
        ]
        if issues:
            raise InputError(*issues)

    middle = found[len(found) // 2]
    refuse_length(first, last, first if middle - first > last - middle else last)
    period, _, dated = (period or _period_shown(found, table)).partition("-")
    if period == "month":
        if any(map(_day_of_month, found)):
            refuse_strays([date.day for date in found], "day of the month")
        starts = _month_starts(found, dated, table)
    else:
        step = 7 if period == "week" else 1
        refuse_strays([date.toordinal() % step for date in found], "weekday")
        days = range(0, (last - first).days + step + 1, step)
        before = step - 1 if dated == "ending" else 0
        starts = [first + datetime.timedelta(day - before) for day in days]
    horizon = Horizon(starts[0], period, np.diff([start.toordinal() for start in starts]))
    refuse_length(horizon.start, horizon.date(horizon.days - 1), last)
    present = set(horizon.period_of_day()[[(date - horizon.start).days for date in found]])
    if gaps := [start for number, start in enumerate(starts[:-1]) if number not in present]:
        table.warn(
            "missing_period",
            f"no item has a row for {counted(len(gaps), period)} ({listed(gaps, len(gaps), 3)}). "
            "A missing row is planned as zero demand.",
        )
    return horizon


def unread_forecast(date_header: str = "date") -> Table:
    """Stands for a forecast of which only the dates are at hand, to place what is said of them."""
    headers = {"date": date_header}
    return Table(pl.DataFrame(), "the forecast table", Faults(), headers, name="forecast")


def with_week_endings(horizon: Horizon, period: str | None, table: Table) -> Horizon:
    """Moves the weeks back if the header of their dates shows that each is a week's last day.

    pandas dates a week by its last day, which is a Sunday unless it is told otherwise. Its users
    often give it first days too, so under `ds` any other weekday is taken for one.
    """
    if horizon.period != "week" or period not in (None, "week"):
        return horizon
    first, header = horizon.start, key(table.headers.get("date", ""))
    if (header == "ds" and first.weekday() == _SUNDAY) or _ENDING.fullmatch(header):
        horizon = replace(horizon, start=horizon.date(-6))
        taken = (
            f"each date was read as the last day of its week, so {first} stands for the week from "
            f"{horizon.start}."
        )
        _ask_to_confirm(table, taken, "week", "ending")
    elif header == "ds" and first.weekday() >= _FRIDAY:
        taken = f"each date, such as {first:%A} {first}, was read as the first day of its week."
        _ask_to_confirm(table, taken, "week", "starting")
    return horizon


def _ask_to_confirm(table: Table, taken: str, period: str, dated: str) -> None:
    other, day = ("starting", "first") if dated == "ending" else ("ending", "last")
    this, that = (Option("period", f"{period}-{end}") for end in (dated, other))
    template = "{} Give {} to confirm that, or {} if each is the {} day of its period."
    table.warn("assumed_period", Message(template, taken, this, that, day))


def _period_shown(dates: list[Date], table: Table) -> str:
    gaps = np.diff([date.toordinal() for date in dates])
    if len(gaps):
        same_day = len({_day_of_month(date) for date in dates}) == 1
        months = (gaps >= 28) & (gaps <= 31)
        if same_day and dates[0].day == 1 and 3 * months.sum() >= len(gaps):
            return "month"
        # The period is the commonest step; any other steps are missing rows, or strays.
        steps = {"day": gaps == 1, "week": gaps == 7, "month": months}
        period = max(steps, key=lambda name: steps[name].sum() - 0.5 * (name == "day"))
        four_weekly = period == "month" and len(gaps) > 2 and not (gaps % 28).any()
        if steps[period].mean() >= (2 / 3 if period == "day" else 1 / 2) and not four_weekly:
            return period
    problem = Message(
        "the dates ({}) do not show whether a row is for a day, a week or a month. Give every "
        "item's rows at one of those steps, or give {} if the periods between have no demand.",
        listed(dates, len(dates), 4),
        Option("period"),
    )
    raise InputError(table.issue("ambiguous_period", problem))


def _day_of_month(date: Date) -> int:
    """0 for the last."""
    return date.day % calendar.monthrange(date.year, date.month)[1]


def _month_starts(dates: list[Date], dated: str, table: Table) -> list[Date]:
    """`dated` is "starting", "ending", or "" where the user has not said."""
    first, last = (12 * date.year + date.month - 1 for date in (dates[0], dates[-1]))
    if any(map(_day_of_month, dates)):
        day = dates[0].day
    else:
        first, last, day = first + 1, last + 1, 0  # Day 0 of the next month.
        if not dated:
            dated = "ending"
            taken = "each date is the last of its month, and was read as standing for that month."
            _ask_to_confirm(table, taken, "month", dated)
    if dated == "ending":
        first, last, day = first - 1, last - 1, day + 1
    months = (divmod(month, 12) for month in range(first, last + 2))
    return [Date(year, month + 1, 1) + datetime.timedelta(day - 1) for year, month in months]
