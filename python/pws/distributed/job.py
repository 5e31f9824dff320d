"""Reads one bucket of a scenario's tables, and solves its good items."""

import copy
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any, Literal, TypeVar

import numpy as np
import polars as pl
import pyarrow as pa

from pws.distributed import shuffle as parcels
from pws.distributed.passes import narrow_types
from pws.examples.catalogue import example_catalogue
from pws.ingest.catalogue.suppliers import SupplyTables, read_supply
from pws.ingest.forecast.layouts import date_headers, period_column
from pws.ingest.forecast.periods import find_horizon, unread_forecast, with_week_endings
from pws.ingest.network import read_network
from pws.ingest.scenario import BATCH_CELLS, read_bucket
from pws.io.formats.frames import FrameSource
from pws.io.outputs.to_frame import polars_frame
from pws.io.parsing.cells import settle
from pws.io.parsing.forks import require_threads
from pws.io.parsing.headers import match, position_of
from pws.io.parsing.reading import ROW, DateOrder, DecimalMark, FileFacts, Period, Reading
from pws.io.parsing.table import Faults
from pws.io.reader import read_table
from pws.model import InputError, Scenario
from pws.model.columns import Column, Schema
from pws.model.columns.forecast import FORECAST
from pws.model.columns.items import ITEMS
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
_DATES = Schema("forecast", (FORECAST["date"],))
# Programs may rely on the place of `error`, so columns that are newer than it follow it.
_AFTER_ERROR = ("lost_per_day", "express_per_day")
_NAMES = Schema("items", (ITEMS["item"], ITEMS["supplier"]))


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
        columns: As for `pws.read_scenario`.
        date_order: Likewise.
        decimal: Likewise.
        period: Likewise.
        time_zone: Likewise.
        suppliers, prices, closures: Those tables, each whole. A supplier with a minimum or an
            order cost has all its items in one bucket.
        items: With any of those three, the whole items table, or its `item` and `supplier`.
        options: For `pws.plan` or `pws.simulate`; for targets, also `days`.

    Attributes:
        buckets: How many there are.
        schema: Of what `run` returns: the result's columns, and `error`.
        parcel_schema: Of what `pack` returns.
        horizon: The days that the whole forecast covers.
        network: Its table, as Arrow.
    """

    parcel_schema = parcels.PARCELS
    _supply = SupplyTables()
    _tied: Mapping[str, str] = MappingProxyType({})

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
        **options: Any,
    ) -> None:
        reading = Reading(columns, date_order, decimal, period=period, time_zone=time_zone)
        self._result, self._options = one_of("result", result, _RESULTS), options
        self.schema = _result_schema(result, options)
        found = read_network(network, reading)
        self.network = found.table.frame.drop(ROW).to_arrow()
        terms = {"suppliers": suppliers, "prices": prices, "closures": closures}
        if any(table is not None for table in terms.values()):
            self._supply, self._tied = _read_terms(terms, items, found.network.primaries, reading)
        # A date that cannot be read is left for its item's bucket to report.
        faults = Faults()
        table = read_table({"date": dates}, _DATES, reading, faults)
        if not len(days := table.frame["date"].drop_nulls()):
            faults.raise_any()
        self.horizon = find_horizon(days, period)
        # One bucket's dates may not show the order of day and month that all of them do.
        shown = reading.facts.date_orders
        self._reading: dict[str, Any] = {
            "columns": columns and dict(columns),
            "date_order": date_order or shown.get(table.label) or next(iter(shown.values()), None),
            "decimal": decimal,
            "period": period,
            "time_zone": time_zone,
        }
        cells = whole_number("item_count", item_count, 1, MAX_ITEMS) * self.horizon.days
        needed = -(-cells * len(found.network.regions) // BATCH_CELLS)
        self.buckets = max(needed, whole_number("min_buckets", min_buckets, 1, MAX_ITEMS))
        self._facts: dict[str, Any] = vars(reading.facts)

    @property
    def assignment(self) -> parcels.Buckets:
        """Which bucket each item goes to."""
        return parcels.Buckets(self.buckets, dict(self._tied))

    def follow(self, assignment: parcels.Buckets) -> None:
        """Takes over the buckets that a fit has put the items in."""
        self.buckets, self._tied = assignment.count, assignment.ties

    def reading(self) -> Reading:
        """How a bucket reads its rows: quietly, and by what the whole tables have shown."""
        facts = FileFacts(**copy.deepcopy(self._facts))
        return Reading(**self._reading, log=IssueLog(quiet=True), facts=facts, row_numbers=False)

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

    def check(self, **tables: Any) -> None:
        """Raises what is wrong with a whole table, such as a missing column, before work is sent.

        Args:
            tables: `items` with one row at least, `forecast` and perhaps `calendar`, as Arrow.
        """
        require_threads()
        given = {
            one_of("table", name, parcels.SCHEMAS): pa.table(rows) for name, rows in tables.items()
        }
        self._read(given, self.reading())
        if "forecast" in given:
            header, _ = self.date_columns(given["forecast"].column_names, self._reading["columns"])
            # Each bucket reads the weeks in this way, where nobody would see the warning.
            with_week_endings(self.horizon, self._reading["period"], unread_forecast(header or ""))

    def number_columns(self, table: str, headers: Sequence[str]) -> dict[str, Column]:
        """Those of a table's headers that hold numbers, each with the column that it is read as."""
        schema, reading = parcels.SCHEMAS[one_of("table", table, parcels.SCHEMAS)], self.reading()
        places = {c: position_of(c, headers, reading) for c in schema.columns if c.kind == "number"}
        found = {headers[place]: column for column, place in places.items() if place is not None}
        if table == "forecast":
            dates = set(date_headers(headers, reading))
            found |= {h: period_column(p) for p, h in enumerate(headers) if h in dates}
        return found

    def settle(self, table: str, cells: Mapping[Column, Any]) -> None:
        """Finds a table's decimal marks once, since one bucket's rows may not show them.

        Args:
            cells: The distinct cells of each of the `number_columns` that comes as text.
        """
        reading = self.reading()
        texts = {column: pl.Series(found, dtype=pl.String) for column, found in cells.items()}
        settle(texts, f"the {table} table", reading)
        self._facts = vars(reading.facts)

    def pack(self, table: str, rows: Any) -> pa.Table:
        """Parcels, with a column `bucket`, from any rows of "items", "forecast" or "calendar"."""
        one_of("table", table, parcels.SCHEMAS)
        return parcels.pack(table, rows, self.assignment, self.reading())

    def run(self, bucket: Any, *, threads: int | None = None) -> pa.Table:
        """The result for all the parcels of a bucket. A bad item gets one row, with its `error`."""
        require_threads()
        solve = partial(_RESULTS[self._result], threads=threads, **self._options)
        scenario, errors, _ = self.read(pa.table(bucket), IssueLog(quiet=True))
        result = solve_good_items(scenario, solve, errors)
        frames = [] if result is None else [polars_frame(result._columns())]
        columns = {"item": list(errors), "error": list(errors.values())}
        frames.append(pl.DataFrame(columns, dict.fromkeys(columns, pl.String)))
        frame = pl.concat([pl.DataFrame(self.schema.empty_table()), *frames], how="diagonal")
        return frame.to_arrow().cast(self.schema)

    def read(self, bucket: pa.Table, log: IssueLog) -> tuple[Scenario | None, Errors, set[str]]:
        """The good items' scenario, the others' faults, and the renames that were used."""
        if fitted := parcels.contents(bucket, FITTED):
            return pickle.loads(fitted[0]), {}, set()
        reading = replace(self.reading(), log=log)
        return *self._read(parcels.unpack(bucket), reading), reading.renamed

    def _read(
        self, tables: dict[str, pa.Table], reading: Reading
    ) -> tuple[Scenario | None, Errors]:
        errors: Errors = {}
        for table, rows in tables.items():
            names = parcels.item_names(table, rows, reading)
            if names.null_count():
                found = f"the {table} table has {counted(names.null_count(), 'row')} with no item."
                errors[None] = f"{found} Fill in the name, or remove the row."
                tables[table] = rows.filter(names.is_not_null().to_arrow())
        if not len(tables.get("items", ())):
            for table, rows in tables.items():
                for name in parcels.item_names(table, rows, reading).unique():
                    errors[name] = f"the {table} table: {quoted(name)} is not in the items table."
            return None, errors
        if "forecast" not in tables:
            for name in parcels.item_names("items", tables["items"], reading):
                errors[name] = f"the items table: {quoted(name)} has no row in the forecast table."
            return None, errors
        sources = {"network": self.network, **tables}
        scenario, faults = read_bucket(sources, self.horizon, reading, self._supply)
        errors.update(faults.items())
        return scenario, errors


