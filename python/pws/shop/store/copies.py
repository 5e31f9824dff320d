"""Copies of a shop: a backup to restore, and the record as tables to read."""

import datetime
import json
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED

import polars as pl

from pws.ingest.orders.lines import SECOND
from pws.model import InputError, Issue
from pws.model.issues import IssueLog
from pws.model.wording import listed
from pws.shop.folder.settings import FILE_NAME
from pws.shop.store import sales
from pws.shop.store.database import LATEST, Store
from pws.shop.store.lines import select_lines
from pws.shop.store.opening import RECORD_NAME, connect, open_store, sole_writer
from pws.shop.store.tables import MOVEMENTS


def write_backup(record: Path, files: Iterable[Path], target: Path) -> None:
    """A zip of the record as it was last committed, and of these files. It appears whole."""
    if target.exists() and not _is_backup(target):
        raise InputError(Issue("would_overwrite", f"{target} is no backup: name another file."))
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".pws-", dir=target.parent) as work:
        copy, archive = Path(work, RECORD_NAME), Path(work, "backup.zip")
        with connect(record) as source, connect(copy) as destination:
            source.backup(destination)
        with archive.open("wb") as file:
            with zipfile.ZipFile(file, "w", ZIP_DEFLATED, strict_timestamps=False) as zipped:
                for path in (copy, *files):
                    zipped.write(path, path.name)
            os.fsync(file.fileno())
        archive.replace(target)


def _is_backup(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as zipped:
        return {RECORD_NAME, FILE_NAME} <= set(zipped.namelist())


def restore_backup(backup: Path, folder: Path, user: str) -> None:
    """Puts a backup's files in the folder. Those that they replace are copied to a subfolder."""
    refusal = f"{backup} is damaged, or no backup: give a file that `pws backup` wrote."
    if not _is_backup(backup):
        raise InputError(Issue("not_a_backup", refusal, file=str(backup)))
    folder.mkdir(parents=True, exist_ok=True)
    with sole_writer(folder), tempfile.TemporaryDirectory(prefix=".pws-", dir=folder) as work:
        try:
            with zipfile.ZipFile(backup) as zipped:
                names = [name for name in zipped.namelist() if name == Path(name).name != ".."]
                zipped.extractall(work, names)
        except (zipfile.BadZipFile, zlib.error, EOFError):
            raise InputError(Issue("not_a_backup", refusal, file=str(backup))) from None
        with open_store(Path(work), user, write=True) as store:
            kept = _keep_sent_orders(store, folder / RECORD_NAME)
            store.log("restore", detail=str(backup))
            store.commit()
        present = [folder / name for name in names if (folder / name).is_file()]
        if present := [path for path in present if path.stat().st_size]:
            aside = tempfile.mkdtemp(prefix=f"before-restore-{datetime.date.today()}-", dir=folder)
            for path in present:
                shutil.copy2(path, aside)
        for name in sorted(names, key=lambda name: name == RECORD_NAME):
            Path(work, name).replace(folder / name)
    if kept:
        message = f"{listed(kept, len(kept))} was sent after this backup, and stays sent."
        IssueLog().warn("sent_since_backup", message)


def _keep_sent_orders(store: Store, replaced: Path) -> list[str]:
    """Copies in the orders that have gone out since, with what the buyer recorded of them."""
    sent = 'SELECT "order" FROM orders WHERE sent_by NOT NULL AND buyer NOT NULL'
    known, since = store.query(sent)["order"], f"({sent} EXCEPT SELECT value FROM json_each(?))"
    try:
        with connect(replaced) as connection:  # This also rolls back what a killed writer left.
            orders, lines, movements = (
                Store(connection, "").query(f'{rows} "order" IN {since}', json.dumps([*known]))
                for rows in (
                    "SELECT * FROM orders WHERE",
                    "SELECT * FROM lines WHERE dropped IS NULL AND NOT external AND",
                    "SELECT m.* FROM movements m JOIN lines ON id = line WHERE run IS NULL AND",
                )
            )
    except (InputError, OSError):
        replaced.with_name(f"{replaced.name}-journal").unlink(missing_ok=True)
        return []
    for table in ("lines", "orders"):
        store.execute_many(f'DELETE FROM {table} WHERE "order" = ?', orders.select("order").rows())
    (last,) = store.execute("SELECT coalesce(max(id), 0) FROM lines").fetchone()
    store.insert_frame("orders", orders.drop("id", "run"))
    lines = lines.select(pl.exclude("closed", "received", "outstanding", "^.*_on$", *MOVEMENTS))
    store.insert_frame("lines", lines.with_columns(pl.col("id") + last))
    store.insert_frame("movements", movements.with_columns(pl.col("line") + last))
    return orders["order"].to_list()


def record_tables(store: Store) -> Iterator[tuple[str, pl.DataFrame]]:
    """All that the record holds, table by table."""
    yield "order-lines", select_lines(store, "true").rename({"id": "line"})
    movements = (
        'SELECT "order", item, m.* FROM movements m JOIN lines ON id = line ORDER BY m.rowid'
    )
    yield "movements", store.query(movements)
    for table in ("runs", "stockouts", "imports", "log"):
        yield table, store.query(f"SELECT * FROM {table} ORDER BY rowid")
    if (counts := store.get_frames("counts")) is not None:
        yield "counts", counts
    if (forecasts := store.get_frames("forecasts")) is not None:
        yield "forecasts", forecasts.with_columns(pl.col("exceptions").list.join(", "))
    for name in ("catalogue", "prices"):
        if (frame := store.get_frame(name, LATEST)) is not None:
            yield name, frame
    if sources := store.query("SELECT DISTINCT source FROM sales")["source"].to_list():
        parts = (sales.standing_lines(store, s).with_columns(source=pl.lit(s)) for s in sources)
        lines = sales.with_all_columns(sales.stack(parts)).drop("added", "removed")
        yield "sales", lines.with_columns(date=sales.TIME).drop(SECOND)
