"""Demand distributions as tables of probabilities, summed by convolution."""

import math
from collections.abc import Iterable

import numpy as np

from pws.model.checks import Floats

Term = tuple[float, float]
"""A mean and a variance-to-mean ratio."""

_NEGLIGIBLE = 1e-22


def probabilities(mean: float, vmr: float) -> Floats:
    """P(D = 0), P(D = 1), ... as far as they matter."""
    if mean == 0:
        return np.ones(1)
    k = np.arange(math.ceil(mean + 12 * math.sqrt(mean * vmr) + 55 * vmr))
    # P(k + 1) / P(k) = (mean + (vmr - 1) k) / (vmr (k + 1)); logarithms avoid underflow.
    steps = np.log(mean + (vmr - 1) * k) - np.log(vmr * (k + 1))
    logs = np.concatenate([[0], np.cumsum(steps)])
    table = np.exp(logs - logs.max())
    return _trimmed(table / table.sum())


def total(terms: Iterable[Term], start: Floats | None = None) -> Floats:
    """The distribution of the sum of independent terms, added to that of `start`."""
    table = np.ones(1) if start is None else start
    for mean, vmr in terms:
        table = _trimmed(np.convolve(table, probabilities(mean, vmr)))
    return table


def _trimmed(table: Floats) -> Floats:
    return table[: np.flatnonzero(table > _NEGLIGIBLE * table[1:].max(initial=0))[-1] + 1]
