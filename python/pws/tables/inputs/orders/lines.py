"""Order lines in any layout, each with its order's own fields and its item's code."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pws.model import InputError
from pws.model.columns import Schema
from pws.model.columns.orders import ORDERS
from pws.tables.inputs.orders.wide import read_wide
from pws.tables.layouts import Export, Layout, open_export
from pws.tables.parsing.dates import looks_like_date
from pws.tables.parsing.headers import key, known_keys
from pws.tables.parsing.products import product_code, product_name
from pws.tables.parsing.reading import Reading
from pws.tables.parsing.table import Table
from pws.tables.reader import read_table

PRICES = ("selling_price", "line_total")
_DESTINATION = ("region", "country")
_BILLING = ("billing_region", "billing_country")
_ORDER_FIELDS = ("date", "status", "cancelled_at", "class", "promised_days", "fulfilled_by")
# A header that is nearly one of these is refused as a slip. Other columns must be spelt exactly,
# since an export has dozens of headers and some are bound to look like one of ours.
_GUARDED = ("date", "item", "quantity", "region", "promised_days", "class", "unit_cost")


@dataclass(frozen=True)
class Orders:
    """The lines as read. A cell that could not be read is null, and in `table.bad_cells`.

    Attributes:
        layout: None for our own.
        price_header: The header of the selling prices, if the file has them.
    """

    table: Table
    layout: Layout | None = None
    price_header: str | None = None


def read_orders(source: Any, reading: Reading, *, prices: bool = False) -> Orders:
    """Reads a file or a data frame. Selling prices are converted only if `prices`."""
    export = open_export(source, ORDERS.adapted("item", required=False), reading)
    if export.layout is None:
        _refuse_headless(export, reading)
        if wide := read_wide(export.source, reading):
            return Orders(wide)
    schema, price_header = _narrowed(export, reading, prices=prices)
    table = read_table(export.source, schema, reading, lenient=True)
    frame = _carried_down(export.summed(table.frame), table, exported=export.layout is not None)
    frame = _with_billing(frame if export.layout is None else _with_codes(frame))
    if export.layout and "unit_cost" in frame and "unit_cost" not in (reading.columns or {}):
        # An ERP writes 0 for a cost that nobody has entered.
        frame = frame.with_columns(pl.when(pl.col("unit_cost") > 0).then("unit_cost"))
    table.frame = frame
    return Orders(table, export.layout, price_header)


def _refuse_headless(export: Export, reading: Reading) -> None:
    """Other messages list the headers, which here would be a customer's details."""
    headers = export.source.headers
    dated = sum(map(looks_like_date, headers))
    known = len(known_keys(ORDERS, reading).intersection(map(key, headers)))
    if known < 2 and (any("@" in header for header in headers) or 0 < dated <= len(headers) / 2):
        raise InputError(
            f"{export.source.label}: it has no header row. Put one above the lines, with at "
            "least the columns date, item and quantity."
        )


def _narrowed(export: Export, reading: Reading, *, prices: bool) -> tuple[Schema, str | None]:
    """The columns worth reading, and the header of the selling prices."""
    headers, renames = export.source.headers, reading.columns or {}
    present = {key(header): header for header in headers}
    columns, price_header = [], None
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
        if column.name in PRICES and header:
            price_header = price_header or header
            if not prices and column.name not in renames:
                continue
        if header or column.name in _GUARDED:
            columns.append(column)
    return replace(schema, columns=tuple(columns)), price_header


def _carried_down(frame: pl.DataFrame, table: Table, *, exported: bool) -> pl.DataFrame:
    """Copies the fields that stand on an order's first row to its other rows, and to no others."""
    fields = [name for name in (*_ORDER_FIELDS, *_DESTINATION, *_BILLING) if name in frame]
    fields = [name for name in fields if frame[name].has_nulls()]
    if not fields or not (exported or "order" in frame):
        return frame
    undated = table.blanks.get("date", frame["date"].is_null())
    named = pl.col("order") if "order" in frame else pl.lit(None, pl.String)
    # A row with neither an order nor a date goes on from the row above.
    run = (named.is_not_null() | ~pl.lit(undated)).cum_sum()
    frame = frame.with_columns(_run=run, order=named)
    unnamed = pl.format("\n{}", "_run")
    frame = frame.with_columns(order=pl.col("order").first().over("_run").fill_null(unnamed))
    # In our own layout, a full row's blank status or class is that line's own.
    continues = pl.lit(undated) | exported
    if place := [name for name in _DESTINATION if name in frame]:
        continues |= pl.all_horizontal(pl.col(place).is_null())
    leads = pl.lit(True) if exported else ~continues
    filled = [
        pl.when(continues & ~pl.lit(table.bad(name) & (~undated if name == "date" else True)))
        .then(pl.col(name).fill_null(pl.when(leads).then(name).drop_nulls().first().over("order")))
        .otherwise(name)
        for name in fields
    ]
    return frame.with_columns(filled).drop("_run")


def _with_billing(frame: pl.DataFrame) -> pl.DataFrame:
    """A shop may leave the shipping address blank where it is the billing one."""
    if not any(name in frame for name in _BILLING):
        return frame
    absent = [name for name in (*_DESTINATION, *_BILLING) if name not in frame]
    frame = frame.with_columns(pl.lit(None, pl.String).alias(name) for name in absent)
    nowhere = pl.all_horizontal(pl.col(_DESTINATION).is_null())
    pairs = zip(_DESTINATION, _BILLING, strict=True)
    frame = frame.with_columns(pl.when(nowhere).then(b).otherwise(a).alias(a) for a, b in pairs)
    return frame.drop(_BILLING)


def _with_codes(frame: pl.DataFrame) -> pl.DataFrame:
    """Parts `[SKU] Name`. A code in brackets counts only where there is no column of codes."""
    if "description" not in frame:
        return frame
    product = pl.col("description")
    code = pl.col("item") if "item" in frame else product_code(product)
    name = pl.when(product_code(product) == code).then(product_name(product)).otherwise(product)
    return frame.with_columns(item=code, description=name)
