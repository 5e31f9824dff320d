"""Each item's figures, from its plan and a simulation of it."""

from dataclasses import dataclass

import numpy as np

from pws._outcome import Simulation
from pws.model.checks import Floats
from pws.model.rules import DAYS_PER_YEAR


@dataclass(frozen=True)
class Measures:
    """Arrays of (items,): averages over the item's covered days.

    Attributes:
        worth: What a unit counts for in the charts: its cost, or 1 if costs are not given.
        safety_stock: The level less the demand that it must cover; it can be negative.
        fill_target: NaN where there is none.
        gap, gap_error: Cost above the bound, as a fraction of it; NaN without a bound.
    """

    worth: Floats
    demand: Floats
    cycle_days: Floats
    stock: Floats
    safety_stock: Floats
    yearly_cost: Floats
    fill_rate: Floats
    fill_target: Floats
    gap: Floats
    gap_error: Floats

    @classmethod
    def of(cls, simulation: Simulation, *, simulated: bool) -> "Measures":
        """Stock and cost are the simulation's if `simulated`, and otherwise the plan's."""
        plan, items = simulation.plan, simulation.scenario.items
        days = simulation.covered_days

        def average(by_cycle: Floats) -> Floats:
            return np.asarray(np.bincount(plan.item, by_cycle * plan.cycle_days) / days)

        cost = simulation.cost_per_day
        bound = np.where(simulation.bound_per_day > 0, simulation.bound_per_day, np.nan)
        planned_cost = average(plan.expected_cost / plan.cycle_days)
        return cls(
            worth=np.ones(len(days)) if items.unit_cost is None else items.unit_cost,
            demand=simulation.scenario.demand.mean.mean(axis=1, dtype=np.float64),
            cycle_days=days / np.bincount(plan.item),
            stock=simulation.stock.sum(axis=1) if simulated else average(plan.expected_stock),
            safety_stock=average(plan.safety_stock),
            yearly_cost=(cost if simulated else planned_cost) * DAYS_PER_YEAR,
            fill_rate=simulation.fill_rate,
            fill_target=np.full(len(days), np.nan) if items.fill_rate is None else items.fill_rate,
            gap=cost / bound - 1,
            gap_error=simulation.cost_error / bound,
        )

    @property
    def days_of_cover(self) -> Floats:
        """How long the stock would last; NaN without demand."""
        return np.asarray(self.stock / np.where(self.demand > 0, self.demand, np.nan))

    @property
    def safety_held(self) -> Floats:
        """The part of the stock on hand that is safety stock."""
        return np.clip(self.safety_stock, 0, self.stock)
