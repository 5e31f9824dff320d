"""The forecast: level × weekday × season × trend × launch × lift, and the size of its errors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pws.forecast.demand.cleaning import brief_gaps, event_lifts, find_gaps, observe
from pws.forecast.demand.hindcast import Hindcast, Rows
from pws.forecast.demand.last_year import changes_ahead
from pws.forecast.demand.launches import categories, fade_launches
from pws.forecast.demand.learning import LearnedModel
from pws.forecast.demand.level import damped, estimate_levels
from pws.forecast.demand.season import Season, holiday_order, own_trust
from pws.forecast.demand.series import (
    ItemTerms,
    PooledParameters,
    by_degrees,
    column_sums,
    over_spans,
)
from pws.forecast.demand.shares import Shares, Weekdays
from pws.ingest.cleaning.date_intervals import DateIntervals
from pws.ingest.cleaning.records import LEAST_OVERLAP_DAYS, OwnForecast, Records
from pws.ingest.cleaning.sales import LONG, WEEK, Mask, ratio
from pws.model.checks import Floats


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Some items' estimates, and the record behind them.

    Attributes:
        rate, shape: The forecast is their product. `shape` is (days, items), from the grid's end.
        parts: The factors of which `shape` is the product.
        coming: The season in each step of the next year.
        past: What would have been forecast at each earlier step, before the learned correction.
        theirs: The record of the user's own forecast, if there is one.
        ratios: The variance-to-mean ratios of the errors over a day, in a region's day, and over
            lead time plus cycle. They are those of the user's forecast where it has a record.
        shares: (2, items, regions): each region's share of the demand, and its short share.
        gaps, silences: Long gaps in sales that have ended, and those that have not.
    """

    terms: ItemTerms
    rate: Floats
    shape: Floats
    parts: dict[str, Floats]
    coming: Floats
    past: Hindcast
    theirs: Hindcast | None
    ratios: Floats
    shares: Floats
    gaps: DateIntervals
    silences: DateIntervals

    def is_own(self, at: Rows) -> Mask:
        """Marks the forecasts that the user made."""
        return np.zeros(len(at[0]), np.bool_) if self.theirs is None else self.theirs.level[at] > 0

    def spans(self, at: Rows, pooled: PooledParameters) -> tuple[Floats, Floats]:
        """The mean and the ratio that these forecasts gave for lead time plus cycle."""
        factor, vmr = pooled[_our_model].forecasts(self.past, at)
        mean = factor * self.past.expected(at)
        if self.theirs is not None:
            own = self.is_own(at)
            mean = np.where(own, self.theirs.expected(at), mean)
            vmr = np.where(own, pooled[LearnedModel].forecasts(self.theirs, at)[1], vmr)
        return mean / self.past.measured[at[1]], vmr


