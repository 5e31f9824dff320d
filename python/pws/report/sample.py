"""The simulation that a plan's report runs for itself: brief, and of a sample if need be."""

from dataclasses import replace

import numpy as np
import polars as pl

from pws.model.checks import Floats, Integers
from pws.model.scenario import primary_of
from pws.policy.planning.buying import without_order_terms
from pws.policy.planning.levels import Plan
from pws.policy.simulation.run import DEFAULT_RUNS

ITEM_DAYS = 2_000_000
"""About the most that a report simulates."""

_LEAST_OF_A_BATCH = 20
_BY_CYCLE = (
    "order_day", "cycle_days", "order_up_to", "expected_cost", "expected_demand", "expected_stock",
)  # fmt: skip


def affordable_runs(item_count: int, day_count: int) -> float:
    """Runs of the whole catalogue; a fraction if only a sample can be run."""
    runs = ITEM_DAYS / (item_count * day_count)
    return runs if runs < 1 else min(int(runs), DEFAULT_RUNS)


def sampled(plan: Plan, measures: pl.DataFrame, share: float) -> tuple[Plan, Floats]:
    """The plan of about `share` of the items, and how many items each of them stands for.

    An item's chance grows with its stock and its demand. Its unit cost is multiplied by its weight,
    so that a simulation's sums by day estimate those of all the items.
    """
    stock, worth, demand, cycle = measures["stock", "worth", "demand", "cycle_days"].to_numpy().T
    count = len(stock)
    size = sum(x / x.sum() for x in (stock * worth, demand, np.ones(count)) if x.sum() > 0)
    chance = np.minimum(max(share * count, _LEAST_OF_A_BATCH) * size / np.sum(size), 1)
    # Taking items at even steps through like ones spreads the sample over all kinds.
    order = np.lexsort((chance, cycle, primary_of(plan.scenario)))
    steps = np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0)
    items = np.sort(order[steps > 0])
    weight = 1 / chance[items]
    return _plan_of(plan, items, worth[items] * weight), weight


def _plan_of(plan: Plan, items: Integers, unit_value: Floats) -> Plan:
    scenario, rows = without_order_terms(plan.scenario.select(items)), np.isin(plan.item, items)
    unit_cost = unit_value / scenario.exchange_rate
    terms = replace(scenario.items, unit_cost=unit_cost, fill_rate=None, short_fill_rate=None)
    cap = plan.target_cap
    return replace(
        plan,
        scenario=replace(scenario, items=terms),
        target_cap=cap[items] if isinstance(cap, np.ndarray) else cap,
        item=np.searchsorted(items, plan.item[rows]).astype(np.int32),
        own_level=None,
        overrule_cost=None,
        **{name: getattr(plan, name)[rows] for name in _BY_CYCLE},
    )
