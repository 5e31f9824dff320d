"""The choices of `pws.design`, against enumeration and against the plan of what it writes."""

import itertools
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from design_support import MONDAY, PRIMARIES, every_design, figures, limits, receipts, steady_case
from pws.analysis.design import search


def least_named(error):
    found = re.findall(r"met at '(\w+)'. The least that would do is ([\d.]*\d)", str(error))
    return {name: float(number) for name, number in found}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("room", [np.inf, 0.45, 0.3])
def test_matches_enumeration(seed, room):
    scenario, lanes = steady_case(seed, order_cost=[15, 60])
    costs, volumes = every_design(scenario, lanes, (7, 14, 28))
    capacity = max(room * volumes[costs.argmin()].sum(), volumes.max(axis=1).min() * 1.01)
    table = limits(capacity=capacity) if room < 1 else None
    found = pws.design(scenario, lanes=lanes, primaries=table, base_days=[7, 14, 28])
    best = costs[volumes.max(axis=1) <= capacity].min()
    assert found.cost[1].sum() == pytest.approx(best, rel=1e-4)
    assert found.gap < 1e-4
    cost, volume = figures(found.scenario)
    assert found.inventory[1] == pytest.approx(cost, rel=1e-6)
    assert np.bincount(found.scenario.items.primary, volume).max() <= capacity * (1 + 1e-5)
    assert found.inventory[0] == pytest.approx(figures(scenario)[0], rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_multiples_match_enumeration(seed):
    scenario, lanes = steady_case(seed, items=4, suppliers=1, days=150, order_cost=10)
    costs, volumes = every_design(scenario, lanes, (7, 14, 28), line_cost=12)
    capacity = max(0.4 * volumes[costs.argmin()].sum(), volumes.max(axis=1).min() * 1.01)
    found = pws.design(
        scenario,
        lanes=lanes,
        primaries=limits(capacity=capacity),
        base_days=[7, 14, 28],
        line_cost=12,
    )
    best = costs[volumes.max(axis=1) <= capacity].min()
    assert found.cost[1].sum() == pytest.approx(best, rel=1e-4)
    assert len(set(found.scenario.items.cycle_days)) > 1


def test_a_capacity_that_cannot_be_met_is_refused_with_the_least():
    scenario, lanes = steady_case(0, order_cost=30)
    _, volumes = every_design(scenario, lanes, (7, 14))
    least = volumes[volumes[:, 1:].sum(axis=1) == 0, 0].min()
    only_west = {name: np.asarray(values)[::3].tolist() for name, values in lanes.items()}

    def within(capacity):
        table = {"primary": ["west"], "capacity": [capacity]}
        return pws.design(scenario, lanes=only_west, primaries=table, base_days=[7, 14])

    with pytest.raises(pws.InputError, match="row 1, column capacity: 5 cannot be met") as refusal:
        within(5)
    named = least_named(refusal.value)["west"]
    assert least <= named <= least * 1.001
    assert within(named).peak_volume[1, 0] <= named


def weekly_suppliers(rates, **terms):
    names = [f"s{n}" for n in range(len(rates))]
    return pws.Scenario(
        pws.Network([0], primaries=["west"]),
        pws.Items(0.01, 0.25, 3, 7, primary=0, supplier=names, unit_cost=10),
        pws.Demand(np.outer(rates, np.ones(70)), [1], 0.2, 2, start_date=MONDAY),
        suppliers=pws.Suppliers(names, **terms) if terms else None,
    )


def at_most(units):
    return {"primary": ["west"], "max_daily_units": [units]}


def test_staggering_finds_the_lowest_peak():
    """On three working days the best split is 9, 9, 9. Taking the largest first gives 11."""
    rates = np.array([5, 5, 4, 4, 3, 3, 3.0])
    scenario = weekly_suppliers(rates, work_days="Mon-Wed")
    splits = itertools.product(range(3), repeat=len(rates))
    least = 7 * min(np.bincount(days, rates).max() for days in splits)
    found = pws.design(scenario, primaries=at_most(least))
    assert receipts(found.scenario).max() == pytest.approx(least)
    assert set(found.scenario.items.first_order_day) == {0, 1, 2}
    assert found.receipts.max(axis=(1, 2)) == pytest.approx([7 * rates.sum(), least])
    with pytest.raises(pws.InputError, match="column max_daily_units") as refusal:
        pws.design(scenario, primaries=at_most(least - 1))
    assert least_named(refusal.value) == {"west": least}


def test_a_delivery_that_is_too_large_gets_a_shorter_cycle():
    scenario = weekly_suppliers([50, 2], order_cost=100)
    assert pws.design(scenario).scenario.items.cycle_days[0] == 21
    found = pws.design(scenario, primaries=at_most(400))
    assert found.scenario.items.cycle_days[0] == 7
    assert found.scenario.items.cycle_days[1] > 21
    assert receipts(found.scenario).max() <= 400
    with pytest.raises(pws.InputError) as refusal:
        pws.design(scenario, primaries=at_most(10))
    assert least_named(refusal.value) == {"west": 52}
    assert receipts(pws.design(scenario, primaries=at_most(52)).scenario).max() <= 52


def test_items_leave_a_primary_that_cannot_receive_them():
    scenario, lanes = steady_case(1, items=12, cycle_days=7)
    lanes["freight_cost"] = np.tile([0.0, 1, 1], 2)
    most = 7 * scenario.demand.mean[:, 0].max() / 2
    found = pws.design(
        scenario, lanes=lanes, primaries={"primary": ["west"], "max_daily_units": [most]}
    )
    assert 0 < receipts(found.scenario)[0].max() <= most


def test_many_single_items_are_levelled():
    scenario = pws.example_catalogue(1200, days=120)
    scenario = replace(scenario, items=replace(scenario.items, primary=0))
    most = 1.15 * scenario.demand.mean.sum(axis=0).max()
    found = pws.design(scenario, primaries={"primary": ["east"], "max_daily_units": [float(most)]})
    assert receipts(found.scenario).max() <= most < receipts(scenario).max() / 3
    assert (found.scenario.items.cycle_days == scenario.items.cycle_days).all()


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0, 4]), st.sampled_from(["", "Mon-Fri"]))
def test_a_design_keeps_every_rule(seed, line_cost, work_days):
    scenario, lanes = steady_case(seed, items=9, suppliers=3, days=84, case_pack=1 + seed % 3)
    terms = pws.Suppliers(["s0", "s1"], order_cost=[8, 40], work_days=work_days)
    scenario = replace(scenario, suppliers=terms)
    capacity, most = figures(scenario)[1].sum() * 0.6, 6 * scenario.demand.mean[:, 0].sum()
    options = {"lanes": lanes, "line_cost": line_cost}
    found = pws.design(
        scenario, primaries=limits(capacity=capacity, max_daily_units=most), **options
    )
    new = found.scenario.items
    assert found.peak_volume[1].max() <= capacity * (1 + 1e-5)
    assert found.receipts[1].max() <= most * (1 + 1e-5)
    assert receipts(found.scenario).max() <= found.receipts[1].max() * (
        1.001 if not work_days else 2
    )
    assert (new.lead_days == lanes["lead_days"][np.arange(9) % 3 * 3 + new.primary]).all()
    for own in (slice(0, None, 3), slice(1, None, 3)):
        base = new.cycle_days[own].min()
        assert set(new.cycle_days[own] / base) <= {1, 2, 4, 8, 16, 32, 64}
        assert len(set(new.first_order_day[own] % base)) == 1
        assert not work_days or base == 1 or (base % 7 == 0 and new.first_order_day[own][0] % 7 < 5)
    free = pws.design(scenario, **options)
    assert free.cost[1].sum() <= min(found.cost.sum(axis=1)) * (1 + 1e-4)
    again = pws.design(free.scenario, **options)
    assert again.saving == pytest.approx(0, abs=1e-6)
    assert (again.scenario.items.first_order_day == free.scenario.items.first_order_day).all()