def smooth(records: Records, terms: ItemTerms, pooled: PooledParameters) -> Smoothed:
    """Forecasts from the grid's end to the last day wanted, and for at least the longest span."""
    grid, params = pooled.grid, pooled.params
    ahead = np.arange(max(pooled.lag + pooled.days, terms.span_days.max()))
    series = observe(records, terms.item, pooled)
    shares = np.array(pooled.once(Shares, series.sales, terms, params).of(series.sales, terms))

    weekdays = pooled.once(Weekdays, series, params)
    by_weekday, shape = weekdays.factors(series), series.shape
    shape *= by_weekday.astype(np.float32)[np.arange(grid.days) % WEEK]
    shape *= weekdays.trading.astype(np.float32)[:, None]
    gaps, silences = find_gaps(series, weekdays.traffic, records.stockouts, params)
    brief, (gap, day) = brief_gaps(gaps, params), gaps.spelt_out(0, grid.days)
    shape[day, gaps.item[gap]] *= brief.lift[gap]
    lifted, lift = event_lifts(series, records.events.names, len(ahead), pooled)
    shape *= lifted

    order, ordinary = pooled.once(holiday_order, grid), weekdays.exposure(grid)
    units, lines, exposure = (v[order] for v in (series.units, series.lines, series.exposure))
    season = pooled.once(Season, lines, exposure, ordinary[order], pooled)
    yearly, back = season.of(lines, exposure), np.argsort(order)

    # The season has seen the long gaps and the launches. The level leaves them out.
    shape[day, gaps.item[gap]] *= ratio(gaps.lift, brief.lift)[gap]
    fade, factor = np.ones((len(ahead), len(terms))), yearly.past[back]
    series = fade_launches(series, fade, params)
    levels = estimate_levels(series, factor, ordinary * season.shared.past[back], pooled)
    level, settled = levels.own * levels.common, own_trust(lines, grid, params)
    coming = np.roll(yearly.year, -grid.steps, axis=0) * changes_ahead(
        units, exposure, yearly.year, level[-1], settled, categories(records, terms.item), pooled
    )
    # A level stands for the middle of the next span, and the trend leads up to it and on from it.
    middle = pooled.span * grid.step_days / 2
    weeks = damped((ahead[:, None] + 0.5) / WEEK, params) - damped(middle / WEEK, params)
    parts = {
        "weekday": by_weekday[(grid.days + ahead) % WEEK],
        "season": coming[(grid.ahead(len(ahead)) - grid.steps) % grid.per_year],
        "trend": np.exp(weeks * levels.trend),
        "launch": fade,
        "event": np.broadcast_to(lift.astype(np.float64), fade.shape),
    }
    future = np.asarray(math.prod(parts.values()))
    due = level[-1] * column_sums(future * (ahead[:, None] < terms.span_days))

    past, theirs = Hindcast(series, level, factor, terms.span_days, due, levels, params), None
    model = pooled.once(_our_model, past, records.demand_model)
    correction, span_vmr = model.forecasts(past, past.today)
    ratios = np.array([*_daily_ratios(past, terms, shares), span_vmr])
    if records.own is not None:
        theirs = _own_hindcast(records.own, past, terms, future * level[-1])
        span_vmr = pooled.once(LearnedModel, theirs, 0).forecasts(theirs, past.today)[1]
        own = [*_daily_ratios(theirs, terms, shares), span_vmr]
        ratios = np.where(theirs.level[-1] > 0, own, ratios)
    rate = level[-1] * correction
    return Smoothed(
        terms, rate, future, parts, coming, past, theirs, ratios, shares, brief, silences
    )


def _our_model(past: Hindcast, demand_model: str) -> LearnedModel:
    """Under "auto", its correction of the mean counts as far as the history is large."""
    trust = by_degrees(past.series.grid.days, past.params.half_days)
    trust /= 1 + past.params.half_items / len(past.due)
    return LearnedModel(past, {"smoothing": 0, "learned": 1, "auto": float(trust)}[demand_model])


def _own_hindcast(own: OwnForecast, ours: Hindcast, terms: ItemTerms, future: Floats) -> Hindcast:
    """The record of the user's forecast. Its level is 0 where there is too little to judge by."""
    series, grid = ours.series, ours.series.grid
    means = own.means(terms.item, grid.first_day, grid.days + len(future))
    behind, ahead = means[: grid.days], means[grid.days :]
    recorded = np.count_nonzero(~np.isnan(behind), axis=0) >= LEAST_OVERLAP_DAYS
    made = ~(over_spans(grid.sums(np.isnan(behind)), ours.span) > 0) & recorded
    series = series.reshaped(np.nan_to_num(behind) * (1 if series.out is None else ~series.out))
    within = np.arange(len(future))[:, None] < terms.span_days
    due = column_sums(np.where(np.isnan(ahead), future, ahead) * within)
    factor = np.ones((grid.steps, 1))
    return replace(ours, series=series, level=made * 1.0, factor=factor, due=due, basis=None)


def _daily_ratios(past: Hindcast, terms: ItemTerms, shares: Floats) -> tuple[Floats, Floats]:
    """The ratios of one day's errors: in all demand, and in that which a region's stock serves.

    The second has the sizes of the short lines of such regions, and of what lines do not explain
    only a region's share. Where lines have no class, all of a region's lines count.
    """
    sales, daily, stocked = past.series.sales, past.daily_vmr[-1], terms.exposure_days > 0
    if past.series.grid.totals:
        return daily, daily
    units = sales.units * ((sales.kind != LONG) & stocked.ravel()[sales.stream])
    size, prior = sales.line_size, past.params.firm_prior * sales.line_size
    theirs = (sales.by_item(units**2) + prior * size) / (sales.by_item(units) + prior)
    share = shares.prod(axis=0) * stocked
    beyond = np.maximum(daily - size, 0) * ratio((share**2).sum(axis=1), share.sum(axis=1))
    return daily, np.maximum(theirs * np.minimum(daily / size, 1) + beyond, 1)
