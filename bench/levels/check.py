"""The default's levels and fill rates against long simulations, on settings that no fit has seen.

All but `speed` are seeded, and hold on any machine. They take about ten minutes in all.
"""

import argparse
import dataclasses
import shutil
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import settings
import truth

import pws

sys.path.append(str(Path(__file__).parents[1]))
from harness import command_cost, show, side_by_side

FAULTS = Path(__file__).parents[2] / "tests" / "faults"


def planned(setting, **options):
    return pws.plan(setting.scenario(**options), threads=1)


def excesses(chosen, cache):
    """Per cent above the best level's cost: the default's, and about the formulas' alone."""
    rows = []
    for setting in chosen:
        curve = truth.Curve(setting, planned(setting), cache)
        curve.best_level()
        own = curve.cost(int(curve.plan.order_up_to[0]))
        least = curve.cost(curve.best_level())
        formula = curve.between(truth.formula_level(curve.plan))
        rows.append(100 * (np.array([own, formula]) / least - 1))
        if rows[-1][0] > 2:
            print(f"  {rows[-1][0]:4.1f}% above the best: {setting}")
        cache.save()
    return np.transpose(rows)


def show_excess(label, excess):
    show(f"{label}: settings within 2% of the best, per cent", 100 * np.mean(excess <= 2), "95")
    show(f"{label}: mean excess, per cent", excess.mean())
    show(f"{label}: worst excess, per cent", excess.max(), "at most 5, aim 2")


def levels(count, seed, cache):
    """The default level against the best one that simulation finds."""
    chosen = settings.drawn(count, seed)
    default, formula = excesses(chosen, cache)
    show("Settings that are simulated", sum(setting.is_simulated() for setting in chosen))
    show_excess("Default", default)
    show_excess("Formulas alone", formula)


