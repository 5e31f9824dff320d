"""What a plan costs in SciPy quantiles, on the path that users take, and how that scales.

The catalogue is the example one with the two variance ratios that `pws fit` writes.
"""

import argparse
import dataclasses
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sized
from functools import partial

import numpy as np
from harness import quantile_job, show, side_by_side

import pws

LONG_VMR_FACTOR = 2.5
FILL_RATE = 0.95
CALLS = 1000

default = partial(pws.plan, threads=1)
myopic = partial(pws.plan, method="myopic", threads=1)
cpu_times = partial(side_by_side, clock=time.process_time)


def with_demand(scenario: pws.Scenario, **changes: object) -> pws.Scenario:
    return dataclasses.replace(scenario, demand=dataclasses.replace(scenario.demand, **changes))


def with_fill_rate(scenario: pws.Scenario) -> pws.Scenario:
    items = dataclasses.replace(scenario.items, backorder_cost=None, fill_rate=FILL_RATE)
    return dataclasses.replace(scenario, items=items)


def catalogue(items: int = 250_000, days: int = 456) -> pws.Scenario:
    scenario = pws.example_catalogue(items, days)
    return with_demand(scenario, long_vmr=LONG_VMR_FACTOR * scenario.demand.vmr)


def one_cycle(method: str) -> pws.Plan:
    """Everything that a service does for one item."""
    network = pws.Network(transit_days=[1, 2, 3, 1, 0])
    items = pws.Items(holding_cost=0.01, backorder_cost=0.25, lead_days=21, cycle_days=14)
    demand = pws.Demand(np.full((1, 38), 8.0), [0.24, 0.19, 0.13, 0.17, 0.27], 0.17, vmr=2.5)
    return pws.plan(pws.Scenario(network, items, demand), method=method)


def many_calls(method: str) -> range:
    for _ in range(CALLS):
        one_cycle(method)
    return range(CALLS)


def in_quantiles(
    jobs: dict[str, tuple[Callable[[], Sized], str]], items: int, repeats: int
) -> None:
    """Each job has a target, and returns something as long as the cycles that it planned."""
    yardstick = myopic(pws.example_catalogue(items))
    cycles = {name: len(job()) for name, (job, _) in jobs.items()}
    timed = {name: job for name, (job, _) in jobs.items()}
    best = cpu_times(timed | {"scipy": quantile_job(yardstick)}, repeats)
    quantile = best["scipy"] / len(yardstick)
    print(f"A cycle on one thread ÷ one quantile, which takes {quantile * 1e6:.2f} µs")
    for name, (_, target) in jobs.items():
        show(f"  {name}", best[name] / cycles[name] / quantile, target)


def cycles(items: int) -> None:
    one, two = pws.example_catalogue(items), catalogue(items)
    slow = with_demand(two, mean=two.demand.mean / 120)
    some = slice(max(items // 4, 1))
    jobs = {
        "default method": (partial(default, two), "at most 1.2, aim 0.8"),
        "with a fill rate": (partial(default, with_fill_rate(two.select(some))), ""),
        "items that sell under one a day": (partial(default, slow), ""),
        "myopic method": (partial(myopic, two), ""),
        "one ratio, default method": (partial(default, one), ""),
        "one ratio, myopic method": (partial(myopic, one), "at most 0.7, aim 0.5"),
        "one item from Python, myopic method": (
            partial(many_calls, "myopic"),
            "at most 30, aim 15",
        ),
        "one item from Python, default method": (partial(many_calls, "balanced"), ""),
    }
    in_quantiles(jobs, items, repeats=7)


def threads(items: int) -> None:
    scenario = catalogue(4 * items)
    best = side_by_side({count: partial(default, scenario, threads=count) for count in (1, 2)}, 3)
    show("speed on two threads ÷ one", best[1] / best[2], "at least 1.8, aim 1.95")


def scaling(items: int) -> None:
    base = catalogue(items)
    demand, network = base.demand, base.network
    by_region = demand.vmr[:, None, None] * np.array([1, 1.3, 1.6, 1, 1.3])
    many_regions = pws.Scenario(
        pws.Network(np.tile(network.transit_days, 10)),
        base.items,
        dataclasses.replace(demand, region_share=np.tile(demand.region_share, 10) / 10),
    )
    # With so many regions the default method simulates, which bench/policy.py times.
    lookahead = partial(pws.plan, method="lookahead", threads=1)
    variants = {
        "ten times the items": (catalogue(10 * items), "at most 11.5, aim 10"),
        "ten times the rate": (with_demand(base, mean=demand.mean * 10), "at most 12, aim 4"),
        "ten times the regions": (many_regions, "at most 12"),
        "four ratios in an item": (with_demand(base, vmr=by_region), "at most 5"),
    }
    scenarios = {"base": base} | {name: scenario for name, (scenario, _) in variants.items()}
    # Ten times 456 days is past the limit. Lead times take a fixed bite from either horizon.
    scenarios |= {days: catalogue(items, days) for days in (366, 3660)}
    best = cpu_times({name: partial(lookahead, s) for name, s in scenarios.items()}, repeats=3)
    for name, (_, target) in variants.items():
        show(f"{name} ÷ the catalogue", best[name] / best["base"], target)
    show("3,660 days ÷ 366", best[3660] / best[366], "at most 11.5, aim 10")
    show("  the same, in cycles", len(myopic(scenarios[3660])) / len(myopic(scenarios[366])))


def instruction_sets(items: int) -> None:
    """The choice is made once a process, so each is timed in its own, in turns."""
    best: dict[str, float] = {}
    for wanted in ("portable", "avx2", "avx512") * 2:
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

    scenario = catalogue()
    start, busy = time.perf_counter(), time.process_time()
    plan = pws.plan(scenario)
    show(f"seconds for the full catalogue, {len(plan):,} cycles", time.perf_counter() - start)
    show("  CPU seconds", time.process_time() - busy)
    results = sum(v.nbytes for v in vars(plan).values() if isinstance(v, np.ndarray)) / 2**20
    beyond = peak() - scenario.demand.mean.nbytes / 2**20
    show("MiB in the process beyond the forecast", beyond, "at most 512")
    show("  of which results", results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="full, cycles, threads, scaling or sets; else all")
    parser.add_argument("--items", type=int, default=4_000)
    parser.add_argument("--time-only", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    items = arguments.items
    if arguments.time_only:
        seconds = cpu_times({"plan": partial(default, catalogue(items))}, 3)
        print(pws._core.planning.instruction_set(), seconds["plan"])
        return
    print(f"Instruction set: {pws._core.planning.instruction_set()}")
    parts = {
        "full": full_catalogue,  # First, while the peak memory is its own.
        "cycles": partial(cycles, items),
        "threads": partial(threads, items),
        "scaling": partial(scaling, items // 10),
        "sets": partial(instruction_sets, items // 5),
    }
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
