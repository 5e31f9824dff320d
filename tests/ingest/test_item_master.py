"""What the item master makes of a shop's tables, seen in the morning's purchases."""

import datetime
import warnings
from dataclasses import replace
from types import SimpleNamespace

import polars as pl
import pytest

import pws
from pws.forecast.fit import fit_records
from pws.ingest.arguments import Arguments
from pws.ingest.shop_data import read_shop
from pws.ingest.stock.build import build_stock
from pws.io.parsing.reading import Reading
from stock_support import EXPORTS

TODAY = datetime.date(2027, 1, 4)


def sales(*lines, header="item,quantity"):
    """These lines on each of the last four weeks' days."""
    days = (TODAY - datetime.timedelta(back) for back in range(28, 0, -1))
    return f"date,{header}\n" + "".join(f"{day},{line}\n" for day in days for line in lines)


@pytest.fixture
def morning(tmp_path):
    def morning(orders, stock, lead_days=14, lost_sale_cost=None, **tables):
        for name, text in (tables := {"orders": orders, "stock": stock, **tables}).items():
            tables[name] = tmp_path / f"{name}.csv"
            tables[name].write_text(text.rstrip() + "\n", "utf-8")
        arguments = Arguments(
            **tables,
            lead_days=lead_days,
            cycle_days=7,
            demand_model="smoothing",
            lost_sale_cost=lost_sale_cost,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pws.InputWarning)
            data = read_shop(arguments, reading := Reading())
            fit = fit_records(data.history, None, log=reading.log)
            day = pws.today(fit, build_stock(data.inventory, fit.scenario, None), 0)
        bought, held = (pws.to_frame(rows) for rows in (day.purchases, day.held))
        return SimpleNamespace(
            data=data,
            fit=fit,
            items={row["item"]: row for row in data.history.item_table.frame.iter_rows(named=True)},
            lines={row["item"]: row for row in bought.iter_rows(named=True)},
            bought=dict(bought.select("item", "quantity").rows()),
            held=dict(held.select("item", "reason").rows()),
            codes={issue.code for issue in day.issues},
        )

    return morning


def in_units(*lines):
    return sales(*lines, header="item,quantity,unit")


def test_sales_in_grams_meet_stock_in_kilograms(morning):
    stock = "Internal Reference,Quantity On Hand,Unit of Measure\nTEA,{},kg"
    assert morning(in_units("TEA,1000,g"), stock.format(50)).bought == {}
    short = morning(in_units("TEA,1000,g"), stock.format(5))
    assert short.bought == morning(sales("TEA,1"), "item,on_hand\nTEA,5").bought != {}
    assert short.fit.scenario.items.unit.tolist() == ["kg"]


@pytest.mark.parametrize(
    ("sold", "stock", "purchases"),
    [
        ("10,Box of 12", "1200,Each", "600,"),
        ("120,Units", "100,Dozens", "6,Case (100)"),
        ("10,Dozen", "200,6-pack", "300,Pairs"),
    ],
)
def test_packs_of_any_size_are_planned_singly(morning, sold, stock, purchases):
    found = morning(
        in_units(f"mug,{sold}"),
        f"item,on_hand,unit\nmug,{stock}",
        purchases=f"item,quantity,unit\nmug,{purchases}",
    )
    assert found.bought == morning(sales("mug,120"), "item,on_hand\nmug,1800").bought != {}


def test_a_box_takes_its_size_from_another_table(morning):
    orders = sales("mug,1,Box,12,Nos", header="item,quantity,uom,conversion_factor,stock_uom")
    found = morning(orders, "item,on_hand\nmug,0", purchases="item,quantity,uom\nmug,10,Boxes")
    assert found.data.inventory.purchases["outstanding"].to_list() == [120]


def test_a_rows_cost_and_terms_count_its_own_unit(morning):
    stock = "item,on_hand,unit,cost,moq\nmug,1,Dozens,48,50"
    line = morning(in_units("mug,10,Each"), stock).lines["mug"]
    assert (line["quantity"], line["value"]) == (600, 2400)


