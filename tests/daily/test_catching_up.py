"""A missed order day is made up for, with what will last until the next one."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pws


def shop(days=90, cycle_days=7, **terms):
    """Ten a day of each, with a lead time of 14."""
    demand = pws.Demand(np.full((2, days), 10.0), [1], 1, 1, start_date="2027-01-04")
    items = pws.Items(1, 25, 14, cycle_days, names=["mug", "pen"], **terms)
    return pws.Scenario(pws.Network([0]), items, demand)


def decide(source, day, last_run, **options):
    return pws.today(source, pws.Stock([[0, 0], [0, 0]]), day, last_run=last_run, **options)


def best_level(days):
    """The newsvendor's level for the `days` days that follow the lead time."""
    levels = np.arange(400)
    short = np.mean([stats.poisson(10 * (15 + day)).sf(levels) for day in range(days)], axis=0)
    return np.argmax(short <= 1 / 26)


@given(st.integers(0, 6), st.integers(0, 20), st.integers(0, 12), st.booleans())
def test_it_buys_just_when_an_order_day_has_come_since_the_last_run(first, day, ago, ready):
    scenario = shop(first_order_day=first)
    source, options = (
        (pws.plan(scenario, method="myopic"), {}) if ready else (scenario, {"method": "myopic"})
    )
    decisions = decide(source, day, day - ago, **options)
    due = any((past - first) % 7 == 0 for past in [*range(day - ago + 1, day), day])
    wait = 7 - (day - first) % 7
    assert decisions.purchases.quantity.tolist() == [best_level(wait)] * 2 * due
    assert decisions.purchases.arrival_day.tolist() == [day + 14] * 2 * due
    assert decisions.next_order_day.tolist() == [day + wait] * 2


def test_each_item_has_its_own_last_run_and_one_with_none_missed_nothing():
    scenario = shop(first_order_day=5)
    last_run = {"pen": datetime.date(2027, 1, 1), "vase": "2026-01-01"}
    purchases = decide(scenario, 0, last_run).purchases
    assert purchases.item.tolist() == [1]
    assert purchases.reason[0].startswith("Catches up the order missed on 2027-01-02. You have 0")
    assert "demand of 190 over 19 days (lead time 14 + 5 to the next order)" in purchases.reason[0]


def test_nothing_is_missed_before_a_first_order_that_is_over_a_cycle_away():
    assert len(decide(shop(first_order_day=20), 15, -30).purchases) == 0


def test_a_listed_order_day_is_caught_up_until_the_next_one_listed():
    scenario = shop(order_days=[[2, 12, 40], [9, 20, 30]])
    purchases = decide(scenario, 8, -5, method="myopic").purchases
    assert (purchases.item.tolist(), purchases.quantity.tolist()) == ([0], [best_level(4)])


def test_the_catch_up_keeps_what_was_added_to_the_level():
    plan = pws.plan(shop(max_level=[np.nan, 100]), method="myopic")
    raised = replace(plan, order_up_to=plan.order_up_to + 30 * (plan.item == 0))
    assert decide(raised, 2, -1).purchases.quantity.tolist() == [best_level(5) + 30, 100]


def test_a_fill_rate_is_caught_up_too():
    scenario = shop()
    items = replace(scenario.items, backorder_cost=None, fill_rate=[0.9, 0.999])
    usual, late = (decide(replace(scenario, items=items), day, -1).purchases for day in (0, 1))
    assert np.abs(usual.quantity - 10 - late.quantity).max() <= 3


def weekdays_only(days=90):
    """Ten working days are fourteen days."""
    scenario = shop(days, supplier="Acme")
    items = replace(scenario.items, lead_days=10, cycle_days=[7, 14])
    return replace(scenario, items=items, suppliers=pws.Suppliers("Acme", work_days="Mon-Fri"))


def test_a_missed_order_is_not_sent_to_a_closed_supplier():
    saturday, monday = (decide(weekdays_only(), day, -1).purchases for day in (5, 7))
    assert (len(saturday), len(monday)) == (0, 2)


def test_a_missed_order_that_the_forecast_cannot_cover_is_named():
    with pytest.warns(pws.InputWarning, match="is due for an order"):
        decisions = decide(shop(days=30), 15, 13)
    assert (len(decisions.purchases), decisions.exceptions.kind[0]) == (0, "unplanned")


@pytest.mark.parametrize(
    ("last_run", "words"),
    [("2027-02-01", "after the day"), ("Monday", "such as 2027-01-04"), (0.5, "whole number")],
)
def test_a_bad_last_run_is_refused(last_run, words):
    with pytest.raises(pws.InputError, match=words):
        decide(shop(), 3, last_run)
