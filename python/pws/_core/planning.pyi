from typing import Any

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
    limits: Floats,
    weights: Floats,
    threads: int,
    progress: Progress | None,
    /,
) -> tuple[dict[str, Any], list[tuple[Any, ...]]]:
    """Also for each primary: its weekly stock and prices, its peak with no limit, and the worth."""

def choose_settings(
    catalogue: Catalogue, method: str, keeps_cap: bool, threads: int, progress: Progress | None, /
) -> Floats:
    """Five rows by item: the backorder cost, the cap, the safety offset and two fill rates."""

def fill_rates(
    catalogue: Catalogue, offsets: Integers, levels: Integers, threads: int, /
) -> Floats:
    """Those two fill rates for other levels."""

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
def instruction_set() -> str: ...
