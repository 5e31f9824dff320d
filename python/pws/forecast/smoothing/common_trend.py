"""The rise and fall that a shop's items share, beyond their season.

A slow item's own sales show late that the shop has grown, but the total shows it at once.
"""

from dataclasses import dataclass

import numpy as np

from pws.forecast.grid import Grid
from pws.forecast.smoothing.level import blended
from pws.forecast.smoothing.season import like_for_like
from pws.ingest.cleaning.sales import ratio
from pws.model.checks import Floats

_HALF_TRUSTED_ITEMS = 30
_GIANT_LINES = 5  # A step. Items that sell more count about alike.
_PRIOR_LINES = 5
_TRUST = 0.5  # One series gives a thin record of which average is best.


@dataclass(frozen=True, eq=False)
class Tide:
    """A factor as it turned out in each step, as it was foreseen at each step's start and today,
    and its trend as a share a week."""

    seen: Floats
    foreseen: Floats
    trend: float

    @classmethod
    def learned(
        cls, lines: Floats, exposure: Floats, ordinary: Floats, span: int, grid: Grid
    ) -> "Tide":
        """It counts as far as two halves of the catalogue agree on it."""
        items = lines.shape[1]
        if items < 2:
            return cls(np.ones(grid.steps), np.ones(grid.steps + 1), 0.0)
        lines = lines / (
            1 + ratio(lines.sum(axis=0), np.count_nonzero(exposure, axis=0)) / _GIANT_LINES
        )
        halves = np.array(
            [like_for_like(lines[:, k::2], exposure[:, k::2], ordinary) for k in (0, 1)]
        )
        logs = np.log((halves[:, 0] + _PRIOR_LINES) / (halves[:, 1] + _PRIOR_LINES))
        agreed = np.clip(ratio(np.sum(logs[0] * logs[1]), np.sum(logs.mean(axis=0) ** 2)), 0, 1)
        power = agreed * items / (items + _HALF_TRUSTED_ITEMS)

        sold, usual = halves.sum(axis=0)[..., None] + _PRIOR_LINES
        none = np.zeros((grid.steps + 1, 1))
        blend = blended((sold, usual, none, none + 1), span, grid, trust=_TRUST)
        level, trend = blend.level, blend.trend
        level[0] = 1
        return cls((sold / usual)[:, 0] ** power, level[:, 0] ** power, float(power * trend[0]))
