"""SQLite, through Python's own driver.

ADBC's driver fixes a column's type from its first rows, and rounds numbers that stand among text.
"""

import contextlib
import re
import sqlite3
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from pws.io.parsing.reading import Origin
from pws.model import InputError

_BLOCK_ROWS = 50_000
_LOCK_SECONDS = 30
_STEPS_BETWEEN_CHECKS = 100_000
_READS = (
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
)
_BAD_INPUT = ("SQLITE_ERROR", "SQLITE_NOTADB", "SQLITE_MISMATCH", "SQLITE_TOOBIG")
_ONE_SELECT = "pws only reads, so give one SELECT."


class File:
    """A database file. `address` is what follows sqlite:// in its URL."""

    def __init__(self, address: str, folder: Path) -> None:
        if re.search(r"password\s*=|^[^/]*:[^/]*@", address, re.IGNORECASE):
            raise InputError("A SQLite database takes no password: give sqlite:///shop.db.")
        self._path = folder / Path(address.removeprefix("/")).expanduser()
        self.label = str(self._path)

    def fetch(self, sql: str, timeout: float) -> pa.Table:
        """The query's rows."""
        if not self._path.is_file():
            raise Origin(self.label).error(
                "unreadable_file",
                "there is no such file. Write sqlite:///shop.db for a relative "
                "path, and sqlite:////data/shop.db for an absolute one.",
            )
        deadline = time.monotonic() + timeout
        refused: list[int] = []

        def authorize(action: int, table: str | None, *_: str | None) -> int:
            # SQLite asks to update its catalogue when it sets up a function such as json_each.
            if action in _READS or (action == sqlite3.SQLITE_UPDATE and table == "sqlite_master"):
                return sqlite3.SQLITE_OK
            refused.append(action)
            return sqlite3.SQLITE_DENY

        address = f"{self._path.resolve().as_uri()}?mode=ro"
        try:
            connection = sqlite3.connect(address, min(timeout, _LOCK_SECONDS), uri=True)
            with contextlib.closing(connection):
                connection.set_authorizer(authorize)
                connection.set_progress_handler(
                    lambda: time.monotonic() > deadline, _STEPS_BETWEEN_CHECKS
                )
                return self._table(connection.execute(sql))
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", None) or "SQLITE_ERROR"
            if code == "SQLITE_INTERRUPT" and time.monotonic() <= deadline:
                raise KeyboardInterrupt from None  # The driver swallows one raised in its handler.
            if code == "SQLITE_INTERRUPT":
                message = f"{self.label}: the query took over {timeout:g} seconds. Make it quicker."
                raise TimeoutError(message) from None
            if refused or isinstance(error, sqlite3.ProgrammingError):
                raise Origin(self.label).error("bad_query", f"{error} {_ONE_SELECT}") from None
            if code in _BAD_INPUT:
                raise Origin(self.label).error(
                    "bad_query", f"{error}. Check the file and the query."
                ) from None
            raise OSError(f"{self.label} could not be read ({error}). Try again.") from None

    def _table(self, cursor: sqlite3.Cursor) -> pa.Table:
        if cursor.description is None:
            raise Origin(self.label).error("bad_query", f"the query gives no table. {_ONE_SELECT}")
        names = [column[0] for column in cursor.description]
        blocks: list[list[Any]] = [[] for _ in names]
        while rows := cursor.fetchmany(_BLOCK_ROWS):
            for column, cells in zip(blocks, zip(*rows, strict=True), strict=True):
                column.append(_array(cells))
        return pa.table(list(map(_joined, blocks)), names)


def _array(cells: Sequence[Any]) -> Any:
    """Any cell of a SQLite column may have any type. As text, they all keep their value."""
    with contextlib.suppress(pa.ArrowException):
        if not pa.types.is_binary((array := pa.array(cells)).type):
            return array
    return pa.array(map(_text, cells), pa.string())


def _joined(arrays: list[Any]) -> Any:
    with contextlib.suppress(pa.ArrowException):
        tables = [pa.table({"cells": array}) for array in arrays]
        return pa.concat_tables(tables, promote_options="permissive")[0]
    return pa.array((_text(cell) for array in arrays for cell in array.to_pylist()), pa.string())


def _text(cell: Any) -> str | None:
    if isinstance(cell, bytes):
        try:
            return cell.decode()
        except UnicodeError:
            return cell.hex()
    if isinstance(cell, float):
        # The extra zero keeps a true 1.234 from being taken for thousands.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell).removesuffix(".0"))
    return None if cell is None else str(cell)
