"""The days on which a shop had nothing to sell, learned from the stock that its runs have seen."""

import datetime
import json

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


def past_stockouts(store: Store, today: datetime.date) -> pl.DataFrame:
    """`item`, `start` and `end` of those before this day."""
    sql = 'SELECT item, start, coalesce("end", ?1) AS "end" FROM stockouts WHERE start <= ?1'
    return store.query(sql, today - _DAY).filter(pl.col("start") <= pl.col("end"))


def long_empty(store: Store, since: datetime.date) -> dict[str, datetime.date]:
    """The items that were neither in stock nor ordered since then, with the day each ran out."""
    empty = store.query(
        "SELECT item, start FROM stockouts WHERE closed IS NULL AND start <= ?", since
    )
    if empty.is_empty():
        return {}
    bought = store.query(
        """SELECT item FROM lines JOIN orders USING ("order")
        WHERE sent_by IS NOT NULL AND quantity > 0 AND dropped IS NULL AND drafted > ?
            AND item IN (SELECT value FROM json_each(?))""",
        *(since, json.dumps(empty["item"].to_list())),
    )
    return dict(empty.join(bought, "item", "anti").rows())
