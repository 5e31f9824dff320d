"""Order lines in any layout, each with its order's own fields and its item's code."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.orders.blocks import Mask
from pws.ingest.orders.gathering import read_ledger
from pws.ingest.orders.ledger import SECOND, Ledger
from pws.ingest.orders.spare import spare_columns, spares_for, unused_notes
from pws.ingest.orders.wide import read_wide
from pws.io.layouts import Export, Layout, open_export
from pws.io.parsing.dates import looks_like_date
from pws.io.parsing.headers import key, known_keys
from pws.io.parsing.products import product_code, product_name, without_text_mark
from pws.io.parsing.reading import Reading
from pws.io.parsing.whole import overall, refuse_in_buckets
from pws.model import InputError
from pws.model.columns import Schema
from pws.model.columns.orders import ORDERS

PRICES = ("selling_price", "line_total")
CONTINUED = "a row that continues its order"
"""The question that tells a cluster to keep each order's rows together while it reads them."""
_USUAL, _MOST_LINES_AN_ORDER = 0.05, 200
_DESTINATION = ("region", "country")
_BILLING = ("billing_region", "billing_country")
_ORDER_FIELDS = ("date", "status", "cancelled_at", "class", "promised_days", "fulfilled_by")
# A header that is nearly one of these is refused as a slip. Other columns must be spelt exactly,
# since an export has dozens of headers and some are bound to look like one of ours.
_GUARDED = ("date", "item", "quantity", "region", "promised_days", "class", "unit_cost")


@dataclass(frozen=True)
class Orders:
    """The lines as read.

    Attributes:
        layout: None for our own.
        price_header: The header of the selling prices, if the file has them.
        notes: What the summary should say of how the file was read.
    """

    ledger: Ledger
    layout: Layout | None = None
    price_header: str | None = None
    notes: tuple[str, ...] = ()


def read_orders(
    source: Any,
    reading: Reading,
    *,
    prices: bool = False,
    progress: Callable[[float], object] = lambda share: None,
) -> Orders:
    """Reads a file or a data frame. Selling prices are converted only if `prices`."""
    export = open_export(source, ORDERS.adapted("item", required=False), reading)
    if export.layout is None:
        _refuse_headless(export, reading)
        if wide := read_wide(export.source, reading):
            across = "date" if "item" in wide.headers else "item"
            return Orders(wide, notes=(f"The orders are read as a column for each {across}.",))
    schema, price_header = _narrowed(export, reading, prices=prices)
    ledger = read_ledger(export.source, schema, reading, progress)
    if export.layout is None:
        notes = unused_notes(export.source.headers, ledger.headers)
    else:
        notes = [export.layout.note] if export.layout.note else []
        _add_up(ledger, export)
        _part_codes(ledger)
        if "unit_cost" in ledger and "unit_cost" not in (reading.columns or {}):
            cost = ledger.cells["unit_cost"]
            cost[cost <= 0] = np.nan  # An ERP writes 0 for a cost that nobody has entered.
    if export.layout is not None or "order" in ledger:
        _carry_down(ledger, exported=export.layout is not None)
    elif _dates_first_rows(ledger):
        _carry_down(ledger, exported=False)
        notes.append("A row with no date is read as part of the order above it.")
    _use_billing(ledger)
    return Orders(ledger, export.layout, price_header, tuple(notes))


def _refuse_headless(export: Export, reading: Reading) -> None:
    """Other messages list the headers, which here would be a customer's details."""
    headers = export.source.headers
    dated = sum(map(looks_like_date, headers))
    keys = set(map(key, headers))
    # Cells such as "Units" and "Sales Order" are headers too, but none is called item or date.
    named = keys & known_keys(replace(ORDERS, columns=(ORDERS["item"], ORDERS["date"])), reading)
    headed = named and len(keys & known_keys(ORDERS, reading)) > 1
    if not headed and (any("@" in header for header in headers) or 0 < dated <= len(headers) / 2):
        raise InputError(
            f"{export.source.label}: it has no header row. Put one above the lines, with at "
            "least the columns date, item and quantity."
        )


def _narrowed(export: Export, reading: Reading, *, prices: bool) -> tuple[Schema, str | None]:
    """The columns worth reading, and the header of the selling prices."""
    headers, renames = export.source.headers, reading.columns or {}
    present = {key(header): header for header in headers}
    columns, price_header, used = [], None, set()
    schema = ORDERS if export.layout is None else export.schema
    if export.layout and not {"item", "description"} & {column.name for column in schema.columns}:
        raise InputError(
            f"{export.source.label}: this {export.layout.name} export names no products. Export "
            "their codes too, or name the column with --column item=HEADER."
        )
    for column in schema.columns:
        spellings = [renames.get(column.name, column.name), column.name, *column.aliases]
        header = next((present[key(name)] for name in spellings if key(name) in present), None)
        header = header if column.position is None else headers[column.position]
        used.add(header or "")
        if column.name in PRICES and header:
            price_header = price_header or header
            if not prices and column.name not in renames:
                continue
        if header or column.name in _GUARDED:
            columns.append(column)
    if export.layout is None:
        columns += spare_columns(headers, used)
    return replace(schema, columns=tuple(columns)), price_header


