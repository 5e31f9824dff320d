"""pws orders"""

from typing import Annotated

from typer import Option

from pws.cli.shop import Csv, Folder, open_shop, show

_SHOWN = ("item", "quantity", "received", "status", "order_date", "due_date")


def command(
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
    show(lines, "order", "target" if transfers else "supplier", *_SHOWN, csv=csv)
