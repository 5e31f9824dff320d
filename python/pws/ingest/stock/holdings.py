"""Reads a stock table, in any layout, into lines that count each unit once."""

from dataclasses import replace
from typing import Any

import polars as pl

from pws.ingest.stock.lines import DUE_DATES, Lines, with_columns_of
from pws.ingest.stock.places import NOT_FOR_SALE
from pws.io.layouts import Export, open_export, recognise
from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.whole import anywhere
from pws.model import InputError
from pws.model.columns import Column
from pws.model.columns.stock import BARE_QUANTITY, STOCK, STOCK_EXPORT
from pws.model.wording import listed, quoted

_GUARDED = ("item", "warehouse", "on_hand", "inbound", "owed", "placed_today", *DUE_DATES.values())
_PARTS = {"inbound": "in_transit", "owed": "backordered"}
_ORDER_HEADERS = ("date", "orderdate", "arrivaldate", "orderid", "ordernumber")
_BARE_DUE = ("due", "duedate")
_AT = "available at "


def read_holdings(
    source: Any, reading: Reading, *, costs: bool = False, counts: bool = True
) -> Lines:
    """Lines with `code`, `location`, every quantity and both due dates, and perhaps `unit_cost`.

    Without `counts`, the table may be a list of products that says nothing of their stock.
    """
    schema = with_columns_of(STOCK, STOCK_EXPORT, () if costs else ("unit_cost", "supplier"))
    export = open_export(source, schema, reading)
    if export.layout is not None and export.layout.wide:
        export = _with_locations(export)
    lines = Lines.read(export, reading, _GUARDED)
    _stack_locations(lines)
    if not counts and "on_hand" not in lines and "available" not in lines:
        lines.add(on_hand=pl.lit(0.0))
    _share_due_date(lines)
    _check_is_stock(lines, reading)
    _name_items(lines)
    _settle_quantities(lines)
    if lines.table.headers.get("owed_due", "") == lines.table.headers.get("inbound_due"):
        lines.add(owed_due=pl.when(pl.col("inbound") == 0).then("owed_due"))
    for units, due in DUE_DATES.items():
        lines.add(**{due: pl.when(pl.col(units) > 0).then(lines.column(due, kind=pl.Date))})
    if "condition" in lines:
        condition = pl.col("condition").str.replace_all("_", " ")
        unfit = condition.str.contains(NOT_FOR_SALE.pattern)
        lines.leave_out(unfit, "not fit for sale")
        lines.tell(unfit, "condition", "Not fit for sale: {}.")
    return lines


def _with_locations(export: Export) -> Export:
    taken = {column.position for column in export.schema.columns}
    locations = [
        replace(STOCK["available"], name=f"{_AT}{position}", aliases=(), position=position)
        for position, header in enumerate(export.source.headers)
        if header and position not in taken and export.layout and not export.layout.leaves(header)
    ]
    columns: tuple[Column, ...] = (*export.schema.columns, *locations)
    return replace(export, schema=replace(export.schema, columns=columns))


def _stack_locations(lines: Lines) -> None:
    """Gives a table with a column for each location a row for each."""
    names = [name for name in lines.frame.columns if name.startswith(_AT)]
    if names:
        lines.frame = pl.concat(
            lines.frame.with_columns(
                warehouse=pl.lit(lines.table.headers[name]), available=pl.col(name).fill_null(0)
            ).drop(names)
            for name in names
        ).sort(ROW, maintain_order=True)


def _share_due_date(lines: Lines) -> None:
    """A due date that does not say of what may be that of a row's `owed`."""
    headers = lines.table.headers
    owes = "owed" in lines or "backordered" in lines
    if owes and "owed_due" not in lines and key(headers.get("inbound_due", "")) in _BARE_DUE:
        lines.add(owed_due="inbound_due")
        headers["owed_due"] = headers["inbound_due"]


