"""Adds up a forecast by the hour, or finer, into one by the day."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.forecast.quantiles import IMPLIED_VMR
from pws.io.parsing.dates import comes_twice
from pws.io.parsing.reading import ROW
from pws.model.columns import Column
from pws.model.columns.forecast import DEMAND_SHAPE

Rows = dict[str, NDArray[Any]]
"""A forecast's columns. Names are positions, and dates are days from 1970."""
TIME = "time"
"""Milliseconds from midnight. A run in which every row is at midnight may lack this column."""
HOUR = Column("hour", kind="text", aliases=("hour_of_day", "hr", "time", "time_of_day"))
"""A forecast may give the time of day apart from the date."""

# A workbook's time comes with the date from which it counts.
_CLOCK = (
    r"(?i)^(?:\d{4}-\d\d-\d\d[ t])?(?<hour>[01]?\d|2[0-4])(?::(?<minute>[0-5]\d)(?::[\d.]+)?)?"
    r" ?(?<half>[ap]m)?$"
)
_MOST_REPEATED = 200


def with_hours_joined(frame: pl.DataFrame) -> pl.DataFrame:
    """Moves a column `hour` into `date`, if it holds times of day such as 9, 09:30 or 9 PM."""
    cells, frame = frame[HOUR.name], frame.drop(HOUR.name)
    parts = cells.str.extract_groups(_CLOCK).struct.unnest()
    if frame["date"].dtype != pl.Date or parts["hour"].null_count() > cells.null_count():
        return frame
    hour, minute = (parts[name].cast(pl.Int64).fill_null(0) for name in ("hour", "minute"))
    half = parts["half"].str.to_lowercase()
    is_late = (half == "pm").cast(pl.Int64)
    # Hours that are numbered 1 to 24 all belong to their date.
    hours = pl.when(half.is_null()).then(hour % 24).otherwise(hour % 12 + 12 * is_late)
    time = pl.duration(hours=hours, minutes=pl.lit(minute))
    return frame.with_columns(pl.col("date").cast(pl.Datetime("us")) + time)


def with_time_apart(frame: pl.DataFrame) -> pl.DataFrame:
    """Moves the time of day, if `date` has any, to a column of milliseconds."""
    if frame["date"].dtype == pl.Date:
        return frame
    time = (pl.col("date").dt.time().cast(pl.Int64) // 1_000_000).cast(pl.Int32)
    return frame.with_columns(pl.col("date").cast(pl.Date), time.alias(TIME))


def summed_by_day(rows: Rows, zone: str | None) -> tuple[Rows, int, bool]:
    """The rows by day, how many were repeats, and whether the first or the last day lacks hours.

    Rows that contradict each other stay apart, for the grid to refuse.
    """
    if TIME not in rows:
        return rows, 0, False
    frame = pl.DataFrame(rows, nan_to_null=True).sort(ROW)
    series = [name for name in ("item", "region") if name in rows]
    day, ratios = [*series, "date"], [name for name in (*DEMAND_SHAPE, IMPLIED_VMR) if name in rows]
    # A daily series with a stray second row, stamped at another time, has a duplicate.
    times = frame.group_by(day).agg(times=pl.col(TIME).n_unique())
    fine = times.group_by(series).agg(fine=(pl.col("times") > 1).mean() >= 0.5).filter("fine")
    daily, frame = (
        frame.join(fine, series, how, maintain_order="left") for how in ("anti", "semi")
    )
    # An hour comes a second time when the clocks go back. Many such hours are not their work.
    again = ~pl.struct(*day, TIME).is_first_distinct()
    stamp = pl.from_epoch("date", "d").cast(pl.Datetime("ms")) + pl.duration(milliseconds=TIME)
    repeated = frame.select(stamp.filter(again).unique()).to_series()
    twice = [
        time for time in repeated if len(repeated) <= _MOST_REPEATED and comes_twice(time, zone)
    ]
    natural = stamp.is_in(pl.Series(twice, dtype=repeated.dtype).implode())
    frame, moment = frame.with_columns(second=again & natural), [*day, TIME, "second"]
    distinct = frame.unique([*moment, "demand", *ratios], keep="first", maintain_order=True)
    clashing = distinct.filter(pl.struct(moment).is_duplicated())
    clashing = clashing.filter(pl.col(TIME) == pl.col(TIME).min().over(day))
    sums = (
        distinct.join(clashing, day, "anti", maintain_order="left")
        .group_by(day, maintain_order=True)
        .agg(pl.col("demand").sum(), pl.col(ROW).min(), *map(_weighted, ratios))
    )
    names = [name for name in rows if name != TIME]
    days = pl.concat(
        part.select(names).cast(daily.select(names).schema) for part in (sums, clashing, daily)
    )
    counts = times.group_by("date").agg(pl.col("times").max()).sort("date")["times"].to_numpy()
    # A day on which the clocks go forward lacks an hour, and is whole.
    cut_short = len(sums) and counts[[0, -1]].min() < 0.95 * np.median(counts)
    found = {column.name: column.to_numpy() for column in days}
    return found, len(frame) - len(distinct), bool(cut_short)


def _weighted(name: str) -> pl.Expr:
    """Independent hours add their means and their variances, so a ratio is weighed by demand."""
    value, weight = pl.col(name).cast(pl.Float64), pl.col("demand").cast(pl.Float64)
    mean = (value * weight).sum() / weight.filter(value.is_not_null()).sum()
    # Rounding must not make a ratio that is the same all day differ from day to day.
    return mean.fill_nan(value.max()).clip(value.min(), value.max()).alias(name)
