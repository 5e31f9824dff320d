"""One model of the whole catalogue, which corrects the smoothed mean and gives its variance.

It learns, for instance, how much a long silence says that an item has ended in this shop, and how
far errors last. It is a pair of additive regressions with a ridge penalty. So it changes nothing
where there is little to learn from, and a small change in the orders makes a small change in it.
"""

from collections.abc import Callable

import numpy as np

from pws.forecast.demand.hindcast import Hindcast, Rows
from pws.forecast.demand.series import products, running
from pws.ingest.cleaning.sales import ratio, recency
from pws.model.checks import Floats, Integers, Reals
from pws.model.rules import DAYS_PER_YEAR

_MOST_ROWS = 30_000
_ROUNDS = 6
_FINE = 1024
_LARGEST_CHANGE = 2  # In the logarithm of the mean.
_LINE_HALF_LIVES = (10, 35, 140)  # In days.


class LearnedModel:
    """Learns from a sample of past forecasts. `trust` is the share of its correction to use.

    A day's noise is about proportional to its mean. An error in the level lasts, so a sum over many
    days has a higher variance-to-mean ratio than one day has. One item has too few such sums to
    tell by how much, so that excess is regressed over all the items.
    """

    def __init__(self, past: Hindcast, trust: float) -> None:
        grid, params, weights = past.series.grid, past.params, past.weight()
        # An item that has been silent for a year is not planned. So older forecasts are only of
        # items that sold again, and would teach that every quiet item comes back.
        weights *= grid.edges[past.series.last_sale] >= grid.days - DAYS_PER_YEAR
        rows = np.flatnonzero(weights)
        at = step, item = np.divmod(rows[_evenly(len(rows), _MOST_ROWS)], len(past.due))
        sold, expected, age = past.sold(at), past.expected(at), grid.days - grid.edges[step]
        traits, noise = _traits(past, at), past.daily_vmr[at] * (1 + past.sampling(at))

        terms = _mean_terms(past, at, traits)
        vmr = noise * (1 + np.minimum(expected / past.daily_vmr[at], 100) / params.many_lines)
        most = expected + params.largest_error * np.sqrt(vmr * (expected + vmr))
        # The first forecasts had little history to go on, unlike today's.
        weight = recency(age, params.memory_days) * np.minimum(2 * step / grid.steps, 1) ** 2
        weight *= expected / vmr / past.span[item]
        share = np.minimum(sold, most) / expected

        def misses(fitted: Floats) -> tuple[Floats, Floats]:
            """What all items missed by in one step is a surprise in the shop, and no trait."""
            seen, due = (np.bincount(step, weight * values) for values in (share, fitted))
            fitted = fitted * (1 + (seen - due) / (due + params.firm_prior))[step]
            return weight * (share - fitted), weight * fitted

        self._mean = _Regression(terms, np.full(terms.shape[1], params.firm_prior), misses)
        self._trust = trust

        expected *= self._correction(terms)
        terms = _variance_terms(past, at, traits, expected)
        ridge = np.full(terms.shape[1], params.variance_ridge)
        ridge[: terms.shape[1] - 2 * len(traits)] = params.size_ridge
        spans = weights[at] * recency(age - past.span[item] * grid.step_days, params.record_days)
        spans *= max(len(rows) / _MOST_ROWS, 1)
        squares, worst = (sold - expected) ** 2 / (noise * expected), params.largest_error**2
        # No safety stock covers a freak order, so one error counts only so far.
        self._variance = _Regression(
            terms, ridge, lambda fitted: (spans * (np.minimum(squares / fitted, worst) - 1), spans)
        )

    def forecasts(self, past: Hindcast, at: Rows) -> tuple[Floats, Floats]:
        """The factor on each of these means, and the ratio of its error over the whole span."""
        traits, expected, measured = _traits(past, at), past.expected(at), past.measured[at[1]]
        factor = self._correction(_mean_terms(past, at, traits))
        excess = np.exp(self._variance.scores(_variance_terms(past, at, traits, expected * factor)))
        # Where the steps measured are not the span, the excess is taken to grow with time.
        excess = np.minimum(excess, 1) + np.maximum(excess - 1, 0) / measured**past.params.growth
        return factor, past.daily_vmr[at] * (excess * (1 + past.sampling(at) / measured)).clip(1)

    def _correction(self, terms: Reals) -> Floats:
        change = self._trust * self._mean.scores(terms)
        return np.asarray(np.exp(change.clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)))


