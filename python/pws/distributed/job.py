"""Reads one bucket of a scenario's tables, and solves its good items."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np
import polars as pl
import pyarrow as pa

from pws.distributed.shuffle import PARCELS, Buckets, Contents, Outbox, to_arrow, to_polars, unpack
from pws.examples.catalogue import example_catalogue
from pws.ingest.catalogue.suppliers import SupplyTables, read_supply
from pws.ingest.forecast.layouts import date_headers, period_column
from pws.ingest.forecast.periods import find_horizon, unread_forecast, with_week_endings
from pws.ingest.network import read_network
from pws.ingest.scenario import BATCH_CELLS, read_bucket
from pws.io.formats.frames import FrameSource
from pws.io.outputs.to_frame import to_frame
from pws.io.parsing.cells import settle
from pws.io.parsing.headers import match, position_of
from pws.io.parsing.names import tidy
from pws.io.parsing.reading import ROW, DateOrder, DecimalMark, FileFacts, Period, Reading
from pws.io.parsing.table import Faults
from pws.io.reader import read_table
from pws.model import InputError, Scenario
from pws.model.columns import Column, Schema
from pws.model.columns.forecast import FORECAST
from pws.model.columns.items import CALENDAR, ITEMS
from pws.model.issues import IssueLog
from pws.model.options import one_of, whole_number
from pws.model.result import Result
from pws.model.rules import MAX_ITEMS
from pws.model.stored import Stored
from pws.model.wording import counted, quoted
from pws.policy.planning.levels import plan, plan_day
from pws.policy.planning.targets import target_changes
from pws.policy.simulation.run import MAX_RUNS, simulate

ResultName = Literal["levels", "targets", "simulation"]
Errors = dict[str | None, str]
"""The first fault of each bad item, and under None that of rows with no item."""
FITTED = "scenario"
"""The name of a parcel that holds a bucket's scenario as a fit left it, in place of its tables."""

_Solved = TypeVar("_Solved")
_SCHEMAS = {schema.name: schema for schema in (ITEMS, FORECAST, CALENDAR)}
_DATES = Schema("forecast", (FORECAST["date"],))
_NAMES = Schema("items", (ITEMS["item"], ITEMS["supplier"], ITEMS["currency"]))


def _targets(scenario: Scenario, *, days: int | None = 28, threads: Any, **options: Any) -> Result:
    # Targets need each item's cap and costs, and no more than one of its levels.
    return target_changes(plan_day(scenario, 0, threads=threads, **options), days, threads=threads)


_RESULTS: dict[str, Callable[..., Result]] = {
    "levels": plan,
    "targets": _targets,
    "simulation": simulate,
}


