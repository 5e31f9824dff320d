"""The commands on a shop's record. Each calls the method of `pws.Shop` that does its work."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pws.cli import console
from pws.cli.options import Run
from pws.model import InputError

if TYPE_CHECKING:
    import polars as pl

    from pws.shop.shop import Shop

Folder = Annotated[Path, Argument(metavar="FOLDER", help="The folder that pws init set up.")]
Order = Annotated[str, Argument(metavar="ORDER", help="Its number, such as PO-20270104-K3QF7A.")]
Date = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="Today by default.")]
Csv = Annotated[bool, Option("--csv", help="Print all the columns, as CSV.")]

_LINE = ("item", "quantity", "received", "status", "order_date", "due_date")
_SUPPLIER = ("supplier", "deliveries", "lead_days", "lead_days_sd", "lead_days_p90", "typed_days")


def open_shop(folder: Path) -> "Shop":
    """It is imported only now, so that the other commands start quickly."""
    from pws.shop.shop import Shop

    return Shop(folder, spelling=console.as_flag)


def show(table: "pl.DataFrame", *columns: str, csv: bool = False, empty: str = "None.") -> None:
    """Prints these columns of a table, or all if none is named."""
    from pws.io.parsing.names import escaped

    if csv:
        safe = (escaped(c) if c.dtype.to_python() is str else c for c in table)
        console.say(*table.select(safe).write_csv().splitlines())
    elif table.is_empty():
        console.say(empty)
    else:
        table = table.select(columns or table.columns)
        cells = [[name, *map(_cell, table[name])] for name in table.columns]
        for column, kind in zip(cells, table.dtypes, strict=True):
            pad, width = str.rjust if kind.is_numeric() else str.ljust, max(map(len, column))
            column[:] = [pad(cell, width) for cell in column]
        console.say(*("  ".join(row).rstrip() for row in zip(*cells, strict=True)))


def _cell(value: str | float | datetime.date | None) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}"
    return "" if value is None else str(value)


def orders(
    folder: Folder,
    all: Annotated[bool, Option("--all", help="Also those received or cancelled.")] = False,
    transfers: Annotated[bool, Option("--transfers", help="Transfers instead.")] = False,
    held: Annotated[bool, Option("--held", help="Held lines instead, with why.")] = False,
    csv: Csv = False,
) -> None:
    """List the lines of a shop's open purchase orders."""
    shop = open_shop(folder)
    if held:
        show(shop.held_lines(), csv=csv, empty="No line is held.")
        return
    lines = shop.transfer_lines() if transfers else shop.purchase_lines()
    lines = lines if all else lines.filter(lines["status"].is_in(["draft", "sent"]))
    show(lines, "order", "target" if transfers else "supplier", *_LINE, csv=csv)


def edit(
    folder: Folder,
    order: Order,
    item: Annotated[str, Argument(metavar="ITEM")],
    quantity: Annotated[int, Argument(metavar="QUANTITY", help="0 removes the line.")],
) -> None:
    """Change, add or remove a line of a draft, or release a held line."""
    shop = open_shop(folder)
    shop.edit(order, item, quantity)
    lines = shop.transfer_lines() if order.startswith("TR-") else shop.purchase_lines()
    shown = (name for name in ("item", "quantity", "advised", "price", "value") if name in lines)
    show(lines.filter(order=order), *shown, empty=f"{order} has no lines left.")


def mark_sent(
    folder: Folder,
    orders: Annotated[list[str], Argument(metavar="ORDER...", help="Their numbers.")],
    date: Date = None,
) -> None:
    """Record that you have sent purchase orders or transfers. pws itself mails nothing."""
    shop = open_shop(folder)
    for order in orders:
        shop.mark_sent(order, date)
        console.say(f"{order} is marked as sent.")


