"""Reads a table of purchase orders into lines that say what is still to come."""

import re
from typing import Any

import polars as pl

from pws.ingest.stock.checks import doubt_repeats
from pws.ingest.stock.holdings import ERPS
from pws.ingest.stock.lines import ColumnFacts, StockLines, each_source, with_columns_of
from pws.ingest.stock.places import DROP_SHIP
from pws.io.layouts import open_export
from pws.io.parsing.products import yes_or_no
from pws.io.parsing.reading import Reading
from pws.model.columns.stock import PURCHASES, PURCHASES_EXPORT

QUANTITIES = ("ordered", "received", "outstanding")
NOT_COMING = {
    "cancelled": "cancelled",
    "draft": "not confirmed",
    "closed": "closed",
    "drop_ship": "going straight to customers",
}
"""The states of the lines that are not on order, and what the account calls them."""

_GUARDED = ("item", "quantity", "received", "due_date", "warehouse")
_OF_ORDER = (
    "order", "reference", "supplier", "status", "receipt_status", "order_date", "order_due",
    "warehouse", "customer_address",
)  # fmt: skip
_CANCELLED = r"cancel\w*|void\w*|rejected|deleted|ann?ul\w*|storn\w*|geannuleerd|abgebrochen"
_UNCONFIRMED = (
    r"draft|rfq|rfq sent|to approve|request for quotation|quot\w+|awaiting approval|entwurf"
    r"|concept|brouillon|borrador|bozza"
)
_CLOSED = r"closed|completed?|(?:fully )?received|delivered|to bill|stopped|geliefert|erhalten"
_LOCKED = r"done|locked"
_OPEN = (
    r"open|ordered|on order|confirmed|approved|purchase|purchase order|to receive.*|part\w+.*|sent"
    r"|pending.*|in transit|shipped|submitted|placed|issued|released|on hold|back ?order\w*"
)
_NO_COUNT = re.compile(
    r"(?i)\b(?:price|cost|value|amount|rate|tax|number|no|id|ref|reference)\b|#|^(?:po|order|line)$"
)


def read_purchases(source: Any, reading: Reading, facts: ColumnFacts | None = None) -> StockLines:
    """Lines with `code`, `location`, `state`, `due_date` and each of the QUANTITIES."""
    schema = with_columns_of(PURCHASES, PURCHASES_EXPORT)
    files = []
    for one in each_source(source):
        file = StockLines.from_export(open_export(one, schema, reading), reading, _GUARDED, facts)
        file.require("quantity", "outstanding")
        _fill_orders(file)
        _settle_state(file)
        _settle_quantities(file)
        file.warn_of_unused_numbers(_NO_COUNT)
        files.append(file)
    lines = StockLines.joined(files, QUANTITIES)
    problem = "the cell is empty. Give the units ordered."
    lines.doubt(pl.col("blank"), "missing_value", "quantity", problem)
    if "status" in lines:
        note = "Purchases with the status {} are taken as open."
        lines.tell(pl.col("odd_status"), "status", note, "unknown_status")
    doubt_repeats(lines)
    return lines


def _fill_orders(file: StockLines) -> None:
    """An export may give an order's own fields on its first line only."""
    heads = [name for name in ("order", "supplier", "status") if name in file]
    continues = pl.lit(False)
    if "order" in file or (file.layout and heads):
        file.add(continues=pl.all_horizontal(pl.col(heads).is_null()))
        continues, order = pl.col("continues"), (~pl.col("continues")).cum_sum()
        own = [name for name in _OF_ORDER if name in file]
        file.add(**{name: pl.col(name).forward_fill().over(order) for name in own})
    file.name_items()
    file.add(leans_on_others=pl.col("leans_on_others") | continues)


def _settle_state(file: StockLines) -> None:
    status = (
        file.text("status").str.to_lowercase().str.replace_all(r"[\W_]+", " ").str.strip_chars()
    )

    def among(*words: str) -> pl.Expr:
        return status.str.contains(f"^(?:{'|'.join(words)})$")

    # Odoo can lock an order as soon as it is confirmed, and only its own "sent" is a mere request.
    counts = "received" in file or "outstanding" in file
    states = {
        "cancelled": among(_CANCELLED) | yes_or_no(file.text("cancelled")),
        "drop_ship": yes_or_no(file.text("drop_ship"))
        | file.text("customer_address").is_not_null()
        | file.text("warehouse").str.contains(DROP_SHIP),
        "draft": among(_UNCONFIRMED, "sent") if file.system == "Odoo" else among(_UNCONFIRMED),
        "closed": among(_CLOSED) if counts else among(_CLOSED, _LOCKED),
    }
    # An order whose rest was given up is fully received, though its lines show fewer units.
    states["closed"] |= file.text("receipt_status").str.contains(f"(?i)^(?:full|{_CLOSED})$")
    states["closed"] |= yes_or_no(file.text("closed"))
    if not counts:
        states["closed"] |= file.text("received_date").str.contains("[1-9]")
    if file.system in ERPS and "status" not in file:
        problem = "it has no Status, so drafts and cancelled orders count as on order. Export it."
        file.table.warn("no_status", problem)
    found = (pl.when(rows).then(pl.lit(state)) for state, rows in states.items())
    file.add(
        state=pl.coalesce(*found, pl.lit("confirmed")),
        odd_status=~among(_CANCELLED, _UNCONFIRMED, _CLOSED, _LOCKED, _OPEN),
    )


def _settle_quantities(file: StockLines) -> None:
    outstanding = file.column("outstanding")
    ordered = pl.coalesce(file.column("quantity"), outstanding)
    to_come = pl.coalesce(outstanding, ordered - file.column("received", 0)).clip(0, ordered)
    if "stock_quantity" in file:  # The same quantity, in the ERP's stock unit.
        ratio = pl.when(ordered > 0, pl.col("stock_quantity") > 0).then(
            pl.col("stock_quantity") / ordered
        )
        file.add(unit_factor=pl.coalesce(file.column("unit_factor"), ratio))
    came = ordered - to_come if {"outstanding", "quantity"} <= set(file.frame.columns) else None
    file.add(
        blank=ordered.is_null(),
        ordered=ordered.fill_null(0),
        received=pl.coalesce(file.column("received"), came),
        outstanding=to_come.fill_null(0),
        due_date=pl.coalesce(file.column(name, kind=pl.Date) for name in ("due_date", "order_due")),
    )
