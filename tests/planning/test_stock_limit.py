import dataclasses
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from pws.policy.planning.levels import plan_day
from terms_support import SHARES, simulated_weeks, steady, with_terms

CATALOGUE = pws.example_catalogue(items=200, days=140)


def peak(scenario):
    return pws.plan(scenario, budget=np.inf).limit.unlimited_peak[0]


@pytest.mark.parametrize(
    ("share", "terms"), [(0.55, {}), (0.9, {"case_pack": 24, "lead_days_sd": 2})]
)
def test_simulated_stock_is_at_the_limit_in_the_tightest_week(share, terms):
    scenario = with_terms(CATALOGUE, **terms)
    budget = share * peak(scenario)
    plan = pws.plan(scenario, budget=budget)
    assert plan.limit.stock.max() <= budget
    assert simulated_weeks(plan, runs=40).max() == pytest.approx(budget, rel=0.01)


def test_pricing_is_cheaper_than_scaling_all_levels():
    free, plan = pws.plan(CATALOGUE), pws.plan(CATALOGUE, budget=0.8 * peak(CATALOGUE))
    scaled = dataclasses.replace(free, order_up_to=(free.order_up_to * 0.96).astype(np.int64))
    # The scaled plan is dearer though it has not yet come down to the limit.
    assert simulated_weeks(scaled, runs=10).max() > plan.limit.limit[0]
    costs = [pws.simulate(p, bound=False).total.cost_per_day for p in (plan, scaled)]
    assert costs[0] < costs[1]


def test_the_worth_is_the_slope_of_cost_against_the_limit():
    low, middle, high = (pws.plan(CATALOGUE, budget=s * peak(CATALOGUE)) for s in (0.67, 0.7, 0.73))
    saved = low.expected_cost.sum() - high.expected_cost.sum()
    slope = saved / (high.limit.limit[0] - low.limit.limit[0])
    assert middle.limit.worth[0] == pytest.approx(slope, rel=0.1)


def test_a_loose_limit_changes_nothing():
    plan = pws.plan(CATALOGUE, budget=1e12)
    assert np.array_equal(plan.order_up_to, pws.plan(CATALOGUE).order_up_to)
    assert plan.limit.worth[0] == 0
    assert not plan.limit.price.any()


def test_threads_and_single_days_give_the_same_levels():
    budget = 0.7 * peak(CATALOGUE)
    whole, again = (pws.plan(CATALOGUE, budget=budget, threads=n) for n in (1, 3))
    assert np.array_equal(whole.order_up_to, again.order_up_to)
    assert np.array_equal(whole.limit.price, again.limit.price)
    one = plan_day(CATALOGUE, 70, budget=budget)
    assert np.array_equal(one.order_day, plan_day(CATALOGUE, 70).order_day)
    rows = whole.order_day == one.order_day[whole.item]
    assert np.array_equal(whole.order_up_to[rows], one.order_up_to)


def test_each_primary_has_its_own_limit():
    network = pws.Network([[1, 2, 3, 1, 0]] * 3, primaries=["east", "west", "idle"])
    items = pws.Items(1, 25, 7, 7, primary=[0, 1, 1], unit_volume=[2, 2, 0])
    scenario = pws.Scenario(network, items, pws.Demand(np.full((3, 84), 50.0), SHARES, 0.2, 2))
    free, plan = pws.plan(scenario), pws.plan(scenario, space={"west": 300})
    changed = np.bincount(plan.item, plan.order_up_to != free.order_up_to) > 0
    assert changed.tolist() == [False, True, False]
    assert simulated_weeks(plan, "volume", 2000)[1].max() == pytest.approx(300, rel=0.015)
    assert np.array_equal(pws.plan(scenario, space=[1e9, 300, 0]).order_up_to, plan.order_up_to)


def test_an_unmeetable_limit_names_one_that_can_be_met():
    scenario = steady([1, 2], 140, backorder_cost=25, case_pack=200, unit_cost=10)
    with pytest.raises(pws.InputError, match="cannot be met") as caught:
        pws.plan(scenario, budget=100)
    least = float(re.search(r"least feasible budget is ([\d.]+),", str(caught.value))[1])
    assert pws.plan(scenario, budget=least).limit.stock.max() <= least
    with pytest.raises(pws.InputError):
        pws.plan(scenario, budget=0.99 * least)


def test_the_limit_comes_before_fill_rates():
    scenario = with_terms(CATALOGUE, backorder_cost=None, fill_rate=0.98)
    budget = 0.6 * peak(scenario)
    with pytest.warns(pws.InputWarning, match="the budget comes first"):
        plan = pws.plan(scenario, budget=budget)
    assert plan.limit.stock.max() <= budget
    found = pws.simulate(plan, bound=False).fill_rate.mean()
    assert plan.service.expected_fill_rate.mean() == pytest.approx(found, abs=0.01)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"budget": -1}, "zero or more"),
        ({"budget": np.nan}, "zero or more"),
        ({"budget": "lots"}, "must be a number"),
        ({"budget": [1, 2]}, "one for each primary"),
        ({"budget": {"mars": 1}}, "not a primary"),
        ({"space": 1}, "unit_volume"),
        ({"budget": 1, "space": 1}, "drop either"),
    ],
)
def test_bad_limits_are_refused(limits, words):
    with pytest.raises(pws.InputError, match=words):
        pws.plan(CATALOGUE, **limits)


@settings(max_examples=25)
@given(seed=st.integers(0, 999), count=st.integers(1, 6), share=st.floats(0.3, 0.99))
def test_a_few_items_fit_without_being_starved(seed, count, share):
    scenario = pws.example_catalogue(count, 150, seed=seed)
    budget = share * peak(scenario)
    stock = pws.plan(scenario, budget=budget).limit.stock.max()
    assert 0.97 * budget - scenario.items.unit_cost.sum() <= stock <= budget
