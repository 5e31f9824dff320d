"""Gaps in an item's sales that are too long for its rate, and so were probably empty shelves."""

import numpy as np

from pws.forecast.hidden.observed import Observed
from pws.ingest.cleaning.sales import WEEK, ratio
from pws.ingest.cleaning.spells import Spells
from pws.model.checks import Floats, Integers

_SURPRISE = 9.0  # Less the logarithm of the gap's chance.
_BEFORE, _AFTER = 56, 28  # Days, or totals, that show the rate on either side.
_RESUMED = 0.5  # Of the rate before.
_LEAST_SALES = 8  # Before a gap. Fewer could never be surprising enough.


def long_gaps(observed: Observed, traffic: Floats, stated: Spells) -> tuple[Spells, Spells]:
    """The gaps after which sales resumed, and those that last up to today.

    Only the first kind shows that demand went on: the second may as well be an item's end.
    `traffic` is how busy the shop was on each day, with 1 for a usual day. From the first of the
    `stated` stockouts on, the user's table is believed instead.
    """
    grid = observed.grid
    item, day, _ = observed.cells
    # Time is counted in chances to sell: the shop's days, or the periods of its totals.
    tick = grid.step_of[day] if grid.totals else day
    ticks = grid.steps if grid.totals else grid.days
    clock = np.append(0, np.cumsum(np.ones(ticks) if grid.totals else np.minimum(traffic, 1)))
    last = np.append(item[1:] != item[:-1], True)[: len(item)]
    resumed = np.where(last, ticks, np.roll(tick, -1))
    key = item * (ticks + _BEFORE + _AFTER) + tick
    busy = key - np.append(np.full(_LEAST_SALES, -_BEFORE), key)[: len(key)] < _BEFORE
    at = np.flatnonzero(busy & (resumed - tick > (1 if grid.totals else WEEK)))
    start, end = tick[at] + 1, resumed[at]

    first = np.searchsorted(key, key[at] - _BEFORE, side="right")
    sales, chances = at - first, clock[start] - clock[tick[first] + 1]
    hazard = -np.log1p(-np.minimum(sales / (chances + 1), sales / (sales + 1)))
    odd = sales * np.log1p((clock[end] - clock[start]) * hazard / sales) > _SURPRISE
    after = np.searchsorted(key, key[at] + end - tick[at] + _AFTER) - at - 1
    rate_after = ratio(after, clock[np.minimum(end + _AFTER, ticks)] - clock[end])
    went_on = ~last[at] & (after > 1) & (rate_after > _RESUMED * ratio(sales, chances))

    def days(ticks: Integers) -> Integers:
        return grid.edges[ticks] if grid.totals else ticks

    gaps = Spells(item[at], days(start), days(end))
    if stated.since is not None:
        odd &= grid.first_day + gaps.start < stated.since - 2 * WEEK
    return gaps.kept(odd & went_on), gaps.kept(odd & last[at])
