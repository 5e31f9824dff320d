"""pws init"""

import datetime
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

from pws.cli import console
from pws.cli.options import Files

if TYPE_CHECKING:
    from pws.shop.folder.setup import Setup

# Older orders than this are a sample to try pws on, and not this morning's export.
_RECENT = datetime.timedelta(7)


def _text(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


@dataclass(frozen=True)
class System:
    """A system to read in place of exports."""

    odoo: Annotated[str | None, _text("URL", "Read this Odoo in place of exports.")] = None
    database: Annotated[str | None, _text("NAME", "Odoo's, if the server has several.")] = None
    login: Annotated[str | None, _text("NAME", "Whose API key it must be.")] = None
    key_env: Annotated[str | None, _text("NAME", "Holds that key; or ODOO_API_KEY does.")] = None
    shopify: Annotated[str | None, _text("SHOP", "Read this shop in place of exports.")] = None
    client_id: Annotated[str | None, _text("ID", "That of your Shopify app.")] = None
    secret_env: Annotated[str | None, _text("NAME", "Holds the app's secret.")] = None


def command(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="For the settings and the runs.")],
    files: Files,
    system: System,
    orders: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Your export of order lines. Repeat it for each file."),
    ] = None,
    stock: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Your export of stock. Repeatable.")
    ] = None,
    purchases: Annotated[
        Path | None, Option(metavar="FILE", help="Open purchases, if the stock shows none.")
    ] = None,
    products: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your export of products, for their costs and terms."),
    ] = None,
    lead_days: Annotated[
        int | None, Option(metavar="N", help="Your usual lead time; or type it in pws.toml later.")
    ] = None,
    quiet: Annotated[bool, Option("--quiet", help="Show only warnings and errors.")] = False,
) -> None:
    """Look at a shop's exports, and write pws.toml and starter tables to edit."""
    from pws.shop.shop import Shop

    given = files.keywords() | vars(system) | {"purchases": purchases, "products": products}
    with console.progress_bar("Reading", quiet=quiet):
        setup = cast(
            "Setup", Shop.create(folder, orders, stock, lead_days=lead_days, **given).setup
        )
    if not quiet:
        name = folder if folder.name else folder.resolve()
        console.say(*console.summary_lines(f"Set up {name}.", setup.facts()), "", "Next:")
        console.say(*(f"  {n}. {step}" for n, step in enumerate(_steps(setup, folder), 1)))


def _steps(setup: "Setup", folder: Path) -> list[str]:
    steps = [f"Type your suppliers' usual lead time as lead_days in {folder / 'pws.toml'}."]
    steps = steps if setup.lacks_lead_time else []
    steps.append("Check the lines marked ASSUMED in pws.toml and the tables beside it.")
    steps.append("Put your name and address under [shop] in pws.toml, for the purchase orders.")
    run = f"pws run {shlex.quote(str(folder))}"
    following = setup.orders.last_date + datetime.timedelta(1)
    if abs(datetime.date.today() - following) > _RECENT:
        return [*steps, f"For the morning after these orders: {run} --date {following}"]
    return [*steps, run]
