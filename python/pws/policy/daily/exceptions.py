"""The exceptions about purchases, and the order in which all exceptions are listed."""

from functools import reduce

import numpy as np

from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.result import Positions
from pws.model.rules import DAYS_PER_YEAR
from pws.model.stock import Stock
from pws.policy.daily.decisions import Exceptions, Purchases
from pws.policy.daily.wording import day_names

_WEEK = 7


def overdue(scenario: Scenario, stock: Stock, day: int, surplus: Integers) -> Exceptions:
    """A row for each item and warehouse that awaits something due before `day`.

    Args:
        surplus: By item, the position less the level, after today's purchase.
    """
    lots = stock.dated_inbound
    lots = lots[(lots[:, 3] < day) & (lots[:, 2] > 0)]
    places, place = np.unique(lots[:, :2], axis=0, return_inverse=True)
    item, warehouse = places.T
    units, since = np.zeros(len(places), np.int64), np.full(len(places), day)
    np.add.at(units, place.ravel(), lots[:, 2])
    np.minimum.at(since, place.ravel(), lots[:, 3])
    needed = np.clip(units - surplus[item], 0, units).astype(np.float64)
    notes = [
        f"{whole:,} on order, due since {when}, still count as coming. "
        + (
            f"If they never come, {more:,.0f} more are needed. Chase them, or correct the date."
            if more
            else "There is enough without them. Cancel them, or correct the date."
        )
        for whole, when, more in zip(units, day_names(scenario, since), needed, strict=True)
    ]
    return _rows(scenario, "overdue", notes, item, warehouse, since, needed, np.zeros(len(item)))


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
    primary, today = np.zeros_like(item), np.full_like(item, day)
    return _rows(scenario, "unsellable", notes, item, primary, today, units, cost)


def _rows(
    scenario: Scenario,
    kind: str,
    notes: list[str],
    item: Positions,
    warehouse: Positions,
    day: Positions,
    units: Floats,
    cost: Floats,
) -> Exceptions:
    """Exceptions of one kind, with a note for each."""
    texts, no_issues = np.array(notes, object), np.full(len(item), None)
    item, warehouse, day = (values.astype(np.int32) for values in (item, warehouse, day))
    return Exceptions(
        scenario, item, np.full(len(item), kind), warehouse, day, units, cost, texts, no_issues
    )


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


def unintended(found: Exceptions, stock: Stock, position: Integers) -> Exceptions:
    """Without what a `max_level` of 0 asks for: that the stock is sold off, and then runs out."""
    most = found.scenario.items.max_level
    if most is None:
        return found
    item = found.item
    meant = (found.kind == "run_out") & (position[item] >= 0)
    meant |= (found.kind == "excess") & (stock.on_order[item] == 0)
    return found._rows(~(meant & (most[item] == 0)))


def worst_first(found: Exceptions, *more: Exceptions) -> Exceptions:
    """All the rows in one table. Those with no price that call for action stand first."""
    rows = reduce(Exceptions._followed_by, more, found)
    pressing = (rows.kind == "overdue") & (rows.units > 0)
    return rows._rows(np.lexsort((-rows.cost, ~pressing, rows.kind != "unplanned")))
