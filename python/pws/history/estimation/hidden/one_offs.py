"""One-off orders, which would otherwise set an item's mean and variance for months."""

from dataclasses import replace

import numpy as np

from pws.history.cleaning.sales import Sales

TIMES_LARGER = 20
_LEAST_LINES = 20


def without_one_offs(sales: Sales) -> tuple[Sales, int]:
    """Counts a line over 20 times its item's next largest as that large, and says how many were.

    It takes 20 lines to know what is usual for an item.
    """
    largest, second = np.zeros((2, sales.items))
    np.maximum.at(largest, sales.item, sales.units)
    on_top = sales.units == largest[sales.item]
    np.maximum.at(second, sales.item, sales.units * ~on_top)
    odd = (largest > TIMES_LARGER * second) & (sales.by_item(on_top) == 1)
    odd &= sales.by_item() >= _LEAST_LINES
    units = np.minimum(sales.units, np.where(odd, second, np.inf)[sales.item])
    return replace(sales, units=units), int(odd.sum())
