"""What following `pws.today` costs when purchases are late, short or lost.

A shop that shares no code with pws passes its open purchases with their promised days, and never
closes one that has not come. pws is told only the promised lead time. Give `--against` the Python
of another release to see its costs on the same demand and deliveries.
"""

import argparse
import json
import os
import subprocess
import warnings
from dataclasses import dataclass

import numpy as np

import pws

ITEMS = 60


@dataclass(frozen=True)
class Supplier:
    """A lead time is the promised one times a log-normal factor with this median and spread."""

    median: float = 1
    spread: float = 0
    lost: float = 0
    short: float = 0
    """The share of orders of which only half comes."""
    stuck: float = 0
    """The share that take three times as long."""


SUPPLIERS = {
    "on time": Supplier(),
    "about on time": Supplier(spread=0.25),
    "half as late again": Supplier(1.5, 0.25),
    "very erratic": Supplier(1.2, 0.6),
    "a tenth stuck": Supplier(stuck=0.1),
    "a quarter short": Supplier(spread=0.25, short=0.25),
    "a tenth lost": Supplier(spread=0.25, lost=0.1),
    "a quarter lost": Supplier(spread=0.25, lost=0.25),
}

# The promised lead time, the cycle, the days simulated, and whether unmet demand is lost.
SHOPS = {
    "weekly, orders wait": (14, 7, 364, False),
    "monthly, orders wait": (45, 28, 728, False),
    "weekly, sales lost": (14, 7, 364, True),
    "daily, sales lost": (3, 1, 90, True),
}

# How the shop records a delivery: against its own order, or against the oldest that is open.
BOOKS = ("own order", "oldest first")


def run(shop, supplier, books, seed, **terms):
    """The mean cost over that of the plan with punctual deliveries, the fill rate, and stock."""
    lead, cycle, days, loses = shop
    rng = np.random.default_rng(seed)
    rate, vmr = np.exp(rng.uniform(0, 4, ITEMS)), rng.uniform(1.1, 5, ITEMS)
    ratio = np.exp(rng.uniform(np.log(2), np.log(50), ITEMS))
    costs = {"lost_sale_cost": ratio * cycle} if loses else {"backorder_cost": ratio}
    plan = pws.plan(
        pws.Scenario(
            pws.Network([0]),
            pws.Items(1, lead_days=lead, cycle_days=cycle, **costs, **terms),
            pws.Demand(np.outer(rate, np.ones(days + 3 * (lead + cycle))), [1], 1, vmr),
        )
    )
    demand = rng.negative_binomial(rate / (vmr - 1), 1 / vmr, (days, ITEMS))
    factor = supplier.median * np.exp(supplier.spread * rng.standard_normal((days, ITEMS)))
    factor *= np.where(rng.random((days, ITEMS)) < supplier.stuck, 3, 1)
    arrival = np.arange(days)[:, None] + np.maximum(np.rint(lead * factor), 1)
    chance = rng.random((days, ITEMS))
    part = np.select([chance < supplier.lost, chance < supplier.lost + supplier.short], [0, 0.5], 1)

    net, cost, filled, held = np.rint(rate * lead * 1.2), 0, 0, 0
    ordered, still_open = np.zeros((2, days, ITEMS))
    for day in range(days):
        if day % cycle == 0:
            placed, item = np.nonzero(still_open)
            lots = np.column_stack([item, 0 * item, still_open[placed, item], placed + lead])
            stock = pws.Stock(np.column_stack([net, 0 * net]), dated_inbound=lots)
            purchases = pws.today(plan, stock, day).purchases
            ordered[day, purchases.item] = still_open[day, purchases.item] = purchases.quantity
        delivered = np.floor(ordered * part) * (arrival == day)
        net += delivered.sum(axis=0)
        if books == "own order":
            still_open -= delivered
        else:
            left = np.maximum(still_open.cumsum(axis=0) - delivered.sum(axis=0), 0)
            still_open = np.diff(left, axis=0, prepend=0)
        sold = np.clip(net, 0, demand[day])
        net -= sold if loses else demand[day]
        missed = cycle * (demand[day] - sold) if loses else np.maximum(-net, 0)
        cost += np.maximum(net, 0) + ratio * missed
        filled, held = filled + sold, held + np.maximum(net, 0)
    planned = np.bincount(plan.item, plan.expected_cost) / np.bincount(plan.item, plan.cycle_days)
    figures = cost / days / planned, filled / demand.sum(axis=0), held / days / rate
    return [float(np.mean(values)) for values in figures]


def cases():
    for shop in SHOPS:
        for name, supplier in SUPPLIERS.items():
            for books in BOOKS if supplier.lost > 0.2 else BOOKS[:1]:
                yield shop, name, books


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="PYTHON")
    parser.add_argument("--seed", type=int, default=1, help="the rule was developed on seed 0")
    parser.add_argument("--json", action="store_true", help="print the figures alone")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    found = [run(SHOPS[s], SUPPLIERS[name], books, options.seed) for s, name, books in cases()]
    if options.json:
        print(json.dumps(found))
        return
    others = [None] * len(found)
    if options.against:
        command = [options.against, __file__, "--json", "--seed", str(options.seed)]
        alone = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        others = json.loads(subprocess.check_output(command, env=alone))
    print("Cost over the plan's, fill rate and days of stock: now, told the share, and before.")
    for (shop, name, books), now, before in zip(cases(), found, others, strict=True):
        supplier = SUPPLIERS[name]
        share = supplier.lost + supplier.short / 2
        told = share and run(SHOPS[shop], supplier, books, options.seed, undelivered_share=share)
        cells = ("{:7.2f} {:4.0%} {:5.1f}".format(*f) if f else "" for f in (now, told, before))
        print(f"{shop:<21}{name:<19}{books:<13}", *(f"{cell:<20}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
