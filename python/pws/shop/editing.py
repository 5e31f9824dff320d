"""`Shop.files`: changes to a shop's tables and exports, for a buyer who edits no file by hand."""

import contextlib
import csv
import glob
import io
import json
import re
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from pws.io.outputs.folder import write_folder
from pws.io.parsing.headers import position_of
from pws.io.parsing.names import escaped
from pws.io.parsing.reading import Reading
from pws.io.reader import open_source
from pws.model import InputError, Issue
from pws.model.columns import Schema
from pws.model.columns.intervals import EVENTS
from pws.model.columns.items import ITEMS
from pws.model.columns.orders import ORDERS
from pws.model.columns.stock import PRODUCTS, PURCHASES, STOCK
from pws.model.issues import IssueLog
from pws.shop.folder.settings import Settings, change_settings, table_path
from pws.shop.folder.sources import latest_match, reading_of, source_names
from pws.shop.store.database import Store

EXPORTS = {"orders": ORDERS, "stock": STOCK, "purchases": PURCHASES, "products": PRODUCTS}
UPLOADED = "uploaded"
"""Stands for the `*` in the name of an export that was uploaded."""

_EVENT_NAME = "Changed in the workbench"
_MOST_ROW_BYTES = 1 << 16


class ShopFiles:
    """Each change is logged, and takes effect at the next run."""

    def __init__(
        self,
        settings: Settings,
        open_store: Callable[..., contextlib.AbstractContextManager[Store]],
    ) -> None:
        self._settings, self._open = settings, open_store

    def sources(self) -> dict[str, list[str]]:
        """The files of each kind of export, but for the kinds that come from a database."""
        return {
            kind: source_names(self._settings, kind)
            for kind in EXPORTS
            if not getattr(self._settings, kind).query
        }

    def newest(self) -> dict[str, list[Path]]:
        """The latest file of each entry of `sources` that has one."""
        folder = self._settings.folder
        files = {
            kind: [latest_match(folder / Path(name).expanduser()) for name in names if name]
            for kind, names in self.sources().items()
        }
        return {kind: [file for file in own if file.is_file()] for kind, own in files.items()}

    def add_export(self, kind: str, file: Path, number: int = 0) -> None:
        """Copies an export to where runs read that entry of `sources`.

        It replaces the last upload, which may have been wrong. That goes to the folder `replaced`.
        """
        names, folder = self.sources().get(kind, []), self._settings.folder
        if not 0 <= number < len(names):
            raise InputError(f"The shop reads no such file of {kind}: reload the page.")
        name = names[number] or f"exports/{kind}-*"
        own = name.replace("*", UPLOADED + file.suffix * name.endswith("*"), 1).replace("*", "")
        target = folder / Path(own).expanduser()
        if target.suffix.lower() != file.suffix:
            raise InputError(f"The shop reads its {kind} from {name}: export that type of file.")
        with self._open(write=True) as store:
            pattern = glob.escape(target.stem) + "*" if "*" in name else glob.escape(target.name)
            earlier = list(target.parent.glob(pattern))
            for path in earlier:
                with write_folder(folder / "replaced") as output:
                    shutil.copy2(path, output.path(path.name))
            with write_folder(target.parent) as output:
                shutil.copyfile(file, output.path(target.name))
            for path in set(earlier) - {target}:
                path.unlink()
            if not names[number]:
                change_settings(self._settings, {kind: {"file": name}})
            store.log("upload", detail=f"{kind}: {target.name}")
            store.commit()

    def change_item(self, item: str, changes: Mapping[str, Any]) -> None:
        """Sets cells of the items table, and None blanks one.

        A `lift` is a factor on the last run's forecast, `until` a date. It becomes an event.
        """
        cells = {name: value for name, value in changes.items() if name not in ("lift", "until")}
        with self._open(write=True) as store:
            sql = "SELECT saved, (SELECT max(date) FROM runs) FROM view_items WHERE item = ?"
            text, today = store.execute(sql, item).fetchone()
            saved = json.loads(text or "{}") | dict(changes)
            if "lift" in changes:
                event = _TextRow(self._settings, EVENTS, item=item, name=_EVENT_NAME)
                # The last run's forecast has the lift that was in force then.
                was = event["lift"] if event["end"] >= today else "1"
                lift = saved.setdefault("earlier", float(was.replace(",", "."))) * changes["lift"]
                event.save({"start": today, "end": changes["until"], "lift": lift})
            if cells:
                _TextRow(self._settings, ITEMS, item=item).save(cells)
            sql = "UPDATE view_items SET saved = ? WHERE item = ?"
            store.execute(sql, json.dumps(saved, default=str), item)
            said = (f"{name} {'blank' if v is None else v}" for name, v in changes.items())
            store.log("terms", item=item, detail=", ".join(said))
            store.commit()


