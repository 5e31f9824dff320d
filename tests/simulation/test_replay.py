"""A replay in stretches."""

from dataclasses import replace

import numpy as np
import pytest

import pws
from pws.policy.simulation.replay import Replay

DEMAND = np.random.default_rng(0).poisson(1.2, (2, 2, 90, 3))


def plan_from(day, days=120, lag=0, **terms):
    network = pws.Network([1, 3, 0], 0.2, [0, 1, 2], [2, 0, 4], dispatch_lag_days=lag)
    items = pws.Items(1, 20, [9, 2], [5, 3], first_order_day=-day % np.array([5, 3]), **terms)
    demand = pws.Demand(np.full((2, days), 7.0), [0.3, 0.3, 0.4], 0.5, 1.5)
    plan = pws.plan(pws.Scenario(network, items, demand), method="myopic")
    return replace(plan, order_up_to=np.array([110, 45])[plan.item])


@pytest.mark.parametrize(
    "terms", [{}, {"case_pack": 12, "lead_days_sd": 2.5}, {"lag": 1}, {"lag": 2}, {"lag": 4}]
)
def test_stretches_carry_the_whole_state(terms):
    # With one region no tie can arise between regions, whose outcome goes by the day's number.
    only_first = DEMAND * [1, 0, 0]
    results = []
    for starts in ([0], [0, 1, 7, 8, 30, 89]):
        replay, purchases = Replay(seed=4), []
        for first, end in zip(starts, [*starts[1:], 90], strict=True):
            targets = np.broadcast_to([4, 0, 0], (2, end - first, 3))
            demand = 4 * only_first[:, :, first:end]
            purchases.append(replay.advance(plan_from(first, **terms), *demand, targets=targets)[0])
        results.append({"purchases": np.hstack(purchases), **vars(replay.totals())})
    assert results[0]["days"].tolist() == [81, 88]
    assert results[0]["backorder_cost"].all()
    for name, whole in results[0].items():
        np.testing.assert_allclose(results[1][name], whole, err_msg=name)


@pytest.mark.parametrize("lag", [0, 1, 2])
def test_one_stretch_decides_as_the_simulator_does(lag):
    plan = plan_from(0, lag=lag)
    purchases, transfers = Replay(seed=4).advance(plan, *DEMAND)
    padded = np.pad(DEMAND, ((0, 0), (0, 0), (0, 30), (0, 0)))
    trace = pws.simulate(plan, replay=tuple(padded), seed=4).trace(1)
    np.testing.assert_array_equal(purchases[1], trace.purchased[:90])
    np.testing.assert_array_equal(transfers[1], trace.sent[:90])


def test_a_replay_returns_and_cross_ships_as_the_simulator_does():
    plan = plan_from(0, lag=1)
    network = replace(plan.scenario.network, return_cost=0.5, cross_ship_cost=8)
    shares = np.where(np.arange(120)[:, None] < 30, [0.3, 0.3, 0.4], [0.5, 0, 0.5])
    forecast = replace(plan.scenario.demand, region_share=np.stack([shares, shares]))
    plan = replace(plan, scenario=replace(plan.scenario, network=network, demand=forecast))
    demand = DEMAND * np.where(np.arange(90)[:, None] < 30, [1, 0, 1], [2, 0, 2])
    replay = Replay(seed=4)
    purchases, transfers = replay.advance(plan, *demand)
    padded = np.pad(demand, ((0, 0), (0, 0), (0, 30), (0, 0)))
    trace = pws.simulate(plan, replay=tuple(padded), seed=4).trace(0)
    np.testing.assert_array_equal(purchases[0], trace.purchased[:90])
    np.testing.assert_array_equal(transfers[0], trace.sent[:90])
    assert replay.totals().returned[0] == trace.returned[9:90].sum() > 0
    assert replay.totals().cross_shipped[0] > 0


def test_a_stretch_must_be_planned_and_like_the_others():
    replay = Replay()
    with pytest.raises(pws.InputError, match="extend the forecast"):
        Replay().advance(plan_from(0, days=92), *DEMAND)
    replay.advance(plan_from(0), *DEMAND)
    with pytest.raises(pws.InputError, match="same items"):
        replay.advance(pws.plan(plan_from(0).scenario.select([0])), *DEMAND[:, :1])
