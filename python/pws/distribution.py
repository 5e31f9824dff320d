"""The demand law: a negative binomial by its mean and variance-to-mean ratio; 1 is Poisson.

All arguments broadcast. With `axis`, that axis of `mean` and `vmr` lists independent terms, and
the answer is for their sum, exactly, whether or not their ratios differ. Answers are right to
1e-10 relative for probabilities down to 1e-12. In a sum with several ratios, probabilities below
1e-25 may come out as zero.

>>> int(pws.distribution.quantile(25 / 26, mean=140, vmr=2))
171
>>> pws.distribution.pmf([0, 1], mean=[1, 2], vmr=[2, 1], axis=0).round(4)
array([0.0677, 0.1692])
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws import _core
from pws.model.checks import Floats, Integers, broadcast, checked
from pws.model.columns import RULES
from pws.model.errors import InputError
from pws.model.options import whole_number
from pws.model.rules import Rule

__all__ = ["cdf", "loss", "pmf", "quantile", "tail"]

_COUNT = Rule(-1e15, 1e15, "give a whole number of units", whole=True)
_MEAN = Rule(0, 2e9, "give a mean from 0 up to the limit of 2e9")
_VMR = Rule(1, RULES["vmr"].high, RULES["vmr"].cure)
_SHARE = Rule(0, np.nextafter(1, 0), "give a probability from 0 up to, but not including, 1")


def pmf(k: ArrayLike, mean: ArrayLike, vmr: ArrayLike = 1, *, axis: int | None = None) -> Floats:
    """P(X = k)."""
    return _evaluate(_core.demand.pmf, checked("k", k, rule=_COUNT), mean, vmr, axis)


def cdf(k: ArrayLike, mean: ArrayLike, vmr: ArrayLike = 1, *, axis: int | None = None) -> Floats:
    """P(X <= k)."""
    return _evaluate(_core.demand.cdf, checked("k", k, rule=_COUNT), mean, vmr, axis)


def tail(k: ArrayLike, mean: ArrayLike, vmr: ArrayLike = 1, *, axis: int | None = None) -> Floats:
    """P(X > k)."""
    return _evaluate(_core.demand.tail, checked("k", k, rule=_COUNT), mean, vmr, axis)


def loss(k: ArrayLike, mean: ArrayLike, vmr: ArrayLike = 1, *, axis: int | None = None) -> Floats:
    """E max(X - k, 0): the expected units short with k in stock."""
    return _evaluate(_core.demand.loss, checked("k", k, rule=_COUNT), mean, vmr, axis)


def quantile(
    p: ArrayLike, mean: ArrayLike, vmr: ArrayLike = 1, *, axis: int | None = None
) -> Integers:
    """The least k >= 0 with P(X <= k) >= p."""
    return _evaluate(_core.demand.quantile, checked("p", p, rule=_SHARE), mean, vmr, axis)


def _evaluate(
    function: Callable[[Floats, Floats, Floats], NDArray[Any]],
    point: NDArray[Any],
    mean: ArrayLike,
    vmr: ArrayLike,
    axis: int | None,
) -> NDArray[Any]:
    terms = broadcast(mean=checked("mean", mean, rule=_MEAN), vmr=checked("vmr", vmr, rule=_VMR))
    if axis is None:
        means, ratios = (array[..., None] for array in terms)
    elif terms[0].ndim == 0:
        raise InputError("With axis, mean or vmr must list the terms of the sum.")
    else:
        axis = whole_number("axis", axis, -terms[0].ndim, terms[0].ndim - 1)
        means, ratios = (np.moveaxis(array, axis, -1) for array in terms)
    point, total = broadcast(point=point, mean=checked("mean", means.sum(axis=-1), rule=_MEAN))
    # Points of one distribution go together, since a sum's table is built once for each run.
    rows = np.arange(np.prod(means.shape[:-1], dtype=int)).reshape(means.shape[:-1])
    row = np.broadcast_to(rows, total.shape).ravel()
    order = np.argsort(row, kind="stable")
    means, ratios = (a.reshape(rows.size, a.shape[-1])[row[order]] for a in (means, ratios))
    found = function(point.ravel()[order].astype(np.float64), means, ratios)
    result = np.empty_like(found)
    result[order] = found
    return result.reshape(total.shape)[()]
