"""The columns of the order lines, and of the tables that go with them."""

from functools import partial
from typing import Any

from pws.model.columns.record import Column, Schema
from pws.model.rules import MAX_DAYS, Rule

STATUS_MEANINGS = ("sold", "cancelled", "failed", "draft", "refunded")

_QUANTITY = Rule(-1e9, 1e9, "give units within the limit of 1e9, below zero for a cancellation")
_PROMISE = Rule(0, MAX_DAYS, f"give the days promised to the customer, from 0 to {MAX_DAYS:,}")
_FACTOR = Rule(1e-9, 1e9, "give the stock units in one unit sold, above zero")
_PARTS = Rule(1e-9, 1e6, "give the units in one bundle, above zero and at most 1,000,000")

# The other headers of each column of the orders.
_HEADERS = {
    "date": """order_date invoice_date created_at ordered_at purchase_date sale_date
        transaction_date timestamp date_time day ds week week_start week_ending month""",
    "item": """sku item_code product_code stock_code product_sku merchant_sku custom_label
        inventory_item_code item_number item_no part_number item_id product_id unique_id product
        product_service""",
    "quantity": """qty quantity_ordered qty_ordered order_quantity quantity_sold qty_sold
        shipped_quantity units_sold units line_item_quantity""",
    "region": "destination ship_state shipping_state province warehouse",
    "country": "ship_country shipping_country",
    "class": "shipping_mode ship_mode shipping_method",
    "description": "item_name product_name item_title product_title item_description",
    "order": """order_id order_number order_no order_reference sales_order invoice invoice_no
        invoice_number transaction_id""",
    "line": "line_id line_item_id order_line_id order_item_id item_id",
    "parent_line": "parent_item_id parent_line_id parent_line_item_id parent_order_item_id",
    "parent_item": "parent_sku bundle_sku kit_sku",
    "needs_shipping": "requires_shipping is_stock_item",
    "status": "order_status financial_status",
    "line_status": "item_status",
    "cancelled_at": """canceled_at cancelled_on cancellation_date cancelled_date cancelled
        canceled is_cancelled is_canceled voided""",
    "cancelled_quantity": """qty_canceled qty_cancelled canceled_quantity cancelled_qty
        quantity_cancelled""",
    "refunded_quantity": "qty_refunded refunded_qty quantity_refunded",
    "unit": "uom unit_of_measure",
    "stock_unit": "stock_uom",
    "unit_factor": "conversion_factor uom_conversion_factor qty_per_unit_of_measure",
    "units_per_pack": "units_per_box units_per_case units_per_carton pack_size pack_qty",
    "drop_ship": """drop_shipped drop_shipment is_drop_ship delivered_by_supplier
        supplier_delivers_to_customer""",
    "selling_price": "unit_price price",
}


def _column(name: str, meaning: str, **more: Any) -> Column:
    return Column(name, meaning, aliases=tuple(_HEADERS.get(name, "").split()), **more)


_text = partial(_column, kind="text")
_count = partial(_column, rule=_QUANTITY)
_money = partial(_column, unit="money", rule=Rule(-1e15, 1e15, "give the cost of one unit"))
_needed = partial(Column, kind="text", required=True)

_ORDERS = (
    _column("date", "When it was ordered, perhaps with the time", kind="timestamp", required=True),
    _text("item", "The item's code", required=True, repeats=True),
    _count("quantity", "Ordered; below zero for a cancellation or a return", required=True),
    _text("region", "A region of the network, or a destination such as a state"),
    _text("country", "The destination's country"),
    _column("promised_days", "Promised to the customer", unit="days", rule=_PROMISE),
    _text("class", "`short`, `long` or a shipping mode. It wins over `promised_days`"),
    _money("unit_cost", "The purchase price. An item's is its median, unless a table gives one"),
    _text("description", "Tells fees from goods, and passes to the scenario"),
    _text("supplier", "Passes to the scenario"),
    _text("order", "The order that the line is part of"),
    _text("line", "The line's own number or id"),
    _text("unit", "Of measure, such as Dozens"),
    _text("stock_unit", "In which the item is stocked"),
    _column("unit_factor", "The stock units in one `unit`", rule=_FACTOR),
    _text("needs_shipping", "False for a gift card or a download"),
    _text("fulfilled_by", "Amazon or AFN, for a line that Amazon shipped"),
    _money("selling_price", "Of a unit. A fit never takes it for a cost"),
    _money("line_total", "The selling price of the whole line"),
    _text("billing_region", "Stands in where a line has no destination"),
    _text("billing_country", "Likewise"),
    _text("pos_location", "The shop at whose counter it was sold. It stands in first"),
    _text("parent_line", "The `line` of which this one is a part or a variant"),
    _text("parent_item", "Likewise, by that line's code"),
    _text("status", "Of the order"),
    _text("line_status", "Of the line"),
    _text("order_fulfilled", "`fulfilled` if the whole order has been shipped"),
    _text("cancelled_at", "A date, or true, for a cancelled order"),
    _count("net_quantity", "What is left of `quantity` after refunds"),
    _count("cancelled_quantity", "The part of `quantity` that was cancelled"),
    _count("refunded_quantity", "The part that was refunded"),
    _column("units_per_pack", "The single units in a `unit` such as Box", rule=_FACTOR),
    _text("drop_ship", "True for a line that the supplier delivers to the customer"),
)
_REGIONS = (
    _needed("region", "The warehouse that serves it", home="the network"),
    Column(
        "destination", "As in the orders; `*` for all others", "text", aliases=("state", "province")
    ),
    Column("country", "The state's country. Alone, the whole country", "text"),
)
_MODES = (
    _needed("mode", "As the orders name it", aliases=tuple(_HEADERS["class"].split())),
    _needed("class", "`short` or `long`; blank if unknown", blank=True),
)
_BUNDLES = (
    _needed("bundle", "The code that is sold"),
    _needed("item", "One of its parts, which may be a bundle too"),
    Column("quantity", "Of the part in one bundle", unit="units", rule=_PARTS, required=True),
)

ORDERS = Schema("orders", _ORDERS)
REGIONS = Schema("regions", _REGIONS)
MODES = Schema("modes", _MODES, may_be_empty=True)
BUNDLES = Schema("bundles", _BUNDLES, may_be_empty=True)
