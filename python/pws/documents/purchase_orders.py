"""Writes a day's decisions as orders."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pws.documents import folder, orders
from pws.io.outputs.folder import Output
from pws.model.options import Progress
from pws.policy.daily.decisions import Decisions


@dataclass(frozen=True)
class Buyer(orders.Buyer):
    """With each item's stock unit."""

    units: Mapping[str, str] = field(default_factory=dict)


def write_purchase_orders(
    output: Output, decisions: Decisions, buyer: Buyer, progress: Progress | None = None
) -> None:
    """As `folder.write_purchase_orders`."""
    lines = orders.order_lines(decisions.purchases, buyer.units)
    transfers = orders.transfer_lines(decisions, buyer.units)
    network = decisions.purchases.scenario.network
    folder.write_purchase_orders(output, lines, transfers, buyer.addressed(network), progress)
