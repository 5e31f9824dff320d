"""Fits the three numbers behind a lost-sales level: `python bench/empty_shelves/fit.py`.

Each choice of values is simulated on the same demand. One set of random items makes the choice,
and another reports on it. Neither holds Zipkin's test bed.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

import pws

ITEMS, DAYS, RUNS = 80, 1000, 8


def between(rng: np.random.Generator, low: float, high: float) -> np.ndarray:
    """A value for each item, even in its logarithm."""
    return np.exp(rng.uniform(np.log(low), np.log(high), ITEMS))


def one_warehouse(seed: int) -> pws.Scenario:
    """0.1 to 50 units a day, ratios of 1 to 12, and lost sales worth 5 to 1,000 days of holding."""
    rng = np.random.default_rng(seed)
    cycle = rng.choice([1, 1, 3, 7, 7, 14], ITEMS)
    lead, cost = between(rng, 1, 30).round().astype(int), between(rng, 5, 1000)
    mean = np.repeat(between(rng, 0.1, 50)[:, None], DAYS, axis=1)
    return pws.Scenario(
        pws.Network([0]),
        pws.Items(1, None, lead, cycle, lost_sale_cost=cost),
        pws.Demand(mean, [1], 1, between(rng, 1, 12)),
    )


def six_regions(seed: int) -> pws.Scenario:
    """Slower items with 10% to 70% short demand. For half of them, long orders wait."""
    rng = np.random.default_rng(seed)
    late = np.where(rng.random(ITEMS) < 0.5, between(rng, 5, 50), np.nan)
    lead, cost = between(rng, 3, 30).round().astype(int), between(rng, 8, 300)
    mean = np.repeat(between(rng, 0.3, 15)[:, None], DAYS, axis=1)
    shares = rng.dirichlet(np.full(6, 3), ITEMS)
    return pws.Scenario(
        pws.Network([1, 1, 2, 2, 4, 0]),
        pws.Items(1, late, lead, rng.choice([7, 14, 28], ITEMS), lost_sale_cost=cost),
        pws.Demand(mean, shares, between(rng, 0.1, 0.7), between(rng, 1, 5)),
    )


def fit(items: Callable[[int], pws.Scenario], **grid: Sequence[float]) -> None:
    """Prints each choice's mean change in cost from no correction at all, which is all zeros."""

    def costs(scenario: pws.Scenario, values: Sequence[float]) -> np.ndarray:
        vars(scenario)["_parameters"] = dict(zip(grid, values, strict=True))
        return pws.simulate(scenario, runs=RUNS).cost_per_day

    shipped, zeros = tuple(pws._core.PARAMETERS[name] for name in grid), [0] * len(grid)
    fitting, held_out = items(0), items(1)
    plain, change = costs(fitting, zeros), {}
    print(", ".join(grid))
    for values in itertools.product(*grid.values()):
        change[values] = np.mean(costs(fitting, values) / plain) - 1
        print(f"  {values!s:<14}{change[values]:+8.2%}")
    plain = costs(held_out, zeros)
    ratio = costs(held_out, shipped) / plain - 1
    print(f"Best {min(change, key=change.__getitem__)}, shipped {shipped}. On other items:")
    print(f"{ratio.mean():+.2%} on average, from {ratio.min():+.1%} to {ratio.max():+.1%}.\n")


if __name__ == "__main__":
    fit(
        one_warehouse,
        lost_carry=(0.35, 0.45, 0.55, 0.65, 0.75),
        lost_carry_risk_power=(0, 0.07, 0.14, 0.21),
    )
    fit(six_regions, lost_in_regions=(0.2, 0.35, 0.5, 0.75, 1))
