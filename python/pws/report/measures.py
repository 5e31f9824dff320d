"""Each item's figures, from its plan and perhaps a simulation."""

from typing import Any

import numpy as np
import polars as pl

from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR
from pws.policy.planning.levels import Plan
from pws.policy.simulation.results import Simulation

_SIMULATED = ("fill_rate", "short_fill_rate", "lumps", "gap", "gap_error")


def planned_measures(plan: Plan) -> pl.DataFrame:
    """A row for each item: averages over its covered days. What is not known is null.

    - `worth` is what a unit counts for in the charts: its cost, or 1 if costs are not given.
    - `safety_stock` is the level less the demand that it must cover, and can be negative.
    - `raised` and `lowered` count the cycles whose level `min_level` or `max_level` changes.
      `own_level` and `used_level` are averages over those.
    - A simulation gives the fill rates, the `lumps` of demand on which they were measured, and
      the `gap`, which is the cost above the bound as a fraction of it.
    """
    scenario, days = plan.scenario, np.bincount(plan.item, plan.cycle_days)

    def total(by_cycle: Any) -> Floats:
        return np.asarray(np.bincount(plan.item, by_cycle), np.float64)

    own = plan.order_up_to if plan.own_level is None else plan.own_level
    change, stock = plan.order_up_to - own, total(plan.expected_stock * plan.cycle_days) / days
    overruled = np.maximum(total(change != 0), 1)
    overrule_cost = plan.overrule_cost
    columns = {
        "worth": 1 if scenario.unit_value is None else scenario.unit_value,
        "demand": scenario.demand.mean.mean(axis=1, dtype=np.float64),
        "cycle_days": days / np.bincount(plan.item),
        "stock": stock,
        "planned_stock": stock,
        "safety_stock": total(plan.safety_stock * plan.cycle_days) / days,
        "yearly_cost": total(plan.expected_cost) / days * DAYS_PER_YEAR,
        "fill_target": scenario.items.fill_rate,
        "raised": total(change > 0),
        "lowered": total(change < 0),
        "own_level": total(own * (change != 0)) / overruled,
        "used_level": total(plan.order_up_to * (change != 0)) / overruled,
        "overrule_cost": None
        if overrule_cost is None
        else total(overrule_cost) / days * DAYS_PER_YEAR,
    }
    names = pl.DataFrame({"item": scenario.item_names}, {"item": pl.String})
    return _with(names, **columns, **dict.fromkeys(_SIMULATED))


def with_fill_rates(measures: pl.DataFrame, result: Simulation) -> pl.DataFrame:
    """With a simulation's fill rates, where any unit was due."""
    due = result.due_per_day.sum(axis=1)
    units = due.sum(axis=1) * result.covered_days * result.runs
    return _with(
        measures,
        lumps=np.maximum(units / mean_vmr(result.scenario, np.arange(len(due))), 1),
        fill_rate=np.where(due.any(axis=1), result.fill_rate, np.nan),
        short_fill_rate=np.where(due[:, 0] > 0, result.short_fill_rate, np.nan),
    )


def simulated_measures(result: Simulation) -> pl.DataFrame:
    """With the stock and the cost that a simulation found."""
    bound = np.where(result.bound_per_day > 0, result.bound_per_day, np.nan)
    return _with(
        with_fill_rates(planned_measures(result.plan), result),
        stock=result.stock.sum(axis=1),
        yearly_cost=result.cost_per_day * DAYS_PER_YEAR,
        gap=result.cost_per_day / bound - 1,
        gap_error=result.cost_error / bound,
    )


def _with(rows: pl.DataFrame, **columns: Any) -> pl.DataFrame:
    numbers = {name: pl.lit(values).cast(pl.Float64) for name, values in columns.items()}
    return rows.with_columns(**numbers).fill_nan(None)


def mean_vmr(scenario: Scenario, items: Integers) -> Floats:
    """Of each of these items, over its days and regions."""
    vmr = scenario.demand.vmr
    by_item = vmr.ndim and len(vmr) > 1
    means = vmr[items].reshape(len(items), -1).mean(axis=1) if by_item else vmr.mean()
    return np.asarray(np.maximum(means, np.ones(len(items))))
