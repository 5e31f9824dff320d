"""Each item's estimates, from its own sales and the parameters pooled over the catalogue.

Those come from a bounded sample of the items, chosen by a hash of their names, and from the few
items that new ones start from. With them, any subset of the items can be estimated alone.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.forecast.demand import launches
from pws.forecast.demand.launches import Lender, Start
from pws.forecast.demand.learning import LearnedModel
from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.series import ItemTerms, Steps, column_sums, over_spans, running
from pws.forecast.demand.smoothing import SharedParts, Smoothed, smooth
from pws.forecast.leftovers import off_season_days, usual_excess
from pws.forecast.segments import REGULAR, fast_units, segment
from pws.forecast.service import ServiceOutlook, calibrate_inflation, calibrate_price
from pws.ingest.cleaning.records import OwnForecast, Records
from pws.ingest.cleaning.sales import WEEK, Mask, ratio
from pws.model.checks import Floats, Integers, Reals
from pws.model.options import Progress

_GOLDEN_RATIO = (5**0.5 - 1) / 2
_QUARTER_DAYS = 91
_RARE_LINES = 0.15  # A day. Fewer leave even a high quantile at zero.
SAMPLE_ITEMS = 8000
BATCH_CELLS = 150_000
"""Item-weeks that are estimated together: many items, in little memory."""


@dataclass(frozen=True, eq=False)
class PooledParameters:
    """What the catalogue has shown by the morning of day `today`, for a forecast of `days` days.

    Attributes:
        fast_units: The units a year from which an item is very fast.
        starts: What new items borrow.
        service: The price that meets the service target, if any item is steered by one.
        inflation: The factor on the variance of the items that are planned to a fill rate.
    """

    today: int
    days: int
    grid: Steps
    shared: SharedParts
    model: LearnedModel | None
    fast_units: float
    starts: dict[Lender, Start]
    params: ForecastParameters
    service: ServiceOutlook | None
    inflation: float

    @property
    def lag(self) -> int:
        """The days before today of which nothing is known."""
        return self.today - self.grid.end_day


class Learner:
    """Learns from these items on any day."""

    def __init__(self, records: Records, terms: ItemTerms, params: ForecastParameters) -> None:
        self._records, self._terms, self._params = records, terms, params
        hashes = [launches.name_hash(records.names[item]) for item in terms.item.tolist()]
        self.sample = np.sort(np.argsort(hashes, kind="stable")[:SAMPLE_ITEMS])
        self._draws = np.array(hashes)[self.sample] * _GOLDEN_RATIO % 1
        self._first = int(np.argmin(hashes))

    def before(self, today: int, days: int) -> tuple[PooledParameters, Smoothed]:
        """The pooled parameters, and the sample's own estimates, which come with them."""
        grid = Steps.before(self._records, today)
        ahead = today - grid.end_day + days
        smoothed = smooth(self._records, self._terms[self.sample], grid, ahead, self._params)
        model = None
        if self._records.demand_model != "smoothing":
            model = LearnedModel.learned(
                smoothed, self._params.learning, in_full=self._records.demand_model == "learned"
            )
        sample = smoothed, model, self._draws, self._params
        service, inflation = calibrate_price(*sample), calibrate_inflation(*sample)
        fast = fast_units(smoothed.past.series.sales)
        starts = self._starts(grid, ahead, smoothed.shared)
        return PooledParameters(
            today,
            days,
            grid,
            smoothed.shared,
            model,
            fast,
            starts,
            self._params,
            service,
            inflation,
        ), smoothed

    def _starts(self, grid: Steps, days: int, shared: SharedParts) -> dict[Lender, Start]:
        records = self._records
        lenders = launches.find_lenders(records, grid.end_day)[1]
        items = np.array(sorted({item for some in lenders.values() for item in some}), np.int64)
        lent: dict[int, Start] = {}
        for part in batches(len(items), grid):
            # Terms do not move a level, and a lender may have none: all take one item's.
            near = self._terms[np.full(len(items[part]), self._first)]
            lent |= _lent(
                smooth(records, near.renamed(items[part]), grid, days, self._params, shared), days
            )
        peers = {source: [lent[i] for i in some if i in lent] for source, some in lenders.items()}
        return {source: Start.typical(some) for source, some in peers.items() if some}


