"""What the default policy saves."""

import numpy as np
import pytest

import pws
from simulation_support import over_the_papers_bound, steady

PAPER = {"method": "myopic", "allocation": "myopic"}

# Per cent above the paper's bound, by rate and cycle, of a simple rule tuned for each row.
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


def test_the_default_beats_a_simple_rule_that_was_tuned_for_each_item():
    excess = [
        100 * over_the_papers_bound(pws.simulate(steady(float(rate), cycle), runs=300)).gap - simple
        for (rate, cycle), simple in SIMPLE_RULE.items()
    ]
    assert max(excess) <= 1
    assert np.mean(excess) < 0


@pytest.mark.parametrize(
    ("rate", "cycle", "regions", "short_share", "vmr", "ratio"),
    [
        (1, 7, 3, 0.8, 1, 10),
        (5, 14, 20, 0.3, 2, 100),
        (20, 3, 8, 0.5, 35, 25),
        (30, 14, 5, 0.2, 3000, 25),
        (20, 28, 13, 0.05, 35, 25),
        (4, 1, 20, 1, 1, 10),
    ],
    ids=["slow", "many regions", "lumpy", "very lumpy", "rarely short", "bought daily"],
)
def test_the_default_is_no_worse_than_the_papers_policy(
    rate, cycle, regions, short_share, vmr, ratio
):
    scenario = pws.Scenario(
        pws.Network([0, *(1 + np.arange(regions - 1) % 4)]),
        pws.Items(1, ratio, 21, cycle),
        pws.Demand(np.full((1, 2000), rate), np.full(regions, 1 / regions), short_share, vmr),
    )
    default, paper = (
        pws.simulate(scenario, runs=50, bound=False, **policy) for policy in ({}, PAPER)
    )
    assert default.cost_per_day < paper.cost_per_day + 2 * paper.cost_error


def test_looking_ahead_saves_when_demand_collapses():
    scenario = steady(np.where(np.arange(182) < 70, 20, 0.2), 7, 182)
    myopic, ahead, default = (
        pws.simulate(scenario, runs=1000, bound=False, **policy)
        for policy in (PAPER, PAPER | {"method": "lookahead"}, {})
    )
    assert ahead.cost_per_day < myopic.cost_per_day - 3 * myopic.cost_error
    assert default.cost_per_day < ahead.cost_per_day


def test_hold_back_knows_which_delivery_brings_a_long_lasting_pack():
    plan = pws.plan(steady(4.0, 2, 120, case_pack=40))

    def sent(due_day):
        stock = pws.Stock([[14, 0, 0, 0, 0, 0]], dated_inbound=[(0, 0, 40, due_day)])
        return pws.today(plan, stock, day=21).transfers.quantity.sum()

    assert sent(34) < sent(22)
