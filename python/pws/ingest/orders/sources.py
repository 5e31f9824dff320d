"""The way in for order lines: every source, read and screened, and the days that they cover."""

import datetime
from collections.abc import Callable
from functools import partial
from typing import Any

from pws.ingest.orders.extent import Extent
from pws.ingest.orders.lines import OrderLines
from pws.ingest.orders.read import read_source
from pws.ingest.orders.screen import count_times, keep_within, screen, settle_extent, survey_days
from pws.io.parsing.reading import Reading


def read_orders(
    orders: Any,
    reading: Reading,
    *,
    as_of: datetime.date | None = None,
    period: str | None = None,
    prices: bool = False,
    progress: Callable[[float], object] = lambda share: None,
) -> tuple[OrderLines, Extent]:
    """The lines, of which those are kept that were sold within the history."""
    lines = read_source(orders, reading, prices=prices, progress=progress)
    screen(lines)
    times = partial(count_times, lines)
    extent = settle_extent([survey_days(lines)], times, lines, as_of, period, reading.log)
    keep_within(lines, extent)
    return lines, extent
