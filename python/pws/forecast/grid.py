"""The steps in which a history is read: weeks, or the periods of its totals."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.ingest.cleaning.lines import LONGEST_HISTORY_DAYS
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK
from pws.model.checks import Floats, Integers

_MONTH = 365.25 / 12


@dataclass(frozen=True, eq=False)
class Grid:
    """Step k runs from day `edges[k]` up to `edges[k + 1]`. The first may be short.

    Attributes:
        first_day: The day of the records that is day 0 here, as it is in `Sales`.
        end: The date after the last day.
        totals: Whether the lines are totals, each on its step's first day.
    """

    edges: Integers
    first_day: int
    end: datetime.date
    totals: bool
    monthly: bool

    @classmethod
    def before(cls, records: Records, today: int) -> "Grid":
        """What is known on the morning of `today`. A total is known once its period is over."""
        periods, today = records.periods, min(today, records.days)
        end = today if periods is None else int(periods[periods <= today].max(initial=0))
        first = max(end - LONGEST_HISTORY_DAYS, 0)
        if periods is None:
            edges = np.maximum(np.arange((end - first) % -WEEK, end - first + 1, WEEK), 0)
            return cls(edges, first, records.date(end), False, False)
        edges = np.union1d(0, periods[(periods >= first) & (periods <= end)] - first)
        monthly = bool(np.diff(periods).max() > WEEK)
        return cls(edges, first, records.date(end), True, monthly)

    @property
    def days(self) -> int:
        """The number of days."""
        return int(self.edges[-1])

    @property
    def end_day(self) -> int:
        """The day of the records that follows the last."""
        return self.first_day + self.days

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.edges) - 1

    @property
    def step_days(self) -> float:
        """The usual length of a step."""
        return _MONTH if self.monthly else WEEK

    @property
    def per_year(self) -> int:
        """The steps after which a season repeats."""
        return 12 if self.monthly else 52

    @cached_property
    def step_of(self) -> Integers:
        """Each day's step."""
        return np.repeat(np.arange(self.steps), np.diff(self.edges))

    def ahead(self, days: int) -> Integers:
        """The step of each of the days that follow, were the steps to go on."""
        if not self.monthly:
            return self.steps + np.arange(days) // WEEK
        dates = np.datetime64(self.end) - (self.end.day - 1) + np.arange(days)
        months = dates.astype("datetime64[M]").astype(np.int64)
        return np.asarray(self.steps + months - months[:1])

    def in_steps(self, days: Any) -> Integers:
        """The nearest whole number of steps, and at least one."""
        return np.asarray(np.maximum(np.rint(np.divide(days, self.step_days)), 1), np.int64)

    def keep(self, half_life_weeks: float) -> float:
        """The part of its weight that evidence keeps from one step to the next."""
        return float(0.5 ** (self.step_days / WEEK / half_life_weeks))

    def sums(self, daily: NDArray[Any]) -> Floats:
        """(days, items) values, summed by step."""
        sums = np.zeros((self.steps, daily.shape[1]))
        if self.monthly:
            return np.diff(running(daily)[self.edges], axis=0)
        whole = self.days // WEEK
        sums[0] = running(daily[: self.days % WEEK])[-1]
        for weekday in range(WEEK):
            sums[self.steps - whole :] += daily[self.days % WEEK + weekday :: WEEK]
        return sums


def running(values: NDArray[Any], keep: float = 1.0) -> Floats:
    """Row k is the sum of the rows before k, each faded by `keep` for every step since."""
    return _core.forecast.running(values, keep)


def over_spans(values: Floats, span: Integers | int) -> Floats:
    """Row k is the sum of each item's `span` rows from k on; NaN where they are not all there."""
    sums = running(values)
    spans = np.flatnonzero(np.bincount(np.atleast_1d(span))).tolist()
    later = np.full_like(sums, np.nan)
    for steps in spans:
        items = slice(None) if len(spans) == 1 else span == steps
        later[: max(len(sums) - steps, 0), items] = sums[steps:, items]
    return later - sums


def column_sums(values: NDArray[Any]) -> Floats:
    """Sums of (rows, items), row by row. NumPy's rounding would depend on the number of items."""
    if values.shape[1] == 1 or not values.flags.c_contiguous:
        return np.asarray(running(values)[-1])
    return np.asarray(values.sum(axis=0, dtype=np.float64))
