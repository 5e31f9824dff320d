"""SQL on a shop's record, with dates and data frames going in and coming out."""

import datetime
import io
import sqlite3
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from pws.shop.store.tables import DATES, NUMBERS, SUM_UP_ORDERS

LATEST = datetime.date.max
"""The date under which a frame is kept that each run replaces."""

_BATCH_ROWS = 1 << 13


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
        """The rows that a query gives. A column with no value is text, unless its name tells."""
        cursor = self.execute(sql, *values)
        schema = {name: NUMBERS.get(name) for name, *_ in cursor.description}
        batches = [
            pl.DataFrame(rows, schema, orient="row", infer_schema_length=None)
            for rows in iter(lambda: cursor.fetchmany(_BATCH_ROWS), [])
        ]
        found = pl.concat(batches or [pl.DataFrame(schema=schema)], how="vertical_relaxed")
        return with_dates(found.cast({pl.Null: pl.String}))

    def insert(self, table: str, row: Mapping[str, Any]) -> int:
        """Adds a row, and gives its id."""
        return self.execute(_insertion(table, row), *row.values()).lastrowid or 0

    def insert_frame(self, table: str, rows: pl.DataFrame) -> None:
        """Adds a frame's rows to the table's columns of the same names."""
        values = rows.cast({pl.Date: pl.String}).iter_rows(buffer_size=_BATCH_ROWS)
        self.connection.executemany(_insertion(table, rows.columns), values)

    def put_frame(self, name: str, date: datetime.date, frame: pl.DataFrame) -> None:
        """Keeps a whole frame, which takes far less room than a row for each item and day."""
        self.execute("REPLACE INTO frames VALUES (?, ?, ?)", name, date, to_parquet(frame))

    def get_frame(self, name: str, date: datetime.date | None, **where: Any) -> pl.DataFrame | None:
        """The frame of this name and date, if there is one; or its rows with some values."""
        sql = "SELECT parquet FROM frames WHERE name = ? AND date = ?"
        found = self.execute(sql, name, date).fetchone()
        return None if found is None else pl.scan_parquet(found[0]).filter(True, **where).collect()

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
        """Notes who changed what, and when. It ends an act, so it sums up the changed orders."""
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        entry = (now, self.user, act, order, item, detail)
        self.execute("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?)", *entry)
        self.execute(SUM_UP_ORDERS)

    def commit(self) -> None:
        """Makes all the changes last, or none."""
        self.execute(SUM_UP_ORDERS)
        self.connection.commit()


def with_dates(rows: pl.DataFrame) -> pl.DataFrame:
    """Parses the columns that hold dates."""
    return rows.with_columns(pl.col(DATES.intersection(rows.columns)).str.to_date("%Y-%m-%d"))


def to_parquet(frame: pl.DataFrame, group_rows: int | None = 2 * _BATCH_ROWS) -> bytes:
    """In groups of rows, so that one item of a sorted frame is read without the others."""
    data = io.BytesIO()
    frame.write_parquet(data, row_group_size=group_rows)
    return data.getvalue()


def _insertion(table: str, columns: Iterable[str]) -> str:
    names = [f'"{name}"' for name in columns]
    return f"INSERT INTO {table} ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})"


def _plain(values: Iterable[Any]) -> list[Any]:
    return [str(value) if isinstance(value, datetime.date) else value for value in values]
