"""Reads order lines where they lie, and moves them to their items' buckets."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa

from pws.distributed import shuffle as parcels
from pws.distributed.passes import Made, Outcome, Spread, Task, run_pass
from pws.ingest.catalogue.codes import families
from pws.ingest.orders.columns import (
    ColumnRoles,
    choose_columns,
    open_orders,
    settle_columns,
    survey_columns,
    surveyed_names,
    unused_notes,
)
from pws.ingest.orders.goods import fill_codes
from pws.ingest.orders.lines import OrderLines, OrderSource
from pws.ingest.orders.read import read_source
from pws.ingest.orders.scan import is_converted_last
from pws.ingest.orders.statuses import screen
from pws.ingest.orders.wide import read_wide
from pws.io.parsing.cells import settle
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_runs
from pws.model.issues import IssueLog

LINES = "orders"
_PLACE = "_place"
_HEAD_ROWS = 1000


@dataclass(frozen=True)
class SharedOrders:
    """What all the buckets' lines share. Each gets every column that any of them has."""

    source: OrderSource
    schema: pa.Schema
    notes: tuple[str, ...]

    def screened(self, bucket: pa.Table) -> OrderLines:
        """The lines in a bucket's parcels, which may be none."""
        lines = OrderLines(self._frame(bucket).rechunk(), [self.source])
        lines.notes += self.notes
        screen(lines)
        fill_codes(lines, whole=False)
        return lines

    def chosen(self, bucket: pa.Table, wanted: set[str]) -> pa.Table:
        """One parcel for bucket 0, with the lines of these families of codes."""
        frame = self._frame(bucket)
        codes = frame["item"].drop_nulls().unique()
        codes = codes.filter(
            pl.Series([key in wanted for key in families(codes)], dtype=pl.Boolean)
        )
        rows = frame.filter(pl.col("item").is_in(codes.implode())).to_arrow()
        return parcels.parcels_of([(0, LINES, parcels.to_bytes(rows, "lz4"))] if len(rows) else [])

    def _frame(self, bucket: pa.Table) -> pl.DataFrame:
        runs = [
            self.schema.empty_table(),
            *map(parcels.from_bytes, parcels.contents(bucket, LINES)),
        ]
        return pl.DataFrame(pa.concat_tables(runs, promote_options="permissive"))


def sort_orders(
    orders: Spread,
    buckets: parcels.Buckets,
    others: Sequence[Spread],
    reading: Reading,
) -> tuple[Outcome, SharedOrders]:
    """Reads the lines, and groups them by bucket with the `others`' parcels."""
    rows = orders.collect(_HEAD_ROWS)
    export = open_orders(rows, reading)
    exported = export.layout is not None
    if read_wide(export, replace(reading.quietly(), date_order="dmy")):
        problem = (
            "it has a column for each date or item, which buckets do not take. Unpivot it to the "
            "columns date, item and quantity."
        )
        raise export.source.origin.error("wide_table", problem)
    head, notes = _unconverted(rows, reading), []
    reading.renamed.update({"quantity"} - head.headers.keys())  # Each row is one unit.
    if not exported:
        notes = unused_notes(export, head.headers)
        orders = orders.select([h for h in rows.column_names if h in head.headers.values()])
    roles, continued = _settle_source(orders, head, reading)

    task: Task = partial(_pack, buckets, reading, roles)
    parts, apply = orders, type(orders).map
    if exported or continued:
        # An order's fields may stand on its first row alone, so its rows must be read together.
        by_order = partial(_pack_by_order, head.headers.get("order"), buckets.count)
        parts = orders.numbered(_PLACE).map(by_order, parcels.PARCELS).grouped(buckets.count)
        task, apply = partial(_in_order, task), type(orders).each_bucket
    outcome = run_pass(
        lambda work: apply(parts, work, parcels.PARCELS).grouped(buckets.count, *others), task
    )
    sources, schemas, said = zip(*filter(None, outcome.told), strict=True)
    bad_cells = {name: issue for source in sources for name, issue in source.bad_cells.items()}
    schema = pa.unify_schemas(schemas, promote_options="permissive")
    return outcome, SharedOrders(
        replace(sources[0], bad_cells=bad_cells), schema, (*notes, *said[0])
    )


