"""What one year of sales says of the months ahead, beyond the season that two years confirm.

With a single year, a rise may be growth and a fall may be an item's end. So a change is foreseen
only as far as both ends of the year agree on it. An item that sold well a year ago, then stopped,
and sells well now, is expected to stop again. One that has only grown, or only faded, is not.

An item's year is read beside that of the items that moved with it. The catalogue is a mixture of
a few yearly shapes, and an item's own sales and its category say which of them it follows.
"""

import datetime
from collections.abc import Sequence

import numpy as np

from pws.forecast.demand.season import overlap_trust, smoothed_sums
from pws.forecast.demand.series import (
    PooledParameters,
    Steps,
    by_degrees,
    column_sums,
    dispersion,
    posterior,
    products,
)
from pws.ingest.cleaning.sales import WEEK, ratio
from pws.model.checks import Floats

_ROUNDS = 8
_RUN_UP_DAYS = 8 * WEEK  # Before Christmas.


class YearShapes:
    """The catalogue's yearly shapes, the first of them flat, and each category's share in each.

    They are found by expectation maximisation, from a peak in each month.
    """

    def __init__(
        self, lines: Floats, exposure: Floats, categories: Sequence[str], pooled: PooledParameters
    ) -> None:
        self._grid, self._params = grid, params = pooled.grid, pooled.params
        phase = np.arange(len(lines)) / grid.per_year - np.arange(12)[:, None] / 12
        self._shapes = shapes = np.vstack([np.ones(len(lines)), np.exp(np.cos(2 * np.pi * phase))])
        names, category = np.unique(categories, return_inverse=True)
        shares = np.full((len(names), len(shapes)), 1 / len(shapes))
        for _ in range(_ROUNDS):
            weights, size = self._memberships(lines, exposure, shares[category])
            sold, usual = products(lines, weights.T), products(exposure, (weights * size).T)
            usual *= ratio(sold.sum(axis=0), usual.sum(axis=0))
            shapes[1:] = self._shrunk(sold, usual).T[1:]
            overall = (weights.sum(axis=0) + 1) / (len(weights) + len(shapes))
            counts = np.stack([np.bincount(category, column) for column in weights.T], axis=1)
            counts += params.weak_prior * overall
            shares = counts / counts.sum(axis=1, keepdims=True)
        self._shares = dict(zip(names.tolist(), shares, strict=True)) | {"": overall}

    def profiles(self, lines: Floats, exposure: Floats, categories: Sequence[str]) -> Floats:
        """Each item's lines a day in each step: its own, shrunk towards those of its shapes."""
        shares = np.array([self._shares.get(name, self._shares[""]) for name in categories])
        weights, size = self._memberships(lines, exposure, shares)
        rate = products(self._shapes.T, weights * size)
        return np.asarray(rate * self._shrunk(lines, exposure * rate))

    def _shrunk(self, sold: Floats, usual: Floats) -> Floats:
        pace = column_sums(sold) / len(sold)
        sold, usual = smoothed_sums(sold, usual, pace, self._grid, self._params)
        return np.asarray((sold + self._params.weak_prior) / (usual + self._params.weak_prior))

    def _memberships(
        self, lines: Floats, exposure: Floats, shares: Floats
    ) -> tuple[Floats, Floats]:
        """The chance that each item follows each shape, and its size under it, (items, shapes)."""
        total, usual = column_sums(lines)[:, None], products(exposure.T, self._shapes) + 1e-9
        fit = products(lines.T, np.log(self._shapes)) - total * np.log(usual)
        return posterior(fit + np.log(shares)), (total + 1e-9) / (usual + 1e-3)


