"""Which primaries and cycles each item may take, and the scenario that a choice makes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pws import _core
from pws.analysis.design.candidates import Mask
from pws.ingest.design import DesignTables
from pws.model import Demand, InputError, Items, Scenario
from pws.model.checks import Floats, Integers, Reals
from pws.model.issues import Issue, Message, Option
from pws.model.rules import DAYS_PER_YEAR
from pws.model.scenario import _trusted, primary_of
from pws.model.supply.calendars import supplier_rows
from pws.model.supply.terms import Closures
from pws.model.supply.weekdays import EVERY_DAY, week_masks

WEEK_DAYS = 7
BASE_DAYS = (1, 2, 3, 4, 7, 10, 14, 21, 28, 42, 56, 84, 112)
OWN = 0
"""Among the cycles, this stands for the one that an item has now."""

_MOST_OPTIONS = 150_000_000


@dataclass(frozen=True)
class Ordering:
    """What ordering costs beyond the suppliers table, and the base cycles to choose from."""

    order_cost: float
    line_cost: float
    base_days: Sequence[int]


class DesignSpace:
    """Arrays are by item unless they say otherwise.

    Attributes:
        home: The present primary.
        supplier: A position in the tables' suppliers; their count for an item that has none.
        group: Items of one supplier whose cycles are chosen together; else the item alone.
        is_chosen: Whether anything prices its orders, so that its cycle can be chosen.
        is_listed: Whether it has a calendar, which it keeps.
        week: Its supplier's working days, as bits from Monday's.
        rate: Its mean demand a day.
        has_lane, lead_days, freight_cost: (primaries, items). An item that no lane can serve has
            its own lead time at home, and no freight.
        cycles: Their days, after `OWN`.
        bases: Their days, and last a base under which all of a group's items keep their cycles.
        multiples: (bases, cycles)
        allowed: (cycles, primaries, items)
        base_cost: (bases, groups): a year's orders, or infinity.
    """

    def __init__(self, scenario: Scenario, tables: DesignTables, ordering: Ordering) -> None:
        self.scenario, self.tables, self.ordering = scenario, tables, ordering
        items = scenario.items
        self.each = np.arange(scenario.item_count)
        self.home = primary_of(scenario)
        self.rate: Floats = scenario.demand.mean.mean(axis=1, dtype=np.float64)
        self.supplier = np.broadcast_to(supplier_rows(items, tables.suppliers), self.each.shape)
        self.is_listed = np.zeros(scenario.item_count, np.bool_)
        if items.order_days is not None:
            self.is_listed = np.diff(items.order_days.offsets) > 0
        self._load_groups()
        self._load_cycles()
        self._load_lanes()
        self.allowed = self._fitting_options()
        self.base_cost = self._base_costs()

    def cycle_days(self, cycle: Integers | int, item: Integers) -> Integers:
        """Positions among the cycles, as days."""
        return np.where(cycle == OWN, self.scenario.items.cycle_days[item], self.cycles[cycle])

    def moved(self, part: Scenario, item: Integers, primary: Integers, cycle: Integers) -> Scenario:
        """`part` holds these items. Each gets this primary and cycle, and is ordered from day 0."""
        return changed(
            part,
            {
                "primary": primary,
                "lead_days": self.lead_days[primary, item],
                "cycle_days": self.cycle_days(cycle, item),
                "first_order_day": np.zeros(len(item), np.int64),
            },
            {"short_share": self._short_share(part.demand, self.home[item], primary)},
        )

    def slack_days(self, moved: Scenario) -> Integers:
        """The days of forecast beyond those that each item's first cycle needs."""
        items = moved.items
        second = items.cycle_days + (0 if items.first_order_day is None else items.first_order_day)
        if (calendar := items.order_days) is not None:
            listed = np.diff(calendar.offsets) > 0
            second[listed] = calendar.days[calendar.offsets[:-1][listed] + 1]
        exposure = _core.timeline.exposure_days(moved.network).max(axis=1)[primary_of(moved)]
        arrival = _core.timeline.arrival_days(moved, np.arange(len(second)), second)
        return np.asarray(moved.day_count - arrival - exposure)

    def shortest(self, cycle_days: Integers) -> Integers:
        """(groups,): the base that these cycles make."""
        base = np.full(len(self.leader), np.iinfo(np.int64).max)
        np.minimum.at(base, self.group, cycle_days)
        return base

    def order_costs(self, base_days: Integers) -> Floats:
        """(groups,): a year of an order on each base day, but no more than one a working day."""
        worked = sum(self.week[self.leader] >> day & 1 for day in range(WEEK_DAYS)) / WEEK_DAYS
        return np.asarray(self._order_cost * np.minimum(1 / base_days, worked) * DAYS_PER_YEAR)

    def line_costs(self, cycle_days: Integers) -> Floats:
        """A year of a line in each cycle, unless the least purchase lasts longer."""
        items, least = self.scenario.items, np.ones(len(self.each))
        for size in (items.case_pack, items.min_order):
            least = least if size is None else np.maximum(least, size)
        lines = np.minimum(1 / cycle_days, self.rate / least) * ~self.is_listed
        return np.asarray(self.ordering.line_cost * lines * DAYS_PER_YEAR)

    def _load_groups(self) -> None:
        scenario, count = self.scenario, len(self.each)
        order_cost, least, self.week = np.zeros(count), np.zeros(count), np.full(count, EVERY_DAY)
        if (terms := scenario.suppliers) is not None:
            row = supplier_rows(scenario.items, terms.supplier.tolist())
            order_cost, least = (
                np.append(v, 0)[row] for v in (terms.order_cost, terms.min_order_value)
            )
            self.week = np.append(week_masks(terms.work_days), EVERY_DAY)[row]
        order_cost = (
            np.where(order_cost > 0, order_cost, self.ordering.order_cost) * ~self.is_listed
        )
        self.is_chosen = ~self.is_listed & (order_cost + least + self.ordering.line_cost > 0)
        unnamed = len(self.tables.suppliers)
        together = self.is_chosen & (self.supplier < unnamed)
        _, self.leader, self.group = np.unique(
            np.where(together, self.supplier, unnamed + self.each), True, True
        )
        self._order_cost, self._least_value = order_cost[self.leader], least[self.leader]

    def _load_cycles(self) -> None:
        bases = np.array(
            sorted(set(self.ordering.base_days)) * bool(self.is_chosen.any()), np.int64
        )
        doubled = bases[:, None] << np.arange(10 if self.ordering.line_cost else 1)
        longest = max(*BASE_DAYS, *self.ordering.base_days)
        self.bases = bases
        self.cycles = np.append(0, np.unique(doubled[doubled <= longest]))
        doubles = (doubled[:, :, None] == self.cycles).any(axis=1)
        self.multiples: Mask = np.vstack([doubles, self.cycles == 0])
        options = len(self.cycles) * len(self.scenario.network.primaries) * len(self.each)
        if options > _MOST_OPTIONS:
            message = Message(
                "Items × primaries × cycles is {:,}, past the limit of {:,} for a design: give "
                "fewer cycles in {}, or design part of the catalogue.",
                *(options, _MOST_OPTIONS, Option("base_days")),
            )
            raise InputError(Issue("past_limit", message))

    def _load_lanes(self) -> None:
        network, items = self.scenario.network, self.scenario.items
        lead_days = self.tables.lead_days[:, self.supplier]
        self.has_lane: Mask = ~np.isnan(lead_days)
        if network.serves is not None:
            share = self.scenario.demand.region_share
            sells = (share.max(axis=1) if share.ndim == 3 else np.atleast_2d(share)) > 0
            self.has_lane &= ~(~network.serves @ sells.T)
        self.lead_days = np.where(self.has_lane, lead_days, items.lead_days).astype(np.int64)
        self.freight_cost = np.where(self.has_lane, self.tables.freight_cost[:, self.supplier], 0)

    def _fitting_options(self) -> Mask:
        """An option must leave a scenario that can be planned."""
        is_open = self.has_lane.copy()
        is_open[self.home, self.each] |= ~self.has_lane.any(axis=0)
        allowed = np.zeros((len(self.cycles), *is_open.shape), np.bool_)
        plain = without_terms(self.scenario, closures=self.scenario.closures)
        exposure = _core.timeline.exposure_days(plain.network).max(axis=1)
        slack = np.full(len(self.each), -np.inf)
        for primary in np.flatnonzero(is_open.any(axis=1)):
            there = changed(
                plain,
                {
                    "primary": np.full(len(self.each), primary),
                    "lead_days": self.lead_days[primary],
                    "first_order_day": np.zeros(len(self.each), np.int64),
                },
            )
            own = np.where(is_open[primary], self.slack_days(there), -np.inf)
            slack, allowed[OWN, primary] = np.maximum(slack, own), own >= 0
            item = np.flatnonzero(is_open[primary] & self.is_chosen)
            arrival = _core.timeline.arrival_days(
                there, item.repeat(len(self.cycles) - 1), np.tile(self.cycles[1:], len(item))
            ).reshape(len(item), len(self.cycles) - 1)
            allowed[1:, primary, item] = (arrival + exposure[primary] <= plain.day_count).T
        self._missing_days = -slack
        return allowed

    def _base_costs(self) -> Floats:
        own = self.scenario.items.cycle_days
        own_base = self.shortest(own)
        days = np.vstack(
            [np.broadcast_to(self.bases[:, None], (len(self.bases), len(own_base))), own_base]
        )
        somewhere = self.allowed.max(axis=1)
        stuck = np.array([~somewhere[cycles].any(axis=0) for cycles in self.multiples])
        multiple, rest = np.divmod(own, own_base[self.group])
        stuck[-1] |= (rest > 0) | (multiple & multiple - 1 > 0)
        possible = np.array([np.bincount(self.group, items) == 0 for items in stuck])

        # Each wish gives way if nothing else is possible. Other cycles drift over the days off.
        by_weeks = (self.week[self.leader] == EVERY_DAY) | (days == 1) | (days % WEEK_DAYS == 0)
        possible &= by_weeks | ~(possible & by_weeks).any(axis=0)
        if (unit_cost := self.scenario.items.unit_cost) is not None:
            value = np.bincount(self.group, self.rate * unit_cost)
            longest = (days * possible).max(axis=0)
            possible &= (days * value >= self._least_value) | (days == longest)
        if not possible.any(axis=0).all():
            raise self._too_short(np.flatnonzero(~possible.max(axis=0)[self.group] & stuck[0]))
        return np.where(possible, self.order_costs(days), np.inf)

    def _too_short(self, items: Integers) -> InputError:
        cycle = self.scenario.items.cycle_days[items]
        shortest = np.where(self.is_chosen[items], self.cycles[1:].min(initial=cycle.max()), cycle)
        missing = self._missing_days[items] + shortest - cycle
        return InputError(
            f"{self.scenario._describe(int(items[missing.argmax()]))} cannot be planned at any "
            f"primary from {self.scenario.day_count:,} days of forecast, which must span its lead "
            f"time, a cycle and regional transit: extend the forecast by "
            f"{max(missing.max(), 1):,.0f} days or more."
        )

    def _short_share(self, demand: Demand, home: Integers, primary: Integers) -> Reals:
        """An item's short or long orders change class in the proportion that its region's do."""
        promised = self.tables.promised_short
        if np.isnan(promised).all():
            return demand.short_share
        now, then = (np.nan_to_num(promised)[at, None] for at in (home, primary))
        if (now == then).all():
            return demand.short_share
        share = demand.short_share.reshape(
            demand.short_share.shape + (1,) * (3 - demand.short_share.ndim)
        )
        # An item with no short share at all is kept out of the regions on purpose.
        stocked = share.any(axis=(1, 2), keepdims=True) | ~now.any(axis=2, keepdims=True)
        still_short = np.divide(then, now, out=np.ones_like(now), where=then < now)
        newly_short = np.divide(then - now, 1 - now, out=np.zeros_like(now), where=then > now)
        return np.asarray(share * still_short + (1 - share) * newly_short * stocked).clip(0, 1)


