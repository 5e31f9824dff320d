"""Earlier formats of plans, simulations and decisions."""

from dataclasses import replace

import numpy as np

from pws.model.migrations.inputs import State, Steps

_LATER_MEANS = (
    "lost_per_day", "express_per_day", "lost_sale_cost_per_day", "express_cost_per_day",
    "order_cost_per_day", "discount_per_day", "cross_shipped_per_day", "cross_ship_cost_per_day",
    "returned_per_day", "return_cost_per_day",
)  # fmt: skip

# The notes that format 2 wrote on demand, by kind and by whether the row has units.
_NOTES = {
    ("overdue", True): "{whole:,} on order, due since {day}, still count as coming. If they never "
    "come, {units:,.0f} more are needed. Chase them, or correct the date.",
    ("overdue", False): "{whole:,} on order, due since {day}, still count as coming. There is "
    "enough without them. Cancel them, or correct the date.",
    ("stranded", True): "Holds {units:,.0f} more than its target, which it will not sell within a "
    "cycle.",
    ("unsellable", True): "The forecast cannot sell {units:,.0f} of the {whole:,} bought today "
    "within a year. Ask for a smaller lot, or do not buy.",
}


def _trace(state: State) -> State:
    moves = ("express", "cross_shipped", "given", "returned")
    none = dict.fromkeys(moves, np.zeros_like(state["sent"]))
    return none | {"lost": np.zeros_like(state["due"])} | state


def _simulation(state: State) -> State:
    return dict.fromkeys(_LATER_MEANS, np.zeros_like(state["holding_per_day"])) | state


def _totals(state: State) -> State:
    return dict.fromkeys(_LATER_MEANS, 0.0) | state


def _purchases(state: State) -> State:
    """Format 1 kept no positions, levels or reasons, so they open as blanks."""
    from numpy.lib.recfunctions import append_fields  # Slow to import.

    if "position" in state:
        none = np.zeros(len(state["item"]), np.int64)
        workings = append_fields(
            state["_workings"], ("uncounted", "raised", "unusable"), (none,) * 3, usemask=False
        )
        return state | {"_workings": workings}
    blank = np.full(len(state["item"]), np.nan)
    lead_days = state["scenario"].items.lead_days[state["item"]]
    return state | {
        "order_day": state["arrival_day"] - lead_days,
        "position": blank,
        "order_up_to": blank,
        "_workings": blank,
        "_lines": None,
        "_stated_reason": np.full(len(blank), "", object),
    }


def _transfers(state: State) -> State:
    """Format 1 kept the day in the decisions alone, whose step fills it in."""
    return {"day": np.zeros_like(state["item"])} | state


def _exceptions(state: State) -> State:
    whole, issues = state.pop("_whole", None), state.pop("_remarks", None)
    notes = np.full(len(state["item"]), "", object)
    issues = np.full(len(notes), None) if issues is None else issues
    start = state["scenario"].demand.start_date
    for row, (kind, units, day) in enumerate(
        zip(state["kind"].tolist(), state["units"], state["day"].tolist(), strict=True)
    ):
        if issues[row] is None and (note := _NOTES.get((kind, units > 0))):
            when = f"day {day}" if start is None else np.datetime64(start) + day
            notes[row] = note.format(
                whole=None if whole is None else whole[row], day=when, units=units
            )
    return state | {"_notes": notes, "_remarks": issues}


def _decisions(state: State) -> State:
    purchases, transfers = state["purchases"], state["transfers"]
    blank = np.full(purchases.scenario.item_count, np.nan)
    absent = {
        "position": blank,
        "order_up_to": blank,
        "next_order_day": np.full(len(blank), -1),
        "ordering": purchases.item,
        **dict.fromkeys(("express", "returns", "cross_shipments")),
        "held": replace(purchases._rows(purchases.item[:0]), _stated_reason=np.empty(0, object)),
        "issues": (),
    }
    dated = replace(transfers, day=np.full(len(transfers), state["day"]))
    return absent | state | {"transfers": dated}


RENAMED: dict[str, str] = {}
STEPS: Steps = {
    "Trace": _trace,
    "Simulation": _simulation,
    "Totals": _totals,
    "Purchases": _purchases,
    "Transfers": _transfers,
    "Exceptions": _exceptions,
    "Decisions": _decisions,
}
