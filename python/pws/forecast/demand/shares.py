"""Each item's split by region, class and weekday, shrunk towards the catalogue's."""

from dataclasses import dataclass

import numpy as np

from pws.forecast.demand.parameters import ShareParameters
from pws.forecast.demand.series import Observed, Steps
from pws.ingest.cleaning.sales import LONG, SHORT, WEEK, Mask, Sales, ratio, recency
from pws.model.checks import Floats, Integers

_PRIOR_LINES = (1.0, 1e4)
_LEAST_DAYS = 2 * WEEK


@dataclass(frozen=True, eq=False)
class Shares:
    """The catalogue's units and short share by region, and the lines that each is worth."""

    units: Floats
    region_weight: float
    short: Floats
    short_weights: Floats

    @classmethod
    def learned(
        cls, sales: Sales, served: Mask, stated: Floats, params: ShareParameters
    ) -> "Shares":
        """The catalogue's split in these sales. `served` and `stated` are as for `of`."""
        counts, classes = _counts(sales, params)
        units = (counts * sales.line_size[:, None]).sum(axis=0)
        seen = classes.sum(axis=0)
        overall = ratio(seen.sum(axis=0), seen.sum(), 0.5)
        short = ratio(seen, seen.sum(axis=1, keepdims=True), overall)
        weights = [_prior_weight(classes[:, k], prior, params) for k, prior in enumerate(short)]
        region_weight = _prior_weight(counts, _regional_prior(units, served, stated), params)
        return cls(units, region_weight, short[:, 0], np.array(weights))

    def of(
        self, sales: Sales, served: Mask, stated: Floats, params: ShareParameters
    ) -> tuple[Floats, Floats]:
        """(items, regions) shares of demand, and the short share of each.

        The first sum to one over the regions that are `served` by each item's primary. The
        network's `stated` shares settle only what no sale does. The second are by region because
        a promise that is short for a far region is long nearby.
        """
        counts, classes = _counts(sales, params)
        regional = _shrunk(counts, _regional_prior(self.units, served, stated), self.region_weight)
        short = classes[..., 0] + self.short_weights * self.short
        return regional, short / (classes[..., 0] + classes[..., 1] + self.short_weights)


def _shrunk(counts: Floats, prior: Floats, weight: float) -> Floats:
    """Each row's shares under a Dirichlet prior that is worth `weight` lines."""
    return np.asarray((counts + weight * prior) / (counts.sum(axis=1, keepdims=True) + weight))


def _prior_weight(counts: Floats, prior: Floats, params: ShareParameters) -> float:
    """The lines that a prior is worth, from how much the rows differ.

    `counts` is in independent lines. Pearson's statistic of a row of n lines has the mean
    (k − 1)·(1 + (n − 1)/(weight + 1)), which is solved for the weight.
    """
    lines = counts.sum(axis=1)
    expected = lines[:, None] * prior
    freedom = np.count_nonzero(expected, axis=1) - 1
    # Rows count alike once they are large, so that a few best sellers do not decide for all.
    influence = (lines > 1) * (freedom > 0) / (1 + lines / 100)
    if np.count_nonzero(influence) < 2:
        return params.prior_lines
    excess = ratio((counts - expected) ** 2, expected).sum(axis=1) - freedom
    room = np.sum(influence * freedom * (lines - 1))
    return float(np.clip(ratio(room, np.sum(influence * excess), np.inf) - 1, *_PRIOR_LINES))


def _regional_prior(units: Floats, served: Mask, stated: Floats) -> Floats:
    catalogue = units * served
    prior = np.where(catalogue.any(axis=1, keepdims=True), catalogue, stated)
    return ratio(prior, prior.sum(axis=1, keepdims=True))


def _counts(sales: Sales, params: ShareParameters) -> tuple[Floats, Floats]:
    """Recent lines by item and region, and the short and long ones among them."""
    age = sales.days - 1 - np.arange(sales.days)
    units = sales.units * recency(age, params.half_life_days)[sales.day]
    cell = sales.stream * 3 + sales.kind % 3
    totals = np.bincount(cell, units, sales.items * sales.regions * 3)
    counts = totals.reshape(sales.items, sales.regions, 3) / sales.line_size[:, None, None]
    return counts.sum(axis=2), counts[..., [SHORT, LONG]]


@dataclass(frozen=True, eq=False)
class Weekdays:
    """The catalogue's days. Weekday k is the days with `day % 7 == k`.

    Attributes:
        shares, weight: Each weekday's part of the lines, and the lines that this is worth.
        trading: Each day's exposure. It is near 0 on a day when a busy shop had no order at all.
            Other days are worth more than 1 as far as such days recur, so the year's total stays.
        traffic: Each day's lines over those of the days around it.
    """

    shares: Floats
    weight: float
    trading: Floats
    traffic: Floats

    @classmethod
    def learned(cls, observed: Observed, params: ShareParameters) -> "Weekdays":
        """The weekday pattern and the trading days that these sales show."""
        counts, days = _weekday_counts(observed), observed.grid.days
        shares = _catalogue_shares(counts.sum(axis=0), params)
        trading, traffic, open_share = np.ones(days), np.ones(days), 1.0
        if not observed.grid.totals:
            lines, weekday = np.bincount(observed.sales.day, minlength=days), np.arange(days) % WEEK
            usual = (np.bincount(weekday, lines) / np.bincount(weekday))[weekday]
            trading = np.where(lines > 0, 1, 1 / (1 + (usual / params.closed_lines) ** 8))
            traffic = _traffic(lines) * trading
            # A closure is expected again as far as another one has been as long.
            closures = np.sort(np.bincount(np.cumsum(lines > 0), (1 - trading) * usual, 2))
            once = closures[-1] - closures[-2]
            open_share = 1 - float(ratio(closures.sum() - once, usual.sum() - once))
        return cls(shares, _prior_weight(counts, shares, params), trading / open_share, traffic)

    def exposure(self, grid: Steps) -> Floats:
        """(steps, 1) usual days, for an item that is always on sale."""
        return grid.sums((WEEK * self.shares[np.arange(grid.days) % WEEK] * self.trading)[:, None])

    def factors(self, observed: Observed) -> Floats:
        """(7, items) factors that average one."""
        return WEEK * _shrunk(_weekday_counts(observed), self.shares, self.weight).T


def _weekday_counts(observed: Observed) -> Floats:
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


def _catalogue_shares(counts: Floats, params: ShareParameters) -> Floats:
    """The catalogue's own pattern, as far as it stands out from chance."""
    even = counts.sum() / WEEK
    spread = ratio(np.sum((counts - even) ** 2), even)
    trust = max(1 - float(ratio(WEEK - 1, spread, 1.0)), 0.0)
    shares = trust * ratio(counts, counts.sum()) + (1 - trust) / WEEK
    if even >= params.closed_lines:
        shares *= counts > 0
    return np.asarray(shares / shares.sum())
