"""A batch of forecast rows, laid out by item, period and region, and the demand it gives."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.catalogue.items import primary_rows
from pws.ingest.forecast.hours import TIME, Rows, summed_by_day
from pws.ingest.forecast.periods import Horizon
from pws.ingest.forecast.quantiles import IMPLIED_VMR
from pws.ingest.network import NetworkTable
from pws.io.parsing.dates import EPOCH
from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Problem, Table
from pws.model import Demand
from pws.model.checks import Reals
from pws.model.columns import RULES
from pws.model.wording import counted, listed, quoted

_WEEKS_TO_TELL = 4
_IDLE = {"short_share": 0.0, "vmr": 1.0, "long_vmr": 1.0}
_ROUNDINGS = 8


class Grid:
    """Arrays are (items, periods, regions), with one region if the table has no such column.

    Attributes:
        demand: Zero where there is no row.
        present: Where there is a row.
        repeats: How many rows said again what another had said.
        cut_short: Whether a forecast by the hour starts or ends within a day.
    """

    def __init__(
        self,
        rows: Rows,
        first_item: int,
        items: Sequence[str],
        regions: Sequence[str],
        horizon: Horizon,
        table: Table,
        time_zone: str | None = None,
    ) -> None:
        if horizon.period != "day":
            rows = {name: values for name, values in rows.items() if name != TIME}
        rows, self.repeats, self.cut_short = summed_by_day(rows, time_zone)
        self.rows, self.horizon, self._table = rows, horizon, table
        self._item = rows["item"].astype(np.int64) - first_item
        self._items, self._regions = items, regions
        self.shape = (len(items), len(horizon.lengths), len(regions) if "region" in rows else 1)
        day = rows["date"] - (horizon.start - EPOCH).days
        self._cell = self._item * self.shape[1] + horizon.period_of_day()[day]
        if "region" in rows:
            self._cell = self._cell * self.shape[2] + rows["region"]
        self.demand = self.spread("demand", 0)
        self.present = np.zeros(self.shape, np.bool_)
        self.present.ravel()[self._cell] = True
        if repeats := len(self._cell) - int(np.count_nonzero(self.present)):
            self.repeats += repeats
            self._refuse_conflicts()
        self.total = self.demand.sum(axis=2) if "region" in rows else self.demand[:, :, 0]

    def spread(self, column: str, otherwise: float = np.nan) -> Reals:
        """A column's value in each cell."""
        cells = np.full(self.shape, otherwise, self.rows[column].dtype)
        cells.ravel()[self._cell] = self.rows[column]
        return cells

    def by_day(self, values: NDArray[Any]) -> NDArray[Any]:
        """Repeats each period's value for each of its days."""
        if self.horizon.period == "day" or values.shape[1] != self.shape[1]:
            return values
        return np.repeat(values, self.horizon.lengths, axis=1)

    def daily_mean(self) -> Reals:
        """(items, days): each period's demand, spread evenly. Raises the faults found so far."""
        rule = RULES["mean"]
        rate = self.total / self.horizon.lengths.astype(self.total.dtype)
        if rate.max(initial=0) > rule.high:
            largest = self.demand == self.demand.max(axis=2, keepdims=True)
            problem = f"with {{value}}, the item's demand is too high. In all regions, {rule.cure}."
            self.refuse((rate > rule.high)[:, :, None] & largest, "demand", problem, "out_of_range")
        self._table.faults.raise_any()
        return self.by_day(rate)

    def refuse(self, cells: NDArray[np.bool_], column: str, problem: Problem, code: str) -> None:
        """Records a fault for the rows of the marked cells."""
        if cells.any():
            self._table_of(cells.ravel()[self._cell]).refuse(pl.lit(True), column, problem, code)

    def _table_of(self, marked: NDArray[np.bool_], **more: NDArray[Any]) -> Table:
        """The marked rows, as the user wrote them."""
        frame = pl.DataFrame({name: values[marked] for name, values in (self.rows | more).items()})
        named = {"item": pl.Series(self._items).gather(self._item[marked])}
        if "region" in self.rows:
            named["region"] = pl.Series(self._regions).gather(frame["region"])
        frame = frame.with_columns(pl.col("date").cast(pl.Date), **named)
        return replace(self._table, frame=frame.sort(ROW))

    def _refuse_conflicts(self) -> None:
        """A cell given twice must be given alike."""
        order = np.argsort(self.rows[ROW], kind="stable")[::-1]
        first = np.empty(self.present.size, np.int64)
        first[self._cell[order]] = order
        first = first[self._cell]
        for column in self.rows.keys() - {"item", "region", "date", ROW}:
            values = self.rows[column]
            differs = (values != values[first]) & ~(np.isnan(values) & np.isnan(values[first]))

            def problem(row: dict[str, Any], column: str = column) -> str:
                where = f" in {quoted(row['region'])}" if "region" in row else ""
                return (
                    f"item {quoted(row['item'])}{where} has {row['date']} twice, with "
                    f"{quoted(row[column])} here and {quoted(row['other'])} in "
                    f"{self._table.name_row(row['other_row'])}. Keep one, or add them up."
                )

            if differs.any():
                rows = self.rows[ROW][first]
                table = self._table_of(differs, other=values[first], other_row=rows)
                table.refuse(pl.lit(True), column, problem, "repeated_row")


