"""The cheapest base for each group of items, and cycle and primary for each item, within limits.

A price on each limit lets every group choose for itself, and so gives a lower bound. HiGHS sets
those prices from the choices made so far (Dantzig and Wolfe's column generation). It then solves
the integer program over the options that the prices leave in doubt.
"""

import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pws.analysis.design.candidates import CandidateSet, Mask, Selection, exceeds
from pws.analysis.design.highs import Program
from pws.model.checks import Floats, Integers, Reals

_BLOCKS = 80  # Sets of groups that the pricing program mixes freely.
_MOST_ROUNDS = 150
_PRICE_GAP = 1e-4
FEW_ITEMS = 40  # With no more than this, the search is for the very cheapest choice.
_FEW_OPTIONS = 600  # With no more than this, the integer program has them all.
_MOST_MIXED = 3000  # Past this, bases are settled before the integer program.
_MARGINS = (0, 0.002, 0.01, 0.05)  # Of the limits, held back in turn if whole items do not fit.
_OVERFLOW_PRICE = 1e4  # Of an average item's load, as a multiple of an average item's cost.


class Effort(NamedTuple):
    """How hard to look for whole choices.

    Attributes:
        doubtful: The options to offer beyond those that the prices mix, at each try.
        gap, nodes: Where an integer program may stop.
        splits: How often to divide the candidate set by a group's base.
    """

    doubtful: tuple[int, ...]
    gap: float
    nodes: int
    splits: int


_THOROUGH = Effort((200, 1000), 1e-6, 1000, 0)
_USUAL = Effort((200, 600), 2e-3, 50, 6)
_QUICK = Effort((100,), 5e-3, 10, 0)


@dataclass(frozen=True)
class Assignment:
    """One option an item, in the items' order. No choice within the limits is under `bound`."""

    choice: Selection
    bound: float


def assign(candidates: CandidateSet, margin: float = 0, *, quick: bool = False) -> Assignment:
    """If nothing fits, a choice that needs the least added room.

    Only the first load's limits are firm. If just the others cannot be kept, they are raised as far
    as needed. `margin` is a share of each limit to leave unused; the bound is for the whole limits.
    """
    free = _respond(candidates, candidates.cost)
    if not any(exceeds(load.used(free.choice), load.limit).any() for load in candidates.loads):
        return Assignment(free.choice, free.value)
    effort = _QUICK if quick else _THOROUGH if len(candidates.group) <= FEW_ITEMS else _USUAL
    found = _within_limits(_LimitRows(candidates, free), free, margin, effort)
    used = [load.used(found.choice) for load in candidates.loads]
    over = [exceeds(u, load.limit).any() for u, load in zip(used, candidates.loads, strict=True)]
    if any(over) and not over[0]:
        raised = [
            replace(load, limit=np.maximum(load.limit, u.max(axis=1, keepdims=True)))
            for u, load in zip(used, candidates.loads, strict=True)
        ]
        rows = _LimitRows(replace(candidates, loads=raised), free)
        cheaper = _within_limits(rows, free, margin, _QUICK)
        choice = found.choice if rows.overflow(cheaper.choice) else cheaper.choice
        return Assignment(choice, cheaper.bound)
    return found


class _Response(NamedTuple):
    """What the groups choose, each for itself, at some costs."""

    choice: Selection
    value: float
    totals: Floats  # (bases, groups), with each item at its cheapest option.


def _respond(candidates: CandidateSet, cost: Reals) -> _Response:
    least, groups = cost.min(axis=1), candidates.base_cost.shape[1]
    totals = candidates.base_cost + [
        np.bincount(candidates.group, least[cycles].min(axis=0), groups)
        for cycles in candidates.multiples
    ]
    base, item = totals.argmin(axis=0)[candidates.group], np.arange(len(candidates.group))
    cycle = np.where(candidates.multiples.T[:, base], least, np.inf).argmin(axis=0)
    choice = Selection(base, cycle, cost[cycle, :, item].argmin(axis=1), item)
    return _Response(choice, float(totals.min(axis=0).sum()), totals)


