"""`pws run` on the orders of large_history.py, from start to finish and by step.

python bench/large_morning.py [--items 250000] [--folder FOLDER]

Every item is bought on this morning, from one of 200 suppliers.
"""

import argparse
import contextlib
import resource
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from harness import show
from large_history import TODAY, apart, write_history

from pws import Shop
from pws.shop.folder.settings import FILE_NAME, settings_text

SUPPLIERS = 200


def set_up(shop: Path, exports: Path) -> None:
    """The folder as `pws init` and a planner would leave it."""
    values = {name: {"file": str(exports / f"{name}.parquet")} for name in ("orders", "stock")}
    values["buying"] = {"lead_days": 14, "cycle_days": 7}
    (shop / FILE_NAME).write_text(settings_text(values, {}), "utf-8")
    network = pl.read_csv(exports / "network.csv")
    network.with_columns(dispatch_lag_days=1).write_csv(shop / "network.csv")
    items = pl.read_parquet(exports / "stock.parquet").select("item").unique(maintain_order=True)
    supplier = pl.format("Supplier {}", pl.int_range(pl.len()) % SUPPLIERS)
    items.with_columns(supplier=supplier).write_csv(shop / "items.csv")


@contextlib.contextmanager
def timed(name: str):
    """Shows a step's time, and the longest wait for its bar to move."""
    moves = [time.perf_counter()]
    yield lambda done, total: moves.append(time.perf_counter())
    moves.append(time.perf_counter())
    show(f"  {name}", moves[-1] - moves[0], f"longest still {np.diff(moves).max():.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=250_000)
    parser.add_argument("--folder", type=Path, help="keeps the generated files")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as work:
        shop = Path(work)
        exports = (options.folder or shop).resolve() / str(options.items)
        if not (exports / "orders.parquet").exists():
            apart(write_history, exports, options.items)
        set_up(shop, exports)
        start = time.perf_counter()
        Shop(shop).run(TODAY, step=timed)
        show(f"pws run on {options.items:,} items, seconds", time.perf_counter() - start)
    show("peak memory, GiB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)


if __name__ == "__main__":
    main()