def test_a_base_is_long_enough_for_the_minimum_order():
    scenario = weekly_suppliers([5, 5], min_order_value=[0, 1000], order_cost=1)
    assert pws.design(scenario).scenario.items.cycle_days.tolist() == [7, 21]


def test_what_nothing_bears_on_stays():
    order_days = [[3, 10, 31, 45], None, None, None]
    scenario, lanes = steady_case(2, 4, 4, order_days=order_days, first_order_day=[0, 30, 2, 0])
    mean = scenario.demand.mean * [[1], [1], [0], [1]]
    scenario = replace(scenario, demand=replace(scenario.demand, mean=mean))
    found = pws.design(scenario, lanes={k: v[:9] for k, v in lanes.items()})
    new = found.scenario.items
    assert new.order_days[0].tolist() == order_days[0]
    assert new.first_order_day[1:].tolist() == [30, 2, 0]
    assert new.cycle_days[1:].tolist() == [14] * 3
    assert new.primary[2:].tolist() == [0, 0]
    assert "no lane for 1 item ('i3')" in " ".join(found.notes)
    assert pws.to_frame(pickle.loads(pickle.dumps(found)))["cycle_days"][0] is None


def test_a_lane_is_not_cheap_for_starting_after_the_peak():
    scenario, lanes = steady_case(0, items=1, suppliers=1, lead_days=2)
    mean = np.where(np.arange(120) < 40, 200.0, 5)[None]
    network = pws.Network([[0, 1, 2]] * 3, regions=PRIMARIES, primaries=PRIMARIES)
    scenario = replace(scenario, network=network, demand=replace(scenario.demand, mean=mean))
    lanes |= {"lead_days": [2, 45, 45], "freight_cost": [0, 0, 0]}
    assert pws.design(scenario, lanes=lanes).scenario.items.primary == 0


