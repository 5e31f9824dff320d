"""Stock tables as shops export them and as people type them."""

import pandas as pd
import pytest

import pws
from pws.ingest.arguments import Arguments
from pws.ingest.shop_data import survey_shop
from pws.io.parsing.reading import Reading
from stock_support import EXPORTS, NAMES, left_out, read, shop

MUG = shop(["MUG-01"])


@pytest.mark.parametrize(
    ("name", "layout", "on_order"),
    [
        ("shopify", "Shopify inventory", 20),
        ("amazon", "Amazon FBA inventory", 20),
        ("woocommerce", "WooCommerce products", 0),
        ("odoo", "Odoo stock", 0),
        ("erpnext", "ERPNext Stock Balance", 0),
    ],
)
def test_each_export_shows_the_same_shop(tmp_path, name, layout, on_order):
    (path,) = (EXPORTS / name).glob("stock.*")
    stock, said = read(tmp_path, path)
    assert (stock.position - stock.on_order).tolist() == [37, 15, 90]
    assert stock.on_order.tolist() == [on_order, 0, 0]
    assert said == f"{path}: not in the items table, and left out: 'VASE-04'."
    assert (stock.account.layout, stock.account.has_inbound) == (layout, on_order > 0)
    assert survey(path).master.items.row(0)[:2] == ("MUG-01", "Stoneware mug")


def survey(stock):
    orders = {"date": ["2027-01-04", "2027-01-05"], "item": NAMES[:2], "quantity": [1, 1]}
    return survey_shop(Arguments(orders, stock=stock), Reading())


def test_a_survey_has_costs_and_places():
    found = survey(EXPORTS / "erpnext" / "stock.csv")
    assert found.master.items["item", "unit_cost"].rows() == [("MUG-01", 5.0), ("PEN-02", 0.8)]
    stock = found.inventory
    assert stock.locations.rows()[1:] == [
        ("Finished Goods - CS", 12, True),
        ("Rejected Goods - CS", 4, False),
    ]
    assert (stock.omits_empty, stock.headers["owed"]) == (True, "Reserved Stock")
    assert "Opening Qty" in stock.unused_numbers


# In each, 40 can be sold, of which 3 are promised.
@pytest.mark.parametrize(
    ("table", "on_order"),
    [
        ("item,warehouse,on_hand,on_order,owed\nMUG-01,main,40,20,3", 20),
        ("SKU,Location,Qty on hand,On PO,Allocated\nmug-01,Shop,40,20,3", 20),
        ("Item code,Stock,On order,In transit,Reserved,Backordered\nMUG-01,40,15,5,1,2", 20),
        ("item,Available,Committed,Unavailable,Incoming\nMUG-01,37,3,9,20", 20),
        ("item,On hand,Available\nMUG-01,40,37", 0),
        ("item,On hand,Committed,Available\nMUG-01,45,3,37", 0),
        ("item,on_hand,damaged,owed,on_order\nMUG-01,45,5,3,-", 0),
        ("item,on_hand,owed,status\nMUG-01,40,3,OK\nMUG-01,5,,Quarantine", 0),
        ("item,on_hand,owed,on_hold\nMUG-01,40,3,no", 0),
        ("item,on_hand,owed,bin\nMUG-01,20.25,1.5,A\nMUG-01,20.25,1,B", 0),
        ("item,on_hand,owed,uom\nMUG-01,3,0,Dozens\nMUG-01,4,3,Each", 0),
        ("item,on_hand,owed,uom,conversion factor\nMUG-01,4,0,Box,9\nMUG-01,4,3,Each,", 0),
        ("item;on_hand;owed;lot\nMUG-01;39,5;3;L1\nMUG-01;0,5;0;L2", 0),
        (
            "Handle,Title,SKU,Location,Incoming,Unavailable,Committed,Available,On hand\n"
            "mug,Mug,MUG-01,Shop,20,2,3,37,42\nmug,Mug,MUG-01,Van,,,,Not stocked,Not stocked",
            20,
        ),
        (
            "sku,fnsku,available,inbound-quantity,inbound-shipped,Total Reserved Quantity,"
            "unfulfillable-quantity\nMUG-01,X1,37,20,20,3,2",
            20,
        ),
        (
            "Merchant SKU,Total Units,Inbound,Available,FC transfer,FC Processing,Customer Order,"
            "Unfulfillable\nMUG-01,62,20,30,5,2,3,2",
            20,
        ),
        (
            "item-name\tlisting-id\tseller-sku\tprice\tquantity\tpending-quantity\n"
            "Mug\t01A\tMUG-01\t14\t37\t3",
            0,
        ),
        (
            "Location,Product,Lot/Serial Number,Quantity,Reserved Quantity\n"
            "WH/Stock (2),,,40,3\nWH/Stock,[MUG-01] Mug,A,30,3\nWH/Stock,[MUG-01] Mug,B,10,0",
            0,
        ),
        (
            "Product,Location,Inventoried Quantity,Available Quantity\n[MUG-01] Mug (2),,40,37\n"
            "[MUG-01] Mug,WH/Stock,30,27\n[MUG-01] Mug,WH/Input,10,10\n"
            "[MUG-01] Mug,Inventory adjustment,-40,-40\n"
            "[MUG-01] Mug,Physical Locations/Inter-warehouse transit,20,20",
            20,
        ),
        (
            "Internal Reference,Name,Quantity On Hand,Free To Use Quantity,Incoming,Outgoing\n"
            "MUG-01,Mug,40,38,20,3",
            20,
        ),
        (
            "Item Code,Warehouse,UOM,Actual Qty,Ordered Qty,Reserved Qty,Projected Qty\n"
            "MUG-01,Stores - CS,Nos,40.000,20.000,3.000,57.000",
            20,
        ),
    ],
)
def test_no_unit_is_counted_twice(tmp_path, table, on_order):
    stock, said = read(tmp_path, table + "\n", MUG)
    assert (stock.on_hand.sum(), stock.owed.sum(), stock.inbound.sum()) == (40, 3, on_order)
    assert not said


