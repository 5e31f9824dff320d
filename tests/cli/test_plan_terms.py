"""Fill rates and limits on stock, through pws plan."""

import polars as pl
import pytest

import pws
from cli_support import run_pws
from tables_support import CASES, ITEMS, write_tables


@pytest.fixture(autouse=True)
def one_item_a_batch(monkeypatch):
    monkeypatch.setattr("pws.ingest.scenario.BATCH_CELLS", 1)


def test_a_budget_holds_for_all_items_together(tmp_path):
    scenario = pws.read_scenario(CASES / "seasonal")
    budget = round(0.9 * pws.plan(scenario, budget=1e12).limit.unlimited_peak[0])
    options = ["--budget", f"east={budget}", "--format", "parquet", "--out", tmp_path]
    outcome = run_pws("plan", CASES / "seasonal", *options)
    plan = pws.plan(scenario, budget=budget)
    assert pl.read_parquet(tmp_path / "levels.parquet").equals(pws.to_frame(plan))
    assert pl.read_parquet(tmp_path / "limit.parquet").equals(pws.to_frame(plan.limit))
    assert f"would save {plan.limit.worth[0]:.3g} over" in " ".join(outcome.out.split())


def test_a_limit_that_does_not_bind(tmp_path):
    assert (
        "does not bind" in run_pws("plan", CASES / "fading", "--budget=1e9", "--out", tmp_path).out
    )


@pytest.mark.parametrize("values", [["1,000"], ["5", "6"], ["east=5", "6"], ["east=5", "east=6"]])
def test_a_limit_is_one_number_or_one_for_each_primary(values, tmp_path):
    options = [f"--space={value}" for value in values]
    outcome = run_pws("plan", CASES / "fading", *options, "--out", tmp_path)
    assert (outcome.status, "PRIMARY=NUMBER" in outcome.err) == (2, True)


def test_a_fill_rate_reports_the_cost_that_it_implies(tmp_path):
    lines = zip(ITEMS.splitlines(), ["fill_rate", "", "95%"], strict=True)
    write_tables(tmp_path, items="".join(f"{line},{rate}\n" for line, rate in lines))
    outcome = run_pws("plan", tmp_path, "--out", tmp_path / "out")
    assert "1 item planned to a fill rate" in outcome.out
    service = pl.read_csv(tmp_path / "out/service.csv")
    assert service["item", "fill_rate"].rows() == [("café", 0.95)]


@pytest.mark.parametrize("command", ["simulate", "today"])
def test_other_commands_report_the_terms_as_plan_does(command, tmp_path):
    lines = zip(ITEMS.splitlines(), ["fill_rate,case_pack", ",6", "95%,"], strict=True)
    items = "".join(f"{line},{terms}\n" for line, terms in lines)
    write_tables(tmp_path, items=items, stock="item,warehouse,on_hand\n007,hub,0\ncafé,hub,0\n")
    run_pws("plan", tmp_path, "--budget=1e9", "--out", tmp_path / "plan")
    day = ["--stock", tmp_path / "stock.csv", "--date=2027-01-04"] if command == "today" else []
    outcome = run_pws(command, tmp_path, *day, "--budget=1e9", "--out", tmp_path / "out")
    assert "1 item planned to a fill rate" in outcome.out
    assert "does not bind" in outcome.out
    for name in ("service.csv", "limit.csv"):
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "plan" / name).read_bytes()


def test_an_earlier_plans_limit_is_not_passed_off_as_this_ones(tmp_path):
    command = ("plan", CASES / "fading", "--out", tmp_path)
    for _ in range(2):
        assert "was there before" not in run_pws(*command, "--budget=1e9").err
    assert "limit.csv was there before" in " ".join(run_pws(*command).err.split())
    assert (tmp_path / "limit.csv").exists()
