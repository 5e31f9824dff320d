"""The simulated day, against the plain simulator and against conservation of units."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from pws.reference.item import load_item
from pws.reference.simulation import Terms, simulate
from simulation_support import (
    allocations,
    arrival_days,
    lags,
    random_case,
    random_scenario,
    replayed,
    seeds,
    steady,
)


def plain(plan, demand, net_stock, allocation, lead_days=None):
    items = plan.scenario.items
    names = ("case_pack", "min_order", "transfer_pack")
    packs = {name: int(getattr(items, name)[0]) for name in names if name in vars(items)}
    item = load_item(plan.scenario, 0, np.ravel(plan.target_cap)[0])
    levels = plan.order_up_to.tolist()
    if lead_days is not None:
        levels.append(levels[-1])
    terms = Terms(**packs, lead_days=lead_days or {})
    return simulate(item, levels, demand, net_stock.tolist(), allocation, terms)


@settings(max_examples=100)
@given(seeds, allocations, st.booleans(), lags)
def test_the_core_equals_the_plain_simulator_unit_for_unit(seed, allocation, packs, lags):
    plan, demand, net_stock = random_case(seed, packs=packs, lags=lags)
    result = replayed(plan, demand, pws.Stock([net_stock]), allocation=allocation)
    trace, wanted = result.trace(0), plain(plan, demand, net_stock, allocation)
    for name in ("purchased", "sent", "net_stock", "stockout", "imbalanced"):
        assert getattr(trace, name).tolist() == getattr(wanted, name), name
    days = result.covered_days[0]
    assert result.holding_per_day[0] * days == pytest.approx(wanted.holding_cost)
    assert result.backorder_per_day[0] * days == pytest.approx(wanted.backorder_cost)
    np.testing.assert_allclose(result.due_per_day[0] * days, wanted.due)
    np.testing.assert_allclose(result.on_time_per_day[0] * days, wanted.on_time)
    assert result.stockout_share[0] == pytest.approx(np.mean(wanted.stockout[-days:]))
    assert result.imbalance_share[0] == pytest.approx(np.mean(wanted.imbalanced[-days:]))
    assert result.no_order_share[0] == np.mean(trace.purchased[plan.order_day] == 0)


@settings(max_examples=20)
@given(seeds, allocations)
def test_the_two_agree_when_the_supplier_is_late(seed, allocation):
    plan, demand, net_stock = random_case(seed, packs=True, lead_days_sd=1.5)
    result = replayed(plan, demand, pws.Stock([net_stock]), allocation=allocation, seed=seed)
    trace = result.trace(0)
    lead_days = {day: arrival - day for day, arrival in arrival_days(trace).items()}
    wanted = plain(plan, demand, net_stock, allocation, lead_days)
    assert trace.purchased.tolist() == wanted.purchased
    assert trace.net_stock.tolist() == wanted.net_stock


@given(seeds, allocations, st.booleans(), st.sampled_from([0, 2.0]), lags)
def test_units_are_conserved_every_day(seed, allocation, packs, lead_days_sd, lags):
    scenario = random_scenario(seed, packs=packs, lead_days_sd=lead_days_sd, lags=lags)
    opening = np.random.default_rng(seed).integers(-5, 20, 1 + len(scenario.network.regions))
    result = pws.simulate(scenario, allocation=allocation, stock=pws.Stock([opening]), seed=seed)
    trace = result.trace(0, run=3)
    on_order = (trace.purchased - trace.received[:, 0]).cumsum()
    in_transit = (trace.sent - trace.received[:, 1:]).cumsum(axis=0)
    not_yet_due = (trace.demand - trace.due).cumsum(axis=0)
    for units in (trace.purchased, trace.sent, on_order, in_transit, not_yet_due):
        assert (units >= 0).all()
    assert (trace.net_stock[:, 0] >= min(opening[0], 0)).all()
    system = trace.net_stock.sum(axis=1) + on_order + in_transit.sum(axis=1)
    entered = opening.sum() + trace.purchased.cumsum()
    np.testing.assert_array_equal(system, entered - trace.due.sum(axis=(1, 2)).cumsum())


def test_a_day_worked_by_hand():
    """A long order waits a day's grace and travels two; a short one finds the region empty."""
    network = pws.Network([2], grace_days=1)
    scenario = pws.Scenario(
        network, pws.Items(1, 10, 1, 5), pws.Demand(np.zeros((1, 8)), [1], 0, 1)
    )
    demand = np.zeros((8, 1, 2), int)
    demand[1, 0] = 0, 3
    demand[3, 0] = 1, 0
    result = replayed(pws.plan(scenario), demand, pws.Stock([[9, 0]]))
    trace = result.trace(0)
    assert trace.sent[:, 0].tolist() == [0, 0, 3, 1, 0, 0]
    assert trace.net_stock.T.tolist() == [[9, 9, 6, 5, 5, 5], [0, 0, 0, -1, -1, 0]]
    assert result.cost_per_day[0] == pytest.approx((9 + 6 + 5 + 5 + 5 + 2 * 10) / 5)
    # The late short unit took one of the three that came for the long order.
    assert result.region_fill_rate[0, 0] == pytest.approx([0, 2 / 3])


def test_lead_times_follow_their_distribution_and_leave_demand_alone():
    stock = pws.Stock(np.zeros((1, 6)))
    sure, late = (
        pws.simulate(steady(20.0, 20, lead_days_sd=sd), stock=stock, bound=False) for sd in (0, 2)
    )
    np.testing.assert_array_equal(sure.trace(0).demand, late.trace(0).demand)
    arrivals = [list(arrival_days(late.trace(0, run)).items())[:-1] for run in range(10)]
    lead_days = np.diff(np.concatenate(arrivals))
    assert lead_days.mean() == pytest.approx(14, abs=0.15)
    assert lead_days.std() == pytest.approx(np.sqrt(4 + 1 / 12), abs=0.1)


def test_no_purchase_overtakes_another():
    scenario = steady(500.0, 1, 200, lead_days_sd=4)
    trace = pws.simulate(scenario, stock=pws.Stock(np.zeros((1, 6))), bound=False).trace(0)
    assert set(trace.received[:, 0].cumsum()) <= {0, *trace.purchased.cumsum()}
