"""Variance-to-mean ratios, measured on the errors of forecasts that were made beforehand.

A day's noise is about proportional to its mean. An error in the level lasts, so a sum over many
days has a higher ratio than one day has. One item has too few such sums to tell by how much. So
the excess is regressed over all items, and each item then departs from the regression as far as
its own errors justify.
"""

import numpy as np

from pws.history.cleaning.sales import WEEK, Mask, Sales, ratio, recency, weekly
from pws.history.estimation.smoothing.mean import Hindcast
from pws.model.checks import Floats, Integers

_HALF_LIFE_DAYS = 182
_PRIOR_LINES = 3.0
_PRIOR_REGIONAL_LINES = 20.0
_PRIOR_SPANS, _PRIOR_ITEMS = 12.0, 10.0
_RIDGE = 6.0  # Spans' worth of belief that errors do not last, which steadies a small catalogue.
_MANY_LINES = 30
# The most that a squared error counts, in variances. No safety stock covers a freak order, and an
# item that has stopped selling is no reason to hold more of the others.
_WORST_EXCESS, _WORST_SHORTFALL = 9.0, 6.0


def daily_ratios(sales: Sales, past: Hindcast) -> Floats:
    """(items, weeks + 1) ratios of one day's errors, as known at the start of each week."""
    expected = past.latest()
    weight = (expected > 0) * _recency(sales, np.arange(sales.days))
    squares = weekly((sales.daily - expected) ** 2 * weight).cumsum(axis=1)
    units = weekly((sales.daily + expected) / 2 * weight).cumsum(axis=1)
    size = sales.line_size_by_week
    prior_units = _PRIOR_LINES * size * _recency(sales, past.origins)
    return _from_week_starts((squares + prior_units * size) / (units + prior_units))


def regional_ratio(
    sales: Sales, past: Hindcast, daily: Floats, share: Floats, counted: Mask
) -> Floats:
    """The ratio of one day's errors in the demand that regional stock serves.

    That demand is the `counted` lines, and is expected to be `share` (items, regions) of the whole.
    """
    expected = past.latest()
    weight = (expected > 0) * _recency(sales, np.arange(sales.days))
    cell = (sales.item.astype(np.int64) * sales.regions + sales.region) * sales.days + sales.day
    starts = np.flatnonzero(np.diff(cell, prepend=-1))
    sold = np.bincount(np.searchsorted(cell[starts], cell), sales.units * counted)
    item, region, day = sales.item[starts], sales.region[starts], sales.day[starts]
    # Most regions sell nothing on most days: start from that, and correct the days that sold.
    squares = (expected**2 * weight).sum(axis=1) * (share**2).sum(axis=1)
    change = sold * (sold - 2 * expected[item, day] * share[item, region]) * weight[item, day]
    squares += np.bincount(item, change, sales.items)
    units = np.bincount(item, sold * weight[item, day], sales.items)
    units = (units + (expected * weight).sum(axis=1) * share.sum(axis=1)) / 2

    lines, prior = units / daily, _PRIOR_REGIONAL_LINES
    usual = (np.sum(squares / daily**2) + prior) / (lines.sum() + prior)
    return np.asarray((squares / daily + prior * usual * daily) / (lines + prior)).clip(1)


