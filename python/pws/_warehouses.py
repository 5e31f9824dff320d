"""Names for an item's warehouses, where its primary is number 0 and region r is 1 + r."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws._result import Columns, Labels
from pws.model import Scenario

Positions = NDArray[np.integer[Any]]


def primary_of(scenario: Scenario, item: Positions) -> Positions:
    """Each item's row in the network."""
    primary = scenario.items.primary
    return np.zeros_like(item) if primary is None else primary[item]


def warehouse_columns(scenario: Scenario, item: Positions, warehouse: Positions) -> Columns:
    """`warehouse` and `role`, which tells a primary from a region of the same name."""
    network = scenario.network
    names = list(dict.fromkeys([*network.regions, *network.primaries]))
    primaries = np.array([names.index(name) for name in network.primaries])
    codes = np.where(warehouse == 0, primaries[primary_of(scenario, item)], warehouse - 1)
    role = Labels(np.minimum(warehouse, 1), ["primary", "region"])
    return {"warehouse": Labels(codes, names), "role": role}
