"""Spark's overhead: Parquet to Parquet on two executors, against `pws plan` on two threads.

python bench/spark.py [--items N] [--repeats R] [--targets]      needs Java and the extra `spark`
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
from files import write_weekly
from harness import show

import pws.spark

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from spark_support import cluster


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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--items", type=int, default=250_000)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--targets", action="store_true", help="also write 28 days of targets")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        write_weekly(arguments.items, Path(scratch))
        compare(Path(scratch), arguments.repeats, arguments.targets)