def changed(
    scenario: Scenario, items: dict[str, Any], demand: dict[str, Any] | None = None, **parts: Any
) -> Scenario:
    """The scenario with some fields replaced by values that need no check. None drops one."""
    fields = vars(scenario.items) | items
    parts["items"] = _trusted(Items, {name: v for name, v in fields.items() if v is not None})
    parts["demand"] = _trusted(Demand, vars(scenario.demand) | (demand or {}))
    return _trusted(Scenario, vars(scenario) | {"_rhythms": None} | parts)


def without_terms(scenario: Scenario, closures: Closures | None = None) -> Scenario:
    """Of the suppliers' terms only the working days stay, so that each item stands alone."""
    terms = scenario.suppliers
    if terms is not None:
        works = week_masks(terms.work_days) != EVERY_DAY
        terms = type(terms)(terms.supplier[works], work_days=terms.work_days[works]) or None
    return changed(scenario, {}, suppliers=terms, prices=None, closures=closures)


def extended(values: Reals, days: int) -> Reals:
    """(items, days, ...) with the last week repeated, as the timeline does past a forecast."""
    known = values.shape[1]
    week = min(WEEK_DAYS, known)
    later = values[:, known - week + np.arange(max(days - known, 0)) % week]
    return np.concatenate([values, later], axis=1)
