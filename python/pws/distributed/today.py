"""Plans and a day's decisions, bucket by bucket."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from pws.distributed import shuffle
from pws.distributed.fit import SparkFit
from pws.distributed.job import Errors, Job, ResultName, solve_good_items
from pws.distributed.shuffle import PARCELS, Buckets, Contents, Outbox, Parcels
from pws.forecast.fit import group
from pws.ingest.catalogue.bundles import read_bundles
from pws.ingest.network import read_network
from pws.ingest.stock.build import MISSING, Findings, build_stock, inventory_for, judge_findings
from pws.ingest.stock.inventory import Inventory, read_stock_tables
from pws.ingest.stock.lines import ColumnFacts, StockLines, read_file
from pws.io.formats.frames import FrameSource
from pws.io.outputs.to_frame import to_frame
from pws.io.parsing.cells import settle
from pws.io.parsing.reading import ROW, Reading
from pws.io.reader import read_table
from pws.model import Demand, InputError, Items, Scenario
from pws.model.columns.stock import PLACES
from pws.model.issues import Issue, IssueLog, with_severity
from pws.model.options import one_of
from pws.model.stock import Stock
from pws.model.wording import listed
from pws.policy.daily.days import day_number
from pws.policy.daily.decisions import Exceptions
from pws.policy.daily.from_tables import decide

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from pws.distributed.on_spark import Spread

_MOST_DATES, _USUAL_BUCKETS = 2_000_000, 200
_TERMS = ("suppliers", "prices", "closures")
_LEANS_ON_OTHERS = {
    "stock": "some rows have a name and no code. Fill in the codes, or use one machine.",
    "purchases": "a blank order continues the row above, and rows in buckets have no order. Fill "
    "in each row's order, code, status and dates, or use one machine.",
}


@dataclass(frozen=True, eq=False)
class SparkDecisions:
    """What to do on a day: the tables that `pws today` writes, each in no particular order.

    Attributes:
        exceptions: An item that could not be planned has a row of the kind `unread`.
        express, returns, cross_shipments: Each is None if the network does not offer it.
        warnings: Each `warning` that one machine would give, and how many `buckets` gave it.
        issues: The same, each with its code and its place.
    """

    date: datetime.date
    warnings: "DataFrame"
    issues: tuple[Issue, ...] = field(repr=False)
    _parcels: "Spread" = field(repr=False)
    purchases: "DataFrame"
    transfers: "DataFrame"
    exceptions: "DataFrame"
    held: "DataFrame"
    express: "DataFrame | None" = None
    returns: "DataFrame | None" = None
    cross_shipments: "DataFrame | None" = None

    def unpersist(self) -> None:
        """Frees what the executors keep. A table that is used later is computed again."""
        self._parcels.keep(False)


def solve_in_buckets(result: ResultName, **options: Any) -> "DataFrame":
    """The engine's data frame of the result. The options include the scenario's tables."""
    job, parcels = _prepare(result, IssueLog(), {}, **options)
    return parcels.map(job.run, job.schema).frame


def _prepare(
    result: ResultName, log: IssueLog, bundles: Mapping[str, Any], network: Any, **options: Any
) -> tuple[Job, Parcels]:
    """Raises, on the driver, what is wrong with a whole table or with the options."""
    groups = [[bundle, *parts] for bundle, parts in bundles.items()]
    options = {
        name: value for name, value in options.items() if value is not None or name == "days"
    }
    if isinstance(network, SparkFit):
        job, parcels = network.start_job(result, options | {"log": log})
        if any(parcels.buckets.of(pl.Series(group)).n_unique() > 1 for group in groups):
            raise InputError(
                "A bundle must share a bucket with its parts: give the fit the bundles."
            )
        return job, parcels
    names = ["items", "forecast", *({"calendar"} & options.keys())]
    tables = {name: options.pop(name, None) for name in names}
    heads = {name: shuffle.fetch_head(name, t, int(name == "items")) for name, t in tables.items()}
    header, dates = Job.date_columns(heads["forecast"].columns, options.get("columns"))
    count = tables["items"].count()
    if header is not None:
        dates = tables["forecast"].distinct(header).collect(_MOST_DATES)[0]
    if len(dates) == _MOST_DATES:
        message = "the forecast table has too many distinct times: add its rows up by day."
        raise InputError(Issue("too_large", message, table="forecast", column=header))
    options |= {"network": network, "items": tables["items"] if options.keys() & _TERMS else None}
    options.setdefault("min_buckets", min(math.isqrt(count) // 4 + 1, _USUAL_BUCKETS))
    job = Job(result, dates=dates, item_count=count, log=log, **shuffle.collect_tables(options))
    job.ties = (buckets := Buckets(job.buckets, job.ties).tie(groups)).ties
    for name, head in heads.items():
        texts = head.select(pl.col(pl.String)).columns
        written = [h for h in job.number_columns(name, head.columns) if h in texts]
        job.settle(name, head.columns, shuffle.survey_cells(tables[name], written))
    job.check(log, **heads)
    return job, Parcels([t.map(partial(job.pack, n), PARCELS) for n, t in tables.items()], buckets)


@dataclass(frozen=True)
class _StockReader:
    """What every bucket needs to read its stock and purchases.

    Attributes:
        nothing: A scenario with the catalogue's network and days, and none of its items.
        heads: Each table without its rows.
        reading, facts: With what the whole columns of each table have shown.
    """

    nothing: Scenario
    day: int
    heads: dict[str, pl.DataFrame]
    places: pl.DataFrame | None
    bundles: Mapping[str, Any]
    reading: Reading
    facts: dict[str, ColumnFacts]

    def read(
        self, bucket: Contents, scenario: Scenario, log: IssueLog
    ) -> tuple[Inventory, dict[str, StockLines]]:
        """Refuses a row that only its neighbours in the file explain."""
        rows = {name: pl.concat([head, *bucket.get(name, [])]) for name, head in self.heads.items()}
        sources = rows["stock"], rows.get("purchases"), self.places, scenario.network
        found = read_stock_tables(
            *sources, replace(self.reading, log=log), terms=False, facts=self.facts
        )
        lines = {"stock": found.held}
        lines |= {} if found.bought is None else {"purchases": found.bought}
        for name in (name for name in lines if lines[name].frame["leans_on_others"].any()):
            raise InputError(lines[name].issue("missing_value", _LEANS_ON_OTHERS[name]))
        return inventory_for(scenario, found, self.day, self.bundles), lines

    def settle(self, name: str, lines: StockLines, rows: "Spread") -> None:
        """Finds how a table writes its numbers, dates and flags."""
        table = lines.table
        columns = [c for c in table.columns if c.kind != "text" or c.name == "expiry_date"]
        if len(cells := shuffle.survey_cells(rows, [table.headers[c.name] for c in columns])):
            settle(dict(zip(columns, cells, strict=True)), table.label, self.reading)
            cells = cells.with_row_index(table.headers["item"])
            sample = FrameSource(pl.concat([self.heads[name], cells], how="diagonal_relaxed"), name)
            export = replace(lines.files[0].export, source=sample)
            self.facts[name] = read_file(export, self.reading.quietly()).files[0].facts


def decide_in_buckets(
    stock: Any,
    purchases: Any = None,
    day: Any = None,
    *,
    missing: str = "error",
    places: Any = None,
    bundles: Any = None,
    layouts: Any = (),
    **options: Any,
) -> SparkDecisions:
    """The options include the scenario's tables, or a fit as `network`."""
    if options.pop("placed_today", None) is not None:
        raise InputError("Items in buckets have no order: give placed_today as a column of stock.")
    one_of("missing", missing, MISSING)
    deciding = {name: options.pop(name) for name in options.keys() & {"allocation", "last_run"}}
    deciding |= {name: options[name] for name in options.keys() & {"method", "target_cap"}}
    log = IssueLog(quiet=True)
    reading = group(Reading, options | {"layouts": layouts, "log": log, "row_numbers": False})
    places, bundles = shuffle.collect_tables({"places": places, "bundles": bundles}).values()
    bundles = {} if bundles is None else read_bundles(bundles, reading)
    places = None if places is None else read_table(places, PLACES, reading).frame.drop(ROW)
    job, parcels = _prepare("levels", log, bundles, **options)

    tables = {"stock": stock} | ({} if purchases is None else {"purchases": purchases})
    heads = {
        n: shuffle.fetch_head(n, table, int(n == "stock")).clear() for n, table in tables.items()
    }
    nothing, facts = _stand_in(job), dict.fromkeys(tables, ColumnFacts())
    reader = _StockReader(nothing, day_number(nothing, day), heads, places, bundles, reading, facts)
    no_stock, lines = reader.read({}, nothing, IssueLog(quiet=True))
    packed = []
    for name, table in tables.items():
        reader.settle(name, lines[name], table)
        pack = partial(_pack, name, lines[name].table.headers["item"], parcels.buckets)
        packed.append(table.map(pack, PARCELS))

    parcels = replace(parcels, tables=[*parcels.tables, *packed])
    outcome = shuffle.run(parcels, partial(_decide, job, reader, missing, deciding))
    findings, renamed, errors = zip(*outcome.told, strict=True)
    try:
        if "purchases" not in outcome.schemas:
            raise InputError(*(Issue("not_planned", e) for own in errors for e in own.values()))
        log.add(*judge_findings(reduce(Findings.plus, findings), no_stock, missing))
        reading.renamed.update(*renamed)
        reading.check_renames()
    except InputError:
        outcome.parcels.keep(False)
        raise
    warnings, issues = outcome.list_warnings(log)
    found = {name: outcome.table(name) for name in outcome.schemas}
    return SparkDecisions(job.horizon.date(reader.day), warnings, issues, outcome.parcels, **found)


