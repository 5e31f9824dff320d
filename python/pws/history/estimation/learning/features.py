"""What the learned model is told of an item at the start of a step. None of it looks ahead.

Amounts are ratios to the smoothed forecast, so that what is learned of one item holds for others
of another size. Nothing tells the date: a few seasons are too few to learn from.
"""

import numpy as np

from pws.history.cleaning.sales import ratio
from pws.history.estimation.grid import running
from pws.history.estimation.smoothing.method import Smoothed
from pws.model.checks import Floats, Integers, Reals

_LINE_HALF_LIVES = (1.5, 5.0, 20.0)  # Weeks.
_YOUNG_STEPS = 26
_LONG_SILENCE = 26


def features(smoothed: Smoothed, step: Integers, item: Integers) -> Reals:
    """(rows, features) for these steps of these items."""
    past = smoothed.past
    series, grid = past.series, past.series.grid
    at = (step, item)
    level = past.level[at] + 1e-9
    mean_line, daily_vmr = series.mean_line[at], past.daily_vmr[at]
    exposure = series.exposure * past.factor
    columns = [
        level * past.span[item] * grid.step_days / mean_line,
        past.span[item],
        mean_line,
        series.line_size[at] / mean_line,
        daily_vmr / mean_line,
        smoothed.span_vmr[at] / daily_vmr,
        smoothed.terms.holding_cost[item],
    ]
    rates = smoothed.averages[item, step]
    own = level / smoothed.pooled.tide.foreseen[step]
    columns += list(rates.T / own)

    # How often it sells is steadier than how much.
    tidal = exposure * smoothed.pooled.tide.seen[:, None]
    often = []
    for keep in map(grid.keep, _LINE_HALF_LIVES):
        often.append(ratio(running(series.line_counts, keep)[at], running(tidal, keep)[at], np.nan))
    columns += [rate * mean_line / own for rate in often]
    columns += [ratio(often[0], often[1], np.nan), ratio(often[1], often[2], np.nan)]

    steps = np.arange(grid.steps)[:, None]
    last_sale = np.maximum.accumulate(np.where(series.units > 0, steps, 0))[step - 1, item]
    silence = step - 1 - last_sale
    first = series.sales.first_day[item]
    age = (grid.edges[step] - first) / grid.step_days
    launched = first * often[2] > 3
    columns += [
        np.minimum(silence, _LONG_SILENCE),
        silence * grid.step_days * often[2],
        np.where(launched, np.minimum(age, _YOUNG_STEPS), _YOUNG_STEPS),
        ratio(series.units[step - 1, item], own * tidal[step - 1, item], np.nan),
        _a_year_before(smoothed, step, item),
    ]
    return np.stack(columns, axis=1, dtype=np.float32)


def _a_year_before(smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
    """How far the sales of the same span then were above their forecast."""
    past = smoothed.past
    then = step - past.series.grid.per_year
    at = (np.maximum(then, 0), item)
    line = past.series.mean_line[at]
    known = (then >= 0) & (past.expected[at] > 0) & (then + past.span[item] <= step)
    return np.where(known, (past.sold[at] + line) / (past.expected[at] + line), np.nan)
