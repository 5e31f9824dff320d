from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Integers: TypeAlias = NDArray[np.int64]
_Columns: TypeAlias = tuple[NDArray[Any], ...]
"""offsets (int64), region (int16), day (int32), units, price, kind (int8) and order (int32).

All are dense and writable. `price` and `order` may be empty.
"""

def place_by_item(item: NDArray[np.int32], items: int, /) -> _Integers:
    """Replaces each item by its line's place when grouped by item, and gives the offsets.

    Lines whose item is below zero all get the place after the last.
    """

def move_to_places(
    cells: NDArray[Any], places: NDArray[np.int32], count: int, threads: int, /
) -> NDArray[Any]:
    """The first `count` cells of a dense column of numbers, once each is at its place."""

def sort_each_item(columns: _Columns, threads: int, /) -> None:
    """In place: by region, day, units (most first), price (none last), kind and order."""

def match_cancellations(
    columns: _Columns, window_days: int, most_candidates: int, /
) -> tuple[_Integers, _Integers]:
    """The negative lines that take an order back, in rising order, and those orders."""

def median_prices(columns: _Columns, before: int, threads: int, /) -> NDArray[np.float64]:
    """Each item's median price above zero on its orders before a day, or NaN."""