def _check_is_stock(lines: Lines, reading: Reading) -> None:
    label, headers = lines.table.label, lines.export.source.headers
    if "on_hand" not in lines and "available" not in lines:
        raise InputError(
            f"{label}: there is no column on_hand. Its headers are "
            f"{listed(headers, len(headers), 12)}. Add the column, or name yours with "
            "--column on_hand=HEADER."
        )
    header = lines.table.headers.get("on_hand", "")
    guessed = key(header) in BARE_QUANTITY and "on_hand" not in reading.renamed
    dated = set(map(key, headers)).intersection(_ORDER_HEADERS)
    if guessed and not lines.export.layout and (dated or recognise(headers, "orders", reading)):
        raise InputError(
            f"{label}: it looks like a table of orders, not of stock. If {quoted(header)} is what "
            f"is on hand, say so with --column {quoted(f'on_hand={header}')}."
        )
    dates = {units: lines.table.headers.get(due) for units, due in DUE_DATES.items()}
    needed = {dates[units] for units in dates if units in lines or _PARTS[units] in lines}
    for units, due in DUE_DATES.items():
        if lines.table.given(due).any() and dates[units] not in needed:
            raise InputError(
                f"{lines.table.place(None, due)}: it needs a column {units}. Add that, or drop it."
            )


def _name_items(lines: Lines) -> None:
    if options := [name for name in ("option1", "option2", "option3") if name in lines]:
        chosen = [pl.col(name).replace("Default Title", None) for name in options]
        variant = pl.concat_str(chosen, separator=" / ", ignore_nulls=True).replace("", None)
        # A product's title stands on its first variant only.
        title = lines.column("description", kind=pl.String).forward_fill()
        named = pl.concat_str(title, variant, separator=" - ", ignore_nulls=True)
        lines.add(description=named.replace("", None))
    parent = lines.column("parent", kind=pl.String)
    lines.name_items(pl.when(~parent.str.starts_with("id:")).then(parent))
    if "warehouse" in lines:
        # A grouped list heads each group with its name, its count of rows and its sums.
        heading = pl.col("code").str.contains(r" \(\d+\)$") & pl.col("location").is_null()
        lines.leave_out(heading, "in subtotals")


def _settle_quantities(lines: Lines) -> None:
    """On hand is available + owed + unavailable. Whichever the table lacks follows from that."""
    for whole, part in _PARTS.items():
        if part in lines and key(lines.table.headers.get(whole, "")) in (whole, "incoming"):
            lines.ignore(part)  # Such a column takes in its parts.
    if "on_hand" in lines and "available" in lines and _is_flag(lines.frame):
        lines.ignore("available")
    owed, unavailable = lines.column("owed", 0), lines.column("unavailable", 0)
    accounted = lines.column("available") + owed + unavailable
    lines.add(on_hand=pl.coalesce(lines.column("on_hand"), accounted))
    gap = (pl.col("on_hand") - accounted).round(9).clip(0).fill_null(0)
    if "owed" in lines:
        unavailable += gap
    else:
        owed += gap

    place = ("code", "location")
    blank = pl.col("on_hand").is_null()
    column = "on_hand" if "on_hand" in lines.table.headers else "available"
    if lines.frame["on_hand"].has_nulls():
        cure = "Give 0 for no stock." if lines.export.layout is None else "Track the item's stock."
        layout = lines.export.layout
        problem = f"the cell is empty. {(layout.note if layout else '') or cure}"
        lines.doubt(blank.all().over(place), column, problem)
    lines.add(
        on_hand=pl.col("on_hand").fill_null(0),
        unavailable=unavailable,
        inbound=lines.column("inbound", 0) + lines.column("in_transit", 0),
        owed=owed + lines.column("backordered", 0),
        placed_today=lines.column("placed_today", 0),
    )
    lines.doubt(
        pl.col("placed_today") > pl.col("owed"),
        "placed_today",
        "it is more than is owed. Count today's orders in owed as well.",
    )


def _is_flag(frame: pl.DataFrame) -> bool:
    """Whether `available` says only yes or no, as 1 or 0."""
    return (
        not anywhere("available counts", not frame["available"].is_in([0.0, 1.0]).all())
        and anywhere("several on hand", (frame["on_hand"] > 1).any())
        and anywhere("some available", (frame["available"] == 1).any())
    )
