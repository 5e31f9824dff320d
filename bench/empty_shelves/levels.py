"""Levels of random items on five regions: `python bench/empty_shelves/levels.py`.

Each plan is set beside the cheapest of several shifts of its level, on the same demand. Chance
helps to pick that shift, so the figures lean against the plan.
"""

import itertools
from dataclasses import replace

import numpy as np

import pws

RULES = ("lost", "short lost", "express", "lost or express")
ITEMS, DAYS, RUNS, EXPRESS = 40, 900, 10, 8
SHIFTS = (0, -0.8, -0.5, -0.3, -0.15, 0.15, 0.3, 0.5)  # Standard deviations of demand.


def random_items(rng: np.random.Generator, rule: str, lag: int) -> pws.Scenario:
    """With a holding cost of 1. Some have a case pack, and some an uncertain lead time."""

    def between(low: float, high: float) -> np.ndarray:
        return np.exp(rng.uniform(np.log(low), np.log(high), ITEMS))

    rate, lead = between(0.2, 40), between(2, 30).round()
    items = pws.Items(
        1,
        None if rule.startswith("lost") else between(5, 100),
        lead,
        rng.choice([1, 7, 7, 14, 28], ITEMS),
        lost_sale_cost=between(10, 1000) if "lost" in rule else None,
        case_pack=np.where(rng.random(ITEMS) < 0.3, np.ceil(rate * between(1, 10)), 1),
        lead_days_sd=np.where(rng.random(ITEMS) < 0.3, lead / 5, 0),
    )
    price = EXPRESS if "express" in rule else None
    network = pws.Network([1, 2, 3, 1, 0], dispatch_lag_days=lag, express_cost=price)
    mean = np.repeat(rate[:, None], DAYS, axis=1)
    return pws.Scenario(
        network, items, pws.Demand(mean, [0.2] * 5, between(0.1, 0.8), between(1, 6))
    )


def main() -> None:
    """Prints the cost over the best level's, and the plan's expected cost over the simulated."""
    rng, over, expected = np.random.default_rng(0), [], []
    for rule, lag in itertools.product(RULES, (0, 1)):
        plan = pws.plan(random_items(rng, rule, lag))
        deviation = np.sqrt(plan.scenario.demand.vmr[plan.item] * plan.expected_demand)
        costs = []
        for shift in SHIFTS:
            levels = plan.order_up_to + np.sign(shift) * np.ceil(abs(shift) * deviation)
            shifted = replace(plan, order_up_to=levels.astype(int).clip(0))
            costs.append(pws.simulate(shifted, runs=RUNS).cost_per_day)
        over.append(costs[0] / np.min(costs, axis=0) - 1)
        days = np.bincount(plan.item, plan.cycle_days)
        expected.append(np.bincount(plan.item, plan.expected_cost) / days / costs[0])
        print(
            f"{rule:<16} lag {lag}: {over[-1].mean():.1%} on average, {over[-1].max():.1%} at worst"
        )
    within = [np.mean(np.array(over) <= share) for share in (0.02, 0.05)]
    print(f"All: {np.mean(over):.1%}; {within[0]:.0%} are within 2%, and {within[1]:.0%} within 5%")
    low, middle, high = np.percentile(expected, [5, 50, 95])
    print(f"Expected over simulated cost: {middle:.2f}, and {low:.2f} to {high:.2f} for 9 in 10")


if __name__ == "__main__":
    main()