def span_ratio(
    sales: Sales, past: Hindcast, daily: Floats, span_days: Integers, units: Floats
) -> Floats:
    """Each item's ratio for its errors summed over `span_days`, in which `units` are expected."""
    forecast_days = int(np.count_nonzero(weekly(past.shape).any(axis=0))) * WEEK
    span = np.minimum(span_days, max(forecast_days // 3, 1))
    expected, error, weight = _span_errors(sales, past, span[:, None])
    used = weight > 0
    if not used.any():
        return daily[:, -1]
    mean_line = _from_week_starts(sales.mean_line_by_week)
    traits = _traits(expected[used], daily[:, :-1][used], mean_line[:, :-1][used])
    square = error[used] ** 2 / (daily[:, :-1] * expected)[used]
    worst = np.where(error[used] > 0, _WORST_EXCESS, _WORST_SHORTFALL)
    effects = _regression(traits, square, worst, weight[used])

    against = np.zeros_like(weight)
    against[used] = np.minimum(square / np.exp(traits @ effects), worst)
    own = _own_factors(against, weight)
    measured = span / span_days
    now = _traits(units * measured, daily[:, -1], mean_line[:, -1])
    factor = own * np.exp(np.clip(now, traits.min(axis=0), traits.max(axis=0)) @ effects)
    # Where the history is too short for the whole span, the excess is taken to grow with it.
    return np.asarray(daily[:, -1] * (1 + np.maximum(factor - 1, 0) / measured))


def _span_errors(sales: Sales, past: Hindcast, span: Integers) -> tuple[Floats, Floats, Floats]:
    """For each item and origin: the forecast, its error, and its weight as evidence."""
    ends = np.minimum(past.origins + span, sales.days)
    expected = past.level * _sums(past.shape, past.origins, ends)
    error = _sums(sales.daily, past.origins, ends) - expected
    # Spans that overlap are not separate evidence, and an item's first forecasts had less to go on.
    age = np.maximum(past.origins - sales.first_day[:, None], 0)
    weight = np.minimum(ratio(3 * age, age[:, -1:]), 1) ** 2 * np.minimum(WEEK / span, 1)
    weight *= (past.origins + span <= sales.days) * (expected > 1e-9) * _recency(sales, ends)
    return expected, error, weight


def _traits(units: Floats, daily: Floats, mean_line: Floats) -> Floats:
    """An error in the level shows more in a large forecast, and a daily ratio that is extreme, or
    far above the average line, owes something to chance."""
    lines = units / daily
    sizes = [np.log1p(lines), np.log1p(lines / _MANY_LINES)]
    return np.stack([np.ones_like(lines), *sizes, np.log(daily), np.log(daily / mean_line)], axis=1)


def _regression(traits: Floats, square: Floats, worst: Floats, weight: Floats) -> Floats:
    """The effects that make exp(traits @ effects) the mean of `square`, by Fisher scoring."""
    effects = np.zeros(traits.shape[1])
    ridge = _RIDGE * np.eye(len(effects))
    weighted = traits.T * weight
    information = weighted @ traits + ridge
    for _ in range(30):
        surprise = np.minimum(square / np.exp(traits @ effects), worst) - 1
        step = np.linalg.solve(information, weighted @ surprise - ridge @ effects)
        largest = np.abs(traits @ step).max()
        effects += step / max(largest, 1)
        if largest < 1e-3:
            break
    return effects


def _own_factors(against: Floats, weight: Floats) -> Floats:
    """Each item's squared errors over the regression's, shrunk towards one.

    They are believed as far as the first half of an item's record has predicted the second.
    """
    spans = weight.sum(axis=1)
    early = weight * (weight.cumsum(axis=1) <= spans[:, None] / 2)
    first, second = (
        ratio(((against - 1) * half).sum(axis=1), half.sum(axis=1))
        for half in (early, weight - early)
    )
    noise = np.average((against - 1) ** 2, weights=weight)
    say = spans / spans.max()
    lasting = (say @ (first * second) + _PRIOR_ITEMS * noise / _PRIOR_SPANS) / (
        say.sum() + _PRIOR_ITEMS
    )
    prior = max(float(ratio(noise, lasting, np.inf)), 2.0)
    return np.asarray(1 + ((against - 1) * weight).sum(axis=1) / (spans + prior))


def _from_week_starts(at_week_ends: Floats) -> Floats:
    return np.pad(np.maximum(at_week_ends, 1.0), ((0, 0), (1, 0)), constant_values=1.0)


def _sums(daily: Floats, starts: Integers, ends: Integers) -> Floats:
    running = np.zeros((len(daily), daily.shape[1] + 1))
    np.cumsum(daily, axis=1, out=running[:, 1:])
    return np.asarray(np.take_along_axis(running, ends, axis=1) - running[:, starts])


def _recency(sales: Sales, day: Integers) -> Floats:
    return recency(sales.days - day, _HALF_LIFE_DAYS)
