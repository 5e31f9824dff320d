"""What the learned model is told of an item at the start of a step. None of it looks ahead.

Amounts are ratios to the smoothed forecast, so that what is learned of one item holds for others
of another size. Nothing tells the date: a few seasons are too few to learn from.
"""

import numpy as np

from pws.forecast.grid import running
from pws.forecast.smoothing.method import Smoothed
from pws.ingest.cleaning.sales import ratio
from pws.model.checks import Floats, Integers, Reals

_LINE_HALF_LIVES = (1.5, 5.0, 20.0)  # Weeks.
_LONG_DAYS = 182  # A greater age or silence would tell the date.
_LAUNCH_LINES = 3  # An item that would have sold this many before its first sale was launched then.


def features(smoothed: Smoothed, step: Integers, item: Integers) -> tuple[Reals, list[int]]:
    """(rows, features) for these steps of these items, and the way in which each may move the
    mean: up (1), down (-1) or either (0)."""
    past, tide = smoothed.past, smoothed.pooled.tide
    series, grid = past.series, past.series.grid
    at = (step, item)
    level = past.level[at] + 1e-9
    own = level / tide.foreseen[step]
    mean_line, daily_vmr = series.mean_line[at], past.daily_vmr[at]
    exposure = series.exposure * past.factor * tide.seen[:, None]
    # How often it sells is steadier than how much.
    often = [
        ratio(running(series.line_counts, keep)[at], running(exposure, keep)[at], np.nan)
        for keep in map(grid.keep, _LINE_HALF_LIVES)
    ]
    steps = np.arange(grid.steps)[:, None]
    last_sale = np.maximum.accumulate(np.where(series.units > 0, steps, 0))[step - 1, item]
    chances = running(series.exposure)
    silence = chances[at] - chances[last_sale + 1, item]  # In days on sale.
    first = series.sales.first_day[item]
    age = np.minimum(grid.edges[step] - first, _LONG_DAYS)

    either = [
        level * past.span[item] * grid.step_days / mean_line,
        past.span[item],
        mean_line,
        series.line_size[at] / mean_line,
        daily_vmr / mean_line,
        smoothed.span_vmr[at] / daily_vmr,
        smoothed.terms.holding_cost[item],
        ratio(often[0], often[1], np.nan),
        ratio(often[1], often[2], np.nan),
        np.where(first * often[2] > _LAUNCH_LINES, age, _LONG_DAYS),
    ]
    up = [
        *smoothed.averages[item, step].T / own,
        *(rate * mean_line / own for rate in often),
        ratio(series.units[step - 1, item], own * exposure[step - 1, item], np.nan),
        _a_year_before(smoothed, step, item),
    ]
    down = [np.minimum(silence, _LONG_DAYS), silence * often[2]]
    ways = [0] * len(either) + [1] * len(up) + [-1] * len(down)
    return np.stack(either + up + down, axis=1, dtype=np.float32), ways


def _a_year_before(smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
    """How far the sales of the same span then were above their forecast."""
    past = smoothed.past
    then = step - past.series.grid.per_year
    at = (np.maximum(then, 0), item)
    line = past.series.mean_line[at]
    known = (then >= 0) & (past.expected[at] > 0) & (then + past.span[item] <= step)
    return np.where(known, (past.sold[at] + line) / (past.expected[at] + line), np.nan)
