"""The orders that a backtest replays."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pws.forecast.demand.launches import name_hash
from pws.ingest.cleaning.lines import Cancellations, Lines
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import LONG, SHORT, UNKNOWN
from pws.model.checks import Floats, Integers

_CLASS, _ROUNDING, _SPREADING = 1, 2, 3


def as_replayed(records: Records, seed: int) -> Records:
    """The records that a refit sees: lines have the class with which they are replayed."""
    return records if records.periods is not None else _with_stated_classes(records, seed)


def _by_day(records: Records, periods: Integers, seed: int) -> Records:
    """Spreads each total evenly over the days of its period, in whole units."""
    lines = records.lines
    total = lines.net_units(lines.day[lines.cancellations.by] == lines.day[lines.cancellations.of])
    days = np.diff(periods)[np.searchsorted(periods, lines.day)]
    ends = np.append(0, days.cumsum())
    line = np.repeat(np.arange(len(days)), days)
    place = np.arange(len(line)) - ends[line]
    rate, start = (total / days)[line], _draws(records, seed, _SPREADING)[line]
    kept = ("item", "region", "price", "kind", "order")
    spread = replace(
        lines,
        **{name: getattr(lines, name)[line] for name in kept},
        offsets=ends[lines.offsets],
        day=(lines.day[line] + place).astype(np.int32),
        units=np.diff(np.floor(start + rate * np.array([place, place + 1])), axis=0)[0],
        cancellations=Cancellations(line[:0], line[:0]),
    )
    return replace(records, lines=spread)


def _with_stated_classes(records: Records, seed: int) -> Records:
    """Gives a class to each line of an item with a stated short share. An order is never split."""
    share = records.item_table.numbers("short_share")[records.lines.item]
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
        if records.periods is not None:
            records = _with_stated_classes(_by_day(records, records.periods, seed), seed)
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

    def units(self, first: int, days: Integers) -> Floats:
        """Each item's units in its `days` from day `first` on."""
        rows = slice(*np.searchsorted(self._cells[2], [first, first + days.max()]))
        item, day = self._cells[1][rows], self._cells[2][rows]
        within = self._units[rows] * (day < first + days[item])
        return np.bincount(item, within, self._items).astype(np.float64)

    def share_of_units(self, first: int) -> float:
        """The chosen items' part of all units ordered from this day on."""
        chosen = self._units[self._cells[2] >= first].sum()
        return min(float(chosen / max(self._all_units[first:].sum(), 1)), 1.0)


def _draws(records: Records, seed: int, purpose: int) -> Floats:
    """A uniform number for each line, which no other item and no other day can change."""
    lines = records.lines
    names = np.array([name_hash(name) for name in records.names], np.uint64)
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
