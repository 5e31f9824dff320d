"""What it costs that a purchase cannot be sent back.

Each refit moves a level. A rise is bought, but after a fall the last unit stays, and guards against
a shortage that has become less likely. So a level counts some extra cycles of holding for each unit
that it leaves over.
"""

import numpy as np

from pws import _core
from pws.forecast.demand.parameters import ForecastParameters
from pws.forecast.demand.series import Steps, column_sums, running
from pws.ingest.cleaning.sales import WEEK, ratio
from pws.model import Demand, Items
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR, MAX_DAYS


def usual_excess(lines: Floats, lasting: Floats, params: ForecastParameters) -> Floats:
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


def run_down(items: Items, demand: Demand, odds: Floats, vmr: Floats) -> Floats:
    """The items' `leftover_days`, raised for those that have an end date.

    A unit that is never sold is charged a year's holding. Bisection finds the first unit that is
    not worth that risk, and the charge is the one that would turn the same unit down.
    """
    days = np.zeros(len(odds)) if items.leftover_days is None else items.leftover_days.copy()
    if items.end_date is None:
        return days
    rows = np.flatnonzero(~np.isnat(items.end_date))
    on_sale = (items.end_date[rows] - np.datetime64(demand.start_date)).astype(np.int64) + 1
    mean, cycle = demand.mean[rows].astype(np.float64), items.cycle_days[rows]
    odds, vmr, excess = odds[rows], vmr[rows], days[rows] / cycle

    def units(within: Integers) -> Floats:
        beyond = np.maximum(within - mean.shape[1], 0) * mean[:, -WEEK:].mean(axis=1)
        return np.asarray((mean * (np.arange(mean.shape[1]) < within[:, None])).sum(1) + beyond)

    # The demand up to some days across the next cycle, and up to the end.
    across = (items.lead_days[rows] + cycle - cycle * k // 7 for k in (6, 4, 2, 0))
    due, left = [units(np.minimum(day, on_sale)) for day in across], units(on_sale)

    def charge(level: Integers) -> tuple[Floats, Floats]:
        *spare, unsold = (
            _core.demand.cdf(level.astype(float), m[:, None], vmr[:, None]) for m in (*due, left)
        )
        usual = np.mean(spare, axis=0)
        return excess + ratio(unsold, usual, 1.0) * DAYS_PER_YEAR / cycle, usual

    low, high = np.zeros(len(rows), np.int64), level_for(odds, excess, due[-1], vmr)
    while (low < high).any():
        middle = (low + high) // 2
        extra, spare = charge(middle)
        worth = (spare * (1 + extra) < odds * (1 - spare)) & (middle < high)
        low, high = np.where(worth, middle + 1, low), np.where(worth, high, middle)
    days[rows] = np.minimum(charge(low)[0] * cycle, MAX_DAYS)
    return days
