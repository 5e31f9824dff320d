"""The columns of the stock table, and of the tables of open purchases and of places."""

from dataclasses import replace
from functools import partial
from typing import Any

from pws.model.columns.items import ITEMS, SERVICE
from pws.model.columns.record import ITEM_CODES, Column, Schema
from pws.model.rules import MAX_UNITS, Rule

_NET = Rule(-MAX_UNITS, MAX_UNITS, "give a number of units within the limit of 1e12")
_UNITS = Rule(0, MAX_UNITS, "give a number of units from 0 up to the limit of 1e12")
_amount = partial(Column, unit="units", adds_up=True)


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _text(name: str, aliases: str = "") -> Column:
    """A column that only exports have, and that the manual's tables do not list."""
    return Column(name, kind="text", aliases=_names(aliases))


def count_forms(name: str) -> tuple[str, ...]:
    """The ways to head a quantity of something."""
    forms = _names("{}_quantity {}_qty quantity_{} qty_{} {}_units units_{} {}_stock")
    return tuple(form.format(name) for form in forms)


def _counts(text: str) -> tuple[str, ...]:
    return tuple(form for name in text.split() for form in (name, *count_forms(name)))


BARE_QUANTITY = _names("quantity qty units")
"""Headers that do not say what they count."""

_ITEM = Column(
    "item",
    "As in the items table",
    "text",
    required=True,
    blank=True,
    aliases=(*ITEM_CODES, *_names("item_id product_id unique_id article product code")),
)
_WAREHOUSES = _names(
    "location warehouse_name warehouse_code warehouse_id location_name location_code location_id "
    "site depot branch store"
)
_UNIT = Column(
    "unit",
    "The unit of measure of the row's quantities",
    "text",
    aliases=ITEMS["unit"].aliases,
)
_UNIT_FACTOR = Column(
    "unit_factor",
    "How many of the item's own units make one `unit`",
    rule=Rule(1e-9, 1e9, "give a number above 0"),
    aliases=_names("conversion_factor uom_conversion_factor"),
)

STOCK = Schema(
    "stock",
    (
        _ITEM,
        Column(
            "warehouse",
            "A primary, a region, or a location of your own",
            "text",
            default="the primary",
            aliases=_WAREHOUSES,
        ),
        _amount(
            "on_hand",
            "On the shelves, with what is `owed` or `unavailable`. Needed, unless `available` is",
            rule=_NET,
            aliases=(
                *_counts("on_hand in_stock physical"),
                *_names("stock_on_hand soh qoh current_stock stock_level stock_quantity stock_qty"),
                *_names("inventory_quantity inventory_level inventory stock"),
                *BARE_QUANTITY,
            ),
        ),
        _amount(
            "inbound",
            "On order, or in transit to it",
            rule=_UNITS,
            default=0,
            aliases=(
                *_counts("inbound on_order incoming ordered on_po open_po on_purchase_order"),
                *_counts("due_in awaiting_delivery to_receive to_be_received pipeline"),
                *_counts("on_purch_order on_purchase_orders on_the_way arriving"),
                *_names("stock_on_order open_purchases open_purchase_orders po_qty po_quantity"),
                *_names("purchase_order_qty purchase_order_quantity"),
            ),
        ),
        _amount(
            "in_transit",
            "Added to `inbound`",
            rule=_UNITS,
            default=0,
            aliases=(*_counts("in_transit"), "stock_in_transit"),
        ),
        _amount(
            "owed",
            "Ordered by customers, not shipped",
            rule=_UNITS,
            default=0,
            aliases=(
                *_counts("owed committed allocated reserved outgoing unfulfilled to_ship"),
                *_counts("on_sales_order on_sales_orders on_so to_be_shipped"),
                *_names("open_sales_orders sales_order_qty so_qty so_quantity"),
            ),
        ),
        _amount(
            "backordered",
            "Added to `owed`: orders for which no stock is set aside",
            rule=_UNITS,
            default=0,
            aliases=_counts("backordered backorder backorders on_backorder backlog"),
        ),
        _amount(
            "unavailable",
            "The part of `on_hand` that cannot be sold",
            rule=_UNITS,
            default=0,
            aliases=_counts(
                "unavailable damaged quarantined quarantine blocked unsellable on_hold"
            ),
        ),
        _amount(
            "available",
            "`on_hand` less `owed` and `unavailable`. It gives whichever of them is missing",
            rule=_NET,
            aliases=_counts("available available_for_sale free free_to_use sellable"),
        ),
        _amount(
            "placed_today",
            "The part of `owed` that was ordered today",
            rule=_UNITS,
            default="none yet",
        ),
        Column(
            "inbound_due",
            "When `inbound` arrives",
            "date",
            default="unknown",
            aliases=_names("due_date due inbound_date eta arrival_date expected_date on_order_due"),
        ),
        Column(
            "owed_due",
            "When `owed` is due out",
            "date",
            default="now",
            aliases=_names("owed_date ship_by ship_by_date promised_date"),
        ),
        Column(
            "expiry_date",
            "A lot that has expired counts as `unavailable`",
            "text",
            aliases=_names(
                "expiry expiration_date expiration exp_date expires expires_on best_before "
                "best_before_date use_by use_by_date"
            ),
        ),
        Column(
            "condition",
            "A row that says damaged, quarantine or the like is counted out",
            "text",
            aliases=_names("disposition stock_type stock_status inventory_status status"),
        ),
        _UNIT,
        _UNIT_FACTOR,
    ),
)

