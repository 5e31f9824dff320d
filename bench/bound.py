"""What the lower bound gains by allowing for stranded stock, and what that takes in time."""

import argparse
import time
from functools import partial

import numpy as np
import policy_settings as settings
from harness import show, side_by_side

import pws
from pws.policy.planning.levels import lower_bound


def tiny(seed: int) -> None:
    rows = []
    for setting in settings.tiny(40, seed):
        scenario = setting.scenario(120)
        best = pws.exact_optimum(scenario, threads=1)
        result = pws.simulate(scenario, runs=2000, seed=seed, threads=1)
        papers = lower_bound(scenario, 1) / best.covered_days
        rows.append([*papers, *result.bound_per_day, *best.cost_per_day, *result.cost_per_day])
    papers, bound, best, default = np.transpose(rows)
    removed = (bound - papers) / (best - papers)
    for name, least in (("the paper's bound", papers), ("the bound", bound)):
        show(f"tiny items: the optimum above {name}, %", 100 * np.mean(best / least - 1))
        show(f"tiny items: the default above {name}, %", 100 * np.mean(default / least - 1))
    whole = np.mean(bound / papers - 1) / np.mean(best / papers - 1)
    show("share of all the slack removed, %", 100 * whole, "at least 33")
    show("  on the item with least, %", 100 * removed.min())
    show("  on the item with most, %", 100 * removed.max(), "at most 100")


def catalogue(seed: int) -> None:
    plan = pws.plan(pws.example_catalogue(200, seed=seed), threads=1)
    papers = lower_bound(plan.scenario, 1)
    for runs in (10, 100):
        jobs = {
            "papers": partial(lower_bound, plan.scenario, 1),
            "bound": partial(lower_bound, plan.scenario, 1, runs),
            "runs": partial(pws.simulate, plan, runs=runs, bound=False, threads=1),
        }
        best = side_by_side(jobs, 1 if runs > 10 else 3, time.process_time)
        rise = np.mean(jobs["bound"]() / papers - 1)
        show(f"catalogue, {runs} runs: an item's bound rises by, %", 100 * rise)
        show("  added time ÷ that of the runs", (best["bound"] - best["papers"]) / best["runs"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2028)
    seed = parser.parse_args().seed
    tiny(seed)
    catalogue(seed)
