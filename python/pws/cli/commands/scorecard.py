"""pws scorecard"""

from pws.cli.shop import Csv, Folder, open_shop, show


def command(folder: Folder, csv: Csv = False) -> None:
    """Show, week by week, the service, the forecast, the stock, the suppliers and your edits."""
    show(open_shop(folder).scorecard(), csv=csv, empty="No morning is recorded yet.")
