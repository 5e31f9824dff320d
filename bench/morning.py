"""`pws run` from start to exit, against `fit`, `plan` and `today` one after another.

python bench/morning.py ORDERS [--column NAME=HEADER ...] [--regions FILE --network FILE]

The stock is a week of each item's forecast, at the primary.
"""

import argparse
import datetime
import shutil
import tempfile
from pathlib import Path

import polars as pl
from harness import command_cost, show

TERMS = ["--lead-days", "14"]


def write_stock(scenario, path):
    """Gives the forecast's first day."""
    forecast = pl.read_parquet(scenario / "forecast.parquet")
    primary = pl.read_parquet(scenario / "network.parquet")["primary"][0]
    week = forecast.filter(pl.col("date") < pl.col("date").min() + datetime.timedelta(7))
    stock = week.group_by("item").agg(on_hand=pl.col("demand").sum().ceil())
    stock.with_columns(warehouse=pl.lit(primary), inbound=0).write_csv(path)
    return forecast["date"].min()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orders", type=Path)
    parser.add_argument("--network", type=Path)
    parser.add_argument("--regions", type=Path)
    parser.add_argument("--repeats", type=int, default=2)
    given, reading = parser.parse_known_args()
    tables = {name: vars(given)[name] for name in ("network", "regions") if vars(given)[name]}
    with tempfile.TemporaryDirectory() as scratch:
        shop, fitted, stock, out = (Path(scratch, n) for n in ("shop", "fit", "stock.csv", "out"))
        fit = ["fit", given.orders, *TERMS, "--cycle-days", 7, *reading, "--out", fitted]
        fit += [part for name, path in tables.items() for part in (f"--{name}", path)]
        fit += ["--format", "parquet", *(["--short-share", 0.2] if tables else [])]
        command_cost(*fit)
        date = write_stock(fitted, stock)
        shop.mkdir()
        for name, path in tables.items():
            shutil.copy(path, shop / f"{name}{path.suffix}")
        command_cost("init", shop, "--orders", given.orders, "--stock", stock, *TERMS, *reading)
        today = ["today", fitted, "--stock", stock, "--date", date, "--report", "--out", out]
        apart, whole = [], []
        for _ in range(given.repeats):
            steps = (fit, ["plan", fitted, "--out", out], today)
            apart.append(sum(command_cost(*step).seconds for step in steps))
            whole.append(command_cost("run", shop, "--date", date))
    show("pws run, seconds", min(whole).seconds)
    show("  / fit, plan and today --report", min(whole).seconds / min(apart), "at most 1")
    show("  peak memory, GiB", max(cost.gib for cost in whole), "under 1 on online-retail")


if __name__ == "__main__":
    main()
