"""Reads a forecast once, keeping its rows as numbers and noting what it covers."""

import datetime
import itertools
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.forecast.grid import Grid
from pws.ingest.forecast.hours import TIME, Rows, with_time_apart
from pws.ingest.forecast.layouts import forecast_parts
from pws.ingest.forecast.periods import Horizon, find_horizon, with_week_endings
from pws.ingest.forecast.quantiles import IMPLIED_VMR
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.model.columns.forecast import DEMAND_SHAPE
from pws.model.issues import IssueLog

MEMORY_BYTES = 600 << 20

_WEEK, _BLOCK_ROWS = 7, 1 << 14
_KEPT = ("item", "date", "demand", "region", *DEMAND_SHAPE, IMPLIED_VMR, TIME, ROW)


class RowStore:
    """Holds a forecast's rows, in any order and any number, and gives them back item by item.

    This is an external sort. Each run of rows is sorted by item, and kept in memory or, past a
    budget, in a temporary file. A batch of items is then one slice from each run.
    """

    def __init__(self) -> None:
        self._runs: list[pl.LazyFrame] = []
        self._bytes = 0.0
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def add(self, rows: pl.DataFrame) -> None:
        """Takes one run of rows."""
        rows = rows if rows["item"].is_sorted() else rows.sort("item")
        self._bytes += rows.estimated_size()
        if self._bytes <= MEMORY_BYTES:
            return self._runs.append(rows.lazy())
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="pws-")
        path = Path(self._folder.name, str(len(self._runs)))
        try:
            rows.write_ipc(path, record_batch_size=_BLOCK_ROWS)
        except OSError as error:
            reason = f"{error} while sorting the forecast: point TMPDIR to a larger disk"
            raise OSError(error.errno, reason, tempfile.gettempdir()) from None
        return self._runs.append(pl.scan_ipc(path, glob=False))

    def between(self, bounds: NDArray[np.int64]) -> Iterator[Rows]:
        """For each two neighbouring bounds, the rows with an item from the one up to the other."""
        cuts = [np.searchsorted(run.select("item").collect()["item"], bounds) for run in self._runs]
        for k in range(len(bounds) - 1):
            parts = (run[cut[k] : cut[k + 1]] for run, cut in zip(self._runs, cuts, strict=True))
            rows = pl.concat([part.collect() for part in parts], how="diagonal_relaxed")
            rows = rows.with_columns(pl.col(f"^{TIME}$").fill_null(0))
            yield {name: rows.drop_in_place(name).to_numpy() for name in rows.columns}

    def close(self) -> None:
        """Frees the memory and the disk."""
        self._runs.clear()
        if self._folder is not None:
            self._folder.cleanup()


class Forecast:
    """A checked forecast.

    Attributes:
        table: Its label, headers and columns, without rows.
        row_counts: For each item.
        complete: False if reading stopped at a fault.
    """

    table: Table

    def __init__(self, parts: Iterable[Table], item_count: int) -> None:
        self.store, self.row_counts = RowStore(), np.zeros(item_count, np.int64)
        self._first_rows: dict[datetime.date, int] = {}
        self.complete, faulty = True, False
        for part in parts:
            if faulty:
                self.complete = False
                break
            self.table, frame = replace(part, frame=part.frame.clear()), with_time_apart(part.frame)
            counts = np.bincount(frame["item"].drop_nulls().to_physical().to_numpy())
            self.row_counts[: len(counts)] += counts
            faulty = bool(part.faults.issues) and not part.faults.by_item
            if not part.faults.issues:
                first = frame.group_by("date").agg(pl.min(ROW))
                self._first_rows = dict(first.iter_rows()) | self._first_rows
                self.store.add(frame.select(pl.col(n).to_physical() for n in _KEPT if n in frame))

    def horizon(self, period: str | None, found: Horizon | None = None) -> Horizon:
        """The periods that the dates show, or that were `found` from those of a whole catalogue."""
        found = found or find_horizon(self._first_rows, period, self.table, self._first_rows.get)
        return with_week_endings(found, period, self.table)


@dataclass(frozen=True, eq=False)
class DailyForecast:
    """A forecast on its own.

    Attributes:
        mean: (items, days) of total demand from `start` on, with NaN where the table says nothing.
        vmr: For each item, the ratio that the table states or that its quantiles imply; else NaN.
            It is 0 where all its quantiles are, and so leave its rate open.
    """

    items: list[str]
    start: datetime.date
    mean: NDArray[np.floating[Any]]
    vmr: NDArray[np.float64]

    def select(self, marked: NDArray[np.bool_]) -> "DailyForecast":
        """The forecast of the marked items."""
        items = list(itertools.compress(self.items, marked))
        return DailyForecast(items, self.start, self.mean[marked], self.vmr[marked])


def read_daily_means(source: Any, reading: Reading | None = None) -> DailyForecast:
    """Up to six days that are missing between two of an item's rows have no demand."""
    reading, faults = reading or Reading(), Faults()
    parts = list(forecast_parts(source, None, None, reading, faults))
    faults.raise_any()
    frame = pl.concat((part.frame for part in parts), how="vertical_relaxed")
    keys = frame.select(pl.col("^(item|region)$"))
    names = {key.name: key.drop_nulls().unique(maintain_order=True) for key in keys}
    table = replace(parts[0], frame=frame.cast({k: pl.Enum(found) for k, found in names.items()}))
    items, regions = names["item"].to_list(), names.get("region", pl.Series([""])).to_list()
    # Days that no item has are no slip here, since a fit forecasts them itself.
    forecast = Forecast([replace(table, log=IssueLog(quiet=True))], len(items))
    horizon = forecast.horizon(reading.period)
    reading.log.add(*(one for one in forecast.table.log.issues if one.code != "missing_period"))
    (rows,) = forecast.store.between(np.array([0, len(items)]))
    forecast.store.close()
    grid = Grid(rows, 0, items, regions, horizon, table, reading.time_zone)
    mean, listed = grid.daily_mean(), grid.by_day(np.asarray(grid.present.any(axis=2)))
    day = np.arange(mean.shape[1])
    before = np.maximum.accumulate(np.where(listed, day, -_WEEK - 1), axis=1)
    after = np.minimum.accumulate(np.where(listed, day, len(day) + _WEEK)[:, ::-1], axis=1)[:, ::-1]
    vmr = np.full(len(items), np.nan)
    for name in (name for name in (IMPLIED_VMR, "vmr") if name in grid.rows):
        ratios = grid.spread(name)
        units = np.where(np.isnan(ratios), 0, grid.demand + 1e-9)
        total = units.sum(axis=(1, 2))
        np.divide(np.nansum(ratios * units, axis=(1, 2)), total, out=vmr, where=total > 0)
    return DailyForecast(items, horizon.start, np.where(after - before > _WEEK, np.nan, mean), vmr)
