"""Sets a shop's folder up from its exports. A file that is there already is never replaced."""

import os
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import polars as pl

from pws.ingest.cleaning.survey import OrdersSurvey, survey_orders
from pws.ingest.network import read_network
from pws.ingest.stock.purchases import read_purchases
from pws.ingest.stock.survey import StockSurvey, survey_stock
from pws.io.locate import table_files
from pws.io.outputs.folder import write_folder
from pws.io.parsing.headers import key
from pws.io.parsing.reading import Reading
from pws.model.checks import checked
from pws.model.errors import warn
from pws.shop import starter
from pws.shop.settings import FILE_NAME, Settings, read_settings, settings_text, table_path
from pws.shop.sources import reading_of
from pws.shop.starter import ASSUMED, Warehouses

_CYCLE_DAYS = 7
_SHORT_SHARE = 0.2
_OPEN_PURCHASES = "open-purchases"


@dataclass(frozen=True)
class Setup:
    """What the exports showed, and the names of the files written and of those left alone."""

    orders: OrdersSurvey
    stock: StockSurvey | None
    warehouses: Warehouses
    uncosted: int
    lacks_lead_time: bool
    lacks_open_purchases: bool
    written: list[str]
    kept: list[str]


def set_up(
    folder: Path, exports: dict[str, Path], lead_days: int | None, options: dict[str, Any]
) -> Setup:
    """`exports` has orders, and perhaps stock, purchases and products. `options` read them."""
    if lead_days is not None:
        checked("lead_days", lead_days)
    has_settings = (folder / FILE_NAME).exists()
    # An export that needs a layout cannot be read before the user has written one.
    given = read_settings(folder, for_init=True) if has_settings else None
    layouts = given if given and given.model_fields_set <= {"layouts", "path", "text"} else None
    has_settings = has_settings and layouts is None
    reading = reading_of(given, options) if given else Reading(**options)
    orders = survey_orders(exports["orders"], reading)
    stock = survey_stock(exports["stock"], reading) if "stock" in exports else None
    if "purchases" in exports:
        read_purchases(exports["purchases"], reading)
    # The products are read only now, so no run would find a header that is theirs alone.
    lasting = {
        name: options["columns"][name]
        for name in options.get("columns", ())
        if name in reading.renamed
    }
    products = (
        survey_stock(exports["products"], reading, counts=False) if "products" in exports else None
    )
    named_products = exports.get("products")
    exports = {name: path for name, path in exports.items() if name != "products"}
    options = options | {"columns": lasting}
    if not has_settings:
        reading.check_renames()
    present = table_files(folder) if folder.is_dir() else {}
    if "network" in present:
        network = read_network(present["network"][0], reading).network
        names = list(dict.fromkeys([*network.primaries, *network.regions]))
        warehouses = Warehouses(names, f"as in {present['network'][0].name}")
    else:
        warehouses = starter.guess_warehouses(orders, stock)

    tables = {"items": starter.items_table(orders, stock, products)}
    tables |= _place_tables(orders, stock, warehouses.names, has_purchases="purchases" in exports)
    kept = [FILE_NAME] * has_settings
    kept += [present[key(name)][0].name for name in tables if key(name) in present]
    with write_folder(folder) as output:
        if not has_settings:
            text = _settings(folder, exports, tables, lead_days, options, orders)
            text += (
                "\n" + re.sub(r"(?m)^[ \t]*format[ \t]*=.*\n?", "", layouts.text) if layouts else ""
            )
            output.path(FILE_NAME).write_text(text, "utf-8")
        for name, table in tables.items():
            if key(name) not in present:
                output.write(name, table, replace=False)
    uncosted = 0 if "items" in present else tables["items"]["unit_cost"].null_count()
    settings = read_settings(folder)
    if products and products.items["unit_cost"].null_count() == len(products.items):
        warn(f"{named_products} gives no costs. Name their column with --column unit_cost=HEADER.")
    if products is not None and "items" in present:
        warn(f"{present['items'][0]} is kept as it is, so --products is not used. Delete it first.")
    if has_settings:
        _warn_of_unheeded(settings, exports, lead_days, options)
    lacks_lead_time = settings.buying.lead_days is None
    lacks_purchases = _OPEN_PURCHASES in tables
    if lacks_purchases and not any(dict(settings.purchases).values()):
        warn(
            f"{settings.place('purchases', 'file')}: no file is named, so goods on order would be "
            f'bought again. Set it to "{_OPEN_PURCHASES}.csv".'
        )
    return Setup(
        orders, stock, warehouses, uncosted, lacks_lead_time, lacks_purchases, output.entries, kept
    )


