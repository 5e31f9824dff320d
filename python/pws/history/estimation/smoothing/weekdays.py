"""How demand falls across the days of the week, and the days on which the shop was shut."""

import numpy as np

from pws.history.cleaning.sales import WEEK, Mask, Sales, ratio
from pws.history.estimation.shares import shrunk_shares
from pws.model.checks import Floats

_LEAST_DAYS = 2 * WEEK
_LINES_NEVER_MISSED = 20  # A day that expects this many lines and has none was not a trading day.


def weekday_factors(sales: Sales) -> Floats:
    """(items, 7) factors that average one. Column k is for the days with `day % 7 == k`."""
    if sales.days < _LEAST_DAYS:
        return np.ones((sales.items, WEEK))
    whole_weeks = sales.day >= sales.days % WEEK
    cell = sales.item.astype(np.int64) * WEEK + sales.day % WEEK
    units = np.bincount(cell, sales.units * whole_weeks, sales.items * WEEK).reshape(-1, WEEK)
    counts = units / sales.line_size[:, None]
    return WEEK * shrunk_shares(counts, _catalogue_shares(counts.sum(axis=0)))


def trading_days(sales: Sales) -> Mask:
    """False on holidays and on gaps in the export, which say nothing about demand."""
    lines = np.bincount(sales.day, minlength=sales.days)
    weekday = np.arange(sales.days) % WEEK
    usual = np.array([np.median(lines[k::WEEK]) for k in range(min(WEEK, sales.days))])
    return np.asarray((lines > 0) | (usual[weekday] < _LINES_NEVER_MISSED))


def _catalogue_shares(counts: Floats) -> Floats:
    """The catalogue's own pattern, as far as it stands out from chance."""
    even = counts.sum() / WEEK
    spread = ratio(np.sum((counts - even) ** 2), even)
    trust = max(1 - float(ratio(WEEK - 1, spread, 1.0)), 0.0)
    shares = trust * ratio(counts, counts.sum()) + (1 - trust) / WEEK
    if even >= _LINES_NEVER_MISSED:
        shares *= counts > 0
    return np.asarray(shares / shares.sum())
