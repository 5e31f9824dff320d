"""A history in steps of a week or a period, and the terms of the items that it holds."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.forecast.demand.parameters import ForecastParameters
from pws.ingest.catalogue.item_terms import SERVICE_FLOOR, SERVICE_TARGET
from pws.ingest.catalogue.items import EXCHANGE_RATE, primary_rows
from pws.ingest.cleaning.date_intervals import DateIntervals
from pws.ingest.cleaning.lines import LONGEST_HISTORY_DAYS
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK, Mask, Sales, ratio
from pws.model import Items
from pws.model.checks import Floats, Integers, Reals
from pws.model.columns.items import BACKORDER_RATIO

_MONTH = 365.25 / 12
_ODDS = (0.1, 1e4)
_P = ParamSpec("_P")
_Part = TypeVar("_Part")


class Steps:
    """The history as known on the morning of `today`. A total is known once its period is over.

    Attributes:
        edges, step_of: Step k runs from day `edges[k]` up to `edges[k + 1]`, and the first may be
            short. `step_of` gives each day's step.
        first_day, end_day: The day of the records that is day 0 here, and the one after the last.
        end: The date of `end_day`.
        totals: Whether the lines are totals, each on its step's first day.
        step_days, per_year: The usual length of a step, and the steps after which a season repeats.
    """

    def __init__(self, records: Records, today: int) -> None:
        periods, end = records.periods, min(today, records.days)
        end = end if periods is None else int(periods[periods <= end].max(initial=0))
        first = max(end - LONGEST_HISTORY_DAYS, 0)
        starts = np.arange(end, first, -WEEK) if periods is None else periods[periods <= end]
        self.edges: Integers = np.union1d(0, starts[starts >= first] - first)
        self.first_day, self.end_day, self.end = first, end, records.date(end)
        self.days, self.steps = int(self.edges[-1]), len(self.edges) - 1
        self.step_of: Integers = np.repeat(np.arange(self.steps), np.diff(self.edges))
        self.totals = periods is not None
        self.monthly = periods is not None and bool(np.diff(periods).max() > WEEK)
        self.step_days: float = _MONTH if self.monthly else WEEK
        self.per_year = 12 if self.monthly else 52

    def ahead(self, days: int) -> Integers:
        """The step of each of the days that follow, were the steps to go on."""
        if not self.monthly:
            return self.steps + np.arange(days) // WEEK
        dates = np.datetime64(self.end) - (self.end.day - 1) + np.arange(days)
        months = dates.astype("datetime64[M]").astype(np.int64)
        return np.asarray(self.steps + months - months[:1])

    def in_steps(self, days: Any) -> Integers:
        """The nearest whole number of steps, and at least one."""
        return np.asarray(np.maximum(np.rint(np.divide(days, self.step_days)), 1), np.int64)

    def keep(self, half_life_days: float) -> float:
        """The part of its weight that evidence keeps from one step to the next."""
        return float(0.5 ** (self.step_days / half_life_days))

    def sums(self, daily: NDArray[Any]) -> Floats:
        """(days, items) values, summed by step."""
        if self.monthly:
            return np.diff(running(daily)[self.edges], axis=0)
        sums, odd = np.zeros((self.steps, daily.shape[1])), self.days % WEEK
        sums[0] = running(daily[:odd])[-1]
        for weekday in range(WEEK):
            sums[odd > 0 :] += daily[odd + weekday :: WEEK]
        return sums


def running(values: NDArray[Any], keep: float = 1.0) -> Floats:
    """Row k is the sum of the rows before k, each faded by `keep` for every step since."""
    return _core.forecast.running(values, keep)


def over_spans(values: NDArray[Any], span: Integers | int) -> Floats:
    """Row k is the sum of each item's `span` rows from k on; NaN where they are not all there."""
    sums, spans = running(values), np.unique(span).tolist()
    later = np.full_like(sums, np.nan)
    for steps in spans:
        items = slice(None) if len(spans) == 1 else span == steps
        later[: max(len(sums) - steps, 0), items] = sums[steps:, items]
    return later - sums


