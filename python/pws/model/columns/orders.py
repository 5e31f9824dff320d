"""The columns of the order lines, and of the tables that go with them."""

from pws.model.columns.record import Column, Schema
from pws.model.rules import MAX_DAYS, Rule

_QUANTITY = Rule(-1e9, 1e9, "give units within the limit of 1e9, below zero for a cancellation")
_PROMISE = Rule(0, MAX_DAYS, f"give the days promised to the customer, from 0 to {MAX_DAYS:,}")
_PRICE = Rule(-1e15, 1e15, "give the cost of one unit")
_FACTOR = Rule(1e-9, 1e9, "give the stock units in one unit sold, above zero")

_PARTS = Rule(1e-9, 1e6, "give the units in one bundle, above zero and at most 1,000,000")
_MODES = ("shipping_mode", "ship_mode", "shipping_method")

STATUS_MEANINGS = ("sold", "cancelled", "failed", "draft", "refunded")


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


ORDERS = Schema(
    "orders",
    (
        Column(
            "date",
            "When it was ordered, perhaps with the time",
            "timestamp",
            required=True,
            aliases=_names(
                "order_date invoice_date created_at ordered_at purchase_date sale_date "
                "transaction_date timestamp day ds week week_start week_ending month"
            ),
        ),
        Column(
            "item",
            "The item's code",
            "text",
            required=True,
            repeats=True,
            aliases=_names(
                "sku item_code product_code stock_code product_sku merchant_sku item_number "
                "part_number item_id product_id unique_id product"
            ),
        ),
        Column(
            "quantity",
            "Ordered; below zero for a cancellation or a return",
            rule=_QUANTITY,
            required=True,
            aliases=_names(
                "qty quantity_ordered qty_ordered order_quantity quantity_sold qty_sold "
                "shipped_quantity units_sold units line_item_quantity"
            ),
        ),
        Column(
            "region",
            "A region of the network, or a destination such as a state",
            "text",
            aliases=("destination", "ship_state", "shipping_state", "province", "warehouse"),
        ),
        Column(
            "country",
            "The destination's country",
            "text",
            aliases=("ship_country", "shipping_country"),
        ),
        Column("billing_region", "Stands in where a line has no destination", "text"),
        Column("billing_country", "Likewise", "text"),
        Column("pos_location", "The shop at whose counter it was sold. It stands in first", "text"),
        Column("promised_days", "Promised to the customer", unit="days", rule=_PROMISE),
        Column(
            "class",
            "`short`, `long` or a shipping mode. It wins over `promised_days`",
            "text",
            aliases=_MODES,
        ),
        Column(
            "unit_cost",
            "The purchase price. An item's is its median here, unless `--items` gives one",
            unit="money",
            rule=_PRICE,
        ),
        Column(
            "description",
            "Tells fees from goods, and passes to the scenario",
            "text",
            aliases=_names("item_name product_name item_title product_title item_description"),
        ),
        Column("supplier", "Passes to the scenario", "text"),
        Column(
            "order",
            "The order that the line is part of",
            "text",
            aliases=_names(
                "order_id order_number order_no order_reference sales_order invoice invoice_no "
                "invoice_number transaction_id"
            ),
        ),
        Column(
            "line",
            "The line's own number or id",
            "text",
            aliases=_names("line_id line_item_id order_line_id order_item_id item_id"),
        ),
        Column(
            "parent_line",
            "The `line` of which this one is a part or a variant",
            "text",
            aliases=_names(
                "parent_item_id parent_line_id parent_line_item_id parent_order_item_id"
            ),
        ),
        Column("status", "Of the order", "text", aliases=("order_status", "financial_status")),
        Column("line_status", "Of the line", "text", aliases=("item_status",)),
        Column("order_fulfilled", "`fulfilled` if the whole order has been shipped", "text"),
        Column(
            "cancelled_at",
            "A date, or true, for a cancelled order",
            "text",
            aliases=_names(
                "canceled_at cancelled_on cancellation_date cancelled canceled is_cancelled "
                "is_canceled voided"
            ),
        ),
        Column("net_quantity", "What is left of `quantity` after refunds", rule=_QUANTITY),
        Column(
            "cancelled_quantity",
            "The part of `quantity` that was cancelled",
            rule=_QUANTITY,
            aliases=_names("qty_canceled qty_cancelled canceled_quantity cancelled_qty"),
        ),
        Column(
            "refunded_quantity",
            "The part that was refunded",
            rule=_QUANTITY,
            aliases=_names("qty_refunded refunded_qty quantity_refunded"),
        ),
        Column("unit", "Of measure, such as Dozens", "text", aliases=("uom", "unit_of_measure")),
        Column("stock_unit", "In which the item is stocked", "text", aliases=("stock_uom",)),
        Column(
            "unit_factor",
            "The stock units in one `unit`",
            rule=_FACTOR,
            aliases=("conversion_factor", "uom_conversion_factor"),
        ),
        Column(
            "units_per_pack",
            "The single units in a `unit` such as Pack or Box, whose name has no size",
            rule=_FACTOR,
            aliases=_names("units_per_box units_per_case units_per_carton pack_size pack_qty"),
        ),
        Column("needs_shipping", "False for a gift card or a download", "text"),
        Column(
            "drop_ship",
            "True for a line that the supplier delivers to the customer",
            "text",
            aliases=_names(
                "drop_shipped drop_shipment is_drop_ship delivered_by_supplier "
                "supplier_delivers_to_customer"
            ),
        ),
        Column("fulfilled_by", "Amazon or AFN, for a line that Amazon shipped", "text"),
        Column(
            "selling_price",
            "Of a unit. A fit never takes it for a cost",
            unit="money",
            rule=_PRICE,
            aliases=("unit_price", "price"),
        ),
        Column("line_total", "The selling price of the whole line", unit="money", rule=_PRICE),
    ),
)

_SETTLED = _names(
    "status line_status order_fulfilled cancelled_at net_quantity cancelled_quantity "
    "refunded_quantity parent_line drop_ship pos_location units_per_pack"
)

NORMALISED = Schema(
    "orders",
    (
        *(column for column in ORDERS.columns if column.name not in _SETTLED),
        Column("left_out", "Why the line is no sale", "text"),
        Column("in_doubt", "Why it may be none", "text"),
        Column("exported_by", "The system that exported it, if one was recognised", "text"),
        Column("ends_week", "Filled if the date of a week's total is its last day", "text"),
    ),
)
"""Order lines of any export, as pws itself stores them."""

REGIONS = Schema(
    "regions",
    (
        Column("region", "The warehouse that serves it", "text", required=True, home="the network"),
        Column(
            "destination",
            "A state, a country or whatever the orders name; `*` for all others",
            "text",
            aliases=("state", "province"),
        ),
        Column("country", "The state's country. Alone, the whole country", "text"),
    ),
)

MODES = Schema(
    "modes",
    (
        Column("mode", "As the orders name it", "text", required=True, aliases=_MODES),
        Column("class", "`short` or `long`; blank if unknown", "text", required=True, blank=True),
    ),
    may_be_empty=True,
)

BUNDLES = Schema(
    "bundles",
    (
        Column("bundle", "The code that is sold", "text", required=True),
        Column("item", "One of its parts, which may be a bundle too", "text", required=True),
        Column("quantity", "Of the part in one bundle", unit="units", rule=_PARTS, required=True),
    ),
    may_be_empty=True,
)
