"""pws imports"""

from pathlib import Path
from typing import Annotated

from typer import Option

from pws.cli.shop import Csv, Folder, open_shop, show


def command(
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
