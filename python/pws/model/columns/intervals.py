"""The columns of the tables that name runs of days: stockouts and events."""

from pws.model.columns.record import Column, Schema
from pws.model.rules import Rule

_ITEM = ("sku", "item_code", "product_code", "stock_code")
_START = ("start_date", "from", "first_day")
_END = ("end_date", "to", "until", "last_day")

STOCKOUTS = Schema(
    "stockouts",
    (
        Column("item", "As in the orders", "text", required=True, aliases=_ITEM),
        Column(
            "start",
            "The first day out of stock",
            "date",
            required=True,
            aliases=_START,
            names_day=True,
        ),
        Column(
            "end",
            "The last one; blank if it is still out",
            "date",
            required=True,
            blank=True,
            aliases=_END,
            names_day=True,
        ),
    ),
    may_be_empty=True,
)

EVENTS = Schema(
    "events",
    (
        Column("item", "As in the orders", "text", default="all items", aliases=_ITEM),
        Column("category", "With no item, the event holds for this category's items alone", "text"),
        Column("start", "The first day", "date", required=True, aliases=_START, names_day=True),
        Column("end", "The last day", "date", required=True, aliases=_END, names_day=True),
        Column(
            "name",
            "Events of one name are taken to lift demand alike",
            "text",
            aliases=("event", "promotion"),
        ),
        Column(
            "lift",
            "The factor on demand: 2 doubles it, and 0.5 halves it",
            rule=Rule(0, 100, "give a factor from 0 to 100, such as 1.3 for 30% more"),
            default="learned from past events",
        ),
    ),
    may_be_empty=True,
)
