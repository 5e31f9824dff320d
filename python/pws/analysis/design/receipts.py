"""First order days that keep each primary's daily receipts within its limit.

A delivery is taken to bring the forecast of the days that it covers. A group's items share their
order days, so the group moves as one: its phase is the day, within one base, of its first order.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pws import _core
from pws.analysis.design.candidates import Mask, exceeds
from pws.analysis.design.choices import OWN, WEEK_DAYS, DesignSpace, extended, without_terms
from pws.analysis.design.highs import Program
from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.scenario import primary_of

_PASSES = 4
_FEW_GROUPS = 1000  # Past this, single items that are alike move in bundles,
_BUNDLES = 4  # this many for each day of their cycle.
_NODES = 200
_FEW_PHASES = 200  # With no more than this to choose from in all, HiGHS has the last word.
_CHUNK_ITEMS = 8192


@dataclass(frozen=True)
class Receipts:
    """First orders, and the deliveries that follow from them.

    Attributes:
        limit: (primaries,)
        first_order_day: (items,)
        daily: (primaries, days) units. It runs a cycle past the forecast's end.
        largest: (primaries, groups): the most that each brings in a day, if a limit is passed.
    """

    limit: Floats
    first_order_day: Integers
    daily: Floats
    largest: Floats


class _Deliveries(NamedTuple):
    """All that a group would bring under each phase. A cell is a primary's day."""

    phase: Integers
    cell: Integers
    units: Floats


