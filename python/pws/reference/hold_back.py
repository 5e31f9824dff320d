"""The price of sending a unit that cannot come back, as docs/policy.md derives it."""

import math
from collections.abc import Sequence

from pws.reference.item import Item

_LATER_WEIGHT, _CYCLE_END = 0.7, 0.3
_NEGLIGIBLE, _TINY, _WEEK = 1e-3, 1e-9, 7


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
    ) -> None:
        self.item, self.day, self.levels = item, day, levels
        self.stock, self.wanted, self.on_order = stock, wanted, on_order

        # Days until the first order still to be placed arrives, and until the next two deliveries.
        self.unplaced = max(_order_after(item, day), item.order_days[0]) + item.lead_days - day
        if on_order <= 0:
            self.next = self.unplaced
        elif delivery_day is None:
            self.next = self._delivery_after(0)
        else:
            self.next = min(max(delivery_day - day, 1), self.unplaced)
        self.after_next = min(self._delivery_after(self.next), self.unplaced)
        self.window = max(self.next, _WEEK)

    def ample(self) -> bool:
        """Whether the primary will surely last until the next delivery."""
        mean, variance = self._flow(self.item.regions, self.next - 1)
        spare = self.stock - self.wanted - mean
        return mean <= 0 or spare > 3 * (math.sqrt(variance) + variance / mean)

    def sells_in_time(self, region: int, position: int) -> bool:
        """Whether the region will have sold this position before stock can be missed elsewhere."""
        mean, variance = self._flow([region], self.next)
        return self.ample() and mean - position > 3 * math.sqrt(variance)

    def price(self, region: int, position: float) -> float:
        """For the unit that takes the region from `position` to one more."""
        others = [r for r in self.item.regions if r != region]
        left = self.stock - (position + 1 - self.levels[region])
        cover = max(left + sum(map(self._usable, others)), 0)
        stay = (position + _lump_size(self._vmr([region]))) / (self._rate([region]) + _TINY)

        def unsold(days: float) -> float:
            return self._at_most([region], days, position)

        before = 0.0
        if not self.ample():
            half = min(self.next - 1, 3 * stay) / 2
            days = (0.5 + 0.5 * half, 0.5 + 1.5 * half)
            missed = sum(half * unsold(k) * (1 - self._at_most(others, k, cover)) for k in days)
            before = missed / (1 + sum(half * unsold(k) for k in days))
        if unsold(self.next) < _NEGLIGIBLE:
            return before

        usual = self.item.holding_cost / (self.item.backorder_cost + self.item.holding_cost)
        after = unsold(self.unplaced) * usual
        if self.next < self.unplaced:
            after += (unsold(self.next) - unsold(self.unplaced)) * self._short_later(others, cover)
        return before + _LATER_WEIGHT * stay / (1 + stay) * after

    def _short_later(self, regions: list[int], cover: float) -> float:
        """The share of days short in the cycle that the next delivery opens."""
        start, end, last = (
            self._flow(self.item.regions, days - 1)[0]
            for days in (self.next, self.after_next, self.unplaced)
        )
        share = (end - start + _TINY) / (last - start + _TINY)
        delivery, days = self.on_order * share, self.after_next - self.next
        tail, unknown = _CYCLE_END * (days - 1), delivery * (1 - share)
        lasts = self._at_most(regions, self.after_next - 1 - tail / 2, cover + delivery, unknown)
        return (1 - lasts) * (1 + tail) / days

    def _usable(self, region: int) -> float:
        """The part of a region's position that will spare the primary."""
        days = min(self.next - 1, 1 + self.stock / (self._rate(self.item.regions) + _TINY))
        level, demand = self.levels[region], self._exposed([region]) + self._rate([region]) * days
        return level * demand / math.hypot(level, demand) if level else 0

    def _at_most(
        self, regions: Sequence[int], days: float, units: float, unknown: float = 0
    ) -> float:
        mean = self._exposed(regions) + self._flow(regions, days)[0]
        return quick_cumulative(units + unknown, mean + unknown, self._vmr(regions))

    def _flow(self, regions: Sequence[int], days: float) -> tuple[float, float]:
        """The mean and variance of what must leave for these regions over the coming days."""
        item, mean, variance = self.item, 0.0, 0.0
        for region in regions:
            for demand, wait in zip((item.short, item.long), item.waits(region), strict=True):
                for ahead in range(math.ceil(days)):
                    units, vmr = demand(_forecast_day(item, self.day + 1 + ahead - wait), region)
                    units *= min(days - ahead, 1)
                    mean, variance = mean + units, variance + units * vmr
        return mean, variance

    def _exposed(self, regions: Sequence[int]) -> float:
        return sum(mean for r in regions for mean, _ in self.item.exposed(self.day, r))

    def _rate(self, regions: Sequence[int]) -> float:
        return self._flow(regions, self.window)[0] / self.window

    def _vmr(self, regions: Sequence[int]) -> float:
        mean, variance = self._flow(regions, self.window)
        return max(variance / mean, 1) if mean > _TINY else 1

    def _delivery_after(self, days: int) -> int:
        ordered = self.day - self.item.lead_days
        return _order_after(self.item, ordered + days) - ordered


def quick_cumulative(units: float, mean: float, vmr: float) -> float:
    """About P(D <= units): the chance of no demand, and a gamma law for the rest."""
    mean = max(mean, 1e-6)
    none = 1 / _quick_exp(mean / _lump_size(vmr))
    if units <= 0:
        return none
    given_any = mean / (1 - none)
    spread = math.sqrt(max(given_any * (vmr + mean - given_any), 0) + 1 / 12) / (given_any - 0.5)
    normal = 4 * (math.pow(units / (given_any - 0.5), 0.25) - 1) / spread + 0.375 * spread
    beyond = 1 / (1 + _quick_exp(abs(normal) * (1.6 + 0.07 * normal**2)))
    return none + (1 - none) * (1 - beyond if normal > 0 else beyond)


def _quick_exp(power: float) -> float:
    return min(1 + power / 8 * (1 + power / 16), 1e30) ** 8


def _lump_size(vmr: float) -> float:
    return (1 + 4 * math.sqrt(vmr) + vmr) / 6


def _order_after(item: Item, day: int) -> int:
    """On a calendar that is extended at both ends by its first and last cycles."""
    orders = item.order_days
    if orders[0] <= day < orders[-1]:
        return next(order for order in orders if order > day)
    start, end = orders[:2] if day < orders[0] else orders[-2:]
    return day + (end - start) - (day - start) % (end - start)


def _forecast_day(item: Item, day: int) -> int:
    """Days past the forecast repeat its last week."""
    days = len(item.short_mean)
    week = min(_WEEK, days)
    return max(day, 0) if day < days else days - week + (day - days) % week
