"""What a run keeps of each item, and the section on what differs between two runs."""

import datetime

import numpy as np
import polars as pl

from pws.model.wording import counted
from pws.policy.daily.decisions import Decisions, kind_words
from pws.report.page import Section, table_of

FORMAT = 1
FORECAST_DAYS = 28
"""Whole weeks, so that the day of the week on which a run falls moves nothing."""

LEAST_SHARE = 0.1
"""A smaller move, or one of under a unit, is not worth a reader's time."""

_SHOWN = 10
_MEASURES = {
    "forecast": f"Units in the next {FORECAST_DAYS} days.",
    "level": "What a purchase raises the position to.",
    "position": "On hand and on order, less what is owed, before the day's purchase.",
}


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


def since_section(date: datetime.date, earlier: pl.DataFrame, now: pl.DataFrame) -> Section:
    """Compares two snapshots. One that cannot be read does not stop the report."""
    title, move = "Since the last run", f"{LEAST_SHARE:.0%} or more"
    if not set(now.columns) <= set(earlier.columns) or (earlier["format"] != FORMAT).any():
        text = "The last run's snapshot is damaged, or from a later release of pws."
        return Section(title, f"{text} Today cannot be compared with {date}.")
    tables = []

    def add(what: str, noun: str, rows: pl.DataFrame, text: str = "") -> None:
        heading = f"{what}: {counted(len(rows), noun)}" + f", {_SHOWN} shown" * (len(rows) > _SHOWN)
        tables.append(table_of(rows.head(_SHOWN).rename(str.capitalize), heading, text))

    then, today = (side.drop_nulls("forecast") for side in (earlier, now))
    both = today.join(then, "item", suffix="_before", maintain_order="left")
    for measure, text in _MEASURES.items():
        add(measure.capitalize(), "item", _moves(both, measure), text)
    for whats, noun, (was, has) in (
        (("New", "Cleared"), "exception", map(_exceptions, (earlier, now))),
        (("Newly planned", "No longer planned"), "item", (then[["item"]], today[["item"]])),
    ):
        add(whats[0], noun, has.join(was, has.columns, "anti", maintain_order="left"))
        add(whats[1], noun, was.join(has, has.columns, "anti", maintain_order="left"))
    text = f"Against {date}. Moves of {move} are counted, and the largest in money come first."
    if not (tables := [table for table in tables if table.rows]):
        text = f"Nothing has moved by {move} since {date}, and items and exceptions are the same."
    return Section(title, text, tables=tables)


def _moves(both: pl.DataFrame, measure: str) -> pl.DataFrame:
    before, now = pl.col(f"{measure}_before"), pl.col(measure)
    size = (now - before).abs()
    moved = both.filter(size >= 1, size >= LEAST_SHARE * before.abs())
    ranked = moved.sort(
        size * pl.col("unit_cost").fill_null(1), descending=True, maintain_order=True
    )
    before, now = before.round(), now.round()
    return ranked.select("item", before=before, now=now, change=now - before)


def _exceptions(side: pl.DataFrame) -> pl.DataFrame:
    rows = side.select("item", exception="exceptions").drop_nulls().explode("exception")
    return rows.with_columns(pl.col("exception").map_elements(kind_words, pl.String))
