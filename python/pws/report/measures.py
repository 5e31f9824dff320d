"""Each item's figures, from its plan and perhaps a simulation."""

from dataclasses import dataclass, replace

import numpy as np

from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR
from pws.policy.planning.levels import Plan
from pws.policy.simulation.results import Simulation


@dataclass(frozen=True)
class Measures:
    """Arrays of (items,): averages over the item's covered days.

    Attributes:
        worth: What a unit counts for in the charts: its cost, or 1 if costs are not given.
        safety_stock: The level less the demand that it must cover; it can be negative.
        fill_rate, short_fill_rate, fill_target: NaN without a simulation, or a target.
        lumps: Roughly how many independent lumps of demand the fill rate was measured on.
        gap, gap_error: Cost above the bound, as a fraction of it; NaN without a bound.
    """

    worth: Floats
    demand: Floats
    cycle_days: Floats
    stock: Floats
    safety_stock: Floats
    yearly_cost: Floats
    fill_rate: Floats
    short_fill_rate: Floats
    fill_target: Floats
    lumps: Floats
    gap: Floats
    gap_error: Floats

    @classmethod
    def of(cls, plan: Plan) -> "Measures":
        """What the plan expects."""
        items, days = plan.scenario.items, np.bincount(plan.item, plan.cycle_days)
        unknown = np.full(len(days), np.nan)

        def average(by_cycle: Floats) -> Floats:
            return np.asarray(np.bincount(plan.item, by_cycle * plan.cycle_days) / days)

        return cls(
            worth=np.ones(len(days))
            if plan.scenario.unit_value is None
            else plan.scenario.unit_value,
            demand=plan.scenario.demand.mean.mean(axis=1, dtype=np.float64),
            cycle_days=days / np.bincount(plan.item),
            stock=average(plan.expected_stock),
            safety_stock=average(plan.safety_stock),
            yearly_cost=average(plan.expected_cost / plan.cycle_days) * DAYS_PER_YEAR,
            fill_rate=unknown,
            short_fill_rate=unknown,
            fill_target=unknown if items.fill_rate is None else items.fill_rate,
            lumps=unknown,
            gap=unknown,
            gap_error=unknown,
        )

    @classmethod
    def simulated(cls, result: Simulation) -> "Measures":
        """What a simulation found."""
        bound = np.where(result.bound_per_day > 0, result.bound_per_day, np.nan)
        return replace(
            cls.of(result.plan).with_fill_rates(result),
            stock=result.stock.sum(axis=1),
            yearly_cost=result.cost_per_day * DAYS_PER_YEAR,
            gap=result.cost_per_day / bound - 1,
            gap_error=result.cost_error / bound,
        )

    def with_fill_rates(self, result: Simulation) -> "Measures":
        """These figures, and a simulation's fill rates where any unit was due."""
        due = result.due_per_day.sum(axis=1)
        units = due.sum(axis=1) * result.covered_days * result.runs
        return replace(
            self,
            lumps=np.maximum(units / mean_vmr(result.scenario, np.arange(len(due))), 1),
            fill_rate=np.where(due.any(axis=1), result.fill_rate, np.nan),
            short_fill_rate=np.where(due[:, 0] > 0, result.short_fill_rate, np.nan),
        )

    @property
    def days_of_cover(self) -> Floats:
        """How long the stock would last; NaN without demand."""
        return np.asarray(self.stock / np.where(self.demand > 0, self.demand, np.nan))

    @property
    def safety_held(self) -> Floats:
        """The part of the stock on hand that is safety stock."""
        return np.clip(self.safety_stock, 0, self.stock)


def mean_vmr(scenario: Scenario, items: Integers) -> Floats:
    """Of each of these items, over its days and regions."""
    vmr = scenario.demand.vmr
    by_item = vmr.ndim and len(vmr) > 1
    means = vmr[items].reshape(len(items), -1).mean(axis=1) if by_item else vmr.mean()
    return np.asarray(np.maximum(means, np.ones(len(items))))
