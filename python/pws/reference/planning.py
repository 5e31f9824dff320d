"""A cycle's cost by the recursion of equations 19 and 20, and the levels that follow from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pws.model import InputError, Scenario
from pws.model.checks import Floats, Integers
from pws.reference.demand import total
from pws.reference.item import Item, load_item
from pws.reference.regions import day_cost, restocked_to, target
from pws.reference.shortage import cycle_balance


@dataclass(frozen=True, eq=False)
class Levels:
    """The same flat arrays as in a `pws.Plan`."""

    item: Integers
    order_day: Integers
    order_up_to: Integers
    expected_cost: Floats


def plan(scenario: Scenario, *, method: str = "myopic", target_cap: float = 0.98) -> Levels:
    """The "myopic" or "lookahead" level of every cycle, and F at that level.

    With lost sales, express or cross-shipping F only ranks the levels, and the cost is NaN.
    """
    if method not in ("myopic", "lookahead"):
        raise InputError(f"method is {method!r}: the reference has 'myopic' and 'lookahead'.")
    rows = []
    for index in range(scenario.item_count):
        item = load_item(scenario, index, target_cap)
        cycles = range(len(item.order_days) - 1)
        highest = max((_highest_level(item, cycle) for cycle in cycles), default=0)
        curves = [_cycle_cost(item, cycle, 0, highest) for cycle in cycles]
        if item.loses_sales:
            curves = [_repriced(item, cycle, curve) for cycle, curve in enumerate(curves)]
        waits = not item.loses_sales and np.isinf([item.express_cost, item.cross_ship_cost]).all()
        levels = (
            _lookahead(item, curves) if method == "lookahead" else map(_least_minimiser, curves)
        )
        for day, curve, level in zip(item.order_days, curves, levels, strict=False):
            rows.append((index, day, level, curve[level] if waits else np.nan))
    table = np.array(rows).reshape(-1, 4).T
    items, days, units = table[:3].astype(np.int64)
    return Levels(items, days, units, table[3])


def cost_curve(
    scenario: Scenario, item: int, cycle: int, level: ArrayLike, *, target_cap: float = 0.98
) -> Floats:
    """F at each level."""
    levels = np.asarray(level, np.int64)
    lowest, highest = int(levels.min()), int(levels.max())
    curve = _cycle_cost(load_item(scenario, item, target_cap), cycle, lowest, highest)
    return curve[levels - lowest]


def regional_targets(
    scenario: Scenario, item: int, day: int, *, target_cap: float = 0.98
) -> Integers:
    """Each region's target."""
    loaded = load_item(scenario, item, target_cap)
    return np.array([restocked_to(loaded, day, region) for region in loaded.regions])


def _cycle_cost(item: Item, cycle: int, lowest: int, highest: int) -> Floats:
    """F(lowest) ... F(highest), by V_t(x) = E[H_t(x - D_t) + V_{t+1}(x - D_t)]."""
    order_day, next_order = item.order_days[cycle : cycle + 2]
    stocks = np.arange(min(lowest, 0), max(highest, 0) + 1)
    value, late_cost = np.zeros(len(stocks)), 0.0
    for day in reversed(range(order_day, next_order + item.lead_days)):
        if day >= order_day + item.lead_days:
            value = value + day_cost(item, day, stocks)
            late_cost += item.backorder_cost
        demand = total(item.leaving(day, order_day))
        # Below zero, each unit less is one more that is late on every covered day still to come.
        below = value[0] + late_cost * np.arange(len(demand) - 1, 0, -1)
        value = np.convolve(np.concatenate([below, value]), demand, mode="valid")
    return value[lowest - stocks[0] : highest - stocks[0] + 1]


def _repriced(item: Item, cycle: int, curve: Floats) -> Floats:
    """F with the cycle's own stand-in for a lost sale, in place of the item's usual one."""
    h = item.holding_cost
    held = h * (item.order_days[cycle + 1] - item.order_days[cycle]) * np.arange(len(curve))
    scale = (cycle_balance(item, cycle).backorder_cost + h) / (item.backorder_cost + h)
    return np.asarray(held + scale * (curve - held))


def _highest_level(item: Item, cycle: int) -> int:
    """A level past which F rises: it meets all targets after any but the rarest demand."""
    order_day, next_order = item.order_days[cycle : cycle + 2]
    days = range(order_day, next_order + item.lead_days)
    demand = total(term for day in days for term in item.leaving(day, order_day))
    targets = (sum(target(item, day, r) for r in item.regions) for day in days[item.lead_days :])
    return int(np.argmax(np.cumsum(demand) > 1 - 1e-8)) + max(targets) + 1


def _lookahead(item: Item, curves: list[Floats]) -> list[int]:
    """The least minimisers of W_k(y) = F_k(y) + E W_{k+1}(max(y - D_k, S_{k+1}))."""
    levels: list[int] = []
    later = np.zeros(len(curves[0]) if curves else 0)  # W_{k+1}(max(x, S_{k+1})), less its minimum.
    for cycle in reversed(range(len(curves))):
        placed = range(*item.order_days[cycle : cycle + 2])
        classes = (item.short, item.long)
        demand = total(term(day, r) for day in placed for r in item.regions for term in classes)
        value = curves[cycle] + np.convolve(later, demand)[: len(later)]
        level = _least_minimiser(value)
        levels.insert(0, level)
        later = value[np.maximum(np.arange(len(value)), level)] - value[level]
    return levels


def _least_minimiser(values: Floats) -> int:
    """Values that differ only by rounding count as tied."""
    return int(np.argmax(values <= values.min() + 1e-12 * abs(values.min())))
