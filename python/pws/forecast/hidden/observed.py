"""Some items' sales, less what the user's tables and their own sizes say is not usual demand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pws.forecast.grid import Grid
from pws.forecast.hidden.one_offs import without_one_offs
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import Mask, Sales, ratio
from pws.ingest.cleaning.spells import Spells
from pws.model.checks import Floats, Integers

# An item that sells this share of its usual rate while out of stock has customers who wait.
_ORDERED_ANYWAY = 0.5
_LEAST_LINES_ANYWAY = 3


@dataclass(frozen=True, eq=False)
class Observed:
    """Arrays of two axes are (days, items).

    Attributes:
        ordered: All the lines, as they came.
        sales, daily: Those that count, and their units.
        out: Marks the days out of stock, if any are stated.
        events: Past and planned, in the grid's days.
        promoted: Marks the days of events, if there are any.
        one_offs: Marks the items that had one.
    """

    grid: Grid
    ordered: Sales
    sales: Sales
    daily: Floats
    out: Mask | None
    events: Spells
    promoted: Mask | None
    one_offs: Mask

    @cached_property
    def cells(self) -> tuple[Integers, Integers, Floats]:
        """The item, day and units of each day with a sale, sorted by item and day."""
        item, day = np.divmod(np.flatnonzero(self.daily.T > 0), self.grid.days)
        return item, day, self.daily[day, item]


def observe(records: Records, items: Integers, grid: Grid) -> Observed:
    """What the grid's days show of these items."""
    sales = ordered = records.lines.sales(grid.end_day, items)
    out = records.stockouts.of(items, grid.first_day).marked(grid.days, len(items))
    if out is not None:
        sales, out = _in_stock(sales, out, grid)
    events = records.events.of(items, grid.first_day)
    promoted = events.marked(grid.days, len(items))
    spared = promoted
    if promoted is not None and grid.totals:
        spared = (grid.sums(promoted) > 0)[grid.step_of]
    daily = sales.daily()
    sales, one_offs = without_one_offs(sales, daily, spared)
    if one_offs.any():
        daily = sales.daily()
    return Observed(grid, ordered, sales, daily, out, events, promoted, one_offs)


def _in_stock(sales: Sales, out: Mask, grid: Grid) -> tuple[Sales, Mask]:
    """Leaves out the days out of stock with their lines, unless orders came all the same."""
    empty = (grid.sums(~out) == 0)[grid.step_of] if grid.totals else out
    while_out = empty[sales.day, sales.item]
    life = np.arange(grid.days)[:, None] >= sales.first_day
    days_out, lines_out = (empty & life).sum(axis=0), sales.by_item(while_out)
    units_out = sales.by_item(sales.units * while_out)
    usual = ratio(sales.by_item(sales.units * ~while_out), life.sum(axis=0) - days_out)
    waiting = (lines_out >= _LEAST_LINES_ANYWAY) & (units_out > _ORDERED_ANYWAY * usual * days_out)
    waiting |= (lines_out > 0) & (usual == 0)
    return sales.kept(~while_out | waiting[sales.item]), out & ~waiting
