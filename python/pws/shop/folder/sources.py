"""Finds what a run reads: the exports that the settings name, and the folder's own tables."""

import contextlib
import datetime
import glob
import hashlib
import os
import re
from dataclasses import dataclass, replace
from itertools import chain, product
from pathlib import Path
from typing import Any

import polars as pl

from pws.ingest.arguments import Arguments
from pws.io.formats.frames import Named
from pws.io.layouts import Layout
from pws.io.locate import table_files
from pws.io.parsing.headers import is_slip, key
from pws.io.parsing.reading import Reading
from pws.model import InputError, Issue
from pws.model.columns.items import ITEMS
from pws.model.issues import IssueLog
from pws.model.wording import listed, quoted
from pws.shop.folder.schema import SHORT_LOST, WAITS
from pws.shop.folder.settings import TABLES, Settings, table_path

_SHEETS = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_HEADER_BYTES = 4096
_OF_ITEMS = {
    "lead_days",
    "cycle_days",
    "holding_rate",
    "backorder_ratio",
    "fill_rate",
    "short_share",
}
_NAMED_DATES = (
    (r"(?<!\d)(20\d\d)[-_. ]?(\d\d)[-_. ]?(\d\d)(?:\d{4}|\d{6})?(?!\d)", "%Y %m %d"),
    (r"(?<!\d)(\d\d?)[-_. ](\d\d?)[-_. ](20\d\d)(?!\d)", "? %Y"),
    (r"(?<!\d)(\d\d)(\d\d)(20\d\d)(?!\d)", "? %Y"),
    (r"(?<!\d)(\d\d?)[-_. ]?([A-Za-z]{3})[a-z]*[-_. ]?(20\d\d)", "%d %b %Y"),
    (r"([A-Za-z]{3})[a-z]*[-_. ]?(\d\d?)[-_., ]+(20\d\d)", "%b %d %Y"),
)


@dataclass(frozen=True, eq=False)
class Input:
    """One table of a run.

    Attributes:
        table: A path, or the rows that a query gave.
        label: How messages name it.
        saved: When the file was last written; None for a query.
        dated: The date in its name, if it was chosen by that.
        whole: Whether it is all that its system has, and so needs no history and no doubt.
    """

    table: Any
    label: str
    sha256: str
    saved: datetime.datetime | None = None
    dated: datetime.date | None = None
    whole: bool = False

    @classmethod
    def of_file(cls, path: Path) -> "Input":
        """A file, or a folder of Parquet parts."""
        digest = hashlib.sha256()
        try:
            for part in sorted(path.iterdir()) if path.is_dir() else [path]:
                if part.is_file():
                    with part.open("rb") as file:
                        hashlib.file_digest(file, lambda: digest)
            return cls(path, str(path), digest.hexdigest(), _saved(path))
        except OSError as error:
            message = f"{path} cannot be read ({error.strerror}): check the path."
            raise InputError(Issue("unreadable_file", message, file=str(path))) from None

    @classmethod
    def of_rows(cls, rows: Any, label: str) -> "Input":
        """They are sorted for the digest, since a database gives the same rows in any order."""
        text = pl.DataFrame(rows).select(pl.all().cast(pl.String, strict=False))
        digest = hashlib.sha256(text.sort(pl.all()).write_csv().encode()).hexdigest()
        return cls(Named(rows, label), label, digest)

    def check_unchanged(self) -> None:
        """An export that is still being written would be read in part."""
        if self.saved is not None and _saved(self.table) != self.saved:
            raise OSError(f"{self.label} changed while it was read: run again once it is whole")


Inputs = dict[str, list[Input]]


def source_names(settings: Settings, section: str = "orders") -> list[str]:
    """A section's exports, as the settings name them."""
    export = getattr(settings, section)
    if export.query:
        return [f"the {section} query"]
    return (
        list(dict.fromkeys(export.file)) if isinstance(export.file, list) else [export.file or ""]
    )


def order_sources(settings: Settings) -> Inputs:
    """The exports of each source. A file that two of them name belongs to the first."""
    if settings.orders.query:
        return {name: [_run_query(settings, "orders")] for name in source_names(settings)}
    sources: dict[str, list[Input]] = {}
    taken: set[Path] = set()
    for name in [*filter(None, source_names(settings))] or [""] * (not settings.connections):
        files = [
            file for file in _find_files(settings, "orders", name) if file.resolve() not in taken
        ]
        taken.update(file.resolve() for file in files)
        if files:
            sources[name] = [Input.of_file(file) for file in sorted(files, key=_age_order)]
    return sources


