"""What the default policy costs, against the bound, the paper's policy and the exact optimum.

The figures are seeded and hold on any machine. No constant was chosen on the default seed.
"""

import argparse
from dataclasses import replace

import numpy as np
import policy_settings as settings
from harness import show
from policy_settings import Setting

import pws
from pws.policy.planning.levels import lower_bound

DAYS = 3660
ALLOCATIONS = ("myopic", "holdback")
PAPER = {"method": "myopic", "allocation": "myopic"}

# Per cent above the bound, by rate and cycle, of a simple hold-back rule whose weight, cap and
# level were tuned for each row.
SIMPLE_RULE = {
    (0.5, 7): 18.4,
    (0.5, 28): 9.4,
    (2, 7): 10.5,
    (2, 28): 4.7,
    (10, 7): 4.0,
    (10, 28): 1.0,
    (40, 7): 1.1,
    (40, 28): 0.2,
}


def simulated(scenario, runs, seed, bound=True, **policy):
    """Gaps here are over the paper's bound, which is the same for any number of runs."""
    result = pws.simulate(scenario, runs=runs, seed=seed, threads=1, bound=False, **policy)
    least = lower_bound(result.plan.scenario, 1) if bound else np.nan
    return replace(result, bound_per_day=least / result.covered_days).total


def row(*cells):
    print("".join(f"{c:>12.2f}" if isinstance(c, float) else f"{c:>12}" for c in cells), flush=True)


def table(seed):
    """Per cent above the bound on the five-region network."""
    row(
        "rate",
        "cycle",
        "bound",
        "cap 0.999",
        "cap 0.98",
        "imbalanced",
        "simple",
        "default",
        "error",
    )
    excess = []
    for (rate, cycle), simple in SIMPLE_RULE.items():
        scenario = Setting(rate, cycle).scenario(DAYS)
        loose, capped, default = (
            simulated(scenario, 1000, seed, **policy)
            for policy in (PAPER | {"target_cap": 0.999}, PAPER, {})
        )
        bound = default.bound_per_day
        shares = (loose.gap, capped.gap, capped.imbalance_share, simple / 100, default.gap)
        row(rate, cycle, bound, *100 * np.array([*shares, default.cost_error / bound]))
        excess.append(100 * default.gap - simple)
    show("Default less the simple rule, worst row, points", max(excess), "at most 1")
    show("Default less the simple rule, mean, points", np.mean(excess), "below 0")


def shares(seed):
    """Per cent above the bound at other short shares and rates, myopic and then default."""
    rates = (0.2, 1, 5, 20, 100)
    row("short share", "cycle", *(f"rate {rate}" for rate in rates))
    for share in (0.05, 0.1, 0.3, 0.5, 0.8):
        for cycle in (7, 28):
            scenarios = [Setting(rate, cycle, short_share=share).scenario(DAYS) for rate in rates]
            gaps = 100 * compared(scenarios, 50, seed)
            row(share, cycle, *(f"{myopic:.1f} {default:.1f}" for myopic, default, _ in gaps))


