"""Statuses and other columns that matter, under unusual headers and in other words."""

import pytest

import pws
from orders_support import daily, fitted, held, table
from pws.ingest.orders.lines import OrderLines
from pws.ingest.orders.sources import read_export
from pws.io.parsing.reading import Reading


def test_odoos_technical_paths_are_read():
    header = (
        "id,order_line/order_id/date_order,order_line/name,order_line/product_uom_qty,"
        "order_line/product_uom/display_name,order_line/order_id/state"
    )
    rows = "a{n},{d},SEAL,10,Unit(s),Sale Order\nb{n},{d},SEAL,10,Unit(s),Quotation\n"
    rows += "c{n},{d},SEAL,1,Dozen(s),Sale Order"
    assert daily(fitted(header, rows, columns={"item": "order_line/name"})) == {"SEAL": 22}


@pytest.mark.parametrize("header", ["Flag", "Situação", "Workflow step"])
def test_a_status_is_known_by_its_values_under_any_header(header):
    rows = "{d},mug,2,Delivered\n{d},mug,5,Cancelled"
    assert daily(fitted(f"date,item,quantity,{header}", rows)) == {"mug": 2}


def test_erpnexts_source_warehouse_is_the_region():
    header = "ID,Date,Item Code (Items),Quantity (Items),Source Warehouse (Items)"
    rows = "a{n},{d},MUG,9,West - AB\nb{n},{d},MUG,3,Stores - AB"
    regions = ["Stores - AB", "West - AB"]
    network = {"primary": ["Stores - AB"] * 2, "region": regions, "transit_days": [0, 2]}
    fit = fitted(header, rows, network=network, short_share=0.2)
    assert fit.scenario.demand.region_share[0] == pytest.approx([0.25, 0.75], abs=0.02)


@pytest.mark.parametrize(
    ("header", "sold", "others"),
    [
        (
            "Bestelnummer,Bestelstatus,Besteldatum,Artikelnummer,Aantal",
            "Afgerond",
            "Mislukt Terugbetaald",
        ),
        (
            "Numero ordine,Stato ordine,Data ordine,COD,Quantità",
            "In lavorazione",
            "Fallito Rimborsato",
        ),
        (
            "Numéro de commande,État de la commande,Date de commande,UGS,Quantité",
            "Terminée",
            "Échouée",
        ),
        (
            "Bestellnummer,Bestellstatus,Bestelldatum,SKU,Menge (- Rückerstattung)",
            "Wartend",
            "Storniert",
        ),
        ("Order Number,Order Status,Order Date,SKU,Quantity (- Refund)", "Completado", "Fallido"),
    ],
)
def test_a_shop_in_another_language_is_read(header, sold, others):
    rows = (f"{k}-{{n}},{word},{{d}},mug,2" for k, word in enumerate([sold, *others.split()]))
    fit = fitted(header, "\n".join(rows))
    assert daily(fit) == {"mug": 2}
    assert not held(fit)


@pytest.mark.parametrize(
    "header", ["Order Status,Item Cost", "Tila status,Item Cost", "status,price"]
)
def test_an_item_is_held_until_a_status_that_it_often_has_is_named(header):
    header = f"Order Number,Order Date,SKU,Quantity,{header}"
    rows = "a{n},{d},mug,2,completed,9\na{n},{d},pen,30,completed,9\nb{n},{d},mug,2,Peruttu,9"
    tail = "c,2027-02-03,pen,1,Peruttu,9"
    reasons = held(fitted(header, rows, tail))
    assert list(reasons) == ["mug"]
    assert "'Peruttu' may be no sale" in reasons["mug"]
    words = {"name": "Ours", "columns": {"status": "Status"}, "statuses": {"Peruttu": "cancelled"}}
    fit = fitted(header, rows, tail, layouts=[words])
    assert (daily(fit), held(fit)) == ({"mug": 2, "pen": 30}, {})
    assert fit.account.layout == ("WooCommerce" if "Cost" in header else None)


def test_the_status_of_most_lines_is_a_sales_and_stored_lines_stay_in_doubt():
    orders = table("date,item,quantity,status", "{d},mug,2,Valmis\n{d},pen,2,Valmis\n{d},pen,1,Odd")
    stored = read_export(orders, reading := Reading()).stored()
    for given in (orders, OrderLines.from_stored(stored, "the history", reading.log)):
        assert list(held(pws.fit(given, lead_days=14, cycle_days=7))) == ["pen"]


@pytest.mark.parametrize(
    ("payment", "order", "line", "sold"),
    [
        ("paid", "fulfilled", "pending", 2),
        ("paid", "partial", "pending", 7),
        ("paid", "unfulfilled", "pending", 7),
        ("expired", "fulfilled", "fulfilled", 7),
        ("expired", "partial", "pending", 2),
    ],
)
def test_shopifys_lines_are_demand_if_they_were_shipped_or_still_may_be(payment, order, line, sold):
    header = (
        "Name,Created at,Financial Status,Fulfillment Status,Lineitem sku,Lineitem quantity,"
        "Lineitem fulfillment status"
    )
    rows = f"#{{n}},{{d}},{payment},{order},MUG,2,fulfilled\n#{{n}},{{d}},,,MUG,5,{line}"
    assert daily(fitted(header, rows)) == {"MUG": sold}


@pytest.mark.parametrize(
    ("header", "usual", "other"),
    [
        ("Payment", "Cash on delivery", "Card"),
        ("Speed", "Free shipping", "Courier"),
        ("Buyer", "New", "Known"),
    ],
)
def test_words_like_a_status_in_another_column_hold_nothing(header, usual, other):
    rows = f"{{d}},mug,1,{usual}\n{{d}},mug,1,{usual}\n{{d}},mug,1,{other}"
    fit = fitted(f"date,item,quantity,{header}", rows)
    assert (daily(fit), held(fit)) == ({"mug": 3}, {})


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("qty,qty_canceled,qty_refunded", ["10,0,0", "20,20,0", "5,1,3", "4,0,4"]),
        ("qty,is_quote,Deleted", ["11,0,0", "30,1,0", "30,0,1"]),
        ("qty,Is Test,is_return", ["11,false,N", "30,TRUE,N", "2,false,Y"]),
        ("qty,deleted_at,Refunded", ["6,,0", "5,,2.50", "30,2027-03-01,0"]),
        ("qty,Movement", ["-12,Sale", "-1,Sale", "70,Purchase", "2,Sale", "-9,Transfer"]),
        ("qty,uom,Units per pack", ["1,Pack,8", "3,Each,8"]),
    ],
)
def test_a_column_that_changes_what_was_sold_is_read(header, rows):
    fit = fitted(f"date,sku,{header}", "\n".join(f"{{d}},mug,{row}" for row in rows))
    assert (fit.account.used, held(fit)) == (11 * 28, {})