def find_inputs(
    settings: Settings, log: IssueLog, fetched: Inputs, today: datetime.date = datetime.date.max
) -> tuple[Inputs, Inputs]:
    """The sources of orders, and each other table that the shop has, by name.

    A connection's orders are one more source. A file wins over any other table that it `fetched`.
    """
    orders = order_sources(settings)
    inputs: Inputs = {}
    for section in ("stock", "purchases", "products"):
        for name in source_names(settings, section) or [""]:
            if section == "products" and settings.products.file and not _matches(settings, name):
                problem = f"there is no file {quoted(name)}, so the items table's costs are used."
                log.warn("missing_file", f"{settings.place(section, 'file')}: {problem}")
            elif name or (section == "stock" and not fetched):
                inputs.setdefault(section, []).append(_find_export(settings, section, name, today))
    exports = {
        found.table.resolve() for found in chain(*orders.values(), *inputs.values()) if found.saved
    }
    for name, path in folder_tables(settings.folder).items():
        if path.resolve() not in exports:
            inputs.setdefault(name, [Input.of_file(path)])
    _warn_of_unread_files(settings, inputs, exports, log)
    orders |= {found.label: [found] for found in fetched.get("orders", ())}
    return orders, {name: found for name, found in fetched.items() if name != "orders"} | inputs


def as_tables(inputs: Inputs) -> dict[str, Any]:
    """Each table as `read_shop` takes it."""
    return {
        name: [f.table for f in found] if found[1:] else found[0].table
        for name, found in inputs.items()
    }


def folder_tables(folder: Path) -> dict[str, Path]:
    """The file of each of the shop's own tables."""
    found = table_files(folder) if folder.is_dir() else {}
    for stem, files in found.items():
        if stem in TABLES and len(files) > 1:
            names = listed((file.name for file in files), len(files))
            message = f"{folder} has two {stem} tables, {names}: keep one."
            raise InputError(Issue("two_tables", message, table=stem, file=str(folder)))
    return {name: found[name][0] for name in TABLES if name in found}


def _warn_of_unread_files(
    settings: Settings, inputs: Inputs, exports: set[Path], log: IssueLog
) -> None:
    """Of each file that is named like a table, unless that table's own file was saved later.

    A spreadsheet readily saves an edit as "items (1).csv" or "open-purchases.xlsx".
    """
    for file in sorted(settings.folder.iterdir()):
        hidden = file.name.startswith(("~", "."))
        if hidden or file.suffix.lower() not in _SHEETS or file.resolve() in exports:
            continue
        stem = key(file.name.partition(".")[0]).removeprefix("copyof").removeprefix("open")
        alike = (n for n in (*TABLES, "purchases") if stem.startswith(n) or is_slip(stem, n))
        name = next(alike, "")
        if stem == "calendar":
            cure = "In a run, order days follow cycle_days and first_order."
        elif not name or not _may_be_meant(file, inputs.get(name, [])):
            continue
        elif name == "purchases":
            place = settings.place(name, "file")
            cure = f"If it lists open purchases, name it as the file in {place}. If not, move it."
        else:
            cure = f"If it is the {name} table, save it as {table_path(file.parent, name)}."
        log.warn("unread_file", f"{file} is not read. {cure}", file=str(file))


def _may_be_meant(file: Path, read: list[Input]) -> bool:
    """Whether it has rows, and was saved after the file that is read."""
    with contextlib.suppress(OSError), file.open("rb") as opened:
        has_rows = len(opened.read(_HEADER_BYTES).strip().splitlines()) > 1
        return has_rows and not any(found.saved and found.saved >= _saved(file) for found in read)
    return False


def _find_export(settings: Settings, section: str, name: str, today: datetime.date) -> Input:
    """Of several files, the latest that is not dated after the morning."""
    if getattr(settings, section).query:
        return _run_query(settings, section)
    files = _find_files(settings, section, name)
    dates = _dates_in_names(files, settings.reading.date_order, today) if "*" in name else {}
    timely = [file for file in files if dates.get(file, today) <= today] or files
    latest = max(timely, key=lambda file: _age_order(file, dates.get(file)))
    return replace(Input.of_file(latest), dated=dates.get(latest))


