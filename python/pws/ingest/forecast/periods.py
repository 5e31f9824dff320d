"""The periods of a forecast, as its dates show them."""

import calendar
import datetime
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pws.io.parsing.headers import key
from pws.model import InputError
from pws.model.errors import warn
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
    place: Callable[[Date | None], str] = lambda _: "the forecast table",
) -> Horizon:
    """From a forecast's distinct dates. `place` names a row that has a date, or the table."""
    found = sorted(set(dates))
    first, last = found[0], found[-1]
    if (last - first).days >= MAX_DAYS:
        middle = found[len(found) // 2]
        _too_long(place(first if middle - first > last - middle else last), first, last)
    period, _, dated = (period or _period_shown(found, place)).partition("-")
    if period == "month":
        starts = _month_starts(found, dated, place)
    else:
        step = 7 if period == "week" else 1
        _refuse_strays(found, [date.toordinal() % step for date in found], "weekday", place)
        days = range(0, (last - first).days + step + 1, step)
        before = step - 1 if dated == "ending" else 0
        starts = [first + datetime.timedelta(day - before) for day in days]
    horizon = Horizon(starts[0], period, np.diff([start.toordinal() for start in starts]))
    if horizon.days > MAX_DAYS:
        _too_long(place(last), horizon.start, horizon.date(horizon.days - 1))
    present = set(horizon.period_of_day()[[(date - horizon.start).days for date in found]])
    gaps = [start for number, start in enumerate(starts[:-1]) if number not in present]
    if gaps:
        warn(
            f"{place(None)}: no item has a row for {counted(len(gaps), period)} "
            f"({listed(gaps, len(gaps), 3)}). A missing row is planned as zero demand."
        )
    return horizon


def with_week_endings(
    horizon: Horizon, header: str | None, period: str | None, label: str
) -> Horizon:
    """Moves the weeks back if the header of their dates shows that each is a week's last day.

    pandas dates a week by its last day, which is a Sunday unless it is told otherwise. Its users
    often give it first days too, so under `ds` any other weekday is taken for one.
    """
    if horizon.period != "week" or period not in (None, "week"):
        return horizon
    first, header = horizon.start, key(header or "")
    if (header == "ds" and first.weekday() == _SUNDAY) or _ENDING.fullmatch(header):
        horizon = replace(horizon, start=horizon.date(-6))
        warn(
            f"{label}: each date was read as the last day of its week, so {first} stands for the "
            f"week from {horizon.start}. Pass --period week-ending to confirm that, or --period "
            "week-starting if each is the first day."
        )
    elif header == "ds" and first.weekday() >= _FRIDAY:
        warn(
            f"{label}: each date, such as {first:%A} {first}, was read as the first day of its "
            "week. Pass --period week-starting to confirm that, or --period week-ending if each is "
            "the last day."
        )
    return horizon


def _too_long(place: str, first: Date, last: Date) -> None:
    raise InputError(
        f"{place}: the forecast runs from {first} to {last}, past the limit of {MAX_DAYS:,} days. "
        "Correct the date, or shorten the forecast."
    )


def _period_shown(dates: list[Date], place: Callable[[Date | None], str]) -> str:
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
    raise InputError(
        f"{place(None)}: the dates ({listed(dates, len(dates), 4)}) do not show whether a row is "
        "for a day, a week or a month. Give every item's rows at one of those steps, or pass "
        "--period if the periods between have no demand."
    )


def _day_of_month(date: Date) -> int:
    """0 for the last."""
    return date.day % calendar.monthrange(date.year, date.month)[1]


def _month_starts(dates: list[Date], dated: str, place: Callable[[Date | None], str]) -> list[Date]:
    """`dated` is "starting", "ending", or "" where the user has not said."""
    first, last = (12 * date.year + date.month - 1 for date in (dates[0], dates[-1]))
    if any(map(_day_of_month, dates)):
        _refuse_strays(dates, [date.day for date in dates], "day of the month", place)
        day = dates[0].day
    else:
        first, last, day = first + 1, last + 1, 0  # Day 0 of the next month.
        if not dated:
            dated = "ending"
            warn(
                f"{place(None)}: each date is the last of its month, and was read as standing for "
                "that whole month. Pass --period month-ending to confirm that, or --period "
                "month-starting if each is the first day of its period."
            )
    if dated == "ending":
        first, last, day = first - 1, last - 1, day + 1
    months = (divmod(month, 12) for month in range(first, last + 2))
    return [Date(year, month + 1, 1) + datetime.timedelta(day - 1) for year, month in months]


def _refuse_strays(
    dates: list[Date], phases: list[int], what: str, place: Callable[[Date | None], str]
) -> None:
    usual = max(sorted(set(phases)), key=phases.count)
    strays = [date for date, phase in zip(dates, phases, strict=True) if phase != usual]
    if strays:
        raise InputError(
            *(
                f"{place(date)}: {date} is on another {what} than most dates, such as "
                f"{dates[phases.index(usual)]}. Start every period on the same {what}, or pass "
                "--period day if each row is for one day."
                for date in strays[:3]
            )
        )
