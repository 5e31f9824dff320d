"""What to do on one day."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pws._result import Columns, Labels, Positions, Result, day_column, warehouse_columns
from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.scenario import primary_of
from pws.model.stored import Stored

if TYPE_CHECKING:
    from pws._planning.fill_rate import Service
    from pws._planning.stock_limit import StockLimit

KINDS = ("run_out", "stranded", "excess", "unplanned")
"""In the order in which the core numbers them."""


@dataclass(frozen=True, eq=False, repr=False)
class _ItemRows(Result):
    scenario: Scenario
    item: Positions

    @property
    def primary(self) -> Positions:
        """The item's row in the network."""
        return primary_of(self.scenario, self.item)

    def __len__(self) -> int:
        return len(self.item)

    def _columns(self) -> Columns:
        return {
            "item": Labels(self.item, self.scenario.item_names),
            "primary": Labels(self.primary, self.scenario.network.primaries),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Purchases(_ItemRows):
    """One row for each item to buy."""

    quantity: Integers
    arrival_day: Integers

    def _columns(self) -> Columns:
        arrival = day_column(self.scenario, "arrival_", self.arrival_day)
        return {**super()._columns(), "quantity": self.quantity, **arrival}


@dataclass(frozen=True, eq=False, repr=False)
class Transfers(_ItemRows):
    """One row for each item and region that the primary ships to."""

    region: Integers
    quantity: Integers

    def _columns(self) -> Columns:
        region = Labels(self.region, self.scenario.network.regions)
        return {**super()._columns(), "region": region, "quantity": self.quantity}


@dataclass(frozen=True, eq=False, repr=False)
class Exceptions(_ItemRows):
    """What needs a planner's eye, worst first.

    Attributes:
        kind: "run_out", "stranded", "excess" or "unplanned".
        warehouse: 1 + r for stock stranded in region r, and otherwise 0, the primary.
        day: When the shortage is likely to begin; today for the other kinds.
        units: Expected short at the worst, above the region's target, or above the level.
        cost: The backorder or holding cost to expect if nobody acts.
    """

    kind: NDArray[np.str_]
    warehouse: Positions
    day: Positions
    units: Floats
    cost: Floats

    def _columns(self) -> Columns:
        kinds, kind = np.unique(self.kind, return_inverse=True)
        return {
            "item": super()._columns()["item"],
            "kind": Labels(kind, kinds.tolist()),
            "warehouse": warehouse_columns(self.scenario, self.item, self.warehouse)["warehouse"],
            **day_column(self.scenario, "", self.day),
            "units": self.units,
            "cost": self.cost,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Decisions(Stored):
    """What to do on a day, counted from the forecast's first. Each table suits `pws.to_frame`.

    `service` and `limit` are those of the plan behind the decisions.
    """

    day: int
    purchases: Purchases
    transfers: Transfers
    exceptions: Exceptions
    service: "Service | None" = None
    limit: "StockLimit | None" = None

    def __repr__(self) -> str:
        tables = map(repr, (self.purchases, self.transfers, self.exceptions))
        return "\n\n".join([f"Decisions for day {self.day}", *tables])

    def _repr_html_(self) -> str:
        return "".join(t._repr_html_() for t in (self.purchases, self.transfers, self.exceptions))
