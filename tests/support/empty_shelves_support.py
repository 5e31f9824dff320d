"""Small scenarios in which orders are lost or sent express."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

import pws
from simulation_support import random_scenario

RULES = ("lost", "short lost", "express", "lost or express", "short lost or express")
MOVES = ("", " cross", " return", " cross return")
rules = st.sampled_from(RULES)
rules_and_moves = st.sampled_from(
    [rule + moves for rule in ("waits", *RULES) for moves in MOVES][1:]
)


def with_rule(scenario, rule, seed):
    """The scenario with random prices for one of RULES and MOVES. Some regions are offered none."""
    rng = np.random.default_rng([seed, 3])
    items, network = scenario.items, scenario.network
    if "lost" in rule:
        late = items.backorder_cost if "short" in rule else None
        items = replace(items, backorder_cost=late, lost_sale_cost=rng.choice([3, 20, 150]))
    if "express" in rule:
        prices = rng.choice([0.7, 7, 31, np.nan], len(network.regions))
        network = replace(network, express_cost=prices)
    if "cross" in rule:
        prices = rng.choice([0.3, 1.7, 11.3, np.nan], len(network.regions))
        network = replace(network, cross_ship_cost=prices)
    if "return" in rule:
        prices = rng.choice([0.13, 1.7, 4.3, np.nan], len(network.regions))
        days = rng.choice([0, 1, 3, np.nan], len(network.regions)) + 0 * prices
        network = replace(network, return_cost=prices, return_days=days)
    return replace(scenario, network=network, items=items)


def slow_scenario(seed, rule, **options):
    """A random item whose levels are low enough to be projected unit by unit."""
    scenario = random_scenario(seed, **options)
    mean = scenario.demand.mean * min(1, 1.6 / scenario.demand.mean.mean())
    return with_rule(replace(scenario, demand=replace(scenario.demand, mean=mean)), rule, seed)


def one_warehouse(mean, lost_sale_cost, lead_days, cycle_days=1, vmr=1, days=400, **terms):
    """With a holding cost of 1. `mean` is one number, a number a day, or (items, days)."""
    mean = np.atleast_2d(mean) * np.ones(days)
    return pws.Scenario(
        pws.Network([0]),
        pws.Items(1, None, lead_days, cycle_days, lost_sale_cost=lost_sale_cost, **terms),
        pws.Demand(mean, [1], 1, vmr),
    )