class Coverage:
    """What the batches so far have lacked."""

    def __init__(self) -> None:
        self.missing_rows, self._repeats, self._cut_short = 0, 0, False
        self._early: list[str] = []
        self._weekly: list[str] = []

    def add(self, grid: Grid, names: Sequence[str], series: int) -> None:
        """Takes a batch that should have `series` rows for each period."""
        self._repeats += grid.repeats
        self._cut_short |= grid.cut_short
        if (missing := series * grid.shape[1] - int(np.count_nonzero(grid.present))) <= 0:
            return
        self.missing_rows += missing
        present = np.asarray(grid.present.any(axis=2))
        self._early += compress(names, ~present[:, -1])
        if grid.horizon.period == "day":
            weekdays = np.sum([present[:, day::7].any(axis=1) for day in range(7)], axis=0)
            self._weekly += compress(names, (weekdays == 1) & (present.sum(1) >= _WEEKS_TO_TELL))

    def warn(self, table: Table) -> None:
        """Tells the user what may be a slip."""
        early, weekly = (listed(names, len(names)) for names in (self._early, self._weekly))
        if self._early:
            rows = f"the rows of {counted(len(self._early), 'item')} stop early ({early})"
            table.warn("forecast_stops_early", f"{rows}. Later demand is planned as zero.")
        if self._weekly:
            rows = f"the table is daily, but there is one row a week for {weekly}"
            table.warn("weekly_among_daily", f"{rows}. Each is planned as one day's demand.")
        if self._cut_short:
            rows = "its hours were added up by day, and the first or the last day has only some"
            table.warn("part_of_a_day", f"{rows}. The missing hours are planned as zero demand.")
        if self._repeats:
            rows = f"{counted(self._repeats, 'row')} with the same item, date and values as another"
            table.warn("repeated_row", f"ignored {rows}. If they are separate demand, add them up.")


def build_demand(grid: Grid, items: Table, network: NetworkTable) -> Demand:
    """`items` holds the grid's items alone. Raises the faults found."""
    short_share, vmr, long_vmr = (
        _cells(grid, items, "short_share"),
        _cells(grid, items, "vmr"),
        None,
    )
    if "long_vmr" in grid.rows or "long_vmr" in items:
        cells = _cells(grid, items, "long_vmr", vmr)
        long_vmr = None if (cells == vmr).all() else _trimmed(grid, cells)
    shape = _region_share(grid, items, network), _trimmed(grid, short_share), _trimmed(grid, vmr)
    return Demand(grid.daily_mean(), *shape, long_vmr, start_date=grid.horizon.start)


def _cells(grid: Grid, items: Table, name: str, otherwise: Reals | None = None) -> Reals:
    """The forecast's value, else the item's, else the quantiles'. Later axes may have length 1."""
    values: Reals = items.numbers(name)[:, None, None]
    if otherwise is not None:
        values = np.where(np.isnan(values), otherwise, values)
    implied = name == "vmr" and IMPLIED_VMR in grid.rows
    if name not in grid.rows and not implied:
        return values
    given = grid.spread(name) if name in grid.rows else np.full(grid.shape, np.nan)
    if not np.isnan(values).all():
        given = np.where(np.isnan(given), values, given)
    if implied:
        given = np.where(np.isnan(given), grid.spread(IMPLIED_VMR), given)
    used = grid.demand > 0
    problem = (
        f"the cell has no value, nor has the item in {items.label}. Give {name} in one of them."
    )
    grid.refuse(np.isnan(given) & used, name, problem, "missing_value")
    # Where there is no demand any value serves, so take one that keeps the item uniform.
    given[~used] = np.nan
    given = _collapsed(_collapsed(given, 2), 1)
    typical = np.fmax.reduce(given, axis=(1, 2), keepdims=True)
    return np.where(np.isnan(given), np.nan_to_num(typical, nan=_IDLE[name]), given)


def _collapsed(values: Reals, axis: int, tolerance: float = 0) -> Reals:
    """With an axis of length 1, if the values do not vary along it. NaN agrees with anything."""
    for sample in (values[:8], values):
        high = np.fmax.reduce(sample, axis=axis, keepdims=True)
        if (sample < high * (1 - tolerance)).any():
            return values
    return np.asarray(high)


def _trimmed(grid: Grid, values: Reals) -> Reals:
    if values.shape[1:] == (1, 1):
        return values[:, 0, 0]
    return grid.by_day(values[:, :, 0] if values.shape[2] == 1 else values)


def _region_share(grid: Grid, items: Table, network: NetworkTable) -> Reals:
    primary = primary_rows(items)
    if "region" not in grid.rows:
        return network.share[0] if len(network.share) == 1 else network.share[primary]
    if network.network.serves is not None:
        unserved = (grid.demand > 0) & ~network.network.serves[primary][:, None, :]
        cure = f"Add that pair to {network.table.label}."
        problem = f"the item's primary does not serve {{value}}. {cure}"
        grid.refuse(unserved, "region", problem, "unserved_region")
    with np.errstate(invalid="ignore"):
        share = grid.demand / grid.total[:, :, None]
    share = np.nan_to_num(_collapsed(share, 1, _ROUNDINGS * float(np.finfo(share.dtype).eps)))
    return share[:, 0] if share.shape[1] == 1 else grid.by_day(share)
