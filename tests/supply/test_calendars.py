"""Working days, closures, dispatch days and shared order days."""

import pickle
from dataclasses import replace
from pathlib import Path
from shutil import copytree

import numpy as np
import polars as pl
import pytest
from hypothesis import given

import pws
from cli_support import run_pws
from simulation_support import seeds
from supply_support import START, WEEKS, arrival, random_shop, shop


@given(seeds)
def test_orders_and_arrivals_follow_numpys_business_days(seed):
    scenario = random_shop(seed)
    plan = pws.plan(scenario, method="myopic")
    for item in range(scenario.item_count):
        rows = plan.item == item
        expected = arrival(scenario, item, plan.order_day[rows])
        np.testing.assert_array_equal(plan.arrival_day[rows], expected)
        assert (np.diff(expected) > 0).all()


def test_a_purchase_from_a_supplier_who_works_weekdays_arrives_on_a_monday(tmp_path):
    folder = copytree(Path(__file__).parents[1] / "faults" / "weekend-arrival", tmp_path / "shop")
    items = folder / "scenario" / "items.csv"
    pl.read_csv(items).with_columns(supplier=pl.lit("Acme")).write_csv(items)
    (folder / "scenario" / "suppliers.csv").write_text("supplier,work_days\nAcme,Mon-Fri\n")
    outcome = run_pws(
        *("today", folder / "scenario", "--stock", folder / "stock.csv"),
        *("--date", "2027-01-04", "--out", tmp_path / "out"),
    )
    assert outcome.status == 0, outcome.err
    assert pl.read_csv(tmp_path / "out" / "purchases.csv")["arrival_date"].item() == "2027-01-11"


def test_the_last_order_before_a_closure_covers_it():
    closed = shop(10, closures=pws.Closures("Acme", START + 26, START + 46))
    plan = pws.plan(closed)
    assert plan.order_day[:6].tolist() == [0, 7, 14, 21, 47, 49]
    # The order of day 21 is three days short of made when the works close.
    assert plan.arrival_day[:6].tolist() == [7, 14, 21, 49, 54, 56]
    assert plan.expected_demand[:3].tolist() == pytest.approx([140, 140, 350])


def test_a_suppliers_items_share_order_days_only_with_an_order_cost():
    terms = {"cycle_days": [7, 7, 7, 10], "first_order_day": [2, 2, 5, 0]}
    apart, together = (
        pws.plan(shop([5] * 4, suppliers=pws.Suppliers("Acme", order_cost=cost), **terms))
        for cost in (0, 20)
    )
    assert len(set(apart.order_day % 7)) == 7
    assert set(together.order_day % 7) == {2}
    assert together.order_day[together.item == 3][:4].tolist() == [2, 16, 23, 30]

    alone = together.scenario.select([3])
    for same in (alone, replace(alone, items=alone.items), pickle.loads(pickle.dumps(alone))):
        assert pws.plan(same).order_day.tolist() == together.order_day[together.item == 3].tolist()


@pytest.mark.parametrize("allocation", ["myopic", "holdback"])
def test_transfers_leave_on_dispatch_days_and_friday_covers_the_weekend(allocation):
    daily, weekdays = (
        pws.simulate(
            shop(40, days=365, network=pws.Network([1, 2], dispatch_days=days)),
            allocation=allocation,
            runs=200,
        )
        for days in (None, "Mon-Fri")
    )
    trace = weekdays.trace(0)
    assert not trace.sent[~np.is_busday(START + trace.day, WEEKS["Mon-Fri"])].any()
    thursday, friday = pws.regional_targets(weekdays.plan, 0, [17, 18])
    assert (friday > thursday + 2 * 20).all()
    assert weekdays.total.fill_rate > daily.total.fill_rate - 0.01
    assert weekdays.total.bound_per_day < weekdays.total.cost_per_day
