"""What shops' and ERPs' exports show only in a side column, or cannot show at all."""

import pytest

import pws
from stock_support import left_out, read, shop

BOTH = shop(["MUG", "PEN"])
FIFTY_EACH = "item,on_hand\nMUG,50\nPEN,50\n"


@pytest.mark.parametrize(
    ("table", "on_hand"),
    [
        (
            "sku,afn-fulfillable-quantity,afn-reserved-quantity,afn-fc-transfer-quantity,"
            "afn-onhand-buyable-quantity,afn-fulfillable-quantity-local\nMUG,20,5,300,320,20",
            325,
        ),
        (
            "sku,fnsku,available,fc-transfer,inbound-quantity,Total Reserved Quantity,"
            "Reserved FC Processing,Reserved Customer Order\nMUG,X1,20,300,0,45,40,5",
            365,
        ),
        (
            "sku,fnsku,available,inbound-quantity,Total Reserved Quantity,Reserved FC Transfer,"
            "Reserved Staging,Reserved Customer Order\nMUG,X1,20,0,312,300,7,5",
            332,
        ),
    ],
)
def test_units_that_move_between_amazons_centres_are_stock(tmp_path, table, on_hand):
    stock, said = read(tmp_path, table + "\n", shop(["MUG"]))
    assert (stock.on_hand.sum(), stock.owed.sum(), said) == (on_hand, 5, "")


ODOO_ORDERS = (
    "Order Reference,Status,Order Lines/Product,Order Lines/Quantity,Order Lines/Received Qty"
)


@pytest.mark.parametrize(
    ("receipt", "incoming", "on_order"),
    [("Fully Received", None, 0), ("full", None, 0), ("Partially Received", None, 80),
     ("", 0, 0), ("", 80, 80)],
)  # fmt: skip
def test_the_rest_of_an_order_that_was_closed_short_is_not_on_order(
    tmp_path, receipt, incoming, on_order
):
    purchases = (
        f"{ODOO_ORDERS},Receipt Status\nP1,Purchase Order,[PEN] Pen,200,120,{receipt}\n"
        "P2,Purchase Order,[MUG] Mug,60,0,Not Received\n"
    )
    table = f"Internal Reference,Quantity On Hand,Incoming\nMUG,30,60\nPEN,15,{incoming}\n"
    stock, _ = read(tmp_path, FIFTY_EACH if incoming is None else table, BOTH, purchases=purchases)
    assert stock.on_order.tolist() == [60, on_order]


@pytest.mark.parametrize(
    "purchases",
    [
        "ID,Status,Item Code (Items),Quantity (Items),To be Delivered to Customer (Items)\n"
        "P1,To Receive,MUG,500,1\n,,PEN,40,0",
        f"{ODOO_ORDERS},Dropship Address\nP1,purchase,[MUG] Mug,500,0,Ann\n"
        "P2,purchase,[PEN] Pen,40,0,",
        "item,quantity,Drop ship\nMUG,500,Yes\nPEN,40,No",
    ],
)
def test_what_a_supplier_delivers_to_a_customer_is_not_on_order(tmp_path, purchases):
    stock, said = read(tmp_path, FIFTY_EACH, BOTH, purchases=purchases + "\n")
    assert (stock.on_order.tolist(), said) == ([0, 40], "")
    assert left_out(stock, "On order") == {"going straight to customers": 500}


@pytest.mark.parametrize("count", [-850, 0, 850])
def test_the_number_of_a_variant_that_is_not_tracked_is_no_stock(tmp_path, count):
    rows = f"mug,MUG,,{count}\npen,PEN,shopify,50\ncap,CAP,,0\n"
    scenario = shop(["MUG", "PEN", "CAP"])
    table = f"Handle,Variant SKU,Variant Inventory Tracker,Variant Inventory Qty\n{rows}"
    stock, said = read(tmp_path, table, scenario)
    assert (stock.position.tolist(), stock.withheld.tolist()) == ([0, 50, 0], [0, 2])
    assert "row 2, column 'Variant Inventory Tracker': its stock is not tracked" in said
    assert pws.today(scenario, stock, 0).purchases.item.tolist() == [1]


