import dataclasses
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from pws.policy.planning.levels import plan_day
from terms_support import NETWORK, SHARES, steady, with_terms


def simulated(plan, runs=40):
    return pws.simulate(plan, runs=runs, bound=False)


def assert_in_window(found, target):
    assert (found >= target - 0.005).all(), found
    assert (found <= target + 0.01).all(), found


@pytest.mark.parametrize("target", [0.90, 0.95, 0.995])
@pytest.mark.parametrize(
    "terms", [{}, {"case_pack": 24, "transfer_pack": 4}, {"min_order": 60}, {"lead_days_sd": 2}]
)
def test_the_simulated_fill_rate_is_near_the_target(target, terms):
    scenario = steady([3, 10, 60], 1400, cycle_days=[14, 28, 7], fill_rate=target, **terms)
    assert_in_window(simulated(pws.plan(scenario)).fill_rate, target)


@pytest.mark.parametrize("target", [0.90, 0.98])
def test_a_short_fill_rate_is_met_by_itself(target):
    scenario = steady([3, 10, 60], 1400, short_share=[0.5, 0.2, 0.1], short_fill_rate=target)
    assert_in_window(simulated(pws.plan(scenario), 100).short_fill_rate, target)


def test_the_harder_of_two_targets_rules():
    scenario = steady([10, 10], 1400, fill_rate=[0.9, 0.98], short_fill_rate=[0.97, 0.8])
    result = simulated(pws.plan(scenario))
    assert_in_window(result.short_fill_rate[0], 0.97)
    assert_in_window(result.fill_rate[1], 0.98)
    assert result.fill_rate[0] > 0.9
    assert result.short_fill_rate[1] > 0.8


def test_seasonal_items_meet_the_target():
    catalogue = pws.example_catalogue(items=10)
    fast = catalogue.select(np.flatnonzero(catalogue.demand.mean.mean(axis=1) >= 3))
    plan = pws.plan(with_terms(fast, backorder_cost=None, fill_rate=0.95))
    assert_in_window(simulated(plan, 200).fill_rate, 0.95)


def test_a_slow_item_meets_the_target_and_one_unit_less_would_not():
    plan = pws.plan(steady([0.3, 0.8], 3000, vmr=1.2, fill_rate=0.9))
    lower = dataclasses.replace(plan, order_up_to=plan.order_up_to - 1)
    assert (simulated(plan).fill_rate >= 0.9).all()
    assert (simulated(lower).fill_rate < 0.9).all()


def test_the_implied_cost_gives_much_the_same_plan():
    plan = pws.plan(steady([40], 200, fill_rate=0.97))
    priced = pws.plan(steady([40], 200, backorder_cost=plan.service.backorder_cost))
    assert plan.scenario.items.backorder_cost == plan.service.backorder_cost
    assert np.abs(plan.order_up_to / priced.order_up_to - 1).max() < 0.01


@pytest.mark.parametrize("method", ["balanced", "myopic"])
def test_items_without_a_target_are_planned_as_before(method):
    plain = pws.plan(steady([5, 5], 100, backorder_cost=25), method=method)
    mixed = steady([5, 5], 100, backorder_cost=[25, np.nan], fill_rate=[np.nan, 0.9])
    plan = pws.plan(mixed, method=method)
    first = plain.item == 0
    assert np.array_equal(plan.order_up_to[first], plain.order_up_to[first])
    assert np.array_equal(plan.expected_cost[first], plain.expected_cost[first])
    assert plan.service.item.tolist() == [1]
    assert plain.service is None
    assert pickle.loads(pickle.dumps(plan)).service.fill_rate.tolist() == [0.9]


def test_one_day_has_the_levels_of_the_whole_plan():
    scenario = with_terms(pws.example_catalogue(30, 200), backorder_cost=None, fill_rate=0.93)
    whole, one = pws.plan(scenario, threads=1), plan_day(scenario, 70, threads=3)
    rows = whole.order_day == one.order_day[whole.item]
    assert np.array_equal(whole.order_up_to[rows], one.order_up_to)


def test_a_cap_that_rules_the_target_out_is_named():
    with pytest.warns(pws.InputWarning, match="target_cap=0.8 keeps too little"):
        plan = pws.plan(steady([5], 100, fill_rate=0.995), target_cap=0.8)
    assert plan.order_up_to.max() < 2 * 5 * 21


@settings(max_examples=40)
@given(
    mean=st.lists(st.sampled_from([0, 1e-9, 0.01, 2, 50, 500]), min_size=12, max_size=40),
    target=st.sampled_from([0.5, 0.9, 0.9999]),
    name=st.sampled_from(["fill_rate", "short_fill_rate"]),
    short_share=st.sampled_from([0, 0.2, 1]),
    vmr=st.sampled_from([1, 3, 200]),
    lead=st.integers(0, 4),
    cycle=st.integers(1, 4),
    deviation=st.sampled_from([0, 1.5]),
    pack=st.sampled_from([1, 500]),
)
def test_any_demand_meets_its_target_or_is_warned_of(
    mean, target, name, short_share, vmr, lead, cycle, deviation, pack
):
    items = pws.Items(
        1, None, lead, cycle, case_pack=pack, lead_days_sd=deviation, **{name: target}
    )
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", pws.InputWarning)
        plan = pws.plan(pws.Scenario(NETWORK, items, pws.Demand([mean], SHARES, short_share, vmr)))
    assert 0.0099 < plan.service.backorder_ratio[0] < 1.01e6
    assert np.isfinite(plan.expected_cost).all()
    assert warned or getattr(plan.service, f"expected_{name}")[0] >= target - 0.005
