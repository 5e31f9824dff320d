"""Why the studies differ from the paper: the same comparisons on slower and on faster items."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from harness import show

import pws
from pws import studies

RATES = (0.5, 1.5, 5, 20, 120)
PAPERS = {"method": "myopic", "allocation": "myopic", "runs": 1, "bound": False}


def compare(name: str, scenario: pws.Scenario) -> None:
    """The paper's four headline figures, for these items."""
    low, usual, high = (
        pws.simulate(
            replace(scenario, demand=replace(scenario.demand, short_share=share)), **PAPERS
        ).total
        for share in (0.1, 0.2, 0.8)
    )
    alone = studies.independent(scenario, runs=1).table["cost_ratio"]
    print(f"{name}: {scenario.item_count} items")
    show("  yearly cost of an item", 365 * usual.cost_per_day / scenario.item_count, "paper: 393")
    rise = 100 * (high.cost_per_day / low.cost_per_day - 1)
    show("  cost from 10% to 80% short, %", rise, "paper: 27.7")
    show("  imbalanced days at 20% short, %", 100 * usual.imbalance_share, "paper: 0.018")
    show("  cost alone, equal cycles, times", alone[1])
    show("  cost alone, power-of-two cycles, times", alone[3], "paper: 4.26")


def main() -> None:
    """Splits the built-in catalogue by demand."""
    catalogue = pws.example_catalogue(2_000)
    rate = catalogue.demand.mean.mean(axis=1)
    groups = {f"{a:g} to {b:g} a day": (a <= rate) & (rate < b) for a, b in pairwise(RATES)}
    for name, members in groups.items():
        compare(name, catalogue.select(np.flatnonzero(members)))


if __name__ == "__main__":
    main()
