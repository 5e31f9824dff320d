"""How `pws fit` scales with the number of order lines, from a CSV file to a scenario folder.

python bench/history.py [--lines 500000] [--retail FOLDER]

FOLDER holds the UCI Online Retail orders (orders.csv.gz, regions.csv, scenario/network.csv). With
it, the script also fits, plans and backtests those.
The timings are taken within one process, so that start-up does not flatter the ratio.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl
from harness import show, side_by_side

from pws import cli
from pws.examples.orders import example_orders

TERMS = ("--lead-days", "14", "--cycle-days", "7", "--quiet")
RETAIL_COLUMNS = ("item=StockCode", "date=InvoiceDate", "region=Country", "unit_cost=UnitPrice")
DAYS = 364


def peak_mib(*arguments: object) -> float:
    """Runs a pws command, and gives its peak memory."""
    process = subprocess.Popen([sys.executable, "-m", "pws", *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"pws {arguments[0]} failed.")
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def retail(source: Path, work: Path) -> None:
    """The figures on the real orders."""
    given = [source / "orders.csv.gz", "--network", source / "scenario/network.csv", *TERMS]
    given += ["--regions", source / "regions.csv", "--short-share", "0.2"]
    given += [word for column in RETAIL_COLUMNS for word in ("--column", column)]
    show("real orders: pws fit, MiB", peak_mib("fit", *given, "--out", work / "fit"), "< 2,048")
    planned = peak_mib("plan", work / "fit", "--quiet", "--out", work / "plan")
    show("real orders: pws plan, MiB", planned, "< 2,048")
    peak_mib("backtest", *given, "--split", "2011-06-01", "--out", work)
    table = pl.read_csv(work / "backtest.csv")
    ours, *others = table.iter_rows(named=True)
    for row, target in zip(others, (">= 5", ""), strict=True):
        saving = 100 * (1 - ours["cost_per_day"] / row["cost_per_day"])
        show(f"real orders: saving on {row['policy']}, %", saving, target)
    show("real orders: stock-out days of pws, %", 100 * ours["stockout_share"], "3.85 +- 2.5")


def scaling(lines: int, work: Path) -> None:
    """Ten times the lines, by ten times the items and by ten times the lines of each item."""
    items = max(round(lines * 200 / len(example_orders(200, DAYS)[0])), 1)
    small, network = example_orders(items, DAYS)
    network.write_csv(work / "network.csv")
    small.write_csv(work / "small.csv")
    copies = [small.with_columns(pl.col("item") + f"-{copy}") for copy in range(10)]
    pl.concat(copies).sort("date").write_csv(work / "items.csv")
    pl.concat([small] * 10).sort("date").write_csv(work / "sales.csv")

    def job(name: str) -> None:
        given = (work / f"{name}.csv", "--network", work / "network.csv", *TERMS)
        if cli.main(["fit", *map(str, given), "--out", str(work / "fit")]):
            sys.exit("pws fit failed.")

    names = ("small", "items", "sales")
    seconds = side_by_side({name: lambda name=name: job(name) for name in names}, repeats=2)
    show(f"pws fit on {len(small):,} lines of {items:,} items, seconds", seconds["small"])
    for name in names[1:]:
        show(f"ten times the {name}: times as long", seconds[name] / seconds["small"], "<= 12")


def main() -> None:
    """Prints each figure beside its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=500_000, help="in the smaller file")
    parser.add_argument("--retail", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        # First, while this process is small: a child's peak memory starts from its parent's.
        if options.retail:
            retail(options.retail, Path(work))
        scaling(options.lines, Path(work))


if __name__ == "__main__":
    main()
