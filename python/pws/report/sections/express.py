"""What to ship straight from the primary to customers today."""

import numpy as np

from pws.documents.orders import Buyer
from pws.model.wording import counted
from pws.policy.daily.decisions import Transfers
from pws.report.page import MOST_ROWS, Answer, Cells, Section, listing, money


class Expressing:
    """The day's express shipments."""

    def __init__(self, shipments: Transfers, buyer: Buyer) -> None:
        self._shipments, self._buyer = shipments, buyer
        prices = shipments.scenario.network.express_cost[shipments.primary, shipments.region]
        self._costs = prices * shipments.quantity

    def answer(self) -> Answer:
        """The units to ship."""
        units, note = int(self._shipments.quantity.sum()), "units"
        if units:
            items = counted(len(np.unique(self._shipments.item)), "item")
            cost = f"{money(self._costs.sum())} {self._buyer.currency}".rstrip()
            note = f"{'unit' if units == 1 else 'units'} of {items}, for {cost} extra"
        return Answer("To ship express", f"{units:,}", note)

    def section(self) -> Section:
        """The lines, the dearest first."""
        if not len(self._shipments):
            return Section("To ship express", "No order is worth shipping express today.")
        order = np.argsort(-self._costs, kind="stable")[:MOST_ROWS]
        lines, scenario = self._shipments._rows(order), self._shipments.scenario
        names, network = scenario.item_names, scenario.network
        columns: Cells = [
            ("Item", "text", [names[item] for item in lines.item.tolist()]),
            ("Quantity", "count", lines.quantity.tolist()),
            ("For customers of", "text", [network.regions[r] for r in lines.region.tolist()]),
            ("From", "text", [network.primaries[p] for p in lines.primary.tolist()]),
            (self._buyer.money("Extra cost"), "money", self._costs[order].tolist()),
        ]
        text = (
            "These orders are due and their region cannot fill them. Shipping them straight to the "
            "customer costs less than losing them or making them wait."
        )
        table = listing(columns, len(self._shipments), "shipments: the dearest")
        return Section("To ship express", text, tables=[table])
