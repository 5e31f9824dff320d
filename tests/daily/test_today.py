import datetime
import pickle

import numpy as np
import pytest
from scipy import stats

import pws

START = datetime.date(2027, 1, 4)


def scenario(items=1, days=300, start_date=START, **terms):
    """Ten a day, ordered weekly with a lead time of 14."""
    demand = pws.Demand(np.full((items, days), 10.0), [0.5, 0.5], 0.2, 2, start_date=start_date)
    return pws.Scenario(pws.Network([2, 0]), pws.Items(1, 25, 14, 7, **terms), demand)


PLAN = pws.plan(scenario(), method="myopic")
LEVEL = PLAN.order_up_to[0]
TARGET = pws.regional_targets(PLAN, 0, 0)[0]


def decide(day, *stock, source=PLAN, **dated):
    return pws.today(source, pws.Stock(*stock, **dated), day, allocation="myopic")


def test_a_purchase_raises_the_position_to_the_level_on_order_days_only():
    stock = [[100, 2, 0]], [[60, 1, 0]], [[0, 7, 3]]
    purchases = decide(7, *stock).purchases
    assert (purchases.quantity.tolist(), purchases.arrival_day.tolist()) == ([LEVEL - 153], [21])
    assert len(decide(8, *stock).purchases) == 0
    assert len(decide(7, [[LEVEL, 0, 0]]).purchases) == 0


def test_transfers_cover_what_is_owed_and_reach_the_targets():
    transfers = decide(1, [[100, 2, 0]], [[60, 1, 0]], [[0, 7, 3]]).transfers
    assert (transfers.region.tolist(), transfers.quantity.tolist()) == ([0, 1], [TARGET + 4, 3])


def test_only_stock_on_hand_or_due_today_is_transferred():
    def sent(*stock, **dated):
        return decide(14, [[3, -50, 0]], *stock, **dated).transfers.quantity.sum()

    assert sent([[9, 0, 0]]) == 3
    assert [sent(dated_inbound=[(0, 0, 9, day)]) for day in (13, 14, 15)] == [3, 12, 3]
    assert sent(0, [[2, 0, 0]]) == 1


def test_an_order_that_may_wait_draws_no_transfer_until_it_must_leave():
    def sent(due):
        stock = [[100, TARGET, 0]]
        return decide(1, stock, dated_owed=[(0, 1, 5, due)]).transfers.quantity.sum()

    assert [sent(due) for due in (0, 3, 4)] == [5, 5, 0]


@pytest.mark.parametrize(
    ("terms", "need", "bought"),
    [
        ({"case_pack": 5}, 4, 5),
        ({"case_pack": 5}, 0, 0),
        ({"min_order": 22, "case_pack": 5}, 1, 25),
    ],
)
def test_purchases_come_in_packs(terms, need, bought):
    plan = pws.plan(scenario(**terms))
    stock = [[plan.order_up_to[0] - need, 0, 0]]
    assert decide(0, stock, source=plan).purchases.quantity.sum() == bought


def test_units_owed_do_not_wait_for_a_full_pack():
    decisions = decide(1, [[3, -2, 0]], source=scenario(transfer_pack=4))
    assert decisions.transfers.quantity.tolist() == [2]


def test_a_distant_purchase_hides_neither_a_shortage_nor_a_need():
    def with_500_due(day):
        return decide(0, [[40, TARGET, 0]], dated_inbound=[(0, 0, 500, day)])

    soon, distant = with_500_due(2), with_500_due(200)
    assert "run_out" not in soon.exceptions.kind
    assert len(soon.purchases) == 0
    assert distant.exceptions.kind[0] == "run_out"
    assert distant.purchases.quantity.tolist() == [LEVEL - 40 - TARGET]
    # The cycle's last two days, 19 and 20, can draw on a delivery of day 19.
    assert with_500_due(19).purchases.quantity.tolist() == [LEVEL - 40 - TARGET - 20]


