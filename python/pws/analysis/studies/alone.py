"""Like-for-like variants of a scenario: on given order days, and with each region on its own."""

from dataclasses import replace

import numpy as np

from pws import _core
from pws.model import Scenario
from pws.model.calendar import Calendar
from pws.model.checks import Floats, Integers, Reals
from pws.model.rules import MAX_SPAN_DAYS
from pws.model.scenario import primary_of
from pws.policy.planning.levels import Plan


def on_its_own(scenario: Scenario, region: int) -> Scenario:
    """The region buying for itself, with the same lead time, costs and due dates as before.

    The other regions stay, without demand, so that this one draws the same random numbers.
    """
    network, items, demand = scenario.network, scenario.items, scenario.demand
    premium = network.holding_premium[primary_of(scenario), region]
    share = demand.region_share[..., region]
    wait = np.minimum(_core.timeline.long_promise_days(network), MAX_SPAN_DAYS)
    return replace(
        scenario,
        network=replace(
            network,
            transit_days=0 * wait,
            holding_premium=0.0 * wait,
            grace_days=wait,
            serves=None,
            dispatch_lag_days=0 * wait,
            dispatch_days=None,
            return_days=np.nan * wait,
            return_cost=np.nan * wait,
            cross_ship_cost=np.nan * wait,
        ),
        items=replace(items, holding_cost=items.holding_cost * (1 + premium), transfer_pack=None),
        demand=replace(
            demand,
            mean=demand.mean
            * np.minimum(share[:, None] if share.ndim == 1 else share, 1.0, dtype=np.float64),
            region_share=np.eye(len(network.regions))[region],
        ),
    )


def ordered_on(scenario: Scenario, calendar: Calendar) -> Scenario:
    """The scenario with these order days."""
    items = replace(scenario.items, order_days=calendar, first_order_day=None)
    return replace(scenario, items=items)


def planned_calendar(plan: Plan) -> Calendar:
    """The plan's order days, and for each item the day on which its last cycle ends."""
    ends = np.cumsum(np.bincount(plan.item))
    days = np.insert(plan.order_day, ends, (plan.order_day + plan.cycle_days)[ends - 1])
    offsets = np.concatenate([[0], ends + np.arange(1, len(ends) + 1)])
    return Calendar(offsets.astype(np.int64), days.astype(np.int64))


def regular_calendar(first: Integers, span: Integers, cycle: Integers) -> Calendar:
    """An order every `cycle` days for `span` days."""
    spans = zip(first.tolist(), span.tolist(), cycle.tolist(), strict=True)
    return Calendar.from_lists(np.arange(a, a + days + 1, step) for a, days, step in spans)


def cycle_stock(plan: Plan) -> Floats:
    """Each item's mean stock on hand if demand were certain: what its cycles alone make it hold.

    Even then, the last h / (b + h) of a cycle's days are cheaper late than held for.
    """
    items, mean = plan.scenario.items, plan.scenario.demand.mean
    late_share = items.holding_cost / (items.backorder_cost + items.holding_cost)
    late_share = late_share[plan.item]
    if items.lost_sale_cost is not None:
        # Where all is lost, no unit is held for longer than its sale is worth.
        worth_days = (items.lost_sale_cost / items.holding_cost)[plan.item]
        late_share = np.where(
            np.isnan(late_share), 1 - worth_days / plan.cycle_days, late_share
        ).clip(0)
    first = plan.arrival_day
    end = first + plan.cycle_days - np.floor(plan.cycle_days * late_share).astype(int)

    def summed(by_day: Reals) -> Floats:
        before = np.pad(by_day.cumsum(axis=1, dtype=np.float64), ((0, 0), (1, 0)))
        return np.asarray(before[plan.item, end] - before[plan.item, first])

    # A unit wanted on day t is on hand at the end of t - first days.
    unit_days = summed(mean * np.arange(mean.shape[1])) - first * summed(mean)
    return np.asarray(np.bincount(plan.item, unit_days) / np.bincount(plan.item, plan.cycle_days))
