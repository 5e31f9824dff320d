"""The smoothing method: level × weekday × season × common trend × lift, and its errors.

Each stage has a part that the whole catalogue shares. `smooth` learns those parts from the items
that it is given, or takes them as `SharedParts`. With the same parts, an item's result does not
depend on which others are estimated with it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pws.forecast.demand.cleaning import LargeOrders, Lifts, brief_gaps, find_gaps, observe
from pws.forecast.demand.last_year import YearShapes, changes_ahead
from pws.forecast.demand.launches import BURST_DAYS, categories, launch_bursts
from pws.forecast.demand.level import CommonTrend, Peers, damped, estimate_levels
from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.season import Factors, Season, holiday_order, own_trust
from pws.forecast.demand.series import (
    ItemTerms,
    Observed,
    SalesSeries,
    Steps,
    column_sums,
    over_spans,
)
from pws.forecast.demand.shares import Shares, Weekdays
from pws.forecast.demand.variance import Errors, Hindcast
from pws.ingest.cleaning.date_intervals import DateIntervals
from pws.ingest.cleaning.records import LEAST_OVERLAP_DAYS, OwnForecast, Records
from pws.ingest.cleaning.sales import SHORT, UNKNOWN, WEEK, Mask, Sales, ratio
from pws.model.checks import Floats, Reals


@dataclass(frozen=True, eq=False)
class SharedParts:
    """What the catalogue's items share on one day.

    Attributes:
        span: The steps of the usual lead time plus cycle.
        bursts: How common each curve of a launch is.
        lifts: The lift of the events of each name.
        own_errors: The errors of the user's own forecast, if it has a record.
    """

    span: int
    large: LargeOrders
    bursts: Floats
    shapes: YearShapes
    shares: Shares
    weekdays: Weekdays
    lifts: Floats
    season: Season | None
    common: CommonTrend
    peers: Peers
    errors: Errors
    own_errors: Errors | None


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Some items' estimates, and the record behind them.

    Attributes:
        level, shape: The forecast is their product. `shape` is (days, items), from the grid's end.
        parts: The factors of which `shape` is the product.
        past: What the method would have forecast at each earlier step.
        averages: The moving averages, as `Blend` has them.
        span_vmr: (steps + 1, items) ratios of its errors over lead time plus cycle.
        ratios: Today's daily, regional and span ratios; of the user's forecast if it has a record.
        gaps, silences: Long gaps in sales that have ended, and those that have not.
        coming: The season in each step of the next year.
        own: Marks the items for which the user's forecast has a record.
        judged: For those, that record and its ratios, in place of `past` and `span_vmr`.
    """

    shared: SharedParts
    terms: ItemTerms
    level: Floats
    shape: Floats
    parts: dict[str, Floats]
    past: Hindcast
    averages: Reals
    span_vmr: Floats
    ratios: Floats
    region_share: Floats
    short_share: Floats
    gaps: DateIntervals
    silences: DateIntervals
    coming: Floats
    own: Mask
    judged: tuple[Hindcast, Floats]


