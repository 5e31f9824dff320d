"""What a buyer sends and imports: a workbook for each supplier, and files for Odoo and ERPNext."""

import datetime
from itertools import groupby

import polars as pl

from pws.documents.erp_imports import arrival, erpnext_material_requests, odoo_purchase_orders
from pws.documents.order_workbook import Line, Order, write_order_workbook
from pws.documents.supplier_orders import Buyer, date_of, file_stems, order_lines, order_totals
from pws.io.outputs.folder import Output
from pws.io.outputs.writers import SHEET_ROWS
from pws.io.parsing.names import escaped
from pws.model import InputError, Scenario
from pws.model.options import Progress
from pws.policy.daily.decisions import Decisions

__all__ = ["Buyer", "write_purchase_orders"]

_ORDERS, _IMPORTS = "purchase-orders", "imports"


def write_purchase_orders(
    output: Output,
    decisions: Decisions,
    buyer: Buyer | None = None,
    progress: Progress | None = None,
) -> None:
    """Adds the table `purchase-orders`, and the subfolders `purchase-orders` and `imports`."""
    buyer, date, scenario = buyer or Buyer(), date_of(decisions), decisions.purchases.scenario
    if date is None:
        raise InputError("Purchase orders need dates: give Demand(start_date=).")
    output.own(_ORDERS)
    output.own(_IMPORTS)
    lines = order_lines(decisions, buyer)
    totals = order_totals(lines)
    # Of the whole catalogue, so that a file's name does not depend on who else has an order today.
    suppliers = scenario.items.supplier
    stems = file_stems([""] if suppliers is None else set(suppliers.tolist()))
    files = [f"{_ORDERS}/{stems[supplier]}.xlsx" for supplier in totals["supplier"]]
    summary = totals.select(
        pl.col("supplier").replace("", None),
        *("order", "primary"),
        pl.lit(date).alias("order_date"),
        *("lines", "units", "value", "unpriced_lines"),
        pl.Series("file", files, pl.String),
    )
    output.write(_ORDERS, summary)
    orders = _orders(lines, totals, date, scenario, buyer)
    written = 0
    for file, group in groupby(zip(files, orders, strict=True), key=lambda pair: pair[0]):
        sheets = [order for _, order in group]
        write_order_workbook(output.path(file), sheets, buyer)
        written += sum(len(order.lines) for order in sheets)
        if progress is not None:
            progress(written, len(lines))
    _write_import(output, "odoo-purchase-orders", odoo_purchase_orders(lines, date))
    requests = erpnext_material_requests(lines, decisions, date, buyer)
    _write_import(output, "erpnext-material-requests", requests)


def _orders(
    lines: pl.DataFrame, totals: pl.DataFrame, date: datetime.date, scenario: Scenario, buyer: Buyer
) -> list[Order]:
    shown = lines.with_columns(arrival=arrival(date))
    rows = map(Line._make, shown.select(Line._fields).iter_rows())
    several = len(scenario.network.primaries) > 1
    regional = bool(scenario.network.transit_days.any())

    def place(primary: str) -> str:
        if not isinstance(buyer.address, str):
            address = buyer.address.get(primary, "")
        else:
            address = f"{primary}\n{buyer.address}" if several else buyer.address
        return address or (primary if several or regional else "")

    heads = totals.select("order", "supplier", "primary", "lines").iter_rows()
    return [
        Order(number, supplier, date, place(primary).strip(), [next(rows) for _ in range(count)])
        for number, supplier, primary, count in heads
    ]


def _write_import(output: Output, name: str, table: pl.DataFrame) -> None:
    if table.is_empty():  # Frappe refuses a file with no rows.
        return
    # The apostrophe that keeps `=A1` or `+X` text in a CSV file would reach the ERP in the name.
    exact = all(escaped(column).equals(column) for column in table if column.dtype == pl.String)
    as_workbook = (output.format == "xlsx" or not exact) and len(table) < SHEET_ROWS
    output.write(f"{_IMPORTS}/{name}", table, format="xlsx" if as_workbook else "csv")
