"""What lost sales cost in time, beside waiting customers: `python bench/empty_shelves/speed.py`."""

import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import pws

sys.path.insert(0, str(Path(__file__).parents[1]))
from harness import show, side_by_side

LOST_DAYS = 100  # A lost sale, in days of holding.


def steady(transit: list[int], rate: float, lead_days: int, cycle_days: int) -> pws.Scenario:
    """Items that sell the same on every day."""
    return pws.Scenario(
        pws.Network(transit),
        pws.Items(1, 25, lead_days, cycle_days),
        pws.Demand(np.full((200, 365), rate), [1 / len(transit)] * len(transit), 0.2, 2),
    )


def compare(name: str, waiting: pws.Scenario) -> None:
    """Each item has a third of its level on hand, and a third on order."""
    items = waiting.items
    items = replace(items, backorder_cost=None, lost_sale_cost=LOST_DAYS * items.holding_cost)
    jobs, count = {}, waiting.item_count
    for kind, scenario in (("waits", waiting), ("lost", replace(waiting, items=items))):
        plan = pws.plan(scenario)
        third = np.zeros((count, 1 + len(scenario.network.regions)), np.int64)
        third[:, 0] = plan.order_up_to[np.searchsorted(plan.item, np.arange(count))] // 3
        stock, placed = pws.Stock(third, third), np.zeros(count)
        jobs[f"today {kind}"] = partial(
            pws.today, scenario, stock, 0, placed_today=placed, threads=1
        )
        jobs[f"day {kind}"] = partial(pws.simulate, plan, bound=False, threads=1)
    best = side_by_side(jobs, 3, time.process_time)
    show(f"{name}: today", best["today lost"] / best["today waits"], "at most 3")
    show(f"{name}: a simulated day", best["day lost"] / best["day waits"], "at most 5")


if __name__ == "__main__":
    compare("Example catalogue", pws.example_catalogue(500))
    compare("Five regions, weekly orders", steady([1, 2, 3, 1, 0], 2.0, 14, 7))
    compare("One warehouse, weekly orders", steady([0], 2.0, 14, 7))
    compare("One warehouse, daily orders, 3 on order", steady([0], 5.0, 3, 1))
    compare("Five regions, daily orders, 14 on order", steady([1, 2, 3, 1, 0], 2.0, 14, 1))
