"""All that pws asks of Spark. It reads no setting, and so works on serverless clusters.

Nothing here loads Polars, so that a task can size its thread pool first.
"""

import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import pyarrow as pa
from pyspark import TaskContext, cloudpickle
from pyspark.sql import DataFrame, functions, types
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

Work = Callable[[pa.Table], pa.Table]

_RUN_ROWS, _RUN_BYTES = 1 << 21, 1 << 27
_TEXT = (types.StringType, types.BinaryType)
_PLAIN = (*_TEXT, types.NumericType, types.BooleanType, types.DateType, types.TimestampNTZType)


def wrap(value: Any, time_zone: str | None) -> Any:
    """A data frame, or each in a list, as a `Spread`. Anything else stays as it is."""
    if isinstance(value, list | tuple) and any(isinstance(one, DataFrame) for one in value):
        return [wrap(one, time_zone) for one in value]
    if not isinstance(value, DataFrame):
        return value
    # Arrow cannot carry every type, such as an interval, even in a column that is not used.
    casts = {f.name: "string" for f in value.schema if not isinstance(f.dataType, _PLAIN)}
    # Timestamps are read as the session shows them, unless a zone is named.
    for name in (f.name for f in value.schema if isinstance(f.dataType, types.TimestampType)):
        casts[name] = "timestamp" if time_zone else "timestamp_ntz"
    columns = {name: _column(name).cast(kind) for name, kind in casts.items()}
    return Spread(value.withColumns(columns) if columns else value)


@dataclass
class Spread:
    """A table in parts. Nothing is computed until rows are asked for, and then perhaps twice."""

    frame: DataFrame

    def count(self) -> int:
        return int(self.frame.count())

    def collect(self, most: int | None = None) -> pa.Table:
        return _in_utc((self.frame if most is None else self.frame.limit(most)).toArrow())

    def beside(self, rows: pa.Table) -> "Spread":
        """The driver's rows, on the same cluster."""
        return Spread(self.frame.sparkSession.createDataFrame(rows, from_arrow_schema(rows.schema)))

    def select(self, headers: Sequence[str], numbers: str | None = None) -> "Spread":
        """These columns, and perhaps one more with `numbers` that rise from row to row."""
        more = [functions.monotonically_increasing_id().alias(numbers)] if numbers else []
        return Spread(self.frame.select(*map(_column, headers), *more))

    def distinct(self, header: str) -> "Spread":
        return Spread(self.frame.select(_column(header)).distinct())

    def where(self, header: str, text: str) -> "Spread":
        return Spread(self.frame.where(_column(header) == text))

    def map(self, work: Work, schema: pa.Schema) -> "Spread":
        """What the work makes of each run of rows."""
        task = partial(_map, _send(work))
        return Spread(self.frame.mapInArrow(task, from_arrow_schema(schema)))

    def map_buckets(self, work: Work, schema: pa.Schema, count: int, *others: "Spread") -> "Spread":
        """What the work makes of the rows of each `bucket`, here and in the others."""
        sent, declared = _send(work), from_arrow_schema(schema)

        def task(bucket: pa.Table) -> pa.Table:
            # Spark insists on the very types that it sends, which a setting makes large.
            large = pa.types.is_large_string(bucket["table"].type)
            return enter_task(sent)(bucket).cast(
                to_arrow_schema(declared, prefers_large_types=large)
            )

        every = reduce(lambda rows, other: rows.union(other.frame), others, self.frame)
        # Left to itself, Spark would merge tasks by their bytes, which say little of their work.
        buckets = every.where("bucket >= 0").repartition(count, "bucket").groupBy("bucket")
        return Spread(buckets.applyInArrow(task, declared))

    def keep(self, stored: bool = True) -> None:
        """Stores the rows once they are computed, if the cluster allows that; or frees them."""
        with suppress(Exception):  # Each kind of cluster that refuses has its own error.
            (self.frame.persist if stored else self.frame.unpersist)()


def _column(header: str) -> Any:
    return functions.col("`" + header.replace("`", "``") + "`")


def _send(work: Work) -> bytes:
    """Unlike any other, or Spark would answer from what an earlier call kept of older files."""
    dumps: Callable[[Work], bytes] = cloudpickle.dumps
    return dumps(work) + os.urandom(16)


def enter_task(sent: bytes) -> Any:
    """Unpickles the work, which will keep to the threads that Spark allows (spark.task.cpus)."""
    context = TaskContext.get()
    os.environ.setdefault("POLARS_MAX_THREADS", str(context.cpus() if context else 1))
    return pickle.loads(sent)


def _in_utc(rows: pa.Table) -> pa.Table:
    """The same instants, since the session's zone may have a name that only Java knows."""
    instant = pa.timestamp("us", "UTC")
    kinds = [f.with_type(instant) if getattr(f.type, "tz", None) else f for f in rows.schema]
    return rows.cast(pa.schema(kinds))


def _map(sent: bytes, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Joins Spark's own batches, which would make parcels of a few rows each."""
    work, batches = enter_task(sent), iter(batches)
    for first in filter(len, batches):
        held, count, size = [first], len(first), first.nbytes
        while count < _RUN_ROWS and size < _RUN_BYTES and (batch := next(batches, None)):
            held.append(batch)
            count, size = count + len(batch), size + batch.nbytes
        yield from work(_in_utc(pa.Table.from_batches(held))).to_batches()
