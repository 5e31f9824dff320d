"""What a history hides: empty shelves, one-off orders and promotions."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pws.forecast.parameters import CleaningParameters, EventParameters
from pws.forecast.series import Observed, Steps, running
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK, Mask, Sales, ratio
from pws.ingest.cleaning.spells import Spells
from pws.model.checks import Floats, Integers, Reals

_MOST_LIFT = 100.0


def observe(records: Records, items: Integers, grid: Steps, params: CleaningParameters) -> Observed:
    """What the grid's days show of these items."""
    sales = ordered = records.lines.sales(grid.end_day, items)
    out = records.stockouts.of(items, grid.first_day).marked(grid.days, len(items))
    if out is not None:
        sales, out = _in_stock(sales, out, grid, params)
    events = records.events.of(items, grid.first_day)
    promoted = events.marked(grid.days, len(items))
    spared = promoted
    if promoted is not None and grid.totals:
        spared = (grid.sums(promoted) > 0)[grid.step_of]
    daily = sales.daily()
    sales, one_offs = _without_one_offs(sales, daily, spared, params)
    if one_offs.any():
        daily = sales.daily()
    return Observed(grid, ordered, sales, daily, out, events, promoted, one_offs)


def _in_stock(
    sales: Sales, out: Mask, grid: Steps, params: CleaningParameters
) -> tuple[Sales, Mask]:
    """Leaves out the days out of stock with their lines, unless orders came all the same."""
    empty = (grid.sums(~out) == 0)[grid.step_of] if grid.totals else out
    while_out = empty[sales.day, sales.item]
    life = np.arange(grid.days)[:, None] >= sales.first_day
    days_out, lines_out = (empty & life).sum(axis=0), sales.by_item(while_out)
    units_out = sales.by_item(sales.units * while_out)
    usual = ratio(sales.by_item(sales.units * ~while_out), life.sum(axis=0) - days_out)
    waiting = (lines_out >= params.waiting_lines) & (
        units_out > params.waiting_share * usual * days_out
    )
    waiting |= (lines_out > 0) & (usual == 0)
    return sales.kept(~while_out | waiting[sales.item]), out & ~waiting


def _without_one_offs(
    sales: Sales, daily: Floats, spared: Mask | None, params: CleaningParameters
) -> tuple[Sales, Mask]:
    """The sales with each one-off cut to the next largest, and the items that had one.

    An order may come on many lines, so an item's largest day is set beside its other days. Those
    of its lines that are over 20 times any line of theirs count as one such line together. A day
    that is still over 20 times any other counts as that large. `daily` is the units by day and
    item, and nothing is cut on the `spared` days.
    """
    found = np.zeros(sales.items, np.bool_)
    rows = np.flatnonzero(
        daily.max(axis=0) > params.one_off_times * sales.reduced(np.minimum, sales.units, np.inf)
    )
    rows = rows[sales.by_item()[rows] >= params.one_off_lines]
    days = daily[:, rows] if spared is None else daily[:, rows] * ~spared[:, rows]
    enough = np.count_nonzero(days, axis=0) >= params.one_off_days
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
    huge = sold > params.one_off_times * next_line[item]
    sold = np.where(
        huge, sold * ratio(next_line, np.bincount(item, sold * huge, sales.items))[item], sold
    )
    total = np.bincount(item, sold, sales.items)
    heaped = total > params.one_off_times * next_day
    units[on_peak] = np.where(heaped[item], sold * ratio(next_day, total)[item], sold)
    found[item[huge]] = True
    found |= heaped
    return (replace(sales, units=units) if found.any() else sales), found


def long_gaps(
    observed: Observed, traffic: Floats, stated: Spells, params: CleaningParameters
) -> tuple[Spells, Spells]:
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
    key = item * (ticks + params.gap_before + params.gap_after) + tick
    busy = (
        key - np.append(np.full(params.gap_sales, -params.gap_before), key)[: len(key)]
        < params.gap_before
    )
    at = np.flatnonzero(busy & (resumed - tick > (1 if grid.totals else WEEK)))
    start, end = tick[at] + 1, resumed[at]

    first = np.searchsorted(key, key[at] - params.gap_before, side="right")
    sales, chances = at - first, clock[start] - clock[tick[first] + 1]
    hazard = -np.log1p(-np.minimum(sales / (chances + 1), sales / (sales + 1)))
    odd = sales * np.log1p((clock[end] - clock[start]) * hazard / sales) > params.gap_surprise
    after = np.searchsorted(key, key[at] + end - tick[at] + params.gap_after) - at - 1
    rate_after = ratio(after, clock[np.minimum(end + params.gap_after, ticks)] - clock[end])
    went_on = ~last[at] & (after > 1) & (rate_after > params.resumed_share * ratio(sales, chances))

    def days(ticks: Integers) -> Integers:
        return grid.edges[ticks] if grid.totals else ticks

    gaps = Spells(item[at], days(start), days(end))
    if stated.since is not None:
        odd &= grid.first_day + gaps.start < stated.since - 2 * WEEK
    return gaps.kept(odd & went_on), gaps.kept(odd & last[at])


