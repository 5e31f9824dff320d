"""Orders booked ahead, late transfers, lots that will not sell, and the time of day."""

import warnings

import numpy as np
import pytest

import pws
from stock_support import read, shop


def scenario(mean=10.0, lag=1, **terms):
    """Weekly, with a lead time of 14, and a region two days away."""
    demand = pws.Demand(np.broadcast_to(mean, (1, 140)), [0.5, 0.5], 1, 1, start_date="2027-01-04")
    network = pws.Network([2, 0], dispatch_lag_days=lag)
    return pws.Scenario(network, pws.Items(1, 25, 14, 7, **terms), demand)


PLAN = pws.plan(scenario())
LEVEL = PLAN.order_up_to[0]


def decide(on_hand=150, day=0, source=PLAN, **dated):
    return pws.today(source, pws.Stock([[on_hand, 0, 0]], **dated), day)


def rows(decisions, kind):
    return [row for row in pws.to_frame(decisions.exceptions).to_dicts() if row["kind"] == kind]


@pytest.mark.parametrize(("warehouse", "first_far_day"), [(0, 21), (1, 23), (2, 21)])
def test_a_booked_order_is_bought_on_the_last_order_day_that_is_in_time(warehouse, first_far_day):
    def extra(due, day=0):
        purchases = decide(day=day, dated_owed=[(0, warehouse, 500, due)]).purchases
        return purchases.quantity[0] - (LEVEL - 150)

    assert [extra(first_far_day - 1), extra(first_far_day), extra(999)] == [500, 0, 0]
    assert extra(first_far_day, day=7) == 500


def test_a_far_order_neither_holds_back_transfers_nor_makes_its_stock_an_excess():
    far = decide(1000, dated_owed=[(0, 0, 995, 75)])
    assert far.transfers.quantity.tolist() == decide(1000).transfers.quantity.tolist()
    assert len(far.exceptions) == 0


def test_a_booked_order_runs_the_stock_out_on_its_own_day():
    assert decide(200, dated_owed=[(0, 0, 500, 9)]).exceptions.day.tolist() == [9]


@pytest.mark.parametrize(("arrives", "due"), [(18, 19), (20, 20), (70, 75)])
def test_a_purchase_made_for_a_booked_order_cancels_it(arrives, due):
    decisions = decide(dated_inbound=[(0, 0, 500, arrives)], dated_owed=[(0, 0, 500, due)])
    assert decisions.purchases.quantity.tolist() == [LEVEL - 150]


def test_the_reason_says_what_the_position_leaves_out():
    purchases = decide(dated_inbound=[(0, 0, 300, 90)], dated_owed=[(0, 0, 40, 75)]).purchases
    assert (
        f"150, counting what is on order and owed: {purchases.quantity[0]} below"
        in (purchases.reason[0])
    )
    assert "leaves out 40 owed later" in purchases.reason[0]
    assert "leaves out 300 on order that come too late" in purchases.reason[0]


def test_an_item_that_is_sold_off_is_no_exception_until_there_is_something_to_do():
    def kinds(**more):
        return set(decide(50, source=scenario(max_level=0), **more).exceptions.kind)

    assert kinds() == set()
    assert kinds(inbound=[[900, 0, 0]]) == {"excess"}
    assert kinds(owed=[[60, 0, 0]]) == {"run_out"}


def test_a_late_transfer_is_overdue_at_its_region_and_one_due_today_is_not():
    decisions = decide(day=3, dated_inbound=[(0, 1, 5, 2), (0, 0, 5, 3)])
    assert [row["warehouse"] for row in rows(decisions, "overdue")] == [
        PLAN.scenario.network.regions[0]
    ]


@pytest.mark.parametrize(
    ("terms", "units"),
    [
        ({}, []),
        ({"min_order": 300}, []),
        ({"min_order": 400}, [35]),
        ({"case_pack": 500}, [135]),
        ({"min_order": 300, "end_date": "2027-02-02"}, [270]),
        ({"min_order": 300, "end_date": "2027-07-22"}, [100]),
        ({"end_date": "2027-01-20"}, []),
    ],
)
def test_a_lot_is_unsellable_past_a_years_demand_or_the_last_day_on_sale(terms, units):
    decisions = decide(0, source=scenario(1.0, **terms))
    assert len(decisions.purchases) == 1
    assert [row["units"] for row in rows(decisions, "unsellable")] == units


def test_regions_with_neither_a_lag_nor_todays_orders_are_warned_of():
    with pytest.warns(pws.InputWarning, match="planning for an evening"):
        decide(source=scenario(lag=0))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        decide(source=scenario(lag=0), placed_today=[0])
        decide(source=scenario(lag=1))


def test_the_column_placed_today_does_what_the_argument_does(tmp_path):
    mugs = shop(["mug"], regional=True)
    text = "item,warehouse,on_hand,owed,placed_today\nmug,main,99,4,1\nmug,west,0,9,6\n"
    by_column = pws.today(mugs, read(tmp_path, text, mugs)[0], 0)
    stock = pws.Stock([[99, 0, 0]], owed=[[0, 4, 9]])
    assert by_column.purchases.position.tolist() == [99 - 13 + 7]
    assert (
        by_column.purchases.quantity
        == pws.today(mugs, stock, 0, placed_today=[7]).purchases.quantity
    )
