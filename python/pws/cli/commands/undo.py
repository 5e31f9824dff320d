"""pws undo"""

from typing import Annotated

from typer import Option

from pws.cli import console
from pws.cli.shop import Folder, open_shop


def command(
    folder: Folder,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="Refuse unless this is the last morning.")
    ] = None,
) -> None:
    """Take back the last recorded morning, if nothing of it was sent."""
    console.say(f"The morning of {open_shop(folder).undo(date)} is undone.")
