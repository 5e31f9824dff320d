"""Reads a forecast once, keeping its rows as numbers and noting what it covers."""

import datetime
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.forecast.grid import Grid
from pws.ingest.forecast.hours import with_time_apart
from pws.ingest.forecast.layouts import forecast_parts
from pws.ingest.forecast.periods import Horizon, find_horizon, with_week_endings
from pws.ingest.forecast.store import TIME, RowStore
from pws.io.parsing.dates import EPOCH, FIRST, LAST
from pws.io.parsing.faults import Faults
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.model.columns.forecast import DEMAND_SHAPE

_FIRST_DAY = (FIRST - EPOCH).days
_KEPT = ("item", "date", "demand", "region", *DEMAND_SHAPE, TIME, ROW)


class Forecast:
    """A checked forecast. In the store, names are positions and dates are days from 1970.

    Attributes:
        table: Its label, headers and columns, without rows.
        row_counts: For each item.
        complete: False if reading stopped at a fault.
    """

    table: Table

    def __init__(self, parts: Iterable[Table], item_count: int) -> None:
        self.store = RowStore()
        self.row_counts = np.zeros(item_count, np.int64)
        self.complete = True
        self._dated = np.zeros((LAST - FIRST).days + 1, np.bool_)
        faulty = False
        for part in parts:
            if faulty:
                self.complete = False
                break
            self._add(part)
            faulty = bool(part.faults.issues) and not part.faults.by_item

    def _add(self, part: Table) -> None:
        self.table = replace(part, frame=part.frame.clear())
        frame = with_time_apart(part.frame)
        frame = frame.select(name for name in _KEPT if name in frame.columns)
        counts = np.bincount(frame["item"].drop_nulls().to_physical().to_numpy())
        self.row_counts[: len(counts)] += counts
        if not part.faults.issues:
            rows = {column.name: column.to_physical().to_numpy() for column in frame}
            if "region" in rows:
                rows["region"] = rows["region"].astype(np.uint16)
            self._dated[rows["date"] - _FIRST_DAY] = True
            self.store.add(rows)

    def horizon(self, period: str | None, found: Horizon | None = None) -> Horizon:
        """The periods that the dates show, or that were `found` from those of a whole catalogue."""
        if found is None:
            days = np.flatnonzero(self._dated).tolist()
            dates = [FIRST + datetime.timedelta(day) for day in days]
            found = find_horizon(dates, period, self._place)
        return with_week_endings(found, self.table.headers.get("date"), period, self.table.label)

    def _place(self, date: datetime.date | None) -> str:
        if date is None:
            return self.table.label
        return self.table.place(self.store.find("date", (date - EPOCH).days, ROW), "date")


def read_daily_means(
    source: Any, reading: Reading | None = None
) -> tuple[list[str], datetime.date, NDArray[np.floating[Any]]]:
    """A forecast on its own: its items, its first date, and (items, days) of total demand."""
    reading, faults = reading or Reading(), Faults()
    parts = list(forecast_parts(source, None, None, reading, faults))
    faults.raise_any()
    table = replace(
        parts[0], frame=pl.concat((part.frame for part in parts), how="vertical_relaxed")
    )
    names = {
        name: table.frame[name].drop_nulls().unique(maintain_order=True)
        for name in ("item", "region")
        if name in table
    }
    table.frame = table.frame.cast({name: pl.Enum(found) for name, found in names.items()})
    items, regions = names["item"].to_list(), names.get("region", pl.Series([""])).to_list()
    forecast = Forecast([table], len(items))
    faults.raise_any()
    horizon = forecast.horizon(reading.period)
    (rows,) = forecast.store.between(np.array([0, len(items)]))
    forecast.store.close()
    return (
        items,
        horizon.start,
        Grid(rows, 0, items, regions, horizon, table, reading.time_zone).daily_mean(),
    )
