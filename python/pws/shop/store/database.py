"""SQL on a shop's record, with dates and data frames going in and coming out."""

import datetime
import io
import sqlite3
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

_DATES = (
    "date", "run", "first_run", "drafted", "order_date", "due_date", "expected", "edited",
    "dropped", "closed", "opened", "start", "end", "cancelled_on", "typed_on", "seen_on",
    "first_typed", "first_seen", "ended_on", "first_date", "last_date",
)  # fmt: skip
_COUNTS = (
    "id", "line", "lines", "quantity", "advised", "units", "external", "whole", "typed", "seen",
    "presumed", "gone", "cancelled", "added", "shown", "shipped",
)  # fmt: skip
_TYPES: dict[str, Any] = (
    dict.fromkeys(_DATES, pl.Date)
    | dict.fromkeys(_COUNTS, pl.Int64)
    | dict.fromkeys(("price", "exchange_rate", "saved"), pl.Float64)
)
"""A column's name gives its type, in every table and query. The rest are text."""

LATEST = datetime.date.max
"""The date under which a frame is kept that each run replaces."""


class Store:
    """An open record. Nothing that is written to it lasts until `commit`."""

    def __init__(self, connection: sqlite3.Connection, user: str) -> None:
        self.connection, self.user = connection, user

    def execute(self, sql: str, *values: Any) -> sqlite3.Cursor:
        """Runs one statement."""
        return self.connection.execute(sql, _plain(values))

    def execute_many(self, sql: str, rows: Iterable[Iterable[Any]]) -> None:
        """Runs one statement for each row of values."""
        self.connection.executemany(sql, map(_plain, rows))

    def query(self, sql: str, *values: Any) -> pl.DataFrame:
        """The rows that a query gives."""
        cursor = self.execute(sql, *values)
        names = [column[0] for column in cursor.description]
        stored = {n: pl.String if n in _DATES else _TYPES.get(n, pl.String) for n in names}
        rows = pl.DataFrame(cursor.fetchall(), stored, orient="row")
        return rows.with_columns(pl.col(n).str.to_date("%Y-%m-%d") for n in names if n in _DATES)

    def insert(self, table: str, row: Mapping[str, Any]) -> int:
        """Adds a row, and gives its id."""
        return self.execute(_insertion(table, row), *row.values()).lastrowid or 0

    def insert_frame(self, table: str, rows: pl.DataFrame) -> None:
        """Adds a frame's rows to the table's columns of the same names."""
        self.execute_many(_insertion(table, rows.columns), rows.cast({pl.Date: pl.String}).rows())

    def put_frame(self, name: str, date: datetime.date, frame: pl.DataFrame) -> None:
        """Keeps a whole frame, which takes far less room than a row for each item and day."""
        self.execute("REPLACE INTO frames VALUES (?, ?, ?)", name, date, to_parquet(frame))

    def get_frame(self, name: str, date: datetime.date | None) -> pl.DataFrame | None:
        """The frame that was kept under this name and date, if any."""
        sql = "SELECT parquet FROM frames WHERE name = ? AND date = ?"
        found = self.execute(sql, name, date).fetchone()
        return None if found is None else pl.read_parquet(found[0])

    def get_frames(self, name: str) -> pl.DataFrame | None:
        """Those of all dates as one frame, with `date` first."""
        sql = "SELECT date, parquet FROM frames WHERE name = ? ORDER BY date"
        frames = [
            pl.read_parquet(data).select(pl.lit(date).str.to_date().alias("date"), pl.all())
            for date, data in self.execute(sql, name)
        ]
        return pl.concat(frames, how="diagonal_relaxed") if frames else None

    def log(
        self, act: str, order: str | None = None, item: str | None = None, detail: str = ""
    ) -> None:
        """Notes who changed what, and when."""
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        self.execute(
            "INSERT INTO log VALUES (?,?,?,?,?,?)", now, self.user, act, order, item, detail
        )

    def commit(self) -> None:
        """Makes all the changes last, or none."""
        self.connection.commit()


def to_parquet(frame: pl.DataFrame) -> bytes:
    """The frame as the record keeps it."""
    data = io.BytesIO()
    frame.write_parquet(data, statistics=False)
    return data.getvalue()


def _insertion(table: str, columns: Iterable[str]) -> str:
    names = [f'"{name}"' for name in columns]
    return f"INSERT INTO {table} ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})"


def _plain(values: Iterable[Any]) -> list[Any]:
    return [str(value) if isinstance(value, datetime.date) else value for value in values]
