"""One item's simulated days."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws._result import Columns, Result, day_column
from pws._warehouses import warehouse_columns
from pws.model import Scenario
from pws.model.checks import Integers


@dataclass(frozen=True, eq=False, repr=False)
class Trace(Result):
    """One run of one item, from its opening day to its last covered day.

    A warehouse axis has the primary first and then the regions. A class axis is short, then long.

    Attributes:
        item: The item's position in the scenario.
        day: (days,), counted from the forecast's first.
        purchased: (days,), ordered from the supplier.
        demand: (days, regions, 2), ordered by customers.
        sent: (days, regions), from the primary.
        received: (days, 1 + regions).
        due: (days, regions, 2), due out to customers.
        net_stock: (days, 1 + regions), on hand less late at the end of the day.
        stockout: (days,), whether the system holds less than must have left the primary.
        imbalanced: (days,), whether moving a unit between regions would lower the expected cost.
    """

    scenario: Scenario
    item: int
    day: Integers
    purchased: Integers
    demand: Integers
    sent: Integers
    received: Integers
    due: Integers
    net_stock: Integers
    stockout: NDArray[np.bool_]
    imbalanced: NDArray[np.bool_]

    def _columns(self) -> Columns:
        day, warehouse = np.indices(self.net_stock.shape).reshape(2, -1)

        def regional(values: Integers) -> Integers:
            return np.pad(values, ((0, 0), (1, 0))).ravel()

        return {
            **day_column(self.scenario, "", self.day[day]),
            **warehouse_columns(self.scenario, np.full_like(day, self.item), warehouse),
            "short_demand": regional(self.demand[..., 0]),
            "long_demand": regional(self.demand[..., 1]),
            "ordered": np.column_stack([self.purchased, self.sent]).ravel(),
            "received": self.received.ravel(),
            "due": regional(self.due.sum(axis=2)),
            "on_hand": np.maximum(self.net_stock, 0).ravel(),
            "late": np.maximum(-self.net_stock, 0).ravel(),
        }
