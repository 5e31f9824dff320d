"""The smoothing method from start to finish: level × weekday × season × tide, and its errors.

Each stage has a part that the whole catalogue shares. `smooth` learns those parts from the items
that it is given, or takes them as `Pooled`. With the same `Pooled`, an item's result does not
depend on which others are estimated with it.
"""

from dataclasses import dataclass, replace

import numpy as np

from pws.forecast.grid import Grid, column_sums
from pws.forecast.hidden.events import Lifts
from pws.forecast.hidden.gaps import long_gaps
from pws.forecast.hidden.observed import Observed, observe
from pws.forecast.series import Series
from pws.forecast.shares import Shares
from pws.forecast.smoothing.common_trend import Tide
from pws.forecast.smoothing.level import Peers, damped, levels
from pws.forecast.smoothing.season import Factors, Season
from pws.forecast.smoothing.variance import Errors, Hindcast
from pws.forecast.smoothing.weekdays import Weekdays
from pws.forecast.terms import Terms
from pws.ingest.cleaning.records import OwnForecast, Records
from pws.ingest.cleaning.sales import SHORT, UNKNOWN, WEEK, Mask, Sales
from pws.ingest.cleaning.spells import Spells
from pws.model.checks import Floats, Reals

_LONGEST_STOCKOUT_DAYS = 100  # A longer gap may be an item's off-season.


@dataclass(frozen=True, eq=False)
class Pooled:
    """What the catalogue's items share on one day.

    Attributes:
        span: The steps of the usual lead time plus cycle.
        lifts: That of the events of each name.
        own_errors: Those of the user's own forecast, if it has a record.
    """

    span: int
    shares: Shares
    weekdays: Weekdays
    lifts: Floats
    season: Season | None
    tide: Tide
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
        averages: As in `Blend`.
        span_vmr: (steps + 1, items) ratios of its errors over lead time plus cycle.
        ratios: Today's daily, regional and span ratios; of the user's forecast if it has a record.
        gaps, silences: Long gaps in sales that have ended, and those that have not.
    """

    pooled: Pooled
    terms: Terms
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
    records: Records, terms: Terms, grid: Grid, days: int, known: Pooled | None = None
) -> Smoothed:
    """Forecasts `days` days from the grid's end, or as many as the longest span if that is more."""
    days = max(days, int(terms.span_days.max()))
    observed = observe(records, terms.item, grid)
    sales = observed.sales
    span = known.span if known else _usual_span(terms, grid)

    places = (sales, terms.served, terms.stated_share)
    shares = known.shares if known else Shares.learned(*places)
    region_share, short_share = shares.of(*places)
    stated = terms.short_share[:, None]
    short_share = np.where(np.isnan(stated), short_share, stated)

    weekdays = known.weekdays if known else Weekdays.learned(observed)
    by_weekday = weekdays.factors(observed)
    gaps, silences = long_gaps(observed, weekdays.traffic, records.stockouts)
    brief = gaps.end - gaps.start <= _LONGEST_STOCKOUT_DAYS
    on_sale = _on_sale(observed, weekdays, gaps.kept(brief))
    shape = by_weekday.astype(np.float32)[np.arange(grid.days) % WEEK] * on_sale
    events = Lifts.measured(observed, shape)
    lifts = known.lifts if known else events.by_name(records.events.names)
    lift: Reals | float = 1.0
    if len(observed.events):
        shape *= events.past(lifts, grid.days, sales.items)
        lift = events.planned(lifts, grid.days, days, sales.items)
    series = Series(observed, shape)

    ordinary = weekdays.exposure(grid)
    season = (
        known.season if known else Season.learned(series.lines, series.exposure, ordinary, grid)
    )
    yearly = season.of(series.lines, series.exposure, grid) if season else Factors.none(grid)
    series = series.without(gaps.kept(~brief))
    exposure = series.exposure * yearly.past
    ordinary *= season.shared.past if season else 1
    tide = known.tide if known else Tide.learned(series.lines, exposure, ordinary, span, grid)
    blend, peers = levels(
        series, exposure * tide.seen[:, None], span, known.peers if known else None
    )
    level = blend.level * tide.foreseen[:, None]

    ahead = np.arange(days)
    future = by_weekday[(grid.days + ahead) % WEEK] * yearly.year[grid.ahead(days) % grid.per_year]
    # A level stands for the middle of the next span, and the trend leads up to it and on from it.
    weeks = damped((ahead[:, None] + 0.5) / WEEK) - damped(span * grid.step_days / WEEK / 2)
    future *= np.exp(weeks * (blend.trend + tide.trend)) * lift
    within = ahead[:, None] < terms.span_days
    due = level[-1] * column_sums(future * within)

    regional = _regional_demand(sales, terms.stocked, short_share, region_share)
    past = judged = Hindcast(series, level, yearly.past, terms.span_days, due, regional)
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
    pooled = known or Pooled(span, shares, weekdays, lifts, season, tide, peers, errors, own_errors)
    return Smoothed(
        pooled, terms, level[-1], future, lift, past, blend.averages, span_vmr, ratios,
        region_share, short_share, gaps, silences,
    )  # fmt: skip


def own_means(own: OwnForecast, terms: Terms, first: int, days: int) -> Floats:
    """(days, items) of the user's forecast from day `first`. Its last week repeats past its end."""
    length = own.mean.shape[1]
    ahead = max(first - own.first_day, 0) + np.arange(days)
    last_week = np.maximum(length - WEEK + (ahead - length) % WEEK, 0)
    columns = np.where(ahead < length, ahead, last_week)
    return np.asarray(own.mean[own.row[terms.item], columns[:, None]], np.float64)


def _usual_span(terms: Terms, grid: Grid) -> int:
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


def _own_hindcast(own: OwnForecast, ours: Hindcast, terms: Terms, within: Mask) -> Hindcast:
    observed, grid = ours.series.observed, ours.series.grid
    behind = np.arange(grid.first_day, grid.end_day) - own.first_day
    columns = np.clip(behind, 0, own.mean.shape[1] - 1)[:, None]
    shape = own.mean[own.row[terms.item], columns] * (behind >= 0)[:, None]
    if observed.out is not None:
        shape *= ~observed.out
    made = (grid.first_day + grid.edges[:, None] >= own.first_day) * np.ones(len(terms))
    due = column_sums(own_means(own, terms, grid.end_day, len(within)) * within)
    series, factor = Series(observed, shape), Factors.none(grid).past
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
