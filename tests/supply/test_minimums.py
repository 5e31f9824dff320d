"""Filling an order to its supplier's minimum, or waiting."""

import numpy as np
import pytest
from hypothesis import given, settings

import pws
from simulation_support import seeds
from supply_support import (
    START,
    WEEKS,
    arrival,
    brute_force,
    decide,
    filled,
    random_shop,
    shop,
    small_supplier,
    stock_at,
    value_of,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*is due for an order:pws.InputWarning")


def minimum(value, **terms):
    return pws.Suppliers("Acme", min_order_value=value, **terms)


def levels(scenario):
    return decide(scenario, 0)[0].order_up_to


def waiting_note(decisions):
    (row,) = np.flatnonzero(decisions.exceptions.kind == "below_minimum")
    return decisions.exceptions.note[row]


@pytest.mark.parametrize("seed", range(12))
def test_the_filling_is_within_one_percent_of_brute_force(seed):
    plan, position, own = small_supplier(seed)
    found, least = brute_force(plan, position, own, filled(plan, position))
    assert least * (1 - 1e-9) <= found <= least * 1.01


@settings(max_examples=40)
@given(seeds)
def test_no_purchase_breaks_a_minimum_a_pack_or_a_calendar(seed):
    scenario = random_shop(seed)
    items, suppliers = scenario.items, scenario.suppliers
    result = pws.simulate(scenario, runs=1, seed=seed, bound=False)
    value = {name: np.zeros(scenario.day_count) for name in suppliers.supplier}
    dispatches = [WEEKS[days] for days in scenario.network.dispatch_days[0]]
    for item in range(scenario.item_count):
        trace = result.trace(item)
        day, units = trace.day[trace.purchased > 0], trace.purchased[trace.purchased > 0]
        assert not (units % items.case_pack[item]).any()
        assert (units >= items.min_order[item]).all()
        value[items.supplier[item]][day] += value_of(scenario, item, units)
        due = np.bincount(arrival(scenario, item, day), units, 2 * scenario.day_count)[trace.day]
        assert (trace.received[:, 0] >= due).all()
        settled = trace.day > arrival(scenario, item, trace.day[0])
        np.testing.assert_array_equal(trace.received[settled, 0], due[settled])
        for region in (1, 2):
            assert np.is_busday(
                START + trace.day[trace.sent[:, region] > 0], dispatches[region]
            ).all()
    for name, least in zip(suppliers.supplier, suppliers.min_order_value, strict=True):
        assert ((value[name] == 0) | (value[name] >= least - 1e-6)).all()


@settings(max_examples=12)
@given(seeds)
def test_today_buys_what_the_simulator_does(seed):
    """The paper's position is a plain sum, so `today` need not be told where the stock lies."""
    scenario = random_shop(seed, days=70)
    position = np.random.default_rng(seed).integers(0, 60, scenario.item_count)
    opening = stock_at(scenario, position)
    result = pws.simulate(scenario, stock=opening, runs=1, bound=False, method="myopic")
    traces = [result.trace(item) for item in range(scenario.item_count)]
    for day in range(min(len(trace.day) for trace in traces)):
        expected = [trace.purchased[day] for trace in traces]
        np.testing.assert_array_equal(decide(scenario, position, day, method="myopic")[1], expected)
        position += expected - np.array([trace.demand[day].sum() for trace in traces])


def test_the_fast_mover_fills_the_order_and_the_reason_says_so():
    scenario = shop([10, 30, 0.02], suppliers=minimum(1000), names=["mug", "pen", "vase"])
    position = levels(scenario) - [100, 0, 0]
    decisions, bought = decide(scenario, position)
    assert bought[1] > 50
    assert bought[2] == 0
    assert decisions.purchases.value.sum() == 1000
    reason = decisions.purchases.reason[1]
    assert f"Added {bought[1]} to bring the order to Acme from 500.00" in reason
    assert "up to its minimum of 1,000.00" in reason


def test_a_small_need_waits_and_an_exception_says_so():
    scenario = shop([10, 30], suppliers=minimum(3000), names=["mug", "pen"])
    decisions, bought = decide(scenario, levels(scenario) - [3, 0])
    assert not bought.any()
    note = waiting_note(decisions)
    assert "3 units wanted of 'mug' would come to 15.00, under its minimum of 3,000.00" in note
    assert "2027-01-11" in note


@pytest.mark.parametrize("need", range(10, 150, 10))
def test_the_cheaper_of_filling_and_waiting_is_chosen(need):
    plan = pws.plan(shop(10, suppliers=minimum(1500)), method="myopic")
    position = plan.order_up_to[0] - need
    wait, fill = pws.cost_curve(plan, 0, 0, [position, position + 300])
    assert decide(plan, position)[1].item() == (300 if fill < wait else 0)


def test_an_order_of_exactly_the_minimum_is_left_alone():
    scenario = shop([10, 10], unit_cost=[0.1, 0.7], suppliers=minimum(0.1 * 3 + 0.7 * 81))
    assert decide(scenario, levels(scenario) - [3, 81])[1].tolist() == [3, 81]


def test_an_item_fills_an_order_on_a_day_that_is_not_its_own_unless_its_days_are_listed():
    terms = {"suppliers": minimum(900), "first_order_day": [0, 3]}
    scenario = shop([1, 30], **terms)
    position = [0, levels(scenario)[1]]
    assert decide(scenario, position)[1][1] > 100
    listed = shop([1, 30], suppliers=minimum(150), order_days=[None, [3, 10, 17]])
    assert decide(listed, position)[1].tolist() == [30, 0]


def test_a_ceiling_is_not_passed_to_fill_an_order():
    scenario = shop([10, 30], suppliers=minimum(2000), max_level=[np.nan, 0])
    assert decide(scenario, [0, 0])[1].tolist() == [400, 0]
    stuck = shop([10, 30], suppliers=minimum(2000), max_level=[200, 0])
    decisions, bought = decide(stuck, [0, 0])
    assert not bought.any()
    assert "(max_level) leave no way" in waiting_note(decisions)


def test_an_item_near_its_end_does_not_fill_an_order():
    ends = np.array(["NaT", "2027-01-20"], "datetime64[D]")
    scenario = shop([2, 30], suppliers=minimum(600), end_date=ends)
    assert decide(scenario, [0, levels(scenario)[1] + 150])[1].tolist() == [120, 0]


def test_a_minimum_that_will_never_sell_is_not_bought_for_a_few_lost_sales():
    terms = {"backorder_cost": None, "lost_sale_cost": 4, "end_date": START + 20}
    assert decide(shop(3, suppliers=minimum(2000), **terms), 0)[1].item() == 0
    assert decide(shop(3, suppliers=minimum(100), **terms), 0)[1].item() >= 20


def test_an_item_whose_stock_is_unknown_counts_for_nothing():
    scenario = shop([10, 30], suppliers=minimum(1500), names=["mug", "pen"])
    stock = pws.Stock(np.zeros((2, 2)), withheld=[1])
    purchases = pws.today(scenario, stock, 0).purchases
    assert (purchases.item.tolist(), purchases.value.sum()) == ([0], 1500)


def test_a_held_line_counts_for_nothing_towards_the_minimum():
    scenario = shop([10, 30], suppliers=minimum(1500), hold_reason=["", "Check its unit."])
    decisions, _ = decide(scenario, 0)
    assert (decisions.purchases.item.tolist(), decisions.purchases.value.sum()) == ([0], 1500)
    assert decisions.held.quantity.tolist() == [decisions.order_up_to[1]]


def test_a_held_item_is_not_bought_as_filling():
    scenario = shop([10, 30], suppliers=minimum(1500), hold_reason=["", "Check its unit."])
    decisions, bought = decide(scenario, [0, levels(scenario)[1]])
    assert (bought.tolist(), len(decisions.held)) == ([300, 0], 0)


def test_a_minimum_is_in_the_suppliers_currency_and_a_value_in_the_shops():
    decisions, bought = decide(shop(10, suppliers=minimum(1500, exchange_rate=0.5)), 0)
    purchases = decisions.purchases
    assert (bought @ purchases.price, purchases.value.sum()) == (1500, 750)
    assert "up to its minimum of 1,500.00" in purchases.reason[0]


def test_a_missed_order_is_not_caught_up_while_the_supplier_is_closed():
    scenario = shop(10, first_order_day=4, suppliers=pws.Suppliers("Acme", work_days="Mon-Fri"))
    saturday, bought = decide(scenario, 0, 5, last_run=3)
    assert not bought.any()
    assert not len(saturday.ordering)
    assert decide(scenario, 0, 7, last_run=3)[1].item() > 0


def test_a_minimum_is_not_applied_to_costs_that_were_assumed():
    scenario = shop(10, unit_cost=1, assumed_cost=1, suppliers=minimum(5000))
    with pytest.warns(pws.InputWarning, match="min_order_value of 'Acme' is not applied"):
        assert 0 < decide(scenario, 0)[1].item() < 300


def test_threads_and_other_suppliers_change_nothing_in_a_simulation():
    scenario = random_shop(5)
    whole = pws.simulate(scenario, runs=3, threads=2, by_day="units", bound=False)
    own = np.flatnonzero(scenario.items.supplier == "Acme")
    part = pws.simulate(scenario.select(own), runs=3, threads=1, bound=False)
    np.testing.assert_array_equal(part.cost_per_day, whole.cost_per_day[own])
    held = whole.stock.sum(axis=1) @ whole.covered_days
    assert whole.by_day.stock.sum() == pytest.approx(held)


def test_a_simulation_counts_each_order_once():
    result = pws.simulate(shop([10, 30], suppliers=pws.Suppliers("Acme", order_cost=14)))
    assert result.total.order_cost_per_day == pytest.approx(2)
    assert result.order_cost_per_day[0] == pytest.approx(0.5, abs=0.05)


def test_a_study_of_a_sample_leaves_minimums_out_and_the_exact_optimum_refuses_them():
    bound, free = (shop([1, 2, 3], days=60, suppliers=minimum(value)) for value in (900, 0))
    ours, plain = (pws.studies.service(scenario, runs=2) for scenario in (bound, free))
    assert pws.to_frame(ours).equals(pws.to_frame(plain))
    with pytest.raises(pws.InputError, match="no min_order_value"):
        pws.exact_optimum(bound)
