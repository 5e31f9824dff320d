"""Assigns, staggers, and assigns again where a limit is still passed."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pws.analysis.design.assignment import assign
from pws.analysis.design.candidates import CandidateSet, Load, Selection, exceeds
from pws.analysis.design.capacity_repair import repair_capacity
from pws.analysis.design.choices import OWN, DesignSpace, changed
from pws.analysis.design.costs import Figures, OptionCosts, ratio
from pws.analysis.design.receipts import Receipts, stagger
from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.options import Progress
from pws.model.rules import DAYS_PER_YEAR

_EXACT_CYCLES = 2_000_000  # Every option is planned if that takes no more than this,
_EXACT_PLANS = 3  # or than this many plans.
_CHECKED_PLANS = 1.25  # Otherwise only the choice is, or a sample that takes this many.
_STAY = 1e-5  # Of an item's cost: what a change must save, so that ties change nothing.
_MOST_TRIES = 16
_MOST_CORRECTIONS = 6
_MARGIN = 5e-4  # Of capacity, left free for the error that remains after a correction.


class Limits(NamedTuple):
    """By primary, under the names of their columns; infinite where there is none."""

    capacity: Floats
    max_daily_units: Floats


@dataclass(frozen=True)
class Attempt:
    """A whole design.

    Attributes:
        cost: Each item's inventory cost a year.
        volume: (primaries, periods)
        value, bound: Its whole cost by the candidate set, and one that no design can beat.
        error: How far the candidates' inventory cost is from the planned one, as a share of that.
    """

    candidates: CandidateSet
    choice: Selection
    scenario: Scenario
    cost: Floats
    volume: Floats
    receipts: Receipts
    value: float
    bound: float
    error: float

    @property
    def needs(self) -> Limits:
        """The least limits that it keeps."""
        return Limits(self.volume.max(axis=1), self.receipts.daily.max(axis=1, initial=0))

    def excess(self, limits: Limits) -> float:
        """The shares of its needs that the limits do not meet, summed; 0 if it keeps them all."""
        needs, limit = np.array(self.needs), np.array(limits)
        over = exceeds(needs, limit)
        return float((1 - limit[over] / needs[over]).sum())


class Search:
    """Prices the options once, for any limits."""

    def __init__(
        self, choices: DesignSpace, costs: OptionCosts, exact: bool, progress: Progress | None
    ) -> None:
        self.choices, self.costs = choices, costs
        each, own = choices.each, np.full(len(choices.each), OWN)
        one_plan = costs.cycles_in(choices.cycle_days(OWN, each))
        self._work = max(_EXACT_CYCLES, _CHECKED_PLANS * one_plan)
        work = sum(
            costs.cycles_in(choices.cycle_days(cycle, np.nonzero(allowed)[1]))
            for cycle, allowed in enumerate(choices.allowed)
        )
        self.exact = exact or work <= max(_EXACT_CYCLES, _EXACT_PLANS * one_plan)
        done, options = 0, int(choices.allowed.sum()) + len(each)

        def tick(count: int) -> None:
            nonlocal done
            done += count
            if progress is not None:
                progress(done * len(each) // options, len(each))

        self.present = costs.planned(each, choices.home, own, tick)
        self._priced = (costs.exact if self.exact else costs.estimated)(self.present, tick)
        volume = choices.scenario.items.unit_volume
        self._unit_volume = np.zeros(len(each)) if volume is None else volume
        self._known = Figures(self.present.cost.copy(), self.present.stock.copy())
        self._known_option = np.stack([choices.cycle_days(OWN, each), choices.home])

    def volume(
        self, primary: Integers, stock: Floats, item: Integers | slice = slice(None)
    ) -> Floats:
        """(primaries, periods): the room that these items take."""
        primaries = len(self.choices.scenario.network.primaries)
        volumes = stock.T * self._unit_volume[item]
        return np.stack([np.bincount(primary, v, primaries) for v in volumes], 1, dtype=np.float64)

    def attempt(self, limits: Limits) -> Attempt:
        """A design that keeps the limits, or else the one that comes nearest.

        While receipts are too high, it tries moving items and shortening cycles, and goes on from
        whichever relieves them more cheaply.
        """
        last = self._within_capacity(self._candidates(limits), limits, None)
        seen = [last]
        for tries in range(_MOST_TRIES):
            if not exceeds(last.needs.max_daily_units, limits.max_daily_units).any():
                break
            repairs = repair_capacity(
                self.choices, last.candidates, last.choice, last.receipts, tries
            )
            found = [
                self._within_capacity(candidates, limits, seen[0].bound) for candidates in repairs
            ]
            if not found:
                break
            last = min(found, key=partial(_price_of_relief, last, limits))
            seen = [seen[0], min(*seen, *found, key=partial(_rank, limits))]
        return min(seen, key=partial(_rank, limits))

    def _within_capacity(
        self, candidates: CandidateSet, limits: Limits, bound: float | None
    ) -> Attempt:
        """`bound` is that of an earlier candidate set, of which this is a part.

        Where volumes are estimates, they are held to limits that are off by as much.
        """
        first = int(bound is not None and not self.exact)
        for rounds in range(first, _MOST_CORRECTIONS):
            found = assign(candidates, _MARGIN * (3**rounds - 1), quick=bound is not None)
            (stock, flow), choice = candidates.loads, found.choice
            cost = guess = self._priced.cost[choice[1:]].astype(np.float64)
            volume = used = stock.used(choice)
            if self.exact:
                break
            cost, volume = self._checked(choice, stock, guess.copy())
            too_full = exceeds(volume.max(axis=1), limits.capacity).any()
            binds = not rounds and (used > 0.95 * stock.limit).any()
            if not (too_full or binds) or (rounds and exceeds(used, stock.limit).any()):
                break
            scale = np.where(used > 0, ratio(used, volume), 1)
            candidates = replace(
                candidates, loads=(replace(stock, limit=limits.capacity[:, None] * scale), flow)
            )
        choices = self.choices
        moved = choices.moved(choices.scenario, choices.each, choice.primary, choice.cycle)
        receipts = stagger(choices, moved, limits.max_daily_units)
        return Attempt(
            candidates,
            choice,
            changed(moved, {"first_order_day": receipts.first_order_day}),
            cost,
            volume,
            receipts,
            float(candidates.costs(choice).sum()),
            found.bound if bound is None else bound,
            float(ratio(guess.sum(), cost.sum())) - 1,
        )

    def _candidates(self, limits: Limits) -> CandidateSet:
        choices, (cost, size, shape) = self.choices, self._priced
        cost = cost + (choices.freight_cost * choices.rate * DAYS_PER_YEAR).astype(cost.dtype)
        for cycle, costs in enumerate(cost):
            costs += choices.line_costs(choices.cycle_days(cycle, choices.each))
        tie_break = _STAY * (self.present.cost + self.present.cost.mean()) + 1e-20
        cost += (np.arange(cost.shape[1])[:, None] != choices.home) * tie_break
        cost[OWN + 1 :] += tie_break
        periods = np.ones(shape.shape[3])
        stock = Load(
            size * self._unit_volume.astype(np.float32), shape, limits.capacity[:, None] * periods
        )
        # No staggering can help a primary whose mean receipts are over its limit.
        rate = np.broadcast_to(choices.rate, cost.shape)
        flow = Load(rate, np.ones((1, 1, cost.shape[2], 1)), limits.max_daily_units[:, None])
        return CandidateSet(
            cost, choices.group, choices.base_cost, choices.multiples, (stock, flow)
        )

    def _checked(self, choice: Selection, stock: Load, cost: Floats) -> tuple[Floats, Floats]:
        """Plans the choice. If that is too much work, a sample corrects the others' estimates."""
        choices, known = self.choices, self._known
        option = np.stack([choices.cycle_days(choice.cycle, choices.each), choice.primary])
        step = int(self.costs.cycles_in(option[0]) // self._work) + 1
        # The bulkiest are all planned, since the errors of so few would not cancel.
        bulk = self.present.stock.mean(axis=1) * self._unit_volume
        is_bulky = bulk > bulk.sum() / 2000
        is_sampled = ~is_bulky & (choices.each % step == 0)
        item = np.flatnonzero((is_bulky | is_sampled) & (option != self._known_option).any(axis=0))
        found = self.costs.planned(item, choice.primary[item], choice.cycle[item])
        known.cost[item], known.stock[item] = found
        self._known_option[:, item] = option[:, item]

        planned, others = (
            np.flatnonzero(v) for v in (is_bulky | is_sampled, ~is_bulky & ~is_sampled)
        )
        sample = np.flatnonzero(is_sampled)
        cost[others] *= ratio(known.cost[sample].sum(), cost[sample].sum())
        cost[planned] = known.cost[planned]
        true, guessed = (
            self.volume(choice.primary[sample], known.stock[sample], sample),
            stock.used(choice.take(sample)),
        )
        volume = self.volume(choice.primary[planned], known.stock[planned], planned)
        return cost, volume + ratio(true, guessed) * stock.used(choice.take(others))


def _rank(limits: Limits, found: Attempt) -> tuple[float, float]:
    return round(found.excess(limits), 6), found.value


def _price_of_relief(last: Attempt, limits: Limits, found: Attempt) -> tuple[float, float]:
    relief = last.excess(limits) - found.excess(limits)
    return (max(found.value - last.value, 0) / relief if relief > 1e-6 else np.inf), -relief
