"""Order cycles from a fixed cost for each order."""

import numpy as np
from numpy.typing import ArrayLike

from pws.model import InputError
from pws.model.checks import Integers, broadcast, checked
from pws.model.columns import RULES
from pws.model.rules import MAX_SPAN_DAYS, Rule

ORDER_COST = Rule(0, 1e30, "give a finite cost of zero or more")


def power_of_two_cycles(
    demand_per_day: ArrayLike,
    holding_cost: ArrayLike,
    order_cost: ArrayLike,
    *,
    base_days: ArrayLike = 7,
    max_days: ArrayLike = MAX_SPAN_DAYS,
) -> Integers:
    """The cheapest cycle among 1, 2, 4, 8 ... times `base_days`, in days. Arguments broadcast.

    A cycle of T days costs order_cost / T + holding_cost * demand_per_day * T / 2 a day. Such
    cycles nest, so that orders fall on common days. Unless `base_days` or `max_days` binds, they
    cost at most 6.1% more than the best cycle of any length. A tie goes to the shorter one.

    Args:
        holding_cost: For a unit and a day.
        order_cost: For each order, whatever its size.
        max_days: No cycle is longer. An item with no demand gets the longest.

    >>> power_of_two_cycles([100, 10, 1], holding_cost=0.01, order_cost=25)
    array([ 7, 28, 56])
    """
    demand, holding, fixed, cycle, longest = broadcast(
        demand_per_day=checked("demand_per_day", demand_per_day, rule=RULES["mean"]),
        holding_cost=checked("holding_cost", holding_cost),
        order_cost=checked("order_cost", order_cost, rule=ORDER_COST),
        base_days=checked("base_days", base_days, rule=RULES["cycle_days"]),
        max_days=checked("max_days", max_days, rule=RULES["cycle_days"]),
    )
    if (longest < cycle).any():
        raise InputError("max_days is below base_days: give at least base_days.")
    for _ in range(MAX_SPAN_DAYS.bit_length()):
        # Doubling T saves order_cost / 2T and adds holding_cost * demand * T / 2.
        doubles = (holding * demand * cycle**2 < fixed) & (2 * cycle <= longest)
        cycle = np.where(doubles, 2 * cycle, cycle)
    return np.asarray(cycle, np.int64)[()]
