"""Each line's region: from its destination, or else by its item's shares."""

import zlib
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.history.cleaning.cancellations import match_cancellations
from pws.history.cleaning.destinations.directory import Destination, Directory, Match
from pws.history.cleaning.destinations.places import is_listed, parted
from pws.history.cleaning.sales import Mask, ratio
from pws.history.cleaning.screening.sieve import Sieve, are_many
from pws.model import InputError
from pws.model.checks import Floats
from pws.model.errors import warn
from pws.model.wording import counted, listed, quoted
from pws.tables.inputs.network import NetworkTable
from pws.tables.inputs.orders.companions import Served

NOWHERE = -1
ONE_WAREHOUSE = "the network of one warehouse"
Codes = NDArray[np.int32]

_MOST_UNPLACED = 0.1
_LEAST_ORDERS_TO_QUOTE = 3
_SHOWN = 12
_GOLDEN = (5**0.5 - 1) / 2


def destinations_of(sieve: Sieve) -> pl.DataFrame:
    """Each line's `region` and `country` cells, and its `order`; null where the file has none."""
    frame = sieve.table.frame
    cells = (frame.get_column(name, default=None) for name in ("region", "country", "order"))
    blank = pl.repeat(None, len(frame), dtype=pl.String, eager=True)
    return pl.DataFrame([blank if c is None else c for c in cells], ["region", "country", "order"])


def may_quote(place: str, country: str | None, orders: int) -> bool:
    """Customers type their own state, and one in a while types a name or a street there."""
    return orders >= _LEAST_ORDERS_TO_QUOTE or is_listed(parted(place, country)[0] or "")


def find_regions(
    sieve: Sieve, network: NetworkTable, table: Sequence[Served] | None, *, exported: bool
) -> Codes:
    """Each kept line's position among the network's regions, or NOWHERE."""
    regions, orders = network.network.regions, sieve.table
    cells = destinations_of(sieve)
    keys = [name for name in ("region", "country") if name in orders] or ["region"]
    counts = cells.select(keys).filter(sieve.kept).group_by(keys).len().sort("len", *keys).reverse()
    seen = {(row.get("region"), row.get("country")): row["len"] for row in counts.to_dicts()}
    if len(regions) == 1:
        _say_one_region(sieve, regions[0], seen, given=network.table.label != ONE_WAREHOUSE)
        return np.zeros(len(orders), np.int32)
    if keys[0] not in orders and table is None:
        if np.isnan(network.share).any():
            raise InputError(
                f"{orders.label}: there is no column region, and the network has "
                f"{len(regions)} regions. Name yours with --column region=HEADER, give the "
                "network a column share, or leave out --network to plan one warehouse."
            )
        sieve.notes.append("The orders name no destinations, so the network's shares are used.")
        return np.full(len(orders), NOWHERE, np.int32)

    directory = Directory(regions, table or (), seen)
    matches = {destination: directory.find(*destination) for destination in seen}
    found = pl.Series([m.region if m else NOWHERE for m in matches.values()], dtype=pl.Int32)
    lookup = counts.select(*keys, position=found)
    joined = cells.select(keys).join(lookup, keys, "left", nulls_equal=True, maintain_order="left")
    region = joined["position"].fill_null(0).to_numpy()
    if any(match is None or match.how != "plainly" for match in matches.values()):
        names = _names(cells.filter(sieve.kept), exported=exported)
        _say_matches(sieve, matches, seen, names)
        unknown = [destination for destination, match in matches.items() if match is None]
        unplaced = (region == NOWHERE) & sieve.kept
        _say_unplaced(sieve, unplaced, unknown, names, regions, tabled=table is not None)
    return region


def spread(
    region: Codes, item: Codes, day: Codes, units: Floats, known: Mask, prior: Floats, salt: Floats
) -> Codes:
    """Deals each line that is NOWHERE, whole, to a region, by its item's shares.

    The shares are those of the `known` lines. `prior` (items, regions) is zero where an item is
    not sold, and stands in where no line is known. The order of the file's rows changes nothing.
    """
    lost = np.flatnonzero(region == NOWHERE)
    lost = lost[np.lexsort((-units[lost], day[lost], item[lost]))]
    known = known & (region != NOWHERE) & (units > 0)
    sold = np.zeros(prior.shape)
    np.add.at(sold, (item[known], region[known]), units[known])
    weights = prior
    for better in (sold.sum(axis=0) * (prior > 0), sold * (prior > 0)):
        weights = np.where(better.any(axis=1, keepdims=True), better, weights)
    edges = ratio(weights.cumsum(axis=1), weights.sum(axis=1, keepdims=True))
    own = item[lost]
    turn = np.arange(len(lost)) - np.searchsorted(own, own)
    # Steps of the golden ratio fill the shares evenly over any run of days.
    draw = (turn * _GOLDEN + salt[own]) % 1
    dealt = np.zeros(len(lost), np.int32)
    for edge in edges.T[:-1]:
        dealt += draw >= edge[own]
    pairs = match_cancellations(own.astype(np.int64), day[lost], units[lost], np.zeros(len(lost)))
    dealt[pairs.by] = dealt[pairs.of]
    region = region.copy()
    region[lost] = dealt
    return region


