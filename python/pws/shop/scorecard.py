"""How the shop has fared, week by week."""

import datetime

import polars as pl

from pws.shop.learning import recorded_deliveries
from pws.shop.store.database import Store
from pws.shop.store.lines import select_lines
from pws.shop.store.mornings import SCORED

SCORECARD = pl.Schema(
    {"week": pl.Date, "mornings": pl.Int64}
    | dict.fromkeys(("service_promised", "service_achieved"), pl.Float64)
    | dict.fromkeys(("forecast", "sales", "forecast_error", "stock_value"), pl.Float64)
    | {"lines_due": pl.Int64, "suppliers_on_time": pl.Float64}
    | {"lines_advised": pl.Int64, "overruled": pl.Float64}
)


def score_weeks(store: Store) -> pl.DataFrame:
    """A row for each week from the first morning's to the last's, dated by its Monday."""
    mornings = store.get_frames("forecasts")
    if mornings is None:
        return SCORECARD.to_frame()
    mornings = pl.concat([SCORED.to_frame(), mornings], how="diagonal_relaxed")
    first, last = mornings.select(first=pl.min("date"), last=pl.max("date")).row(0)
    monday = first - datetime.timedelta(first.weekday())
    weeks = pl.date_range(monday, last, "1w", eager=True).to_frame("week")
    for part in (_service(mornings), _forecasts(mornings), _suppliers(store, last), _edits(store)):
        weeks = weeks.join(part, "week", "left", maintain_order="left")
    counts = pl.col("mornings", "lines_due", "lines_advised").fill_null(0)
    return weeks.with_columns(counts).select(*SCORECARD).cast(SCORECARD).fill_nan(None)


def _week(date: str) -> pl.Expr:
    return pl.col(date).dt.truncate("1w").alias("week")


def _service(mornings: pl.DataFrame) -> pl.DataFrame:
    """Sales miss what an empty shelf turned away, so each item weighs by its forecast's value."""
    weight = (pl.col("week_ahead") * pl.col("unit_cost").fill_null(1)).filter(
        pl.col("empty").is_not_null()
    )

    def weighted(share: pl.Expr) -> pl.Expr:
        return (share.filter(pl.col("empty").is_not_null()) * weight).sum() / weight.sum()

    valued = pl.col("date").filter(pl.col("stock_value").is_not_null()).n_unique()
    return mornings.group_by(_week("date")).agg(
        mornings=pl.col("date").n_unique(),
        service_promised=weighted(pl.col("promised")),
        service_achieved=weighted(~pl.col("empty")),
        stock_value=pl.sum("stock_value") / valued,
    )


def _forecasts(mornings: pl.DataFrame) -> pl.DataFrame:
    items = mornings.drop_nulls("expected").group_by(_week("since"), "item")
    return (
        items.agg(pl.sum("expected", "sold"))
        .group_by("week")
        .agg(
            forecast=pl.sum("expected"),
            sales=pl.sum("sold"),
            forecast_error=(pl.col("expected") - pl.col("sold")).abs().sum()
            / pl.when(pl.sum("sold") > 0).then(pl.sum("sold")),
        )
    )


def _suppliers(store: Store, last: datetime.date) -> pl.DataFrame:
    lines = recorded_deliveries(store, datetime.date.min).drop_nulls("due_date")
    judged = (pl.col("due_date") < last) | pl.col("received_date").is_not_null()
    on_time = (pl.col("received_date") <= pl.col("due_date")).fill_null(False)
    due = lines.filter(judged).group_by(_week("due_date"))
    return due.agg(lines_due=pl.len(), suppliers_on_time=on_time.mean())


def _edits(store: Store) -> pl.DataFrame:
    """A line is overruled if its quantity was changed, or its draft cancelled."""
    lines = select_lines(store, "kind = 'purchase' AND NOT external AND held IS NULL")
    lines = lines.filter((pl.col("advised") > 0) | (pl.col("quantity") > 0))
    refused = pl.col("cancelled_on").is_not_null() & pl.col("sent_by").is_null()
    overruled = refused | (pl.col("quantity") != pl.col("advised"))
    return lines.group_by(_week("drafted")).agg(lines_advised=pl.len(), overruled=overruled.mean())