def _add_up(ledger: Ledger, export: Export) -> None:
    assert export.layout is not None
    names = [name for name in ledger.cells if name.startswith(tuple(export.layout.sums))]
    parts = {name: ledger.cells.pop(name) for name in names if name not in ledger.texts}
    for column in export.summed(pl.DataFrame(parts, nan_to_null=True)):
        ledger.cells[column.name] = column.to_numpy(writable=True)


def _dates_first_rows(ledger: Ledger) -> bool:
    """Whether rows without a date or a destination are the rule, in short runs all through."""
    undated = ~ledger.given("date") & ~ledger.bad("date")
    count = np.count_nonzero(undated)
    if count <= _USUAL * len(ledger) or undated[0] or (ledger.given("region") & undated).any():
        return False
    runs = np.diff(np.flatnonzero(~undated), append=len(ledger)) - 1
    return bool(runs.max() <= min(count / 4, _MOST_LINES_AN_ORDER))


def _carry_down(ledger: Ledger, *, exported: bool) -> None:
    """Copies the fields that stand on an order's first row to its other rows, and to no others."""
    undated = ~ledger.given("date") & ~ledger.bad("date")
    # In our own layout, a full row's blank status or class is that line's own.
    continues = undated | exported
    if any(name in ledger for name in _DESTINATION):
        continues |= ~(ledger.given("region") | ledger.given("country"))
    if not overall(CONTINUED, bool(continues.any()), operator.or_, matters=False):
        return
    order = _continued_orders(ledger, undated)
    lines = np.flatnonzero(pl.Series(order).is_in(pl.Series(order[continues]).implode()))
    distinct, group = np.unique(order[lines], return_inverse=True)
    takes = continues[lines]
    for name in (*_ORDER_FIELDS, *_DESTINATION, *_BILLING, *spares_for("status", ledger.cells)):
        if name not in ledger:
            continue
        given = ledger.given(name)[lines]
        gives = given if exported else given & ~takes
        first = np.full(len(distinct), len(ledger))
        np.minimum.at(first, group[gives], lines[gives])
        source = first[group]
        copied = takes & ~given & ~ledger.bad(name)[lines] & (source < len(ledger))
        for column in (name, SECOND) if name == "date" and SECOND in ledger else (name,):
            ledger.cells[column][lines[copied]] = ledger.cells[column][source[copied]]


def _continued_orders(ledger: Ledger, undated: Mask) -> NDArray[np.uint64]:
    """A row with neither an order nor a date goes on from the row above."""
    order = ledger.cells.setdefault("order", np.zeros(len(ledger), np.uint64))
    unnamed = np.flatnonzero(order == 0)
    starts = unnamed[~undated[unnamed] | (unnamed == 0)]
    order[starts] = pl.Series(starts).hash().to_numpy()
    others = np.flatnonzero(order == 0)
    if len(others):
        refuse_in_buckets(
            ledger.place(None, "date"),
            "a row with no date continues the row above, and rows in buckets have no order. Give "
            "each row its date, or its order's number.",
        )
    above = np.maximum.accumulate(np.where(np.diff(others, prepend=-1) > 1, others - 1, 0))
    order[others] = order[above]
    return order


def _use_billing(ledger: Ledger) -> None:
    """A shop may leave the shipping address blank where it is the billing one."""
    if not any(name in ledger for name in _BILLING):
        return
    kinds = ledger.kinds(*_DESTINATION, *_BILLING)
    nowhere = pl.all_horizontal(pl.col(_DESTINATION).is_null())
    for name, billed in zip(_DESTINATION, _BILLING, strict=True):
        texts = kinds.frame.select(pl.when(nowhere).then(billed).otherwise(name)).to_series()
        ledger.put(name, texts, kinds.of)
    ledger.remove(*_BILLING)


def _part_codes(ledger: Ledger) -> None:
    """Parts `[SKU] Name`. A code in brackets counts only where there is no column of codes."""
    kinds, product = ledger.kinds("item", "description"), pl.col("description")
    code = pl.col("item") if "item" in ledger else product_code(product)
    name = pl.when(product_code(product) == code).then(product_name(product)).otherwise(product)
    parted = kinds.frame.select(item=without_text_mark(code), description=name)
    ledger.put("item", parted["item"], kinds.of)
    if "description" in ledger:
        ledger.put("description", parted["description"], kinds.of)