class _LimitRows:
    """The rows of a program that keep each load within its limit, by primary and period.

    The solver's tolerances are absolute, so money and loads are in units of an average item's.
    """

    def __init__(self, candidates: CandidateSet, free: _Response) -> None:
        items = len(candidates.group)
        self.candidates, self.money = candidates, free.value / items or 1.0
        self._parts = [
            (load, np.isfinite(load.limit[:, 0]), load.used(free.choice).sum(axis=0).max() / items)
            for load in candidates.loads
        ]
        self._parts = [(load, limited, unit or 1.0) for load, limited, unit in self._parts]
        self.upper = np.concatenate([(a.limit[at] / unit).ravel() for a, at, unit in self._parts])
        self.each = np.arange(len(self.upper))
        periods = [load.limit.shape[1] for load, at, _ in self._parts for _ in range(at.sum())]
        self._limit_of = np.repeat(np.arange(len(periods)), periods)

    def of(self, candidates: CandidateSet) -> "_LimitRows":
        """The same rows, for part of the candidate set."""
        rows = copy.copy(self)
        rows.candidates = candidates
        return rows

    def program(self, room: Floats, sums: Floats, fixed_cost: float = 0) -> Program:
        """These rows, each up to its `room`, and then a row equal to each of `sums`."""
        lower = np.concatenate([np.full(len(room), -np.inf), sums])
        return Program(lower, np.concatenate([room, sums]), fixed_cost)

    def add_overflow(self, program: Program, price: float) -> slice:
        """Lets each limit be passed, at a price."""
        return program.add(np.full(self._limit_of[-1] + 1, price), (self._limit_of, self.each, -1))

    def taken(self, options: Selection, owner: Integers, owners: int) -> Floats:
        """(owners, rows): the loads of some options, summed for each owner."""
        return np.hstack(
            [
                load.used_by(options, owner, owners)[:, at].reshape(owners, load.limit[at].size)
                / unit
                for load, at, unit in self._parts
            ]
        )

    def overflow(self, choice: Selection) -> float:
        """By how much a choice passes the limits."""
        (used,) = self.taken(choice, np.zeros_like(choice.item), 1)
        return float((used - self.upper)[exceeds(used, self.upper)].sum())

    def priced(self, duals: Floats) -> Reals:
        """The candidates' costs, with each load at its price."""
        cost, first = self.candidates.cost.copy(), 0
        for load, limited, unit in self._parts:
            for primary in np.flatnonzero(limited):
                prices = duals[first : first + load.limit.shape[1]] * self.money / unit
                first += len(prices)
                if prices.any():
                    cost[:, primary] += load.at_prices(int(primary), prices)
        return cost


def _within_limits(rows: _LimitRows, free: _Response, margin: float, effort: Effort) -> Assignment:
    candidates = rows.candidates
    if (options := candidates.all_options(_FEW_OPTIONS)) is not None:
        choice, bound = _settle(rows, rows.upper * (1 - margin), options, effort)
        return Assignment(choice, free.value if margin else max(bound, free.value))
    found: list[Selection] = []
    bound, room = free.value, rows.upper * (1 - margin)

    def best() -> Selection:
        return min(
            found, key=lambda choice: (rows.overflow(choice), candidates.costs(choice).sum())
        )

    def will_do() -> bool:
        near = bound * (1 + 2 * effort.gap)
        return any(candidates.costs(c).sum() <= near and not rows.overflow(c) for c in found)

    def with_bases_of(prices: _Duals, extra: float) -> Selection:
        settled = rows.of(candidates.with_bases(_first_bases(prices.mixed)))
        again = _price(settled, room * (1 - extra), _respond(settled.candidates, candidates.cost))
        return _settle(settled, room, _doubtful(settled, again, effort.doubtful[0])[0], effort)[0]

    for extra in _MARGINS:
        prices = _price(rows, room * (1 - extra), free)
        bound = max(bound, prices.bound)
        if prices.overflows and effort is not _THOROUGH:
            effort = _QUICK
        is_small = len(prices.mixed.item) - len(candidates.group) <= _MOST_MIXED
        for count in effort.doubtful if is_small else ():
            if not will_do():
                options, loss = _doubtful(rows, prices, count)
                choice, least = _settle(rows, room, options, effort)
                found.append(choice)
                bound = bound if margin else max(bound, min(least, prices.bound + loss))
        if not will_do() and not (found and prices.overflows):
            # Prices that mix a large group's bases can be far from those of any one base.
            found.append(with_bases_of(prices, extra))
        if prices.overflows or not rows.overflow(best()):
            break

    # A mix of a very large group's bases also makes a weak bound. Each side of it has a better one.
    parts = [(prices, candidates)]
    for _ in range(effort.splits):
        prices, part = parts.pop()
        if will_do() or not (sides := part.split(prices.mixed)):
            break
        for side in sides:
            if np.isfinite((alone := _respond(side, side.cost)).value):
                parts.append((_price(rows.of(side), room, alone), side))
        parts.sort(key=lambda part: -part[0].bound)
        bound = max(bound, parts[-1][0].bound)
        if not will_do() and not parts[-1][1].split(parts[-1][0].mixed):
            found.append(with_bases_of(parts[-1][0], 0))
    return Assignment(best(), bound)


