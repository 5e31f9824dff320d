"""Packs, minimum orders and uncertain lead times, against a search by simulation."""

import dataclasses

import numpy as np
import pytest

import pws
from terms_support import steady


def cost(plan, change=0):
    moved = dataclasses.replace(plan, order_up_to=np.maximum(plan.order_up_to + change, 0))
    return pws.simulate(moved, runs=20, bound=False).cost_per_day


@pytest.mark.parametrize(
    "terms",
    [{"case_pack": 12}, {"case_pack": 6, "min_order": 20}, {"lead_days_sd": 3}],
)
def test_no_nearby_level_is_one_percent_cheaper(terms):
    plan = pws.plan(steady([0.5, 3], 3000, backorder_cost=25, **terms))
    best = np.min([cost(plan, change) for change in (-4, -2, -1, 1, 2, 4)], axis=0)
    assert (cost(plan) <= 1.01 * best).all()


def test_a_transfer_pack_raises_the_level_by_what_it_strands():
    plain = pws.plan(steady([4], 3000, backorder_cost=50))
    plan = pws.plan(steady([4], 3000, backorder_cost=50, transfer_pack=12))
    assert cost(plan) < 0.95 * cost(plan, plain.order_up_to - plan.order_up_to)
    assert cost(plan) <= 1.01 * min(cost(plan, -3), cost(plan, 3))


def test_units_owed_do_not_wait_for_a_transfer_pack():
    plan = pws.plan(steady([2], 100, backorder_cost=25, transfer_pack=50))
    stock = pws.Stock([[30, 0, 0, 0, 0, 0]], owed=[[0, 0, 3, 0, 0, 0]])
    transfers = pws.today(plan, stock, 1).transfers
    assert (transfers.region.tolist(), transfers.quantity.tolist()) == ([1], [3])


def test_terms_at_their_neutral_values_change_nothing():
    neutral = {"case_pack": 1, "min_order": 0, "transfer_pack": 1, "lead_days_sd": 0}
    plain = pws.plan(steady([0.5, 20], 200, backorder_cost=25))
    plan = pws.plan(steady([0.5, 20], 200, backorder_cost=25, fill_rate=np.nan, **neutral))
    assert np.array_equal(plan.order_up_to, plain.order_up_to)
    assert np.array_equal(cost(plan), cost(plain))


def test_a_need_below_a_pack_is_still_bought():
    plan = pws.plan(steady([2], 100, backorder_cost=25, case_pack=5))
    on_hand = [[plan.order_up_to[0] - 4, 0, 0, 0, 0, 0]]
    assert pws.today(plan, pws.Stock(on_hand), 0).purchases.quantity.tolist() == [5]
