"""What a history hides: empty shelves, one-off orders and promotions."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pws.forecast.demand.parameters import CleaningParameters, EventParameters
from pws.forecast.demand.series import Observed, Steps, by_degrees, column_sums, running
from pws.ingest.cleaning.date_intervals import DateIntervals
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK, Mask, Sales, ratio
from pws.model.checks import Floats, Integers, Reals

_MOST_LIFT = 100.0
_CUT_DAYS, _TAIL_DAYS = 3, 10
_FEW_SALES = 5


@dataclass(frozen=True, eq=False)
class LargeOrders:
    """What the catalogue shows of its items' largest days.

    Attributes:
        tail: Hill's estimate of how heavy the tail of a day's units is, from the days below the
            largest few. It is high where large orders recur.
        shared: For each day, from 0 to 1, how far it was a peak of the whole shop.
    """

    tail: float
    shared: Floats


def observe(
    records: Records,
    items: Integers,
    grid: Steps,
    params: CleaningParameters,
    known: LargeOrders | None,
) -> tuple[Observed, LargeOrders]:
    """What the grid's days show of these items, and of large orders unless that is `known`."""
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
    usual = daily if spared is None else daily * ~spared
    day, kept, large = _largest_days(usual, params, known)
    units = sales.units.copy()
    for days, share in zip(day.T, kept.T, strict=True):
        lines = np.flatnonzero(sales.day == days[sales.item])
        units[lines] *= share[sales.item[lines]]
        daily[days, np.arange(len(items))] *= share
    sales = replace(sales, units=units)
    return Observed(grid, ordered, sales, daily, out, events, promoted, kept[:, 0] < 0.5), large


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


def _largest_days(
    daily: Floats, params: CleaningParameters, known: LargeOrders | None
) -> tuple[Integers, Floats, LargeOrders]:
    """Each item's three largest days, (items, 3), and the share of each that counts.

    An order may come on many lines, so days are compared. A day's height above the fourth largest
    levels off smoothly at a ceiling, so a larger order never counts for less. The ceiling rises
    with the tail of the item's other days and of the catalogue's, and as such days recur.
    """
    days, items = daily.shape
    sizes = np.zeros((items, max(days, _TAIL_DAYS)), np.float32)
    sizes[:, :days] = daily.T
    day = np.empty((items, _CUT_DAYS), np.int64)
    top = np.sort(sizes, axis=1)[:, : -_TAIL_DAYS - 1 : -1].astype(np.float64)
    for rank in range(_CUT_DAYS):
        day[:, rank] = sizes.argmax(axis=1)
        sizes[np.arange(items), day[:, rank]] = 0
    lower = top[:, _CUT_DAYS:].T
    spacings = np.log(ratio(lower[:-1], lower[1:], 1.0))
    spread = column_sums(spacings * np.arange(_CUT_DAYS + 1, _TAIL_DAYS)[:, None])
    count, prior = np.count_nonzero(lower[1:], axis=0), params.tail_prior_days
    height = np.log(ratio(top[:, :_CUT_DAYS], lower[0][:, None], 1.0))
    if known is None:
        peaks = np.bincount(day[lower[0] > 0, 0], minlength=days)
        others = np.maximum(peaks - 1, 0) / (np.count_nonzero(lower[0]) * params.peak_share + 2)
        tail = (spread.sum() + prior * params.usual_tail) / (count.sum() + prior)
        known = LargeOrders(float(tail), by_degrees(others, 1))
    ceiling = params.ceiling * (spread + prior * known.tail) / (count + prior)
    ceiling += params.recurrence * (height[:, 1] + height[:, 2])
    counted = height / (1 + (height / ceiling[:, None]) ** 4) ** 0.25
    return day, np.exp((counted - height) * (1 - known.shared[day])), known


