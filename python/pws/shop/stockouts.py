"""The days on which a shop had nothing to sell, learned from the stock that its runs have seen."""

import datetime
from dataclasses import replace

import polars as pl

from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.spells import Spells

STOCKOUTS = pl.Schema({"item": pl.String, "start": pl.Date, "end": pl.Date})
_DAY = datetime.timedelta(1)


def with_empty_shelves(
    seen: pl.DataFrame,
    empty: pl.Series,
    sales: pl.DataFrame,
    last_run: datetime.date | None,
    today: datetime.date,
) -> pl.DataFrame:
    """Adds the items that are `empty` today: since their last sale, or else since the last run."""
    sold = sales.group_by("item").agg(after_sale=pl.col("date").max() + _DAY)
    since = pl.max_horizontal("after_sale", pl.lit(last_run or today))
    fresh = empty.to_frame("item").join(sold, "item", "left").select("item", start=since, end=today)
    apart = (pl.col("start") > pl.col("end").shift() + _DAY) | pl.col("item").is_first_distinct()
    spans = pl.concat([seen, fresh]).sort(pl.all())
    joined = spans.group_by("item", span=apart.cum_sum(), maintain_order=True)
    return joined.agg(pl.col("start").min(), pl.col("end").max()).drop("span")


def with_stockouts(
    records: Records,
    seen: pl.DataFrame,
    sales: pl.DataFrame,
    last_run: datetime.date | None,
    today: datetime.date,
) -> Records:
    """Adds the stock-outs that were `seen` to those that the user lists.

    Today's stock is read after the fit, so one that stood at the last run lasts until a sale.
    """
    if last_run is None:
        return records
    sold = sales.filter(pl.col("date") > last_run).group_by("item").agg(pl.col("date").min())
    stood = pl.col("end") == last_run
    end = pl.when(stood).then(pl.col("date").fill_null(today)).otherwise(pl.col("end") + _DAY)
    items = pl.DataFrame({"item": records.names}, {"item": pl.String}).with_row_index("number")
    learned = (
        seen.join(items, "item")
        .join(sold, "item", "left")
        .select(
            item=pl.col("number").cast(pl.Int64),
            start=(pl.col("start") - records.start).dt.total_days(),
            end=(end - records.start).dt.total_days(),
        )
    )
    listed = pl.DataFrame({name: getattr(records.stockouts, name) for name in learned.columns})
    both = pl.concat([listed, learned]).sort(pl.all())
    item, start, after = (column.to_numpy() for column in both)
    since = int(start.min()) if len(start) else None
    return replace(records, stockouts=Spells(item, start, after, since=since))
