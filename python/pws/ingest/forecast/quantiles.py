"""The mean and the variance that another tool's quantiles, or intervals, stand for.

Between quantiles, demand is taken to be a straight line in the normal score. The mean is then a
sum of the quantiles with positive weights, and a normal distribution is recovered exactly. The
spread is measured from the mean up to the high quantiles, since those are what stock is held for.

That fails for slow and lumpy items, whose median is far below their mean. Their quantiles are
matched to negative binomial laws instead.
"""

from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np
import polars as pl

from pws import _core
from pws.model.checks import Floats

Quantiles = Mapping[float, pl.Expr]
"""By their probability."""

IMPLIED_VMR = "_implied_vmr"
"""The column of the ratios that quantiles imply. Any stated `vmr` wins over it."""

_NORMAL = NormalDist()
_TAIL = 0.9
_LARGEST_MATCHED = 40
_TOLERANCE = 0.08  # In the logarithm of a quantile.


def mean_of(quantiles: Quantiles) -> pl.Expr:
    """From the median and others. With none above the median, nothing shows a skew."""
    top, median = max(quantiles), quantiles[0.5]
    if top == 0.5:
        return median
    if min(quantiles) == 0.5:
        quantiles = {1 - p: 2 * median - q for p, q in quantiles.items() if p > 0.5} | {**quantiles}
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


def with_skewed_laws(
    frame: pl.DataFrame, quantiles: Quantiles, *, knows_mean: bool
) -> pl.DataFrame:
    """Moves `demand` and the implied ratio towards the laws that fit, as far as a row is skewed."""
    top, mean = quantiles[max(quantiles)].clip(0), pl.col("demand")
    middle = quantiles.get(0.5, mean)
    skew = ((1 - middle.clip(0) / top).fill_nan(1) - 0.6) / 0.3
    skew = skew if 0.5 in quantiles else pl.max_horizontal(skew, 2 - top)
    # Large numbers differ from small ones in scale alone.
    scale = (top / _LARGEST_MATCHED).clip(1)
    keys = [*quantiles.values(), *([mean] if knows_mean else [])]
    scaled = {str(k): (key.clip(0) / scale).round_sig_figs(2) for k, key in enumerate(keys)}
    rows = frame.select(**scaled).to_numpy()
    weight = frame.select(skew.clip(0, 1).fill_null(0)).to_series().to_numpy()
    weight = weight * ~np.isnan(rows).any(axis=1)
    if not (skewed := weight > 0).any():
        return frame
    distinct, position = np.unique(rows[skewed], axis=0, return_inverse=True)
    found, share = np.zeros((2, len(frame))), pl.lit(pl.Series(weight))
    found[:, skewed] = _matched(distinct, list(quantiles))[:, position.ravel()]
    law_mean, law_vmr = (pl.lit(pl.Series(row)) * scale.fill_null(1) for row in found)
    # Quantiles that are all zero leave the demand at zero, and the ratio at 0 says so.
    demand = mean if knows_mean else mean + share * (top.clip(0, 1) * law_mean - mean)
    vmr = (1 - share) * pl.col(IMPLIED_VMR).fill_null(1) + share * law_vmr
    vmr = pl.when(share > 0).then(vmr * (demand > 0)).otherwise(IMPLIED_VMR)
    return frame.with_columns(vmr.alias(IMPLIED_VMR), demand=demand)


def _matched(rows: Floats, probabilities: list[float]) -> Floats:
    """The (2, rows) typical mean and ratio of the laws that have about each row's quantiles.

    A row may end with the mean. Where many laws fit, a ratio near 2 is taken to be the likeliest.
    """
    logs = np.meshgrid(np.linspace(-6, 4.5, 106), np.linspace(-3, 6, 37))
    log_mean, log_excess = (values.ravel() for values in logs)
    mean, vmr = np.exp(log_mean)[:, None], 1 + np.exp(log_excess)[:, None]
    laws = (_core.demand.quantile(np.full(len(mean), p), mean, vmr) for p in probabilities)
    theirs = list(map(np.arcsinh, laws))
    found = np.empty((2, len(rows)))
    for k, row in enumerate(rows):
        misses = [np.arcsinh(value) - law for value, law in zip(row, theirs, strict=False)]
        misses += [np.log(value + 1e-9) - log_mean for value in row[len(theirs) :]]
        doubt = np.sum(np.square(misses), axis=0) / _TOLERANCE**2 + (log_excess / 2.5) ** 2
        weights = np.exp((doubt.min() - doubt) / 2)
        found[:, k] = np.exp(np.stack([log_mean, log_excess]) @ weights / weights.sum())
    found[1] += 1
    return found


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
