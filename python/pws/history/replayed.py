"""The real orders as the simulator takes them."""

import zlib
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pws.history.lines import Lines
from pws.history.records import Records
from pws.history.sales import LONG, SHORT, UNKNOWN
from pws.model.checks import Floats, Integers

_CLASS, _ROUNDING = 1, 2


def with_stated_classes(records: Records, seed: int) -> Records:
    """Gives a class to each line of an item with a stated short share. An order is never split."""
    share = records.terms.numbers("short_share")[records.lines.item]
    drawn = np.where(_draws(records, seed, _CLASS) < share, SHORT, LONG)
    kind = np.where(np.isnan(share), records.lines.kind, drawn).astype(np.int8)
    return replace(records, lines=replace(records.lines, kind=kind))


class ReplayedOrders:
    """The chosen items' orders, as each day's evening saw them.

    An order that was cancelled on a later day had already been acted on, so it stays. A line of
    unknown class is short with its item's `short_share`, and a fraction of a unit is rounded at
    random.
    """

    def __init__(self, records: Records, chosen: Integers, short_share: Floats, seed: int) -> None:
        lines = records.lines
        pairs = lines.cancellations
        units = lines.net_units(lines.day[pairs.by] == lines.day[pairs.of])
        position = lines.positions(chosen)
        drawn = _draws(records, seed, _CLASS) < short_share[position]
        short = np.where(lines.kind == UNKNOWN, drawn, lines.kind == SHORT)
        kept = np.flatnonzero(position >= 0)
        kept = kept[np.argsort(lines.day[kept], kind="stable")]
        self._cells = (
            np.where(short, 0, 1)[kept],
            position[kept],
            lines.day[kept],
            lines.region[kept],
        )
        self._units = np.floor(units + _draws(records, seed, _ROUNDING))[kept].astype(np.int64)
        self._items, self._regions = len(chosen), lines.regions
        self._all_units = np.bincount(lines.day, units, records.days)

    def window(self, first: int, days: int) -> Integers:
        """Short and then long units, (2, items, days, regions)."""
        rows = slice(*np.searchsorted(self._cells[2], [first, first + days]))
        kind, item, day, region = (column[rows] for column in self._cells)
        demand = np.zeros((2, self._items, days, self._regions), np.int64)
        np.add.at(demand, (kind, item, day - first, region), self._units[rows])
        return demand

    def share_of_units(self, first: int) -> float:
        """The chosen items' part of all units ordered from this day on."""
        chosen = self._units[self._cells[2] >= first].sum()
        return min(float(chosen / max(self._all_units[first:].sum(), 1)), 1.0)


def _draws(records: Records, seed: int, purpose: int) -> Floats:
    """A uniform number for each line, which no other item and no other day can change."""
    lines = records.lines
    names = np.array([zlib.crc32(name.casefold().encode()) for name in records.names], np.uint64)
    state = np.full(len(lines.day), seed, np.uint64)
    date = lines.day.astype(np.int64) + records.start.toordinal()
    for part in (np.int64(purpose), names[lines.item], lines.region, date, _place_in_day(lines)):
        state = _mixed(state ^ part.astype(np.uint64))
    return (state >> np.uint64(11)) * 2.0**-53


def _place_in_day(lines: Lines) -> Integers:
    rows = np.arange(len(lines.day))
    changes = [np.diff(column, prepend=-1) != 0 for column in (lines.item, lines.region, lines.day)]
    return np.asarray(rows - np.maximum.accumulate(rows * np.any(changes, axis=0)))


def _mixed(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return state ^ (state >> np.uint64(31))
