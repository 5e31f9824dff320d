"""The paper's segments: what is kept at the primary alone, the few very fast, and the rest."""

import numpy as np

from pws.forecast.demand.level import days_before_first_sale
from pws.ingest.cleaning.sales import Mask, Sales, ratio
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR

SEGMENTS = ("slow", "bulk", "regular", "fast")
SLOW, BULK, REGULAR, FAST = range(4)

_SLOW_UNITS = 4
_BULK_ORDERS, _BULK_UNITS = 6, 5
_FAST_SHARE, _FAST_TIMES_MEDIAN = 0.02, 5


def primary_only(code: Integers) -> Mask:
    """Marks the items that no region should stock."""
    return np.asarray((code == SLOW) | (code == BULK))


def yearly_rates(sales: Sales) -> Floats:
    """The (2, items) units and orders a year, over the last year or the item's life if shorter."""
    recent = sales.day >= sales.days - DAYS_PER_YEAR
    age = sales.days - sales.first_day
    life = age + days_before_first_sale(sales.first_day, age, sales.by_item())
    years = np.minimum(life, DAYS_PER_YEAR) / DAYS_PER_YEAR
    return ratio([sales.by_item(sales.units * recent), sales.by_item(recent)], years)


def fast_units(sales: Sales) -> float:
    """The units a year from which an item of this catalogue is very fast."""
    units = yearly_rates(sales)[0]
    if not (sold := units[units > 0]).size:
        return np.inf
    return float(max(np.quantile(sold, 1 - _FAST_SHARE), _FAST_TIMES_MEDIAN * np.median(sold)))


def segment(sales: Sales, fast: float, *, totals: bool) -> Integers:
    """Each item's position in SEGMENTS. A total is no bulk order."""
    units, orders = yearly_rates(sales)
    code = np.where(units >= fast, FAST, REGULAR)
    # Rounded, so that four units in a history a few days short of a year are still four a year.
    if not totals:
        code[(orders.round() <= _BULK_ORDERS) & (units >= _BULK_UNITS * orders)] = BULK
    code[units.round() <= _SLOW_UNITS] = SLOW
    return code
