"""Lost sales and express, against the plain simulator, conservation of units and worked days."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from empty_shelves_support import one_warehouse, rules_and_moves, slow_scenario, with_rule
from pws.reference.item import load_item
from pws.reference.simulation import Terms, simulate
from simulation_support import allocations, lags, random_scenario, replayed, seeds, steady


@settings(max_examples=120)
@given(seeds, rules_and_moves, allocations, st.booleans(), lags)
def test_the_core_equals_the_plain_simulator_unit_for_unit(seed, rule, allocation, packs, lags):
    scenario = slow_scenario(seed, rule, packs=packs, lags=lags)
    plan, regions = pws.plan(scenario), len(scenario.network.regions)
    rng = np.random.default_rng([seed, 1])
    rate = scenario.demand.mean.mean() / regions / 2 * rng.uniform(0.7, 2)
    demand = rng.poisson(rate, (scenario.day_count, regions, 2))
    opening = rng.integers(-2, 6, 1 + regions)
    opening[-1] += 20 * (seed % 2)
    result = replayed(plan, demand, pws.Stock([opening]), allocation=allocation)

    names = ("case_pack", "min_order", "transfer_pack") if packs else ()
    terms = Terms(**{name: int(getattr(scenario.items, name)[0]) for name in names})
    item = load_item(scenario, 0, np.ravel(plan.target_cap)[0])
    wanted = simulate(item, plan.order_up_to.tolist(), demand, opening.tolist(), allocation, terms)
    trace, days = result.trace(0), result.covered_days[0]
    for name in (
        "purchased",
        "sent",
        "lost",
        "express",
        "cross_shipped",
        "returned",
        "net_stock",
        "stockout",
        "imbalanced",
    ):
        assert getattr(trace, name).tolist() == getattr(wanted, name), name
    costs = [
        (result.holding_per_day, wanted.holding_cost),
        (result.backorder_per_day, wanted.backorder_cost),
        (result.lost_sale_cost_per_day, wanted.lost_sale_cost),
        (result.express_cost_per_day, wanted.express_cost),
        (result.cross_ship_cost_per_day, wanted.cross_ship_cost),
        (result.return_cost_per_day, wanted.return_cost),
    ]
    for daily, whole in costs:
        assert daily[0] * days == pytest.approx(whole)
    assert result.cost_per_day[0] * days == pytest.approx(sum(whole for _, whole in costs))
    np.testing.assert_allclose(result.due_per_day[0] * days, wanted.due)
    np.testing.assert_allclose(result.on_time_per_day[0] * days, wanted.on_time, atol=1e-9)


@settings(max_examples=150)
@given(
    seeds,
    rules_and_moves,
    allocations,
    st.booleans(),
    st.sampled_from([0, 2.0]),
    lags,
    st.booleans(),
)
def test_every_unit_ordered_is_shipped_sent_express_lost_or_owed(
    seed, rule, allocation, packs, lead_days_sd, lags, weekends
):
    scenario = random_scenario(seed, packs=packs, lead_days_sd=lead_days_sd, lags=lags)
    if weekends:
        scenario = replace(
            scenario,
            network=replace(scenario.network, dispatch_days="Mon-Fri"),
            demand=replace(scenario.demand, start_date="2027-01-04"),
        )
    scenario = with_rule(scenario, rule, seed)
    opening = np.random.default_rng(seed).integers(0, 8, 1 + len(scenario.network.regions))
    result = pws.simulate(scenario, allocation=allocation, stock=pws.Stock([opening]), seed=seed)
    trace = result.trace(0, run=2)

    # What has left the shelves is known from the stock alone, and what is owed from the orders.
    on_hand, late = np.maximum(trace.net_stock, 0), np.maximum(-trace.net_stock, 0)
    moved = trace.received[:, 1:] + trace.cross_shipped - trace.given - trace.returned
    shipped = opening[1:] + moved.cumsum(axis=0) - on_hand[:, 1:]
    not_yet_due = (trace.demand - trace.due - trace.lost * [0, 1]).cumsum(axis=0)
    owed = not_yet_due.sum(axis=2) + late[:, 1:]
    gone = (trace.express + trace.lost.sum(axis=2)).cumsum(axis=0)
    # A long order that is cross-shipped in place of being lost is shipped, and never falls due.
    rescued = np.diff(shipped + gone + owed, axis=0, prepend=0) - trace.demand.sum(axis=2)
    assert (rescued == np.clip(rescued, 0, trace.cross_shipped * rule.startswith("lost"))).all()
    assert (rescued.cumsum(axis=0) <= not_yet_due[..., 1]).all()
    left = trace.received[:, 0] - trace.sent.sum(axis=1) - trace.express.sum(axis=1)
    np.testing.assert_array_equal(trace.net_stock[:, 0], opening[0] + left.cumsum())
    for units in (np.diff(shipped, axis=0), not_yet_due, trace.lost, trace.express):
        assert (units >= 0).all()
    assert (trace.given.sum(axis=1) == trace.cross_shipped.sum(axis=1)).all()
    assert not (trace.returned * trace.sent)[:, scenario.network.transit_days[0] > 0].any()
    assert not late[:, 0].any()
    assert "lost" in rule or not trace.lost.any()
    assert rule.startswith("lost") or not trace.lost[..., 1].any()
    assert not rule.startswith("lost") or weekends or not late.any()


def one_miss(backorder_cost, lost_sale_cost, express_cost, primary):
    """A short order for two units finds its region, two days away, empty. So does a long one."""
    scenario = pws.Scenario(
        pws.Network([2], express_cost=express_cost),
        pws.Items(1, backorder_cost, 0, 6, lost_sale_cost=lost_sale_cost),
        pws.Demand(np.zeros((1, 8)), [1], 0.5, 1),
    )
    demand = np.zeros((8, 1, 2), int)
    demand[2, 0] = 2, 1
    result = replayed(pws.plan(scenario), demand, pws.Stock([[primary, 0]]))
    trace = result.trace(0)
    shortage = (result.cost_per_day - result.holding_per_day)[0] * result.covered_days[0]
    return trace.express.sum(), trace.lost.sum(axis=(0, 1)).tolist(), round(shortage, 9)


@pytest.mark.parametrize(
    ("terms", "primary", "wanted"),
    [
        ((None, 9, None), 3, (0, [2, 0], 18)),
        ((None, 9, None), 0, (0, [2, 1], 27)),
        ((None, 9, 4), 3, (2, [0, 0], 8)),
        ((None, 9, 4), 2, (1, [1, 0], 13)),  # The long order's unit is not given away.
        ((None, 9, 10), 3, (0, [2, 0], 18)),
        ((5, 9, None), 0, (0, [2, 0], 18 + 4 * 5)),
        ((5, None, 9), 3, (2, [0, 0], 18)),
        ((5, None, 11), 3, (0, [0, 0], 2 * 2 * 5)),
    ],
)
def test_a_miss_takes_the_cheapest_way(terms, primary, wanted):
    assert one_miss(*terms, primary) == wanted


def test_a_lost_unit_is_unfilled_and_an_express_one_is_on_time():
    lost = pws.simulate(one_warehouse(3.0, 4, 2), runs=2)
    assert lost.lost_per_day[0] > 0.1
    assert lost.fill_rate[0] == pytest.approx(1 - lost.lost_per_day[0] / lost.due_per_day.sum())
    free = steady(5.0, 7, 300, network=pws.Network([1, 2, 3, 1, 0], express_cost=0))
    result = pws.simulate(free, runs=2)
    assert result.stock[0, 1:].sum() < 0.1
    assert result.express_per_day[0] == pytest.approx(0.8, rel=0.15)
    assert result.short_fill_rate[0] > 0.93


def test_only_an_item_whose_orders_all_wait_has_a_bound():
    both = pws.example_catalogue(items=2, days=120)
    items = replace(both.items, lost_sale_cost=[np.nan, 5])
    mixed, plain = pws.simulate(replace(both, items=items)), pws.simulate(both)
    assert mixed.bound_per_day[0] == plain.bound_per_day[0]
    assert mixed.cost_per_day[0] == plain.cost_per_day[0]
    assert np.isnan([mixed.bound_per_day[1], mixed.total.gap]).all()
    offered = replace(both, network=replace(both.network, express_cost=1))
    assert np.isnan(pws.simulate(offered).bound_per_day).all()


def test_express_at_a_price_that_nobody_pays_changes_nothing():
    plain = steady(4.0, 7, 300)
    dear = replace(plain, network=replace(plain.network, express_cost=1e9))
    assert pws.simulate(dear).cost_per_day == pws.simulate(plain).cost_per_day


def test_results_do_not_depend_on_threads_or_other_items_and_survive_a_pickle():
    scenario = pws.example_catalogue(items=40, days=100)
    items = replace(scenario.items, backorder_cost=None, lost_sale_cost=scenario.items.unit_cost)
    scenario = pickle.loads(pickle.dumps(replace(scenario, items=items)))
    whole = pws.simulate(scenario, runs=2, threads=2)
    part = pws.simulate(scenario.select([31, 7]), runs=2, threads=1)
    np.testing.assert_array_equal(part.cost_per_day, whole.cost_per_day[[31, 7]])
    assert pickle.loads(pickle.dumps(whole)).total.lost_per_day == whole.lost_per_day.sum()
