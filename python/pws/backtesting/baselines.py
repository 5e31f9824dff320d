"""Two rules that planners use, given the same mean forecast and order days as pws.

Each sets a target for every region, to cover its short demand over the transit time, and a level
for the primary, to cover all demand over lead time plus cycle. The system's level is their sum.
They differ in the safety stock that they add.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pws import _core
from pws.forecast.estimates import Estimates
from pws.ingest.cleaning.sales import Mask, ratio
from pws.model.checks import Floats, Integers
from pws.model.columns import RULES
from pws.model.scenario import primary_of
from pws.policy.planning.levels import Plan
from pws.policy.planning.overrule import within_bounds
from pws.policy.planning.shortage import has_fill_rate, loses_sales

_HALVINGS = 30


@dataclass(frozen=True, eq=False)
class Baseline:
    """A level for each row of the plan, and targets by item, day and region."""

    order_up_to: Integers
    targets: Integers


def baseline_rules(
    plan: Plan, found: Estimates, days: int, cover_days: float | None
) -> list[Baseline]:
    """The textbook rule and days of cover, within the limits that the plan keeps."""
    baselines = _Baselines(plan, found, days)
    rules = [baselines.textbook(), baselines.days_of_cover(cover_days)]
    # A planner overrules every policy alike, or the saving would count the planner's cost.
    return [
        Baseline(within_bounds(plan.scenario.items, plan.item, rule.order_up_to), rule.targets)
        for rule in (_within_limit(rule, plan) for rule in rules)
    ]


class _Baselines:
    """The rules for the plan's cycles, with targets for its first `days` days."""

    def __init__(self, plan: Plan, found: Estimates, days: int) -> None:
        scenario, items, demand = plan.scenario, plan.scenario.items, plan.scenario.demand
        self._plan, self._days = plan, days
        primary = primary_of(scenario)
        self._exposure = _core.timeline.exposure_days(scenario.network)[primary]
        self._running = np.pad(demand.mean.cumsum(axis=1, dtype=np.float64), ((0, 0), (1, 0)))
        self._share = demand.region_share * demand.short_share.reshape(scenario.item_count, -1)
        self._primary, self._all_share = primary, demand.region_share
        self._idle = _core.timeline.idle_days_after(scenario, scenario.day_count)
        end = _core.timeline.arrival_days(scenario, plan.item, plan.order_day + plan.cycle_days)
        self._rate = plan.expected_demand / (end - plan.order_day)
        self._last_day = end - 1

        backorder_cost = _shortage_cost(plan)
        critical = backorder_cost / (backorder_cost + items.holding_cost)
        premium = scenario.network.holding_premium[primary]
        regional_cost = items.holding_cost[:, None] * (1 + premium)
        self._regional_z = _normal_quantile(ratio(1, 1 + regional_cost / backorder_cost[:, None]))
        self._regional_vmr = found.regional_vmr
        variance = found.daily_vmr[plan.item] * plan.expected_demand
        if items.lead_days_sd is not None:
            variance += (items.lead_days_sd[plan.item] * self._rate) ** 2
        self._safety = _normal_quantile(critical)[plan.item] * np.sqrt(variance)

    def textbook(self) -> Baseline:
        """Normal safety stock, z·σ·√days, from the daily errors at each location."""

        def target(item: Integers, day: Integers) -> Floats:
            exposed = self._exposed(item, day)
            return exposed + self._regional_safety(item, exposed)

        return self._rule(self._safety, target)

    def days_of_cover(self, cover_days: float | None) -> Baseline:
        """The same days of forecast demand as safety stock for every item.

        By default the primaries, and the regions, get the cover that holds as much safety stock by
        value as the textbook rule does. A stated cover is scaled down for a region by the square
        root of the days that it must cover over those that the primary must.
        """
        plan, items = self._plan, self._plan.scenario.items
        every = np.arange(plan.scenario.item_count)
        first = np.searchsorted(plan.item, every)
        rate = self._rate[first]
        daily = rate[:, None] * self._share * (self._exposure > 0)
        if cover_days is None:
            value = items.holding_cost
            cover = float(ratio(value @ self._safety[first], value @ rate))
            safety = self._regional_safety(every, daily * self._exposure)
            regional = daily * ratio(np.sum(value @ safety), np.sum(value @ daily))
        else:
            cover = cover_days
            span = items.lead_days + items.cycle_days
            regional = daily * cover * np.sqrt(self._exposure / span[:, None])
        return self._rule(
            cover * self._rate, lambda item, day: self._exposed(item, day) + regional[item]
        )

    def _exposed(self, item: Integers, day: Integers) -> Floats:
        """Each region's short demand over the days that it must cover after `day`.

        Before days without a transfer, it is also all that would have left on them.
        """
        idle, last = self._idle[self._primary[item], day], self._running.shape[1] - 1

        def within(days: Integers) -> Floats:
            ends = (np.minimum(day[..., None] + 1 + more, last) for more in (0, days))
            start, end = (self._running[item[..., None], days] for days in ends)
            return np.asarray(end - start)

        units = within(self._exposure[item] + idle) * self._share[item]
        if idle.any():
            units += within(idle) * (self._all_share - self._share)[item]
        return np.asarray(units)

    def _regional_safety(self, item: Integers, exposed: Floats) -> Floats:
        variance = self._regional_vmr[item, None] * exposed
        return np.asarray(self._regional_z[item] * np.sqrt(variance))

    def _rule(self, safety: Floats, target: Callable[[Integers, Integers], Floats]) -> Baseline:
        plan = self._plan
        every = np.arange(plan.scenario.item_count)[:, None]
        targets = _whole(target(every, np.arange(self._days)[None, :]))
        regional = _whole(target(plan.item.astype(np.int64), self._last_day)).sum(axis=1)
        return Baseline(_whole(plan.expected_demand + safety) + regional, targets)


