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
    counts_all: bool,
    stock: Stock,
    levels: NDArray[np.int64],
    placed_today: NDArray[np.int64] | None,
    catching_up: NDArray[np.bool_],
    held: NDArray[np.bool_],
    terms: BuyingTerms | None,
    lines: NDArray[np.void],
    threads: int,
    progress: Progress | None,
    /,
) -> tuple[dict[str, _Integers], dict[str, NDArray[Any]], dict[str, _Integers]]:
    """The core's Moves, alerts and cross-shipments, by name. With terms, it also fills `lines`."""

def order_days_around(catalogue: Catalogue, day: int, /) -> dict[str, NDArray[Any]]:
    """The core's OrderDays, by name. Where there is no such day, it is the least int32."""

def calendar_from(catalogue: Catalogue, day: int, /) -> tuple[_Integers, _Integers]:
    """By item, `day` and then the order days that the forecast reaches, as offsets and days."""