def changes_ahead(
    units: Floats,
    exposure: Floats,
    year: Floats,
    level: Floats,
    settled: Floats,
    categories: Sequence[str],
    pooled: PooledParameters,
) -> Floats:
    """A factor on each item's `level` for each step of the coming year, (steps, items).

    `year` is the season that is already allowed for, and `settled` how far two years have decided
    each item's own.
    """
    grid, params = pooled.grid, pooled.params
    # The days before the last year show the level at which it began.
    rows = slice(-grid.per_year - int(grid.in_steps(params.around_days)), None)
    # An item's first sale is what shows it to be on sale, so that step is no evidence.
    exposure = exposure * year[np.arange(grid.steps) % grid.per_year]
    exposure = (exposure * (np.cumsum(units, axis=0) > units))[rows]
    units = units[rows] * (exposure > 0)
    # Items that sell much count about alike, since their swings are not all chance.
    size = dispersion(units, exposure)[-1] + column_sums(units) / len(units) / params.many_lines
    lines, now = units / size, level / size
    seen = lines, exposure, categories
    profile = pooled.once(YearShapes, *seen, pooled).profiles(*seen)

    year_ago = len(lines) - grid.per_year
    # The level a year ago, or as soon after as the history shows.
    first = max(year_ago, int(grid.in_steps(3 * WEEK)))
    memory = grid.keep(2 * WEEK) ** np.arange(first)[::-1][: len(lines), None]
    then = column_sums(profile[:first] * memory) / memory.sum()
    source = year_ago + np.arange(grid.per_year)
    ahead = np.where((source >= 0)[:, None], profile[source.clip(0)], then)
    fall = np.minimum(ratio(ahead, np.minimum(then, now), 1.0), 1)
    rise = np.maximum(ratio(ahead, np.maximum(then, now), 1.0), 1)
    # An item need not follow the catalogue's season, and while that rests on one year, it is free
    # to show that it does not.
    season = np.log(np.roll(year, -grid.steps, axis=0) / year[(grid.steps - 1) % grid.per_year])
    exempt = np.clip(np.log(fall * rise + 1e-9), np.minimum(-season, 0), np.maximum(-season, 0))
    exempt *= 1 - overlap_trust(grid, params)
    fall, rise = fall * np.exp(-exempt.clip(None, 0)), rise * np.exp(-exempt.clip(0))
    # An item that sells all year may have paused by chance. One that is now far above its median,
    # as it was a year ago, is in its season. The deeper its fall, the less today's height matters.
    height = ratio(np.minimum(then, now), np.median(profile[-grid.per_year :], axis=0))
    fall *= np.minimum(ratio(then, now, 1.0), 1) ** (1 - fall)
    fall = 1 - (1 - fall) * by_degrees(height, params.season_height) ** 2
    change = (np.log(fall + 1e-9) + params.rise_trust * np.log(rise)) * (1 - settled**2)
    # Small changes are mostly drift, which does not repeat. The calendar makes one more credible.
    peak = np.log(_after_christmas(profile, ahead * (source >= 0)[:, None], now, grid).clip(1e-9))
    change *= by_degrees(change, params.drift)
    peak *= by_degrees(peak, params.drift * 0.7)
    change = np.where(change < 0, np.minimum(change, peak), change + peak)
    return np.asarray(np.exp(exempt + change))


def _after_christmas(profile: Floats, ahead: Floats, now: Floats, grid: Steps) -> Floats:
    """Where the history has no earlier Christmas, a rise in its run-up is taken to end with it."""
    year = (grid.end - datetime.timedelta(_RUN_UP_DAYS // 2)).year
    days = (datetime.date(year, 12, 25) - grid.end).days
    early = grid.days + days - _RUN_UP_DAYS - grid.edges[1:][-len(profile) :]
    before = (early >= 0) & (early < 2 * _RUN_UP_DAYS)
    if days > _RUN_UP_DAYS or not before.any():
        return np.ones(1)
    unseen = np.clip((grid.per_year - grid.steps) * grid.step_days / (4 * WEEK) + 1, 0, 1)
    after = np.clip(np.arange(1, grid.per_year + 1) - days / grid.step_days, 0, 1)
    usual = np.maximum(column_sums(profile[before]) / before.sum(), ahead)
    return np.asarray(np.minimum(ratio(usual, now, 1.0), 1) ** (unseen * after[:, None]))
