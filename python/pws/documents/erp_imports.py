"""A day's orders as the tables that Odoo and ERPNext import.

Both start a new document at each row that fills the document's own columns, so those are blank
on its other lines.
"""

import datetime

import polars as pl

from pws.documents.supplier_orders import (
    NO_SUPPLIER,
    Buyer,
    code_of,
    order_numbers,
    transfer_lines,
)
from pws.policy.daily.decisions import Decisions

_ERPNEXT_SERIES = "MAT-MR-.YYYY.-"
_ERPNEXT_UNIT = "Nos"
_ERPNEXT_TITLE_LENGTH = 100

_SUPPLIER = pl.col("supplier").replace("", NO_SUPPLIER)


def odoo_purchase_orders(lines: pl.DataFrame, date: datetime.date) -> pl.DataFrame:
    """From `order_lines`. Lines have External IDs too, or a second import would add them again."""
    # Odoo wants a time, and noon stays on its day for colleagues in most other time zones.
    noon = "%Y-%m-%d 12:00:00"
    key = "pws_" + pl.col("order").str.to_lowercase().str.replace_all("-", "_")
    item_codes = pl.Series([code_of(item).lower() for item in lines["item"]], dtype=pl.String)
    order = {
        "External ID": key,
        "Vendor": _SUPPLIER,
        "Vendor Reference": pl.col("order"),
        "Order Deadline": pl.lit(date.strftime(noon)),
    }
    line = {
        "Order Lines/External ID": key + "_" + pl.lit(item_codes),
        "Order Lines/Product": pl.col("item"),
        "Order Lines/Quantity": pl.col("quantity"),
        "Order Lines/Unit Price": pl.col("price"),
        "Order Lines/Expected Arrival": arrival(date).dt.strftime(noon),
    }
    if not lines["unit"].has_nulls():  # Odoo fills in a missing column, but refuses a blank cell.
        line["Order Lines/Unit of Measure"] = pl.col("unit")
    return lines.select(**_on_first_rows(order), **line)


def erpnext_material_requests(
    lines: pl.DataFrame, decisions: Decisions, date: datetime.date, buyer: Buyer
) -> pl.DataFrame:
    """A request for each order in `order_lines`, and then one for each lane with a transfer."""
    bought = lines.with_columns(purpose=pl.lit("Purchase"), about=_SUPPLIER, target="primary")
    rows = pl.concat([bought, _transfer_requests(decisions, buyer)], how="diagonal_relaxed")
    unit = pl.col("unit").fill_null(_ERPNEXT_UNIT)
    request = {
        "Series": pl.lit(_ERPNEXT_SERIES),
        # The field's own name, as its label differs between versions.
        "material_request_type": pl.col("purpose"),
        "Title": (pl.col("order") + " " + pl.col("about")).str.head(_ERPNEXT_TITLE_LENGTH),
        "Transaction Date": pl.lit(date),
    }
    line = {
        "Item Code": pl.col("item"),
        "Required By": arrival(date),
        "Quantity": pl.col("quantity"),
        "UOM": unit,
        "UOM Conversion Factor": pl.lit(1),
        "Stock UOM": unit,
        "Target Warehouse": pl.col("target").replace(dict(buyer.warehouses)),
        "Source Warehouse": pl.col("source").replace(dict(buyer.warehouses)),
        "Rate": pl.col("price"),
    }
    return rows.select(
        **_on_first_rows(request), **{f"{label} (Items)": cells for label, cells in line.items()}
    )


def arrival(date: datetime.date) -> pl.Expr:
    """The date on which each line is due."""
    return pl.lit(date) + pl.duration(days="days")


def _on_first_rows(columns: dict[str, pl.Expr]) -> dict[str, pl.Expr]:
    first = pl.col("order").is_first_distinct()
    return {heading: pl.when(first).then(cells) for heading, cells in columns.items()}


def _transfer_requests(decisions: Decisions, buyer: Buyer) -> pl.DataFrame:
    units = pl.col("item").replace_strict(dict(buyer.units), default="", return_dtype=pl.String)
    rows = transfer_lines(decisions).with_columns(unit=units.replace("", None))
    lanes = rows.select("source", "target").unique(maintain_order=True)
    lanes = lanes.with_columns(
        pl.Series("order", order_numbers("TR", decisions, lanes.rows()), pl.String),
        purpose=pl.lit("Material Transfer"),
        about=pl.col("source") + " to " + pl.col("target"),
    )
    joined = rows.join(lanes, on=["source", "target"], maintain_order="left")
    return joined.sort("source", "target", maintain_order=True)
