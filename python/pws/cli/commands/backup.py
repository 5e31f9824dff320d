"""pws backup"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from pws.cli import console
from pws.cli.shop import Folder, open_shop


def command(
    folder: Folder,
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="The zip; in FOLDER/backups by default.")
    ] = None,
) -> None:
    """Copy a shop's record, settings and tables to one file, even during a run."""
    console.say(f"Wrote {open_shop(folder).backup(file)}.")
