"""The tables that are read from Odoo, against Odoo's own figures and under faults."""

import re
from dataclasses import replace

import polars as pl
import pytest

import pws
from connections.odoo_replay import KEY
from connections_support import Reply, StandIn
from pws.io.connections.odoo import api
from pws.io.connections.odoo.connection import Odoo
from pws.model.issues import IssueLog

OWN_STOCK = """
goods = env["product.product"].search([("is_storable", "=", True)])
result = [
    [p.default_code, w.code, p.qty_available, p.outgoing_qty, p.incoming_qty]
    for w in env["stock.warehouse"].search([])
    for p in goods.with_context(warehouse_id=w.id)
]"""
OWN_SALES = """
sold = [("state", "=", "sale")]
rows = env["sale.report"]._read_group(sold, ["product_id"], ["product_uom_qty:sum"])
result = {product.default_code: units for product, units in rows}"""


def fetch(odoo, before=None, **settings):
    recall = before.kept.get if before else lambda _: None
    return Odoo(url=odoo.url, **settings).fetch(recall, IssueLog())


def sold(snapshot, **only):
    lines = snapshot.tables["orders"].filter(status="confirmed", **only)
    return dict(lines.group_by("item").agg(pl.sum("quantity")).rows())


def assert_stock_is_odoos(odoo, snapshot):
    stock = snapshot.tables["stock"].with_columns(pl.col("warehouse").str.extract("^([^/]+)"))
    coming = snapshot.tables["purchases"].filter(status="confirmed")
    rows = pl.concat([stock, coming], how="diagonal").group_by("item", "warehouse")
    ours = rows.agg(pl.sum("on_hand", "owed", "outstanding")).rows()
    assert sorted(ours) == sorted(map(tuple, odoo.look(OWN_STOCK)))


def assert_same(one, other):
    for name, table in one.tables.items():
        assert table.equals(other.tables[name]), name


def test_every_quantity_is_odoos_own(odoo):
    snapshot = fetch(odoo, database="shop", login="Buyer")
    assert_stock_is_odoos(odoo, snapshot)
    assert sold(snapshot) == pytest.approx(odoo.look(OWN_SALES))
    assert sold(snapshot, drop_ship=True) == {"MUG": 90, "SOFA": 1}
    late = snapshot.kept["deliveries"].select(
        "item",
        "quantity",
        "received",
        (pl.col("received_date") - pl.col("order_date")).dt.total_days(),
    )
    assert late.rows() == [
        ("MUG", 10, 10, 7),
        ("TEA", 5, 3, 7),
        ("EGG", 36, 12, 7),
        ("JUG", 6, 0, None),
    ]
    assert snapshot.settings["shop"] == {
        "name": "Kiln",
        "address": "1 Pot Lane, Leeds",
        "currency": "USD",
    }


def test_terms_are_in_the_stock_unit(odoo):
    products = fetch(odoo).tables["products"]
    assert set(products.filter(~pl.col("stocked"))["item"]) == {"WRAP", "SOFA", "Delivery_007"}
    terms = ("item", "unit", "supplier", "unit_cost", "min_order", "case_pack", "exchange_rate")
    assert sorted(products.filter("stocked", "preferred").select(terms).rows()) == [
        ("EGG", "Units", "Acme", pytest.approx(10 / 12), 24, 12, None),
        ("JUG", "Units", "Rhein GmbH", 5, 0, None, 1.25),
        ("MUG", "Units", "Acme", 4, 0, None, None),
        ("PEN", "Units", "Birch & Co", 1.5, 200, None, None),
        ("PEN", "Units", "Birch & Co", 2, 0, None, None),
        ("ROSE", "Dozens", "Birch & Co", 9, 0, None, None),
        ("TEA", "kg", "Birch & Co", 6, 0, None, None),
    ]


def test_nothing_is_asked_of_a_customer_and_nothing_written(odoo):
    fetch(odoo)
    methods = {request.path.rpartition("/")[2] for request in odoo.requests}
    assert methods == {
        "context_get",
        "has_group",
        "fields_get",
        "search",
        "search_read",
        "search_count",
    }
    assert not any("Petra" in str(odoo.answer(request).content) for request in odoo.requests)


