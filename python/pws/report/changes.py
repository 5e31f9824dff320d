"""What a run keeps of each item, and what differs between two runs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pws.model import InputError
from pws.policy.daily.decisions import Decisions

FORMAT = 1
FORECAST_DAYS = 28
"""Whole weeks, so that the day of the week on which a run falls moves nothing."""

LEAST_SHARE = 0.1
"""A smaller move, or one of under a unit, is not worth a reader's time."""

MEASURES = ("forecast", "level", "position")


def snapshot(decisions: Decisions) -> pl.DataFrame:
    """A row for each item that was planned or had an exception, to be stored as Parquet.

    `forecast` is the units expected in the next `FORECAST_DAYS`, and is null for an item that
    was not planned, as `position` is for one whose stock is in doubt. `exceptions` lists their
    kinds, and items with the worst come first.
    """
    exceptions, scenario = decisions.exceptions, decisions.exceptions.scenario
    ahead = scenario.demand.mean[:, decisions.day : decisions.day + FORECAST_DAYS]
    numbers = {
        "forecast": FORECAST_DAYS * ahead.mean(axis=1, dtype=np.float64),
        "level": decisions.order_up_to,
        "position": decisions.position,
        "unit_cost": scenario.unit_value,
    }
    items = pl.DataFrame(pl.Series("item", scenario.item_names, pl.String)).with_columns(
        pl.lit(None, pl.Float64).alias(name)
        if values is None
        else pl.Series(name, values, pl.Float64)
        for name, values in numbers.items()
    )
    found = pl.DataFrame(
        {"item": exceptions.item_name, "exceptions": exceptions.kind.tolist()},
        {"item": pl.String, "exceptions": pl.String},
    )
    kinds = found.unique(maintain_order=True).group_by("item", maintain_order=True).agg(pl.all())
    joined = items.join(kinds, "item", "full", coalesce=True, maintain_order="right_left")
    known = ~pl.col("exceptions").list.contains("unread").fill_null(False)
    return joined.with_columns(pl.when(known).then("position"), format=pl.lit(FORMAT))


@dataclass(frozen=True)
class Changes:
    """What differs from an earlier run.

    Attributes:
        moves: For each of `MEASURES`: item, before and now, the largest in money first.
        new_items, gone_items: Planned now and not then, and the reverse.
        new_exceptions, cleared_exceptions: Item and kind, the worst first.
    """

    moves: dict[str, pl.DataFrame]
    new_items: list[str]
    gone_items: list[str]
    new_exceptions: pl.DataFrame
    cleared_exceptions: pl.DataFrame


def compare(earlier: pl.DataFrame, now: pl.DataFrame) -> Changes:
    """Of two snapshots. Raises InputError if the earlier is not one that this release can read."""
    if not set(now.columns) <= set(earlier.columns) or (earlier["format"] != FORMAT).any():
        raise InputError("The last run's snapshot is damaged, or from a later release of pws.")
    then, today = (side.drop_nulls("forecast") for side in (earlier, now))
    both = today.join(then, "item", suffix="_before", maintain_order="left")
    was, has = _exceptions(earlier), _exceptions(now)
    return Changes(
        {measure: _moves(both, measure) for measure in MEASURES},
        _without(today, then, "item")["item"].to_list(),
        _without(then, today, "item")["item"].to_list(),
        _without(has, was, "item", "kind"),
        _without(was, has, "item", "kind"),
    )


def _moves(both: pl.DataFrame, measure: str) -> pl.DataFrame:
    before, now = pl.col(f"{measure}_before"), pl.col(measure)
    size = (now - before).abs()
    moved = both.filter(size >= 1, size >= LEAST_SHARE * before.abs())
    money = size * pl.col("unit_cost").fill_null(1)
    ranked = moved.sort(money, descending=True, maintain_order=True)
    return ranked.select("item", before=before, now=now)


def _exceptions(side: pl.DataFrame) -> pl.DataFrame:
    return side.select("item", kind="exceptions").drop_nulls().explode("kind")


def _without(rows: pl.DataFrame, others: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return rows.join(others, keys, "anti", maintain_order="left")
