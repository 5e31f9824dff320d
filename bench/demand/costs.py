"""The backtest's cost a day on public and generated histories, beside another build's.

python bench/demand/costs.py [NAME ...] [--data FOLDER] [--part develop] [--demand-model auto]
                             [--save FILE] [--against FILE] [--one-warehouse [--moving-average]]

FOLDER holds online-retail/, grocery/ and vn2/; without it only the generated shops are run. To
compare two builds, run this with one and `--save`, and then with the other and `--against`.
"""

import argparse
import json
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from histories import NAMES, PARTS, PUBLIC, history, one_warehouse

import pws


def main() -> None:
    """Prints a line for each history."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    parser.add_argument("--part", choices=PARTS, default="develop")
    parser.add_argument("--demand-model")
    parser.add_argument("--one-warehouse", action="store_true")
    parser.add_argument("--moving-average", action="store_true")
    parser.add_argument("--save", type=Path, metavar="FILE")
    parser.add_argument("--against", type=Path, metavar="FILE")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    model = {"demand_model": options.demand_model} if options.demand_model else {}
    saved, other = (_read(path) for path in (options.save, options.against))

    print(f"{'history':<24}{'items':>7}{'pws':>11}{'textbook':>11}{'CPU s':>7}{'change':>9}")
    for name in options.names or [n for n in NAMES if options.data or n not in PUBLIC]:
        given, key = history(name, options.part, options.data or Path()), f"{name} {options.part}"
        given = one_warehouse(given) if options.one_warehouse else given
        start = time.process_time()
        result = pws.backtest(**given, **model, threads=1)
        seconds = time.process_time() - start
        ours, textbook = result.cost_per_day[:2].tolist()
        change = f"{ours / other[key] - 1:+9.1%}" if key in other else ""
        figures = f"{len(result.item):>7,}{ours:>11,.3f}{textbook:>11,.3f}{seconds:>7.1f}"
        if options.moving_average:
            change += f"{ours / moving_average_cost(given, result) - 1:+9.1%} on a moving average"
        print(f"{key:<24}{figures}{change}", flush=True)
        if options.save:
            saved[key] = ours
            options.save.write_text(json.dumps(saved, indent=1))


def moving_average_cost(given: dict[str, Any], result: pws.Backtest) -> float:
    """The cost a day of one warehouse that holds a 91-day average and textbook safety stock."""
    lead, cycle, names = given["lead_days"], given["cycle_days"], list(result.item)
    lines = given["orders"].with_columns(
        row=pl.col("item").replace_strict(names, range(len(names)), default=None),
        day=(pl.col("date") - pl.min("date")).dt.total_days(),
    )
    split = (result.split - lines["date"].min()).days
    sales = np.zeros((lines["day"].max() + 1, len(names)))
    lines = lines.drop_nulls("row")
    np.add.at(sales, (lines["day"], lines["row"]), lines["quantity"].to_numpy())
    sales, price = sales.clip(0), np.ones(len(names))
    if "unit_cost" in lines:
        sold = lines.filter(pl.col("day") < split, pl.col("unit_cost") > 0)
        medians = sold.group_by("row").agg(pl.median("unit_cost"))
        price[medians["row"]] = medians["unit_cost"]
    arrivals, costs = np.zeros((len(sales) + lead, len(names))), []
    position, on_hand = np.zeros((2, len(names)))
    for day in range(split, len(sales)):
        if (day - split) % cycle == 0:
            recent, span = sales[max(day - 91, 0) : day], lead + cycle
            level = span * recent.mean(axis=0) + 1.77 * np.sqrt(span) * recent.std(axis=0)
            bought = np.maximum(level.round() - position, 0)
            arrivals[day + lead * (day > split)] += bought
            position += bought
        on_hand += arrivals[day] - sales[day]
        position -= sales[day]
        costs.append(np.maximum(on_hand, -25 * on_hand) @ price * 0.2 / 365)
    return float(np.mean(costs[lead:]))


def _read(path: Path | None) -> dict[str, float]:
    return json.loads(path.read_text()) if path and path.exists() else {}


if __name__ == "__main__":
    main()
