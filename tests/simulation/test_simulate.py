"""The call and its result."""

import dataclasses
import pickle

import numpy as np
import pytest

import pws
from simulation_support import steady

CATALOGUE = pws.example_catalogue(60, 150)
PLAN = pws.plan(CATALOGUE)
ONE = steady(3.0, 7, 40)


def arrays(result):
    return {name: value for name, value in vars(result).items() if isinstance(value, np.ndarray)}


def test_threads_change_nothing():
    one, many = (pws.simulate(PLAN, threads=n, by_day="cost") for n in (1, 5))
    np.testing.assert_equal(arrays(one), arrays(many))
    np.testing.assert_equal(vars(one.by_day), vars(many.by_day))


def test_other_items_change_nothing_and_the_seed_does():
    whole, part = pws.simulate(CATALOGUE), pws.simulate(CATALOGUE.select([41, 7]))
    np.testing.assert_equal({name: a[[41, 7]] for name, a in arrays(whole).items()}, arrays(part))
    assert (pws.simulate(CATALOGUE, seed=2**64 - 1).cost_per_day != whole.cost_per_day).all()


def test_policies_meet_the_same_demand():
    usual = pws.simulate(PLAN)
    other = pws.simulate(CATALOGUE, method="myopic", allocation="myopic", target_cap=0.9)
    np.testing.assert_array_equal(usual.due_per_day, other.due_per_day)
    assert (usual.cost_per_day != other.cost_per_day).any()


def test_replaying_the_drawn_demand_gives_the_same_days():
    stock = pws.Stock([[40, 1, 2, 3, -1, 0]])
    drawn = pws.simulate(ONE, stock=stock).trace(0)
    demand = np.zeros((2, 1, 40, 5))
    demand[:, 0, drawn.day] = drawn.demand.transpose(2, 0, 1)
    again = pws.simulate(ONE, stock=stock, replay=tuple(demand))
    np.testing.assert_equal(arrays(again.trace(0)), arrays(drawn))
    assert again.runs == 1


def test_totals_add_up_the_items():
    result = pws.simulate(PLAN)
    total, due = result.total, result.due_per_day.sum(axis=(1, 2))
    assert total.cost_per_day == pytest.approx(total.holding_per_day + total.backorder_per_day)
    assert total.holding_per_day == pytest.approx(
        CATALOGUE.items.holding_cost @ result.stock.sum(1)
    )
    assert total.cost_error**2 == pytest.approx((result.cost_error**2).sum())
    assert total.fill_rate == pytest.approx(np.average(result.fill_rate, weights=due))
    assert total.short_fill_rate < total.fill_rate < total.long_fill_rate
    assert 0 < total.gap < 0.1


def test_series_by_day_are_the_traces_summed_by_primary():
    network = pws.Network([[0, 2], [1, 0]])
    items = pws.Items(1, 20, [2, 5, 3], [4, 3, 6], primary=[0, 1, 1], unit_volume=[0.5, 1e-3, 70])
    scenario = pws.Scenario(network, items, pws.Demand(np.full((3, 40), 5.0), [0.5, 0.5], 0.4, 2))
    result = pws.simulate(scenario, runs=2, by_day="volume")
    stock, shipments = np.zeros((2, 40, 3)), np.zeros((2, 40))
    for item, run in np.ndindex(3, 2):
        trace, primary = result.trace(item, run), items.primary[item]
        weight = items.unit_volume[item] / 2
        stock[primary, trace.day] += weight * np.maximum(trace.net_stock, 0)
        shipments[primary, trace.day] += weight * trace.sent.sum(axis=1)
    days = slice(7, 34)
    np.testing.assert_allclose(result.by_day.stock[:, days], stock[:, days], atol=1e-8)
    np.testing.assert_allclose(result.by_day.shipments[:, days], shipments[:, days], atol=1e-8)
    assert result.by_day.covered[:, :6].tolist() == [[0, 0, 1, 1, 1, 1], [0, 0, 0, 1, 1, 2]]
    assert not result.by_day.stock[:, :2].any()