def _find_files(settings: Settings, section: str, name: str | None) -> list[Path]:
    if not name:
        raise settings.error(section, None, "give a file, or a database and a query.")
    if files := _matches(settings, name):
        return files
    cure = f"Put the export there, or correct the path, which counts from {settings.folder}."
    raise settings.error(section, "file", f"there is no file {quoted(name)}. {cure}")


def _age_order(file: Path, date: datetime.date | None = None) -> tuple[datetime.date, float, str]:
    """An old export is readily saved again, so the date in a name counts first."""
    saved = _saved(file)
    return date or saved.date(), saved.timestamp(), file.name


def _dates_in_names(
    files: list[Path], date_order: str | None, today: datetime.date
) -> dict[Path, datetime.date]:
    """In one order of day and month: that which reads most, is set, or comes nearest to today."""
    readings: dict[str, dict[Path, datetime.date]] = {"dmy": {}, "mdy": {}}
    for order, file, (pattern, format) in product(readings, files, _NAMED_DATES):
        format = format.replace("?", "%d %m" if order == "dmy" else "%m %d")
        for found in re.finditer(pattern, file.name):
            with contextlib.suppress(ValueError):
                date = datetime.datetime.strptime(" ".join(found.groups()), format).date()
                readings[order].setdefault(file, date)

    def fit(order: str) -> tuple[int, bool, datetime.date]:
        past = (date for date in readings[order].values() if date <= today)
        return len(readings[order]), order == date_order, max(past, default=datetime.date.min)

    return readings[max(readings, key=fit)]


def _matches(settings: Settings, name: str) -> list[Path]:
    if "\0" in name:
        return []
    path = settings.folder / Path(name).expanduser()
    # Messages show the path without its "..", unless a link would make that another place.
    plain = Path(os.path.normpath(path))
    return _expand(plain if plain.parent.resolve() == path.parent.resolve() else path)


def latest_match(pattern: Path) -> Path:
    """The latest file that fits; the pattern itself if none does."""
    dates = _dates_in_names(files := _expand(pattern), None, datetime.date.max)
    return max(files, key=lambda file: _age_order(file, dates.get(file)), default=pattern)


def _expand(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    # Only * is special, since a browser names a second download "orders [1].csv".
    fits = path.parent.glob(glob.escape(path.name).replace("[*]", "*"))
    # A spreadsheet keeps "~$orders.xlsx" beside an open file.
    return sorted(file for file in fits if not file.name.startswith(("~", ".")))


def _run_query(settings: Settings, section: str) -> Input:
    from pws.io.formats.database import Query

    given = getattr(settings, section)
    try:
        query = Query(given.database, given.query, given.password_env, folder=settings.folder)
        rows = query.fetch()
    except InputError as error:
        raise settings.error(section, "database", " ".join(error.lines(settings.spell))) from None
    return Input.of_rows(rows, f"the {section} query on {query.label}")


def reading_of(settings: Settings, **options: Any) -> Reading:
    """How the shop's tables are read. `options` win over the settings."""
    layouts = [Layout.from_mapping(one, label=str(settings.path)) for one in settings.layouts]
    try:
        return Reading(**dict(settings.reading) | options, layouts=layouts)
    except InputError as error:
        raise settings.error("reading", None, " ".join(error.lines(settings.spell))) from None


def arguments_of(
    settings: Settings, tables: dict[str, Any], first_run: datetime.date | None
) -> Arguments:
    """What `read_shop` takes, from the settings and the tables by name."""
    buying = settings.buying
    values = buying.model_dump(include=_OF_ITEMS, exclude_none=True)
    if buying.when_out == SHORT_LOST and "fill_rate" not in values:
        values.setdefault("backorder_ratio", ITEMS["backorder_ratio"].default)
    is_costed = buying.when_out != WAITS and "lost_sale_cost" in buying.model_fields_set
    return Arguments(
        **{name: table for name, table in tables.items() if name != "deliveries"},
        first_order=buying.first_order or first_run,
        exclude=buying.exclude,
        item_values=values,
        lost_sale_cost=None if buying.when_out == WAITS else buying.lost_sale_cost,
        service_target=None if is_costed else buying.service_target,
        service_floors={} if is_costed else buying.service_floors,
        demand_model=settings.planning.demand_model,
        orders_period=settings.orders.orders_period,
        dispatch_lag_days=1,  # A morning's transfers leave before its orders are in.
    )


def _saved(path: Path) -> datetime.datetime:
    return datetime.datetime.fromtimestamp(path.stat().st_mtime, datetime.UTC)
