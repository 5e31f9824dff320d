"""Sets a shop's folder up from its exports. A file that is there already is never replaced."""

import os
import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import polars as pl
import tomlkit

from pws.ingest.arguments import Arguments
from pws.ingest.cleaning.survey import OrdersSurvey
from pws.ingest.network import read_network
from pws.ingest.shop_data import survey_shop
from pws.ingest.stock.inventory import Inventory
from pws.io.connections.connection import Snapshot
from pws.io.formats.frames import Named
from pws.io.locate import table_files
from pws.io.outputs.folder import write_folder
from pws.io.parsing.headers import key
from pws.model import InputError, Issue
from pws.model.issues import IssueLog, Message, Option
from pws.model.wording import counted, listed
from pws.shop.folder import starter
from pws.shop.folder.schema import ADDRESSES, SECTIONS
from pws.shop.folder.settings import (
    FILE_NAME,
    TABLES,
    Settings,
    by_section,
    parse_settings,
    read_settings,
    settings_text,
    table_path,
)
from pws.shop.folder.sources import latest_match, reading_of
from pws.shop.folder.starter import ASSUMED, Warehouses

Exports = Mapping[str, Sequence[Path]]
Values = dict[str, dict[str, Any]]

_SERVICE_TARGET = 0.95
_CYCLE_DAYS = 7
_SHORT_SHARE = 0.2
_OPEN_PURCHASES = "open-purchases"


@dataclass(frozen=True)
class Setup:
    """What the exports showed, and the names of the files written and of those left alone."""

    orders: OrdersSurvey
    stock: Inventory | None
    warehouses: Warehouses
    uncosted: int
    lacks_lead_time: bool
    lacks_open_purchases: bool
    written: list[str]
    kept: list[str]
    issues: tuple[Issue, ...]
    fetched: Snapshot | None

    def facts(self) -> dict[str, str]:
        """What the exports showed, in sentences under headings. Some are empty."""
        orders, stock, names = self.orders, self.stock, self.warehouses.names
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
        if self.lacks_open_purchases:
            facts["On order"] = (
                "the stock does not show it. List what is on order now in open-purchases.csv, or "
                "name an export in pws.toml. Then record each order you send with pws mark-sent."
            )
        facts["Warehouses"] = self.warehouses.why
        if len(names) > 1:
            facts["Warehouses"] += (
                f". {listed(names[:1], 1)} feeds {listed(names[1:], len(names) - 1)}"
            )
        if self.uncosted:
            facts["Costs"] = (
                f"no export gives the cost of {counted(self.uncosted, 'item')}, and a selling "
                "price is not taken for one. Such items' orders carry no price until you type "
                "unit_cost in items.csv, or name an export under [products] in pws.toml."
            )
        facts["Wrote"] = ", ".join(self.written)
        facts["Kept"] = f"{', '.join(self.kept)}, untouched" if self.kept else ""
        return facts


def _read_as(layout: str | None) -> str:
    return f"recognised as {layout}" if layout else "read by its headers"


def _columns(headers: dict[str, str]) -> str:
    pairs = (name if name == header else f"{name} ({header})" for name, header in headers.items())
    return f"Columns: {', '.join(pairs)}."


def set_up(
    folder: Path, exports: Exports, options: Mapping[str, Any], fetch: Callable[..., Snapshot]
) -> Setup:
    """`exports` has the files by their section. `options` are as for `Shop.create`."""
    own = {name: table for name, table in options.items() if name in TABLES and table is not None}
    given = {name: v for name, v in options.items() if name not in (*TABLES, "layouts")}
    values = _as_values(folder, exports, given)
    layouts = tomlkit.dumps({"layouts": options["layouts"]}) if options.get("layouts") else ""
    asked = parse_settings(folder / FILE_NAME, settings_text(values, {}) + layouts)
    earlier = read_settings(folder, for_init=True) if asked.path.exists() else None
    # An export that needs a layout cannot be read before the user has written one.
    is_set_up = earlier is not None and not earlier.model_fields_set.isdisjoint(SECTIONS)
    fetched, log = None, IssueLog()
    if asked.connections:
        fetched = fetch(asked, None, log)
        values |= {name: known | values[name] for name, known in fetched.settings.items()}
    elif "orders" not in exports:
        message = "Give the export of orders with {}, or a system to read with {} or {}."
        raise InputError(Issue("no_orders", Message(message, *map(Option, ("orders", *ADDRESSES)))))
    reading = reading_of(earlier or asked, **values["reading"], log=IssueLog(quiet=True))
    _copy_tables(folder, own)
    present = table_files(folder) if folder.is_dir() else {}
    given = {name: [latest_match(path) for path in paths] for name, paths in exports.items()}
    for name, rows in fetched.tables.items() if fetched else ():
        if name == "orders" or name not in given:
            given[name] = [*given.get(name, ()), Named(rows, f"The {name} table")]
    data = survey_shop(Arguments(**given), reading)
    orders, stock = data.survey, data.inventory
    # Whether the last day is cut short depends on the morning, which only a run has.
    log.add(*(issue for issue in reading.log.issues if issue.code != "cut_short"))
    if not is_set_up:
        reading.check_renames()
    if "network" in present:
        network = read_network(present["network"][0], reading).network
        names = list(dict.fromkeys([*network.primaries, *network.regions]))
        warehouses = Warehouses(names, f"as in {present['network'][0].name}")
    else:
        warehouses = starter.guess_warehouses(orders, stock)

    tables = starter.propose_tables(orders, stock, data.master, warehouses.names)
    if stock is not None and not stock.has_inbound and not asked.purchases.as_advised:
        tables[_OPEN_PURCHASES] = starter.purchases_table()
    with write_folder(folder, log=log) as output:
        if not is_set_up:
            text = settings_text(values, _assume(values, folder, tables, orders, fetched))
            layouts += re.sub(r"(?m)^[ \t]*format[ \t]*=.*\n?", "", earlier.text) if earlier else ""
            output.path(FILE_NAME).write_text(text + (layouts and f"\n{layouts}"), "utf-8")
        for name, table in tables.items():
            if key(name) not in present and (len(table) or name == _OPEN_PURCHASES):
                output.write(name, table, replace=False)

    settings, costs = read_settings(folder), tables["items"]["unit_cost"]
    if "products" in exports and not costs.count():
        message = "{} gives no costs. Name their column with {}."
        option = Option("columns", {"unit_cost": "HEADER"})
        log.warn("no_costs", Message(message, exports["products"][0], option))
    if is_set_up:
        _warn_of_unheeded(settings, values, _OPEN_PURCHASES in tables, log)
    kept = [present[key(name)][0].name for name in tables if key(name) in present]
    return Setup(
        orders,
        stock,
        warehouses,
        0 if "items" in present else costs.null_count(),
        settings.buying.lead_days is None,
        _OPEN_PURCHASES in tables,
        output.entries,
        [FILE_NAME] * is_set_up + kept,
        log.issues,
        fetched,
    )


