import numpy as np
from numpy.typing import NDArray

from . import Catalogue

_Integers = NDArray[np.int64]
_Days = NDArray[np.int32]

def cost_curve(
    catalogue: Catalogue, items: _Integers, cycles: _Integers, levels: _Integers, threads: int, /
) -> NDArray[np.float64]: ...
def positions(
    catalogue: Catalogue, items: _Integers, days: _Integers, stocks: _Integers, threads: int, /
) -> _Integers: ...
def target_changes(
    catalogue: Catalogue, days: int, threads: int, /
) -> tuple[_Days, _Days, _Days, _Integers]: ...
