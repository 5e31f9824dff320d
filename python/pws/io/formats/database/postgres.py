"""PostgreSQL, through the ADBC driver of the extra `sql`."""

import contextlib
import os
import queue
import re
import threading
from typing import Any, cast
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.compute as pc

from pws.io.formats.frames import to_series
from pws.io.parsing.reading import Origin, is_zone
from pws.model import InputError

# A peer that has vanished is noticed within a minute. The URL's own settings win.
_SETTINGS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "application_name": "pws",
    "client_encoding": "UTF8",
}
_HOST = r"(?:\[[^\]]*\]|[^:/?@,\s]*)(?::\d+)?"
_ADDRESS = re.compile(rf"(?:[^:/?@]*@)?{_HOST}(?:,{_HOST})*(?:/[^?]*)?")
_SQL_PARTS = re.compile(
    r"""(?P<idle>--[^\n]*|/\*.*?\*/|[\s;]+)|[eE]'(?:\\.|[^'\\])*'|'[^']*'|"[^"]*"|"""
    r"(?P<tag>\$\w*\$).*?(?P=tag)|\w+|.",
    re.DOTALL,
)
# A refused connection has no SQLSTATE, so only its words tell.
_REFUSALS = re.compile(
    r"passwor|authentic|does not exist|pg_hba|invalid |permission denied|not permitted|URI",
    re.IGNORECASE,
)
# The classes of SQLSTATE that blame the server or the line, where trying again may help.
_FAILURES = ("08", "40", "53", "55", "57", "58", "XX")
_CANCELLED = "57014"


class Server:
    """A database. `address` is what follows postgresql:// in its URL."""

    def __init__(self, address: str, password_env: str | None) -> None:
        place, _, self._options = address.partition("?")
        if ":" in address.rpartition("@")[0] or re.search(r"(?i)password\s*=", unquote(address)):
            raise InputError(
                "The database's URL holds a password. Take it out, put it in an environment "
                "variable, and give that variable's name as password_env."
            )
        if not _ADDRESS.fullmatch(place) or not address.isprintable():
            raise InputError(
                "The database's URL cannot be read: write it as postgresql://user@host:5432/database."
            )
        if password_env is not None and not re.fullmatch(r"[A-Za-z_]\w*", str(password_env)):
            raise InputError(
                "password_env must be the name of an environment variable, such as "
                "PWS_DB_PASSWORD, and not the password itself."
            )
        self.label, self._password_env = f"postgresql://{place}", password_env

    def fetch(self, sql: str, timeout: float) -> pa.Table:
        """The query's rows."""
        try:
            from adbc_driver_postgresql import dbapi
        except ModuleNotFoundError:
            raise Origin(self.label).error(
                "missing_driver",
                "reading PostgreSQL needs a driver. Install pws with its extra, as "
                "in pip install '.[sql]'.",
            ) from None
        if (name := self._password_env) and not os.environ.get(name):
            shown = name if name.isupper() else "that password_env names"
            raise Origin(self.label).error(
                "missing_password",
                f"the environment variable {shown} is not set. Give the password.",
            )
        # The driver can block beyond the reach of Ctrl-C and of any timeout of its own. On a thread
        # apart, its frames and errors, which hold the password, also stay out of every traceback.
        outcome: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def work() -> None:
            connected = False
            try:
                with dbapi.connect(self._url()) as connection, connection.cursor() as cursor:
                    connected = True
                    table = _read(cursor, sql, timeout)
                outcome.put(table)
            except Exception as error:
                outcome.put(self._explained(error, connected=connected))

        threading.Thread(target=work, name="pws-query", daemon=True).start()
        try:
            found = outcome.get(timeout=timeout)
        except queue.Empty:
            found = TimeoutError(
                f"{self.label}: there was no full answer within {timeout:g} seconds. Check the "
                "server, or make the query quicker."
            )
        if isinstance(found, Exception):
            raise found
        return found

    def _password(self) -> str:
        return os.environ.get(self._password_env, "") if self._password_env else ""

    def _url(self) -> str:
        options = [f"{name}={value}" for name, value in _SETTINGS.items()]
        if self._password():
            options.append(f"password={quote(os.fsencode(self._password()), safe='')}")
        return f"{self.label}?{'&'.join(filter(None, [*options, self._options]))}"

    def _explained(self, error: Exception, *, connected: bool) -> Exception:
        """A new error, which has no link to the driver's."""
        text, state = str(error), getattr(error, "sqlstate", None) or ""
        for secret in (self._password(), os.environ.get("PGPASSWORD", "")):
            for form in filter(None, (secret, quote(os.fsencode(secret), safe=""))):
                text = text.replace(form, "***")
        first = (text.strip() or type(error).__name__).splitlines()[0]
        reason = re.sub(r"^.*(?:ERROR|FATAL|Failed to connect):\s+", "", first)[:300].rstrip(". ")
        if not connected and _REFUSALS.search(reason):
            where = self._password_env or "the variable that password_env names"
            return Origin(self.label).error(
                "connection_refused",
                f"it refused the connection ({reason}). Check the user, the "
                f"database's name, and the password in {where}.",
            )
        if not connected:
            return ConnectionError(
                f"{self.label} could not be reached ({reason}). Check that the server is up, and "
                "its host and port."
            )
        if state == _CANCELLED:
            return TimeoutError(f"{self.label}: the query was stopped ({reason}). Make it quicker.")
        if state and not state.startswith(_FAILURES):
            return Origin(self.label).error(
                "bad_query",
                f"the query was refused ({reason}). Correct it: pws only reads, and "
                "takes one SELECT.",
            )
        return ConnectionError(
            f"{self.label}: the query did not finish ({reason}), so none of it is used. Try again."
        )


