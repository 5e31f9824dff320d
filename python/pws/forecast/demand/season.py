"""The yearly season: the part of last year's shape that is seen to repeat.

Arrays are (steps, items), and `exposure` is the days on sale in each step. `ordinary`
is that of an item that was always on sale, in one column.
"""

import datetime
from dataclasses import dataclass
from functools import cache

import numpy as np

from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.series import PooledParameters, Steps, column_sums
from pws.ingest.cleaning.lines import LONGEST_HISTORY_DAYS
from pws.ingest.cleaning.sales import WEEK, Mask, ratio
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR

# The days before and after each that move with it: Easter's run-up, and Black Friday's week.
_MOVING_HOLIDAYS = {"Good Friday": (21, 3), "Thanksgiving": (3, 4)}
_REACH = 2  # The steps on each side that may smooth a step.
_WEEKS_A_SAMPLE = 4  # They hold about one independent value. A narrower swing is a ripple.
_CHANCE_GAPS = 5  # A first sale may be late by chance by this many usual gaps between sales.


@dataclass(frozen=True, eq=False)
class Factors:
    """`past` has a row for each step, taken from the other years where there are any, so that
    errors against it are out of sample. `year` has one for each step of the year."""

    past: Floats
    year: Floats

    @classmethod
    def none(cls, grid: Steps) -> "Factors":
        """The factors of items that have no season."""
        return cls(np.ones((grid.steps, 1)), np.ones((grid.per_year, 1)))


class Season:
    """The catalogue's season, and how well an item's own usually repeats beside it."""

    def __init__(
        self, lines: Floats, exposure: Floats, ordinary: Floats, pooled: PooledParameters
    ) -> None:
        self._grid, self._params = grid, params = pooled.grid, pooled.params
        self.shared, self._usual_repeat = Factors.none(grid), 0.0
        if grid.steps <= grid.per_year:
            return
        self.shared, trust = self._shared(lines, exposure, ordinary), own_trust(lines, grid, params)
        if (busy := trust > 0).any():
            # An item with a clear season of its own should not lend it to the others.
            lent, theirs = np.ones(len(busy)), (lines[:, busy], exposure[:, busy])
            lent[busy] = np.maximum(1 - self._own(*theirs).clear * trust[busy], 1e-3)
            self.shared = self._shared(lines * lent / lent.max(), exposure, ordinary)
            own = self._own(*theirs)
            weight = own.overlap * (1 - own.clear) * trust[busy]
            self._usual_repeat = float(np.sum(own.repeat * weight) / (weight.sum() + 1))

    def of(self, lines: Floats, exposure: Floats) -> Factors:
        """The catalogue's season times each item's own."""
        every, trust = np.ones(lines.shape[1]), own_trust(lines, self._grid, self._params)
        past, year = self.shared.past * every, self.shared.year * every
        if (busy := trust > 0).any():
            own = self._own(lines[:, busy], exposure[:, busy])
            repeat = own.clear * own.repeat + (1 - own.clear) * self._usual_repeat
            factors = own.factors(repeat * trust[busy] * (own.overlap > 0), self._params)
            past[:, busy] *= factors.past
            year[:, busy] *= factors.year
        return Factors(past, year)

    def _shared(self, lines: Floats, exposure: Floats, ordinary: Floats) -> Factors:
        """The total's shape is believed until the overlap speaks against it."""
        grid, params = self._grid, self._params
        sold, usual = (values[:, None] for values in like_for_like(lines, exposure, ordinary))
        smoothed = ratio(*smoothed_sums(sold, usual, sold.mean(axis=0), grid, params))
        swings = _Swings(smoothed, usual > 0, grid, even=False)
        steps = _WEEKS_A_SAMPLE * WEEK / grid.step_days
        prior = steps * ratio(column_sums(swings.swing**2), swings.seen.sum(axis=0))
        repeat = ratio(swings.agreed + prior, swings.spread + prior)
        found = swings.factors(repeat, params, peaks=True)
        trust = min(_overlap_weeks(grid) / params.overlap_weeks, 1)  # Only that shows growth.
        return Factors(found.past**trust, found.year**trust)

    def _own(self, lines: Floats, exposure: Floats) -> "_Swings":
        expected = exposure * self.shared.year[np.arange(len(lines)) % self._grid.per_year]
        pace = ratio(column_sums(lines), np.count_nonzero(exposure, axis=0))
        series = ratio(*smoothed_sums(lines, expected, pace, self._grid, self._params), 1.0)
        return _Swings(series, exposure > 0, self._grid, even=True)


