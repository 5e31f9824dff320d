"""A planner's `min_level` and `max_level`, which have the last word on a level."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pws import _core
from pws.model import Items
from pws.model.checks import Integers
from pws.model.issues import IssueLog
from pws.model.result import Positions
from pws.model.scenario import merge_issues
from pws.model.wording import listed

if TYPE_CHECKING:
    from pws.policy.planning.levels import Plan


def within_bounds(items: Items, item: Positions, levels: Integers) -> Integers:
    """The levels of these items, raised to any floor and cut to any ceiling."""
    for bound, nearer in ((items.min_level, np.fmax), (items.max_level, np.fmin)):
        if bound is not None:
            levels = nearer(levels, bound[item]).astype(np.int64)
    return levels


def apply_bounds(plan: "Plan", day: int | None, threads: int, log: IssueLog) -> "Plan":
    """The plan with its levels within their bounds, and their costs at those levels."""
    items = plan.scenario.items
    if items.min_level is None and items.max_level is None:
        return plan
    levels = within_bounds(items, plan.item, plan.order_up_to)
    cost, stock = plan.expected_cost.copy(), plan.expected_stock.copy()
    changed = levels != plan.order_up_to
    if changed.any():
        chosen = np.unique(plan.item[changed])
        rows = np.isin(plan.item, chosen)
        offsets = np.append(np.searchsorted(plan.item[rows], chosen), rows.sum())
        catalogue = plan._catalogue(plan.scenario.select(chosen), chosen)
        costed = _core.planning.plan(
            catalogue, offsets, plan.method, day, None, levels[rows], threads, None
        )
        cost[changed] = costed["expected_cost"][changed[rows]]
        stock[changed] = costed["expected_stock"][changed[rows]]
        _warn_of_goals(plan, levels, log)
    return replace(
        plan,
        order_up_to=levels,
        expected_cost=cost,
        expected_stock=stock,
        own_level=plan.order_up_to,
        overrule_cost=cost - plan.expected_cost,
        issues=merge_issues(plan.issues, log.issues),
    )


def _warn_of_goals(plan: "Plan", levels: Integers, log: IssueLog) -> None:
    """Fill rates and limits were met by the levels before they were overruled."""

    def names(item: Positions) -> str:
        return listed((every[i] for i in item.tolist()), len(item))

    every = plan.scenario.item_names
    raised = np.unique(plan.item[levels > plan.order_up_to])
    if plan.limit is not None and len(raised):
        log.warn(
            "min_level_over_limit",
            f"min_level raises the level of {names(raised)}. The {plan.limit.measure} does not "
            "count that stock, so it may be passed: leave room for it, or lower min_level.",
        )
    if plan.service is not None:
        lowered = np.intersect1d(plan.item[levels < plan.order_up_to], plan.service.item)
        # An item that is no longer bought for stock is not meant to meet its fill rate.
        if (most := plan.scenario.items.max_level) is not None and len(
            cut := lowered[most[lowered] > 0]
        ):
            log.warn(
                "max_level_under_fill_rate",
                f"max_level cuts the level of {names(cut)} below what the fill rate needs, so "
                "the expected fill rate will not be reached: raise max_level, or lower the target.",
            )
