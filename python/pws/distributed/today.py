"""A day's decisions, bucket by bucket."""

import datetime
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from pws.distributed import shuffle as parcels
from pws.distributed.job import Errors, Job, refuse_limits, solve_good_items
from pws.distributed.passes import (
    Made,
    Spread,
    bucket_of,
    narrow_types,
    on_buckets,
    rows_in,
)
from pws.examples.catalogue import example_catalogue
from pws.ingest.network import read_network
from pws.ingest.stock.build import MISSING, Findings, build_stock, inventory_for, judge_findings
from pws.ingest.stock.inventory import Inventory, StockTables, read_stock_tables
from pws.ingest.stock.lines import ColumnFacts, StockLines, read_file
from pws.io.formats.frames import FrameSource
from pws.io.outputs.to_frame import polars_frame
from pws.io.parsing.cells import settle
from pws.io.parsing.reading import ROW, Reading
from pws.io.reader import read_table
from pws.model import Demand, InputError, Items, Scenario
from pws.model.columns.stock import PLACES
from pws.model.issues import Issue, IssueLog, with_severity
from pws.model.options import one_of
from pws.model.stock import Stock
from pws.model.wording import listed
from pws.policy.daily.days import day_number, last_run_days
from pws.policy.daily.decisions import Decisions, Exceptions
from pws.policy.daily.from_tables import decide as decide_for
from pws.policy.daily.today import today

TABLES = ("purchases", "transfers", "exceptions", "held", "express")
_READING = ("columns", "date_order", "decimal", "time_zone", "layouts")
_DECIDING = ("allocation", "method", "target_cap")
OPTIONS = (*_DECIDING, "last_run", "missing", "places", "layouts", "placed_today")
"""Those that a day has, and a `Job` has not."""

_LEANS_ON_OTHERS = {
    "stock": "some rows have a name and no code. Fill in the codes, or use one machine.",
    "purchases": "a blank order continues the row above, and rows in buckets have no order. Fill "
    "in each row's order, code, status and dates, or use one machine.",
}


@dataclass
class Decided:
    """The tables by name, which are read from the kept `parcels`."""

    date: datetime.date
    tables: dict[str, Spread]
    warnings: Counter[Issue]
    parcels: Spread


@dataclass(frozen=True)
class _BucketDay:
    """What every bucket needs to know, besides its job.

    Attributes:
        nothing: A scenario with the catalogue's network and days, and none of its items.
        reading, facts: With what the whole columns of each table have shown.
    """

    nothing: Scenario
    number: int
    headers: dict[str, pa.Table]
    places: pl.DataFrame | None
    missing: str
    reading: Reading
    facts: Mapping[str, ColumnFacts]
    options: dict[str, Any]
    schemas: dict[str, pa.Schema]

    def read(self, rows: Mapping[str, Any], reading: Reading) -> StockTables:
        """Some rows of the tables, or none."""
        tables = {**self.headers, **rows}
        sources = tables["stock"], tables.get("purchases"), self.places
        network = self.nothing.network
        return read_stock_tables(*sources, network, reading, terms=False, facts=self.facts)

    def inventory(self, rows: Mapping[str, Any], scenario: Scenario, log: IssueLog) -> Inventory:
        """Refuses a row that only its neighbours in the file explain."""
        tables = self.read(rows, replace(self.reading, log=log))
        for name, lines in _by_name(tables).items():
            if lines.frame["leans_on_others"].any():
                raise InputError(lines.issue("missing_value", _LEANS_ON_OTHERS[name]))
        return inventory_for(scenario, tables, self.number, {})


def decide(
    job: Job,
    scenario: list[Spread],
    held: Mapping[str, Spread],
    day: Any,
    options: Mapping[str, Any],
) -> Decided:
    """Takes the parcels of the job's scenario, and the "stock" with any open "purchases"."""
    plan = _settled(_checked(job, held, day, options), held)
    packed = (
        table.map(partial(_pack, name, job.assignment, plan.reading), parcels.PARCELS)
        for name, table in held.items()
    )
    first, *others = *scenario, *packed
    outcome = on_buckets(first.grouped(job.buckets, *others), partial(_decide, job, plan))
    findings, renamed = zip(*outcome.told, strict=True)
    plan.reading.renamed.update(job.reading().renamed, *renamed)
    try:
        headers = plan.inventory({}, plan.nothing, IssueLog(quiet=True))
        issues = judge_findings(reduce(Findings.plus, findings), headers, plan.missing)
        plan.reading.check_renames()
    except InputError:
        outcome.parcels.release()
        raise
    warnings = outcome.warnings + Counter(issues)
    tables = {name: rows_in(outcome.parcels, name, kinds) for name, kinds in plan.schemas.items()}
    return Decided(job.horizon.date(plan.number), tables, warnings, outcome.parcels)


def _checked(
    job: Job, held: Mapping[str, Spread], day: Any, options: Mapping[str, Any]
) -> _BucketDay:
    """Raises, before any work is sent, what is wrong with an option."""
    if options.get("placed_today") is not None:
        raise InputError("Items in buckets have no order: give placed_today as a column of stock.")
    refuse_limits(dict(options))
    nothing = _stand_in(job)
    number = day_number(nothing, day)
    last_run_days(nothing, options.get("last_run"), number)
    reading = {name: options[name] for name in _READING if options.get(name) is not None}
    headers = {name: table.collect(1) for name, table in held.items()}
    if not len(headers["stock"]):
        raise InputError(
            Issue("no_rows", "the stock table has no rows: add the data.", table="stock")
        )
    places = options.get("places")
    deciding = {name: options[name] for name in _DECIDING if name in options}
    return _BucketDay(
        nothing,
        number,
        {name: rows.slice(0, 0) for name, rows in headers.items()},
        None if places is None else read_table(places, PLACES).frame.drop(ROW),
        one_of("missing", options.get("missing", "error"), MISSING),
        Reading(**reading, log=IssueLog(quiet=True), row_numbers=False),
        dict.fromkeys(held, ColumnFacts()),
        deciding | {"last_run": options.get("last_run")},
        _schemas(deciding, express=not np.isnan(nothing.network.express_cost).all()),
    )


