"""The dispatch lag: what transfers know, what waiting costs, and what stays true."""

import numpy as np
import pytest
from hypothesis import given, settings

import pws
from simulation_support import allocations, random_case, random_scenario, replayed, seeds, steady


def test_a_day_worked_by_hand():
    """Day 1's long order leaves on day 2, before the co-located customers who come that day."""
    network = pws.Network([2, 0], dispatch_lag_days=1)
    forecast = pws.Demand(np.zeros((1, 9)), [0.5, 0.5], 0, 1)
    demand = np.zeros((9, 2, 2), int)
    demand[1, 0, 1], demand[2, 1, 0] = 3, 2
    plan = pws.plan(pws.Scenario(network, pws.Items(1, 10, 1, 5), forecast))
    result = replayed(plan, demand, pws.Stock([[4, 0, 0]]))
    trace = result.trace(0)
    assert trace.sent.T.tolist() == [[0, 0, 3, 0, 0, 0], [0, 0, 1, 0, 0, 0]]
    assert trace.due[:, 0, 1].tolist() == [0, 0, 0, 0, 3, 0]
    # Four units pay for day 1 at the primary, and one is late on days 2 to 5.
    assert result.cost_per_day[0] == pytest.approx((4 + 4 * 10) / 5)


@pytest.mark.parametrize("lag", [1, 2])
@settings(max_examples=15)
@given(seeds, allocations)
def test_transfers_do_not_depend_on_orders_that_they_cannot_know(lag, seed, allocation):
    plan, demand, net_stock = random_case(seed, lags=(lag,))
    far = plan.scenario.network.transit_days[0] > 0
    day = 9
    other = demand.copy()
    other[day - lag + 1 :, far] += 5
    other[day:, ~far] += 5
    first, second = (
        replayed(plan, orders, pws.Stock([net_stock]), allocation=allocation).trace(0)
        for orders in (demand, other)
    )
    # A purchase knows all of yesterday's orders, and the transfers know what was bought.
    if (first.purchased == second.purchased)[: day + 1].all():
        np.testing.assert_array_equal(first.sent[: day + 1, far], second.sent[: day + 1, far])
    np.testing.assert_array_equal(first.sent[: day - lag + 1], second.sent[: day - lag + 1])


@settings(max_examples=30)
@given(seeds, allocations)
def test_today_on_the_mornings_stock_makes_the_simulators_decisions(seed, allocation):
    """With windows, grace, packs and calendars. `owed` has the orders up to yesterday."""
    plan = pws.plan(random_scenario(seed, packs=True, lags=(1,)))
    transit = plan.scenario.network.transit_days[0]
    opening = np.random.default_rng(seed).integers(0, 15, 1 + len(transit))
    trace = pws.simulate(plan, stock=pws.Stock([opening]), allocation=allocation, runs=1).trace(0)
    delays = [plan.scenario.items.lead_days[0], *transit]
    dispatched = np.column_stack([trace.purchased, trace.sent])
    for day in range(min(plan.order_day[-1] + 1, len(trace.day) - 10)):
        inbound = [
            (0, w, dispatched[sent, w], sent + delay)
            for w, delay in enumerate(delays)
            for sent in range(max(day - delay, 0), day)
            if dispatched[sent, w]
        ]
        # Each class falls due in the order that it was placed.
        due = np.minimum(trace.due.cumsum(axis=0), trace.demand[:day].sum(axis=0))
        due = np.diff(due, axis=0, prepend=0).sum(axis=2)
        owed = [(0, 1 + r, due[t, r], t) for t, r in np.argwhere(due) if t >= day]
        net = trace.net_stock[day - 1] if day else opening
        stock = pws.Stock([net], dated_inbound=inbound, dated_owed=owed)
        decisions = pws.today(plan, stock, day, allocation=allocation)
        sent = np.bincount(decisions.transfers.region, decisions.transfers.quantity, len(transit))
        assert decisions.purchases.quantity.sum() == trace.purchased[day]
        np.testing.assert_array_equal(sent[transit > 0], trace.sent[day, transit > 0])


@pytest.mark.parametrize("lag", [1, 2])
def test_expected_cost_and_stock_count_the_wait_at_the_primary(lag):
    # No region is co-located, so only balance separates F from the simulation, and that holds here.
    network = pws.Network(
        [1, 2, 3, 1, 2], 0, [0, 0, 1, 2, 0], [0, 1, 0, 0, 0], dispatch_lag_days=lag
    )
    plan = pws.plan(steady(300.0, 7, 1000, network=network))
    result = pws.simulate(plan, runs=60)
    expected = plan.expected_cost.sum() / result.covered_days[0]
    assert result.cost_per_day[0] == pytest.approx(expected, rel=0.01)
    assert result.holding_per_day[0] == pytest.approx(plan.expected_stock.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("lag", "lead_days", "cycle_days"), [(1, 0, 1), (1, 9, 7), (2, 3, 1), (4, 0, 7), (3, 0, 1)]
)
def test_no_simulation_beats_the_bound(lag, lead_days, cycle_days):
    network = pws.Network([1, 2, 3, 1, 0], dispatch_lag_days=lag)
    scenario = steady(20.0, cycle_days, 700, lead_days=lead_days, network=network)
    result = pws.simulate(scenario, runs=20)
    assert result.cost_per_day[0] + 3 * result.cost_error[0] > result.bound_per_day[0]


def test_a_fill_rate_is_met():
    network = pws.Network([1, 2, 3, 1, 0], dispatch_lag_days=1)
    demand = pws.Demand(np.outer([0.5, 10, 100], np.ones(1000)), [0.2] * 5, 0.2, 2)
    scenario = pws.Scenario(network, pws.Items(1, None, 14, 7, fill_rate=0.97), demand)
    assert pws.simulate(scenario, runs=60, bound=False).fill_rate == pytest.approx(0.97, abs=0.005)


def test_a_lag_changes_nothing_for_one_warehouse():
    demand = pws.Demand(np.full((1, 60), 4.0), [1], 0.3, 2)
    plain, lagged = (
        pws.simulate(
            pws.Scenario(pws.Network([0], dispatch_lag_days=lag), pws.Items(1, 9, 3, 7), demand)
        )
        for lag in (0, 1)
    )
    assert plain.cost_per_day == lagged.cost_per_day


def test_the_exact_optimum_refuses_a_lag():
    scenario = steady(0.2, 2, 20, network=pws.Network([1, 0, 0, 0, 0], dispatch_lag_days=1))
    with pytest.raises(pws.InputError, match="has a dispatch lag"):
        pws.exact_optimum(scenario)