def receive(
    folder: Folder,
    order: Order,
    lines: Annotated[
        list[str] | None,
        Argument(metavar="[ITEM=UNITS]...", help="What came; by default all that is outstanding."),
    ] = None,
    date: Date = None,
) -> None:
    """Record a delivery, whole or in part."""
    quantities: dict[str, int] = {}
    for line in lines or ():
        item, _, units = line.rpartition("=")
        if not item or not units.isdecimal() or item in quantities:
            raise InputError(f"{line!r:.60}: give ITEM=UNITS once for each item, as in MUG-01=24.")
        quantities[item] = int(units)
    open_shop(folder).receive(order, date, quantities or None)
    console.say(f"The delivery of {order} is recorded.")


def cancel(
    folder: Folder,
    order: Order,
    items: Annotated[
        list[str] | None, Argument(metavar="[ITEM]...", help="Only these lines of it.")
    ] = None,
) -> None:
    """Give up a draft, or what is outstanding of a sent order."""
    open_shop(folder).cancel(order, items or None)
    console.say(f"Cancelled {', '.join(items) + ' on ' if items else ''}{order}.")


def write_order(
    folder: Folder,
    order: Order,
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A .pdf or .xlsx; ORDER.pdf by default.")
    ] = None,
) -> None:
    """Write a purchase order again, as a PDF or a workbook."""
    console.say(f"Wrote {open_shop(folder).write_order(order, file or f'{order}.pdf')}.")


def lead_times(folder: Folder, csv: Csv = False) -> None:
    """Show how long each supplier really takes, and what runs plan with."""
    planned = ("planned_days", "undelivered_share", "basis")
    show(open_shop(folder).lead_times(), *_SUPPLIER, *planned, csv=csv)


def scorecard(folder: Folder, csv: Csv = False) -> None:
    """Show, week by week, the service, the forecast, the stock, the suppliers and your edits."""
    show(open_shop(folder).scorecard(), csv=csv, empty="No morning is recorded yet.")


def undo(folder: Folder) -> None:
    """Take back the last recorded morning, if nothing of it was sent."""
    console.say(f"The morning of {open_shop(folder).undo()} is undone.")


def imports(
    folder: Folder,
    add: Annotated[
        Path | None,
        Option(metavar="FILE", help="Merge this export in. It replaces the days that it covers."),
    ] = None,
    source: Annotated[
        str | None, Option(metavar="NAME", help="Its entry of [orders] file, if there are several.")
    ] = None,
    forget: Annotated[
        int | None, Option(metavar="ID", help="Take back this import, and its source's later ones.")
    ] = None,
    csv: Csv = False,
) -> None:
    """List the exports in a shop's history of orders, or replace a bad one."""
    shop = open_shop(folder)
    if forget is not None:
        shop.forget_import(forget)
    if add is not None:
        shop.import_orders(add, source)
    show(shop.imports(), csv=csv)


def log(folder: Folder, csv: Csv = False) -> None:
    """Show who changed what in a shop's record."""
    show(open_shop(folder).log(), csv=csv)


def export(folder: Folder, run: Run) -> None:
    """Write all of a shop's record as tables."""
    files = open_shop(folder).export(run.out, run.format)  # type: ignore[arg-type]
    run.say(f"Wrote {', '.join(file.name for file in files)} in {run.out}.")


def backup(
    folder: Folder,
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="The zip; in FOLDER/backups by default.")
    ] = None,
) -> None:
    """Copy a shop's record, settings and tables to one file, even during a run."""
    console.say(f"Wrote {open_shop(folder).backup(file)}.")


def restore(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="The shop's folder, or a new one.")],
    file: Annotated[Path, Argument(metavar="FILE", help="A zip that pws backup wrote.")],
) -> None:
    """Put a backup in a folder. What it replaces is kept in a subfolder."""
    from pws.shop.shop import Shop

    Shop.restore(folder, file)
    console.say(f"Restored {folder} from {file}.")


COMMANDS = (
    orders, edit, mark_sent, receive, cancel, write_order, lead_times, scorecard, undo,
    imports, log, export, backup, restore,
)  # fmt: skip
