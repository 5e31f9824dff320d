"""pws export"""

from pws.cli.options import Run
from pws.cli.shop import Folder, open_shop


def command(folder: Folder, run: Run) -> None:
    """Write all of a shop's record as tables."""
    files = open_shop(folder).export(run.out, run.format)  # type: ignore[arg-type]
    run.say(f"Wrote {', '.join(file.name for file in files)} in {run.out}.")
