"""The first tests of every line: its status, its cells and its date."""

import datetime

import numpy as np
import polars as pl

from pws.history.cleaning.screening.extent import Extent, Tally, find_extent
from pws.history.cleaning.screening.not_demand import fill_codes
from pws.history.cleaning.screening.sieve import Sieve, are_many
from pws.history.cleaning.screening.statuses import drop_by_status
from pws.model import InputError
from pws.model.wording import counted
from pws.tables.inputs.orders.lines import Orders

UNREAD = "lines whose date or quantity cannot be read"
HEADINGS = "rows with neither an item nor a quantity"

_NEEDED = {
    "date": "the date is missing or cannot be read. Write dates as 2027-01-31, all in one way.",
    "quantity": "the quantity is missing or cannot be read. Give a plain number within 1e9.",
    "unit_factor": "the conversion factor cannot be read. Give a plain number above zero.",
}
_OPTIONAL = {
    "unit_cost": "the cost cannot be read, so the line counts without it. Give a plain number.",
    "promised_days": "the promise cannot be read, so the line counts without it. Give days.",
}


def screen(
    orders: Orders, as_of: datetime.date | None = None, period: str | None = None
) -> tuple[Sieve, Extent]:
    """Drops the lines that were never sold, cannot be read, or lie outside the history.

    No message quotes a bad cell: in a row that has slipped, it could be a customer's name.
    """
    table = orders.table
    sieve = Sieve(table)
    if orders.layout and orders.layout.note:
        sieve.notes.append(orders.layout.note)
    drop_by_status(sieve, orders.layout)
    fill_codes(sieve)
    blank = ~table.given("quantity")
    sieve.drop(blank & ~table.given("item"), HEADINGS)
    for column, problem in _NEEDED.items():
        bad = table.bad(column).to_numpy() if column == "unit_factor" else ~table.given(column)
        sieve.drop_odd(bad, UNREAD, column, problem)
    for column, problem in _OPTIONAL.items():
        if column in table.bad_cells:
            bad = table.bad(column).to_numpy() & sieve.kept
            if are_many(int(bad.sum()), len(table)):
                raise InputError(table.bad_cells[column].message)
            sieve.name_lines(bad, column, problem)
    if not sieve.kept.any():
        reasons = "; ".join(f"{part.reason} ({part.lines:,})" for part in sieve.dropped())
        raise InputError(f"{table.label}: no line is a sale: {reasons}. Export the sales too.")
    if period is None and (orders.layout or "order" in table):
        period = "line"
    times = table.frame["date"]
    day = times.cast(pl.Date).to_physical().fill_null(0).to_numpy()
    days, which, lines = np.unique(day[sieve.kept], return_inverse=True, return_counts=True)
    units = np.bincount(which, sieve.units[sieve.kept].clip(0)).astype(np.float64)

    def between(first: int, end: int) -> pl.Series:
        return times.filter(sieve.kept & (day >= first) & (day < end))

    tally = Tally(table.label, days.astype(np.int64), lines, units, between)
    extent = find_extent(tally, as_of, period)
    for part in extent.left_out:
        if part.problem:
            sieve.drop_odd(np.isin(day, part.days), part.reason, "date", part.problem)
        else:
            sieve.drop(np.isin(day, part.days), part.reason)
    sieve.notes += extent.notes
    return sieve, extent


def say_amazons_part(sieve: Sieve) -> None:
    """What Amazon ships must be bought too, but its stock is in no warehouse of the shop's."""
    marked = sieve.marks("fulfilled_by", ("Amazon", "AFN", "amazon", "afn", "FBA")) & sieve.kept
    if marked.any():
        sieve.notes.append(
            f"Amazon shipped {counted(round(np.abs(sieve.units[marked]).sum()), 'unit')} (FBA). "
            "They count as demand, so count the stock at Amazon as yours too."
        )
