"""A Spark data frame, as `pws.buckets` asks an engine to hold a table.

Nothing here loads Polars, so that a task can size its thread pool first.
"""

import os
import pickle
import zoneinfo
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, functions, types
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

from pws.model import InputError

_RUN_ROWS, _RUN_BYTES = 1 << 21, 1 << 27

_PLAIN = (
    types.NumericType, types.StringType, types.BooleanType, types.BinaryType, types.DateType,
    types.TimestampType, types.TimestampNTZType,
)  # fmt: skip

_Work = Callable[[pa.Table], pa.Table]


@dataclass(frozen=True)
class Frame:
    """See `Spread` in pws/distributed/passes.py."""

    frame: DataFrame

    @classmethod
    def given(cls, name: str, frame: Any, time_zone: str | None) -> "Frame":
        """With timestamps as the session shows them, unless they are to be read in a named zone."""
        if not isinstance(frame, DataFrame):
            raise InputError(
                f"{name} is a {type(frame).__name__}: give a Spark data frame, or use pws on one "
                "machine."
            )
        # Arrow cannot carry every type, such as an interval, even in a column that is not used.
        casts = {f.name: "string" for f in frame.schema if not isinstance(f.dataType, _PLAIN)}
        if not time_zone:
            times = (f.name for f in frame.schema if isinstance(f.dataType, types.TimestampType))
            casts |= dict.fromkeys(times, "timestamp_ntz")
        columns = {name: _column(frame, name).cast(kind) for name, kind in casts.items()}
        return cls(frame.withColumns(columns) if columns else frame)

    def least_buckets(self, wanted: int) -> int:
        """So many, but no more than Spark's shuffle partitions."""
        partitions = str(self.frame.sparkSession.conf.get("spark.sql.shuffle.partitions"))
        return min(int(partitions) if partitions.isdigit() else 200, wanted)

    @contextmanager
    def batched_by_rows(self) -> Iterator[None]:
        """Lifts Spark's limit on a batch's bytes, unless the user has set it.

        Spark weighs the batch after every row, which doubles its time to hand over narrow rows.
        """
        settings, name = self.frame.sparkSession.conf, "spark.sql.execution.arrow.maxBytesPerBatch"
        with ExitStack() as stack:
            with suppress(AnalysisException):  # A managed cluster may forbid it.
                if settings.get(name, None) is None:
                    settings.set(name, str(2**31 - 1))
                    stack.callback(settings.unset, name)
            yield

    def count(self) -> int:
        return int(self.frame.count())

    def collect(self, most: int | None = None) -> pa.Table:
        return _in_known_zones((self.frame if most is None else self.frame.limit(most)).toArrow())

    def beside(self, rows: pa.Table) -> "Frame":
        return Frame(self.frame.sparkSession.createDataFrame(rows, from_arrow_schema(rows.schema)))

    def select(self, headers: Sequence[str]) -> "Frame":
        return Frame(self.frame.select(*(_column(self.frame, header) for header in headers)))

    def number_forms(self, headers: Iterable[str]) -> dict[str, list[str]]:
        """The ways in which each of these columns writes its numbers, if it holds text.

        Only marks, zeros and groups of three digits tell, so other digits all become ones.
        """
        forms = {
            header: functions.collect_set(
                functions.regexp_replace(
                    functions.translate(_column(self.frame, header), "23456789", "1" * 8),
                    "[01]{4,}",
                    "1111",
                )
            )
            for header in headers
            if isinstance(self.frame.schema[header].dataType, types.StringType)
        }
        found = self.frame.agg(*forms.values()).collect()[0] if forms else ()
        return dict(zip(forms, found, strict=True))

    def numbered(self, header: str) -> "Frame":
        return Frame(self.frame.withColumn(header, functions.monotonically_increasing_id()))

    def map(self, work: _Work, schema: pa.Schema) -> "Frame":
        declared, kinds = self._types(schema)
        return Frame(self.frame.mapInArrow(partial(_map, _sent(work), kinds), declared))

    def grouped(self, buckets: int, *others: "Frame") -> "Frame":
        # Left to itself, Spark would merge tasks by their bytes, which say little of their work.
        every = reduce(DataFrame.union, (other.frame for other in others), self.frame)
        return Frame(every.repartition(buckets, "bucket"))

    def each_bucket(self, work: _Work, schema: pa.Schema) -> "Frame":
        sent, (declared, kinds) = _sent(work), self._types(schema)

        def run(bucket: pa.Table) -> pa.Table:
            return enter_task(sent)(bucket).cast(kinds)

        return Frame(self.frame.groupBy("bucket").applyInArrow(run, declared))

    def named(self, *names: str) -> "Frame":
        return Frame(self.frame.where(self.frame["table"].isin(*names)))

    def kept(self) -> "Frame":
        return Frame(self.frame.persist())

    def release(self) -> None:
        self.frame.unpersist()

    def _types(self, schema: pa.Schema) -> tuple[types.StructType, pa.Schema]:
        """Spark insists on the very types that it would send, which a setting makes large."""
        setting = "spark.sql.execution.arrow.useLargeVarTypes"
        large = str(self.frame.sparkSession.conf.get(setting, "false")).lower() == "true"
        declared = from_arrow_schema(schema)
        return declared, to_arrow_schema(declared, prefers_large_types=large)


def _sent(work: _Work) -> bytes:
    """Unlike any other, or Spark would answer from what an earlier call kept of older files."""
    return pickle.dumps(work) + os.urandom(16)


def enter_task(sent: bytes) -> Any:
    """Unpickles the work, which will keep to the threads that Spark allows (spark.task.cpus)."""
    context = TaskContext.get()
    threads = 1 if context is None else context.cpus()
    os.environ.setdefault("POLARS_MAX_THREADS", str(threads))
    return pickle.loads(sent)


def _in_known_zones(rows: pa.Table) -> pa.Table:
    """The same instants in UTC, if the session's zone has a name that only Java knows, like PST."""
    for position, field in enumerate(rows.schema):
        if pa.types.is_timestamp(field.type) and field.type.tz:
            try:
                zoneinfo.ZoneInfo(field.type.tz)
            except (zoneinfo.ZoneInfoNotFoundError, ValueError):
                instants = rows[position].cast(pa.timestamp(field.type.unit, "UTC"))
                rows = rows.set_column(position, field.name, instants)
    return rows


def _column(frame: DataFrame, header: str) -> Any:
    return frame["`" + header.replace("`", "``") + "`"]


def _map(sent: bytes, kinds: pa.Schema, batches: Iterator[Any]) -> Iterator[pa.RecordBatch]:
    work = enter_task(sent)
    for rows in _runs(batches):
        yield from work(_in_known_zones(rows)).cast(kinds).to_batches()


def _runs(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Spark's own batches would make parcels of a few rows each."""
    held, count, size = [], 0, 0
    for batch in batches:
        held.append(batch)
        count, size = count + len(batch), size + batch.nbytes
        if count >= _RUN_ROWS or size >= _RUN_BYTES:
            yield pa.Table.from_batches(held)
            held, count, size = [], 0, 0
    if held:
        yield pa.Table.from_batches(held)
