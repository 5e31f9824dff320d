"""The demo's tables: a small generated catalogue, as a planner would keep it."""

import polars as pl

from pws._catalogue import example_catalogue
from pws.tables.export import scenario_frames

_GOODS = ("mug", "kettle", "lamp", "towel", "rug", "vase", "clock", "blanket")
_COLOURS = ("blue", "green", "grey", "red", "white")
_WEEKS = 39


def example_tables() -> dict[str, pl.DataFrame]:
    """The network, items and a weekly forecast."""
    names = pl.Series([f"{goods}-{colour}" for goods in _GOODS for colour in _COLOURS])
    tables = scenario_frames(example_catalogue(len(names), 7 * _WEEKS))
    named = pl.col("item").replace_strict([str(n) for n in range(len(names))], names)
    weeks = tables["forecast"].group_by(
        named, pl.col("date").dt.truncate("1w"), maintain_order=True
    )
    return {
        "network": tables["network"],
        "items": tables["items"].with_columns(named, pl.col("short_share", "vmr").round(2)),
        "forecast": weeks.agg(pl.col("demand").cast(pl.Float64).sum().round(1)),
    }
