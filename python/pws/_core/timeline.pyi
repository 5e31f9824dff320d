import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws.model import Network, Scenario

from . import Catalogue

def arrival_days(scenario: Scenario, item: ArrayLike, order_day: ArrayLike, /) -> NDArray[np.int64]:
    """The day that each order is promised for. Both arrays are flat and equally long."""

def days_for_cycles(scenario: Scenario, cycles: int, from_day: int, /) -> int:
    """The forecast that serves so many cycles from a day on. The scenario has one day's demand."""

def idle_days_after(scenario: Scenario, days: int, /) -> NDArray[np.int64]:
    """(primaries, days, regions) days without a transfer that follow each day's."""

def supplier_open(catalogue: Catalogue, day: int, /) -> NDArray[np.bool_]:
    """By item, whether its supplier takes orders on the day."""

def exposure_days(network: Network, /) -> NDArray[np.int64]:
    """(primaries, regions) days of short demand that a region's own stock must cover."""

def return_days(network: Network, /) -> NDArray[np.int64]: ...
def reach_days(network: Network, /) -> NDArray[np.int64]:
    """(primaries, regions) days from an order until the primary can have a unit in the region."""

def long_promise_days(network: Network, /) -> NDArray[np.int64]:
    """(primaries, regions) days from a long order until it is due, with all of its grace."""
