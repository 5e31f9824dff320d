"""A SQL query as the source of a table; see docs/databases.md.

PostgreSQL is read through the ADBC driver of the extra `sql`. SQLite is read through Python's own
driver, since ADBC's fixes a column's type from its first rows.
"""

import contextlib
import os
import queue
import re
import sqlite3
import threading
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import polars as pl

from pws.io.formats.frames import as_series
from pws.io.parsing.reading import Origin, is_zone
from pws.model import InputError

_URL = re.compile(r"(?is)(?:postgres(?:ql)?|(sqlite3?))(?:\+\w+)?://(.*)")
_HOST = r"(?:\[[^\]]*\]|[^:/?@,\s]*)(?::\d+)?"
_ADDRESS = re.compile(rf"(?:[^:/?@]*@)?{_HOST}(?:,{_HOST})*(?:/[^?]*)?(?:\?.*)?")
# A peer that has vanished is noticed within a minute. The URL's own settings win.
_SETTINGS = (
    "connect_timeout=10&keepalives_idle=30&keepalives_interval=10&keepalives_count=3"
    "&application_name=pws&client_encoding=UTF8"
)
_SQL_PARTS = re.compile(
    r"""(?s)(?P<idle>--[^\n]*|/\*.*?\*/|[\s;]+)|[eE]'(?:\\.|[^'\\])*'|'[^']*'|"[^"]*"|"""
    r"(?P<tag>\$\w*\$).*?(?P=tag)|\w+|."
)
# A refused connection has no SQLSTATE, so only its words tell.
_REFUSALS = r"(?i)passwor|authentic|does not exist|pg_hba|invalid |permission denied|not permit|URI"
# The classes of SQLSTATE, and SQLite's codes, that blame the server, the line or the disk.
_FAILURES = (
    r"08|40|5[3578]|XX|SQLITE_(?:BUSY|LOCKED|IOERR|CORRUPT|CANTOPEN|NOMEM|FULL|PERM|READONLY)"
)
_STOPPED = ("57014", "SQLITE_INTERRUPT")
_READS = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)
_BLOCK_ROWS, _LOCK_SECONDS, _STEPS_BETWEEN_CHECKS = 50_000, 30, 100_000


