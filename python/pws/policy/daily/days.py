"""Which day is decided, and when it was last done."""

import datetime
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.model import InputError, Scenario
from pws.model.checks import Integers
from pws.model.options import MYOPIC_TARGET_CAP, whole_number

Day = int | str | datetime.date | np.datetime64
LastRun = Day | Mapping[str, Day]

_FARTHEST = 1_000_000


def day_number(scenario: Scenario, day: Day | None) -> int:
    """A day within the forecast, counted from its first."""
    start, last = scenario.demand.start_date, scenario.day_count - 1
    if day is None:
        day = 0 if start is None else datetime.date.today()
    if not isinstance(day, str | datetime.date | np.datetime64):
        return whole_number("day", day, 0, last)
    number = _days_to(scenario, day, "The date")
    if not 0 <= number <= last:
        date, end = np.datetime64(start) + np.array([number, last], "timedelta64[D]")
        raise InputError(
            f"{date} is outside the forecast, which runs from {start} to "
            f"{end}: give a date within it, or a newer forecast."
        )
    return number


def last_run_days(scenario: Scenario, last_run: LastRun | None, today: int) -> Integers:
    """By item, the day on which it was last decided; `today` where that is not known."""

    def number(day: Day) -> int:
        if isinstance(day, str | datetime.date | np.datetime64):
            return _days_to(scenario, day, "The last run's date")
        return whole_number("last_run", day, -_FARTHEST, _FARTHEST)

    if isinstance(last_run, Mapping):
        days = [last_run.get(name, today) for name in scenario.item_names]
        numbers = {day: number(day) for day in set(days)}
        return np.array([numbers[day] for day in days])
    last = today if last_run is None else number(last_run)
    if last > today:
        raise InputError(
            f"The last run, {last_run}, is after the day to decide: give an earlier one."
        )
    return np.full(scenario.item_count, last)


def supplier_open(scenario: Scenario, day: int) -> NDArray[np.bool_]:
    """Marks the items whose supplier takes orders on the day."""
    return _core.timeline.supplier_open(_core.Catalogue(scenario, MYOPIC_TARGET_CAP), day)


def _days_to(scenario: Scenario, date: str | datetime.date | np.datetime64, what: str) -> int:
    start = scenario.demand.start_date
    if start is None:
        raise InputError("The forecast has no dates: give a day's number, or Demand(start_date=).")
    try:
        return (datetime.datetime.fromisoformat(str(date)).date() - start).days
    except ValueError:
        raise InputError(f"{what} is {date!r:.60}: give one such as {start}.") from None
