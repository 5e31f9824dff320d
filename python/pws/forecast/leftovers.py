"""What it costs that a purchase cannot be sent back.

Each refit moves a level. A rise is bought, but after a fall the last unit stays, and earns less of
its keep than the level assumed: it guards against a shortage that has become less likely. So past
levels are followed from order day to order day, until the item would have been bought again. With
r the chance that the unit is needed, as a share of that chance when it was bought, a unit must earn
in Σr cycles the holding cost of Σ1 cycles. The excess Σ(1 − r) / Σr is regressed over the
catalogue on how slow an item is, how much its forecasts move, and whether it is falling silent.
"""

from dataclasses import dataclass

import numpy as np

from pws import _core
from pws.forecast.parameters import LeftoverParameters
from pws.forecast.series import running
from pws.forecast.smoothing import Smoothed
from pws.ingest.cleaning.sales import WEEK, ratio
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR

_MOST_ROWS = 6000
_MOVES_WEEKS = 13
_SETTLED_DAYS = 182
_PRIOR = np.array([-1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
_UNSOLD_DAYS = DAYS_PER_YEAR  # The holding charged for a unit that outlasts its item's end date.


@dataclass(frozen=True, eq=False)
class Leftovers:
    """The effect of each trait on the logarithm of the excess."""

    effects: Floats
    params: LeftoverParameters

    @classmethod
    def learned(cls, smoothed: Smoothed | None, params: LeftoverParameters) -> "Leftovers":
        """From these items' past forecasts; the usual effects, if there are none."""
        if smoothed is None:
            return cls(_PRIOR, params)
        past = smoothed.past
        rows = np.flatnonzero((past.expected[:-1] > 0) & (past.series.exposure > 0))
        rows = rows[evenly(len(rows), _MOST_ROWS)]
        step, item = np.divmod(rows, len(smoothed.terms))
        idle, useful = _followed(smoothed, step, item, params)
        traits = _traits(smoothed, step, item)
        effects = _PRIOR.copy()
        for _ in range(20):
            fitted = useful * np.exp(np.einsum("a,ar->r", effects, traits))
            slope = np.einsum("ar,r->a", traits, idle - fitted) - params.prior_cycles * (
                effects - _PRIOR
            )
            curve = np.einsum("ar,br->ab", traits * fitted, traits)
            change = np.linalg.solve(curve + params.prior_cycles * np.eye(len(effects)), slope)
            effects += change / max(np.abs(change).max(), 1)
        return cls(effects, params)

    def excess(self, smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
        """The extra cycles of holding that a level should count, at these steps of these items."""
        parts = zip(self.effects, _traits(smoothed, step, item), strict=True)
        moves = np.minimum(
            np.exp(sum(effect * trait for effect, trait in parts)), self.params.largest
        )
        past, days = smoothed.past, smoothed.terms.span_days[item]
        lines = past.level[step, item] * days / past.series.mean_line[step, item]
        return np.asarray(
            self.params.true_share * moves
            + self.params.unseen_end / (1 + lines / self.params.few_lines)
        )


def level_for(odds: Floats, excess: Floats | float, mean: Floats, vmr: Floats) -> Integers:
    """The level of one warehouse alone, for demand over lead time plus cycle."""
    return _core.demand.quantile(odds / (odds + 1 + excess), mean[:, None], vmr[:, None])


def run_down(
    odds: Floats, excess: Floats, cycle_days: Integers, due: Floats, left: Floats, vmr: Floats
) -> Floats:
    """The excess of items that end. `due` is the (days, items) demand up to some days across the
    next cycle, and `left` that up to the end.

    A unit that is never sold is charged a year's holding. Bisection finds the first unit that is
    not worth that risk, and the excess is the charge that would turn the same unit down.
    """

    def at_most(units: Integers, mean: Floats) -> Floats:
        return _core.demand.cdf(units.astype(np.float64), mean[:, None], vmr[:, None])

    def charge(below: Integers) -> tuple[Floats, Floats]:
        spare = np.mean([at_most(below, mean) for mean in due], axis=0)
        unsold = ratio(at_most(below, left), spare, 1.0)
        return excess + unsold * _UNSOLD_DAYS / cycle_days, spare

    low, high = np.zeros(len(odds), np.int64), level_for(odds, excess, due[-1], vmr)
    while (low < high).any():
        middle = (low + high) // 2
        extra, spare = charge(middle)
        worth = (spare * (1 + extra) < odds * (1 - spare)) & (middle < high)
        low, high = np.where(worth, middle + 1, low), np.where(worth, high, middle)
    return charge(low)[0]


def evenly(count: int, most: int) -> Integers:
    """At most `most` positions among `count`, in order, and with no regular stride."""
    if count <= most:
        return np.arange(count)
    jitter = np.arange(most) * ((5**0.5 - 1) / 2) % 1
    return np.unique(((np.arange(most) + jitter) * (count / most)).astype(np.int64))


def _followed(
    smoothed: Smoothed, step: Integers, item: Integers, params: LeftoverParameters
) -> tuple[Floats, Floats]:
    """Σ(1 − r) and Σr for the last unit of these levels."""
    past, terms = smoothed.past, smoothed.terms
    grid, vmr = past.series.grid, smoothed.span_vmr[step, item]
    due = past.expected[step, item] / past.measured[item]
    level = level_for(terms.odds[item], np.exp(_PRIOR[0]), due, vmr).clip(1).astype(np.float64)
    needed = _core.demand.tail(level - 1, due[:, None], vmr[:, None])
    # Later forecasts keep this one's season, since a plan already looks ahead to that.
    days, stride = ratio(due, past.level[step, item]), grid.in_steps(terms.cycle_days)[item]
    idle, useful = np.zeros(len(step)), np.ones(len(step))
    rows, later = np.flatnonzero(needed > 0), step + stride
    while len(rows := rows[later[rows] <= grid.steps]):
        now, at = later[rows], item[rows]
        left = level[rows] - np.rint(past.series.sold[now, at] - past.series.sold[step[rows], at])
        mean = past.level[now, at] * days[rows]
        vmr = smoothed.span_vmr[now, at]
        chance = _core.demand.tail(np.maximum(left - 1, 0), mean[:, None], vmr[:, None])
        share = chance / needed[rows]
        stays = (
            (left > 0) & (share < 1) & ((now - step[rows]) * grid.step_days <= params.horizon_days)
        )
        rows = rows[stays]
        idle[rows] += 1 - share[stays]
        useful[rows] += share[stays]
        later[rows] += stride[rows]
    return idle, useful


def _traits(smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
    past = smoothed.past
    series, vmr = past.series, smoothed.span_vmr[step, item]
    days = smoothed.terms.span_days[item]
    due = past.level[step, item] * days
    keep = series.grid.keep(_MOVES_WEEKS)
    falls = np.minimum(np.diff(past.level, axis=0), 0)
    moves = ratio(running(falls**2, keep)[step, item], running(past.level[:-1], keep)[step, item])
    recent, usual = (smoothed.averages[item, step, kind] * days / vmr + 0.3 for kind in (1, 5))
    age = (series.grid.edges[step] - series.sales.first_day[item]).clip(WEEK, _SETTLED_DAYS)
    return np.stack(
        [
            np.ones(len(step)),
            np.log(due / vmr + 0.05).clip(-3, 0),
            np.log(due / vmr + 0.05).clip(0, 4),
            np.log(moves * days / vmr + 0.003) + 3,
            np.log(recent / usual).clip(-3, 0),
            np.log(recent / usual).clip(0, 3),
            np.log(age / _SETTLED_DAYS),
        ]
    )
