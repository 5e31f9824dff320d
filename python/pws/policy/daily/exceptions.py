"""The exceptions about purchases, and the order in which all exceptions are listed."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pws import _core
from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.result import Positions
from pws.model.rules import DAYS_PER_YEAR
from pws.model.stock import Stock
from pws.policy.daily.decisions import KINDS, Exceptions, Purchases
from pws.policy.daily.overdue import ExpectedInbound, overall_vmr
from pws.policy.daily.wording import UNORDERED_EXCESS, day_names

_WEEK = 7

# A purchase with a smaller chance of coming is not worth chasing.
_HOPELESS = 0.05

# Nor is advice worth giving that saves less than holding one unit for so many days.
_TRIFLE_DAYS = 90

_OVERDUE = {
    "chase": "Chase it: having it now is worth about {chase:,.2f} in shortages avoided.",
    "cut": "Ask to cut it by {excess:,.0f}, which would cost about {cut:,.2f} to hold.",
    "close": "Cancel it, or give it a new date. If it came, the excess would cost about {cut:,.2f} "
    "to hold.",
    "wait": "There is enough until a new order can arrive. Ask for a new date.",
}


def overdue(
    scenario: Scenario,
    stock: Stock,
    inbound: ExpectedInbound,
    day: int,
    surplus: Integers,
    next_order: Integers,
) -> Exceptions:
    """A row for each item, warehouse and day before `day` on which something was due.

    The note advises chasing if the item would run out without it. Otherwise it advises chasing or
    cutting, whichever is worth more. The cost is that to expect if nobody acts.

    Args:
        surplus: By item, the position less the level, after today's purchase.
        next_order: By item, its first order day from today on.
    """
    lots, expected = stock.dated_inbound, inbound.stock.dated_inbound[:, 2]
    late = np.flatnonzero((lots[:, 3] < day) & (lots[:, 2] > 0))
    if not len(late):
        return Exceptions.of(scenario, (), day)
    keys, first, row = np.unique(
        lots[late][:, [0, 1, 3]], axis=0, return_index=True, return_inverse=True
    )
    item, warehouse, due = keys.T
    units, counted = (
        np.bincount(row.ravel(), of[late], len(keys)) for of in (lots[:, 2], expected)
    )
    chance = inbound.chance[late[first]]

    next_arrival = _core.timeline.arrival_days(scenario, np.arange(len(surplus)), next_order)
    days = np.maximum(next_arrival - day, 1)
    without = _stock_by(inbound.stock, day + days)[item] - counted
    demand = _demand_over(scenario, item, day, days[item])
    chase = _shortage_cost(scenario, item, demand, days[item], without)
    chase -= _shortage_cost(scenario, item, demand, days[item], without + units)
    # An item's surplus is cut from its oldest purchases first. A transfer adds none.
    bought = counted * (warehouse == 0)
    before = np.cumsum(bought) - bought
    before -= before[np.searchsorted(item, item)]
    above = surplus[item] - np.clip(surplus[item], 0, before) + units - counted
    excess = np.clip(above, 0, units) * (warehouse == 0)
    # Units above the level are sold last, so each waits for those before it.
    rate = np.maximum(
        _demand_to_come(scenario, item, day) / max(scenario.day_count - day, DAYS_PER_YEAR), 1e-9
    )
    waits = np.minimum((above - excess / 2) / rate, DAYS_PER_YEAR)
    cut = scenario.items.holding_cost[item] * excess * waits

    worth = np.maximum((1 - chance) * chase, chance * cut)
    trifling = np.maximum(chase, cut) < scenario.items.holding_cost[item] * _TRIFLE_DAYS
    advice = np.select(
        [chance < _HOPELESS, without + 0.5 < demand, trifling, chase >= cut],
        ["close", "chase", "wait", "chase"],
        "cut",
    )
    orders = _order_numbers(stock, day)
    notes = [
        orders.get(tuple(keys[k]), "")
        + f"{units[k]:,.0f} on order, due since {when}"
        + (f", count as {counted[k]:,.0f}" if counted[k] < units[k] else "")
        + f": the chance that they still come is {chance[k]:.0%}. "
        + _OVERDUE[advice[k]].format(chase=chase[k], cut=cut[k], excess=excess[k])
        for k, when in enumerate(day_names(scenario, due))
    ]
    needed = np.clip(counted - surplus[item], 0, counted).astype(np.float64)
    return _rows(scenario, "overdue", notes, item, warehouse, due, needed, worth)


def _order_numbers(stock: Stock, day: int) -> dict[tuple[int, ...], str]:
    """The start of a note, by item, warehouse and due day, where the stock names the orders."""
    if stock.account is None or not (lines := stock.account.purchases):
        return {}
    numbers: dict[tuple[int, ...], set[str]] = {}
    for row in np.flatnonzero((lines["day"] < day) & (lines["units"] > 0)):
        if number := lines["order"][row]:
            key = tuple(int(lines[name][row]) for name in ("item", "warehouse", "day"))
            numbers.setdefault(key, set()).add(number)
    return {key: f"{', '.join(sorted(named))}: " for key, named in numbers.items()}


def _stock_by(stock: Stock, day: Integers) -> Integers:
    """Each item's position, without what is due in or out from its `day` on."""
    position = stock.position
    for lots, sign in ((stock.dated_inbound, -1), (stock.dated_owed, 1)):
        later = lots[lots[:, 3] >= day[lots[:, 0]]]
        np.add.at(position, later[:, 0], sign * later[:, 2])
    return position


