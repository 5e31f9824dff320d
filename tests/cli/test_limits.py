"""Past a limit, the command refuses within a cap on its memory and time, and writes nothing."""

import datetime
import gzip
import os
import signal
import subprocess
import sys
import time

import polars as pl
import pytest

import pws
from tables_support import FORECAST, ITEMS, NETWORK, write_tables

pytestmark = [
    pytest.mark.caps,
    pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's resource limits"),
]

MEMORY_BYTES, CPU_SECONDS = 2 << 30, 20
CAPPED = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, ({MEMORY_BYTES},) * 2)
resource.setrlimit(resource.RLIMIT_CPU, ({CPU_SECONDS},) * 2)
from pws.cli import main
sys.exit(main())
"""
# Each thread's stack counts against the cap, and these pools grow with the machine.
ENVIRONMENT = os.environ | {"POLARS_MAX_THREADS": "2", "OMP_NUM_THREADS": "2"}
LAST_WEEK = datetime.date(2027, 1, 4) + datetime.timedelta(weeks=523)


def capped(*arguments):
    command = [sys.executable, "-c", CAPPED, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=ENVIRONMENT)


def assert_refused(folder, message):
    out = folder.parent / "out"
    out.mkdir()
    (out / "levels.csv").write_text("earlier")
    run = capped("plan", folder, "--out", out)
    assert (run.returncode, run.stdout) == (2, ""), run.stderr
    assert message in run.stderr
    assert [(file.name, file.read_text()) for file in out.iterdir()] == [("levels.csv", "earlier")]
    assert sorted(folder.parent.iterdir()) == sorted([folder, out])


def with_ratio(ratio):
    return ITEMS.replace("\n", f",{ratio}\n").replace(f"vmr,{ratio}", "vmr,backorder_ratio")


PAST = {
    "limit of 3,660": {"forecast": f"{FORECAST}007,{LAST_WEEK},1\n"},
    "limit of 256": {"network": NETWORK + "".join(f"hub,r{n},1,0\n" for n in range(255))},
    "lead_days: 731": {"items": ITEMS.replace(",3,7,", ",731,7,")},
    "cycle_days: 731": {"items": ITEMS.replace(",3,7,", ",3,731,")},
    "limit of 1,000,000": {"forecast": FORECAST.replace("1400", "7000007")},
    "limit of 10,000": {"items": ITEMS.replace("2.25", "10001")},
    "backorder_ratio: 0.009": {"items": with_ratio(0.009)},
    "backorder_ratio: 1000001": {"items": with_ratio(1000001)},
}


@pytest.mark.parametrize("message", PAST)
def test_just_past_a_limit(message, tmp_path):
    assert_refused(write_tables(tmp_path / "in", **PAST[message]), message)


def test_more_than_ten_million_items(tmp_path):
    folder = write_tables(tmp_path / "in", items=None)
    columns = dict.fromkeys(("unit_cost", "lead_days", "cycle_days", "short_share", "vmr"), 1)
    pl.select(item=pl.int_range(10_000_001), **columns).write_csv(folder / "items.csv")
    assert_refused(folder, "limit of 10,000,000")
    (folder / "items.csv").unlink()


@pytest.mark.parametrize("filling", [b"0", b"\n", b"007,2027-01-04,70\n"])
def test_a_file_that_expands_to_ten_gigabytes(filling, tmp_path):
    folder = write_tables(tmp_path / "in", forecast=None)
    member = gzip.compress(filling * (10**7 // len(filling)))
    (folder / "forecast.csv.gz").write_bytes(gzip.compress(FORECAST.encode()) + member * 1000)
    assert_refused(folder, "forecast.csv.gz")


AT = {
    "days": {"days": 3660},
    "regions": {"regions": 256},
    "lead and cycle": {"days": 1470, "lead_days": 730, "cycle_days": 730},
    "mean": {"mean": 1e6},
    "vmr": {"vmr": 1e4},
    "low ratio": {"ratio": 1e-2},
    "high ratio": {"ratio": 1e6},
}


def one_item(days=28, regions=3, lead_days=7, cycle_days=7, mean=20.0, vmr=2, ratio=25):
    return pws.Scenario(
        pws.Network([2] * regions),
        pws.Items(1, ratio, lead_days, cycle_days),
        pws.Demand([[mean] * days], [1 / regions] * regions, 0.2, vmr),
    )


@pytest.mark.parametrize("limit", AT)
def test_right_at_a_limit_an_item_is_simulated(limit, tmp_path):
    pws.write_scenario(one_item(**AT[limit]), tmp_path / "in")
    run = capped("simulate", tmp_path / "in", "--runs", "2", "--out", tmp_path / "out")
    assert run.returncode == 0, run.stderr
    assert pl.read_csv(tmp_path / "out" / "simulation.csv")["cost_per_day"].item() > 0


@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM", "SIGINT"])
def test_a_signal_during_writing_leaves_the_earlier_output(how, tmp_path):
    scenario, out = tmp_path / "in", tmp_path / "out"
    pws.write_scenario(pws.example_catalogue(1000, 200), scenario, "parquet")
    out.mkdir()
    (out / "levels.xlsx").write_text("earlier")
    # A workbook is slow to write, so the signal finds the command at it.
    options = ["--format", "xlsx", "--target-days", "all", "--out", out]
    command = [sys.executable, "-c", CAPPED, "plan", scenario, *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT) as run:
        while not any(file.is_file() for file in tmp_path.glob(".pws-partial-*/**/*")):
            assert run.poll() is None
            time.sleep(0.01)
        run.send_signal(getattr(signal, how))
        assert "Traceback" not in run.communicate()[1]
    assert run.returncode == (-9 if how == "SIGKILL" else 1)
    assert [(file.name, file.read_text()) for file in out.iterdir()] == [("levels.xlsx", "earlier")]
    assert how == "SIGKILL" or not list(tmp_path.glob(".pws-*"))