@pytest.mark.parametrize(
    ("orders", "stock", "items", "words"),
    [
        (sales("mug,10"), "item,on_hand,unit\nmug,5,Dozens", "", "the orders table names no unit"),
        (in_units("mug,1,Dozens"), "item,on_hand\nmug,5", "", "the stock table names no unit"),
        (in_units("mug,9,Each"), "item,on_hand,unit\nmug,5,Dozens", 6, "could mean either"),
    ],
)
def test_a_unit_that_could_be_either_holds_the_item_until_it_is_given(
    morning, orders, stock, items, words
):
    found = morning(orders, stock, items=f"item,case_pack\nmug,{items}")
    assert (found.bought, words in found.held["mug"]) == ({}, True)
    assert morning(orders, stock, items=f"item,case_pack,unit\nmug,{items},Dozens").held == {}


def test_a_suppliers_list_in_packs_changes_no_stock_unit(morning):
    orders, stock = in_units("mug,10,Each"), "item,on_hand\nmug,0"
    products = "sku,cost,unit,moq\nmug,48,{},50"
    line = morning(orders, stock, products=products.format("Box of 12")).lines["mug"]
    assert (line["quantity"], line["value"]) == (600, 2400)
    reason = morning(orders, stock, products=products.format("Box")).held["mug"]
    assert "products.csv, row 2, column unit: 'Box' holds an unknown" in reason


def test_an_item_whose_tables_cannot_be_reconciled_is_not_bought(morning):
    stock = "item,on_hand,unit\nmug,0,Each\npen,0,Each"
    found = morning(in_units("mug,10,Box", "pen,5,Each"), stock)
    assert (list(found.bought), "mixed_units" in found.codes) == (["pen"], True)


def test_a_unit_and_a_hold_survive_a_written_scenario(tmp_path):
    (tmp_path / "orders.csv").write_text(in_units("TEA,1000,g", "JAM,2,kg"))
    items = {"item": ["JAM"], "hold_reason": ["Ask Ann."]}
    fit = pws.fit(tmp_path / "orders.csv", items=items, lead_days=14, cycle_days=7)
    pws.write_scenario(fit.scenario, tmp_path / "fit")
    stock = pl.DataFrame({"item": ["JAM", "TEA"], "on_hand": [0, 50], "unit": "kg"})
    day = pws.today(pws.read_scenario(tmp_path / "fit"), stock, 0)
    assert (len(day.purchases), list(day.held.reason)) == (0, ["Ask Ann."])


MUGS, MUG_STOCK = sales("MUG,10"), "item,on_hand\nMUG,150"


@pytest.mark.parametrize(
    "header",
    [
        "sku,supplier,cost,lead_days,case_pack,min_order",
        "Item Code,Default Supplier,Valuation Rate,Lead Time in days,Case Qty,Minimum Order Qty",
    ],
)
def test_the_products_terms_are_used_as_the_items_would_be(morning, header):
    table = f"{header}\nmug,Ningbo,2,60,48,960"
    line = morning(MUGS, MUG_STOCK, products=table).lines["MUG"]
    assert (line["quantity"], line["supplier"], line["value"]) == (960, "Ningbo", 1920)
    assert line["arrival_date"] == TODAY + datetime.timedelta(60)
    assert morning(MUGS, MUG_STOCK, items=table).bought == {"mug": 960}


def test_each_table_fills_what_the_earlier_ones_leave_blank(morning):
    found = morning(
        sales("A,1", "B,1", "C,1", "D,1"),
        "item,on_hand,cost,supplier,lead time\nA,0,3,Cedar,\nB,0,3,,0\nC,0,900,Comfy,\nD,0,,,",
        items="item,supplier,unit_cost\nA,Alder,1\nB,,",
        products="sku,cost,vendor\nA,2,Birch\nB,2,Birch",
        purchases="item,quantity,supplier,order_date\nD,1,Elm,2026-01-05\nD,1,Fir,2026-12-07",
        suppliers="supplier,lead_days\nAlder,\nBirch,30\nComfy,\nFir,",
    )
    told = [
        [row[c] for c in ("supplier", "unit_cost", "lead_days")] for row in found.items.values()
    ]
    assert told == [["Alder", 1, 14], ["Birch", 2, 30], ["Comfy", 900, 14], ["Fir", None, 14]]


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize(
    ("preferred", "items", "expected"),
    [
        ("", "", ["Alder", 4, "A-1", None]),
        ("yes", "", ["Birch", 5, None, 10]),
        ("", "birch", ["birch", 5, None, 10]),
    ],
)
def test_a_suppliers_price_and_terms_come_from_one_row(morning, flip, preferred, items, expected):
    rows = ["MUG,Alder,4,A-1,,", f"MUG,Birch,5,,10,{preferred}"][:: -1 if flip else 1]
    products = "\n".join(["sku,supplier,cost,supplier_sku,case_pack,preferred", *rows])
    found = morning(MUGS, MUG_STOCK, products=products, items=f"item,supplier\nMUG,{items}")
    row = found.items["MUG"]
    assert [row.get(c) for c in ("supplier", "unit_cost", "supplier_sku", "case_pack")] == expected
    assert ("several suppliers" in " ".join(found.fit.notes)) == (not items)


