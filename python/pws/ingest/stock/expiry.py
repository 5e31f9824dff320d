"""Lots that have passed their date, and so cannot be sold."""

import datetime
import re

import polars as pl

from pws.ingest.stock.lines import Lines
from pws.io.parsing.dates import both_ways
from pws.io.parsing.reading import Reading
from pws.io.parsing.whole import anywhere

_TIME = re.compile(r"[T ]\d\d?:\d\d.*")
_UNSET_YEAR = 1970  # And any before it.


def set_aside_expired(lines: Lines, today: datetime.date, reading: Reading) -> None:
    """Makes the stock of each lot that expired before `today` unavailable."""
    if "expiry_date" not in lines:
        return
    cells = lines.frame["expiry_date"].drop_nulls().unique().to_list()
    ways = {cell: both_ways(_TIME.sub("", cell)) for cell in cells}
    # Where a cell such as 01/02/2027 leaves the order open, the lot must be past it either way.
    orders = [
        position
        for position, order in enumerate(("dmy", "mdy"))
        if reading.date_order in (None, order)
        and not anywhere(
            (lines.table.label, "has lots that are not", order),
            any(any(dates) and not dates[position] for dates in ways.values()),
        )
    ] or [0, 1]

    def has_passed(cell: str) -> bool:
        last = max(filter(None, (ways[cell][order] for order in orders)), default=today)
        monthly = len(re.findall(r"\d+|[^\W\d]+", cell)) == 2
        return last.year > _UNSET_YEAR and last < (today.replace(day=1) if monthly else today)

    expired = pl.col("expiry_date").is_in(list(filter(has_passed, cells))) & (pl.col("on_hand") > 0)
    lines.add(unavailable=pl.when(expired).then("on_hand").otherwise("unavailable"))
    note = "Lots of {} have expired, and are counted as unavailable."
    lines.tell(expired & pl.col("left_out").is_null(), "name", note, loudly=True)
