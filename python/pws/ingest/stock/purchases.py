"""Reads a table of open purchases, and keeps it from doubling the stock's own inbound."""

from typing import Any

import polars as pl

from pws.ingest.stock.lines import QUANTITIES, Lines, with_columns_of
from pws.io.layouts import open_export
from pws.io.parsing.reading import Reading
from pws.io.parsing.whole import refuse_in_buckets
from pws.model import InputError
from pws.model.columns.stock import PURCHASES, PURCHASES_EXPORT
from pws.model.wording import listed

_CANCELLED = r"cancel\w*|void\w*|rejected|deleted"
_UNCONFIRMED = r"draft|rfq|rfq sent|sent|to approve|request for quotation|quot\w+"
_CLOSED = r"closed|completed?|(?:fully )?received|delivered|to bill|stopped"
_LOCKED = r"done|locked"
_OPEN = (
    r"open|ordered|on order|confirmed|approved|purchase|purchase order|to receive.*|part\w+.*"
    r"|pending.*|in transit|shipped|submitted|placed|issued|released|on hold|back ?order\w*"
)


def read_purchases(source: Any, reading: Reading) -> Lines:
    """Lines like those of a stock table. Of `inbound`, as ordered, `open_share` is to come."""
    export = open_export(source, with_columns_of(PURCHASES, PURCHASES_EXPORT), reading)
    lines = Lines.read(export, reading, ("item", "quantity", "received", "due_date", "warehouse"))
    if "quantity" not in lines and "outstanding" not in lines:
        headers = export.source.headers
        raise InputError(
            f"{lines.table.label}: there is no column quantity. Its headers are "
            f"{listed(headers, len(headers), 12)}. Add the column, or name yours with "
            "--column quantity=HEADER."
        )
    if "order" in lines:
        order = pl.col("order").is_not_null().cum_sum()
        own = [name for name in ("status", "order_date", "order_due", "warehouse") if name in lines]
        if lines.frame["order"].has_nulls():
            refuse_in_buckets(
                lines.table.place(None, "order"),
                "a blank cell continues the row above, and rows in buckets have no order. Fill in "
                "each row's order, status and dates, or use one machine.",
            )
        lines.add(**{name: pl.col(name).forward_fill().over(order) for name in own})
    lines.name_items()

    outstanding = lines.column("outstanding")
    ordered = pl.coalesce(lines.column("quantity"), outstanding)
    to_come = pl.coalesce(outstanding, ordered - lines.column("received", 0)).clip(0, ordered)
    lines.doubt(ordered.is_null(), "quantity", "the cell is empty. Give the units ordered.")
    due = pl.coalesce(lines.column(name, kind=pl.Date) for name in ("due_date", "order_due"))
    if "status" in lines:
        _sort_by_status(lines)
    lines.add(**dict.fromkeys(QUANTITIES, pl.lit(0.0)))
    lines.add(
        inbound=ordered.fill_null(0),
        open_share=(to_come / ordered).fill_nan(0).fill_null(0),
        inbound_due=due,
        owed_due=pl.lit(None, pl.Date),
    )
    lines.table.headers["inbound_due"] = lines.table.headers.get("due_date", "due_date")
    return lines


def _sort_by_status(lines: Lines) -> None:
    status = pl.col("status").str.to_lowercase().str.replace_all(r"[\W_]+", " ").str.strip_chars()

    def among(*words: str) -> pl.Expr:
        return status.str.contains(f"^(?:{'|'.join(words)})$")

    counts = "received" in lines or "outstanding" in lines
    # Odoo can lock an order as soon as it is confirmed, and only its own "sent" is a mere request.
    odoo = lines.export.layout is not None and lines.export.layout.name.startswith("Odoo")
    lines.leave_out(among(_CANCELLED), "cancelled")
    lines.leave_out(among(_UNCONFIRMED) & ((status != "sent") | odoo), "not confirmed")
    lines.leave_out(among(_CLOSED) if counts else among(_CLOSED, _LOCKED), "closed")
    known = among(_CANCELLED, _UNCONFIRMED, _CLOSED, _LOCKED, _OPEN)
    lines.tell(~known, "status", "Purchases with the status {} are taken as open.", loudly=True)


def doubled(stock: pl.DataFrame, purchases: pl.DataFrame) -> pl.Series:
    """For each stock line, the part of its `inbound` that the purchases list too.

    They are matched by item and warehouse, the undated first and then by date.
    """
    place = ["item", "holder"]
    listed_units = purchases.group_by(place).agg(listed=pl.col("inbound").sum())
    rows = stock.join(listed_units, place, "left", maintain_order="left")
    inbound = pl.col("inbound")
    before = (inbound.cum_sum() - inbound).over(place, order_by="inbound_due")
    return rows.select((pl.col("listed").fill_null(0) - before).clip(0, inbound)).to_series()
