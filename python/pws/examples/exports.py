"""A small shop's exports, in Shopify's layouts, to try `pws init` and `pws run` on."""

import datetime

import numpy as np
import polars as pl

from pws.examples.orders import example_orders
from pws.model.checks import Floats

_DAYS = 182
_STATES = {"east": "NJ", "north": "NY", "plains": "IL", "south": "TX", "west": "CA"}
_VENDORS = ("Sample Ceramics", "Sample Electrics", "Sample Textiles")
# Each location's least and most days of the shop's demand in stock.
_LOCATIONS = {"New Jersey": (8, 30), "California": (0, 0.6), "Texas": (0, 0.5)}
_MARKUP = 2


def example_exports(names: pl.Series, today: datetime.date) -> dict[str, pl.DataFrame]:
    """Half a year of orders for these items up to yesterday, today's stock, and the products."""
    lines, _ = example_orders(len(names), _DAYS)
    number = pl.col("item").str.strip_prefix("SKU-").cast(pl.Int64) - 1
    age = pl.col("date").max() - pl.col("date") + pl.duration(days=1)
    lines = lines.filter(pl.col("quantity") > 0).with_columns(item=number, date=today - age)
    goods = pl.DataFrame(
        {
            "sku": names.str.to_uppercase(),
            "title": names.str.replace("-", ", ").str.to_titlecase(),
            "vendor": pl.Series(_VENDORS).gather(
                np.arange(len(names)) * len(_VENDORS) // len(names)
            ),
        }
    )
    rate = np.bincount(lines["item"], lines["quantity"], len(names)) / _DAYS
    stock = _stock(goods, rate)
    return {
        "orders": _orders(lines, goods),
        "stock": stock,
        "products": _products(lines, goods, stock),
    }


def _products(lines: pl.DataFrame, goods: pl.DataFrame, stock: pl.DataFrame) -> pl.DataFrame:
    costs = lines.group_by("item").agg(pl.col("unit_cost").first()).sort("item")
    sold = goods[costs["item"]].with_columns(cost=costs["unit_cost"])
    available = stock.group_by(sku="SKU").agg(pl.col("Available").sum())
    columns = {
        "Handle": pl.col("sku").str.to_lowercase(),
        "Title": pl.col("title"),
        "Vendor": pl.col("vendor"),
        "Variant SKU": pl.col("sku"),
        "Variant Inventory Qty": pl.col("Available"),
        "Variant Price": (pl.col("cost") * _MARKUP).round(0),
        "Cost per item": pl.col("cost"),
    }
    return sold.join(available, "sku", maintain_order="left").select(**columns)


def _orders(lines: pl.DataFrame, goods: pl.DataFrame) -> pl.DataFrame:
    rng = np.random.default_rng(0)
    lines = lines.with_columns(shuffled=rng.random(len(lines)))
    lines = lines.sort("date", "region", "promised_days", "shuffled")
    alike = pl.struct("date", "region", "promised_days")
    first = alike.is_first_distinct() | pl.lit(pl.Series(rng.random(len(lines)) < 0.6))
    cancelled = pl.lit(pl.Series(rng.random(len(lines)) < 0.01))
    second = (8 * 3600 + 15 * 3600 * pl.col("shuffled")).cast(pl.Int64)
    time = pl.col("date").cast(pl.Datetime) + pl.duration(seconds=second)
    created = pl.when(first).then(time.dt.strftime("%Y-%m-%d %H:%M:%S -0500")).forward_fill()
    mode = (
        pl.when(pl.col("promised_days") == 1).then(pl.lit("Express")).otherwise(pl.lit("Standard"))
    )
    sold = goods[lines["item"]]
    # As in the real export, an order's own fields stand on its first row only.
    columns: dict[str, pl.Expr | pl.Series] = {
        "Name": "#" + (1000 + first.cum_sum()).cast(pl.String),
        "Financial Status": pl.when(first).then(
            pl.when(cancelled).then(pl.lit("voided")).otherwise(pl.lit("paid"))
        ),
        "Shipping Method": pl.when(first).then(mode),
        "Created at": created,
        "Lineitem quantity": pl.col("quantity"),
        "Lineitem name": sold["title"],
        "Lineitem price": (pl.col("unit_cost") * _MARKUP).round(0),
        "Lineitem sku": sold["sku"],
        "Lineitem requires shipping": pl.lit("true"),
        "Shipping Province": pl.when(first).then(pl.col("region").replace(_STATES)),
        "Shipping Country": pl.when(first).then(pl.lit("US")),
        "Cancelled at": pl.when(first & cancelled).then(created),
        "Vendor": sold["vendor"],
    }
    return lines.select(**columns)


def _stock(goods: pl.DataFrame, rate: Floats) -> pl.DataFrame:
    rng = np.random.default_rng(1)
    item, location = np.indices((len(goods), len(_LOCATIONS))).reshape(2, -1)
    least, most = np.array(list(_LOCATIONS.values()))[location].T
    on_hand = np.ceil(rate[item] * rng.uniform(least, most)).astype(np.int64)
    committed = rng.binomial(on_hand, 0.03)
    on_order = (location == 0) & (rng.random(len(item)) < 0.4)
    return pl.DataFrame(
        {
            "Handle": goods["sku"].str.to_lowercase().gather(item),
            "Title": goods["title"].gather(item),
            "SKU": goods["sku"].gather(item),
            "Location": pl.Series(list(_LOCATIONS)).gather(location),
            "Incoming": np.ceil(7 * rate[item] * on_order).astype(np.int64),
            "Unavailable": np.zeros_like(on_hand),
            "Committed": committed,
            "Available": on_hand - committed,
            "On hand": on_hand,
        }
    )
