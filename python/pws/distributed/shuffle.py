"""Sorts rows into buckets by item, and runs a task on every bucket or on every run of rows.

Whatever moves between tasks is a parcel: a bucket's number, a name and a pickle. A cluster then
shuffles a few large cells in place of many small rows.
"""

from __future__ import annotations

import pickle
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import polars as pl
import pyarrow as pa

from pws import _core
from pws.ingest.catalogue.codes import families
from pws.io.formats.frames import as_series
from pws.io.parsing.names import tidy
from pws.model import InputError
from pws.model.issues import Issue, IssueLog, with_severity

if TYPE_CHECKING:
    from pws.distributed.on_spark import Spread, Work

PARCELS = pa.schema({"bucket": pa.int32(), "table": pa.string(), "rows": pa.binary()})
_REPORT = "report"
_Told = TypeVar("_Told")

Contents = Mapping[str, list[Any]]
"""What the parcels of one bucket hold, by name."""


@dataclass(frozen=True)
class Buckets:
    """Where each item goes. Codes that any reader could take for one item go together.

    Attributes:
        ties: The family of codes that each tied family follows.
    """

    count: int
    ties: Mapping[str, str] = field(default_factory=dict)

    def of(self, cells: pl.Series) -> pl.Series:
        """The bucket of each cell in a column of names."""
        distinct = cells.unique()
        keys = families(tidy(distinct, unescape=False).fill_null(""))
        # The simulator's hash, since it is the same on every machine and in every release.
        hashes = _core.simulation.name_keys([self.ties.get(key, key) for key in keys])
        return cells.replace_strict(distinct, hashes % self.count, return_dtype=pl.Int32)

    def tie(self, groups: Iterable[Iterable[str | None]]) -> Buckets:
        """With each of these groups of items in one bucket. Groups may overlap."""
        leader = dict(self.ties)

        def find(key: str) -> str:
            while (above := leader.setdefault(key, key)) != key:
                leader[key], key = leader.get(above, above), above  # Shortens the next search.
            return key

        named = [[name for name in names if name] for names in groups]
        keys = iter(families(pl.Series(list(chain.from_iterable(named)), dtype=pl.String)))
        for names in named:
            leaders = {find(key) for key in islice(keys, len(names))}
            leader |= dict.fromkeys(leaders, min(leaders, default=""))
        return Buckets(self.count, {key: find(key) for key in list(leader) if find(key) != key})


class Outbox(IssueLog):
    """A task's quiet log, and the parcels that it hands on."""

    def __init__(self, bucket: int = 0) -> None:
        super().__init__(quiet=True)
        self.bucket = bucket
        self.schemas: dict[str, pl.DataFrame] = {}
        self._parcels: list[tuple[int, str, bytes]] = []

    def send(self, name: str, value: Any, bucket: int | None = None) -> None:
        """To a bucket, by default the task's own. The driver learns a frame's columns."""
        self._parcels.append((self.bucket if bucket is None else bucket, name, pickle.dumps(value)))
        if isinstance(value, pl.DataFrame):
            self.schemas[name] = value.clear()

    def deal(self, name: str, rows: pl.DataFrame, buckets: pl.Series) -> None:
        """Sends each row to its bucket."""
        parts = rows.with_columns(_bucket=buckets).partition_by("_bucket", as_dict=True)
        for (bucket,), part in parts.items():
            self.send(name, part.drop("_bucket"), bucket)

    def pack(self) -> pa.Table:
        """All that was sent."""
        return pa.table(list(zip(*self._parcels, strict=True)) or [()] * 3, schema=PARCELS)


def unpack(parcels: pa.Table) -> Contents:
    """A name that no parcel has gives an empty list."""
    contents = defaultdict(list)
    for name, cell in zip(parcels["table"].to_pylist(), parcels["rows"], strict=True):
        contents[name].append(pickle.loads(cell.as_buffer()))
    return contents


def to_polars(rows: pa.Table) -> pl.DataFrame:
    """With plain text, since a part of a Categorical would carry all the other rows' text."""
    frame = pl.DataFrame(dict(zip(rows.column_names, map(as_series, rows), strict=True)))
    return frame.cast({pl.Categorical: pl.String, pl.Enum: pl.String})


def to_arrow(frames: Iterable[pl.DataFrame], columns: pl.DataFrame | None = None) -> pa.Table:
    """The frames as one, with just these columns. Text has the type that every engine knows."""
    rows = pl.concat([*([] if columns is None else [columns]), *frames], how="diagonal_relaxed")
    table = (rows if columns is None else rows.select(columns.columns)).to_arrow()
    kinds = {f.name: pa.string() if f.type == pa.large_string() else f.type for f in table.schema}
    return table.cast(pa.schema(kinds))


