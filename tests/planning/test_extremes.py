"""Items at the limits, too large for the reference, against the demand law's own formulas."""

import dataclasses

import numpy as np
import pytest

import pws
from planning_support import steady
from pws import distribution, reference
from pws.policy.planning.levels import lower_bound


@pytest.mark.parametrize("long_vmr", [None, 7])
@pytest.mark.parametrize(
    ("rate", "vmr", "lead_days", "cycle_days"),
    [(1e6, 1, 7, 7), (1e5, 1e4, 20, 3), (0.5, 1e4, 30, 30), (300, 3149, 21, 28), (20, 2, 730, 730)],
)
def test_one_location_is_a_sum_of_newsvendors(rate, vmr, lead_days, cycle_days, long_vmr):
    days = lead_days + cycle_days
    scenario = steady(
        rate, days=days, transit=[0], vmr=vmr, lead_days=lead_days, cycle_days=cycle_days
    )
    demand = dataclasses.replace(scenario.demand, long_vmr=long_vmr)
    plan = pws.plan(dataclasses.replace(scenario, demand=demand), method="myopic")
    level, means = plan.order_up_to[0], rate * np.arange(lead_days + 1, days + 1)
    law = {"mean": means[:, None] * [0.3, 0.7], "vmr": [vmr, long_vmr or vmr], "axis": 1}
    before, at = distribution.tail([[level - 1], [level]], **law).sum(axis=1)
    assert before > cycle_days / 26 >= at
    cost = (level - means + 26 * distribution.loss(level, **law)).sum()
    assert plan.expected_cost[0] == pytest.approx(cost, rel=1e-7)


@pytest.mark.parametrize(("rate", "vmr"), [(1e6, 2), (1e4, 1e3), (60, 1e4)])
def test_targets_are_quantiles_and_the_level_is_the_minimum(rate, vmr):
    plan = pws.plan(steady(rate, days=16, vmr=vmr), method="myopic")
    expected = distribution.quantile(0.98, rate * 0.1 * np.array([1, 2, 0]), vmr)
    np.testing.assert_array_equal(pws.regional_targets(plan, 0, 7), expected)
    below, at, above = pws.cost_curve(plan, 0, 0, plan.order_up_to[0] + np.array([-1, 0, 1]))
    assert below > at <= above
    assert plan.expected_cost[0] == pytest.approx(at, rel=1e-7)


def test_many_alike_regions_equal_the_reference():
    scenario = steady(90, days=3, transit=[1] * 256, vmr=1.2, lead_days=0, cycle_days=2)
    core, reference = pws.plan(scenario, method="myopic"), pws.reference.plan(scenario)
    assert core.order_up_to == reference.order_up_to
    assert core.expected_cost == pytest.approx(reference.expected_cost, rel=1e-7)


def test_lookahead_on_a_vast_collapse_is_the_newsvendor_over_both_cycles():
    """Nothing sells in the second cycle, so a unit left over is held through it too."""
    scenario = steady(5e5, days=2, transit=[0], vmr=500, lead_days=0, cycle_days=1)
    demand = dataclasses.replace(scenario.demand, mean=[[5e5, 0]])
    plan = pws.plan(dataclasses.replace(scenario, demand=demand), method="lookahead")
    exact = distribution.quantile(25 / 27, 5e5, 500)
    grid_step = plan.order_up_to[0] // 16384 + 1
    assert abs(plan.order_up_to[0] - exact) <= grid_step
    assert distribution.quantile(25 / 26, 5e5, 500) - exact > 50 * grid_step


def test_lookahead_with_thousands_of_units_left_over_equals_the_reference():
    scenario = steady(60, days=6, transit=[0], vmr=40, lead_days=0, cycle_days=1)
    demand = dataclasses.replace(scenario.demand, mean=[[1500, 900, 300, 100, 10, 0]])
    scenario = dataclasses.replace(scenario, demand=demand)
    levels = pws.plan(scenario, method="lookahead").order_up_to
    assert np.array_equal(levels, pws.reference.plan(scenario, method="lookahead").order_up_to)
    assert (levels < pws.plan(scenario, method="myopic").order_up_to).sum() >= 3


@pytest.mark.parametrize(("rate", "vmr"), [(0.5, 2), (5, 300), (400, 40), (2e4, 3)])
def test_the_bound_is_the_plan_with_no_cap(rate, vmr):
    scenario = steady(rate, vmr=vmr)
    growing = dataclasses.replace(scenario.demand, mean=[rate * np.geomspace(0.01, 1, 42)])
    scenario = dataclasses.replace(scenario, demand=growing)
    uncapped = pws.plan(scenario, method="myopic", target_cap=1 - 1e-10).expected_cost.sum()
    assert lower_bound(scenario) == pytest.approx(uncapped, rel=1e-7)


@pytest.mark.parametrize("rate", [5e-324, 1e-300, 1e-12])
def test_a_trickle_costs_its_backorders(rate):
    plan = pws.plan(steady(rate, days=14, transit=[0]), method="myopic")
    assert plan.order_up_to == 0
    assert plan.expected_cost[0] == pytest.approx(
        25 * rate * sum(range(8, 15)), rel=1e-7, abs=1e-318
    )


def test_demand_spoilt_after_its_check_is_refused():
    scenario = steady([1, 2, 3])
    mean = np.ones((3, 42))
    scenario = dataclasses.replace(scenario, demand=dataclasses.replace(scenario.demand, mean=mean))
    mean[1:, 5] = np.nan
    with pytest.raises(pws.InputError, match="Item 1 has demand that changed"):
        pws.plan(scenario)


def test_a_day_whose_chances_die_out_early_leaves_the_other_days_alone():
    """The first covered days have a little Poisson demand and none of the lumpy kind."""
    scenario = pws.Scenario(
        pws.Network([0], grace_days=4),
        pws.Items(1, 100, lead_days=3, cycle_days=7),
        pws.Demand([[0.1] * 4 + [20] * 6], [1], short_share=0.5, vmr=1, long_vmr=6),
    )
    levels = [90, 140, 170]
    wanted = reference.cost_curve(scenario, 0, 0, levels)
    assert [pws.cost_curve(scenario, 0, 0, level) for level in levels] == pytest.approx(wanted)
