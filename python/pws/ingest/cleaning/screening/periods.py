"""Tells weekly and monthly totals from order lines, by their dates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws.ingest.cleaning.sales import WEEK
from pws.ingest.cleaning.screening.sieve import are_many
from pws.model.checks import Integers

_LEAST_DATES = {"week": 4, "month": 3}
_MOST_OTHER_DATES = 0.1
_LAST_COMMON_DAY = 28


@dataclass(frozen=True, eq=False)
class Periods:
    """Period k is the days from `edges[k]` up to `edges[k + 1]`, and its rows have `dates[k]`.

    Days count from 1970-01-01.
    """

    name: str
    edges: Integers
    dates: Integers


def recognised(days: Integers, lines: Integers, *, ending: bool) -> Periods | None:
    """The periods, if nearly all of these distinct days and their lines lie one period apart."""
    for name, least in _LEAST_DATES.items():
        periods = likeliest(name, days, lines, ending=ending)
        on_time = np.isin(days, periods.dates)
        if on_time.sum() < least or (~on_time).mean() > _MOST_OTHER_DATES:
            continue
        steps = np.diff(np.searchsorted(periods.dates, days[on_time]))
        if np.median(steps) == 1 and not are_many(int(lines[~on_time].sum()), int(lines.sum())):
            return periods
    return None


def likeliest(name: str, days: Integers, lines: Integers, *, ending: bool) -> Periods:
    """The weeks or months whose dates most of the lines have, from the first such to the last.

    With `ending`, a week is dated by its last day.
    """
    if name == "week":
        own = days[days % WEEK == np.bincount(days % WEEK, lines).argmax()]
        edges = np.arange(own[0], own[-1] + 2 * WEEK, WEEK)
        return Periods(name, edges - (WEEK - 1) * ending, edges[:-1])
    month = days.astype("datetime64[D]").astype("datetime64[M]")
    # A month's last day counts as day 0, since programs date a calendar month by that too.
    number = np.where(days + 1 == _first_days(month + 1), 0, days - _first_days(month) + 1)
    usual = int(np.bincount(number, lines)[: _LAST_COMMON_DAY + 1].argmax())
    own = month[number == usual] if (number == usual).any() else month
    edges = _first_days(np.arange(own[0], own[-1] + 2)) + max(usual - 1, 0)
    return Periods(name, edges, edges[:-1] if usual else edges[1:] - 1)


def _first_days(months: NDArray[np.datetime64]) -> Integers:
    return months.astype("datetime64[D]").astype(np.int64)
