"""The level that holds for each item today, which after a missed order day is a new one."""

from dataclasses import dataclass

import numpy as np

from pws import _core
from pws.model.calendar import Calendar
from pws.model.checks import Floats, Integers
from pws.policy.planning.levels import Plan, rows_on
from pws.policy.planning.overrule import within_bounds


@dataclass(frozen=True, eq=False)
class DailyLevels:
    """By item, for the cycle that holds today.

    Attributes:
        own: The level before `min_level` and `max_level`.
        demand: Over the lead time and `days`.
        days: From the cycle's order to the next.
    """

    level: Integers
    own: Integers
    demand: Floats
    days: Integers


def levels_on(plan: Plan, day: int) -> DailyLevels:
    """Those of each item's last cycle ordered by `day`, or else of its first."""
    every = np.arange(plan.scenario.item_count)
    row = rows_on(day, plan.order_day, np.searchsorted(plan.item, every))
    own = level = np.asarray(plan.order_up_to)[row].astype(np.int64)
    if plan.own_level is not None:
        # If the caller has replaced a level in the plan, no bound is the cause of it.
        bounded = within_bounds(plan.scenario.items, every, plan.own_level[row])
        own = np.where(bounded == level, plan.own_level[row], level)
    return DailyLevels(level, own, plan.expected_demand[row], plan.cycle_days[row].astype(np.int64))


def catch_up(
    levels: DailyLevels, plan: Plan, day: int, late: Integers, threads: int
) -> DailyLevels:
    """Gives the `late` items the level of a cycle from `day` to their next order day.

    What a fill rate, a limit or the caller added to the usual level is added to this one too.
    """
    if not len(late):
        return levels
    usual = plan.scenario.select(late)
    calendar = Calendar(*_core.today.calendar_from(plan._catalogue(usual, late), day))
    # A fill rate stays beside the cost that it implies, since it says which orders are lost.
    rows = np.arange(len(late) + 1)
    plain, short = (
        _core.planning.plan(
            plan._catalogue(scenario, late), rows, plan.method, day, None, None, threads, None
        )
        for scenario in (usual, usual._with_items(order_days=calendar))
    )
    own = np.maximum(short["order_up_to"] + levels.own[late] - plain["order_up_to"], 0)
    demand, days = short["expected_demand"], short["cycle_days"]
    result = DailyLevels(*(values.copy() for values in vars(levels).values()))
    result.own[late], result.demand[late], result.days[late] = own, demand, days
    result.level[late] = within_bounds(plan.scenario.items, late, own)
    return result
