from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.model.checks import Floats, Integers
from pws.model.options import Progress

from . import Catalogue

def plan(
    catalogue: Catalogue,
    offsets: Integers,
    method: str,
    day: int | None,
    safety_offset: Floats | None,
    levels: Integers | None,
    threads: int,
    progress: Progress | None,
    /,
) -> dict[str, Any]:
    """A plan's columns. With `levels`, those are costed and none is chosen."""

def plan_within(
    catalogue: Catalogue,
    offsets: Integers,
    method: str,
    safety_offset: Floats | None,
    fill_rates: Floats | None,
    limits: Floats,
    weights: Floats,
    threads: int,
    progress: Progress | None,
    /,
) -> tuple[dict[str, Any], list[tuple[Any, ...]]]:
    """Also for each primary: its weekly stock and prices, its peak with no limit, and the worth."""

def meet_fill_rates(
    catalogue: Catalogue,
    rows: Floats,
    method: str,
    keeps_cap: bool,
    threads: int,
    progress: Progress | None,
    /,
) -> None:
    """Fills five rows: the backorder cost, the cap, the safety offset and two fill rates."""

def needs_correction(catalogue: Catalogue, method: str, threads: int, /) -> NDArray[np.bool_]: ...
def correct(
    catalogue: Catalogue,
    items: Integers,
    rows: Floats,
    method: str,
    keeps_cap: bool,
    threads: int,
    progress: Progress | None,
    /,
) -> None:
    """Corrects the same rows. Two more ask for the fill rates that the formulas then give."""

def regional_service(
    catalogue: Catalogue,
    offsets: Integers,
    levels: Integers,
    days: float,
    threads: int,
    progress: Progress | None,
    /,
) -> tuple[Floats, Floats]:
    """Short units due a day, and the share on time. Each is (items, regions)."""

def solve_exactly(
    catalogue: Catalogue, opening_levels: Integers, threads: int, progress: Progress | None, /
) -> tuple[Floats, Integers]: ...
def lower_bound(catalogue: Catalogue, runs: float, threads: int, /) -> Floats: ...
def balanced_caps(catalogue: Catalogue, threads: int, /) -> Floats: ...
def instruction_set() -> str: ...
