"""What a fit leaves in the buckets: a scenario in each, from which its tables are written."""

import datetime
import pickle
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import polars as pl
import pyarrow as pa

from pws.distributed import shuffle as parcels
from pws.distributed.job import FITTED, Job
from pws.distributed.passes import Made, Outcome, Spread, narrow_types, rows_in
from pws.distributed.shuffle import Buckets
from pws.forecast.fit import Fit
from pws.ingest.row_filter import Dropped
from pws.io.outputs.to_frame import polars_frame
from pws.io.outputs.write_scenario import scenario_parts
from pws.model import InputError, Issue, Scenario

_WRITTEN = ("items", "forecast")
_ODDITIES = {"item": pl.String, "kind": pl.String, "units": pl.Float64, "note": pl.String}
_OF_THE_FIT = ("calendar", "suppliers", "prices", "closures", "min_buckets")


@dataclass
class Told:
    """What a bucket tells the driver of its fit.

    Attributes:
        named: Its items and their suppliers, if there are suppliers' tables to check.
        schemas: Of its tables.
        network, dates: None if it has no planned item.
    """

    first_date: datetime.date
    last_date: datetime.date
    lines: int
    dropped: tuple[Dropped, ...]
    notes: tuple[str, ...]
    named: pl.DataFrame
    schemas: dict[str, pa.Schema]
    items: int = 0
    network: pa.Table | None = None
    dates: Any = None


def handed_on(fit: Fit, bucket: int, named: pl.DataFrame) -> Made:
    """The parcels of one bucket's fit."""
    oddities = [
        (odd.item or None, odd.code, odd.units, str(odd.message)) for odd in fit.account.oddities
    ]
    tables = {
        "segments": polars_frame(fit._columns()).with_columns(pl.col("reason").replace("", None)),
        "exceptions": pl.DataFrame(oddities, _ODDITIES, orient="row"),
    }
    made = [(bucket, name, parcels.to_bytes(rows.to_arrow())) for name, rows in tables.items()]
    schemas = {name: rows.clear().to_arrow().schema for name, rows in tables.items()}
    notes = tuple(map(str, fit.notes))
    told = Told(fit.first_date, fit.last_date, fit.lines, fit.dropped, notes, named, schemas)
    if fit.planned.any():
        scenario = fit.scenario
        made.append((bucket, FITTED, pickle.dumps(scenario)))
        of_one = _tables(scenario.select([0]))
        told.items, told.network = scenario.item_count, of_one["network"]
        told.dates = of_one["forecast"]["date"].unique()
        schemas["forecast"] = of_one["forecast"].schema
        schemas["items"] = _tables(scenario, last="items")["items"].schema
    return Made(parcels.parcels_of(made), told)


@dataclass
class Fitted:
    """The whole catalogue's fit. Its `tables` are read from the kept `parcels`."""

    network: pa.Table
    tables: dict[str, Spread]
    first_date: datetime.date
    last_date: datetime.date
    lines: int
    dropped: tuple[Dropped, ...]
    notes: Counter[str]
    warnings: Counter[Issue]
    parcels: Spread
    _buckets: Buckets
    _dates: Any
    _items: int

    @classmethod
    def of(cls, outcome: Outcome, told: Sequence[Told], buckets: Buckets) -> "Fitted":
        """From what the buckets that have any item told."""
        planned = next(bucket for bucket in told if bucket.items)
        assert planned.network is not None
        scenarios, tables = outcome.parcels.named(FITTED).grouped(buckets.count), {}
        for name in planned.schemas:
            own = [bucket.schemas[name] for bucket in told if name in bucket.schemas]
            schema = narrow_types(pa.unify_schemas(own, promote_options="permissive"))
            tables[name] = (
                scenarios.each_bucket(partial(_written, name, schema), schema)
                if name in _WRITTEN
                else rows_in(outcome.parcels, name, schema)
            )
        dropped: dict[str, Dropped] = {}
        for part in (part for bucket in told for part in bucket.dropped):
            before = dropped.get(part.reason, Dropped(part.reason, 0, 0))
            dropped[part.reason] = Dropped(
                part.reason, before.lines + part.lines, before.units + part.units
            )
        return cls(
            planned.network.cast(narrow_types(planned.network.schema)),
            tables,
            planned.first_date,
            planned.last_date,
            sum(bucket.lines for bucket in told),
            tuple(dropped.values()),
            Counter(note for bucket in told for note in bucket.notes),
            outcome.warnings,
            outcome.parcels,
            buckets,
            planned.dates,
            sum(bucket.items for bucket in told),
        )

    def scenario(
        self, result: Literal["levels", "targets", "simulation"], options: Mapping[str, Any]
    ) -> tuple[Job, Spread]:
        """A job for the buckets as they are, and their parcels."""
        for name in _OF_THE_FIT:
            if options.get(name) is not None:
                raise InputError(
                    f"A fit has its buckets and its terms already, so {name} does not apply: pass "
                    "the fit's network, items and forecast in place of the fit."
                )
        own = {name: value for name, value in options.items() if name not in _OF_THE_FIT}
        own["period"] = "day"
        job = Job(result, self.network, self._dates, self._items, **own)
        job.follow(self._buckets)
        return job, self.parcels.named(FITTED)


def _tables(scenario: Scenario, last: str = "forecast") -> dict[str, pa.Table]:
    """Up to the `last`. The forecast is by region, so that all buckets have the same columns."""
    demand, regions = scenario.demand, len(scenario.network.regions)
    shares = demand.short_share.reshape(scenario.item_count, 1, -1)
    by_region = replace(demand, short_share=np.broadcast_to(shares, (len(shares), 1, regions)))
    parts: dict[str, list[pa.Table]] = {}
    for name, frame in scenario_parts(replace(scenario, demand=by_region)):
        plain = frame.with_columns(pl.col(pl.Enum, pl.Categorical).cast(pl.String))
        parts.setdefault(name, []).append(plain.to_arrow())
        if name == last != "forecast":
            break
    return {name: pa.concat_tables(runs) for name, runs in parts.items()}


def _written(name: str, schema: pa.Schema, bucket: pa.Table) -> pa.Table:
    (scenario,) = map(pickle.loads, parcels.contents(bucket, FITTED))
    rows = _tables(scenario, name)[name]
    absent = (field for field in schema if field.name not in rows.column_names)
    for field in absent:
        rows = rows.append_column(field, pa.nulls(len(rows), field.type))
    return rows.select(schema.names)
