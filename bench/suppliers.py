"""Suppliers' terms: against brute force, against usual rules in simulation, and for speed.

    python bench/suppliers.py [exact] [savings] [speed] [--first SEED]

The rules are run and costed here, in NumPy, on the demand that pws's own purchases met.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import show, side_by_side

import pws

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from supply_support import (
    START,
    brute_force,
    decide,
    filled,
    shop,
    small_supplier,
    stock_at,
    value_of,
)

SUPPLIERS, RUNS, DAYS = 30, 4, 700
COUNTED = 600  # Days, so that the end of the forecast bears on none of them.

Rule = Callable[[np.ndarray], np.ndarray]
"""From the needs of one order day, (runs, items), to its purchases."""


def exact(first: int) -> None:
    """The filling against every order in whole packs."""
    excess = []
    for seed in range(first, first + 200):
        plan, position, own = small_supplier(seed)
        found, least = brute_force(plan, position, own, filled(plan, position))
        excess.append(100 * (found / least - 1))
    show("Cost of the filled order above brute force, mean, %", float(np.mean(excess)))
    show("The same, worst of 200, %", max(excess), "at most 1")


def generated(seed: int) -> tuple[pws.Scenario, np.random.Generator]:
    """A supplier of 3 to 12 items, a third of them seasonal."""
    rng = np.random.default_rng([seed, 8])
    count = rng.integers(3, 13)
    rate = np.exp(rng.uniform(np.log(0.1), np.log(30), (count, 1)))
    season = np.sin(2 * np.pi * (np.arange(DAYS) / 365 + rng.random((count, 1))))
    cost = np.exp(rng.uniform(np.log(2), np.log(60), count)).round(2)
    scenario = shop(
        rate * (1 + 0.6 * season * (rng.random((count, 1)) < 1 / 3)),
        vmr=rng.choice([1, 2, 5], count),
        unit_cost=cost,
        backorder_cost=cost * 0.25 / 365 * rng.choice([10, 25, 100]),
        lead_days=rng.integers(3, 22),
        cycle_days=rng.choice([7, 7, 14]),
        case_pack=rng.choice([1, 1, 6, 12], count),
    )
    return scenario, rng


class Trial:
    """One supplier's runs, from a position at the first level."""

    def __init__(self, scenario: pws.Scenario, seed: int) -> None:
        self.scenario, self.plan = scenario, pws.plan(scenario, threads=1)
        self.opening = self.plan.order_up_to[self.plan.order_day == 0]
        stock = stock_at(scenario, self.opening)
        result = pws.simulate(self.plan, stock=stock, runs=RUNS, seed=seed, bound=False, threads=1)
        traces = [[result.trace(i, run) for i in range(len(self.opening))] for run in range(RUNS)]
        self.demand = np.array(
            [[t.demand[:COUNTED].sum(axis=(1, 2)) for t in run] for run in traces]
        )
        self.ours = np.array([[t.purchased[:COUNTED] for t in run] for run in traces])

    def follow(self, rule: Rule, plan: pws.Plan | None = None) -> np.ndarray:
        """The purchases of a rule, (runs, items, days), on the order days that are open."""
        plan, bought = plan or self.plan, np.zeros_like(self.ours)
        levels = plan.order_up_to.reshape(len(self.opening), -1)
        days = self.plan.order_day[self.plan.item == 0]
        for day in days[days < COUNTED]:
            level = levels[:, np.searchsorted(plan.order_day[plan.item == 0], day, "right") - 1]
            position = self.opening + (bought - self.demand)[..., :day].sum(axis=2)
            bought[..., day] = rule(np.maximum(level - position, 0))
        return bought

    def in_packs(self, units: np.ndarray) -> np.ndarray:
        """Rounded up."""
        pack = self.scenario.items.case_pack
        return (np.ceil(units / pack - 1e-9) * pack).astype(np.int64)

    def cost(self, bought: np.ndarray) -> np.ndarray:
        """By run: holding, lateness, and the price paid for what was sold above the lowest."""
        items, plan = self.scenario.items, self.plan
        received = np.zeros_like(bought)
        for day, arrives in zip(
            *(d[plan.item == 0] for d in (plan.order_day, plan.arrival_day)), strict=True
        ):
            if arrives < COUNTED:
                received[..., arrives] += bought[..., day]
        net = self.opening[:, None] + (received - self.demand).cumsum(axis=2)
        cost = net.clip(0).sum(axis=2) @ items.holding_cost
        cost -= net.clip(max=0).sum(axis=2) @ items.backorder_cost
        for item in range(len(self.opening)):
            lowest = value_of(self.scenario, item, np.array(1e9)) / 1e9
            units = bought[:, item]
            above = value_of(self.scenario, item, units) / units.clip(1) - lowest
            # The oldest units are sold first.
            sold = self.demand[:, item].sum(axis=1, keepdims=True) - self.opening[item]
            cost += (above * (sold - units.cumsum(axis=1) + units).clip(0, units)).sum(axis=1)
        return cost


