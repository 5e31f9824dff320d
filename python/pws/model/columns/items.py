"""The columns of the items and calendar tables, and the fields of `Items`."""

from dataclasses import replace

from pws.model.columns.forecast import SHAPE
from pws.model.columns.record import ITEM_CODES, Column, Schema
from pws.model.rules import MAX_DAYS, MAX_ITEMS, Rule, whole_days

_COST = Rule(1e-30, 1e30, "give a finite cost above zero")
_PACK = Rule(1, 1e6, "give whole units from 1 up to the limit of 1,000,000", whole=True)
_UNITS = Rule(0, 1e9, "give whole units from 0 up to the limit of 1e9", whole=True)
_LEVEL = replace(_UNITS, blank=True)
_FILL_RATE = Rule(0.5, 0.9999, "give a fraction from 0.5 to 0.9999, such as 0.95", blank=True)

_ALIASES = {
    "unit_cost": "cost cost_per_item cost_price purchase_price purchase_cost buy_price "
    "supplier_price standard_cost standard_price last_purchase_rate valuation_rate average_cost",
    "lead_days": "lead_time lead_time_days lead_time_in_days supplier_lead_time vendor_lead_time "
    "delivery_lead_time vendors/delivery_lead_time vendors/lead_time lieferzeit",
    "case_pack": "case_size case_qty case_quantity units_per_case units_per_carton order_multiple "
    "pack_qty pack_quantity vpe",
    "min_order": "moq min_order_qty min_order_quantity minimum_order_qty minimum_order_quantity "
    "mindestbestellmenge",
    "supplier": "vendor supplier_name vendor_name default_supplier preferred_vendor "
    "preferred_supplier vendors/vendor vendors default_supplier_(item_defaults) "
    "supplier_(supplier_items)",
    "supplier_sku": "vendor_sku supplier_item_code supplier_part_number vendor_part_number "
    "vendor_item_no vendor_product_code vendors/vendor_product_code "
    "supplier_part_number_(supplier_items)",
    "unit": "uom unit_of_measure stock_uom unit_of_measurement base_unit base_uom "
    "base_unit_of_measure default_unit_of_measure uom_id",
}

PLAIN = (
    Column(
        "fill_rate",
        "The share of units to ship when due, in place of a backorder cost",
        unit="fraction",
        rule=_FILL_RATE,
    ),
    Column("short_fill_rate", "The same for short demand alone", unit="fraction", rule=_FILL_RATE),
    Column("case_pack", "Purchases are multiples of this", unit="units", rule=_PACK, default=1),
    Column("min_order", "A purchase is at least this", unit="units", rule=_UNITS, default=0),
    Column(
        "transfer_pack",
        "A region is restocked in multiples of this",
        unit="units",
        rule=_PACK,
        default=1,
    ),
    Column(
        "lead_days_sd",
        "The standard deviation of the lead time",
        unit="days",
        rule=Rule(0, 90, "give days from 0 up to the limit of 90"),
        default=0,
    ),
    Column(
        "undelivered_share",
        "The share of purchased units that never arrive",
        unit="fraction",
        rule=Rule(0, 0.9, "give a fraction from 0 to 0.9, or none", blank=True),
        default="unknown",
    ),
    Column(
        "unit_volume",
        "The room that a unit takes, to hold stock to a space limit",
        rule=Rule(0, 1e30, "give a finite volume of zero or more"),
        default=0,
    ),
    Column("description", "What it is, in words, for the purchases", "text"),
    Column("supplier", "Who sells it. Purchases are grouped by this", "text"),
    Column("supplier_sku", "The supplier's code for it, for the purchase orders", "text"),
    Column("unit", "The stock unit, which its demand, stock, cost and purchases count", "text"),
    Column(
        "stocked",
        "False (0) for a service or a drop-shipped item, which is never bought",
        unit="yes or no",
        rule=Rule(0, 1, "give true or false", whole=True),
        default=1,
    ),
    Column("hold_reason", "Why its purchases are held, and put on no order", "text"),
    Column("min_level", "A planner's floor on the level", unit="units", rule=_LEVEL),
    Column(
        "max_level",
        "A planner's ceiling on the level; 0 stops buying for stock",
        unit="units",
        rule=_LEVEL,
    ),
    Column(
        "leftover_days",
        "How long the last unit of a purchase is expected to lie unneeded after its cycle, because "
        "the forecast may fall. The level counts those days of holding; reported costs do not",
        unit="days",
        rule=Rule(0, MAX_DAYS, f"give days from 0 up to the limit of {MAX_DAYS:,}"),
        default=0,
    ),
    Column("category", "Its peers, from whose rate a new item starts in `pws fit`", "text"),
    Column("like", "The item whose history a new one borrows in `pws fit`", "text"),
    Column(
        "end_date",
        "Its last day on sale. Any later demand in the forecast is dropped",
        "date",
        names_day=True,
    ),
    Column(
        "lost_sale_cost",
        "The cost of a unit that is not sold for want of stock, such as its margin. Alone, every "
        "unmet order is lost. Beside a backorder cost, short orders are lost and long ones wait",
        unit="money",
        rule=Rule(0, 1e30, "give a finite cost of zero or more, or none", blank=True),
        default="customers wait",
    ),
    Column(
        "assumed_cost",
        "The `unit_cost` that `pws fit` assumed for want of one. While the two are equal, the "
        "item's purchases carry no price",
        unit="money",
        rule=replace(_COST, blank=True),
    ),
)
"""Optional columns that pass unchanged between the table and `Items`."""

