"""Plans and simulates Spark data frames. Needs the extra `spark`; see docs/scaling.md.

Each function takes a scenario's tables and returns a lazy data frame: the table that the command
line writes, with a column `error`. That is null, except in the one row that a bad item gets.
The driver reads only the network, the distinct dates, the count of items and one item's row.
"""

import os
import pickle
from collections.abc import Iterator
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

try:
    import pyarrow as pa
    from pyspark import TaskContext
    from pyspark.sql import DataFrame
    from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema
    from pyspark.sql.types import TimestampType
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "pws.spark needs PySpark: install pws with its extra, as in pip install '.[spark]'."
    ) from error

from pws.model import InputError

if TYPE_CHECKING:
    from pws.buckets import Job

__all__ = ["plan", "simulate", "targets"]

_PACKED_ROWS = 1 << 20
_MOST_DATES = 2_000_000
_TERMS = ("suppliers", "prices", "closures")


def plan(
    network: Any,
    items: DataFrame,
    forecast: DataFrame,
    calendar: DataFrame | None = None,
    **options: Any,
) -> DataFrame:
    """Each cycle's order-up-to level.

    Args:
        network: A Spark data frame, or any table that `pws.read_scenario` takes.
        options: `method` and `target_cap`, as for `pws.plan`; `columns`, `date_order`, `decimal`,
            `period`, `time_zone`, `suppliers`, `prices` and `closures`, as for
            `pws.read_scenario`; and `min_buckets`, by default Spark's shuffle partitions or a
            hundredth of the items, whichever is less.
    """
    return _spread("levels", network, items, forecast, calendar, options)


def targets(
    network: Any,
    items: DataFrame,
    forecast: DataFrame,
    calendar: DataFrame | None = None,
    **options: Any,
) -> DataFrame:
    """The regional targets. Takes `plan`'s options, and `days` as for `pws.target_changes`."""
    return _spread("targets", network, items, forecast, calendar, options)


def simulate(
    network: Any,
    items: DataFrame,
    forecast: DataFrame,
    calendar: DataFrame | None = None,
    **options: Any,
) -> DataFrame:
    """Each item's cost and service. Takes `plan`'s options, `allocation`, `runs` and `seed`."""
    return _spread("simulation", network, items, forecast, calendar, options)


def _spread(
    result: str, network: Any, items: Any, forecast: Any, calendar: Any, options: dict[str, Any]
) -> DataFrame:
    given = {"items": items, "forecast": forecast}
    if calendar is not None:
        given["calendar"] = calendar
    tables = {
        name: _on_the_clock(name, frame, options.get("time_zone")) for name, frame in given.items()
    }
    job = _job(result, network, tables, options)
    sent = pickle.dumps(job)
    # Spark insists on the very types that it would send, which a setting makes large.
    setting = "spark.sql.execution.arrow.useLargeVarTypes"
    large = str(items.sparkSession.conf.get(setting, "false")).lower() == "true"
    parcel_schema, schema = (from_arrow_schema(s) for s in (job.parcel_schema, job.schema))
    parcel_types, types = (
        to_arrow_schema(s, prefers_large_types=large) for s in (parcel_schema, schema)
    )
    packed = (
        frame.mapInArrow(partial(_pack, sent, name, parcel_types), parcel_schema)
        for name, frame in tables.items()
    )

    def run(bucket: pa.Table) -> pa.Table:
        job, threads = _enter_task(sent)
        return job.run(bucket, threads=threads).cast(types)

    # Left to itself, Spark would merge tasks by their bytes, which say little of their work.
    parcels = reduce(DataFrame.union, packed).repartition(job.buckets, "bucket")
    return parcels.groupBy("bucket").applyInArrow(run, schema)


def _on_the_clock(name: str, frame: Any, time_zone: str | None) -> DataFrame:
    """Timestamps as the session shows them, unless they are to be read in a zone that is named."""
    if not isinstance(frame, DataFrame):
        raise InputError(
            f"{name} is a {type(frame).__name__}: give a Spark data frame, or use pws.plan."
        )
    times = [field.name for field in frame.schema if isinstance(field.dataType, TimestampType)]
    if time_zone or not times:
        return frame
    return frame.withColumns({n: _column(frame, n).cast("timestamp_ntz") for n in times})


def _column(frame: DataFrame, header: str) -> Any:
    return frame["`" + header.replace("`", "``") + "`"]


def _job(result: str, network: Any, tables: dict[str, DataFrame], options: dict[str, Any]) -> "Job":
    """Raises, on the driver, what is wrong with a whole table or with the options."""
    # Imported here so that a task can size Polars' thread pool before Polars loads.
    from pws.buckets import Job

    items, forecast = tables["items"], tables["forecast"]
    header, dates = Job.date_columns(forecast.columns, options.get("columns"))
    if header is not None:
        dates = (
            forecast.select(_column(forecast, header)).distinct().limit(_MOST_DATES).toArrow()[0]
        )
    if len(dates) == _MOST_DATES:
        raise InputError("the forecast table has too many distinct times: add its rows up by day.")
    if not (count := items.count()):
        raise InputError("the items table has no rows: add the data.")
    partitions = str(items.sparkSession.conf.get("spark.sql.shuffle.partitions"))
    wanted = min(int(partitions) if partitions.isdigit() else 200, count // 100 + 1)
    network = network.toArrow() if isinstance(network, DataFrame) else network
    terms = {name: options[name] for name in _TERMS if options.get(name) is not None}
    if terms:
        whole = {**terms, "items": items}.items()
        options |= {name: t.toArrow() if isinstance(t, DataFrame) else t for name, t in whole}
    job = Job(result, network, dates, count, **{"min_buckets": wanted, **options})
    job.check(
        **{name: frame.limit(int(name == "items")).toArrow() for name, frame in tables.items()}
    )
    return job


def _enter_task(sent: bytes) -> tuple["Job", int]:
    """The job, and the threads that Spark allows this task (spark.task.cpus)."""
    context = TaskContext.get()
    threads = 1 if context is None else context.cpus()
    os.environ.setdefault("POLARS_MAX_THREADS", str(threads))
    return pickle.loads(sent), threads


def _pack(
    sent: bytes, table: str, types: pa.Schema, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    job, _ = _enter_task(sent)
    for rows in _gathered(batches):
        yield from job.pack(table, rows).cast(types).to_batches()


def _gathered(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Spark's own batches would make parcels of a few rows each."""
    held, count = [], 0
    for batch in batches:
        held.append(batch)
        count += len(batch)
        if count >= _PACKED_ROWS:
            yield pa.Table.from_batches(held)
            held, count = [], 0
    if held:
        yield pa.Table.from_batches(held)
