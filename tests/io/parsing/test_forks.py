"""A forked child works with tables, or says at once why it cannot."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import pws
from pws.io.parsing import forks
from tables_support import write_tables

PROGRAM = """
import os, signal, sys
import polars as pl
{parent}
if not os.fork():
    signal.alarm(60)
    import pws
    from pws.buckets import Job
    scenario = pws.example_catalogue(3, 120)
    stock = {{"item": ["0"], "warehouse": [scenario.network.primaries[0]], "on_hand": [1]}}
    items = {{"item": ["007"], "unit_cost": [1], "lead_days": [1], "cycle_days": [7]}}
    for call in (
        lambda: pws.read_scenario("."),
        lambda: pws.to_frame(pws.plan(scenario)),
        lambda: pws.write_scenario(scenario, "copy"),
        lambda: pws.read_stock(stock, scenario, missing="empty"),
        lambda: pws.fit("orders.csv", network="network.csv", items=items, short_share=0.2),
        lambda: Job("levels", "network.csv", ["2027-01-04", "2027-01-11"], 1),
    ):
        try:
            call()
            print("worked", flush=True)
        except RuntimeError as error:
            print("spawn" if "spawn" in str(error) else error, flush=True)
    os._exit(0)
sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="looks at the threads in /proc")
@pytest.mark.parametrize(
    ("parent", "outcome"),
    [
        ("import pws.io.reader", "worked"),
        ("import pws; pws.read_scenario('.')", "spawn"),
        ("pl.read_csv('forecast.csv').group_by('item').len().sort('item')", "spawn"),
    ],
)
def test_tables_after_a_fork(parent, outcome, tmp_path):
    lines = (f"2027-01-{day:02},007,west,3\n" for day in range(1, 29))
    (tmp_path / "orders.csv").write_text("date,item,region,quantity\n" + "".join(lines))
    command = [sys.executable, "-c", PROGRAM.format(parent=parent)]
    done = subprocess.run(command, cwd=write_tables(tmp_path), capture_output=True, text=True)
    assert done.stdout.split() == [outcome] * 6, done.stderr


def test_threads_that_all_read_their_first_table_at_once_are_not_taken_for_a_fork(monkeypatch):
    together, read = threading.Barrier(4), Path.read_bytes

    def read_together(path):
        if path == Path("/proc/self/stat"):
            together.wait(60)
        return read(path)

    monkeypatch.setattr(forks, "_checked_in", None)
    monkeypatch.setattr(Path, "read_bytes", read_together)
    plan = pws.plan(pws.example_catalogue(3, 120))
    with ThreadPoolExecutor(4) as pool:
        assert {len(frame) for frame in pool.map(pws.to_frame, [plan] * 4)} == {len(plan.item)}
