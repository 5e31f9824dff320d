"""The mean and the variance that another tool's quantiles, or intervals, stand for.

Between quantiles, demand is taken to be a straight line in the normal score. The mean is then a
sum of the quantiles with positive weights, and a normal distribution is recovered exactly. The
spread is measured from the mean up to the high quantiles, since those are what stock is held for.
"""

from collections.abc import Mapping, Sequence
from statistics import NormalDist

import polars as pl

Quantiles = Mapping[float, pl.Expr]
"""By their probability."""

_NORMAL = NormalDist()
_TAIL = 0.9
_MOST_DISPERSION = 50
"""Variance is at most mean + this × mean². Beyond, demand would be so rare and so large that a
wider interval asked for less stock."""


def mean_of(quantiles: Quantiles) -> pl.Expr:
    """From the median and others. With none above the median, nothing shows a skew."""
    top, median = max(quantiles), quantiles[0.5]
    if top == 0.5:
        return median
    if min(quantiles) == 0.5:
        quantiles = {
            **quantiles,
            **{1 - p: 2 * median - q for p, q in quantiles.items() if p > 0.5},
        }
    weights = _weights([p for p in quantiles if p > 0.5])
    lower = {p: 1 - p for p in quantiles if p < 0.5}
    mirrored = _weights(list(lower.values()))
    weights |= {p: mirrored[mirror] for p, mirror in lower.items()}
    # As departures from the median, so that equal quantiles give that very number.
    middle = median.clip(0)
    skew = pl.sum_horizontal(w * (quantiles[p].clip(0) - middle) for p, w in weights.items())
    return (middle + skew).clip(0).round_sig_figs(12)


def ratio_of(mean: pl.Expr, quantiles: Quantiles) -> pl.Expr:
    """Variance ÷ mean, from quantiles of which some are above the median; null with no demand."""
    upper = sorted(p for p in quantiles if p > 0.5)
    weights = _weights(upper)
    tail = [p for p in upper if p >= _TAIL] or upper[-1:]
    reach = pl.sum_horizontal(weights[p] * (quantiles[p] - mean) for p in tail)
    scores = pl.sum_horizontal(
        quantiles[p].is_not_null() * (weights[p] * _NORMAL.inv_cdf(p)) for p in tail
    )
    return pl.when((mean > 0) & (scores > 0)).then((reach / scores).clip(0) ** 2 / mean)


def highest_ratio(mean: pl.Expr) -> pl.Expr:
    """The most that an interval may make of variance ÷ mean."""
    return 1 + _MOST_DISPERSION * mean


def _weights(upper: Sequence[float]) -> dict[float, float]:
    """The weight in the mean of each quantile above the median.

    Those far out count half: they are the least sure, and a long tail sags below a straight line.
    """
    upper = sorted(upper)
    inner = sum(p < _TAIL for p in upper) + 1
    with_all, without = _line_weights(upper), _line_weights(upper[:inner])
    return {p: (weight + without.get(p, 0)) / 2 for p, weight in with_all.items()}


def _line_weights(upper: Sequence[float]) -> dict[float, float]:
    """For straight lines from the median through these, of which the last runs on for ever."""
    scores = [0, *map(_NORMAL.inv_cdf, upper)]
    excess = [*(_NORMAL.pdf(z) - z * (1 - _NORMAL.cdf(z)) for z in scores[:-1]), 0]
    # The part of each line's rise that is climbed, on average.
    climbed = [(excess[n] - excess[n + 1]) / (scores[n + 1] - scores[n]) for n in range(len(upper))]
    return {p: here - on for p, here, on in zip(upper, climbed, [*climbed[1:], 0], strict=True)}
