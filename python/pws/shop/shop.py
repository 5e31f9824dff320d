"""`pws.Shop`: the one way into a shop's folder."""

import datetime
import getpass
import json
import os
import warnings
import zoneinfo
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal, Self

import polars as pl

from pws.backtesting.run import backtest_arguments
from pws.backtesting.scores import Backtest
from pws.documents.folder import write_order
from pws.documents.orders import SUPPLIER_VALUE, Buyer
from pws.ingest.arguments import Arguments, given_date
from pws.io.outputs.folder import write_folder
from pws.model import InputError, InputWarning, Issue
from pws.model.issues import IssueLog, Spelling
from pws.model.wording import listed, quoted
from pws.shop import connections, results
from pws.shop.editing import ShopFiles
from pws.shop.folder.messages import wording_for
from pws.shop.folder.schema import SECTIONS
from pws.shop.folder.settings import (
    FILE_NAME,
    Settings,
    by_section,
    change_settings,
    read_settings,
    table_path,
)
from pws.shop.folder.setup import Setup, set_up
from pws.shop.folder.sources import (
    Input,
    arguments_of,
    as_tables,
    find_inputs,
    folder_tables,
    order_sources,
    reading_of,
    source_names,
)
from pws.shop.learning import learn_suppliers
from pws.shop.morning import MorningRun, MorningRunner, Step
from pws.shop.reconciling.observing import CATALOGUE
from pws.shop.sales.history import HistoryKeeper
from pws.shop.scorecard import score_weeks
from pws.shop.store import acts, copies, mornings, sales, stockouts
from pws.shop.store.database import LATEST, Store
from pws.shop.store.lines import select_lines
from pws.shop.store.opening import RECORD_NAME, open_store
from pws.shop.views import Views

Date = datetime.date | str
File = str | os.PathLike[str]
Files = File | Sequence[File]
Format = Literal["csv", "parquet", "xlsx"]

_OWN = "NOT external AND dropped IS NULL"


