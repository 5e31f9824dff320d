"""The lower bound, with what it adds for stranded stock, against the optimum and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from pws.policy.planning.levels import lower_bound


def tiny_item(seed):
    """Two or three regions, and demand that differs by day, region and class."""
    rng = np.random.default_rng(seed)
    transit = np.array([(1, 0), (2, 0), (1, 2), (3, 1), (1, 2, 0)][rng.integers(5)])
    regions, cycle = len(transit), int(rng.integers(1, 8))
    lead = int(rng.integers(0, min(cycle, 2) + 1)) * int(rng.random() < 0.6)
    days = lead + cycle * int(rng.integers(1, 4)) + transit.max()
    curve = rng.uniform(0, 2, days) if rng.random() < 0.6 else np.ones(days)
    shape = (1, days if rng.random() < 0.3 else 1, regions)
    return pws.Scenario(
        pws.Network(
            transit,
            holding_premium=rng.choice([0, 0, 0.3, 2], regions),
            short_window_days=np.minimum(rng.choice([0, 0, 0, 1], regions), transit),
        ),
        pws.Items(0.5, 0.5 * rng.choice([2, 9, 25, 200]), lead, cycle),
        pws.Demand(
            [curve * rng.uniform(0.1, 2 / regions)],
            rng.dirichlet([2] * regions),
            rng.uniform(0, 1, shape),
            rng.choice([1, 1.3, 2], shape),
            rng.choice([1, 1.6]),
        ),
    )


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_it_is_never_above_the_optimum(seed):
    scenario = tiny_item(seed)
    best = pws.exact_optimum(scenario, threads=1)
    papers, hasty = (lower_bound(scenario, 1, runs) / best.covered_days for runs in (0, 1))
    assert papers <= min(hasty, best.bound_per_day) * (1 + 1e-12)
    assert max(hasty, best.bound_per_day) <= best.cost_per_day * (1 + 1e-6)


def steady(transit, rate=1.0, days=60, cycle=7, lead=0, network=None, **terms):
    regions = len(transit)
    return pws.Scenario(
        pws.Network(transit, **network or {}),
        pws.Items(1, 25, lead, cycle, **terms),
        pws.Demand(np.full((1, days), rate), [1 / regions] * regions, 0.5, 1.5),
    )


@pytest.mark.parametrize("rate", [0.3, 1, 3])
def test_it_is_the_optimum_of_one_cycle_with_one_stocked_region(rate):
    """Nothing is then relaxed, so only what is left out for speed is lost."""
    scenario = steady([2, 0], rate, days=9)
    best = pws.exact_optimum(pws.plan(scenario, method="myopic", target_cap=0.5))
    slack = best.cost_per_day - lower_bound(scenario) / 7
    assert slack > 0.02 * best.cost_per_day
    assert 0 <= best.cost_per_day - best.bound_per_day < 0.1 * slack


@pytest.mark.parametrize(
    ("network", "terms", "tightens"),
    [
        ({"dispatch_lag_days": 1}, {}, True),
        ({}, {"case_pack": 4, "transfer_pack": 2}, True),
        ({"dispatch_lag_days": [1, 0, 0]}, {}, False),
        ({"grace_days": [0, 0, 2]}, {}, False),
        ({"short_window_days": [3, 0, 0]}, {}, False),
        ({}, {"lead_days_sd": 1}, False),
    ],
)
def test_it_falls_back_where_a_policy_may_know_more(network, terms, tightens):
    scenario = steady([1, 2, 0], days=200, lead=3, network=network, **terms)
    result = pws.simulate(scenario, runs=200, threads=1)
    papers = lower_bound(scenario) / result.covered_days
    assert result.bound_per_day < result.cost_per_day + 3 * result.cost_error
    if tightens:
        assert result.bound_per_day > 1.02 * papers
    else:
        assert result.bound_per_day == papers


def test_cycles_that_repeat_get_the_bound_that_they_would_alone():
    scenario = steady([1, 2, 0], lead=3)
    mean = np.tile([1, 1, 2, 1, 1, 0.5, 0.5], 9)[None, :60] * np.where(np.arange(60) < 31, 1, 1.5)
    weekly = replace(scenario, demand=replace(scenario.demand, mean=mean))
    by_day = replace(weekly, demand=replace(weekly.demand, vmr=np.full((1, 60), 1.5)))
    assert lower_bound(weekly, 1, np.inf) == pytest.approx(lower_bound(by_day, 1, np.inf), rel=1e-7)


def test_it_depends_on_no_other_item():
    scenario = pws.example_catalogue(12, days=120)
    together = lower_bound(scenario, 2, 100)
    assert (together > lower_bound(scenario)).any()
    assert together.tolist() == [lower_bound(scenario.select([i]), 1, 100)[0] for i in range(12)]
