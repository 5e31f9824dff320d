"""A sample shop whose buyer has been at work for some weeks, for `pws demo`."""

import datetime
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pws.examples.orders import example_orders
from pws.model import InputWarning
from pws.shop.shop import Shop

_PRIMARY, _REGION = "Leeds", "Bristol"
_HELD, _FORGOTTEN, _IN_FASHION = "LANTERN-IVORY", "^(VASE|LANTERN)-OCHRE$", "^CUSHION-.*$"
_COLOURS = ("Sage", "Slate", "Ochre", "Ivory", "Indigo")
# Each supplier's goods, lead time, days late, case pack and least order value.
_SUPPLIERS = {
    "Kiln & Co": (("mug", "vase", "teapot"), 14, 0, 6, 1000),
    "Northlight": (("table lamp", "wall clock", "lantern"), 7, 9, 1, 600),
    "Loom House": (("bath towel", "wool throw", "cushion"), 14, 0, 4, 1500),
    "Oak Lane": (("serving board", "stool", "tray"), 21, 0, 2, 0),
}


def create_sample_shop(folder: Path, today: datetime.date, weeks: int) -> None:
    """Runs a morning a week up to today's, whose drafts are left to be sent."""
    items = pl.DataFrame(
        {"item": f"{goods}-{colour}".upper().replace(" ", "-"), "description": f"{colour} {goods}"}
        | {"supplier": supplier, "lead_days": lead_days, "case_pack": pack}
        for supplier, (kinds, lead_days, _, pack, _) in _SUPPLIERS.items()
        for goods in kinds
        for colour in _COLOURS
    )
    sales, costs = _sales(items["item"], today)
    items = items.join(costs, "item", maintain_order="left")
    minimums = {
        "supplier": list(_SUPPLIERS),
        "min_order_value": [s[-1] for s in _SUPPLIERS.values()],
    }
    network = {"primary": _PRIMARY, "region": [_PRIMARY, _REGION], "transit_days": [0, 1]}
    first = today - datetime.timedelta(weeks=weeks)
    rates = sales.group_by("item").agg(pl.sum("quantity") / 400).sort("item")
    days = np.random.default_rng(0).lognormal(3.5, 0.6, len(rates))
    stock = Counter(
        {(item, _PRIMARY): int(r * d) + 2 for (item, r), d in zip(rates.rows(), days, strict=True)}
    )
    orders, counts = folder / "exports/orders.csv", folder / "exports/stock.csv"

    def export(day: datetime.date) -> None:
        orders.parent.mkdir(parents=True, exist_ok=True)
        sales.filter(pl.col("date") < day).write_csv(orders)
        rows = [(*place, max(units, 0), max(-units, 0)) for place, units in stock.items()]
        pl.DataFrame(rows, ["item", "warehouse", "on_hand", "owed"], orient="row").write_csv(counts)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        export(first)
        tables: dict[str, Any] = {
            "items": items,
            "suppliers": minimums,
            "network": network | {"last_mile_days": 2},
        }
        tables["regions"] = {"destination": network["region"], "region": network["region"]}
        tables |= {"lead_days": 14, "cycle_days": 7, "when_out": "waits", "service_target": 0.96}
        tables |= {"name": "Hearth & Home", "address": "1 Sample Street, Leeds", "currency": "GBP"}
        shop = Shop.create(folder, orders, counts, **tables)
        shop.user = "demo"
        for day in pl.date_range(first, today, "1w", eager=True):
            export(day)
            if day == today:
                shop.files.change_item(_HELD, {"hold_reason": "The new price is not yet agreed."})
            shop.run(day)
            if day < today:
                _work_a_week(shop, day, stock)
                week = sales.filter((pl.col("date") - day).dt.total_days().is_between(0, 6))
                for item, region, units in week.select("item", "region", "quantity").rows():
                    at_hand = min(units, stock[item, region]) * (region == _REGION)
                    stock.subtract({(item, _REGION): at_hand, (item, _PRIMARY): units - at_hand})


def _sales(names: pl.Series, today: datetime.date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The order lines up to yesterday, and each item's cost."""
    lines, _ = example_orders(len(names), 450, seed=3)
    # They end just after their peak, when a shop buys little.
    lines = lines.filter(pl.col("date") <= pl.col("date").max() - pl.duration(days=50))
    number = pl.col("item").str.strip_prefix("SKU-").cast(pl.Int64) - 1
    lines = lines.filter(pl.col("quantity") > 0).with_columns(
        item=pl.lit(names).gather(number),
        date=today - (pl.col("date").max() - pl.col("date") + pl.duration(days=1)),
        region=pl.col("region").replace_strict(
            {"west": _REGION, "south": _REGION}, default=_PRIMARY
        ),
    )
    costs = lines.group_by("item").agg((pl.first("unit_cost") / 2).round(2))
    # Two items stopped selling long ago, and the cushions have just caught on.
    age, item = (today - pl.col("date")).dt.total_days(), pl.col("item").str
    lines = lines.remove(item.contains(_FORGOTTEN), age < 200).drop("unit_cost")
    surge = pl.when(item.contains(_IN_FASHION), age < 14).then(3).otherwise(1)
    return lines.with_columns(pl.col("quantity") * surge), costs


def _work_a_week(shop: Shop, day: datetime.date, stock: Counter[tuple[str, str]]) -> None:
    """Changes a line, sends the drafts, and receives what comes before the next morning."""
    for order, item, units in (
        shop.purchase_lines().filter(status="draft").tail(1)["order", "item", "quantity"].rows()
    ):
        shop.edit(order, item, 2 * units)
    lines = pl.concat([shop.purchase_lines(), shop.transfer_lines()], how="diagonal")
    for (order,), own in lines.filter(pl.col("outstanding") > 0).group_by(
        "order", maintain_order=True
    ):
        head = own.row(0, named=True)
        if head["status"] == "draft":
            shop.mark_sent(order, day)
        late = _SUPPLIERS[head["supplier"]][2] if head["supplier"] else 0
        arrival = head["due_date"] + datetime.timedelta(late)
        if (arrival - day).days <= 7:
            shop.receive(order, arrival)
            for item, units in own["item", "outstanding"].rows():
                stock[item, head["target"] or _PRIMARY] += units
                stock[item, head["source"] or _PRIMARY] -= units * bool(head["source"])
