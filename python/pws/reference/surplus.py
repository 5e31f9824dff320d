"""Stock in the wrong warehouse: what counts towards the position, and what goes back.

docs/wrong-warehouse.md gives the rules.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np

from pws.model.checks import Floats
from pws.reference.demand import Term
from pws.reference.hold_back import forecast_day, order_after, quick_cumulative
from pws.reference.item import Item
from pws.reference.regions import restocked_to
from pws.reference.shortage import shortage_cost

_TIE_BREAK, _YEAR, _PATIENCE = 1e-4, 365, 0.1


def quick_tail(units: float, terms: list[Term]) -> float:
    """About the chance that the sum of the terms is above `units`; none if that is tiny."""
    mean, variance = _moments(terms)
    if units < 0 or mean < 1e-3:
        return float(units < 0)
    chance = 1 - quick_cumulative(units, mean, variance / mean)
    return chance if chance >= 1e-3 else 0


@dataclass
class Surplus:
    """One region on one day, at the `position` that the transfers see."""

    item: Item
    day: int
    region: int
    position: int
    pack: int = 1

    def __post_init__(self) -> None:
        item, r = self.item, self.region
        self.above = self.position - restocked_to(item, self.day, r)
        self.others = [other for other in item.regions if other != r]
        ahead = range(self.day + 1, max(self.day + _YEAR, len(item.short_mean)) + 1)
        daily = (item.short_mean + item.long_mean)[[forecast_day(item, day) for day in ahead]]
        self.sold: Floats = np.pad(daily.cumsum(axis=0), ((1, 0), (0, 0)))
        selling = [o for o in self.others if (item.short_mean + item.long_mean)[self.day, o]]
        none = 0 if np.isfinite(item.cross_ship_cost).any() else np.inf
        self.cross_ship_cost = max((item.cross_ship_cost[o] for o in selling), default=none)
        # A unit pays for no holding on its way back.
        self.return_cost = max(item.return_cost[r] - item.holding_cost * item.return_days[r], 0)
        self.line_cost = item.return_cost[r] + item.holding_cost

    def days_until(self, unit: int) -> int:
        """Until the region needs this unit above its target."""
        return int(np.searchsorted(self.sold[:-1, self.region], unit - _TIE_BREAK))

    def saving(self, unit: int) -> float:
        """The holding saved if this unit above the target replaces one that is bought today."""
        item, days = self.item, self.days_until(unit)
        bought = item.holding_cost * min(days, item.lead_days)
        return item.regional_holding_cost[self.region] * days - bought

    def split(self, level: int) -> tuple[int, int, int]:
        """The units that cannot be used, that pay to return, and that would then be in time."""
        unneeded, cost = self._unneeded(level), min(self.return_cost, self.cross_ship_cost)
        movable = _count(unneeded, lambda n: self.saving(self.above + 1 - n) > cost)
        if cost == self.cross_ship_cost:
            return unneeded - movable, 0, 0
        movable -= movable % self.pack
        in_time = movable = movable * self._worth_a_line(movable)
        item, back = self.item, self.day + self.item.return_days[self.region]
        if back > self.day + item.lead_days:
            means = (item.short_mean + item.long_mean)[self._covered()]
            wanted = max(self._covered_demand()[0][self.others].sum(), 0)
            later = wanted * means[back - self.day :].sum() / (means.sum() or 1)
            in_time = min(movable, math.floor(later + _TIE_BREAK))
        return unneeded - in_time, movable, in_time

    def replacing(self, most: int, lacking: int) -> int:
        """Of the `most` that pay to return, those that the level calls for."""
        item, pack, most = self.item, self.pack, min(most, self.above) // self.pack
        delay = max(item.return_days[self.region] - item.lead_days, 0)
        dearer = item.regional_holding_cost[self.region] > item.holding_cost

        def called_for(packs: int) -> bool:
            days = max(delay, self.days_until(self.above - packs * pack) if dearer else 0)
            wanted = self.sold[min(days, self.days_until(self.above)), self.others].sum()
            return bool((packs - 1) * pack - lacking + _TIE_BREAK < wanted)

        packs = _count(most, called_for)
        least = _count(most, lambda n: not self._worth_a_line(n * pack)) + 1
        return pack * min(max(packs, least), most) if packs else 0

    def against_shortage(self, held: int, positions: list[int], supply: list[int]) -> int:
        """Of the units `held`, those to return before a new order can arrive.

        `supply` is the primary's stock with all that is expected, by each day until then.
        """
        item, pack, travel = self.item, self.pack, self.item.return_days[self.region]
        if travel >= len(supply) - 1:
            return 0
        days = self._outlook(positions, supply)
        least = item.holding_cost + _PATIENCE * item.return_cost[self.region]
        near = quick_tail(*days[travel][1:])
        if shortage_cost(item, near, near) < least:
            return 0
        above = held - self.position + self.above

        def gain(packs: int) -> float:
            n = packs * pack - pack // 2
            needed = [quick_tail(held - n, own) for own, _, _ in days]
            helps = [
                (1 - chance) * quick_tail(cover + n - 1, others)
                for chance, (_, cover, others) in zip(needed[travel:], days[travel:], strict=True)
            ]
            risk = needed[:travel]
            saved = shortage_cost(item, sum(helps) - sum(risk), max(helps) - sum(risk[-1:]))
            if np.isfinite(self.cross_ship_cost):
                saved = min(saved, self.cross_ship_cost * max(helps))
            holding = self.saving(above + 1 - n) if n <= above else 0
            return saved + holding - self.return_cost if saved >= least else 0

        owed = -supply[travel] - sum(min(position, 0) for position in positions)
        packs = _count(min(max(above, owed), held) // pack, lambda n: gain(n) > 0)
        worth_it = packs and gain((packs + 1) // 2) * packs * pack >= self.line_cost
        return packs * pack if worth_it else 0

    def _outlook(
        self, positions: list[int], supply: list[int]
    ) -> list[tuple[list[Term], float, list[Term]]]:
        """By day: the region's demand, the stock that the others can have, and their demand."""
        item, lost, days = self.item, 0.0, []
        demand = [item.exposed(self.day, r) for r in item.regions]
        for k, (units, following) in enumerate(pairwise(supply)):
            for r in item.regions:
                for of, wait in zip((item.short, item.long), item.waits(r), strict=True):
                    if k or (item.ships_after_transfers(r) and wait == 0):
                        demand[r] = [*demand[r], of(forecast_day(item, self.day + k - wait), r)]
            cover = units + lost
            for r in self.others:
                mean, variance = _moments(demand[r])
                cover += min(positions[r], mean + math.sqrt(variance))
            others = [term for r in self.others for term in demand[r]]
            days.append((demand[self.region], cover, others))
            # Sales that are lost before the return or a delivery arrives take none of its units.
            if k < item.return_days[self.region] or following > units:
                lost += item.lost_share * max(_moments(others)[0] - cover, 0)
        return days

    def _worth_a_line(self, units: int) -> bool:
        return units * (self.saving(self.above - units // 2) - self.return_cost) >= self.line_cost

    def _covered(self) -> slice:
        return slice(self.day, order_after(self.item, self.day) + self.item.lead_days)

    def _covered_demand(self) -> tuple[Floats, Floats]:
        """Each region's mean and variance, with its exposure and without the orders that wait."""
        item, day, days = self.item, self.day, self._covered()
        means = (item.short_mean + item.long_mean)[days].sum(axis=0)
        for r in item.regions:
            waiting = np.dot(item.waits(r), [item.short_mean[day, r], item.long_mean[day, r]])
            means[r] += _moments(item.exposed(day, r))[0] - waiting
        variances = item.short_mean * item.short_vmr + item.long_mean * item.long_vmr
        return means, variances[days].sum(axis=0)

    def _unneeded(self, level: int) -> int:
        """What the region's own demand will not use by the end of the covered days."""
        item, day, r, others = self.item, self.day, self.region, self.others
        means, variances = self._covered_demand()
        claim = means[others].sum()
        if variances[others].any():
            claim += (level - means.sum()) * math.sqrt(variances[others].sum() / variances.sum())
        # Orders that wait at the primary are in the system's position, but not yet in the region's.
        waits = zip((item.short, item.long), item.waits(r), strict=True)
        lag = item.dispatch_lag_days[r]
        mean, variance = _moments([of(day, r) for of, wait in waits for _ in range(wait - lag)])
        used = level - min(max(claim, 0), level) + mean + 4 * math.sqrt(variance)
        return max(
            min(math.floor(self.position - used + _TIE_BREAK), self.above) - self.pack + 1, 0
        )


def _moments(terms: list[Term]) -> tuple[float, float]:
    return sum(mean for mean, _ in terms), sum(mean * vmr for mean, vmr in terms)


def _count(most: int, holds: Callable[[int], bool]) -> int:
    """How many of 1, 2, ... `most` hold, up to the first that does not."""
    return len(list(takewhile(holds, range(1, most + 1))))
