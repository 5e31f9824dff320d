"""Copies of a shop: a backup to restore, and the record as tables to read."""

import datetime
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from pws.model import InputError, Issue
from pws.model.issues import IssueLog
from pws.model.wording import listed
from pws.shop.folder.settings import FILE_NAME
from pws.shop.store import migrations, sales
from pws.shop.store.database import LATEST, Store
from pws.shop.store.lines import select_lines
from pws.shop.store.mornings import last_run_date
from pws.shop.store.opening import RECORD_NAME, connect, sole_writer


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
            with zipfile.ZipFile(
                file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
            ) as zipped:
                for path in (copy, *files):
                    zipped.write(path, path.name)
            os.fsync(file.fileno())
        archive.replace(target)


def _is_backup(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as zipped:
        return {RECORD_NAME, FILE_NAME} <= set(zipped.namelist())


def restore_backup(backup: Path, folder: Path, user: str) -> Path | None:
    """Puts a backup's record, settings and tables in the folder.

    What they replace is first copied to a subfolder, which is returned.
    """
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
        spent = _spent_numbers(folder / RECORD_NAME)
        with connect(Path(work, RECORD_NAME)) as connection:
            store = Store(connection, user)
            store.execute("BEGIN")
            migrations.upgrade(store, Path(work))
            # These have no lines here, but their numbers have gone to suppliers.
            keep = """INSERT OR IGNORE INTO orders ("order", kind, drafted, sent_by)
                VALUES (?, 'purchase', ?, 'buyer')"""
            store.execute_many(keep, ((number, datetime.date.min) for number in spent))
            # A draft of the backup that has been sent since must not be replaced by a rerun.
            drafts = store.query('SELECT "order" FROM orders WHERE sent_by IS NULL')["order"]
            since = sorted(set(drafts) & set(spent))
            fix = 'UPDATE lines SET edited = ? WHERE "order" = ? AND quantity > 0'
            store.execute_many(fix, ((last_run_date(store), number) for number in since))
            store.log("restore", detail=str(backup))
            store.commit()
        aside = _copy_aside(folder, names)
        for name in sorted(names, key=lambda name: name == RECORD_NAME):
            Path(work, name).replace(folder / name)
    if since:
        problem = f"{listed(since, len(since))} was sent after this backup, and is a draft again."
        IssueLog().warn("sent_since_backup", f"{problem} Check its lines, and mark it as sent.")
    return aside


def _spent_numbers(record: Path) -> list[str]:
    """Reading the record also rolls back what a killed writer left half done."""
    try:
        with connect(record) as connection:
            sql = 'SELECT "order" FROM orders WHERE sent_by IS NOT NULL AND buyer IS NOT NULL'
            return [number for (number,) in connection.execute(sql)]
    except (InputError, OSError):
        record.with_name(f"{record.name}-journal").unlink(missing_ok=True)
        return []


def _copy_aside(folder: Path, names: list[str]) -> Path | None:
    present = [folder / name for name in names if (folder / name).is_file()]
    if not (present := [path for path in present if path.stat().st_size]):
        return None
    aside = Path(tempfile.mkdtemp(prefix=f"before-restore-{datetime.date.today()}-", dir=folder))
    for path in present:
        shutil.copy2(path, aside)
    return aside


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
        lines = (
            sales.standing(sales.load_sales(store, s)).with_columns(source=pl.lit(s))
            for s in sources
        )
        yield "sales", sales.stack(*lines)
