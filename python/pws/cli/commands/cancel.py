"""pws cancel"""

from typing import Annotated

from typer import Argument

from pws.cli import console
from pws.cli.shop import Folder, Order, open_shop


def command(
    folder: Folder,
    order: Order,
    items: Annotated[
        list[str] | None, Argument(metavar="[ITEM]...", help="Only these lines of it.")
    ] = None,
) -> None:
    """Give up a draft, or what is outstanding of a sent order."""
    open_shop(folder).cancel(order, items or None)
    console.say(f"Cancelled {', '.join(items) + ' on ' if items else ''}{order}.")
