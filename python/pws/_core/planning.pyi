from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from . import Catalogue

_Floats = NDArray[np.float64]
_Days = NDArray[np.int32]

def plan(
    catalogue: Catalogue,
    offsets: NDArray[np.int64],
    method: str,
    day: int | None,
    prices: tuple[_Floats, _Floats] | None,
    threads: int,
    progress: Callable[[int, int], object] | None,
    /,
) -> tuple[_Days, _Days, _Days, NDArray[np.int64], _Floats, _Floats, _Floats]: ...
def lower_bound(catalogue: Catalogue, threads: int, /) -> _Floats: ...
def balanced_caps(catalogue: Catalogue, threads: int, /) -> _Floats: ...
def instruction_set() -> str: ...