def with_minimum(seed: int) -> dict[str, np.ndarray]:
    """A minimum of 0.7 to 4 times a cycle's demand."""
    scenario, rng = generated(seed)
    items = scenario.items
    usual = scenario.demand.mean.mean(axis=1) * items.cycle_days
    least = round(usual @ items.unit_cost * np.exp(rng.uniform(np.log(0.7), np.log(4))))
    trial = Trial(replace(scenario, suppliers=pws.Suppliers("Acme", min_order_value=least)), seed)

    def topping_up(from_share: float, *, by_need: bool) -> np.ndarray:
        def rule(need: np.ndarray) -> np.ndarray:
            units = trial.in_packs(need)
            value = (units @ items.unit_cost)[:, None]
            parts = units if by_need else np.broadcast_to(usual, units.shape)
            parts = parts / np.maximum(parts @ items.unit_cost, 1e-9)[:, None]
            raised = trial.in_packs(units + parts * np.maximum(least - value, 0))
            return raised * (value > from_share * least)

        return trial.cost(trial.follow(rule))

    return {
        "pws": trial.cost(trial.ours),
        "topping up in proportion to the need": topping_up(0, by_need=True),
        "topping up in proportion to the forecast": topping_up(0, by_need=False),
        "the same, but waiting below half the minimum": topping_up(0.5, by_need=False),
        "always waiting for the minimum": topping_up(1, by_need=False),
    }


def with_breaks(seed: int) -> dict[str, np.ndarray]:
    """One break an item: 0.5% to 8% off, for 2 to 30 cycles' demand."""
    scenario, rng = generated(seed)
    items, count = scenario.items, scenario.item_count
    usual = scenario.demand.mean.mean(axis=1) * items.cycle_days
    units = np.ceil(usual * np.exp(rng.uniform(np.log(2), np.log(30), count)))
    price = items.unit_cost * (1 - np.exp(rng.uniform(np.log(0.005), np.log(0.08), count)))
    trial = Trial(replace(scenario, prices=pws.Prices(np.arange(count), units, price)), seed)
    always = trial.follow(lambda need: trial.in_packs(np.maximum(need, units) * (need > 0)))
    return {
        "pws": trial.cost(trial.ours),
        "always taking the break": trial.cost(always),
        "never taking it": trial.cost(trial.follow(trial.in_packs)),
    }


def with_closure(seed: int) -> dict[str, np.ndarray]:
    """The supplier closes for two to four weeks a year."""
    scenario, rng = generated(seed)
    first = START + rng.integers(110, 170) + np.array([0, 365])
    closures = pws.Closures("Acme", first, first + rng.integers(13, 28))
    trial = Trial(replace(scenario, closures=closures), seed)
    unaware = trial.follow(trial.in_packs, pws.plan(scenario, threads=1))
    return {"pws": trial.cost(trial.ours), "ignoring the closure": trial.cost(unaware)}


def savings(first: int) -> None:
    """Each supplier counts alike. The error is the standard error over suppliers."""
    for case in (with_minimum, with_breaks, with_closure):
        found = [case(seed) for seed in range(first, first + SUPPLIERS)]
        costs = {name: np.array([one[name] for one in found]) for name in found[0]}
        ours = costs.pop("pws")
        best = np.argmin([cost.mean(axis=1) for cost in costs.values()], axis=0)
        theirs = np.array(list(costs.values()))[best, np.arange(SUPPLIERS)]
        if len(costs) > 1:
            costs["the best of those for each supplier"] = theirs
        for name, cost in costs.items():
            saved = 100 * (1 - ours.mean(axis=1) / cost.mean(axis=1))
            error = saved.std(ddof=1) / np.sqrt(SUPPLIERS)
            show(
                f"Saving against {name}, %", saved.mean(), f"± {error:.1f}, least {saved.min():.1f}"
            )
        extra = ours - theirs
        dearer = extra.mean(axis=1) > 3.2 * extra.std(axis=1, ddof=1) / np.sqrt(RUNS) + 1e-9
        show(
            f"Suppliers of {SUPPLIERS} for which pws is dearer beyond chance", dearer.sum(), "none"
        )


def speed(first: int) -> None:
    """Every supplier's order is under its minimum, which is twice what its items ask for."""
    plain = pws.example_catalogue(items=10_000, days=365, seed=first)
    plan = pws.plan(plain, threads=1)
    first_rows = plan.order_day == 0
    sold = plain.demand.mean[:, 0] * plain.items.cycle_days
    position = plan.order_up_to[first_rows] - np.ceil(sold).astype(np.int64)
    value = decide(plan, position)[1] * plain.items.unit_cost
    for size in (5, 50, 1000):
        number = np.arange(plain.item_count) // size
        terms = pws.Suppliers(
            np.unique(number).astype(str), min_order_value=2 * np.bincount(number, value)
        )
        named = replace(plain, items=replace(plain.items, supplier=number.astype(str)))
        bound = replace(named, suppliers=terms)
        sources = {
            "a scenario": (named, bound),
            "a plan": (replace(plan, scenario=named), replace(plan, scenario=bound)),
        }
        for kind, pair in sources.items():
            jobs = {
                name: lambda source=source: decide(source, position, threads=1)
                for name, source in zip(("plain", "minimums"), pair, strict=True)
            }
            took = side_by_side(jobs, 3, time.process_time)
            ratio = took["minimums"] / took["plain"]
            show(f"today from {kind}, {size} items a supplier, over plain", ratio, "at most 3")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (exact, savings, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--first", type=int, default=2000, help="The first seed.")
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        parts[part](arguments.first)