CHANGES = """
main, west = env["stock.warehouse"].search([])
mug, pen, jug = (one("product.product", default_code=code) for code in ("MUG", "PEN", "JUG"))
one("sale.order", name="S00001")._action_cancel()
one("sale.order", name="S00001").unlink()
edited = one("sale.order", name="S00002").order_line[0]
edited.with_context(skip_procurement=True).product_uom_qty = 50
one("sale.order", name="S00003")._action_cancel()
one("purchase.order", name="P00006").button_cancel()
pen.default_code = "PEN-2"
jug.product_tmpl_id.purchase_ok = False
acme = one("res.partner", name="Acme")
acme.name = "Acme Ltd"
to_order = env.ref("stock.route_warehouse0_mto")
to_order.active = True
one("product.product", default_code="ROSE").route_ids = to_order
# Goods below a view, and goods that have made the first of a receipt's two steps.
home = main.lot_stock_id
zone = home.create({"name": "Zone", "usage": "view", "location_id": home.id})
shelf = home.create({"name": "Bin", "location_id": zone.id})
env["stock.quant"]._update_available_quantity(jug, shelf, 9)
west.reception_steps = "two_steps"
bought = {"partner_id": acme.id, "picking_type_id": west.in_type_id.id}
bought["order_line"] = [(0, 0, {"product_id": mug.id, "product_qty": 11})]
bought = env["purchase.order"].create(bought)
bought.button_confirm()
bought.picking_ids.button_validate()
# A transfer, a delivery in two steps, and a sale at a till.
west.delivery_steps = "pick_ship"
line = {"product_id": mug.id, "product_uom_qty": 2}
customer = one("res.partner", name="Petra Private")
order = {"partner_id": customer.id, "warehouse_id": west.id, "order_line": [(0, 0, line)]}
order["carrier_id"] = one("delivery.carrier").id
env["sale.order"].create(order).action_confirm()
for target, done in ((west.lot_stock_id, False), (customer.property_stock_customer, True)):
    places = {"location_id": main.lot_stock_id.id, "location_dest_id": target.id}
    move = env["stock.move"].create(line | places | {"product_uom_qty": 7})
    move._action_confirm()
    if done:
        move.write({"quantity": 7, "picked": True})
        move._action_done()
"""


def test_a_later_fetch_equals_a_first_one(odoo):
    first = fetch(odoo)
    odoo.do(CHANGES)
    later = fetch(odoo, first)
    assert_same(later, fetch(odoo))
    assert_stock_is_odoos(odoo, later)
    own = odoo.look(OWN_SALES)
    assert sold(later) == pytest.approx(own | {"MUG": own["MUG"] + 7})
    assert later.tables["orders"]["class"].drop_nulls().to_list() == ["Standard delivery"]
    held = dict(later.tables["products"]["item", "hold_reason"].drop_nulls().rows())
    assert "cannot be purchased" in held["JUG"]
    assert "on order" in held["ROSE"]
    assert not {"MUG", "EGG", "TEA"} & set(held)


def test_a_later_fetch_reads_no_line_that_has_not_changed(odoo):
    odoo.do("import time; time.sleep(3)")
    first = fetch(odoo)
    odoo.requests.clear()
    assert_same(fetch(odoo, first), first)
    lines = [r.json for r in odoo.requests if r.path.endswith("sale.order.line/search_read")]
    assert [asked["fields"] for asked in lines] == [["write_date"]]


KIT = """
mug, tea = (one("product.product", default_code=code) for code in ("MUG", "TEA"))
kit = mug.create({"name": "Tea set", "default_code": "SET", "is_storable": False})
parts = [{"product_id": mug.id, "product_qty": 2}]
grams = env.ref("uom.product_uom_gram")
parts += [{"product_id": tea.id, "product_qty": 250, "product_uom_id": grams.id}]
bill = {"product_tmpl_id": kit.product_tmpl_id.id, "type": "phantom"}
env["mrp.bom"].create(bill | {"bom_line_ids": [(0, 0, part) for part in parts]})
line = {"product_id": kit.id, "product_uom_qty": 3}
customer = one("res.partner", name="Petra Private")
env["sale.order"].create({"partner_id": customer.id, "order_line": [(0, 0, line)]}).action_confirm()
"""


def test_a_kit_counts_as_its_parts(odoo):
    first = fetch(odoo)
    odoo.do('one("ir.module.module", name="mrp").button_immediate_install()')
    odoo.do(KIT)
    later, before = fetch(odoo, first), sold(first)
    assert sold(later) == before | {"MUG": before["MUG"] + 6, "TEA": before["TEA"] + 0.75}
    assert_stock_is_odoos(odoo, later)


def test_records_that_change_between_pages(odoo, monkeypatch):
    def change(reply):
        odoo.do("""
for name in ("S00001", "S00030"):
    one("sale.order", name=name)._action_cancel()
    one("sale.order", name=name).unlink()""")
        return reply

    monkeypatch.setattr(api, "_PAGE", 60)
    odoo.fail("sale.order.line/search_read", change)
    during, after = fetch(odoo), fetch(odoo)
    # Only the order that had been read before it went is left over, until the next fetch.
    assert (
        during.tables["orders"].filter(pl.col("order") != "S00001").equals(after.tables["orders"])
    )
    assert_same(fetch(odoo, during), after)


