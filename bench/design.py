"""`pws.design` on the example catalogue with five primaries: its time, memory and gap.

With `--estimates`, how much is lost on a smaller catalogue by estimating the options' costs.
"""

import argparse
import resource
import time
from dataclasses import replace

import numpy as np
from harness import show

import pws

TRANSIT_DAYS = [[0, 2, 3, 1, 3], [2, 0, 3, 1, 2], [3, 3, 0, 2, 1], [1, 1, 2, 0, 2], [3, 2, 1, 2, 0]]
ITEMS_A_SUPPLIER = 25


def network_case(items: int, seed: int) -> tuple[pws.Scenario, dict]:
    """A scenario and its lanes. Freight is cheapest into the first primary, so that it fills."""
    scenario, rng = pws.example_catalogue(items, seed=seed), np.random.default_rng(seed)
    places = scenario.network.regions
    names = np.array([f"S{n}" for n in range(items // ITEMS_A_SUPPLIER + 1)], object)
    supplier = np.append(np.arange(len(names)), rng.integers(len(names), size=items))[:items]
    home = rng.integers(5, size=len(names))
    lead_days = rng.integers(5, 30, (len(names), 1)) + rng.integers(0, 8, (len(names), 5))
    freight = rng.uniform(0.15, 0.25, (len(names), 5)) - [0.04, 0, 0, 0, 0]
    lanes = {
        "supplier": names.repeat(5).tolist(),
        "primary": list(places) * len(names),
        "lead_days": lead_days.ravel(),
        "freight_cost": freight.ravel(),
    }
    order_cost = np.exp(rng.uniform(np.log(50), np.log(5000), len(names)))
    return pws.Scenario(
        pws.Network(TRANSIT_DAYS, regions=places, primaries=places),
        replace(
            scenario.items,
            supplier=names[supplier],
            primary=home[supplier],
            lead_days=lead_days[supplier, home[supplier]],
            unit_volume=np.exp(rng.uniform(np.log(0.1), np.log(10), items)),
        ),
        scenario.demand,
        suppliers=pws.Suppliers(names, order_cost=order_cost),
    ), lanes


def timed(job):
    """Its result and its processor time."""
    start = time.process_time()
    return job(), time.process_time() - start


def limits(plan: pws.Plan, room: float, daily: float | None) -> dict:
    """Each primary gets these multiples of a fifth of the present volume, and of demand."""
    scenario = plan.scenario
    stock = np.bincount(plan.item, plan.expected_stock) / np.bincount(plan.item)
    table = {"capacity": room * stock @ scenario.items.unit_volume}
    if daily is not None:
        table["max_daily_units"] = daily * scenario.demand.mean.mean(axis=1).sum(dtype=float)
    return {"primary": scenario.network.primaries, **{k: [v / 5] * 5 for k, v in table.items()}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, help="50,000, or 1,000 with --estimates")
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--line-cost", type=float, default=0)
    parser.add_argument("--daily", type=float, default=1.5, help="max_daily_units ÷ mean receipts")
    parser.add_argument("--estimates", action="store_true")
    args = parser.parse_args()
    scenario, lanes = network_case(args.items or (1000 if args.estimates else 50_000), args.seed)
    plan, plan_time = timed(lambda: pws.plan(scenario, threads=1))
    options = {"lanes": lanes, "line_cost": args.line_cost, "threads": 1}
    options["primaries"] = limits(plan, 0.65, None if args.estimates else args.daily)
    del plan
    found, design_time = timed(lambda: pws.design(scenario, **options))
    print(f"{scenario.item_count:,} items; one default plan takes {plan_time:.1f} s")
    show("design ÷ one default plan", design_time / plan_time, "at most 10")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    show("peak memory, GiB", peak, "at most 4")
    show("gap to the bound, %", 100 * found.gap, "at most 0.5")
    show("error of the estimated inventory cost, %", 100 * (found.estimate_error or 0))
    show("fullest primary ÷ its capacity", (found.peak_volume[1] / found.capacity).max())
    show("saving, %", 100 * found.saving / found.cost[0].sum())
    if args.estimates:
        exact = pws.design(scenario, exact=True, **options)
        show(
            "cost above that with --exact, %", 100 * (found.cost[1].sum() / exact.cost[1].sum() - 1)
        )
        bound = exact.cost[1].sum() / (1 + exact.gap)
        show("cost above the bound with --exact, %", 100 * (found.cost[1].sum() / bound - 1))


if __name__ == "__main__":
    main()
