"""Finds what a run reads: the exports that the settings name, and the folder's own tables."""

import contextlib
import datetime
import glob
import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from pws.io.formats.frames import Named
from pws.io.layouts import Layout
from pws.io.locate import table_files
from pws.io.parsing.headers import is_slip, key
from pws.io.parsing.reading import Reading
from pws.model import InputError
from pws.model.errors import warn
from pws.model.wording import listed, quoted
from pws.shop.settings import TABLES, Settings, table_path

_SHEETS = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_HEADER_BYTES = 4096


@dataclass(frozen=True)
class Input:
    """One table of a run.

    Attributes:
        table: A path, or the rows that a query gave.
        label: How messages name it.
        saved: When the file was last written; None for a query.
    """

    table: Any
    label: str
    sha256: str
    saved: datetime.datetime | None = None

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
            raise InputError(f"{path} cannot be read ({error.strerror}): check the path.") from None

    def check_unchanged(self) -> None:
        """An export that is still being written would be read in part."""
        if self.saved is not None and _saved(self.table) != self.saved:
            raise OSError(f"{self.label} changed while it was read: run again once it is whole")


def find_inputs(settings: Settings) -> dict[str, Input]:
    """Each table that the shop has, by name. Orders and stock are always there."""
    inputs = {}
    for section in ("orders", "stock", "purchases"):
        if (found := _export(settings, section)) is not None:
            inputs[section] = found
        elif section != "purchases":
            raise InputError(f"{settings.place(section)}: give a file, or a database and a query.")
    exports = {found.table.resolve() for found in inputs.values() if found.saved}
    for name, path in folder_tables(settings.folder).items():
        if path.resolve() not in exports:
            inputs[name] = Input.of_file(path)
    _warn_of_unread_files(settings, inputs)
    return inputs


def folder_tables(folder: Path) -> dict[str, Path]:
    """The file of each of the shop's own tables."""
    found = table_files(folder) if folder.is_dir() else {}
    for stem, files in found.items():
        if stem in TABLES and len(files) > 1:
            names = listed((file.name for file in files), len(files))
            raise InputError(f"{folder} has two {stem} tables, {names}: keep one.")
    return {name: found[name][0] for name in TABLES if name in found}


def _warn_of_unread_files(settings: Settings, inputs: dict[str, Input]) -> None:
    """Of each file that is named like a table, unless that table's own file was saved later.

    A spreadsheet readily saves an edit as "items (1).csv" or "open-purchases.xlsx".
    """
    read = {found.table.resolve() for found in inputs.values() if found.saved}
    for file in sorted(settings.folder.iterdir()):
        hidden = file.name.startswith(("~", "."))
        if hidden or file.suffix.lower() not in _SHEETS or file.resolve() in read:
            continue
        stem = key(file.name.partition(".")[0]).removeprefix("copyof").removeprefix("open")
        alike = (n for n in (*TABLES, "purchases") if stem.startswith(n) or is_slip(stem, n))
        if stem == "calendar":
            warn(f"{file} is not read. In a run, order days follow cycle_days and first_order.")
        if (name := next(alike, None)) is None or not file.exists() or _is_bare_header(file):
            continue
        if name in inputs and (saved := inputs[name].saved) and saved >= _saved(file):
            continue
        cure = f"If it is the {name} table, save it as {table_path(file.parent, name)}."
        if name == "purchases":
            place = settings.place(name, "file")
            cure = f"If it lists open purchases, name it as the file in {place}. If not, move it."
        warn(f"{file} is not read. {cure}")


def _is_bare_header(file: Path) -> bool:
    with contextlib.suppress(OSError), file.open("rb") as opened:
        return len(opened.read(_HEADER_BYTES).strip().splitlines()) < 2
    return False


def _export(settings: Settings, section: str) -> Input | None:
    export = getattr(settings, section)
    if export.query:
        return _queried(settings, section)
    return Input.of_file(_newest(settings, section)) if export.file else None


def _newest(settings: Settings, section: str) -> Path:
    name = getattr(settings, section).file
    if "\0" not in name:
        path = _plain(settings.folder / Path(name).expanduser())
        # Only * is special, since a browser names a second download "orders [1].csv".
        pattern = glob.escape(path.name).replace("[*]", "*")
        fits = [path] if path.exists() else list(path.parent.glob(pattern))
        # A spreadsheet keeps "~$orders.xlsx" beside an open file.
        fits = [file for file in fits if file == path or not file.name.startswith(("~", "."))]
        if fits:
            return max(fits, key=lambda file: (_saved(file), file.name))
    raise InputError(
        f"{settings.place(section, 'file')}: there is no file {quoted(name)}. Put the export "
        f"there, or correct the path, which counts from {settings.folder}."
    )


def _plain(path: Path) -> Path:
    """Without its "..", for messages, unless a link would make that another place."""
    plain = Path(os.path.normpath(path))
    return plain if plain.parent.resolve() == path.parent.resolve() else path


def _queried(settings: Settings, section: str) -> Input:
    from pws.io.formats.database import Query

    given = getattr(settings, section)
    try:
        query = Query(given.database, given.query, given.password_env, folder=settings.folder)
        rows = query.fetch()
    except InputError as error:
        raise InputError(f"{settings.place(section, 'database')}: {error}") from None
    # Sorted, since a database gives the same rows in any order.
    text = pl.DataFrame(rows).select(pl.all().cast(pl.String, strict=False))
    digest = hashlib.sha256(text.sort(pl.all()).write_csv().encode()).hexdigest()
    label = f"the {section} query on {query.label}"
    return Input(Named(rows, label), label, digest)


def reading_of(settings: Settings, options: Mapping[str, Any] | None = None) -> Reading:
    """How the shop's tables are read. `options` win over the settings."""
    layouts = [Layout.from_mapping(one, label=str(settings.path)) for one in settings.layouts]
    given = dict(settings.reading) | {
        name: value for name, value in (options or {}).items() if value
    }
    try:
        return Reading(**given, layouts=layouts)
    except InputError as error:
        raise InputError(f"{settings.place('reading')}: {error}") from None


def _saved(path: Path) -> datetime.datetime:
    return datetime.datetime.fromtimestamp(path.stat().st_mtime, datetime.UTC)