def test_another_suppliers_price_values_the_stock_and_stands_on_no_order(morning):
    products, items = "sku,supplier,cost,moq\nMUG,Birch,5,900", "item,supplier\nMUG,Alder"
    found = morning(MUGS, MUG_STOCK, products=products, items=items)
    assert found.fit.scenario.items.unit_cost.tolist() == [5]
    assert (found.lines["MUG"].get("value"), found.bought["MUG"] < 900) == (None, True)


@pytest.mark.parametrize(
    ("typed", "stock", "expected"),
    [
        ("Alder,4", "Birch,5", ["Birch", 5]),
        ("Alder,4", ",", ["Alder", 4]),
        ("Alder,3", "Birch,5", ["Alder", 3]),
        ("Cedar,4", "Birch,5", ["Cedar", 4]),
    ],
)
def test_what_was_only_copied_yields_to_the_latest_export(morning, typed, stock, expected):
    items = f"item,supplier,unit_cost,exported_supplier,exported_cost\nMUG,{typed},Alder,4"
    row = morning(MUGS, f"item,on_hand,supplier,cost\nMUG,0,{stock}", items=items).items["MUG"]
    assert [row["supplier"], row["unit_cost"], row.get("assumed_cost")] == [*expected, None]


def test_a_term_that_cannot_be_read_holds_the_item_unless_it_is_typed(morning):
    products = "sku,lead time\nMUG,9 weeks"
    reason = morning(MUGS, MUG_STOCK, products=products).held["MUG"]
    assert "products.csv, row 2, column 'lead time': '9 weeks'" in reason
    assert morning(MUGS, MUG_STOCK, products=products, items="item,lead_days\nMUG,63").held == {}


def test_prices_stay_the_suppliers_and_costs_are_the_shops(morning):
    found = morning(
        sales("MUG,10,9", "PEN,10,9", header="item,quantity,price"),
        "item,on_hand,cost\nMUG,0,\nPEN,0,1",
        lead_days=None,
        lost_sale_cost="margin",
        items="item,supplier,unit_cost\nMUG,Ningbo,16\nPEN,Ningbo,",
        suppliers="supplier,lead_days,currency,exchange_rate\nNingbo,30,CNY,0.125",
    )
    items = found.fit.scenario.items
    assert (items.unit_cost.tolist(), items.lead_days.tolist()) == ([16, 8], [30, 30])
    assert items.holding_cost * 365 == pytest.approx([0.2 * 2, 0.2 * 1])
    assert items.lost_sale_cost.tolist() == [7, 8]


def test_a_currency_in_the_products_is_their_suppliers(morning):
    found = morning(
        sales("A,1", "B,1", "C,1"),
        "item,on_hand\nA,0\nB,0\nC,0",
        products="sku,supplier,cost,currency\nA,Ningbo,2,usd\nB,Kiln,2,EUR\nC,Kiln,2,PLN",
        suppliers="supplier,currency\nKiln,EUR",
    )
    suppliers = found.fit.scenario.suppliers
    assert dict(zip(suppliers.supplier, suppliers.currency, strict=True)) == {
        "Kiln": "EUR",
        "Ningbo": "USD",
    }
    assert (list(found.held), "no_exchange_rate" in found.codes) == (["C"], True)


TWO = sales("MUG,10", "FIT,3")


@pytest.mark.parametrize(
    ("on_hand", "stocked", "bought", "held"),
    [(0, "", ["MUG"], []), (2, "", ["MUG"], ["FIT"]), (0, "true", ["FIT", "MUG"], [])],
)
def test_a_service_is_not_planned_unless_a_table_says_otherwise(
    morning, on_hand, stocked, bought, held
):
    found = morning(
        TWO,
        f"item,on_hand\nMUG,0\nFIT,{on_hand}",
        products="Internal Reference,Product Type\nMUG,Goods\nFIT,Service",
        items=f"item,stocked\nFIT,{stocked}",
    )
    assert (sorted(found.bought), list(found.held)) == (bought, held)


