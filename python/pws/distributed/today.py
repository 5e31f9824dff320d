"""A day's decisions, bucket by bucket."""

import datetime
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from pws.distributed import shuffle as parcels
from pws.distributed.job import Errors, Job, refuse_limits
from pws.distributed.passes import (
    Made,
    Spread,
    bucket_of,
    narrow_types,
    on_buckets,
    rows_in,
    without_row_numbers,
)
from pws.examples.catalogue import example_catalogue
from pws.ingest.network import read_network
from pws.ingest.stock.load import MISSING, load_stock
from pws.ingest.stock.places import Places
from pws.io.outputs.to_frame import polars_frame
from pws.io.parsing.reading import ROW, Reading
from pws.io.reader import read_table
from pws.model import Demand, InputError, Items, Scenario
from pws.model.columns.stock import PLACES
from pws.model.errors import silenced, warn
from pws.model.issues import Issue
from pws.model.options import one_of
from pws.model.stock import Stock
from pws.model.wording import listed
from pws.policy.daily.days import day_number, last_run_days
from pws.policy.daily.decisions import Exceptions
from pws.policy.daily.from_tables import decide_day
from pws.policy.daily.today import today

TABLES = ("purchases", "transfers", "exceptions", "express")
_READING = ("columns", "date_order", "decimal", "time_zone", "layouts")
_DECIDING = ("allocation", "method", "target_cap")
OPTIONS = (*_DECIDING, "last_run", "missing", "places", "layouts", "placed_today")
"""Those that a day has, and a `Job` has not."""


@dataclass
class Decided:
    """The tables by name, which are read from the kept `parcels`."""

    date: datetime.date
    tables: dict[str, Spread]
    warnings: Counter[str]
    parcels: Spread


@dataclass(frozen=True)
class _Day:
    """What every bucket needs to know, besides its job."""

    number: int
    headers: dict[str, pa.Table]
    places: pl.DataFrame | None
    missing: str
    reading: dict[str, Any]
    options: dict[str, Any]
    schemas: dict[str, pa.Schema]


def decide(
    job: Job,
    scenario: list[Spread],
    held: Mapping[str, Spread],
    day: Any,
    options: Mapping[str, Any],
) -> Decided:
    """Takes the parcels of the job's scenario, and the "stock" with any open "purchases"."""
    plan = _checked(job, held, day, options)
    packed = (
        table.map(partial(_pack, name, job._buckets, plan.reading), parcels.PARCELS)
        for name, table in held.items()
    )
    first, *others = *scenario, *packed
    outcome = on_buckets(first.grouped(job.buckets, *others), partial(_decide, job, plan), {})
    reading = Reading(**plan.reading)
    reading.renamed.update(job._renamed, *outcome.told)
    try:
        reading.check_renames()
    except InputError:
        outcome.parcels.release()
        raise
    tables = {name: rows_in(outcome.parcels, name, kinds) for name, kinds in plan.schemas.items()}
    return Decided(job._horizon.date(plan.number), tables, outcome.warnings, outcome.parcels)


def _checked(job: Job, held: Mapping[str, Spread], day: Any, options: Mapping[str, Any]) -> _Day:
    """Raises, before any work is sent, what is wrong with an option or with a table's headers."""
    if options.get("placed_today") is not None:
        raise InputError("Items in buckets have no order: give placed_today as a column of stock.")
    refuse_limits(dict(options))
    nothing = _stand_in(job)
    number = day_number(nothing, day)
    last_run_days(nothing, options.get("last_run"), number)
    reading = {name: options[name] for name in _READING if options.get(name) is not None}
    headers = {name: table.collect(1) for name, table in held.items()}
    if not len(headers["stock"]):
        raise InputError("the stock table has no rows: add the data.")
    for name, rows in headers.items():
        parcels.item_header(name, rows, Reading(**reading))
    places = options.get("places")
    if places is not None:
        Places(nothing.network, places, Reading())
        places = read_table(places, PLACES).frame.drop(ROW)
    deciding = {name: options[name] for name in _DECIDING if name in options}
    return _Day(
        number,
        {name: rows.slice(0, 0) for name, rows in headers.items()},
        places,
        one_of("missing", options.get("missing", "error"), MISSING),
        reading,
        deciding | {"last_run": options.get("last_run")},
        _schemas(deciding, express=not np.isnan(nothing.network.express_cost).all()),
    )