def _copy_tables(folder: Path, tables: Mapping[str, Any]) -> None:
    """Each is a file or a data frame."""
    for name, table in tables.items():
        if (place := table_path(folder, name)).exists():
            continue
        with write_folder(folder) as output:
            if isinstance(table, str | os.PathLike):
                ending = "".join(Path(table).suffixes[-2 if str(table).endswith(".gz") else -1 :])
                shutil.copyfile(table, output.path(place.stem + ending))
            else:
                output.write(name, pl.DataFrame(table))


def _as_values(folder: Path, exports: Exports, options: Mapping[str, Any]) -> Values:
    values = by_section({name: value for name, value in options.items() if value not in (None, {})})
    for name, paths in exports.items():
        values[name]["file"] = _from_folder(paths[0], folder)
        if paths[1:]:
            values[name]["file"] = [_from_folder(path, folder) for path in paths]
    return values


def _assume(
    values: Values, folder: Path, tables: dict[str, Any], orders: OrdersSurvey, fetched: Any
) -> dict[str, str]:
    """Fills in the values that were not given, and gives the remark on each."""
    marks = {}

    def assume(section: str, name: str, value: Any, remark: str) -> None:
        if name not in values[section]:
            values[section][name], marks[f"{section}.{name}"] = value, remark

    if fetched and len(days := fetched.tables["products"].select("^lead_days$").drop_nulls()):
        remark = f"{ASSUMED}: the vendors' usual one, for the items that have no vendor."
        assume("buying", "lead_days", round(days.median().item()), remark)
    assume("buying", "lead_days", "", "TYPE it, as in lead_days = 14. No export shows it.")
    assume("buying", "cycle_days", _CYCLE_DAYS, f"{ASSUMED}: you order once a week.")
    remark = f"{ASSUMED}: customers wait. If yours buy elsewhere, say so here."
    assume("buying", "when_out", "waits", remark)
    if "service_target" in values["buying"]:
        values["buying"].setdefault("lost_sale_cost", "")
    stated = values["buying"].keys() & {"backorder_ratio", "fill_rate"}
    if values["buying"]["when_out"] == "waits" and not stated:
        remark = "Ship this share of demand on time. `pws run` says what a point more would cost."
        assume("buying", "service_target", _SERVICE_TARGET, remark)
    if len(tables.get("network", ())) > 1 and "modes" not in tables and not orders.promised:
        remark = f"{ASSUMED}: the orders show no promise or shipping mode."
        assume("buying", "short_share", _SHORT_SHARE, remark)
    remark = f"{ASSUMED}: you have no stock. Type the counts there, or name your export."
    if not fetched:
        assume("stock", "file", table_path(folder, "stock").name, remark)
    if _OPEN_PURCHASES in tables:
        remark = (
            f"{ASSUMED}: nothing is on order. Keep that table up to date, or name your export; "
            "pws would otherwise buy the same goods twice."
        )
        assume("purchases", "file", table_path(folder, _OPEN_PURCHASES).name, remark)
    return marks


def _warn_of_unheeded(
    settings: Settings, values: Values, needs_purchases: bool, log: IssueLog
) -> None:
    """What was asked for now, and the settings, which were there before, do not say."""
    for section, asked in values.items():
        for name, value in asked.items():
            kept = getattr(getattr(settings, section), name)
            if value != kept and not (name == "file" and fnmatchcase(str(value), str(kept))):
                option = Option(section if name == "file" else name)
                message = "{} is kept as it is, and does not say what {} did: edit it."
                log.warn("settings_kept", Message(message, settings.path, option))
    if needs_purchases and not any(dict(settings.purchases).values()):
        log.warn(
            "no_open_purchases",
            f"{settings.place('purchases', 'file')}: no file is named, so goods on order would be "
            f'bought again. Set it to "{_OPEN_PURCHASES}.csv".',
        )


def _from_folder(path: Path, folder: Path) -> str:
    """A path that still holds if the folder and the exports beside it move together."""
    # Not resolved: a link such as latest.csv must be followed afresh on each morning.
    place = path.parent.resolve() / path.name
    if path.is_absolute() and not place.is_relative_to(folder.resolve().parent):
        return place.as_posix()
    return Path(os.path.relpath(place, folder.resolve())).as_posix()
