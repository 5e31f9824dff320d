"""Each item's split by region, class and weekday, shrunk towards the catalogue's."""

import numpy as np

from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.series import ItemTerms, SalesSeries, Steps, by_degrees
from pws.ingest.cleaning.sales import LONG, SHORT, WEEK, Sales, ratio, recency
from pws.model.checks import Floats

_PRIOR_LINES = (1.0, 1e4)


class Shares:
    """The catalogue's units and short share by region, and the lines that each is worth."""

    def __init__(self, sales: Sales, terms: ItemTerms, params: ForecastParameters) -> None:
        counts, classes = _counts(sales, params)
        seen = classes.sum(axis=0)
        overall = ratio(seen.sum(axis=0), seen.sum(), 0.5)
        short = ratio(seen, seen.sum(axis=1, keepdims=True), overall)
        self._params, self._short = params, short[:, 0]
        self._units = (counts * sales.line_size[:, None]).sum(axis=0)
        self._region_weight = _prior_weight(counts, self._regional_prior(terms), params)
        self._short_weights = np.array(
            [_prior_weight(classes[:, k], prior, params) for k, prior in enumerate(short)]
        )

    def of(self, sales: Sales, terms: ItemTerms) -> tuple[Floats, Floats]:
        """(items, regions) shares of demand, and the short share of each unless that is stated.

        The second are by region because a promise that is short for a far region is long nearby.
        """
        counts, classes = _counts(sales, self._params)
        short = classes[..., 0] + self._short_weights * self._short
        short /= classes[..., 0] + classes[..., 1] + self._short_weights
        regional = _shrunk(counts, self._regional_prior(terms), self._region_weight)
        stated = terms.short_share[:, None]
        return regional, np.where(np.isnan(stated), short, stated)

    def _regional_prior(self, terms: ItemTerms) -> Floats:
        """Over the regions that each item's primary serves. Sales win over the network's shares."""
        catalogue = self._units * terms.served
        prior = np.where(catalogue.any(axis=1, keepdims=True), catalogue, terms.stated_share)
        return ratio(prior, prior.sum(axis=1, keepdims=True))


def _shrunk(counts: Floats, prior: Floats, weight: float) -> Floats:
    """Each row's shares under a Dirichlet prior that is worth `weight` lines."""
    return np.asarray((counts + weight * prior) / (counts.sum(axis=1, keepdims=True) + weight))


def _prior_weight(counts: Floats, prior: Floats, params: ForecastParameters) -> float:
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
        return params.many_lines
    excess = ratio((counts - expected) ** 2, expected).sum(axis=1) - freedom
    room = np.sum(influence * freedom * (lines - 1))
    return float(np.clip(ratio(room, np.sum(influence * excess), np.inf) - 1, *_PRIOR_LINES))


def _counts(sales: Sales, params: ForecastParameters) -> tuple[Floats, Floats]:
    """Recent lines by item and region, and the short and long ones among them."""
    age = sales.days - 1 - np.arange(sales.days)
    units = sales.units * recency(age, params.memory_days)[sales.day]
    cell = sales.stream * 3 + sales.kind % 3
    totals = np.bincount(cell, units, sales.items * sales.regions * 3)
    counts = totals.reshape(sales.items, sales.regions, 3) / sales.line_size[:, None, None]
    return counts.sum(axis=2), counts[..., [SHORT, LONG]]


class Weekdays:
    """The catalogue's days. Weekday k is the days with `day % 7 == k`.

    Attributes:
        shares, weight: Each weekday's part of the lines, and the lines that this is worth.
        trading: Each day's exposure. It is near 0 on a day when a busy shop had no order at all.
            Other days are worth more than 1 as far as such days recur, so the year's total stays.
        traffic: Each day's lines over those of the days around it.
    """

    def __init__(self, series: SalesSeries, params: ForecastParameters) -> None:
        counts, days = _weekday_counts(series), series.grid.days
        # The catalogue's own pattern counts as far as it stands out from chance.
        totals, even = counts.sum(axis=0), counts.sum() / WEEK
        trust = max(1 - float(ratio((WEEK - 1) * even, np.sum((totals - even) ** 2), 1.0)), 0.0)
        shares = trust * ratio(totals, totals.sum()) + (1 - trust) / WEEK
        shares *= (totals > 0) | (even < params.many_lines)
        self.shares = shares / shares.sum()
        self.weight = _prior_weight(counts, self.shares, params)
        self.trading, self.traffic = np.ones(days), np.ones(days)
        if series.grid.totals:
            return
        lines, weekday = np.bincount(series.sales.day, minlength=days), np.arange(days) % WEEK
        usual = (np.bincount(weekday, lines) / np.bincount(weekday))[weekday]
        trading = np.where(lines > 0, 1, 1 - by_degrees(usual**2, params.many_lines**2))
        window, half = np.ones(params.around_days + 1), params.around_days // 2
        around, count = (np.convolve(v, window)[half:-half] for v in (lines, np.ones(days)))
        self.traffic = trading * (lines + 1) / (around / count + 1)
        # A closure is expected again as far as another one has been as long.
        closures = np.sort(np.bincount(np.cumsum(lines > 0), (1 - trading) * usual, 2))
        once = closures[-1] - closures[-2]
        self.trading = trading / (1 - ratio(closures.sum() - once, usual.sum() - once))

    def exposure(self, grid: Steps) -> Floats:
        """(steps, 1) usual days, for an item that is always on sale."""
        return grid.sums((WEEK * self.shares[np.arange(grid.days) % WEEK] * self.trading)[:, None])

    def factors(self, series: SalesSeries) -> Floats:
        """(7, items) factors that average one."""
        return WEEK * _shrunk(_weekday_counts(series), self.shares, self.weight).T


def _weekday_counts(series: SalesSeries) -> Floats:
    """(items, 7) independent lines on the usual days of whole weeks."""
    grid, items = series.grid, series.sales.items
    if grid.days < 2 * WEEK or grid.totals:
        return np.zeros((items, WEEK))
    odd = grid.days % WEEK
    daily, unusual = series.daily[odd:], series.promoted
    if series.out is not None:
        unusual = series.out if unusual is None else series.out | unusual
    units = daily.reshape(-1, WEEK, items).sum(axis=0)
    if unusual is not None:
        # Promotions and empty shelves may have taken more of one weekday than of another.
        days = (~unusual[odd:]).reshape(-1, WEEK, items).sum(axis=0)
        rates = ratio((daily * ~unusual[odd:]).reshape(-1, WEEK, items).sum(axis=0), days)
        usual = ratio(rates.sum(axis=0), (days > 0).sum(axis=0))
        evened = np.where(days > 0, rates, usual) * days.mean(axis=0)
        units = np.where(unusual.any(axis=0), evened, units)
    return np.ascontiguousarray((np.roll(units, odd, axis=0) / series.sales.line_size).T)