@dataclass(frozen=True, eq=False)
class Lifts:
    """For each of the observed events: the lines it brought, and those of as many usual days."""

    events: Spells
    seen: Floats
    usual: Floats
    params: EventParameters

    @classmethod
    def measured(cls, observed: Observed, shape: Reals, params: EventParameters) -> "Lifts":
        """`shape` is each day's exposure by item, before any lift."""
        grid, events = observed.grid, observed.events
        if observed.promoted is None:
            return cls(events, np.zeros(len(events)), np.zeros(len(events)), params)
        start, end = events.start.clip(0, grid.days), events.end.clip(0, grid.days)
        first, last, plain = start, end, ~observed.promoted
        if grid.totals:  # An event shows only in the whole of the periods that it touches.
            plain = (grid.sums(observed.promoted) == 0)[grid.step_of]
            first = grid.edges[np.searchsorted(grid.edges, start, side="right") - 1]
            last = grid.edges[np.searchsorted(grid.edges, end)]
        lines = observed.daily / observed.sales.line_size

        def between(values: NDArray[np.floating], since: Integers, until: Integers) -> Floats:
            sums = running(values)
            return np.asarray(sums[until, events.item] - sums[since, events.item])

        before, after = np.maximum(first - params.around_days, 0), last + params.around_days
        if grid.totals:
            before = grid.edges[np.searchsorted(grid.edges, before, side="right") - 1]
            after = grid.edges[np.searchsorted(grid.edges, after).clip(0, grid.steps)]
        after = np.minimum(after, grid.days)
        rate = ratio(between(lines * plain, before, after), between(shape * plain, before, after))
        days = between(shape, start, end)
        seen = between(lines, first, last) - rate * (between(shape, first, last) - days)
        return cls(events, np.maximum(seen, 0) * (rate > 0) * (days > 0), rate * days, params)

    def by_name(self, names: int) -> Floats:
        """The lift of the events of each name; that of all, where a name has no past."""
        overall = (self.seen.sum() + self.params.prior_lines) / (
            self.usual.sum() + self.params.prior_lines
        )
        seen, usual = (np.bincount(self.events.name, v, names) for v in (self.seen, self.usual))
        return np.asarray(
            (seen + self.params.prior_lines * overall) / (usual + self.params.prior_lines)
        )

    def past(self, by_name: Floats, days: int, items: int) -> Reals:
        """(days, items) lifts as they turned out, so that none is left in the base."""
        prior = np.where(np.isnan(self.events.lift), by_name[self.events.name], self.events.lift)
        lift = (self.seen + self.params.prior_lines * prior) / (
            self.usual + self.params.prior_lines
        )
        return _by_day(self.events, lift, 0, days, items)

    def planned(self, by_name: Floats, today: int, days: int, items: int) -> Reals:
        """(days, items) lifts from `today` on: as stated, or as the name has lifted the item."""
        events = self.events
        pair = np.unique(events.item * len(by_name) + events.name, return_inverse=True)[1]
        seen, usual = (np.bincount(pair, v)[pair] for v in (self.seen, self.usual))
        weight = self.params.planned_prior_lines
        learned = (seen + weight * by_name[events.name]) / (usual + weight)
        lift = np.where(np.isnan(events.lift), np.minimum(learned, _MOST_LIFT), events.lift)
        return _by_day(events, lift, today, days, items)


def _by_day(events: Spells, lift: Floats, first: int, days: int, items: int) -> Reals:
    """Where events overlap, the strongest counts."""
    row, day = events.spelt_out(first, first + days)
    most, least = np.ones((2, days, items), np.float32)
    cell, lifts = (day - first, events.item[row]), lift[row].astype(np.float32)
    np.maximum.at(most, cell, lifts)
    np.minimum.at(least, cell, lifts)
    return np.where(most * least >= 1, most, least)
