"""The columns of the order lines, and of the tables that go with them."""

from pws.model.columns.record import Column, Schema
from pws.model.rules import MAX_DAYS, Rule

_QUANTITY = Rule(-1e9, 1e9, "give units within the limit of 1e9, below zero for a cancellation")
_PROMISE = Rule(0, MAX_DAYS, f"give the days promised to the customer, from 0 to {MAX_DAYS:,}")
_PRICE = Rule(-1e15, 1e15, "give the cost of one unit")
_MODES = ("shipping_mode", "ship_mode", "shipping_method")

ORDERS = Schema(
    "orders",
    (
        Column("date", "When it was ordered", "date", required=True, aliases=("order_date",)),
        Column("item", "The item's code", "text", required=True, aliases=("sku",)),
        Column("region", "Or a destination", "text", required=True, aliases=("destination",)),
        Column("quantity", "Ordered", rule=_QUANTITY, required=True, aliases=("qty",)),
        Column("promised_days", "Promised to the customer", unit="days", rule=_PROMISE),
        Column("class", "Short, long or a shipping mode", "text", aliases=_MODES),
        Column("unit_cost", "The purchase price", unit="money", rule=_PRICE),
        Column("description", "Helps to tell fees from goods", "text"),
    ),
)

REGIONS = Schema(
    "regions",
    (
        Column("region", "The warehouse that serves it", "text", required=True, home="the network"),
        Column("destination", "As the orders name it", "text", required=True),
    ),
)