def holiday_order(grid: Steps) -> Integers:
    """The steps, with the weeks around each moving holiday put where it will next fall."""
    order = np.arange(grid.steps)
    if grid.monthly or grid.steps < grid.per_year // 2:
        return order
    for name, (before, after) in _MOVING_HOLIDAYS.items():
        days = np.sort([(date - grid.end).days for date in _holiday_dates(name, grid.end.year)])
        coming = days[days + after >= 0][0]
        for day in days[days < coming].tolist():
            weeks = ((coming - day) // WEEK + 26) % 52 - 26
            first, last = (grid.steps + (day + side) // WEEK for side in (-before, after))
            start, stop = min(first, first + weeks), max(last, last + weeks) + 1
            if start >= 0 and stop <= grid.steps:
                order[start:stop] = np.roll(order[start:stop], weeks)
    return order


@cache
def _holiday_dates(name: str, year: int) -> list[datetime.date]:
    """From the longest history before this year to the year after it."""
    import holidays

    years = range(year - LONGEST_HISTORY_DAYS // DAYS_PER_YEAR - 1, year + 2)
    return holidays.financial_holidays("NYSE", years=years, language="en_US").get_named(name)


def like_for_like(lines: Floats, exposure: Floats, ordinary: Floats) -> tuple[Floats, Floats]:
    """The catalogue's lines in each step, and those that its items sell in an average one.

    A launch raises neither. An item's first sale is no evidence of a good week, since it is what
    shows the item to be on sale. So an item counts from the start if its first sale may have been
    late by chance, and otherwise from the step after it.
    """
    steps = np.arange(len(lines))[:, None]
    first = (lines > 0).argmax(axis=0)
    gap = ratio(len(lines) - first, np.count_nonzero(lines, axis=0) - 1, np.inf)
    launched = first > _CHANCE_GAPS * (gap - 0.9)
    exposure = np.where(steps <= first, ordinary * ~launched, exposure)
    lines = lines * (exposure > 0)
    sold, totals = lines.sum(axis=1), column_sums(lines)
    index = np.ones(len(lines))
    for _ in range(5):
        size = ratio(totals, np.einsum("si,s->i", exposure, index))
        usual = np.einsum("si,i->s", exposure, size)
        index = ratio(sold, usual)
    return sold, usual


class _Swings:
    """Each column's departures from its mean, less its growth, and how well they repeat."""

    def __init__(self, series: Floats, on_sale: Mask, grid: Steps, *, even: bool) -> None:
        self._grid, year = grid, grid.per_year
        self.seen = seen = on_sale.astype(np.float64)
        both = seen[year:] * seen[:-year]
        later, earlier = column_sums(series[year:] * both), column_sums(series[:-year] * both)
        growth = np.log(np.clip(ratio(later, earlier, 1.0), 0.25, 4))
        flat = series * seen * np.exp(np.arange(len(series))[:, None] / -year * growth)
        self.swing = (ratio(flat, ratio(column_sums(flat), seen.sum(axis=0)), 1.0) - 1) * seen

        def agreement(swing: Floats) -> tuple[Floats, Floats]:
            now, then = swing[year:] * both, swing[:-year] * both
            return column_sums(now * then), column_sums(now**2 + then**2) / 2

        if even and not grid.monthly:
            # An item's ripples from week to week count only as far as they repeat like its waves.
            waves = ratio(_spread_out(self.swing), _spread_out(seen)) * seen
            ripples = self.swing - waves
            years = len(series) / year
            fine, broad = (ratio(*agreement(part)).clip(0, 1) for part in (ripples, waves))
            share = ratio(fine * (1 + (years - 1) * broad), broad * (1 + (years - 1) * fine), 1.0)
            self.swing = waves + share.clip(0, 1) * ripples
        self.agreed, self.spread = agreement(self.swing)
        self.overlap = both.sum(axis=0) * grid.step_days / WEEK
        self.repeat = ratio(self.agreed, self.spread)
        standard_errors = self.repeat * np.sqrt(self.overlap / _WEEKS_A_SAMPLE)
        self.clear = np.clip(standard_errors - 2, 0, 1)

    def factors(
        self, repeat: Floats, params: ForecastParameters, *, peaks: bool = False
    ) -> Factors:
        """The yearly shape, scaled by how well one year is taken to predict the next.

        That is judged where two years overlap, which in the second year may be quiet months alone.
        So with `peaks`, a swing far beyond the differences between the years is believed anyway.
        """
        noise = ratio(self.spread - self.agreed, self.overlap * WEEK / self._grid.step_days)
        repeat = np.clip(repeat, 0, 1)

        def factor(total: Floats, years: Floats) -> Floats:
            share = ratio(repeat, 1 + (years - 1) * repeat)
            if peaks:
                clear = params.peak_trust * (1 - ratio(params.peak * noise * years, total**2, 1.0))
                share = np.maximum(share, ratio(clear, years))
            return np.maximum(1 + share * total, params.floor)

        total, years = self._by_step_of_year(self.swing), self._by_step_of_year(self.seen)
        step = np.arange(len(self.seen)) % self._grid.per_year
        held_out = self.seen * (years > 1)[step]
        past = factor(total[step] - held_out * self.swing, years[step] - held_out)
        return Factors(past, factor(total, years))

    def _by_step_of_year(self, values: Floats) -> Floats:
        year = self._grid.per_year
        total = np.zeros((year, values.shape[1]))
        for first in range(0, len(values), year):
            total[: len(values) - first] += values[first : first + year]
        return total


def _spread_out(values: Floats) -> Floats:
    """Each step plus those around it, with weights that fall evenly to nothing."""
    total = values * (_WEEKS_A_SAMPLE + 1)
    for reach in range(1, _WEEKS_A_SAMPLE + 1):
        weighted = values * (_WEEKS_A_SAMPLE + 1 - reach)
        total[reach:] += weighted[:-reach]
        total[:-reach] += weighted[reach:]
    return total


def own_trust(lines: Floats, grid: Steps, params: ForecastParameters) -> Floats:
    """How far each item's sales are many enough, and long enough, to show a season of its own."""
    enough = np.clip(2 * column_sums(lines) / params.item_lines - 1, 0, 1)
    return np.asarray(enough * overlap_trust(grid, params))


def overlap_trust(grid: Steps, params: ForecastParameters) -> float:
    """How far two years overlap enough to tell an item's season from the catalogue's."""
    return min(_overlap_weeks(grid) / params.item_overlap_weeks, 1) ** 2


def _overlap_weeks(grid: Steps) -> float:
    return max(grid.days - grid.per_year * grid.step_days, 0) / WEEK


def smoothed_sums(
    sold: Floats, usual: Floats, pace: Floats, grid: Steps, params: ForecastParameters
) -> tuple[Floats, Floats]:
    """The lines sold and those that are `usual`, in each step together with its neighbours.

    A neighbour counts less the higher the `pace` in lines a step, and less again if it differs by
    more than chance. So a peak that ends on New Year's Eve does not run on into January.
    """
    blur = (1 + pace / params.many_lines) ** -1.0 * WEEK / grid.step_days
    top, bottom = sold.copy(), usual.copy()
    for reach in range(1, _REACH + 1):
        early, late = slice(None, -reach), slice(reach, None)
        gap = sold[early] * usual[late] - sold[late] * usual[early]
        surprise = gap**2 / ((sold[early] + sold[late]) * usual[early] * usual[late] + 1e-30)
        weight = blur**reach / (1 + (surprise / params.edge) ** 2)
        for total, values in ((top, sold), (bottom, usual)):
            total[late] += weight * values[early]
            total[early] += weight * values[late]
    return top, bottom