def find_gaps(
    observed: Observed, traffic: Floats, stated: DateIntervals, params: CleaningParameters
) -> tuple[DateIntervals, DateIntervals]:
    """The gaps in sales that may have been stockouts, and the silences that last up to today.

    A gap's `lift` is the share of its days that still count. It falls as the gap is less likely at
    the rate before it, and as sales have since resumed in full. A silence may as well be an item's
    end, so all of it counts. `traffic` is how busy the shop was on each day, with 1 for a usual
    day. From the first of the `stated` stockouts on, the user's table is believed instead.
    """
    grid, (before, after) = observed.grid, params.gap_sides
    item, day, units = observed.cells
    # Time is counted in chances to sell: the shop's days, or the periods of its totals.
    tick = grid.step_of[day] if grid.totals else day
    ticks = grid.steps if grid.totals else grid.days
    clock = np.append(0, np.cumsum(np.ones(ticks) if grid.totals else np.minimum(traffic, 1)))
    last = np.append(item[1:] != item[:-1], True)[: len(item)]
    resumed = np.where(last, ticks, np.roll(tick, -1))
    key = item * (ticks + before + after) + tick
    # A gap of a day or two, or after a handful of sales, is never surprising enough to matter.
    busy = key - np.append(np.full(_FEW_SALES, -before), key)[: len(key)] < before
    at = np.flatnonzero(busy & (resumed - tick > (1 if grid.totals else 3)))
    start, end = tick[at] + 1, resumed[at]

    first = np.searchsorted(key, key[at] - before, side="right")
    sales, chances = at - first, clock[start] - clock[tick[first] + 1]
    hazard = -np.log1p(-np.minimum(sales / (chances + 1), sales / (sales + 1)))
    surprise = sales * np.log1p((clock[end] - clock[start]) * hazard / sales)
    days = grid.edges if grid.totals else np.arange(ticks + 1)
    gaps = DateIntervals(item[at], days[start], days[end])
    chance_odds = (
        np.exp(params.gap_surprise - surprise) + (params.gap_days / (gaps.end - gaps.start)) ** 8
    )
    likely = chance_odds < 100
    if stated.since is not None:
        likely &= grid.first_day + gaps.start < stated.since - 2 * WEEK
    silences, ended = gaps.kept(likely & last[at] & (chance_odds < 1)), likely & ~last[at]

    gaps, at, first, end = gaps.kept(ended), at[ended], first[ended], end[ended]
    since = np.searchsorted(key, key[at + 1] + after)
    edges = np.stack([first + 1, at + 1, since, since], axis=1).ravel()
    sold = np.add.reduceat(np.append(units, 0), edges).reshape(-1, 4)
    rate_after = ratio(sold[:, 1], clock[np.minimum(end + after, ticks)] - clock[end])
    trickle_odds = ratio(params.resumed_share * ratio(sold[:, 0], chances[ended]), rate_after) ** 6
    # The longer the gap, the more sales it takes to show that the item is back.
    needed = 1 + (gaps.end - gaps.start) / params.longest_stockout_days
    odds = chance_odds[ended] + trickle_odds + (needed / (since - at - 1)) ** 4
    return replace(gaps, lift=odds / (1 + odds)), silences


def brief_gaps(gaps: DateIntervals, params: CleaningParameters) -> DateIntervals:
    """The gaps as a season sees them. A long one may be the item's off-season, and counts."""
    long = by_degrees(gaps.end - gaps.start, params.longest_stockout_days) ** 2
    return replace(gaps, lift=gaps.lift + (1 - gaps.lift) * long)


@dataclass(frozen=True, eq=False)
class Lifts:
    """For each of the observed events: the lines it brought, and those of as many usual days."""

    events: DateIntervals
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


def _by_day(events: DateIntervals, lift: Floats, first: int, days: int, items: int) -> Reals:
    """Where events overlap, the strongest counts."""
    row, day = events.spelt_out(first, first + days)
    most, least = np.ones((2, days, items), np.float32)
    cell, lifts = (day - first, events.item[row]), lift[row].astype(np.float32)
    np.maximum.at(most, cell, lifts)
    np.minimum.at(least, cell, lifts)
    return np.where(most * least >= 1, most, least)
