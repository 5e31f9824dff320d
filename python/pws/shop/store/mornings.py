"""The mornings in the record: what each one counted and forecast, and how one is taken back."""

import datetime
import json
import math
from dataclasses import dataclass

import polars as pl

from pws.shop.store.database import Store
from pws.shop.store.stockouts import reopen_stockouts

COUNTS = pl.Schema(
    {
        "item": pl.String,
        "warehouse": pl.String,
        "on_hand": pl.Float64,
        "owed": pl.Float64,
        "rows": pl.Int64,
        "counted": pl.Date,
        "surplus": pl.Float64,
    }
)
"""The last count of each item that was believed, as it stood after a morning.

`rows` of the export made it. `surplus` is by how much the item's counts have lately been higher
than its sales and deliveries explain.
"""

SCORED = pl.Schema(
    dict.fromkeys(("week_ahead", "promised", "stock_value", "expected", "sold"), pl.Float64)
    | {"week_error": pl.Float64}
    | {"since": pl.Date, "empty": pl.Boolean, "shelved": pl.Boolean, "decided": pl.Date}
)
"""What a morning's forecasts hold of each item, beside the report's snapshot.

`expected` and `sold` are the units `since` the last morning, and `week_error` their difference
so far in that week. `shelved` marks an item that has ever had a row of stock. `decided` is the last
day on which it was, if this morning passed it over.
"""


@dataclass(frozen=True)
class RecordedMorning:
    """What a later morning is checked against.

    Attributes:
        stock_columns: Those of its stock export; None if an earlier release did not keep them.
        counts, forecasts: See COUNTS and SCORED.
    """

    date: datetime.date
    stock_columns: frozenset[str] | None
    counts: pl.DataFrame
    forecasts: pl.DataFrame


def last_run_date(store: Store, before: datetime.date | None = None) -> datetime.date | None:
    """The latest recorded day, or the latest before a day."""
    sql = "SELECT max(date) FROM runs WHERE date < coalesce(?, '9999')"
    found = store.execute(sql, before).fetchone()[0]
    return datetime.date.fromisoformat(found) if found else None


def is_recorded(store: Store, date: datetime.date) -> bool:
    """Whether that day has been run."""
    return store.execute("SELECT 1 FROM runs WHERE date = ?", date).fetchone() is not None


def first_run_date(store: Store) -> datetime.date | None:
    """The day from which order days count, unless the settings name one."""
    found = store.execute("SELECT first_run FROM runs ORDER BY date LIMIT 1").fetchone()
    return datetime.date.fromisoformat(found[0]) if found else None


def recall(store: Store, date: datetime.date | None) -> RecordedMorning | None:
    """The morning of that day, if it is recorded."""
    counts, forecasts = store.get_frame("counts", date), store.get_frame("forecasts", date)
    if date is None or counts is None or forecasts is None:
        return None
    (columns,) = store.execute("SELECT stock_columns FROM runs WHERE date = ?", date).fetchone()
    counts = pl.concat([COUNTS.to_frame(), counts], how="diagonal_relaxed").fill_null(0)
    forecasts = pl.concat([forecasts, SCORED.to_frame()], how="diagonal_relaxed")
    return RecordedMorning(date, columns and frozenset(json.loads(columns)), counts, forecasts)


def remember(
    store: Store, morning: RecordedMorning, stock_digest: str, scores: pl.DataFrame
) -> None:
    """Records a morning, in place of any earlier run of its day."""
    date, columns = morning.date, json.dumps(sorted(morning.stock_columns or ()))
    row = {"date": date, "first_run": first_run_date(store) or date, "stock_columns": columns}
    store.execute("DELETE FROM runs WHERE date = ?", date)
    store.insert("runs", row | {"stock_digest": stock_digest} | scores.row(0, named=True))
    store.put_frame("counts", date, morning.counts)
    store.put_frame("forecasts", date, morning.forecasts)


def note_acceptance(store: Store, date: datetime.date, on_hand: float, accept: bool) -> bool:
    """Whether the day's exports are accepted, now or by an earlier run on much the same stock."""
    if accept:
        store.put_frame("accepted", date, pl.DataFrame({"on_hand": [on_hand]}))
    accepted = store.get_frame("accepted", date)
    return accepted is not None and math.isclose(accepted.item(), on_hand, rel_tol=0.1)


def reopen(store: Store, date: datetime.date) -> None:
    """Takes back what the day's earlier run inferred, and restores the drafts that it replaced.

    Its exports may have been at fault. An order that they showed stays sent, however.
    """
    store.execute("DELETE FROM movements WHERE run = ? AND (kind != 'shown' OR units < 0)", date)
    store.execute(
        """UPDATE lines SET closed = NULL, dropped = NULL WHERE closed = ? AND (dropped IS NULL OR
        reference IS NULL AND "order" IN (SELECT "order" FROM orders WHERE sent_by IS NULL))""",
        date,
    )


def rewind(store: Store, date: datetime.date) -> None:
    """Takes back every morning from this day on, with its drafts and all that it inferred."""
    drafted = 'SELECT "order" FROM orders WHERE drafted >= ?1'
    last = "coalesce((SELECT max(date) FROM runs), ?1)"
    for statement in (
        "DELETE FROM movements WHERE run >= ?1",
        f'DELETE FROM movements WHERE line IN (SELECT id FROM lines WHERE "order" IN ({drafted}))',
        f'DELETE FROM lines WHERE "order" IN ({drafted})',
        "DELETE FROM orders WHERE drafted >= ?1",
        "UPDATE orders SET sent_by = NULL, run = NULL WHERE run >= ?1",
        "UPDATE lines SET dropped = NULL WHERE dropped >= ?1",
        "UPDATE lines SET closed = NULL WHERE closed >= ?1",
        "DELETE FROM frames WHERE date IN (SELECT date FROM runs WHERE date >= ?1)",
        "DELETE FROM runs WHERE date >= ?1",
        # The buyer's own acts stay, and bear the date of the morning after which they were done.
        f"UPDATE lines SET edited = {last} WHERE edited >= ?1",
        f"""UPDATE movements SET date = {last}
        WHERE run IS NULL AND kind = 'cancelled' AND date >= ?1""",
    ):
        store.execute(statement, date)
    reopen_stockouts(store, date)
