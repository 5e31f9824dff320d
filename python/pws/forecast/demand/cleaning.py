"""What a history hides: empty shelves, one-off orders and promotions."""

from dataclasses import replace

import numpy as np

from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.series import (
    PooledParameters,
    SalesSeries,
    by_degrees,
    column_sums,
    running,
)
from pws.ingest.cleaning.date_intervals import DateIntervals
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK, Mask, Sales, ratio
from pws.model.checks import Floats, Integers, Reals

_MOST_LIFT = 100.0
_CUT_DAYS, _TAIL_DAYS = 3, 10
_FEW_SALES = 5


def observe(records: Records, items: Integers, pooled: PooledParameters) -> SalesSeries:
    """These items' usual demand. Each day on which one was on sale has an exposure of 1."""
    grid = pooled.grid
    sales = ordered = records.lines.sales(grid.end_day, items)
    out = records.stockouts.of(items, grid.first_day).marked(grid.days, len(items))
    if out is not None:
        sales, out = _in_stock(sales, out, pooled)
    events = records.events.of(items, grid.first_day)
    spared = promoted = events.marked(grid.days, len(items))
    if promoted is not None and grid.totals:
        spared = (grid.sums(promoted) > 0)[grid.step_of]
    daily, units = sales.daily(), sales.units.copy()
    day, kept = _largest_days(daily if spared is None else daily * ~spared, pooled)
    for days, share in zip(day.T, kept.T, strict=True):
        lines = np.flatnonzero(sales.day == days[sales.item])
        units[lines] *= share[sales.item[lines]]
        daily[days, np.arange(len(items))] *= share
    on_sale = np.arange(grid.days, dtype=np.int16)[:, None] >= sales.first_day.astype(np.int16)
    shape = (on_sale if out is None else on_sale & ~out).astype(np.float32)
    sales, one_offs = replace(sales, units=units), kept[:, 0] < 0.5
    return SalesSeries(grid, ordered, sales, daily, out, promoted, events, one_offs, shape)


def _in_stock(sales: Sales, out: Mask, pooled: PooledParameters) -> tuple[Sales, Mask]:
    """Leaves out the days out of stock with their lines, unless half the usual orders came."""
    grid = pooled.grid
    empty = (grid.sums(~out) == 0)[grid.step_of] if grid.totals else out
    while_out = empty[sales.day, sales.item]
    life = np.arange(grid.days)[:, None] >= sales.first_day
    days_out, lines_out = (empty & life).sum(axis=0), sales.by_item(while_out)
    usual = ratio(sales.by_item(sales.units * ~while_out), life.sum(axis=0) - days_out)
    waiting = sales.by_item(sales.units * while_out) > usual * days_out / 2
    waiting &= (lines_out >= pooled.params.weak_prior) | (usual == 0)
    return sales.kept(~while_out | waiting[sales.item]), out & ~waiting


def _largest_days(daily: Floats, pooled: PooledParameters) -> tuple[Integers, Floats]:
    """Each item's three largest days, (items, 3), and the share of each that counts.

    An order may come on many lines, so days are compared. A day's height above the fourth largest
    levels off smoothly at a ceiling, so a larger order never counts for less. The ceiling rises as
    such days recur, and with Hill's estimate of the weight of the tail, from the next few days of
    the item and of the catalogue. An item with fewer days goes by its smallest, under a higher
    ceiling. Nothing is cut on a peak of the whole shop.
    """
    (days, items), params = daily.shape, pooled.params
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
    count, prior = np.count_nonzero(lower[1:], axis=0), len(spacings)
    tail = pooled.once(_tail_weight, spread.sum() + prior * params.usual_tail, count.sum() + prior)
    shared = pooled.once(_shop_peaks, day[lower[0] > 0, 0], days, params)
    seen = np.count_nonzero(top[:, : _CUT_DAYS + 1], axis=1).clip(1)
    base = top[np.arange(items), seen - 1]
    height = np.log(ratio(top[:, :_CUT_DAYS], base[:, None], 1.0).clip(1))
    ceiling = params.ceiling * (spread + prior * tail) / (count + prior) * (_CUT_DAYS + 1) / seen
    ceiling += params.recurrence * (height[:, 1] + height[:, 2])
    counted = height / (1 + (height / ceiling[:, None]) ** 4) ** 0.25
    return day, np.exp((counted - height) * (1 - shared[day]))


def _tail_weight(spacings: float, count: int) -> float:
    return spacings / count


def _shop_peaks(largest: Integers, days: int, params: ForecastParameters) -> Floats:
    """How far each day was a peak of the whole shop, from the day of each item's `largest`."""
    others = np.maximum(np.bincount(largest, minlength=days) - 1, 0)
    return by_degrees(others, len(largest) * params.peak_share + 2)


