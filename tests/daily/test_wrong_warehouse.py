"""Usable stock, returns, cross-shipping and the exceptions that go with them."""

import pickle
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from cli_support import run_pws
from simulation_support import replayed, seeds, steady

pytestmark = pytest.mark.filterwarnings("ignore:.*is due for an order:pws.InputWarning")


def shop(shares=(1, 0, 0), pack=1, lost=None, **offers):
    """Ten a day, bought weekly with a lead time of 14. Home is beside the primary."""
    return pws.Scenario(
        pws.Network([0, 3, 2], regions=["home", "far", "near"], dispatch_lag_days=1, **offers),
        pws.Items(0.01, 0.25, 14, 7, transfer_pack=pack, lost_sale_cost=lost),
        pws.Demand(np.full((1, 120), 10.0), shares, 1, 1, start_date="2027-01-04"),
    )


LEVEL = pws.plan(shop()).order_up_to[0]
STRANDED = pws.Stock([[0, 0, 600, 0]], owed=[[0, 140, 0, 0]])


def exceptions(decisions):
    return set(zip(decisions.exceptions.kind, decisions.exceptions.warehouse_name, strict=True))


def test_stock_that_cannot_move_hides_neither_a_purchase_nor_a_run_out():
    decisions = pws.today(shop(), STRANDED, 0)
    assert decisions.purchases.quantity.tolist() == [LEVEL + 140]
    assert decisions.purchases.position.tolist() == decisions.position.tolist() == [-140]
    assert "leaves out 600 that a region will not sell" in decisions.purchases.reason[0]
    assert exceptions(decisions) == {("run_out", "primary"), ("stranded", "far")}
    assert decisions.returns is decisions.cross_shipments is None


def test_the_papers_method_keeps_the_papers_position():
    decisions = pws.today(shop(), STRANDED, 0, method="myopic")
    assert (len(decisions.purchases), decisions.position[0]) == (0, 460)


@pytest.mark.parametrize("grace", [0, 5])
def test_nothing_is_bought_while_the_only_region_that_sells_is_overstocked(grace):
    scenario = shop((0, 1, 0), grace_days=grace)
    scenario = replace(scenario, demand=replace(scenario.demand, short_share=0.2))
    result = pws.simulate(scenario, stock=pws.Stock([[0, 0, 5000, 0]]), runs=1)
    assert not result.trace(0).purchased.any()


def test_a_purchase_beside_an_overstocked_region_is_what_the_others_would_buy_alone():
    scenario = shop((0.6, 0.4, 0))
    alone = replace(shop(), demand=replace(shop().demand, mean=np.full((1, 120), 6.0)))
    bought = pws.today(scenario, pws.Stock([[0, 0, 900, 0]]), 0).purchases.quantity
    assert bought == pytest.approx(pws.plan(alone).order_up_to[0], abs=4)


def test_each_warehouse_has_its_own_shortage():
    stock = pws.Stock([[0, 0, 600, 0]], owed=[[0, 30, 0, 20]])
    found = pws.to_frame(pws.today(shop((0.5, 0.1, 0.4)), stock, 0).exceptions)
    short = dict(found.filter(kind="run_out").select("warehouse", "units").rows())
    assert short == pytest.approx({"primary": 30 + 14 * 5, "near": 20 + 13 * 4}, abs=1)


def test_a_full_primary_does_not_hide_that_a_far_region_is_out():
    stock = pws.Stock([[400, 0, 0, 0]], owed=[[0, 0, 140, 0]])
    assert exceptions(pws.today(shop((0.5, 0.5, 0)), stock, 0)) == {("run_out", "far")}


@pytest.mark.parametrize(
    ("on_hand", "offers"),
    [
        ([LEVEL + 50, 0, 600, 0], {}),  # Nobody lacks it.
        ([150, 0, 3, 0], {}),  # Three units are not worth a lorry.
        ([150, 0, 600, 0], {"return_cost": 50}),  # A return is offered, and does not pay.
    ],
)
def test_stranded_stock_is_no_exception_where_nobody_would_move_it(on_hand, offers):
    decisions = pws.today(shop(**offers), pws.Stock([on_hand]), 0)
    assert "stranded" not in decisions.exceptions.kind
    assert not decisions.returns


@pytest.mark.parametrize("pack", [1, 24])
def test_a_return_replaces_the_purchase(pack):
    decisions = pws.today(shop(pack=pack, return_days=4, return_cost=0.5), STRANDED, 0)
    returns, need = decisions.returns, pws.today(shop(pack=pack), STRANDED, 0).purchases.quantity[0]
    # A few more may go back against the shortage to expect, than the level calls for.
    assert need <= returns.quantity[0] < need + max(pack, 5)
    assert returns.quantity[0] % pack == 0
    assert (returns.region.tolist(), returns.arrival_day.tolist()) == ([1], [4])
    assert len(decisions.purchases) == 0
    assert exceptions(decisions) == {("run_out", "primary")}


