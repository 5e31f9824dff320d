"""Finds the order that each negative line takes back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws.model.checks import Floats, Integers

WINDOW_DAYS = 28
_MOST_CANDIDATES = 500


@dataclass(frozen=True, eq=False)
class Cancellations:
    """Line `by[k]` takes its units off line `of[k]`."""

    by: Integers
    of: Integers


def match_cancellations(
    stream: Integers, day: NDArray[np.int32], units: Floats, price: Floats
) -> Cancellations:
    """Pairs negative lines with orders of the same stream (item and region) in the last 28 days.

    The lines are sorted by stream and day, with each day's negative lines last. An order must have
    enough units left. The best has the same quantity, then the same price, and then is the latest.
    No pairing depends on a later day, so the pairs made before a date are what was known then.
    """
    negative = np.flatnonzero(units < 0)
    clock = stream * (int(day.max(initial=0)) + WINDOW_DAYS + 1) + day
    firsts = np.searchsorted(clock, clock[negative] - WINDOW_DAYS)
    firsts = np.maximum(firsts, negative - _MOST_CANDIDATES)
    left = units.copy()
    pairs = []
    for line, first in zip(negative.tolist(), firsts.tolist(), strict=True):
        taken, orders = -units[line], left[first:line]
        score = (orders >= taken) * (1 + 2 * (orders == taken) + (price[first:line] == price[line]))
        if score.any():
            order = line - 1 - int(score[::-1].argmax())
            left[order] -= taken
            pairs.append((line, order))
    by, of = np.array(pairs, np.int64).reshape(-1, 2).T
    return Cancellations(by, of)
