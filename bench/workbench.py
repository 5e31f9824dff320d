"""Times the workbench's pages, searches and edits at 2,500 and at 250,000 items, side by side.

    python bench/workbench.py FOLDER [--items 250000]

The two shops are made in FOLDER, unless they are there already. Both have 50 suppliers, so the
larger one's orders are a hundred times as long. A page is its HTML and every list that it loads.
The time is the processor's, of the server and the client together: the least of several tries.
"""

import argparse
import contextlib
import datetime
import html
import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import pws

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))
from web_support import MONDAY, serving

GOODS = ("mug", "kettle", "lamp", "towel", "rug", "vase", "clock", "blanket", "stool", "tray")
DAYS, TRIES = 91, 7


def create_shop(folder, count):
    rng = np.random.default_rng(0)
    number = pl.int_range(pl.len())
    items = pl.DataFrame({"unit_cost": rng.uniform(2, 60, count).round(2)}).with_columns(
        item=pl.format("SKU{}", number),
        description=pl.format("{} {}", pl.Series(rng.choice(GOODS, count)), number % 997),
        supplier=pl.format("Supplier {}", number % 50),
    )
    sold = np.repeat(np.arange(count), rng.integers(3, 14, count))
    folder.mkdir(parents=True)
    pl.DataFrame(
        {
            "date": np.datetime64(MONDAY) - rng.integers(1, DAYS, len(sold)),
            "item": items["item"].gather(sold),
            "quantity": rng.geometric(0.3, len(sold)),
        }
    ).write_parquet(orders := folder / "sold.parquet")
    on_hand = pl.Series(rng.geometric(0.06, count) - 1)
    items.select("item", on_hand=on_hand).write_parquet(stock := folder / "counted.parquet")
    shop = pws.Shop.create(folder, orders, stock, items=items, lead_days=14)
    shop.run(MONDAY, format="parquet")
    for order in shop.purchase_lines()["order"].unique().sort()[:25]:
        shop.mark_sent(order, MONDAY)


def acts(site):
    """What a buyer does, by name."""
    order = site.rows("orders", kind="draft")[0]["order"]
    item = site.rows("lines", order=order)[0]["item"]
    count = iter(range(1, 1000))

    def page(path):
        text = site.api.get(path).raise_for_status().text
        for address in re.findall(r'data-list="([^"]*)"', text):
            site.api.get(html.unescape(address)).raise_for_status()

    def send(method, path, **body):
        site.api.request(method, path, json={"item": item, **body}).raise_for_status()

    note = {name: site.rows("attention")[0][name] for name in ("item", "kind")}
    pages = {"Today": "/", "On order": "/on-order", "Attention": "/attention", "Items": "/items"}
    pages |= {"Item": f"/item?item={item}", "Money": "/money", "Scorecard": "/scorecard"}
    return {
        name: lambda path=path: page(path) for name, path in (pages | {"Set-up": "/setup"}).items()
    } | {
        "Search for a code": lambda: site.rows("items", search=item),
        "Search for a tenth of the items": lambda: site.rows("items", search="kettle"),
        "Search an order": lambda: site.rows("lines", order=order, search="kettle"),
        "Search Attention": lambda: site.rows("attention", search="kettle"),
        "Sort the items": lambda: site.rows("items", sort="stock_value", descending=True),
        "Edit a line": lambda: send("PUT", f"/api/orders/{order}/lines", quantity=next(count)),
        "Leave a note": lambda: send(
            "PUT", "/api/notes", **note, note=str(datetime.datetime.now())
        ),
        "Try other terms": lambda: send("POST", "/api/items/advice", lead_days=30),
        "Save other terms": lambda: send("PATCH", "/api/items", lead_days=next(count)),
    }


def seconds(act):
    start = time.process_time()
    act()
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--items", type=int, default=250_000)
    given = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    with contextlib.ExitStack() as stack:
        shops = []
        for count in (2500, given.items):
            if not (folder := given.folder / str(count)).exists():
                create_shop(folder, count)
            shops.append(acts(stack.enter_context(serving(folder))))
        print(f"| | 2,500 items | {given.items:,} items | ratio |\n|---|---|---|---|")
        for name in shops[0]:
            small, large = np.min([[seconds(s[name]) for s in shops] for _ in range(TRIES)], 0)
            print(f"| {name} | {1e3 * small:.0f} ms | {1e3 * large:.0f} ms | {large / small:.1f} |")


if __name__ == "__main__":
    main()
