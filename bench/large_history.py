"""`pws fit` on a large retailer's orders, against Polars summing the same Parquet by item and week.

python bench/large_history.py [--items 250000] [--folder FOLDER]

The orders are two years of mostly slow items in four regions, about 120 lines an item. They are
written to FOLDER/ITEMS and used again if they are there, with a network and a stock table.
"""

import argparse
import datetime
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq
from harness import command_cost, show

DAYS, TODAY = 728, datetime.date(2027, 1, 4)
LINES_AN_ITEM = 120
REGIONS = {"east": (0, 0.4), "south": (1, 0.25), "north": (2, 0.2), "west": (3, 0.15)}
WEEKDAYS = np.array([1.2, 1.1, 1.05, 1.0, 0.95, 0.75, 0.95])
TERMS = ("--lead-days", 14, "--cycle-days", 7)


def weeks(names: pl.Series, rate: np.ndarray, rng: np.random.Generator) -> Iterator[pl.DataFrame]:
    """Each week's lines in the order of their dates. One in a hundred is cancelled."""
    size = rng.uniform(1.1, 2.5, len(names))
    cost = np.exp(rng.uniform(np.log(4), np.log(120), len(names))).round(2)
    shares = [share for _, share in REGIONS.values()]
    for first in np.datetime64(TODAY) + np.arange(-DAYS, 0, 7):
        from_peak = ((first - first.astype("datetime64[Y]")).astype(int) - 155) % 365 - 182
        season = 0.93 + 0.7 * np.exp(-0.5 * (from_peak / 14) ** 2)
        item = rng.permutation(np.repeat(np.arange(len(names)), rng.poisson(7 * season * rate)))
        lines = pl.DataFrame(
            {
                "date": first + rng.choice(7, len(item), p=WEEKDAYS / 7),
                "item": names.gather(item),
                "region": pl.Series(list(REGIONS)).gather(rng.choice(4, len(item), p=shares)),
                "quantity": rng.geometric(1 / size[item]),
                "promised_days": np.where(rng.random(len(item)) < 0.2, 1, 7),
                "unit_cost": cost[item],
            }
        )
        cancelled = lines.head(len(lines) // 100).with_columns(-pl.col("quantity"))
        yield pl.concat([lines, cancelled]).sort("date", maintain_order=True)


def write_history(folder: Path, items: int) -> None:
    """orders.parquet, network.csv and stock.parquet. Rates are log-normal, with a long tail."""
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    names = pl.select(pl.format("SKU-{}", pl.int_range(10**6, 10**6 + items))).to_series()
    rate = rng.lognormal(0, 1.6, items)
    rate *= LINES_AN_ITEM / DAYS / rate.mean()
    transit = [days for days, _ in REGIONS.values()]
    network = {"primary": "east", "region": list(REGIONS), "transit_days": transit}
    pl.DataFrame(network).with_columns(last_mile_days=1).write_csv(folder / "network.csv")
    stock = [
        pl.DataFrame({"item": names, "warehouse": region, "on_hand": rng.poisson(days * rate)})
        for region, days in zip(REGIONS, (40, 2, 2, 2), strict=True)
    ]
    pl.concat(stock).write_parquet(folder / "stock.parquet")
    tables = (week.to_arrow() for week in weeks(names, rate, rng))
    first = next(tables)
    with pq.ParquetWriter(folder / "unfinished", first.schema, compression="zstd") as file:
        file.write_table(first)
        for table in tables:
            file.write_table(table)
    (folder / "unfinished").rename(folder / "orders.parquet")


def sum_by_week(folder: Path) -> tuple[float, float]:
    """The yardstick's seconds and CPU seconds, without the start of its process."""
    lines = pl.scan_parquet(folder / "orders.parquet")
    query = lines.group_by("item", pl.col("date").dt.truncate("1w")).agg(pl.col("quantity").sum())
    start, used = time.perf_counter(), time.process_time()
    query.collect()
    return time.perf_counter() - start, time.process_time() - used


def apart(job: Callable, *arguments: object):
    """Runs a job in a process of its own, which gives all its memory back."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def fit(folder: Path, out: Path) -> tuple[float, float, float]:
    """The command's seconds, CPU seconds and peak GiB, from start to exit."""
    used = sum(os.times()[2:4])
    given = (folder / "orders.parquet", "--network", folder / "network.csv", *TERMS)
    cost = command_cost("fit", *given, "--out", out)
    return cost.seconds, sum(os.times()[2:4]) - used, cost.gib


def main() -> None:
    """Prints each figure beside its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=250_000)
    parser.add_argument("--folder", type=Path, help="keeps the generated files")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        counts = (options.items // 10, options.items)
        small, large = ((options.folder or Path(work)) / str(count) for count in counts)
        for folder, count in zip((small, large), counts, strict=True):
            if not (folder / "orders.parquet").exists():
                apart(write_history, folder, count)
        yardstick, yardstick_cpu = apart(sum_by_week, large)
        seconds, cpu, gib = fit(large, Path(work, "large"))
        tenth, _, _ = fit(small, Path(work, "small"))
        lines = pq.read_metadata(large / "orders.parquet").num_rows
    show(f"pws fit on {lines:,} lines of {options.items:,} items, seconds", seconds)
    show("Polars summing them by item and week, seconds", yardstick)
    show("pws fit / Polars", seconds / yardstick, "<= 10, aim 5")
    show("the same in CPU time", cpu / yardstick_cpu)
    show("peak memory of pws fit, GiB", gib, "<= 2.5, aim 1.5")
    show("ten times the lines: times as long", seconds / tenth, "<= 12")


if __name__ == "__main__":
    main()
