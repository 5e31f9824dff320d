"""Everything that is learned from the catalogue as a whole, in one object that can be pickled.

It comes from a bounded sample of the items, chosen by a hash of their names, and from the few items
that new ones start from. With it, any subset of the items can be estimated alone.
"""

from dataclasses import dataclass

import numpy as np

from pws.forecast.grid import Grid
from pws.forecast.hidden import launches
from pws.forecast.hidden.launches import Source, Start
from pws.forecast.learning.lessons import Lesson, Lessons
from pws.forecast.segments import fast_units
from pws.forecast.smoothing.method import Pooled, Smoothed, smooth
from pws.forecast.terms import Terms
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK

SAMPLE_ITEMS = 8000
BATCH_CELLS = 150_000
"""Item-weeks that are estimated together: many items, in little memory."""


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What the catalogue has shown by the morning of day `today`, for a forecast of `days` days.

    Attributes:
        fast_units: The units a year from which an item is very fast.
        starts: What new items borrow.
    """

    today: int
    days: int
    grid: Grid
    pooled: Pooled
    lesson: Lesson
    fast_units: float
    starts: dict[Source, Start]

    @property
    def lag(self) -> int:
        """The days before today of which nothing is known."""
        return self.today - self.grid.end_day


class Learner:
    """Learns from these items on any day, and keeps the lessons that a later day can use again."""

    def __init__(self, records: Records, terms: Terms) -> None:
        self._records, self._terms = records, terms
        hashes = [launches.name_hash(records.names[item]) for item in terms.item.tolist()]
        self.sample = np.sort(np.argsort(hashes, kind="stable")[:SAMPLE_ITEMS])
        self._first = int(np.argmin(hashes))
        self._lessons = Lessons(records, terms[self.sample])

    def before(self, today: int, days: int) -> tuple[Knowledge, Smoothed]:
        """The knowledge, and the sample's own estimates, which come with it."""
        grid = Grid.before(self._records, today)
        lesson = self._lessons.before(today)
        ahead = today - grid.end_day + days
        smoothed = smooth(self._records, self._terms[self.sample], grid, ahead)
        fast = fast_units(smoothed.past.series.sales)
        starts = self._starts(grid, ahead, smoothed.pooled)
        return Knowledge(today, days, grid, smoothed.pooled, lesson, fast, starts), smoothed

    def _starts(self, grid: Grid, days: int, pooled: Pooled) -> dict[Source, Start]:
        records = self._records
        lenders = launches.lenders(records, grid.end_day)[1]
        items = np.array(sorted({item for some in lenders.values() for item in some}), np.int64)
        lent: dict[int, Start] = {}
        for part in batches(len(items), grid):
            # Terms do not move a level, and a lender may have none: all take one item's.
            near = self._terms[np.full(len(items[part]), self._first)]
            lent |= _lent(smooth(records, near.renamed(items[part]), grid, days, pooled), days)
        peers = {source: [lent[i] for i in some if i in lent] for source, some in lenders.items()}
        return {source: Start.typical(some) for source, some in peers.items() if some}


def batches(count: int, grid: Grid) -> list[slice]:
    """Runs of items to estimate together."""
    size = max(BATCH_CELLS * WEEK // max(grid.days, WEEK), 1)
    return [slice(first, first + size) for first in range(0, count, size)]


def _lent(smoothed: Smoothed, days: int) -> dict[int, Start]:
    """An item that has stopped selling lends the level that it had while it sold."""
    series, level = smoothed.past.series, smoothed.past.level
    grid, sales = series.grid, series.sales
    usual_gap = (sales.last_day - sales.first_day + 1) / np.maximum(series.selling_days.sum(0), 1)
    stopped = grid.days - sales.last_day > 5 * usual_gap + 2 * grid.step_days
    shape = (smoothed.shape / smoothed.lift)[:days]
    starts = {}
    for k in np.flatnonzero(sales.last_day >= 0).tolist():
        rate, ratios = smoothed.level[k], np.array([ratio[k] for ratio in smoothed.ratios])
        if stopped[k]:
            last = grid.step_of[sales.last_day[k]]
            rate = level[max(last - 8, grid.step_of[sales.first_day[k]] + 1) : last + 2, k].mean()
        shares = smoothed.region_share[k], smoothed.short_share[k]
        starts[int(smoothed.terms.item[k])] = Start(float(rate), shape[:, k], ratios, *shares)
    return starts