class Job(Stored):
    """What every bucket needs to know. It is small, and it pickles.

    An engine calls `pack` on each run of rows, groups the parcels by their column `bucket`, and
    calls `run` on each group.

    Args:
        result: The table to make: "levels", "targets" or "simulation".
        network: The whole network table, as a file or a data frame.
        dates: The distinct dates of the whole forecast; see `date_columns`.
        item_count: About how many items there are, to size the buckets.
        min_buckets: At least this many, so that every worker has some.
        columns, date_order, decimal, period, time_zone: As for `pws.read_scenario`.
        suppliers, prices, closures: Those tables, each whole. A supplier with a minimum or an
            order cost has all its items in one bucket.
        items: With any of those three, the whole items table, or its `item` and `supplier`.
        log: Takes the warnings, which are otherwise raised as usual.
        options: For `pws.plan` or `pws.simulate`; for targets, also `days`.

    Attributes:
        buckets: How many there are.
        schema: Of what `run` returns: the result's columns, and `error`.
        parcel_schema: Of what `pack` returns.
        horizon: The days that the whole forecast covers.
        network: Its table, as Arrow.
        ties: As in `Buckets`.
    """

    parcel_schema = PARCELS

    def __init__(
        self,
        result: ResultName,
        network: Any,
        dates: Any,
        item_count: int,
        *,
        min_buckets: int = 1,
        columns: Mapping[str, str] | None = None,
        date_order: DateOrder | None = None,
        decimal: DecimalMark | None = None,
        period: Period | None = None,
        time_zone: str | None = None,
        suppliers: Any = None,
        prices: Any = None,
        closures: Any = None,
        items: Any = None,
        log: IssueLog | None = None,
        **options: Any,
    ) -> None:
        how: dict[str, Any] = {"columns": columns, "decimal": decimal, "period": period}
        how |= {"time_zone": time_zone}
        reading = Reading(**how, date_order=date_order, log=log or IssueLog())
        self._result, self._options = one_of("result", result, _RESULTS), options
        self.schema = _find_schema(result, options)
        found = read_network(network, reading)
        self.network = found.table.frame.drop(ROW).to_arrow()
        terms = {"suppliers": suppliers, "prices": prices, "closures": closures}
        self._supply, self.ties = _read_terms(terms, items, found.network.primaries, reading)
        # A date that cannot be read is left for its item's bucket to report.
        table = read_table({"date": dates}, _DATES, reading, Faults())
        if not len(days := table.frame["date"].drop_nulls()):
            table.faults.raise_any()
        self.horizon = find_horizon(days, period)
        # One bucket's dates may not show the order of day and month that all of them do.
        shown = reading.facts.date_orders
        order = date_order or shown.get(table.label) or next(iter(shown.values()), None)
        how["date_order"] = order
        self._reading, self._facts = how, vars(reading.facts)
        cells = whole_number("item_count", item_count, 1, MAX_ITEMS) * self.horizon.days
        needed = -(-cells * len(found.network.regions) // BATCH_CELLS)
        self.buckets = max(needed, whole_number("min_buckets", min_buckets, 1, MAX_ITEMS))

    def reading(self, log: IssueLog | None = None) -> Reading:
        """How a bucket reads its rows: quietly, and by what the whole tables have shown."""
        facts, log = FileFacts(**copy.deepcopy(self._facts)), log or IssueLog(quiet=True)
        return Reading(**self._reading, log=log, facts=facts, row_numbers=False)

    @staticmethod
    def date_columns(
        headers: Sequence[str], columns: Mapping[str, str] | None = None
    ) -> tuple[str | None, list[str]]:
        """Where a forecast with these headers has its dates.

        Returns:
            The header of the column of dates, and an empty list. For a table with a column for
            each date, None and those headers, which are then the `dates` to give.
        """
        reading = Reading(columns)
        if dates := date_headers(headers, reading):
            return None, dates
        source = FrameSource({header: [] for header in headers}, "forecast")
        return source.headers[match(source, _DATES, reading)["date"]], []

    def check(self, log: IssueLog | None = None, **tables: Any) -> None:
        """Raises what is wrong with a whole table, such as a missing column, before work is sent.

        Args:
            tables: `items` with one row at least, `forecast` and perhaps `calendar`, as Arrow.
        """
        given = {one_of("table", n, _SCHEMAS): [to_polars(pa.table(t))] for n, t in tables.items()}
        self.read(given, self.reading())
        for forecast in given.get("forecast", []):
            header, _ = self.date_columns(forecast.columns, self._reading["columns"])
            # Each bucket reads the weeks in this way, where nobody would see the warning.
            table = replace(unread_forecast(header or ""), log=log or IssueLog())
            with_week_endings(self.horizon, self._reading["period"], table)

    def settle(self, table: str, headers: Sequence[str], sample: pl.DataFrame) -> None:
        """Finds a table's decimal marks once, from the distinct cells of its numbers as text."""
        reading, columns = self.reading(), self.number_columns(table, headers)
        settle({columns[cells.name]: cells for cells in sample}, f"the {table} table", reading)
        self._facts = vars(reading.facts)

    def number_columns(self, table: str, headers: Sequence[str]) -> dict[str, Column]:
        """Those of a table's headers that hold numbers, each with the column that it is read as."""
        reading, columns = self.reading(), _SCHEMAS[one_of("table", table, _SCHEMAS)].columns
        places = {c: position_of(c, headers, reading) for c in columns if c.kind == "number"}
        dates = set(date_headers(headers, reading) if table == "forecast" else ())
        found = {h: period_column(p) for p, h in enumerate(headers) if h in dates}
        return found | {headers[p]: column for column, p in places.items() if p is not None}

    def pack(self, table: str, rows: Any) -> pa.Table:
        """Parcels, with a column `bucket`, from any rows of "items", "forecast" or "calendar"."""
        reading, out = self.reading(), Outbox()
        rows = to_polars(pa.table(rows))
        items = _find_items(one_of("table", table, _SCHEMAS), rows, reading)
        out.deal(table, rows, Buckets(self.buckets, self.ties).of(items))
        return out.pack()

    def run(self, bucket: Any, *, threads: int | None = None) -> pa.Table:
        """The result for all the parcels of a bucket. A bad item gets one row, with its `error`."""
        reading = self.reading()
        scenario, errors = self.read(unpack(pa.table(bucket)), reading)
        solve = partial(_RESULTS[self._result], threads=threads, **self._options)
        result = solve_good_items(scenario, solve, errors)
        bad = pl.DataFrame({"item": list(errors), "error": list(map(str, errors.values()))})
        frames = [bad] if result is None else [to_frame(result), bad]
        return to_arrow(frames, pl.DataFrame(self.schema.empty_table()))

    def read(self, bucket: Contents, reading: Reading) -> tuple[Scenario | None, Errors]:
        """The scenario of a bucket's good items, and the faults of the others."""
        errors: Errors = {}
        if FITTED in bucket:
            return bucket[FITTED][0], errors
        tables, names = {}, {}
        for table in (table for table in _SCHEMAS if table in bucket):
            rows = pl.concat(bucket[table], how="diagonal_relaxed", rechunk=True)
            items = tidy(_find_items(table, rows, reading), unescape=False)
            tables[table], names[table] = rows.filter(items.is_not_null()), items.drop_nulls()
            if items.has_nulls():
                found = f"the {table} table has {counted(items.null_count(), 'row')} with no item."
                errors[None] = f"{found} Fill in the name, or remove the row."
        if len(names.get("items", ())) and "forecast" in tables:
            sources = {"network": self.network, **tables}
            scenario, faults = read_bucket(sources, self.horizon, reading, self._supply)
            return scenario, errors | dict(faults.items())
        for table, items in reversed(names.items()):
            problem = "has no row in the forecast" if table == "items" else "is not in the items"
            errors |= {
                n: f"the {table} table: {quoted(n)} {problem} table." for n in items.unique()
            }
        return None, errors


def _find_items(table: str, rows: pl.DataFrame, reading: Reading) -> pl.Series:
    only_item = Schema(table, (_SCHEMAS[table]["item"],))
    return rows[:, match(FrameSource(rows, table), only_item, reading)["item"]]


def solve_good_items(
    scenario: Scenario | None, solve: Callable[[Scenario], _Solved], errors: Errors
) -> _Solved | None:
    """The result for the items that can be solved, if any; the others go into `errors`."""
    while scenario is not None:
        try:
            return solve(scenario)
        except InputError as error:
            found = {f.position: f.message for f in error.issues[::-1] if f.position is not None}
            if not found:
                raise
        names = scenario.item_names
        errors.update((names[item], message) for item, message in found.items())
        good = np.delete(np.arange(len(names)), list(found))
        scenario = scenario.select(good) if len(good) else None
    return None


def _read_terms(
    sources: Mapping[str, Any], items: Any, primaries: Sequence[str], reading: Reading
) -> tuple[SupplyTables | None, Mapping[str, str]]:
    """The checked tables, and the ties that keep a supplier's items together where they must be."""
    if all(table is None for table in sources.values()):
        return None, {}
    if items is None:
        raise InputError(
            "A supplier ties its items together, so they must share a bucket: with suppliers, "
            "prices or closures, also give items=, the whole items table."
        )
    # A bad row of the items is left for its bucket to report.
    named, faults = read_table(items, _NAMES, reading, Faults()), Faults()
    supply = read_supply(sources, named, primaries, reading, faults)
    faults.raise_any()
    return supply, Buckets(1).tie(supply.tied(named).group_by("supplier").agg("item")["item"]).ties


def _find_schema(result: str, options: dict[str, Any]) -> pa.Schema:
    """Solves one item, which also refuses a bad option before any work is sent out."""
    for name in (name for name in ("budget", "space") if options.pop(name, None) is not None):
        raise InputError(
            f"{name} ties all the items of a primary together, and buckets are planned apart: "
            "plan that primary on one machine, with pws.plan or `pws plan`."
        )
    for name in options.keys() & {"stock", "replay", "by_day", "threads", "progress"}:
        raise InputError(f"{name} does not apply to a catalogue in buckets: leave it out.")
    if options.get("runs") is not None:
        options = options | {"runs": min(whole_number("runs", options["runs"], 1, MAX_RUNS), 2)}
    sample = to_frame(_RESULTS[result](example_catalogue(1, 120), threads=1, **options))
    # Programs may rely on the place of `error`, so the columns that are newer than it follow it.
    place = [*sample.columns, "lost_per_day"].index("lost_per_day")
    return to_arrow([sample]).schema.insert(place, pa.field("error", pa.string()))
