"""The calendar table."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from pws.io.parsing.names import Known
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Faults, Table
from pws.io.reader import read_table
from pws.model.calendar import Calendar
from pws.model.columns.items import CALENDAR
from pws.model.rules import MAX_SPAN_DAYS
from pws.model.wording import counted


def read_calendar(source: Any, items: Known | None, reading: Reading, faults: Faults) -> Table:
    """The days on which some items are ordered."""
    table = read_table(source, CALENDAR.adapted("item", among=items), reading, faults)
    table.warn_of_unused_numbers()
    return table


def build_calendar(table: Table, item_count: int, start: datetime.date) -> Calendar | None:
    """The dates from `start` on, each once. Records its faults in the table's."""
    if not len(table):
        return None
    frame = table.frame.with_columns(
        position=pl.col("item").to_physical(), day=(pl.col("date") - start).dt.total_days()
    )
    frame = frame.unique(["position", "day"], keep="first").sort("position", "day")
    rows, ahead = replace(table, frame=frame), pl.col("day") >= 0
    rows.refuse(
        (ahead.sum().over("position") < 2) & pl.col("position").is_last_distinct(),
        "date",
        f"the item has fewer than two order days from {start} on, when the forecast starts. A "
        "cycle ends at the next order, so list that one too.",
        "too_few_orders",
    )
    rows.frame = frame.filter(ahead)
    rows.refuse(
        pl.col("day").diff().over("position") > MAX_SPAN_DAYS,
        "date",
        f"{{value}} follows the item's previous order by more than the limit of {MAX_SPAN_DAYS} "
        "days. Correct it, or list an order between.",
        "out_of_range",
    )
    if past := len(frame) - len(rows):
        problem = f"ignored {counted(past, 'order day')} before {start}, the first day."
        table.warn("past_order_day", problem)
    counts = np.bincount(rows.frame["position"].to_numpy(), minlength=item_count)
    return Calendar(np.concatenate([[0], np.cumsum(counts)]), rows.frame["day"].to_numpy())
