"""pws push"""

from typing import Annotated

from typer import Argument

from pws.cli.shop import Date, Folder, open_shop, show


def command(
    folder: Folder,
    orders: Annotated[
        list[str] | None, Argument(metavar="[ORDER]...", help="By default, all the drafts.")
    ] = None,
    date: Date = None,
) -> None:
    """Make purchase orders in Odoo, as requests for quotation, and mark them as sent."""
    show(open_shop(folder).push(orders or None, date), empty="There is no draft to push.")
