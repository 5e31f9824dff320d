"""The smoothing method: level × weekday × season × common trend × lift, and its errors.

Each stage has a part that the whole catalogue shares. `smooth` learns those parts from the items
that it is given, or takes them as `SharedParts`. With the same parts, an item's result does not
depend on which others are estimated with it.
"""

from dataclasses import dataclass, replace

import numpy as np

from pws.forecast.cleaning import Lifts, long_gaps, observe
from pws.forecast.level import CommonTrend, Peers, damped, estimate_levels
from pws.forecast.parameters import ForecastParameters
from pws.forecast.season import Factors, Season
from pws.forecast.series import ItemTerms, Observed, SalesSeries, Steps, column_sums
from pws.forecast.shares import Shares, Weekdays
from pws.forecast.variance import Errors, Hindcast
from pws.ingest.cleaning.records import OwnForecast, Records
from pws.ingest.cleaning.sales import SHORT, UNKNOWN, WEEK, Mask, Sales
from pws.ingest.cleaning.spells import Spells
from pws.model.checks import Floats, Reals


@dataclass(frozen=True, eq=False)
class SharedParts:
    """What the catalogue's items share on one day.

    Attributes:
        span: The steps of the usual lead time plus cycle.
        lifts: The lift of the events of each name.
        own_errors: The errors of the user's own forecast, if it has a record.
    """

    span: int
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
        lift: The part of `shape` that planned events make.
        past: What the method would have forecast at each earlier step.
        averages: The moving averages, as `Blend` has them.
        span_vmr: (steps + 1, items) ratios of its errors over lead time plus cycle.
        ratios: Today's daily, regional and span ratios; of the user's forecast if it has a record.
        gaps, silences: Long gaps in sales that have ended, and those that have not.
    """

    shared: SharedParts
    terms: ItemTerms
    level: Floats
    shape: Floats
    lift: Reals | float
    past: Hindcast
    averages: Reals
    span_vmr: Floats
    ratios: tuple[Floats, Floats, Floats]
    region_share: Floats
    short_share: Floats
    gaps: Spells
    silences: Spells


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
    observed = observe(records, terms.item, grid, params.cleaning)
    sales = observed.sales
    span = known.span if known else _usual_span(terms, grid)

    places = (sales, terms.served, terms.stated_share, params.shares)
    shares = known.shares if known else Shares.learned(*places)
    region_share, short_share = shares.of(*places)
    stated = terms.short_share[:, None]
    short_share = np.where(np.isnan(stated), short_share, stated)

    weekdays = known.weekdays if known else Weekdays.learned(observed, params.shares)
    by_weekday = weekdays.factors(observed)
    gaps, silences = long_gaps(observed, weekdays.traffic, records.stockouts, params.cleaning)
    brief = gaps.end - gaps.start <= params.cleaning.longest_stockout_days
    on_sale = _on_sale(observed, weekdays, gaps.kept(brief))
    shape = by_weekday.astype(np.float32)[np.arange(grid.days) % WEEK] * on_sale
    events = Lifts.measured(observed, shape, params.events)
    lifts = known.lifts if known else events.by_name(records.events.names)
    lift: Reals | float = 1.0
    if len(observed.events):
        shape *= events.past(lifts, grid.days, sales.items)
        lift = events.planned(lifts, grid.days, days, sales.items)
    series = SalesSeries(observed, shape)

    ordinary = weekdays.exposure(grid)
    season = (
        known.season
        if known
        else Season.learned(series.lines, series.exposure, ordinary, grid, params.season)
    )
    yearly = (
        season.of(series.lines, series.exposure, grid, params.season)
        if season
        else Factors.none(grid)
    )
    series = series.without(gaps.kept(~brief))
    exposure = series.exposure * yearly.past
    ordinary *= season.shared.past if season else 1
    common = (
        known.common
        if known
        else CommonTrend.learned(series.lines, exposure, ordinary, span, grid, params.level)
    )
    blend, peers = estimate_levels(
        series, exposure * common.seen[:, None], span, params.level, known.peers if known else None
    )
    level = blend.level * common.foreseen[:, None]

    ahead = np.arange(days)
    future = by_weekday[(grid.days + ahead) % WEEK] * yearly.year[grid.ahead(days) % grid.per_year]
    # A level stands for the middle of the next span, and the trend leads up to it and on from it.
    weeks = damped((ahead[:, None] + 0.5) / WEEK, params.level) - damped(
        span * grid.step_days / WEEK / 2, params.level
    )
    future *= np.exp(weeks * (blend.trend + common.trend)) * lift
    within = ahead[:, None] < terms.span_days
    due = level[-1] * column_sums(future * within)

    regional = _regional_demand(sales, terms.stocked, short_share, region_share)
    past = judged = Hindcast(
        series, level, yearly.past, terms.span_days, due, regional, params.variance
    )
    errors = known.errors if known else Errors.learned(past)
    span_vmr = errors.span_vmr(past)
    own_errors = None
    if records.own is not None and records.own.has_record(grid.end_day):
        judged = _own_hindcast(records.own, past, terms, within)
        own_errors = known.own_errors if known else Errors.learned(judged)
    ratios = (
        judged.daily_vmr[-1],
        (own_errors or errors).regional_vmr(judged),
        (own_errors.span_vmr(judged) if own_errors else span_vmr)[-1],
    )
    shared = known or SharedParts(
        span, shares, weekdays, lifts, season, common, peers, errors, own_errors
    )
    return Smoothed(
        shared, terms, level[-1], future, lift, past, blend.averages, span_vmr, ratios,
        region_share, short_share, gaps, silences,
    )  # fmt: skip


def own_means(own: OwnForecast, terms: ItemTerms, first: int, days: int) -> Floats:
    """(days, items) of the user's forecast from day `first`. Its last week repeats past its end."""
    length = own.mean.shape[1]
    ahead = max(first - own.first_day, 0) + np.arange(days)
    last_week = np.maximum(length - WEEK + (ahead - length) % WEEK, 0)
    columns = np.where(ahead < length, ahead, last_week)
    return np.asarray(own.mean[own.row[terms.item], columns[:, None]], np.float64)


