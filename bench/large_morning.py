"""Two mornings of `pws run` on the orders of large_history.py, against Polars summing them.

python bench/large_morning.py [--items 250000] [--folder FOLDER] [--export-days N]

On the first morning every item is due for an order, from one of 200 suppliers. The buyer sends all
the purchases. The next morning has a day's more orders, in an export of all of them or of the last
so many days, and the stock less that day's sales.
"""

import argparse
import contextlib
import datetime
import resource
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from harness import show
from large_history import TODAY, apart, sum_by_week, write_history

from pws import Shop
from pws.shop.folder.settings import FILE_NAME, settings_text

SUPPLIERS = 200
FIRST = TODAY - datetime.timedelta(1)


def set_up(shop: Path, exports: Path) -> None:
    """The folder as `pws init` and a planner would leave it, with the first morning's exports."""
    values = {name: {"file": f"{name}.parquet"} for name in ("orders", "stock")}
    values["buying"] = {"lead_days": 14, "cycle_days": 7}
    (shop / FILE_NAME).write_text(settings_text(values, {}), "utf-8")
    network = pl.read_csv(exports / "network.csv")
    network.with_columns(dispatch_lag_days=1).write_csv(shop / "network.csv")
    orders = pl.scan_parquet(exports / "orders.parquet")
    orders.filter(pl.col("date") < FIRST).sink_parquet(shop / "orders.parquet")
    stock = pl.read_parquet(exports / "stock.parquet")
    stock.write_parquet(shop / "stock.parquet")
    supplier = pl.format("Supplier {}", pl.int_range(pl.len()) % SUPPLIERS)
    items = stock.select("item").unique(maintain_order=True)
    items.with_columns(supplier=supplier).write_csv(shop / "items.csv")


def trade(shop: Path, exports: Path, days: int) -> None:
    """Sends the purchases, and writes the next morning's exports."""
    for order in Shop(shop).purchase_lines()["order"].unique():
        Shop(shop).mark_sent(order, FIRST)
    orders = pl.scan_parquet(exports / "orders.parquet")
    recent = pl.col("date") >= TODAY - datetime.timedelta(days)
    orders.filter(recent).sink_parquet(shop / "orders.parquet")
    sales = orders.filter(date=FIRST).group_by("item", warehouse="region").agg(pl.sum("quantity"))
    stock = pl.scan_parquet(exports / "stock.parquet").join(sales, ["item", "warehouse"], "left")
    left = pl.col("on_hand") - pl.col("quantity").fill_null(0)
    stock = stock.select("item", "warehouse", on_hand=left.clip(0), owed=(-left).clip(0))
    stock.sink_parquet(shop / "stock.parquet")


def peak_gib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


@contextlib.contextmanager
def timed(name: str):
    """Shows a step's time, the longest wait for its bar to move, and the peak memory so far."""
    moves, used = [time.perf_counter()], time.process_time()
    yield lambda done, total: moves.append(time.perf_counter())
    moves.append(time.perf_counter())
    note = f"CPU {time.process_time() - used:.1f}, still for {np.diff(moves).max():.1f}"
    show(f"  {name}", moves[-1] - moves[0], f"{note}, {peak_gib():.2f} GiB")


def run(shop: Path, date: datetime.date) -> tuple[float, float, float]:
    """Its seconds, CPU seconds and peak GiB. Those of the workbooks' processes are left out."""
    warnings.simplefilter("ignore")
    start, used = time.perf_counter(), time.process_time()
    print(Shop(shop).run(date, step=timed))
    return time.perf_counter() - start, time.process_time() - used, peak_gib()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=250_000)
    parser.add_argument("--folder", type=Path, help="keeps the generated files")
    parser.add_argument("--export-days", type=int, default=9999)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        shop = Path(work)
        exports = (options.folder or shop).resolve() / str(options.items)
        if not (exports / "orders.parquet").exists():
            apart(write_history, exports, options.items)
        apart(set_up, shop, exports)
        first = apart(run, shop, FIRST)
        apart(trade, shop, exports, options.export_days)
        later = apart(run, shop, TODAY)
        yardstick, yardstick_cpu = apart(sum_by_week, exports)
    show("Polars summing the lines by item and week, seconds", yardstick)
    for name, (seconds, cpu, gib), times, most in (
        ("the first morning", first, "<= 16", "<= 1.9"),
        ("the next morning", later, "<= 8, aim 4", "<= 1.9, aim 1.2"),
    ):
        show(f"{name}, seconds", seconds)
        show("  over the sum's", seconds / yardstick, times)
        show("  the same in CPU time", cpu / yardstick_cpu)
        show("  peak memory, GiB", gib, most)


if __name__ == "__main__":
    main()
