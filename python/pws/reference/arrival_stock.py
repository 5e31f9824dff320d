"""A purchase under lost sales, from the distribution of each morning's stock until it comes."""

import math
from collections.abc import Sequence

import numpy as np

from pws.model.checks import Floats
from pws.reference.demand import Term, probabilities
from pws.reference.item import Item
from pws.reference.shortage import cycle_balance

_LEAST_RISK = 1e-6


def lowered_level(
    item: Item, cycle: int, level: int, position: int, due: Sequence[tuple[int, int]], lot: int
) -> int:
    """What the order day buys up to. `due` has each open purchase's promised day and units."""
    today = item.order_days[cycle]
    on_hand = position - sum(units for _, units in due)
    arriving = np.zeros(item.lead_days, np.int64)
    for promised, units in due:
        if (wait := promised - today if promised >= today else 1) < item.lead_days:
            arriving[wait] += units
    counted = max(on_hand + int(arriving.sum()), 0)
    if counted >= level:
        return level
    *before, covered = _demand(item, cycle, level)
    # P(the cycle's demand > k), averaged over the units of the least purchase.
    tails = 1 - np.cumsum(np.pad(probabilities(*covered), (0, level + lot)))
    needed = np.convolve(tails, np.full(lot, 1 / lot), "valid")

    def risk(stock: Floats, bought: int) -> float:
        return float(stock @ needed[bought : bought + len(stock)])

    low, high = (risk(_at_arrival(n, 0 * arriving, before), 0) for n in (level, level - 1))
    if low <= _LEAST_RISK:  # The level is so high for the regions' sake.
        return level
    own = cycle_balance(item, cycle).risk
    allowed = own if low <= own < high else math.sqrt(low * high)
    stock, most = _at_arrival(on_hand, arriving, before), level - counted
    bought = next((units for units in range(most) if risk(stock, units) <= allowed), most)
    return level - int(item.lost_share * (most - bought) + 0.5)


def _at_arrival(on_hand: int, arriving: Sequence[int] | np.ndarray, days: list[Term]) -> Floats:
    """P(0 on hand), P(1 on hand) and so on, after each day's delivery and then its demand."""
    owed, stock = max(-on_hand, 0), np.append(np.zeros(max(on_hand, 0)), 1)
    for units, demand in zip(arriving, days, strict=True):
        stock = np.append(np.zeros(max(units - owed, 0)), stock)
        owed = max(owed - units, 0)
        left = np.convolve(stock[::-1], probabilities(*demand))[: len(stock) - 1][::-1]
        stock = np.append(1 - left.sum(), left)
    return stock


def _demand(item: Item, cycle: int, level: int) -> list[Term]:
    """What draws on the system's stock on each day before the arrival, and then over the cycle."""
    today, following = item.order_days[cycle : cycle + 2]
    days = slice(today, following + item.lead_days)
    short, long = item.short_mean[days], item.long_mean[days]
    variance = short * item.short_vmr[days] + long * item.long_vmr[days]
    daily = np.array([(short + long).sum(axis=1), variance.sum(axis=1)])

    # A region must hold a unit before it is ordered, and an order that waits takes its unit later.
    waits = np.array([item.waits(r) for r in item.regions])
    needs_stock = np.greater_equal(item.express_cost, item.lost_sale_cost)
    held = np.array([item.exposure(r) for r in item.regions]) * needs_stock
    early = short.sum(axis=0) @ (held - waits[:, 0]) - long.sum(axis=0) @ waits[:, 1]
    ahead = early / max(daily[0].sum(), 1e-300)
    drawn = np.maximum.accumulate(np.pad(daily.cumsum(axis=1) + ahead * daily, ((0, 0), (1, 0))), 1)

    # A level that is not meant to last the cycle is judged on the day that it should run out.
    lead = item.lead_days
    end = min(max(int(np.searchsorted(drawn[0], level)), lead + 1), drawn.shape[1] - 1)
    means, variances = np.diff(drawn[:, [*range(lead + 1), end]])
    return [(m, max(v / m, 1) if m > 0 else 1) for m, v in zip(means, variances, strict=True)]
