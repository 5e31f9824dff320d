"""pws restore"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from pws.cli import console


def command(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="The shop's folder, or a new one.")],
    file: Annotated[Path, Argument(metavar="FILE", help="A zip that pws backup wrote.")],
) -> None:
    """Put a backup in a folder. What it replaces is kept in a subfolder."""
    from pws.shop.shop import Shop

    Shop.restore(folder, file)
    console.say(f"Restored {folder} from {file}.")
