"""The level of demand, as it would have been estimated at the start of each step.

It blends moving averages of short and long memory. Each is weighted by how well it has forecast
the next span, for this item and for its peers, so a steady item gets a long average and a drifting
one a short one. Levels are in units for each day of exposure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.forecast.demand.parameters import LevelParameters
from pws.forecast.demand.season import like_for_like
from pws.forecast.demand.series import SalesSeries, Steps, over_spans, running
from pws.ingest.cleaning.sales import WEEK, ratio
from pws.model.checks import Floats, Integers

_LEAST_PEERS, _MOST_GROUPS, _MOST_PEERS = 100, 8, 1600
_LAUNCH_DAYS = 42  # The usual wait for a first sale, while nothing else is known of an item.
_ALONE = np.zeros(0), np.zeros((1, _core.forecast.KINDS))


@dataclass(frozen=True, eq=False)
class Blend:
    """Some items' moving averages, and their blend.

    Attributes:
        level: (steps + 1, items). Row k knows k steps.
        trend: Today's, as a share of the level a week.
        averages: (items, steps + 1, 6), with half-lives of 1, 2, 4, 8, 16 and 52 weeks.
        losses: (items, kinds) of each kind of average so far.
    """

    level: Floats
    trend: Floats
    averages: NDArray[np.float32]
    losses: Floats


def _blended(
    history: Sequence[Floats],
    span: int,
    grid: Steps,
    params: LevelParameters,
    peers: tuple[Floats, Floats] = _ALONE,
    trust: float = 1.0,
) -> Blend:
    """`history` is the units and exposure by step, and the wait and the line size so far."""
    units, exposure, wait, line_size = history
    weeks = grid.step_days / WEEK
    level, slope, averages, losses = _core.forecast.blend_averages(
        units, exposure, wait, line_size, *peers,
        span, weeks, float(damped(span * weeks / 2, params)), trust,
    )  # fmt: skip
    return Blend(level, ratio(slope, level[-1]), averages, losses)


@dataclass(frozen=True, eq=False)
class Peers:
    """What items that sell about as often have shown.

    Attributes:
        bounds, losses: The lines a step at which groups part, and their (groups, kinds) losses.
        bias: How far quiet items and busy ones have missed their levels. An average of no sales
            is zero, yet some quiet items sell again, and some busy ones were only lucky.
    """

    bounds: Floats
    losses: Floats
    bias: Floats


def estimate_levels(
    series: SalesSeries, exposure: Floats, span: int, params: LevelParameters, known: Peers | None
) -> tuple[Blend, Peers]:
    """The items' levels, and what their peers have shown: as `known`, or as these items do."""
    grid, first = series.grid, series.sales.first_day
    chance_days = grid.step_days if grid.totals else 1
    age, sales = grid.edges[:, None] - first, running(series.selling_days)
    wait = days_before_first_sale(first, age, sales, chance_days)
    history = (series.units, exposure, wait, series.line_size)
    pace = series.sold[-1] / series.line_size[-1] / grid.steps
    bounds, losses = (
        (known.bounds, known.losses) if known else _groups(history, pace, span, grid, params)
    )
    blend = _blended(history, span, grid, params, (bounds, losses), params.sharpness)

    lines = blend.level * (span * grid.step_days) / series.mean_line
    quiet = (blend.level > 0) / (1 + lines)
    busy = quiet * lines
    bias = (
        known.bias if known else _bias(blend.level, (quiet, busy), series, exposure, span, params)
    )
    moved = blend.level + (bias[0] * quiet + bias[1] * busy) * series.mean_line
    return replace(blend, level=np.maximum(moved, blend.level / 2)), Peers(bounds, losses, bias)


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


def damped(weeks: Floats | float, params: LevelParameters) -> Floats:
    """The weeks of a trend that will have come about in this time."""
    return np.asarray((params.damping**weeks - 1) / np.log(params.damping))


def _groups(
    history: Sequence[Floats], pace: Floats, span: int, grid: Steps, params: LevelParameters
) -> tuple[Floats, Floats]:
    some = np.argsort(pace, kind="stable")[:: -(-len(pace) // _MOST_PEERS)]
    count = int(np.clip(len(some) // _LEAST_PEERS, 1, _MOST_GROUPS))
    bounds = np.quantile(pace, np.arange(1, count) / count)
    groups = np.searchsorted(bounds, pace[some])
    size = np.bincount(groups, minlength=count)
    losses = _blended(
        [np.take(values, some, axis=1) for values in history], span, grid, params
    ).losses
    means = np.stack([ratio(np.bincount(groups, kind, count), size) for kind in losses.T], axis=1)
    return bounds, means * np.clip(size - 1, 0, params.peer_items)[:, None]


def _bias(
    level: Floats,
    kinds: tuple[Floats, Floats],
    series: SalesSeries,
    exposure: Floats,
    span: int,
    params: LevelParameters,
) -> Floats:
    grid, made = series.grid, slice(max(series.grid.steps + 1 - span, 0))
    traits = np.stack(kinds)[:, made]
    days, sold = over_spans(exposure, span)[made], over_spans(series.units, span)[made]
    miss = (sold - level[made] * days) / series.mean_line[made]
    miss = np.minimum(miss, params.largest_error_lines + ratio(traits[1], traits[0]))
    weight = traits * traits[0] * grid.keep(params.record_weeks) ** np.arange(len(days))[::-1, None]
    evidence = np.einsum("asi,bsi->ab", weight, traits * days)
    prior = params.prior_spans * span * grid.step_days * np.eye(2)
    return np.asarray(np.linalg.solve(evidence + prior, np.einsum("asi,si->a", weight, miss)))


@dataclass(frozen=True, eq=False)
class CommonTrend:
    """The rise and fall that a shop's items share, beyond their season.

    A slow item's own sales show late that the shop has grown, but the total shows it at once.

    Attributes:
        seen: The factor on demand as it turned out in each step.
        foreseen: The factor as it was forecast at the start of each step, and today.
        trend: Its growth today, as a share a week.
    """

    seen: Floats
    foreseen: Floats
    trend: float

    @classmethod
    def learned(
        cls,
        lines: Floats,
        exposure: Floats,
        ordinary: Floats,
        span: int,
        grid: Steps,
        params: LevelParameters,
    ) -> "CommonTrend":
        """The trend in these sales, as far as two halves of the catalogue agree on it."""
        items = lines.shape[1]
        if items < 2:
            return cls(np.ones(grid.steps), np.ones(grid.steps + 1), 0.0)
        lines = lines / (
            1 + ratio(lines.sum(axis=0), np.count_nonzero(exposure, axis=0)) / params.trend_lines
        )
        halves = np.array(
            [like_for_like(lines[:, k::2], exposure[:, k::2], ordinary) for k in (0, 1)]
        )
        logs = np.log((halves[:, 0] + params.trend_lines) / (halves[:, 1] + params.trend_lines))
        agreed = np.clip(ratio(np.sum(logs[0] * logs[1]), np.sum(logs.mean(axis=0) ** 2)), 0, 1)
        power = agreed * items / (items + params.trend_items)

        sold, usual = halves.sum(axis=0)[..., None] + params.trend_lines
        none = np.zeros((grid.steps + 1, 1))
        blend = _blended(
            (sold, usual, none, none + 1), span, grid, params, trust=params.trend_sharpness
        )
        level, trend = blend.level, blend.trend
        level[0] = 1
        return cls((sold / usual)[:, 0] ** power, level[:, 0] ** power, float(power * trend[0]))