def find_gaps(
    series: SalesSeries, traffic: Floats, stated: DateIntervals, params: ForecastParameters
) -> tuple[DateIntervals, DateIntervals]:
    """The gaps in sales that may have been stockouts, and the silences that last up to today.

    A gap's `lift` is the share of its days that still count. It falls as the gap is less likely at
    the rate before it, and as sales have since resumed in full. A silence may as well be an item's
    end, so all of it counts. `traffic` is how busy the shop was on each day, with 1 for a usual
    day. From the first of the `stated` stockouts on, the user's table is believed instead.
    """
    grid, before, after = series.grid, params.around_days, params.around_days // 2
    item, day, units = series.cells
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
    chance_odds = np.exp(params.gap_surprise - surprise)
    chance_odds += (params.gap_days / (gaps.end - gaps.start)) ** 8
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


def brief_gaps(gaps: DateIntervals, params: ForecastParameters) -> DateIntervals:
    """The gaps as a season sees them. A long one may be the item's off-season, and counts."""
    long = by_degrees(gaps.end - gaps.start, params.longest_stockout_days) ** 2
    return replace(gaps, lift=gaps.lift + (1 - gaps.lift) * long)


def event_lifts(
    series: SalesSeries, names: int, days: int, pooled: PooledParameters
) -> tuple[Reals, Reals]:
    """(days, items) lifts as they turned out in the history, and as expected in the next `days`.

    A planned event has its stated lift, or that which its name has had for the item. Its prior is
    the firmer, since the next event may be unlike the last.
    """
    events, params, (today, items) = series.events, pooled.params, series.shape.shape
    seen, usual = _event_lines(series, params)
    prior = pooled.once(lifts_by_name, events.name, seen, usual, names, params)[events.name]
    if not len(events):
        return np.ones((1, 1), np.float32), np.ones((1, 1), np.float32)
    stated = ~np.isnan(events.lift)
    past = seen + params.weak_prior * np.where(stated, events.lift, prior)
    past /= usual + params.weak_prior
    pair = np.unique(events.item * names + events.name, return_inverse=True)[1]
    seen, usual = (np.bincount(pair, lines).astype(float)[pair] for lines in (seen, usual))
    learned = (seen + params.firm_prior * prior) / (usual + params.firm_prior)
    planned = np.where(stated, events.lift, np.minimum(learned, _MOST_LIFT))
    return _by_day(events, past, 0, today, items), _by_day(events, planned, today, days, items)


def lifts_by_name(
    name: Integers, seen: Floats, usual: Floats, names: int, params: ForecastParameters
) -> Floats:
    """The lift of the events of each name; that of all, where a name has no past."""
    prior = params.weak_prior
    overall = (seen.sum() + prior) / (usual.sum() + prior)
    seen, usual = (np.bincount(name, lines, names).astype(float) for lines in (seen, usual))
    return np.asarray((seen + prior * overall) / (usual + prior))


def _event_lines(series: SalesSeries, params: ForecastParameters) -> tuple[Floats, Floats]:
    """The lines that each event brought, and those of as many usual days around it."""
    grid, events, shape = series.grid, series.events, series.shape
    if series.promoted is None:
        return np.zeros(len(events)), np.zeros(len(events))

    def between(values: Reals, since: Integers, until: Integers) -> Floats:
        sums = running(values)
        return np.asarray(sums[until, events.item] - sums[since, events.item])

    def widened(days: int) -> tuple[Integers, Integers]:
        """With totals, an event shows only in the whole of the periods that it touches."""
        edges = grid.edges if grid.totals else np.arange(grid.days + 1)
        since, until = np.clip([events.start - days, events.end + days], 0, grid.days)
        return edges[edges.searchsorted(since, "right") - 1], edges[edges.searchsorted(until)]

    plain = (grid.sums(series.promoted) == 0)[grid.step_of] if grid.totals else ~series.promoted
    lines, around = series.daily / series.sales.line_size, widened(params.around_days)
    rate = ratio(between(lines * plain, *around), between(shape * plain, *around))
    days = between(shape, *np.clip([events.start, events.end], 0, grid.days))
    seen = between(lines, *widened(0)) - rate * (between(shape, *widened(0)) - days)
    return np.maximum(seen, 0) * (rate > 0) * (days > 0), rate * days


def _by_day(events: DateIntervals, lift: Floats, first: int, days: int, items: int) -> Reals:
    """Where events overlap, the strongest counts."""
    row, day = events.spelt_out(first, first + days)
    most, least = np.ones((2, days, items), np.float32)
    cell, lifts = (day - first, events.item[row]), lift[row].astype(np.float32)
    np.maximum.at(most, cell, lifts)
    np.minimum.at(least, cell, lifts)
    return np.where(most * least >= 1, most, least)
