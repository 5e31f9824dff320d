"""What an item costs to stock at a primary and on a cycle, and how much of it lies in stock.

Small catalogues have every option planned. Large ones have the present option planned, and the
others scaled from it by what one cycle of steady demand costs under each.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pws import _core
from pws.analysis.design.choices import (
    OWN,
    WEEK_DAYS,
    DesignSpace,
    changed,
    extended,
    without_terms,
)
from pws.model import Items, Scenario
from pws.model.checks import Floats, Integers, Reals
from pws.model.issues import IssueLog
from pws.model.rules import DAYS_PER_YEAR
from pws.policy.planning.levels import Plan, plan_day

_PERIOD_DAYS, _MOST_PERIODS = 28, 18
_CHUNK_CELLS = 4_000_000
_KNOTS = 5  # Cycles at which steady demand is planned. The others lie on a curve through them.
_SHARES = ("region_share", "short_share", "vmr", "long_vmr")

Tick = Callable[[int], object]
"""Called with the count of options that have just been priced."""


class Figures(NamedTuple):
    """A year's holding and shortage cost, and the units on hand on average in each period."""

    cost: Floats
    stock: Floats


class Priced(NamedTuple):
    """The same for every option. Its stock is `size` times `shape`, as in a `Load`."""

    cost: Reals
    size: Reals
    shape: Reals