_DESCRIPTION = _text("description", "item_name product_name title name")
_DROP_SHIP = _text(
    "drop_ship",
    "drop_shipped is_drop_ship drop_shipment delivered_by_supplier direct_delivery "
    "delivered_by_supplier_(drop_ship) to_be_delivered_to_customer",
)
_STOCK_UNIT = _text("stock_unit", "stock_uom default_unit_of_measure")
# An export may hold a zero where nobody has set these.
_OR_ZERO = Rule(0, 1e30, "give a number from 0 up")


def _terms(names: str, **changes: Any) -> list[Column]:
    return [replace(ITEMS[name], required=False, **changes) for name in names.split()]


STOCK_TERMS = (
    _DESCRIPTION,
    *_terms("supplier supplier_sku lead_days cycle_days"),
    *_terms("unit_cost case_pack min_order", rule=_OR_ZERO),
)
"""The items columns that a stock table may have. Its own levels are another system's advice."""

PRODUCT_TERMS = (
    *STOCK_TERMS,
    *_terms("lead_days_sd transfer_pack unit_volume min_level max_level end_date first_order"),
    *_terms(f"holding_rate short_share currency category like {' '.join(SERVICE)}"),
)
"""Those that a list of products may have."""

STOCK_EXPORT = Schema(
    "stock",
    (
        *STOCK_TERMS,
        _STOCK_UNIT,
        Column("lead_weeks", rule=_OR_ZERO, aliases=_names("lead_time_weeks lead_time_in_weeks")),
        _text(
            "tracked",
            "variant_inventory_tracker inventory_tracker track_inventory track_quantity "
            "inventory_tracked manage_stock is_storable",
        ),
        _text("stocked", "is_stocked is_stock_item maintain_stock stock_item inventory_item"),
        _text("ships", "requires_shipping variant_requires_shipping needs_shipping"),
        _text("product_type", "type item_type detailed_type"),
        _text("routes", "route route_ids"),
        _DROP_SHIP,
        _text("discontinued", "obsolete disabled archived"),
        _text("active", "is_active"),
        _text("lifecycle", "lifecycle_status"),
        _text("product_status", "item_status status"),
        _text("purchase_unit", "purchase_uom purchase_unit_of_measure buying_uom buying_unit"),
        _text("can_be_bought", "can_be_purchased purchase_ok is_purchase_item allow_purchase"),
        _amount("forecasted", rule=_NET),
        _amount("set_aside", rule=_UNITS),
        _amount("requested", rule=_UNITS, aliases=count_forms("requested")),
        *map(_text, _names("option1 option2 option3 handle row_id parent")),
    ),
)
"""What an export may also say of its items. A variant with no code goes by its `parent`'s, or by
its description and options."""

