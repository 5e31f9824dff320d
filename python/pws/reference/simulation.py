"""The day of docs/model.md, step by step and order by order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pws.model.checks import Floats, Integers
from pws.reference.allocation import allocate, fair_share, imbalanced
from pws.reference.item import Item


@dataclass(frozen=True)
class Terms:
    """How an item is bought and shipped. `lead_days` gives an order day's own lead time."""

    case_pack: int = 1
    min_order: int = 0
    transfer_pack: int = 1
    lead_days: Mapping[int, int] = field(default_factory=dict)


@dataclass
class Order:
    """What is left to ship of a region's orders of one class (0 short, 1 long) on one day."""

    placed: float
    kind: int
    leaves: int
    due: int
    units: int


@dataclass
class History:
    """Lists run over the primary's days. The rest are sums over the covered days."""

    due: Floats
    on_time: Floats
    holding_cost: float = 0
    backorder_cost: float = 0
    purchased: list[int] = field(default_factory=list)
    sent: list[list[int]] = field(default_factory=list)
    net_stock: list[list[int]] = field(default_factory=list)
    stockout: list[bool] = field(default_factory=list)
    imbalanced: list[bool] = field(default_factory=list)


@dataclass
class _Region:
    on_hand: int
    inbound: dict[int, int] = field(default_factory=dict)
    orders: list[Order] = field(default_factory=list)
    shipped: list[tuple[float, int]] = field(default_factory=list)
    """The day on which an order was placed, and units of it that have gone to the customer."""

    def position(self, day: float) -> int:
        owed = sum(order.units for order in self.orders if order.leaves <= day)
        return self.on_hand + sum(self.inbound.values()) - owed

    def seen_position(self, day: int, before: float) -> int:
        """As the transfers see it: knowing only the orders placed before day `before`."""
        unseen = sum(units for placed, units in self.shipped if placed >= before)
        seen = (order for order in self.orders if order.placed < before)
        owed = sum(order.units for order in seen if order.leaves <= day)
        return self.on_hand + sum(self.inbound.values()) + unseen - owed

    def late(self, day: int) -> int:
        return sum(order.units for order in self.orders if order.due <= day)

    def ship(self, day: int) -> tuple[list[int], list[int]]:
        """The units of each class due today, and those of them that were shipped."""
        self.on_hand += self.inbound.pop(day, 0)
        due, on_time = [0, 0], [0, 0]
        for order in sorted(self.orders, key=lambda o: (o.due, o.placed, o.kind)):
            shipped = min(order.units, self.on_hand) if order.due <= day else 0
            if order.due == day:
                due[order.kind] += order.units
                on_time[order.kind] += shipped
            if shipped:
                self.shipped.append((order.placed, shipped))
            order.units -= shipped
            self.on_hand -= shipped
        self.orders = [order for order in self.orders if order.units]
        return due, on_time


def simulate(
    item: Item,
    levels: Sequence[int],
    demand: Integers,
    net_stock: Sequence[int],
    allocation: str = "myopic",
    terms: Terms | None = None,
) -> History:
    """Meets `demand`, (days, regions, 2), from this stock at the primary and in each region."""
    terms = terms or Terms()
    primary = net_stock[0]
    regions = [
        _Region(max(n, 0), {}, [Order(-np.inf, 0, -1, -1, max(-n, 0))]) for n in net_stock[1:]
    ]
    purchases: list[tuple[int, int, int]] = []  # The day it arrives, its units, and its promise.
    first, end = (item.order_days[k] + item.lead_days for k in (0, -1))
    lot, cycles = _rounded(1, terms), slice(item.order_days[0], item.order_days[-1])
    cycle_mean = (item.short_mean + item.long_mean)[cycles].sum() / (len(item.order_days) - 1)
    long_lots = lot > max(cycle_mean + 1e-4, 1)
    level_on = dict(zip(item.order_days, levels, strict=False))
    history = History(np.zeros((len(regions), 2)), np.zeros((len(regions), 2)))

    for day in range(end + max(item.transit_days)):
        # 1. Order.
        position = primary + sum(units for _, units, _ in purchases)
        position += sum(region.position(np.inf) for region in regions)
        bought = _rounded(level_on[day] - position, terms) if day in level_on else 0
        if bought:
            arrival = day + terms.lead_days.get(day, item.lead_days)
            arrival = max([arrival, *(earlier for earlier, _, _ in purchases)])
            purchases.append((arrival, bought, day + item.lead_days))

        # 2. Receive.
        primary += sum(units for arrival, units, _ in purchases if arrival == day)
        purchases = [purchase for purchase in purchases if purchase[0] > day]

        # 3. See demand.
        for r, region in enumerate(regions):
            if day < len(demand):
                region.orders += _orders(item, day, r, demand[day, r].tolist())

        # 4. Allocate. After the last covered day, only the regions have days left to count.
        if day < end:
            unseen_from = [day + 1 - lag for lag in item.dispatch_lag_days]
            evening = [item.ships_after_transfers(r) for r in item.regions]
            known = [regions[r].seen_position(day, unseen_from[r]) for r in item.regions]
            positions = [
                regions[r].seen_position(day, day) if evening[r] else known[r] for r in item.regions
            ]
            on_order = sum(units for _, units, _ in purchases)
            pack = terms.transfer_pack
            lots = [(due, units) for _, units, due in purchases if long_lots]
            sent = allocate(
                item, day, primary, positions, allocation, on_order=on_order, pack=pack, lots=lots
            )
            # Co-located regions ship the day's orders from what the transfers left.
            owed = [max(-known[r] - sent[r], 0) if evening[r] else 0 for r in item.regions]
            sent = np.add(sent, fair_share(day, max(primary - sum(sent), 0), owed)).tolist()
            history.stockout.append(primary + sum(known) < 0)
            primary -= sum(sent)
            for region, transit, units in zip(regions, item.transit_days, sent, strict=True):
                region.inbound[day + transit] = units
            history.imbalanced.append(imbalanced(item, day, np.add(known, sent).tolist()))
            history.purchased.append(bought)
            history.sent.append(sent)

        # 5. Ship, and 6. charge costs.
        if first <= day < end:
            history.holding_cost += item.holding_cost * max(primary, 0)
            history.backorder_cost += item.backorder_cost * max(-primary, 0)
        for r, region in enumerate(regions):
            due, on_time = region.ship(day)
            if first <= day - item.transit_days[r] < end:
                history.due[r] += due
                history.on_time[r] += on_time
                history.holding_cost += item.regional_holding_cost[r] * region.on_hand
                history.backorder_cost += item.backorder_cost * region.late(day)
        if day < end:
            history.net_stock.append([primary, *(r.on_hand - r.late(day) for r in regions)])
    return history


def _rounded(need: int, terms: Terms) -> int:
    return -(-max(need, terms.min_order) // terms.case_pack) * terms.case_pack if need > 0 else 0


def _orders(item: Item, day: int, region: int, units: list[int]) -> list[Order]:
    transit, (short_wait, long_wait) = item.transit_days[region], item.waits(region)
    short_due = day + min(item.short_window_days[region], short_wait + transit)
    return [
        Order(day, 0, day + short_wait, short_due, units[0]),
        Order(day, 1, day + long_wait, day + long_wait + transit, units[1]),
    ]
