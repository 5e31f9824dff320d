"""The columns of the suppliers, prices and closures tables."""

from dataclasses import replace

from pws.model.columns.items import ITEMS
from pws.model.columns.record import Column, Schema
from pws.model.rules import MAX_ITEMS, Rule, whole_days

NO_SUPPLIER = "No supplier"
"""Stands for a blank supplier wherever one must be named."""

_MONEY = Rule(0, 1e15, "give money from 0 up to the limit of 1e15")

SUPPLIERS = Schema(
    "suppliers",
    (
        Column("supplier", "As in the items table, each once", "text", required=True),
        Column(
            "min_order_value",
            "The least that one day's order may be worth, over all its items",
            unit="money",
            rule=_MONEY,
            default=0,
        ),
        Column(
            "order_cost",
            "The cost of sending and receiving one order. With it, the items share order days",
            unit="money",
            rule=_MONEY,
            default=0,
        ),
        Column(
            "work_days",
            "Such as `Mon-Fri`. Orders go out on these days, and `lead_days` count them",
            "text",
            default="every day",
        ),
        Column(
            "lead_days",
            "The lead time of its items that give none",
            unit="days",
            rule=replace(whole_days(0), blank=True),
        ),
        Column(
            "currency",
            "Of its items' unit costs, its price breaks and its minimum, such as `USD`",
            "text",
            default="the shop's",
        ),
        Column(
            "exchange_rate",
            "The shop's money for one of that currency, by which stock is valued",
            rule=Rule(1e-9, 1e9, "give the shop's money for one of the supplier's", blank=True),
        ),
    ),
    max_rows=MAX_ITEMS,
    may_be_empty=True,
)

PRICES = Schema(
    "prices",
    (
        Column("item", "As in the items table", "text", required=True, home="the items table"),
        Column(
            "min_quantity",
            "The least purchase that gets this price",
            unit="units",
            rule=Rule(0, 1e9, "give whole units from 0 up to the limit of 1e9", whole=True),
            required=True,
        ),
        Column(
            "unit_cost",
            "The price of every unit in such a purchase",
            unit="money",
            rule=ITEMS["unit_cost"].rule,
            required=True,
        ),
    ),
    max_rows=5 * MAX_ITEMS,
    may_be_empty=True,
)

CLOSURES = Schema(
    "closures",
    (
        Column("who", "A supplier or a primary", "text", required=True),
        Column("start", "The first day closed", "date", required=True, names_day=True),
        Column("end", "The last day closed", "date", required=True, names_day=True),
    ),
    max_rows=MAX_ITEMS,
    may_be_empty=True,
)

_RECEIVED = Rule(0, 1e12, "give units from 0 up to the limit of 1e12", blank=True)

DELIVERIES = Schema(
    "deliveries",
    (
        Column(
            "supplier",
            "As in the items table",
            "text",
            required=True,
            blank=True,
            aliases=("vendor", "supplier_name", "vendor_name"),
        ),
        Column(
            "order_date",
            "When the order was sent",
            "date",
            required=True,
            aliases=("po_date", "date_ordered", "ordered_on", "ordered", "purchase_date"),
        ),
        Column(
            "received_date",
            "When its goods came; blank while it is open",
            "date",
            required=True,
            blank=True,
            aliases=("date_received", "received_on", "receipt_date", "delivered_date", "delivered"),
        ),
        Column(
            "order",
            "The order's number. Its lines count as one delivery",
            "text",
            aliases=("po_number", "po"),
        ),
        Column("item", "The line's item", "text"),
        Column("quantity", "What was ordered", unit="units", rule=_RECEIVED),
        Column("received", "What came", unit="units", rule=_RECEIVED),
    ),
    may_be_empty=True,
)
