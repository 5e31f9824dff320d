"""Reads a forecast once, keeping its rows as numbers and noting what it covers."""

import contextlib
import datetime
import itertools
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.forecast.grid import Grid
from pws.ingest.forecast.hours import TIME, Rows, with_time_apart
from pws.ingest.forecast.layouts import forecast_parts
from pws.ingest.forecast.periods import Horizon, find_horizon, with_week_endings
from pws.ingest.forecast.quantiles import IMPLIED_VMR
from pws.io.parsing.dates import EPOCH, FIRST, LAST
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.model.columns.forecast import DEMAND_SHAPE
from pws.model.issues import IssueLog

MEMORY_BYTES = 600 << 20

_WEEK = 7
_FIRST_DAY = (FIRST - EPOCH).days
_KEPT = ("item", "date", "demand", "region", *DEMAND_SHAPE, IMPLIED_VMR, TIME, ROW)


@dataclass(frozen=True)
class _Spilled:
    """A column on disk."""

    file: IO[bytes]
    offset: int
    dtype: np.dtype[Any]
    count: int

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(self.count)
        self.file.seek(self.offset + start * self.dtype.itemsize)
        return np.frombuffer(self.file.read((stop - start) * self.dtype.itemsize), self.dtype)


class RowStore:
    """Holds a forecast's rows, in any order and any number, and gives them back item by item.

    This is an external sort. Each run of rows is sorted by item, and kept in memory or, past a
    budget, in a temporary file. A batch of items is then one slice from each run.
    """

    def __init__(self) -> None:
        self._runs: list[dict[str, NDArray[Any] | _Spilled]] = []
        self._bytes = 0
        self._file: IO[bytes] | None = None

    def add(self, rows: Rows) -> None:
        """Takes one run of rows."""
        item = rows["item"]
        if (item[1:] < item[:-1]).any():
            order = np.argsort(item)
            rows = {name: values[order] for name, values in rows.items()}
        self._bytes += sum(values.nbytes for values in rows.values())
        fits = self._bytes <= MEMORY_BYTES
        self._runs.append({name: v if fits else self._spill(v) for name, v in rows.items()})

    def _spill(self, values: NDArray[Any]) -> _Spilled:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="pws-")  # noqa: SIM115 (see close)
        offset = self._file.seek(0, 2)
        try:
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        except OSError as error:
            reason = f"{error.strerror} while sorting the forecast: point TMPDIR to a larger disk"
            raise OSError(error.errno, reason, tempfile.gettempdir()) from None
        return _Spilled(self._file, offset, values.dtype, len(values))

    def between(self, bounds: NDArray[np.int64]) -> Iterator[Rows]:
        """For each two neighbouring bounds, the rows with an item from the one up to the other."""
        cuts = [np.searchsorted(run["item"][:], bounds) for run in self._runs]
        for batch in range(len(bounds) - 1):
            runs = zip(self._runs, cuts, strict=True)
            parts = [
                {name: v[slice(*cut[batch : batch + 2])] for name, v in run.items()}
                for run, cut in runs
            ]
            if any(TIME in part for part in parts):
                parts = [{TIME: np.zeros(len(part["item"]), np.int32)} | part for part in parts]
            yield {
                name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])
            }

    def find(self, column: str, value: int, wanted: str) -> int | None:
        """`wanted` in some row whose `column` has this value."""
        for run in self._runs:
            found = run[wanted][:][run[column][:] == value]
            if len(found):
                return int(found.min())
        return None

    def close(self) -> None:
        """Frees the memory and the disk."""
        self._runs.clear()
        if self._file is not None:
            with contextlib.suppress(OSError):  # A full disk has been reported already.
                self._file.close()


class Forecast:
    """A checked forecast.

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
            found = find_horizon(dates, period, self.table, self._row_of)
        return with_week_endings(found, period, self.table)

    def _row_of(self, date: datetime.date) -> int | None:
        return self.store.find("date", (date - EPOCH).days, ROW)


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
    # Days that no item has are no slip here, since a fit forecasts them itself.
    forecast.table = replace(forecast.table, log=IssueLog(quiet=True))
    horizon = forecast.horizon(reading.period)
    reading.log.add(*(one for one in forecast.table.log.issues if one.code != "missing_period"))
    (rows,) = forecast.store.between(np.array([0, len(items)]))
    forecast.store.close()
    grid = Grid(rows, 0, items, regions, horizon, table, reading.time_zone)
    mean, listed = (
        grid.daily_mean(),
        grid.by_day(np.asarray(grid.present.any(axis=2), np.float32)) > 0,
    )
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
