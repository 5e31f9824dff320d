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
from pws.forecast.grid import Grid, over_spans, running
from pws.forecast.series import Series
from pws.ingest.cleaning.sales import WEEK, ratio
from pws.model.checks import Floats, Integers

_DAMPING = 0.9  # The part of a trend that is left after a week.
_RECORD_WEEKS = 26
_PEER_WEIGHT = 60.0
_LEAST_PEERS, _MOST_GROUPS, _MOST_PEERS = 100, 8, 1600
_LAUNCH_DAYS = 42
_MOST_SURPRISE = 10.0  # Lines.
_PRIOR_SPANS = 100.0
_TRUST = 0.3  # Below 1, since an even blend forecasts better than the record suggests.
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


def blended(
    history: Sequence[Floats],
    span: int,
    grid: Grid,
    peers: tuple[Floats, Floats] = _ALONE,
    trust: float = 1.0,
) -> Blend:
    """`history` is the units and exposure by step, and the wait and the line size so far."""
    units, exposure, wait, line_size = history
    weeks = grid.step_days / WEEK
    level, slope, averages, losses = _core.forecast.blend_averages(
        units, exposure, wait, line_size, *peers,
        span, weeks, float(damped(span * weeks / 2)), trust,
    )  # fmt: skip
    return Blend(level, ratio(slope, level[-1]), averages, losses)


@dataclass(frozen=True, eq=False)
class Peers:
    """What items that sell about as often have shown.

    Attributes:
        bounds, losses: The lines a step at which groups part, and their (groups, kinds) losses.
        middle: How far quiet items and busy ones have missed their levels. An average of no sales
            is zero, yet some quiet items sell again, and some busy ones were only lucky.
    """

    bounds: Floats
    losses: Floats
    middle: Floats


def levels(series: Series, exposure: Floats, span: int, known: Peers | None) -> tuple[Blend, Peers]:
    """The items' levels, and what their peers have shown: as `known`, or as these items do."""
    grid, first = series.grid, series.sales.first_day
    chance_days = grid.step_days if grid.totals else 1
    age, sales = grid.edges[:, None] - first, running(series.selling_days)
    wait = days_before_first_sale(first, age, sales, chance_days)
    history = (series.units, exposure, wait, series.line_size)
    pace = series.sold[-1] / series.line_size[-1] / grid.steps
    bounds, losses = (known.bounds, known.losses) if known else _groups(history, pace, span, grid)
    blend = blended(history, span, grid, (bounds, losses), _TRUST)

    lines = blend.level * (span * grid.step_days) / series.mean_line
    quiet = (blend.level > 0) / (1 + lines)
    busy = quiet * lines
    middle = known.middle if known else _middle(blend.level, (quiet, busy), series, exposure, span)
    moved = blend.level + (middle[0] * quiet + middle[1] * busy) * series.mean_line
    return replace(blend, level=np.maximum(moved, blend.level / 2)), Peers(bounds, losses, middle)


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


def damped(weeks: Floats | float) -> Floats:
    """The weeks of a trend that will have come about in this time."""
    return np.asarray((_DAMPING**weeks - 1) / np.log(_DAMPING))


def _groups(
    history: Sequence[Floats], pace: Floats, span: int, grid: Grid
) -> tuple[Floats, Floats]:
    some = np.argsort(pace, kind="stable")[:: -(-len(pace) // _MOST_PEERS)]
    count = int(np.clip(len(some) // _LEAST_PEERS, 1, _MOST_GROUPS))
    bounds = np.quantile(pace, np.arange(1, count) / count)
    groups = np.searchsorted(bounds, pace[some])
    size = np.bincount(groups, minlength=count)
    losses = blended([np.take(values, some, axis=1) for values in history], span, grid).losses
    means = np.stack([ratio(np.bincount(groups, kind, count), size) for kind in losses.T], axis=1)
    return bounds, means * np.clip(size - 1, 0, _PEER_WEIGHT)[:, None]


def _middle(
    level: Floats, kinds: tuple[Floats, Floats], series: Series, exposure: Floats, span: int
) -> Floats:
    grid, made = series.grid, slice(max(series.grid.steps + 1 - span, 0))
    traits = np.stack(kinds)[:, made]
    days, sold = over_spans(exposure, span)[made], over_spans(series.units, span)[made]
    miss = (sold - level[made] * days) / series.mean_line[made]
    miss = np.minimum(miss, _MOST_SURPRISE + ratio(traits[1], traits[0]))
    say = traits * traits[0] * grid.keep(_RECORD_WEEKS) ** np.arange(len(days))[::-1, None]
    evidence = np.einsum("asi,bsi->ab", say, traits * days)
    prior = _PRIOR_SPANS * span * grid.step_days * np.eye(2)
    return np.asarray(np.linalg.solve(evidence + prior, np.einsum("asi,si->a", say, miss)))
