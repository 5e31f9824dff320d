"""What a buyer of Online Retail would see: Christmas goods, held lines, and how calm levels are.

python bench/demand/mornings.py --data FOLDER [christmas] [held] [calm] [speed]

Run it with two builds to compare them.
"""

import argparse
import datetime
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from histories import history, one_warehouse

import pws

TERMS = {"lead_days": 14, "cycle_days": 7, "threads": 1}


def levels(orders: pl.DataFrame, **options) -> pl.DataFrame:
    """Each item's first level, its cost, and whether it is held."""
    scenario = pws.fit(orders, **TERMS | options).scenario
    plan, items = pws.plan(scenario, threads=1), scenario.items
    reasons = getattr(items, "hold_reason", None)
    return pl.DataFrame(
        {
            "item": scenario.item_names,
            "level": plan.order_up_to[np.unique(plan.item, return_index=True)[1]],
            "cost": items.unit_cost,
            "held": np.zeros(scenario.item_count, bool) if reasons is None else reasons != "",
        }
    )


def mornings(orders: pl.DataFrame, first: datetime.date, weeks: int, **options):
    """Yields the date and the purchases of weekly runs. The first week's levels are in stock."""
    position = None
    for date in (first + datetime.timedelta(7 * week) for week in range(-1, weeks)):
        now = levels(orders, as_of=date, **options)
        if position is not None:
            now = now.join(position, "item", "left").with_columns(pl.col("position").fill_null(0))
            now = now.with_columns(units=(pl.col("level") - pl.col("position")).clip(0))
            yield date, now.filter(pl.col("units") > 0)
            now = now.with_columns(level=pl.col("position") + pl.col("units"))
        week = orders.filter(pl.col("date").is_between(date, date + datetime.timedelta(6)))
        now = now.join(week.group_by("item").agg(pl.sum("quantity")), "item", "left")
        position = now.select("item", position=pl.col("level") - pl.col("quantity").fill_null(0))


def christmas(orders: pl.DataFrame) -> None:
    """With a lead time of 60 days, all that is bought from 1 November arrives after 22 December."""
    goods = orders.filter(pl.col("description").str.contains("CHRISTMAS|XMAS"))["item"].implode()
    value = largest = 0
    for _, bought in mornings(orders, datetime.date(2011, 11, 1), 6, lead_days=60):
        ours = bought.filter(pl.col("item").is_in(goods), ~pl.col("held"))
        value += ours["units"].dot(ours["cost"])
        largest = max(largest, ours["units"].max())
    print(f"Christmas goods that arrive too late: {value:,.0f}; the largest line is {largest:,}")


def held(orders: pl.DataFrame) -> None:
    """The share of purchase lines that the last check holds, in the history's last four weeks."""
    first = orders["date"].max() - datetime.timedelta(28)
    for options in ({}, {"service_target": 0.95}):
        lines = pl.concat(bought for _, bought in mornings(orders, first, 4, **options))
        print(f"Held with {options}: {lines['held'].sum()} of {len(lines):,} lines")


def calm(orders: pl.DataFrame) -> None:
    """The other items' levels after one more unit on an old line, and silent items' a day later."""
    today = datetime.date(2011, 9, 14)
    orders, later = orders.filter(pl.col("date") < today), orders
    before = levels(orders)
    total = before["level"].dot(before["cost"])
    change = (pl.col("level_right") - pl.col("level")) * pl.col("cost")
    for row in (len(orders) // 2, len(orders) // 3):
        after = levels(orders.with_columns(pl.col("quantity") + (pl.int_range(pl.len()) == row)))
        others = before.join(after, "item").filter(pl.col("item") != orders["item"][row])
        print(f"One more unit moves {others.select(change.abs().sum()).item() / total:.3%}")
    after = levels(later, as_of=today + datetime.timedelta(1))
    silent = before.join(after, "item").join(later.filter(date=today), "item", "anti")
    print(f"Silent items rise by {silent.select(change.clip(0).sum()).item() / total:.3%}")


def speed(orders: pl.DataFrame) -> None:
    """The least CPU time of three fits."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        pws.fit(orders, **TERMS)
        seconds.append(time.process_time() - start)
    print(f"A fit takes {min(seconds):.2f} s")


def main() -> None:
    """Prints the parts that are named, or all."""
    parts = {part.__name__: part for part in (christmas, held, calm, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    parser.add_argument("--data", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--history", default="online-retail")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    orders = one_warehouse(history(options.history, "full", options.data))["orders"]
    for name in options.parts:
        parts[name](orders.with_columns(pl.col("item").str.to_uppercase()))


if __name__ == "__main__":
    main()
