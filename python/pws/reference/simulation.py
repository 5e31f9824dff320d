"""The day of docs/model.md, step by step and order by order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pws.model.checks import Floats, Integers
from pws.reference.allocation import allocate, fair_share, imbalanced
from pws.reference.arrival_stock import lowered_level
from pws.reference.item import Item
from pws.reference.surplus import unneeded


@dataclass(frozen=True)
class Terms:
    """How an item is bought and shipped. `lead_days` gives an order day's own lead time."""

    case_pack: int = 1
    min_order: int = 0
    transfer_pack: int = 1
    lead_days: Mapping[int, int] = field(default_factory=dict)


@dataclass
class CustomerOrder:
    """What is left to ship of a region's orders of one class (0 short, 1 long) on one day."""

    placed: float
    kind: int
    leaves: int
    due: int
    units: int


@dataclass
class SimulatedDays:
    """Lists run over the primary's days. The rest are sums over the covered days."""

    due: Floats
    on_time: Floats
    holding_cost: float = 0
    backorder_cost: float = 0
    lost_sale_cost: float = 0
    express_cost: float = 0
    purchased: list[int] = field(default_factory=list)
    sent: list[list[int]] = field(default_factory=list)
    net_stock: list[list[int]] = field(default_factory=list)
    stockout: list[bool] = field(default_factory=list)
    imbalanced: list[bool] = field(default_factory=list)
    lost: list[list[list[int]]] = field(default_factory=list)
    express: list[list[int]] = field(default_factory=list)


@dataclass
class _Region:
    on_hand: int
    inbound: dict[int, int] = field(default_factory=dict)
    orders: list[CustomerOrder] = field(default_factory=list)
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

    def net_by(self, day: int, today: int, sent_by: float) -> int:
        """On hand less late on `day`, from what is in transit and the orders already accepted.

        Those are the ones due by `today`, and the long ones that had to leave by `sent_by`.
        """
        accepted = (o for o in self.orders if o.due <= today or (o.kind and o.leaves <= sent_by))
        landed = sum(units for lands, units in self.inbound.items() if lands <= day)
        return self.on_hand + landed - sum(order.units for order in accepted if order.due <= day)

    def ship(self, day: int, short_most: float = np.inf) -> Integers:
        """The units of each class due today, and in a second row those that were shipped."""
        self.on_hand += self.inbound.pop(day, 0)
        counts = np.zeros((2, 2), np.int64)
        for order in sorted(self.orders, key=lambda o: (o.due, o.placed, o.kind)):
            shipped = min(order.units, self.on_hand) if order.due <= day else 0
            if order.due == day:
                shipped = shipped if order.kind else int(min(shipped, short_most))
                counts[:, order.kind] += order.units, shipped
            if shipped:
                self.shipped.append((order.placed, shipped))
            order.units -= shipped
            self.on_hand -= shipped
        self.orders = [order for order in self.orders if order.units]
        return counts

    def order(self, kind: int, due: int) -> CustomerOrder:
        """What is left of the orders of this class that are due on this day."""
        found = (order for order in self.orders if (order.kind, order.due) == (kind, due))
        return next(found, CustomerOrder(due, kind, due, due, 0))


