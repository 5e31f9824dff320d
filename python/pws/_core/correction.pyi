from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from . import Catalogue

_Floats = NDArray[np.float64]
_Integers = NDArray[np.int64]
_Progress = Callable[[int, int], object] | None

def doubtful(catalogue: Catalogue, method: str, threads: int, /) -> _Integers:
    """The items that lie outside the range in which the formulas are shown to hold."""

def correct(
    catalogue: Catalogue,
    items: _Integers,
    choices: _Floats,
    method: str,
    keeps_cap: bool,
    threads: int,
    progress: _Progress,
    /,
) -> _Floats:
    """A copy of `choices` with these items' columns corrected.

    Its rows are the backorder cost, the cap, the nudge and the two fill rates to expect. Two more
    rows ask for the fill rates that the formulas give for the corrected plan.
    """

def regional_service(
    catalogue: Catalogue,
    offsets: _Integers,
    levels: _Integers,
    days: float,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[_Floats, _Floats]:
    """Short units due a day, and the share on time. Each is (items, regions)."""
