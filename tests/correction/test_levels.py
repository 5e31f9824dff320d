"""Levels and fill rates of the items that lie outside the formulas' range."""

import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from simulation_support import random_scenario, seeds

FAULTS = Path(__file__).parents[1] / "faults"


def fault(name):
    return pws.read_scenario(FAULTS / name / "scenario")


def network_of(regions, rate, days=364, *, vmr=2, short_share=0.3, network=None, **terms):
    """Items with steady demand in equal regions, one of them co-located."""
    mean = np.reshape(rate, (-1, 1)) * np.ones(days) if np.ndim(rate) < 2 else rate
    return pws.Scenario(
        pws.Network([0, *(1 + np.arange(regions - 1) % 3)], **(network or {})),
        pws.Items(1.0, **{"backorder_cost": None, "lead_days": 10, "cycle_days": 7, **terms}),
        pws.Demand(mean, np.full(regions, 1 / regions), short_share, vmr),
    )


def total(plan, runs, shift=0):
    moved = dataclasses.replace(plan, order_up_to=np.maximum(plan.order_up_to + shift, 0))
    return pws.simulate(moved, runs=runs, seed=5, bound=False, threads=1).total


def excess(plan, runs, shifts):
    """The plan's cost over that of the best of these shifts of its levels."""
    return total(plan, runs).cost_per_day / min(total(plan, runs, s).cost_per_day for s in shifts)


@pytest.mark.parametrize(
    ("name", "released", "runs"),
    [("many-regions-level", 717, 40), ("transfer-pack-level", 554, 150)],
)
def test_the_level_is_within_two_per_cent_of_the_best(name, released, runs):
    plan = pws.plan(fault(name))
    assert len(set(plan.order_up_to)) == 1
    assert excess(plan, runs, (-36, -18, -9, 9, 18)) < 1.02
    assert total(plan, runs, released - plan.order_up_to[0]).cost_per_day > (
        1.1 * total(plan, runs).cost_per_day
    )


def test_the_fill_rate_is_met_with_many_regions():
    plan = pws.plan(fault("many-regions-fill-rate"))
    assert 0.945 < total(plan, 60).fill_rate < 0.96
    assert plan.service.expected_fill_rate == pytest.approx(0.951, abs=0.002)


def test_the_fill_rate_is_met_with_a_large_transfer_pack(tmp_path):
    shutil.copytree(FAULTS / "transfer-pack-level" / "scenario", tmp_path, dirs_exist_ok=True)
    shutil.copy(FAULTS / "transfer-pack-level" / "items-fill.csv", tmp_path / "items.csv")
    assert 0.945 < total(pws.plan(pws.read_scenario(tmp_path)), 200).fill_rate < 0.96


def test_an_item_too_lumpy_to_simulate_meets_its_fill_rate():
    """Its level serves the same share of an item with a hundredth of its demand and ratio."""
    large = fault("slow-fill-rate")
    plan = pws.plan(large)
    demand = dataclasses.replace(large.demand, mean=large.demand.mean / 100, vmr=30)
    small = dataclasses.replace(
        plan,
        scenario=dataclasses.replace(plan.scenario, demand=demand),
        order_up_to=plan.order_up_to // 100,
    )
    assert plan.service.expected_fill_rate >= 0.95
    assert total(small, 200).fill_rate == pytest.approx(0.95, abs=0.02)


def test_repeated_cycles_are_solved_as_others_are():
    flat = network_of(6, 900, 90, vmr=900, short_share=0.9, backorder_cost=300)
    ripple = 1 + 1e-12 * np.arange(90)
    rippled = dataclasses.replace(
        flat, demand=dataclasses.replace(flat.demand, mean=flat.demand.mean * ripple)
    )
    plans = [pws.plan(scenario, method="lookahead") for scenario in (flat, rippled)]
    assert pws.target_changes(plans[0], 1).target.sum() > 2000
    np.testing.assert_array_equal(plans[0].order_up_to, plans[1].order_up_to)
    np.testing.assert_allclose(plans[0].expected_cost, plans[1].expected_cost, rtol=1e-7)


@pytest.mark.parametrize(
    ("regions", "rate", "vmr", "terms"),
    [
        (8, 0.4, 10, {"fill_rate": 0.9}),
        (12, 8, 2, {"short_fill_rate": 0.9, "case_pack": 40}),
        (4, 5, 2, {"fill_rate": 0.9, "lost_sale_cost": 30}),
        (4, 5, 2, {"fill_rate": 0.95, "network": {"express_cost": 4}}),
        (9, 20, 3, {"fill_rate": 0.95, "lead_days_sd": 2, "network": {"dispatch_lag_days": 1}}),
    ],
    ids=["rare lumps", "short orders", "lost sales", "express", "late supplier and lag"],
)
def test_a_fill_rate_is_met_without_much_to_spare(regions, rate, vmr, terms):
    plan = pws.plan(network_of(regions, rate, vmr=vmr, short_share=0.6, **terms))
    name = "fill_rate" if "fill_rate" in terms else "short_fill_rate"
    reached = getattr(total(plan, 900 if rate < 1 else 120), name)
    assert terms[name] - 0.01 < reached < terms[name] + 0.015
    assert getattr(plan.service, f"expected_{name}") == pytest.approx(reached, abs=0.012)


