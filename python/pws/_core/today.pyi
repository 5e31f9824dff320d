from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.model.options import Progress
from pws.model.stock import Stock

from . import Catalogue

def decide(
    catalogue: Catalogue,
    day: int,
    allocation: str,
    stock: Stock,
    levels: NDArray[np.int64],
    placed_today: NDArray[np.int64] | None,
    threads: int,
    progress: Progress | None,
    /,
) -> tuple[NDArray[np.int64], NDArray[np.int64], tuple[NDArray[Any], ...]]: ...
