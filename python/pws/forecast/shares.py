"""Each item's split by region and class, shrunk towards the catalogue's."""

from dataclasses import dataclass

import numpy as np

from pws.ingest.cleaning.sales import LONG, SHORT, Mask, Sales, ratio, recency
from pws.model.checks import Floats

_HALF_LIFE_DAYS = 365
_PRIOR_LINES = (1.0, 1e4)
_USUAL_PRIOR_LINES = 20.0


@dataclass(frozen=True, eq=False)
class Shares:
    """The catalogue's units and short share by region, and the lines that each is worth."""

    units: Floats
    region_weight: float
    short: Floats
    short_weights: Floats

    @classmethod
    def learned(cls, sales: Sales, served: Mask, stated: Floats) -> "Shares":
        """`served` and `stated` are as for `of`."""
        counts, classes = _counts(sales)
        units = (counts * sales.line_size[:, None]).sum(axis=0)
        seen = classes.sum(axis=0)
        overall = ratio(seen.sum(axis=0), seen.sum(), 0.5)
        short = ratio(seen, seen.sum(axis=1, keepdims=True), overall)
        weights = [prior_weight(classes[:, k], prior) for k, prior in enumerate(short)]
        region_weight = prior_weight(counts, _regional_prior(units, served, stated))
        return cls(units, region_weight, short[:, 0], np.array(weights))

    def of(self, sales: Sales, served: Mask, stated: Floats) -> tuple[Floats, Floats]:
        """(items, regions) shares of demand, and the short share of each.

        The first sum to one over the regions that are `served` by each item's primary. The
        network's `stated` shares settle only what no sale does. The second are by region because
        a promise that is short for a far region is long nearby.
        """
        counts, classes = _counts(sales)
        regional = shrunk(counts, _regional_prior(self.units, served, stated), self.region_weight)
        short = classes[..., 0] + self.short_weights * self.short
        return regional, short / (classes[..., 0] + classes[..., 1] + self.short_weights)


def shrunk(counts: Floats, prior: Floats, weight: float) -> Floats:
    """Each row's shares under a Dirichlet prior that is worth `weight` lines."""
    return np.asarray((counts + weight * prior) / (counts.sum(axis=1, keepdims=True) + weight))


def prior_weight(counts: Floats, prior: Floats) -> float:
    """The lines that a prior is worth, from how much the rows differ.

    `counts` is in independent lines. Pearson's statistic of a row of n lines has the mean
    (k − 1)·(1 + (n − 1)/(weight + 1)), which is solved for the weight.
    """
    lines = counts.sum(axis=1)
    expected = lines[:, None] * prior
    freedom = np.count_nonzero(expected, axis=1) - 1
    # Rows count alike once they are large, so that a few giants do not speak for all.
    say = (lines > 1) * (freedom > 0) / (1 + lines / 100)
    if np.count_nonzero(say) < 2:
        return _USUAL_PRIOR_LINES
    excess = ratio((counts - expected) ** 2, expected).sum(axis=1) - freedom
    room = np.sum(say * freedom * (lines - 1))
    return float(np.clip(ratio(room, np.sum(say * excess), np.inf) - 1, *_PRIOR_LINES))


def _regional_prior(units: Floats, served: Mask, stated: Floats) -> Floats:
    catalogue = units * served
    prior = np.where(catalogue.any(axis=1, keepdims=True), catalogue, stated)
    return ratio(prior, prior.sum(axis=1, keepdims=True))


def _counts(sales: Sales) -> tuple[Floats, Floats]:
    """Recent lines by item and region, and the short and long ones among them."""
    age = sales.days - 1 - np.arange(sales.days)
    units = sales.units * recency(age, _HALF_LIFE_DAYS)[sales.day]
    cell = sales.stream * 3 + sales.kind % 3
    totals = np.bincount(cell, units, sales.items * sales.regions * 3)
    counts = totals.reshape(sales.items, sales.regions, 3) / sales.line_size[:, None, None]
    return counts.sum(axis=2), counts[..., [SHORT, LONG]]
