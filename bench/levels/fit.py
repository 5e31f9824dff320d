"""Fits cpp/pws/model/parameters.hpp on one random set of items, and reports on another.

Each number is tried a quarter higher and lower. It moves only if that lowers the loss beyond
chance and by enough to matter, until none does. So from the committed values the search stays
where it is, unless the code has changed. `--scatter` starts it from elsewhere.
"""

import argparse
import copy
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import settings
import truth

import pws

HEADER = Path(__file__).parents[2] / "cpp" / "pws" / "model" / "parameters.hpp"
STEP = 1.25


def under(scenario, values):
    """The scenario, to be planned and simulated with these values for the fitted numbers."""
    scenario = copy.copy(scenario)
    vars(scenario)["_parameters"] = values
    return scenario


def curves(chosen, cache):
    """Each setting's cost by level, known around its least."""
    found = [truth.Curve(s, pws.plan(s.scenario(), threads=1), cache) for s in chosen]
    for curve in found:
        curve.best_level()
    cache.save()
    return found


def hold_back(seed, cache):
    """Per cent of cost at the best level, over that with the first values tried."""
    known = [(curve, curve.best_level()) for curve in curves(settings.drawn(60, seed), cache)]

    def log_cost(curve, level, values):
        scenario = under(curve.plan.scenario, values)
        caps = pws.plan(scenario, threads=1).target_cap
        plan = replace(curve.plan, scenario=scenario, target_cap=caps)
        return 100 * np.log(truth.simulated(plan, curve.runs // 8, level=level).total.cost_per_day)

    first = np.array([log_cost(*each, {}) for each in known])
    return lambda values: np.array([log_cost(*each, values) for each in known]) - first


def levels(seed, cache):
    """Per cent of cost above that of the best level, in the formulas' range."""
    known = curves(settings.in_range(100, seed), cache)
    least = np.array([curve.cost(curve.best_level()) for curve in known])

    def loss(values):
        costs = [
            curve.between(
                truth.formula_level(
                    replace(curve.plan, scenario=under(curve.plan.scenario, values))
                )
            )
            for curve in known
        ]
        return 100 * (costs / least - 1)

    return loss


def level_error(seed, cache):
    """The formulas' error in a level, as its negative log-likelihood under a normal law."""
    chosen = [s for s in settings.drawn(240, seed) if s.transfer_pack == 1 and s.is_simulated()]
    rows = []
    for curve in curves(chosen, cache):
        level, plain = (truth.formula_level(curve.plan, m) for m in ("balanced", "lookahead"))
        rows.append([curve.best_level() - level, truth.spread(curve.setting), level - plain])
    error, spread, stranded = np.transpose(rows)

    def loss(values):
        smooth = values["error_of_spread"] * spread + values["error_of_stranded"] * stranded
        variance = smooth**2 + 0.25
        return (error**2 / variance + np.log(variance / spread**2)) / 2

    return loss


@dataclass(frozen=True)
class Group:
    """Numbers that are fitted together. A move must lower the mean loss by `least_gain`."""

    losses: Callable
    least_gain: float
    names: str


GROUPS = {
    group.losses.__name__: group
    for group in (
        Group(
            hold_back,
            0.1,
            "cycle_end later_weight sure_deviations extra_days stays_counted reserve_deviations "
            "busy_shortfall idle_shortfall",
        ),
        Group(levels, 0.02, "stranded half_stay_days direct_weight opening_surplus margin_units"),
        Group(level_error, 0.02, "error_of_spread error_of_stranded"),
    )
}


def descend(group, loss, values):
    """Makes the best move that is beyond chance, again and again. Returns the values reached."""
    while True:
        now, moves = loss(values), []
        for name in group.names.split():
            for tried in (float(f"{values[name] * STEP**sign:.2g}") for sign in (1, -1)):
                gains = now - loss(values | {name: tried})
                if gains.mean() > max(group.least_gain, 2 * gains.std() / np.sqrt(len(gains))):
                    moves.append((gains.mean(), name, tried))
        if not moves:
            return values
        values = values | dict([max(moves)[1:]])


def fit(name, committed, cache, rng):
    group = GROUPS[name]
    print(f"\n{name}: {group.losses.__doc__}", flush=True)
    fitting, held_out = (
        group.losses(seed, cache) for seed in (settings.FITTING_SEED, settings.HELD_OUT_SEED)
    )
    names = group.names.split()
    start = {n: committed[n] * STEP ** rng.choice([-2, 2]) for n in names} if rng else {}
    values = descend(group, fitting, committed | start)
    for label, loss in (("fitting set", fitting), ("held out", held_out)):
        old, new = loss(committed).mean(), loss(values).mean()
        print(f"  {label}: {old:.3f} as committed, {new:.3f} as fitted")
    for number in names:
        was = "" if values[number] == committed[number] else f"(was {committed[number]:g})"
        print(f"  {number} = {values[number]:g}", was)
    return values


def write(values):
    text = HEADER.read_text()
    for name, value in values.items():
        text = re.sub(rf"\b{name} = [\d.]+", f"{name} = {value:g}", text)
    HEADER.write_text(text)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}")
    parser.add_argument("--cache", help="a file that keeps the long simulations between runs")
    parser.add_argument("--scatter", type=int, metavar="SEED", help="start from scattered values")
    parser.add_argument("--write", action="store_true", help="put the values into parameters.hpp")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"no group is called {unknown.pop()}: choose from {', '.join(GROUPS)}")
    cache = truth.Cache(options.cache)
    values = dict(pws._core.PARAMETERS)
    for name in options.groups or GROUPS:
        rng = None if options.scatter is None else np.random.default_rng(options.scatter)
        values = fit(name, values, cache, rng)
    if options.write:
        write(values)


if __name__ == "__main__":
    main()
