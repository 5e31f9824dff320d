import polars as pl
import pytest

from cli_support import run_pws
from tables_support import CASES


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("short-share", 12, "27.7%"),
        ("independent", 4, "4.26"),
        ("grace", 8, "Daily swing"),
        ("service", 10, "today"),
    ],
)
def test_a_study_writes_a_table_and_a_chart(name, rows, words, tmp_path):
    outcome = run_pws("study", name, "--items", 3, "--runs", 1, "--out", tmp_path)
    assert (outcome.status, outcome.err) == (0, "")
    assert words in outcome.out
    assert "3 items of the built-in catalogue" in outcome.out
    assert sorted(file.name for file in tmp_path.iterdir()) == [f"{name}.csv", f"{name}.html"]
    assert len(pl.read_csv(tmp_path / f"{name}.csv")) == rows


def test_a_study_runs_on_a_users_tables(tmp_path):
    options = "--days", 2, "--runs", 2, "--method", "lookahead", "--out", tmp_path
    outcome = run_pws("study", "grace", CASES / "seasonal", *options)
    assert "6 items; lookahead levels, myopic allocation; 2 runs" in outcome.out
    assert pl.read_csv(tmp_path / "grace.csv")["extra_days"].to_list() == [0, 1, 2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["shortshare"], "'short-share'"),
        (["service", "--days", 3], "--days goes only with the study grace"),
        (["grace", "--order-cost", 3], "--order-cost"),
        (["grace", "--items", 0], "items is 0"),
        (["grace", "nowhere"], "nowhere"),
    ],
)
def test_bad_arguments_write_nothing(arguments, words, tmp_path):
    outcome = run_pws("study", *arguments, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert words in outcome.err
    assert not list(tmp_path.iterdir())
