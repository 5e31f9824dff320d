"""An overdue purchase counts by its chance of still coming."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws


def plan_of(**terms):
    """Ten a day, ordered weekly with a lead time of 14."""
    demand = pws.Demand(np.full((1, 140), 10.0), [1], 1, 2, start_date="2027-01-04")
    items = pws.Items(0.01, **{"backorder_cost": 0.25} | terms, lead_days=14, cycle_days=7)
    return pws.plan(pws.Scenario(pws.Network([0]), items, demand))


PLAN = plan_of()
LEVEL = PLAN.order_up_to[0]


def decide(on_hand, *lots, plan=PLAN, undated=0):
    """Each lot is its units and the day on which it was or is due."""
    rows = [(0, 0, units, due) for units, due in lots]
    return pws.today(plan, pws.Stock([[on_hand, 0]], [[undated, 0]], dated_inbound=rows), 0)


def bought(*args, **options):
    return decide(*args, **options).purchases.quantity.sum()


def overdue_rows(decisions):
    return pws.to_frame(decisions.exceptions).filter(pl.col("kind") == "overdue").to_dicts()


def test_a_purchase_ten_months_overdue_no_longer_starves_its_item():
    decisions = decide(150, (500, -309))
    assert decisions.purchases.quantity.tolist() == [LEVEL - 150]
    assert "leaves out 500 on order that are not expected" in decisions.purchases.reason[0]
    assert "Cancel it" in overdue_rows(decisions)[0]["note"]


def test_a_delivery_one_day_late_is_not_bought_again():
    assert bought(10, (61, -1), (70, 6)) == bought(10, (61, 1), (70, 6)) == LEVEL - 141


@pytest.mark.parametrize("days_late", [3, 9, 14, 40])
def test_the_chance_is_that_of_bayes_rule(days_late):
    never, still_out = 0.03, 1 / (1 + (days_late / (0.2 * 14)) ** 3)
    chance = (1 - never) * still_out / (never + (1 - never) * still_out)
    assert decide(0, (1000, -days_late)).position[0] == round(1000 * chance / (1 - never))


def test_a_supplier_known_to_be_erratic_is_given_longer():
    erratic, punctual = (plan_of(lead_days_sd=days) for days in (8, 1))
    counted = [decide(0, (100, -9), plan=plan).position[0] for plan in (erratic, PLAN, punctual)]
    assert counted[0] > 90 > counted[1] > counted[2]


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 300), st.integers(-200, 13)), max_size=6))
def test_open_purchases_count_for_no_more_than_their_units(lots):
    decisions = decide(20, *lots)
    assert 20 <= decisions.position[0] <= 20 + sum(units for units, _ in lots)
    assert decisions.position == decide(20, *reversed(lots)).position
    assert np.isfinite(decisions.exceptions.cost).all()


def test_several_lost_orders_raise_the_level_and_one_does_not():
    assert decide(100, (70, -70)).order_up_to[0] == LEVEL
    losing = decide(100, (70, -70), (70, -49), (70, -28), (70, 7))
    assert losing.order_up_to[0] > LEVEL + 20
    assert losing.position[0] < 170
    assert f"raised by {losing.order_up_to[0] - LEVEL}," in losing.purchases.reason[0]


def test_a_supplier_that_holds_up_everything_gets_no_larger_level():
    assert decide(0, *((70, day) for day in range(-42, 8, 7))).order_up_to[0] == LEVEL


def test_a_stated_share_counts_against_all_that_is_on_order_within_the_max_level():
    usual, lossy = (plan_of(undelivered_share=share) for share in (0.02, 0.273))
    assert bought(50, (100, 7), plan=usual) == bought(50, (100, 7))
    assert decide(50, (100, 7), undated=100, plan=lossy).position[0] == 50 + 2 * 75
    assert decide(50, plan=lossy).order_up_to[0] > LEVEL + 70 / 3
    capped = plan_of(undelivered_share=0.273, max_level=LEVEL + 5)
    assert bought(50, plan=capped) == LEVEL + 5 - 50


def test_each_purchase_is_to_be_chased_or_cut_by_what_that_is_worth():
    (needed,) = overdue_rows(decide(40, (70, -9)))
    assert "Chase it" in needed["note"]
    # Without it, 100 of the lead time's 140 units are late, for 5 days on average. With it, 30 are
    # late for 1.5 days.
    worth = float(needed["note"].split("worth about ")[1].split()[0])
    assert worth == pytest.approx(0.25 * (100 * 5 - 30 * 1.5), rel=0.02)
    assert needed["units"] == bought(40) - bought(40, (70, -9))

    rows = overdue_rows(decide(LEVEL, (200, -2), (100, -1)))
    assert [str(row["date"]) for row in rows] == ["2027-01-02", "2027-01-03"]
    assert "cut it by 200" in rows[0]["note"]
    assert rows[0]["cost"] == pytest.approx(0.01 * 200 * 20, rel=0.02)


def test_no_cut_is_advised_while_the_item_is_out_nor_one_that_saves_a_trifle():
    (row,) = overdue_rows(decide(-21, (4000, -1)))
    assert "Chase it" in row["note"]
    (row,) = overdue_rows(decide(LEVEL, (1, -1)))
    assert row["note"].endswith("Ask for a new date.")
    assert "count as" not in row["note"]


def test_the_cuts_add_up_to_the_surplus():
    rows = overdue_rows(decide(LEVEL - 150, (100, -1), (100, -2), (100, 3)))
    assert [row["note"].split("cut it by ")[1].split(",")[0] for row in rows] == ["100", "50"]


def test_a_note_names_the_order():
    lines = {
        "item": "0",
        "quantity": 70,
        "order": ["P7", "P8"],
        "due_date": ["2026-12-28", "2027-01-11"],
    }
    on_hand = pl.DataFrame({"item": ["0"], "on_hand": [40]})
    stock = pws.read_stock(on_hand, PLAN.scenario, purchases=pl.DataFrame(lines))
    (row,) = overdue_rows(pws.today(PLAN, stock, 0))
    assert row["note"].startswith("P7: 70 on order, due since 2026-12-28")


def test_a_lost_transfer_is_given_up_too():
    scenario = pws.Scenario(
        pws.Network([2], dispatch_lag_days=1), PLAN.scenario.items, PLAN.scenario.demand
    )
    sent = [
        pws.today(scenario, pws.Stock([[300, 0]], dated_inbound=lots), 0).transfers.quantity.sum()
        for lots in ([], [(0, 1, 40, -60)], [(0, 1, 40, -1)])
    ]
    assert sent[0] == sent[1] > sent[2]


def test_an_undated_total_that_starves_its_item_is_an_exception():
    assert decide(0, undated=LEVEL).exceptions.kind[0] == "undated"
    assert "undated" not in decide(0, undated=140).exceptions.kind
    assert "undated" not in decide(30, undated=LEVEL).exceptions.kind


def test_where_sales_are_lost_a_sold_out_item_counts_no_more_than_its_usual_pipeline():
    plan = plan_of(lost_sale_cost=5)
    assert bought(0, undated=900, plan=plan) == bought(0, undated=140, plan=plan) > 0
    assert bought(30, undated=300, plan=plan) == bought(0, undated=900) == 0


def follow(lead_days):
    """The fill rate and the days of stock in a year of `fit` and `today`, for 20 items."""
    rng, names = np.random.default_rng(0), [f"item {k:02}" for k in range(20)]
    dates = np.datetime64("2026-10-01") + np.arange(91)
    orders = {
        "item": np.tile(names, 91),
        "date": dates.repeat(20),
        "quantity": rng.poisson(10, 1820),
    }
    fit = pws.fit(
        pl.DataFrame(orders), lead_days=14, cycle_days=7, days=400, demand_model="smoothing"
    )
    plan, demand = pws.plan(fit), rng.poisson(10, (364, 20))
    on_hand, open_lots, sold, held = np.full(20, 150), [], 0, 0
    for day in range(364):
        if day % 7 == 0:
            lots = [(item, 0, units, due) for item, units, due, _ in open_lots]
            stock = pws.Stock(np.column_stack([on_hand, 0 * on_hand]), dated_inbound=lots)
            purchases = pws.today(plan, stock, day).purchases
            for item, units in zip(purchases.item, purchases.quantity, strict=True):
                open_lots.append((item, units, day + 14, day + rng.choice(lead_days)))
        for item, units, _, arrival in open_lots:
            on_hand[item] += units * (arrival == day)
        open_lots = [lot for lot in open_lots if lot[3] > day]
        shipped = np.minimum(on_hand, demand[day])
        on_hand, sold, held = on_hand - shipped, sold + shipped.sum(), held + on_hand.sum()
    return sold / demand.sum(), held / demand.sum()


def test_lost_orders_starve_no_item_and_late_ones_overstock_none():
    _, usual_stock = follow([14])
    fill_rate, _ = follow([14, 14, 14, 10_000])
    assert fill_rate > 0.82  # Buying just what sells would fill 0.75.
    fill_rate, stock = follow([14, 17, 21, 28])
    assert fill_rate > 0.8
    assert stock < 1.25 * usual_stock


def test_chasing_has_a_worth_under_a_fill_rate_too():
    items = pws.Items(0.01, None, 14, 7, fill_rate=0.95)
    scenario = pws.Scenario(PLAN.scenario.network, items, PLAN.scenario.demand)
    (row,) = overdue_rows(decide(40, (70, -9), plan=scenario))
    assert row["cost"] > 0
