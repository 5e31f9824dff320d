"""A scenario's tables, checked against each other, and built in batches of items."""

import contextlib
import datetime
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.catalogue.items import build_items, primary_rows, read_items
from pws.ingest.catalogue.suppliers import SupplyTables, read_supply
from pws.ingest.forecast.grid import Coverage, Grid, build_demand
from pws.ingest.forecast.layouts import forecast_parts
from pws.ingest.forecast.periods import Horizon
from pws.ingest.forecast.quantiles import IMPLIED_VMR
from pws.ingest.forecast.rows import Forecast
from pws.ingest.network import NetworkTable, read_network
from pws.io.locate import REQUIRED, TABLES, locate
from pws.io.parsing.names import Known
from pws.io.parsing.reading import ROW, DateOrder, DecimalMark, Period, Reading
from pws.io.parsing.table import Faults, Table
from pws.io.reader import read_table
from pws.model import InputError, Scenario
from pws.model.calendar import Calendar
from pws.model.columns.items import CALENDAR
from pws.model.issues import Issue, IssueLog
from pws.model.rules import MAX_SPAN_DAYS
from pws.model.wording import counted, listed, quoted

BATCH_CELLS = 12_000_000
"""Items × days × regions in a batch, which bounds its forecast and its results alike."""
_NO_DEFAULT = {
    "short_share": "the share of demand with a short promise, such as 0.2",
    "vmr": "variance ÷ mean of daily demand, such as 2",
}


