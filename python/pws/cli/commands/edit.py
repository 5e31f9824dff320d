"""pws edit"""

from typing import Annotated

from typer import Argument

from pws.cli.shop import Folder, Order, open_shop, show


def command(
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