def _usual_span(terms: ItemTerms, grid: Steps) -> int:
    return min(int(grid.in_steps(np.median(terms.span_days))), max(grid.steps // 4, 1))


def _on_sale(observed: Observed, weekdays: Weekdays, gaps: Spells) -> Mask:
    """(days, items), false on the days that say nothing about demand."""
    days = np.arange(observed.grid.days, dtype=np.int16)[:, None]
    on_sale = days >= observed.sales.first_day.astype(np.int16)
    on_sale[~weekdays.trading] = False
    if observed.out is not None:
        on_sale &= ~observed.out
    row, day = gaps.spelt_out(0, observed.grid.days)
    on_sale[day, gaps.item[row]] = False
    return np.asarray(on_sale)


def _own_hindcast(own: OwnForecast, ours: Hindcast, terms: ItemTerms, within: Mask) -> Hindcast:
    observed, grid = ours.series.observed, ours.series.grid
    behind = np.arange(grid.first_day, grid.end_day) - own.first_day
    columns = np.clip(behind, 0, own.mean.shape[1] - 1)[:, None]
    shape = own.mean[own.row[terms.item], columns] * (behind >= 0)[:, None]
    if observed.out is not None:
        shape *= ~observed.out
    made = (grid.first_day + grid.edges[:, None] >= own.first_day) * np.ones(len(terms))
    due = column_sums(own_means(own, terms, grid.end_day, len(within)) * within)
    series, factor = SalesSeries(observed, shape), Factors.none(grid).past
    return replace(ours, series=series, level=made, factor=factor, due=due, estimated=False)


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