PRODUCTS = Schema(
    "products",
    (
        _ITEM,
        _UNIT,
        _UNIT_FACTOR,
        *PRODUCT_TERMS[len(STOCK_TERMS) :],
        replace(STOCK["available"], aliases=()),
        _text("preferred", "is_preferred default is_default"),
        *STOCK_EXPORT.columns,
    ),
)

PURCHASES = Schema(
    "purchases",
    (
        _ITEM,
        _amount(
            "quantity",
            "As ordered",
            rule=_UNITS,
            aliases=(*_names("qty units order_quantity order_qty"), *_counts("ordered on_order")),
        ),
        _amount(
            "received",
            "The part that has come",
            rule=_NET,
            default=0,
            aliases=_counts("received delivered rcvd"),
        ),
        _amount(
            "outstanding",
            "The part still to come, in place of those two",
            rule=_NET,
            aliases=_counts("outstanding remaining pending to_receive inbound"),
        ),
        Column(
            "due_date",
            "When it arrives",
            "date",
            default="unknown",
            aliases=_names(
                "due arrival_date inbound_due eta expected_date expected_arrival expected "
                "expected_delivery expected_delivery_date delivery_date required_by"
            ),
        ),
        Column(
            "order_date",
            "Without a `due_date`, it is due a lead time after this",
            "date",
            aliases=_names("po_date date_ordered ordered_on purchase_date"),
        ),
        Column(
            "warehouse",
            "Where it arrives",
            "text",
            default="the primary",
            aliases=("primary", "destination", *_WAREHOUSES),
        ),
        Column(
            "order",
            "The purchase order's number",
            "text",
            aliases=_names(
                "po po_number po_no po_id po_ref purchase_order purchase_order_number order_id "
                "order_number order_no order_reference"
            ),
        ),
        Column(
            "reference",
            "Another number of the order, such as the one that pws gave it",
            "text",
            aliases=_names(
                "vendor_reference supplier_reference partner_ref source_document origin"
            ),
        ),
        replace(ITEMS["supplier"], help="Who sells it"),
        Column(
            "status",
            "Cancelled, closed, received and unconfirmed lines are counted out",
            "text",
            default="open",
            aliases=_names("state po_status order_status"),
        ),
        replace(
            _UNIT,
            aliases=(*_names("purchase_unit purchase_uom order_unit order_uom"), *_UNIT.aliases),
        ),
        _UNIT_FACTOR,
    ),
    may_be_empty=True,
)

PURCHASES_EXPORT = Schema(
    "purchases",
    (
        Column("order_due", kind="date"),
        Column("stock_quantity", rule=_UNITS, aliases=_names("stock_qty qty_in_stock_uom")),
        _text("cancelled", "canceled is_cancelled void voided"),
        _text("closed", "is_closed fully_received complete"),
        Column("line_value", rule=_NET),
        _DROP_SHIP,
        _text("customer_address", "dropship_address dest_address_id"),
        _text("received_date", "date_received received_on"),
        _text("receipt_status", "receiving_status delivery_status"),
        _text("description"),
        _STOCK_UNIT,
    ),
)
"""An export may give an order's own fields on its first line only."""

PLACES = Schema(
    "places",
    (
        Column(
            "location",
            "As the stock table spells it. It covers the locations below it",
            "text",
            required=True,
        ),
        Column(
            "warehouse",
            "The primary or region that it counts as; blank if it does not sell",
            "text",
            required=True,
            blank=True,
        ),
    ),
    may_be_empty=True,
)
