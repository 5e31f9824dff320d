"""The price of sending a unit that cannot come back, as docs/policy.md derives it."""

import math
from collections.abc import Sequence

from pws.reference.item import Item

_LATER_WEIGHT, _CYCLE_END, _MARGIN = 0.75, 0.5, 0.25
_TIE_BREAK, _TINY, _WEEK = 1e-4, 1e-6, 7


class HoldBack:
    """One day's view ahead, once the regions are owed nothing. Prices are shares of b + h0."""

    def __init__(
        self,
        item: Item,
        day: int,
        levels: list[int],
        stock: int,
        wanted: int,
        on_order: int,
        delivery_day: int | None,
        lots: Sequence[tuple[int, int]] = (),
    ) -> None:
        self.item, self.day, self.levels = item, day, levels
        self.stock, self.on_order = stock, on_order

        # Where a lot outlasts a cycle, each is known by its promised day and its units.
        due = sorted({max(promised, day + 1) for promised, _ in lots})
        self.delivery = sum(units for promised, units in lots if promised <= due[0])
        delivery_day = due[0] if due else delivery_day

        # Days until the first order still to be placed arrives, and until the next two deliveries.
        self.unplaced = max(order_after(item, day), item.order_days[0]) + item.lead_days - day
        if on_order <= 0:
            self.next = self.unplaced
        elif delivery_day is None:
            self.next = self._delivery_after(0)
        else:
            self.next = min(max(delivery_day - day, 1), self.unplaced)
        self.after_next = min(self._delivery_after(self.next), self.unplaced)
        if due:
            self.after_next = min(due[1] - day, self.unplaced) if due[1:] else self.unplaced

        # Of the demand before the next delivery, the share that the primary should be able to meet.
        mean, surplus = self._mean(item.regions, self.next - 1), max(stock - wanted, 0)
        safe = max(surplus - math.sqrt(surplus * self._vmr(item.regions, self.next - 1)) / 2, 0)
        self.safe_share = 1 if mean - _TIE_BREAK <= safe else safe / mean

    def sells_in_time(self, region: int, position: int) -> bool:
        """Whether the region should sell this position before stock is missed elsewhere."""
        mean, variance = (self.safe_share * part for part in self._flow([region], self.next))
        typical = mean - self._vmr([region], self.next) / 2
        return typical - position - _TIE_BREAK > _MARGIN * math.sqrt(variance)

    def demand_tomorrow(self, region: int) -> float:
        """The units expected to leave for the region."""
        return self._mean([region], 1)

    def price(self, region: int, position: float) -> float:
        """For the unit that takes the region from `position` to one more."""
        item, own = self.item, [region]
        others = [r for r in item.regions if r != region]
        left = self.stock - (position + 1 - self.levels[region])
        cover = max(left + sum(map(self._usable, others)), 0)
        rate = (self._mean(own, self.unplaced) + _TINY) / self.unplaced
        stay = (position + _lump_size(self._vmr(own, self.unplaced))) / rate

        def unsold(days: int, part: float = 1) -> float:
            return self._at_most(own, part * self._mean(own, days), position)

        before = 0.0
        if self.safe_share < 1:
            half, held, missed = min(self.next - 1, 3 * stay) / 2, 1.0, 0.0
            for day in (0.5 + 0.5 * half, 0.5 + 1.5 * half):
                days = half * unsold(self.next, day / self.next)
                lasts = self._at_most(
                    others, day / self.next * self._mean(others, self.next), cover
                )
                held, missed = held + days, missed + days * (1 - lasts)
            before = missed / held

        usual = item.holding_cost / (item.backorder_cost + item.holding_cost)
        sold_between = unsold(self.next) - unsold(self.unplaced)
        after = sold_between * self._short_later(others, cover) + unsold(self.unplaced) * usual
        return before + _LATER_WEIGHT * stay / (1 + stay) * after

    def _short_later(self, regions: list[int], cover: float) -> float:
        """The share of days short in the cycle that the next delivery opens."""
        start, end, last = (
            self._mean(self.item.regions, days - 1)
            for days in (self.next, self.after_next, self.unplaced)
        )
        share = (end - start + _TINY) / (last - start + _TINY)
        delivery, share = (self.delivery, 1.0) if self.delivery else (self.on_order * share, share)
        days = max(self.after_next - self.next, 1)
        tail, unknown = _CYCLE_END * (days - 1), delivery * (1 - share)
        mean = self._mean(regions, self.after_next - 1) * (1 - tail / 2 / (self.next + days - 1))
        lasts = self._at_most(regions, mean + unknown, cover + delivery + unknown)
        return (1 - lasts) * (1 + tail) / days

    def _usable(self, region: int) -> float:
        """The part of a region's position that will surplus the primary."""
        all_demand = self._mean(self.item.regions, self.next) + _TINY
        lasts = min(1 - 0.5 / self.next, 1.5 / self.next + self.stock / all_demand)
        demand = self._exposed([region]) + lasts * self._mean([region], self.next)
        level, variance = self.levels[region], demand * self._vmr(self.item.regions, self.unplaced)
        apart = math.sqrt((level - demand) ** 2 + variance + _TINY)
        return 2 * level * demand / (level + demand + apart)

    def _at_most(self, regions: Sequence[int], mean: float, units: float) -> float:
        """The chance that `units` meet demand of this mean, and the regions' exposure after it."""
        mean += self._exposed(regions) + _TINY
        return quick_cumulative(units, mean, self._vmr(regions, self.unplaced))

    def _flow(self, regions: Sequence[int], days: int) -> tuple[float, float]:
        """The mean and variance of what must leave for these regions over the coming days."""
        item, mean, variance = self.item, 0.0, 0.0
        for region in regions:
            for demand, wait in zip((item.short, item.long), item.waits(region), strict=True):
                for ahead in range(days):
                    units, vmr = demand(forecast_day(item, self.day + 1 + ahead - wait), region)
                    mean, variance = mean + units, variance + units * vmr
        return mean, variance

    def _exposed(self, regions: Sequence[int]) -> float:
        return sum(mean for r in regions for mean, _ in self.item.exposed(self.day, r))

    def _mean(self, regions: Sequence[int], days: int) -> float:
        return self._flow(regions, days)[0]

    def _vmr(self, regions: Sequence[int], days: int) -> float:
        mean, variance = self._flow(regions, days)
        return (variance + _TINY) / (mean + _TINY)

    def _delivery_after(self, days: int) -> int:
        ordered = self.day - self.item.lead_days
        return order_after(self.item, ordered + days) - ordered