def compared(scenarios, runs, seed):
    """For each, the myopic and default gaps on the same demand, and their difference's error."""
    results = []
    for number, scenario in enumerate(scenarios):
        myopic, default = pws.plan(scenario, method="myopic"), pws.plan(scenario)
        bound = simulated(myopic, 1, 0).bound_per_day
        costs = np.array(
            [
                simulated(plan, runs // 5, key, allocation=allocation, bound=False).cost_per_day
                for key in 10_000 * seed + 5 * number + np.arange(5)
                for plan, allocation in ((myopic, "myopic"), (default, "holdback"))
            ]
        )
        gaps = costs.reshape(5, 2) / bound - 1
        results.append([*gaps.mean(axis=0), np.diff(gaps).std(ddof=1) / np.sqrt(5)])
    return np.array(results)


def summarise(scenarios, runs, seed):
    gaps = compared(scenarios, runs, seed)
    myopic, default, error = 100 * gaps.T
    show("Settings", len(gaps))
    show("Myopic's mean gap, per cent", myopic.mean())
    show("The default's mean gap, per cent", default.mean())
    show("Default / myopic", default.mean() / myopic.mean(), "at most 0.6, aiming at 0.4")
    show("Default less myopic, worst setting, points", (default - myopic).max())
    # Among so many, some look worse by chance. A longer run on other demand tells which are.
    suspects = np.flatnonzero(default - myopic > 2 * error)
    show("Settings worse than myopic by two errors", len(suspects))
    for number in suspects:
        [(before, after, noise)] = 100 * compared([scenarios[number]], 20 * runs, seed + 1 + number)
        show(
            f"  setting {number} again, in points, with error {noise:.2f}",
            after - before,
            "at most 0",
        )


def grid(seed):
    """Steady items drawn from wide ranges."""
    summarise([s.scenario(DAYS) for s in settings.grid(240, seed)], 20, seed)


def changing(seed):
    """The same ranges with seasons, windows, grace and irregular calendars."""
    summarise(list(settings.changing(120, seed)), 100, seed)


def exact(seed):
    """Tiny items, each policy against the optimum from the same opening."""
    costs = []
    for setting in settings.tiny(40, seed):
        scenario = setting.scenario(120)
        best = pws.exact_optimum(scenario, threads=1)
        policies = (simulated(scenario, 4000, seed, **policy) for policy in ({}, PAPER))
        least = lower_bound(scenario, 1) / best.covered_days
        costs.append([*least, *best.cost_per_day, *(p.cost_per_day for p in policies)])
    bound, best, default, myopic = np.transpose(costs)
    show(
        "Default above the optimum, mean, per cent", 100 * np.mean(default / best - 1), "at most 2"
    )
    show("Default above the optimum, worst, per cent", 100 * np.max(default / best - 1))
    show("Myopic above the optimum, mean, per cent", 100 * np.mean(myopic / best - 1))
    show("Default above the bound, mean, per cent", 100 * np.mean(default / bound - 1))
    show("Optimum above the bound, mean, per cent", 100 * np.mean(best / bound - 1))
    slack = np.mean(best / bound - 1) / np.mean(default / bound - 1)
    show("The bound's slack, per cent of the default's gap", 100 * slack)


def collapse(seed):
    """Per cent saved as demand falls: by look-ahead under each allocation, and by the default."""
    after = np.arange(182) - 70
    curves = {
        "to 10%": np.where(after < 0, 1, 0.1),
        "to 1%": np.where(after < 0, 1, 0.01),
        "fading": 0.5 ** (np.maximum(after, 0) / 7),
    }

    def cost(scenario, **policy):
        return simulated(scenario, 5000, seed, **policy).cost_per_day

    row("demand", "rate", "cycle", "myopic", "holdback", "default")
    for name, curve in curves.items():
        for setting in (Setting(2, 7), Setting(20, 7), Setting(20, 28)):
            scenario = setting.scenario(len(after), curve)
            plain, ahead = (
                np.array([cost(scenario, method=method, allocation=a) for a in ALLOCATIONS])
                for method in ("myopic", "lookahead")
            )
            saved = 1 - np.array([*ahead / plain, cost(scenario) / plain[0]])
            row(name, setting.rate, setting.cycle_days, *100 * saved)


def catalogue(seed):
    """Each method with each allocation on the example catalogue: per cent above the bound."""
    scenario = pws.example_catalogue(500, seed=seed)
    row("method", "myopic", "holdback")
    for method in ("myopic", "lookahead", "balanced"):
        plan = pws.plan(scenario, method=method)
        row(
            method,
            *(100 * simulated(plan, 20, seed, allocation=a).gap for a in ALLOCATIONS),
        )


def main():
    parts = {f.__name__: f for f in (table, shares, grid, changing, exact, collapse, catalogue)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument("--seed", type=int, default=2028)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}: choose from {', '.join(parts)}")
    for name in options.parts or parts:
        print(f"\n{parts[name].__doc__}")
        parts[name](options.seed)


if __name__ == "__main__":
    main()
