"""Fill rates, packs, uncertain lead times and limits on stock, against simulation and the clock."""

import argparse
import dataclasses
import itertools
import subprocess
import sys
import time
from functools import partial

import numpy as np
from harness import show, side_by_side

import pws

NETWORK = pws.Network([1, 2, 3, 1, 0])
SHARES = [0.24, 0.19, 0.13, 0.17, 0.27]
SUPPLY = {
    "no other term": {},
    "case_pack 24": {"case_pack": 24},
    "min_order 60": {"min_order": 60},
    "transfer_pack 4": {"transfer_pack": 4},
    "lead_days_sd 3": {"lead_days_sd": 3},
    "packs of 12 and 2, lead_days_sd 2": {"case_pack": 12, "transfer_pack": 2, "lead_days_sd": 2},
}
TIMED = {
    "plain": ({}, None, ""),
    "fill_rate 0.95": ({"backorder_cost": None, "fill_rate": 0.95}, None, "at most 6"),
    "lead_days_sd 2": ({"lead_days_sd": 2}, None, "at most 6"),
    "case_pack 12": ({"case_pack": 12}, None, ""),
    "budget at 80% of the peak": ({}, 0.8, "at most 15"),
}


def steady(rate, cycle_days, *, lead_days=14, short_share=0.2, vmr=2.0, **terms):
    """Items with 2,800 days of constant demand and a holding cost of one."""
    mean = np.broadcast_to(np.asarray(rate, float)[:, None], (len(rate), 2800))
    items = pws.Items(1.0, lead_days=lead_days, cycle_days=cycle_days, **terms)
    return pws.Scenario(NETWORK, items, pws.Demand(mean, SHARES, short_share, vmr))


def with_terms(scenario, **terms):
    items = pws.Items(**{**vars(scenario.items), **terms})
    return pws.Scenario(scenario.network, items, scenario.demand)


def combinations(*axes):
    return map(np.array, zip(*itertools.product(*axes), strict=True))


def simulated(plan, runs, levels=None, **options):
    if levels is not None:
        plan = dataclasses.replace(plan, order_up_to=np.maximum(levels, 0).astype(np.int64))
    return pws.simulate(plan, runs=runs, bound=False, **options)


def show_misses(label, found, target):
    points = 100 * (found - target)
    inside = ((points >= -0.5) & (points <= 1)).sum()
    print(f"  {label:<44}{points.min():+.2f} to {points.max():+.2f}   {inside} of {len(points)}")


