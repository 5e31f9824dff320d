"""Multi-echelon inventory planning: how much to buy and where to put it.

The names in `__all__`, and those in the `__all__` of the modules among them, are public.
"""

import importlib as _importlib
import typing as _typing

from pws import distribution
from pws.model import Demand, InputError, InputWarning, Issue, Items, Network, Scenario
from pws.model.supply.terms import Closures, Prices, Suppliers
from pws.policy.planning.equations import cost_curve, regional_targets, split_stock
from pws.policy.planning.fill_rate import Service
from pws.policy.planning.levels import Plan, plan
from pws.policy.planning.stock_limit import StockLimit
from pws.policy.planning.targets import Targets, target_changes

if _typing.TYPE_CHECKING:
    from pws import reference, studies
    from pws.analysis.design.result import Design
    from pws.analysis.design.run import design
    from pws.backtesting.run import backtest
    from pws.backtesting.scores import Backtest
    from pws.examples.catalogue import example_catalogue
    from pws.examples.orders import example_orders
    from pws.forecast.explain import Explanation, explain
    from pws.forecast.fit import Fit, fit
    from pws.forecast.lead_times import lead_times
    from pws.forecast.service import ServiceOutlook
    from pws.ingest.scenario import read_scenario
    from pws.ingest.stock import read_stock
    from pws.io.outputs.to_frame import to_frame
    from pws.io.outputs.write_scenario import write_scenario
    from pws.model.stock import Stock
    from pws.policy.daily.decisions import Decisions, Exceptions, Purchases, Transfers
    from pws.policy.daily.today import today
    from pws.policy.planning.cycles import power_of_two_cycles
    from pws.policy.planning.exact_optimum import ExactOptimum, exact_optimum
    from pws.policy.simulation.regional_service import RegionalService, regional_service
    from pws.policy.simulation.results import ByDay, Simulation, Totals, Trace
    from pws.policy.simulation.run import simulate
    from pws.report import write_report
    from pws.shop.shop import Shop

# Loaded on first use, so that `import pws` needs only NumPy.
_LAZY = {
    "pws.policy.daily.decisions": ["Decisions", "Exceptions", "Purchases", "Transfers"],
    "pws.policy.daily.today": ["today"],
    "pws.analysis.design.result": ["Design"],
    "pws.analysis.design.run": ["design"],
    "pws.examples.catalogue": ["example_catalogue"],
    "pws.examples.orders": ["example_orders"],
    "pws.policy.planning.cycles": ["power_of_two_cycles"],
    "pws.policy.planning.exact_optimum": ["ExactOptimum", "exact_optimum"],
    "pws.policy.simulation.regional_service": ["RegionalService", "regional_service"],
    "pws.policy.simulation.results": ["ByDay", "Simulation", "Totals", "Trace"],
    "pws.policy.simulation.run": ["simulate"],
    "pws.forecast.explain": ["Explanation", "explain"],
    "pws.forecast.service": ["ServiceOutlook"],
    "pws.forecast.fit": ["Fit", "fit"],
    "pws.forecast.lead_times": ["lead_times"],
    "pws.backtesting.run": ["backtest"],
    "pws.backtesting.scores": ["Backtest"],
    "pws.model.stock": ["Stock"],
    "pws.shop.shop": ["Shop"],
    "pws.report": ["write_report"],
    "pws.ingest.scenario": ["read_scenario"],
    "pws.io.outputs.to_frame": ["to_frame"],
    "pws.io.outputs.write_scenario": ["write_scenario"],
    "pws.ingest.stock": ["read_stock"],
}

__all__ = [
    "Backtest", "ByDay", "Closures", "Decisions", "Demand", "Design", "ExactOptimum", "Exceptions",
    "Explanation", "Fit", "InputError", "InputWarning", "Issue", "Items", "Network", "Plan",
    "Prices", "Purchases", "RegionalService", "Scenario", "Service", "ServiceOutlook", "Shop",
    "Simulation", "Stock", "StockLimit", "Suppliers", "Targets", "Totals", "Trace", "Transfers",
    "backtest", "cost_curve", "design", "distribution", "exact_optimum", "example_catalogue",
    "example_orders", "explain", "fit", "lead_times", "plan", "power_of_two_cycles",
    "read_scenario", "read_stock", "reference", "regional_service", "regional_targets", "simulate",
    "split_stock", "studies", "target_changes", "to_frame", "today", "write_report",
    "write_scenario",
]  # fmt: skip

if not _typing.TYPE_CHECKING:  # So that a type checker still catches a misspelt name.

    def __getattr__(name: str) -> object:
        if name in ("buckets", "reference", "spark", "studies"):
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
