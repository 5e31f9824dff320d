"""What it costs that a purchase cannot be sent back.

Each refit moves a level. A rise is bought, but after a fall the last unit stays, and guards against
a shortage that has become less likely. So a level counts some extra cycles of holding for each unit
that it leaves over.
"""

import numpy as np

from pws import _core
from pws.forecast.demand.parameters import LeftoverParameters
from pws.forecast.demand.series import Steps, column_sums, running
from pws.ingest.cleaning.sales import ratio
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR

_UNSOLD_DAYS = DAYS_PER_YEAR  # The holding charged for a unit that outlasts its item's end date.


def usual_excess(lines: Floats, lasting: Floats, params: LeftoverParameters) -> Floats:
    """The extra cycles of holding for an item that expects so many `lines` in a span.

    `lasting` is the ratio of its errors over the span to that over one day.
    """
    moves = params.moves * (1 - 1 / np.maximum(lasting, 1)) / np.sqrt(1 + lines / lasting / 3)
    return np.asarray(moves + params.unseen_end / (1 + lines / params.few_lines))


def off_season_days(
    due: Floats, vmr: Floats, span_days: Integers, coming: Floats, grid: Steps
) -> Floats:
    """The extra days for which a spare unit waits to be sold, because the season then falls.

    `coming` is the season in each step of the next year, (steps, items).
    """
    step = np.arange(len(coming))[:, None]
    span = grid.in_steps(span_days).clip(1, len(coming) - 1)
    later = coming * (step >= span) / (column_sums(coming * (step < span)) / span + 1e-9)
    # The standard deviations of the span's demand that one usual step sells.
    pace = np.sqrt(due / vmr) * grid.step_days / span_days
    waits = [
        column_sums(np.maximum(1 - pace * running(rates)[1:], 0) * (step >= span))
        for rates in (later, (step >= span) * 1.0)
    ]
    # In a mild dip the unit is still of use as safety stock.
    quarter = len(coming) // 4
    dip = np.maximum(
        1 - column_sums(later * (step < span + quarter)) / np.minimum(quarter, len(coming) - span),
        0,
    )
    return np.asarray(np.maximum(waits[0] - waits[1], 0) * grid.step_days * dip**2)


def level_for(odds: Floats, excess: Floats | float, mean: Floats, vmr: Floats) -> Integers:
    """The level of one warehouse alone, for demand over lead time plus cycle."""
    return _core.demand.quantile(odds / (odds + 1 + excess), mean[:, None], vmr[:, None])


def run_down(
    odds: Floats, excess: Floats, cycle_days: Integers, due: Floats, left: Floats, vmr: Floats
) -> Floats:
    """The excess of items that end. `due` is the (days, items) demand up to some days across the
    next cycle, and `left` that up to the end.

    A unit that is never sold is charged a year's holding. Bisection finds the first unit that is
    not worth that risk, and the excess is the charge that would turn the same unit down.
    """

    def at_most(units: Integers, mean: Floats) -> Floats:
        return _core.demand.cdf(units.astype(np.float64), mean[:, None], vmr[:, None])

    def charge(below: Integers) -> tuple[Floats, Floats]:
        spare = np.mean([at_most(below, mean) for mean in due], axis=0)
        unsold = ratio(at_most(below, left), spare, 1.0)
        return excess + unsold * _UNSOLD_DAYS / cycle_days, spare

    low, high = np.zeros(len(odds), np.int64), level_for(odds, excess, due[-1], vmr)
    while (low < high).any():
        middle = (low + high) // 2
        extra, spare = charge(middle)
        worth = (spare * (1 + extra) < odds * (1 - spare)) & (middle < high)
        low, high = np.where(worth, middle + 1, low), np.where(worth, high, middle)
    return charge(low)[0]