def test_goods_that_come_during_the_reading_count_once(odoo):
    def receive(reply):
        odoo.do('one("purchase.order", name="P00006").picking_ids.button_validate()')
        return reply

    odoo.fail("stock.quant/search_read", receive)
    snapshot = fetch(odoo)
    assert snapshot.tables["stock"].filter(item="JUG")["on_hand"].sum() == 8
    assert_stock_is_odoos(odoo, snapshot)


@pytest.mark.parametrize(
    ("text", "fault", "wait"),
    [
        ("sale.order/search", Reply({}, 429, {"Retry-After": "30"}), 30),
        ("sale.order/search", Reply(b"Bad gateway", 502), 1),
        ("stock.quant/search", Reply([]), 1),
        ("stock.quant/search", lambda reply: Reply(reply.content[:2]), 1),
        ("stock.quant/search_read", Reply([]), 1),
        ("stock.quant/search_read", Reply(b""), 1),
        ("sale.order.line/search_read", lambda reply: Reply(reply.content[:-1]), 1),
        ("sale.order.line/search_read", lambda reply: replace(reply, cut=True), 1),
        ("sale.order.line/search_read", Reply(b'[{"id": 1, "or'), 1),
        ("context_get", Reply(delay=1.2), 1),
    ],
)
def test_a_passing_fault_is_waited_out(odoo, waits, request, text, fault, wait):
    expected = fetch(odoo)
    if getattr(fault, "delay", 0):
        request.getfixturevalue("impatient")
    odoo.fail(text, fault)
    assert_same(fetch(odoo), expected)
    assert waits[0] == wait


def test_an_error_of_odoos_is_not_retried_and_shows_no_traceback(odoo):
    with Odoo(url=odoo.url).open() as session, pytest.raises(OSError, match="no_such") as raised:
        session.read("uom.uom", "no_such", [1])
    assert sum(b"no_such" in request.body for request in odoo.requests) == 1
    assert "Traceback" not in str(raised.value)


def test_a_reply_of_another_shape_is_named(odoo):
    odoo.fail("stock.quant/search_read", Reply(None))
    with pytest.raises(OSError, match="cannot read"):
        fetch(odoo)


def test_an_odoo_that_has_bought_nothing_is_read(odoo):
    odoo.do("""
for table in ("stock_move", "stock_quant", "purchase_order", "product_supplierinfo"):
    env.cr.execute(f"DELETE FROM {table}")""")
    snapshot = fetch(odoo, fetch(odoo))
    assert sold(snapshot) == pytest.approx(odoo.look(OWN_SALES))
    assert (snapshot.tables["stock"]["on_hand"].sum(), len(snapshot.tables["purchases"])) == (0, 0)


def test_a_message_that_repeats_the_key_does_not_show_it(odoo, caplog):
    caplog.set_level("DEBUG")
    odoo.fail("res.company", Reply({"message": f"bearer {KEY}"}, 503))
    odoo.fail("uom.uom", Reply({"message": f"bearer {KEY}"}, 500))
    with pytest.raises(OSError, match=re.escape("bearer ***")):
        fetch(odoo)
    assert "Trying again" in caplog.text
    assert KEY not in caplog.text


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        (
            """env.cr.execute("UPDATE res_users_apikeys SET expiration_date = '2020-01-01'")""",
            {},
            "expired",
        ),
        (
            """one("res.users", login="buyer").group_ids = [
                (3, env.ref("sales_team.group_sale_salesman_all_leads").id),
                (4, env.ref("sales_team.group_sale_salesman").id),
            ]""",
            {},
            "All Documents",
        ),
        (None, {"login": "admin"}, "that of 'buyer'"),
        (None, {"database": "other"}, "database's name"),
    ],
    ids=["expired", "salesperson", "login", "database"],
)
def test_a_key_that_will_not_do_is_refused(odoo, waits, change, settings, words):
    if change:
        odoo.do(change)
    with pytest.raises(pws.InputError, match=words):
        fetch(odoo, **settings)
    assert not waits


def test_the_key_follows_no_redirect(odoo):
    with StandIn().serving() as other:
        odoo.fail("context_get", Reply({}, 308, {"Location": f"{other.url}/json/2"}))
        with pytest.raises(pws.InputError, match="another address"):
            fetch(odoo)
    assert not other.requests