def batches(count: int, grid: Steps) -> list[slice]:
    """Runs of items to estimate together."""
    size = max(BATCH_CELLS * WEEK // max(grid.days, WEEK), 1)
    return [slice(first, first + size) for first in range(0, count, size)]


def _lent(smoothed: Smoothed, days: int) -> dict[int, Start]:
    """An item that has stopped selling lends the level that it had while it sold."""
    series, level = smoothed.past.series, smoothed.past.level
    grid, sales = series.grid, series.sales
    usual_gap = (sales.last_day - sales.first_day + 1) / np.maximum(series.selling_days.sum(0), 1)
    stopped = grid.days - sales.last_day > 5 * usual_gap + 2 * grid.step_days
    shape = (smoothed.parts["weekday"] * smoothed.parts["season"] * smoothed.parts["trend"])[:days]
    starts = {}
    for k in np.flatnonzero(sales.last_day >= 0).tolist():
        rate, ratios = smoothed.level[k], np.array([ratio[k] for ratio in smoothed.ratios])
        if stopped[k]:
            last = grid.step_of[sales.last_day[k]]
            rate = level[max(last - 8, grid.step_of[sales.first_day[k]] + 1) : last + 2, k].mean()
        shares = smoothed.region_share[k], smoothed.short_share[k]
        starts[int(smoothed.terms.item[k])] = Start(float(rate), shape[:, k], ratios, *shares)
    return starts


@dataclass(frozen=True, eq=False)
class Estimates:
    """A row for each item.

    Attributes:
        item: Its position in the records.
        mean: By day.
        region_share, short_share: By region.
        daily_vmr, regional_vmr, span_vmr: The ratios of the errors in one day's demand, in one
            day's short demand in a region, and in the demand over lead time plus cycle.
        excess: The extra cycles of holding that its level should count for leftovers.
        segment: Its position in SEGMENTS.
        one_off: Whether one of its orders was cut down as a one-off.
        borrowed: The weight of the item or category that a new item starts from.
        gap, silence: The first day and the day after the last, of its latest long gap in sales
            that has ended, and of one that has not; zeros if there is none.
        due: The units forecast for lead time plus cycle.
        own: The share of the days for which the user gave the forecast.
        most_sold: (items, 3): the most units that its history supports in so many days, and the
            units sold in the last quarter and in the last year.
    """

    item: Integers
    mean: Reals
    region_share: Floats
    short_share: Floats
    daily_vmr: Floats
    regional_vmr: Floats
    span_vmr: Floats
    excess: Floats
    segment: Integers
    units_a_year: Floats
    orders_a_year: Floats
    one_off: Mask
    borrowed: Floats
    gap: Integers
    silence: Integers
    due: Floats
    own: Floats
    most_sold: Floats

    @classmethod
    def joined(cls, parts: "Sequence[Estimates]") -> "Estimates":
        """In the order of the items."""
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([part.item for part in parts]))
        columns = (np.concatenate([vars(part)[f.name] for part in parts]) for f in fields(cls))
        return cls(*(column[order] for column in columns))


def estimate_items(
    records: Records,
    terms: ItemTerms,
    pooled: PooledParameters,
    threads: int = 0,
    progress: Progress | None = None,
) -> list[Estimates]:
    """These items' estimates, batch by batch. `threads` is as the core takes it."""

    def batch(rows: slice) -> Estimates:
        smoothed = smooth(
            records,
            terms[rows],
            pooled.grid,
            pooled.lag + pooled.days,
            pooled.params,
            pooled.shared,
        )
        return finish_estimates(records, smoothed, pooled)

    parts: list[Estimates] = []
    pool = ThreadPoolExecutor(threads or _core.default_threads())
    try:
        for part in pool.map(batch, batches(len(terms), pooled.grid)):
            parts.append(part)
            if progress is not None:
                progress(sum(len(part.item) for part in parts), len(terms))
    finally:
        pool.shutdown(cancel_futures=True)
    return parts


def finish_estimates(records: Records, smoothed: Smoothed, pooled: PooledParameters) -> Estimates:
    """The smoothed estimates, corrected by the learned model and by new items' starts."""
    terms, observed, grid = smoothed.terms, smoothed.past.series.observed, pooled.grid
    today = np.full(len(terms), grid.steps), np.arange(len(terms))
    level, ratios = smoothed.level.copy(), np.array(smoothed.ratios)
    if pooled.model is not None:
        changes = pooled.model.changes(smoothed, *today)
        level *= np.exp(changes[0])
        ratios[2] = np.maximum(ratios[2] * np.exp(changes[1] * ~smoothed.own), ratios[0])
    mean = (level * smoothed.shape)[: pooled.lag + pooled.days]
    shares = np.array([smoothed.region_share, smoothed.short_share])
    borrowed = _borrow(records, smoothed, pooled, mean, ratios, shares)
    mean = mean[pooled.lag :]

    rates = segment(observed.sales, pooled.fast_units, totals=grid.totals)
    code = rates.code
    if observed.ordered is not observed.sales:
        rates = segment(observed.ordered, pooled.fast_units, totals=grid.totals)
    code[borrowed > 0.5] = REGULAR
    own = np.zeros(len(terms))
    if records.own is not None:
        own = _take_own(records.own, smoothed, pooled, mean, ratios)
        # It is a launch, for all that the orders show.
        code[(own > 0) & (observed.sales.by_item() == 0)] = REGULAR
        borrowed *= 1 - own
    due = column_sums(mean * (np.arange(len(mean))[:, None] < terms.span_days))
    lines = due / smoothed.past.series.mean_line[-1]
    excess = usual_excess(lines, ratios[2] / ratios[0], pooled.params.leftovers)
    off_season = off_season_days(due, ratios[2], terms.span_days, smoothed.coming, grid)
    excess += off_season * (1 - own) / terms.cycle_days
    intervals = np.zeros((2, len(terms), 2), np.int64)
    for days, found in zip(
        intervals, (smoothed.gaps.kept(smoothed.gaps.lift < 0.5), smoothed.silences), strict=True
    ):
        for side, day in enumerate((found.start, found.end)):
            np.maximum.at(days[:, side], found.item, grid.first_day + day)
    return Estimates(
        terms.item,
        np.ascontiguousarray(mean.T, np.float32),
        shares[0],
        shares[1],
        ratios[0],
        ratios[1],
        ratios[2],
        excess,
        code,
        rates.units_per_year,
        rates.orders_per_year,
        observed.one_offs,
        borrowed,
        intervals[0],
        intervals[1],
        due,
        own,
        _most_sold(smoothed, np.maximum(own, borrowed)),
    )


