"""Promotions: how much the past ones lifted demand, and how much the planned ones will."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws.forecast.grid import running
from pws.forecast.hidden.observed import Observed
from pws.ingest.cleaning.sales import ratio
from pws.ingest.cleaning.spells import Spells
from pws.model.checks import Floats, Integers, Reals

_AROUND_DAYS = 42  # On each side of an event, to show the item's rate without it.
_PRIOR_LINES = 2.0
_PRIOR_PLANNED_LINES = 10.0  # The next event may not be like the item's last.
_MOST_LIFT = 100.0


@dataclass(frozen=True, eq=False)
class Lifts:
    """For each of the observed events: the lines it brought, and those of as many usual days."""

    events: Spells
    seen: Floats
    usual: Floats

    @classmethod
    def measured(cls, observed: Observed, shape: Reals) -> "Lifts":
        """`shape` is each day's exposure by item, before any lift."""
        grid, events = observed.grid, observed.events
        if observed.promoted is None:
            return cls(events, *np.zeros((2, len(events))))
        start, end = events.start.clip(0, grid.days), events.end.clip(0, grid.days)
        first, last, plain = start, end, ~observed.promoted
        if grid.totals:  # An event shows only in the whole of the periods that it touches.
            plain = (grid.sums(observed.promoted) == 0)[grid.step_of]
            first = grid.edges[np.searchsorted(grid.edges, start, side="right") - 1]
            last = grid.edges[np.searchsorted(grid.edges, end)]
        lines = observed.daily / observed.sales.line_size

        def between(values: NDArray[np.floating], since: Integers, until: Integers) -> Floats:
            sums = running(values)
            return np.asarray(sums[until, events.item] - sums[since, events.item])

        before, after = np.maximum(first - _AROUND_DAYS, 0), last + _AROUND_DAYS
        if grid.totals:
            before = grid.edges[np.searchsorted(grid.edges, before, side="right") - 1]
            after = grid.edges[np.searchsorted(grid.edges, after).clip(0, grid.steps)]
        after = np.minimum(after, grid.days)
        rate = ratio(between(lines * plain, before, after), between(shape * plain, before, after))
        days = between(shape, start, end)
        seen = between(lines, first, last) - rate * (between(shape, first, last) - days)
        return cls(events, np.maximum(seen, 0) * (rate > 0) * (days > 0), rate * days)

    def by_name(self, names: int) -> Floats:
        """The lift of the events of each name; that of all, where a name has no past."""
        overall = (self.seen.sum() + _PRIOR_LINES) / (self.usual.sum() + _PRIOR_LINES)
        seen, usual = (np.bincount(self.events.name, v, names) for v in (self.seen, self.usual))
        return np.asarray((seen + _PRIOR_LINES * overall) / (usual + _PRIOR_LINES))

    def past(self, by_name: Floats, days: int, items: int) -> Reals:
        """(days, items) lifts as they turned out, so that none is left in the base."""
        prior = np.where(np.isnan(self.events.lift), by_name[self.events.name], self.events.lift)
        lift = (self.seen + _PRIOR_LINES * prior) / (self.usual + _PRIOR_LINES)
        return _by_day(self.events, lift, 0, days, items)

    def planned(self, by_name: Floats, today: int, days: int, items: int) -> Reals:
        """(days, items) lifts from `today` on: as stated, or as the name has lifted the item."""
        events = self.events
        pair = np.unique(events.item * len(by_name) + events.name, return_inverse=True)[1]
        seen, usual = (np.bincount(pair, v)[pair] for v in (self.seen, self.usual))
        weight = _PRIOR_PLANNED_LINES
        learned = (seen + weight * by_name[events.name]) / (usual + weight)
        lift = np.where(np.isnan(events.lift), np.minimum(learned, _MOST_LIFT), events.lift)
        return _by_day(events, lift, today, days, items)


def _by_day(events: Spells, lift: Floats, first: int, days: int, items: int) -> Reals:
    """Where events overlap, the strongest counts."""
    row, day = events.spelt_out(first, first + days)
    most, least = np.ones((2, days, items), np.float32)
    cell, lifts = (day - first, events.item[row]), lift[row].astype(np.float32)
    np.maximum.at(most, cell, lifts)
    np.minimum.at(least, cell, lifts)
    return np.where(most * least >= 1, most, least)
