"""Multi-echelon inventory planning: how much to buy and where to put it.

The names in `__all__`, and those in the `__all__` of the modules among them, are public.
"""

import importlib as _importlib
import typing as _typing

from pws import distribution
from pws._planning.equations import cost_curve, regional_targets, split_stock
from pws._planning.levels import Plan, plan
from pws._planning.targets import Targets, target_changes
from pws.model import Demand, InputError, InputWarning, Items, Network, Scenario
from pws.model.supply.terms import Closures, Prices, Suppliers

if _typing.TYPE_CHECKING:
    from pws import reference, studies
    from pws._daily.decisions import Decisions
    from pws._daily.today import today
    from pws._design.result import Design
    from pws._design.run import design
    from pws._examples.catalogue import example_catalogue
    from pws._examples.orders import example_orders
    from pws._planning.cycles import power_of_two_cycles
    from pws._planning.exact_optimum import ExactOptimum, exact_optimum
    from pws._simulation.regional_service import RegionalService, regional_service
    from pws._simulation.results import Simulation
    from pws._simulation.run import simulate
    from pws.history import Backtest, Fit, backtest, fit
    from pws.model.stock import Stock
    from pws.report import write_report
    from pws.tables import read_scenario, to_frame, write_scenario
    from pws.tables.inputs.stock import read_stock

# Loaded on first use, so that `import pws` needs only NumPy.
_LAZY = {
    "pws._daily.decisions": ["Decisions"],
    "pws._daily.today": ["today"],
    "pws._design.result": ["Design"],
    "pws._design.run": ["design"],
    "pws._examples.catalogue": ["example_catalogue"],
    "pws._examples.orders": ["example_orders"],
    "pws._planning.cycles": ["power_of_two_cycles"],
    "pws._planning.exact_optimum": ["ExactOptimum", "exact_optimum"],
    "pws._simulation.regional_service": ["RegionalService", "regional_service"],
    "pws._simulation.results": ["Simulation"],
    "pws._simulation.run": ["simulate"],
    "pws.history": ["Backtest", "Fit", "backtest", "fit"],
    "pws.model.stock": ["Stock"],
    "pws.report": ["write_report"],
    "pws.tables": ["read_scenario", "to_frame", "write_scenario"],
    "pws.tables.inputs.stock": ["read_stock"],
}

__all__ = [
    "Backtest", "Closures", "Decisions", "Demand", "Design", "ExactOptimum", "Fit", "InputError",
    "InputWarning", "Items", "Network", "Plan", "Prices", "RegionalService", "Scenario",
    "Simulation", "Stock", "Suppliers", "Targets", "backtest", "cost_curve", "design",
    "distribution", "exact_optimum", "example_catalogue", "example_orders", "fit", "plan",
    "power_of_two_cycles", "read_scenario", "read_stock", "reference", "regional_service",
    "regional_targets", "simulate", "split_stock", "studies", "target_changes", "to_frame", "today",
    "write_report", "write_scenario",
]  # fmt: skip

if not _typing.TYPE_CHECKING:  # So that a type checker still catches a misspelt name.

    def __getattr__(name: str) -> object:
        if name in ("reference", "spark", "studies"):
            return _importlib.import_module(f"pws.{name}")
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version("pws-inventory")
        for module, names in _LAZY.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(module), name)
                return globals()[name]
        raise AttributeError(f"module 'pws' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
