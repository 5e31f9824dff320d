"""One-off orders, which would otherwise set an item's mean and variance for months."""

from dataclasses import replace

import numpy as np

from pws.ingest.cleaning.sales import Mask, Sales, ratio
from pws.model.checks import Floats

TIMES_LARGER = 20
_LEAST_DAYS = 10  # With sales, to know what is usual for an item.
_LEAST_LINES = 20


def without_one_offs(sales: Sales, daily: Floats, spared: Mask | None) -> tuple[Sales, Mask]:
    """The sales with each one-off cut to the next largest, and the items that had one.

    An order may come on many lines, so an item's largest day is set beside its other days. Those
    of its lines that are over 20 times any line of theirs count as one such line together. A day
    that is still over 20 times any other counts as that large. `daily` is the units by day and
    item, and nothing is cut on the `spared` days.
    """
    found = np.zeros(sales.items, np.bool_)
    rows = np.flatnonzero(
        daily.max(axis=0) > TIMES_LARGER * sales.reduced(np.minimum, sales.units, np.inf)
    )
    rows = rows[sales.by_item()[rows] >= _LEAST_LINES]
    days = daily[:, rows] if spared is None else daily[:, rows] * ~spared[:, rows]
    enough = np.count_nonzero(days, axis=0) >= _LEAST_DAYS
    rows, days = rows[enough], days[:, enough]
    if not len(rows):
        return sales, found
    peak = np.full(sales.items, -1)
    peak[rows] = days.argmax(axis=0)
    days[peak[rows], np.arange(len(rows))] = 0
    next_day = np.full(sales.items, np.inf)
    next_day[rows] = days.max(axis=0)

    on_peak = np.flatnonzero(sales.day == peak[sales.item])
    units = sales.units.copy()
    units[on_peak] = 0
    next_line = sales.reduced(np.maximum, units)
    item, sold = sales.item[on_peak], sales.units[on_peak]
    huge = sold > TIMES_LARGER * next_line[item]
    sold = np.where(
        huge, sold * ratio(next_line, np.bincount(item, sold * huge, sales.items))[item], sold
    )
    total = np.bincount(item, sold, sales.items)
    heaped = total > TIMES_LARGER * next_day
    units[on_peak] = np.where(heaped[item], sold * ratio(next_day, total)[item], sold)
    found[item[huge]] = True
    found |= heaped
    return (replace(sales, units=units) if found.any() else sales), found
