"""What a plan costs when stock cannot flow back from a region."""

from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from pws import _core
from pws.model import InputError, Scenario
from pws.model.checks import Floats
from pws.model.issues import IssueLog
from pws.model.options import (
    Allocation,
    FittedScenario,
    Limit,
    Measure,
    Method,
    Progress,
    checked_scenario,
    one_of,
    thread_count,
    whole_number,
)
from pws.model.scenario import merge_issues
from pws.model.stock import Stock, checked_stock
from pws.policy.planning.levels import Plan, lower_bound, plan_day
from pws.policy.simulation.experiment import (
    Experiment,
    checked_allocation,
    checked_orders,
    checked_seed,
    plan_options,
)
from pws.policy.simulation.results import EXTRA_MEANS, ByDay, Simulation

DEFAULT_RUNS = 10
MAX_RUNS = 1_000_000

# Each of a Simulation's daily means, and the core's sum from which it comes.
_DAILY_MEANS = {
    "holding_per_day": "holding_cost",
    "backorder_per_day": "backorder_cost",
    "stockout_share": "stockout_days",
    "imbalance_share": "imbalanced_days",
    "stock": "unit_days",
} | {
    name: name.removesuffix("_per_day") for name in (*EXTRA_MEANS, "due_per_day", "on_time_per_day")
}


def simulate(
    source: Scenario | FittedScenario | Plan,
    /,
    *,
    allocation: Allocation | None = None,
    runs: int | None = None,
    seed: int = 0,
    stock: Stock | None = None,
    replay: tuple[ArrayLike, ArrayLike] | None = None,
    by_day: Measure | None = None,
    bound: bool = True,
    method: Method | None = None,
    target_cap: float | None = None,
    budget: Limit | None = None,
    space: Limit | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Runs the warehouses day by day under a plan, and counts the covered days.

    An item's demand depends only on the seed, its name and its forecast. So its result does not
    depend on the threads, nor on any item that does not share its supplier's orders, and two
    policies meet the same demand.

    Args:
        source: A plan, or a scenario or a fit to plan first with `method`, `target_cap`,
            `budget` and `space`, as `pws.plan` takes them.
        allocation: "holdback" (the default) or "myopic".
        runs: Passes over the forecast: 10 by default, or 1 with `replay`.
        seed: Chooses the demand and the lead times.
        stock: On the morning of day 0. By default each item opens on its first order day as if
            it had long been bought up to its first level.
        replay: Short and long orders, each (items, days, regions), in place of drawn demand.
        by_day: Also sum stock and shipments by day, in "units", "cost" or "volume".
        bound: Whether to compute the lower bound, which more runs give more time to tighten.
        threads: All available by default.
        progress: Called now and then with the items done and the items in all.

    >>> result = simulate(pws.example_catalogue(items=20, days=200), runs=5)
    >>> result.total.bound_per_day < result.total.cost_per_day + 3 * result.total.cost_error
    True
    """
    scenario = source.scenario if isinstance(source, Plan) else checked_scenario(source)
    options = plan_options(source, method=method, target_cap=target_cap, budget=budget, space=space)
    allocation, seed = checked_allocation(allocation), checked_seed(seed)
    if runs is None:
        runs = DEFAULT_RUNS if replay is None else 1
    runs = whole_number("runs", runs, 1, MAX_RUNS)
    stock = None if stock is None else checked_stock(stock, scenario)
    orders = None if replay is None else checked_orders(replay, scenario, scenario.day_count)
    weights = np.empty(0) if by_day is None else _weights(scenario, by_day)
    plan = (
        source if isinstance(source, Plan) else plan_day(scenario, None, threads=threads, **options)
    )

    log = IssueLog()
    experiment = Experiment.of(plan, allocation, seed, stock, orders, log)
    primaries = 0 if by_day is None else len(scenario.network.primaries)
    sums = _core.simulation.simulate(
        experiment, runs, weights, primaries, thread_count(threads), progress
    )
    means = {name: (sums[total].T / sums["days"]).T for name, total in _DAILY_MEANS.items()}
    covered_days = (sums["days"] / runs).astype(np.int64)
    least = lower_bound(plan.scenario, threads, runs) if bound else np.nan
    return Simulation(
        plan=plan,
        allocation=allocation,
        runs=runs,
        seed=seed,
        covered_days=covered_days,
        bound_per_day=least / covered_days,
        by_day=None if by_day is None else _by_day(sums["series"]),
        _opening=stock,
        _replay=orders,
        issues=merge_issues(plan.issues, stock.issues if stock else (), log.issues),
        no_order_share=sums["no_orders"] / (runs * np.diff(experiment.offsets)),
        holding_error=sums["holding_error"],
        backorder_error=sums["backorder_error"],
        cost_error=sums["cost_error"],
        **means,
    )


def _weights(scenario: Scenario, measure: str) -> Floats:
    if one_of("by_day", measure, get_args(Measure)) == "units":
        return np.ones(scenario.item_count)
    weights = scenario.unit_value if measure == "cost" else scenario.items.unit_volume
    if weights is None:
        raise InputError(f"by_day={measure!r} needs each item's unit_{measure}: add it.")
    return weights


def _by_day(series: Floats) -> ByDay:
    parts = series[:, :-2].transpose(0, 2, 1), series[:, -2], series[:, -1].astype(np.int64)
    for part in parts:
        part.setflags(write=False)
    return ByDay(*parts)
