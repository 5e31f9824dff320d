"""--report adds report.html, and changes no other output."""

from pathlib import Path

import pytest

from cli_support import run_pws
from report_support import read_report

PLAN = {"Stock to hold", "Stock value", "Yearly cost", "Short fill rate", "Long fill rate"}
TERMS = "--lead-days", 14, "--cycle-days", 7, "--refit-days", 365


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert run_pws("demo", "--weeks", 0, "--out", folder).status == 0
    return folder


def test_the_demo_writes_a_report(demo):
    report = read_report(demo / "report.html")
    assert set(report.answers) >= PLAN
    assert len(report.details) == 40


@pytest.mark.parametrize(
    ("arguments", "answers"),
    [
        (["plan", "."], PLAN),
        (["simulate", ".", "--runs", 1], PLAN | {"Above the bound"}),
        (["today", ".", "--stock", "stock.csv", "--date", "2027-02-01"], PLAN | {"To buy"}),
        (["backtest", "orders.csv", "--network", "network.csv", *TERMS], {"Yearly cost"}),
    ],
    ids=["plan", "simulate", "today", "backtest"],
)
def test_a_report_is_written_beside_the_same_tables(
    arguments, answers, demo, tmp_path, monkeypatch
):
    monkeypatch.chdir(demo)
    written = []
    for name, option in (("without", []), ("with", ["--report"])):
        assert run_pws(*arguments, *option, "--out", tmp_path / name).status == 0
        files = filter(Path.is_file, (tmp_path / name).rglob("*"))
        written.append({file.name: file.read_bytes() for file in files})
    assert answers <= set(read_report(tmp_path / "with/report.html").answers)
    del written[1]["report.html"]
    assert written[0] == written[1]
