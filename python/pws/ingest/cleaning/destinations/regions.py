"""Each line's region: from its destination, or else by its item's shares."""

import operator
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.cleaning.destinations.directory import OTHERS, Destination, Directory, Match
from pws.ingest.cleaning.destinations.places import is_listed, parted
from pws.ingest.cleaning.sales import Mask
from pws.ingest.cleaning.screening.sieve import Sieve, are_many
from pws.ingest.network import NetworkTable
from pws.ingest.orders.blocks import looked_up
from pws.ingest.orders.companions import Served
from pws.ingest.orders.ledger import Kinds
from pws.io.parsing.whole import overall, too_many
from pws.model import InputError
from pws.model.checks import Integers
from pws.model.errors import warn
from pws.model.wording import counted, listed, quoted

NOWHERE = -1
ONE_WAREHOUSE = "the network of one warehouse"
Regions = NDArray[np.int16]

_MOST_UNPLACED = 0.1
_LEAST_ORDERS_TO_QUOTE = 3
_SHOWN = 12


def count_orders(sieve: Sieve, destinations: Kinds) -> Integers:
    """The kept orders to each destination. A line that names no order is one of its own."""
    ledger = sieve.ledger
    named = ledger.given("order") & sieve.kept
    orders = destinations.totals(sieve.kept & ~named).astype(np.int64)
    if named.any():
        lines = pl.DataFrame({"to": destinations.of[named], "order": ledger.cells["order"][named]})
        orders += np.bincount(lines.unique()["to"].to_numpy(), minlength=len(orders))
    return orders


def may_quote(place: str, country: str | None, orders: int) -> bool:
    """Customers type their own state, and one in a while types a name or a street there."""
    return orders >= _LEAST_ORDERS_TO_QUOTE or is_listed(parted(place, country)[0] or "")


def lines_by_destination(sieve: Sieve, destinations: Kinds) -> dict[Destination, int]:
    """The kept lines to each destination that has any, most first."""
    counts = destinations.counted(sieve.kept).sort("lines", "region", "country").reverse()
    return {(place, country): lines for place, country, lines in counts.iter_rows() if lines}


def find_regions(
    sieve: Sieve, network: NetworkTable, table: Sequence[Served] | None, *, exported: bool
) -> Regions:
    """Each kept line's position among the network's regions, or NOWHERE."""
    regions, orders = network.network.regions, sieve.ledger
    destinations = orders.kinds("region", "country")
    seen = lines_by_destination(sieve, destinations)
    if len(regions) == 1:
        _say_one_region(sieve, regions[0], seen, given=network.table.label != ONE_WAREHOUSE)
        return np.zeros(len(orders), np.int16)
    has_others = any(place == OTHERS for place, _, _ in table or ())
    if "region" not in orders and "country" not in orders and not has_others:
        if np.isnan(network.share).any():
            raise InputError(
                f"{orders.label}: there is no column region, and the network has "
                f"{len(regions)} regions. Name yours with --column region=HEADER, give the "
                "network a column share, or leave out --network to plan one warehouse."
            )
        sieve.notes.append("The orders name no destinations, so the network's shares are used.")
        return np.full(len(orders), NOWHERE, np.int16)

    plain = not table and all(place in (None, *regions) and not country for place, country in seen)
    all_seen = overall("destinations", Counter(seen), operator.add, matters=not plain)
    directory = Directory(regions, table or (), all_seen)
    matches = {destination: directory.find(*destination) for destination in seen}
    found = (matches.get(destination) for destination in destinations.frame.iter_rows())
    positions = np.array([match.region if match else NOWHERE for match in found], np.int16)
    region = looked_up(positions, destinations.of)
    unknown = [destination for destination, match in matches.items() if match is None]
    lines = sum(seen[destination] for destination in unknown), sum(seen.values())
    many = too_many("unplaced lines", partial(are_many, share=_MOST_UNPLACED), *lines)
    if any(match is None or match.how != "plainly" for match in matches.values()):
        names = _names(sieve, destinations, exported=exported)
        _say_matches(sieve, matches, seen, names)
        unplaced = (region == NOWHERE) & sieve.kept
        _say_unplaced(sieve, unplaced, unknown, names, regions, tabled=table is not None, many=many)
    return region


def _names(sieve: Sieve, destinations: Kinds, *, exported: bool) -> dict[Destination, str]:
    """Each destination as a message may show it."""
    orders = count_orders(sieve, destinations) if exported else np.zeros(len(destinations.frame))
    names = {}
    for (place, country), count in zip(destinations.frame.iter_rows(), orders, strict=True):
        if place is None:
            name = "a blank" if country is None else quoted(country)
        elif exported and not may_quote(place, country, int(count)):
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
    many: bool,
) -> None:
    count, among = int(np.count_nonzero(unplaced)), int(np.count_nonzero(sieve.kept))
    if not count:
        return
    cure = (
        "Add a row for each to the regions table"
        if tabled
        else "Give --regions FILE, a table with the columns destination and region"
    ) + "; the destination * stands for all others, and for blanks."
    column = "region" if "region" in sieve.ledger.headers else "country"
    shown = _some([names[destination] for destination in unknown])
    problem = f"{sieve.place(unplaced, column)}: no region serves {shown}"
    if many:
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
        lambda place, country: names[place, country],
        ("region", "country"),
    )
    units = counted(round(sieve.units_on(unplaced)), "unit")
    sieve.notes.append(
        f"Demand with a blank or unknown destination ({counted(count, 'line')}, {units}) is "
        f"{outcome}."
    )
    if any(map(any, unknown)):
        warn(f"{problem}. That demand is {outcome}. {cure}")