def _shortage_cost(plan: Plan) -> Floats:
    """For each item, the b of the critical ratio b / (b + h).

    Where sales are lost, the usual rule weighs a lost sale against holding a unit for one cycle.
    """
    items, late = plan.scenario.items, np.nan_to_num(plan.scenario.items.backorder_cost)
    if items.lost_sale_cost is None:
        return late
    short = np.atleast_1d(plan.scenario.demand.short_share)
    lost_share = np.where(late > 0, short.reshape(len(short), -1).mean(axis=1), 1)
    cost = lost_share * items.lost_sale_cost / items.cycle_days + (1 - lost_share) * late
    least = items.holding_cost * RULES["backorder_ratio"].low
    by_cost = loses_sales(plan.scenario) & ~has_fill_rate(plan.scenario)
    return np.where(by_cost, np.maximum(cost, least), late)


def _whole(units: Floats) -> Integers:
    return np.maximum(np.rint(units), 0).astype(np.int64)


def _normal_quantile(share: Floats) -> Floats:
    distinct, position = np.unique(share.round(12).clip(1e-9, 1 - 1e-9), return_inverse=True)
    return np.array(list(map(NormalDist().inv_cdf, distinct)))[position].reshape(share.shape)


def _within_limit(rule: Baseline, plan: Plan) -> Baseline:
    """Scales each primary's levels and targets down alike, until the next cycle's stock fits."""
    if plan.limit is None:
        return rule
    scenario, limit, primary = plan.scenario, plan.limit.limit, primary_of(plan.scenario)
    size = scenario.unit_value if plan.limit.measure == "budget" else scenario.items.unit_volume
    first = np.searchsorted(plan.item, np.arange(plan.scenario.item_count))
    not_on_hand = (plan.order_up_to - plan.expected_stock)[first]

    def fits(scale: Floats) -> Mask:
        stock = np.maximum(np.rint(scale[primary] * rule.order_up_to[first]) - not_on_hand, 0)
        return np.asarray(np.bincount(primary, stock * size, len(limit)) <= limit)

    scale = np.where(fits(np.ones(len(limit))), 1.0, 0.0)
    for step in 0.5 ** np.arange(1, _HALVINGS):
        scale += step * (fits(scale + step) & (scale < 1))
    levels = np.rint(scale[primary][plan.item] * rule.order_up_to)
    targets = np.rint(scale[primary, None, None] * rule.targets)
    return Baseline(levels.astype(np.int64), targets.astype(np.int64))
