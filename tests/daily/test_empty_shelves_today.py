"""Today's purchases and express shipments where the shelf may be empty."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from cli_support import run_pws
from empty_shelves_support import one_warehouse
from simulation_support import seeds

pytestmark = pytest.mark.filterwarnings("ignore:.*is due for an order:pws.InputWarning")


@settings(max_examples=15)
@given(seeds, st.sampled_from([0.4, 5, 60]), st.sampled_from([1, 12]))
def test_a_shop_that_calls_today_buys_what_the_simulator_does(seed, rate, vmr):
    rng = np.random.default_rng(seed)
    lead, cycle, pack = rng.integers([0, 1, 1], [9, 5, 4])
    mean = rate * rng.uniform(0, 2, 40)
    plan = pws.plan(one_warehouse(mean, 15, lead, cycle, vmr, days=40, case_pack=pack))
    trace = pws.simulate(plan, stock=pws.Stock([[3, 0]]), seed=seed, runs=1).trace(0)
    on_hand, coming, bought, lost = 3, [], [], []
    for day, wanted in enumerate(trace.demand.sum(axis=(1, 2))):
        stock = pws.Stock([[on_hand, 0]], dated_inbound=coming)
        bought.append(pws.today(plan, stock, day).purchases.quantity.sum())
        coming.append((0, 0, bought[-1], day + lead))
        on_hand += sum(units for *_, units, due in coming if due == day)
        coming = [lot for lot in coming if lot[3] > day and lot[2]]
        lost.append(max(wanted - on_hand, 0))
        on_hand -= wanted - lost[-1]
    assert bought == trace.purchased.tolist()
    assert lost == trace.lost.sum(axis=(1, 2)).tolist()


def test_the_purchase_depends_on_when_the_stock_on_order_comes():
    scenario = one_warehouse(5.0, 40, 14, 7, 2, days=60)

    def purchases(due):
        stock = pws.Stock([[10, 0]], dated_inbound=[(0, 0, 60, due)])
        return pws.today(scenario, stock, 0).purchases

    soon, late = purchases(1), purchases(10)
    assert soon.position == late.position == 70
    assert late.quantity[0] < soon.quantity[0] - 25  # About 40 sales are lost before day 10.
    assert late.position + late.quantity == late.order_up_to
    cut = pws.plan(scenario).order_up_to[0] - late.order_up_to[0]
    assert f"The level is cut by {cut}, since" in late.reason[0]


def test_nothing_is_bought_for_sales_that_will_be_gone():
    scenario = one_warehouse([20.0] * 14 + [0] * 26, 40, 14, 7, days=40)
    decisions = pws.today(scenario, pws.Stock([[0, 0]]), 0)
    assert len(decisions.purchases) == 0
    assert decisions.exceptions.cost[0] == pytest.approx(40 * 14 * 20)


def two_regions(backorder_cost, lost_sale_cost):
    """West is three days away with express at 12, and north is offered none."""
    return pws.Scenario(
        pws.Network(
            [3, 3], regions=["west", "north"], express_cost=[12, None], dispatch_lag_days=1
        ),
        pws.Items(1, backorder_cost, 5, 7, first_order_day=3, lost_sale_cost=lost_sale_cost),
        pws.Demand(np.zeros((1, 40)), [0.5, 0.5], 0.5, 1, start_date="2027-01-04"),
    )


@pytest.mark.parametrize(
    ("costs", "primary", "lots", "express", "transfers"),
    [
        ((5, None), 9, {}, 4, [0, 2]),
        ((3, None), 9, {}, 0, [4, 2]),  # Three days' wait costs 9.
        ((5, None), 5, {}, 3, [1, 1]),  # Express takes nothing that north is owed.
        ((5, None), 9, {"dated_inbound": [(0, 1, 3, 1)]}, 1, [0, 2]),  # Three come tomorrow.
        ((5, None), 9, {"dated_owed": [(0, 1, 1, 0), (0, 1, 2, 3)]}, 5, [2, 2]),
        ((None, 20), 9, {}, 4, [0, 2]),
        ((None, 10), 9, {}, 0, [4, 2]),
        ((None, 20), 9, {"dated_inbound": [(0, 1, 4, 2)]}, 0, [0, 2]),
        ((None, 20), 9, {"dated_inbound": [(0, 1, 6, 2)], "dated_owed": [(0, 1, 1, 0)]}, 1, [0, 2]),
    ],
)
def test_express_is_listed_for_orders_already_owed(costs, primary, lots, express, transfers):
    stock = pws.Stock([[primary, 0, 0]], owed=[[0, 4, 2]], **lots)
    decisions = pws.today(two_regions(*costs), stock, 0)
    assert decisions.express.quantity.tolist() == [express] * (express > 0)
    assert not decisions.express.region.any()
    sent = decisions.transfers
    assert np.bincount(sent.region, sent.quantity, 2).tolist() == transfers


def test_without_express_there_is_no_list():
    scenario = two_regions(5, None)
    scenario = replace(scenario, network=replace(scenario.network, express_cost=None))
    assert pws.today(scenario, pws.Stock([[9, 0, 0]], owed=[[0, 4, 2]]), 0).express is None


def test_the_command_writes_and_reports_the_list(tmp_path):
    pws.write_scenario(two_regions(None, 20), tmp_path / "shop")
    (tmp_path / "stock.csv").write_text("item,warehouse,on_hand,owed\n0,primary,9,0\n0,west,0,4\n")
    options = ["--stock", tmp_path / "stock.csv", "--date", "2027-01-04", "--report"]
    ran = run_pws("today", tmp_path / "shop", *options, "--out", tmp_path / "out")
    assert "4 units of 1 item" in ran.out.split("Express")[1].splitlines()[0]
    assert pl.read_csv(tmp_path / "out/express.csv").rows() == [
        (0, "primary", "west", 4, "2027-01-04")
    ]
    assert "for 48.00 extra" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_missed_order_is_caught_up_to_the_fill_rate_whatever_a_lost_sale_costs():
    def level(lost_sale_cost):
        scenario = one_warehouse(20.0, lost_sale_cost, 7, 7, days=90, fill_rate=0.95)
        return pws.today(scenario, pws.Stock([[200, 0]]), 9, last_run=6).order_up_to[0]

    assert level(3) == pytest.approx(level(3000), abs=2)
