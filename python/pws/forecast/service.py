"""Keeps a promise of service, by replaying the shop's own past forecasts against what then sold.

Under a service target, every item that states no terms of its own weighs its stock against one
common price on a late unit. The price is the one at which the replay would have met the target.
An item's own fill rate is kept likewise, by the factor on the variance that would have kept it.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pws import _core
from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.series import ItemTerms, PooledParameters
from pws.forecast.demand.smoothing import Smoothed
from pws.forecast.leftovers import level_for, usual_excess
from pws.ingest.cleaning.sales import WEEK, ratio, recency
from pws.model.checks import Floats, Integers
from pws.model.columns import RULES
from pws.model.stored import Stored

_PRICES = 2 * 3.5 ** np.arange(10)  # For a late unit, in days of holding it.
_INFLATIONS = 2.0 ** np.arange(5)
# Where sales are lost, a unit that is sold in a shortage does nothing for later cycles. The plan's
# own allowance for that comes to about this factor on the odds (see `shortage.cpp`).
_LOST_CARRY = 1.4
_MOST_ROWS = 20_000
_RANGE = 1.28  # The standard errors that hold eight cases in ten.


@dataclass(frozen=True)
class ServiceOutlook(Stored):
    """What to expect of a service target: the share of demand, by value, that ships on time.

    Attributes:
        expected: The target, unless no amount of stock would reach it or the least would pass it.
        low, high: A quarter's service should lie between these eight times in ten.
        weeks: The length of the shop's record on which the target was calibrated.
        price: The common price on a late unit, in days of holding that unit.
        trade_off: Pairs of a service and the stock that it takes, as a multiple of today's.
        stock_value: About the average stock on hand, at unit cost.
        little_stock: The items that are expected to ship under half their demand on time.
    """

    target: float
    expected: float
    low: float
    high: float
    weeks: int
    price: float
    trade_off: tuple[tuple[float, float], ...]
    stock_value: float = np.nan
    little_stock: tuple[str, ...] = ()

    @property
    def curve(self) -> tuple[tuple[float, float], ...]:
        """Pairs of a service and the value of the stock that it takes, rising."""
        return tuple((service, times * self.stock_value) for service, times in self.trade_off)

    @property
    def point_more(self) -> float:
        """The stock that one point more would add, as a share of today's. NaN if out of reach."""
        return self._change(0.01)

    @property
    def point_less(self) -> float:
        """Likewise for one point less."""
        return self._change(-0.01)

    def _change(self, points: float) -> float:
        service, times = np.transpose(self.trade_off)
        wanted = _logit(max(self.expected + points, 1e-9))
        return float(np.interp(wanted, _logit(service), times, np.nan, np.nan) - 1)


def tail_vmr(mean: Floats, vmr: Floats, line: Floats) -> Floats:
    """The ratio that a service target plans for, of items whose average line has `line` units.

    A target reaches far into the tail, of which an item's own record says little. So its ratio goes
    half way to that of any item with such lines whose rate may move, and at most doubles or halves.
    """
    usual = (3 * line - 2) * (1 + mean / line / 10)
    return np.asarray(np.maximum(vmr * np.sqrt((usual / vmr).clip(1 / 4, 4)), 1))


