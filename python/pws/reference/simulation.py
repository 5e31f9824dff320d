"""The day of docs/model.md, step by step and order by order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pws.model.checks import Floats, Integers
from pws.reference.allocation import allocate, fair_share, imbalanced
from pws.reference.arrival_stock import lowered_level
from pws.reference.hold_back import forecast_day, order_after
from pws.reference.item import Item
from pws.reference.shortage import shortage_cost
from pws.reference.surplus import Surplus, quick_tail


@dataclass(frozen=True)
class Terms:
    """How an item is bought and shipped. `lead_days` gives an order day's own lead time."""

    case_pack: int = 1
    min_order: int = 0
    transfer_pack: int = 1
    lead_days: Mapping[int, int] = field(default_factory=dict)


@dataclass(eq=False)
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
    cross_ship_cost: float = 0
    return_cost: float = 0
    purchased: list[int] = field(default_factory=list)
    sent: list[list[int]] = field(default_factory=list)
    net_stock: list[list[int]] = field(default_factory=list)
    stockout: list[bool] = field(default_factory=list)
    imbalanced: list[bool] = field(default_factory=list)
    lost: list[list[list[int]]] = field(default_factory=list)
    express: list[list[int]] = field(default_factory=list)
    cross_shipped: list[list[int]] = field(default_factory=list)
    returned: list[list[int]] = field(default_factory=list)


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

    def take_in(self, units: int, day: int) -> Integers:
        """Ships these units to the oldest orders. Returns, by class, those that are on time."""
        self.on_hand += units
        return np.array(self.ship(day)[1])

    def order(self, kind: int, due: int) -> CustomerOrder:
        """What is left of the orders of this class that are due on this day."""
        found = (order for order in self.orders if (order.kind, order.due) == (kind, due))
        return next(found, CustomerOrder(due, kind, due, due, 0))


