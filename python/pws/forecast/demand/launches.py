"""New items: what they start from, and how their first burst of sales fades."""

import math
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.series import SalesSeries, column_sums, posterior, products
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK, Mask, ratio
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR

NEW_DAYS = 91
"""An item is new for this long after its first sale."""

PEERS = 25
"""At most this many of a category's items speak for it."""

Lender = tuple[str, str]
"""("like", an item's name) or ("category", a category's)."""

Offers = dict[Lender, list[tuple[bool, int, str]]]
"""For each source, the items behind it: whether each is new, its hash and its name."""


@dataclass(frozen=True, eq=False)
class Start:
    """What a new item borrows: units a day, (days,) factors on them, its ratios and shares."""

    level: float
    shape: Floats
    ratios: Floats
    shares: Floats

    @classmethod
    def typical(cls, peers: "list[Start]") -> "Start":
        """A category's start. It takes the median rate, since a few items sell the most."""
        return cls(
            float(np.median([peer.level for peer in peers])),
            np.mean([peer.shape for peer in peers], axis=0),
            np.median([peer.ratios for peer in peers], axis=0),
            np.mean([peer.shares for peer in peers], axis=0),
        )


def is_new(first_day: Integers, days: int) -> Mask:
    """Marks the items that have not sold, or first sold lately and well after the history began."""
    return np.asarray(days - first_day < min(NEW_DAYS, days / 2))


def sources(records: Records, items: Integers) -> list[list[Lender]]:
    """What each of these items may start from, the better first."""
    frame = records.item_table.frame
    kinds = [kind for kind in ("like", "category") if kind in frame]
    if not kinds:
        return [[] for _ in items]
    return [
        [(kind, name.casefold()) for kind, name in zip(kinds, names, strict=True) if name]
        for names in frame.select(pl.col(kinds).cast(pl.String))[items].iter_rows()
    ]


def categories(records: Records, items: Integers) -> list[str]:
    """Each of these items' category, in lower case, or ""."""
    return [dict(some).get("category", "") for some in sources(records, items)]


def find_lenders(records: Records, today: int) -> tuple[Mask, dict[Lender, list[int]]]:
    """The items that are new on this day and have a start, and the items behind each start."""
    borrows = np.zeros(len(records.names), np.bool_)
    named = records.item_table.given("like") | records.item_table.given("category")
    if not (named.any() or records.lenders):
        return borrows, {}
    new, offers = _survey(records, today)
    options = sources(records, np.flatnonzero(new))
    found = records.lenders
    if found is None:
        found = settle_lenders([({s for some in options for s in some}, offers)])
    borrows[new] = [any(source in found for source in some) for some in options]
    position = {name: item for item, name in enumerate(records.names)}
    return borrows, {
        source: [position[name] for *_, name in some if name in position]
        for source, some in found.items()
    }


def _survey(records: Records, today: int) -> tuple[Mask, Offers]:
    """The items that are new, and what every item that has sold could lend."""
    young = math.ceil(min(NEW_DAYS, today / 2))
    new = records.lines.totals(today, range(today - young + 1)).lines == 0
    last, options = records.lines.totals(today).last_day, sources(records, np.arange(len(new)))
    offers: Offers = defaultdict(list)
    for item in np.flatnonzero(last >= 0).tolist():
        name = records.names[item]
        lends = [("like", name.casefold())]
        if last[item] >= today - DAYS_PER_YEAR:
            lends += [source for source in options[item] if source[0] == "category"]
        for source in lends:
            offers[source].append((bool(new[item]), name_hash(name), name))
    return new, offers


def survey_lenders(records: Records, today: int) -> tuple[set[Lender], Offers]:
    """What a bucket's new items would borrow from, and what it has to offer to any bucket."""
    new, offers = _survey(records, today)
    wanted = {source for some in sources(records, np.flatnonzero(new)) for source in some}
    # An item shares its bucket with the one that it is like.
    shared = (source for source in offers if source in wanted or source[0] == "category")
    return wanted, {source: sorted(offers[source])[:PEERS] for source in shared}


def settle_lenders(surveys: Sequence[tuple[set[Lender], Offers]]) -> Offers:
    """The first few by their hashes. New items lend only where no settled one does."""
    first = {}
    for source in sorted({source for wanted, _ in surveys for source in wanted}):
        if offers := sorted(offer for _, own in surveys for offer in own.get(source, ())):
            first[source] = [offer for offer in offers[:PEERS] if offer[0] == offers[0][0]]
    return first


def name_hash(name: str) -> int:
    """Orders items for a sample, in a way that no other item can change."""
    return zlib.crc32(name.casefold().encode())


def own_weight(
    source: Lender, start: Start, units: float, days: float, params: ForecastParameters
) -> float:
    """How far an item that sold `units` in `days` goes by that, and not by its start.

    The start is worth a few lines, and less the more clearly the sales contradict it.
    """
    line = max(float(start.ratios[0]), 1.0)
    seen, due = units / line, start.level * days / line
    deviance = 2 * (due - seen + seen * np.log(ratio(seen, due, 1.0) + 1e-12))
    prior = params.like_lines if source[0] == "like" else params.category_lines
    lines = max(seen, due)
    return float(lines / (lines + prior / (1 + deviance / params.weak_prior)))


def fade_launches(series: SalesSeries, ahead: Floats, params: ForecastParameters) -> SalesSeries:
    """Puts the burst with which each of the last year's launches began into the exposure.

    A few curves, one of them flat, are weighted by how well they fit the item's first months. What
    is left of a burst today goes into the (days, items) factors `ahead`.
    """
    grid, first, age = series.grid, series.sales.first_day, np.arange(NEW_DAYS)
    bursts = [size * np.exp(-age / fade) for size in params.burst_sizes for fade in params.fades]
    curves = np.array([np.ones(NEW_DAYS), *(1 + burst - burst[-1] for burst in bursts)])
    prior = [1 - params.burst_share, *[params.burst_share / len(bursts)] * len(bursts)]

    items = np.flatnonzero((first > max(WEEK, grid.days - DAYS_PER_YEAR)) & (first < grid.days))
    day = first[items] + age[:, None]
    cells = np.minimum(day, grid.days - 1), items
    units, exposure = (v[cells] * (day < grid.days) * 1.0 for v in (series.daily, series.shape))
    if grid.totals:  # A total stands on its period's first day.
        exposure *= np.isin(day, grid.edges)
    # The first sale is what shows the launch, so it is no evidence of a burst.
    units[0], later = 0, exposure * (age > 0)[:, None]
    # A day with a sale is worth a line for its coming, and up to one more for its size.
    days, total = np.count_nonzero(units, axis=0), column_sums(units)
    lines = ratio(units * np.minimum(total, np.minimum(2 * days, params.many_lines)), total)
    fit = products(lines.T, np.log(curves))
    fit -= column_sums(lines)[:, None] * np.log(products(later.T, curves) + 1e-9)
    weights = posterior(fit + np.log(prior))
    factors = products(curves.T, weights / (products(exposure.T, curves) + 1e-9))
    # A slow item's first sale may have been late by chance, long after its launch.
    launched = -np.expm1(-first[items] * days / (column_sums(later) + WEEK) / 3)
    factors = (factors / factors[-1]) ** (launched * (1 - weights[:, 0]))
    for target, start in ((series.shape, 0), (ahead, grid.days)):
        within = (day >= start) & (day < start + len(target))
        target[day[within] - start, items[np.nonzero(within)[1]]] *= factors[within]
    return series.reshaped(series.shape)