def smooth(
    records: Records,
    terms: ItemTerms,
    grid: Steps,
    days: int,
    params: ForecastParameters,
    known: SharedParts | None = None,
) -> Smoothed:
    """Forecasts `days` days from the grid's end, or as many as the longest span if that is more."""
    days = max(days, int(terms.span_days.max()))
    observed, large = observe(
        records, terms.item, grid, params.cleaning, known.large if known else None
    )
    sales = observed.sales
    span = known.span if known else _usual_span(terms, grid)

    places = (sales, terms.served, terms.stated_share, params.shares)
    shares = known.shares if known else Shares.learned(*places)
    region_share, short_share = shares.of(*places)
    stated = terms.short_share[:, None]
    short_share = np.where(np.isnan(stated), short_share, stated)

    weekdays = known.weekdays if known else Weekdays.learned(observed, params.shares)
    by_weekday = weekdays.factors(observed)
    gaps, silences = find_gaps(observed, weekdays.traffic, records.stockouts, params.cleaning)
    shape = _on_sale(observed, weekdays, by_weekday)
    brief = brief_gaps(gaps, params.cleaning)
    gap, day = gaps.spelt_out(0, grid.days)
    in_gaps = day, gaps.item[gap]
    shape[in_gaps] *= brief.lift[gap]
    events = Lifts.measured(observed, shape, params.events)
    lifts = known.lifts if known else events.by_name(records.events.names)
    lift: Reals | float = 1.0
    if len(observed.events):
        shape *= events.past(lifts, grid.days, sales.items)
        lift = events.planned(lifts, grid.days, days, sales.items)
    seasonal = SalesSeries(observed, shape)

    ordinary, order = weekdays.exposure(grid), holiday_order(grid)
    aligned = seasonal.lines[order], seasonal.exposure[order]
    season = (
        known.season if known else Season.learned(*aligned, ordinary[order], grid, params.season)
    )
    yearly = season.of(*aligned, grid, params.season) if season else Factors.none(grid)
    yearly = replace(yearly, past=yearly.past[np.argsort(order)])
    ordinary *= season.shared.past[np.argsort(order)] if season else 1

    shape = shape.copy()
    shape[in_gaps] *= ratio(gaps.lift, brief.lift)[gap]
    launched, factors, bursts = launch_bursts(
        observed, shape, params.launches, known.bursts if known else None
    )
    day = sales.first_day[launched, None] + np.arange(BURST_DAYS)
    fade = np.ones((days, sales.items))
    for target, first in ((shape, 0), (fade, grid.days)):
        row, age = np.nonzero((day >= first) & (day < first + len(target)))
        target[day[row, age] - first, launched[row]] *= factors[row, age]
    series = seasonal.reshaped(shape)
    exposure = series.exposure * yearly.past
    common = (
        known.common
        if known
        else CommonTrend.learned(series.lines, exposure, ordinary, span, grid, params.level)
    )
    blend, peers = estimate_levels(
        series, exposure * common.seen[:, None], span, params.level, known.peers if known else None
    )
    level = blend.level * common.foreseen[:, None]

    changes, shapes = changes_ahead(
        seasonal.units[order], aligned[1], yearly.year, level[-1],
        own_trust(aligned[0], grid, params.season), categories(records, terms.item),
        grid, params.season, known.shapes if known else None,
    )  # fmt: skip
    coming = np.roll(yearly.year, -grid.steps, axis=0) * changes
    ahead = np.arange(days)
    # A level stands for the middle of the next span, and the trend leads up to it and on from it.
    weeks = damped((ahead[:, None] + 0.5) / WEEK, params.level)
    weeks -= damped(span * grid.step_days / WEEK / 2, params.level)
    parts = {
        "weekday": by_weekday[(grid.days + ahead) % WEEK],
        "season": coming[(grid.ahead(days) - grid.steps) % grid.per_year],
        "trend": np.exp(weeks * (blend.trend + common.trend)),
        "launch": fade,
        "event": np.asarray(lift, np.float64),
    }
    future = np.asarray(math.prod(parts.values()))
    within = ahead[:, None] < terms.span_days
    due = level[-1] * column_sums(future * within)

    regional = _regional_demand(sales, terms.exposure_days > 0, short_share, region_share)
    past = Hindcast(series, level, yearly.past, terms.span_days, due, regional, params.variance)
    errors = known.errors if known else Errors.learned(past)
    span_vmr = errors.span_vmr(past)
    ratios = np.array([past.daily_vmr[-1], errors.regional_vmr(past), span_vmr[-1]])
    own, own_errors, judged = np.zeros(sales.items, np.bool_), None, (past, span_vmr)
    if records.own is not None:
        theirs, own = _own_hindcast(records.own, past, terms, future * level[-1], within)
        own_errors = known.own_errors if known else Errors.learned(theirs)
        assert own_errors is not None
        own_vmr = own_errors.span_vmr(theirs)
        ratios[:, own] = np.array(
            [theirs.daily_vmr[-1], own_errors.regional_vmr(theirs), own_vmr[-1]]
        )[:, own]
        judged = theirs, own_vmr
    shared = known or SharedParts(
        span,
        large,
        bursts,
        shapes,
        shares,
        weekdays,
        lifts,
        season,
        common,
        peers,
        errors,
        own_errors,
    )
    return Smoothed(
        shared, terms, level[-1], future, parts, past, blend.averages, span_vmr, ratios,
        region_share, short_share, brief, silences, coming,
        own, judged,
    )  # fmt: skip


def _usual_span(terms: ItemTerms, grid: Steps) -> int:
    return min(int(grid.in_steps(np.median(terms.span_days))), max(grid.steps // 4, 1))


def _on_sale(observed: Observed, weekdays: Weekdays, by_weekday: Floats) -> Reals:
    """(days, items) exposure by the weekday, and 0 on days that say nothing about demand."""
    days = np.arange(observed.grid.days, dtype=np.int16)
    shape = by_weekday.astype(np.float32)[days % WEEK]
    shape *= weekdays.trading.astype(np.float32)[:, None]
    shape *= days[:, None] >= observed.sales.first_day.astype(np.int16)
    if observed.out is not None:
        shape *= ~observed.out
    return shape


def _own_hindcast(
    own: OwnForecast, ours: Hindcast, terms: ItemTerms, future: Floats, within: Mask
) -> tuple[Hindcast, Mask]:
    """The record of the user's forecast, and the items of which it is long enough to judge by."""
    observed, grid = ours.series.observed, ours.series.grid
    means = own.means(terms.item, grid.first_day, grid.days + len(future))
    behind, ahead = means[: grid.days], means[grid.days :]
    unlisted = grid.sums(np.isnan(behind)) > 0
    recorded = np.count_nonzero(~np.isnan(behind), axis=0) >= LEAST_OVERLAP_DAYS
    shape = np.nan_to_num(behind) * (1 if observed.out is None else ~observed.out)
    made = ~(over_spans(unlisted, ours.span) > 0) & recorded
    due = column_sums(np.where(np.isnan(ahead), future, ahead) * within)
    series, factor = SalesSeries(observed, shape), Factors.none(grid).past
    return replace(
        ours, series=series, level=made * 1.0, factor=factor, due=due, estimated=False
    ), recorded


def _regional_demand(
    sales: Sales, stocked: Mask, short_share: Floats, region_share: Floats
) -> tuple[Floats, Mask]:
    """The part of the demand, by region, and the lines that show what regional stock faces.

    Where lines have no class, short orders are taken to be as lumpy as all the region's orders.
    """
    unclassed = sales.by_item(sales.kind == UNKNOWN) > sales.by_item() / 2
    share = np.where(unclassed[:, None], 1.0, short_share) * stocked * region_share
    counted = (sales.kind == SHORT) | unclassed[sales.item]
    return share, counted & stocked.ravel()[sales.stream]
