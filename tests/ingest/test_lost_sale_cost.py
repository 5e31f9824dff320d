"""The cost of a lost sale, from the tables and options through the fit and the backtest."""

import datetime
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import pws
from cli_support import run_pws

TERMS = {"lead_days": 7, "cycle_days": 7}


def orders():
    """Three items that sell at 10, 30 and 4 on each of 60 days."""
    days = [datetime.date(2027, 1, 1) + datetime.timedelta(n) for n in range(60)]
    rows = [(day, *line) for day in days for line in (("a", 2, 10), ("b", 3, 30), ("c", 1, 4))]
    return pl.DataFrame(rows, ["date", "item", "quantity", "unit_price"], orient="row")


def lost_sale_costs(given, **items):
    table = {"item": ["a", "b", "c"], "unit_cost": [5, 15, 3], **items}
    return pws.fit(orders(), items=table, lost_sale_cost=given, **TERMS).scenario.items


@pytest.mark.parametrize(
    ("given", "wanted"),
    [(2.5, [2.5] * 3), ("2.5", [2.5] * 3), ("40%", [2, 6, 1.2]), (" Margin", [5, 15, 1])],
)
def test_it_is_money_a_part_of_the_cost_or_the_margin(given, wanted):
    items = lost_sale_costs(given)
    assert items.lost_sale_cost == pytest.approx(wanted)
    assert np.isnan(items.backorder_cost).all()


def test_an_item_that_states_its_service_keeps_it():
    items = lost_sale_costs(
        "margin", lost_sale_cost=[7, None, None], backorder_ratio=[None, 9, None]
    )
    np.testing.assert_array_equal(items.lost_sale_cost, [7, np.nan, 1])
    np.testing.assert_allclose(items.backorder_cost / items.holding_cost, [np.nan, 9, np.nan])


def test_an_item_with_no_margin_takes_the_usual_one_with_a_warning():
    with pytest.warns(pws.InputWarning, match="No margin is known for 'c'.*100%"):
        assert lost_sale_costs("margin", unit_cost=[5, 15, 6]).lost_sale_cost[2] == 6
    with pytest.raises(pws.InputError, match="no item has both"):
        lost_sale_costs("margin", unit_cost=[10, 30, 4])


@pytest.mark.parametrize("given", [-1, "-1", "lots", "4,5", np.inf, np.nan, [1, 2]])
def test_anything_else_is_refused(given):
    with pytest.raises(pws.InputError, match="lost_sale_cost"):
        lost_sale_costs(given)


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx"])
def test_both_columns_survive_the_tables(form, tmp_path):
    plain = pws.example_catalogue(items=3, days=100)
    late = np.where([True, False, True], plain.items.backorder_cost, np.nan)
    scenario = replace(
        plain,
        network=replace(plain.network, express_cost=[4, None, 0, 2.5, None]),
        items=replace(plain.items, backorder_cost=late, lost_sale_cost=[3, 8, None]),
    )
    pws.write_scenario(scenario, tmp_path, form)
    read = pws.read_scenario(tmp_path)
    np.testing.assert_array_equal(read.network.express_cost, scenario.network.express_cost)
    np.testing.assert_array_equal(read.items.lost_sale_cost, [3, 8, np.nan])
    np.testing.assert_allclose(read.items.backorder_cost, late)


def test_a_slow_item_keeps_its_short_orders_if_they_would_be_lost():
    """Kept at the primary alone, it would lose every one."""
    lines, network = pws.example_orders(items=5, days=200)
    lines = pl.concat(
        [
            lines,
            lines.head(1).with_columns(item=pl.lit("rare"), quantity=pl.col("quantity") * 0 + 1),
        ]
    )
    waits, loses = (pws.fit(lines, network, lost_sale_cost=c, **TERMS) for c in (None, "50%"))
    slow = (np.array(waits.segment) == "slow")[waits.planned]
    assert slow.any()
    assert not waits.scenario.demand.short_share[slow].any()
    assert loses.scenario.demand.short_share[slow].any()
    assert "primary" not in pws.to_frame(loses)["stocked_at"].to_list()


def test_every_policy_of_a_backtest_loses_sales_and_ships_express(tmp_path):
    lines, network = pws.example_orders(items=12, days=200)
    lines.write_csv(tmp_path / "orders.csv")
    network.with_columns(express_cost=pl.Series([2, 2, None, 2, None])).write_csv(
        tmp_path / "n.csv"
    )
    options = ["--lead-days", 7, "--cycle-days", 7, "--refit-days", 50, "--lost-sale-cost", "20%"]
    options += ["--network", tmp_path / "n.csv", "--out", tmp_path / "out", "--report"]
    ran = run_pws("backtest", tmp_path / "orders.csv", *options)
    assert "lost a day" in ran.out
    table = pl.read_csv(tmp_path / "out/backtest.csv")
    assert (table.select("lost_per_day", "express_per_day").to_numpy() > 0).all()
    assert (table["fill_rate"] < 1).all()
    assert table["backorder_per_day"].sum() == 0
    assert table["express_cost_per_day"].to_numpy() == pytest.approx(2 * table["express_per_day"])
    parts = table.select("holding_per_day", "lost_sale_cost_per_day", "express_cost_per_day")
    assert table["cost_per_day"].to_numpy() == pytest.approx(parts.to_numpy().sum(axis=1))
    assert "holding, lost sales and express" in (tmp_path / "out/report.html").read_text("utf-8")
