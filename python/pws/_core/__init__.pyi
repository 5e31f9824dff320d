from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pws.model import Scenario

from . import correction as correction
from . import demand as demand
from . import exact as exact
from . import forecast as forecast
from . import history as history
from . import parts as parts
from . import planning as planning
from . import simulation as simulation
from . import timeline as timeline
from . import today as today
from . import tuning as tuning

class Catalogue:
    def __init__(self, scenario: Scenario, target_cap: float | NDArray[np.float64], /) -> None: ...
    def cycle_offsets(self) -> tuple[NDArray[np.int64], int]: ...
    def days_needed(self, item: int, /) -> int: ...

LIMITS: dict[str, float]
"""The limits on input that the core relies on."""

def has_openmp() -> bool: ...
def default_threads() -> int: ...
def uninterrupted(work: Callable[[], object], /) -> None: ...
