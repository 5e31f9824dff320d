"""The order lines that are about demand, with the orders that their cancellations take back."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.ingest.cleaning.sales import UNKNOWN, Mask, Sales
from pws.ingest.row_filter import Dropped
from pws.model.checks import Floats, Integers

BLOCK_LINES = 1 << 18
WINDOW_DAYS = 28
MOST_CANDIDATES = 500
LONGEST_HISTORY_DAYS = 3 * 364
CANCELLED = "cancellations, netted against their orders"
RETURNED = f"returns, with no such order in the {WINDOW_DAYS} days before"

_DOUBLED, _LEAST_DOUBLED_LINES = 0.45, 10
_LEAST_EXTRA_NEGATIVES = 5
_TYPES = {
    "region": np.int16,
    "day": np.int32,
    "units": np.float64,
    "price": np.float64,
    "kind": np.int8,
    "order": np.int32,
}
_BLANKS = {"price": np.array(np.nan), "order": np.array(-1, np.int32)}


@dataclass(frozen=True, eq=False)
class Cancellations:
    """Line `by[k]` takes its units off line `of[k]`. `by` is in rising order.

    The order is of the same item and region, in the last 28 days, and has enough units left. The
    best has the same quantity, then the same price, and then is the latest. No pairing depends on
    a later day, so the pairs made before a date are what was known then.
    """

    by: Integers
    of: Integers


@dataclass(frozen=True, eq=False)
class ItemTotals:
    """Each item's sales in some days: their lines and units, and the last day that had one or -1.

    Attributes:
        classified: Whether any of those lines, of any item, tells its class.
    """

    lines: Integers
    units: Floats
    last_day: Integers
    classified: bool


@dataclass(frozen=True, eq=False)
class Lines:
    """Orders and cancellations, sorted by item, region and day.

    Attributes:
        offsets: Item i has the lines from `offsets[i]` up to `offsets[i + 1]`.
        price: NaN where not given.
        order: A number that the lines of one order share; -1 where the file names none.
        threads: How many may work on them; 0 for every core.
    """

    offsets: Integers
    item: NDArray[np.int32]
    cancellations: Cancellations
    regions: int
    threads: int
    region: NDArray[np.int16]
    day: NDArray[np.int32]
    units: Floats
    price: Floats
    kind: NDArray[np.int8]
    order: NDArray[np.int32]
    _latest: dict[tuple[int, range], ItemTotals] = field(default_factory=dict, init=False)

    @classmethod
    def arranged(
        cls, columns: dict[str, NDArray[Any]], items: int, regions: int, threads: int
    ) -> "Lines":
        """Sorts on every column, so that the order of a file's rows changes nothing.

        Lines of item -1 are left out, and `price` and `order` may be absent. The columns are used
        up one by one, to make room for the sorted ones.
        """
        place = columns.pop("item")
        offsets = _core.history.place_by_item(place, items)
        count, move = int(offsets[-1]), _core.history.move_to_places
        held = {
            name: move(np.ascontiguousarray(columns.pop(name), kind), place, count, threads)
            if name in columns
            else np.broadcast_to(_BLANKS[name], count)
            for name, kind in _TYPES.items()
        }
        del place
        for_core = _for_core(offsets, held)
        _core.history.sort_each_item(for_core, threads)
        pairs = _core.history.match_cancellations(for_core, WINDOW_DAYS, MOST_CANDIDATES)
        item = np.repeat(np.arange(items, dtype=np.int32), np.diff(offsets))
        return cls(offsets, item, Cancellations(*pairs), regions, threads, **held)

    @property
    def classified(self) -> bool:
        """Whether any line tells its class."""
        return bool(self.kind.max(initial=UNKNOWN) != UNKNOWN)

    def net_units(self, counted: Mask) -> Floats:
        """Each order's units, less those of the `counted` cancellations."""
        units = np.maximum(self.units, 0)
        np.add.at(units, self.cancellations.of[counted], self.units[self.cancellations.by[counted]])
        return units

    def sales(self, before: int, items: Integers) -> Sales:
        """These items' sales as they were known on the morning of day `before`.

        It takes time and memory for their lines alone, and any number of threads may call it.
        """
        first = max(before - LONGEST_HISTORY_DAYS, 0)
        rows, units = self._net(items, before)
        day = self.day[rows]
        kept = (units > 0) & (day >= first) & (day < before)
        counts = self.offsets[items + 1] - self.offsets[items]
        return Sales(
            np.repeat(np.arange(len(items), dtype=np.int32), counts)[kept],
            self.region[rows][kept].astype(np.int32),
            day[kept] - first,
            units[kept],
            self.kind[rows][kept],
            len(items),
            self.regions,
            before - first,
            self.order[rows][kept],
        )

    def totals(self, before: int, days: range | None = None) -> ItemTotals:
        """Of every item's `sales`, or of those on other `days`, as known before a day."""
        days = range(max(before - LONGEST_HISTORY_DAYS, 0), before) if days is None else days
        if (known := self._latest.get((before, days))) is not None:  # A fit asks several times.
            return known
        sizes = np.diff(self.offsets)
        lines, units, last_day = np.zeros_like(sizes), np.zeros(len(sizes)), np.full_like(sizes, -1)

        def add(items: Integers) -> bool:
            rows, net = self._net(items, before)
            day = self.day[rows]
            sold = (net > 0) & (day >= days.start) & (day < days.stop)
            starts = self.offsets[items] - self.offsets[items[0]]
            lines[items] = np.add.reduceat(sold, starts, dtype=np.int32)
            units[items] = np.add.reduceat(net * sold, starts)
            last_day[items] = np.maximum.reduceat((day + 1) * sold, starts) - 1
            return bool((sold & (self.kind[rows] != UNKNOWN)).any())

        ordered = np.flatnonzero(sizes)
        cuts = np.flatnonzero(np.diff(self.offsets[ordered] // BLOCK_LINES, prepend=-1, append=-2))
        batches = (ordered[first:end] for first, end in pairwise(cuts))
        with ThreadPoolExecutor(self.threads or _core.default_threads()) as pool:
            classified = list(pool.map(add, batches))
        self._latest.clear()
        found = self._latest[before, days] = ItemTotals(lines, units, last_day, any(classified))
        return found

    def _net(self, items: Integers, before: int) -> tuple[slice | Integers, Floats]:
        """These items' lines, and their units less the cancellations made before a day."""
        starts, ends = self.offsets[items], self.offsets[items + 1]
        rows = _ranges(starts, ends)
        by, of = self.cancellations.by, self.cancellations.of
        first_pairs, end_pairs = np.searchsorted(by, starts), np.searchsorted(by, ends)
        pairs = _ranges(first_pairs, end_pairs)
        moved = np.repeat((ends - starts).cumsum() - ends, end_pairs - first_pairs)
        known = self.day[by[pairs]] < before
        units = np.maximum(self.units[rows], 0)
        np.add.at(units, (of[pairs] + moved)[known], self.units[by[pairs][known]])
        return rows, units

    def positions(self, items: Integers) -> NDArray[np.int32]:
        """Where each line's item stands in `items`, or -1."""
        position = np.full(len(self.offsets) - 1, -1, np.int32)
        position[items] = np.arange(len(items))
        return position[self.item]

    def median_prices(self, before: int, items: int) -> Floats:
        """The usual price on each of the first `items` items' orders before a day, or NaN."""
        columns = _for_core(self.offsets, vars(self))
        return _core.history.median_prices(columns, before, self.threads)[:items]

    def doubled(self) -> Integers:
        """The lines that repeat the one before, on the days when nearly every line stands twice."""
        if not any(self.order.strides):
            return np.zeros(0, np.int64)
        columns = (self.order, self.item, self.day, self.units)
        same = np.all([self.order[1:] >= 0, *(own[1:] == own[:-1] for own in columns)], axis=0)
        repeats, lines = 1 + np.flatnonzero(same), np.bincount(self.day)
        doubled = np.bincount(self.day[repeats], minlength=len(lines)) > _DOUBLED * lines
        repeats = repeats[doubled[self.day[repeats]]]
        return repeats if len(repeats) >= _LEAST_DOUBLED_LINES else repeats[:0]

    def mostly_negative(self) -> Integers:
        """The items that have more negative lines than cancellations and returns would explain."""
        negative = np.bincount(self.item[self.units < 0], minlength=len(self.offsets) - 1)
        return np.flatnonzero(2 * negative >= np.diff(self.offsets) + _LEAST_EXTRA_NEGATIVES)

    def negatives(self) -> list[Dropped]:
        """The account of the negative lines."""
        returned = self.units < 0
        returned[self.cancellations.by] = False
        parts = {CANCELLED: self.units[self.cancellations.by], RETURNED: self.units[returned]}
        return [Dropped(why, len(units), -units.sum().item()) for why, units in parts.items()]


def _for_core(offsets: Integers, columns: dict[str, Any]) -> tuple[NDArray[Any], ...]:
    """A blank column is one value that is repeated, and the core takes it as empty."""
    held = (columns[name] for name in _TYPES)
    return (offsets, *(cells if any(cells.strides) else cells[:0].copy() for cells in held))


def _ranges(starts: Integers, ends: Integers) -> slice | Integers:
    """The positions from each start up to its end; a slice if they follow on."""
    if len(starts) and (starts[1:] == ends[:-1]).all():
        return slice(starts[0], ends[-1])
    sizes = ends - starts
    return np.asarray(np.arange(sizes.sum()) + np.repeat(ends - sizes.cumsum(), sizes))