def test_a_return_on_its_way_is_not_advised_again():
    scenario, units = shop(return_cost=0.5), LEVEL + 140
    stock = pws.Stock([[0, 0, 600 - units, 0]], 0, STRANDED.owed, dated_inbound=[(0, 0, units, 3)])
    for day in (0, 1):
        decisions = pws.today(scenario, stock, day)
        assert (len(decisions.returns), len(decisions.purchases)) == (0, 0)


def test_a_dear_return_covers_only_the_shortage_that_is_worth_it():
    """Far sells its stock in time, so a return saves little but lateness: 0.25 a unit and day."""
    stock = pws.Stock([[0, 0, 200, 0]], owed=[[0, 20, 0, 0]])
    sent = [
        pws.today(shop((0.5, 0.5, 0), return_cost=cost), stock, 0).returns.quantity.sum()
        for cost in (0.1, 1.5, 2.4, 9)
    ]
    assert 120 > sent[0] > sent[1] > sent[2] > sent[3] == 0


def test_a_return_that_comes_after_the_covered_days_holds_back_no_purchase():
    decisions = pws.today(shop(return_days=30, return_cost=0.5), STRANDED, 0)
    assert decisions.purchases.quantity.tolist() == [LEVEL + 140]


def test_what_a_customer_has_booked_stays_in_its_region():
    stock = pws.Stock([[0, 0, 600, 0]], 0, STRANDED.owed, dated_owed=[(0, 2, 500, 12)])
    decisions = pws.today(shop(return_cost=0.5), stock, 0)
    assert decisions.returns.quantity.sum() <= 100


@pytest.mark.parametrize("owed", [[0, 140, 0, 0], [140, 0, 0, 0]])
def test_late_orders_are_cross_shipped_wherever_the_table_lists_them(owed):
    decisions = pws.today(shop(cross_ship_cost=2), pws.Stock([[0, 0, 600, 0]], owed=[owed]), 0)
    (row,) = pws.to_frame(decisions.cross_shipments).rows(named=True)
    assert (row["from_region"], row["region"], row["quantity"]) == ("far", "home", 140)


@pytest.mark.parametrize(
    ("on_hand", "price", "lost", "givers"),
    [
        ([0, 0, 70, 70], 0.1, None, {"near": 2}),  # Near sells less, and is restocked sooner.
        ([0, 0, 70, 2], 0.1, None, {"far": 2}),
        ([0, 0, 2, 2], 1, None, {}),  # Both would miss them for nearly as long.
        ([0, 0, 70, 70], 9, None, {}),  # Two weeks' wait costs 3.50.
        ([0, 0, 70, 70], 9, 20, {"near": 2}),
        ([9, 0, 70, 70], 0.1, None, {}),  # The primary serves them.
    ],
)
def test_the_giver_is_the_region_whose_unit_is_worth_least(on_hand, price, lost, givers):
    scenario = shop((0.3, 0.4, 0.3), lost=lost, cross_ship_cost=price)
    moves = pws.today(scenario, pws.Stock([on_hand], owed=[[0, 2, 0, 0]]), 0).cross_shipments
    assert dict(pws.to_frame(moves).select("from_region", "quantity").rows()) == givers


@pytest.mark.parametrize(("express", "crossing"), [(0.2, 0.4), (0.4, 0.2)])
def test_the_cheaper_of_express_and_cross_shipping_is_used(express, crossing):
    scenario = shop((0.3, 0.4, 0.3), express_cost=express, cross_ship_cost=crossing)
    decisions = pws.today(scenario, pws.Stock([[200, 0, 0, 16]], owed=[[0, 0, 2, 0]]), 0)
    sent = decisions.express.quantity.sum(), decisions.cross_shipments.quantity.sum()
    assert sent == ((2, 0) if express < crossing else (0, 2))


@settings(max_examples=8)
@given(seeds, st.sampled_from([0, 0.4]), st.booleans())
def test_today_makes_the_simulators_moves(seed, premium, evening):
    """Cross-shipping follows the day's orders, so only an evening's run can list all of it."""
    transit = np.array([1, 2, 3])
    offers = {"cross_ship_cost": 12} if evening else {"dispatch_lag_days": 1}
    scenario = pws.Scenario(
        pws.Network(transit, premium, return_cost=3, **offers),
        pws.Items(1, 25, 6, 4),
        pws.Demand(np.full((1, 60), 6.0), [0.5, 0.3, 0.2], 1, 2),
    )
    plan, net = pws.plan(scenario), np.array([5, 0, 10, 90])
    demand = np.random.default_rng(seed).poisson([[3, 0], [2, 0], [1, 0]], (60, 3, 2))
    trace, lots = replayed(plan, demand, pws.Stock([net])).trace(0), []
    for day in range(30):
        orders = demand[day, :, 0] * evening
        owed = [(0, 1 + r, units, day) for r, units in enumerate(orders) if units]
        coming = [lot for lot in lots if lot[2] and lot[3] >= day]
        stock = pws.Stock([net], dated_inbound=coming, dated_owed=owed)
        moves = pws.today(plan, stock, day, placed_today=[orders.sum()] if evening else None)
        assert moves.purchases.quantity.sum() == trace.purchased[day]
        tables = moves.transfers, moves.returns, moves.cross_shipments
        traced = trace.sent, trace.returned, trace.cross_shipped
        for table, wanted in zip(tables, traced, strict=True):
            found = np.bincount(table.region, table.quantity, 3) if table else [0, 0, 0]
            assert list(found) == list(wanted[day])
        lots.append((0, 0, trace.purchased[day], day + 6))
        for r, lands in enumerate(day + transit):
            lots += [(0, 1 + r, trace.sent[day, r], lands), (0, 0, trace.returned[day, r], lands)]
        net = trace.net_stock[day]
    assert trace.returned.any()


