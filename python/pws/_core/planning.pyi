from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from . import Catalogue

_Floats = NDArray[np.float64]
_Days = NDArray[np.int32]
_Columns = tuple[_Days, _Days, _Days, NDArray[np.int64], _Floats, _Floats, _Floats]
_Progress = Callable[[int, int], object] | None

def plan(
    catalogue: Catalogue,
    offsets: NDArray[np.int64],
    method: str,
    day: int | None,
    nudge: _Floats | None,
    threads: int,
    progress: _Progress,
    /,
) -> _Columns: ...
def plan_at(
    catalogue: Catalogue,
    offsets: NDArray[np.int64],
    day: int | None,
    levels: NDArray[np.int64],
    threads: int,
    /,
) -> tuple[_Floats, _Floats]: ...
def plan_within(
    catalogue: Catalogue,
    offsets: NDArray[np.int64],
    method: str,
    nudge: _Floats | None,
    fill_rates: _Floats | None,
    limits: _Floats,
    weights: _Floats,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[_Columns, tuple[_Floats, _Floats, _Floats, _Floats]]: ...
def meet_fill_rates(
    catalogue: Catalogue,
    targets: _Floats,
    method: str,
    keeps_cap: bool,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[_Floats, _Floats, _Floats, _Floats]: ...
def lower_bound(catalogue: Catalogue, runs: float, threads: int, /) -> _Floats: ...
def balanced_caps(catalogue: Catalogue, threads: int, /) -> _Floats: ...
def instruction_set() -> str: ...