def test_the_lines_of_an_item_that_is_not_stocked_are_accounted_for(morning):
    found = morning(TWO, MUG_STOCK, items="item,stocked\nFIT,no")
    assert found.fit.scenario.item_names == ("MUG",)
    assert [(part.reason, part.units) for part in found.fit.dropped] == [
        ("not stocked, as the items table says", 84)
    ]


@pytest.mark.parametrize(
    ("items", "held"), [("MUG,", ["FIT"]), ("MUG,true", ["FIT"]), ("FIT,true", [])]
)
def test_an_item_with_no_row_in_odoos_stock_is_held_unless_stocked(morning, items, held):
    stock = "Location,Product,Inventoried Quantity\nWH/Stock,[MUG] Mug,30"
    found = morning(TWO, stock, items=f"item,stocked\n{items}")
    assert (list(found.held), len(found.bought)) == (held, 2 - len(held))


def test_what_is_owed_of_a_bundle_is_bought_of_its_parts(morning):
    orders, bundles = sales("MUG,5", "PEN,5", "SET,5"), "bundle,item,quantity\nSET,MUG,1\nSET,PEN,2"
    stock = "item,on_hand,committed\nMUG,150,0\nPEN,150,0\nSET,0,{}"
    before, after = (morning(orders, stock.format(n), bundles=bundles).bought for n in (0, 60))
    assert after == {"MUG": before["MUG"] + 60, "PEN": before["PEN"] + 120}


def test_a_parent_is_planned_from_its_variations(morning):
    stock = (
        "ID,Type,SKU,Name,In stock?,Stock,Parent\n1,variable,TEE,Tee,1,20,\n"
        "2,variation,TEE-S,Tee S,1,parent,TEE\n3,variation,TEE-M,Tee M,1,parent,id:1"
    )
    found = morning(sales("TEE-S,3", "TEE-M,7"), stock)
    assert list(found.bought) == ["TEE"]
    assert found.bought["TEE"] == pytest.approx(
        morning(sales("TEE,10"), "item,on_hand\nTEE,20").bought["TEE"], rel=0.05
    )


def test_each_purchase_keeps_its_order_and_can_be_replaced(morning):
    purchases = (
        "Order Reference,Vendor,Vendor Reference,Status,Order Lines/Product,Order Lines/Quantity,"
        "Order Lines/Received Qty,Order Lines/Unit,Order Lines/Expected Arrival\n"
        "P1,Acme,PO-7,Purchase Order,[MUG] Mug,5,1,Dozens,2027-01-09\n"
        ",,,,[MUG] Mug,7,0,Units,2027-01-11\nP2,Acme,,RFQ,[MUG] Mug,9,0,Units,"
    )
    found = morning(MUGS, "item,on_hand,inbound\nMUG,0,60", purchases=purchases)
    inventory, scenario = found.data.inventory, found.fit.scenario
    assert inventory.purchases["order", "reference", "state", "received", "outstanding"].rows() == [
        (None, None, "confirmed", None, 5),
        ("P1", "PO-7", "confirmed", 12, 48),
        ("P1", "PO-7", "confirmed", 0, 7),
        ("P2", None, "draft", 0, 9),
    ]
    lines = build_stock(inventory, scenario).account.purchases
    assert (lines["order"].tolist(), lines["day"][1:].tolist()) == ([None, "P1", "P1"], [5, 7])
    own = pl.DataFrame({"item": ["MUG"], "outstanding": [100]})
    stock = build_stock(replace(inventory, purchases=own), scenario)
    tally = stock.account.tallies["On order"]
    assert (stock.on_order.tolist(), tally.read - sum(tally.left_out.values())) == ([100], 100)


def test_shopifys_products_show_what_its_inventory_does_not_track(morning):
    products = "Handle,Variant SKU,Variant Inventory Tracker\nmug,MUG,shopify\nfit,FIT,"
    inventory = "Handle,SKU,On hand\nmug,MUG,0\nfit,FIT,0"
    assert list(morning(TWO, inventory, products=products).held) == ["FIT"]
    assert morning(TWO, "item,on_hand\nMUG,0\nFIT,0", products=products).held == {}