def dispersion(units: Floats, exposure: Floats) -> Floats:
    """The variance-to-mean ratio so far, from the differences between one row and the next.

    A slow change in the rate hardly moves it.
    """
    both, pair = exposure[1:] * exposure[:-1], units[1:] + units[:-1]
    # A month's length explains a part of the difference, unless the totals ignore it.
    by_rate = ratio((units[1:] * exposure[:-1] - units[:-1] * exposure[1:]) ** 2, both)
    squares = np.minimum(by_rate, np.diff(units, axis=0) ** 2)
    size = ratio(running(squares), running(pair * (both > 0)))
    return np.maximum(np.vstack([size[:1], size]), 1.0)


def by_degrees(amount: Any, half: Any) -> Floats:
    """Rises smoothly from 0 to 1 with the size of `amount`, and is a half at `half`."""
    power = np.square(np.square(amount / half))
    return np.asarray(power / (1 + power))


def products(rows: NDArray[Any], others: NDArray[Any]) -> Floats:
    """`rows @ others.T`, with a rounding that does not depend on the number of rows."""
    return np.asarray(np.einsum("it,kt->ik", *map(np.ascontiguousarray, (rows, others))))


def posterior(log_weights: Floats) -> Floats:
    """Each row's weights, from their logarithms, scaled to sum to one."""
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def column_sums(values: NDArray[Any]) -> Floats:
    """Sums of (rows, items), row by row. NumPy's rounding would depend on the number of items."""
    if values.shape[1] == 1 or not values.flags.c_contiguous:
        return np.asarray(running(values)[-1])
    return np.asarray(values.sum(axis=0, dtype=np.float64))


@dataclass(frozen=True, eq=False)
class ItemTerms:
    """What the estimates need to know of each item, besides its sales.

    Attributes:
        item: Its position in the records. These ascend.
        span_days: Lead time plus cycle.
        odds: What a unit too few costs over a cycle, against one too many.
        served, stated_share, exposure_days: By region: whether its primary serves it, the
            network's share for it, and the days of short orders that its own stock must cover.
        lost: Whether every order that cannot be filled is lost.
        short_share, service_target, fill_rate: As stated, or NaN. The fill rate may be a floor.
    """

    item: Integers
    span_days: Integers
    cycle_days: Integers
    odds: Floats
    served: Mask
    stated_share: Floats
    exposure_days: Integers
    short_share: Floats
    unit_value: Floats
    lost: Mask
    service_target: Floats
    fill_rate: Floats

    @classmethod
    def of(cls, records: Records, chosen: Integers, items: Items) -> "ItemTerms":
        """`items` are the `chosen` ones of the records."""
        network, primary = records.network.network, primary_rows(records.item_table)[chosen]
        stated = np.where(np.isnan(records.network.share), network._served, records.network.share)
        odds = items.backorder_cost / items.holding_cost
        if items.lost_sale_cost is not None:
            lost = items.lost_sale_cost / (items.holding_cost * items.cycle_days)
            odds = np.where(np.isnan(odds), lost, odds)

        def numbers(name: str, default: float = np.nan) -> Floats:
            return records.item_table.numbers(name, default)[chosen]

        assert items.unit_cost is not None
        return cls(
            chosen,
            items.lead_days + items.cycle_days,
            items.cycle_days,
            np.where(np.isnan(odds), BACKORDER_RATIO, odds).clip(*_ODDS),
            network._served[primary],
            stated[primary],
            _core.timeline.exposure_days(network)[primary],
            numbers("short_share"),
            items.unit_cost * numbers(EXCHANGE_RATE, 1),
            np.isnan(items.backorder_cost) & ~np.isnan(numbers("lost_sale_cost")),
            numbers(SERVICE_TARGET),
            np.fmax(numbers("fill_rate"), numbers(SERVICE_FLOOR)),
        )

    @property
    def steered(self) -> Mask:
        """Marks the items that the catalogue's service target steers."""
        return ~np.isnan(self.service_target)

    def __len__(self) -> int:
        return len(self.item)

    def __getitem__(self, rows: Integers | Mask | slice) -> "ItemTerms":
        return ItemTerms(*(getattr(self, column.name)[rows] for column in fields(self)))


