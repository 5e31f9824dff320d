"""The forecasts that would have been made at each earlier step, beside what then sold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pws.forecast.demand.level import Levels
from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.series import SalesSeries, over_spans, running
from pws.ingest.cleaning.sales import ratio, recency
from pws.model.checks import Floats, Integers

Rows = tuple[Integers, Integers]
"""Some forecasts: the step at whose start each was made, and its item."""


@dataclass(frozen=True, eq=False)
class Hindcast:
    """The forecast made at the start of step k, for a day in step j, is `level[k] * factor[j]`
    times the day's shape. `level` has a last row for today.

    Attributes:
        span_days: Each item's lead time plus cycle.
        due: The units now forecast for those days.
        basis: How the levels were estimated; None for the user's own forecast.
    """

    series: SalesSeries
    level: Floats
    factor: Floats
    span_days: Integers
    due: Floats
    basis: Levels | None
    params: ForecastParameters

    @property
    def today(self) -> Rows:
        """The rows of today's forecasts."""
        return np.full(len(self.due), self.series.grid.steps), np.arange(len(self.due))

    @cached_property
    def span(self) -> Integers:
        """The steps over which errors are summed: fewer than a span's in a short history."""
        steps = max(self.series.grid.steps // 3, 1)
        return np.minimum(self.series.grid.in_steps(self.span_days), steps)

    @cached_property
    def measured(self) -> Floats:
        """The share of lead time plus cycle that the `span` steps cover."""
        return np.asarray(self.span * self.series.grid.step_days / self.span_days)

    def sold(self, at: Rows) -> Floats:
        """The units of the `span` steps from each of these rows; NaN where they are not over."""
        return self._over_span(self.series.sold, at)

    def expected(self, at: Rows) -> Floats:
        """The forecasts of `sold`. A span that is not over is taken to be like today's."""
        days = self._over_span(self.days_on_sale, at)
        now = ratio(self.due * self.measured, self.level[-1])[at[1]]
        return np.asarray(self.level[at] * np.where(np.isnan(days), now, days))

    def sampling(self, at: Rows) -> Floats:
        """The variance that a level from few days adds to a span's, as a share of it."""
        known = self.level[at] * (self.days_on_sale[at] + self.series.grid.step_days)
        return np.asarray(ratio(self.expected(at), known) * (self.basis is not None))

    def weight(self) -> Floats:
        """How much each step's forecast counts as evidence, but for its age.

        Spans that overlap share their weight. An item's first forecasts count little, as do spans
        in which it was hardly on sale.
        """
        age = np.maximum(self.series.grid.edges[:, None] - self.series.sales.first_day, 0)
        days = np.nan_to_num(over_spans(self.series.exposure, self.span))
        weight = np.minimum(age * ratio(3, age[-2]), 1) ** 2 * np.minimum(days / self.span, 1)
        return np.asarray(weight * (self.level * days > 1e-9) / self.span)

    @cached_property
    def daily_vmr(self) -> Floats:
        """(steps + 1, items) variance-to-mean ratios of one day's errors, so far."""
        series, grid = self.series, self.series.grid
        if grid.totals:
            return series.line_size
        (item, day, units), size = series.cells, series.line_size
        rate = self.level[:-1] * self.factor
        # Most days sell nothing: start from that, and correct the days that sold.
        expected = rate[grid.step_of[day], item] * series.shape[day, item]
        squares = rate**2 * grid.sums(series.shape**2)
        squares += series.by_step(item, day, units * (units - 2 * expected))
        recent = recency(grid.days - grid.edges, self.params.record_days)[:, None]
        weight, prior = recent[1:] * (rate > 0), self.params.weak_prior * recent * size
        sold = running((series.units + rate * series.exposure) / 2 * weight)
        return np.maximum((running(squares * weight) + prior * size) / (sold + prior), 1.0)

    def _over_span(self, so_far: Floats, at: Rows) -> Floats:
        end = at[0] + self.span[at[1]]
        total = so_far[np.minimum(end, len(so_far) - 1), at[1]] - so_far[at]
        return np.where(end < len(so_far), total, np.nan)

    @cached_property
    def days_on_sale(self) -> Floats:
        """The exposure so far, with its season."""
        return running(self.series.exposure * self.factor)
