"""New items, which start from the item that they are like or from their category's."""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from pws.forecast.parameters import LaunchParameters
from pws.ingest.cleaning.lines import LONGEST_HISTORY_DAYS
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import Mask, ratio
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR

NEW_DAYS = 91
"""An item is new for this long after its first sale."""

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


def find_lenders(records: Records, today: int) -> tuple[Mask, dict[Lender, list[int]]]:
    """The items that are new on this day and have a start, and the items behind each start."""
    borrows = np.zeros(len(records.names), np.bool_)
    named = records.item_table.given("like") | records.item_table.given("category")
    if records.own is not None or not (named.any() or records.lenders):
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
