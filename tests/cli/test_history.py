"""pws fit and pws backtest, from files to files."""

import numpy as np
import polars as pl
import pytest

import pws
from cli_support import run_pws
from history_support import NETWORK, date, draw_orders, steady
from pws.examples.orders import example_orders

TERMS = ("--lead-days", 14, "--cycle-days", 7)


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    orders, network = example_orders(12, 150)
    orders.write_csv("orders.csv")
    network.write_csv("network.csv")
    return ("orders.csv", "--network", "network.csv", *TERMS)


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_a_fitted_folder_plans_as_the_fit_does(example, format):
    outcome = run_pws("fit", *example, "--out", "fitted", "--format", format)
    assert (outcome.status, outcome.err) == (0, "")
    assert "cancellations, netted against their orders" in outcome.out
    planned = run_pws("plan", "fitted", "--out", "plan")
    assert (planned.status, planned.err) == (0, "")
    direct = pws.plan(pws.fit("orders.csv", "network.csv", lead_days=14, cycle_days=7).scenario)
    assert np.array_equal(pl.read_csv("plan/levels.csv")["order_up_to"], direct.order_up_to)


def test_a_shops_own_export_needs_only_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    orders = draw_orders(steady(3, 120))
    orders.write_csv("clean.csv")
    orders.select(
        Code="item",
        Placed=pl.col("date").dt.strftime("%d.%m.%Y 09:30"),
        Land=pl.col("region").replace({"near": "België", "far": "Österreich"}),
        Quantity="quantity",
        Service=pl.col("class").replace({"short": "Air", "long": "Road"}),
        Price=pl.lit("10,00 €"),
    ).write_csv("export.csv", separator=";")
    pl.DataFrame({"Land": ["België", "Österreich"], "Region": ["near", "far"]}).write_csv("r.csv")
    NETWORK.write_csv("network.csv")
    names = ("item=Code", "date=Placed", "region=Land", "class=Service", "unit_cost=Price")
    options = [word for name in names for word in ("--column", name)]
    options += ["--regions", "r.csv", "--short-mode", "Air", "--out", "b"]
    for command, table in (("fit", "forecast"), ("backtest", "backtest")):
        shared = ("--network", "network.csv", *TERMS, "--quiet")
        assert run_pws(command, "clean.csv", *shared, "--out", "a").status == 0
        outcome = run_pws(command, "export.csv", *shared, *options)
        assert (outcome.status, outcome.out, outcome.err) == (0, "", "")
        assert pl.read_csv(f"a/{table}.csv").equals(pl.read_csv(f"b/{table}.csv"))


def test_several_primaries_and_terms_reach_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draw_orders(steady(3, 100)).write_csv("orders.csv")
    pl.concat([NETWORK, NETWORK.tail(2).with_columns(primary=pl.lit("annex"))]).write_csv("n.csv")
    items = {"item": ["i000", "i001", "i002"], "primary": ["annex", "home", "home"]}
    pl.DataFrame({**items, "case_pack": [6, None, 12], "first_order": date(102)}).write_csv("i.csv")
    assert (
        run_pws("fit", "orders.csv", "--network", "n.csv", "--items", "i.csv", *TERMS).status == 0
    )
    scenario = pws.read_scenario("pws-out")
    assert scenario.items.case_pack.tolist() == [6, 1, 12]
    assert scenario.items.first_order_day.tolist() == [2, 2, 2]
    assert [scenario.network.primaries[p] for p in scenario.items.primary] == items["primary"]


def test_the_backtest_writes_a_row_for_each_policy(example):
    outcome = run_pws("backtest", *example, "--split", "2026-11-02")
    table = pl.read_csv("pws-out/backtest.csv")
    assert table["policy"].to_list() == ["pws", "textbook", "days-of-cover"]
    assert all(f"{cost:,.2f}" in outcome.out for cost in table["cost_per_day"])


@pytest.mark.parametrize("command", ["fit", "backtest"])
def test_a_refusal_writes_nothing(example, command, tmp_path):
    outcome = run_pws(command, *example[:3])
    assert outcome.status == 2
    assert "--lead-days" in outcome.err
    assert not (tmp_path / "pws-out").exists()


def test_the_fit_never_replaces_its_input(example, tmp_path):
    before = (tmp_path / "network.csv").read_bytes()
    outcome = run_pws("fit", *example, "--out", ".")
    assert outcome.status == 2
    assert "another --out" in outcome.err
    assert (tmp_path / "network.csv").read_bytes() == before


def test_a_calendar_left_in_the_fitted_folder_is_named(example, tmp_path):
    (tmp_path / "fitted").mkdir()
    (tmp_path / "fitted/calendar.csv").write_text("item,date\n")
    outcome = run_pws("fit", *example, "--out", "fitted")
    assert "calendar.csv was there before" in " ".join(outcome.err.split())


def test_a_backtest_reports_on_its_limit(example):
    outcome = run_pws("backtest", *example, "--budget=1e9", "--refit-days", 28)
    assert "In the last plan, 1,000,000,000 at" in " ".join(outcome.out.split())
