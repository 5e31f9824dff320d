"""How demand falls across the days of the week, and the days on which the shop was shut."""

from dataclasses import dataclass

import numpy as np

from pws.forecast.grid import Grid
from pws.forecast.hidden.observed import Observed
from pws.forecast.shares import prior_weight, shrunk
from pws.ingest.cleaning.sales import WEEK, Mask, ratio
from pws.model.checks import Floats, Integers

_LEAST_DAYS = 2 * WEEK
_LINES_NEVER_MISSED = 20  # A day that expects this many lines and has none was not a trading day.


@dataclass(frozen=True, eq=False)
class Weekdays:
    """The catalogue's days. Weekday k is the days with `day % 7 == k`.

    Attributes:
        shares, weight: Each weekday's part of the lines, and the lines that this is worth.
        trading: False on holidays and on gaps in the export, which say nothing about demand.
        traffic: Each day's lines over those of the days around it.
    """

    shares: Floats
    weight: float
    trading: Mask
    traffic: Floats

    @classmethod
    def learned(cls, observed: Observed) -> "Weekdays":
        """Those that these sales show."""
        counts, days = _counts(observed), observed.grid.days
        shares = _catalogue_shares(counts.sum(axis=0))
        trading, traffic = np.ones(days, np.bool_), np.ones(days)
        if not observed.grid.totals:
            lines = np.bincount(observed.sales.day, minlength=days)
            usual = np.array([np.median(lines[k::WEEK]) for k in range(min(WEEK, days))])
            trading = (lines > 0) | (usual[np.arange(days) % WEEK] < _LINES_NEVER_MISSED)
            traffic = _traffic(lines) * trading
        return cls(shares, prior_weight(counts, shares), trading, traffic)

    def exposure(self, grid: Grid) -> Floats:
        """(steps, 1) usual days, for an item that is always on sale."""
        return grid.sums((WEEK * self.shares[np.arange(grid.days) % WEEK] * self.trading)[:, None])

    def factors(self, observed: Observed) -> Floats:
        """(7, items) factors that average one."""
        return WEEK * shrunk(_counts(observed), self.shares, self.weight).T


def _counts(observed: Observed) -> Floats:
    """(items, 7) independent lines on the usual days of whole weeks."""
    grid, items = observed.grid, observed.sales.items
    if grid.days < _LEAST_DAYS or grid.totals:
        return np.zeros((items, WEEK))
    odd = grid.days % WEEK
    daily, unusual = observed.daily[odd:], observed.promoted
    if observed.out is not None:
        unusual = observed.out if unusual is None else observed.out | unusual
    units = daily.reshape(-1, WEEK, items).sum(axis=0)
    if unusual is not None:
        # Promotions and empty shelves may have taken more of one weekday than of another.
        days = (~unusual[odd:]).reshape(-1, WEEK, items).sum(axis=0)
        rates = ratio((daily * ~unusual[odd:]).reshape(-1, WEEK, items).sum(axis=0), days)
        usual = ratio(rates.sum(axis=0), (days > 0).sum(axis=0))
        evened = np.where(days > 0, rates, usual) * days.mean(axis=0)
        units = np.where(unusual.any(axis=0), evened, units)
    return np.ascontiguousarray((np.roll(units, odd, axis=0) / observed.sales.line_size).T)


def _traffic(lines: Integers) -> Floats:
    around = np.ones(8 * WEEK + 1)
    total, days = (np.convolve(v, around)[4 * WEEK : -4 * WEEK] for v in (lines, lines >= 0))
    return np.asarray((lines + 1) / (total / days + 1))


def _catalogue_shares(counts: Floats) -> Floats:
    """The catalogue's own pattern, as far as it stands out from chance."""
    even = counts.sum() / WEEK
    spread = ratio(np.sum((counts - even) ** 2), even)
    trust = max(1 - float(ratio(WEEK - 1, spread, 1.0)), 0.0)
    shares = trust * ratio(counts, counts.sum()) + (1 - trust) / WEEK
    if even >= _LINES_NEVER_MISSED:
        shares *= counts > 0
    return np.asarray(shares / shares.sum())
