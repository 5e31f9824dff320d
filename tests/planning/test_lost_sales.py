"""Levels, targets and the exact optimum where sales are lost or sent express."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from empty_shelves_support import one_warehouse, rules, slow_scenario
from pws import reference
from pws.reference.demand import probabilities
from simulation_support import lags, seeds, steady

# From P. Zipkin, Old and New Methods for Lost-Sales Inventory Systems, Operations Research 56(5),
# 2008: the ratio, the lost-sale cost and the lead time, and then the cost a day of the optimal
# policy and of the best order-up-to level. The mean is 5 and the holding cost is 1.
ZIPKIN = [
    (1, 4, 1, 4.04, 4.16),
    (1, 4, 3, 4.60, 4.98),
    (1, 39, 3, 10.04, 10.22),
    (6, 4, 3, 10.47, 11.13),
    (6, 9, 3, 16.14, 16.87),
    (6, 39, 1, 23.87, 24.00),
]


@pytest.mark.parametrize(("vmr", "cost", "lead_days", "optimal", "order_up_to"), ZIPKIN)
def test_zipkins_optima_are_reproduced_and_nearly_reached(
    vmr, cost, lead_days, optimal, order_up_to
):
    scenario = one_warehouse(5.0, cost, lead_days, vmr=vmr, days=3660)
    best = pws.exact_optimum(scenario)
    assert best.cost_per_day[0] == pytest.approx(optimal, abs=0.006)
    assert np.isnan(best.bound_per_day[0])
    result = pws.simulate(scenario, runs=60)
    noise = 3 * result.cost_error[0]
    assert optimal - noise < result.cost_per_day[0] < min(optimal * 1.005, order_up_to) + noise


def searched(mean, vmr, cost, lead_days, order_days, level):
    """The least cost by trying every purchase in every state, from a cycle after `level`."""
    end, first = order_days[-1] + lead_days, order_days[1]

    @cache
    def to_go(day, on_hand, coming):
        if day == end:
            return 0
        options = []
        for bought in range(10 if day in order_days[:-1] else 1):
            arriving, *later = *coming, bought
            stock, total = on_hand + arriving, 0
            for wanted, chance in enumerate(probabilities(mean[day], vmr)[:25]):
                left = max(stock - wanted, 0)
                charged = (left + cost * max(wanted - stock, 0)) * (day >= lead_days)
                total += chance * (charged + to_go(day + 1, left, tuple(later)))
            options.append(total)
        return min(options)

    sold = enumerate(probabilities(sum(mean[:first]), vmr))
    return sum(chance * to_go(0, max(level - units, 0), (0,) * lead_days) for units, chance in sold)


@pytest.mark.parametrize(("lead_days", "order_days"), [(0, [0, 2, 3, 6]), (2, [0, 3, 4, 6])])
def test_the_optimum_equals_a_plain_search_as_demand_changes(lead_days, order_days):
    mean = [0.5, 0.9, 0.2, 1.1, 0, 0.7, 0.4, 0.8]
    plan = pws.plan(one_warehouse(mean, 6, lead_days, vmr=1.5, days=8, order_days=[order_days]))
    wanted = searched(mean, 1.5, 6, lead_days, order_days, int(plan.order_up_to[0]))
    assert pws.exact_optimum(plan).cost_per_day[0] * 6 == pytest.approx(wanted, rel=1e-6)


def test_skipping_settled_cycles_changes_nothing():
    even = one_warehouse(0.8, 20, 5, 2, vmr=2, days=300)
    nearly = one_warehouse(0.8 + 1e-12 * np.arange(300), 20, 5, 2, vmr=2, days=300)
    quick, slow = pws.exact_optimum(even), pws.exact_optimum(nearly)
    assert quick.states[0] < slow.states[0]
    assert quick.cost_per_day[0] == pytest.approx(slow.cost_per_day[0], rel=1e-7)


@pytest.mark.parametrize(
    ("mean", "cost", "lead_days", "cycle_days", "vmr"),
    [
        (0.05, 30, 14, 7, 1),
        (0.3, 35, 14, 7, 4),
        (1.5, 100, 10, 7, 2),
        (2.0, 8, 3, 21, 1.5),  # A sale is not worth a whole cycle's holding.
        (1.5 + 1.3 * np.sin(np.arange(120) / 5), 25, 4, 2, 2),
    ],
)
def test_the_policy_is_near_the_optimum_for_other_cycles(mean, cost, lead_days, cycle_days, vmr):
    plan = pws.plan(one_warehouse(mean, cost, lead_days, cycle_days, vmr, days=120))
    best, result = pws.exact_optimum(plan).cost_per_day[0], pws.simulate(plan, runs=3000)
    noise = 3 * result.cost_error[0]
    assert best - noise < result.cost_per_day[0] < 1.015 * best + noise


def test_an_item_whose_first_unit_does_not_pay_is_not_stocked():
    """A unit waits 100 days for an order, whatever the lead time."""
    levels = [pws.plan(one_warehouse(0.01, cost, 21, 7)).order_up_to[0] for cost in (0, 70, 140)]
    assert levels == [0, 0, 1]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (steady(0.2, 2, 40, lead_days=1, lost_sale_cost=9), "at one warehouse only"),
        (steady(0.2, 2, 40, network=pws.Network([0] * 5), lost_sale_cost=9), "long orders that"),
        (steady(0.2, 2, 40, network=pws.Network([1] * 5, express_cost=1)), "an express_cost"),
        (one_warehouse(5.0, 9, 14), "too large"),
        (one_warehouse(5000.0, 9, 0), "too large"),
        (one_warehouse(1.0, 9, 1, case_pack=2), "a pack"),
    ],
)
def test_what_the_exact_model_leaves_out_is_refused(scenario, message):
    with pytest.raises(pws.InputError, match=message):
        pws.exact_optimum(scenario)


@settings(max_examples=30)
@given(seeds, rules, lags, st.sampled_from(["myopic", "lookahead"]))
def test_levels_and_targets_equal_the_references(seed, rule, lags, method):
    scenario = slow_scenario(seed, rule, lags=lags)
    wanted = reference.plan(scenario, method=method).order_up_to
    np.testing.assert_array_equal(pws.plan(scenario, method=method).order_up_to, wanted)
    targets = reference.regional_targets(scenario, 0, 5)
    np.testing.assert_array_equal(pws.regional_targets(scenario, 0, 5), targets)


@pytest.mark.parametrize("lost_sale_cost", [None, 60])
def test_regional_targets_fall_with_the_price_of_express(lost_sale_cost):
    def targets(price):
        network = pws.Network([1, 2, 3, 1, 0], express_cost=price)
        plan = pws.plan(steady(20.0, 7, 60, network=network, lost_sale_cost=lost_sale_cost))
        return pws.regional_targets(plan, 0, 20).sum()

    by_price = [targets(price) for price in (0, 0.5, 5, None)]
    assert by_price[0] == 0
    assert (np.diff(by_price) > 0).all()


@pytest.mark.parametrize(("cost", "price"), [(100, None), (100, 5), (None, 5)])
@pytest.mark.parametrize("rate", [0.5, 8.0])
def test_a_fill_rate_is_met_without_piling_up_stock(rate, cost, price):
    plain = steady(rate, 7, 700, network=pws.Network([1, 2, 3, 1, 0], express_cost=price))
    items = replace(plain.items, backorder_cost=None, fill_rate=0.95, lost_sale_cost=cost)
    result = pws.simulate(replace(plain, items=items), runs=30)
    assert 0.94 < result.fill_rate[0] < 0.98


def test_a_budget_holds_and_a_planners_bounds_are_kept():
    scenario = one_warehouse(np.array([[1.0], [4], [30]]), 80, 10, 7, 2, unit_cost=1)
    budget = 0.7 * pws.simulate(scenario).total.stock.sum()
    assert 0.8 * budget < pws.simulate(scenario, budget=budget).total.stock.sum() < 1.02 * budget
    bounded = replace(scenario, items=replace(scenario.items, min_level=[90, 0, 0], max_level=90))
    bought = pws.today(bounded, pws.Stock(np.zeros((3, 2))), 0).purchases.quantity
    assert bought[0] == bought[2] == 90
    assert bought[1] < 60


@pytest.mark.parametrize(("mean", "vmr"), [(3.0, 30), (60.0, 2), (400.0, 1)])
def test_a_large_level_is_projected_nearly_as_well_as_a_small_one(mean, vmr):
    """From an empty shelf, the purchase is the quantile of the cycle's demand at about its risk."""
    scenario = one_warehouse(mean, 200, 14, 7, vmr, days=60)
    assert pws.plan(scenario).order_up_to[0] > 64
    bought = pws.today(scenario, pws.Stock([[0, 0]]), 0).purchases.quantity[0]
    risk = 1 - probabilities(7 * mean, vmr)[: bought + 1].sum()
    assert 7 / 207 < risk < 2 * 7 / 207