class Query:
    """One SELECT on PostgreSQL or SQLite, in a session that cannot write.

    Args:
        url: postgresql://user@host:port/database, sqlite:///relative.db or sqlite:////absolute.db.
            It may not hold a password.
        sql: The query.
        password_env: The name of the environment variable that holds the password.
        folder: Where a relative SQLite path starts; the working directory by default.
        timeout: The seconds after which `fetch` gives up.

    Attributes:
        label: The database, as messages name it.
    """

    def __init__(
        self,
        url: str,
        sql: str,
        password_env: str | None = None,
        *,
        folder: str | os.PathLike[str] = "",
        timeout: float = 600,
    ) -> None:
        # A faulty URL is never shown, since the fault may be a password in an odd place.
        parts = _URL.fullmatch(url.strip())
        address, self._is_file = (parts[2], bool(parts[1])) if parts else (url, False)
        login = "^[^/]*:[^/]*@" if self._is_file else ":.*@"
        if parts and (
            re.search(login, address) or re.search(r"(?i)password\s*=", unquote(address))
        ):
            raise InputError(
                "The database's URL holds a password. Take it out, put it in an environment "
                "variable, and give that variable's name as password_env."
            )
        if not (parts and address.isprintable() and (self._is_file or _ADDRESS.fullmatch(address))):
            raise InputError(
                "The database's URL cannot be read: write it as "
                "postgresql://user@host:5432/database or sqlite:///shop.db."
            )
        if password_env is not None and not re.fullmatch(r"[A-Za-z_]\w*", password_env):
            raise InputError(
                "password_env must be the name of an environment variable, such as "
                "PWS_DB_PASSWORD, and not the password itself."
            )
        self.label, _, self._options = f"postgresql://{address}".partition("?")
        if self._is_file:
            self.label = str(Path(folder, os.path.expanduser(address.removeprefix("/"))))  # noqa: PTH111
        self.sql, self._timeout, self._password_env = sql, timeout, password_env
        self._origin, self._connected = Origin(self.label), False

    def fetch(self) -> pl.DataFrame:
        """All the rows, or an error.

        Raises:
            InputError: The settings, the password or the query are wrong.
            OSError: The database could not be reached, went away, or took too long.
        """
        # A driver can block beyond the reach of Ctrl-C and of any timeout of its own. On a thread
        # apart, its frames and errors, which hold the password, also stay out of every traceback.
        outcome: queue.SimpleQueue[pl.DataFrame | Exception] = queue.SimpleQueue()

        def work() -> None:
            try:
                outcome.put(self._read_sqlite() if self._is_file else self._read_postgres())
            except Exception as error:
                outcome.put(self._explain(error))

        threading.Thread(target=work, name="pws-query", daemon=True).start()
        try:
            found = outcome.get(timeout=self._timeout + 1)
        except queue.Empty:
            found = self._too_slow()
        if isinstance(found, Exception):
            raise found
        return found

    def _read_sqlite(self) -> pl.DataFrame:
        if not Path(self.label).is_file():
            problem = (
                "there is no such file. Write sqlite:///shop.db for a relative path, and "
                "sqlite:////data/shop.db for an absolute one."
            )
            raise self._origin.error("unreadable_file", problem)
        address, end = Path(self.label).resolve().as_uri(), time.monotonic() + self._timeout
        database = sqlite3.connect(
            f"{address}?mode=ro", min(self._timeout, _LOCK_SECONDS), uri=True
        )
        with contextlib.closing(database):
            self._connected = True
            database.set_authorizer(_allow_reading)
            database.set_progress_handler(lambda: time.monotonic() > end, _STEPS_BETWEEN_CHECKS)
            cursor = database.execute(self.sql)
            if cursor.description is None:
                raise sqlite3.ProgrammingError("it gives no table")
            columns = [[pl.Series()] for _ in cursor.description]
            while rows := cursor.fetchmany(_BLOCK_ROWS):
                for blocks, cells in zip(columns, zip(*rows, strict=True), strict=True):
                    kinds = set(map(type, cells)) - {type(None)}
                    plain = len(kinds) < 2 and bytes not in kinds
                    blocks.append(pl.Series(cells) if plain else _as_text(cells))
            return _name_columns([column[0] for column in cursor.description], map(_join, columns))

    def _read_postgres(self) -> pl.DataFrame:
        try:
            from adbc_driver_postgresql import dbapi
        except ModuleNotFoundError:
            problem = "PostgreSQL needs a driver. Install it as in pip install '.[sql]'."
            raise self._origin.error("missing_driver", problem) from None
        if (name := self._password_env) and not os.environ.get(name):
            shown = name if name.isupper() else "that password_env names"
            problem = f"the environment variable {shown} is not set. Give the password."
            raise self._origin.error("missing_password", problem)
        password = name and f"password={quote(os.fsencode(os.environ[name]), safe='')}"
        url = f"{self.label}?{'&'.join(filter(None, [_SETTINGS, password, self._options]))}"
        with dbapi.connect(url) as connection, connection.cursor() as cursor:
            self._connected = True

            def select(sql: str) -> Any:
                return cursor.execute(f"SELECT {sql}").fetch_arrow_table()

            cursor.execute("SET TRANSACTION READ ONLY")  # It is never committed.
            cursor.execute(f"SET LOCAL statement_timeout = {int(1000 * self._timeout) + 1}")
            # Only a query can stand in brackets, and the driver allows one statement.
            ends = (part.end() for part in _SQL_PARTS.finditer(self.sql) if not part["idle"])
            query = f"({self.sql[: max(ends, default=0)]}\n) AS query"
            schema = select(f"* FROM {query} LIMIT 0").schema
            kinds = [(field.metadata or {}).get(b"POSTGRESQL:type", b"") for field in schema]
            names = [f"c{position}" for position in range(len(schema))]
            selected = ", ".join(map(_select_column, names, kinds))
            rows = select(f"{selected} FROM {query} ({', '.join(names)})")
            # The driver takes some broken streams for finished ones. This shows that it was not.
            zone = select("current_setting('TimeZone')")[0][0].as_py()
        columns = (_convert(as_series(c), kind, zone) for c, kind in zip(rows, kinds, strict=True))
        return _name_columns(schema.names, columns)

    def _too_slow(self) -> TimeoutError:
        problem = f"there was no full answer within {self._timeout:g} seconds"
        return TimeoutError(
            f"{self.label}: {problem}. Check the server, or make the query quicker."
        )

    def _explain(self, error: Exception) -> Exception:
        """A new error, which has no link to the driver's."""
        if isinstance(error, InputError):
            return InputError(*error.issues)
        text = str(error).strip() or type(error).__name__
        for secret in filter(None, map(os.environ.get, (self._password_env or "", "PGPASSWORD"))):
            text = text.replace(secret, "***").replace(quote(os.fsencode(secret), safe=""), "***")
        reason = re.sub(r"^.*(?:ERROR|FATAL|Failed to connect):\s+", "", text.splitlines()[0])
        reason = reason[:300].rstrip(". ")
        state = getattr(error, "sqlstate", None) or getattr(error, "sqlite_errorname", None)
        if not self._connected and re.search(_REFUSALS, reason):
            problem = f"it refused the connection ({reason}). Check the user, name and password."
            return self._origin.error("connection_refused", problem)
        if not self._connected:
            return ConnectionError(f"{self.label} could not be reached ({reason}). Is it up?")
        if state in _STOPPED:
            return self._too_slow()
        if (state or self._is_file) and not re.match(_FAILURES, state or ""):
            problem = f"the query was refused ({reason}). pws only reads, and takes one SELECT."
            return self._origin.error("bad_query", problem)
        return ConnectionError(f"{self.label}: the query did not finish ({reason}). Try again.")