def paper(count, seed, cache):
    """The default against the paper's policy. Any that looks dearer is run again on new demand."""
    ratios, dearer = [], []
    for setting in settings.drawn(count, seed):
        curve = truth.Curve(setting, planned(setting), cache)
        ratios.append(curve.cost(int(curve.plan.order_up_to[0])) / curve.papers_cost())
        if ratios[-1] <= 1.001:
            continue
        theirs = pws.plan(curve.plan.scenario, method="myopic", threads=1)
        costs = [
            truth.simulated(plan, curve.runs // 5, allocation=rule, seed=key).total.cost_per_day
            for key in range(10)
            for plan, rule in ((curve.plan, "holdback"), (theirs, "myopic"))
        ]
        ours, papers = np.reshape(costs, (10, 2)).T
        extra = 100 * (ours - papers) / papers.mean()
        if extra.mean() > 3 * (error := extra.std(ddof=1) / np.sqrt(10)):
            dearer.append(extra.mean())
            print(f"  {extra.mean():4.1f}% ± {error:.1f} dearer: {setting}")
    cache.save()
    show("Mean saving, per cent", 100 * (1 - np.mean(ratios)))
    show("Settings that are dearer by three errors", len(dearer), "0")
    show("The most by which one is, per cent", max(dearer, default=0))


def surpluses(chosen, cache):
    """Points by which each simulated fill rate passes its target."""
    points = []
    for setting in chosen:
        reached, error, *_ = truth.fill_rates(setting, planned(setting, to_fill_rate=True), cache)
        points.append(100 * (reached - setting.fill_rate))
        if not -1 <= points[-1] <= 2:
            print(f"  {points[-1]:+4.1f} ± {100 * error:.1f} at {setting.fill_rate}: {setting}")
        cache.save()
    return np.array(points)


def show_surplus(points):
    show("Settings at most 1 point short, per cent", 100 * np.mean(points >= -1), "95")
    show("The most that one is short, points", -points.min(), "at most 2")
    show("Mean surplus, points", points.mean())
    show("Settings at most 1 point over, per cent", 100 * np.mean(points <= 1))
    show("The most that one is over, points", points.max())


def fill_rates(count, seed, cache):
    """Simulated fill rates against targets of 0.9 to 0.99."""
    show_surplus(surpluses(settings.drawn(count, seed), cache))


def in_range(count, seed, cache):
    """Levels that the formulas alone plan, and fill rates of such items."""
    show_excess("Levels", excesses(settings.in_range(count // 3, seed), cache)[0])
    show_surplus(surpluses(settings.in_range(count // 5, seed), cache))


def monotone(count, seed, cache):
    """Steps to a harder target, a longer lead time or more demand on which the mean level falls."""
    steps = {
        "A fill rate with a fifth less late": lambda s: {"fill_rate": 0.2 + 0.8 * s.fill_rate},
        "A backorder cost a quarter higher": lambda s: {
            "backorder_ratio": 1.25 * s.backorder_ratio
        },
        "Two more days of lead time": lambda s: {"lead_days": s.lead_days + 2},
        "A tenth more demand": lambda s: {"rate": 1.1 * s.rate},
    }
    chosen = settings.drawn(count // 3, seed)
    for to_fill_rate, skipped in ((True, "A backorder"), (False, "A fill")):
        level = lambda s: planned(s, to_fill_rate=to_fill_rate).order_up_to.mean()  # noqa: B023, E731
        before = np.array([level(s) for s in chosen])
        for name, step in steps.items():
            if name.startswith(skipped):
                continue
            fall = before - [level(dataclasses.replace(s, **step(s))) for s in chosen]
            label = f"{name}, to a {'fill rate' if to_fill_rate else 'cost'}"
            show(f"{label}: falls of over a unit", np.sum(fall > 1), f"of {len(chosen)}")
            show("  the worst, per cent", max(100 * (fall - 1) / np.maximum(before, 1)).clip(0))


def regions(count, seed, cache):
    """Each region's expected short fill rate, and a floor of 0.8, against simulation."""
    errors, reached = [], []
    for setting in settings.drawn(count // 10, seed):
        free = setting.scenario()
        network = dataclasses.replace(free.network, min_short_fill_rate=0.8)
        for scenario in (free, dataclasses.replace(free, network=network)):
            plan = pws.plan(scenario, threads=1)
            runs = truth.runs_for(setting)
            result = truth.simulated(plan, runs)
            due, on_time = result.due_per_day[0, :, 0], result.on_time_per_day[0, :, 0]
            # A simulation says little of a region in which it saw few orders.
            seen = due * runs * result.covered_days[0] / setting.vmr > 500
            if scenario is free:
                expected = pws.regional_service(plan, threads=1).by_region
                errors += list(100 * np.abs(expected[seen] - on_time[seen] / due[seen]))
            else:
                reached += list(own := 100 * on_time[seen] / due[seen])
                if (own < 76).any():
                    print(f"  {own.min():.0f}% under the floor: {setting}")
    show("Regions", len(errors))
    show("Expected against simulated: mean error, points", np.mean(errors))
    show("Expected against simulated: worst error, points", np.max(errors))
    show("Under the floor: the lowest short fill rate, per cent", np.min(reached), "80")
    show("Under the floor: the median, per cent", np.median(reached))


def speed(count, seed, cache):
    """Processor time on one thread, side by side."""
    best = partial(side_by_side, repeats=2, clock=time.process_time)
    times = []
    for setting in settings.drawn(count // 3, seed):
        jobs = {
            "formulas": partial(truth.formula_level, planned(setting)),
            "default": partial(planned, setting),
            "fill rate": partial(planned, setting, to_fill_rate=True),
        }
        times.append([*best(jobs).values(), setting.is_simulated()])
    formulas, default, fill_rate, simulated = np.transpose(times)
    for label, (more, less), target in (
        ("A simulated item ÷ its formulas", np.array([default, formulas])[:, simulated > 0], "30"),
        ("A fill rate ÷ the plain plan", (fill_rate, default), "6"),
    ):
        show(f"{label}: all together", more.sum() / less.sum(), f"at most {target}")
        show(f"{label}: median", np.median(more / less))
        show(f"{label}: ninth decile", np.quantile(more / less, 0.9))
    show("Milliseconds for a simulated item, median", 1e3 * np.median(default[simulated > 0]))

    with tempfile.TemporaryDirectory() as folder:
        slow, plain = FAULTS / "slow-fill-rate" / "scenario", Path(folder, "plain")
        shutil.copytree(slow, plain)
        rows = [row.rsplit(",", 1)[0] for row in (slow / "items.csv").read_text().splitlines()]
        (plain / "items.csv").write_text("\n".join(rows))
        seconds = [
            command_cost("plan", s, "--out", Path(folder, "out")).seconds for s in (slow, plain)
        ]
    show(
        "`pws plan` on slow-fill-rate ÷ that without its fill rate",
        seconds[0] / seconds[1],
        "at most 6",
    )


def main():
    parts = {f.__name__: f for f in (levels, paper, fill_rates, in_range, monotone, regions, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument("--settings", type=int, default=300)
    parser.add_argument("--seed", type=int, default=settings.HELD_OUT_SEED)
    parser.add_argument("--cache", help="a file that keeps the long simulations between runs")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}: choose from {', '.join(parts)}")
    cache = truth.Cache(options.cache)
    for name in options.parts or parts:
        print(f"\n{parts[name].__doc__}")
        parts[name](options.settings, options.seed, cache)


if __name__ == "__main__":
    main()
