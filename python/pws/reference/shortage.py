"""What a lost sale and an express shipment are worth to the planner.

docs/empty-shelves-method.md derives each formula.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from pws.reference.item import Item

_ALL_EMPTY, _POOL_REACH, _OUT_OF_REACH = 0.5, 2, 0.2
_CARRY, _CARRY_RISK_POWER, _ROUNDS = 0.45, 0.07, 3


class Balance(NamedTuple):
    """The backorder cost that gives the same level, and the chance that the cycle ends short."""

    backorder_cost: float
    risk: float


def priced(item: "Item") -> "Item":
    """The item with the backorder cost that stands for a lost sale, and its regions' worth."""
    if item.loses_sales:
        days = max((item.order_days[-1] - item.order_days[0]) / max(len(item.order_days) - 1, 1), 1)
        rate = (item.short_mean + item.long_mean).sum(axis=1).mean()
        usual = _balance(item, days, rate * days, rate * item.lead_days)
        item = replace(item, backorder_cost=usual.backorder_cost)
    return replace(item, worth=[_worth(item, r, item.express_cost[r]) for r in item.regions])


def cycle_balance(item: "Item", cycle: int) -> Balance:
    """For an item that loses sales."""
    ordered, following = item.order_days[cycle : cycle + 2]
    daily = (item.short_mean + item.long_mean).sum(axis=1)
    arrival, end = ordered + item.lead_days, following + item.lead_days
    found = _balance(item, end - arrival, daily[arrival:end].sum(), daily[ordered:arrival].sum())
    # No unit pays better than the first, which is held until a day with an order.
    idle = math.exp(-daily[arrival:end].mean() / _lump(_usual_vmr(item)))
    if not item.late_cost and (1 - idle) * item.lost_sale_cost <= idle * item.holding_cost:
        return Balance(0.01 * item.holding_cost, found.risk)
    return found


def shortage_cost(item: "Item", unit_days: float, units: float) -> float:
    """Of a shortage of so many `units`, which last for `unit_days` where orders wait."""
    lost = item.lost_share * item.lost_sale_cost * units if item.loses_sales else 0
    return lost + (1 - item.lost_share) * item.late_cost * unit_days


def pooled_worth(item: "Item", region: int) -> float:
    """The region's worth, where another may cross-ship unless all the shelves are empty."""
    others = sum(item.exposure(r) > 0 for r in item.regions if r != region)
    if not others or item.cross_ship_cost[region] >= item.express_cost[region]:
        return item.worth[region]
    crossed = _worth(item, region, item.cross_ship_cost[region])
    return crossed + (item.worth[region] - crossed) * _ALL_EMPTY / math.sqrt(others)


def pool_reach(item: "Item") -> float:
    """How many times over a regional unit earns its worth, while the regions hold very little."""
    stocked = [r for r in item.regions if item.exposure(r)]
    takers = sum(1 - pooled_worth(item, r) / item.worth[r] for r in stocked if item.worth[r])
    if not takers:
        return 1
    rate = (item.short_mean + item.long_mean).sum(axis=1).mean()
    units = rate * sum(item.first_short_share[r] * item.exposure(r) for r in stocked)
    return float(1 + _POOL_REACH * takers / (1 + units / _lump(_usual_vmr(item))) ** 2)


def stranding_harm(item: "Item") -> float:
    """What cross-shipping leaves of the price of sending a unit."""
    if np.isinf(item.cross_ship_cost).all():
        return 1
    harms = (
        max(_worth(item, r, item.cross_ship_cost[r]), item.worth[r] * (item.transit_days[r] > 0))
        / _worth(item, r, np.inf)
        for r in item.regions
    )
    rest = max(
        min(_worth(item, r, item.cross_ship_cost[r]) / _worth(item, r, np.inf), 1)
        if item.transit_days[r]
        else 1
        for r in item.regions
    )
    return max(harms) * (_OUT_OF_REACH + (1 - _OUT_OF_REACH) * rest) / pool_reach(item)


def _balance(item: "Item", days: float, cycle_mean: float, lead_mean: float) -> Balance:
    h, lost, total = item.holding_cost, item.lost_share, cycle_mean + lead_mean + 1e-12
    vmr = _usual_vmr(item)
    risk = h * days / (item.lost_sale_cost + h * days)
    for _ in range(_ROUNDS):
        risk = min(max(risk, 1e-9), 0.99)
        steepness = math.hypot(math.sqrt(total / vmr) * risk / _shortfall(risk), 2) - 1
        short_days = 1.0
        if days > 1 and cycle_mean > 1e-9 * total:
            whole, last = (1 - (1 - cycle_mean / n / total) ** (steepness + 1) for n in (1, days))
            short_days = whole / last
        if lost == 1:
            short_days = max(short_days, days - item.lost_sale_cost / h)
        power = _CARRY * risk**_CARRY_RISK_POWER * math.sqrt(1 - risk)
        any_order = 1 - math.exp(-lead_mean / _lump(vmr))
        dearer = 1 + lost * any_order * ((1 + item.lead_days / days) ** power - 1)
        b = (lost * item.lost_sale_cost / short_days + (1 - lost) * item.late_cost) / dearer
        risk = min(h * days / ((b + h) * short_days), 1)
    b *= 1 - lost * math.exp(-cycle_mean / _lump(vmr)) * (lead_mean / total) ** steepness
    return Balance(min(max(b, 0.01 * h), 1e6 * h), risk)


def _worth(item: "Item", region: int, price: float) -> float:
    """What a miss costs a day, over b + h0, if it may be served at this price."""
    exposure = item.exposure(region)
    miss_days, short = 1.0, item.short_mean[:, region]
    if exposure > 1:
        vmr = (short @ item.short_vmr[:, region]) / short.sum() if short.any() else 1
        orders = short.mean() * exposure / _lump(vmr)
        miss_days = 1 / (1 - (1 - 1 / exposure) ** (1 + 2 * math.sqrt(orders)))
    most = item.backorder_cost + item.holding_cost
    if item.loses_sales:
        saved = item.lost_sale_cost / miss_days + item.holding_cost
        return (min(price / miss_days, saved) if price < item.lost_sale_cost else saved) / most
    longest_wait = max(item.transit_days[region] + item.dispatch_lag_days[region], 1)
    return min(price / miss_days / most, 1) if price < item.backorder_cost * longest_wait else 1


def _usual_vmr(item: "Item") -> float:
    variance = item.short_mean * item.short_vmr + item.long_mean * item.long_vmr
    units = (item.short_mean + item.long_mean).sum()
    return float(variance.sum() / units) if units else 1


def _lump(vmr: float) -> float:
    return (1 + 4 * math.sqrt(vmr) + vmr) / 6


def _shortfall(chance: float) -> float:
    """E(Z - z)+ where P(Z > z) is this chance, with z by Abramowitz and Stegun's 26.2.23."""
    t = math.sqrt(-2 * math.log(min(chance, 1 - chance)))
    above, below = (0.010328, 0.802853, 2.515517), (0.001308, 0.189269, 1.432788, 1)
    z = float(t - np.polyval(above, t) / np.polyval(below, t)) * (1 if chance < 0.5 else -1)
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * chance