def _settled(day: _BucketDay, held: Mapping[str, Spread]) -> _BucketDay:
    """Checks the headers, and finds how the tables write their numbers, dates and flags."""
    facts, tables = dict(day.facts), _by_name(day.read({}, day.reading))
    for name, lines in tables.items():
        table, schema = lines.table, day.headers[name].schema
        columns = [c for c in table.columns if c.kind != "text" or c.name == "expiry_date"]
        headers = [table.headers[column.name] for column in columns]
        distinct = partial(_distinct, pa.schema(map(schema.field, headers)))
        cells = pl.DataFrame(
            distinct(held[name].select(headers).map(distinct, distinct.args[0]).collect())
        )
        settle(
            dict(zip(columns, map(pl.Series.drop_nulls, cells), strict=True)),
            table.label,
            day.reading,
        )
        numbered = cells.with_columns(pl.int_range(pl.len()).alias(table.headers["item"]))
        sample = pl.concat([pl.DataFrame(day.headers[name]), numbered], how="diagonal_relaxed")
        if len(sample):
            export = replace(lines.files[0].export, source=FrameSource(sample, name))
            found = read_file(export, day.reading.quietly())
            facts[name] = found.facts
    schemas = day.schemas
    if any("unit" in lines for lines in tables.values()):
        unit = pa.field("unit", pa.string())
        schemas = {
            name: kinds if name == "exceptions" else kinds.append(unit)
            for name, kinds in schemas.items()
        }
    return replace(day, facts=facts, schemas=schemas)


def _by_name(tables: StockTables) -> dict[str, StockLines]:
    return {"stock": tables.held} | ({} if tables.bought is None else {"purchases": tables.bought})


def _distinct(schema: pa.Schema, rows: pa.Table) -> pa.Table:
    """Each column's distinct cells, side by side."""
    columns = [cells.unique().to_frame() for cells in pl.DataFrame(rows)]
    return pl.concat(columns, how="horizontal_extend").to_arrow().cast(schema)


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
    network = read_network(job.network, Reading().quietly()).network
    served, horizon = network._served[0], job.horizon
    demand = Demand(
        np.zeros((1, horizon.days)), served / served.sum(), 0, 1, start_date=horizon.start
    )
    return Scenario(network, Items(1, 1, 0, 1, primary=0, names=["(no item)"]), demand)


def _pack(table: str, buckets: parcels.Buckets, reading: Reading, rows: Any) -> pa.Table:
    return parcels.pack(table, rows, buckets, reading)


def _decide(job: Job, day: _BucketDay, bucket: pa.Table, log: IssueLog) -> Made:
    scenario, errors, renamed = job.read(bucket, log)
    rows = parcels.unpack(bucket, day.headers)
    findings: list[Findings] = []

    def read(scenario: Scenario) -> Stock:
        inventory = day.inventory(rows, scenario, log)
        return build_stock(inventory, scenario, day.missing, report=findings.append)

    def solve(scenario: Scenario) -> Decisions:
        return decide_for(scenario, read(scenario), day.number, **day.options)

    tables: dict[str, Any] = {}
    if (decisions := solve_good_items(scenario, solve, errors)) is not None:
        log.add(*with_severity(decisions.issues, "warning"))
        decisions = decisions.with_issues(_unplanned(errors, log))
        tables, found = {name: getattr(decisions, name) for name in day.schemas}, findings[-1]
    else:
        issues = [*with_severity(read(day.nothing).issues, "exception"), *_unplanned(errors, log)]
        tables["exceptions"] = Exceptions.of(day.nothing, issues, day.number)
        found = findings[-1]._replace(planned=0, examples=[], absent=[])
    made = (
        (bucket_of(bucket), name, parcels.to_bytes(_table(table, day.schemas[name])))
        for name, table in tables.items()
        if table is not None and len(table)
    )
    return Made(parcels.parcels_of(made), (found, renamed))


def _unplanned(errors: Errors, log: IssueLog) -> list[Issue]:
    """An item that cannot be planned is held back, as one with a doubtful line of stock is."""
    if None in errors:
        log.warn("missing_item", errors[None])
    if names := [name for name in errors if name is not None]:
        message = f"{errors[names[0]]} Nothing is decided for {listed(names, len(names))}."
        log.warn("item_not_planned", message)
    note = "{} Until then nothing is bought or moved for it."
    return [
        Issue("unread", note.format(errors[name]), "exception", item=name, urgent=True)
        for name in names
    ]


def _table(rows: Any, schema: pa.Schema) -> pa.Table:
    """Every bucket's table has the same columns, whether or not its own items have units."""
    frame = pl.concat(
        [pl.DataFrame({"unit": []}, {"unit": pl.String}), polars_frame(rows._columns())],
        how="diagonal_relaxed",
    )
    return frame.select(schema.names).to_arrow().cast(schema)