def _unconverted(rows: pa.Table, reading: Reading, known: Collection[str] | None = None) -> Table:
    export = open_orders(rows, reading)
    schema = choose_columns(export, known)
    (table,) = read_runs(export.source, replace(schema, may_be_empty=True), reading)
    return table


def _settle_source(orders: Spread, head: Table, reading: Reading) -> tuple[ColumnRoles, bool]:
    """The roles of the doubtful columns, and whether a row needs the others of its order.

    How dates and numbers are written goes into the reading's facts.
    """
    numbers = [
        c for c in head.columns if c.kind == "number" and not head.frame[c.name].dtype.is_numeric()
    ]
    dates = [
        c for c in head.columns if c.kind != "text" and is_converted_last(c, head.frame[c.name])
    ]
    written = [*numbers, *dates]
    if not (written or surveyed_names(head.headers) or "order" in head):
        return ColumnRoles(), False
    task = partial(_survey_rows, reading, head.headers, [column.name for column in written])
    outcome = run_pass(lambda work: orders.map(work, parcels.PARCELS), task)
    outcome.parcels.release()
    cells, counts, continued = zip(*outcome.told, strict=True)
    distinct = {c: pl.concat(own[c.name] for own in cells).unique() for c in written}
    settle(distinct, head.label, reading)
    return settle_columns(counts, head.headers), "order" in head and any(continued)


def _survey_rows(
    reading: Reading, known: Collection[str], written: list[str], rows: pa.Table, log: IssueLog
) -> Made:
    frame, cells = _unconverted(rows, reading.quietly(), known).frame, {}
    for name in written:
        # One cell for each day, and one number for each pattern of digits and marks.
        text = frame[name].cast(pl.String).drop_nulls().unique()
        pattern = text.str.head(12) if name == "date" else text.str.replace_all("[1-9]", "1")
        cells[name] = text.gather(pattern.arg_unique())

    def lack(*names: str) -> bool:
        blanks = [pl.col(n).cast(pl.String).fill_null("") == "" for n in names if n in frame]
        return bool(blanks) and frame.select(pl.all_horizontal(blanks).any()).item()

    paired = any(
        name.startswith(("parent_line", "type ", "needs_shipping")) for name in frame.columns
    )
    continued = "order" in frame and (paired or lack("date") or lack("region", "country"))
    return Made(told=(cells, survey_columns(frame), continued))


def _pack_by_order(header: str | None, buckets: int, rows: pa.Table) -> pa.Table:
    """Rows that name no order may go anywhere."""
    bucket = rows[_PLACE].to_numpy().astype(np.int64) % buckets
    if header is not None:
        named = parcels.buckets_by(rows[header], parcels.Buckets(buckets))
        bucket = np.where(rows[header].is_null().to_numpy(), bucket, named)
    return parcels.pack_by(LINES, rows, bucket)


def _in_order(task: Task, bucket: pa.Table, log: IssueLog) -> Made:
    return task(parcels.unpack(bucket, [LINES])[LINES].sort_by(_PLACE).drop_columns(_PLACE), log)


def _pack(
    buckets: parcels.Buckets,
    reading: Reading,
    roles: ColumnRoles,
    rows: pa.Table,
    log: IssueLog,
) -> Made:
    if all(column.null_count == len(rows) for column in rows.columns):
        return Made()
    reading = replace(reading.quietly(), log=log, row_numbers=False)
    lines = read_source(rows, reading, roles=roles)
    own = pl.Series(buckets.of(lines.texts("item"))).gather(lines.frame["item"].to_physical())
    # A line with no item goes with one near it, and so never has a bucket to itself.
    bucket = own.forward_fill().backward_fill().fill_null(0).to_numpy()
    table = lines.portable(lambda name: pl.String).drop(ROW).to_arrow()
    parts = parcels.split(table, bucket)
    made = ((number, LINES, parcels.to_bytes(part, "lz4")) for number, part in parts)
    return Made(parcels.parcels_of(made), (lines.sources[0], table.schema, lines.notes))
