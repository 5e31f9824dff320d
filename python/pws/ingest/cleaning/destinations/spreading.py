"""A region for each line whose destination tells none."""

import zlib
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.cleaning.destinations.regions import NOWHERE, Regions
from pws.ingest.cleaning.lines import Lines
from pws.ingest.cleaning.sales import Mask, ratio
from pws.ingest.orders.blocks import computed, totals
from pws.model.checks import Floats, Integers

Codes = NDArray[np.int32]

_GOLDEN = (5**0.5 - 1) / 2


def units_by_region(
    region: Regions, item: Codes, units: Floats, known: Mask, shape: tuple[int, int]
) -> Floats:
    """(items, regions) units ordered on the `known` lines that have a region."""
    placed = known & (region != NOWHERE) & (units > 0)

    def cell(rows: slice) -> Integers:
        return item[rows].astype(np.int64) * shape[1] + region[rows]

    return totals(cell, shape[0] * shape[1], placed, units.__getitem__).reshape(shape)


def item_shares(prior: Floats, catalogue: Floats, sold: Floats) -> Floats:
    """Each item's shares of what it `sold`, or else the whole `catalogue`'s, or else its `prior`.

    `prior` (items, regions) is zero where an item is not sold.
    """
    weights = prior
    for better in (catalogue * (prior > 0), sold * (prior > 0)):
        weights = np.where(better.any(axis=1, keepdims=True), better, weights)
    return ratio(weights, weights.sum(axis=1, keepdims=True))


def spread(
    lost: Mask, item: Codes, day: Codes, units: Floats, shares: Floats, names: pl.Series
) -> tuple[Codes, Regions]:
    """The `lost` lines, and the region that each is dealt to, whole, by its item's shares.

    A cancellation goes where its order went. The order of the file's rows changes nothing.
    """
    # These lines alone are arranged, each with its place in the file as its order.
    place = np.flatnonzero(lost).astype(np.int32)
    alike = np.broadcast_to(np.int8(0), len(place))
    own: dict[str, NDArray[Any]]
    own = {"item": item[lost], "day": day[lost], "units": units[lost], "order": place}
    lines = Lines.arranged(own | {"region": alike, "kind": alike}, len(names), 1)
    edges = shares.cumsum(axis=1).T[:-1].copy()
    # Not every item may send its first line to the same region.
    salt = np.array([zlib.crc32(name.casefold().encode()) / 2**32 for name in names])

    def deal(rows: slice) -> Regions:
        of = lines.item[rows]
        turn = np.arange(rows.start, rows.stop) - lines.offsets[of]
        # Steps of the golden ratio fill the shares evenly over any run of days.
        draw = (turn * _GOLDEN + salt[of]) % 1
        return sum((draw >= edge[of] for edge in edges), np.zeros(len(of), np.int16))

    dealt = computed(len(place), np.int16, deal)
    dealt[lines.cancellations.by] = dealt[lines.cancellations.of]
    return lines.order, dealt
