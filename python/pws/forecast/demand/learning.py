"""One model of the whole catalogue, which corrects the smoothed mean and variance.

It learns, for instance, how much a long silence says that an item has ended in this shop. It is a
pair of additive Poisson regressions with a ridge penalty. So it changes nothing where there is
little to learn from, and a small change in the orders makes only a small change in it.
"""

from dataclasses import dataclass

import numpy as np

from pws.forecast.demand.parameters import LearningParameters
from pws.forecast.demand.series import by_degrees, products, running
from pws.forecast.demand.smoothing import Smoothed
from pws.ingest.cleaning.sales import ratio, recency
from pws.model.checks import Floats, Integers, Reals

_MOST_ROWS = 30_000
_LEAST_ROWS = 20
_ROUNDS = 5
_LINE_HALF_LIVES = (1.5, 5.0, 20.0)  # In weeks.
_HALF_YEAR = 182


@dataclass(frozen=True, eq=False)
class LearnedModel:
    """The (2, terms) effects on the logarithms of the mean and of the variance ratio.

    A term counts only within the (2, terms) `limits` that the past forecasts have shown.
    """

    effects: Floats
    limits: Reals
    params: LearningParameters

    @classmethod
    def learned(
        cls, smoothed: Smoothed, params: LearningParameters, *, in_full: bool
    ) -> "LearnedModel | None":
        """From a bounded sample of the past forecasts. None if there are too few."""
        past = smoothed.past
        rows = np.flatnonzero(past.weight * past.unselected)
        if len(rows) < _LEAST_ROWS:
            return None
        sample = rows[_evenly(len(rows), _MOST_ROWS)]
        at = step, item = np.divmod(sample, len(smoothed.terms))
        grid, vmr, expected = past.series.grid, smoothed.span_vmr[at], past.expected[at]
        most = expected + params.largest_error * np.sqrt(vmr * (expected + vmr))
        lines, terms = expected / vmr, _terms(smoothed, step, item)
        weight = recency(grid.days - grid.edges[step], params.half_life_days) / past.span[item]
        # The first forecasts had little history to go on, unlike today's.
        weight *= np.minimum(step / grid.steps * 2, 1) ** 2

        evidence = weight * lines / (1 + lines) ** 0.25
        share = np.minimum(past.sold[at], most) / expected
        mean = _regression(terms, share, evidence, step, params.prior_lines, params.mean_ridge)
        expected = expected * np.exp(
            _scores(terms, mean).clip(-params.largest_change, params.largest_change)
        )
        square = np.minimum(
            (past.sold[at] - expected) ** 2 / (expected * vmr), params.largest_square
        )
        evidence = weight * np.sqrt(np.minimum(lines, 1))
        spread = _regression(terms, square, evidence, step, np.inf, params.variance_ridge)
        trust = by_degrees(grid.days, params.half_days) / (
            1 + params.half_items / len(smoothed.terms)
        )
        return cls(
            np.stack([mean, spread]) * (1 if in_full else trust),
            np.stack([terms.min(axis=0), terms.max(axis=0)]),
            params,
        )

    def changes(self, smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
        """(2, rows) logarithms of the factors on the mean and on the ratio."""
        terms = _terms(smoothed, step, item).clip(self.limits[0], self.limits[1])
        changes = products(self.effects.astype(np.float32), terms)
        return changes.astype(np.float64).clip(
            -self.params.largest_change, self.params.largest_change
        )


def _regression(
    terms: Reals, target: Floats, weight: Floats, step: Integers, prior: float, ridge: float
) -> Floats:
    """The effects that make exp(terms · effects) the mean of `target`, by Newton's method.

    What all items missed by in one step is a surprise in the shop, and no trait of theirs. So each
    step has a factor of its own, which is 1 with the weight `prior`.
    """
    effects, fitted = np.zeros(terms.shape[1]), np.ones(len(target))
    for _ in range(_ROUNDS):
        seen, due = (np.bincount(step, weight * values) for values in (target, fitted))
        fitted *= (1 + (seen - due) / (due + prior))[step]
        scaled = terms * np.sqrt(weight * fitted, dtype=np.float32)[:, None]
        curve = np.einsum("ra,rb->ab", scaled, scaled) + ridge * np.eye(len(effects))
        slope = np.einsum("r,ra->a", weight * (target - fitted), terms) - ridge * effects
        change = np.linalg.solve(curve, slope)
        effects += change / max(np.abs(_scores(terms, change)).max() / 2, 1)
        fitted = np.exp(_scores(terms, effects), dtype=np.float64)
    return effects


def _scores(terms: Reals, effects: Floats) -> Reals:
    """`terms @ effects`. BLAS would round it differently for each number of threads."""
    return np.asarray(np.einsum("ra,a->r", terms, effects.astype(np.float32)))


def _terms(smoothed: Smoothed, step: Integers, item: Integers) -> Reals:
    """(rows, terms) of what was known of these items at the start of these steps.

    Amounts are ratios to the smoothed forecast, so that what is learned of one item holds for
    others of another size. Each trait may bend, and may matter differently to slow and fast items.
    """
    past, common = smoothed.past, smoothed.shared.common
    series, grid, at = past.series, past.series.grid, (step, item)
    mean_line, daily_vmr = series.mean_line[at], past.daily_vmr[at]
    days = past.span[item] * grid.step_days
    lines = past.level[at] / common.foreseen[step] * days / mean_line
    exposure = series.exposure * past.factor * common.seen[:, None]
    # How often an item sells is steadier than how much.
    often = [
        ratio(running(series.line_counts, keep)[at], running(exposure, keep)[at] + 1e-9)
        for keep in map(grid.keep, _LINE_HALF_LIVES)
    ]
    chances = running(series.exposure)
    silence = chances[at] - chances[series.last_sale[at] + 1, item]  # In days on sale.
    former = ratio(running(series.line_counts)[at], chances[at] - silence + grid.step_days)
    first = series.sales.first_day[item]
    launched = -np.expm1(-first * former / 3)
    youth = launched * np.exp(-np.maximum(grid.edges[step] - first, 0) / 60)

    def against_level(rate: Floats) -> Floats:
        return np.asarray(np.log((rate * days + 0.05) / (lines + 0.05)).clip(-2, 2))

    rates = [*(smoothed.averages[item, step].T / mean_line), *often]
    traits = [
        *map(against_level, rates),
        _a_year_before(smoothed, step, item),
        np.log(lines + 0.01).clip(-4, 5) / 2,
        np.log(mean_line).clip(0, 4) / 2 - 0.5,
        np.log(series.line_size[at] / mean_line).clip(0, 3) - 0.7,
        np.log(daily_vmr / series.line_size[at]).clip(-1, 1),
        np.log(smoothed.span_vmr[at] / daily_vmr).clip(0, 2) - 0.5,
        np.log1p(silence * former).clip(0, 4) / 2 - 0.5,
        np.minimum(silence / _HALF_YEAR, 2) * 2 - 1,
        2 * youth - 1,
    ]
    plain = np.stack([np.ones(len(step)), *traits, *(np.abs(t) for t in traits)], dtype=np.float32)
    fast = (lines / (lines + 3) - 0.5).astype(np.float32)
    return np.ascontiguousarray(np.vstack([plain, plain * fast]).T)


def _a_year_before(smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
    """The logarithm of the sales of the same span then, over their forecast."""
    past = smoothed.past
    then = step - past.series.grid.per_year
    at = (np.maximum(then, 0), item)
    line = past.series.mean_line[at] * 3
    known = (then >= 0) & (past.expected[at] > 0) & (then + past.span[item] <= step)
    return np.log(np.where(known, (past.sold[at] + line) / (past.expected[at] + line), 1)).clip(
        -2, 2
    )


def _evenly(count: int, most: int) -> Integers:
    """At most `most` positions among `count`, in order, and with no regular stride."""
    if count <= most:
        return np.arange(count)
    jitter = np.arange(most) * ((5**0.5 - 1) / 2) % 1
    return np.unique(((np.arange(most) + jitter) * (count / most)).astype(np.int64))
