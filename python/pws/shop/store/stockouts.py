"""The days on which a shop had nothing to sell, learned from the stock that its runs have seen."""

import datetime

import polars as pl

from pws.shop.store.database import Store

_DAY = datetime.timedelta(1)


def note_stockouts(
    store: Store,
    shelves: pl.DataFrame,
    sales: pl.DataFrame,
    last_run: datetime.date | None,
    today: datetime.date,
) -> None:
    """A stock-out runs from the last sale, or the last run, until the next sale or count.

    Args:
        shelves: Each `item` whose count is believed, and whether it is `empty`.
        sales: `item` and `date`, since the last run at least.
    """
    date = pl.col("date")
    since = sales.filter(date >= (last_run or today)).group_by("item")
    sold = since.agg(first=date.filter(date > (last_run or today)).min(), after=date.max() + _DAY)
    shelves = shelves.join(sold, "item", "left")
    standing = store.query("SELECT item FROM stockouts WHERE closed IS NULL")
    over = shelves.join(standing, "item", "semi").filter(
        ~pl.col("empty") | pl.col("first").is_not_null()
    )
    store.execute_many(
        'UPDATE stockouts SET "end" = ?, closed = ? WHERE closed IS NULL AND item = ?',
        over.select(pl.col("first").fill_null(today) - _DAY, pl.lit(today), "item").rows(),
    )
    fresh = shelves.filter("empty").join(standing.join(over, "item", "anti"), "item", "anti")
    start = pl.col("after").fill_null(last_run or today)
    store.insert_frame("stockouts", fresh.select("item", start=start, opened=today).sort("item"))


def reopen_stockouts(store: Store, date: datetime.date) -> None:
    """Leaves the stock-outs as they stood before this day."""
    store.execute("DELETE FROM stockouts WHERE opened >= ?", date)
    store.execute('UPDATE stockouts SET "end" = NULL, closed = NULL WHERE closed >= ?', date)


def past_stockouts(store: Store, today: datetime.date) -> pl.DataFrame:
    """`item`, `start` and `end` of those before this day."""
    sql = 'SELECT item, start, coalesce("end", ?1) AS "end" FROM stockouts WHERE start <= ?1'
    return store.query(sql, today - _DAY).filter(pl.col("start") <= pl.col("end"))


def long_empty(store: Store, since: datetime.date) -> dict[str, datetime.date]:
    """The items that were neither in stock nor ordered since then, with the day each ran out."""
    sql = """SELECT item, start FROM stockouts s WHERE closed IS NULL AND start <= ?1
        AND NOT EXISTS (SELECT 1 FROM book WHERE item = s.item AND kind = 'purchase'
            AND sent_by NOT NULL AND quantity > 0 AND dropped IS NULL AND drafted > ?1)"""
    return dict(store.query(sql, since).rows())
