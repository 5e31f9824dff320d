"""The stock table's columns."""

from pws.model.columns.record import Column, Schema
from pws.model.rules import NET_UNITS, UNITS

STOCK = Schema(
    "stock",
    (
        Column("item", "As in the items table", "text", required=True, home="the items table"),
        Column("warehouse", "A primary or a region", "text", required=True, home="the network"),
        Column("on_hand", "In stock", unit="units", rule=NET_UNITS, required=True, blank=True),
        Column("inbound", "On order, or in transit to it", unit="units", rule=UNITS, default=0),
        Column("owed", "Ordered by customers, not shipped", unit="units", rule=UNITS, default=0),
        Column(
            "inbound_due",
            "When `inbound` arrives",
            "date",
            aliases=("due_date", "due", "inbound_date"),
        ),
        Column("owed_due", "When `owed` is due out", "date", aliases=("owed_date",)),
    ),
)
