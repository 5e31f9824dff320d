"""pws log"""

from pws.cli.shop import Csv, Folder, open_shop, show


def command(folder: Folder, csv: Csv = False) -> None:
    """Show who changed what in a shop's record."""
    show(open_shop(folder).log(), csv=csv)
