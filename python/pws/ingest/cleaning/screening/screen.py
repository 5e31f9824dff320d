"""The first tests of every line: its status, its cells and its date."""

import re
from functools import cache

import numpy as np
import polars as pl

from pws.ingest.cleaning.screening.extent import Extent, Tally
from pws.ingest.cleaning.screening.lookalikes import adopt_spares
from pws.ingest.cleaning.screening.not_demand import fill_codes
from pws.ingest.cleaning.screening.sieve import Sieve, are_many
from pws.ingest.cleaning.screening.statuses import drop_by_status
from pws.ingest.orders.blocks import totals
from pws.ingest.orders.lines import Orders
from pws.io.parsing.headers import key
from pws.io.parsing.whole import nowhere, too_many
from pws.model import InputError
from pws.model.wording import counted

UNREAD = "lines whose date or quantity cannot be read"
HEADINGS = "rows with neither an item nor a quantity"

_AMAZON = ("Amazon", "AFN", "amazon", "afn", "FBA")
_ENDING = re.compile(r"(?:week|period|wk)end|^we$")
_NEEDED = {
    "date": "the date is missing or cannot be read. Write dates as 2027-01-31, all in one way.",
    "quantity": "the quantity is missing or cannot be read. Give a plain number within 1e9.",
    "unit_factor": "the conversion factor cannot be read. Give a plain number above zero.",
}
_OPTIONAL = {
    "unit_cost": "the cost cannot be read, so the line counts without it. Give a plain number.",
    "promised_days": "the promise cannot be read, so the line counts without it. Give days.",
}


def screen(orders: Orders) -> Sieve:
    """Drops the lines that were never sold or cannot be read.

    No message quotes a bad cell: in a row that has slipped, it could be a customer's name.
    """
    ledger = orders.ledger
    blank = ~ledger.given("quantity")
    sieve = Sieve(ledger)
    sieve.notes += orders.notes
    adopt_spares(sieve)
    drop_by_status(sieve, orders.layout)
    fill_codes(sieve)
    sieve.drop(blank & ~ledger.given("item"), HEADINGS)
    lacking = (~ledger.given("date"), blank, ledger.bad("unit_factor"))
    for (column, problem), bad in zip(_NEEDED.items(), lacking, strict=True):
        sieve.drop_odd(bad, UNREAD, column, problem)
    for column, problem in _OPTIONAL.items():
        if column in ledger.unread:
            bad = ledger.bad(column) & sieve.kept
            if too_many((column, problem), are_many, int(bad.sum()), len(ledger)):
                raise InputError(ledger.unread[column][1])
            sieve.name_lines(bad, column, problem)
    if nowhere("a sale", sieve.kept.any()):
        reasons = "; ".join(f"{part.reason} ({part.lines:,})" for part in sieve.dropped())
        raise InputError(f"{ledger.label}: no line is a sale: {reasons}. Export the sales too.")
    return sieve


def stated_period(orders: Orders, period: str | None) -> str | None:
    """Rows that are part of an order are no totals, whatever their dates."""
    return period or ("line" if orders.layout or "order" in orders.ledger else None)


def tally_days(sieve: Sieve) -> Tally:
    """All that the history's extent is judged from. The tallies of a catalogue's parts add up."""
    ledger, kept = sieve.ledger, sieve.kept
    day = ledger.cells["date"]
    last = int(day.max())
    first = int(day.min(initial=last, where=kept))
    by_day = (lambda rows: day[rows] - first, last - first + 1, kept)
    lines, units = totals(*by_day), totals(*by_day, lambda rows: sieve.units[rows].clip(0))
    days = np.flatnonzero(lines)

    @cache
    def between(start: int, end: int) -> pl.DataFrame:
        times = ledger.times(kept & (day >= start) & (day < end))
        return times.alias("time").value_counts(name="lines")

    ending = bool(_ENDING.search(key(ledger.headers.get("date", ""))))
    counts = lines[days].astype(np.int64)
    return Tally(ledger.label, days + first, counts, units[days], between, ending)


def keep_within(sieve: Sieve, extent: Extent) -> None:
    """Drops the lines that lie outside the history."""
    day = sieve.ledger.cells["date"]
    for part in extent.left_out:
        marked = (day >= part.days[0]) & (day <= part.days[-1])
        marked[marked] = np.isin(day[marked], part.days)
        if part.problem:
            sieve.drop_odd(marked, part.reason, "date", part.problem)
        else:
            sieve.drop(marked, part.reason)
    sieve.notes += extent.notes


def say_amazons_part(sieve: Sieve) -> None:
    """What Amazon ships must be bought too, but its stock is in no warehouse of the shop's."""
    marked = sieve.ledger.marks("fulfilled_by", _AMAZON) & sieve.kept
    if marked.any():
        sieve.notes.append(
            f"Amazon shipped {counted(round(sieve.units_on(marked)), 'unit')} (FBA). "
            "They count as demand, so count the stock at Amazon as yours too."
        )