def _schemas(options: dict[str, Any], *, express: bool) -> dict[str, pa.Schema]:
    """Decides for one item, which also refuses a bad option."""
    scenario = example_catalogue(1, 120)
    stock = Stock(np.zeros((1, 1 + len(scenario.network.regions))))
    sample = today(scenario, stock, 0, placed_today=[0], threads=1, **options)
    sample = replace(sample, express=sample.transfers if express else None)
    return {
        name: narrow_types(polars_frame(rows._columns()).to_arrow().schema)
        for name in TABLES
        if (rows := getattr(sample, name)) is not None
    }


def _stand_in(job: Job) -> Scenario:
    """A scenario with the catalogue's network and days, and none of its items."""
    with silenced():
        network = read_network(job._network).network
    served, horizon = network._served[0], job._horizon
    demand = Demand(
        np.zeros((1, horizon.days)), served / served.sum(), 0, 1, start_date=horizon.start
    )
    return Scenario(network, Items(1, 1, 0, 1, primary=0, names=["(no item)"]), demand)


def _pack(table: str, buckets: parcels.Buckets, reading: dict[str, Any], rows: Any) -> pa.Table:
    return parcels.pack(table, rows, buckets, Reading(**reading))


def _decide(job: Job, day: _Day, bucket: pa.Table) -> Made:
    scenario, errors, renamed = job._opened(bucket)
    held, reading = day.headers | parcels.unpack(bucket, day.headers), Reading(**day.reading)
    sources: dict[str, Any] = {"places": day.places, "day": day.number}
    sources["purchases"] = held.get("purchases")
    solve = partial(
        decide_day,
        stock=held["stock"],
        reading=reading,
        missing=day.missing,
        **sources,
        **day.options,
    )
    tables: dict[str, Any] = {}
    if (found := job._solve(scenario, solve, errors)) is not None:
        tables = {name: getattr(found.decisions, name) for name in day.schemas}
    else:
        nothing = _stand_in(job)
        with silenced():
            stock, _ = load_stock(held["stock"], nothing, reading, "empty", **sources)
        tables["exceptions"] = _no_exceptions(nothing)._with(stock.issues, day.number)
    if remarks := _remarks(errors):
        tables["exceptions"] = tables["exceptions"]._with(remarks, day.number)
    made = (
        (bucket_of(bucket), name, parcels.to_bytes(_table(rows, day.schemas[name])))
        for name, rows in tables.items()
        if rows is not None and len(rows)
    )
    return Made(parcels.parcels_of(made), renamed | reading.renamed)


def _no_exceptions(scenario: Scenario) -> Exceptions:
    none = np.zeros(0, np.int64)
    return Exceptions(scenario, none, np.zeros(0, str), none, none, np.zeros(0), np.zeros(0))


def _remarks(errors: Errors) -> list[Issue]:
    """An item that cannot be planned is held back, as one with a doubtful line of stock is."""
    if None in errors:
        warn(errors[None])
    remarks = [
        Issue(
            "unread",
            f"{fault} Until then nothing is bought or moved for it.",
            "exception",
            item=name,
            urgent=True,
        )
        for name, fault in errors.items()
        if name is not None
    ]
    if names := [remark.item for remark in remarks]:
        warn(f"{errors[names[0]]} Nothing is decided for {listed(names, len(names))}.")
    return remarks


def _table(rows: Any, schema: pa.Schema) -> pa.Table:
    frame = polars_frame(rows._columns())
    if isinstance(rows, Exceptions):
        unread = np.flatnonzero(rows.kind == "unread")
        notes = [without_row_numbers(note) for note in frame["note"].gather(unread)]
        frame = frame.with_columns(frame["note"].scatter(unread, pl.Series(notes, dtype=pl.String)))
    return frame.to_arrow().cast(schema)
