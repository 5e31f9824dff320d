"""pws receive"""

from typing import Annotated

from typer import Argument

from pws.cli import console
from pws.cli.shop import Date, Folder, Order, open_shop
from pws.model import InputError


def command(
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
