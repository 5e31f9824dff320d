"""What it costs that a purchase cannot be sent back.

Each refit moves a level. A rise is bought, but after a fall the last unit stays, and guards against
a shortage that has become less likely. So a level counts some extra cycles of holding for each unit
that it leaves over.
"""

import numpy as np

from pws import _core
from pws.forecast.parameters import LeftoverParameters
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


def off_season_days(due: Floats, vmr: Floats, span_days: Integers, after: Floats) -> Floats:
    """The days of holding for a unit that is left when the rate falls to the share `after`."""
    wait = ratio(np.sqrt(due * vmr), after * due / span_days, _UNSOLD_DAYS)
    return np.asarray(np.maximum(1 - after, 0) ** 4 * np.minimum(wait, _UNSOLD_DAYS))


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