def _take_own(
    own: OwnForecast, smoothed: Smoothed, pooled: PooledParameters, mean: Floats, ratios: Floats
) -> Floats:
    """Puts the user's forecast in place, and gives the share of each item's days that it has."""
    items = smoothed.terms.item
    theirs, vmr = own.means(items, pooled.today, pooled.days), own.ratios(items)
    rare = mean.mean(axis=0) < _RARE_LINES * smoothed.past.series.mean_line[-1]
    given = ~np.isnan(theirs) & ~((vmr == 0) & rare)
    np.copyto(mean, theirs, where=given)
    share = np.asarray(given.mean(axis=0))
    ratios += np.where(vmr > 0, share * (np.maximum(vmr, 1) - ratios), 0)
    return share


def _most_sold(smoothed: Smoothed, stated: Floats) -> Floats:
    """The best run of lead time plus cycle lately, or at this time last year, at the event's lift.

    There is no limit for an item whose forecast the user has `stated`.
    """
    observed, span_days = smoothed.past.series.observed, smoothed.terms.span_days
    grid, ordered = observed.grid, observed.ordered
    units, span = grid.sums(ordered.daily()), grid.in_steps(span_days)
    step, quarter = np.arange(grid.steps + 1)[:, None], int(grid.in_steps(_QUARTER_DAYS))
    # Days out of stock do not age a sale.
    on_sale = (
        np.ones_like(units) if observed.out is None else grid.sums(~observed.out) / grid.step_days
    )
    since = running(on_sale)
    lately = since[-1] - since <= quarter + span
    last_year = np.abs(grid.steps - grid.per_year - step) <= span + quarter // 4
    best = np.fmax.reduce(over_spans(units, span) * (lately | last_year), axis=0, initial=0)
    sold = running(units)
    recent, year = (
        sold[-1] - sold[max(grid.steps - steps, 0)] for steps in (quarter, grid.per_year)
    )
    age = np.clip(grid.days - ordered.first_day, 1, _QUARTER_DAYS)
    best = np.maximum(best, recent * span_days / age)
    best *= np.max(
        np.broadcast_to(smoothed.parts["event"], smoothed.shape.shape), axis=0, initial=1
    )
    return np.column_stack([np.where(stated > 0.1, np.inf, best), recent, year])


def _borrow(
    records: Records,
    smoothed: Smoothed,
    pooled: PooledParameters,
    mean: Floats,
    ratios: Floats,
    shares: NDArray[np.float64],
) -> Floats:
    """Moves new items' estimates towards their starts, in place, and says how far."""
    series, terms = smoothed.past.series, smoothed.terms
    borrowed = np.zeros(len(terms))
    if not pooled.starts:
        return borrowed
    new = np.flatnonzero(launches.is_new(series.sales.first_day, pooled.grid.days))
    days = column_sums(series.exposure * smoothed.past.factor)
    lift = np.broadcast_to(smoothed.parts["event"], smoothed.shape.shape)[: len(mean)]
    for k, options in zip(new.tolist(), launches.sources(records, terms.item[new]), strict=True):
        if (source := launches.first_known(options, pooled.starts)) is None:
            continue
        start = pooled.starts[source]
        own = launches.own_weight(
            source, start, series.sold[-1, k], days[k], pooled.params.launches
        )
        borrowed[k] = lent = 1 - own
        mean[:, k] = own * mean[:, k] + lent * start.level * start.shape * lift[:, k]
        ratios[:, k] = own * ratios[:, k] + lent * start.ratios
        regions = start.region_share * terms.served[k]
        shares[0, k] = own * shares[0, k] + lent * ratio(regions, regions.sum(), shares[0, k])
        if np.isnan(terms.short_share[k]):
            shares[1, k] = own * shares[1, k] + lent * start.short_share
    return borrowed