def test_opening_stock_arrives_and_falls_due_on_its_days():
    stock = pws.Stock(
        [[0, 0, 0, 0, 0, 0]],
        inbound=[[11, 0, 0, 4, 0, 0]],
        dated_inbound=[(0, 0, 5, 3), (0, 0, 2, -4), (0, 2, 6, 1)],
        dated_owed=[(0, 1, 8, 6), (0, 4, 1, -2)],
    )
    nothing = np.zeros((1, 40, 5))
    trace = pws.simulate(steady(3.0, 7, 40, lead_days=16), stock=stock, replay=(nothing, nothing))
    trace = trace.trace(0)
    # The overdue 2 come tomorrow, and the undated 11 with the deliveries of days 2 and 9.
    assert trace.received[:10, 0].tolist() == [0, 2, 5, 5, 0, 0, 0, 0, 0, 6]
    assert (trace.received[1, 2], trace.received[2, 3]) == (6, 4)
    assert (trace.due[6, 0].sum(), trace.net_stock[0, 4]) == (8, -1)


def test_a_negative_net_stock_is_a_valid_start():
    result = pws.simulate(ONE, stock=pws.Stock([[-30, 0, -5, 0, 0, 0]]))
    assert result.trace(0).purchased[0] == result.plan.order_up_to[0] + 35


def test_the_result_is_frozen_and_pickles():
    result = pickle.loads(
        pickle.dumps(pws.simulate(ONE, stock=pws.Stock([[9] * 6]), by_day="units"))
    )
    assert result.trace(0).received.shape == (35, 6)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.runs = 2
    with pytest.raises(ValueError, match="read-only"):
        result.stock[0] = 0


def test_an_error_from_progress_stops_a_long_run():
    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pws.simulate(pws.plan(steady(3.0, 7)), runs=1_000_000, progress=stop)


DEMAND = np.ones((1, 40, 5))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"runs": 0}, "runs is 0"),
        ({"runs": 2.5}, "runs is 2.5"),
        ({"runs": 10**9}, "1,000,000"),
        ({"seed": -1}, "seed is -1"),
        ({"allocation": "fair"}, "'myopic' or 'holdback'"),
        ({"method": "best"}, "method is 'best'"),
        ({"threads": 0}, "threads is 0"),
        ({"by_day": True}, "'units' or 'cost' or 'volume'"),
        ({"by_day": "cost"}, "unit_cost"),
        ({"stock": np.zeros((1, 6))}, "Expected a pws.Stock"),
        ({"stock": pws.Stock([[1, 2]])}, r"give \(1, 6\)"),
        ({"replay": DEMAND}, "a pair"),
        ({"replay": (DEMAND, DEMAND[:, 1:])}, r"long demand has shape .* \(1, 40, 5\)"),
        ({"replay": (-DEMAND, DEMAND)}, "whole units from 0"),
        ({"replay": (DEMAND / 2, DEMAND)}, "whole units from 0"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(pws.InputError, match=words):
        pws.simulate(ONE, **options)


def test_bad_plans_and_traces_are_refused():
    plan = pws.plan(ONE)
    result = pws.simulate(plan, runs=2)
    calls = {
        "no effect on a ready plan": lambda: pws.simulate(plan, method="myopic"),
        "one level a cycle": lambda: pws.simulate(dataclasses.replace(plan, order_up_to=[1])),
        "Expected a pws.Scenario": lambda: pws.simulate("folder"),
        "No item is named": lambda: result.trace("x"),
        "one item": lambda: result.trace([0]),
        "run is 2": lambda: result.trace(0, run=2),
    }
    for words, call in calls.items():
        with pytest.raises(pws.InputError, match=words):
            call()


def test_demand_for_a_region_that_is_not_served_is_refused():
    network = pws.Network([1, 0], serves=[False, True])
    scenario = pws.Scenario(network, pws.Items(1, 9, 1, 2), pws.Demand([[1.0] * 9], [0, 1], 0, 1))
    with pytest.raises(pws.InputError, match="does not serve"):
        pws.simulate(scenario, replay=(np.ones((1, 9, 2)), np.zeros((1, 9, 2))))
    with pytest.raises(pws.InputError, match="does not serve"):
        pws.simulate(scenario, stock=pws.Stock([[0, 3, 0]]))
