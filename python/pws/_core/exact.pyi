import numpy as np
from numpy.typing import NDArray

from pws._core import Catalogue
from pws.model.options import Progress

def solve(
    catalogue: Catalogue,
    opening_levels: NDArray[np.int64],
    threads: int,
    progress: Progress | None,
    /,
) -> tuple[NDArray[np.float64], NDArray[np.int64]]: ...
