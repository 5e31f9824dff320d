"""Goods on order count by their chance of still coming. docs/daily.md gives the formulas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.scenario import primary_of
from pws.model.stock import Stock
from pws.policy.daily.levels import DailyLevels
from pws.policy.planning.overrule import within_bounds
from pws.policy.planning.shortage import loses_sales


@dataclass(frozen=True)
class OverdueParams:
    """What is assumed of a supplier. These were chosen, and bench/overdue.py tries them.

    Attributes:
        usual_share: The share of purchases that never come, where nothing else is known. Levels
            and purchases that are not yet due make no allowance for a share as small as this.
        lateness: The days by which a late purchase is typically late, over its lead time.
        least_lateness: The least that this is taken to be, however small the `lead_days_sd`.
        short_lead_days: A shorter lead time counts as this long, or as one cycle if that is less.
        prior_orders: How many of an item's own orders weigh as much as what was known before.
        most_share: The highest share that the open purchases themselves are taken to show.
    """

    usual_share: float = 0.03
    lateness: float = 0.2
    least_lateness: float = 0.15
    short_lead_days: int = 7
    prior_orders: float = 6
    most_share: float = 0.5


@dataclass(frozen=True, eq=False)
class ExpectedInbound:
    """What is on order, as today's decisions count it.

    Attributes:
        stock: With each inbound quantity cut to its expected units.
        chance: For each row of `dated_inbound`, the chance that it comes.
        share: By item, the share of purchased units that is not expected to come.
    """

    stock: Stock
    chance: Floats
    share: Floats


def expect_inbound(
    scenario: Scenario, stock: Stock, day: int, levels: DailyLevels, params: OverdueParams
) -> ExpectedInbound:
    """Weighs each purchase and transfer by its lateness, and by what its supplier loses.

    A share q never comes. Of the others, 1 / (1 + (t / s)^3) are more than t days late. By Bayes'
    rule, one that is t days late comes with the chance (1 - q) / (1 + q (t / s)^3).
    """
    cycle_days, undated = levels.days, _believed_total(scenario, stock, levels)
    stated = scenario.items.undelivered_share
    prior = np.fmax(np.zeros(scenario.item_count) if stated is None else stated, params.usual_share)
    item, warehouse, units, due = stock.dated_inbound.T
    bought, days_late = warehouse == 0, np.maximum(day - due, 0)
    lateness = (days_late / _typical_lateness(scenario, item, warehouse, cycle_days, params)) ** 3

    late = bought & (days_late > 0) & (units > 0)
    failing, share = _learn_shares(
        prior, item[late], days_late[late], lateness[late], cycle_days, params
    )
    share = np.maximum(share - params.usual_share, 0) / (1 - params.usual_share)
    never = np.where(bought, failing[item], params.usual_share)
    chance = np.where(bought, 1 - share[item], 1) / (1 + never * lateness)
    if (chance == 1).all() and not share.any() and (undated == stock.inbound[:, 0]).all():
        return ExpectedInbound(stock, chance, share)

    inbound, lots = stock.inbound.copy(), stock.dated_inbound.copy()
    inbound[:, 0] = np.rint(undated * (1 - share))
    lots[:, 2] = np.rint(units * chance)
    expected = Stock(
        stock.on_hand, inbound, stock.owed, dated_inbound=lots, dated_owed=stock.dated_owed
    )
    return ExpectedInbound(expected, chance, share)


def _believed_total(scenario: Scenario, stock: Stock, levels: DailyLevels) -> Integers:
    """By item, the part of its undated purchases that counts.

    Orders that never come pile up in such a total. Where sales are lost, no backlog then lowers the
    position, and the item would starve. So while it is sold out, the total counts for no more than
    the usual pipeline: the lead time's demand and a lot.
    """
    items, total = scenario.items, stock.inbound[:, 0]
    sold_out = loses_sales(scenario) & (stock.on_hand.sum(axis=1) <= 0)
    if not sold_out.any():
        return total
    lots = [units for units in (items.case_pack, items.min_order) if units is not None]
    usual = levels.demand * items.lead_days / (items.lead_days + levels.days) + sum(lots)
    explained = np.maximum(usual, levels.level - levels.demand + usual)
    return np.where(sold_out & (total > explained), np.ceil(usual).astype(np.int64), total)


def _typical_lateness(
    scenario: Scenario,
    item: Integers,
    warehouse: Integers,
    cycle_days: Integers,
    params: OverdueParams,
) -> Floats:
    """For each lot, the days within which half of the late ones come."""
    items, shortest = scenario.items, params.short_lead_days
    lead = np.maximum(items.lead_days[item], np.minimum(cycle_days[item], shortest))
    spread = np.zeros(len(item)) if items.lead_days_sd is None else items.lead_days_sd[item]
    of_purchase = np.where(
        spread > 0, np.maximum(spread, params.least_lateness * lead), params.lateness * lead
    )
    transit = scenario.network.transit_days[primary_of(scenario, item), warehouse - 1]
    return np.where(warehouse == 0, of_purchase, params.lateness * np.maximum(transit, shortest))


def _learn_shares(
    prior: Floats,
    item: Integers,
    days_late: Integers,
    lateness: Floats,
    cycle_days: Integers,
    params: OverdueParams,
) -> tuple[Floats, Floats]:
    """By item, two shares of its orders since the oldest overdue one: failing, and lost.

    The first counts every overdue order by its chance of being lost. The second counts no more of
    them than were delivered meanwhile: if all are held up, larger orders would not help. The oldest
    is no evidence for either, since it was picked for being overdue.
    """
    (item, days_late), first = np.unique([item, days_late], axis=1, return_index=True)
    since = np.zeros(len(prior))
    np.maximum.at(since, item, days_late)
    later = days_late < since[item]
    item, lateness = item[later], lateness[first[later]]
    waiting = np.bincount(item, minlength=len(prior))
    orders = np.maximum(np.ceil(since / cycle_days) - 1, waiting)

    def posterior(lost: NDArray[np.number]) -> Floats:
        seen = (lost + params.prior_orders * prior) / (orders + params.prior_orders)
        return np.asarray(np.maximum(np.minimum(seen, params.most_share), prior))

    failing = prior
    for _ in range(3):
        lost = np.bincount(item, 1 - 1 / (1 + failing[item] * lateness), len(prior))
        failing = posterior(lost)
    return failing, posterior(np.minimum(lost, orders - waiting))


def allowance_for_losses(scenario: Scenario, levels: DailyLevels, share: Floats) -> Integers:
    """By item, what is added to its level because a `share` of its purchases will not come.

    A delivery must last until the next one that does come, and the orders before it may fail too.
    That adds to the mean and the variance of what the level must cover. The level keeps its safety
    factor, which is measured on the demand up to a random day of the cycle.
    """
    added = np.zeros(scenario.item_count, np.int64)
    if not len(item := np.flatnonzero(share)):
        return added
    q, demand, days = share[item], levels.demand[item], levels.days[item]
    lead = scenario.items.lead_days[item]
    rate = demand / (lead + days)
    mean = demand - rate * (days - 1) / 2
    variance = mean * overall_vmr(scenario, item) + rate**2 * (days**2 - 1) / 12
    if (spread := scenario.items.lead_days_sd) is not None:
        variance += (rate * spread[item]) ** 2
    factor = np.clip((levels.own[item] - mean) / np.sqrt(variance + 1e-9), 0, 3)
    more = rate**2 * days * q / (1 - q) * (lead + days / (1 - q))
    units = rate * days * q / (1 - q) + factor * (np.sqrt(variance + more) - np.sqrt(variance))
    raised = within_bounds(scenario.items, item, levels.own[item] + np.rint(units).astype(np.int64))
    added[item] = raised - levels.level[item]
    return added


def overall_vmr(scenario: Scenario, item: Integers) -> Floats:
    """These items' variance-to-mean ratio over all days, regions and classes, roughly."""

    def mean_of(values: NDArray[np.floating]) -> Floats:
        values = np.atleast_1d(values)
        means = values.mean(axis=tuple(range(1, values.ndim)), dtype=np.float64)
        return np.asarray(means[item % len(means)])

    demand = scenario.demand
    short, long_vmr = mean_of(demand.short_share), demand.long_vmr
    ratios = mean_of(demand.vmr), mean_of(demand.vmr if long_vmr is None else long_vmr)
    return np.maximum(short * ratios[0] + (1 - short) * ratios[1], 1)
