"""Refits as time rolls on, and runs each policy on the orders that then came."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws._planning.levels import Plan, plan
from pws._planning.overrule import within_bounds
from pws._simulation.replay import Replay
from pws.history.backtesting.baselines import Baseline, Baselines, within_limit
from pws.history.cleaning.item_rows import anchored, in_step, priced
from pws.history.cleaning.lines import Lines
from pws.history.cleaning.records import Records
from pws.history.cleaning.sales import LONG, SHORT, UNKNOWN
from pws.history.estimation.scenario import Estimate, Estimator, days_for_cycles
from pws.history.estimation.selection import PLANNED, nothing_to_plan, reasons
from pws.model.checks import Floats, Integers
from pws.model.options import thread_count
from pws.tables.inputs.items import build_items

POLICIES = ("pws", "textbook", "days-of-cover")


@dataclass(frozen=True)
class Settings:
    """How the policies are run. `planning` holds the keywords of `pws.plan`."""

    refit_days: int
    cover_days: float | None
    allocation: str | None
    seed: int
    threads: int | None
    planning: dict[str, Any]


class RollingPlans:
    """The items that could be planned on day `split`, at the costs known then."""

    def __init__(self, records: Records, split: int, settings: Settings) -> None:
        self._records = with_stated_classes(records, settings.seed)
        self._split, self._settings = split, settings
        count = len(records.names)
        self.reasons = reasons(records, split)
        self.chosen = np.flatnonzero([reason == PLANNED for reason in self.reasons])
        if not len(self.chosen):
            raise nothing_to_plan(self.reasons)
        self.prices = records.lines.median_prices(split, count)
        item_table = priced(records.item_table, self.chosen, self.prices)
        self._item_table = anchored(item_table, records.date(split))
        self.items = build_items(self._item_table, records.date(split))
        self._estimator = Estimator(
            self._records, self.chosen, self.items, thread_count(settings.threads)
        )
        self.replays = [Replay(seed=settings.seed, threads=settings.threads) for _ in POLICIES]
        self.orders: ReplayedOrders | None = None
        self.last_plan: Plan | None = None

    def windows(self) -> Iterator[list[tuple[Integers, Integers]]]:
        """Runs from refit to refit, and yields each policy's purchases and transfers."""
        records, settings = self._records, self._settings
        for today in range(self._split, records.days, settings.refit_days):
            date = records.date(today)
            items = build_items(in_step(self._item_table, date, earliest=True), date)
            horizon = days_for_cycles(records, items, today, settings.refit_days)
            found = self._estimator.estimate(items, today, horizon)
            made = plan(found.scenario, threads=settings.threads, **settings.planning)
            self.last_plan = made
            if self.orders is None:
                self.orders = ReplayedOrders(records, self.chosen, found.short_share, settings.seed)
            days = min(settings.refit_days, records.days - today)
            short, long = self.orders.window(today, days)
            rules = self._baselines(made, found, days)
            ours, *others = self.replays
            decisions = [ours.advance(made, short, long, allocation=settings.allocation)]
            decisions += [
                replay.advance(
                    made, short, long, order_up_to=rule.order_up_to, targets=rule.targets
                )
                for replay, rule in zip(others, rules, strict=True)
            ]
            yield decisions

    def _baselines(self, made: Plan, found: Estimate, days: int) -> list[Baseline]:
        baselines = Baselines(made, found, days)
        rules = [baselines.textbook(), baselines.days_of_cover(self._settings.cover_days)]
        items = made.scenario.items
        if made.limit is not None:
            size = items.unit_cost if made.limit.measure == "budget" else items.unit_volume
            assert size is not None
            rules = [within_limit(rule, made, made.limit.limit, size) for rule in rules]
        # A planner overrules every policy alike, or the saving would count the planner's cost.
        return [
            replace(rule, order_up_to=within_bounds(items, made.item, rule.order_up_to))
            for rule in rules
        ]


_CLASS, _ROUNDING = 1, 2


def with_stated_classes(records: Records, seed: int) -> Records:
    """Gives a class to each line of an item with a stated short share. An order is never split."""
    share = records.item_table.numbers("short_share")[records.lines.item]
    drawn = np.where(_draws(records, seed, _CLASS) < share, SHORT, LONG)
    kind = np.where(np.isnan(share), records.lines.kind, drawn).astype(np.int8)
    return replace(records, lines=replace(records.lines, kind=kind))


class ReplayedOrders:
    """The chosen items' orders, as each day's evening saw them.

    An order that was cancelled on a later day had already been acted on, so it stays. A line of
    unknown class is short with its item's `short_share`, and a fraction of a unit is rounded at
    random.
    """

    def __init__(self, records: Records, chosen: Integers, short_share: Floats, seed: int) -> None:
        lines = records.lines
        pairs = lines.cancellations
        units = lines.net_units(lines.day[pairs.by] == lines.day[pairs.of])
        position = lines.positions(chosen)
        drawn = _draws(records, seed, _CLASS) < short_share[position]
        short = np.where(lines.kind == UNKNOWN, drawn, lines.kind == SHORT)
        kept = np.flatnonzero(position >= 0)
        kept = kept[np.argsort(lines.day[kept], kind="stable")]
        self._cells = (
            np.where(short, 0, 1)[kept],
            position[kept],
            lines.day[kept],
            lines.region[kept],
        )
        self._units = np.floor(units + _draws(records, seed, _ROUNDING))[kept].astype(np.int64)
        self._items, self._regions = len(chosen), lines.regions
        self._all_units = np.bincount(lines.day, units, records.days)

    def window(self, first: int, days: int) -> Integers:
        """Short and then long units, (2, items, days, regions)."""
        rows = slice(*np.searchsorted(self._cells[2], [first, first + days]))
        kind, item, day, region = (column[rows] for column in self._cells)
        demand = np.zeros((2, self._items, days, self._regions), np.int64)
        np.add.at(demand, (kind, item, day - first, region), self._units[rows])
        return demand

    def share_of_units(self, first: int) -> float:
        """The chosen items' part of all units ordered from this day on."""
        chosen = self._units[self._cells[2] >= first].sum()
        return min(float(chosen / max(self._all_units[first:].sum(), 1)), 1.0)


def _draws(records: Records, seed: int, purpose: int) -> Floats:
    """A uniform number for each line, which no other item and no other day can change."""
    lines = records.lines
    names = np.array([zlib.crc32(name.casefold().encode()) for name in records.names], np.uint64)
    state = np.full(len(lines.day), seed, np.uint64)
    date = lines.day.astype(np.int64) + records.start.toordinal()
    for part in (np.int64(purpose), names[lines.item], lines.region, date, _place_in_day(lines)):
        state = _mixed(state ^ part.astype(np.uint64))
    return (state >> np.uint64(11)) * 2.0**-53


def _place_in_day(lines: Lines) -> Integers:
    rows = np.arange(len(lines.day))
    changes = [np.diff(column, prepend=-1) != 0 for column in (lines.item, lines.region, lines.day)]
    return np.asarray(rows - np.maximum.accumulate(rows * np.any(changes, axis=0)))


def _mixed(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return state ^ (state >> np.uint64(31))
