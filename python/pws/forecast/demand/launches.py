"""New items: what they start from, and how their first burst of sales fades."""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from pws.forecast.demand.parameters import LaunchParameters
from pws.forecast.demand.series import Observed, column_sums, dispersion, posterior, products
from pws.ingest.cleaning.lines import LONGEST_HISTORY_DAYS
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK, Mask, ratio
from pws.model.checks import Floats, Integers, Reals
from pws.model.rules import DAYS_PER_YEAR

NEW_DAYS = 91
"""An item is new for this long after its first sale."""

BURST_DAYS = 182
"""A launch's burst of sales has faded by this age."""

PEERS = 25
"""At most this many of a category's items speak for it."""

_PART = 10_000  # Items whose lines are in memory at once.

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
    region_share: Floats
    short_share: Floats

    @classmethod
    def typical(cls, peers: "list[Start]") -> "Start":
        """A category's start. It takes the median rate, since a few items sell the most."""
        return cls(
            float(np.median([peer.level for peer in peers])),
            np.mean([peer.shape for peer in peers], axis=0),
            np.median([peer.ratios for peer in peers], axis=0),
            np.mean([peer.region_share for peer in peers], axis=0),
            np.mean([peer.short_share for peer in peers], axis=0),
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
    every = np.arange(len(records.names))
    parts = (records.lines.sales(today, part) for part in np.split(every, every[_PART::_PART]))
    first, last = np.hstack([(sales.first_day, sales.last_day) for sales in parts])
    days = min(today, LONGEST_HISTORY_DAYS)
    new, options = is_new(first, days), sources(records, every)
    if today > days:  # An item that sold long ago is not new.
        new &= records.lines.totals(today, range(today - days)).lines == 0
    offers: Offers = defaultdict(list)
    for item in np.flatnonzero(last >= 0).tolist():
        name = records.names[item]
        lends = [("like", name.casefold())]
        if last[item] >= days - DAYS_PER_YEAR:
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


def first_known(options: list[Lender], starts: Mapping[Lender, Start]) -> Lender | None:
    """The best of an item's sources that has sales to lend."""
    return next((source for source in options if source in starts), None)


def own_weight(
    source: Lender, start: Start, units: float, days: float, params: LaunchParameters
) -> float:
    """How far an item that sold `units` in `days` goes by that, and not by its start.

    The start is worth a few lines, and less the more clearly the sales contradict it.
    """
    line = max(float(start.ratios[0]), 1.0)
    seen, due = units / line, start.level * days / line
    deviance = 2 * (due - seen + seen * np.log(ratio(seen, due, 1.0) + 1e-12))
    prior = params.like_lines if source[0] == "like" else params.category_lines
    lines = max(seen, due)
    return float(lines / (lines + prior / (1 + deviance / params.clear_deviance)))


def launch_bursts(
    observed: Observed, shape: Reals, params: LaunchParameters, known: Floats | None
) -> tuple[Integers, Floats, Floats]:
    """How far each launched item sold above its lasting rate at first, and how soon that fades.

    Each of a few curves, one of them flat, is weighted by how well it fits the item's first months
    and by how common it is in the catalogue: as `known`, or as these items show. Gives the
    launched items, their (items, age in days) factors on demand, and those shares.
    """
    grid, first = observed.grid, observed.sales.first_day
    age = np.arange(BURST_DAYS)
    bursts = [size * np.exp(-age / fade) for size in params.burst_sizes for fade in params.fades]
    curves = np.array([np.ones(BURST_DAYS), *(1 + burst - burst[-1] for burst in bursts)])
    usual = np.append(
        1 - params.burst_share, np.full(len(bursts), params.burst_share / len(bursts))
    )

    items = np.flatnonzero((first > WEEK) & (first < grid.days))
    day = first[items] + age[:, None]
    cells = np.minimum(day, grid.days - 1), items
    units, exposure = (values[cells] * (day < grid.days) for values in (observed.daily, shape))
    exposure = exposure.astype(np.float64)
    if grid.totals:  # A total stands on its period's first day.
        exposure = exposure * np.isin(day, grid.edges)
    # The first sale is what shows the launch, so it is no evidence of a burst.
    units[0] = 0
    later = exposure * (age > 0)[:, None]
    size = observed.sales.line_size[items] if grid.totals else dispersion(units, later)[-1]
    lines = units / (size + column_sums(units) / params.burst_lines)
    fit = products(lines.T, np.log(curves))
    fit -= column_sums(lines)[:, None] * np.log(products(later.T, curves) + 1e-9)
    fit += _fit_of_sizes(units, curves, params)
    if known is None:
        counts = posterior(fit + np.log(usual)).sum(axis=0) + params.burst_prior_items * usual
        known = counts / counts.sum()
    weights = posterior(fit + np.log(known))
    factors = products(weights / (products(exposure.T, curves) + 1e-9), curves.T)
    # The fade is carried on past today only as far as it is sure.
    now = np.take_along_axis(factors, np.minimum(grid.days - day[:1].T, BURST_DAYS - 1), axis=1)
    factors = np.where(
        grid.days > day.T, factors, now * (factors / now) ** (1 - weights[:, :1]) ** 2
    )
    # A slow item's first sale may have been late by chance, long after its launch.
    missed = first[items] * np.count_nonzero(units, axis=0) / (column_sums(later) + WEEK)
    return items, (factors / factors[:, -1:]) ** -np.expm1(-missed / 3)[:, None], known


def _fit_of_sizes(units: Floats, curves: Floats, params: LaunchParameters) -> Floats:
    """The evidence for each curve, (items, curves), from days whose sales shrink along it."""
    sold, logs, shapes = (
        (units > 0).T * 1.0,
        np.log(np.where(units > 0, units, 1)).T,
        np.log(curves),
    )
    days = sold.sum(axis=1, keepdims=True)
    total = logs.sum(axis=1, keepdims=True) - products(sold, shapes)
    squares = (
        (logs**2).sum(axis=1, keepdims=True)
        - 2 * products(logs, shapes)
        + products(sold, shapes**2)
    )
    scatter = np.log(1 + squares - ratio(total**2, days))
    evidence = (scatter[:, :1] - scatter) * days / (1 + days / params.burst_lines) / 2
    # A burst may as well show in how often the item sells, and then its sizes say nothing.
    return np.asarray(np.logaddexp(evidence, 0))