def bought_and_held(scenario, stock):
    decisions = pws.today(scenario, stock, 0)
    tables = decisions.purchases, decisions.held
    return tuple([scenario.item_names[item] for item in rows.item] for rows in tables)


@pytest.mark.parametrize(
    ("header", "goods", "other"),
    [
        ("Product Type", "Goods", "Service"),
        ("Type", "simple", '"simple, downloadable, virtual"'),
        ("Item type", "Inventory Part", "Non-Inventory Part"),
        ("Routes", "Buy", '"Buy,Dropship"'),
        ("Maintain Stock", 1, 0),
        ("Requires shipping", "TRUE", "FALSE"),
        ("Delivered by Supplier (Drop Ship)", 0, 1),
        ("Discontinued", "no", "yes"),
    ],
)
def test_an_item_that_the_stock_table_has_as_not_stocked_is_held(tmp_path, header, goods, other):
    stock, said = read(tmp_path, f"item,on_hand,{header}\nMUG,0,{goods}\nPEN,0,{other}\n", BOTH)
    assert (bought_and_held(BOTH, stock), said) == ((["MUG"], ["PEN"]), "")


QUANTS = "Location,Product,Inventoried Quantity,Reserved Quantity\nWH/Stock,[MUG] Mug,30,12\n"


def test_an_item_that_an_erp_has_never_shown_in_stock_is_held(tmp_path):
    stock, _ = read(tmp_path, QUANTS, BOTH)
    assert bought_and_held(BOTH, stock) == (["MUG"], ["PEN"])
    assert "a service, or drop-shipped" in pws.today(BOTH, stock, 0).held.reason[0]


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        (shop(["MUG", "PEN"], stocked=True), {}),
        (BOTH, {"missing": "empty"}),
        (BOTH, {"purchases": "item,quantity,status\nPEN,5,received\n"}),
    ],
)
def test_one_that_is_known_to_be_stocked_is_sold_out(tmp_path, scenario, options):
    stock, _ = read(tmp_path, QUANTS, scenario, **options)
    assert bought_and_held(scenario, stock) == (["MUG", "PEN"], [])


@pytest.mark.parametrize(
    ("table", "field"),
    [
        (QUANTS + "WH/Stock,[PEN] Pen,15,15", "Outgoing"),
        (
            "Internal Reference,Quantity On Hand,Free To Use Quantity\nMUG,30,18\nPEN,15,0",
            "Outgoing",
        ),
        ("Item,Balance Qty,Reserved Stock\nMUG,30,12\nPEN,15,15", "Stock Projected Qty"),
        ("Internal Reference,Quantity On Hand,Outgoing\nMUG,30,12\nPEN,15,15", None),
    ],
)
def test_an_export_of_reservations_asks_for_what_is_owed(tmp_path, table, field):
    stock, said = read(tmp_path, table + "\n", BOTH)
    exceptions = pws.today(BOTH, stock, 0).exceptions
    asked = exceptions.item[exceptions.kind == "owed_unknown"].tolist()
    assert (stock.owed.sum(1).tolist(), asked) == ([12, 15], [1] if field else [])
    assert field in said if field else not said
    assert bought_and_held(BOTH, stock) == ((["MUG"], ["PEN"]) if field else (["MUG", "PEN"], []))


@pytest.mark.parametrize(("cost", "held"), [(4, ["MUG"]), (45, []), (None, ["MUG"])])
def test_a_report_with_no_unit_is_held_unless_its_amounts_show_the_unit(tmp_path, cost, held):
    purchases = (
        "Purchase Order,Status,Item Code,Qty,Received Qty,Pending Qty,Amount\n"
        "P1,To Receive,MUG,10,0,10,480\n"
    )
    scenario = shop(["MUG", "PEN"], unit_cost=cost)
    stock, said = read(tmp_path, FIFTY_EACH, scenario, purchases=purchases)
    assert (bought_and_held(scenario, stock)[1], said) == (held, "")


SET = {"bundle": ["SET", "SET"], "item": ["MUG", "PEN"], "quantity": [1, 2]}


