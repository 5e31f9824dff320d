"""`pws fit` on a history with a column for each item, against the same sales as lines.

python bench/wide_history.py [--items 10000]
"""

import argparse
import datetime
import os
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from harness import command_cost, show

DAYS, TODAY = 120, datetime.date(2027, 1, 4)


def cpu_seconds(orders: Path) -> float:
    """Of the command, from start to exit."""
    used = sum(os.times()[2:4])
    command_cost(
        "fit", orders, "--lead-days", 14, "--cycle-days", 7, "--out", orders.with_suffix("")
    )
    return sum(os.times()[2:4]) - used


def main() -> None:
    """Prints the ratio beside its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=10_000)
    count = parser.parse_args().items
    units = np.random.default_rng(0).choice([0, 0, 1, 2], (DAYS, count))
    wide = pl.DataFrame(units, [f"S{item}" for item in range(count)], orient="row")
    wide.insert_column(0, pl.Series("date", np.datetime64(TODAY) + np.arange(-DAYS, 0)))
    lines = wide.unpivot(index="date", variable_name="item", value_name="quantity")
    with tempfile.TemporaryDirectory() as work:
        wide.write_csv(Path(work, "wide.csv"))
        lines.filter(pl.col("quantity") > 0).write_csv(Path(work, "lines.csv"))
        as_wide, as_lines = (cpu_seconds(Path(work, name)) for name in ("wide.csv", "lines.csv"))
    show(f"pws fit on a column for each of {count:,} items, CPU seconds", as_wide)
    show("on the same sales as lines", as_lines)
    show("wide / lines", as_wide / as_lines, "<= 2")


if __name__ == "__main__":
    main()
