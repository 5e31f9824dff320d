"""Order-up-to levels for a whole scenario."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws._options import (
    MYOPIC_TARGET_CAP,
    Progress,
    checked_cap,
    checked_scenario,
    one_of,
    thread_count,
)
from pws._result import Columns, Labels, Result, day_column
from pws._schedule import schedule
from pws.model import Scenario

METHODS = ("myopic",)
DEFAULT_METHOD = "myopic"


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """One row for each cycle, by item and then by day.

    Attributes:
        item: The item's position in the scenario.
        order_day: The day of the order.
        cycle_days: Days until the next order, and so the number of days that this one covers.
        order_up_to: The level to which the order raises the system's position.
        expected_cost: Holding and backorder cost over the covered days.
        expected_demand: Units that must leave the primary from the order to the last covered day.
        expected_stock: Units on hand in all warehouses, averaged over the covered days.
    """

    scenario: Scenario
    method: str
    target_cap: float
    item: NDArray[np.int32]
    order_day: NDArray[np.int32]
    cycle_days: NDArray[np.int32]
    order_up_to: NDArray[np.int64]
    expected_cost: NDArray[np.float64]
    expected_demand: NDArray[np.float64]
    expected_stock: NDArray[np.float64]

    @property
    def arrival_day(self) -> NDArray[np.int64]:
        """The day on which the order arrives: the first that it covers."""
        return self.order_day + self.scenario.items.lead_days[self.item]

    @property
    def safety_stock(self) -> NDArray[np.float64]:
        """The level less `expected_demand`; negative where a late last day is cheaper."""
        return self.order_up_to - self.expected_demand

    def __len__(self) -> int:
        return len(self.item)

    def _catalogue(self) -> _core.Catalogue:
        """The scenario as the core sees it, with the costs and caps that this plan used."""
        return _core.Catalogue(self.scenario, self.target_cap)

    def _columns(self) -> Columns:
        return {
            "item": Labels(self.item, self.scenario.item_names),
            **day_column(self.scenario, "order_", self.order_day),
            **day_column(self.scenario, "arrival_", self.arrival_day),
            "order_up_to": self.order_up_to,
            "expected_demand": self.expected_demand,
            "safety_stock": self.safety_stock,
            "expected_cost": self.expected_cost,
        }


def plan(
    scenario: Scenario,
    *,
    method: str | None = None,
    target_cap: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Sets the order-up-to level of every cycle that the forecast covers."""
    method = one_of("method", DEFAULT_METHOD if method is None else method, METHODS)
    cap = checked_cap(MYOPIC_TARGET_CAP if target_cap is None else target_cap)
    catalogue = _core.Catalogue(checked_scenario(scenario), cap)
    offsets = schedule(scenario, catalogue)
    columns = _core.planning.plan(catalogue, offsets, thread_count(threads), progress)
    return Plan(scenario, method, cap, *columns)