def _read(cursor: Any, sql: str, timeout: float) -> pa.Table:
    """The transaction is read-only, and is never committed."""
    cursor.execute("SET TRANSACTION READ ONLY")
    cursor.execute(f"SET LOCAL statement_timeout = {int(1000 * timeout) + 1}")
    cursor.execute("SELECT current_setting('TimeZone')")
    zone = cursor.fetch_arrow_table()[0][0].as_py()
    # Only a query can stand in brackets, and the driver prepares it, which allows one statement.
    query = f"({_without_ending(sql)}\n) AS query"
    cursor.execute(f"SELECT * FROM {query} LIMIT 0")
    schema = cursor.fetch_arrow_table().schema
    names = [f"c{position}" for position in range(len(schema))]
    selected = ", ".join(map(_selected, names, schema))
    cursor.execute(f"SELECT {selected} FROM {query} ({', '.join(names)})")
    table = cursor.fetch_arrow_table()
    # The driver takes some broken streams for finished ones. A live session shows that it was not.
    cursor.execute("SELECT 1")
    cursor.fetch_arrow_table()
    fields = zip(table.schema, table.columns, strict=True)
    return pa.table([_plain(field, cells, zone) for field, cells in fields], schema.names)


def _selected(name: str, field: Any) -> str:
    """The SQL for a column, with the server turning any unusual type into text."""
    kind = getattr(field.type, "storage_type", field.type)
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        return f"CASE WHEN isfinite({name}) THEN {name} END"  # Infinity stands for no date.
    if _type_name(field) == b"money":
        return f"{name}::numeric"
    binary = pa.types.is_binary(kind) or pa.types.is_fixed_size_binary(kind)
    return f"{name}::text" if binary or pa.types.is_nested(kind) else name


def _type_name(field: Any) -> bytes | None:
    return cast("bytes | None", (field.metadata or {}).get(b"POSTGRESQL:type"))


def _without_ending(sql: str) -> str:
    """Drops the last semicolon, and any comments after it."""
    ends = [part.end() for part in _SQL_PARTS.finditer(sql) if not part["idle"]]
    return sql[: max(ends, default=0)]


def _plain(field: Any, cells: Any, zone: str) -> Any:
    """A column in an ordinary Arrow type, with the values that psql would show."""
    name = _type_name(field)
    if isinstance(cells.type, pa.BaseExtensionType):
        cells = pa.chunked_array([c.storage for c in cells.chunks], cells.type.storage_type)
    if name == b"numeric":
        return _numbers(cells)
    if name == b"timestamptz" and is_zone(zone):
        return cells.cast(pa.timestamp(cells.type.unit, zone))
    return to_series(cells).to_arrow() if name == b"interval" else cells


def _numbers(text: Any) -> Any:
    """NUMERIC comes as text. Whole numbers may be codes, which must keep every digit."""
    whole = pc.replace_substring_regex(text, r"\.0*$", "")
    for kind in (pa.int64(), pa.decimal128(38, 0)):
        with contextlib.suppress(pa.ArrowInvalid):
            return whole.cast(kind)
    return text.cast(pa.float64())
