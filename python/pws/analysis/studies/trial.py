"""What the studies share: the sample, the policy, and the sums over a simulation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from pws.examples.catalogue import example_catalogue
from pws.model import Scenario
from pws.model.checks import Floats
from pws.model.columns import RULES
from pws.model.options import (
    Allocation,
    Measure,
    Method,
    Progress,
    checked_scenario,
    thread_count,
    whole_number,
)
from pws.model.rules import DAYS_PER_YEAR, MAX_ITEMS
from pws.model.wording import counted
from pws.policy.planning.buying import has_order_terms, without_order_terms
from pws.policy.planning.levels import Plan, plan
from pws.policy.planning.shortage import has_fill_rate, loses_sales
from pws.policy.simulation.experiment import checked_allocation, checked_seed
from pws.policy.simulation.results import Simulation
from pws.policy.simulation.run import MAX_RUNS, simulate

DEFAULT_ITEMS = 2_000
_ITEM_RUNS = 2_000
_MOST_DEFAULT_RUNS = 100
_FILL_RATES = ("fill_rate", "short_fill_rate")


class StudyOptions(TypedDict, total=False):
    """The keywords of every study."""

    items: int | None
    runs: int | None
    seed: int
    method: Method | None
    target_cap: float | None
    allocation: Allocation | None
    threads: int | None
    progress: Progress | None


class StudyRunner:
    """Plans and simulates variants of one sample, all under one policy and one seed.

    Attributes:
        plan: Of the sample as it was given.
        scenario: The sample, with backorder costs in place of the fill rates of items that wait.
        scale: The items in the user's scenario for each one in the sample.
    """

    def __init__(
        self,
        scenario: Scenario | None,
        options: StudyOptions,
        *,
        steps: int,
        policy: str | None = "myopic",
        items: int = DEFAULT_ITEMS,
    ) -> None:
        for name in options.keys() - StudyOptions.__optional_keys__:
            raise TypeError(f"A study takes no keyword argument {name!r}.")
        given: dict[str, Any] = {k: v for k, v in options.items() if v is not None}
        self.seed = checked_seed(given.get("seed", 0))
        self._threads, self._progress = given.get("threads"), given.get("progress")
        thread_count(self._threads)
        self._allocation = checked_allocation(given.get("allocation", policy))
        self._planning = {
            "method": given.get("method", policy),
            "target_cap": given.get("target_cap"),
        }
        count = whole_number("items", given.get("items", items), 1, MAX_ITEMS)
        if "items" not in given and scenario is not None:
            # Leaving out a few items would add error and save little time.
            count *= 2 if checked_scenario(scenario).item_count <= 2 * count else 1
        sample, self.scale, self._source = _sample(scenario, count, self.seed)
        if has_order_terms(sample):
            sample = without_order_terms(sample)
            self._source += ", without suppliers' minimums and breaks"
        runs = min(-(-_ITEM_RUNS // sample.item_count), _MOST_DEFAULT_RUNS)
        self.runs = whole_number("runs", given.get("runs", runs), 1, MAX_RUNS)
        self.plan = self.planned(sample)
        self.scenario = _priced(self.plan)
        self._steps, self._done = steps, 0

    def basis(self) -> str:
        """The items and the policy, in words."""
        return (
            f"{self._source}; {self.plan.method} levels, {self._allocation} allocation; "
            f"{counted(self.runs, 'run')}, seed {self.seed}"
        )

    def planned(self, scenario: Scenario, **options: Any) -> Plan:
        """A variant's plan, perhaps with other options than the trial's."""
        return plan(scenario, **(self._planning | options), threads=self._threads)

    def simulate(
        self, source: Scenario | Plan, runs: int | None = None, by_day: Measure | None = None
    ) -> Simulation:
        """A variant's simulation."""
        return simulate(
            source if isinstance(source, Plan) else self.planned(source),
            allocation=self._allocation,
            runs=runs or self.runs,
            seed=self.seed,
            by_day=by_day,
            bound=False,
            threads=self._threads,
        )

    def step(self) -> None:
        """Tells of one more step done."""
        self._done += 1
        if self._progress is not None:
            self._progress(self._done, self._steps)

    def sums(self, *results: Simulation, counts: Sequence[Floats] = ()) -> dict[str, float]:
        """Totals over the results' items, each of which stands for `counts` items of the sample."""

        def of(values: Any) -> Floats:
            return np.concatenate([values(result) for result in results])

        weight = self.scale * (np.concatenate(counts) if counts else np.ones(len(of(unit_costs))))
        stock, due = (
            of(lambda r: r.stock.sum(axis=1)),
            weight @ of(lambda r: r.due_per_day.sum(axis=1)),
        )
        on_time = weight @ of(lambda r: r.on_time_per_day.sum(axis=1))
        error = np.linalg.norm(weight * of(lambda r: r.cost_error))
        sums = {
            "yearly_cost": DAYS_PER_YEAR * weight @ of(lambda r: r.cost_per_day),
            "cost_error": DAYS_PER_YEAR * error,
            "stock": weight @ stock,
            "stock_value": weight @ (stock * of(unit_costs)),
            "fill_rate": on_time.sum() / due.sum() if due.sum() else 1,
            "short_fill_rate": on_time[0] / due[0] if due[0] else 1,
            "imbalance_share": np.average(of(lambda r: r.imbalance_share), weights=weight),
        }
        return {name: float(value) for name, value in sums.items()}