def _warn_of_unheeded(
    settings: Settings, exports: dict[str, Path], lead_days: int | None, options: dict[str, Any]
) -> None:
    """What the command line says and the settings, which were there before, do not."""
    folder = settings.path.parent
    given = {("buying", "lead_days"): lead_days}
    given |= {("reading", name): value for name, value in options.items()}
    differing = [
        "column" if name == "columns" else name
        for (section, name), value in given.items()
        if value and value != getattr(getattr(settings, section), name)
    ]
    for name, path in exports.items():
        if not fnmatchcase(_from_folder(path, folder), getattr(settings, name).file or ""):
            differing.append(name)
    if differing:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in differing)
        warn(f"{settings.path} is kept as it is, and does not say what {flags} did: edit it.")


def _place_tables(
    orders: OrdersSurvey, stock: StockSurvey | None, warehouses: list[str], *, has_purchases: bool
) -> dict[str, pl.DataFrame]:
    tables = {}
    if warehouses:
        tables["network"] = starter.network_table(warehouses)
        tables["regions"] = starter.regions_table(orders, warehouses)
        if len(modes := starter.modes_table(orders)):
            tables["modes"] = modes
    if stock is None:
        tables["stock"] = starter.stock_table(orders, warehouses)
        return tables
    if len(stock.locations) > 1:
        tables["places"] = starter.places_table(stock, warehouses)
    if not stock.has_inbound and not has_purchases:
        tables[_OPEN_PURCHASES] = starter.purchases_table()
    return tables


def _settings(
    folder: Path,
    exports: dict[str, Path],
    tables: dict[str, pl.DataFrame],
    lead_days: int | None,
    options: dict[str, Any],
    orders: OrdersSurvey,
) -> str:
    values: dict[str, dict[str, Any]] = {
        name: {"file": _from_folder(path, folder)} for name, path in exports.items()
    }
    values["reading"] = {name: value for name, value in options.items() if value}
    values["buying"] = {
        "lead_days": "" if lead_days is None else lead_days,
        "cycle_days": _CYCLE_DAYS,
    }
    marks = {
        "buying.cycle_days": f"{ASSUMED}: you order once a week.",
        "buying.when_out": f"{ASSUMED}: customers wait. If yours buy elsewhere, say so here.",
    }
    if lead_days is None:
        marks["buying.lead_days"] = "TYPE it, as in lead_days = 14. No export shows it."
    if len(tables.get("network", ())) > 1 and "modes" not in tables and not orders.promised:
        values["buying"]["short_share"] = _SHORT_SHARE
        marks["buying.short_share"] = f"{ASSUMED}: the orders show no promise or shipping mode."
    if "stock" in tables:
        values["stock"] = {"file": _file_of(folder, "stock")}
        marks["stock.file"] = (
            f"{ASSUMED}: you have no stock. Type the counts there, or name your export."
        )
    if _OPEN_PURCHASES in tables:
        values["purchases"] = {"file": _file_of(folder, _OPEN_PURCHASES)}
        marks["purchases.file"] = (
            f"{ASSUMED}: nothing is on order. Keep that table up to date, or name your export; "
            "pws would otherwise buy the same goods twice."
        )
    return settings_text(values, marks)


def _file_of(folder: Path, table: str) -> str:
    """The user may have put the table there already, in another form."""
    return table_path(folder, table).name if folder.is_dir() else f"{table}.csv"


def _from_folder(path: Path, folder: Path) -> str:
    """A path that still holds if the folder and the exports beside it move together."""
    # Not resolved: a link such as latest.csv must be followed afresh on each morning.
    place = path.parent.resolve() / path.name
    if path.is_absolute() and not place.is_relative_to(folder.resolve().parent):
        return place.as_posix()
    return Path(os.path.relpath(place, folder.resolve())).as_posix()