def _name_columns(headers: Iterable[str], columns: Iterable[pl.Series]) -> pl.DataFrame:
    """A header that comes again gains spaces, which leave it the same header to the reader."""
    named: dict[str, pl.Series] = {}
    for header, cells in zip(headers, columns, strict=True):
        named[header + " " * len(named) * (header in named)] = cells
    return pl.DataFrame(named)


def _allow_reading(action: int, table: str | None, *_: str | None) -> int:
    # SQLite asks to update its catalogue when it sets up a function such as json_each.
    sets_up = action == sqlite3.SQLITE_UPDATE and table == "sqlite_master"
    allowed = action in (*_READS, sqlite3.SQLITE_RECURSIVE) or sets_up
    return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY


def _join(blocks: Sequence[pl.Series]) -> pl.Series:
    """Any cell of a SQLite column may have any type. As text, they all keep their value."""
    kind, *others = {block.dtype for block in blocks if block.count()} or [pl.String()]
    return pl.concat(_as_text(block) if others else block.cast(kind) for block in blocks)


def _as_text(cells: Iterable[Any]) -> pl.Series:
    def write(cell: Any) -> str | None:
        if isinstance(cell, float):
            # The extra zero keeps a true 1.234 from being taken for thousands.
            return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell).removesuffix(".0"))
        if isinstance(cell, bytes):
            return cell.hex() if "\ufffd" in cell.decode(errors="replace") else cell.decode()
        return None if cell is None else str(cell)

    return pl.Series(list(map(write, cells)), dtype=pl.String)


def _select_column(name: str, kind: bytes) -> str:
    """The SQL for a column, with the server turning any unusual type into text."""
    if kind in (b"date", b"timestamp", b"timestamptz"):
        return f"CASE WHEN isfinite({name}) THEN {name} END"  # Infinity stands for no date.
    if kind == b"interval":
        return f"replace({name}::text, '00:00:00', '0')"
    if kind == b"money":
        return f"{name}::numeric::text"
    return name if re.fullmatch(rb"(?:int|float)\d|bool", kind) else f"{name}::text"


def _convert(cells: pl.Series, kind: bytes, zone: str) -> pl.Series:
    """The values that psql would show. Whole numbers may be codes, which keep every digit."""
    if kind == b"timestamptz" and is_zone(zone):
        return cells.dt.convert_time_zone(zone)
    if kind not in (b"numeric", b"money"):
        return cells
    whole = cells.str.replace(r"\.0*$", "").cast(pl.Int128, strict=False)
    return whole if whole.count() == cells.count() else cells.cast(pl.Float64)
