"""A SQL query as the source of a table; see docs/databases.md."""

import os
import re
from pathlib import Path

import pyarrow as pa

from pws.io.formats.database import postgres, sqlite
from pws.io.parsing.reading import Origin
from pws.model import InputError

__all__ = ["Query"]

TIMEOUT_SECONDS = 600

_EXAMPLES = "postgresql://user@host/database or sqlite:///shop.db"
_URL = re.compile(r"(postgres(?:ql)?|sqlite3?)(?:\+\w+)?://(.*)", re.IGNORECASE | re.DOTALL)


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
        folder: str | os.PathLike[str] | None = None,
        timeout: float = TIMEOUT_SECONDS,
    ) -> None:
        # A faulty URL is never shown, since the fault may be a password in an odd place.
        parts = _URL.fullmatch(url.strip()) if isinstance(url, str) else None
        if parts is None:
            raise InputError(f"The database is not one that pws reads: give {_EXAMPLES}.")
        self._database: postgres.Server | sqlite.File
        if parts[1].lower().startswith("sqlite"):
            self._database = sqlite.File(parts[2], Path(folder or ""))
        else:
            self._database = postgres.Server(parts[2], password_env)
        self.label = self._database.label
        if not isinstance(sql, str) or not sql.strip() or "\0" in sql:
            raise Origin(self.label).error(
                "bad_query", "there is no query. Give one SELECT, as text."
            )
        if not isinstance(timeout, int | float) or not 0 < timeout <= 86_400:
            raise InputError(f"{self.label}: give a timeout in seconds, above 0 and up to 86,400.")
        self.sql, self._timeout = sql, timeout

    def __repr__(self) -> str:
        return f"<Query on {self.label}>"

    def fetch(self) -> pa.Table:
        """All the rows, or an error.

        Raises:
            InputError: The settings, the password or the query are wrong.
            OSError: The database could not be reached, went away, or took too long.
        """
        return self._database.fetch(self.sql, self._timeout)
