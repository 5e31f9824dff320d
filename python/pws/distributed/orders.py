"""Reads order lines where they lie, and moves them to their items' buckets."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl

from pws.distributed import shuffle
from pws.distributed.shuffle import PARCELS, Buckets, Contents, Outbox, Outcome, Parcels
from pws.ingest.orders import columns
from pws.ingest.orders.goods import fill_codes
from pws.ingest.orders.lines import OrderLines
from pws.ingest.orders.read import read_source
from pws.ingest.orders.sources import apply_sources, join_sources, settle_sources, survey_sources
from pws.ingest.orders.statuses import screen
from pws.ingest.orders.wide import read_wide
from pws.io.formats.frames import Named
from pws.io.parsing.cells import settle
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_runs

LINES = "orders"
_PLACE = "_place"
_HEAD_ROWS = 1000


@dataclass(frozen=True)
class _OrderTable:
    """One table of orders. `head` has its first rows, in the columns that are worth reading."""

    head: Named
    roles: columns.ColumnRoles
    order_header: str | None
    needs_whole_orders: bool

    def read(self, rows: pl.DataFrame, reading: Reading) -> OrderLines:
        """The screened lines among some of its rows, which may be none."""
        is_empty = not any(cells.count() for cells in rows)
        given = self.head if is_empty else replace(self.head, frame=rows)
        lines = screen(
            read_source(given, reading.quietly() if is_empty else reading, roles=self.roles)
        )
        return OrderLines(lines.portable().clear(), lines.sources) if is_empty else lines


def sort_orders(
    tables: Sequence[Any], buckets: Buckets, reading: Reading
) -> tuple[Outcome[Any], OrderLines]:
    """The parcels of each bucket's lines; and no lines, with all that is known of their sources."""
    labels = [f"orders table {n}" for n in range(1, len(tables) + 1)]
    labels = labels if len(tables) > 1 else ["the orders table"]
    sources = [
        _survey_source(table, name, reading) for table, name in zip(tables, labels, strict=True)
    ]
    by_order = len(sources) > 1 or sources[0].needs_whole_orders
    parts = tables[0].select(sources[0].head.frame.columns)
    if by_order:
        packed = [
            table.select(own.head.frame.columns, _PLACE).map(
                partial(_pack, own, buckets.count), PARCELS
            )
            for table, own in zip(tables, sources, strict=True)
        ]
        parts = Parcels(packed, Buckets(buckets.count))

    def read(part: Any, out: Outbox) -> OrderLines:
        own = replace(reading.quietly(), log=out)
        rows = [_restore_order(part.get(label, [])) for label in labels] if by_order else [part]
        lines = [source.read(some, own) for source, some in zip(sources, rows, strict=True)]
        return join_sources(lines) if len(lines) > 1 else lines[0]

    def deal(part: Any, out: Outbox) -> tuple[Any, ...]:
        lines = read(part, out)
        if overlaps is not None:
            apply_sources(lines, overlaps)
        rows = lines.portable(lambda _: pl.String).drop(ROW)
        # A line with no item goes with one near it, and so never has a bucket to itself.
        own = buckets.of(rows["item"]).set(rows["item"].is_null(), None)
        out.deal(LINES, rows, own.forward_fill().backward_fill().fill_null(0))
        return lines.sources, lines.notes, lines.faults, lines.oddities

    overlaps, blank = None, read({} if by_order else pl.DataFrame(), Outbox())
    if len(sources) > 1:
        surveys = shuffle.survey(parts, lambda part, out: survey_sources(read(part, out)))
        overlaps = settle_sources(surveys, blank, reading.log)
    outcome = shuffle.run(parts, deal)
    blank = OrderLines(outcome.schemas.get(LINES, blank.portable()), blank.sources)
    for theirs, notes, faults, oddities in outcome.told:
        for source, their in zip(blank.sources, theirs, strict=True):
            source.bad_cells.update(their.bad_cells)
        blank.notes += [note for note in notes if note not in blank.notes]
        blank.faults += faults
        blank.oddities += oddities
    return outcome, blank


