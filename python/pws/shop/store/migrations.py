"""The steps from each earlier format of the record. No other code knows those.

SQLite's `user_version` counts the steps that a record has had. Before there was a record, each
run's folder held a `memory` of open advice and stock-outs, which the first step takes in.
"""

import datetime
import json
from pathlib import Path

import polars as pl

from pws.documents.orders import order_number
from pws.ingest.catalogue.item_master import conform
from pws.model import InputError, Issue
from pws.shop.folder.settings import read_settings
from pws.shop.store.database import Store
from pws.shop.store.tables import STATEMENTS

_RUNS_TAKEN_IN = 3
"""The last run's memory is enough to go on. Those before it let that day be run again or undone."""
_ITEM_FACTS = pl.Schema(
    dict.fromkeys(("item", "primary", "supplier", "description"), pl.String)
    | {"unit_cost": pl.Float64}
)


def _create(store: Store, folder: Path) -> None:
    for statement in STATEMENTS:
        store.execute(statement)
    heads = folder.glob("runs/????-??-??/run.json")
    runs = sorted({path.parent for path in (*heads, *folder.glob("runs/????-??-??/memory"))})
    for run in reversed(runs[-_RUNS_TAKEN_IN:]):
        try:
            _take_in(store, run)
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, pl.exceptions.PolarsError):
            message = (
                f"{run} is damaged: its run.json or its memory folder cannot be read. Restore it, "
                "or move it out of the runs to go on from the run before."
            )
            raise InputError(Issue("damaged_record", message, file=str(run))) from None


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
    """Takes the steps that the record lacks, in one transaction."""
    store.execute("BEGIN IMMEDIATE")
    for step in _STEPS[format_of(store, folder) :]:
        step(store, folder)
    store.execute(f"PRAGMA user_version = {FORMAT}")
    store.commit()


def _take_in(store: Store, run: Path) -> None:
    """The latest run comes first, and only that gives its stock-outs and its open advice."""
    head, folder = json.loads((run / "run.json").read_text("utf-8")), run.parent.parent
    if head["format"] != 1:
        if head["trial"]:
            return
        message = (
            f"{folder} has runs, but its record is gone, and with it what is on order. Put it "
            f"back, or use `pws restore`. To start afresh, move {run.parent} away."
        )
        raise InputError(Issue("missing_record", message, file=str(run)))
    date, first_run = map(datetime.date.fromisoformat, (run.name, head["first_run"]))
    advice, stockouts, undecided, snapshot = (
        pl.read_parquet((run / "memory" / f"{name}.parquet").read_bytes())
        for name in ("advice", "stockouts", "undecided", "snapshot")
    )
    is_latest = store.insert("runs", {"date": date, "first_run": first_run}) == 1
    passed_over = undecided.rename({"date": "decided"})
    store.put_frame("forecasts", date, snapshot.join(passed_over, "item", "full", coalesce=True))
    advice = _with_item_facts(advice.sort("order_date", "item"), run / "scenario")
    as_advised = read_settings(folder).purchases.as_advised
    # The position that a purchase was advised on is the only count that was kept.
    latest = advice.unique("item", keep="first" if as_advised else "last", maintain_order=True)
    on_hand = pl.col("position") - (0 if as_advised else pl.col("on_order"))
    counts = latest.select("item", "warehouse", on_hand=on_hand, counted="order_date")
    store.put_frame("counts", date, counts)
    if is_latest:
        ended = pl.when(pl.col("end") < date).then("end")
        stockouts = stockouts.with_columns(end=ended, closed=ended, opened="start")
        store.insert_frame("stockouts", stockouts)
        # Without as_advised, an item's last advice had made up for any earlier one.
        _take_in_advice(store, advice if as_advised else latest, as_advised, date)
        store.log("upgrade", detail=f"took in the memory of {run.name}")


def _with_item_facts(advice: pl.DataFrame, scenario: Path) -> pl.DataFrame:
    """The run's scenario says whose each purchase was, unless it has been tidied away."""
    items, primary = None, "main"
    if (scenario / "items.parquet").exists():
        items = pl.read_parquet((scenario / "items.parquet").read_bytes())
        primary = pl.read_parquet((scenario / "network.parquet").read_bytes())["primary"][0]
    advice = advice.join(conform(items, _ITEM_FACTS), "item", "left", maintain_order="left")
    return advice.with_columns(
        pl.col("supplier").fill_null(""), warehouse=pl.col("primary").fill_null(primary)
    )


def _take_in_advice(
    store: Store, advice: pl.DataFrame, as_advised: bool, last_run: datetime.date
) -> None:
    add_order = """INSERT OR IGNORE INTO orders
        ("order", kind, supplier, exchange_rate, drafted, order_date, sent_by)
        VALUES (?1, 'purchase', ?2, 1, ?3, ?3, ?4)"""
    for row in advice.iter_rows(named=True):
        date, place = row["order_date"], {name: row[name] for name in ("item", "warehouse")}
        number = order_number("PO", date, row["supplier"], row["warehouse"])
        sent_by = "as_advised" if as_advised and date < last_run else None
        store.execute(add_order, number, row["supplier"], date, sent_by)
        line = {"order": number, "description": row["description"], "price": row["unit_cost"]}
        line |= dict.fromkeys(("quantity", "advised"), row["quantity"])
        line |= dict.fromkeys(("due_date", "expected"), row["arrival_date"])
        store.insert("lines", line | place)
        if not as_advised and (units := row["on_order"]):
            # What the exports showed before this advice must not be taken for the advice itself.
            earlier = {"order": f"unnumbered {date}", "quantity": units, "external": 1}
            store.execute(add_order, earlier["order"], None, date, "export")
            shown = {"kind": "shown", "units": units, "date": date}
            store.insert("movements", shown | {"line": store.insert("lines", earlier | place)})
