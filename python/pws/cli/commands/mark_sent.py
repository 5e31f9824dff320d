"""pws mark-sent"""

from typing import Annotated

from typer import Argument

from pws.cli import console
from pws.cli.shop import Date, Folder, open_shop


def command(
    folder: Folder,
    orders: Annotated[list[str], Argument(metavar="ORDER...", help="Their numbers.")],
    date: Date = None,
) -> None:
    """Record that you have sent purchase orders or transfers. pws itself mails nothing."""
    shop = open_shop(folder)
    for order in orders:
        shop.mark_sent(order, date)
        console.say(f"{order} is marked as sent.")
