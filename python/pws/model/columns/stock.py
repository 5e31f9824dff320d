"""The columns of the stock table, and of the tables of products, open purchases and places."""

from dataclasses import replace
from functools import partial
from typing import Any

from pws.model.columns.items import ITEMS, SERVICE
from pws.model.columns.record import ITEM_CODES, Column, Schema
from pws.model.columns.suppliers import SUPPLIERS
from pws.model.rules import MAX_UNITS, Rule

BARE_QUANTITY = "quantity qty units"
"""Headers that do not say what they count."""

_NET = Rule(-MAX_UNITS, MAX_UNITS, "give a number of units within the limit of 1e12")
_UNITS = Rule(0, MAX_UNITS, "give a number of units from 0 up to the limit of 1e12")
_FACTOR = Rule(1e-9, 1e9, "give a number above 0")
_OR_ZERO = Rule(0, 1e30, "give a number from 0 up")  # Exports hold 0 where nothing has been set.

# The other headers of each column. One that ends in * also stands for its `count_forms`.
_HEADERS = {
    "item": " ".join(ITEM_CODES) + " item_id product_id unique_id article product code",
    "warehouse": """location warehouse_name warehouse_code warehouse_id location_name location_code
        location_id site depot branch store""",
    "on_hand": f"""on_hand* in_stock* physical* stock_on_hand soh qoh current_stock stock_level
        stock_quantity stock_qty inventory_quantity inventory_level inventory stock
        {BARE_QUANTITY}""",
    "inbound": """inbound* on_order* incoming* ordered* on_po* open_po* on_purchase_order* due_in*
        awaiting_delivery* to_receive* to_be_received* pipeline* on_purch_order* on_purchase_orders*
        on_the_way* arriving* stock_on_order open_purchases open_purchase_orders po_qty po_quantity
        purchase_order_qty purchase_order_quantity qty_due due_qty expected_qty""",
    "in_transit": "in_transit* stock_in_transit",
    "owed": """owed* committed* allocated* reserved* outgoing* unfulfilled* to_ship* on_sales_order*
        on_sales_orders* on_so* to_be_shipped* open_sales_orders sales_order_qty so_qty
        so_quantity""",
    "backordered": "backordered* backorder* backorders* on_backorder* backlog*",
    "unavailable": "unavailable* damaged* quarantined* quarantine* blocked* unsellable* on_hold*",
    "available": "available* available_for_sale* free* free_to_use* sellable*",
    "requested": "requested*",
    "inbound_due": "due_date due inbound_date eta arrival_date expected_date on_order_due",
    "owed_due": "owed_date ship_by ship_by_date promised_date",
    "expiry_date": """expiry expiration_date expiration exp_date expires expires_on best_before
        best_before_date use_by use_by_date""",
    "condition": "disposition stock_type stock_status inventory_status status",
    "unit": " ".join(ITEMS["unit"].aliases),
    "unit_factor": "conversion_factor uom_conversion_factor",
    "stock_unit": "stock_uom default_unit_of_measure",
    "description": "item_name product_name title name",
    "handle": "url_handle",
    **{f"option{number}": f"option{number}_value" for number in (1, 2, 3)},
    "lead_weeks": "lead_time_weeks lead_time_in_weeks",
    "tracked": """variant_inventory_tracker inventory_tracker track_inventory track_quantity
        inventory_tracked manage_stock is_storable""",
    "stocked": "is_stocked is_stock_item maintain_stock stock_item inventory_item",
    "ships": "requires_shipping variant_requires_shipping needs_shipping",
    "non_stock": "non_stock_item is_service virtual is_virtual",
    "product_type": "type item_type detailed_type item_group",
    "routes": """route route_ids drop_ship_mode fulfillment_service variant_fulfillment_service
        fulfillment_method fulfilment_method fulfilled_by""",
    "drop_ship": """drop_shipped is_drop_ship drop_shipment delivered_by_supplier direct_delivery
        delivered_by_supplier_(drop_ship) to_be_delivered_to_customer""",
    "discontinued": "obsolete disabled archived",
    "active": "is_active",
    "lifecycle": "lifecycle_status",
    "product_status": "item_status status",
    "purchase_unit": "purchase_uom purchase_unit_of_measure buying_uom buying_unit",
    "can_be_bought": "can_be_purchased purchase_ok is_purchase_item allow_purchase",
    "vendor_price": "vendors/unit_price vendors/price seller_ids/price",
    "vendor_discount": "vendors/discount_(%) vendors/discount seller_ids/discount",
    "vendor_from": "vendors/start_date seller_ids/date_start",
    "vendor_until": "vendors/end_date seller_ids/date_end",
    "vendor_minimum": "vendors/quantity seller_ids/min_qty",
    "vendor_unit": "vendors/unit vendors/unit_of_measure seller_ids/product_uom_id",
    "preferred": "is_preferred default is_default",
    "quantity": "qty units order_quantity order_qty ordered* on_order*",
    "received": "received* delivered* rcvd* booked_in*",
    "outstanding": """outstanding* remaining* pending* to_receive* inbound* open_qty qty_open
        balance_qty""",
    "cancelled_quantity": "cancelled_qty qty_cancelled qty_canceled quantity_cancelled",
    "due_date": """due arrival_date inbound_due eta expected_date expected_arrival expected
        expected_delivery expected_delivery_date delivery_date required_by""",
    "order_date": "po_date date_ordered ordered_on purchase_date",
    "order": """po po_number po_no po_id po_ref purchase_order purchase_order_number order_id
        order_number order_no order_reference""",
    "reference": "vendor_reference supplier_reference partner_ref source_document origin",
    "status": "state po_status order_status stage",
    "order_type": "po_type type",
    "units_per_pack": """pack_size pack_qty case_pack case_size case_qty units_per_box
        units_per_case units_per_carton""",
    "stock_quantity": "stock_qty qty_in_stock_uom",
    "cancelled": "canceled is_cancelled void voided",
    "closed": "is_closed fully_received complete",
    "customer_address": "dropship_address dest_address_id",
    "received_date": "date_received received_on delivered_on date_delivered",
    "receipt_status": "receiving_status delivery_status",
}


