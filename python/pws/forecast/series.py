"""Some items' sales by step, beside the chance to sell that each step gave them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.forecast.grid import Grid, running
from pws.forecast.hidden.observed import Observed
from pws.ingest.cleaning.sales import Sales, ratio
from pws.ingest.cleaning.spells import Spells
from pws.model.checks import Floats, Reals


@dataclass(frozen=True, eq=False)
class Series:
    """Arrays by step are (steps, items). Those "so far" have a row more, for today.

    Attributes:
        shape: (days, items) exposure: 1 for a usual day on sale, more on a busy weekday or in a
            promotion, and 0 on a day that says nothing about demand.
    """

    observed: Observed
    shape: Reals

    @property
    def grid(self) -> Grid:
        """The steps."""
        return self.observed.grid

    @property
    def sales(self) -> Sales:
        """The lines."""
        return self.observed.sales

    def without(self, spells: Spells) -> "Series":
        """The same, with no exposure in these spells, which had no sales."""
        if not len(spells):
            return self
        row, day = spells.spelt_out(0, self.grid.days)
        other = replace(self, shape=self.shape.copy())
        other.shape[day, spells.item[row]] = 0
        vars(other).update(units=self.units, _cell_steps=self._cell_steps)
        return other

    def by_step(self, values: NDArray[Any] | None) -> Floats:
        """The sums of a value for each of the observed cells, or their number."""
        return self._totals(self._cell_steps, values)

    @cached_property
    def units(self) -> Floats:
        """By step."""
        return self.by_step(self.observed.cells[2])

    @cached_property
    def selling_days(self) -> Floats:
        """By step; for totals, 1 if there was a sale."""
        return self.by_step(None)

    @cached_property
    def line_counts(self) -> Floats:
        """By step. A total is taken to hold as many as its units are worth."""
        if self.grid.totals:
            return np.asarray(self.units / self.mean_line[1:])
        return self._totals(self._line_steps, None)

    @cached_property
    def exposure(self) -> Floats:
        """By step."""
        return self.grid.sums(self.shape)

    @cached_property
    def sold(self) -> Floats:
        """Units so far."""
        return running(self.units)

    @cached_property
    def line_size(self) -> Floats:
        """The size of the line that a typical unit was part of, so far.

        It is the variance-to-mean ratio of demand whose lines arrive at random. A total hides its
        lines, but they show in how much it differs from the one before.
        """
        if not self.grid.totals:
            squares = self._totals(self._line_steps, self.sales.units**2)
            return np.maximum(ratio(running(squares), self.sold), 1.0)
        units, days = self.units, self.exposure
        both, pair = days[1:] * days[:-1], units[1:] + units[:-1]
        # A month's length explains a part of the difference, unless the totals ignore it.
        by_rate = ratio((units[1:] * days[:-1] - units[:-1] * days[1:]) ** 2, both)
        squares = np.minimum(by_rate, np.diff(units, axis=0) ** 2)
        size = ratio(running(squares), running(pair * (both > 0)))
        return np.maximum(np.vstack([size[:1], size]), 1.0)

    @cached_property
    def mean_line(self) -> Floats:
        """The size of the average line, so far."""
        if self.grid.totals:
            return (self.line_size + 1) / 2
        return np.maximum(ratio(self.sold, running(self.line_counts)), 1.0)

    @cached_property
    def lines(self) -> Floats:
        """By step: the independent lines that its units are worth."""
        return np.asarray(self.units / self.line_size[-1])

    @cached_property
    def _cell_steps(self) -> NDArray[np.int64]:
        item, day, _ = self.observed.cells
        return np.asarray(self.grid.step_of[day] * self.sales.items + item)

    @cached_property
    def _line_steps(self) -> NDArray[np.int64]:
        return np.asarray((self.grid.step_of * self.sales.items)[self.sales.day] + self.sales.item)

    def _totals(self, cell: NDArray[np.int64], values: NDArray[Any] | None) -> Floats:
        shape = (self.grid.steps, self.sales.items)
        totals = np.bincount(cell, values, shape[0] * shape[1])
        return totals.astype(np.float64, copy=False).reshape(shape)
