"""What a fill rate or lost sales cost in plain plans, and a cycle in SciPy quantiles.

    python bench/service.py DATA [--items 100000]

DATA holds online-retail, as for exact_outputs.py. Times are of the processor, on one thread.
"""

import argparse
import dataclasses
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from exact_outputs import RETAIL, RETAIL_NETWORK, TERMS
from harness import command_cost, quantile_job, show

import pws
from planning import catalogue, cpu_times, default, myopic, with_fill_rate

LOST_SHARE_OF_COST = 0.4


def fitted_retail(data: Path) -> pws.Scenario:
    arguments = [word.format(data=data) for word in f"{RETAIL} {RETAIL_NETWORK} {TERMS}".split()]
    with tempfile.TemporaryDirectory() as folder:
        command_cost("fit", *arguments, "--out", Path(folder, "fit"))
        return pws.read_scenario(Path(folder, "fit"))


def with_lost_sales(scenario: pws.Scenario) -> pws.Scenario:
    cost = LOST_SHARE_OF_COST * scenario.items.unit_cost
    items = dataclasses.replace(scenario.items, backorder_cost=None, lost_sale_cost=cost)
    return dataclasses.replace(scenario, items=items)


def one_warehouse(scenario: pws.Scenario) -> pws.Scenario:
    demand = dataclasses.replace(scenario.demand, region_share=[1])
    return pws.Scenario(pws.Network([0]), scenario.items, demand)


def enlarged(scenario: pws.Scenario, items: int) -> pws.Scenario:
    """Items drawn from the scenario's, each with its demand and ratios scaled by chance."""
    rng = np.random.default_rng(0)
    rows = rng.integers(scenario.item_count, size=items)
    old, scale = scenario.demand, partial(rng.lognormal, 0, 0.3, items)
    demand = pws.Demand(
        old.mean[rows] * scale()[:, None],
        old.region_share[rows],
        old.short_share[rows],
        1 + (old.vmr[rows] - 1) * scale(),
        1 + (old.long_vmr[rows] - 1) * scale(),
    )
    names = ("holding_cost", "backorder_cost", "lead_days", "cycle_days", "unit_cost")
    terms = {name: getattr(scenario.items, name)[rows] for name in names}
    return pws.Scenario(scenario.network, pws.Items(**terms), demand)


def compare(label: str, plain: pws.Scenario, changes: dict, target: str, repeats: int) -> None:
    jobs = {name: partial(default, change(plain)) for name, change in changes.items()}
    best = cpu_times(jobs, repeats) | cpu_times({"plain": partial(default, plain)}, 3)
    for name in changes:
        show(f"{label}: {name} ÷ the plain plan", best[name] / best["plain"], target)
    show("  the plain plan, µs an item", 1e6 * best["plain"] / plain.item_count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--items", type=int, default=100_000, help="in the large catalogue, or 0")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    fitted = fitted_retail(arguments.data)
    fill_rate = {"a fill rate": with_fill_rate}
    both = fill_rate | {"lost sales": with_lost_sales}
    compare("Five regions, first call", fitted, both, "at most 60, aim 15", 1)
    if items := arguments.items:
        compare(f"{items:,} items", enlarged(fitted, items), both, "at most 20, aim 5", 1)
    compare("One warehouse", one_warehouse(fitted), fill_rate, "at most 4, aim 2", 5)

    example = catalogue(4000)
    compare("One warehouse, example", one_warehouse(example), fill_rate, "at most 4, aim 2", 3)
    yardstick = myopic(pws.example_catalogue(4000))
    jobs = {"plan": partial(default, example), "scipy": quantile_job(yardstick)}
    best = cpu_times(jobs, 7)
    ratio = best["plan"] / len(default(example)) / (best["scipy"] / len(yardstick))
    show("A default cycle with two ratios ÷ one SciPy quantile", ratio, "at most 1.2, aim 0.8")


if __name__ == "__main__":
    main()
