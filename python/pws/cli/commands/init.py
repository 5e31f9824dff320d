"""pws init"""

import datetime
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

from pws.cli import console
from pws.cli.options import Files
from pws.model.wording import counted, listed

if TYPE_CHECKING:
    from pws.shop.folder.setup import Setup

# Older orders than this are a sample to try pws on, and not this morning's export.
_RECENT = datetime.timedelta(7)


def command(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="For the settings and the runs.")],
    orders: Annotated[
        list[Path],
        Option(metavar="FILE", help="Your export of order lines. Repeat it for each file."),
    ],
    files: Files,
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

    given = files.keywords() | {"purchases": purchases, "products": products}
    with console.progress_bar("Reading", quiet=quiet):
        setup = cast(
            "Setup", Shop.create(folder, orders, stock, lead_days=lead_days, **given).setup
        )
    if not quiet:
        name = folder if folder.name else folder.resolve()
        console.say(*console.summary_lines(f"Set up {name}.", _facts(setup)), "", "Next:")
        console.say(*(f"  {n}. {step}" for n, step in enumerate(_steps(setup, folder), 1)))


def _facts(setup: "Setup") -> dict[str, str]:
    orders, stock, names = setup.orders, setup.stock, setup.warehouses.names
    facts = {
        "Orders": f"{_read_as(orders.layout)}: {counted(orders.lines, 'line')} for "
        f"{counted(len(orders.items), 'item')}, {orders.first_date} to {orders.last_date}. "
        + " ".join([_columns(orders.headers), *orders.notes]),
        "Stock": "none given. Type your counts into stock.csv, or name an export in pws.toml.",
    }
    if stock is not None:
        facts["Stock"] = (
            f"{_read_as(stock.layout)}: {counted(len(stock.listed), 'item')}. "
            + _columns(stock.headers)
        )
        unused = stock.unused_numbers
        facts["Unused numbers"] = listed(unused, len(unused), len(unused)) if unused else ""
    if setup.lacks_open_purchases:
        facts["On order"] = (
            "the stock does not show it. List what is on order now in open-purchases.csv, or name "
            "an export in pws.toml. Then record each order that you send with pws mark-sent."
        )
    facts["Warehouses"] = setup.warehouses.why
    if len(names) > 1:
        facts["Warehouses"] += f". {listed(names[:1], 1)} feeds {listed(names[1:], len(names) - 1)}"
    if setup.uncosted:
        facts["Costs"] = (
            f"no export gives the cost of {counted(setup.uncosted, 'item')}, and a selling price "
            "is not taken for one. Such items' orders carry no price until you type unit_cost in "
            "items.csv, or name an export under [products] in pws.toml."
        )
    facts["Wrote"] = ", ".join(setup.written)
    facts["Kept"] = f"{', '.join(setup.kept)}, untouched" if setup.kept else ""
    return facts


def _read_as(layout: str | None) -> str:
    return f"recognised as {layout}" if layout else "read by its headers"


def _columns(headers: dict[str, str]) -> str:
    pairs = (name if name == header else f"{name} ({header})" for name, header in headers.items())
    return f"Columns: {', '.join(pairs)}."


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