@dataclass(frozen=True, eq=False)
class PooledParameters:
    """What the catalogue has shown by the morning of day `today`, for a forecast of `days` days.

    Each stage of the forecast has a part that all items share. It is learned `once`, from the
    first items to be estimated. After that, no item's result depends on the others in its batch.

    Attributes:
        span: The steps of the usual lead time plus cycle.
        shortfall: How many times as often as was promised the shop's shelves have been empty.
    """

    today: int
    days: int
    grid: Steps
    span: int
    params: ForecastParameters
    shortfall: float = 1
    _parts: dict[Any, Any] = field(default_factory=dict)

    @property
    def lag(self) -> int:
        """The days before today of which nothing is known."""
        return self.today - self.grid.end_day

    def once(self, learn: Callable[_P, _Part], *args: _P.args, **keywords: _P.kwargs) -> _Part:
        """What this class or function gave when it was first called."""
        if learn not in self._parts:
            self._parts[learn] = learn(*args, **keywords)
        return self[learn]

    def __getitem__(self, learn: Callable[..., _Part]) -> _Part:
        return cast("_Part", self._parts[learn])


@dataclass(frozen=True, eq=False)
class SalesSeries:
    """Some items' usual demand, beside the chance to sell that each day gave them.

    Arrays are (days, items) or (steps, items). Those "so far" have a row more, for today.

    Attributes:
        ordered: All the lines, as they came.
        sales, daily: The lines that count as usual demand, and their units by day.
        out, promoted: Mark the days out of stock and those of events, if there are any.
        events: Past and planned, in the grid's days.
        one_offs: Marks the items that had a one-off order.
        shape: Each day's exposure: 1 for a usual day on sale, more on a busy weekday or in a
            promotion, and 0 on a day that says nothing about demand.
    """

    grid: Steps
    ordered: Sales
    sales: Sales
    daily: Floats
    out: Mask | None
    promoted: Mask | None
    events: DateIntervals
    one_offs: Mask
    shape: Reals

    def reshaped(self, shape: Reals) -> "SalesSeries":
        """The same sales with another exposure. What does not depend on that is not redone."""
        other, known = replace(self, shape=shape), vars(self)
        vars(other).update({name: known[name] for name in known.keys() & {"cells", "units"}})
        return other

    @cached_property
    def cells(self) -> tuple[Integers, Integers, Floats]:
        """The item, day and units of each day with a sale, sorted by item and day."""
        item, day = np.divmod(np.flatnonzero(self.daily.T > 0), self.grid.days)
        return item, day, self.daily[day, item]

    def by_step(self, item: NDArray[Any], day: NDArray[Any], values: Any = None) -> Floats:
        """The (steps, items) sums of values that are given by item and day, or their number."""
        steps, items = self.grid.steps, self.sales.items
        totals = np.bincount((self.grid.step_of * items)[day] + item, values, steps * items)
        return totals.astype(np.float64, copy=False).reshape(steps, items)

    @cached_property
    def units(self) -> Floats:
        """The units sold in each step."""
        return self.by_step(*self.cells)

    @cached_property
    def line_counts(self) -> Floats:
        """The order lines in each step. A total is taken to hold lines of average size."""
        if self.grid.totals:
            return np.asarray(self.units / self.mean_line[1:])
        return self.by_step(self.sales.item, self.sales.day)

    @cached_property
    def exposure(self) -> Floats:
        """The usual days on sale that each step is worth."""
        return self.grid.sums(self.shape)

    @cached_property
    def sold(self) -> Floats:
        """Units so far."""
        return running(self.units)

    @cached_property
    def last_sale(self) -> Integers:
        """The step of the latest sale so far; 0 before the first."""
        steps = np.where(self.units > 0, np.arange(self.grid.steps)[:, None], 0)
        return np.vstack([steps[:1] * 0, np.maximum.accumulate(steps)])

    @cached_property
    def line_size(self) -> Floats:
        """The size of the line that a typical unit was part of, so far.

        It is the variance-to-mean ratio of demand whose lines arrive at random. A total hides its
        lines, but they show in how much it differs from the one before.
        """
        if not self.grid.totals:
            squares = self.by_step(self.sales.item, self.sales.day, self.sales.units**2)
            return np.maximum(ratio(running(squares), self.sold), 1.0)
        return dispersion(self.units, self.exposure)

    @cached_property
    def mean_line(self) -> Floats:
        """The size of the average line, so far."""
        if self.grid.totals:
            return (self.line_size + 1) / 2
        return np.maximum(ratio(self.sold, running(self.line_counts)), 1.0)

    @cached_property
    def lines(self) -> Floats:
        """The independent lines that each step's units are worth as evidence."""
        size = self.line_size[-1] if self.grid.totals else self.sales.line_size
        return np.asarray(self.units / size)