def _stand_in(job: Job) -> Scenario:
    network = read_network(job.network, Reading().quietly()).network
    share, days = network._served[0] / network._served[0].sum(), job.horizon.days
    demand = Demand(np.zeros((1, days)), share, 0, 1, start_date=job.horizon.start)
    return Scenario(network, Items(1, 1, 0, 1, primary=0, names=["(no item)"]), demand)


def _pack(table: str, header: str, buckets: Buckets, run: Any) -> Any:
    out, rows = Outbox(), shuffle.to_polars(run)
    out.deal(table, rows, buckets.of(rows[header]))
    return out.pack()


def _decide(
    job: Job, reader: _StockReader, missing: str, options: Any, bucket: Contents, out: Outbox
) -> tuple[Findings, set[str], Errors]:
    scenario, errors = job.read(bucket, reading := job.reading(out))
    findings: list[Findings] = []

    def read(scenario: Scenario) -> Stock:
        inventory, _ = reader.read(bucket, scenario, out)
        return build_stock(inventory, scenario, missing, report=findings.append)

    decisions = solve_good_items(
        scenario, lambda s: decide(s, read(s), reader.day, **options), errors
    )
    # An item that cannot be planned is left out, as one with a doubtful line of stock is.
    if None in errors:
        out.warn("missing_item", errors[None])
    if names := [name for name in errors if name is not None]:
        message = f"{errors[names[0]]} Nothing is decided for {listed(names, len(names))}."
        out.warn("item_not_planned", message)
    note = "{} Until then nothing is bought or moved for it."
    unread = [
        Issue("unread", note.format(errors[n]), "exception", item=n, urgent=True) for n in names
    ]
    if decisions is None:
        unread += with_severity(read(reader.nothing).issues, "exception")
        out.send("exceptions", to_frame(Exceptions.of(reader.nothing, unread, reader.day)))
        return findings[-1]._replace(planned=0, examples=[], absent=[]), reading.renamed, errors
    out.add(*decisions.issues)
    for name, table in decisions.with_issues(unread).tables().items():
        out.send(name, to_frame(table))
    return findings[-1], reading.renamed, {}