def count_forms(name: str) -> tuple[str, ...]:
    """The ways to head a quantity of something."""
    forms = ("{}_quantity", "{}_qty", "quantity_{}", "qty_{}", "{}_units", "units_{}", "{}_stock")
    return tuple(form.format(name) for form in forms)


def _column(name: str, meaning: str = "", also: str = "", **more: Any) -> Column:
    aliases: list[str] = []
    for header in f"{also} {_HEADERS.get(name, '')}".split():
        aliases += [header[:-1], *count_forms(header[:-1])] if header[-1] == "*" else [header]
    return Column(name, meaning, aliases=tuple(dict.fromkeys(aliases)), **more)


def _terms(names: str, **changes: Any) -> list[Column]:
    return [replace(ITEMS[name], required=False, **changes) for name in names.split()]


def _texts(names: str) -> list[Column]:
    return [_text(name) for name in names.split()]


_text = partial(_column, kind="text")
_date = partial(_column, kind="date")
_net = partial(_column, unit="units", adds_up=True, rule=_NET)
_count = partial(_net, rule=_UNITS, default=0)
_ITEM = _text("item", "As in the items table", required=True, blank=True)
_UNIT = _text("unit", "The unit of measure of the row's quantities")
_UNIT_FACTOR = _column("unit_factor", "The item's own units in one `unit`", rule=_FACTOR)

