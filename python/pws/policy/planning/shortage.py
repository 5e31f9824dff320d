"""What becomes of each item's orders when the shelf is empty."""

import numpy as np
from numpy.typing import NDArray

from pws.model import Items, Network
from pws.model.checks import Floats
from pws.model.scenario import Scenario, primary_of

Marks = NDArray[np.bool_]

_COSTS = ("late units", "lost sales", "express", "cross-shipping", "returns")


def has_fill_rate(scenario: Scenario) -> Marks:
    """Items that are planned to a fill rate of either kind."""
    items = scenario.items
    return _given(items.fill_rate, scenario) | _given(items.short_fill_rate, scenario)


def loses_sales(scenario: Scenario) -> Marks:
    """Items of which a short order that cannot be filled is lost."""
    return _given(scenario.items.lost_sale_cost, scenario)


def has_express(scenario: Scenario) -> Marks:
    """Items whose primary offers express to a region that lies some days away."""
    return _offers_express(scenario.network)[primary_of(scenario)]


def has_cross_shipping(scenario: Scenario) -> Marks:
    """Items of which some region's customers may be served from another region's shelf."""
    return _offers_cross_shipping(scenario.network)[primary_of(scenario)]


def has_returns(scenario: Scenario) -> Marks:
    """Items that some region may send back to the primary."""
    return _offers_returns(scenario.network)[primary_of(scenario)]


def only_waits(scenario: Scenario) -> Marks:
    """Items in the paper's model, in which every unmet order waits and no stock moves back."""
    return np.broadcast_to(only_waits_in(scenario.network, scenario.items), scenario.item_count)


def only_waits_in(network: Network, items: Items) -> Marks:
    """The same before there is a scenario. One value may stand for all the items."""
    offers = _offers_express(network) | _offers_cross_shipping(network) | _offers_returns(network)
    moves = offers[0 if items.primary is None else items.primary]
    return np.asarray(~moves & (items.lost_sale_cost is None or np.isnan(items.lost_sale_cost)))


def shortage_costs(scenario: Scenario) -> set[str]:
    """The kinds of cost, besides holding, that any item can have."""
    lost, items = loses_sales(scenario), scenario.items
    late = ~lost | ~(np.isnan(items.backorder_cost) | has_fill_rate(scenario))
    moves = (has(scenario) for has in (has_express, has_cross_shipping, has_returns))
    kinds = zip(_COSTS, (late, lost, *moves), strict=True)
    return {kind for kind, marks in kinds if marks.any()}


def costs_in_words(kinds: set[str]) -> str:
    """Such as 'holding, late units and express'."""
    *others, last = "holding", *(kind for kind in _COSTS if kind in kinds)
    return f"{', '.join(others)} and {last}" if others else last


def _offers_express(network: Network) -> Marks:
    offered = ~np.isnan(network.express_cost) & (network.transit_days > 0) & network._served
    return np.asarray(offered.any(axis=1))


def _offers_cross_shipping(network: Network) -> Marks:
    offered = ~np.isnan(network.cross_ship_cost) & network._served
    return np.asarray(offered.any(axis=1) & (len(network.regions) > 1))


def _offers_returns(network: Network) -> Marks:
    offered = ~(np.isnan(network.return_days) & np.isnan(network.return_cost)) & network._served
    return np.asarray(offered.any(axis=1))


def _given(values: Floats | None, scenario: Scenario) -> Marks:
    return np.zeros(scenario.item_count, np.bool_) if values is None else ~np.isnan(values)
