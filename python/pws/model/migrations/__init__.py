"""Upgrades what earlier releases stored, as it is opened. No other code knows their formats.

A step is a function from an object's stored fields to today's, listed under its class's name.
A field that a step leaves absent takes its class's default.
"""

from typing import Any

from pws.model.migrations import buckets, forecast, inputs, orders, results, stock

FORMER_MODULES = (
    "_decisions", "_exact", "_fill_rate", "_outcome", "_planning", "_stock_limit", "_targets",
    "_trace", "buckets._job", "history.fitting", "history.lines", "history.scores",
    "studies._study", "tables.horizon", "tables.inputs.suppliers",
)  # fmt: skip
"""Pickles name these for classes that have moved."""

_PARTS = (buckets, forecast, inputs, orders, results, stock)
RENAMED = {old: new for part in _PARTS for old, new in part.RENAMED.items()}
_STEPS = {name: step for part in _PARTS for name, step in part.STEPS.items()}


def upgraded(kind: type, state: dict[str, Any]) -> dict[str, Any]:
    """Today's fields for an object of pickle format 1 or 2."""
    for base in kind.__mro__:
        if step := _STEPS.get(base.__name__):
            state = step(state)
    return state