def test_a_primary_must_serve_the_regions_and_fit_the_forecast():
    scenario, lanes = steady_case(0, items=1, suppliers=1, days=40, lead_days=5)
    serves = [[True] * 3, [True, True, False], [True] * 3]
    scenario = replace(scenario, network=replace(scenario.network, serves=serves))
    lanes |= {"lead_days": [5, 5, 39], "freight_cost": [9, 0, 0]}
    found = pws.design(scenario, lanes=lanes, order_cost=1000)
    assert (found.scenario.items.primary, found.scenario.items.cycle_days) == (0, 28)
    said = " ".join(found.notes)
    assert all(why in said for why in ("does not serve", "too short", "no longer cycle"))
    with pytest.raises(pws.InputError, match="extend the forecast by 16 days"):
        pws.design(scenario, lanes={k: v[2:] for k, v in lanes.items()})


def test_promises_change_which_orders_are_short():
    """Half of the orders are promised in two days, which only a transit of three misses."""
    scenario, lanes = steady_case(0, items=1, suppliers=1, lead_days=7)
    demand = pws.Demand(np.full((1, 120), 20.0), [0.6, 0.3, 0.1], [[[0, 0, 0.5]]], 2)
    scenario = replace(scenario, demand=demand)
    lanes |= {"lead_days": [7, 7, 7], "freight_cost": [0.1, 0.1, 0.1]}
    promises = {"promised_days": [2, 5]}

    def costed(primary, short_share):
        items = replace(scenario.items, primary=primary)
        moved = replace(scenario, items=items, demand=replace(demand, short_share=[[short_share]]))
        return figures(moved)[0][0]

    found = pws.design(scenario, lanes=lanes, promises=promises)
    assert found.scenario.items.primary == 1
    assert not found.scenario.demand.short_share.any()
    assert found.inventory[:, 0] == pytest.approx([costed(0, [0, 0, 0.5]), costed(1, [0, 0, 0])])
    assert pws.design(scenario, lanes=lanes).scenario.items.primary == 2
    forced = pws.design(scenario, lanes={k: v[2:] for k, v in lanes.items()}, promises=promises)
    assert forced.scenario.demand.short_share.ravel().tolist() == [0.5, 0, 0]


def test_estimated_costs_give_nearly_the_exact_design(monkeypatch):
    scenario, lanes = steady_case(5, items=90, suppliers=9, order_cost=80)
    curves = pws.example_catalogue(90, days=120, seed=5).demand.mean
    scenario = replace(scenario, demand=replace(scenario.demand, mean=curves))
    capacity = pws.design(scenario, lanes=lanes).peak_volume[1].sum() / 3
    options = {"lanes": lanes, "primaries": limits(capacity=capacity)}
    exact = pws.design(scenario, **options)
    monkeypatch.setattr(search, "_EXACT_CYCLES", 0)
    estimated = pws.design(scenario, **options)
    assert exact.estimate_error is None
    assert abs(estimated.estimate_error) < 0.03
    assert estimated.cost[1].sum() == pytest.approx(exact.cost[1].sum(), rel=0.01)
    assert estimated.peak_volume[1].max() <= capacity * (1 + 1e-6)


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize(
    "fields",
    [{"fill_rate": 0.95, "backorder_cost": None}, {"lost_sale_cost": 3, "backorder_cost": None},
     {"max_level": [0, np.nan], "lead_days_sd": 1, "transfer_pack": 3}],
)  # fmt: skip
def test_other_terms_are_priced(fields, estimated, monkeypatch):
    scenario, lanes = steady_case(0, items=2, days=70)
    scenario = replace(
        scenario,
        items=replace(scenario.items, **fields),
        network=replace(scenario.network, dispatch_days="Mon-Fri", dispatch_lag_days=1),
        closures=pws.Closures("s0", "2027-01-11", "2027-01-17"),
    )
    if estimated:
        monkeypatch.setattr(search, "_EXACT_CYCLES", 0)
    found = pws.design(scenario, lanes=lanes, order_cost=5, base_days=[7, 14, 21])
    assert (found.estimate_error is not None) == estimated
    assert found.saving > 0
    assert len(pws.plan(found.scenario))


def test_demand_before_the_first_delivery_is_no_receipt():
    scenario = weekly_suppliers([1, 1], order_cost=5)
    mean = np.where(np.arange(70) < 3, 5000.0, scenario.demand.mean)
    scenario = replace(scenario, demand=replace(scenario.demand, mean=mean))
    found, free = pws.design(scenario, primaries=at_most(100)), pws.design(scenario)
    assert found.cost[1].sum() == pytest.approx(free.cost[1].sum())
    assert found.gap < 1e-4
