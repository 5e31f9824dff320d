"""Lays out working days, closures and shared order days for the core's timeline."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np

from pws.model.checks import Integers
from pws.model.items import Items
from pws.model.supply.terms import Closures, Suppliers
from pws.model.supply.weekdays import EVERY_DAY, week_masks

if TYPE_CHECKING:
    from pws.model.network import Network

Rhythms = dict[str, tuple[int, int]]
"""For each supplier whose items share order days: the days between those, and one of them."""

_FAR = 20_000  # Days from the forecast's first, past which a closure can bear on no purchase.


@dataclass(frozen=True, eq=False)
class Calendars:
    """Days count from the forecast's first, and days of the week are bits, from Monday's.

    Attributes:
        weekday: Of day 0.
        dispatch_days: By primary and region.
        work_days, base_days, base_day: By item, from its supplier.
        closer: By item, the row of its supplier in `closure_offsets`. The primaries' come first.
        closures: Pairs of a first day closed and the day after the last, rising and apart.
    """

    weekday: int
    dispatch_days: Integers
    work_days: Integers
    base_days: Integers
    base_day: Integers
    closer: Integers
    closure_offsets: Integers
    closures: Integers

    def are_plain(self, item: int) -> bool:
        """Whether nothing can move any of the item's days."""
        weekly = (self.dispatch_days != EVERY_DAY).any() or self.work_days[item] != EVERY_DAY
        return not (weekly or len(self.closures) or self.base_days[item] > 1)


def supplier_rows(items: Items, names: Sequence[str]) -> Integers:
    """The position of each item's supplier among these names; their count if it is not there."""
    count, row = len(items.lead_days), {name: row for row, name in enumerate(names)}
    if items.supplier is None or not row:
        return np.full(count, len(row))
    return np.fromiter(map(row.get, items.supplier.tolist(), repeat(len(row))), np.int64, count)


def rhythms(suppliers: Suppliers | None, items: Items) -> Rhythms:
    """A supplier's order days are those of most of its items with the shortest cycle.

    A tie goes to the first name, so that neither the order of rows nor the start matters.
    """
    if suppliers is None or not suppliers.order_cost.any():
        return {}
    names = suppliers.supplier[suppliers.order_cost > 0].tolist()
    row = supplier_rows(items, names)
    if items.order_days is not None:
        row[np.diff(items.order_days.offsets) > 0] = len(names)
    base = np.full(len(names) + 1, np.iinfo(np.int64).max)
    np.minimum.at(base, row, items.cycle_days)
    leading = np.flatnonzero((row < len(names)) & (items.cycle_days == base[row]))
    if items.names is not None:
        leading = np.array(sorted(leading.tolist(), key=items.names.__getitem__), np.int64)
    first = 0 if items.first_order_day is None else items.first_order_day[leading]
    width = int(items.cycle_days.max())
    choice = row[leading] * width + first % base[row[leading]]
    choices, earliest, votes = np.unique(choice, return_index=True, return_counts=True)
    rising = (divmod(int(choice), width) for choice in choices[np.lexsort((-earliest, votes))])
    found = {names[supplier]: (int(base[supplier]), day) for supplier, day in rising}
    if suppliers._rhythm is not None:
        kept = zip(suppliers.supplier, suppliers._rhythm, strict=True)
        found |= {name: rhythm for name, rhythm in kept if rhythm is not None}
    return found


def suppliers_of_part(suppliers: Suppliers, whole: Items, part: Items) -> Suppliers | None:
    """The suppliers of some of the items, which keep the order days that all of them shared."""
    rows = suppliers._of(set(() if part.supplier is None else part.supplier))
    before, after = rhythms(rows, whole), rhythms(rows, part)
    if before != after:
        kept = np.fromiter((before.get(name) for name in rows.supplier), object, len(rows))
        rows = rows._rows(np.arange(len(rows)), _rhythm=kept)
    return rows or None


def lay_out(
    network: "Network",
    items: Items,
    start: datetime.date | None,
    suppliers: Suppliers | None,
    closures: Closures | None,
) -> Calendars | None:
    """None where every day is like any other. Without a `start`, nothing may depend on dates."""
    working, shared = {}, rhythms(suppliers, items)
    if suppliers is not None:
        weeks = week_masks(suppliers.work_days)
        bearing = (weeks != EVERY_DAY) | (suppliers.order_cost > 0)
        working = dict(zip(suppliers.supplier[bearing], weeks[bearing], strict=True))
    if not working and closures is None and network.dispatch_days is None:
        return None
    closed = [] if closures is None else closures.who.tolist()
    names = list(dict.fromkeys([*working, *closed]))
    row = supplier_rows(items, names)
    rhythm = np.array([*(shared.get(name, (1, 0)) for name in names), (1, 0)], np.int64)
    spans = {} if closures is None or start is None else _merged(closures, start)
    lists = [*(spans.get(name, []) for name in (*network.primaries, *names)), []]
    days = network.dispatch_days
    return Calendars(
        0 if start is None else start.weekday(),
        np.array(EVERY_DAY) if days is None else week_masks(days),
        np.array([*(working.get(name, EVERY_DAY) for name in names), EVERY_DAY], np.int64)[row],
        rhythm[row, 0],
        rhythm[row, 1],
        row + len(network.primaries),
        np.cumsum([0, *map(len, lists)], dtype=np.int64),
        np.array([span for spans in lists for span in spans], np.int64).reshape(-1, 2),
    )


def _merged(closures: Closures, start: datetime.date) -> dict[str, list[list[int]]]:
    first, last = (
        (dates - np.datetime64(start, "D")).astype(np.int64).clip(-_FAR, _FAR).tolist()
        for dates in (closures.start, closures.end)
    )
    merged: dict[str, list[list[int]]] = {}
    for begins, ends, who in sorted(zip(first, last, closures.who, strict=True)):
        spans = merged.setdefault(who, [])
        if spans and begins <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], ends + 1)
        else:
            spans.append([begins, ends + 1])
    return merged