def salts(names: Sequence[str]) -> Floats:
    """A number from 0 to 1 for each item, so that not all send their first line to one region."""
    return np.array([zlib.crc32(name.casefold().encode()) / 2**32 for name in names])


def _names(cells: pl.DataFrame, *, exported: bool) -> dict[Destination, str]:
    """Each destination as a message may show it."""
    orders = pl.col("order").drop_nulls().n_unique() + pl.col("order").null_count()
    names = {}
    for place, country, count in cells.group_by("region", "country").agg(orders).iter_rows():
        if place is None:
            name = "a blank" if country is None else quoted(country)
        elif exported and not may_quote(place, country, count):
            name = "a rare spelling"
        else:
            name = quoted(place) + (f" in {quoted(country)}" if country else "")
        names[place, country] = name
    return names


def _some(texts: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    more = f" and {len(distinct) - _SHOWN:,} more" * (len(distinct) > _SHOWN)
    return ", ".join(distinct[:_SHOWN]) + more


def _say_one_region(
    sieve: Sieve, name: str, seen: Mapping[Destination, int], *, given: bool
) -> None:
    named = {destination: count for destination, count in seen.items() if any(destination)}
    if not given or not named:
        return
    blank = sum(seen.values()) - sum(named.values())
    others = sum(
        n for (place, _), n in named.items() if (place or "").casefold() != name.casefold()
    )
    parts = [f"{counted(blank, 'line')} with a blank destination"] * bool(blank)
    parts += [f"{counted(others, 'line')} for other destinations"] * bool(others)
    if parts:
        sieve.notes.append(f"The only region, {quoted(name)}, also serves {' and '.join(parts)}.")


def _say_matches(
    sieve: Sieve,
    matches: Mapping[Destination, Match | None],
    seen: Mapping[Destination, int],
    names: Mapping[Destination, str],
) -> None:
    def having(how: str) -> dict[Destination, Match]:
        return {d: match for d, match in matches.items() if match and match.how == how}

    pairs = [
        f"{quoted(place or country)} as {quoted(match.name)}"
        for (place, country), match in (having("by spelling") | having("by meaning")).items()
        if (place or country) != match.name
    ]
    if pairs:
        sieve.notes.append(f"Destinations were read so: {_some(pairs)}.")
    rows = {"by country": "their country's row", "with the others": "the row *"}
    for how, row in rows.items():
        if found := having(how):
            lines = counted(sum(seen[destination] for destination in found), "line")
            shown = _some([names[destination] for destination in found])
            sieve.notes.append(f"The regions table serves {lines} by {row}: {shown}.")


def _say_unplaced(
    sieve: Sieve,
    unplaced: Mask,
    unknown: Sequence[Destination],
    names: Mapping[Destination, str],
    regions: Sequence[str],
    *,
    tabled: bool,
) -> None:
    count, among = int(unplaced.sum()), int(sieve.kept.sum())
    if not count:
        return
    cure = (
        "Add a row for each to the regions table"
        if tabled
        else "Give --regions FILE, a table with the columns destination and region"
    ) + "; the destination * stands for all others, and for blanks."
    column = "region" if "region" in sieve.table.headers else "country"
    shown = _some([names[destination] for destination in unknown])
    problem = f"{sieve.place(unplaced, column)}: no region serves {shown}"
    if are_many(count, among, _MOST_UNPLACED):
        raise InputError(
            f"{problem}, on {count:,} of {counted(among, 'line')}. {cure} The network's regions "
            f"are {listed(regions, len(regions))}."
        )
    outcome = "spread over the regions by each item's shares"
    sieve.name_values(
        unplaced,
        column,
        "unknown_destination",
        f"no region serves it, so its demand is {outcome}. {cure}",
        lambda cells: names[cells["region"], cells["country"]],
        destinations_of(sieve).drop("order").to_struct(),
    )
    units = counted(round(np.abs(sieve.units[unplaced]).sum()), "unit")
    sieve.notes.append(
        f"Demand with a blank or unknown destination ({counted(count, 'line')}, {units}) is "
        f"{outcome}."
    )
    if any(map(any, unknown)):
        warn(f"{problem}. That demand is {outcome}. {cure}")
