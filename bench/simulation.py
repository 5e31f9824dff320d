"""The simulator against NumPy's sampler and stockpyl's simulator, and `today` against the plan.

Set STOCKPYL_PYTHON, or --stockpyl, to an interpreter that has stockpyl 1.0.2 and NumPy below 2.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from harness import show, side_by_side

import pws

NUMPY_ITEMS = 200
RUNS = 10
MEMORY = """
import re, sys, pws
pws.simulate(pws.example_catalogue(4), runs=int(sys.argv[1]), by_day="units")
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def timed(jobs, repeats=3):
    return side_by_side(jobs, repeats, time.process_time)


def simulation(plan, allocation, runs):
    return lambda: pws.simulate(plan, allocation=allocation, runs=runs, bound=False, threads=1)


def covered_days(plan):
    """Lead-in days are simulated too, but are not counted as work done."""
    return int(plan.cycle_days.sum())


def against_numpy(scenario):
    """Both draw the catalogue's own demand. Only the simulator works out its parameters."""
    plan, default = pws.plan(scenario, method="myopic"), pws.plan(scenario)
    demand = scenario.select(slice(NUMPY_ITEMS)).demand
    classes = np.stack([demand.short_share, 1 - demand.short_share], axis=1)[:, None, None]
    mean = demand.mean[..., None, None] * demand.region_share[:, None] * classes
    vmr = np.broadcast_to(demand.vmr[:, None, None, None], mean.shape)
    successes, chance = mean / (vmr - 1), 1 / vmr
    rng = np.random.default_rng(0)
    seconds = timed(
        {
            "numpy": lambda: rng.negative_binomial(successes, chance),
            "myopic": simulation(plan, "myopic", RUNS),
            "holdback": simulation(default, "holdback", RUNS),
            "one run": simulation(plan, "myopic", 1),
        }
    )
    drawing = seconds["numpy"] / demand.mean.size
    day = seconds["myopic"] / covered_days(plan) / RUNS
    show("NumPy's ten draws for an item-day, ns", 1e9 * drawing)
    show(f"Myopic item-day in {RUNS} runs, ns", 1e9 * day)
    show(f"Myopic item-day in {RUNS} runs / NumPy's ten draws", day / drawing, "at most 0.33")
    ratio = seconds["holdback"] / seconds["myopic"]
    show(f"Hold-back item-day in {RUNS} runs / NumPy's ten draws", ratio * day / drawing)
    single = seconds["one run"] / covered_days(plan)
    show("Myopic item-day in one run, with all set-up / NumPy's ten draws", single / drawing)
    show("Hold-back simulation / myopic simulation", ratio, "at most 3")


def against_stockpyl(interpreter):
    """The item of stockpyl_simulation.py: five regions, Poisson demand and an order every day."""
    scenario = pws.Scenario(
        pws.Network([1, 2, 3, 1, 0]),
        pws.Items(1, 25, 14, 1),
        pws.Demand(np.full((1, 3660), 10.0), [0.2] * 5, 1, 1),
    )
    plan = pws.plan(scenario, method="myopic")
    ours = 100 * covered_days(plan) / timed({"pws": simulation(plan, "myopic", 100)})["pws"]
    script = Path(__file__).with_name("stockpyl_simulation.py")
    theirs = float(subprocess.check_output([interpreter, "-I", script]))
    show("stockpyl, days a second", theirs)
    show("Days a second, pws / stockpyl", ours / theirs)


def memory():
    if not Path("/proc/self/status").exists():
        return
    few, many = (
        int(subprocess.check_output([sys.executable, "-c", MEMORY, str(runs)]))
        for runs in (10, 3000)
    )
    show("Peak memory, 3,000 runs / 10 runs", many / few, "flat")


def today(scenario):
    """On a day when a fifth of the items are bought, and on the first, when all are."""
    rate = scenario.demand.mean[:, :28].mean(axis=1, keepdims=True)
    days_held = np.random.default_rng(0).uniform(0, 1, (len(rate), 6)) * [40, 1, 1, 1, 1, 0]
    inbound = rate * scenario.items.lead_days[:, None] * [1, 0, 0, 0, 0, 0]
    stock = pws.Stock((rate * days_held).round(), inbound.round())
    seconds = timed(
        {
            "plan": lambda: pws.plan(scenario, method="myopic", threads=1),
            "default": lambda: pws.plan(scenario, threads=1),
            7: lambda: pws.today(scenario, stock, 7, threads=1),
            0: lambda: pws.today(scenario, stock, 0, threads=1),
        }
    )
    show("Default plan / myopic plan", seconds["default"] / seconds["plan"], "at most 2")
    show(
        "today, a fifth of the items to buy / myopic plan",
        seconds[7] / seconds["plan"],
        "at most 0.5",
    )
    show("today, every item to buy / myopic plan", seconds[0] / seconds["plan"], "at most 0.5")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=10_000, help="a twentieth are simulated")
    parser.add_argument("--stockpyl", default=os.environ.get("STOCKPYL_PYTHON"), metavar="PYTHON")
    options = parser.parse_args()
    scenario = pws.example_catalogue(options.items)
    against_numpy(scenario.select(slice(max(options.items // 20, 1))))
    if options.stockpyl:
        against_stockpyl(options.stockpyl)
    memory()
    today(scenario)


if __name__ == "__main__":
    main()
