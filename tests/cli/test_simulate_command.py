import polars as pl
import pytest

import pws
from cli_support import run_pws
from tables_support import CASE_NAMES, CASES, write_tables

COLUMNS = (
    "item,cost_per_day,cost_error,bound_per_day,fill_rate,short_fill_rate,long_fill_rate,"
    "stockout_share,imbalance_share,lost_per_day,express_per_day"
)


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
@pytest.mark.parametrize("case", CASE_NAMES)
def test_the_table_is_the_python_result(case, tmp_path):
    options = ["--method", "myopic", "--allocation", "myopic", "--runs", 30, "--seed", 5]
    ran = run_pws("simulate", CASES / case, "--out", tmp_path, *options)
    assert ran.status == 0
    table = pl.read_csv(tmp_path / "simulation.csv")
    assert ",".join(table.columns) == COLUMNS
    scenario = pws.read_scenario(CASES / case)
    result = pws.simulate(scenario, method="myopic", allocation="myopic", runs=30, seed=5)
    for name in table.columns[1:]:
        assert table[name].to_numpy() == pytest.approx(getattr(result, name)), name
    assert f"at most {max(result.total.gap, 0):.1%}" in ran.out


def test_an_opening_stock_shows_in_the_trace(tmp_path):
    folder = write_tables(
        tmp_path / "in", stock="item,warehouse,on_hand\n007,west,500\ncafé,hub,1\n"
    )
    ran = run_pws(
        "simulate", folder, "--out", tmp_path, "--stock", folder / "stock.csv", "--trace", "007"
    )
    assert ran.status == 0
    west = pl.read_csv(tmp_path / "trace.csv").filter(warehouse="west").row(0, named=True)
    assert (west["date"], west["on_hand"] + west["due"]) == ("2027-01-04", 500)
    warehouses = pl.read_csv(tmp_path / "warehouses.csv")
    assert warehouses["warehouse"].to_list() == ["hub", "west", "east"] * 2
    assert warehouses["long_fill_rate"].is_null().to_list() == [True, False, False] * 2
    assert pl.read_csv(tmp_path / "costs.csv")["covered_days"].to_list() == [21, 21]


@pytest.mark.parametrize(
    "options",
    [("--runs", 0), ("--seed", -1), ("--allocation", "x"), ("--trace", "x"), ("--stock", "x.csv")],
)
def test_bad_options_write_nothing(options, tmp_path):
    ran = run_pws("simulate", write_tables(tmp_path / "in"), "--out", tmp_path / "out", *options)
    assert (ran.status, ran.out) == (2, "")
    assert str(options[1]) in ran.err
    assert not (tmp_path / "out").exists()