def test_a_run_out_has_its_day_units_and_cost():
    exceptions = decide(0, [[100, 0, 0]]).exceptions
    demand = [stats.nbinom(10 * (day + 1), 0.5) for day in range(14)]
    likely = [day for day in range(14) if demand[day].sf(100) >= 0.5]
    late = [demand[day].sf(np.arange(100, 400)).sum() for day in likely]
    assert (exceptions.kind.tolist(), exceptions.day.tolist()) == (["run_out"], likely[:1])
    assert exceptions.units[0] == pytest.approx(late[-1])
    assert exceptions.cost[0] == pytest.approx(25 * sum(late))


def test_a_small_delivery_tomorrow_does_not_hide_a_shortage_after_it():
    exceptions = decide(1, [[30, 0, 0]], dated_inbound=[(0, 0, 1, 2)]).exceptions
    assert exceptions.kind.tolist() == ["run_out"]


def test_exceptions_come_worst_first_and_spare_sound_items():
    on_hand = [[LEVEL, 0, 0], [100, 900, 0], [3 * LEVEL, 0, 0], [0, 0, 0], [130, 0, 0]]
    source = pws.plan(scenario(5), method="myopic")
    exceptions = decide(0, on_hand, source=source).exceptions
    rows = list(zip(exceptions.item, exceptions.kind, exceptions.warehouse, strict=True))
    assert rows == [(1, "stranded", 1), (3, "run_out", 0), (2, "excess", 0), (4, "run_out", 0)]
    assert exceptions.units[2] == 2 * LEVEL


def test_an_order_that_the_forecast_cannot_cover_is_named():
    with pytest.warns(pws.InputWarning, match="Item 0 is due for an order but"):
        decisions = decide(287, [[900, 0, 0]])
    assert decisions.exceptions.kind[0] == "unplanned"
    assert "unplanned" not in decide(288, [[900, 0, 0]]).exceptions.kind


def test_threads_change_nothing():
    catalogue = pws.example_catalogue(2000, 100)
    stock = pws.Stock(np.random.default_rng(0).integers(-5, 90, (2000, 6)))
    one, many = (pws.today(catalogue, stock, 7, threads=threads) for threads in (1, 4))
    for table in ("purchases", "transfers", "exceptions"):
        assert len(getattr(one, table))
        assert pws.to_frame(getattr(one, table), "polars").equals(
            pws.to_frame(getattr(many, table), "polars")
        )


@pytest.mark.parametrize(
    "day", [7, "2027-01-11", datetime.datetime(2027, 1, 11, 9), np.datetime64("2027-01-11")]
)
def test_a_day_may_be_a_date(day):
    assert pickle.loads(pickle.dumps(decide(day, [[0, 0, 0]]))).day == 7


def test_the_day_is_today_by_default():
    recent = scenario(start_date=datetime.date.today() - datetime.timedelta(3))
    assert decide(None, [[0, 0, 0]], source=recent).day in (3, 4)
    assert decide(None, [[0, 0, 0]], source=scenario(start_date=None)).day == 0


@pytest.mark.parametrize(
    ("day", "words"),
    [
        ("2027-01-03", "outside the forecast, which runs from 2027-01-04 to 2027-10-30"),
        ("2027-10-31", "outside the forecast"),
        ("11/01/2027", "such as 2027-01-04"),
        (300, "from 0 to 299"),
        (1.5, "whole number"),
        (298, "needs 2 days of forecast after this day"),
    ],
)
def test_a_day_outside_the_forecast_is_refused(day, words):
    with pytest.raises(pws.InputError, match=words):
        decide(day, [[0, 0, 0]])


def test_other_bad_arguments_are_refused():
    stock = pws.Stock([[0, 0, 0]])
    with pytest.raises(pws.InputError, match="no dates"):
        pws.today(scenario(start_date=None), stock, "2027-01-04")
    with pytest.raises(pws.InputError, match="one number an item"):
        pws.today(PLAN, stock, 0, placed_today=[1, 2])
