"""`Shop.files`: changes to a shop's tables and exports, for a buyer who edits no file by hand."""

import contextlib
import csv
import datetime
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
from pws.shop.folder.sources import reading_of, source_names
from pws.shop.store.database import Store

EXPORTS = {"orders": ORDERS, "stock": STOCK, "purchases": PURCHASES, "products": PRODUCTS}
_EVENT_NAME = "Changed in the workbench"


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

    def add_export(self, kind: str, file: Path, number: int = 0) -> None:
        """Copies an export to where runs read that entry of `sources`.

        A file that it replaces is kept in the folder `replaced`, until it is replaced again.
        """
        names, folder = self.sources().get(kind, []), self._settings.folder
        if not 0 <= number < len(names):
            raise InputError(f"The shop reads no such file of {kind}: reload the page.")
        name = names[number] or f"exports/{kind}-*"
        stamp = f"{datetime.datetime.now():%H%M%S%f}{file.suffix * name.endswith('*')}"
        target = folder / Path(name.replace("*", stamp, 1).replace("*", "")).expanduser()
        if target.suffix.lower() != file.suffix:
            raise InputError(f"The shop reads its {kind} from {name}: export that type of file.")
        with self._open(write=True) as store:
            if target.exists():
                with write_folder(folder / "replaced") as output:
                    shutil.copy2(target, output.path(target.name))
            with write_folder(target.parent) as output:
                shutil.copyfile(file, output.path(target.name))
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
                events = _TextTable(self._settings, EVENTS)
                event = events.row(item=item, name=_EVENT_NAME)
                # The last run's forecast has the lift that was in force then.
                was = events.get(event, "lift") if events.get(event, "end") >= today else "1"
                lift = saved.setdefault("earlier", float(was.replace(",", "."))) * changes["lift"]
                events.save(event, {"start": today, "end": changes["until"], "lift": lift})
            if cells:
                items = _TextTable(self._settings, ITEMS)
                items.save(items.row(item=item), cells)
            sql = "UPDATE view_items SET saved = ? WHERE item = ?"
            store.execute(sql, json.dumps(saved, default=str), item)
            said = (f"{name} {'blank' if v is None else v}" for name, v in changes.items())
            store.log("terms", item=item, detail=", ".join(said))
            store.commit()


class _TextTable:
    """One of the folder's tables as cells of text, so that all but a changed cell stay the same."""

    def __init__(self, settings: Settings, schema: Schema) -> None:
        self._schema, self._reading = schema, reading_of(settings)
        self._path = path = table_path(settings.folder, schema.name)
        data = path.read_bytes() if path.exists() else b"item\n"
        if path.suffix.lower() not in (".csv", ".tsv") or b"\0" in data:
            message = f"{path} cannot be changed from here: edit it, or save it as CSV in UTF-8."
            raise InputError(Issue("uneditable_table", message, file=str(path)))
        # Bytes of another encoding pass through unchanged.
        self._text = data.decode("utf-8", "surrogateescape")
        first = self._text[: self._text.find("\n") + 1]
        self._format: dict[str, Any] = {"delimiter": max(",;\t", key=first.count)}
        self._format["lineterminator"] = "\r\n" if first.endswith("\r\n") else "\n"
        self._rows = list(csv.reader(io.StringIO(self._text, newline=""), **self._format))
        if self._place("item") is None:
            raise InputError(f"{path} cannot be changed from here: put its header on line 1.")

    def _place(self, name: str) -> int | None:
        return position_of(self._schema[name], self._rows[0], self._reading)

    def get(self, row: list[str], name: str) -> str:
        place = self._place(name)
        return row[place] if place is not None and place < len(row) else ""

    def row(self, **key: str) -> list[str]:
        """The row with these cells, which is added if need be."""
        rows = self._rows[1:]
        for name, text in key.items():
            place = self._place(name)
            spelt = [(r[place].strip("' "), r) for r in rows if place is not None and r[place:]]
            # A spreadsheet may have dropped a code's leading zeros.
            rows = [r for cell, r in spelt if cell == text.strip("' ")] or [
                r for cell, r in spelt if cell.isdecimal() and cell == text.lstrip("0")
            ]
        if not rows:
            self._rows.append([])
            self._set(self._rows[-1], key)
        return (rows or self._rows)[-1]

    def save(self, row: list[str], cells: Mapping[str, Any]) -> None:
        self._set(row, cells)
        csv.writer(text := io.StringIO(), **self._format).writerows(self._rows)
        with write_folder(self._path.parent) as output:
            output.path(self._path.name).write_bytes(
                text.getvalue().encode(errors="surrogateescape")
            )

    def _set(self, row: list[str], cells: Mapping[str, Any]) -> None:
        for name, value in cells.items():
            if (place := self._place(name)) is None:
                place = len(self._rows[0])
                self._rows[0].append(name)
            for each in filter(None, self._rows) if row else [row]:
                each += [""] * (len(self._rows[0]) - len(each))
            row[place] = self._spelt(value)

    def _spelt(self, value: Any) -> str:
        if isinstance(value, float):
            # With a fourth decimal, 1.125 cannot be taken for a thousand.
            has_commas = self._format["delimiter"] != "," and re.search(r"\d,\d", self._text)
            return f"{value:.4f}".replace(".", "," if has_commas else ".")
        if (
            isinstance(value, str)
            and not value.isascii()
            and re.search("[\udc80-\udcff]", self._text)
        ):
            raise InputError(f"{self._path} cannot hold {value!r}: save it as CSV in UTF-8.")
        return "" if value is None else str(escaped(pl.Series([str(value)]))[0])


def sample_export(kind: str, file: Path) -> dict[str, list[str]]:
    """Each header of an export, with its first few distinct values."""
    source = open_source(file, EXPORTS[kind], Reading(log=IssueLog(quiet=True)))
    columns = zip(source.headers, source.sample(rows=200), strict=False)
    return {
        header: cells.drop_nulls().unique(maintain_order=True).head(3).to_list()
        for header, cells in columns
        if header
    }
