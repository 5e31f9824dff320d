"""Each region's short fill rate: what a plan expects, and the floor that a planner may set."""

import dataclasses
import pickle

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from pws.cli import main
from pws.policy.simulation.regional_service import sampled_sums
from pws.reference.allocation import allocate
from pws.reference.item import load_item
from simulation_support import allocations, random_scenario, seeds

NAMES = ["home", "large", "small", "tiny"]


def uneven(floor=None, *, rate=3.0, vmr=4, **terms):
    return pws.Scenario(
        pws.Network([0, 1, 2, 3], regions=NAMES, min_short_fill_rate=floor),
        pws.Items(1.0, **{"backorder_cost": 25, "lead_days": 10, "cycle_days": 7, **terms}),
        pws.Demand(np.full((1, 364), rate), [0.5, 0.44, 0.05, 0.01], 0.3, vmr),
    )


def simulated(plan, runs=1500):
    result = pws.simulate(plan, runs=runs, bound=False)
    return result.on_time_per_day[0, :, 0] / result.due_per_day[0, :, 0]


@pytest.mark.parametrize(
    "terms", [{}, {"transfer_pack": 4}, {"backorder_cost": None, "lost_sale_cost": 150}]
)
def test_the_expected_rates_are_those_of_a_long_simulation(terms):
    plan = pws.plan(uneven(**terms))
    service = pws.regional_service(plan)
    assert service.region.tolist() == [0, 1, 2, 3]
    assert service.short_per_day == pytest.approx(0.9 * np.array([0.5, 0.44, 0.05, 0.01]))
    assert service.by_region == pytest.approx(simulated(plan), abs=0.04)


@pytest.mark.parametrize(
    ("floor", "terms"),
    [
        ([np.nan, np.nan, 0.8, 0.6], {}),
        (0.97, {}),
        (0.8, {"transfer_pack": 4, "case_pack": 12}),
        (0.8, {"transfer_pack": 150, "backorder_cost": 6}),
        (0.8, {"backorder_cost": None, "fill_rate": 0.9}),
    ],
    ids=["small regions", "above the system's own", "packs", "huge packs", "with a fill rate"],
)
def test_a_floor_is_met(floor, terms):
    plan = pws.plan(uneven(floor, **terms))
    floors = np.nan_to_num(np.broadcast_to(floor, 4))
    assert (simulated(plan) > floors - 0.015).all()
    assert (pws.regional_service(plan).by_region > floors - 0.02).all()


def test_a_floor_costs_little_more_than_its_stock():
    free, floored = (pws.plan(uneven(floor)) for floor in (None, [0, 0, 0.8, 0.6]))
    extra = (pws.regional_targets(floored, 0, 20) - pws.regional_targets(free, 0, 20)).sum()
    before, after = (pws.simulate(p, runs=200).total.cost_per_day for p in (free, floored))
    assert 0 < after - before < 1.2 * extra + pws.regional_targets(free, 0, 20)[2:].sum()


def test_a_floor_of_zero_changes_nothing():
    np.testing.assert_array_equal(pws.plan(uneven(0)).order_up_to, pws.plan(uneven()).order_up_to)


@pytest.mark.filterwarnings("ignore:.*is due for an order:pws.InputWarning")
@settings(max_examples=60)
@given(seeds, allocations, st.booleans(), st.integers(0, 30))
def test_transfers_under_floors_equal_the_reference(seed, allocation, packs, on_hand):
    scenario = random_scenario(seed, packs=packs)
    rng, regions = np.random.default_rng(seed), len(scenario.network.regions)
    floors = rng.choice([0, 0.5, 0.9, 0.99], regions)
    scenario = dataclasses.replace(
        scenario,
        network=dataclasses.replace(scenario.network, min_short_fill_rate=floors),
        items=dataclasses.replace(scenario.items, max_level=0, case_pack=1, min_order=0),
    )
    plan = pws.plan(scenario, method="myopic")
    positions, day = rng.integers(0, 4, regions), int(plan.order_day[-1])
    decisions = pws.today(plan, pws.Stock([[on_hand, *positions]]), day, allocation=allocation)
    sent = np.zeros(regions, int)
    sent[decisions.transfers.region] = decisions.transfers.quantity
    pack = int(scenario.items.transfer_pack[0]) if packs else 1
    item = load_item(scenario, 0)
    assert sent.tolist() == allocate(item, day, on_hand, positions.tolist(), allocation, pack=pack)
    np.testing.assert_array_equal(
        pws.regional_targets(plan, 0, day), pws.reference.regional_targets(scenario, 0, day)
    )


@pytest.mark.parametrize("floor", [-0.1, 1, 80])
def test_a_floor_must_be_a_fraction_below_one(floor):
    with pytest.raises(pws.InputError, match=r"min_short_fill_rate.*such as 0\.8"):
        uneven(floor)


def test_a_scenario_is_not_a_plan():
    with pytest.raises(pws.InputError, match=r"needs a Plan.*pws\.plan"):
        pws.regional_service(uneven())


def test_a_sample_estimates_all_the_items():
    plan = pws.plan(pws.example_catalogue(300, 120))
    service = pws.regional_service(plan)
    due, on_time = sampled_sums(plan, 60, 1)
    assert due == pytest.approx(service._sums(1.0)[0], rel=0.1)
    assert on_time / due == pytest.approx(service.by_region, abs=0.015)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(service)).by_region, service.by_region)


def test_the_command_names_the_worst_served_region_first(tmp_path, capsys):
    (tmp_path / "network.csv").write_text(
        "primary,region,transit_days,share,min_short_fill_rate\n"
        "hub,home,0,90,\nhub,isle,3,1,\nhub,coast,2,1,0.9\n"
    )
    (tmp_path / "items.csv").write_text(
        "item,unit_cost,lead_days,cycle_days,short_share,vmr\nmug,5,10,7,0.3,4\n"
    )
    weeks = np.datetime64("2027-01-04") + 7 * np.arange(20)
    rows = "".join(f"mug,{week},21\n" for week in weeks)
    (tmp_path / "forecast.csv").write_text(f"item,date,demand\n{rows}")
    assert main(["plan", str(tmp_path), "--out", str(tmp_path / "out"), "--regional-service"]) == 0
    assert "expected on time: isle 0%" in capsys.readouterr().out
    table = pl.read_csv(tmp_path / "out" / "regional_service.csv")
    assert table["region"].to_list() == ["home", "isle", "coast"]
    assert table["min_short_fill_rate"].to_list() == [None, None, 0.9]
    assert table["expected_short_fill_rate"][2] > 0.89