@pytest.mark.parametrize(
    ("row", "on_hand", "owed"),
    [
        ("SET,0,60", [150, 150], [60, 120]),
        ("set,,60", [150, 150], [60, 120]),
        ("SET,10,4", [160, 170], [4, 8]),
        ("SET,75,4", [150, 150], [4, 8]),  # Just what the parts would make.
    ],
)
def test_a_bundles_stock_and_debts_are_its_parts(tmp_path, row, on_hand, owed):
    table = f"item,on_hand,committed\nMUG,150,0\nPEN,150,0\n{row}\n"
    stock, said = read(tmp_path, table, BOTH, bundles=SET, purchases="item,quantity\nSET,5\n")
    assert (stock.on_hand.sum(1).tolist(), stock.owed.sum(1).tolist()) == (on_hand, owed)
    assert (stock.on_order.tolist(), said) == ([5, 10], "")
    for tally in stock.account.tallies.values():
        assert "by the shop's own record" not in tally.left_out


WOO = (
    "ID,Type,SKU,Name,In stock?,Stock,Parent\n1,variable,TEE,Tee,1,20,\n"
    "2,variation,TEE-S,Tee S,1,parent,TEE\n3,variation,TEE-M,Tee M,1,,id:1\n4,simple,MUG,Mug,1,9,\n"
)


def test_variations_share_their_parents_stock(tmp_path):
    stock, said = read(tmp_path, WOO, shop(["TEE", "MUG"]))
    assert (stock.position.tolist(), said) == ([20, 9], "")
    stock, said = read(tmp_path, WOO, shop(["TEE-S", "TEE-M", "MUG"]))
    assert stock.withheld.tolist() == [0, 1]
    assert "row 3, column Stock: it shares the stock of 'TEE'" in said


@pytest.mark.parametrize(
    ("header", "held"),
    [("Qty on the water", ["PEN"]), ("Reserved for trade", ["PEN"]), ("Transit days", [])],
)
def test_an_unknown_column_of_goods_on_their_way_holds_its_items(tmp_path, header, held):
    stock, said = read(tmp_path, f"item,on_hand,{header}\nMUG,0,0\nPEN,0,300\n", BOTH)
    assert f"the numbers in '{header}' are not used" in said
    assert bought_and_held(BOTH, stock)[1] == held


@pytest.mark.parametrize(
    ("header", "cells", "held"),
    [
        ("Gebinde", ("each", "Box of 12"), ["PEN"]),
        ("Counted in", ("kg", "Case"), ["MUG", "PEN"]),
        ("Weight unit", ("kg", "g"), []),
        ("Fit", ("M", "L"), []),
    ],
)
def test_units_under_an_unknown_header_hold_their_items(tmp_path, header, cells, held):
    purchases = f"item,quantity,{header}\nMUG,2,{cells[0]}\nPEN,2,{cells[1]}\n"
    assert (
        bought_and_held(BOTH, read(tmp_path, FIFTY_EACH, BOTH, purchases=purchases)[0])[1] == held
    )


@pytest.mark.parametrize(
    ("unit", "bought_in", "on_order"),
    [("kg", "25 kg sack", 50), ("g", "Bag of 0,5 kg", 1000), ("ml", "5L", 10_000), ("m", "cm", 0)],
)
def test_a_purchase_is_converted_to_the_scenarios_unit(tmp_path, unit, bought_in, on_order):
    purchases = f'item,quantity,Purchase UOM\nTEA,2,"{bought_in}"\n'
    stock, _ = read(
        tmp_path, "item,on_hand\nTEA,5\n", shop(["TEA"], unit=unit), purchases=purchases
    )
    assert stock.position.tolist() == [5 + on_order]


@pytest.mark.parametrize(
    "purchases",
    [
        "item,quantity,Cancelled\nMUG,500,TRUE\nPEN,40,FALSE",
        "item,quantity,Closed\nMUG,500,yes\nPEN,40,",
        "item,quantity,status\nMUG,500,Annulé\nPEN,40,",
        "PO,supplier,item,quantity,status\nP1,Ash,MUG,500,cancelled\n,Elm,PEN,40,",
    ],
)
def test_other_marks_of_a_purchase_that_will_not_come(tmp_path, purchases):
    stock, said = read(tmp_path, FIFTY_EACH, BOTH, purchases=purchases + "\n")
    assert (stock.on_order.tolist(), said) == ([0, 40], "")


