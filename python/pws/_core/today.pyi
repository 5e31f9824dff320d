from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.model.options import Progress
from pws.model.stock import Stock
from pws.policy.planning.buying import BuyingTerms

from . import Catalogue

_Integers = NDArray[np.int64]

def decide(
    catalogue: Catalogue,
    day: int,
    allocation: str,
    stock: Stock,
    levels: NDArray[np.int64],
    placed_today: NDArray[np.int64] | None,
    catching_up: NDArray[np.int64],
    terms: BuyingTerms | None,
    withheld: NDArray[np.int64],
    lines: NDArray[np.void],
    threads: int,
    progress: Progress | None,
    /,
) -> tuple[
    _Integers, _Integers, _Integers, _Integers, _Integers, _Integers, tuple[NDArray[Any], ...]
]:
    """Transfers, express shipments, purchases, units owed later, units that come too late, what
    lost sales take off the level, and the alerts. With terms, it also fills `lines`.
    """

def order_days_around(
    catalogue: Catalogue, day: int, /
) -> tuple[_Integers, NDArray[np.bool_], _Integers, NDArray[np.bool_]]:
    """By item: its last order day before `day`, whether `day` is one, the first after it, and
    whether the forecast covers a purchase that lasts until then. No such day is the least int32.
    """

def calendar_from(catalogue: Catalogue, day: int, /) -> tuple[_Integers, _Integers]:
    """By item, `day` and then the order days that the forecast reaches, as offsets and days."""