class Shop:
    """A shop's folder: its settings, its tables, and the record of its orders and mornings.

    Each method is one transaction, and reads the folder afresh. One that would change the record
    while another is doing so waits a moment, and then raises `BlockingIOError`.

    Args:
        user: Whom the record's log names for each change; the login name by default.
        spelling: How messages write an option of `run`; as a Python keyword by default.

    Attributes:
        setup: What `create` found in the exports; None for a shop that was opened.
    """

    def __init__(self, folder: File, *, user: str | None = None, spelling: Spelling = str) -> None:
        path = Path(folder)
        self._given, self._opened_in = path.parent if path.name == FILE_NAME else path, Path.cwd()
        self.user = user or _login_name()
        self._spelling = spelling
        self.setup: Setup | None = None
        if not (self.folder / FILE_NAME).is_file():
            _ = self.settings  # It says what is wrong.

    @property
    def folder(self) -> Path:
        """As it was given, unless the working directory has changed since."""
        return self._given if Path.cwd() == self._opened_in else self._opened_in / self._given

    @property
    def settings(self) -> Settings:
        """What `pws.toml` now says, by section."""
        return read_settings(self.folder).model_copy(update={"spelling": self._spelling})

    @property
    def views(self) -> Views:
        """The workbench's lists and figures."""
        return Views(self._open)

    @property
    def files(self) -> ShopFiles:
        """The workbench's changes to the folder's tables and exports."""
        return ShopFiles(self.settings, self._open)

    def __repr__(self) -> str:
        return f"Shop({str(self.folder)!r})"

    @classmethod
    def create(
        cls,
        folder: File,
        orders: Files | None = None,
        stock: Files | None = None,
        *,
        purchases: Files | None = None,
        products: Files | None = None,
        **settings: Any,
    ) -> Self:
        """Looks at the exports, and writes `pws.toml` and starter tables. It replaces no file.

        Args:
            orders: The export of order lines, or one for each source.
            settings: Any of `pws.toml`, such as `lead_days`, `columns` or `layouts`; `odoo` or
                `shopify`, the address of a system to read in place of exports; and any
                table of the folder, such as `items` or `network`, to be copied there.
        """
        given = {"orders": orders, "stock": stock, "purchases": purchases, "products": products}
        exports = {name: _paths(name, files) for name, files in given.items() if files is not None}
        setup = set_up(Path(folder), exports, settings, connections.fetch)
        shop = cls(folder)
        shop.setup = setup
        if FILE_NAME in setup.written:
            # The first run may find a shorter export in this one's place.
            with shop._history(accept=False) as history, warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # The set-up has given them.
                if orders is not None:
                    history.merge(order_sources(shop.settings))
                if setup.fetched:
                    connections.keep(shop.settings, history.store, setup.fetched)
        return shop

    def configure(self, **settings: Any) -> None:
        """Changes settings of `pws.toml`, and keeps its comments. None blanks one."""
        with self._open(write=True) as store:
            plain = {name: value for name, value in settings.items() if name != "layouts"}
            change_settings(self.settings, by_section(plain), settings.get("layouts", ()))
            store.log("configure", detail=", ".join(f"{n} = {v}" for n, v in settings.items()))
            store.commit()

    def run(
        self,
        date: Date | None = None,
        trial: bool = False,
        *,
        accept: bool = False,
        format: Format = "csv",
        threads: int | None = None,
        step: Step | None = None,
    ) -> MorningRun:
        """Decides a morning, today's by default, and writes its files in `runs/DATE`.

        Args:
            trial: Records nothing, and writes in `runs/DATE-trial`.
            accept: Believes exports that the record contradicts, as after a stocktake.
            step: Wraps each step of the run, given its name, and may give a progress callback.
        """
        settings = self.settings
        with wording_for(settings) as warned, self._open(write=True) as store:
            runner = MorningRunner(store, settings, self._date(date), threads)
            return runner.run(trial, accept, format, step or (lambda _: nullcontext()), warned)

    def undo(self) -> datetime.date:
        """Takes back the last recorded morning, if none of its orders was sent. Gives its date."""
        with self._open(write=True) as store:
            if (last := mornings.last_run_date(store)) is None:
                raise InputError(Issue("bad_date", "No morning is recorded, so none is undone."))
            sql = 'SELECT DISTINCT "order" FROM book WHERE drafted = ? AND sent_by NOT NULL'
            if len(sent := store.query(f"{sql} AND NOT external", last)["order"]):
                message = f"{last} cannot be undone, since {listed(sent, len(sent))} was sent."
                raise InputError(Issue("wrong_status", message))
            imports = "SELECT source, min(id) AS id FROM imports WHERE run = ? GROUP BY source"
            for source, first in store.query(imports, last).rows():
                sales.forget_imports(store, source, first)
            mornings.rewind(store, last)
            store.log("undo", detail=str(last))
            store.commit()
            results.set_aside(self.folder, last)
        return last

    def purchase_lines(self) -> pl.DataFrame:
        """Every line of the shop's purchase orders, oldest first.

        The columns are `order`, `supplier`, `item`, `quantity`, `received`, `status`, `order_date`
        and `due_date`, and then `outstanding`, `advised`, `primary`, `price`, `value` and
        `currency`. `status` is the order's: "draft", "sent", "received" or "cancelled".
        """
        return self._lines("kind = 'purchase' AND quantity > 0").select(
            *("order", pl.col("supplier").replace("", None), "item", "quantity", "received"),
            *("status", "order_date", "due_date", "outstanding", "advised"),
            pl.col("warehouse").alias("primary"),
            *("price", SUPPLIER_VALUE.alias("value"), "currency"),
        )

    def transfer_lines(self) -> pl.DataFrame:
        """The same for transfers, with `source` and `target`. They take the same acts."""
        return self._lines("kind = 'transfer' AND quantity > 0").select(
            *("order", "source", pl.col("warehouse").alias("target"), "item", "quantity"),
            *("received", "status", "order_date", "due_date", "outstanding", "advised"),
        )

    def held_lines(self) -> pl.DataFrame:
        """The lines that wait for a look: `order`, `supplier`, `item`, `quantity` and `reason`."""
        return self._lines("held IS NOT NULL AND closed IS NULL").select(
            "order", pl.col("supplier").replace("", None), "item", quantity="advised", reason="held"
        )

    def edit(
        self,
        order: str,
        item: str,
        quantity: int,
        *,
        expected: int | None = None,
        files: bool = True,
    ) -> tuple[Issue, ...]:
        """Changes, adds or, with 0, removes a draft's line. It also releases a held line.

        Warns of any pack or minimum that the order then breaks, and gives those warnings.

        Args:
            expected: Refuses if someone has changed the line from this quantity.
            files: If false, the morning's order files are removed until `write_orders` is called.
                That is quick, where writing them again takes as long as in the run.
        """
        with self._changing(order, None, files) as store:
            issues = acts.edit(store, order, str(item), quantity, expected)
        for issue in issues:
            warnings.warn(InputWarning(issue), stacklevel=2)
        return tuple(issues)

    def add_to_draft(self, item: str) -> str:
        """The purchase draft on which to `edit` an item. If its supplier has none, one is begun."""
        with self._open(write=True) as store:
            buyer = self._buyer(store, mornings.last_run_date(store) or datetime.date.min)
            order = acts.add_to_draft(store, str(item), buyer)
            store.commit()
        return order

    def revert(
        self, order: str, item: str, *, expected: int | None = None, files: bool = True
    ) -> None:
        """Takes back the edits of a draft's line. The options are those of `edit`."""
        with self._changing(order, None, files) as store:
            acts.revert(store, order, str(item), expected)

    def mark_sent(
        self, order: str, date: Date | None = None, *, version: int | None = None
    ) -> None:
        """Records that a draft went out, today by default. pws itself mails nothing.

        An earlier date corrects one that was mistyped. This and the next two refuse if the order
        is no longer of the given `version`.
        """
        with self._changing(order, version) as store:
            lowered = acts.mark_sent(store, order, self._date_of_act(store, date))
        if lowered:
            self.write_orders()
            message = f"The units of {order} are taken off {listed(lowered, len(lowered))}"
            IssueLog().warn("draft_lowered", f"{message}, which had made up for them.")

    def push(
        self,
        orders: str | Collection[str] | None = None,
        date: Date | None = None,
        *,
        version: int | None = None,
    ) -> pl.DataFrame:
        """Makes these drafts, or all, as requests for quotation in Odoo, and marks them as sent.

        Gives each `order` with its `supplier`, its `odoo_order` and `status` there, a `note`, and
        the `outcome`: "made", "found" if Odoo had it already, or "left" if it has no supplier.
        """
        named = [orders] if isinstance(orders, str) else None if orders is None else list(orders)
        with self._open(write=True) as store:
            for order in named or ():
                acts.head_of(store, order, version)
            return connections.push(self.settings, store, named, self._date_of_act(store, date))

    def receive(
        self,
        order: str,
        date: Date | None = None,
        quantities: Mapping[str, int] | None = None,
        *,
        version: int | None = None,
    ) -> None:
        """Records a delivery: all that is outstanding, or so many units of each item."""
        with self._changing(order, version) as store:
            head = acts.head_of(store, order)
            if head["status"] == "draft" and self.settings.purchases.as_advised:
                acts.mark_sent(store, order, head["drafted"])
            acts.receive(store, order, self._date_of_act(store, date), quantities)

    def cancel(
        self,
        order: str,
        items: Collection[str] | None = None,
        *,
        version: int | None = None,
        files: bool = True,
    ) -> None:
        """Gives up a draft, or what is outstanding of a sent order or of some of its items."""
        with self._changing(order, version, files) as store:
            acts.cancel(store, order, [items] if isinstance(items, str) else items)

    def write_orders(self) -> None:
        """Writes the last morning's workbooks and import files again, as its orders now stand."""
        with self._open(write=True) as store:
            if (date := mornings.last_run_date(store)) is not None:
                results.commit_with_orders(store, self.folder, date, self._buyer(store, date))

    def write_order(self, order: str, file: File) -> Path:
        """Writes a purchase order as it stands, as a PDF or a workbook by the file's ending."""
        path = Path(file)
        if path.suffix.lower() not in (".pdf", ".xlsx"):
            raise InputError(f"The file is {quoted(path.name)}: end its name in .pdf or .xlsx.")
        with self._open() as store:
            rows = acts.lines_of(store, order)
            buyer = self._buyer(store, rows["drafted"][0])
        lines, _ = results.as_documents(rows.filter(pl.col("dropped").is_null()))
        if lines.is_empty():
            raise InputError(Issue("empty_order", f"{order} has no lines to buy."))
        with write_folder(path.parent) as output:
            write_order(output.path(path.name), lines, buyer)
        return path

    def lead_times(self) -> pl.DataFrame:
        """`pws.lead_times` of the record and the folder's `deliveries`, with the figures in use."""
        settings = self.settings
        with wording_for(settings), self._open() as store:
            catalogue = store.get_frame("catalogue", LATEST)
            typed = CATALOGUE.to_frame() if catalogue is None else catalogue
            sql = """SELECT max(date) AS date FROM (SELECT date FROM runs UNION ALL
                SELECT date FROM movements WHERE kind = 'typed')"""
            today = (
                store.query(sql).item()
                or store.query("SELECT max(last_date) AS date FROM imports").item()
            )
            table = folder_tables(self.folder).get("deliveries")
            return learn_suppliers(
                store, typed, table, settings.buying, self._date(today), reading_of(settings)
            )

    def scorecard(self) -> pl.DataFrame:
        """A row a week: service, forecast and sales, stock value, suppliers and edits."""
        with self._open() as store:
            return score_weeks(store)

    def backtest(self, **options: Any) -> Backtest:
        """`pws.backtest` on the shop's history, tables and settings. `options` win over those."""
        settings = self.settings
        for_reading = {name: options.pop(name) for name in SECTIONS["reading"] if name in options}
        for_fit = {f.name: options.pop(f.name) for f in fields(Arguments) if f.name in options}
        planning = settings.planning.model_dump(exclude={"demand_model"}) | options
        with wording_for(settings):
            reading = reading_of(settings, **for_reading)
            with self._open(write=True) as store:  # New exports are merged in, but not committed.
                fetched = connections.fetch_inputs(settings, store, reading.log)
                sources, inputs = find_inputs(settings, reading.log, fetched)
                tables = as_tables(inputs)
                tables["orders"] = HistoryKeeper(store, reading).merge(sources)
                last_run = mornings.last_run_date(store)
                if last_run and len(seen := stockouts.past_stockouts(store, last_run)):
                    tables.setdefault("stockouts", seen)
                arguments = arguments_of(settings, tables, mornings.first_run_date(store))
            return backtest_arguments(replace(arguments, **for_fit), reading, **planning)

    def imports(self) -> pl.DataFrame:
        """The exports of orders that make up the history, oldest first."""
        columns = "id, run, source, file, lines, first_date, last_date"
        with self._open() as store:
            return store.query(f"SELECT {columns} FROM imports ORDER BY id")

    def import_orders(self, file: File, source: str | None = None) -> None:
        """Merges an export into the history, in place of whatever that has for the same days.

        `source` is the entry of `[orders] file` that it belongs to, if there are several.
        """
        names = source_names(self.settings)
        if source not in names and (source is not None or len(names) > 1):
            raise InputError(f"Name the export's source: one of {listed(names, len(names), 20)}.")
        with self._history(accept=True) as history:
            history.follow_renames(names)
            lines = history.read(export := Input.of_file(Path(file))).stored()
            history.add(source or names[0], export, lines, by_days=True)

    def forget_import(self, number: int) -> None:
        """Takes back the import with this `id`, and the later ones of its source.

        The next run reads again any of their files that the settings still name.
        """
        with self._open(write=True) as store:
            found = store.query("SELECT source FROM imports WHERE id = ?", str(number))
            if found.is_empty():
                raise InputError(
                    Issue("unknown_import", f"The shop has no import {quoted(number)}.")
                )
            sales.forget_imports(store, found.item(), int(number))
            store.log("forget", detail=f"import {number}")
            store.commit()

    def log(self) -> pl.DataFrame:
        """Who changed what: `time` in UTC, `user`, `act`, `order`, `item` and `detail`."""
        with self._open() as store:
            return store.query("SELECT * FROM log ORDER BY rowid")

    def export(self, folder: File, format: Format = "csv") -> list[Path]:
        """Writes all of the record as tables, and gives their files."""
        if Path(folder).resolve() == self.folder.resolve():
            raise InputError("The tables would be taken for the shop's own: name another folder.")
        with self._open() as store, write_folder(folder, format) as output:
            for name, table in copies.record_tables(store):
                output.write(name, table)
        return output.files

    def backup(self, file: File | None = None) -> Path:
        """Writes the record, the settings and the folder's tables to a zip, even during a run.

        By default it goes in the shop's `backups`, under the time of day.
        """
        name = f"backups/{datetime.datetime.now():%Y-%m-%d-%H%M%S}.zip"
        target = self.folder / name if file is None else Path(file)
        own = [self.folder / FILE_NAME, table_path(self.folder, "open-purchases")]
        with self._open():
            files = [
                path for path in (*own, *folder_tables(self.folder).values()) if path.is_file()
            ]
        copies.write_backup(self.folder / RECORD_NAME, files, target)
        return target

    @classmethod
    def restore(cls, folder: File, file: File) -> Self:
        """Puts a backup in a folder, new or in use. What it replaces goes to `before-restore-…`."""
        copies.restore_backup(Path(file), Path(folder), _login_name())
        return cls(folder)

    def _open(self, *, write: bool = False) -> AbstractContextManager[Store]:
        return open_store(self.folder, self.user, write=write)

    @contextmanager
    def _changing(
        self, order: str, version: int | None, files: bool | None = None
    ) -> Iterator[Store]:
        """A draft's `files` must say what the record says, since they are what gets sent."""
        with self._open(write=True) as store:
            head = acts.head_of(store, order, version)
            yield store
            if files is not None and head["status"] == "draft":
                buyer = self._buyer(store, head["drafted"]) if files else None
                results.commit_with_orders(store, self.folder, head["drafted"], buyer)
            store.commit()

    @contextmanager
    def _history(self, *, accept: bool) -> Iterator[HistoryKeeper]:
        settings = self.settings
        with wording_for(settings), self._open(write=True) as store:
            yield HistoryKeeper(store, reading_of(settings), accept=accept)
            store.commit()

    def _buyer(self, store: Store, date: datetime.date) -> Buyer:
        """The shop's name and address as they were when that day's orders were drafted."""
        sql = "SELECT buyer FROM orders WHERE drafted = ? AND buyer NOT NULL ORDER BY id DESC"
        found = store.execute(sql, date).fetchone()
        return Buyer(**json.loads(found[0]) if found else dict(self.settings.shop))

    def _lines(self, condition: str) -> pl.DataFrame:
        with self._open() as store:
            return select_lines(store, f"{_OWN} AND {condition}")

    def _date(self, date: Date | None) -> datetime.date:
        if given := given_date("date", date):
            return given
        zone = reading_of(self.settings).time_zone
        return datetime.datetime.now(zoneinfo.ZoneInfo(zone) if zone else None).date()

    def _date_of_act(self, store: Store, date: Date | None) -> datetime.date:
        """By default today, or the last morning if that was run ahead of its day."""
        last = None if date is not None else mornings.last_run_date(store)
        return max(self._date(date), last or datetime.date.min)


def _paths(name: str, files: Files) -> list[Path]:
    paths = list(files) if isinstance(files, list | tuple) else [files]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"Each run reads {name} afresh, so give the path of a file, or a list.")
    return [Path(path) for path in paths]  # type: ignore[arg-type]


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return ""