def _first_bases(mixed: Selection) -> Integers:
    """Of the bases that the prices mix for each item, the shortest, which takes least room."""
    return mixed.base[np.unique(mixed.item, return_index=True)[1]]


class _Duals(NamedTuple):
    duals: Floats  # The best prices,
    response: _Response  # and the response to them.
    bound: float
    mixed: Selection  # Those that the cheapest mix of choices uses.
    overflows: bool  # Whether even that mix passes a limit.


def _price(rows: _LimitRows, room: Floats, free: _Response) -> _Duals:
    candidates = rows.candidates
    blocks = min(candidates.base_cost.shape[1], _BLOCKS)
    block, each = candidates.group % blocks, np.arange(blocks)
    program = rows.program(room, np.ones(blocks))
    overflow = rows.add_overflow(program, _OVERFLOW_PRICE)
    tried: list[tuple[slice, NDArray[np.int16]]] = []
    response, best, highest = free, (np.zeros(len(room)), free), free.value
    for _ in range(_MOST_ROUNDS):
        choice = response.choice
        added = program.add(
            np.bincount(block, candidates.costs(choice)) / rows.money,
            (each[:, None], rows.each, rows.taken(choice, block, blocks)),
            (each, len(room) + each, 1),
        )
        tried.append((added, np.array(choice[:3], np.int16)))
        mix = program.solve()
        assert mix is not None, "Overflow makes any mix feasible."
        duals = np.maximum(-mix.duals[: len(room)], 0)
        response = _respond(candidates, rows.priced(duals))
        if (value := response.value - float(duals @ room) * rows.money) > highest:
            best, highest = (duals, response), value
        if highest >= mix.objective * rows.money * (1 - _PRICE_GAP):
            break
    assert mix is not None
    parts = []
    for added, (base, cycle, primary) in tried:
        item = np.flatnonzero(mix.values[added][block] > 1e-9)
        parts.append(Selection(base[item], cycle[item], primary[item], item))
    bound = best[1].value - best[0] @ rows.upper * rows.money
    return _Duals(
        *best, float(bound), candidates.distinct(*parts), bool(mix.values[overflow].any())
    )