def first_orders(choices: DesignSpace, moved: Scenario) -> tuple[Integers, Integers, Integers]:
    """Each group's phase and the latest that the forecast allows, and each item's wait after it.

    An item whose cycle stays is not ordered later than it is now. Longer cycles take turns.
    """
    group, items = choices.group, choices.scenario.items
    cycle = moved.items.cycle_days
    base = choices.shortest(cycle)
    now = np.zeros_like(cycle) if items.first_order_day is None else items.first_order_day
    now, stays = now % items.cycle_days, cycle == items.cycle_days
    slack = np.maximum(choices.slack_days(without_terms(moved, closures=moved.closures)), 0)
    phase = np.minimum(choices.shortest(now) % base, choices.shortest(slack))

    order = np.lexsort((-choices.rate, cycle, group))
    turn = np.empty_like(order)
    turn[order] = choices.each
    turn = np.where(stays, (now - phase[group]) // base[group], turn) % (cycle // base[group])
    wait = np.minimum(turn, (slack - phase[group]) // base[group]) * base[group]
    latest = np.minimum(choices.shortest(slack - wait), base - 1)

    # A new weekly cycle must not start on the supplier's day off.
    is_new = np.bincount(group, ~stays) > 0
    for _ in range(WEEK_DAYS):
        phase += is_new & ~_works(choices, choices.leader, phase) & (phase < latest)
    return phase, latest, wait


def stagger(choices: DesignSpace, moved: Scenario, limit: Floats) -> Receipts:
    """Keeps the phases if they are within the limits, and otherwise levels the receipts."""
    phase, latest, wait = first_orders(choices, moved)
    group, primaries = choices.group, len(limit)
    largest = np.zeros((primaries, len(phase)))
    if not np.isfinite(limit).any():
        return Receipts(limit, phase[group] + wait, np.zeros((primaries, 0)), largest)
    plain, days = without_terms(moved), moved.day_count + int(moved.items.cycle_days.max())
    fixed = _listed(choices, plain, days).ravel()
    free = np.flatnonzero(~choices.is_listed)
    streams = _Streams(choices, plain, wait, days)
    daily = fixed + streams.total(free, phase[group[free]])
    cell_limit = np.repeat(limit, days)
    if not exceeds(daily, cell_limit).any():
        return Receipts(limit, phase[group] + wait, daily.reshape(primaries, days), largest)

    over = np.isfinite(limit)[primary_of(moved)] & ~choices.is_listed
    movable = (np.bincount(group, over) > 0)[group]
    still = np.flatnonzero(~movable & ~choices.is_listed)
    fixed += streams.total(still, phase[group[still]])
    item = np.flatnonzero(movable)
    mover, leader = _bundled(choices, plain, item, latest)
    movers = streams.by_mover(item, mover)
    allowed = [_phases(choices, first, int(latest[group[first]])) for first in leader]
    # A limit of 0 still ranks its days.
    weight = 1 / np.maximum(cell_limit, 1e-9 * daily.max())
    found = _levelled(movers, allowed, fixed, weight)
    daily = _with(fixed, movers, found)
    if exceeds(daily, cell_limit).any() and 0 < sum(map(len, allowed)) <= _FEW_PHASES:
        best = _best(movers, allowed, fixed, weight)
        if (
            best is not None
            and (_with(fixed, movers, best) * weight).max() < (daily * weight).max()
        ):
            found, daily = best, _with(fixed, movers, best)
    phase[group[item]] = found[mover]

    most = np.zeros((len(movers), primaries))
    for row, (phases, cell, units), at in zip(most, movers, found, strict=True):
        np.maximum.at(row, cell[phases == at] // days, units[phases == at])
    share = choices.rate[item] / (np.bincount(mover, choices.rate[item])[mover] + 1e-300)
    np.add.at(largest.T, group[item], most[mover] * share[:, None])
    return Receipts(limit, phase[group] + wait, daily.reshape(primaries, days), largest)


def present_receipts(choices: DesignSpace, days: int) -> Floats:
    """(primaries, days), with the cycles and first orders that the items have now."""
    each, first = choices.each, choices.scenario.items.first_order_day
    if not days:
        return np.zeros((len(choices.tables.capacity), 0))
    plain = choices.moved(
        without_terms(choices.scenario), each, choices.home, np.full_like(each, OWN)
    )
    free, daily = np.flatnonzero(~choices.is_listed), _listed(choices, plain, days)
    streams = _Streams(choices, plain, 0 * each if first is None else first, days)
    return daily + streams.total(free, 0 * free).reshape(daily.shape)


def _works(choices: DesignSpace, item: Integers | int, day: Integers) -> Mask:
    start = choices.scenario.demand.start_date
    weekday = (day + (0 if start is None else start.weekday())) % WEEK_DAYS
    return np.asarray(choices.week[item] >> weekday & 1 > 0)


def _phases(choices: DesignSpace, item: int, latest: int) -> Integers:
    days = np.arange(latest + 1)
    worked = days[_works(choices, item, days)]
    return worked if len(worked) else days


def _numbered(*columns: Integers) -> tuple[Integers, Integers]:
    """A number for each distinct row of these columns, rising with them, and its first row."""
    order = np.lexsort(columns[::-1])
    is_first = np.arange(len(order)) == 0
    for column in columns:
        is_first[1:] |= np.diff(column[order]) != 0
    number = np.empty_like(order)
    number[order] = np.cumsum(is_first) - 1
    return number, order[is_first]


def _bundled(
    choices: DesignSpace, plain: Scenario, item: Integers, latest: Integers
) -> tuple[Integers, Integers]:
    """What moves as one: a number for each of these items, and one item of each."""
    group, items = choices.group[item], plain.items
    kind, bundle = np.full(len(item), -1), group
    if np.count_nonzero(np.bincount(group)) > _FEW_GROUPS:
        alike = (primary_of(plain), items.lead_days, items.cycle_days, choices.week)
        kind, _ = _numbered(*(column[item] for column in alike), latest[group])
        turn = np.empty_like(kind)
        turn[np.lexsort((choices.rate[item], kind))] = np.arange(len(item))
        alone = np.bincount(group)[group] == 1
        kind = np.where(alone, kind, -1)
        bundle = np.where(alone, turn % (_BUNDLES * items.cycle_days[item]), group)
    mover, first = _numbered(kind, bundle)
    return mover, item[first]


class _Streams:
    """Sums items that arrive together: those of one primary, lead time, cycle and wait."""

    def __init__(self, choices: DesignSpace, plain: Scenario, wait: Integers, days: int) -> None:
        items = plain.items
        self._mean, self._days, self._wait = plain.demand.mean, days, wait
        self._primary, self._cycle = primary_of(plain), items.cycle_days
        self._cells = len(plain.network.primaries) * days
        self._base = choices.shortest(items.cycle_days)[choices.group]
        self._lane, first = _numbered(items.lead_days, choices.week)
        order_days = np.arange(days + int(items.cycle_days.max()))
        self._arrival = _core.timeline.arrival_days(
            plain, first.repeat(len(order_days)), np.tile(order_days, len(first))
        ).reshape(len(first), -1)

    def total(self, item: Integers, phase: Integers) -> Floats:
        """By cell, if these items have these phases."""
        daily = np.zeros(self._cells)
        for first, sold in self._summed(item, phase):
            order_day = np.arange(phase[first] + self._wait[item[first]], self._days)
            cell, units = self._deliveries(
                item[first], order_day[:: self._cycle[item[first]]], sold
            )
            np.add.at(daily, cell, units)
        return daily

    def by_mover(self, item: Integers, mover: Integers) -> list[_Deliveries]:
        """What each would bring under any phase."""
        parts: list[list[tuple[Integers, Floats]]] = [[] for _ in range(mover.max(initial=-1) + 1)]
        for first, sold in self._summed(item, mover):
            one = item[first]
            order_day = np.arange(self._wait[one], self._days)
            phase = (order_day - self._wait[one]) % self._cycle[one]
            phase, order_day = (v[phase < self._base[one]] for v in (phase, order_day))
            cell, units = self._deliveries(one, order_day, sold)
            parts[mover[first]].append((phase[: len(cell)] * self._cells + cell, units))
        movers = []
        for keys, units in (map(np.concatenate, zip(*part, strict=True)) for part in parts):
            distinct, same = np.unique(keys, return_inverse=True)
            phase, cell = np.divmod(distinct.astype(np.int32), self._cells)
            movers.append(_Deliveries(phase, cell, np.bincount(same, units).astype(np.float64)))
        return movers

    def _summed(self, item: Integers, label: Integers) -> Iterator[tuple[int, Floats]]:
        """For each stream of each label: one of its rows, and its forecast up to each day."""
        alike = (self._primary, self._lane, self._cycle, self._wait)
        stream, first = _numbered(label, *(column[item] for column in alike))
        members = np.split(item[np.argsort(stream)], np.cumsum(np.bincount(stream))[:-1])
        for row, rows in zip(first.tolist(), members, strict=False):
            chunks = (rows[at : at + _CHUNK_ITEMS] for at in range(0, len(rows), _CHUNK_ITEMS))
            mean = np.sum([self._mean[chunk].sum(axis=0, dtype=np.float64) for chunk in chunks], 0)
            end = int(self._arrival[self._lane[rows[0]], -1])
            yield row, np.append(0, extended(mean[None], end).cumsum())

    def _deliveries(self, item: int, order_day: Integers, sold: Floats) -> tuple[Integers, Floats]:
        arrival = self._arrival[self._lane[item]]
        order_day = order_day[arrival[order_day] < self._days]
        first, end = arrival[order_day], arrival[order_day + self._cycle[item]]
        return self._primary[item] * self._days + first, sold[end] - sold[first]


def _listed(choices: DesignSpace, plain: Scenario, days: int) -> Floats:
    """(primaries, days): the deliveries of the items that keep their calendars."""
    daily = np.zeros((len(plain.network.primaries), days))
    if (calendar := plain.items.order_days) is None:
        return daily
    owner = choices.each.repeat(np.diff(calendar.offsets))
    arrivals = _core.timeline.arrival_days(plain, owner, calendar.days)
    for item in np.flatnonzero(choices.is_listed):
        arrival = arrivals[calendar.offsets[item] : calendar.offsets[item + 1]]
        arrival = arrival[: np.searchsorted(arrival, days) + 1]
        sold = np.append(0, extended(plain.demand.mean[item, None], arrival[-1]).cumsum())
        np.add.at(daily[primary_of(plain)[item]], arrival[:-1], np.diff(sold[arrival]))
    return daily


def _with(fixed: Floats, movers: list[_Deliveries], phases: Integers) -> Floats:
    daily = fixed.copy()
    for mover, phase in zip(movers, phases, strict=True):
        daily[mover.cell[mover.phase == phase]] += mover.units[mover.phase == phase]
    return daily


def _levelled(
    movers: list[_Deliveries], allowed: list[Integers], fixed: Floats, weight: Floats
) -> Integers:
    """Largest first, each takes the phase that adds least to a steep penalty on full days."""
    daily, phases = fixed.copy(), np.full(len(movers), -1)
    order = np.argsort([-(m.units * weight[m.cell]).max(initial=0) for m in movers], kind="stable")
    for _ in range(_PASSES):
        earlier = phases.copy()
        for at in order:
            phase, cell, units = movers[at]
            daily[cell[phase == phases[at]]] -= units[phase == phases[at]]
            full, added = daily[cell] * weight[cell], units * weight[cell]
            rise = np.square(np.square(np.square([full + added, full])))
            penalty = np.bincount(phase, rise[0] - rise[1], allowed[at][-1] + 1)
            phases[at] = allowed[at][penalty[allowed[at]].argmin()]
            daily[cell[phase == phases[at]]] += units[phase == phases[at]]
        if (phases == earlier).all():
            break
    return phases


def _best(
    movers: list[_Deliveries], allowed: list[Integers], fixed: Floats, weight: Floats
) -> Integers | None:
    """The phases with the lowest peak, as a share of the limit."""
    weight = weight / (_with(fixed, movers, np.array([a[0] for a in allowed])) * weight).max()
    cells, ones = len(fixed), np.ones(len(movers))
    program = Program(np.append(np.full(cells, -np.inf), ones), np.append(-fixed * weight, ones))
    program.add([1], (0, np.arange(cells), -1))
    places = []
    for row, ((phase, cell, units), phases) in enumerate(zip(movers, allowed, strict=True), cells):
        used, each = np.isin(phase, phases), np.arange(len(phases))
        loads = np.searchsorted(phases, phase[used]), cell[used], (units * weight[cell])[used]
        places.append(program.add(np.zeros(len(phases)), loads, (each, row, 1), binary=True))
    if (found := program.solve(1e-3, _NODES)) is None:
        return None
    return np.array([a[found.values[at].argmax()] for a, at in zip(allowed, places, strict=True)])
