"""Rows and codes that are no sales of goods from this warehouse."""

import pytest

import pws
from orders_support import daily, fitted, held, table


def dropped(fit):
    return {part.reason: part.lines for part in fit.dropped}


@pytest.mark.parametrize(
    ("header", "sale", "others"),
    [
        ("Type", "Order", ["Shipping label,--,--", "Payout,--,--", "Mystery,4001,--"]),
        ("transaction type", "Order", ["Service Fee,,", "Adjustment,4001,3", "Transfer,,"]),
        ("Entry Type", "Sale", ["Purchase,4001,50", "Transfer,4001,-9", "Negative Adjmt.,4001,2"]),
        ("Movement type", "Dispatch", ["Write-off,4001,5", "Stock take,4001,70"]),
        ("Line: Type", "Line Item", ["Shipping Line,DHL,1", "Discount,TEN,1"]),
        ("Product Type", "Mugs", ["Service,ENGRAVE,1", "downloadable,PDF,2"]),
    ],
)
def test_a_rows_type_says_whether_it_is_a_sale(header, sale, others):
    rows = "\n".join(f"{{d}},{row}" for row in (f"{sale},4001,10", *others))
    fit = fitted(f"Transaction date,{header},Item ID,Quantity", rows)
    assert daily(fit) == {"4001": 10}
    assert dropped(fit) == {"rows of another type than a sale of goods": 28 * len(others)}


@pytest.mark.parametrize(
    ("header", "types"),
    [
        ("Type", ("Card", "Transfer", "Gift card")),
        ("Order type", ("Pickup", "Shipping", "Service")),
        ("Product type", ("Coffee", "Toffee", "Labels")),
    ],
)
def test_other_kinds_of_types_take_nothing_off(header, types):
    rows = "\n".join(f"{{d}},{kind},mug,1" for kind in types)
    assert daily(fitted(f"date,{header},item,quantity", rows)) == {"mug": 3}


MAGENTO = table(
    "item_id,order_id,parent_item_id,created_at,product_type,sku,qty_ordered,price",
    "1{n}1,{n},NULL,{d},configurable,TEE-M,10,20\n1{n}2,{n},1{n}1,{d},simple,TEE-M,10,0\n"
    "1{n}3,{n},,{d},simple,CAP,3,9",
)


@pytest.mark.parametrize(
    "without", [(), ("item_id",), ("product_type", "price"), ("item_id", "parent_item_id")]
)
def test_a_variant_and_its_parent_are_one_sale(without):
    fit = pws.fit(MAGENTO.drop(without).reverse(), lead_days=14, cycle_days=7)
    assert daily(fit) == {"CAP": 3, "TEE-M": 10}
    assert not held(fit)


@pytest.mark.parametrize(
    ("parent", "child_price", "sold"),
    [
        ("bundle,KIT,1,30", 5, {"PEN": 4}),
        ("configurable,TEE,4,30", 0, {"PEN": 4}),
        ("simple,BOOK,1,30", 5, {"BOOK": 1, "PEN": 4}),
    ],
)
def test_a_parent_that_only_holds_its_parts_is_no_item(parent, child_price, sold):
    rows = f"{{n}},{{d}},a{{n}},,{parent}\n{{n}},{{d}},b{{n}},a{{n}},simple,PEN,4,{child_price}"
    fit = fitted("order,date,line_id,parent_line_id,type,sku,qty,price", rows)
    assert daily(fit) == sold
    assert not held(fit)


ERPNEXT = "ID,Date,Item Code (Items),Quantity (Items),"
ODOO = "Order Reference,Order Date,Order Lines/Product/Internal Reference,Order Lines/Quantity,"


@pytest.mark.parametrize(
    ("header", "own", "direct"),
    [
        (ERPNEXT + "Supplier delivers to Customer (Items)", "0", "1"),
        (ODOO + "Order Lines/Routes", "", "Dropship"),
        (ODOO + "Order Lines/Product/Routes", "Buy", "Dropship"),
        ("order,date,item,quantity,Dropship", "No", "Yes"),
        ("order,date,item,quantity,Fulfillment Method", "Warehouse", "Drop-ship"),
        ("order,date,item,quantity,fulfilled_by", "us", "Supplier"),
        ("order,date,item,quantity,Fulfillment Service", "manual", "printful"),
        ("order,date,item,quantity,Line type", "Stock", "Drop Shipment"),
    ],
)
def test_what_the_supplier_delivers_is_not_bought_for_the_warehouse(header, own, direct):
    rows = f"S{{n}},{{d}},MUG,10,{own}\n,,DESK,3,{direct}\n,,MUG,50,{direct}\n,,PEN,1,{own}"
    fit = fitted(header, rows)
    assert daily(fit) == {"MUG": 10, "PEN": 1}
    assert dropped(fit) == {"lines that the supplier delivers to the customer": 56}


def test_odoos_product_type_marks_a_service():
    rows = "S{n},{d},MUG,10,Goods\n,,ENG,1,Service"
    assert daily(fitted(ODOO + "Order Lines/Product/Product Type", rows)) == {"MUG": 10}


SHOPIFY = "Name,Created at,Lineitem sku,Lineitem quantity,Lineitem requires shipping"