@dataclass
class _Evening:
    """What became of one day's orders: `due`, `on_time` and `lost` are (regions, 2).

    `decided` is the last day on which the primary decides, and `delivery` that of its next stock.
    """

    item: Item
    regions: list[_Region]
    day: int
    decided: int
    delivery: int
    pack: int

    def __post_init__(self) -> None:
        self.due, self.on_time, self.lost = np.zeros((3, len(self.regions), 2), np.int64)
        self.express, self.cross_shipped, self.rescued = np.zeros((3, len(self.regions)), np.int64)
        self.shipped: list[int] = []

    def serve(self, chosen: list[int], sent_by: int, primary: float) -> int:
        """These regions ship what is due, once the transfers of day `sent_by` have left.

        A short order that is left goes express or from another shelf, is lost or waits. Returns the
        units sent express.
        """
        item, day, wanted = self.item, self.day, [0] * len(self.regions)
        missed = {r: self._ship(r, sent_by) for r in chosen}
        self.shipped += chosen
        left = {}
        for r, order in missed.items():
            wanted[r] = self._worth_express(r, order, sent_by)
            left[r] = order.units if item.loses_sales else wanted[r]
            order.units -= left[r]
        self._look_ahead(sent_by, primary)
        crossed = dict.fromkeys(chosen, 0)
        for r in chosen:
            if item.cross_ship_cost[r] < item.express_cost[r]:
                crossed[r] = self._rescue(r, wanted[r], item.express_cost[r])
                wanted[r] -= crossed[r]
        sent = fair_share(day, int(max(min(self._free(primary), sum(wanted)), 0)), wanted)
        for r, order in missed.items():
            left[r] -= sent[r] + crossed[r]
            if item.loses_sales:
                self.lost[r, 0] = left[r] - self._rescue(r, left[r], item.lost_sale_cost)
                self.on_time[r, 0] = self.due[r, 0] - self.lost[r, 0]
            else:
                self.on_time[r, 0] += sent[r] + crossed[r]
                order.units += left[r]
            self.express[r] = sent[r]
        for r in sorted(self.shipped):
            self._relieve(r)
        return sum(sent)

    def lose_long_orders(self, primary: int) -> None:
        """Those that had to leave today, and for which no warehouse has a unit to give."""
        unsent = max(primary, 0)
        for r, region in enumerate(self.regions):
            landing = self.day + self.item.transit_days[r]
            order = region.order(1, landing)
            missing = min(max(-region.net_by(landing, self.day, self.day), 0), order.units)
            units = max(missing - unsent, 0)
            unsent -= missing - units
            self._look_ahead(self.day, primary)
            self.rescued[r] = self._rescue(r, units, self.item.lost_sale_cost)
            self.lost[r, 1] = units - self.rescued[r]
            order.units -= units
            if landing == self.day:
                self.due[r, 1] -= units

    def shelf(self, r: int, day: int | None = None) -> int:
        """On hand less late, with what is known up to a later `day`."""
        region, known = self.regions[r], self.sent_by + self.item.transit_days[r]
        net = region.net_by(max(min(day or 0, known), self.day), self.day, self.sent_by)
        # A region that has yet to ship has not taken today's short orders off its shelf.
        return net + (0 if r in self.shipped else region.order(0, self.day).units)

    def _free(self, primary: float) -> float:
        positions = _positions(self.item, self.regions, self.day, self.sent_by)
        return primary + sum(min(position, 0) for position in positions)

    def _look_ahead(self, sent_by: int, primary: float) -> None:
        """Finds the day on which the next transfers can leave."""
        self.sent_by = sent_by
        self.in_stock, self.leaves = (
            self._free(primary) > 0,
            max(sent_by + 1, self.day + (self.day > self.decided)),
        )
        if self._free(primary) < 0 or primary <= 0:
            self.leaves = max(self.leaves, self.delivery)

    def _chance_out(self, regions: list[int], day: int, taken: int = 0) -> float:
        """That these shelves have together run out by `day`, before a transfer can reach each."""
        item, demand, cover = self.item, [], -taken
        for r in regions:
            days = range(self.day, min(day + 1, self.leaves + item.transit_days[r]))
            cover += self.shelf(r, days[-1]) if days else 0
            demand += [item.short(forecast_day(item, d), r) for d in days[1:]]
            demand += [
                item.long(forecast_day(item, d), r) for d in days[1 + item.transit_days[r] :]
            ]
        return quick_tail(cover, demand)

    def _worth(self, r: int, lot: int, all_out: dict[int, float]) -> float:
        """Of the last unit in a lot taken from the region's shelf."""
        item, days = self.item, range(self.day, self.leaves + self.item.transit_days[r])
        chances = [0.0, *(self._chance_out([r], day, lot) for day in days)]
        unserved = np.minimum(chances, [0, *(all_out.get(day, 0) for day in days)])
        costs = [shortage_cost(item, sum(chances), max(chances))]
        if max(chances) and self.in_stock:
            costs.append(item.express_cost[r] * max(chances))
        if served := max(chances) - unserved.max():
            left = shortage_cost(item, unserved.sum(), unserved.max())
            costs.append(item.cross_ship_cost[r] * served + left)
        position = _positions(item, self.regions, self.day, self.sent_by)[r] - lot + 1
        surplus = Surplus(item, min(self.day, self.decided), r, position)
        return min(costs) - (surplus.saving(surplus.above) if surplus.above >= self.pack else 0)

    def _cross_ship(self, r: int, units: int, alternative: Callable[[int], float]) -> int:
        """Takes up to `units` from other shelves, in lots that halve, while that is cheaper."""
        price, served, lot = self.item.cross_ship_cost[r], 0, units
        nearest = min((days for days in self.item.transit_days if days), default=0)
        days = range(self.day, self.leaves + nearest) if units and price < np.inf else ()
        all_out = {day: self._chance_out(list(self.item.regions), day) for day in days}
        while price < np.inf and (lot := min(lot, (units - served + 1) // 2)):
            givers = [g for g in self.item.regions if g != r and self.shelf(g) >= lot]
            offers = [(self._worth(g, lot, all_out), -self.shelf(g), g) for g in givers]
            if offers and price + min(offers)[0] < alternative(served + lot):
                self.regions[min(offers)[2]].on_hand -= lot
                served += lot
            else:
                lot //= 2
        self.cross_shipped[r] += served
        return served

    def _rescue(self, r: int, units: int, alternative: float) -> int:
        return self._cross_ship(r, units, lambda _: alternative)

    def _relieve(self, r: int) -> None:
        """Cross-ships the late orders for which that is cheaper than their wait."""
        days = range(self.day + 1, self.leaves + self.item.transit_days[r])

        def waiting(n: int) -> float:
            end = next(
                (day for day in days if self.shelf(r, day) + n > 0), max(days.stop, days.start)
            )
            return self.item.late_cost * (end - self.day)

        if served := self._cross_ship(r, max(-self.shelf(r), 0), waiting):
            self.on_time[r] += self.regions[r].take_in(served, self.day)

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
    pack, last_arrival, off_calendar = terms.transfer_pack, 0, 0
    first, end = (item.order_days[k] + item.lead_days for k in (0, -1))
    lot, cycles = _rounded(1, terms), slice(item.order_days[0], item.order_days[-1])
    cycle_mean = (item.short_mean + item.long_mean)[cycles].sum() / (len(item.order_days) - 1)
    long_lots = lot > max(cycle_mean + 1e-4, 1)
    level_on = dict(zip(item.order_days, levels, strict=False))
    history = SimulatedDays(np.zeros((len(regions), 2)), np.zeros((len(regions), 2)))

    for day in range(end + max(item.transit_days)):
        # 1. Order. Only the transfers' view of the regions knows of the day's demand.
        position = primary + sum(units for _, units, _ in purchases)
        position += sum(region.position(np.inf) for region in regions)
        for r, region in enumerate(regions if day < len(demand) else ()):
            region.orders += _orders(item, day, r, demand[day, r].tolist())
        need, lacking, replacing = 0, 0, [0] * len(regions)
        if day in level_on:
            seen = enumerate(_positions(item, regions, day, day - 1))
            splits = [Surplus(item, day, r, z, pack).split(level_on[day]) for r, z in seen]
            unusable, replacing, in_time = map(list, zip(*splits, strict=True))
            due = [(promised, units) for _, units, promised in purchases]
            need, lacking = (
                _need(item, day, level_on[day], position - sum(left_out), due, lot)
                for left_out in (unusable, unusable + in_time)
            )
        bought = _rounded(need, terms)
        if bought:
            arrival = day + terms.lead_days.get(day, item.lead_days)
            arrival = last_arrival = max(arrival, last_arrival)
            purchases.append((arrival, bought, day + item.lead_days))

        # 2. Receive.
        primary += sum(units for arrival, units, _ in purchases if arrival == day)
        purchases = [purchase for purchase in purchases if purchase[0] > day]

        # 4. Allocate. After the last covered day, only the regions have days left to count.
        deliveries = [max(promised, day + 1) for _, _, promised in purchases]
        unplaced = max(order_after(item, day), item.order_days[0]) + item.lead_days
        orders = _Evening(item, regions, day, end - 1, min([unplaced, *deliveries]), pack)
        early, returned = [], [0] * len(regions)
        if day < end:
            history.stockout.append(primary + sum(_positions(item, regions, day, day)) < 0)
            # A region whose transfer knows today's orders ships first, so as to be sent less.
            away = (r for r in item.regions if item.transit_days[r])
            early = [r for r in away if not item.dispatch_lag_days[r]]
            primary -= orders.serve(early, day - 1, primary)
            for r in (r for r in item.regions if item.return_cost[r] < np.inf):
                positions = _positions(item, regions, day, day - 1)
                surplus, held = (
                    Surplus(item, day, r, positions[r], pack),
                    min(positions[r], orders.shelf(r)),
                )
                supply = [
                    primary
                    + sum(units for _, units, due in purchases if max(due, day + 1) <= later)
                    for later in range(day, unplaced + 1)
                ]
                returned[r] = max(
                    surplus.against_shortage(held, positions, supply),
                    surplus.replacing(min(replacing[r], held), lacking - bought - sum(returned)),
                )
                regions[r].on_hand -= returned[r]
                if not (travel := item.return_days[r]):
                    primary += returned[r]
                elif returned[r]:
                    purchases.append((day + travel, returned[r], day + travel))
                    orders.delivery = min(orders.delivery, day + travel)
                    if (
                        order_after(item, day + travel - item.lead_days - 1) + item.lead_days
                        > day + travel
                    ):
                        off_calendar = max(off_calendar, day + travel)
            evening = [item.ships_after_transfers(r) for r in item.regions]
            known, positions = (
                _positions(item, regions, day, sent_by) for sent_by in (day, day - 1)
            )
            on_order = sum(units for _, units, _ in purchases)
            lots = [(due, units) for _, units, due in purchases if long_lots]
            # Hold-back follows the calendar, unless a return is due on another day.
            delivery = orders.delivery if day < off_calendar else None
            sent = allocate(
                item,
                day,
                primary,
                positions,
                allocation,
                on_order=on_order,
                delivery_day=delivery,
                pack=pack,
                lots=lots,
            )
            sent = [0 if back else units for units, back in zip(sent, returned, strict=True)]
            # Co-located regions ship the day's orders from what the transfers left.
            owed = [max(-known[r] - sent[r], 0) if evening[r] else 0 for r in item.regions]
            sent = np.add(sent, fair_share(day, max(primary - sum(sent), 0), owed)).tolist()
            primary -= sum(sent)
            for region, transit, units in zip(regions, item.transit_days, sent, strict=True):
                region.inbound[day + transit] = units
            history.purchased.append(bought)
            history.sent.append(sent)

        # 5. Ship. After the last covered day, the primary has any unit that is wanted by express.
        rest = [r for r in item.regions if r not in early and day < end + item.transit_days[r]]
        primary -= orders.serve(rest, min(day, end - 1), primary if day < end else np.inf)
        if day < end:
            if item.loses_sales and not item.late_cost:
                orders.lose_long_orders(primary)
            history.imbalanced.append(imbalanced(item, day, _positions(item, regions, day, day)))
            history.net_stock.append([primary, *(r.on_hand - r.late(day) for r in regions)])
            history.lost.append(orders.lost.tolist())
            history.express.append(orders.express.tolist())
            history.cross_shipped.append(orders.cross_shipped.tolist())
            history.returned.append(returned)

        # 6. Charge costs.
        lost = 0
        if first <= day < end:
            history.holding_cost += item.holding_cost * max(primary, 0)
            history.backorder_cost += item.late_cost * max(-primary, 0)
            history.due[:, 1] += orders.lost[:, 1] + orders.rescued
            history.on_time[:, 1] += orders.rescued
            history.return_cost += float(np.nan_to_num(item.return_cost, posinf=0) @ returned)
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
                if orders.cross_shipped[r]:
                    history.cross_ship_cost += item.cross_ship_cost[r] * orders.cross_shipped[r]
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


def _need(
    item: Item, day: int, level: int, position: int, due: list[tuple[int, int]], lot: int
) -> int:
    """A return that is due after today's order can serve only the cycle's demand from then on."""
    if item.loses_sales and day in item.order_days[:-1]:
        level = lowered_level(item, item.order_days.index(day), level, position, due, lot)
    daily, end = (
        (item.short_mean + item.long_mean).sum(axis=1),
        order_after(item, day) + item.lead_days,
    )
    too_late = max(
        sum(units for promised, units in due if promised >= later) - daily[later:end].sum()
        for later in range(day + item.lead_days + 1, end + 1)
    )
    return level - position + int(max(too_late, 0) + 0.5)


def _rounded(need: int, terms: Terms) -> int:
    return -(-max(need, terms.min_order) // terms.case_pack) * terms.case_pack if need > 0 else 0


def _orders(item: Item, day: int, region: int, units: list[int]) -> list[CustomerOrder]:
    transit, (short_wait, long_wait) = item.transit_days[region], item.waits(region)
    short_due = day + min(item.short_window_days[region], short_wait + transit)
    return [
        CustomerOrder(day, 0, day + short_wait, short_due, units[0]),
        CustomerOrder(day, 1, day + long_wait, day + long_wait + transit, units[1]),
    ]
