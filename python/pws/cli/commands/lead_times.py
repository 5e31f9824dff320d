"""pws lead-times"""

from typing import Annotated

from typer import Option

from pws.cli.shop import Csv, Folder, open_shop, show
from pws.model import InputError

_SHOWN = ("supplier", "deliveries", "lead_days", "lead_days_sd", "lead_days_p90", "typed_days")


def command(
    folder: Folder,
    pin: Annotated[
        list[str] | None,
        Option(metavar="SUPPLIER=DAYS", help="Plan with this figure. SUPPLIER= alone unpins it."),
    ] = None,
    csv: Csv = False,
) -> None:
    """Show how long each supplier really takes, or pin a figure."""
    shop = open_shop(folder)
    for pair in pin or ():
        supplier, _, days = pair.rpartition("=")
        if not supplier or not (days or "0").isdecimal():
            raise InputError(f"--pin is {pair!r:.60}: give SUPPLIER=DAYS, as in Acme=21.")
        shop.pin_lead_time(supplier, int(days) if days else None)
    show(shop.lead_times(), *_SHOWN, "planned_days", "undelivered_share", "basis", csv=csv)
