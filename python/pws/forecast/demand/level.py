"""The level of demand, as it would have been estimated at the start of each step.

It blends moving averages of short and long memory. Each is weighted by how well it has forecast
the next span, for this item and for its peers, so a steady item gets a long average and a drifting
one a short one. Levels are in units for each day of exposure.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.season import like_for_like
from pws.forecast.demand.series import PooledParameters, SalesSeries, over_spans, running
from pws.ingest.cleaning.sales import WEEK, ratio
from pws.model.checks import Floats, Integers

_LEAST_PEERS, _MOST_GROUPS, _MOST_PEERS = 100, 8, 1600
_LAUNCH_DAYS = 42  # The usual wait for a first sale, while nothing else is known of an item.
_ALONE = np.zeros(0), np.zeros((1, _core.forecast.KINDS))


@dataclass(frozen=True, eq=False)
class Levels:
    """Some items' levels. Row k of an array knows k steps.

    Attributes:
        own, common: The level is their product: the item's, and the catalogue's trend.
        trend: Today's, as a share of the level a week.
        averages: (items, steps + 1, 6) rates, with half-lives of 1, 2, 4, 8, 16 and 52 weeks.
        exposure: By step, with the season and the common trend. `own` and `averages` are per that.
    """

    own: Floats
    common: Floats
    trend: Floats
    averages: NDArray[np.float32]
    exposure: Floats


def estimate_levels(
    series: SalesSeries, season: Floats, ordinary: Floats, pooled: PooledParameters
) -> Levels:
    """`ordinary` is the exposure, with its season, of an item that was always on sale."""
    grid, first, exposure = series.grid, series.sales.first_day, series.exposure * season
    seen, common, growth = pooled.once(_common_trend, series.lines, exposure, ordinary, pooled)
    exposure *= seen
    age, sales = grid.edges[:, None] - first, running(series.by_step(*series.cells[:2]))
    wait = days_before_first_sale(first, age, sales, grid.step_days if grid.totals else 1)
    history = series.units, exposure, wait, series.line_size
    peers = pooled.once(_peers, history, series.sold[-1] / series.line_size[-1], pooled)
    level, slope, averages, _ = _blend(history, pooled, peers)

    lines = level * (pooled.span * grid.step_days) / series.mean_line
    quiet = (level > 0) / (1 + lines)
    busy = quiet * lines
    bias = pooled.once(_bias, level, (quiet, busy), series, exposure, pooled)
    moved = np.maximum(level + (bias[0] * quiet + bias[1] * busy) * series.mean_line, level / 2)
    return Levels(moved, common, ratio(slope, level[-1]) + growth, averages, exposure)


def _blend(
    history: Sequence[Floats], pooled: PooledParameters, peers: tuple[Floats, Floats] = _ALONE
) -> tuple[Floats, Floats, NDArray[np.float32], Floats]:
    """The levels, today's slope, the plain averages and each kind's losses.

    `history` is the units and exposure by step, and the wait and the line size so far.
    """
    (units, exposure, wait, line_size), weeks = history, pooled.grid.step_days / WEEK
    lead = float(damped(pooled.span * weeks / 2, pooled.params))
    return _core.forecast.blend_averages(
        units, exposure, wait, line_size, *peers, pooled.span, weeks, lead, pooled.params.sharpness
    )


def days_before_first_sale(
    first_day: Integers, age: Integers, sales: Floats, chance_days: float = 1
) -> Floats:
    """How long an item was on sale before it first sold, judged `age` days after it did.

    It is taken to be one usual gap between its `sales`, of which one can come in `chance_days`. So
    a fast item starts at its launch, while one sale in a year is not read as a launch.
    """
    gaps = np.maximum(sales - 1, 1e-9)
    gap = (np.maximum(age - chance_days, 0) + _LAUNCH_DAYS / gaps**3) / gaps - chance_days
    return np.asarray(np.minimum(np.maximum(gap, 0), first_day))


def damped(weeks: Floats | float, params: ForecastParameters) -> Floats:
    """The weeks of a trend that will have come about in this time."""
    return np.asarray((params.damping**weeks - 1) / np.log(params.damping))


def _peers(
    history: Sequence[Floats], lines: Floats, pooled: PooledParameters
) -> tuple[Floats, Floats]:
    """The lines a step at which groups of items part, and each group's losses by kind."""
    pace = lines / pooled.grid.steps
    some = np.argsort(pace, kind="stable")[:: -(-len(pace) // _MOST_PEERS)]
    count = int(np.clip(len(some) // _LEAST_PEERS, 1, _MOST_GROUPS))
    bounds = np.quantile(pace, np.arange(1, count) / count)
    groups = np.searchsorted(bounds, pace[some])
    size = np.bincount(groups, minlength=count)
    losses = _blend([np.take(values, some, axis=1) for values in history], pooled)[3]
    means = np.stack([ratio(np.bincount(groups, kind, count), size) for kind in losses.T], axis=1)
    return bounds, means * np.clip(size - 1, 0, pooled.params.peer_items)[:, None]


def _bias(
    level: Floats,
    kinds: tuple[Floats, Floats],
    series: SalesSeries,
    exposure: Floats,
    pooled: PooledParameters,
) -> Floats:
    """How far quiet items and busy ones have missed their levels, in lines a day.

    An average of no sales is zero, yet some quiet items sell again, and some busy ones were lucky.
    """
    grid, span, params = pooled.grid, pooled.span, pooled.params
    made = slice(max(grid.steps + 1 - span, 0))
    traits = np.stack(kinds)[:, made]
    days, sold = over_spans(exposure, span)[made], over_spans(series.units, span)[made]
    miss = (sold - level[made] * days) / series.mean_line[made]
    miss = np.minimum(miss, params.firm_prior + ratio(traits[1], traits[0]))
    weight = traits * traits[0] * grid.keep(params.record_days) ** np.arange(len(days))[::-1, None]
    evidence = np.einsum("asi,bsi->ab", weight, traits * days)
    prior = params.prior_spans * span * grid.step_days * np.eye(2)
    return np.asarray(np.linalg.solve(evidence + prior, np.einsum("asi,si->a", weight, miss)))


def _common_trend(
    lines: Floats, exposure: Floats, ordinary: Floats, pooled: PooledParameters
) -> tuple[Floats, Floats, float]:
    """The rise and fall that the items share, as far as two halves of the catalogue agree on it.

    A slow item's own sales show it late, but the total shows it at once. Gives the factor as it
    turned out in each step, as it was forecast at the start of each, and its growth a week today.
    """
    (steps, items), prior = lines.shape, pooled.params.weak_prior
    if items < 2:
        return np.ones((steps, 1)), np.ones((steps + 1, 1)), 0.0
    # Items that sell much count about alike.
    lines = lines / (1 + ratio(lines.sum(axis=0), np.count_nonzero(exposure, axis=0)) / prior)
    halves = np.array([like_for_like(lines[:, k::2], exposure[:, k::2], ordinary) for k in (0, 1)])
    logs = np.log((halves[:, 0] + prior) / (halves[:, 1] + prior))
    agreed = np.clip(ratio(np.sum(logs[0] * logs[1]), np.sum(logs.mean(axis=0) ** 2)), 0, 1)
    power = agreed * items / (items + pooled.params.few_items)
    sold, usual = halves.sum(axis=0)[..., None] + prior
    none = np.zeros((steps + 1, 1))
    level, slope, *_ = _blend((sold, usual, none, none + 1), pooled)
    level[0] = 1
    return (sold / usual) ** power, level**power, float(power * slope[0] / level[-1, 0])
