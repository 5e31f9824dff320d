"""Spark's overhead: Parquet to Parquet on two executors, against one machine's two threads.

python bench/spark.py [--items N] [--repeats R] [--targets]      a plan
python bench/spark.py --morning [--items N] [--repeats R] [--folder FOLDER]      a fit and a day

Both need Java and the extra `spark`. FOLDER keeps the orders, as for large_history.py.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import polars as pl
import psutil
from files import write_weekly
from harness import show
from large_history import TODAY, apart, write_history

import pws.spark

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from spark_support import cluster

TERMS = {"lead_days": 14, "cycle_days": 7}
TABLES = ("purchases", "transfers", "exceptions")


def timed(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def digest(files):
    """The count of levels, and a sum of their hashes that does not depend on the order."""
    row = pl.struct("item", "order_date", "order_up_to").hash() % 2**32
    return pl.scan_parquet(files).select(pl.len(), row.sum()).collect().row(0)


def compare(folder, repeats, targets):
    def local():
        options = f"--format parquet --quiet --threads 2 --target-days {28 * targets}".split()
        command = [sys.executable, "-m", "pws", "plan", folder, "--out", folder / "local"]
        subprocess.run([*command, *options], check=True)

    def on_spark():
        names = ("network", "items", "forecast")
        tables = [spark.read.parquet(str(folder / f"{name}.parquet")) for name in names]
        pws.spark.plan(*tables).write.parquet(str(folder / "levels"), "overwrite")
        if targets:
            pws.spark.targets(*tables).write.parquet(str(folder / "targets"), "overwrite")

    start = time.perf_counter()
    with cluster(folder, memory_mib=3072) as spark:
        spark.range(2).count()
        start_up = time.perf_counter() - start
        spark_times, local_times = zip(
            *((timed(on_spark), timed(local)) for _ in range(repeats)), strict=True
        )
    assert digest(folder / "levels/*.parquet") == digest(folder / "local/levels.parquet")
    best = min(local_times)
    show("pws plan, seconds", best)
    show("starting the cluster, seconds (not in the ratios)", start_up)
    show("Spark's first job on a new cluster / pws plan", spark_times[0] / best, "at most 3")
    if repeats > 1:
        show("Spark's best later job / pws plan", min(spark_times[1:]) / best, "at most 3")


def cpu_seconds():
    """By process, of this one and all that it has started. Other programs' load hardly moves it."""
    own, used = psutil.Process(), {}
    for process in (own, *own.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            used[process.pid] = sum(process.cpu_times()[: 4 if process == own else 2])
    return used


def costs(job):
    """Seconds, and CPU seconds. Spark ends its idle workers, so sums of all would not do."""
    before, seconds = cpu_seconds(), timed(job)
    return seconds, sum(used - before.get(pid, 0) for pid, used in cpu_seconds().items())


def local_morning(history, out):
    warnings.simplefilter("ignore", pws.InputWarning)
    given = history / "orders.parquet", history / "network.csv"
    scenario = pws.fit(*given, **TERMS, threads=2).scenario
    stock = pws.read_stock(history / "stock.parquet", scenario)
    decisions = pws.today(scenario, stock, TODAY, threads=2)
    for name in TABLES:
        pws.to_frame(getattr(decisions, name)).write_parquet(out / f"{name}.parquet")


def compare_mornings(history, out, repeats):
    def on_spark():
        orders, stock = (
            spark.read.parquet(str(history / f"{name}.parquet")) for name in ("orders", "stock")
        )
        fitted = pws.spark.fit(orders, history / "network.csv", **TERMS)
        decisions = pws.spark.today(fitted, stock, TODAY)
        for name in TABLES:
            getattr(decisions, name).write.parquet(str(out / name), "overwrite")
        decisions.unpersist()
        fitted.unpersist()

    def local():
        apart(local_morning, history, out)

    with cluster(out, memory_mib=3072) as spark:
        start_up = timed(spark.range(2).count)
        runs = [(costs(on_spark), costs(local)) for _ in range(repeats)]
    files = out / "purchases/*.parquet", out / "purchases.parquet"
    found, expected = (pl.read_parquet(file).sort("item") for file in files)
    assert found.equals(expected)
    seconds, cpu = min(local for _, local in runs)
    show(f"one machine's fit and day, with the same {len(found):,} purchases, seconds", seconds)
    show("waiting for the executors, seconds (not in the ratios)", start_up)
    spread = [on_spark for on_spark, _ in runs]
    for name, some in {
        "first morning on a new cluster": spread[:1],
        "best later morning": spread[1:],
    }.items():
        if some:
            show(f"Spark's {name} / one machine", min(some)[0] / seconds, "at most 3")
            show("the same in CPU time", min(some)[1] / cpu)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--items", type=int, default=250_000)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--targets", action="store_true", help="also write 28 days of targets")
    parser.add_argument("--morning", action="store_true", help="fit and today, in place of plan")
    parser.add_argument("--folder", type=Path, help="keeps the generated orders")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.morning:
            history = (arguments.folder or Path(scratch)) / str(arguments.items)
            if not (history / "orders.parquet").exists():
                apart(write_history, history, arguments.items)
            compare_mornings(history, Path(scratch), arguments.repeats)
        else:
            write_weekly(arguments.items, Path(scratch))
            compare(Path(scratch), arguments.repeats, arguments.targets)