_STOCK = (
    _ITEM,
    _text("warehouse", "A primary, a region, or a location of your own", default="the primary"),
    _net("on_hand", "On the shelves, with what is `owed` or `unavailable`"),
    _count("inbound", "On order, or in transit to it"),
    _count("in_transit", "Added to `inbound`"),
    _count("owed", "Ordered by customers, not shipped"),
    _count("backordered", "Added to `owed`: orders for which no stock is set aside"),
    _count("unavailable", "The part of `on_hand` that cannot be sold"),
    _net("available", "`on_hand` less `owed` and `unavailable`"),
    _count("placed_today", "The part of `owed` that was ordered today", default="none yet"),
    _date("inbound_due", "When `inbound` arrives", default="unknown"),
    _date("owed_due", "When `owed` is due out", default="now"),
    _text("expiry_date", "A lot that has expired counts as `unavailable`"),
    _text("condition", "A row that says damaged, quarantine or the like is counted out"),
    _UNIT,
    _UNIT_FACTOR,
)
_TERMS = (
    _text("description"),
    *_terms("supplier supplier_sku lead_days cycle_days"),
    *_terms("unit_cost case_pack min_order", rule=_OR_ZERO),
)
# A stock table's own levels are another system's advice, so only a list of products gives these.
_MORE_TERMS = (
    *_terms("lead_days_sd transfer_pack unit_volume min_level max_level end_date first_order"),
    *_terms(f"holding_rate short_share currency category like {' '.join(SERVICE)}"),
    SUPPLIERS["exchange_rate"],
)
_KINDS = (
    *_texts("ships non_stock product_type routes drop_ship"),
    *_texts("discontinued active lifecycle product_status can_be_bought"),
)
_EXPORTED = (
    *_TERMS,
    _column("lead_weeks", rule=_OR_ZERO),
    *_KINDS,
    *_texts("stock_unit tracked stocked purchase_unit"),
    *_texts("option1 option2 option3 handle row_id parent"),
    _net("forecasted"),
    *map(_count, ("set_aside", "requested")),
)
_OFFERS = (
    Column("available", rule=_NET),  # It only shows which variations have a count of their own.
    *(_column(name, rule=_OR_ZERO) for name in ("vendor_price", "vendor_minimum")),
    _column("vendor_discount", rule=Rule(-100, 100, "give a percentage")),
    *map(_date, ("vendor_from", "vendor_until")),
    *_texts("vendor_unit preferred hold_reason"),
)
_PURCHASES = (
    _ITEM,
    _count("quantity", "As ordered", default=None),
    _net("received", "The part that has come", default=0),
    _net("outstanding", "The part still to come, in place of those two"),
    _date("due_date", "When it arrives", default="unknown"),
    _date("order_date", "Without a `due_date`, it is due a lead time after this"),
    _text("warehouse", "Where it arrives", "primary destination", default="the primary"),
    _text("order", "The purchase order's number"),
    _text("reference", "Another number of the order, such as the one that pws gave it"),
    replace(ITEMS["supplier"], help="Who sells it"),
    _text("status", "Cancelled, closed and unconfirmed lines are counted out", default="open"),
    _text("unit", _UNIT.help, "purchase_unit purchase_uom order_unit order_uom"),
    _UNIT_FACTOR,
    _column("units_per_pack", "The single units in a `unit` such as Box", rule=_FACTOR),
)
_PURCHASES_EXPORTED = (
    _date("order_due"),
    _column("stock_quantity", rule=_UNITS),
    _column("line_value", rule=_NET),
    _net("cancelled_quantity"),
    *_texts("line_status order_type"),
    *_texts("cancelled closed drop_ship customer_address received_date receipt_status stock_unit"),
    Column("description", kind="text"),
)
_PLACES = (
    _text("location", "As in the stock table. It covers the locations below it", required=True),
    Column("warehouse", "That it counts as; blank if it does not sell", "text", required=True),
)

PRODUCT_TERMS = tuple(column.name for column in (*_TERMS, *_MORE_TERMS))
"""The items columns that other tables may give."""
STOCK = Schema("stock", _STOCK)
STOCK_EXPORT = Schema("stock", (*_STOCK, *_EXPORTED))
PURCHASES = Schema("purchases", _PURCHASES, may_be_empty=True)
PURCHASES_EXPORT = replace(PURCHASES, columns=(*_PURCHASES, *_PURCHASES_EXPORTED))
PLACES = Schema("places", _PLACES, may_be_empty=True).adapted("warehouse", blank=True)
ITEM_KINDS = Schema("products", (_ITEM, *_KINDS))
"""The columns that say whether an item is bought for stock."""
PRODUCTS = Schema("products", (_ITEM, _UNIT, _UNIT_FACTOR, *_MORE_TERMS, *_OFFERS, *_EXPORTED))
