"""The lost-sales policy against the optimum: `python bench/empty_shelves/zipkin.py [FILE]`.

The test bed is that of P. Zipkin, Old and New Methods for Lost-Sales Inventory Systems, Operations
Research 56(5), 2008. FILE may give published optima to check `pws.exact_optimum` against, in the
columns vmr, lost_sale_cost, lead_days and optimal.
"""

import csv
import itertools
import sys
from pathlib import Path

import numpy as np

import pws

CASES = np.array(list(itertools.product((1, 6), (4, 9, 19, 39), (1, 2, 3, 4))))
MEAN, DAYS, RUNS = 5.0, 3660, 400


def main(published: list[Path]) -> None:
    """Prints each case, and then the mean and the worst for each lead time."""
    vmr, cost, lead = CASES.T
    plan = pws.plan(
        pws.Scenario(
            pws.Network([0]),
            pws.Items(1, None, lead, 1, lost_sale_cost=cost),
            pws.Demand(np.full((len(CASES), DAYS), MEAN), [1], 1, vmr),
        )
    )
    best, result = pws.exact_optimum(plan).cost_per_day, pws.simulate(plan, runs=RUNS)
    over, noise = result.cost_per_day / best - 1, result.cost_error / best
    print("vmr  cost  lead  optimum  simulated  over")
    for k, (v, p, days) in enumerate(CASES):
        costs = f"{best[k]:9.3f}{result.cost_per_day[k]:11.3f}"
        print(f"{v:3}{p:6}{days:6}{costs}{over[k]:+8.2%} ± {noise[k]:.2%}")
    for leads in ((1, 3), (2, 4), (1, 2, 3, 4)):
        rows = np.isin(lead, leads)
        error = np.linalg.norm(noise[rows]) / rows.sum()
        mean, worst = over[rows].mean(), over[rows].max()
        print(f"Lead times {leads}: {mean:.2%} ± {error:.2%} on average, {worst:.2%} at worst")
    for path in published:
        ours = dict(zip(map(tuple, CASES.tolist()), best, strict=True))
        misses = [
            ours[int(r["vmr"]), int(r["lost_sale_cost"]), int(r["lead_days"])] - float(r["optimal"])
            for r in csv.DictReader(path.read_text("utf-8").splitlines())
        ]
        print(f"{len(misses)} published optima differ by {np.abs(misses).max():.4f} at most")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
