"""Which order each negative line takes back."""

from collections.abc import Sequence
from typing import NamedTuple


class Line(NamedTuple):
    """An order line. `price` is NaN if it has none."""

    item: int
    region: int
    day: int
    units: float
    price: float


def cancellations(lines: Sequence[Line], window_days: int) -> list[tuple[int, int]]:
    """Pairs of a negative line and its order, as positions among lines that are in order of time.

    The order is of the same item and region, and has enough units left. The best has the same
    quantity, then the same price, and then is the latest.
    """
    left = [line.units for line in lines]
    pairs = []
    for position, line in enumerate(lines):
        candidates = [
            (left[k] == -line.units, order.price == line.price, k)
            for k, order in enumerate(lines[:position])
            if (order.item, order.region) == (line.item, line.region)
            and line.day - order.day <= window_days
            and left[k] >= -line.units > 0
        ]
        if candidates:
            *_, best = max(candidates)
            left[best] += line.units
            pairs.append((position, best))
    return pairs