def solve_good_items(
    scenario: Scenario | None, solve: Callable[[Scenario], _Solved], errors: Errors
) -> _Solved | None:
    """The result for the items that can be solved, if any; the others go into `errors`."""
    while scenario is not None:
        try:
            return solve(scenario)
        except InputError as error:
            found = {
                f.position: f.message for f in reversed(error.issues) if f.position is not None
            }
            if not found:
                raise
        names = scenario.item_names
        errors.update((names[item], message) for item, message in found.items())
        good = np.delete(np.arange(len(names)), list(found))
        scenario = scenario.select(good) if len(good) else None
    return None


def _read_terms(
    sources: Mapping[str, Any], items: Any, primaries: Sequence[str], reading: Reading
) -> tuple[SupplyTables, dict[str, str]]:
    """The checked tables, and the ties that keep a supplier's items together where they must be."""
    if items is None:
        raise InputError(
            "A supplier ties its items together, so they must share a bucket: with suppliers, "
            "prices or closures, also give items=, the whole items table."
        )
    # A bad row of the items is left for its bucket to report.
    named = read_table(items, _NAMES, reading, Faults())
    faults = Faults()
    supply = read_supply(sources, named, primaries, reading, faults)
    faults.raise_any()
    return supply, parcels.tie(
        supply.tied(named).group_by("supplier").agg("item")["item"].to_list()
    )


def refuse_limits(options: dict[str, Any]) -> None:
    """Takes `budget` and `space` out of the options, where they may only be None."""
    for name in ("budget", "space"):
        if options.pop(name, None) is not None:
            raise InputError(
                f"{name} ties all the items of a primary together, and buckets are planned apart: "
                "plan that primary on one machine, with pws.plan or `pws plan`."
            )


def _result_schema(result: str, options: dict[str, Any]) -> pa.Schema:
    """Solves one item, which also refuses a bad option before any work is sent out."""
    refuse_limits(options)
    for name in options.keys() & {"stock", "replay", "by_day", "threads", "progress"}:
        raise InputError(f"{name} does not apply to a catalogue in buckets: leave it out.")
    if options.get("runs") is not None:
        options = options | {"runs": min(whole_number("runs", options["runs"], 1, MAX_RUNS), 2)}
    sample = _RESULTS[result](example_catalogue(1, 120), threads=1, **options)
    kinds = {
        f.name: f.type for f in narrow_types(polars_frame(sample._columns()).to_arrow().schema)
    }
    later = {name: kinds.pop(name) for name in _AFTER_ERROR if name in kinds}
    return pa.schema({**kinds, "error": pa.string(), **later})
