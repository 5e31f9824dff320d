"""The record's tables, and the steps from each earlier format. No other code knows those.

SQLite's `user_version` counts the steps that a record has had. Before there was a record, each
run's folder held a `memory` of open advice and stock-outs, which the first step takes in.
"""

import datetime
import json
from pathlib import Path

import polars as pl

from pws.documents.orders import order_number
from pws.model import InputError, Issue
from pws.shop.folder.settings import read_settings
from pws.shop.store.database import Store

_TABLES = """
CREATE TABLE runs (
    date TEXT PRIMARY KEY, first_run TEXT NOT NULL, stock_columns TEXT, stock_digest TEXT);
CREATE TABLE frames (name TEXT, date TEXT, parquet BLOB NOT NULL, PRIMARY KEY (name, date));
CREATE TABLE stockouts (
    item TEXT NOT NULL, start TEXT NOT NULL, "end" TEXT, opened TEXT NOT NULL, closed TEXT);
CREATE INDEX open_stockouts ON stockouts (closed, item);
CREATE TABLE imports (
    id INTEGER PRIMARY KEY AUTOINCREMENT, run TEXT, source TEXT NOT NULL, file TEXT NOT NULL,
    digest TEXT, saved REAL, lines INTEGER, first_date TEXT, last_date TEXT, whole INTEGER);
CREATE TABLE sales (source TEXT, month TEXT, parquet BLOB NOT NULL, PRIMARY KEY (source, month));
CREATE TABLE orders (
    "order" TEXT PRIMARY KEY, kind TEXT NOT NULL, supplier TEXT, source TEXT, currency TEXT,
    exchange_rate REAL, buyer TEXT, drafted TEXT NOT NULL, order_date TEXT, sent_by TEXT, run TEXT,
    cancelled_on TEXT);
CREATE INDEX orders_of_day ON orders (drafted);
CREATE TABLE lines (
    id INTEGER PRIMARY KEY, "order" TEXT NOT NULL, item TEXT NOT NULL,
    warehouse TEXT NOT NULL, supplier_sku TEXT, description TEXT, unit TEXT, price REAL,
    quantity INTEGER NOT NULL CHECK (quantity >= 0), advised INTEGER, due_date TEXT, expected TEXT,
    held TEXT, edited TEXT, reference TEXT, external INTEGER NOT NULL DEFAULT 0, dropped TEXT,
    closed TEXT);
CREATE INDEX lines_of_order ON lines ("order", item);
CREATE INDEX open_lines ON lines (closed);
CREATE INDEX referenced_lines ON lines (reference) WHERE reference IS NOT NULL;
CREATE INDEX edited_lines ON lines (edited) WHERE edited IS NOT NULL;
CREATE TABLE movements (
    line INTEGER NOT NULL, kind TEXT NOT NULL, units INTEGER NOT NULL, date TEXT NOT NULL,
    run TEXT);
CREATE INDEX movements_of_line ON movements (line);
CREATE INDEX movements_of_run ON movements (run, kind);
CREATE TABLE log (time TEXT, user TEXT, act TEXT, "order" TEXT, item TEXT, detail TEXT)
"""
_RUNS_TAKEN_IN = 3
"""The last run's memory is enough to go on. Those before it let that day be run again or undone."""


def _create(store: Store, folder: Path) -> None:
    for statement in _TABLES.split(";"):
        store.execute(statement)
    runs = sorted(run for run in folder.glob("runs/????-??-??") if run.is_dir())[-_RUNS_TAKEN_IN:]
    remembering = [run for run in runs if _holds_memory(run)]
    for run in remembering:
        try:
            _take_in(store, run, read_settings(folder).purchases.as_advised, run == remembering[-1])
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, pl.exceptions.PolarsError):
            raise _damaged(run) from None


_STEPS = (_create,)
FORMAT = len(_STEPS)


def format_of(store: Store, place: Path) -> int:
    """How many steps the record has had. One from a later release is refused."""
    version: int = store.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        message = f"The record in {place} is of format {version}, from a later pws: upgrade pws."
        raise InputError(Issue("later_format", message, file=str(place)))
    return version


def upgrade(store: Store, folder: Path) -> None:
    """Takes the steps that the record lacks, within the caller's transaction."""
    for step in _STEPS[format_of(store, folder) :]:
        step(store, folder)
    store.execute(f"PRAGMA user_version = {FORMAT}")


