"""The columns of the tables that only `pws design` reads."""

from dataclasses import replace

from pws.model.columns.network import NETWORK
from pws.model.columns.orders import ORDERS
from pws.model.columns.record import Column, Schema
from pws.model.rules import MAX_ITEMS, MAX_PRIMARIES, Rule, whole_days

_PRIMARY = Column("primary", "As in the network", "text", required=True, home="the network")

LANES = Schema(
    "lanes",
    (
        Column("supplier", "As in the items table", "text", required=True, home="the items table"),
        _PRIMARY,
        Column(
            "lead_days",
            "From this supplier to this primary, counted as in the items table",
            unit="days",
            rule=whole_days(0),
            required=True,
        ),
        Column(
            "freight_cost",
            "Of bringing in one unit",
            unit="money",
            rule=Rule(0, 1e15, "give the cost of one unit, zero or more"),
            default=0,
        ),
    ),
    max_rows=MAX_ITEMS,
    may_be_empty=True,
)

PRIMARIES = Schema(
    "primaries",
    (
        _PRIMARY,
        Column(
            "capacity",
            "The room for the stock of the items that it buys, in their `unit_volume`",
            rule=Rule(0, 1e30, "give a volume of zero or more, or leave it blank for no limit"),
            default="no limit",
        ),
        Column(
            "max_daily_units",
            "The most that it can receive from suppliers in a day",
            unit="units",
            rule=Rule(0, 1e30, "give units of zero or more, or leave it blank for no limit"),
            default="no limit",
        ),
    ),
    max_rows=MAX_PRIMARIES,
    may_be_empty=True,
)

PROMISES = Schema(
    "promises",
    (
        Column("region", "As in the network", "text", default="all others", home="the network"),
        replace(ORDERS["promised_days"], required=True, blank=True),
        Column("class", "`short` or `long`, for orders that are so from any primary", "text"),
        replace(
            NETWORK["last_mile_days"],
            help="From the region to the customer",
            default="the network's",
        ),
        Column(
            "quantity",
            "Ordered with that promise. Only the proportions count",
            unit="units",
            rule=Rule(0, 1e30, "give units, or a share of them, of zero or more"),
            default=1,
        ),
    ),
    may_be_empty=True,
)
