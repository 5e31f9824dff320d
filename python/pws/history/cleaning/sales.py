"""Net order lines as arrays: all that the estimates may see."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.model.checks import Floats, Integers

WEEK = 7
SHORT, LONG, UNKNOWN = 1, 0, -1
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Sales:
    """One entry for each order line on days 0 … days−1, sorted by item, region and day.

    `kind` is the line's class: SHORT, LONG or UNKNOWN. `order` is as in `Lines`.
    """

    item: NDArray[np.int32]
    region: NDArray[np.int32]
    day: NDArray[np.int32]
    units: Floats
    kind: NDArray[np.int8]
    items: int
    regions: int
    days: int
    order: NDArray[np.int32]

    def every(self, step: int, first: int) -> "Sales":
        """The sales of items `first`, `first + step` and so on."""
        kept = self.item % step == first
        names = ("region", "day", "units", "kind", "order")
        columns = {name: getattr(self, name)[kept] for name in names}
        items = len(range(first, self.items, step))
        return replace(self, item=self.item[kept] // step, items=items, **columns)

    def by_item(self, values: NDArray[Any] | None = None) -> Floats:
        """The sum of `values`, or the number of lines, for each item."""
        return np.bincount(self.item, values, self.items).astype(np.float64)

    def by_region(self, values: NDArray[Any]) -> Floats:
        """The sum of `values` for each item and region."""
        cell = self.item.astype(np.int64) * self.regions + self.region
        return _totals(cell, values, self.items, self.regions)

    def by_day(self, values: NDArray[Any] | None = None) -> Floats:
        """The sum of `values`, or the number of lines, for each item and day."""
        cell = self.item.astype(np.int64) * self.days + self.day
        return _totals(cell, values, self.items, self.days)

    @cached_property
    def daily(self) -> Floats:
        """Units by item and day."""
        return self.by_day(self.units)

    @cached_property
    def first_day(self) -> Integers:
        """The day of each item's first sale; `days` if it has none."""
        first = np.full(self.items, self.days)
        np.minimum.at(first, self.item, self.day.astype(np.int64))
        return first

    @cached_property
    def line_size(self) -> Floats:
        """The size of the line that a typical unit is part of.

        It is the variance-to-mean ratio of demand whose lines arrive at random.
        """
        return np.maximum(ratio(self.by_item(self.units**2), self.by_item(self.units)), 1.0)

    @cached_property
    def line_size_by_week(self) -> Floats:
        """`line_size` as it was known at each week's end."""
        squares = weekly(self.by_day(self.units**2)).cumsum(axis=1)
        return np.maximum(ratio(squares, weekly(self.daily).cumsum(axis=1)), 1.0)

    @cached_property
    def mean_line_by_week(self) -> Floats:
        """The size of the average line, as it was known at each week's end."""
        lines = weekly(self.by_day()).cumsum(axis=1)
        return np.maximum(ratio(weekly(self.daily).cumsum(axis=1), lines), 1.0)


def _totals(cell: Integers, values: NDArray[Any] | None, rows: int, columns: int) -> Floats:
    totals = np.bincount(cell, values, rows * columns)
    return totals.astype(np.float64, copy=False).reshape(rows, columns)


def ratio(top: Any, bottom: Any, otherwise: Any = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where `bottom` is not above zero."""
    result = np.empty(np.broadcast_shapes(np.shape(top), np.shape(bottom)))
    result[...] = otherwise
    np.divide(top, bottom, out=result, where=np.greater(bottom, 0))
    return result


def weekly(daily: NDArray[Any]) -> Floats:
    """Sums over weeks that end on the last day. The first week may be short."""
    odd = daily.shape[1] % WEEK
    weeks = daily[:, odd:].reshape(len(daily), -1, WEEK) @ np.ones(WEEK)
    return np.column_stack([daily[:, :odd].sum(axis=1), weeks]) if odd else np.asarray(weeks)


def week_starts(days: int) -> Integers:
    """The first day of each of `weekly`'s weeks."""
    return np.maximum(np.arange(days % -WEEK, days, WEEK), 0)


def recency(age_days: Integers, half_life_days: float) -> Floats:
    """The weight of evidence this old."""
    return np.asarray(0.5 ** (age_days / half_life_days))