def _holds_memory(run: Path) -> bool:
    if not (run / "run.json").exists() and not (run / "memory").exists():
        return False
    try:
        head = json.loads((run / "run.json").read_text("utf-8"))
        if head["format"] == 1 or head["trial"]:
            return bool(head["format"] == 1)
    except (OSError, ValueError, LookupError, TypeError):
        raise _damaged(run) from None
    message = (
        f"{run.parent.parent} has runs, but its record is gone, and with it what is on order. Put "
        f"it back, or use `pws restore`. To start afresh, move {run.parent} away."
    )
    raise InputError(Issue("missing_record", message, file=str(run)))


def _damaged(run: Path) -> InputError:
    message = (
        f"{run} is damaged: its run.json or its memory folder cannot be read. Restore it, or move "
        "it out of the runs to go on from the run before."
    )
    return InputError(Issue("damaged_record", message, file=str(run)))


def _take_in(store: Store, run: Path, as_advised: bool, is_last: bool) -> None:
    date = datetime.date.fromisoformat(run.name)
    first_run = json.loads((run / "run.json").read_text("utf-8"))["first_run"]
    advice, stockouts, undecided, snapshot = (
        pl.read_parquet((run / "memory" / f"{name}.parquet").read_bytes())
        for name in ("advice", "stockouts", "undecided", "snapshot")
    )
    store.insert("runs", {"date": date, "first_run": datetime.date.fromisoformat(first_run)})
    passed_over = undecided.rename({"date": "decided"})
    store.put_frame("forecasts", date, snapshot.join(passed_over, "item", "full", coalesce=True))
    advice = _with_item_facts(advice.sort("order_date", "item"), run / "scenario")
    # The position that a purchase was advised on is the only count that was kept.
    counts = advice.unique("item", keep="first" if as_advised else "last", maintain_order=True)
    on_hand = pl.col("position") - (0 if as_advised else pl.col("on_order"))
    store.put_frame(
        "counts", date, counts.select("item", "warehouse", on_hand=on_hand, counted="order_date")
    )
    if not is_last:
        return
    ended = pl.when(pl.col("end") < date).then("end")
    store.insert_frame("stockouts", stockouts.with_columns(end=ended, closed=ended, opened="start"))
    # Without as_advised, an item's last advice had made up for any earlier one.
    for line in (advice if as_advised else counts).iter_rows(named=True):
        _take_in_advice(store, line, as_advised=as_advised, sent=line["order_date"] < date)
    store.log("upgrade", detail=f"took in the memory of {run.name}")


def _with_item_facts(advice: pl.DataFrame, scenario: Path) -> pl.DataFrame:
    """The run's scenario says whose each purchase was, unless it has been tidied away."""
    facts = {"primary": "main", "supplier": "", "description": None, "unit_cost": None}
    if (scenario / "items.parquet").exists():
        items = pl.read_parquet((scenario / "items.parquet").read_bytes())
        facts["primary"] = pl.read_parquet((scenario / "network.parquet").read_bytes())["primary"][
            0
        ]
        items = items.select("item", *(name for name in facts if name in items.columns))
        advice = advice.join(items.cast({"item": pl.String}), "item", "left", maintain_order="left")
    return advice.with_columns(
        pl.coalesce(*[name] * (name in advice.columns), pl.lit(default)).alias(name)
        for name, default in facts.items()
    ).rename({"primary": "warehouse"})


def _take_in_advice(
    store: Store, advice: dict[str, object], *, as_advised: bool, sent: bool
) -> None:
    date, supplier, primary = (
        advice["order_date"],
        str(advice["supplier"]),
        str(advice["warehouse"]),
    )
    assert isinstance(date, datetime.date)
    number = order_number("PO", date, supplier, primary)
    add_order = """INSERT OR IGNORE INTO orders
        ("order", kind, supplier, exchange_rate, drafted, order_date, sent_by)
        VALUES (?, 'purchase', ?, 1, ?, ?, ?)"""
    sent_by = "as_advised" if as_advised and sent else None
    store.execute(add_order, number, supplier, date, date, sent_by)
    place = {"item": advice["item"], "warehouse": primary}
    terms = dict.fromkeys(("quantity", "advised"), advice["quantity"])
    terms |= dict.fromkeys(("due_date", "expected"), advice["arrival_date"])
    terms |= {"description": advice["description"], "price": advice["unit_cost"]}
    store.insert("lines", {"order": number} | place | terms)
    if not as_advised and (units := advice["on_order"]):
        # What the exports showed before this advice must not be taken for the advice itself.
        earlier = f"unnumbered {date}"
        store.execute(add_order, earlier, None, date, None, "export")
        line = store.insert("lines", {"order": earlier, "quantity": units, "external": 1} | place)
        store.insert("movements", {"line": line, "kind": "shown", "units": units, "date": date})