class ScenarioTables:
    """Reads and checks the tables. Only the forecast may be larger than the memory."""

    network: NetworkTable
    items: Table
    forecast: Forecast
    supply: SupplyTables

    def __init__(
        self,
        sources: Mapping[str, Any],
        reading: Reading,
        faults: Faults | None = None,
        horizon: Horizon | None = None,
        supply: SupplyTables | None = None,
    ) -> None:
        """A bucket is given the `horizon` and the `supply` that were read from the whole tables."""
        self._faults = faults or Faults()
        self.coverage, self._reading = Coverage(), reading
        try:
            calendar = self._read(sources, reading, supply)
        except InputError as error:
            # The forecast, which is read last, may have shown how to read another table's dates.
            if not (reading.facts.date_orders and _has_ambiguous_date(error.issues)):
                raise
            self._faults.issues.clear()
            calendar = self._read(sources, reading, supply)
        self._check_forecast()
        self._faults.raise_any()
        self.horizon = self.forecast.horizon(reading.period, horizon)
        self.calendar = _build_calendar(calendar, len(self.items), self.horizon.start)
        build_items(self.items, self.horizon.start, self.calendar)

    def _read(
        self, sources: Mapping[str, Any], reading: Reading, supply: SupplyTables | None
    ) -> Table | None:
        """Goes on past a faulty table, to show the other tables' faults with it."""
        faults = self._faults
        primaries = regions = names = calendar = None
        with faults.catching():
            self.network = read_network(sources["network"], reading, tell_twins=False)
            primaries = self.network.network.primaries
            regions = Known(pl.Series(self.network.network.regions))
        with faults.catching():
            # A supplier's lead time may stand in for its items'.
            supplied = sources.get("suppliers") is not None or (supply and supply.suppliers)
            required = ["item", "unit_cost", *([] if supplied else ["lead_days"])]
            self.items = read_items(sources["items"], primaries, reading, faults, required=required)
            names = Known(self.items.frame["item"].drop_nulls().unique(maintain_order=True))
        twins = () if primaries is None else self.network.twin_primaries
        if names is None and twins:
            # The items table then lacks a column that only this slip makes it need.
            raise InputError(*(replace(issue, severity="error") for issue in twins))
        reading.log.add(*(replace(issue, severity="warning") for issue in twins))
        if sources.get("calendar") is not None:
            with faults.catching():
                schema = CALENDAR.adapted("item", among=names)
                calendar = read_table(sources["calendar"], schema, reading, faults)
                calendar.warn_of_unused_numbers()
        if names is not None and supply is not None:
            self.supply, self.items.frame = supply, supply.with_terms(self.items.frame)
        elif names is not None and primaries is not None:
            self.supply = read_supply(sources, self.items, primaries, reading, faults)
        with faults.catching():
            parts = forecast_parts(sources["forecast"], names, regions, reading, faults)
            if names is not None and regions is not None:
                self.forecast = Forecast(parts, len(names.categories))
                if not _has_ambiguous_date(faults.issues):
                    return calendar
            else:
                next(parts)
        raise InputError(*faults.issues)

    def _check_forecast(self) -> None:
        """What the forecast leaves out must stand in another table."""
        items, forecast, network = self.items, self.forecast, self.network
        label = forecast.table.label
        if forecast.complete and len(forecast.row_counts) == len(items):
            problem = f"{{value}} has no row in {label}. Give it one, even of zero, or remove it."
            items.refuse(forecast.row_counts == 0, "item", problem, "no_forecast")
        for name, meaning in _NO_DEFAULT.items():
            if name in forecast.table or (name == "vmr" and IMPLIED_VMR in forecast.table):
                continue
            if name in items:
                problem = f"the cell has no value, and {label} has no such column. Fill it in."
                items.refuse_blank(name, problem)
            else:
                problem = f"there is no column {name}, nor in {label}. Add it to one ({meaning})."
                self._faults.add(items.issue("missing_column", problem))
        for primary in () if "region" in forecast.table else np.unique(primary_rows(items)):
            if np.isnan(network.share[primary]).any():
                problem = (
                    f"each region of primary {quoted(network.network.primaries[primary])} needs a "
                    f"share, and not all zero, as {label} has no region column. Add either."
                )
                self._faults.add(network.table.issue("missing_value", problem, column="share"))

    def batches(self, *, split: bool = True) -> Iterator[tuple[int, Scenario]]:
        """Runs of items in their table's order, each with the position of its first. Call once."""
        network = self.network.network
        weights = np.maximum(self.forecast.row_counts, self.horizon.days * len(network.regions))
        batch_of = (np.cumsum(weights) - weights) // BATCH_CELLS * split
        bounds = np.flatnonzero(np.diff(batch_of, prepend=-1, append=-1))
        # A batch ends only where no supplier's items stand on both sides.
        ends = np.maximum.accumulate(self.supply.last_tied(self.items)) + 1
        ends = np.flatnonzero(ends == np.arange(1, len(ends) + 1)) + 1
        bounds = np.unique([0, *ends[np.searchsorted(ends, bounds[1:])]])
        store = self.forecast.store
        with contextlib.closing(store):
            spans = pairwise(bounds.tolist())
            for (start, stop), rows in zip(spans, store.between(bounds), strict=True):
                table = replace(self.items, frame=self.items.frame[start:stop])
                calendar = self.calendar and self.calendar.select(np.arange(start, stop))
                items = build_items(table, self.horizon.start, calendar)
                names = items.names or ()
                zone, forecast = self._reading.time_zone, self.forecast.table
                grid = Grid(rows, start, names, network.regions, self.horizon, forecast, zone)
                demand = build_demand(grid, table, self.network)
                series = len(table) * grid.shape[2]
                if "region" in rows and network.serves is not None:
                    series = int(network.serves[primary_rows(table)].sum())
                self.coverage.add(grid, names, series)
                del grid, rows
                yield start, self.supply.scenario(network, items, demand)
        self.coverage.warn(self.forecast.table)

    def whole(self) -> Scenario:
        """All the items in one scenario, which carries the issues that reading has met."""
        ((_, scenario),) = self.batches(split=False)
        return scenario.with_issues(self._reading.log.issues)

    @contextlib.contextmanager
    def locating(self, first_item: int = 0) -> Iterator[None]:
        """Adds the row of the items table to the faults that planning a batch finds."""

        def located(fault: Issue) -> Issue:
            if fault.position is None:
                return fault
            row, item = self.items.frame[ROW, "item"].row(first_item + fault.position)
            column = fault.column if fault.column in self.items.headers else None
            more = {"row": row, "column": column, "item": item, "position": fault.position}
            return self.items.issue(fault.code, fault.message, **more)

        try:
            yield
        except InputError as error:
            raise InputError(*map(located, error.issues)) from None


def _has_ambiguous_date(issues: Iterable[Issue]) -> bool:
    return any(issue.code == "ambiguous_date" for issue in issues)


def _build_calendar(table: Table | None, item_count: int, start: datetime.date) -> Calendar | None:
    """The dates from `start` on, each once. Records its faults in the table's."""
    if not table:
        return None
    days = {
        "position": pl.col("item").to_physical(),
        "day": (pl.col("date") - start).dt.total_days(),
    }
    frame = table.frame.with_columns(**days).unique(list(days), keep="first").sort(*days)
    rows, ahead = replace(table, frame=frame), pl.col("day") >= 0
    problem = (
        f"the item has fewer than two order days from {start} on, when the forecast starts. A "
        "cycle ends at the next order, so list that one too."
    )
    too_few = (ahead.sum().over("position") < 2) & pl.col("position").is_last_distinct()
    rows.refuse(too_few, "date", problem, "too_few_orders")
    rows.frame = frame.filter(ahead)
    problem = (
        f"{{value}} follows the item's previous order by more than the limit of {MAX_SPAN_DAYS} "
        "days. Correct it, or list an order between."
    )
    rows.refuse(
        pl.col("day").diff().over("position") > MAX_SPAN_DAYS, "date", problem, "out_of_range"
    )
    if past := len(frame) - len(rows):
        problem = f"ignored {counted(past, 'order day')} before {start}, the first day."
        table.warn("past_order_day", problem)
    counts = np.bincount(rows.frame["position"].to_numpy(), minlength=item_count)
    return Calendar(np.concatenate([[0], np.cumsum(counts)]), rows.frame["day"].to_numpy())


