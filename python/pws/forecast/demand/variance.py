"""Variance-to-mean ratios, measured on the errors of forecasts that were made beforehand.

A day's noise is about proportional to its mean. An error in the level lasts, so a sum over many
days has a higher ratio than one day has. One item has too few such sums to tell by how much. So
the excess is regressed over all items, and each item then departs from the regression as far as
its own errors justify.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pws.forecast.demand.parameters import VarianceParameters
from pws.forecast.demand.series import SalesSeries, column_sums, over_spans, running
from pws.ingest.cleaning.sales import Mask, ratio, recency
from pws.model.checks import Floats, Integers, Reals
from pws.model.rules import DAYS_PER_YEAR

_MOST_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Hindcast:
    """Past forecasts. The one made at the start of step k, for a day in step j, is
    `level[k] * factor[j]` times the day's shape. `level` has a last row for today.

    Attributes:
        span_days: Each item's lead time plus cycle.
        due: The units now forecast for those days.
        regional: The (items, regions) share of demand that regional stock serves, and its lines.
        estimated: Whether the levels were estimated from these sales.
    """

    series: SalesSeries
    level: Floats
    factor: Floats
    span_days: Integers
    due: Floats
    regional: tuple[Floats, Mask]
    params: VarianceParameters
    estimated: bool = True

    @cached_property
    def span(self) -> Integers:
        """The steps over which errors are summed: fewer than a span's in a short history."""
        steps = max(self.series.grid.steps // 3, 1)
        return np.minimum(self.series.grid.in_steps(self.span_days), steps)

    @cached_property
    def measured(self) -> Floats:
        """The share of lead time plus cycle that the `span` steps cover."""
        return np.asarray(self.span * self.series.grid.step_days / self.span_days)

    @cached_property
    def sold(self) -> Floats:
        """(steps + 1, items) units of the `span` steps from each; NaN where they are not over."""
        return over_spans(self.series.units, self.span)

    @cached_property
    def expected(self) -> Floats:
        """The forecasts of `sold`. A span that is not over is taken to be like today's."""
        days = over_spans(self.series.exposure * self.factor, self.span)
        now = ratio(self.due * self.measured, self.level[-1])
        return np.asarray(self.level * np.where(np.isnan(days), now, days))

    @cached_property
    def weight(self) -> Floats:
        """How much each span counts as evidence.

        Spans that overlap share their weight. An item's first forecasts count little, as do spans
        in which it was hardly on sale.
        """
        grid = self.series.grid
        age = np.maximum(grid.edges[:, None] - self.series.sales.first_day, 0)
        weight = np.minimum(age * ratio(3, age[-2]), 1) ** 2 / self.span
        weight *= np.minimum(
            np.nan_to_num(over_spans(self.series.exposure, self.span)) / self.span, 1
        )
        ends = recency(grid.days - grid.edges, self.params.half_life_days)[:, None]
        ends = ends / recency(self.span * grid.step_days, self.params.half_life_days)
        return np.asarray(weight * ends * (~np.isnan(self.sold) & (self.expected > 1e-9)))

    @cached_property
    def unselected(self) -> Mask:
        """Marks the forecasts of items that would be planned today even had they sold no more.

        An item that has been silent for a year is not planned. So older forecasts are only of
        items that sold again, and would teach that every quiet item comes back.
        """
        grid = self.series.grid
        return grid.edges[self.series.last_sale] >= grid.days - DAYS_PER_YEAR

    @cached_property
    def daily_vmr(self) -> Floats:
        """(steps + 1, items) ratios of one day's errors, so far."""
        series = self.series
        if series.grid.totals:
            return series.line_size
        item, day, units = series.observed.cells
        rate, weight = self._latest, self._recency
        squares = rate**2 * self._shape_squares + series.by_step(units**2)
        squares -= 2 * rate * series.by_step(units * series.shape[day, item])
        sold = running((series.units + rate * series.exposure) / 2 * weight)
        size = series.line_size
        prior = (
            self.params.prior_lines
            * size
            * recency(series.grid.days - series.grid.edges, self.params.half_life_days)[:, None]
        )
        return np.maximum((running(squares * weight) + prior * size) / (sold + prior), 1.0)

    @cached_property
    def sampling(self) -> Floats:
        """The variance that a level from few days adds to a span's, as a share of it."""
        grid = self.series.grid
        known = running(self.series.exposure * self.factor) + grid.step_days
        return np.asarray(ratio(self.expected, self.level * known) * self.estimated)

    @cached_property
    def traits(self) -> list[Reals]:
        """The regression's inputs.

        An error in the level shows more in a large forecast. A daily ratio that is extreme, or far
        above the average line, owes something to chance.
        """
        daily = self.daily_vmr.astype(np.float32)
        lines = self.expected.astype(np.float32) / daily
        sizes = [np.log(1 + lines), np.log(1 + lines / self.params.many_lines)]
        return [*sizes, np.log(daily), np.log(daily / self.series.mean_line.astype(np.float32))]

    @cached_property
    def squares(self) -> tuple[Floats, Floats]:
        """Each squared error over what noise and sampling explain, and the most that it counts."""
        error = np.where(self.weight > 0, self.sold - self.expected, 0)
        square = error**2 / (self.daily_vmr * self.expected * (1 + self.sampling) + 1e-12)
        return square, np.where(error > 0, self.params.worst_excess, self.params.worst_shortfall)

    @cached_property
    def regional_errors(self) -> tuple[Floats, Floats]:
        """Each item's squared errors by day in the demand on regional stock, and its lines."""
        share, counted = self.regional
        series, sales, daily = self.series, self.series.sales, self.daily_vmr[-1]
        if series.grid.totals or not share.any():
            return np.zeros(sales.items), np.zeros(sales.items)
        rate, weight = self._latest, self._recency
        lines = np.flatnonzero(counted)
        stream, day = sales.stream[lines], sales.day[lines]
        starts = np.flatnonzero(np.diff(stream * sales.days + day, prepend=-1))
        sold = np.add.reduceat(sales.units[lines], starts) if len(lines) else np.zeros(0)
        stream, day, item = stream[starts], day[starts], sales.item[lines[starts]]
        cell = series.grid.step_of[day] * sales.items + item
        expected = rate.ravel()[cell] * series.shape[day, item] * share.ravel()[stream]
        weighted = sold * weight.ravel()[cell]
        # Most regions sell nothing on most days: start from that, and correct the days that sold.
        squares = column_sums(rate**2 * self._shape_squares * weight) * (share**2).sum(axis=1)
        squares += np.bincount(item, weighted * (sold - 2 * expected), sales.items)
        units = column_sums(rate * series.exposure * weight) * share.sum(axis=1)
        units = (units + np.bincount(item, weighted, sales.items)) / 2
        return squares / daily**2, units / daily

    @cached_property
    def _latest(self) -> Floats:
        return np.asarray(self.level[:-1] * self.factor)

    @cached_property
    def _recency(self) -> Floats:
        grid = self.series.grid
        age = grid.days - (grid.edges[1:] + grid.edges[:-1]) // 2
        return np.asarray(recency(age, self.params.half_life_days)[:, None] * (self._latest > 0))

    @cached_property
    def _shape_squares(self) -> Floats:
        return self.series.grid.sums(self.series.shape**2)


@dataclass(frozen=True, eq=False)
class Errors:
    """What the catalogue's errors have shown.

    Attributes:
        effects: The regression's coefficients, for the logarithm of the excess variance.
        low, high: The range of each input that the regression has seen.
        prior_spans: What the regression is worth against an item's own record.
        regional: A region's daily ratio, over that of all regions together.
    """

    effects: Floats
    low: Floats
    high: Floats
    prior_spans: float
    regional: float

    @classmethod
    def learned(cls, past: Hindcast) -> "Errors":
        """Fits the regression to these items' past forecasts."""
        squares, lines = past.regional_errors
        regional = (squares.sum() + past.params.regional_prior_lines) / (
            lines.sum() + past.params.regional_prior_lines
        )
        used = np.flatnonzero(past.weight)
        if not len(used):
            return cls(np.zeros(5), np.zeros(5), np.zeros(5), np.inf, regional)
        step = -(-len(used) // _MOST_ROWS)
        rows = used[np.arange(0, len(used), step)]
        traits = np.stack([np.ones(len(rows)), *(trait.ravel()[rows] for trait in past.traits)])
        square, worst = (values.ravel()[rows] for values in past.squares)
        effects = _regression(traits, square, worst, past.weight.ravel()[rows] * step, past.params)
        found = cls(effects, traits.min(axis=1), traits.max(axis=1), np.inf, regional)
        prior_spans = _prior_spans(_against(past, found._excess(past)), past.weight, past.params)
        return cls(effects, found.low, found.high, prior_spans, regional)

    def span_vmr(self, past: Hindcast) -> Floats:
        """(steps + 1, items) ratios over the whole span. Only today's has the item's own record."""
        excess, weight = self._excess(past), past.weight
        surprise = column_sums((_against(past, excess) - 1) * weight)
        excess[-1] *= 1 + surprise / (column_sums(weight) + self.prior_spans)
        # Where the steps measured are not the span, the excess is taken to grow with time.
        drift = (
            np.minimum(excess, 1) + np.maximum(excess - 1, 0) / past.measured**past.params.growth
        )
        return np.asarray(
            past.daily_vmr * np.maximum(drift * (1 + past.sampling / past.measured), 1)
        )

    def regional_vmr(self, past: Hindcast) -> Floats:
        """The ratio of one day's errors in the demand that regional stock serves."""
        squares, lines = past.regional_errors
        prior = past.params.regional_prior_lines
        own = (squares + prior * self.regional) / (lines + prior)
        return np.asarray(np.maximum(past.daily_vmr[-1] * own, 1))

    def _excess(self, past: Hindcast) -> Floats:
        effects, low, high = (v.astype(np.float32) for v in (self.effects, self.low, self.high))
        parts = zip(past.traits, effects[1:], low[1:], high[1:], strict=True)
        logarithm = sum((effect * trait.clip(*ends) for trait, effect, *ends in parts), effects[0])
        return np.asarray(np.exp(logarithm), np.float64)


def _against(past: Hindcast, excess: Floats) -> Floats:
    square, worst = past.squares
    return np.asarray(np.minimum(square / excess, worst))


def _regression(
    traits: Floats, square: Floats, worst: Floats, weight: Floats, params: VarianceParameters
) -> Floats:
    """The effects that make exp(effects · traits) the mean of `square`, by Fisher scoring."""
    effects = np.zeros(len(traits))
    ridge = params.ridge * np.eye(len(effects))
    weighted = traits * weight
    information = np.einsum("ar,br->ab", weighted, traits) + ridge
    for _ in range(30):
        surprise = np.minimum(square / np.exp(np.einsum("a,ar->r", effects, traits)), worst) - 1
        slope = np.einsum("ar,r->a", weighted, surprise) - params.ridge * effects
        step = np.linalg.solve(information, slope)
        largest = np.abs(np.einsum("a,ar->r", step, traits)).max()
        effects += step / max(largest, 1)
        if largest < 1e-2:
            break
    return effects


def _prior_spans(against: Floats, weight: Floats, params: VarianceParameters) -> float:
    """An item's errors are believed as far as the first half of a record predicts the second."""
    spans = column_sums(weight)
    early = weight * (running(weight)[1:] <= spans / 2)
    first, second = (
        ratio(column_sums((against - 1) * half), half.sum(axis=0))
        for half in (early, weight - early)
    )
    noise = np.average((against - 1) ** 2, weights=weight)
    influence = spans / spans.max()
    lasting = np.sum(influence * first * second) + params.prior_items * noise / params.prior_spans
    return max(float(ratio(noise * (influence.sum() + params.prior_items), lasting, np.inf)), 2.0)
