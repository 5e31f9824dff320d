"""A day's orders as the tables that Odoo and ERPNext import.

Both start a new document at each row that fills the document's own columns, so those are blank
on its other lines.
"""

import polars as pl

from pws.documents.orders import NO_SUPPLIER, Buyer, code_of

_ERPNEXT_SERIES = "MAT-MR-.YYYY.-"
_ERPNEXT_TITLE_LENGTH = 100
# What each system calls single pieces, for an item whose stock unit is not known.
_ERPNEXT_UNIT, _ODOO_UNIT = "Nos", "Units"

_SUPPLIER = pl.col("supplier").replace("", NO_SUPPLIER)


def with_external_ids(lines: pl.DataFrame) -> pl.DataFrame:
    """Adds the `order_key` and `line_key` by which Odoo knows what it has been given before."""
    key = "pws_" + pl.col("order").str.to_lowercase().str.replace_all("-", "_")
    item_codes = pl.Series([code_of(item).lower() for item in lines["item"]], dtype=pl.String)
    return lines.with_columns(order_key=key, line_key=key + "_" + pl.lit(item_codes))


def odoo_purchase_orders(lines: pl.DataFrame) -> pl.DataFrame:
    """For orders in one currency. Lines have External IDs, so that no import doubles them."""
    # Odoo wants a time, and noon stays on its day for colleagues in most other time zones.
    noon = "%Y-%m-%d 12:00:00"
    order = {
        "External ID": pl.col("order_key"),
        "Vendor": _SUPPLIER,
        "Vendor Reference": pl.col("order"),
        "Order Deadline": pl.col("order_date").dt.strftime(noon),
    }
    if not lines["currency"].has_nulls():
        order["Currency"] = pl.col("currency")
    line = {
        "Order Lines/External ID": pl.col("line_key"),
        "Order Lines/Product": pl.col("item"),
        "Order Lines/Quantity": pl.col("quantity"),
        "Order Lines/Unit Price": pl.col("price"),
        "Order Lines/Expected Arrival": pl.col("due_date").dt.strftime(noon),
        # Without a unit Odoo takes the vendor's, which may be dozens. The field's label differs
        # between versions, and a header that it cannot match is passed over in silence.
        "order_line/product_uom": pl.col("unit").fill_null(_ODOO_UNIT),
        # The price is what is to be paid, and Odoo would take the vendor's discount off it.
        "order_line/discount": pl.lit(0),
    }
    # The vendor's reference is soon typed over, and the source still ties the order to ours.
    source = _on_first_rows({"origin": pl.col("order")})
    return with_external_ids(lines).select(**_on_first_rows(order), **line, **source)


def erpnext_material_requests(
    lines: pl.DataFrame, transfers: pl.DataFrame, buyer: Buyer
) -> pl.DataFrame:
    """A request for each purchase order, and then one for each lane with a transfer."""
    bought = lines.with_columns(purpose=pl.lit("Purchase"), about=_SUPPLIER, target="primary")
    moved = transfers.sort("source", "target", "order", maintain_order=True).with_columns(
        purpose=pl.lit("Material Transfer"), about=pl.col("source") + " to " + pl.col("target")
    )
    unit = pl.col("unit").fill_null(_ERPNEXT_UNIT)
    request = {
        "Series": pl.lit(_ERPNEXT_SERIES),
        # The field's own name, as its label differs between versions.
        "material_request_type": pl.col("purpose"),
        "Title": (pl.col("order") + " " + pl.col("about")).str.head(_ERPNEXT_TITLE_LENGTH),
        "Transaction Date": pl.col("order_date"),
    }
    line = {
        "Item Code": pl.col("item"),
        "Required By": pl.col("due_date"),
        "Quantity": pl.col("quantity"),
        "UOM": unit,
        "UOM Conversion Factor": pl.lit(1),
        "Stock UOM": unit,
        "Target Warehouse": pl.col("target").replace(dict(buyer.warehouses)),
        "Source Warehouse": pl.col("source").replace(dict(buyer.warehouses)),
        # A request has no currency of its own.
        "Rate": pl.col("price") * pl.col("exchange_rate"),
    }
    return pl.concat([bought, moved], how="diagonal_relaxed").select(
        **_on_first_rows(request), **{f"{label} (Items)": cells for label, cells in line.items()}
    )


def _on_first_rows(columns: dict[str, pl.Expr]) -> dict[str, pl.Expr]:
    first = pl.col("order").is_first_distinct()
    return {heading: pl.when(first).then(cells) for heading, cells in columns.items()}
