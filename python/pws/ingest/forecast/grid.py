"""A batch of forecast rows, laid out by item, period and region."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.forecast.hours import summed_by_day
from pws.ingest.forecast.periods import Horizon
from pws.ingest.forecast.store import TIME, Rows
from pws.io.parsing.dates import EPOCH
from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Problem, Table
from pws.model.checks import Reals
from pws.model.columns import RULES
from pws.model.wording import quoted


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
        days = summed_by_day(rows, time_zone)
        rows, self.cut_short = days.rows, days.cut_short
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
        self.repeats = len(self._cell) - int(np.count_nonzero(self.present))
        if self.repeats:
            self._refuse_conflicts()
        self.repeats += days.repeats
        self.total = self.demand.sum(axis=2) if "region" in rows else self.demand[:, :, 0]

    def spread(self, column: str, otherwise: float = np.nan) -> Reals:
        """A column's value in each cell."""
        cells = np.full(self.shape, otherwise, self.rows[column].dtype)
        cells.ravel()[self._cell] = self.rows[column]
        return cells

    def by_day(self, values: Reals) -> Reals:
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
            self.refuse((rate > rule.high)[:, :, None] & largest, "demand", problem)
        self._table.faults.raise_any()
        return self.by_day(rate)

    def refuse(self, cells: NDArray[np.bool_], column: str, problem: Problem) -> None:
        """Records a fault for the rows of the marked cells."""
        if cells.any():
            self._refuse_rows(cells.ravel()[self._cell], column, problem)

    def _refuse_rows(
        self, marked: NDArray[np.bool_], column: str, problem: Problem, **more: NDArray[Any]
    ) -> None:
        columns = self.rows | more | {"item": self._item}
        frame = pl.DataFrame({name: values[marked] for name, values in columns.items()})
        frame = frame.with_columns(
            pl.col("date").cast(pl.Date), item=pl.Series(self._items).gather(frame["item"])
        )
        if "region" in self.rows:
            frame = frame.with_columns(region=pl.Series(self._regions).gather(frame["region"]))
        replace(self._table, frame=frame.sort(ROW)).refuse(pl.lit(True), column, problem)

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
                    f"{quoted(row[column])} here and {quoted(row['other'])} in row "
                    f"{row['other_row']}. Keep one, or add them up."
                )

            if differs.any():
                others = {"other": values[first], "other_row": self.rows[ROW][first]}
                self._refuse_rows(differs, column, problem, **others)
