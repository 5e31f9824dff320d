"""What other levels would cost, by long simulations on common random numbers."""

import dataclasses
import json
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import pws

SEED = 77  # Not one that the planner draws from.


def formula_level(plan, method="balanced"):
    """The first level before any correction, under the plan's cap."""
    catalogue = plan._catalogue()
    rows = catalogue.cycle_offsets()
    columns = pws._core.planning.plan(catalogue, rows, method, None, None, None, 1, None)
    return int(columns["order_up_to"][0])


def runs_for(setting):
    """About equal time for each setting. Rare lumps need more days, and those pass quicker."""
    rare = 3 if setting.rate < setting.vmr / 2 else 1
    return max(round(rare * 3000 / (len(setting.shares) + 8)), 2)


def simulated(plan, runs, *, level=None, allocation="holdback", seed=SEED):
    """The plan's simulation, or that of one `level` in all its cycles."""
    if level is not None:
        plan = dataclasses.replace(plan, order_up_to=np.full(len(plan), level))
    return pws.simulate(plan, allocation=allocation, runs=runs, seed=seed, bound=False, threads=1)


class Cache:
    """Answers that took long, kept in a file between runs if there is a `path`."""

    def __init__(self, path):
        self.path = path and Path(path)
        self.known = json.loads(self.path.read_text()) if path and self.path.exists() else {}

    def of(self, setting, plan):
        """The answers for this plan's costs. A change to the allocation gives a new page."""
        level = round(float(plan.expected_demand[0] + 3 * spread(setting)))
        mark = simulated(plan, 4, level=level).total.cost_per_day
        return self.known.setdefault(f"{setting} 0.5 {mark:.9g}", {})

    def save(self):
        if self.path:
            self.path.write_text(json.dumps(self.known))


def spread(setting):
    """The standard deviation of the system's stock at the end of a cycle."""
    vmr = setting.vmr + (1 - setting.short_share) * (
        (setting.long_vmr or setting.vmr) - setting.vmr
    )
    variance = setting.rate * vmr * (setting.lead_days + setting.cycle_days)
    return float(np.sqrt(variance + setting.case_pack**2 / 12))


class Curve:
    """A steady item's simulated cost a day, by level."""

    def __init__(self, setting, plan, cache):
        self.setting, self.plan, self.runs = setting, plan, runs_for(setting)
        self.known = cache.of(setting, plan)

    def cost(self, level):
        if str(level) not in self.known:
            self.known[str(level)] = simulated(self.plan, self.runs, level=level).total.cost_per_day
        return self.known[str(level)]

    def papers_cost(self):
        """Of the paper's levels and allocation, on the same demand."""
        if "paper" not in self.known:
            plan = pws.plan(self.plan.scenario, method="myopic", threads=1)
            self.known["paper"] = simulated(plan, self.runs, allocation="myopic").total.cost_per_day
        return self.known["paper"]

    def levels(self):
        return sorted(int(level) for level in self.known if level.isdigit())

    def best_level(self):
        """Walks downhill from the plan's level, and then tries the least of a spline."""
        if "best" not in self.known:
            best = int(self.plan.order_up_to[0])
            step = max(round(spread(self.setting) / 4), 1)
            for stride in (step, -step):
                while self.cost(tried := max(best + stride, 0)) < self.cost(best):
                    best, stride = tried, stride + stride // 2
            between = np.arange(self.levels()[0], self.levels()[-1] + 1)
            self.cost(int(between[self.between(between).argmin()]))
            self.known["best"] = True
        return min(self.levels(), key=self.cost)

    def between(self, levels):
        """Costs from those already known, without simulating. Beyond them, they rise straight."""
        known = self.levels()
        spline = CubicSpline(known, [self.cost(level) for level in known])
        nearest = np.clip(levels, known[0], known[-1])
        return spline(nearest) + np.abs(spline(nearest, 1) * (levels - nearest))


def fill_rates(setting, plan, cache):
    """The plan's simulated fill rate and its error, and each region's short units: due, late.

    Runs are added until the error is small, since rare lumps need many.
    """
    known = cache.of(setting, plan)
    name = f"fill {plan.order_up_to.sum()}"
    if name not in known:
        runs, parts, error = max(runs_for(setting) // 16, 2), [], 1
        while len(parts) < 8 or (error > 0.0017 and len(parts) < 64):
            result = simulated(plan, runs, seed=SEED + len(parts))
            parts.append([result.due_per_day[0], (result.due_per_day - result.on_time_per_day)[0]])
            due, late = np.sum(parts, axis=(2, 3)).T
            share = late.sum() / max(due.sum(), 1e-12)
            error = np.sqrt(np.sum((late - share * due) ** 2)) / max(due.sum(), 1e-12)
        known[name] = [1 - share, error, *np.mean(parts, axis=0)[:, :, 0].tolist()]
    return known[name]
