"""The daily mean: a level, a weekday pattern and, given enough history, a yearly season."""

from dataclasses import dataclass

import numpy as np

from pws.history.cleaning.records import OwnForecast
from pws.history.cleaning.sales import WEEK, Sales, week_starts, weekly
from pws.history.estimation.smoothing.level import levels
from pws.history.estimation.smoothing.season import YEAR, yearly_season
from pws.history.estimation.smoothing.weekdays import trading_days, weekday_factors
from pws.model.checks import Floats, Integers


@dataclass(frozen=True, eq=False)
class Hindcast:
    """Past forecasts. The one made on day `origins[k]` for day t is `level[:, k] * shape[:, t]`."""

    origins: Integers
    level: Floats
    shape: Floats

    def latest(self) -> Floats:
        """For each item and day, the last forecast made of it."""
        made = np.searchsorted(self.origins, np.arange(self.shape.shape[1]), side="right") - 1
        return np.asarray(self.level[:, made] * self.shape)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Expected units for the days after the history, and the record of the method behind them."""

    mean: Floats
    past: Hindcast
    seasonal: bool = False


def forecast(sales: Sales, days: int, span_days: int) -> Forecast:
    """Forecasts `days` days, with a memory that suits sums over about `span_days`."""
    weekday = weekday_factors(sales)
    past_days = np.arange(sales.days)
    on_sale = (past_days >= sales.first_day[:, None]) & trading_days(sales)
    shape = weekday[:, past_days % WEEK] * on_sale
    units, starts = weekly(sales.daily), week_starts(sales.days)
    ahead = np.arange(days)
    future = weekday[:, (sales.days + ahead) % WEEK]

    season = yearly_season(units, weekly(shape), sales.line_size)
    if season is not None:
        shape *= np.repeat(season.past, np.diff(starts, append=sales.days), axis=1)
        future *= season.year[:, (len(starts) + ahead // WEEK) % YEAR]
    span = int(np.clip(round(span_days / WEEK), 1, max(len(starts) // 4, 1)))
    level = levels(sales, weekly(shape), span)
    past = Hindcast(starts, level[:, :-1], shape)
    return Forecast(level[:, -1:] * future, past, season is not None)


def own_forecast(
    own: OwnForecast, sales: Sales, items: Integers, today: int, days: int, span_days: int
) -> Forecast:
    """The days from `today` on; its last week repeats past its end. Without a record of its
    own, the errors of our method stand in for its errors."""
    mean = own.mean[own.row[items]].astype(np.float64)
    length = mean.shape[1]
    ahead = max(today - own.first_day, 0) + np.arange(days)
    last_week = np.maximum(length - WEEK + (ahead - length) % WEEK, 0)
    future = mean[:, np.where(ahead < length, ahead, last_week)]
    if not own.has_record(today):
        return Forecast(future, forecast(sales, 0, span_days).past)
    behind = np.arange(today - sales.days, today) - own.first_day
    origins = week_starts(sales.days)
    made = np.broadcast_to((behind[origins] >= 0) * 1.0, (len(items), len(origins)))
    shape = mean[:, np.clip(behind, 0, length - 1)] * (behind >= 0)
    return Forecast(future, Hindcast(origins, made, shape))