@dataclass
class _Evening:
    """What became of one day's orders: `due`, `on_time` and `lost` are (regions, 2)."""

    item: Item
    regions: list[_Region]
    day: int
    due: Integers = field(init=False)
    on_time: Integers = field(init=False)
    lost: Integers = field(init=False)
    express: Integers = field(init=False)

    def __post_init__(self) -> None:
        self.due, self.on_time, self.lost = np.zeros((3, len(self.regions), 2), np.int64)
        self.express = np.zeros(len(self.regions), np.int64)

    def serve(self, chosen: list[int], sent_by: int, primary: float) -> int:
        """These regions ship what is due, once the transfers of day `sent_by` have left.

        A short order that is left goes express, is lost or waits. Returns the units sent express.
        """
        item, day, wanted = self.item, self.day, [0] * len(self.regions)
        missed = {r: self._ship(r, sent_by) for r in chosen}
        for r, order in missed.items():
            wanted[r] = self._worth_express(r, order, sent_by)
            self.lost[r, 0] = order.units if item.loses_sales else 0
            order.units -= order.units if item.loses_sales else wanted[r]
        owed = -sum(min(position, 0) for position in _positions(item, self.regions, day, sent_by))
        sent = fair_share(day, int(max(min(primary - owed, sum(wanted)), 0)), wanted)
        for r, order in missed.items():
            self.express[r] = sent[r]
            self.on_time[r, 0] += sent[r]
            if item.loses_sales:
                self.lost[r, 0] -= sent[r]
            else:
                order.units += wanted[r] - sent[r]
        return sum(sent)

    def lose_long_orders(self, primary: int) -> None:
        """Those that had to leave today, and for which no unit is on its way or at the primary."""
        for r, region in enumerate(self.regions):
            landing = self.day + self.item.transit_days[r]
            order = region.order(1, landing)
            missing = min(max(-region.net_by(landing, self.day, self.day), 0), order.units)
            self.lost[r, 1] = max(missing - primary, 0)
            primary -= min(missing, primary)
            order.units -= int(self.lost[r, 1])
            if landing == self.day:
                self.due[r, 1] -= self.lost[r, 1]

    def _ship(self, r: int, sent_by: int) -> CustomerOrder:
        """Returns what is left of the short orders due today."""
        region, day, transit = self.regions[r], self.day, self.item.transit_days[r]
        short, most = region.order(0, day), np.inf
        if self.item.loses_sales and not self.item.late_cost and transit:
            # No order may wait, so none takes a unit that an accepted long order counts on.
            days = range(day, max(sent_by + transit, day) + 1)
            most = max(short.units + min(region.net_by(later, day, sent_by) for later in days), 0)
        self.due[r], self.on_time[r] = region.ship(day, most)
        return short

    def _worth_express(self, r: int, order: CustomerOrder, sent_by: int) -> int:
        item, day, price = self.item, self.day, self.item.express_cost[r]
        if item.loses_sales:
            return order.units if price < item.lost_sale_cost else 0
        # The units that will have waited long enough to cost more than express.
        transit, units = item.transit_days[r], order.units
        leaves = max(day + (item.dispatch_lag_days[r] > 0), order.leaves)
        for waited, later in enumerate(range(day, leaves + transit), 1):
            known = min(later, max(sent_by + transit, day))
            units = min(units, max(-self.regions[r].net_by(known, day, sent_by), 0))
            if price < item.late_cost * waited:
                return units
        return 0


