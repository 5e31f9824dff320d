"""Lays out a plan's minimums, order costs and price breaks for the core's buyer."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog
from pws.model.items import known_cost
from pws.model.result import Positions
from pws.model.scenario import primary_of
from pws.model.supply.calendars import supplier_rows
from pws.model.supply.terms import Prices, Suppliers
from pws.model.wording import listed
from pws.policy.planning.levels import Plan
from pws.policy.planning.stock_limit import limit_weights

NO_GROUP = -1
_NEVER = 2**31


@dataclass(frozen=True, eq=False)
class BuyingTerms:
    """The core reads these fields by name, and trusts them.

    A group's items are decided together: those of a supplier with a minimum or an order cost, or
    else one item with breaks. All money is in the shop's currency.

    Attributes:
        group, last_sale_day, unit_cost: By item.
        weight: By item, how much of a limit on stock a unit takes.
        offsets: Group g's items are `members[offsets[g]:offsets[g + 1]]`, in rising order.
        min_value, order_cost: By group.
        break_offsets: Likewise each item's rows in `break_units` and `break_price`.
        limit_price: By primary and week, as in `StockLimit`. It has no weeks without a limit.
        limit_room: Likewise: the part of its largest break that each item may add to the plan's
            stock, if all of them do so at once.
    """

    group: Integers
    last_sale_day: Integers
    unit_cost: Floats
    weight: Floats
    offsets: Integers
    members: Integers
    min_value: Floats
    order_cost: Floats
    break_offsets: Integers
    break_units: Integers
    break_price: Floats
    limit_price: Floats
    limit_room: Floats


def buying_terms(
    plan: Plan, log: IssueLog, apart: NDArray[np.bool_] | None = None
) -> BuyingTerms | None:
    """The terms, or None if every item is bought by itself at one price.

    The items marked `apart` go on no order, so they take no part in their supplier's minimum.
    """
    scenario, count = plan.scenario, plan.scenario.item_count
    suppliers, prices = scenario.suppliers or Suppliers([]), _usable_prices(scenario, log)
    suppliers = suppliers._rows(suppliers._ties)
    if not (suppliers or prices):
        return None
    group = supplier_rows(scenario.items, suppliers.supplier.tolist())
    group[group == len(suppliers)] = NO_GROUP
    minimums = _usable_minimums(scenario, suppliers, group, log)
    if apart is not None:
        group[apart] = NO_GROUP
    alone = np.unique(prices.item[group[prices.item] == NO_GROUP])
    group[alone] = len(suppliers) + np.arange(len(alone))
    members = np.argsort(group, kind="stable")[np.count_nonzero(group == NO_GROUP) :]
    none, value = np.zeros(len(alone)), scenario.unit_value
    weight, limit_price, limit_room = _limit(plan, prices)
    return BuyingTerms(
        group,
        _last_sale_days(scenario),
        # With an order cost alone, prices only share it out.
        np.ones(count) if value is None else value,
        weight,
        np.searchsorted(group[members], np.arange(len(suppliers) + len(alone) + 1)),
        members,
        np.append(minimums * suppliers.exchange_rates(suppliers.supplier), none),
        np.append(suppliers.order_cost, none),
        np.searchsorted(prices.item, np.arange(count + 1)),
        prices.min_quantity,
        prices.unit_cost * scenario.exchange_rate[prices.item],
        limit_price,
        limit_room,
    )


def purchase_prices(scenario: Scenario, item: Positions, quantity: Integers) -> Floats:
    """Each purchase's unit price in its supplier's currency; NaN if that is absent or assumed."""
    price = known_cost(scenario.items, item)
    if (prices := scenario.prices) is None:
        return price
    width = int(prices.min_quantity.max()) + 1
    wanted = item.astype(np.int64) * width + np.minimum(quantity, width - 1)
    row = np.searchsorted(prices.item * width + prices.min_quantity, wanted, "right") - 1
    return np.where((row >= 0) & (prices.item[row] == item), prices.unit_cost[row], price)


def has_order_terms(scenario: Scenario) -> bool:
    """Whether a minimum or a break can make a purchase differ from what its level asks for."""
    suppliers = scenario.suppliers
    return bool(scenario.prices or (suppliers and suppliers.min_order_value.any()))


def without_order_terms(scenario: Scenario) -> Scenario:
    """For a sample of the items, which could not meet the minimum of all of them."""
    if not has_order_terms(scenario):
        return scenario
    if suppliers := scenario.suppliers:
        none = np.zeros(len(suppliers))
        suppliers = suppliers._rows(np.arange(len(suppliers)), min_order_value=none)
    return replace(scenario, suppliers=suppliers, prices=None)


def _is_assumed(scenario: Scenario) -> NDArray[np.bool_]:
    return np.isnan(known_cost(scenario.items, np.arange(scenario.item_count)))


def _usable_prices(scenario: Scenario, log: IssueLog) -> Prices:
    if (prices := scenario.prices) is None:
        return Prices(np.empty(0, np.int64), [], [])
    unknown = _is_assumed(scenario)[prices.item]
    if len(items := np.unique(prices.item[unknown])):
        every = scenario.item_names
        log.warn(
            "price_break_unused",
            f"No price break is taken for {listed((every[i] for i in items), len(items))}, since "
            "the price below the first break is not known: give the items a unit_cost.",
        )
    return prices._rows(~unknown)


def _usable_minimums(
    scenario: Scenario, suppliers: Suppliers, group: Integers, log: IssueLog
) -> Floats:
    unknown = np.isin(np.arange(len(suppliers)), group[_is_assumed(scenario)])
    if names := suppliers.supplier[unknown & (suppliers.min_order_value > 0)].tolist():
        log.warn(
            "minimum_unused",
            f"The min_order_value of {listed(names, len(names))} is not applied, since an order's "
            "value is not known: give each of the supplier's items a unit_cost.",
        )
    return np.where(unknown, 0.0, suppliers.min_order_value)


def _last_sale_days(scenario: Scenario) -> Integers:
    end = scenario.items.end_date
    if end is None:
        return np.full(scenario.item_count, _NEVER)
    days = (end - np.datetime64(scenario.demand.start_date)).astype(np.int64)
    return np.where(np.isnat(end), _NEVER, days)


def _limit(plan: Plan, prices: Prices) -> tuple[Floats, Floats, Floats]:
    """The room is shared out in advance, so that no item's break depends on another's."""
    if (limit := plan.limit) is None:
        return np.empty(0), np.empty((0, 0)), np.empty((0, 0))
    weight = limit_weights(plan.scenario, limit.measure)
    largest = np.zeros(len(weight))
    np.maximum.at(largest, prices.item, prices.min_quantity)
    wanted = np.bincount(primary_of(plan.scenario), largest * weight, len(limit.limit))[:, None]
    unused = np.where(limit.price > 0, 0, np.maximum(limit.limit[:, None] - limit.stock, 0))
    room = np.divide(unused, wanted, out=np.ones(unused.shape), where=wanted > 0)
    return weight, np.array(limit.price, np.float64, order="C"), room
