"""The deliveries table: when each order was placed with a supplier, and when it came."""

import datetime
from typing import Any

import polars as pl

from pws.ingest.arguments import given_date
from pws.ingest.catalogue.item_master import conform
from pws.io.parsing.reading import ROW, Reading
from pws.io.reader import read_table
from pws.model.columns.suppliers import DELIVERIES, NO_SUPPLIER
from pws.model.wording import counted


def read_deliveries(
    source: Any, as_of: datetime.date | str | None, reading: Reading
) -> pl.DataFrame:
    """A row for each order that had been placed by `as_of`.

    Beside `supplier`, it has whether the order `came` by then, the `days` that it took or has been
    open, its `age` in days, and the share of its quantity that came as `fill`. An order has come
    when half of its lines have.
    """
    today = given_date("as_of", as_of) or datetime.date.today()
    table = read_table(source, DELIVERIES, reading)
    placed, arrived = pl.col("order_date"), pl.col("received_date")
    if len(backwards := table.frame.filter(arrived < placed, placed <= today)):
        problem = (
            f"the goods came before they were ordered, so {counted(len(backwards), 'row')} of this "
            "kind were left out. Correct the dates."
        )
        place = {"row": backwards[ROW][0], "column": "received_date"}
        reading.log.add(table.issue("received_early", problem, "warning", **place))
    supplier = pl.col("supplier").cast(pl.String).fill_null(NO_SUPPLIER)
    blanks = {"order": pl.String, "quantity": pl.Float64, "received": pl.Float64}
    lines = conform(table.frame.with_columns(supplier), blanks, keep=True)
    lines = lines.filter(placed <= today, (arrived >= placed).fill_null(True))
    came = (arrived <= today).fill_null(False)
    took = (arrived - placed).dt.total_days().filter(came).median()
    counts = came & (pl.col("quantity") > 0) & pl.col("received").is_not_null()
    fill = pl.col("received").filter(counts).sum() / pl.col("quantity").filter(counts).sum()
    # Without order numbers, what a supplier was asked for on one day is one order.
    orders = lines.group_by("supplier", "order", "order_date").agg(
        came=came.mean() >= 0.5, took=took, fill=fill.fill_nan(None).clip(0, 1)
    )
    age = (today - placed).dt.total_days().cast(pl.Float64)
    days = pl.when("came").then("took").otherwise(age)
    return orders.select("supplier", "came", "fill", days=days, age=age).sort(pl.all())
