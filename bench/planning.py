"""The myopic plan of the example catalogue: its price in SciPy quantiles, and how it scales."""

import argparse
import dataclasses
import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
from harness import quantile_job, show, side_by_side

import pws


def myopic(scenario: pws.Scenario, threads: int = 1) -> pws.Plan:
    return pws.plan(scenario, method="myopic", target_cap=0.98, threads=threads)


def with_demand(scenario: pws.Scenario, **changes: object) -> pws.Scenario:
    return dataclasses.replace(scenario, demand=dataclasses.replace(scenario.demand, **changes))


def one_cycle() -> pws.Plan:
    """Everything that a service does for one item."""
    network = pws.Network(transit_days=[1, 2, 3, 1, 0])
    items = pws.Items(holding_cost=0.01, backorder_cost=0.25, lead_days=21, cycle_days=14)
    demand = pws.Demand(np.full((1, 38), 8.0), [0.24, 0.19, 0.13, 0.17, 0.27], 0.17, vmr=2.5)
    return pws.plan(pws.Scenario(network, items, demand), method="myopic")


def against_scipy(scenario: pws.Scenario) -> None:
    plan = myopic(scenario)
    calls = 1000
    best = side_by_side(
        {
            "one": partial(myopic, scenario),
            "two": partial(myopic, scenario, 2),
            "default": partial(pws.plan, scenario, threads=1),
            "scipy": quantile_job(plan),
            "calls": lambda: [one_cycle() for _ in range(calls)],
        },
        repeats=9,
    )
    element = best["scipy"] / len(plan)
    print(f"{pws._core.planning.instruction_set()}; a SciPy element takes {element * 1e6:.2f} µs")
    show("one cycle ÷ one SciPy quantile", best["one"] / best["scipy"], "at most 1.5, aim 1")
    show("speed on two threads ÷ one", best["one"] / best["two"], "at least 1.8, aim 1.95")
    wall, busy = time.perf_counter(), time.process_time()
    myopic(scenario, 2)
    show("  cores kept busy", (time.process_time() - busy) / (time.perf_counter() - wall))
    show("default method ÷ myopic", best["default"] / best["one"], "at most 2")
    show(
        "one cycle from Python, in quantiles", best["calls"] / calls / element, "at most 60, aim 25"
    )


def scaling(items: int) -> None:
    base = pws.example_catalogue(items)
    demand, network = base.demand, base.network
    ratios = demand.vmr[:, None, None] * np.array([1, 1.3, 1.6, 1, 1.3])
    many_regions = pws.Scenario(
        pws.Network(np.tile(network.transit_days, 10)),
        base.items,
        dataclasses.replace(demand, region_share=np.tile(demand.region_share, 10) / 10),
    )
    variants = {
        "ten times the items": (pws.example_catalogue(10 * items), "at most 11.5, aim 10"),
        "ten times the rate": (with_demand(base, mean=demand.mean * 10), "at most 12, aim 4"),
        "ten times the regions": (many_regions, "at most 12"),
        "three ratios in an item": (with_demand(base, vmr=ratios), "at most 20, aim 5"),
    }
    scenarios = {"base": base} | {name: scenario for name, (scenario, _) in variants.items()}
    # Ten times 456 days is past the limit. Lead times take a fixed bite from either horizon.
    scenarios |= {days: pws.example_catalogue(items, days) for days in (366, 3660)}
    best = side_by_side({name: partial(myopic, s) for name, s in scenarios.items()}, repeats=3)
    for name, (_, target) in variants.items():
        show(f"{name} ÷ the catalogue", best[name] / best["base"], target)
    show("3,660 days ÷ 366", best[3660] / best[366], "at most 11.5, aim 10")
    show("  the same, in cycles", len(myopic(scenarios[3660])) / len(myopic(scenarios[366])))


def instruction_sets(items: int) -> None:
    """The choice is made once a process, so each is timed in its own, in turns."""
    best: dict[str, float] = {}
    for wanted in ("portable", "avx2", "avx512") * 3:
        command = [sys.executable, __file__, "--items", str(items), "--time-only"]
        output = subprocess.check_output(command, env=os.environ | {"PWS_ISA": wanted}, text=True)
        name, seconds = output.split()
        best[name] = min(float(seconds), best.get(name, np.inf))
    for name in list(best)[1:]:
        show(f"speed of {name} ÷ portable", best["portable"] / best[name], "aim 2")


def full_catalogue() -> None:
    import resource

    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    scenario = pws.example_catalogue()
    start = time.perf_counter()
    plan = pws.plan(scenario, method="myopic")
    show(f"seconds for the full catalogue, {len(plan):,} cycles", time.perf_counter() - start)
    results = sum(v.nbytes for v in vars(plan).values() if isinstance(v, np.ndarray)) / 2**20
    beyond = peak() - scenario.demand.mean.nbytes / 2**20
    show("MiB in the process beyond the forecast", beyond, "at most 512")
    show("  of which results", results)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=10_000)
    parser.add_argument("--time-only", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.time_only:
        seconds = side_by_side({"plan": partial(myopic, pws.example_catalogue(arguments.items))}, 3)
        print(pws._core.planning.instruction_set(), seconds["plan"])
    else:
        full_catalogue()  # First, while the peak memory is its own.
        against_scipy(pws.example_catalogue(arguments.items))
        scaling(arguments.items // 10)
        instruction_sets(arguments.items // 5)