def gather_lines(bucket: Contents, blank: OrderLines) -> OrderLines:
    """The lines in a bucket's parcels, with every column that any bucket has."""
    runs = [blank.portable(lambda _: pl.String), *bucket.get(LINES, [])]
    lines = OrderLines(pl.concat(runs, how="diagonal_relaxed", rechunk=True), blank.sources)
    lines.notes += blank.notes
    fill_codes(lines, whole=False)
    return lines


def _survey_source(table: Any, label: str, reading: Reading) -> _OrderTable:
    """Settles what only all its rows show. How it writes dates and numbers goes into the facts."""
    given = Named(shuffle.fetch_head("orders", table, _HEAD_ROWS), label)
    export = columns.open_orders(given, reading)
    if read_wide(export, replace(reading.quietly(), date_order="dmy")):
        problem = (
            "it has a column for each date or item, which buckets do not take. Unpivot it to the "
            "columns date, item and quantity."
        )
        raise export.source.origin.error("wide_table", problem)
    head, exported = _open_rows(given, reading), export.layout is not None
    reading.renamed.update({"quantity"} - head.headers.keys())  # Each row is one unit.
    for note in () if exported else columns.unused_notes(export, head.headers):
        reading.log.note("unused_column", note)
    used = [
        header for header in export.source.headers if exported or header in head.headers.values()
    ]
    given, roles = replace(given, frame=given.frame.select(used)), columns.ColumnRoles()
    written = [
        c for c in head.columns if c.kind != "text" and not _is_typed(c.kind, head.frame[c.name])
    ]

    def survey(rows: pl.DataFrame, out: Outbox) -> tuple[pl.DataFrame, pl.DataFrame, bool]:
        frame = _open_rows(Named(rows, label), reading.quietly(), head.headers).frame
        cells = shuffle.sample_cells(frame.select(c.name for c in written))
        return cells, columns.survey_columns(frame), _continues_orders(frame)

    continues = exported
    if written or columns.surveyed_names(head.headers) or "order" in head:
        cells, counts, continued = zip(*shuffle.survey(table.select(used), survey), strict=True)
        settle({c: pl.concat(own[c.name] for own in cells) for c in written}, label, reading)
        roles, continues = columns.settle_columns(counts, head.headers), exported or any(continued)
    return _OrderTable(given, roles, head.headers.get("order"), continues)


def _is_typed(kind: str, cells: pl.Series) -> bool:
    return cells.dtype.is_numeric() if kind == "number" else cells.dtype.is_temporal()


def _open_rows(rows: Named, reading: Reading, known: Collection[str] | None = None) -> Table:
    export = columns.open_orders(rows, reading)
    schema = replace(columns.choose_columns(export, known), may_be_empty=True)
    return next(read_runs(export.source, schema, reading))


def _continues_orders(frame: pl.DataFrame) -> bool:
    """Whether a row may need the others of its order, as for fields that stand on the first."""

    def lack(*names: str) -> bool:
        blanks = [pl.col(n).cast(pl.String).fill_null("") == "" for n in names if n in frame]
        return bool(blanks) and frame.select(pl.all_horizontal(blanks).any()).item()

    paired = any(n.startswith(("parent_", "type ", "needs_shipping")) for n in frame.columns)
    one_each = "quantity" not in frame
    return "order" in frame and (paired or one_each or lack("date") or lack("region", "country"))


def _pack(source: _OrderTable, buckets: int, run: Any) -> Any:
    """Each order's rows go to one bucket. Rows that name no order may go anywhere."""
    out, rows = Outbox(), shuffle.to_polars(run)
    bucket = (rows[_PLACE] % buckets).cast(pl.Int32)
    if (header := source.order_header) is not None:
        bucket = bucket.zip_with(rows[header].is_null(), Buckets(buckets).of(rows[header]))
    out.deal(source.head.label, rows, bucket)
    return out.pack()


def _restore_order(runs: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(runs).sort(_PLACE).drop(_PLACE) if runs else pl.DataFrame()
