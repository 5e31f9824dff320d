"""`pws plan` from Parquet to Parquet: its time against the in-memory plan, and its memory.

python bench/files.py [--items N]      a weekly forecast for the catalogue
python bench/files.py --rows N         a daily forecast by region, in random order (try 100000000)
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq
from harness import command_cost

import pws
from pws.io.outputs.write_scenario import scenario_parts

WEEKS = 65
GROUP_ROWS = 1_000_000


def write_tables(scenario, folder):
    """Writes all but the forecast, and gives the items' names."""
    names = pl.Series([f"SKU-{item:07}" for item in range(scenario.item_count)])
    parts = scenario_parts(scenario)
    next(parts)[1].write_parquet(folder / "network.parquet")
    next(parts)[1].with_columns(item=names).write_parquet(folder / "items.parquet")
    return names


def plan_files(folder):
    """Seconds from start to exit, and the peak memory in GiB."""
    options = ["--method", "myopic", "--format", "parquet", "--out", folder / "out"]
    return command_cost("plan", folder, *options)


def write_weekly(items, folder):
    """Writes the catalogue with a weekly forecast, and gives its scenario."""
    scenario = pws.example_catalogue(items, 7 * WEEKS)
    item, week = np.indices((items, WEEKS), np.int32).reshape(2, -1)
    forecast = {
        "item": write_tables(scenario, folder).gather(item),
        "date": np.datetime64(scenario.demand.start_date) + 7 * week,
        "demand": scenario.demand.mean.reshape(-1, 7).sum(axis=1, dtype=np.float64),
    }
    pl.DataFrame(forecast).write_parquet(folder / "forecast.parquet")
    return scenario


def weekly(items, folder, repeats):
    scenario = write_weekly(items, folder)
    in_memory, on_files = [], []
    for _ in range(repeats):
        start = time.perf_counter()
        cycles = len(pws.plan(scenario, method="myopic"))
        in_memory.append(time.perf_counter() - start)
        on_files.append(plan_files(folder))
    assert pq.read_metadata(folder / "out/levels.parquet").num_rows == cycles
    seconds, peak = min(on_files)
    print(f"{items:,} items, {items * WEEKS:,} forecast rows, {cycles:,} cycles")
    print(f"in memory {min(in_memory):.1f} s; pws plan, with targets and start-up, {seconds:.1f} s")
    print(f"ratio {seconds / min(in_memory):.2f} (at most 2, aim 1.3)")
    print(f"peak memory {peak:.2f} GiB (under 3)")


def shuffled(rows, folder):
    days, regions = 456, 5
    scenario = pws.example_catalogue(-(-rows // (days * regions)), days)
    names, demand = write_tables(scenario, folder), scenario.demand
    rng = np.random.default_rng(0)
    order = np.arange(demand.mean.size * regions, dtype=np.uint32)
    rng.shuffle(order)
    file = None
    for start in range(0, len(order), GROUP_ROWS):
        cells = order[start : start + GROUP_ROWS]
        item, day, region = np.unravel_index(cells, (len(names), days, regions))
        share = demand.region_share[region] * rng.uniform(0.9, 1.1, len(cells))
        columns = {
            "item": names.gather(item),
            "region": pl.Series(scenario.network.regions).gather(region),
            "date": np.datetime64(demand.start_date) + day,
            "demand": demand.mean[item, day] * share,
        }
        table = pl.DataFrame(columns).to_arrow()
        file = file or pq.ParquetWriter(folder / "forecast.parquet", table.schema)
        file.write_table(table)
    file.close()
    seconds, peak = plan_files(folder)
    print(f"{len(order):,} rows in random order, {len(names):,} items: {seconds:.0f} s")
    print(f"peak memory {peak:.2f} GiB (under 3)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--items", type=int, default=250_000)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--rows", type=int)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.rows:
            shuffled(arguments.rows, Path(scratch))
        else:
            weekly(arguments.items, Path(scratch), arguments.repeats)