@pytest.mark.parametrize(
    "table",
    [
        "Handle,Title,Option1 Value,SKU,HS Code,Shop,Van,Returns\nmug,Mug,Blue,MUG-01,6912,37,,4",
        "Handle,Title,SKU,Shop,Van\nmug,Mug,MUG-01,37,not stocked",
        "Handle,Title,Variant SKU,Variant Inventory Qty\nmug,Mug,MUG-01,37\nmug,,,",
        "Type,SKU,Name,Stock,Parent\nvariable,MUG-01,Mug,,\nvariation,,A,30,MUG-01\n"
        "variation,,B,7,MUG-01",
        "seller-sku\tWarehouse-Condition-code\tQuantity Available\nMUG-01\tSELLABLE\t37\n"
        "MUG-01\tUNSELLABLE\t2",
    ],
)
def test_exports_of_what_is_available(tmp_path, table):
    stock, said = read(tmp_path, table + "\n", MUG)
    assert (stock.position.tolist(), said) == ([37], "")


def test_a_shop_with_no_codes_goes_by_title_and_options(tmp_path):
    table = (
        "Handle,Title,Option1 Value,Option2 Value,SKU,Location,On hand\n"
        "tee,Tee,S,Red,,Shop,4\ntee,,M,Red,,Shop,5\nmug,Mug,Default Title,,,Shop,6\n"
    )
    stock, _ = read(tmp_path, table, shop(["Tee - S / Red", "Tee - M / Red", "Mug"]))
    assert stock.position.tolist() == [4, 5, 6]


def test_stock_that_is_not_tracked_is_not_taken_for_none(tmp_path):
    table = "SKU,Name,In stock?,Stock\nMUG-01,Mug,1,\nPEN-02,Pen,1,4\nTEA-03,Tea,0,0\n"
    stock, said = read(tmp_path, table)
    assert "row 2, column Stock: the cell is empty" in said
    assert pws.today(shop(), stock, 0).purchases.item.tolist() == [1, 2]


def test_an_export_without_empty_rows_needs_none(tmp_path):
    table = "Item,Warehouse,Balance Qty\nMUG-01,Stores - CS,4\nPEN-02,Stores - CS,5\n"
    stock, said = read(tmp_path, table)
    assert (stock.position.tolist(), said) == ([4, 5, 0], "")
    assert "'TEA-03'. Taken as out of stock" in " ".join(stock.account.notes)


def test_unused_numbers_are_named(tmp_path):
    table = "item,on_hand,coming,colour,inbound,in_transit,available\nMUG-01,40,9,red,5,5,1\n"
    stock, said = read(tmp_path, table, MUG)
    assert "the numbers in 'coming', 'available', 'in_transit' are not used" in said
    assert stock.position.tolist() == [45]


def test_fractions_are_added_up_before_they_are_dropped(tmp_path):
    table = "item,on_hand,lot\n" + "".join(f"MUG-01,0.1,L{lot}\n" for lot in range(14))
    stock, _ = read(tmp_path, table, MUG)
    assert (stock.position.tolist(), left_out(stock)) == ([1], {"in fractions of a unit": 0.4})


@pytest.mark.parametrize("separator", ";\t")
def test_a_count_with_a_point_for_thousands_is_no_fraction(tmp_path, separator):
    table = "item;on_hand\nMUG-01;1.200\nPEN-02;15\nTEA-03;0\n".replace(";", separator)
    assert read(tmp_path, table)[0].position.tolist() == [1200, 15, 0]


def test_lines_that_nothing_tells_apart_are_added_with_a_warning(tmp_path):
    stock, said = read(tmp_path, "item,on_hand\nMUG-01,30\nMUG-01,10\n", MUG)
    assert stock.position.tolist() == [40]
    assert "'MUG-01' in one location were added up" in said


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("item,on_hand,bin\nMUG-01,25,A\nMUG-01,25,B\nMUG-01,25,A", "also in row 2"),
        ("item,on_hand,date\nMUG-01,25,2027-01-03\nMUG-01,20,2027-01-04", "on another day"),
        ("item,on_hand,uom\nMUG-01,2,Box\nMUG-01,20,Each", "row 2, column uom: .* in 'Each'"),
        ("item,on_hand,owed,placed_today\nMUG-01,2,1,3", "more than is owed"),
        ("date,item,quantity\n2027-01-03,MUG-01,2", "looks like a table of orders"),
        ("item,count\nMUG-01,2", "no column on_hand"),
        ("item,on_hand,inbuond\nMUG-01,2,3", "Did you mean inbound"),
    ],
)
def test_a_doubt_about_the_only_item_is_refused(tmp_path, table, words):
    with pytest.raises(pws.InputError, match=words):
        read(tmp_path, table + "\n", MUG)


def test_placed_today_is_a_column(tmp_path):
    table = "item,on_hand,owed,placed_today\nMUG-01,50,9,4\n"
    stock, _ = read(tmp_path, table, MUG)
    assert pws.today(MUG, stock, 0).purchases.position.tolist() == [45]


def test_a_frame_is_read_like_a_file(tmp_path):
    frame = pd.read_csv(EXPORTS / "odoo" / "stock.csv").astype({"Location": "category"})
    assert read(tmp_path, frame)[0].position.tolist() == [37, 15, 90]
    with pytest.raises(pws.InputError, match="the same line"):
        read(tmp_path, pd.concat([frame, frame]), shop(NAMES))