def fill_rates():
    print("Simulated fill rate less target, in points, and the items within -0.5 to +1")
    rate, cycle, target = combinations([3, 10, 100], [7, 28], [0.9, 0.95, 0.98, 0.995])
    for label, terms in SUPPLY.items():
        plan = pws.plan(steady(rate, cycle, fill_rate=target, **terms))
        show_misses(label, simulated(plan, 40).fill_rate, target)
    plan = pws.plan(steady(rate, cycle, short_fill_rate=target))
    show_misses("short_fill_rate", simulated(plan, 40).short_fill_rate, target)
    for label, days, vmr in ("cycles of 1 and 3 days", cycle // 10 + 1, 2), ("vmr 10", cycle, 10):
        plan = pws.plan(steady(rate, days, vmr=vmr, fill_rate=target))
        show_misses(label, simulated(plan, 40).fill_rate, target)
    seasonal = pws.example_catalogue(60)
    seasonal = seasonal.select(np.flatnonzero(seasonal.demand.mean.mean(axis=1) >= 3))
    target = np.resize([0.9, 0.95, 0.98, 0.995], seasonal.item_count)
    plan = pws.plan(with_terms(seasonal, backorder_cost=None, fill_rate=target))
    show_misses("seasonal catalogue", simulated(plan, 250).fill_rate, target)


def slow_items():
    rate, cycle, target = combinations([0.05, 0.2, 0.5, 1.5], [7, 28], [0.9, 0.95, 0.98])
    plan = pws.plan(steady(rate, cycle, vmr=1.5, fill_rate=target))
    found = [simulated(plan, 60, plan.order_up_to - less).fill_rate for less in range(3)]
    print(f"{len(rate)} items that sell 0.05 to 1.5 a day")
    show("  that meet the target", (found[0] >= target).sum(), "all")
    show("  the lowest fill rate less its target, in points", 100 * (found[0] - target).min())
    show("  that would meet it with levels one unit lower", (found[1] >= target).sum(), "none")
    show("  that would meet it with levels two units lower", (found[2] >= target).sum(), "none")


def least_costs(plan, runs):
    """Walks each item's levels down and then up, until the cost has clearly risen."""
    best = simulated(plan, runs).cost_per_day
    for step in (-1, 1):
        for change in itertools.count(step, step):
            cost = simulated(plan, runs, plan.order_up_to + change).cost_per_day
            best = np.minimum(best, cost)
            floor = np.bincount(plan.item, plan.order_up_to + change > 0) == 0
            if ((cost > 1.005 * best) | (floor & (step < 0))).all():
                break
    return best


def brute_force():
    print("Cost above the best level in simulation, %: mean and worst (at most 1); if ignored")
    rate, cycle = combinations([0.3, 1, 4], [7, 14])
    plain = pws.plan(steady(rate, cycle, backorder_cost=25))
    for label, terms in SUPPLY.items():
        plan = pws.plan(steady(rate, cycle, backorder_cost=25, **terms))
        best = least_costs(plan, 25)
        ours, blind = (
            100 * (simulated(plan, 25, levels).cost_per_day / best - 1)
            for levels in (plan.order_up_to, plain.order_up_to)
        )
        figures = ours.mean(), ours.max(), blind.mean(), blind.max()
        print(f"  {label:<44}" + "".join(f"{figure:7.2f}" for figure in figures), flush=True)


def tightest_week(plan, runs, levels=None):
    """The highest weekly mean of the stock's value, and the cost a day."""
    result = simulated(plan, runs, levels, by_day="cost")
    daily = result.by_day.stock[0].sum(axis=1)
    weekly = [daily[day : day + 7].mean() for day in range(0, len(daily), 7)]
    return max(weekly), result.total.cost_per_day


def scaled_cost(free, budget):
    """With all levels scaled by the one factor that brings the tightest week to the budget."""
    points = [(f, *tightest_week(free, 8, np.rint(f * free.order_up_to))) for f in (1, 0.85)]
    while abs(points[-1][1] / budget - 1) > 0.001 and len(points) < 8:
        (before, stock_before, _), (factor, stock, _) = points[-2:]
        factor += (budget - stock) * (factor - before) / (stock - stock_before)
        points.append((factor, *tightest_week(free, 8, np.rint(factor * free.order_up_to))))
    return points[-1][2]


def limits():
    print("Tightest week against the budget, % (within 1); cost against scaled levels, % (below 0)")
    catalogue = pws.example_catalogue(200, 280)
    cases = {
        "": {},
        ", case_pack 12, lead_days_sd 2": {"case_pack": 12, "lead_days_sd": 2},
    }
    for (label, terms), share in itertools.product(cases.items(), (0.9, 0.75, 0.5)):
        scenario = with_terms(catalogue, **terms)
        free = pws.plan(scenario, budget=np.inf)
        budget = share * free.limit.unlimited_peak[0]
        stock, cost = tightest_week(pws.plan(scenario, budget=budget), 40)
        over, dearer = 100 * (stock / budget - 1), 100 * (cost / scaled_cost(free, budget) - 1)
        print(f"  {f'{share:.0%} of the peak{label}':<50}{over:+7.2f}{dearer:+7.1f}", flush=True)


def timed_job(name, items, budget=None):
    terms, share, _ = TIMED[name]
    scenario = with_terms(pws.example_catalogue(items), **terms)
    if share and budget is None:
        budget = share * pws.plan(scenario, budget=np.inf).limit.unlimited_peak[0]
    return partial(pws.plan, scenario, budget=budget)


def peak_memory(name, items, budget):
    """Of a fresh process that builds the catalogue and plans it."""
    code = (
        f"import sys; sys.path[0] = {sys.path[0]!r}; import terms\n"
        f"terms.timed_job({name!r}, {items}, {budget})()\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


def speed(items):
    jobs = {name: timed_job(name, items) for name in TIMED}
    seconds = side_by_side(jobs, 2, time.process_time)
    memory = {name: peak_memory(name, items, job.keywords["budget"]) for name, job in jobs.items()}
    print(f"Against the plain plan of {items:,} items")
    for name, (_, _, target) in list(TIMED.items())[1:]:
        show(f"  {name}: CPU time", seconds[name] / seconds["plain"], target)
        show(f"  {name}: peak memory", memory[name] / memory["plain"], "at most 2")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="fill, slow, brute, limit or speed; else all")
    parser.add_argument("--items", type=int, default=20_000, help="for the speed part")
    arguments = parser.parse_args()
    parts = {"fill": fill_rates, "slow": slow_items, "brute": brute_force, "limit": limits}
    parts["speed"] = partial(speed, arguments.items)
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
