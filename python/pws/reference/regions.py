"""One day's regional costs: G (equations 9 and 10), the targets, and the best split."""

import numpy as np

from pws.model.checks import Floats, Integers
from pws.reference.demand import total
from pws.reference.item import Item
from pws.reference.shortage import pool_reach, pooled_worth


def target(item: Item, day: int, region: int) -> int:
    """The least z with P(A <= z) >= min((b + h0) / (b + h_i), cap).

    Where the region's stock has another worth than one, what it saves is scaled by that. So is
    the cap's chance of a miss, if the worth is less, and again for cross-shipping.
    """
    worth, reach = item.worth[region], pool_reach(item)
    premium = (item.regional_holding_cost[region] - item.holding_cost) / reach
    if (pooled := min(pooled_worth(item, region) * reach, 1)) <= 1 - item.target_cap:
        return 0
    saved = worth * (item.backorder_cost + item.holding_cost)
    share = min(saved / (saved + premium), 1 - (1 - item.target_cap) / pooled)
    cumulative = np.cumsum(total(item.exposed(day, region)))
    return int(np.argmax(cumulative >= share - 1e-14))


def floor(item: Item, day: int, region: int) -> int:
    """The least z at which the last day of the exposure misses no more than a floor allows.

    The share of days on which the system runs short comes off that, up to half of it.
    """
    late, exposed = 1 - item.min_short_fill_rate[region], item.exposed(day, region)
    missed = item.lost_sale_cost if item.loses_sales else item.backorder_cost
    if late == 1 or not exposed or exposed[-1][0] == 0 or item.express_cost[region] < missed:
        return 0
    late -= min(item.holding_cost / (item.backorder_cost + item.holding_cost), late / 2)
    whole, earlier = total(exposed), total(exposed[:-1])

    def excess(chances: Floats, position: int) -> float:
        return float(np.maximum(np.arange(len(chances)) - position, 0) @ chances)

    misses = (excess(whole, z) - excess(earlier, z) for z in range(len(whole) + 1))
    return next(z for z, units in enumerate(misses) if units <= late * exposed[-1][0])


def restocked_to(item: Item, day: int, region: int) -> int:
    """The target that allocation uses: the cheapest one, or the floor if that is higher."""
    return max(target(item, day, region), floor(item, day, region))


def regional_cost(item: Item, day: int, region: int, positions: Integers) -> Floats:
    """G(z) = -h0 z + h_i E(z - A)+ + b E(A - z)+."""
    chances = total(item.exposed(day, region))
    net = positions[:, None] - np.arange(len(chances))
    charge = np.where(net > 0, item.regional_holding_cost[region], -item.backorder_cost) * net
    return np.asarray(charge @ chances - item.holding_cost * positions)


def day_cost(item: Item, day: int, stocks: Integers) -> Floats:
    """H(w) = h0 w + the least sum of G over positions z_i <= z*_i that sum to at most w.

    The minimum is found by trying every split, region by region.
    """
    # Below zero every G has the same slope, so one region alone need ever go there.
    lowest = min(int(stocks.min()), 0)
    best = regional_cost(item, day, 0, np.arange(lowest, target(item, day, 0) + 1))
    for region in item.regions[1:]:
        costs = regional_cost(item, day, region, np.arange(target(item, day, region) + 1))
        joined = np.full(len(best) + len(costs) - 1, np.inf)
        for position, cost in enumerate(costs):
            totals = joined[position : position + len(best)]
            np.minimum(totals, best + cost, out=totals)
        best = joined
    at_most = np.minimum.accumulate(best)
    regional = at_most[np.minimum(stocks - lowest, len(best) - 1)]
    return np.asarray(item.holding_cost * stocks + regional)
