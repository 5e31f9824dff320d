"""What a planner should know about a design, beyond its figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pws.analysis.design.candidates import Mask
from pws.analysis.design.choices import OWN, DesignSpace
from pws.analysis.design.search import Attempt
from pws.model.issues import Message, Option
from pws.model.wording import counted, listed


def notes(choices: DesignSpace, found: Attempt) -> tuple[str, ...]:
    """Each is a sentence or two."""
    return (*_on_lanes(choices, found), *_on_cycles(choices, found))


def _named(choices: DesignSpace, marked: Mask) -> str:
    rows = np.flatnonzero(marked)
    names = choices.scenario.items.names
    shown = (names[row] if names else row for row in rows.tolist())
    return f"{counted(len(rows), 'item')} ({listed(shown, len(rows), 3)})"


def _on_lanes(choices: DesignSpace, found: Attempt) -> Iterator[str]:
    home, each, tables = choices.home, choices.each, choices.tables
    if not tables.tables.get("lanes"):
        if len(tables.capacity) > 1:
            yield "There are no lanes, so every item keeps its primary."
        return
    some, at_home = choices.has_lane.any(axis=0), choices.has_lane[home, each]
    offered = ~np.isnan(tables.lead_days)[:, choices.supplier]
    cases: list[tuple[Any, str]] = [
        (~offered.any(axis=0), "There is no lane for {}: primary and lead time stay as they are."),
        (
            (offered & ~choices.has_lane).any(axis=0),
            "For {}, a lane was passed over because its primary does not serve all the regions "
            "with demand.",
        ),
        (
            (choices.has_lane & ~choices.allowed.any(axis=0)).any(axis=0),
            "For {}, a lane was passed over because the forecast is too short for its lead time.",
        ),
        (
            some & ~at_home,
            "There is no lane to the present primary of {}, which forces a move. The saving leaves "
            "out that freight.",
        ),
        (
            choices.lead_days[home, each] != choices.scenario.items.lead_days,
            "For {}, lead_days differs from that of the present lane. The lane's is used, both "
            "before and after.",
        ),
    ]
    yield from (text.format(_named(choices, marked)) for marked, text in cases if marked.any())
    unknown = np.isnan(tables.promised_short).any()
    if (
        unknown
        and (found.choice.primary != home).any()
        and choices.scenario.demand.short_share.any()
    ):
        yield (
            "Items that move keep their short shares"
            + (
                " in the regions that have no promises."
                if "promises" in tables.tables
                else ". A promises table would let those follow the primary."
            )
        )


def _on_cycles(choices: DesignSpace, found: Attempt) -> Iterator[str]:
    scenario, cycle = choices.scenario, found.scenario.items.cycle_days
    if (kept := ~choices.is_chosen & ~choices.is_listed).any():
        yield Message(
            "Nothing prices an order of {}, so cycle_days stays. To have it chosen, give the "
            "supplier an order_cost, or use {}.",
            *(_named(choices, kept), Option("order_cost")),
        )
    if choices.is_chosen.any() and not choices.ordering.line_cost:
        yield Message(
            "Without {}, an item is cheapest on every one of its supplier's orders.",
            Option("line_cost"),
        )
    steps = np.flatnonzero(np.isin(choices.cycles, choices.bases))
    longer = np.append(steps, OWN)[np.searchsorted(choices.cycles[steps], cycle, "right")]
    cut = choices.is_chosen & (longer != OWN)
    cut &= ~choices.allowed[longer, found.choice.primary, choices.each]
    if cut.any():
        yield (
            f"The {scenario.day_count:,} days of forecast allow no longer cycle for "
            f"{_named(choices, cut)}. A longer forecast may give a cheaper design."
        )
    old = scenario.items.first_order_day
    first = found.receipts.first_order_day
    if (later := (first > (0 if old is None else old)) & ~choices.is_listed).any():
        yield (
            f"The first order comes later than it did for {_named(choices, later)}. Check with "
            "pws today that the stock lasts until then."
        )
    if scenario.closures is not None and found.receipts.daily.size:
        yield "Deliveries around a closure are larger, and are not held to max_daily_units."