def _doubtful(rows: _LimitRows, prices: _Duals, count: int) -> tuple[Selection, float]:
    """The options that the prices mix or that lose least at them, and the least that others lose.

    A base comes with all of its items.
    """
    candidates, totals = rows.candidates, prices.response.totals
    regret = totals - totals.min(axis=0)
    offered = np.zeros(regret.shape, np.bool_)
    offered[prices.mixed.base, candidates.group[prices.mixed.item]] = True
    offered.flat[_least(np.where(offered, np.inf, regret), count)] = True

    cost, primaries = rows.priced(prices.duals), candidates.cost.shape[1]
    best, others, losses = [], [], []
    for base, cycles in enumerate(map(np.flatnonzero, candidates.multiples)):
        item = np.flatnonzero(offered[base, candidates.group])
        costs = cost[np.ix_(cycles, np.arange(primaries), item)]
        costs = costs.reshape(len(cycles) * primaries, len(item))
        first = costs.argmin(axis=0)
        bases = np.full(len(item), base)
        best.append(Selection(bases, cycles[first // primaries], first % primaries, item))
        loss = costs - costs.min(axis=0) + regret[base, candidates.group[item]]
        loss[first, np.arange(len(item))] = np.inf
        option, at = np.divmod(_least(loss, count + 1), max(len(item), 1))
        others.append(
            Selection(bases[at], cycles[option // primaries], option % primaries, item[at])
        )
        losses.append(loss[option, at])
    loss = np.concatenate(losses)
    taken = _least(loss, count)
    loss[taken] = np.inf
    least = min(loss.min(initial=np.inf), regret[~offered].min(initial=np.inf))
    return candidates.distinct(prices.mixed, *best, Selection.joined(*others).take(taken)), float(
        least
    )


def _least(values: Reals, count: int) -> Integers:
    """The flat positions of the smallest finite values."""
    order = np.argsort(values, axis=None, kind="stable")[:count]
    return order[np.isfinite(values.ravel()[order])]


def _settle(
    rows: _LimitRows, room: Floats, options: Selection, effort: Effort
) -> tuple[Selection, float]:
    """The best choice among these options, and a bound on the cost of any among them.

    A line is an item under one base, and a pair is a group under one. A line with one option goes
    with its pair, and a group with nothing to choose stays out of the program.
    """
    candidates = rows.candidates
    bases, groups = candidates.base_cost.shape
    _, line, counts = np.unique(
        options.item * bases + options.base, return_inverse=True, return_counts=True
    )
    is_open, group = counts[line] > 1, candidates.group[options.item]
    pairs, pair = np.unique(group * bases + options.base, return_inverse=True)
    undecided = np.bincount(pairs // bases, minlength=groups) > 1
    undecided[group[is_open]] = True
    is_variable = undecided[pairs // bases]
    owner = (np.cumsum(is_variable) * is_variable)[pair]  # 0 stands for all the decided groups.
    count, each_open = int(is_variable.sum()), np.arange(is_open.sum())
    if not count:
        return options, 0

    cost = candidates.cost[options[1:]].astype(np.float64) / rows.money
    shared = candidates.base_cost[pairs % bases, pairs // bases] / rows.money
    carried = np.concatenate([[shared[~is_variable].sum()], shared[is_variable]])
    carried += np.bincount(owner[~is_open], cost[~is_open], count + 1)
    taken = rows.taken(options.take(~is_open), owner[~is_open], count + 1)
    open_taken = rows.taken(options.take(is_open), each_open, len(each_open))
    choosers, chooser = np.unique(pairs[is_variable] // bases, return_inverse=True)
    _, line_first, line = np.unique(line[is_open], return_index=True, return_inverse=True)
    line_rows = len(room) + len(choosers) + np.arange(len(line_first))
    sums = np.concatenate([np.ones(len(choosers)), np.zeros(len(line_first))])

    for weight in (1, 0):  # The least cost that fits, or else the least overflow.
        program = rows.program(room - taken[0], sums, weight * carried[0])
        chosen = program.add(
            weight * carried[1:],
            (np.arange(count)[:, None], rows.each, taken[1:]),
            (np.arange(count), len(room) + chooser, 1),
            (owner[is_open][line_first] - 1, line_rows, -1),
            binary=True,
        )
        placed = program.add(
            weight * cost[is_open],
            (each_open[:, None], rows.each, open_taken),
            (each_open, line_rows[line], 1),
            binary=True,
        )
        if not weight:
            rows.add_overflow(program, 1)
        if found := program.solve(effort.gap, effort.nodes):
            break
    assert found is not None, "Overflow makes any choice feasible."
    kept: Mask = np.concatenate([[True], found.values[chosen] > 0.5])[owner]
    kept[is_open] = found.values[placed] > 0.5
    return options.take(kept), weight * found.bound * rows.money