_BUYING = (
    Column(
        "unit_cost",
        "The purchase price, to value stock and hold it to a budget",
        unit="money",
        rule=_COST,
        required=True,
    ),
    Column("lead_days", "The supplier's lead time", unit="days", rule=whole_days(0), required=True),
    Column(
        "cycle_days",
        "Between orders. Needed unless the item's order days are listed",
        unit="days",
        rule=whole_days(1),
    ),
)

FIELDS = (
    Column("holding_cost", "For a unit on hand at the primary for a day", rule=_COST),
    Column(
        "backorder_cost",
        "For a unit that is late for a day; NaN for an item with a `fill_rate`, or whose unmet "
        "orders are all lost",
        rule=replace(_COST, blank=True),
    ),
    Column(
        "primary",
        "The item's row in the network; the only one by default",
        rule=Rule(0, MAX_ITEMS, "give a row of the network, counted from 0", whole=True),
    ),
    Column(
        "first_order_day",
        "The first order, counted from the forecast's first day; 0 by default",
        rule=whole_days(0, MAX_DAYS),
    ),
    *_BUYING,
    *PLAIN,
)
"""The keywords of `Items` that have one value an item."""


def _with_aliases(column: Column) -> Column:
    return replace(column, aliases=tuple(_ALIASES.get(column.name, "").split()))


ITEMS = Schema(
    "items",
    (
        Column("item", "The item's code, each once", "text", required=True, aliases=ITEM_CODES),
        *map(_with_aliases, _BUYING),
        Column(
            "primary",
            "Where it is bought. Required if the network has several",
            "text",
            default="the only one",
            home="the network",
        ),
        Column(
            "first_order",
            "The first order day, not before the forecast starts",
            "date",
            default="the forecast's first day",
            names_day=True,
        ),
        Column(
            "holding_rate",
            "The cost of holding a unit for 365 days, as a part of `unit_cost`; at most 4",
            unit="fraction",
            rule=Rule(1e-9, 4, "give a yearly fraction of the unit cost, above 0 and at most 4"),
            default=0.2,
        ),
        Column(
            "backorder_ratio",
            "The cost of a late unit ÷ that of a held one, each for a day. An item with a "
            "`lost_sale_cost` has no default",
            rule=Rule(1e-2, 1e6, "give a ratio within the limits of 0.01 and 1,000,000"),
            default=25,
        ),
        Column("currency", "Of its `unit_cost`, where its supplier states none", "text"),
        Column(
            "exported_supplier",
            "What `pws init` copied. While `supplier` and `unit_cost` are as copied, the exports' "
            "latest are used",
            "text",
        ),
        Column("exported_cost", "Likewise, for `unit_cost` alone", unit="money", rule=_COST),
        *SHAPE,
        *map(_with_aliases, PLAIN),
    ),
    max_rows=MAX_ITEMS,
)

SERVICE = ("backorder_ratio", "fill_rate", "short_fill_rate", "lost_sale_cost")
"""The ways to say what a shortage costs. An item takes them all from one place."""

HOLDING_RATE = ITEMS["holding_rate"].blank_number
BACKORDER_RATIO = ITEMS["backorder_ratio"].blank_number

CALENDAR = Schema(
    "calendar",
    (
        Column("item", "As in the items table", "text", required=True, home="the items table"),
        Column("date", "A day on which it is ordered", "date", required=True, names_day=True),
    ),
    may_be_empty=True,
)
