"""Order lines as Arrow, so that a ledger can be cut by item and joined again elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from pws.distributed import shuffle as parcels
from pws.distributed.passes import Made, Outcome, Spread, until_agreed
from pws.ingest.orders.blocks import narrowest
from pws.ingest.orders.ledger import Ledger
from pws.ingest.orders.lines import CONTINUED, Orders, read_orders
from pws.ingest.stock.codes import families
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.whole import Answers, answered, as_bucket
from pws.model import InputError

LINES = "orders"
_UNREAD, _PLACE = "unread ", "_place"
_HEAD_ROWS = 1000


@dataclass(frozen=True)
class Layout:
    """What all the buckets' orders share. Each gets every column that any of them has."""

    orders: Orders
    schema: pa.Schema

    def lines(self, bucket: pa.Table) -> pa.Table:
        """Those in a bucket's parcels, which may be none."""
        runs = map(parcels.from_bytes, parcels.contents(bucket, LINES))
        every = pa.concat_tables([self.schema.empty_table(), *runs], promote_options="permissive")
        return every.unify_dictionaries()

    def opened(self, bucket: pa.Table) -> Orders:
        """A bucket's orders."""
        shared = self.orders.ledger
        ledger = Ledger(shared.label, dict(shared.headers))
        lines = self.lines(bucket)
        ledger.cells[ROW] = np.arange(1, len(lines) + 1, dtype=np.uint32)
        for name, cells in zip(lines.column_names, lines.columns, strict=True):
            if name.startswith(_UNREAD):
                coded = cells.combine_chunks()
                bad = np.flatnonzero(coded.is_valid().to_numpy(zero_copy_only=False))
                message = coded.dictionary[0].as_py() if len(bad) else ""
                ledger.unread[name.removeprefix(_UNREAD)] = bad, message
            elif pa.types.is_dictionary(cells.type):
                coded = cells.combine_chunks()
                texts = pl.Series(name, coded.dictionary, pl.String)
                ledger.texts[name] = pl.concat([texts.clear(1), texts])
                numbers = coded.indices.fill_null(-1).to_numpy() + 1
                ledger.cells[name] = numbers.astype(narrowest(len(texts) + 1), copy=False)
            else:
                # A run has no column of seconds, or of orders, if all its cells would be zero.
                filled = cells.fill_null(0) if cells.null_count else cells
                ledger.cells[name] = np.require(filled.to_numpy(), requirements="W")
        return replace(self.orders, ledger=ledger)

    def chosen(self, bucket: pa.Table, wanted: set[str]) -> pa.Table:
        """One parcel for bucket 0, with the lines of these families of codes."""
        lines = self.lines(bucket)
        items = lines["item"].combine_chunks()
        marks = [key in wanted for key in families(pl.Series(items.dictionary, dtype=pl.String))]
        lines = lines.filter(pa.array(marks, pa.bool_()).take(items.indices))
        return parcels.parcels_of([(0, LINES, _packed(lines))] if len(lines) else [])


def sort_orders(
    orders: Spread,
    buckets: parcels.Buckets,
    others: Sequence[Spread],
    reading: Reading,
    *,
    prices: bool,
) -> tuple[Outcome, Layout]:
    """Reads the lines, and groups them by bucket with the `others`' parcels."""
    head, answers = _read_head(orders, reading, prices=prices)
    headers = head.ledger.headers
    if head.layout is None:
        orders = orders.select(list(dict.fromkeys(headers.values())))
    # The columns have been checked, and those that are left give no cause for another warning.
    work = partial(_pack, buckets, replace(reading), prices)
    if not (head.layout or answers.get(CONTINUED)):
        outcome = until_agreed(
            lambda sent: orders.map(sent, parcels.PARCELS).grouped(buckets.count, *others), work, {}
        )
        if not outcome.answers.get(CONTINUED):
            return outcome, _layout(head, outcome)
        outcome.parcels.release()
    by_order = partial(_pack_by_order, headers.get("order"), buckets.count)
    whole = orders.numbered(_PLACE).map(by_order, parcels.PARCELS).grouped(buckets.count)
    outcome = until_agreed(
        lambda sent: whole.each_bucket(sent, parcels.PARCELS).grouped(buckets.count, *others),
        partial(_in_order, work),
        {},
    )
    return outcome, _layout(head, outcome)