def test_products_under_other_codes_are_warned_of(morning):
    assert "codes_differ" in morning(MUGS, MUG_STOCK, products="sku,cost\n501234,2").codes


def test_a_lead_time_in_weeks_is_read_and_an_unread_term_is_named(morning):
    found = morning(MUGS, MUG_STOCK, products="SKU,Price,Pack Size,Lead Time (weeks)\nMUG,4,12,6")
    assert found.items["MUG"]["lead_days"] == 42
    assert "the numbers in 'Price', 'Pack Size' are not used" in found.data.issues[0].message
    assert list(morning(MUGS, MUG_STOCK, products="SKU,Lead weeks\nMUG,six").held) == ["MUG"]


def test_a_new_product_takes_its_cost_and_supplier_from_the_stock(morning):
    stock = "item,on_hand,unit_cost,supplier\nMUG,0,5,Alder\nSOFA,0,900,Birch"
    found = morning(sales("MUG,10", "SOFA,1"), stock, items="item,unit_cost\nMUG,4")
    assert (found.items["SOFA"]["unit_cost"], found.lines["SOFA"]["supplier"]) == (900, "Birch")
    assert found.items["MUG"]["unit_cost"] == 4


def test_a_service_that_was_once_marked_for_shipping_is_not_bought(morning):
    header = "Name,Lineitem quantity,Lineitem sku,Lineitem requires shipping"
    orders = sales("#1,10,MUG,true", "#1,10,COVER,false", header=header)
    orders = orders.replace("date,", "Created at,").replace("COVER,false", "COVER,true", 1)
    stock = "item,on_hand\nMUG,150\nCOVER,0"
    assert list(morning(orders, stock).bought) == ["MUG"]
    assert list(morning(orders, stock, items="item\nCOVER").bought) == ["MUG"]


def test_a_supplier_is_one_however_the_tables_write_its_case_and_punctuation(morning):
    found = morning(
        TWO,
        "item,on_hand\nMUG,0\nFIT,0",
        items="item,supplier\nMUG,Acme Ltd\nFIT,acme ltd",
        suppliers="supplier,lead_days\nACME Ltd.,30",
        closures="who,start,end\nAcme LTD,2027-06-01,2027-06-09",
    )
    told = {(row["supplier"], row["lead_days"]) for row in found.items.values()}
    assert (told, found.data.issues) == ({("ACME Ltd.", 30)}, ())
    assert found.fit.scenario.closures.who.tolist() == ["ACME Ltd."]


def test_the_orders_header_may_name_their_unit(morning):
    grams, stock = sales("TEA,1000", header="item,Quantity (g)"), "item,On hand (kg)\nTEA,5"
    assert morning(grams, stock).bought == morning(sales("TEA,1"), "item,on_hand\nTEA,5").bought


@pytest.mark.parametrize(("typed", "breaks"), [("", [(100, 14), (500, 12)]), (15, [])])
def test_a_list_of_products_gives_its_suppliers_rate_and_price_breaks(morning, typed, breaks):
    rows = ("12,500", "16,0", "14,100", "15,200")
    products = "sku,supplier,currency,exchange_rate,cost,moq\nMUG,Kiln,EUR,,9,900\n" + "".join(
        f"MUG,Ningbo,CNY,0.125,{row}\n" for row in rows
    )
    items = f"item,unit_cost\nMUG,{typed}"
    scenario = morning(MUGS, MUG_STOCK, products=products, items=items).fit.scenario
    assert scenario.items.holding_cost * 365 == pytest.approx([0.2 * (typed or 16) / 8])
    assert scenario.suppliers.exchange_rate.tolist() == [0.125]
    prices = scenario.prices
    assert (
        list(zip(prices.min_quantity, prices.unit_cost, strict=True)) if prices else []
    ) == breaks


def test_odoos_vendors_give_their_prices_in_their_own_units(morning):
    products = (EXPORTS / "odoo/products.csv").read_text()
    stock = "item,on_hand\nEGG,0\nMUG,0\nPEN,0"
    found = morning(sales("EGG,1", "MUG,1", "PEN,1"), stock, products=products)
    terms = [
        [row[n] for n in ("supplier", "unit_cost", "min_order")] for row in found.items.values()
    ]
    assert terms == [["Acme", pytest.approx(10 / 12), 24], ["Acme", 4, 0], ["Birch & Co", 2, 0]]
    assert found.data.master.breaks.rows() == [("PEN", 200, 1.5)]