def read_scenario(
    path: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    network: Any = None,
    items: Any = None,
    forecast: Any = None,
    calendar: Any = None,
    columns: Mapping[str, str] | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    period: Period | None = None,
    time_zone: str | None = None,
    suppliers: Any = None,
    prices: Any = None,
    closures: Any = None,
) -> Scenario:
    """Reads a scenario from its tables, which docs/tables.md describes.

    Args:
        path: A folder with a file for each table, or a workbook with a sheet for each.
        network, items, forecast, calendar, suppliers, prices, closures: Each a file or a data frame
            (pandas, Polars, Arrow), in place of the one at `path`. The last four may be absent.
        columns: Your header for any of our columns, as in {"item": "SKU"}.
        date_order: "dmy" or "mdy", for dates such as 03/04/2027.
        decimal: "." or ",", for numbers such as 1.234.
        encoding: Of text files that are not Unicode, such as "cp1250".
        period: "day", "week" or "month", for a forecast whose dates do not show it.
            "week-starting", "week-ending" and the same for month also say which day dates a period.
        time_zone: Whose days count, such as "Europe/Berlin", for dates stored as instants.

    The scenario's `issues` has the warnings and notes that reading gave.

    >>> pws.read_scenario(
    ...     network={"primary": ["hub"], "region": ["west"], "transit_days": [2]},
    ...     items={"item": ["mug"], "unit_cost": [4.5], "lead_days": [3], "cycle_days": [7],
    ...            "short_share": [0.2], "vmr": [1.5]},
    ...     forecast={"item": ["mug", "mug"], "date": ["2027-01-04", "2027-01-11"],
    ...               "demand": [70, 84]},
    ... )
    <Scenario: 1 items, 14 days, 1 regions>
    """
    reading = Reading(columns, date_order, decimal, encoding, period, time_zone)
    given = {"network": network, "items": items, "forecast": forecast, "calendar": calendar}
    given |= {"suppliers": suppliers, "prices": prices, "closures": closures}
    tables = ScenarioTables(find_sources(path, given, reading.log), reading)
    reading.check_renames()
    return tables.whole()


def load_scenario(path: str | os.PathLike[str], reading: Reading) -> Scenario:
    """For a command that goes on to read other tables with the same options."""
    return ScenarioTables(find_sources(path, log=reading.log), reading).whole()


def read_bucket(
    sources: Mapping[str, Any],
    horizon: Horizon,
    reading: Reading | None = None,
    supply: SupplyTables | None = None,
) -> tuple[Scenario | None, dict[str, str]]:
    """The good items among some of a catalogue's, and the first fault of each bad one by name.

    `sources` holds the whole network, and these items' rows of the other tables. `horizon` comes
    from the dates of the whole forecast. A fault that is no one item's raises.
    """
    faults = Faults(by_item=True)
    while True:
        known = len(faults.items)
        faults.issues.clear()
        try:
            tables = ScenarioTables(
                sources, reading or Reading(), faults, horizon, supply or SupplyTables()
            )
            return tables.whole() if len(tables.items) else None, faults.items
        except InputError:
            if len(faults.items) == known:
                raise


def find_sources(
    path: Any, given: Mapping[str, Any] | None = None, log: IssueLog | None = None
) -> dict[str, Any]:
    """Each table's file or data frame."""
    sources = {name: source for name, source in (given or {}).items() if source is not None}
    if isinstance(path, Mapping):
        if unknown := [name for name in path if name not in TABLES]:
            raise InputError(
                f"There is no table {listed(unknown, len(unknown))}: use {', '.join(TABLES)}."
            )
        sources = {**path, **sources}
    elif isinstance(path, str | os.PathLike):
        sources |= locate(Path(path), [name for name in TABLES if name not in sources], log)
    elif path is not None:
        raise InputError(
            f"path is a {type(path).__name__}: give a folder or a workbook, or pass data frames "
            "as network=, items= and forecast=."
        )
    if missing := [name for name in REQUIRED if name not in sources]:
        raise InputError(f"read_scenario needs a path, or else {', '.join(missing)} as well.")
    return sources