def simulate(
    item: Item,
    levels: Sequence[int],
    demand: Integers,
    net_stock: Sequence[int],
    allocation: str = "myopic",
    terms: Terms | None = None,
) -> SimulatedDays:
    """Meets `demand`, (days, regions, 2), from this stock at the primary and in each region."""
    terms = terms or Terms()
    primary = net_stock[0]
    regions = [
        _Region(max(n, 0), {}, [CustomerOrder(-np.inf, 0, -1, -1, max(-n, 0))])
        for n in net_stock[1:]
    ]
    purchases: list[tuple[int, int, int]] = []  # The day it arrives, its units, and its promise.
    first, end = (item.order_days[k] + item.lead_days for k in (0, -1))
    lot, cycles = _rounded(1, terms), slice(item.order_days[0], item.order_days[-1])
    cycle_mean = (item.short_mean + item.long_mean)[cycles].sum() / (len(item.order_days) - 1)
    long_lots = lot > max(cycle_mean + 1e-4, 1)
    level_on = dict(zip(item.order_days, levels, strict=False))
    history = SimulatedDays(np.zeros((len(regions), 2)), np.zeros((len(regions), 2)))

    for day in range(end + max(item.transit_days)):
        # 1. Order.
        position = primary + sum(units for _, units, _ in purchases)
        position += sum(region.position(np.inf) for region in regions)
        level = level_on.get(day, position)
        if day < len(demand):
            for r, region in enumerate(regions):
                region.orders += _orders(item, day, r, demand[day, r].tolist())
        if day in level_on:
            seen = enumerate(_positions(item, regions, day, day - 1))
            position -= sum(unneeded(item, day, r, z, level, terms.transfer_pack) for r, z in seen)
        if item.loses_sales and day in item.order_days[:-1]:
            due = [(promised, units) for _, units, promised in purchases]
            level = lowered_level(item, item.order_days.index(day), level, position, due, lot)
        bought = _rounded(level - position, terms)
        if bought:
            arrival = day + terms.lead_days.get(day, item.lead_days)
            arrival = max([arrival, *(earlier for earlier, _, _ in purchases)])
            purchases.append((arrival, bought, day + item.lead_days))

        # 2. Receive.
        primary += sum(units for arrival, units, _ in purchases if arrival == day)
        purchases = [purchase for purchase in purchases if purchase[0] > day]

        # 4. Allocate. After the last covered day, only the regions have days left to count.
        orders, early = _Evening(item, regions, day), []
        if day < end:
            history.stockout.append(primary + sum(_positions(item, regions, day, day)) < 0)
            # A region whose transfer knows today's orders ships first, so as to be sent less.
            away = (r for r in item.regions if item.transit_days[r])
            early = [r for r in away if not item.dispatch_lag_days[r]]
            primary -= orders.serve(early, day - 1, max(primary, 0))
            evening = [item.ships_after_transfers(r) for r in item.regions]
            known, positions = (
                _positions(item, regions, day, sent_by) for sent_by in (day, day - 1)
            )
            on_order = sum(units for _, units, _ in purchases)
            pack = terms.transfer_pack
            lots = [(due, units) for _, units, due in purchases if long_lots]
            sent = allocate(
                item, day, primary, positions, allocation, on_order=on_order, pack=pack, lots=lots
            )
            # Co-located regions ship the day's orders from what the transfers left.
            owed = [max(-known[r] - sent[r], 0) if evening[r] else 0 for r in item.regions]
            sent = np.add(sent, fair_share(day, max(primary - sum(sent), 0), owed)).tolist()
            primary -= sum(sent)
            for region, transit, units in zip(regions, item.transit_days, sent, strict=True):
                region.inbound[day + transit] = units
            history.purchased.append(bought)
            history.sent.append(sent)

        # 5. Ship. After the last covered day, the primary has any unit that is wanted by express.
        rest = [r for r in item.regions if r not in early]
        primary -= orders.serve(rest, min(day, end - 1), max(primary, 0) if day < end else np.inf)
        if day < end:
            if item.loses_sales and not item.late_cost:
                orders.lose_long_orders(max(primary, 0))
            history.imbalanced.append(imbalanced(item, day, _positions(item, regions, day, day)))
            history.net_stock.append([primary, *(r.on_hand - r.late(day) for r in regions)])
            history.lost.append(orders.lost.tolist())
            history.express.append(orders.express.tolist())

        # 6. Charge costs.
        lost = 0
        if first <= day < end:
            history.holding_cost += item.holding_cost * max(primary, 0)
            history.backorder_cost += item.late_cost * max(-primary, 0)
            history.due[:, 1] += orders.lost[:, 1]
            lost += orders.lost[:, 1].sum()
        for r, region in enumerate(regions):
            if first <= day - item.transit_days[r] < end:
                history.due[r] += orders.due[r]
                history.on_time[r] += orders.on_time[r]
                history.holding_cost += item.regional_holding_cost[r] * region.on_hand
                history.backorder_cost += item.late_cost * region.late(day)
                lost += orders.lost[r, 0]
                if orders.express[r]:
                    history.express_cost += item.express_cost[r] * orders.express[r]
        history.lost_sale_cost += item.lost_sale_cost * lost if lost else 0
    return history


def _positions(item: Item, regions: list[_Region], day: int, sent_by: int) -> list[int]:
    """As the transfers know them. A co-located region's orders may come after they have left."""
    before = [day + 1 - lag for lag in item.dispatch_lag_days]
    if sent_by < day:
        before = [day if item.ships_after_transfers(r) else before[r] for r in item.regions]
    return [
        region.seen_position(day, placed) for region, placed in zip(regions, before, strict=True)
    ]


def _rounded(need: int, terms: Terms) -> int:
    return -(-max(need, terms.min_order) // terms.case_pack) * terms.case_pack if need > 0 else 0


def _orders(item: Item, day: int, region: int, units: list[int]) -> list[CustomerOrder]:
    transit, (short_wait, long_wait) = item.transit_days[region], item.waits(region)
    short_due = day + min(item.short_window_days[region], short_wait + transit)
    return [
        CustomerOrder(day, 0, day + short_wait, short_due, units[0]),
        CustomerOrder(day, 1, day + long_wait, day + long_wait + transit, units[1]),
    ]