def test_the_level_is_corrected_under_lost_sales():
    plan = pws.plan(network_of(16, 12, short_share=0.6, lost_sale_cost=60, transfer_pack=6))
    assert excess(plan, 40, (-24, -12, 12, 24)) < 1.02


def test_a_lumpy_item_that_loses_sales_allows_for_what_the_regions_keep():
    scenario = pws.Scenario(
        pws.Network([1, 2, 3, 2, 0]),
        pws.Items(1, None, 14, 7, lost_sale_cost=730),
        pws.Demand(np.full((1, 364), 15.0), [0.04] * 4 + [0.84], 0.2, 30, 60),
    )
    assert excess(pws.plan(scenario), 150, (-120, -60, 60, 120)) < 1.02


def test_the_level_is_corrected_where_transfers_rest_at_weekends():
    plain = network_of(5, 40, short_share=0.1, backorder_cost=100, cycle_days=2)
    scenario = dataclasses.replace(
        plain,
        network=dataclasses.replace(plain.network, dispatch_days="Mon-Fri"),
        demand=dataclasses.replace(plain.demand, start_date="2027-01-04"),
    )
    assert excess(pws.plan(scenario), 80, (-20, -10, 10, 20)) < 1.02


def test_the_correction_follows_a_season():
    season = 1 + 3 * np.exp(-0.5 * ((np.arange(364) - 200) / 20) ** 2)
    plan = pws.plan(network_of(30, 15 * season[None], backorder_cost=25))
    assert excess(plan, 30, (-24, -12, 12, 24)) < 1.02


def test_a_long_forecast_gets_the_level_of_a_year():
    year, decade = (pws.plan(network_of(20, 15, days, backorder_cost=25)) for days in (364, 3660))
    assert len(set(decade.order_up_to)) == 1
    assert decade.order_up_to[0] == pytest.approx(year.order_up_to[0], abs=8)


@pytest.mark.parametrize("goal", [{"backorder_cost": 30}, {"fill_rate": 0.95}])
def test_an_item_does_not_depend_on_the_threads_the_others_or_the_day(goal):
    scenario = network_of(9, [0.3, 0, 4, 25, 4], 120, transfer_pack=[1, 1, 3, 20, 3], **goal)
    plan = pws.plan(scenario, threads=1)
    np.testing.assert_array_equal(pws.plan(scenario, threads=3).order_up_to, plan.order_up_to)
    alone = pws.plan(scenario.select([2])).order_up_to
    for item in (2, 4):
        np.testing.assert_array_equal(plan.order_up_to[plan.item == item], alone)
    empty = pws.Stock(np.zeros((5, 10)))
    ready, direct = (pws.today(source, empty, day=35) for source in (plan, scenario))
    np.testing.assert_array_equal(ready.purchases.quantity, direct.purchases.quantity)
    np.testing.assert_array_equal(ready.transfers.quantity, direct.transfers.quantity)


def test_a_limit_that_does_not_bind_changes_nothing():
    scenario = network_of(20, [15, 3], 150, fill_rate=0.95, unit_cost=1)
    free, limited = pws.plan(scenario), pws.plan(scenario, budget=1e9)
    np.testing.assert_array_equal(free.order_up_to, limited.order_up_to)
    np.testing.assert_allclose(limited.service.expected_fill_rate, free.service.expected_fill_rate)


def test_a_cap_that_puts_a_fill_rate_out_of_reach_piles_up_no_stock():
    scenario = network_of(20, 4, short_share=0.8, fill_rate=0.99)
    with pytest.warns(pws.InputWarning, match="target_cap=0.5"):
        capped = pws.plan(scenario, target_cap=0.5)
    assert capped.order_up_to.max() < pws.plan(scenario).order_up_to.max()
    assert capped.service.expected_fill_rate == pytest.approx(total(capped, 40).fill_rate, abs=0.01)


@settings(max_examples=25)
@given(seeds, st.sampled_from([0.0, 1.5]), st.sampled_from([None, 0.5, 0.95]))
def test_any_timeline_can_be_corrected(seed, lead_days_sd, fill_rate):
    scenario = random_scenario(seed, packs=True, lead_days_sd=lead_days_sd, days=48, lags=(0, 1, 2))
    goal = {"backorder_cost": None, "fill_rate": fill_rate} if fill_rate else {}
    items = dataclasses.replace(scenario.items, transfer_pack=3, **goal)
    plan = pws.plan(dataclasses.replace(scenario, items=items))
    assert (plan.order_up_to >= 0).all()
    assert np.isfinite(plan.expected_cost).all()
    if fill_rate:
        assert total(plan, 400).fill_rate > fill_rate - 0.025


@pytest.mark.parametrize(("lag", "window"), [(1, 0), (2, 1)])
def test_an_item_with_no_lead_time_is_corrected_like_its_neighbour(lag, window):
    """Its first orders fall due before the simulated days begin; the sanitizers watch the reads."""
    network = pws.Network([0] + [1] * 7, dispatch_lag_days=lag, short_window_days=window)
    demand = pws.Demand(np.full((2, 90), 8.0), [0.125] * 8, short_share=0.5, vmr=2)
    plan = pws.plan(pws.Scenario(network, pws.Items(1, 25, [0, 1], 7), demand))
    at_once, next_day = (plan.order_up_to[plan.item == item].mean() for item in (0, 1))
    assert next_day - at_once == pytest.approx(8, abs=4)