@dataclass(frozen=True, eq=False)
class SpanDemand:
    """Some items' demand over lead time plus cycle. Arrays have a row for each of the `terms`.

    `excess` is the extra cycles of holding that a level counts for leftovers.
    """

    terms: ItemTerms
    mean: Floats
    vmr: Floats
    excess: Floats

    def levels(self, price: Floats | float) -> Integers:
        """The level of one warehouse alone, at this price or on the item's own terms."""
        return level_for(self.odds(price), self.excess, self.mean, self.vmr)

    def odds(self, price: Floats | float) -> Floats:
        """What a unit too few at the end of a cycle costs, against one too many."""
        terms = self.terms
        # A shortage of a lumpy item lasts for cycles, and its late units must count only once.
        cycles = terms.span_days / terms.cycle_days / (1 + 2 * np.sqrt(self.mean / self.vmr))
        fresh = -np.expm1(-1 / cycles) / np.where(terms.lost, _LOST_CARRY, 1)
        own = terms.odds * fresh * np.where(terms.lost, 1, cycles)
        return np.asarray(np.where(terms.steered, price * fresh / terms.cycle_days, own))

    def odds_of(self, level: Floats) -> Floats:
        """The odds above which an item would have a higher level than this."""
        needed = self._of(_core.demand.tail, np.minimum(level, 1e12).round())
        return ratio((1 + self.excess) * (1 - needed), needed * (needed > 1e-12), np.inf)

    def backorder_ratios(self, price: Floats | float) -> Floats:
        """The ratios at which a plan, which weighs each day of a cycle, chooses those levels."""
        odds, level = self.odds(price), np.maximum(self.levels(price) - 1, 0).astype(np.float64)
        cycle, span = self.terms.cycle_days, self.terms.span_days
        early = (np.maximum(cycle * part - 0.5, 0) / span for part in (1 / 8, 3 / 8, 5 / 8, 7 / 8))
        tails = [self._of(_core.demand.tail, level, 1 - share) for share in early]
        usual = ratio(np.mean(tails, axis=0), self._of(_core.demand.tail, level), 1.0)
        rule, holding = RULES["backorder_ratio"], 1 + self.excess
        ratios = (odds + holding) / np.maximum(usual, 0.01) - holding
        return np.asarray(ratios.clip(rule.low, rule.high))

    def late_share(self, level: Integers) -> Floats:
        """The share of a cycle's demand that this level is expected to leave late."""
        cycle, units = self.terms.cycle_days / self.terms.span_days, level.astype(np.float64)
        after, before = (self._of(_core.demand.loss, units, share) for share in (1, 1 - cycle))
        return ratio(after - before, self.mean * cycle).clip(0, 1)

    def levels_for_fill_rates(self) -> Integers:
        """The least levels that meet the fill rates, to within 0.2%."""
        low = np.zeros(len(self.vmr), np.int64)
        high = (self.mean + 8 * np.sqrt(self.vmr * (self.mean + self.vmr))).astype(np.int64)
        while (high - low > high // 500).any():
            middle = (low + high) // 2
            enough = self.late_share(middle) <= 1 - self.terms.fill_rate
            low = np.where(enough, low, np.minimum(middle + 1, high))
            high = np.where(enough, middle, high)
        return np.asarray(high)

    def stock_value(self, level: Integers) -> Floats:
        """The value on hand in the middle of a cycle."""
        share = 1 - (self.terms.cycle_days - 1) / self.terms.span_days / 2
        owed = self._of(_core.demand.loss, level.astype(np.float64), share)
        return np.asarray((level - self.mean * share + owed) * self.terms.unit_value)

    def _of(self, law: Callable[..., Floats], units: Floats, share: Floats | float = 1) -> Floats:
        return law(units, (self.mean * share)[:, None], self.vmr[:, None])


def calibrate_price(
    smoothed: Smoothed, draws: Floats, pooled: PooledParameters
) -> ServiceOutlook | None:
    """The price that meets the target on these items' record. None if no item is steered by one."""
    terms = smoothed.terms
    if not terms.steered.any():
        return None
    record = _Record(smoothed, terms.unit_value, draws, pooled)
    now, levels = record.today, np.array([record.priced.levels(price) for price in _PRICES])
    late, expected = record.replay(levels), record.expected(levels)
    # An item with a fill rate of its own is taken to keep it.
    promised = ~now.terms.steered & ~np.isnan(now.terms.fill_rate)
    late[..., promised] = (record.counted * (1 - now.terms.fill_rate))[:, promised]
    expected[:, promised] = 1 - now.terms.fill_rate[promised]

    regional = terms.exposure_days.any()
    in_regions = np.array([record.late_in_regions(price) if regional else 0 for price in _PRICES])
    served = ((1 - record.late_share(late, expected)) * (1 - in_regions)).clip(0)
    served **= pooled.shortfall  # A small late share grows by that factor.
    served = np.maximum.accumulate(served.clip(1e-6, 1 - 1e-6))
    target, rungs = float(np.nanmax(terms.service_target)), np.arange(len(_PRICES))
    # Where more stock has all but stopped helping, the rest of the target is given up.
    reached = float(np.clip(target, served[0], max(served[-1] - 0.001, served[0])))
    at = float(np.interp(_logit(reached), _logit(served), rungs))
    stock = [now.stock_value(one[-len(now.mean) :]) @ record.items_each + 1e-9 for one in levels]
    times = (np.array(stock) / np.interp(at, rungs, stock)).tolist()
    spread = float(np.exp(_RANGE * np.sqrt(record.variances(late[round(at)]).sum())))
    low, high = 1 - (1 - reached) * spread, 1 - (1 - reached) / spread
    price = float(np.exp(np.interp(at, rungs, np.log(_PRICES))))
    trade_off = tuple(zip(served.tolist(), times, strict=True))
    return ServiceOutlook(target, reached, max(low, 0), high, record.weeks, price, trade_off)


def shortfall_of(weeks: pl.DataFrame, today: datetime.date, params: ForecastParameters) -> float:
    """How many times as often as was promised the shelves were empty, by a shop's scorecard.

    A replay misses late deliveries, and the sales that empty shelves turned away. More stock mends
    those, but not orders that were never sent. So a week counts only if deliveries were due in it
    and before it, and as far as the buyer followed the advice.
    """
    age, supplied = (pl.lit(today) - pl.col("week")).dt.total_days(), pl.col("lines_due") > 0
    times = ((1 - pl.col("service_achieved")) / (1 - pl.col("service_promised"))).clip(0, 3)
    weeks = weeks.with_columns(pl.col("overruled").fill_null(strategy="forward").fill_null(0))
    weeks = weeks.filter(age >= WEEK, supplied, supplied.cum_sum() > 1, times.is_finite())
    weight = 0.5 ** (age / params.service_days) * (1 - pl.col("overruled").clip(0, 1))
    excess = (weight * (times - 1)).sum() / (weight.sum() + params.firm_prior)
    # An item that is in stock may still be too few for an order, so a good score lowers nothing.
    return 1 + max(float(weeks.select(excess).item()), 0)


def calibrate_inflation(smoothed: Smoothed, draws: Floats, pooled: PooledParameters) -> float:
    """The factor on the variance at which these items would together have kept their fill rates."""
    promised = ~np.isnan(smoothed.terms.fill_rate)
    if not promised.any():
        return 1.0
    record = _Record(smoothed, promised * 1.0, draws, pooled)
    cases = (replace(record.demand, vmr=record.demand.vmr * times) for times in _INFLATIONS)
    now, levels = record.today, np.array([case.levels_for_fill_rates() for case in cases])
    late = record.late_share(record.replay(levels), record.expected(levels))
    units = record.items_each * now.mean / now.terms.span_days + 1e-12
    most = np.average(1 - now.terms.fill_rate, weights=units)
    logs = np.log(np.minimum.accumulate(late) + 1e-9)
    return float(np.exp(np.interp(-np.log(most + 1e-9), -logs, np.log(_INFLATIONS))))


class _Record:
    """The recent forecasts of a sample of items, and their sales by day.

    An item is drawn with a chance in proportion to the `worth` of its units, and stands for as many
    items as makes up for that. `draws` has a fixed number from 0 to 1 for each.

    Attributes:
        demand, priced: A row for each step and item, as forecast and as a target plans for it.
        today: The last step's rows of `demand`.
    """

    def __init__(
        self, smoothed: Smoothed, worth: Floats, draws: Floats, pooled: PooledParameters
    ) -> None:
        past, terms, grid, params = smoothed.past, smoothed.terms, pooled.grid, pooled.params
        # A few items run short too seldom for a short record to tell.
        self._params, self._longer = params, 1 + params.few_items / max(int(np.sum(worth > 0)), 1)
        self._doubt = 1 + params.young_days / max(grid.days, 1)
        half_life = params.service_days * self._longer
        steps = min(int(grid.in_steps(2 * half_life + 2 * np.median(terms.span_days))), grid.steps)
        first, most, chance = grid.steps - steps, _MOST_ROWS / (steps + 1), (worth > 0) * 1.0
        if chance.sum() > most:
            chance = worth * (past.series.sold[-1] - past.series.sold[first] + past.due + 1e-9)
            for _ in range(5):
                chance = np.minimum(chance * most / chance.sum(), 1)
        items = np.flatnonzero(draws < chance)
        self.items_each, self._worth = 1 / chance[items], worth[items] / chance[items]

        at = np.repeat(np.arange(first, grid.steps + 1), len(items)), np.tile(items, steps + 1)
        (mean, vmr), line = smoothed.spans(at, pooled), past.series.mean_line[at]
        excess = usual_excess(mean / line, vmr / past.daily_vmr[at], params)
        self.demand, last = SpanDemand(terms[at[1]], mean, vmr, excess), slice(-len(items), None)
        widened = self.demand.terms.steered & ~smoothed.is_own(at)
        self.priced = replace(self.demand, vmr=np.where(widened, tail_vmr(mean, vmr, line), vmr))
        self.today = SpanDemand(terms[items], mean[last], vmr[last], excess[last])
        self._short = smoothed.shares.prod(axis=0)[items]
        self._regional_vmr = smoothed.ratios[1, items]

        days = np.arange(grid.edges[first], grid.days)
        sales = past.series.ordered.daily()[:, items]
        if grid.totals:
            sales = (grid.sums(sales) / np.diff(grid.edges)[:, None])[grid.step_of]
        self._step, self._sales = grid.step_of[days] - first, sales[days]
        # An item opens with its level in stock, and counts once a delivery is due.
        planned = np.maximum.accumulate(mean.reshape(steps + 1, -1) > 0)[self._step]
        self._age = np.cumsum(planned, axis=0) - 1
        self._counts = self._age >= (terms.span_days - terms.cycle_days)[items]
        self.counted = self._sales * self._counts
        self._weight = recency(grid.days - days, half_life)
        self.weeks = int(np.count_nonzero(self._counts.any(axis=1))) // WEEK

    def expected(self, levels: Integers) -> Floats:
        """The (cases, items) late shares that today's forecast expects, with a wider variance."""
        now = replace(self.today, vmr=self.today.vmr * self._doubt)
        return np.array([now.late_share(level[-len(now.mean) :]) for level in levels])

    def replay(self, levels: Integers) -> Floats:
        """The (cases, days, items) late units, had one warehouse bought up to these levels."""
        terms, (days, items) = self.today.terms, self._sales.shape
        levels = levels.reshape(len(levels), -1, items)
        lead, every = terms.span_days - terms.cycle_days, np.arange(items)
        arrivals, late = np.zeros((2, days + 1, len(levels), items))
        position, on_hand = np.zeros((2, len(levels), items))
        # The replay heaps up leftovers that the shop may not have, above all from its first rough
        # forecasts. So it writes a part of them off each week, and most in a short record.
        sold_off = 1 / (1 + days / self._params.record_days)
        for day, step in enumerate(self._step):
            age, sold = self._age[day], self._sales[day]
            if (ordering := (age >= 0) & ((age == 0) | (day % terms.cycle_days == 0))).any():
                bought = np.maximum(levels[:, step] - position, 0) * ordering
                position += bought
                arrivals[np.minimum(day + lead * (age > 0), days), :, every] += bought.T
            if day % WEEK == 0:
                spare = np.clip(position - levels[:, step], 0, np.maximum(on_hand, 0))
                position -= spare * sold_off
                on_hand -= spare * sold_off
            on_hand += arrivals[day]
            late[day] = np.maximum(sold - np.maximum(on_hand, 0), 0)
            taken = (sold - late[day] * terms.lost) * (age >= 0)
            on_hand -= taken
            position -= taken
        return np.asarray(late[:days].swapaxes(0, 1) * self._counts)

    def late_share(self, late: Floats, expected: Floats) -> Floats:
        """Each case's share of late units, from the replay and from what is `expected` today.

        A lucky record would have the shop cut its stock, and that loses more service than an
        unlucky one gains. So the share is raised by as much as it is uncertain.
        """
        daily = self._worth * self.today.mean / self.today.terms.span_days
        prior = self._params.prior_days * self._longer
        seen = (late @ self._worth) @ self._weight + prior * (expected @ daily)
        share = ratio(seen, (self.counted @ self._worth) @ self._weight + prior * daily.sum())
        doubt = np.array([self.variances(case)[0] for case in late])
        return np.asarray(share * np.exp(self._params.caution * doubt * (1 - share)))

    def late_in_regions(self, price: float) -> float:
        """The share of demand that is late because a region is out, though the primary is not."""
        now, days = self.today, self.today.terms.exposure_days
        item, region = np.nonzero(self._short * days > 0)
        lost = now.odds(price) * now.terms.cycle_days
        ratios = np.where(now.terms.lost, lost, now.backorder_ratios(price))[item]
        rate, vmr = now.mean / now.terms.span_days, self._regional_vmr[item, None]
        daily = (rate[item] * self._short[item, region])[:, None]
        covered = daily * days[item, region][:, None]
        target = _core.demand.quantile(ratios / (ratios + 1), covered, vmr).astype(np.float64)
        after, before = (_core.demand.loss(target, v, vmr) for v in (covered, covered - daily))
        return float(ratio((after - before) @ self._worth[item], rate @ self._worth))

    def variances(self, late: Floats) -> Floats:
        """The variances of the logarithm of the record's late share, and of a quarter's."""
        month = np.arange(len(late))[::-1] // (4 * WEEK)
        missed, due = (np.bincount(month, values @ self._worth) for values in (late, self.counted))
        usual = due * ratio(missed.sum(), due.sum())
        months = self.weeks / 4
        variance = ratio(np.sum((missed - usual) ** 2), np.sum(usual**2)) * months
        variance = (variance + 2 * self._params.monthly_error**2) / max(months + 1, 2)
        return np.asarray(np.log1p(variance / np.array([max(months, 1), 3])))


def _logit(share: Floats | float) -> Floats:
    return np.asarray(np.log(share / (1 - np.minimum(share, 1 - 1e-9))))
