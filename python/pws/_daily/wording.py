"""Each purchase's reason and each exception's note, in a buyer's words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws._result import Positions
from pws.model import Scenario
from pws.model.checks import Floats, Integers

_NOTES = {
    "run_out": "Likely to run out from {day}, before a new order can arrive, and to be about "
    "{units} short. Hurry a delivery if you can.",
    "stranded": "Holds {units} more than its target, which it will not sell within a cycle.",
    "excess": "On hand and on order are {units} above the level. Put off or cancel what you can.",
    "unplanned": "An order is due, but the forecast or the calendar ends before its cycle does, "
    "so nothing is bought. Extend it.",
    "overdue": "{whole} on order, due since {day}, still count as coming. If they never come, "
    "{units} more are needed. Chase them, or correct the date.",
    "unsellable": "The forecast cannot sell {units} of the {whole} bought today. Ask for a "
    "smaller lot, or do not buy.",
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


def notes(
    scenario: Scenario, kind: NDArray[np.str_], day: Positions, units: Floats, whole: Integers
) -> list[str]:
    """For the kinds that the core finds; empty for any other."""
    rows = zip(kind.tolist(), day_names(scenario, day), units.tolist(), whole.tolist(), strict=True)
    return [
        _NOTES.get(name, "").format(day=when, units=f"{count:,.0f}", whole=f"{total:,}")
        for name, when, count, total in rows
    ]


def reasons(
    scenario: Scenario, item: Positions, quantity: Integers, workings: NDArray[Any]
) -> list[str]:
    """The sum behind each purchase, and then whatever else bore on it."""
    position, level = workings["position"], workings["level"]
    demand = np.rint(workings["demand"]).astype(np.int64)
    lead = scenario.items.lead_days[item]
    columns = (position, level, level - position, demand, lead, workings["days"], level - demand)
    texts = [
        f"Position {have:,} is {need:,} below the level of {want:,}: demand of {sold:,} over "
        f"{wait + days} days (lead time {wait} + {days} to the next order) "
        f"{'plus' if safety >= 0 else 'less'} safety stock of {abs(safety):,}."
        for have, want, need, sold, wait, days, safety in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]

    def add(marked: NDArray[np.bool_], sentence: str, *values: Any) -> None:
        rows = np.flatnonzero(marked)
        cells = (np.asarray(value)[rows].tolist() for value in values)
        for row, *shown in zip(rows.tolist(), *cells, strict=True):
            texts[row] += " " + sentence.format(*shown)

    items, added = scenario.items, quantity - (level - position)
    least = np.zeros_like(quantity) if items.min_order is None else items.min_order[item]
    pack = np.ones_like(quantity) if items.case_pack is None else items.case_pack[item]
    small = level - position < least
    add(small, "The minimum order of {:,} added {:,}.", least, added)
    add(~small & (added > 0), "Rounding to cases of {:,} added {:,}.", pack, added)
    return texts