class OptionCosts:
    """Plans options, and measures them all over the same days.

    Those run from the item's latest possible first delivery to the forecast's end. Otherwise an
    option would look cheap because its plan starts after a peak, or stops before one.
    """

    def __init__(self, choices: DesignSpace, threads: int | None) -> None:
        self._choices, self._threads = choices, threads
        self._plain = without_terms(choices.scenario)
        days = self._plain.day_count
        self.edges = np.linspace(0, days, min(-(-days // _PERIOD_DAYS), _MOST_PERIODS) + 1)
        is_open = choices.allowed.max(axis=0)
        is_open[choices.home, choices.each] = True
        self._lead_days = np.array([self._calendar_days(lead) for lead in choices.lead_days])
        self._start = np.minimum((self._lead_days * is_open).max(axis=0), days - 1)
        self._backorder_cost = self._plain.items.backorder_cost.copy()

    def cycles_in(self, cycle_days: Integers) -> float:
        """About how many cycles a plan of these would have, which is a measure of its work."""
        return float((self._plain.day_count / cycle_days).sum())

    def planned(
        self, item: Integers, primary: Integers, cycle: Integers, tick: Tick | None = None
    ) -> Figures:
        """One option for each of these items."""
        cost, stock = np.empty(len(item)), np.empty((len(item), len(self.edges) - 1))
        step = _CHUNK_CELLS // self._plain.day_count
        for rows in (slice(first, first + step) for first in range(0, len(item), step)):
            part = self._plain.select(item[rows])
            part = self._choices.moved(part, item[rows], primary[rows], cycle[rows])
            quiet = IssueLog(quiet=True)
            found = plan_day(self._past_the_end(part), None, threads=self._threads, log=quiet)
            self._backorder_cost[item[rows]] = found.scenario.items.backorder_cost
            cost[rows], stock[rows] = self._measured(found, self._start[item[rows]])
            if tick is not None:
                tick(len(item[rows]))
        return Figures(cost, stock)

    def exact(self, present: Figures, tick: Tick) -> Priced:
        """Plans every option that is allowed."""
        choices = self._choices
        cost = np.full(choices.allowed.shape, np.inf)
        stock = np.zeros((*cost.shape, present.stock.shape[1]), np.float32)
        for cycle, primary in np.argwhere(choices.allowed.any(axis=2)):
            item = np.flatnonzero(choices.allowed[cycle, primary])
            cost[cycle, primary, item], stock[cycle, primary, item] = (v[item] for v in present)
            same = choices.cycle_days(cycle, item) == choices.cycle_days(OWN, item)
            same &= choices.home[item] == primary
            item = item[~same]
            found = self.planned(item, np.full(len(item), primary), np.full(len(item), cycle), tick)
            tick(int(same.sum()))
            cost[cycle, primary, item], stock[cycle, primary, item] = found
        return Priced(cost, np.broadcast_to(np.float32(1), cost.shape), stock)

    def estimated(self, present: Figures, tick: Tick) -> Priced:
        """Call after the present options are planned, which finds what fill rates imply."""
        choices = self._choices
        steady = np.zeros((2, *choices.allowed.shape), np.float32)
        knots, weights = _curve(choices.cycles[1:])
        calm = self._steady()
        for primary, allowed in enumerate(choices.allowed.transpose(1, 0, 2)):
            item = np.flatnonzero(allowed.any(axis=0) | (choices.home == primary))
            if not len(item):
                continue
            part = calm if len(item) == len(choices.each) else calm.select(item)
            part = choices.moved(part, item, np.full(len(item), primary), np.full(len(item), OWN))
            part = changed(part, {"lead_days": self._lead_days[primary, item]})
            own = self._one_cycle(part, item, self._own_cycle_days()[item])
            steady[:, OWN, primary, item] = own
            at_knots = [self._one_cycle(part, item, np.full(len(item), days)) for days in knots]
            for kind, values in enumerate(zip(*at_knots, strict=True)):
                steady[kind][1:, primary, item] = np.maximum(weights @ np.array(values), 0)
            tick(int(allowed.sum()))
        at_home = steady[:, OWN, choices.home, choices.each]
        cost = steady[0] * ratio(present.cost, at_home[0]).astype(np.float32)
        cost[~choices.allowed] = np.inf
        shape = ratio(present.stock, at_home[1][:, None]).astype(np.float32)
        return Priced(cost, steady[1].copy(), shape[None, None])

    def _calendar_days(self, lead_days: Integers) -> Integers:
        """Lead times that count a supplier's working days, as the days that they span."""
        there, each = changed(self._plain, {"lead_days": lead_days}), self._choices.each
        if self._plain.suppliers is None:
            return lead_days
        days = np.tile(np.arange(WEEK_DAYS), len(each))
        spans = _core.timeline.arrival_days(there, each.repeat(WEEK_DAYS), days) - days
        return np.asarray(spans.reshape(-1, WEEK_DAYS).mean(axis=1).round(), np.int64)

    def _past_the_end(self, part: Scenario) -> Scenario:
        """With a forecast so long that each item's cycles cover all the days of the true one."""
        exposure = int(_core.timeline.exposure_days(part.network).max())
        missing = -min(int(self._choices.slack_days(part).min()), 0)
        days = part.day_count + missing + int(part.items.cycle_days.max()) + exposure + WEEK_DAYS
        longer = {
            name: extended(values, days)
            for name in ("mean", *_SHARES)
            if _day_axis(name, values := getattr(part.demand, name))
        }
        return changed(part, {}, longer)

    def _measured(self, found: Plan, start: Integers) -> Figures:
        """Each cycle's cost and stock are spread evenly over the days that it covers."""
        scenario, first = found.scenario, found.arrival_day
        end = _core.timeline.arrival_days(scenario, found.item, found.order_day + found.cycle_days)
        covered, each = np.maximum(end - first, 1), np.arange(scenario.item_count)
        rows = np.searchsorted(found.item, np.append(each, len(each)).astype(found.item.dtype))
        width = max(scenario.day_count, int(first.max())) + 1
        keys = found.item * np.int64(width) + first

        def means(daily: Floats, edges: Floats) -> Floats:
            row = np.searchsorted(keys, each[:, None] * width + edges.astype(np.int64), "right") - 1
            row = row.clip(rows[:-1, None], rows[1:, None] - 1)
            # Each item is scaled to one, so that a small one keeps its digits in the running sum.
            scale = np.add.reduceat(daily, rows[:-1]) + 1e-300
            daily = daily / scale[found.item]
            before = np.cumsum(daily * covered) - daily * covered
            sums = before[row] + daily[row] * (edges - first[row])
            return np.asarray(np.diff(sums).clip(0) / np.diff(edges) * scale[:, None])

        window = np.stack([start, np.full(len(each), self.edges[-1])], axis=1)
        cost = means(_counted_cost(found, scenario.items, covered), window)[:, 0] * DAYS_PER_YEAR
        return Figures(cost, means(found.expected_stock, self.edges))

    def _own_cycle_days(self) -> Integers:
        """For an item with a calendar, the mean."""
        items, listed = self._plain.items, self._choices.is_listed
        days = np.array(items.cycle_days)
        if (calendar := items.order_days) is not None:
            first, last = calendar.offsets[:-1][listed], calendar.offsets[1:][listed] - 1
            days[listed] = (calendar.days[last] - calendar.days[first]) // (last - first)
        return days

    def _steady(self) -> Scenario:
        """One day of each item's mean demand, at the backorder cost that its plan used."""
        demand, shares = self._plain.demand, {"mean": self._choices.rate[:, None]}
        for name in _SHARES:
            if _day_axis(name, values := getattr(demand, name)):
                shares[name] = _by_demand(values, demand.mean)
        items: dict[str, Any] = dict.fromkeys(
            ("order_days", "fill_rate", "short_fill_rate", "end_date")
        )
        items["backorder_cost"] = self._backorder_cost
        return changed(self._plain, items, shares, suppliers=None)

    def _one_cycle(self, part: Scenario, item: Integers, cycle_days: Integers) -> Figures:
        part = changed(part, {"cycle_days": cycle_days})
        days = part.day_count - int(self._choices.slack_days(part).min())
        mean = np.broadcast_to(part.demand.mean, (len(item), days))
        part, quiet = changed(part, {}, {"mean": mean}), IssueLog(quiet=True)
        found = plan_day(part, 0, method="myopic", threads=self._threads, log=quiet)
        cost = _counted_cost(found, self._plain.items, cycle_days, item)
        return Figures(cost * DAYS_PER_YEAR, found.expected_stock)


def _counted_cost(
    found: Plan, items: Items, days: Integers, item: Integers | None = None
) -> Floats:
    """A day's. A fill rate is met whatever the option, so such an item counts only its holding."""
    at = found.item if item is None else item
    cost = found.expected_cost / days
    for rate in (items.fill_rate, items.short_fill_rate):
        if rate is not None:
            holding = found.expected_stock * items.holding_cost[at]
            cost = np.where(np.isnan(rate[at]), cost, holding)
    return np.asarray(cost)


def _day_axis(name: str, values: Reals | None) -> bool:
    if name == "mean" or values is None:
        return name == "mean"
    return bool(values.ndim > 1 + (name == "region_share") and values.shape[1] > 1)


def _by_demand(values: Reals, mean: Reals) -> Floats:
    """(items, days, ...) as (items, 1, ...), with each day weighted by its demand."""
    values = np.broadcast_to(values, mean.shape + values.shape[2:])
    total = mean.sum(axis=1, dtype=np.float64).reshape(-1, *[1] * (values.ndim - 2))
    weighted = np.einsum("id...,id->i...", values, mean, dtype=np.float64)
    means = np.divide(weighted, total, out=values[:, 0].astype(np.float64), where=total > 0)
    return np.asarray(np.minimum(means, values.max())[:, None])


def ratio(values: Floats, others: Reals) -> Floats:
    """1 where there is nothing to divide by."""
    return np.asarray(np.divide(values, others, out=np.ones(np.shape(values)), where=others > 0))


def _curve(cycles: Integers) -> tuple[Integers, Floats]:
    """A few cycles, and weights that give any figure for all the cycles from its values at those.

    The curve is a polynomial in the root of the cycle, as safety stock and cycle stock nearly are.
    """
    if len(cycles) <= _KNOTS:
        return cycles, np.eye(len(cycles))
    roots = np.sqrt(cycles)
    spread = (1 - np.cos(np.linspace(0, np.pi, _KNOTS))) / 2  # Chebyshev's points.
    at = np.unique(np.abs(roots[:, None] - roots[0] - np.ptp(roots) * spread).argmin(axis=0))
    return cycles[at], np.vander(roots, len(at)) @ np.linalg.inv(np.vander(roots[at]))
