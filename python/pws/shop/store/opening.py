"""Opens a shop's record, for any number of readers and one writer at a time."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import filelock

from pws.model import InputError, Issue
from pws.shop.store import migrations
from pws.shop.store.database import Store

RECORD_NAME = "record.sqlite"
_WAIT_SECONDS = 3
"""Enough for another writer's edit or receipt to end, though not for a whole run."""
_COMMIT_SECONDS = 300


@contextlib.contextmanager
def open_store(folder: Path, user: str, *, write: bool = False) -> Iterator[Store]:
    """One transaction on the record, which is made or upgraded first if need be.

    A reader sees the record as it was last committed, whatever a run is doing to it.
    """
    with contextlib.ExitStack() as stack:
        store = Store(stack.enter_context(connect(folder / RECORD_NAME)), user)
        outdated = migrations.format_of(store, folder) < migrations.FORMAT
        if write or outdated:
            stack.enter_context(sole_writer(folder))
        stack.callback(store.connection.rollback)
        if outdated:
            migrations.upgrade(store, folder)
        store.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        yield store


@contextlib.contextmanager
def connect(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection whose errors tell a damaged file from a full or failing disk."""
    try:
        with contextlib.closing(sqlite3.connect(path, _COMMIT_SECONDS, isolation_level=None)) as db:
            # Readers wait from the first write to the file, so 64 MB of changes stay in memory.
            db.execute("PRAGMA cache_spill = 16000")
            yield db
    except sqlite3.OperationalError as error:
        raise OSError(f"{path} could not be used, and is as it was: {error}") from error
    except sqlite3.DatabaseError as error:
        if type(error) is not sqlite3.DatabaseError:
            raise
        message = f"{path} is damaged ({error}): put a backup in its place with `pws restore`."
        raise InputError(Issue("damaged_record", message, file=str(path))) from None


def sole_writer(folder: Path) -> contextlib.AbstractContextManager[object]:
    """The system frees the lock when its process dies, however that happens."""
    try:
        return filelock.FileLock(folder / ".pws-lock").acquire(timeout=_WAIT_SECONDS)
    except filelock.Timeout:
        raise BlockingIOError(
            f"Another run is at work in {folder}, so nothing was changed: try again when it ends"
        ) from None