@settings(max_examples=12)
@given(seeds, st.sampled_from([0.5, 5, 50]), st.sampled_from([0, 0.4]))
def test_no_unit_goes_back_and_forth(seed, rate, premium):
    """A region that has returned stock gets none until it has sold some, or another has run out."""
    network = pws.Network([1, 2, 3, 1, 0], premium, return_cost=3, dispatch_lag_days=1)
    plan = pws.plan(steady(rate, 7, 150, network=network))
    opening = pws.Stock([[0, 0, 0, 3 * plan.order_up_to[0], 0, 0]])
    trace = pws.simulate(plan, stock=opening, runs=1, seed=seed).trace(0)
    assert trace.returned[:, 2].any()
    for day, region in np.argwhere(trace.returned):
        if len(later := day + np.flatnonzero(trace.sent[day:, region])):
            sold = trace.demand[day : later[0] + 1, region].any()
            assert sold or (trace.net_stock[day - 1 : day + 4] < 0).any()


@pytest.mark.parametrize("rate", [0.5, 5, 50])
def test_returns_do_not_cost_more_from_well_placed_stock(rate):
    plain = steady(rate, 7, 1500)
    offered = replace(plain, network=replace(plain.network, return_cost=4))
    costs = [pws.simulate(s, runs=8, bound=False).cost_per_day[0] for s in (plain, offered)]
    assert costs[1] <= 1.003 * costs[0]


def test_cross_shipping_lowers_the_targets_and_the_cost():
    plain = steady(20.0, 7, 400, short_share=1)
    pooled = replace(plain, network=replace(plain.network, cross_ship_cost=2))
    plans = pws.plan(plain), pws.plan(pooled)
    targets = [pws.regional_targets(plan, 0, 30).sum() for plan in plans]
    costs = [pws.simulate(plan, bound=False).cost_per_day[0] for plan in plans]
    assert targets[1] < targets[0]
    assert costs[1] < 0.95 * costs[0]


def test_the_express_instance_of_kaynov_and_others_costs_what_its_best_fixed_levels_do():
    scenario = pws.Scenario(
        pws.Network([1, 1, 1], 1, dispatch_lag_days=1, express_cost=1.8),
        pws.Items(0.5, None, 2, 1, lost_sale_cost=9),
        pws.Demand(np.full((2, 1000), 9.0), [1 / 3] * 3, 1, 1),
    )
    plan = pws.plan(scenario, threads=2)
    assert pws.regional_targets(plan, 0, 50).tolist() == [6, 6, 6]
    assert pws.simulate(plan, runs=20).cost_per_day.mean() < 11.24 * 1.005
    alone = pws.plan(scenario.select([1]), threads=1)
    assert alone.order_up_to.tolist() == plan.order_up_to[plan.item == 1].tolist()


def test_the_moves_are_written_stored_and_can_be_dropped(tmp_path):
    scenario = shop(return_cost=[None, 0.5, None], cross_ship_cost=[2, None, None])
    pws.write_scenario(scenario, tmp_path / "shop")
    (tmp_path / "stock.csv").write_text("item,warehouse,on_hand,owed\n0,home,0,140\n0,far,600,0\n")
    options = ["--stock", tmp_path / "stock.csv", "--date", "2027-01-04", "--out", tmp_path / "out"]
    assert "140 units of 1 item" in run_pws("today", tmp_path / "shop", *options).out
    decisions = pickle.loads(pickle.dumps(pws.today(scenario, STRANDED, 0)))
    for name in ("returns", "cross_shipments"):
        written = pl.read_csv(tmp_path / f"out/{name}.csv")["quantity"].to_list()
        assert written == getattr(decisions, name).quantity.tolist() != []
        assert len(getattr(decisions.without_items(np.array([True])), name)) == 0


def test_purchases_refill_regions_whose_orders_go_express():
    """Sales that go express are not lost, so they must be bought again."""
    scenario = pws.Scenario(
        pws.Network([1, 2], express_cost=8),
        pws.Items(1, None, lead_days=14, cycle_days=1, lost_sale_cost=50),
        pws.Demand(np.full((1, 365), 23.5), [0.6, 0.4], short_share=1, vmr=1),
    )
    plan = pws.plan(scenario)
    lower = replace(plan, order_up_to=plan.order_up_to - 8)
    costs = [pws.simulate(each, runs=10, bound=False).cost_per_day[0] for each in (plan, lower)]
    assert costs[0] < 35  # The best fixed levels cost 33.
    assert costs[1] < 1.25 * costs[0]
