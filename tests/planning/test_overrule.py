"""A planner's min_level and max_level."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pws

NAN = np.nan


def shop(backorder_cost=25, **terms):
    """Ten a day of three items, from one warehouse, weekly with a lead time of 14."""
    demand = pws.Demand(np.full((3, 70), 10.0), [1], 1, 1, start_date="2027-01-04")
    items = pws.Items(1, backorder_cost, 14, 7, names=["mug", "pen", "tea"], unit_cost=400, **terms)
    return pws.Scenario(pws.Network([0]), items, demand)


BOUNDED = shop(min_level=[300, NAN, 5], max_level=[NAN, 190, 999])
FREE = pws.plan(shop())


def cycle_cost(level):
    units = np.arange(600)
    cost = np.maximum(level - units, 0) + 25 * np.maximum(units - level, 0)
    return sum(stats.poisson(10 * days).pmf(units) @ cost for days in range(15, 22))


def test_a_bound_sets_the_level_and_is_costed_there():
    plan, own = pws.plan(BOUNDED), FREE.order_up_to[0]
    first = plan.order_day == 0
    costs = np.array([cycle_cost(level) for level in (300, 190, own)])
    assert plan.order_up_to[first].tolist() == [300, 190, own]
    assert plan.own_level.tolist() == FREE.order_up_to.tolist()
    assert plan.expected_cost[first] == pytest.approx(costs)
    assert plan.overrule_cost[first] == pytest.approx(costs - costs[2])
    assert plan.expected_stock[0] == pytest.approx(300 - 180)


def test_the_simulator_follows_it_and_the_lower_bound_does_not():
    bounded, free = (pws.simulate(source, runs=200) for source in (BOUNDED, FREE))
    expected = [cycle_cost(level) / 7 for level in (300, 190)]
    assert bounded.cost_per_day[:2] == pytest.approx(expected, rel=0.1)
    assert bounded.bound_per_day.tolist() == free.bound_per_day.tolist()


@pytest.mark.parametrize("ready", [False, True])
def test_today_buys_to_it_and_says_so(ready):
    source = pws.plan(BOUNDED) if ready else BOUNDED
    purchases, own = pws.today(source, pws.Stock([[50, 0]] * 3), 7).purchases, FREE.order_up_to[1]
    assert purchases.quantity.tolist() == [250, 140, own - 50]
    assert "250 below your floor (min_level) of 300. Without it" in purchases.reason[0]
    assert f"would be {own}, which" in purchases.reason[0]
    assert f"plus safety stock of {own - 210}." in purchases.reason[0]
    assert "your ceiling (max_level) of 190" in purchases.reason[1]
    assert "_level" not in purchases.reason[2]


def test_a_max_level_of_zero_buys_only_what_is_owed():
    stock = pws.Stock([[0, 0], [-3, 0], [9, 0]])
    purchases = pws.today(shop(max_level=0), stock, 0).purchases
    assert (purchases.item.tolist(), purchases.quantity.tolist()) == ([1], [3])


def test_a_goal_that_a_bound_defeats_is_warned_of():
    with pytest.warns(pws.InputWarning, match="max_level cuts the level of 'pen' below"):
        pws.plan(shop(None, fill_rate=0.95, max_level=[0, 100, 999]))
    with pytest.warns(pws.InputWarning, match="min_level raises the level of 'mug'. The budget"):
        pws.plan(BOUNDED, budget=45_000)


def test_a_floor_above_the_ceiling_is_refused(tmp_path):
    with pytest.raises(pws.InputError, match="min_level of 300, above its max_level of 200"):
        replace(BOUNDED.items, max_level=200)
    pws.write_scenario(BOUNDED, tmp_path)
    items = tmp_path / "items.csv"
    items.write_text(items.read_text().replace("999", "4"))
    with pytest.raises(pws.InputError, match=r"row 4, column .?min_level.*above the item's max"):
        pws.read_scenario(tmp_path)


def test_the_report_says_what_overruling_costs(tmp_path):
    pws.write_report(pws.plan(BOUNDED), tmp_path / "report.html")
    yearly = (cycle_cost(300) + cycle_cost(190) - 2 * cycle_cost(FREE.order_up_to[0])) / 7 * 365
    assert (
        f"2 items, at an expected cost of {yearly:,.0f} a" in (tmp_path / "report.html").read_text()
    )
