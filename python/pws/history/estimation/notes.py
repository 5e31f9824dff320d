"""What a user should be told about a fit."""

import re
from collections import Counter

import numpy as np

from pws.history.cleaning.item_rows import DEFAULT_UNIT_COST
from pws.history.cleaning.records import LEAST_OVERLAP_DAYS, Records
from pws.history.cleaning.sales import UNKNOWN, WEEK
from pws.history.estimation.hidden.one_offs import TIMES_LARGER
from pws.history.estimation.scenario import Estimate
from pws.history.estimation.selection import lacks_input
from pws.history.estimation.smoothing.season import LEAST_WEEKS
from pws.model.checks import Floats, Integers
from pws.model.errors import warn
from pws.model.wording import counted, listed, quoted

_SELLING = re.compile(r"(?i)price|^item cost$|^rate\b")
_BUYING = re.compile(r"(?i)purchas|buy|suppl|cost.?price")


def method_notes(
    records: Records, found: Estimate, chosen: Integers, prices: Floats
) -> tuple[str, ...]:
    """How the forecast was made, and what was assumed."""
    notes = [_forecast_note(records, found), *records.notes]
    if found.one_offs:
        notes.append(
            f"For {counted(found.one_offs, 'item')}, one order was over {TIMES_LARGER} times the "
            "next largest. It counts as that large."
        )
    notes += cost_notes(records, chosen, prices)
    stated = records.item_table.given("short_share")[chosen]
    if records.lines.classified and stated.any():
        notes.append(
            f"For {counted(int(stated.sum()), 'item')}, the stated short share stands in place of "
            "the one that the orders show."
        )
    blank = int(np.sum((records.lines.kind == UNKNOWN) & (records.lines.units > 0)))
    if blank and records.lines.classified and not stated.all():
        notes.append(f"The short shares leave out {counted(blank, 'line')} of unknown class.")
    return tuple(notes)


def cost_notes(records: Records, chosen: Integers, prices: Floats) -> list[str]:
    """Where the unit costs came from, if not from the items table."""
    notes = []
    uncosted = ~records.item_table.given("unit_cost")[chosen]
    if priced := int(np.sum(uncosted & (prices[chosen] > 0))):
        notes.append(f"The unit cost of {counted(priced, 'item')} is the median in the orders.")
        header = records.cost_header or ""
        if _SELLING.search(header) and not _BUYING.search(header):
            notes.append(
                f"If {quoted(header)} is the selling price, stock and purchases are valued at that."
            )
    if unpriced := int(uncosted.sum()) - priced:
        notes.append(
            f"No unit cost is given for {counted(unpriced, 'item')}, so it is "
            f"{DEFAULT_UNIT_COST:g}. That changes sums of money, and levels only under a budget."
        )
        if records.price_header:
            notes.append(
                f"{quoted(records.price_header)} is a selling price, and is not taken for a cost: "
                "give unit_cost in the items table."
            )
    return notes


def warn_of_guesses(records: Records, why: list[str]) -> None:
    """Warns where the result may not be what the user meant."""
    if records.merged:
        code, name = next(iter(records.merged.items()))
        warn(
            f"Codes that differ only in case are taken as one item, such as {quoted(code)} and "
            f"{quoted(name)} ({len(records.merged):,} in all). To keep two apart, list both in "
            "the items table."
        )
    for reason, count in Counter(why).items():
        if lacks_input(reason):
            names = (name for name, own in zip(records.names, why, strict=True) if own == reason)
            warn(f"Sold but not planned ({reason}): {listed(names, count)}.")


def _forecast_note(records: Records, found: Estimate) -> str:
    if records.own is not None and records.own.has_record(records.days):
        return "The forecast is yours, and the variance is that of its past errors."
    if records.own is not None:
        return (
            "The forecast is yours. The variance is that of pws's own forecast errors: to have "
            f"yours measured, include what you forecast for the last {LEAST_OVERLAP_DAYS} days "
            "or more."
        )
    if found.seasonal:
        return "The forecast has a level, a weekday pattern and a yearly season."
    return (
        "The forecast has a level and a weekday pattern. A yearly season needs "
        f"{LEAST_WEEKS} weeks of orders, and there are {records.days // WEEK}."
    )
