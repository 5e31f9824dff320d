"""Reads a table of purchase orders into lines that say what is still to come."""

import re
from typing import Any

import polars as pl

from pws.ingest.catalogue.units import size_packs
from pws.ingest.stock.lines import ERPS, ColumnFacts, StockLines, read_lines
from pws.ingest.stock.repeats import doubt_repeats
from pws.io.parsing.products import DROP_SHIP, yes_or_no
from pws.io.parsing.reading import Reading
from pws.model.columns.stock import PURCHASES_EXPORT

QUANTITIES = ("ordered", "received", "outstanding")
NOT_COMING = {
    "cancelled": "cancelled",
    "draft": "not confirmed",
    "closed": "closed",
    "drop_ship": "going straight to customers",
}
"""The states of the lines that are not on order, and what the account calls them."""

_HEADS = ("order", "supplier", "status")
_OF_ORDER = "reference receipt_status order_date order_due warehouse customer_address"
_STATUSES = {
    "cancelled": r"cancel\w*|void\w*|rejected.*|declined|deleted|ann?ul\w*|storn\w*|geannuleerd"
    r"|abgebrochen",
    "draft": r"draft|rfq|rfq sent|to approve|request for quotation|quot\w+|planned|undecided"
    r"|(?:un|not )(?:confirmed|approved|sent|submitted)|(?:awaiting|pending|for) .*approval"
    r"|entwurf|concept|brouillon|borrador|bozza",
    "closed": r"closed|completed?|(?:fully )?received|delivered|to bill|stopped|geliefert|erhalten"
    r"|received in full|finished|fulfilled|fully billed|pending bill(?:ing)?|booked in",
    "locked": r"done|locked",
    "sent": "sent",
    "open": r"open|ordered|on order|confirmed|approved|purchase|purchase order|to receive.*|placed"
    r"|part\w+.*|pending.*|in transit|shipped|submitted|issued|released|on hold|back ?order\w*",
}
_NO_COUNT = re.compile(
    r"(?i)\b(?:price|cost|value|amount|rate|tax|number|no|id|ref|reference)\b|#|^(?:po|order|line)$"
)


def read_purchases(source: Any, reading: Reading, facts: ColumnFacts | None = None) -> StockLines:
    """Lines with `code`, `location`, `state`, `due_date` and each of the QUANTITIES."""
    lines = read_lines(source, PURCHASES_EXPORT, reading, _settle, QUANTITIES, facts)
    doubt_repeats(lines)
    return lines


def _settle(file: StockLines) -> list[str]:
    file.require("quantity", "outstanding")
    # An export may give an order's own fields on its first line only.
    grouped = "order" in file or bool(file.layout and any(name in file for name in _HEADS))
    file.carry_down(~file.given(*_HEADS) & grouped, (*_HEADS, *_OF_ORDER.split()))
    file.name_items()
    file.add(leans_on_others=pl.col("leans_on_others") | pl.col("continues"))
    _settle_state(file)
    _settle_quantities(file)
    return [h for h in file.table.unused_numbers if _NO_COUNT.search(h.replace("_", " "))]


def _says(file: StockLines, column: str, status: str) -> pl.Expr:
    words = file.text(column).str.to_lowercase().str.replace_all(r"[\W_]+", " ").str.strip_chars()
    return words.str.contains(f"^(?:{_STATUSES[status]})$").fill_null(False)


def _settle_state(file: StockLines) -> None:
    says = {name: _says(file, "status", name) for name in _STATUSES}
    for name in ("cancelled", "closed"):
        says[name] |= _says(file, "line_status", name)
    flags = {name: yes_or_no(file.text(name)) for name in ("cancelled", "closed", "drop_ship")}
    # Odoo can lock an order as soon as it is confirmed, so what has come says more than that.
    ended = says["locked"] | file.matching("received_date", "[1-9]")
    ended &= "received" not in file and "outstanding" not in file
    # An order whose rest was given up is fully received, though its lines show fewer units.
    ended |= file.matching("receipt_status", f"(?i)^(?:full|{_STATUSES['closed']})$")
    direct = file.given("customer_address") | file.matching("warehouse", DROP_SHIP)
    direct |= file.matching("order_type", DROP_SHIP)
    states = {
        "cancelled": says["cancelled"] | flags["cancelled"],
        "drop_ship": direct | flags["drop_ship"],
        "draft": says["draft"] | (says["sent"] & (file.system == "Odoo")),
        "closed": says["closed"] | flags["closed"] | ended,
    }
    found = (pl.when(rows).then(pl.lit(state)) for state, rows in states.items())
    file.add(state=pl.coalesce(*found, pl.lit("confirmed")))
    if "status" in file:
        note = "Purchases with the status {} are taken as open."
        unknown = file.given("status") & ~pl.any_horizontal(says.values())
        file.tell(unknown, "status", note, "unknown_status")
    elif file.system in ERPS:
        problem = "it has no Status, so drafts and cancelled orders count as on order. Export it."
        file.table.warn("no_status", problem)


def _settle_quantities(file: StockLines) -> None:
    outstanding = file.column("outstanding")
    ordered = pl.coalesce(file.column("quantity"), outstanding)
    done = file.column("received", 0) + file.column("cancelled_quantity", 0).abs()
    to_come = pl.coalesce(outstanding, ordered - done).clip(0, ordered)
    if "stock_quantity" in file:  # The same quantity, in the ERP's stock unit.
        ratio = pl.col("stock_quantity") / pl.when(ordered > 0).then(ordered)
        factor = pl.coalesce(file.column("unit_factor"), pl.when(ratio > 0).then(ratio))
        file.add(unit_factor=factor)
    unclear = (file.column("units_per_pack") > 1) & ~file.given("unit", "unit_factor")
    problem = "the quantity may count packs or single units. Add a column unit, with Pack or Each."
    file.doubt(unclear, "purchase_unit_unknown", "units_per_pack", problem, severity="hold")
    size_packs(file)
    problem = "the cell is empty. Give the units ordered."
    file.doubt(ordered.is_null(), "missing_value", "quantity", problem)
    came = ordered - to_come if "outstanding" in file and "quantity" in file else None
    file.add(
        ordered=ordered.fill_null(0),
        received=pl.coalesce(file.column("received"), came),
        outstanding=to_come.fill_null(0),
        due_date=pl.coalesce(file.column(name, kind=pl.Date) for name in ("due_date", "order_due")),
    )