class _TextRow:
    """The row of one of the folder's tables that has the `key`'s cells, or else a new last row.

    Only the header and this row are parsed, and saving leaves every other cell as it was.
    """

    def __init__(self, settings: Settings, schema: Schema, **key: str) -> None:
        self._schema, self._reading, self._key = schema, reading_of(settings), key
        self._path = path = table_path(settings.folder, schema.name)
        # As Latin-1, the bytes of any encoding that extends ASCII pass through unchanged.
        self._text = text = path.read_bytes().decode("latin-1") if path.exists() else "item\n"
        first = text[: text.find("\n") + 1]
        self._format: dict[str, Any] = {"delimiter": max(",;\t", key=first.count)}
        self._format["lineterminator"] = "\r\n" if first.endswith("\r\n") else "\n"
        is_text = path.suffix.lower() in (".csv", ".tsv") and "\0" not in first
        self._headers = self._parse(0)[0] if is_text else []
        if self._place("item") is None:
            raise self._refusal()
        self._text += self._format["lineterminator"] * (not text.endswith("\n"))
        # A spreadsheet may have dropped a code's leading zeros.
        item = key["item"]
        for code in dict.fromkeys((item, item.lstrip("0") if item.isdecimal() else item)):
            wanted = {
                name: _as_bytes(cell).strip("' ") for name, cell in (key | {"item": code}).items()
            }
            for found in re.finditer(re.escape(wanted["item"].replace('"', '""')), text):
                self._start = text.rfind("\n", 0, found.start()) + 1
                self._cells, self._end = self._parse(self._start)
                if self._start and all(self[n].strip("' ") == cell for n, cell in wanted.items()):
                    self._key = {}
                    return
        self._cells, self._start, self._end = [], len(self._text), len(self._text)

    def __getitem__(self, name: str) -> str:
        place = self._place(name)
        return self._cells[place] if place is not None and place < len(self._cells) else ""

    def save(self, cells: Mapping[str, Any]) -> None:
        cells = self._key | dict(cells)
        added = [name for name in cells if self._place(name) is None]
        self._headers += added
        row = self._cells + [""] * (len(self._headers) - len(self._cells))
        for name, value in cells.items():
            row[self._place(name) or 0] = self._spelt(value)
        text = self._text[: self._start] + self._write([row]) + self._text[self._end :]
        if added:
            head, *rows = csv.reader(io.StringIO(text, newline=""), **self._format)
            width = len(head := head + added)
            text = self._write([head, *(r and r + [""] * (width - len(r)) for r in rows)])
        with write_folder(self._path.parent) as output:
            output.path(self._path.name).write_bytes(text.encode("latin-1"))

    def _parse(self, start: int) -> tuple[list[str], int]:
        """The cells of the row that starts there, and where it ends."""
        lines = io.StringIO(self._text[start : start + _MOST_ROW_BYTES], newline="")
        return next(csv.reader(lines, **self._format), []), start + lines.tell()

    def _write(self, rows: list[list[str]]) -> str:
        csv.writer(text := io.StringIO(), **self._format).writerows(rows)
        return text.getvalue()

    def _place(self, name: str) -> int | None:
        headers = [header.encode("latin-1").decode(errors="ignore") for header in self._headers]
        return position_of(self._schema[name], headers, self._reading)

    def _spelt(self, value: Any) -> str:
        if isinstance(value, float):
            # With a fourth decimal, 1.125 cannot be taken for a thousand.
            has_commas = self._format["delimiter"] != "," and re.search(r"\d,\d", self._text)
            return f"{value:.4f}".replace(".", "," if has_commas else ".")
        cell = _as_bytes(escaped(pl.Series(["" if value is None else str(value)]))[0])
        if not cell.isascii() and "\ufffd" in self._text.encode("latin-1").decode(errors="replace"):
            raise self._refusal()
        return cell

    def _refusal(self) -> InputError:
        cure = "edit it, or save it as CSV in UTF-8 with its header on line 1"
        message = f"{self._path} cannot be changed from here: {cure}."
        return InputError(Issue("uneditable_table", message, file=str(self._path)))


def _as_bytes(text: str) -> str:
    return text.encode().decode("latin-1")


def sample_export(kind: str, file: Path) -> dict[str, list[str]]:
    """Each header of an export, with its first few distinct values."""
    source = open_source(file, EXPORTS[kind], Reading(log=IssueLog(quiet=True)))
    columns = zip(source.headers, source.sample(rows=200), strict=False)
    return {
        header: cells.drop_nulls().unique(maintain_order=True).head(3).to_list()
        for header, cells in columns
        if header
    }
