from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pws.model import Scenario

from . import demand as demand
from . import forecast as forecast
from . import history as history
from . import parts as parts
from . import planning as planning
from . import simulation as simulation
from . import timeline as timeline
from . import today as today

class Catalogue:
    def __init__(self, scenario: Scenario, target_cap: float | NDArray[np.float64], /) -> None: ...
    def cycle_offsets(self) -> NDArray[np.int64]: ...
    def days_needed(self, item: int, /) -> int: ...

LIMITS: dict[str, float]
"""The limits on input that the core relies on."""

PARAMETERS: dict[str, float]
"""The fitted numbers of cpp/pws/model/parameters.hpp, by name."""

def has_openmp() -> bool: ...
def default_threads() -> int: ...
def uninterrupted(work: Callable[[], object], /) -> None: ...