def test_a_service_is_one_though_a_line_of_it_says_that_it_ships():
    rows = "#{n},{d},MUG,10,true\n#{n},{d},COVER,10,false"
    assert daily(fitted(SHOPIFY, rows, "#0,2027-02-01,COVER,1,true")) == {"MUG": 10}


@pytest.mark.parametrize(
    ("rows", "tail"),
    [
        ("#{n},{d},MUG,10,true\n#b{n},{d},PDF,3,false", "#c,2027-02-01,PDF,1,true"),
        ("#{n},{d},MUG,10,true\n#{n},{d},PDF,3,false\n#b{n},{d},PDF,3,true", ""),
    ],
)
def test_an_item_that_may_be_a_service_is_held_until_the_items_table_says(rows, tail):
    assert list(held(fitted(SHOPIFY, rows, tail))) == ["PDF"]
    assert not held(fitted(SHOPIFY, rows, tail, items={"item": ["PDF"], "stocked": [True]}))


def test_a_sale_over_the_counter_is_demand_at_that_shop():
    header = SHOPIFY + ",Location,Shipping Province,Billing Province"
    rows = (
        "#{n},{d},MUG,9,true,,east,east\n#p{n},{d},MUG,3,false,West,,east\n#p{n},{d},PIN,2,false,,,"
    )
    network = {"primary": ["east"] * 2, "region": ["east", "west"], "transit_days": [0, 2]}
    fit = fitted(header, rows, network=network, short_share=0.2)
    assert (daily(fit), held(fit)) == ({"MUG": 12, "PIN": 2}, {})
    assert fit.scenario.demand.region_share[:, 1] == pytest.approx([0.25, 1], abs=0.05)


PRICED = "date,item,description,quantity,unit_price"
MUGS = "{d},MUG,Blue mug,10,5.00"


@pytest.mark.parametrize(
    "lines",
    [
        ["VASE,thrown away,-1430,0", "VASE,,1287,0"],
        ["MUG,put aside for Ann,-10,0", "MUG,,900,0"],
        ["MUG,Blue mug,-10,0", "MUG,had been in the wrong bin,900,0.00"],
        ["MUG,Damaged - wet,9,", "MUG,stock take,900,"],
    ],
)
def test_a_correction_of_stock_is_no_sale_and_cancels_none(lines):
    fit = fitted(PRICED, MUGS, "".join(f"2027-02-20,{line}\n" for line in lines))
    assert (fit.account.used, dropped(fit)) == (280, {"write-offs and corrections of stock": 2})


def test_goods_that_are_given_away_are_demand():
    rows = MUGS + "\n{d},MUG,Blue mug,1,0\n{d},MUG,Free mug,1,0\n{d},PIN,Badge,3,0"
    fit = fitted(PRICED, rows)
    assert (daily(fit), list(held(fit))) == ({"MUG": 12, "PIN": 3}, ["PIN"])
    assert not held(fitted(PRICED, "{d},MUG,,10,0"))


@pytest.mark.parametrize(
    "name",
    [
        "DOTCOM POSTAGE",
        "Next Day Carriage",
        "Packing charge",
        "Versandkosten",
        "Freight charge",
        "Discount 10%",
        "Shipping (DHL)",
    ],
)
def test_a_charge_is_never_bought_even_if_it_is_listed(name):
    rows, tail = f"{MUGS}\n{{d}},X1,{name},1,9", "2027-02-20,X1,,5,9"
    assert daily(fitted(PRICED, rows, tail)) == {"MUG": 10}
    assert list(held(fitted(PRICED, rows, tail, items={"item": ["X1"]}))) == ["X1"]


@pytest.mark.parametrize(
    ("name", "doubted"),
    [
        *[
            (name, True)
            for name in (
                "Extended warranty",
                "Gift card 25",
                "Installation service",
                "Labour (per hour)",
                "Delivery to Spain",
                "High Resolution Image",
                "Knitting e-book",
            )
        ],
        *[(name, False) for name in ("TEA SERVICE", "DEPOSIT BOX", "Delivery van toy")],
    ],
)
def test_what_is_named_like_a_service_is_held(name, doubted):
    assert list(held(fitted(PRICED, f"{MUGS}\n{{d}},X1,{name},4,9"))) == ["X1"] * doubted


def test_an_item_whose_lines_stand_twice_is_held():
    with pytest.warns(pws.InputWarning, match="more than once"):
        fit = fitted(
            "order,date,item,quantity", "{n},{d},MUG,10\n{n},{d},MUG,10", "x,2027-02-09,PIN,1"
        )
    assert list(held(fit)) == ["MUG"]


def test_orders_beside_their_invoices_are_held():
    fit = fitted("date,item,quantity,Type", "{d},MUG,10,Sales Order\n{d},MUG,10,Invoice")
    assert "both orders and invoices" in held(fit)["MUG"]


def test_two_sources_with_the_same_lines_and_no_ids_are_held():
    orders = table("date,item,quantity", "{d},MUG,1{n}")
    with pytest.warns(pws.InputWarning, match="the same lines"):
        assert list(held(pws.fit([orders, orders[7:]], lead_days=14, cycle_days=7))) == ["MUG"]
