"""Each item's estimates, from its own sales and the parameters pooled over the catalogue.

Those come from a bounded sample of the items, chosen by a hash of their names, and from the few
items that new ones start from. With them, any subset of the items can be estimated alone.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from pws import _core
from pws.forecast.demand import launches
from pws.forecast.demand.launches import Lender, Start
from pws.forecast.demand.parameters import DEFAULTS, ForecastParameters
from pws.forecast.demand.series import (
    ItemTerms,
    PooledParameters,
    Steps,
    column_sums,
    over_spans,
    running,
)
from pws.forecast.demand.smoothing import Smoothed, smooth
from pws.forecast.leftovers import off_season_days, usual_excess
from pws.forecast.segments import REGULAR, fast_units, segment, yearly_rates
from pws.forecast.service import calibrate_inflation, calibrate_price, shortfall_of, tail_vmr
from pws.ingest.cleaning.date_intervals import DateIntervals
from pws.ingest.cleaning.records import OwnForecast, Records
from pws.ingest.cleaning.sales import WEEK, Mask, ratio
from pws.model.checks import Floats, Integers, Reals
from pws.model.options import Progress

_GOLDEN_RATIO = (5**0.5 - 1) / 2
_QUARTER_DAYS = 91
_RARE_LINES = 0.15  # A day. Fewer leave even a high quantile at zero.
MONTHS_AHEAD = 15
SAMPLE_ITEMS = 8000
BATCH_CELLS = 150_000
"""Item-weeks that are estimated together: many items, in little memory."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """A row for each item.

    Attributes:
        item: Its position in the records.
        mean, due: The units by day, and those of lead time plus cycle.
        monthly: The units a week in each of the next MONTHS_AHEAD runs of four weeks.
        region_share, short_share: By region.
        daily_vmr, regional_vmr, span_vmr: The ratios of the errors in one day's demand, in one
            day's short demand in a region, and in the demand over lead time plus cycle.
        tail_vmr: In place of the last, under a service target.
        excess: The extra cycles of holding that its level should count for leftovers.
        segment, yearly: Its position in SEGMENTS, and its (items, 2) units and orders a year.
        one_off: Whether one of its orders was cut down as a one-off.
        borrowed: The weight of the item or category that a new item starts from.
        own: The share of the days for which the user gave the forecast.
        gap, silence: The first day and the day after the last, of its latest long gap in sales
            that has ended, and of one that has not; zeros if there is none.
        most_sold: (items, 4): the most units that its history supports in lead time plus cycle,
            and the units sold in its best such span, in the last quarter and in the last year.
    """

    item: Integers
    mean: Reals
    due: Floats
    monthly: Reals
    region_share: Floats
    short_share: Floats
    daily_vmr: Floats
    regional_vmr: Floats
    span_vmr: Floats
    tail_vmr: Floats
    excess: Floats
    segment: Integers
    yearly: Floats
    one_off: Mask
    borrowed: Floats
    own: Floats
    gap: Integers
    silence: Integers
    most_sold: Floats

    @classmethod
    def joined(cls, parts: "Sequence[Estimates]") -> "Estimates":
        """In the order of the items."""
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([part.item for part in parts]))
        columns = (np.concatenate([vars(part)[f.name] for part in parts]) for f in fields(cls))
        return cls(*(column[order] for column in columns))


def learn(
    records: Records,
    terms: ItemTerms,
    today: int,
    days: int,
    scorecard: pl.DataFrame | None = None,
    params: ForecastParameters = DEFAULTS,
) -> tuple[PooledParameters, Estimates]:
    """The pooled parameters, from a sample of these items, and that sample's own estimates."""
    hashes = np.array([launches.name_hash(records.names[item]) for item in terms.item.tolist()])
    sample = np.sort(np.argsort(hashes, kind="stable")[:SAMPLE_ITEMS])
    grid, terms, hashes = Steps(records, today), terms[sample], hashes[sample]
    span = min(int(grid.in_steps(np.median(terms.span_days))), max(grid.steps // 4, 1))
    shortfall = 1 if scorecard is None else shortfall_of(scorecard, records.date(today), params)
    pooled = PooledParameters(today, days, grid, span, params, shortfall)
    smoothed = smooth(records, terms, pooled)
    for calibrate in (calibrate_price, calibrate_inflation):
        pooled.once(calibrate, smoothed, hashes * _GOLDEN_RATIO % 1, pooled)
    pooled.once(_starts, records, terms[hashes.argmin(0, keepdims=True)], pooled)
    return pooled, finish_estimates(records, smoothed, pooled)


def estimate_items(
    records: Records,
    terms: ItemTerms,
    pooled: PooledParameters,
    threads: int = 0,
    progress: Progress | None = None,
) -> list[Estimates]:
    """These items' estimates, batch by batch. `threads` is as the core takes it."""

    def estimate(rows: slice) -> Estimates:
        return finish_estimates(records, smooth(records, terms[rows], pooled), pooled)

    parts: list[Estimates] = []
    pool = ThreadPoolExecutor(threads or _core.default_threads())
    try:
        for part in pool.map(estimate, batches(len(terms), pooled.grid)):
            parts.append(part)
            if progress is not None:
                progress(sum(len(part.item) for part in parts), len(terms))
    finally:
        pool.shutdown(cancel_futures=True)
    return parts


def batches(count: int, grid: Steps) -> list[slice]:
    """Runs of items to estimate together."""
    size = max(BATCH_CELLS * WEEK // max(grid.days, WEEK), 1)
    return [slice(first, first + size) for first in range(0, count, size)]


def finish_estimates(records: Records, smoothed: Smoothed, pooled: PooledParameters) -> Estimates:
    """The smoothed estimates, with new items' starts and the user's own forecast in place."""
    terms, series, grid = smoothed.terms, smoothed.past.series, pooled.grid
    mean = (smoothed.rate * smoothed.shape)[: pooled.lag + pooled.days]
    borrowed = _borrow(records, smoothed, pooled, mean)
    mean, own = mean[pooled.lag :], np.zeros(len(terms))
    if records.own is not None:
        own = _take_own(records.own, smoothed, pooled, mean)
    daily, regional, vmr = smoothed.ratios
    due = column_sums(mean * (np.arange(len(mean))[:, None] < terms.span_days))
    line = series.mean_line[-1]
    off_season = off_season_days(due, vmr, terms.span_days, smoothed.coming, grid)
    code = segment(series.sales, pooled.once(fast_units, series.sales), totals=grid.totals)
    # An item that has a forecast but no sales is a launch, for all that the orders show.
    code[(borrowed > 0.5) | ((own > 0) & (series.sales.by_item() == 0))] = REGULAR
    steps = grid.ahead(pooled.lag + 4 * WEEK * MONTHS_AHEAD)[pooled.lag + WEEK // 2 :: WEEK]
    weekly = smoothed.coming[(steps - grid.steps) % grid.per_year] * WEEK * smoothed.rate
    return Estimates(
        item=terms.item,
        mean=np.ascontiguousarray(mean.T, np.float32),
        due=due,
        monthly=np.asarray(sum(weekly[k::4] / 4 for k in range(4)), np.float32).T,
        region_share=smoothed.shares[0],
        short_share=smoothed.shares[1],
        daily_vmr=daily,
        regional_vmr=regional,
        span_vmr=vmr,
        tail_vmr=np.where(own > 0, vmr, tail_vmr(due, vmr, line)),
        excess=usual_excess(due / line, vmr / daily, pooled.params)
        + off_season * (1 - own) / terms.cycle_days,
        segment=code,
        yearly=yearly_rates(series.ordered).T,
        one_off=series.one_offs,
        borrowed=borrowed * (1 - own),
        own=own,
        gap=_latest(smoothed.gaps.kept(smoothed.gaps.lift < 0.5), len(terms), grid),
        silence=_latest(smoothed.silences, len(terms), grid),
        most_sold=_most_sold(smoothed, np.maximum(own, borrowed)),
    )


def _latest(intervals: DateIntervals, items: int, grid: Steps) -> Integers:
    days = np.zeros((items, 2), np.int64)
    np.maximum.at(days, intervals.item, grid.first_day + np.c_[intervals.start, intervals.end])
    return days


def _take_own(
    own: OwnForecast, smoothed: Smoothed, pooled: PooledParameters, mean: Floats
) -> Floats:
    """Puts the user's forecast in place, and gives the share of each item's days that it has."""
    items, ratios = smoothed.terms.item, smoothed.ratios
    theirs, vmr = own.means(items, pooled.today, pooled.days), own.ratios(items)
    rare = mean.mean(axis=0) < _RARE_LINES * smoothed.past.series.mean_line[-1]
    given = ~np.isnan(theirs) & ~((vmr == 0) & rare)
    np.copyto(mean, theirs, where=given)
    share = np.asarray(given.mean(axis=0))
    ratios += np.where(vmr > 0, share * (np.maximum(vmr, 1) - ratios), 0)
    return share


def _most_sold(smoothed: Smoothed, stated: Floats) -> Floats:
    """The best run of lead time plus cycle lately, or at this time last year, at the event's lift.

    One order shows no rate, so the largest counts half. There is no limit for an item whose
    forecast the user has `stated`.
    """
    series, span_days = smoothed.past.series, smoothed.terms.span_days
    grid, ordered = series.grid, series.ordered
    units, span = series.by_step(ordered.item, ordered.day, ordered.units), grid.in_steps(span_days)
    step, quarter = np.arange(grid.steps + 1)[:, None], int(grid.in_steps(_QUARTER_DAYS))
    # Days out of stock do not age a sale.
    since = step if series.out is None else running(grid.sums(~series.out) / grid.step_days)
    lately = since[-1] - since <= quarter + span
    last_year = np.abs(grid.steps - grid.per_year - step) <= span + quarter // 4
    best = np.fmax.reduce(over_spans(units, span) * (lately | last_year), axis=0, initial=0)
    recent, year = (column_sums(units[-steps:]) for steps in (quarter, grid.per_year))
    # A launch's first days are no evidence of more than twice their sales.
    age = np.clip(grid.days - ordered.first_day, span_days / 2, _QUARTER_DAYS)
    steps = grid.step_of[ordered.day], ordered.item
    largest = ordered.reduced(np.maximum, ordered.units * (lately | last_year)[steps])
    support = np.maximum(best - largest / 2, (recent - largest) * span_days / age)
    support *= smoothed.parts["event"].max(0, initial=1)
    return np.column_stack([np.where(stated > 0.1, np.inf, support), best, recent, year])


def _starts(records: Records, one: ItemTerms, pooled: PooledParameters) -> dict[Lender, Start]:
    """What new items borrow. A lender may have no terms, so all take those of `one` item."""
    lenders = launches.find_lenders(records, pooled.grid.end_day)[1]
    items = np.array(sorted({item for some in lenders.values() for item in some}), np.int64)
    lent: dict[int, Start] = {}
    for rows in batches(len(items), pooled.grid):
        terms = replace(one[np.zeros_like(items[rows])], item=items[rows])
        lent |= _lent(smooth(records, terms, pooled), pooled.lag + pooled.days)
    peers = {source: [lent[i] for i in some if i in lent] for source, some in lenders.items()}
    return {source: Start.typical(some) for source, some in peers.items() if some}


def _lent(smoothed: Smoothed, days: int) -> dict[int, Start]:
    """An item that has stopped selling lends the level that it had while it sold."""
    series, level, parts = smoothed.past.series, smoothed.past.level, smoothed.parts
    grid, sales = series.grid, series.sales
    usual_gap = (sales.last_day - sales.first_day + 1) / (series.daily > 0).sum(0).clip(1)
    stopped = grid.days - sales.last_day > 5 * usual_gap + 2 * grid.step_days
    shape, starts = (parts["weekday"] * parts["season"] * parts["trend"])[:days], {}
    for k in np.flatnonzero(sales.last_day >= 0).tolist():
        first, last = grid.step_of[[sales.first_day[k], sales.last_day[k]]]
        rate = level[max(last - 8, first + 1) : last + 2, k].mean() if stopped[k] else None
        own = shape[:, k], smoothed.ratios[:, k], smoothed.shares[:, k]
        starts[int(smoothed.terms.item[k])] = Start(float(rate or smoothed.rate[k]), *own)
    return starts


def _borrow(records: Records, smoothed: Smoothed, pooled: PooledParameters, mean: Floats) -> Floats:
    """Moves new items' estimates towards their starts, in place, and says how far."""
    series, terms, starts = smoothed.past.series, smoothed.terms, pooled[_starts]
    borrowed, (regions, short) = np.zeros(len(terms)), smoothed.shares
    new = np.flatnonzero(launches.is_new(series.sales.first_day, pooled.grid.days) & bool(starts))
    for k, options in zip(new.tolist(), launches.sources(records, terms.item[new]), strict=True):
        if (source := next((source for source in options if source in starts), None)) is None:
            continue
        start, days = starts[source], smoothed.past.days_on_sale[-1, k]
        own = launches.own_weight(source, start, series.sold[-1, k], days, pooled.params)
        served, stated = start.shares[0] * terms.served[k], ~np.isnan(terms.short_share[k])
        for ours, theirs in (
            (mean[:, k], start.level * start.shape * smoothed.parts["event"][: len(mean), k]),
            (smoothed.rate[k : k + 1], start.level),
            (smoothed.ratios[:, k], start.ratios),
            (regions[k], ratio(served, served.sum(), regions[k])),
            (short[k], short[k] if stated else start.shares[1]),
        ):
            ours += (1 - own) * (theirs - ours)
        borrowed[k] = 1 - own
    return borrowed