def _demand_over(scenario: Scenario, item: Integers, day: int, days: Integers) -> Floats:
    ahead = scenario.demand.mean[item, day : day + int(days.max())]
    return np.asarray((ahead * (np.arange(ahead.shape[1]) < days[:, None])).sum(1, np.float64))


def _shortage_cost(
    scenario: Scenario, item: Integers, demand: Floats, days: Integers, units: Floats
) -> Floats:
    """Roughly what it costs if these units must meet the demand of so many days."""
    short = _core.demand.loss(units, demand[:, None], overall_vmr(scenario, item)[:, None])
    days_short = np.clip(short / np.maximum(demand, 1e-9) * days / 2, 1, days)
    late = short * days_short * np.nan_to_num(scenario.items.backorder_cost[item])
    if (lost := scenario.items.lost_sale_cost) is None:
        return np.asarray(late)
    return np.where(np.isnan(lost[item]), late, short * lost[item])


def undated(scenario: Scenario, stock: Stock, day: int, level: Integers) -> Exceptions:
    """A row for each item that is sold out, while undated purchases alone fill its level.

    That is how an item starves when lost orders stay in an undated total.
    """
    on_order = stock.inbound[:, 0]
    item = np.flatnonzero((stock.on_hand.sum(axis=1) <= 0) & (level > 0) & (on_order >= level))
    notes = [
        f"It is sold out, and {units:,} on order with no date keep more from being bought. "
        "Check that they are still coming, and give their due dates."
        for units in on_order[item]
    ]
    return _rows(scenario, "undated", notes, item, 0, day, on_order[item], 0)


def unsellable(purchases: Purchases, day: int, position: Integers, own: Integers) -> Exceptions:
    """A row for each purchase that a minimum, a case or a floor takes past all that will sell.

    Args:
        position: By item, with all that is on order and owed, before the purchase.
        own: By item, the level that pws chose. Safety stock is bought on purpose.
    """
    scenario, item = purchases.scenario, purchases.item
    wanted = np.maximum(_demand_to_come(scenario, item, day), own[item])
    units = np.minimum(np.floor(position[item] + purchases.quantity - wanted), purchases.quantity)
    # A lot that only replaces a late delivery is that delivery's excess, not this purchase's.
    rows = (units > 0) & (purchases.position + purchases.quantity > wanted)
    item, units = item[rows], units[rows]
    notes = [
        f"The forecast cannot sell {unsold:,.0f} of the {bought:,} bought today within a year. "
        "Ask for a smaller lot, or do not buy."
        for unsold, bought in zip(units, purchases.quantity[rows], strict=True)
    ]
    cost = units * scenario.items.holding_cost[item] * DAYS_PER_YEAR
    return _rows(scenario, "unsellable", notes, item, 0, day, units, cost)


def _rows(
    scenario: Scenario, kind: ArrayLike, notes: list[str], item: Positions, *columns: ArrayLike
) -> Exceptions:
    """The `columns` are the warehouse, the day, the units and the cost. Any may be one value."""
    item, kinds, warehouse, day, units, cost = np.broadcast_arrays(item, kind, *columns)
    item, warehouse, day = (values.astype(np.int32) for values in (item, warehouse, day))
    figures = units.astype(np.float64), cost.astype(np.float64)
    texts, no_issues = np.array(notes, object), np.full(len(item), None)
    return Exceptions(scenario, item, kinds, warehouse, day, *figures, texts, no_issues)


def _demand_to_come(scenario: Scenario, item: Positions, day: int) -> Floats:
    """To the forecast's end. A shorter one is made up to a year at the rate of its last week."""
    mean, last = scenario.demand.mean, scenario.day_count - 1
    beyond = np.full(len(item), max(day + DAYS_PER_YEAR - scenario.day_count, 0), np.float64)
    if (end_date := scenario.items.end_date) is not None:
        on_sale = (end_date[item] - np.datetime64(scenario.demand.start_date)) / np.timedelta64(
            1, "D"
        )
        beyond = np.fmin(beyond, np.maximum(on_sale - last, 0))
    within = mean[:, day:].sum(axis=1, dtype=np.float64)[item]
    return np.asarray(within + beyond * mean[item, -_WEEK:].mean(axis=1))


def core_alerts(
    scenario: Scenario, alerts: dict[str, Any], stock: Stock, position: Integers
) -> Exceptions:
    """The core's alerts, but for what a `max_level` of 0 asks for: to sell off, and run out."""
    item, kind = alerts["item"], np.array(KINDS)[alerts["kind"]]
    columns = (alerts[name] for name in ("warehouse", "day", "units", "cost"))
    notes, unordered = [""] * len(item), (kind == "excess") & (stock.on_order[item] == 0)
    for row in np.flatnonzero(unordered):
        notes[row] = UNORDERED_EXCESS.format(alerts["units"][row])
    found = _rows(scenario, kind, notes, item, *columns)
    if (most := scenario.items.max_level) is None:
        return found
    meant = (kind == "run_out") & (position[item] >= 0) | unordered
    return found._rows(~(meant & (most[item] == 0)))


def worst_first(found: Exceptions, *more: Exceptions) -> Exceptions:
    """All the rows in one table. Those with no price that call for action stand first."""
    rows = reduce(Exceptions._followed_by, more, found)
    return rows._rows(np.lexsort((-rows.cost, rows.kind != "undated", rows.kind != "unplanned")))