class _Regression:
    """Finds the effects of (rows, terms) on the logarithm of a mean, by Fisher scoring.

    From the fitted means, `misses` gives each row's slope and information.
    """

    def __init__(
        self, terms: Reals, ridge: Floats, misses: Callable[[Floats], tuple[Floats, Floats]]
    ) -> None:
        self._range = terms.min(axis=0, initial=0), terms.max(axis=0, initial=0)
        self._effects, scores = np.zeros(len(ridge)), np.zeros(len(terms))
        for count in range(_ROUNDS):
            slopes, information = misses(np.exp(scores))
            if count % 3 == 0:
                # Sums of whole numbers are exact, so the threads of BLAS cannot change them.
                scaled = np.rint(terms * np.sqrt(information)[:, None] * _FINE)
                curve = scaled.T @ scaled / _FINE**2 + np.diag(ridge)
            slope = np.einsum("r,ra->a", slopes.astype(np.float32), terms) - ridge * self._effects
            change = np.linalg.solve(curve, slope)
            moves = _sums(terms, change)
            stride = 1 / max(np.abs(moves).max(initial=0) / _LARGEST_CHANGE, 1)
            self._effects += stride * change
            scores += stride * moves

    def scores(self, terms: Reals) -> Floats:
        """A term counts only within the range that the past forecasts have shown."""
        return _sums(terms.clip(*self._range), self._effects)


def _sums(terms: Reals, effects: Floats) -> Floats:
    return products(terms, effects.astype(np.float32)[None])[:, 0].astype(np.float64)


def _mean_terms(past: Hindcast, at: Rows, traits: Reals) -> Reals:
    """Each trait may bend, and may matter differently to slow and fast items."""
    lines = past.level[at] * (past.measured * past.span_days)[at[1]] / past.series.mean_line[at]
    plain = np.vstack([np.ones_like(lines), traits, np.abs(traits)], dtype=np.float32)
    fast = (lines / (lines + 3) - 0.5).astype(np.float32)
    return np.ascontiguousarray(np.vstack([plain, plain * fast]).T)


def _variance_terms(past: Hindcast, at: Rows, traits: Reals, expected: Floats) -> Reals:
    """An error in the level shows more in a large forecast, and an extreme ratio owes to chance."""
    daily = past.daily_vmr[at]
    lines, lumps = expected / daily, daily / past.series.mean_line[at]
    sizes = np.log([1 + lines, 1 + lines / past.params.many_lines, daily, lumps])
    terms = np.vstack([np.ones_like(lines), sizes, traits, np.abs(traits)], dtype=np.float32)
    return np.ascontiguousarray(terms.T)


def _traits(past: Hindcast, at: Rows) -> Reals:
    """(traits, rows) of what was known of these items at the start of these steps.

    Rates are ratios to the smoothed level, so that what is learned of one item holds for others of
    another size. Each trait is scaled to lie within about two of zero.
    """
    (step, item), series, grid, basis = at, past.series, past.series.grid, past.basis
    if basis is None:
        return np.zeros((0, len(step)), np.float32)
    mean_line, days = series.mean_line[at], past.span[item] * grid.step_days
    lines = basis.own[at] * days / mean_line
    rates = list(basis.averages[item, step][:, [0, 2, 4, 5]].T / mean_line)
    # How often an item sells is steadier than how much.
    for keep in map(grid.keep, _LINE_HALF_LIVES):
        count, exposure = (running(v, keep)[at] for v in (series.line_counts, basis.exposure))
        rates.append(ratio(count, exposure + 1e-9))
    chances, first = running(series.exposure), series.sales.first_day[item]
    silence = chances[at] - chances[series.last_sale[at] + 1, item]  # In days on sale.
    former = ratio(running(series.line_counts)[at], chances[at] - silence + grid.step_days)
    launched = -np.expm1(-first * former / 3)
    youth = launched * np.exp(-np.maximum(grid.edges[step] - first, 0) / past.params.around_days)
    then = np.maximum(step - grid.per_year, 0), item
    prior, expected = past.params.weak_prior * series.mean_line[then], past.expected(then)
    known = (expected > 0) & (then[0] + past.span[item] <= step)
    last_year = np.where(known, (past.sold(then) + prior) / (expected + prior), 1)
    traits = [
        *np.log((np.array(rates) * days + 0.05) / (lines + 0.05)).clip(-2, 2),
        np.log(last_year).clip(-2, 2),
        np.log(lines + 0.01).clip(-4, 5) / 2,
        np.log(mean_line).clip(0, 4) / 2 - 0.5,
        np.log(series.line_size[at] / mean_line).clip(0, 3) - 0.7,
        np.log1p(silence * former).clip(0, 4) / 2 - 0.5,
        np.minimum(silence / DAYS_PER_YEAR, 1) * 4 - 1,
        2 * youth - 1,
    ]
    return np.array(traits, np.float32)


def _evenly(count: int, most: int) -> Integers:
    """At most `most` positions among `count`, in order, and with no regular stride."""
    if count <= most:
        return np.arange(count)
    jitter = np.arange(most) * ((5**0.5 - 1) / 2) % 1
    return np.unique(((np.arange(most) + jitter) * (count / most)).astype(np.int64))
