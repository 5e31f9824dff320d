from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.model import Scenario
from pws.model.rules import Rule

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

class PlainFields:
    """Each field is a name, its rule and the numbers of dimensions allowed."""

    def __init__(
        self, fields: Sequence[tuple[str, Rule, Sequence[int]]], in_place: bool, /
    ) -> None: ...
    def take(self, given: dict[str, Any], into: dict[str, Any], /) -> list[str]:
        """Stores those that are plain and obey their rules. Names the rest, but for any None."""

    def take_row(self, given: dict[str, Any], into: dict[str, Any], /) -> bool:
        """Stores each as one row, as long as the first. Says whether it could for all."""

LIMITS: dict[str, float]
"""The limits on input that the core relies on."""

def has_openmp() -> bool: ...
def default_threads() -> int: ...
def uninterrupted(work: Callable[[], object], /) -> None: ...
