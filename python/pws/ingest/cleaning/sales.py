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

    def kept(self, lines: Mask) -> "Sales":
        """These of the lines."""
        names = ("item", "region", "day", "units", "kind", "order")
        return replace(self, **{name: getattr(self, name)[lines] for name in names})

    def by_item(self, values: NDArray[Any] | None = None) -> Floats:
        """The sum of `values`, or the number of lines, for each item."""
        if values is None:
            return np.diff(self._offsets).astype(np.float64)
        return self.reduced(np.add, values)

    def reduced(self, operation: np.ufunc, values: NDArray[Any], empty: float = 0) -> Floats:
        """Such as the largest of each item's `values`; `empty` for an item with no lines."""
        result = np.full(self.items, empty, np.float64)
        sold = np.flatnonzero(np.diff(self._offsets))
        result[sold] = operation.reduceat(values, self._offsets[sold], dtype=np.float64)
        return result

    def daily(self) -> Floats:
        """(days, items) units."""
        cell = self.day.astype(np.int64) * self.items + self.item
        units = np.bincount(cell, self.units, self.days * self.items)
        return units.astype(np.float64, copy=False).reshape(self.days, self.items)

    @cached_property
    def stream(self) -> Integers:
        """A number for each line's item and region."""
        return self.item.astype(np.int64) * self.regions + self.region

    @cached_property
    def first_day(self) -> Integers:
        """The day of each item's first sale; `days` if it has none."""
        return self.reduced(np.minimum, self.day, self.days).astype(np.int64)

    @cached_property
    def last_day(self) -> Integers:
        """The day of each item's last sale; -1 if it has none."""
        return self.reduced(np.maximum, self.day, -1).astype(np.int64)

    @cached_property
    def line_size(self) -> Floats:
        """The size of the line that a typical unit is part of.

        It is the variance-to-mean ratio of demand whose lines arrive at random.
        """
        return np.maximum(ratio(self.by_item(self.units**2), self.by_item(self.units)), 1.0)

    @cached_property
    def _offsets(self) -> Integers:
        return np.searchsorted(self.item, np.arange(self.items + 1, dtype=self.item.dtype))


def ratio(top: Any, bottom: Any, otherwise: Any = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where `bottom` is not above zero."""
    result = np.empty(np.broadcast_shapes(np.shape(top), np.shape(bottom)))
    result[...] = otherwise
    np.divide(top, bottom, out=result, where=np.greater(bottom, 0))
    return result


def recency(age_days: NDArray[Any], half_life_days: float) -> Floats:
    """The weight of evidence this old."""
    return np.asarray(0.5 ** (age_days / half_life_days))
