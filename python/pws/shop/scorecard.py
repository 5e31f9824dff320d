"""How the shop has fared, week by week, from the totals of its mornings and its orders."""

import polars as pl

from pws.shop.store.database import Store

SCORECARD = pl.Schema(
    {"week": pl.Date, "mornings": pl.Int64}
    | dict.fromkeys(("service_promised", "service_achieved"), pl.Float64)
    | dict.fromkeys(("forecast", "sales", "forecast_error", "stock_value"), pl.Float64)
    | {"lines_due": pl.Int64, "suppliers_on_time": pl.Float64}
    | {"lines_advised": pl.Int64, "overruled": pl.Float64}
)

_MONDAY = "date({}, '-6 days', 'weekday 1') AS week".format
_PARTS = (
    f"""SELECT {_MONDAY("date")}, count(*) AS mornings, avg(promised) AS service_promised,
        avg(achieved) AS service_achieved, avg(stock_value) AS stock_value
    FROM runs GROUP BY week""",
    # A column beside max() is that of the row with the maximum: here, the week's last morning.
    f"""SELECT {_MONDAY("since")}, sum(forecast) AS forecast, sum(sold) AS sales, max(date) AS date,
        error / sum(sold) AS forecast_error FROM runs WHERE since NOT NULL GROUP BY week""",
    f"""SELECT {_MONDAY("last_due")}, sum(due_count) AS lines_due,
        total(on_time_count) / sum(due_count) AS suppliers_on_time FROM orders
    WHERE kind = 'purchase' AND sent_by NOT NULL
        AND (last_due < (SELECT max(date) FROM runs) OR status = 'received') GROUP BY week""",
    f"""SELECT {_MONDAY("drafted")}, sum(advised_count) AS lines_advised, total(iif(
        status = 'cancelled' AND sent_by IS NULL, advised_count, changed_count))
        / sum(advised_count) AS overruled FROM orders WHERE kind = 'purchase' GROUP BY week""",
)


def score_morning(forecasts: pl.DataFrame) -> pl.DataFrame:
    """One row for the table `runs`.

    Sales miss what an empty shelf turned away, so each item weighs by its forecast's value.
    """
    weight = pl.col("week_ahead") * pl.col("unit_cost").fill_null(1) * pl.col("empty").is_not_null()
    return forecasts.select(
        promised=(weight * pl.col("promised")).sum() / weight.sum(),
        achieved=(weight * ~pl.col("empty")).sum() / weight.sum(),
        stock_value=pl.when(pl.count("stock_value") > 0).then(pl.sum("stock_value")),
        since=pl.max("since"),
        forecast=pl.sum("expected"),
        sold=pl.sum("sold"),
        error=pl.col("week_error").abs().sum(),
    )


def score_weeks(store: Store) -> pl.DataFrame:
    """A row for each week from the first morning's to the last's, dated by its Monday."""
    parts = [store.query(sql) for sql in _PARTS]
    if parts[0].is_empty():
        return SCORECARD.to_frame()
    weeks = parts[0].select(week=pl.date_range(pl.min("week"), pl.max("week"), "1w"))
    for part in parts:
        weeks = weeks.join(part, "week", "left", maintain_order="left")
    counts = pl.col("mornings", "lines_due", "lines_advised").fill_null(0)
    return weeks.select(*SCORECARD).cast(SCORECARD).with_columns(counts)
