"""Adds lines up into a Stock, and accounts for every unit."""

from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.stock.lines import DUE_DATES, Lines
from pws.ingest.stock.purchases import doubled
from pws.model import Scenario
from pws.model.stock import Tally

_USED = pl.col("left_out").is_null()
_SLACK = 1e-6  # So that ten lots of 0.1 make a unit.


def _sum(units: pl.Series) -> float:
    return float(units.sum())


class _Ledger:
    """One kind of units, while they are being counted."""

    def __init__(self) -> None:
        self.read = 0.0
        self.left_out: dict[str, float] = defaultdict(float)

    def take(self, frame: pl.DataFrame, column: str) -> None:
        self.read += _sum(frame[column])
        sums = frame.filter(~_USED).group_by("left_out").agg(pl.col(column).sum())
        for reason, units in sums.sort("left_out").rows():
            self.left_out[reason] += units

    def tally(self, used: int) -> Tally:
        reasons = {why: round(units, 6) for why, units in self.left_out.items()}
        return Tally(round(self.read, 6), used, {why: n for why, n in reasons.items() if n})


def add_up(
    scenario: Scenario, held: Lines, bought: Lines | None
) -> tuple[dict[str, Any], dict[str, Tally]]:
    """The stock in whole units, and what became of the units on hand, on order and owed."""
    counts = {name: _Ledger() for name in ("on_hand", "inbound", "owed")}
    for name, count in counts.items():
        count.take(held.frame, name)
    on_hand, inbound, _ = counts.values()
    rows = held.frame.filter(_USED)

    for name in DUE_DATES:
        again = pl.col(f"{name}_again")
        counts[name].left_out["repeated for each bin or lot"] += _sum(rows.filter(again)[name])
        rows = rows.with_columns(pl.when(again).then(0.0).otherwise(name).alias(name))
    on_hand.left_out["unavailable"] += _sum(rows["unavailable"])
    usable = pl.col("on_hand") - pl.col("unavailable")
    moving = pl.when("in_transit").then(usable.clip(0)).otherwise(0)
    in_transit = rows.select(moving.sum()).item()
    on_hand.left_out["in transit, and so on order"] += in_transit
    inbound.read += in_transit
    rows = rows.with_columns(on_hand=usable - moving, inbound=pl.col("inbound") + moving)

    awaited = rows
    if bought is not None:
        inbound.take(bought.frame, "inbound")
        ordered = bought.frame.filter(_USED)
        still_open = ordered.with_columns(pl.col("inbound") * pl.col("open_share"))
        inbound.left_out["received"] += _sum(ordered["inbound"] - still_open["inbound"])
        twice = doubled(rows, still_open)
        inbound.left_out["in both tables"] += _sum(twice)
        both = (rows.with_columns(pl.col("inbound") - twice), still_open)
        awaited = pl.concat(
            part.select("item", "holder", "inbound", "inbound_due") for part in both
        )

    fields: dict[str, Any] = {}
    used = {}
    for name, source, column in (
        ("on_hand", rows, "holder"),
        ("inbound", awaited, "holder"),
        ("owed", rows, "debtor"),
    ):
        lots = _whole_units(source, name, column)
        used[name] = int(lots["units"].sum())
        counts[name].left_out["in fractions of a unit"] += _sum(source[name]) - used[name]
        fields[name] = _cells(scenario, lots.filter(pl.col("day").is_null()))
        if name in DUE_DATES:
            fields[f"dated_{name}"] = lots.drop_nulls().filter(pl.col("units") > 0).to_numpy()
    if "placed_today" in held.table:
        placed = np.bincount(rows["item"], rows["placed_today"], scenario.item_count)
        fields["placed_today"] = np.ceil(placed - _SLACK)
    titles = {"on_hand": "On hand", "inbound": "On order", "owed": "Owed"}
    return fields, {titles[name]: counts[name].tally(used[name]) for name in counts}


def _whole_units(rows: pl.DataFrame, name: str, warehouse: str) -> pl.DataFrame:
    """Item, warehouse, units and day. A part of a unit cannot be sold, but is still owed."""
    day = pl.col(DUE_DATES[name]) if name in DUE_DATES else pl.lit(None, pl.Int64)
    lots = rows.select("item", warehouse=warehouse, units=name, day=day).filter(
        pl.col("units") != 0
    )
    total = pl.col("units").sum()
    whole = (total - _SLACK).ceil() if name == "owed" else (total + _SLACK).floor()
    sums = lots.group_by("item", "warehouse", "day", maintain_order=True).agg(whole)
    return sums.select("item", "warehouse", "units", "day")


def _cells(scenario: Scenario, lots: pl.DataFrame) -> Any:
    cells = np.zeros((scenario.item_count, 1 + len(scenario.network.regions)))
    cells[lots["item"].to_numpy(), lots["warehouse"].to_numpy()] = lots["units"].to_numpy()
    return cells