def unit_costs(result: Simulation) -> Floats:
    """NaN where the scenario has none."""
    costs = result.scenario.unit_value
    return np.full(result.scenario.item_count, np.nan) if costs is None else costs


def with_dearer_shortage(scenario: Scenario, factor: float) -> Scenario:
    """With every shortage this many times as dear, within the limits. A fill rate misses less."""
    items, rule = scenario.items, RULES["backorder_ratio"]
    least, most = rule.low * items.holding_cost, rule.high * items.holding_cost
    changes: dict[str, Any] = {"backorder_cost": (factor * items.backorder_cost).clip(least, most)}
    if items.lost_sale_cost is not None:
        changes["lost_sale_cost"] = factor * items.lost_sale_cost
    for name in _FILL_RATES:
        if (rate := getattr(items, name)) is not None:
            changes[name] = np.clip(1 - (1 - rate) / factor, RULES[name].low, RULES[name].high)
    return replace(scenario, items=replace(items, **changes))


def _priced(base: Plan) -> Scenario:
    scenario, items = base.scenario, base.scenario.items
    # Beside a lost-sale cost, a backorder cost would make long orders wait.
    keeps = loses_sales(scenario) & has_fill_rate(scenario)
    if has_fill_rate(scenario).any():
        changes: dict[str, Any] = dict.fromkeys(_FILL_RATES)
        for name in _FILL_RATES:
            if keeps.any() and (rate := getattr(items, name)) is not None:
                changes[name] = np.where(keeps, rate, np.nan)
        costs = np.where(keeps, np.nan, items.backorder_cost)
        scenario = replace(scenario, items=replace(items, backorder_cost=costs, **changes))
    # The user has been warned of a ratio below 1 once, and should not be for each variant.
    ratios = {name: getattr(scenario.demand, name) for name in ("vmr", "long_vmr")}
    low = {k: np.maximum(v, 1) for k, v in ratios.items() if v is not None and v.min() < 1}
    return replace(scenario, demand=replace(scenario.demand, **low)) if low else scenario


def _sample(scenario: Scenario | None, count: int, seed: int) -> tuple[Scenario, float, str]:
    if scenario is None:
        return example_catalogue(count), 1.0, f"{counted(count, 'item')} of the built-in catalogue"
    total = checked_scenario(scenario).item_count
    if total <= count:
        return scenario, 1.0, counted(total, "item")
    # A few items carry most of a catalogue's cost, so take one from each of equal bands by size.
    size = scenario.items.holding_cost * scenario.demand.mean.sum(axis=1, dtype=np.float64)
    ranks = (np.arange(count) * total + np.random.default_rng(seed).integers(total)) // count
    chosen = np.sort(np.argsort(size, kind="stable")[ranks])
    source = f"a sample of {count:,} of {total:,} items, with totals scaled up to all"
    return scenario.select(chosen), total / count, source
