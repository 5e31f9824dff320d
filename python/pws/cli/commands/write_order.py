"""pws write-order"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from pws.cli import console
from pws.cli.shop import Folder, Order, open_shop


def command(
    folder: Folder,
    order: Order,
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A .pdf or .xlsx; ORDER.pdf by default.")
    ] = None,
) -> None:
    """Write a purchase order again, as a PDF or a workbook."""
    console.say(f"Wrote {open_shop(folder).write_order(order, file or f'{order}.pdf')}.")
