"""What returns and cross-shipping cost in time: `python bench/network/speed.py [--against PYTHON]`.

It takes CPU time on one thread, for the example catalogue with a morning run. `--against` names a
Python with another release of pws, whose plan of the plain network is timed too.
"""

import argparse
import subprocess
import sys
import time
import timeit
from dataclasses import replace

import numpy as np

import pws

ITEMS, DAYS, DAY = 3000, 364, 28
PLAIN_PLAN = f"""
import pws, time, timeit
scenario = pws.example_catalogue(items={ITEMS}, days={DAYS})
timer = timeit.Timer(lambda: pws.plan(scenario, threads=1), timer=time.process_time)
print(min(timer.repeat(3, 1)))
"""


def today_seconds(source: pws.Scenario | pws.Plan, stock: pws.Stock) -> float:
    """The best of three."""
    timer = timeit.Timer(lambda: pws.today(source, stock, DAY, threads=1), timer=time.process_time)
    return min(timer.repeat(3, 1))


def today_ratios() -> None:
    """From stock near the targets, and from as much scattered at random with orders owed."""
    scenario = pws.example_catalogue(items=ITEMS, days=DAYS)
    plain = replace(scenario, network=replace(scenario.network, dispatch_lag_days=1))
    price = 20 * np.median(plain.items.holding_cost)
    network = replace(
        plain.network, return_cost=price, cross_ship_cost=price, express_cost=2 * price
    )
    offered = replace(plain, network=network)
    plans = pws.plan(plain), pws.plan(offered)

    rng, regions = np.random.default_rng(0), len(network.regions)
    level = pws.today(plans[0], pws.Stock(np.zeros((ITEMS, 1 + regions))), DAY).order_up_to
    well = np.zeros((ITEMS, 1 + regions), int)
    sent = pws.today(
        plans[0], pws.Stock(level[:, None] * (np.arange(1 + regions) == 0)), DAY
    ).transfers
    well[sent.item, 1 + sent.region], well[:, 0] = sent.quantity, level * 2 // 3
    badly = level[:, None] * (rng.dirichlet(np.full(1 + regions, 0.3), ITEMS) - 0.02)
    print("today with all three offers, over today with none")
    for name, stock in {"well placed": well, "badly placed": badly.round()}.items():
        for source, pair in {"a scenario": (plain, offered), "a plan": plans}.items():
            without, with_all = (today_seconds(each, pws.Stock(stock)) for each in pair)
            print(f"{with_all / without:6.2f}  {name}, from {source}", flush=True)


def plan_ratio(other: str) -> None:
    """Each release's best time, from processes that take turns."""
    commands = [sys.executable, "-c", PLAIN_PLAN], [other, "-E", "-c", PLAIN_PLAN]
    rounds = [[float(subprocess.check_output(command)) for command in commands] for _ in range(2)]
    ours, theirs = np.min(rounds, axis=0)
    print(f"{ours / theirs:6.2f}  a plan with no offers, over that of {other}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="PYTHON")
    options = parser.parse_args()
    today_ratios()
    if options.against:
        plan_ratio(options.against)
