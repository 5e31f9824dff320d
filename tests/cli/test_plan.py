"""pws plan and pws demo, as a user meets them."""

import io
import re
import shlex
import subprocess
import sys

import polars as pl
import pytest

import pws
from cli_support import run_pws
from pws.cli.console import progress_bar
from tables_support import CASES, FORECAST, ITEMS, write_tables


def test_levels_and_the_summary_agree_with_the_library(tmp_path, monkeypatch):
    monkeypatch.setattr("pws.ingest.scenario.BATCH_CELLS", 1)
    outcome = run_pws("plan", CASES / "seasonal", "--out", tmp_path, "--format", "parquet")
    levels = pl.read_parquet(tmp_path / "levels.parquet")
    plan = pws.plan(pws.read_scenario(CASES / "seasonal"))
    assert levels.equals(pws.to_frame(plan))
    assert levels.columns == [
        *("item", "order_date", "arrival_date", "order_up_to"),
        *("expected_demand", "safety_stock", "expected_cost"),
    ]
    days = pl.read_parquet(tmp_path / "targets.parquet")["date"]
    assert (days.max() - days.min()).days == 27

    yearly = sum(
        365 * plan.expected_cost[plan.item == i].sum() / plan.cycle_days[plan.item == i].sum()
        for i in range(6)
    )
    summary = " ".join(outcome.out.split())
    assert f"Planned 6 items over {len(plan)} order cycles" in summary
    assert f"Cost {yearly:,.0f} a year" in summary
    assert "holding_rate 0.2, backorder_ratio 25" in summary


def test_missing_rows_are_counted_and_quiet_keeps_warnings(tmp_path):
    folder = write_tables(tmp_path / "in", forecast=FORECAST.replace("café,2027-01-25,28\n", ""))
    assert "1 missing row" in run_pws("plan", folder, "--out", tmp_path / "out").out
    outcome = run_pws("plan", folder, "--out", tmp_path / "out", "--quiet", "--threads", 1)
    assert (outcome.status, outcome.out) == (0, "")
    assert re.fullmatch(r"warning: .* stop early \('café'\).*\n", outcome.err)


def test_a_short_forecast_in_a_late_batch_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("pws.ingest.scenario.BATCH_CELLS", 1)
    folder = write_tables(tmp_path / "in", items=ITEMS.replace("4.5,0", "4.5,60"))
    outcome = run_pws("plan", folder, "--out", tmp_path / "out")
    assert (outcome.status, outcome.out) == (2, "")
    assert "items.csv, row 3, column lead_days: Item 'café' needs 69 days" in outcome.err
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.parametrize(
    "option",
    [
        *("--method=best", "--target-cap=98", "--target-days=soon", "--format=pdf", "--threads=0"),
        *("--column=item", "--date-order=ydm", "--encoding=hex", "--period=year", "--unknown"),
    ],
)
def test_bad_options(option, tmp_path):
    outcome = run_pws("plan", CASES / "fading", "--out", tmp_path / "out", option)
    assert outcome.status == 2
    assert option.split("=")[0][2:] in outcome.err.replace("_", "-")
    assert not list(tmp_path.iterdir())


def test_bad_paths(tmp_path):
    (tmp_path / "file").touch()
    assert "does not exist" in run_pws("plan", tmp_path / "absent").err
    assert "is a single table" in run_pws("plan", CASES / "fading/items.csv").err
    assert run_pws("plan", CASES / "fading", "--out", tmp_path / "file/out").status == 2


def test_names_cannot_drive_the_terminal(tmp_path):
    folder = write_tables(
        tmp_path / "\x1b[2J", forecast=FORECAST + "\x1b[31m[bold]x,2027-01-04,1\n"
    )
    error = run_pws("plan", folder, "--out", tmp_path / "out").err
    assert "\x1b" not in error
    assert r"'\x1b[31m[bold]x'" in error


def test_progress_is_drawn_on_a_terminal(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("Planning", quiet=False) as progress:
        progress(1, 4)
    assert "25%" in terminal.getvalue()


def test_the_demo_s_tables_give_the_demo_s_plan(tmp_path):
    assert "Try next" in run_pws("demo", "--out", tmp_path / "demo").out
    assert run_pws("plan", tmp_path / "demo", "--out", tmp_path / "again", "--report").status == 0
    for folder in ("demo", "again"):
        assert "kettle-red" in (tmp_path / folder / "report.html").read_text(encoding="utf-8")
    for name in ("levels.csv", "targets.csv"):
        assert (tmp_path / "again" / name).read_text() == (tmp_path / "demo" / name).read_text()


def test_what_the_demo_suggests_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = run_pws("demo", "--out", "my demo").out.split("Try next")[1].splitlines()[1:]
    assert len(lines) == 6
    for line in lines:
        outcome = run_pws(*shlex.split(line)[1:])
        assert (outcome.status, outcome.err) == (0, "")


def test_help_loads_no_table_library():
    script = (
        "import sys, pws.cli; pws.cli.main(['plan', '--help']); assert 'polars' not in sys.modules"
    )
    assert b"--target-days" in subprocess.check_output([sys.executable, "-c", script])
    assert run_pws("--version").out.startswith("pws ")


def test_the_demo_does_not_replace_someone_s_tables(tmp_path):
    outcome = run_pws("demo", "--out", write_tables(tmp_path))
    assert (outcome.status, (tmp_path / "items.csv").read_bytes()) == (2, ITEMS.encode())
    assert "may be your own work" in outcome.err
