"""A user's own forecast, in place of ours."""

from dataclasses import dataclass

import numpy as np

from pws.history.mean import Forecast, Hindcast, forecast
from pws.history.sales import WEEK, Mask, Sales, week_starts
from pws.model.checks import Integers, Reals

LEAST_OVERLAP_DAYS = 8 * WEEK


@dataclass(frozen=True, eq=False)
class OwnForecast:
    """Item i's daily means are `mean[row[i]]`, from day `first_day` of the history on."""

    mean: Reals
    row: Integers
    first_day: int

    @property
    def end_day(self) -> int:
        """The day after the last."""
        return self.first_day + int(self.mean.shape[1])

    @property
    def covers(self) -> Mask:
        """Marks the items that have a forecast."""
        return self.row >= 0

    def has_record(self, today: int) -> bool:
        """Whether enough of it lies in the past for its own errors to be measured."""
        return min(today, self.end_day) - max(self.first_day, 0) >= LEAST_OVERLAP_DAYS

    def forecast(
        self, sales: Sales, items: Integers, today: int, days: int, span_days: int
    ) -> Forecast:
        """The days from `today` on; its last week repeats past its end. Without a record of its
        own, the errors of our method stand in for its errors."""
        mean = self.mean[self.row[items]].astype(np.float64)
        length = mean.shape[1]
        ahead = max(today - self.first_day, 0) + np.arange(days)
        last_week = np.maximum(length - WEEK + (ahead - length) % WEEK, 0)
        future = mean[:, np.where(ahead < length, ahead, last_week)]
        if not self.has_record(today):
            return Forecast(future, forecast(sales, 0, span_days).past)
        behind = np.arange(today - sales.days, today) - self.first_day
        origins = week_starts(sales.days)
        made = np.broadcast_to((behind[origins] >= 0) * 1.0, (len(items), len(origins)))
        shape = mean[:, np.clip(behind, 0, length - 1)] * (behind >= 0)
        return Forecast(future, Hindcast(origins, made, shape))
