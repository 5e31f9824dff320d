"""The paper's segments: what is kept at the primary alone, the few very fast, and the rest."""

from dataclasses import dataclass

import numpy as np

from pws.history.cleaning.sales import Mask, Sales, ratio
from pws.history.estimation.smoothing.level import days_before_first_sale
from pws.model.checks import Floats, Integers
from pws.model.rules import DAYS_PER_YEAR

SEGMENTS = ("slow", "bulk", "regular", "fast")
SLOW, BULK, REGULAR, FAST = range(4)

_SLOW_UNITS = 4
_BULK_ORDERS, _BULK_UNITS = 6, 5
_FAST_SHARE, _FAST_TIMES_MEDIAN = 0.02, 5


@dataclass(frozen=True, eq=False)
class Segments:
    """Each item's position in SEGMENTS, and its rates over the last year or its life if shorter."""

    code: Integers
    units_per_year: Floats
    orders_per_year: Floats

    @property
    def primary_only(self) -> Mask:
        """Marks the items that no region should stock."""
        return np.asarray((self.code == SLOW) | (self.code == BULK))


def segment(sales: Sales) -> Segments:
    """Sorts the items by their last year of sales."""
    recent = sales.day >= sales.days - DAYS_PER_YEAR
    age = sales.days - sales.first_day
    life = age + days_before_first_sale(sales.first_day, age, sales.by_item())
    years = np.minimum(life, DAYS_PER_YEAR) / DAYS_PER_YEAR
    units = ratio(sales.by_item(sales.units * recent), years)
    orders = ratio(sales.by_item(recent), years)

    code = np.full(sales.items, REGULAR)
    if (sold := units[units > 0]).size:
        fast = max(np.quantile(sold, 1 - _FAST_SHARE), _FAST_TIMES_MEDIAN * np.median(sold))
        code[units >= fast] = FAST
    # Rounded, so that four units in a history a few days short of a year are still four a year.
    code[(orders.round() <= _BULK_ORDERS) & (units >= _BULK_UNITS * orders)] = BULK
    code[units.round() <= _SLOW_UNITS] = SLOW
    return Segments(code, units, orders)