def test_an_erps_purchases_without_their_status_are_warned_of(tmp_path):
    purchases = "Order Reference,Order Lines/Product,Order Lines/Quantity\nP1,[MUG] Mug,5\n"
    assert "it has no Status" in read(tmp_path, FIFTY_EACH, BOTH, purchases=purchases)[1]


def test_what_is_only_requested_is_named(tmp_path):
    table = "Item Code,Actual Qty,Requested Qty,Projected Qty\nMUG,80,72,152\nPEN,80,0,80\n"
    stock, _ = read(tmp_path, table, BOTH)
    assert stock.on_order.tolist() == [0, 0]
    assert [(i.code, i.item, i.units) for i in stock.issues] == [("requested", "MUG", 72)]


@pytest.mark.parametrize(
    "purchases",
    [
        "ID,Status,Item Code (Items),Quantity (Items),Received Qty (Items),"
        "Qty in Stock UOM (Items)\nP1,To Receive,MUG,10,5,120",
        f"{ODOO_ORDERS},Order Lines/Unit,Order Lines/Total Quantity\n"
        "P1,Purchase Order,[MUG] Mug,2,0,Crate,60",
    ],
)
def test_a_quantity_in_stock_units_gives_the_size_of_a_pack(tmp_path, purchases):
    stock, said = read(tmp_path, FIFTY_EACH, BOTH, purchases=purchases + "\n")
    assert (stock.on_order.tolist(), said) == ([60, 0], "")


@pytest.mark.parametrize("unit", ["CS", "Cases", "Box(es)", "Karton", "Boîte"])
def test_a_purchase_in_packs_of_unknown_size_is_in_doubt(tmp_path, unit):
    purchases = f"item,quantity,uom\nMUG,10,{unit}\n"
    assert read(tmp_path, FIFTY_EACH, BOTH, purchases=purchases)[0].withheld.tolist() == [0]


@pytest.mark.parametrize(
    "columns",
    [("", "", ""), (",Incoming", ",60", ",0"), (",Free To Use Quantity", ",18", ",0")],
)
def test_odoos_forecasted_quantity_gives_what_its_export_leaves_out(tmp_path, columns):
    table = "Internal Reference,Quantity On Hand,Forecasted Quantity{}\nMUG,30,78{}\nPEN,15,-95{}\n"
    stock, said = read(tmp_path, table.format(*columns), BOTH)
    assert (stock.position.tolist(), stock.owed[1].sum(), said) == ([78, -95], 110, "")


@pytest.mark.parametrize(
    "table",
    [
        "item,On hand (kg),Committed\nTEA,3,0.5",
        "item,qty_kg,Reserved [kg]\nTEA,3,0.5",
        "item,Available in g\nTEA,2500",
        "item,Stock (500 g bag)\nTEA,5",
    ],
)
def test_a_header_may_name_the_unit_of_its_counts(tmp_path, table):
    purchases = "item,Qty (kg)\nTEA,2\n"
    stock, said = read(tmp_path, table + "\n", shop(["TEA"], unit="g"), purchases=purchases)
    assert (stock.position.tolist(), said) == ([4500], "")


@pytest.mark.parametrize("other", ["On order (g)", "On order (pcs)", "UOM"])
def test_headers_that_disagree_on_the_unit_are_refused(tmp_path, other):
    with pytest.raises(pws.InputError, match=r"unit of 'On hand \(kg\)'.* is not clear"):
        read(tmp_path, f"item,On hand (kg),{other}\nTEA,3,1\n", shop(["TEA"]))


@pytest.mark.parametrize(
    ("purchases", "on_order", "held"),
    [
        ("item,quantity,uom,Pack size\nMUG,3,Box,12\nPEN,24,Each,12", [36, 24], []),
        ("item,Qty (cases),Units per case\nMUG,3,12\nPEN,2,6", [36, 12], []),
        ("item,quantity,Pack size\nMUG,3,12\nPEN,24,1", [3, 24], ["MUG"]),
    ],
)
def test_a_purchase_may_give_the_size_of_its_pack(tmp_path, purchases, on_order, held):
    stock, said = read(tmp_path, FIFTY_EACH, BOTH, purchases=purchases + "\n")
    assert (stock.on_order.tolist(), bought_and_held(BOTH, stock)[1], said) == (on_order, held, "")
