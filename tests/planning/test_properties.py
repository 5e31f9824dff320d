"""The core against the reference, and the laws that any right answer obeys."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pws
from planning_support import small_items, steady
from pws.policy.planning.levels import lower_bound, plan_day
from pws.reference.item import load_item
from pws.reference.regions import day_cost, regional_cost

caps = st.sampled_from([0.6, 0.98, 0.999999])


def with_costs(scenario, holding=1.0, backorder=1.0):
    items = scenario.items
    items = dataclasses.replace(
        items,
        holding_cost=items.holding_cost * holding,
        backorder_cost=items.backorder_cost * backorder,
    )
    return dataclasses.replace(scenario, items=items)


def assert_same_plan(core, reference):
    np.testing.assert_array_equal(core.order_day, reference.order_day)
    np.testing.assert_array_equal(core.order_up_to, reference.order_up_to)
    np.testing.assert_allclose(core.expected_cost, reference.expected_cost, rtol=1e-7)


@pytest.mark.parametrize("method", ["myopic", "lookahead"])
@given(small_items(), caps)
def test_the_core_equals_the_reference(method, scenario, cap):
    assert_same_plan(
        pws.plan(scenario, method=method, target_cap=cap),
        pws.reference.plan(scenario, method=method, target_cap=cap),
    )


@pytest.mark.parametrize(
    "scenario",
    [
        steady(400, days=24, short_share=0.9, cycle_days=12),
        steady(150, days=32, vmr=1, cycle_days=20, backorder_cost=1e6),
        steady(150, days=32, cycle_days=20, backorder_cost=0.01),
        steady(4, days=17, vmr=40),
        steady(300, days=17, short_share=0.9, vmr=np.resize([1, 3.0], (1, 17)), backorder_cost=1e6),
    ],
    ids=["wide regions", "never late", "mostly late", "lumpy", "ratios by day"],
)
def test_the_core_equals_the_reference_on_larger_items(scenario):
    assert_same_plan(pws.plan(scenario, method="myopic"), pws.reference.plan(scenario))


def test_the_core_equals_the_reference_on_the_catalogue():
    scenario = pws.example_catalogue(items=6, days=90, seed=4)
    assert_same_plan(pws.plan(scenario, method="myopic"), pws.reference.plan(scenario))


@given(small_items(), caps)
def test_the_cost_curve_is_the_references_and_convex(scenario, cap):
    plan = pws.plan(scenario, method="myopic", target_cap=cap)
    levels = np.arange(-5, 2 * plan.order_up_to[0] + 30)
    curve = pws.cost_curve(plan, 0, 0, levels)
    expected = pws.reference.cost_curve(scenario, 0, 0, levels, target_cap=cap)
    np.testing.assert_allclose(curve, expected, rtol=1e-8)
    assert np.diff(curve, 2).min() >= -1e-10 * curve.max()
    assert levels[curve.argmin()] == plan.order_up_to[0]


@given(small_items(), st.floats(1, 90))
def test_a_level_never_falls_as_the_backorder_cost_rises(scenario, factor):
    dearer = pws.plan(with_costs(scenario, backorder=factor), method="myopic")
    assert (dearer.order_up_to >= pws.plan(scenario, method="myopic").order_up_to).all()


@pytest.mark.parametrize("method", ["myopic", "balanced"])
@given(small_items(), st.floats(1e-6, 1e6))
def test_scaling_all_costs_changes_no_level(method, scenario, factor):
    plan = pws.plan(scenario, method=method)
    scaled = pws.plan(with_costs(scenario, factor, factor), method=method)
    np.testing.assert_array_equal(scaled.order_up_to, plan.order_up_to)
    np.testing.assert_allclose(scaled.expected_cost, factor * plan.expected_cost, rtol=1e-7)


@given(small_items(), caps, st.integers(-3, 40))
def test_targets_and_splits_are_the_references(scenario, cap, stock):
    targets = pws.regional_targets(scenario, 0, 0, target_cap=cap)
    assert (
        targets.tolist() == pws.reference.regional_targets(scenario, 0, 0, target_cap=cap).tolist()
    )
    split = pws.split_stock(scenario, 0, 0, stock, target_cap=cap)
    assert split.sum() == min(stock, targets.sum())
    assert (split <= targets).all()
    item = load_item(scenario, 0, cap)
    cost = sum(regional_cost(item, 0, r, split[[r]])[0] for r in item.regions)
    best = day_cost(item, 0, np.array([stock]))[0]
    assert cost + item.holding_cost * stock == pytest.approx(best, rel=1e-9)


@given(small_items())
def test_the_bound_is_the_cost_without_a_cap(scenario):
    uncapped = pws.reference.plan(scenario, target_cap=1 - 1e-12).expected_cost.sum()
    item = load_item(scenario, 0)
    if max(item.dispatch_lag_days) <= item.lead_days + 1:
        assert lower_bound(scenario)[0] == pytest.approx(uncapped, rel=1e-6, abs=1e-6)
    else:  # The bound leaves out the days on which earlier orders still wait out the lag.
        assert 0 <= lower_bound(scenario)[0] <= uncapped + 1e-6


@pytest.mark.parametrize("method", ["myopic", "lookahead", "balanced"])
def test_one_days_plan_is_that_row_of_the_whole_plan(method):
    catalogue = pws.example_catalogue(items=60, days=200)
    fading = catalogue.demand.mean * np.where(np.arange(200) < 110, 1, 0.05)
    scenario = dataclasses.replace(
        catalogue, demand=dataclasses.replace(catalogue.demand, mean=fading)
    )
    whole = pws.plan(scenario, method=method)
    levels = dict(
        zip(zip(whole.item, whole.order_day, strict=True), whole.order_up_to, strict=True)
    )
    for day in range(0, 200, 11):
        part = plan_day(scenario, day, method=method)
        assert part.order_up_to.tolist() == [levels[row] for row in enumerate(part.order_day)]


def test_an_exact_tie_takes_the_lower_level():
    """With P(X = 0) = 1/2 and b = h, levels 0 and 1 cost the same."""
    scenario = steady(1, days=1, transit=[0], backorder_cost=1, lead_days=0, cycle_days=1)
    assert pws.plan(scenario, method="myopic").order_up_to.tolist() == [0]


def test_expected_stock_and_demand_follow_from_the_level():
    plan = pws.plan(steady(3, days=14, transit=[0]), method="myopic")
    level, units = plan.order_up_to[0], np.arange(plan.order_up_to[0])
    on_hand = [pws.distribution.pmf(units, 3 * days, 2) @ (level - units) for days in range(8, 15)]
    assert plan.expected_stock[0] == pytest.approx(np.mean(on_hand), rel=1e-7)
    assert plan.expected_demand[0] == pytest.approx(42)
    assert (plan.arrival_day[0], plan.safety_stock[0]) == (7, pytest.approx(level - 42))


def test_target_changes_spell_out_every_days_target():
    plan = pws.plan(pws.example_catalogue(items=70, days=100))
    changes = pws.target_changes(plan, None)
    spelt = np.full((70, 97, 5), -1)
    for row in zip(changes.item, changes.day, changes.region, changes.target, strict=True):
        assert spelt[row[:3]] != row[3]
        spelt[row[0], row[1] :, row[2]] = row[3]
    every = pws.regional_targets(plan, np.arange(70)[:, None], np.arange(97))
    np.testing.assert_array_equal(spelt, every)


def test_the_shapes_of_the_input_do_not_matter():
    base = pws.example_catalogue(items=4, days=90)
    demand, expected = base.demand, pws.plan(base, method="myopic")
    for mean, shape in itertools.product(
        [np.asfortranarray(demand.mean), demand.mean.astype(">f8")], [(4, 90), (4, 90, 5)]
    ):
        short_share, vmr = (
            np.ones(shape) * field.reshape(4, *[1] * (len(shape) - 1))
            for field in (demand.short_share, demand.vmr)
        )
        share = np.ones((*shape[: len(shape) - 1], 1)) * demand.region_share
        scenario = dataclasses.replace(base, demand=pws.Demand(mean, share, short_share, vmr))
        assert_same_plan(pws.plan(scenario, method="myopic"), expected)


def test_leftover_days_lower_the_levels_and_leave_the_bound_alone():
    plain, wary = (steady(20.0, leftover_days=days) for days in (None, 30))
    assert (pws.plan(wary).order_up_to < pws.plan(plain).order_up_to).all()
    assert lower_bound(wary) == lower_bound(plain)
