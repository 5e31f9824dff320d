from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.model.options import Progress
from pws.policy.simulation.experiment import Experiment

def name_keys(names: Sequence[str], /) -> NDArray[np.uint64]: ...
def simulate(
    experiment: Experiment,
    runs: int,
    weights: NDArray[np.float64],
    primaries: int,
    threads: int,
    progress: Progress | None,
    /,
) -> dict[str, NDArray[Any]]: ...
def trace(experiment: Experiment, item: int, run: int, /) -> dict[str, NDArray[Any]]: ...
def draw(mean: float, vmr: float, count: int, seed: int, /) -> NDArray[np.int64]: ...

class ReplayState:
    def advance(
        self, experiment: Experiment, days: int, targets: NDArray[np.int64] | None, threads: int, /
    ) -> dict[str, NDArray[Any]]: ...