def _read_head(orders: Spread, reading: Reading, *, prices: bool) -> tuple[Orders, Answers]:
    """Raises what is wrong with the headers. These rows need not show how cells are written."""
    sure = replace(
        reading.quietly(), date_order=reading.date_order or "dmy", decimal=reading.decimal or "."
    )
    with as_bucket({}) as asked:
        head = read_orders(orders.collect(_HEAD_ROWS), sure, prices=prices)
    if "quantity" not in head.ledger.headers:
        raise InputError(
            f"{head.ledger.label}: it has a column for each date or item, which buckets do not "
            "take. Unpivot it to the columns date, item and quantity."
        )
    reading.renamed.update(sure.renamed)
    return head, answered([asked])


def _layout(head: Orders, outcome: Outcome) -> Layout:
    """Spare columns are named by their places, which are others once the unused ones are gone."""
    headers, schemas = zip(*filter(None, outcome.told), strict=True)
    orders = replace(head, ledger=Ledger(head.ledger.label, headers[0]))
    return Layout(orders, pa.unify_schemas(schemas, promote_options="permissive"))


def _pack_by_order(header: str | None, buckets: int, rows: pa.Table) -> pa.Table:
    """Rows that name no order may go anywhere."""
    bucket = rows[_PLACE].to_numpy().astype(np.int64) % buckets
    if header is not None:
        named = parcels.buckets_by(rows[header], parcels.Buckets(buckets))
        bucket = np.where(rows[header].is_null().to_numpy(), bucket, named)
    return parcels.pack_by(LINES, rows, bucket)


def _in_order(work: Any, bucket: pa.Table) -> Made:
    made: Made = work(parcels.unpack(bucket, [LINES])[LINES].sort_by(_PLACE).drop_columns(_PLACE))
    return made


def _pack(buckets: parcels.Buckets, reading: Reading, prices: bool, rows: pa.Table) -> Made:
    if all(column.null_count == len(rows) for column in rows.columns):
        return Made()
    ledger = read_orders(rows, replace(reading), prices=prices).ledger
    items = ledger.kinds("item")
    bucket = buckets.of(items.frame["item"])[items.of]
    if not (named := ledger.given("item")).all():
        # A line with no item goes with one near it, and so never has a bucket to itself.
        near = np.maximum.accumulate(np.where(named, np.arange(len(named)), named.argmax()))
        bucket = bucket[near]
    lines = _as_table(ledger)
    made = ((number, LINES, _packed(part)) for number, part in parcels.split(lines, bucket))
    return Made(parcels.parcels_of(made), (ledger.headers, lines.schema))


def _as_table(ledger: Ledger) -> pa.Table:
    def coded(numbers: Any, texts: pl.Series) -> pa.Array:
        """Text 0 is null."""
        indices = pa.array(numbers.astype(np.int32) - 1, mask=numbers == 0)
        return pa.DictionaryArray.from_arrays(indices, texts[1:].to_arrow(), safe=False)

    columns = {
        name: coded(cells, ledger.texts[name]) if name in ledger.texts else cells
        for name, cells in ledger.cells.items()
        if name != ROW
    }
    for name, (_, message) in ledger.unread.items():
        columns[_UNREAD + name] = coded(ledger.bad(name), pl.Series([None, message]))
    return pa.table(columns)


def _packed(lines: pa.Table) -> bytes:
    """With only the texts that these lines have."""
    for position, field in enumerate(lines.schema):
        if pa.types.is_dictionary(field.type):
            coded = lines[position].combine_chunks()
            used = pc.dictionary_encode(coded.indices)
            texts = coded.dictionary.take(used.dictionary)
            cells = pa.DictionaryArray.from_arrays(used.indices, texts, safe=False)
            lines = lines.set_column(position, field.name, cells)
    return parcels.to_bytes(lines, "lz4")
