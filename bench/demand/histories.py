"""The histories that forecasts are tried on, each in three parts.

`develop` is a fixed half of the items without the last four weeks; settings are chosen on it alone.
`held-out` is the other items on all dates, and `full` is everything. A generated shop has one seed
for `develop`, and others for the other two.
"""

import datetime
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import shops

PARTS = ("develop", "held-out", "full")
SETS = ("online-retail", "grocery", "vn2")
# Cuts of those: the set, and either its first date and days, or how many of its fastest items.
WINDOWS = {
    "retail-5-weeks": ("online-retail", datetime.date(2011, 3, 1), 35),
    "grocery-5-weeks": ("grocery", datetime.date(2017, 3, 1), 35),
    "retail-quarter": ("online-retail", datetime.date(2011, 3, 1), 91),
    "vn2-quarter": ("vn2", datetime.date(2023, 5, 1), 91),
    "grocery-4-months": ("grocery", datetime.date(2017, 5, 1), 120),
}
FASTEST = {"retail-30": ("online-retail", 30), "grocery-30": ("grocery", 30), "vn2-30": ("vn2", 30)}
PUBLIC = (*SETS, "vn2-weekly", *WINDOWS, *FASTEST)
NAMES = (*PUBLIC, *shops.KINDS)
TERMS = {"lead_days": 14, "cycle_days": 7, "short_share": 0.2}
_DEVELOP_ONE_IN = 2
_RETAIL_COLUMNS = {
    "StockCode": "item",
    "InvoiceDate": "date",
    "Country": "region",
    "UnitPrice": "unit_cost",
    "Quantity": "quantity",
    "Description": "description",
}


def history(name: str, part: str, data: Path) -> dict[str, Any]:
    """The keywords of `pws.backtest`. `data` holds a folder for each public history."""
    if name in shops.KINDS:
        orders, split = shops.generated(name, PARTS.index(part))
        return {"orders": orders, "network": shops.NETWORK, "split": split, **TERMS}
    if name == "vn2-weekly":
        given = history("vn2", part, data)
        weeks = given["orders"].group_by(pl.col("date").dt.truncate("1w"), "item", "region")
        return {**given, "orders": weeks.agg(pl.sum("quantity")), "split": "2023-10-09"}
    if name in WINDOWS:
        whole, first, days = WINDOWS[name]
        given, last = history(whole, part, data), first + datetime.timedelta(days - 1)
        orders = given["orders"].filter(pl.col("date").is_between(first, last))
        return {**given, "orders": orders, "split": None}
    if name in FASTEST:
        whole, count = FASTEST[name]
        given = history(whole, part, data)
        early = given["orders"].filter(pl.col("date") < pl.lit(given["split"]).str.to_date())
        sizes = early.group_by("item").len().sort("len", "item")
        orders = given["orders"].filter(pl.col("item").is_in(sizes["item"][-count:].implode()))
        return {**given, "orders": orders}
    given = {"online-retail": _retail, "grocery": _grocery, "vn2": _vn2}[name](data / name)
    orders = given["orders"]
    if part != "full":
        codes = orders["item"].unique().to_list()
        ours = [c for c in codes if zlib.crc32(c.upper().encode()) % _DEVELOP_ONE_IN == 0]
        orders = orders.filter(pl.col("item").is_in(ours) == (part == "develop"))
    if part == "develop":
        orders = orders.filter(pl.col("date") <= pl.col("date").max() - datetime.timedelta(28))
    return {**given, "orders": orders, **TERMS}


def one_warehouse(given: dict[str, Any]) -> dict[str, Any]:
    """The same history with no regions, which replays much faster."""
    kept = {k: v for k, v in given.items() if k not in ("network", "regions", "short_share")}
    return kept | {"orders": given["orders"].drop("region", strict=False)}


def _retail(folder: Path) -> dict[str, Any]:
    text = {"StockCode": pl.String, "InvoiceNo": pl.String}
    orders = pl.read_csv(folder / "orders.csv.gz", schema_overrides=text, try_parse_dates=True)
    orders = orders.rename(_RETAIL_COLUMNS).select(_RETAIL_COLUMNS.values())
    return {
        "orders": orders.with_columns(pl.col("date").dt.date()),
        "network": folder / "scenario/network.csv",
        "regions": folder / "regions.csv",
        "split": "2011-06-01",
    }


def _grocery(folder: Path) -> dict[str, Any]:
    text = {"item": pl.String}
    orders = pl.read_csv(folder / "orders.csv.gz", schema_overrides=text, try_parse_dates=True)
    return {"orders": orders, "network": folder / "network.csv", "split": "2017-07-02"}


def _vn2(folder: Path) -> dict[str, Any]:
    """Each week's units are dealt to its days at random, since the release reads no totals."""
    wide = pl.read_csv(folder / "sales.csv")
    rng = np.random.default_rng(0)
    totals = wide.drop("item").to_numpy().astype(np.int64)
    daily = rng.multinomial(totals, np.full(7, 1 / 7)).reshape(len(wide), -1)
    item, day = np.nonzero(daily)
    orders = pl.DataFrame(
        {
            "date": np.datetime64(wide.columns[1]) + day,
            "item": wide["item"].gather(item),
            "region": "r0",
            "quantity": daily[item, day],
        }
    )
    return {"orders": orders, "network": shops.NETWORK.head(1), "split": "2023-04-10"}
