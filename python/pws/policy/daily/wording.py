"""Each purchase's reason and each exception's note, in a buyer's words."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.model import Scenario
from pws.model.checks import Floats
from pws.model.result import Positions

if TYPE_CHECKING:
    from pws.policy.daily.decisions import Purchases

NO_DAY = np.iinfo(np.int32).min

HAVE = "You have {:,}, counting what is on order and owed: "
UNORDERED_EXCESS = (
    "You have {:,.0f} more than the reorder-up-to level, and nothing on order. Buy no more, or "
    "sell some off."
)

_NOTES = {
    "run_out": "Likely to run out from {day}, before more can arrive, with about {units} less than "
    "customers want. Hurry a delivery if you can.",
    "stranded": "Holds {units} that it will not sell for long, and that other warehouses lack. "
    "Move them back, or give the network a return_cost so that pws can.",
    "excess": "In stock and on order are {units} above the reorder-up-to level. Put off or cancel "
    "what you can.",
    "unplanned": "An order is due, but the forecast or the calendar ends before its cycle does, "
    "so nothing is bought. Extend it.",
}

_ADJUSTMENTS = {
    "owed_later": "What you have leaves out {:,} owed later, which a later order will supply.",
    "too_late": "What you have leaves out {:,} on order that come too late for this cycle.",
    "unusable": "What you have leaves out {:,} that a region will not sell in time and that "
    "cannot be moved, or are not worth moving.",
    "uncounted": "What you have leaves out {:,} on order that are not expected to come.",
    "raised": "The level is raised by {:,}, since some of what is bought will not come.",
    "lowered": "The level is cut by {:,}, since sales that are lost before this delivery need no "
    "stock from it.",
}


def day_names(scenario: Scenario, days: Positions) -> list[str]:
    """Dates, or 'day 7' where the scenario has none."""
    start = scenario.demand.start_date
    distinct, which = np.unique(days, return_inverse=True)
    if start is None:
        names = [f"day {day}" for day in distinct.tolist()]
    else:
        names = (np.datetime64(start, "D") + distinct).astype(str).tolist()
    return [names[position] for position in which.tolist()]


def notes(scenario: Scenario, kind: NDArray[np.str_], day: Positions, units: Floats) -> list[str]:
    """The notes of the kinds of exception that the core finds; empty for any other kind."""
    rows = zip(kind.tolist(), day_names(scenario, day), units.tolist(), strict=True)
    return [_NOTES.get(name, "").format(day=when, units=f"{n:,.0f}") for name, when, n in rows]


def reasons(purchases: "Purchases", workings: NDArray[Any]) -> list[str]:
    """The sum behind each purchase, and then whatever else bore on it."""
    scenario, item, quantity = purchases.scenario, purchases.item, purchases.quantity
    level, own = workings["level"], workings["own"]
    need, demand = level - purchases.position, np.rint(workings["demand"]).astype(np.int64)
    lead, days = purchases.arrival_day - purchases.order_day, workings["days"]
    parts: list[list[str]] = [[] for _ in item]

    def add(marked: NDArray[np.bool_], sentence: str, *values: Any) -> None:
        rows = np.flatnonzero(marked)
        cells = (np.asarray(value)[rows].tolist() for value in values)
        for row, *shown in zip(rows.tolist(), *cells, strict=True):
            parts[row].append(sentence.format(*shown))

    missed = workings["missed"] != NO_DAY
    when = day_names(scenario, np.where(missed, workings["missed"], 0))
    add(missed, "Catches up the order missed on {}.", when)
    have = purchases.position
    add(need > 0, HAVE + "{:,} below", have, need)
    add(need <= 0, HAVE + "not below", have)
    add(level == own, "the reorder-up-to level of {:,}, which is", level)
    overruled = "your {} of {:,}. Without it the reorder-up-to level would be {:,}, which is"
    bound = np.where(level > own, "floor (min_level)", "ceiling (max_level)")
    add(level != own, overruled, bound, level, own)
    safety = own - demand
    covered = "demand of {:,} over {} days (lead time {} + {} to the next order)"
    next_arrival = _core.timeline.arrival_days(scenario, item, purchases.order_day + days)
    span = next_arrival - purchases.order_day
    add(span == lead + days, covered, demand, span, lead, days)
    # Working days and closures can give the next order another lead time.
    covered = "demand of {:,} over the {} days until the next order arrives"
    add(span != lead + days, covered, demand, span)
    add(safety >= 0, "plus safety stock of {:,}.", safety)
    add(safety < 0, "less safety stock of {:,}.", -safety)
    for name, sentence in _ADJUSTMENTS.items():
        add(workings[name] > 0, sentence, workings[name])
    need = need + workings["raised"] - workings["lowered"]

    items, added = scenario.items, quantity - need
    least = np.zeros_like(quantity) if items.min_order is None else items.min_order[item]
    pack = np.ones_like(quantity) if items.case_pack is None else items.case_pack[item]
    raised = np.maximum(least - need, 0)
    add(raised > 0, "The minimum order of {:,} added {:,}.", least, raised)
    add(added > raised, "Rounding to cases of {:,} added {:,}.", pack, added - raised)
    return [" ".join(sentences) for sentences in parts]
