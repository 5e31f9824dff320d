"""The demo's tables: a small generated catalogue, as a planner would keep it."""

import numpy as np
import polars as pl

from pws.examples.catalogue import example_catalogue
from pws.examples.orders import example_orders
from pws.io.outputs.write_scenario import scenario_frames
from pws.model import Scenario

_GOODS = ("mug", "kettle", "lamp", "towel", "rug", "vase", "clock", "blanket")
_COLOURS = ("blue", "green", "grey", "red", "white")
_WEEKS = 39


def example_tables() -> dict[str, pl.DataFrame]:
    """A scenario with a weekly forecast, the stock on its first day, and an order history."""
    names = pl.Series([f"{goods}-{colour}" for goods in _GOODS for colour in _COLOURS])
    scenario = example_catalogue(len(names), 7 * _WEEKS)
    tables = scenario_frames(scenario)
    named = pl.col("item").replace_strict(scenario.item_names, names)
    week, units = pl.col("date").dt.truncate("1w"), pl.col("demand").cast(pl.Float64)
    orders, network = example_orders(len(names))
    coded = [f"SKU-{number + 1:04}" for number in range(len(names))]
    return {
        "network": tables["network"].join(
            network, ["primary", "region", "transit_days"], "left", maintain_order="left"
        ),
        "items": tables["items"].with_columns(named, pl.col("short_share", "vmr").round(2)),
        "forecast": tables["forecast"]
        .group_by(named, week, maintain_order=True)
        .agg(units.sum().round(1)),
        "stock": _stock(scenario, names),
        "orders": orders.with_columns(pl.col("item").replace(coded, names)),
    }


def _stock(scenario: Scenario, names: pl.Series) -> pl.DataFrame:
    """Each region has a day or two of its demand, and the primary enough for the lead time."""
    regions = scenario.network.regions
    rate = scenario.demand.mean[:, :28].mean(axis=1)
    days = np.random.default_rng(0).uniform(0.5, 2, (len(names), len(regions)))
    days *= scenario.demand.region_share
    days[:, regions.index(scenario.network.primaries[0])] += 1.1 * scenario.items.lead_days
    item, region = np.indices(days.shape).reshape(2, -1)
    on_hand = np.ceil(rate[:, None] * days).astype(np.int64).ravel()
    return pl.DataFrame(
        {
            "item": names.gather(item),
            "warehouse": pl.Series(regions).gather(region),
            "on_hand": on_hand,
            "placed_today": 0,
        }
    )
