from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

KINDS: int

def blend_averages(
    units: _Floats,
    exposure: _Floats,
    wait: _Floats,
    line_size: _Floats,
    bounds: _Floats,
    peers: _Floats,
    span: int,
    step_weeks: float,
    lead_weeks: float,
    trust: float,
    /,
) -> tuple[_Floats, _Floats, NDArray[np.float32], _Floats]: ...
def running(values: NDArray[Any], keep: float, /) -> _Floats: ...
