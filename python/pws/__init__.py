"""Multi-echelon inventory planning: how much to buy and where to put it.

The names in `__all__` are the public interface.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pws import distribution
from pws._parts import cost_curve, regional_targets, split_stock
from pws._planning import Plan, plan
from pws._targets import Targets, target_changes
from pws.model import Demand, InputError, InputWarning, Items, Network, Scenario

# Loaded on first use, so that `import pws` needs only NumPy.
_LAZY = {
    "read_scenario": "pws.tables",
    "to_frame": "pws.tables",
    "write_scenario": "pws.tables",
    "simulate": "pws._simulation",
    "Simulation": "pws._simulation",
    "Stock": "pws.model.stock",
    "today": "pws._today",
    "Decisions": "pws._today",
    "exact_optimum": "pws._exact",
    "power_of_two_cycles": "pws._cycles",
    "example_catalogue": "pws._catalogue",
    "fit": "pws.history",
    "backtest": "pws.history",
    "write_report": "pws.report",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'pws' has no attribute {name!r}")
    return getattr(_import_module(_LAZY[name]), name)