def quick_cumulative(units: float, mean: float, vmr: float) -> float:
    """About P(D <= units): the chance of no demand, and a gamma law for the rest."""
    none = 1 / _quick_exp(mean / _lump_size(vmr))
    if units <= 0:
        return none
    given_any = mean / (1 - none)
    spread = math.sqrt(given_any * abs(vmr + mean - given_any) + 1 / 12) / (given_any - 0.5)
    normal = 4 * (math.pow(units / (given_any - 0.5), 0.25) - 1) / spread + 0.375 * spread
    beyond = 1 / (1 + _quick_exp(abs(normal) * (1.6 + 0.07 * normal**2)))
    return none + (1 - none) * (1 - beyond if normal > 0 else beyond)


def _quick_exp(power: float) -> float:
    return min(1 + power / 8 * (1 + power / 16), 17) ** 8


def _lump_size(vmr: float) -> float:
    return (1 + 4 * math.sqrt(vmr) + vmr) / 6


def order_after(item: Item, day: int) -> int:
    """On a calendar that is extended at both ends by its first and last cycles."""
    orders = item.order_days
    if orders[0] <= day < orders[-1]:
        return next(order for order in orders if order > day)
    start, end = orders[:2] if day < orders[0] else orders[-2:]
    return day + (end - start) - (day - start) % (end - start)


def forecast_day(item: Item, day: int) -> int:
    """Days past the forecast repeat its last week."""
    days = len(item.short_mean)
    week = min(_WEEK, days)
    return max(day, 0) if day < days else days - week + (day - days) % week
