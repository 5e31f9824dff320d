"""Each item's split by region and class, shrunk towards the catalogue's."""

import numpy as np

from pws.history.cleaning.sales import LONG, SHORT, Mask, Sales, ratio, recency
from pws.model.checks import Floats

_HALF_LIFE_DAYS = 365
_PRIOR_LINES = (1.0, 1e4)
_USUAL_PRIOR_LINES = 20.0


def region_shares(sales: Sales, served: Mask, stated: Floats) -> Floats:
    """(items, regions) shares that sum to one over the regions that each item's primary serves.

    The network's `stated` shares settle only what no sale does.
    """
    units = sales.by_region(_recent_units(sales))
    counts = units / sales.line_size[:, None]
    catalogue = units.sum(axis=0) * served
    prior = np.where(catalogue.any(axis=1, keepdims=True), catalogue, stated)
    return shrunk_shares(counts, ratio(prior, prior.sum(axis=1, keepdims=True)))


def short_shares(sales: Sales) -> Floats:
    """(items, regions) short shares. A promise that is short for a far region is long nearby."""
    weight = _recent_units(sales) / sales.line_size[sales.item]
    counts = np.stack([sales.by_region(weight * (sales.kind == k)) for k in (SHORT, LONG)], axis=2)
    overall = ratio(counts.sum(axis=(0, 1)), counts.sum(), 0.5)
    shares = np.empty((sales.items, sales.regions))
    for region in range(sales.regions):
        seen = counts[:, region].sum(axis=0)
        shares[:, region] = shrunk_shares(counts[:, region], ratio(seen, seen.sum(), overall))[:, 0]
    return shares


def shrunk_shares(counts: Floats, prior: Floats) -> Floats:
    """Each row's shares under a Dirichlet prior, whose weight comes from how much the rows differ.

    `counts` is in independent lines. Pearson's statistic of a row of n lines has the mean
    (k − 1)·(1 + (n − 1)/(weight + 1)), which is solved for the weight.
    """
    lines = counts.sum(axis=1, keepdims=True)
    expected = lines * prior
    freedom = np.count_nonzero(expected, axis=1) - 1
    # Rows count alike once they are large, so that a few giants do not speak for all.
    say = (lines[:, 0] > 1) * (freedom > 0) / (1 + lines[:, 0] / 100)
    excess = ratio((counts - expected) ** 2, expected).sum(axis=1) - freedom
    weight = _USUAL_PRIOR_LINES
    if np.count_nonzero(say) > 1:
        room = say @ (freedom * (lines[:, 0] - 1))
        weight = float(np.clip(ratio(room, say @ excess, np.inf) - 1, *_PRIOR_LINES))
    return np.asarray((counts + weight * prior) / (lines + weight))


def _recent_units(sales: Sales) -> Floats:
    age = sales.days - 1 - np.arange(sales.days)
    return np.asarray(sales.units * recency(age, _HALF_LIFE_DAYS)[sales.day])