def sample_cells(rows: pl.DataFrame) -> pl.DataFrame:
    """Enough of each column's cells to show how it writes numbers, dates and flags."""
    form = pl.first().cast(pl.String).str.replace_all(r"[0-9]{4,}|:[0-9:.]+", "1111")
    distinct = (cells.drop_nulls().unique().to_frame() for cells in rows)
    samples = [pl.DataFrame(), *(cells.filter(form.is_first_distinct()) for cells in distinct)]
    return pl.concat(samples, how="horizontal_extend")


def survey_cells(rows: Spread, headers: Sequence[str]) -> pl.DataFrame:
    """The sample of these columns of a whole table."""
    samples = survey(rows.select(headers), lambda run, _: sample_cells(run)) if headers else []
    return sample_cells(pl.concat([pl.DataFrame(), *samples], how="diagonal"))


@dataclass(frozen=True)
class Parcels:
    """Tables of parcels, which are worked on a bucket at a time."""

    tables: Sequence[Spread]
    buckets: Buckets

    def map(self, work: Work, schema: pa.Schema) -> Spread:
        """What the work makes of each bucket's parcels."""
        return self.tables[0].map_buckets(work, schema, self.buckets.count, *self.tables[1:])


@dataclass(frozen=True)
class Outcome(Generic[_Told]):
    """Of one pass.

    Attributes:
        told: What each task returned, but for None.
        warnings: Each one, and the number of tasks that gave it.
        schemas: For each name, no rows and every column of the frames that were sent under it.
    """

    parcels: Spread
    told: list[_Told]
    warnings: Counter[Issue]
    schemas: dict[str, pl.DataFrame]

    def table(self, name: str) -> Any:
        """The frames that were sent under this name, as the engine's data frame; or None."""
        if (columns := self.schemas.get(name)) is None:
            return None
        parcels, schema = self.parcels.where("table", name), to_arrow([columns]).schema
        return parcels.map(lambda run: to_arrow(unpack(run)[name], columns), schema).frame

    def tabulate(self, header: str, counts: Iterable[tuple[str, int]]) -> Any:
        """The engine's data frame of some messages, and how many buckets gave each."""
        rows = pl.DataFrame(list(counts), {header: pl.String, "buckets": pl.Int32}, orient="row")
        return self.parcels.beside(to_arrow([rows.group_by(header).sum()])).frame

    def list_warnings(self, driver: IssueLog) -> tuple[Any, tuple[Issue, ...]]:
        """The warnings as a data frame, and as issues. Those of the driver come from no bucket."""
        counts = dict.fromkeys(with_severity(driver.issues, "warning"), 0) | self.warnings
        messages = ((str(issue.message), count) for issue, count in counts.items())
        return self.tabulate("warning", messages), tuple(counts)


Task = Callable[[Any, Outbox], _Told | None]
"""Takes a bucket's `Contents`, or a run of rows as a Polars frame. It is sent by cloudpickle."""


def run(parts: Spread | Parcels, task: Task[_Told], *, keep: bool = True) -> Outcome[_Told]:
    """Runs the task on every part, and raises the first one's InputError, if any has one."""
    by_bucket = isinstance(parts, Parcels)

    def work(rows: pa.Table) -> pa.Table:
        out, told, error = Outbox(rows["bucket"][0].as_py() if by_bucket else 0), None, None
        try:
            told = task(unpack(rows) if by_bucket else to_polars(rows), out)
        except InputError as found:
            error = found
        out.send(_REPORT, (out.bucket, error, told, out.issues, out.schemas), -1)
        return out.pack()

    made, warnings, schemas = parts.map(work, PARCELS), Counter[Issue](), defaultdict(list)
    if keep:
        made.keep()
    reports = sorted(unpack(made.where("table", _REPORT).collect())[_REPORT], key=lambda r: r[0])
    for _, error, _, issues, sent in reports:
        if error is not None:
            made.keep(False)
            raise error
        warnings.update(with_severity(issues, "warning"))
        for name, columns in sent.items():
            schemas[name].append(columns)
    merged = {name: pl.concat(own, how="diagonal_relaxed") for name, own in schemas.items()}
    return Outcome(made, [told for _, _, told, *_ in reports if told is not None], warnings, merged)


def survey(parts: Spread | Parcels, task: Task[_Told]) -> list[_Told]:
    """What the task returns for each part, but for None."""
    return run(parts, task, keep=False).told


def fetch_head(name: str, table: Any, rows: int = 0) -> pl.DataFrame:
    """The first rows of a table, which must be on the cluster and have any that are asked for."""
    if not hasattr(table, "map_buckets"):
        problem = "give a Spark data frame, or use pws on one machine."
        raise InputError(f"{name} is a {type(table).__name__}: {problem}")
    if not len(head := table.collect(rows)) and rows:
        message = f"the {name} table has no rows: add the data."
        raise InputError(Issue("empty_table", message, table=name))
    return to_polars(head)


def collect_tables(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with each table among them brought to the driver."""
    return {name: v.collect() if hasattr(v, "map_buckets") else v for name, v in options.items()}
