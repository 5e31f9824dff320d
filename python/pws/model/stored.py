"""Keeps pickles opening when a private module moves or a class gains a field.

A pickle names only `blank` below, a class's bare name and the format. So neither this module nor
that function may move. A field that an older pickle lacks takes its class's default.
"""

import importlib
import sys
import types
from typing import Any

from pws.model.errors import InputError

FORMAT = 2

HOMES = {
    "pws.model.calendar": ("Calendar",),
    "pws.model.demand": ("Demand",),
    "pws.model.items": ("Items",),
    "pws.model.network": ("Network",),
    "pws.model.scenario": ("Scenario",),
    "pws.model.stock": ("Remark", "Stock", "StockAccount", "Tally"),
    "pws.model.supply.terms": ("Closures", "Prices", "Suppliers"),
    "pws._planning.exact_optimum": ("ExactOptimum",),
    "pws._planning.fill_rate": ("Service",),
    "pws._planning.levels": ("Plan",),
    "pws._planning.stock_limit": ("StockLimit",),
    "pws._planning.targets": ("Targets",),
    "pws._simulation.regional_service": ("RegionalService",),
    "pws._simulation.results": ("ByDay", "Simulation", "Totals", "Trace"),
    "pws._daily.decisions": ("Decisions", "Exceptions", "Purchases", "Transfers"),
    "pws.tables.inputs.forecast.periods": ("Horizon",),
    "pws.history.cleaning.account": ("Account", "Dropped", "Oddity", "Step"),
    "pws.history.estimation.fit": ("Fit",),
    "pws.history.backtesting.scores": ("Backtest",),
    "pws._design.result": ("Design",),
    "pws.studies._study": ("Study",),
}
"""Where each stored class is defined today."""

# Format 1 named each class by the module that then held it. These modules are gone.
_FORMAT_1_MODULES = (
    "_decisions", "_exact", "_fill_rate", "_outcome", "_stock_limit", "_targets", "_trace",
    "history.fitting", "history.lines", "history.scores", "tables.horizon",
)  # fmt: skip


class Stored:
    """Base of the classes that users may pickle. Each has its line in `HOMES`."""

    def __reduce__(self) -> tuple[Any, ...]:
        if type(self).__name__ not in HOMES.get(type(self).__module__, ()):
            return object.__new__, (type(self),), vars(self)  # A user's own subclass.
        return blank, (type(self).__name__, FORMAT), vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


def blank(name: str, format: int) -> object:
    """An object of the named class, for a pickle to fill."""
    if format > FORMAT:
        raise InputError(f"This {name} was stored by a later pws (format {format}): upgrade pws.")
    return object.__new__(stored_class(name))


def stored_class(name: str) -> type:
    """The class of this name, wherever it now stands."""
    for module, names in HOMES.items():
        if name in names:
            found: type = getattr(importlib.import_module(module), name)
            return found
    raise AttributeError(name)


for _name in _FORMAT_1_MODULES:
    sys.modules[f"pws.{_name}"] = _module = types.ModuleType(f"pws.{_name}")
    vars(_module)["__getattr__"] = stored_class
