"""A shop on Odoo, from `pws init` to its receipts, and the files that pass between the two."""

import datetime
import math
import shutil

import polars as pl
import pytest

import pws
from cli_support import run_pws
from connections.odoo_replay import KEY
from connections_support import Reply, dump_record, files_holding

pytestmark = pytest.mark.filterwarnings("ignore:The prices of")
DAY = datetime.timedelta(1)
QUANTITIES = {"EGG": 48, "MUG": 40, "PEN": 150, "ROSE": 15, "TEA": 25, "JUG": 20}
OURS = """orders = env["purchase.order"].search([("partner_ref", "like", "PO-")], order="id")\n"""
LINES = f"""{OURS}
result = sorted(
    [n.product_id.default_code, n.partner_id.name, n.product_qty, n.product_uom_id.name,
     n.price_subtotal, n.currency_id.name, (n.date_planned - n.date_order).days,
     n.order_id.picking_type_id.warehouse_id.code, n.state]
    for n in orders.order_line
)"""
AS_ORDERED = [
    ["EGG", "Acme", 48, "Units", 40, "USD", 7, "WH", "draft"],
    ["JUG", "Rhein GmbH", 20, "Units", 100, "EUR", 7, "WH", "draft"],
    ["MUG", "Acme", 40, "Units", 160, "USD", 7, "WH", "draft"],
    ["PEN", "Birch & Co", 150, "Units", 300, "USD", 7, "WH", "draft"],
    ["ROSE", "Birch & Co", 15, "Dozens", 135, "USD", 7, "WH", "draft"],
    ["TEA", "Birch & Co", 25, "kg", 150, "USD", 10, "WH", "draft"],
]


@pytest.fixture(scope="module")
def first_morning(tmp_path_factory):
    """Where the first test keeps its shop, for the others to copy."""
    return tmp_path_factory.mktemp("first") / "kiln"


@pytest.fixture
def shop(odoo, first_morning, tmp_path):
    if not first_morning.exists():
        done = run_pws("init", first_morning, "--odoo", odoo.url, "--database", "shop")
        assert done.err == ""
        run_and_edit(pws.Shop(first_morning), odoo.today)
    shop = pws.Shop(shutil.copytree(first_morning, tmp_path / "kiln"))
    shop.configure(odoo=odoo.url)
    return shop


def run_and_edit(shop, today):
    """Each line is edited, so that no recording rests on the forecast."""
    shop.configure(learn_suppliers=False)
    shop.run(today)
    for order, item in shop.purchase_lines()["order", "item"].rows():
        shop.edit(order, item, QUANTITIES[item], files=False)


def order_of(shop, item):
    return shop.purchase_lines().filter(item=item)["order"][0]


def standing(shop, odoo):
    lines = shop.purchase_lines().filter(order_date=odoo.today).sort("item")
    return lines.select("item", "received", "outstanding", "status").rows()


RECEIVE = f"""{OURS}
acme, birch, rhein = orders
eggs = acme.order_line.filtered(lambda line: line.product_id.default_code == "EGG")
eggs.write({{"product_uom_id": env.ref("uom.product_uom_dozen").id, "product_qty": 4}})
(acme | birch).button_confirm()
# An overdue delivery would count for less than its size.
one("stock.move", origin="P00005", state="assigned").date = birch.date_planned
# Acme sends too few eggs and no mugs, with no backorder. Birch sends a part, with one.
for order, came, rest in ((acme, {{"EGG": 36}}, False), (birch, {{"TEA": 10, "PEN": 150}}, True)):
    for move in order.picking_ids.move_ids:
        units = came.get(move.product_id.default_code, 0)
        units = move.product_id.uom_id._compute_quantity(units, move.product_uom)
        move.write({{"quantity": units, "picked": units > 0}})
    receipt = order.picking_ids.with_context(skip_backorder=True)
    receipt.with_context(picking_ids_not_to_backorder=[] if rest else receipt.ids).button_validate()
"""
OWN_POSITIONS = """
products = env["product.product"].search([("is_storable", "=", True)])
result = {p.default_code: p.virtual_available for p in products}"""


def test_from_a_draft_to_a_short_delivery(odoo, shop, tmp_path):
    order = order_of(shop, "EGG")
    with pytest.raises(pws.InputError, match="has been changed"):
        shop.push(order, odoo.today, version=-1)
    done = run_pws("push", shop.folder, "--date", odoo.today)
    assert (done.status, done.err, done.out.count("made")) == (0, "", 3)
    assert odoo.look(LINES) == AS_ORDERED
    assert set(shop.purchase_lines()["status"]) == {"sent"}
    assert shop.push(date=odoo.today).is_empty()

    odoo.do(RECEIVE)
    confirmed = odoo.look(LINES)
    again = shop.push(order, odoo.today)
    assert again["status", "outcome", "note"].rows() == [("purchase", "found", None)]
    assert odoo.look(LINES) == confirmed

    run = shop.run(odoo.today + DAY)
    assert standing(shop, odoo) == [
        ("EGG", 36, 0, "received"),
        ("JUG", 0, 20, "sent"),
        ("MUG", 0, 0, "received"),
        ("PEN", 150, 0, "sent"),
        ("ROSE", 0, 15, "sent"),
        ("TEA", 10, 15, "sent"),
    ]
    assert not len(run.decisions.held)
    # Odoo does not count the request to Rhein until it is confirmed. Its own to Birch never counts.
    own = odoo.look(OWN_POSITIONS)
    own["JUG"] += 20
    positions = dict(zip(run.fit.scenario.item_names, run.decisions.position, strict=True))
    assert positions == {item: math.floor(own[item]) for item in QUANTITIES}
    assert shop.lead_times().filter(supplier="Acme")["deliveries"].item() == 3
    assert not files_holding(tmp_path, KEY, "Petra")


def test_a_lost_reply_makes_no_duplicate(odoo, shop):
    def lose(_):
        odoo.fail("purchase.order/search", Reply({}, 503), times=6)
        return Reply({}, 504)

    odoo.fail("/load", lambda reply: Reply(reply.content, cut=True))
    odoo.fail("/load", lose)
    with pytest.raises(OSError, match="busy"):
        shop.push(date=odoo.today)
    assert shop.purchase_lines().unique("order")["status"].sort().to_list() == [
        "draft",
        "draft",
        "sent",
    ]
    shop.edit(order_of(shop, "PEN"), "PEN", 160, files=False)
    again = shop.push(date=odoo.today)
    assert again["outcome"].to_list() == ["found", "made"]
    assert "other quantities" in again["note"][0]
    assert odoo.look(LINES) == AS_ORDERED


def test_a_request_that_arrives_late_changes_nothing(odoo, shop):
    order = order_of(shop, "EGG")
    odoo.fail("/load", Reply({}, 504))
    with pytest.raises(OSError, match="Push again"):
        shop.push(order, odoo.today)
    (late,) = [request for request in odoo.requests if request.path.endswith("/load")]
    shop.push(order, odoo.today)
    odoo.do(f"{OURS}orders.order_line[0].product_qty = 60\norders.button_confirm()")
    confirmed = odoo.look(LINES)
    assert odoo.answer(late).content["ids"]
    assert odoo.look(LINES) == confirmed
    assert [line[2] for line in confirmed] == [60, 40]


def test_what_is_deleted_or_cancelled_in_odoo_is_given_up(odoo, shop):
    shop.push(date=odoo.today)
    odoo.do(f"""{OURS}
acme, birch, rhein = orders
(acme | rhein).button_cancel()
rhein.unlink()
birch.order_line[0].unlink()
birch.write({{"origin": False, "partner_ref": "Their 77"}})
one("product.product", default_code="EGG").seller_ids.price = 18""")
    scenario = shop.run(odoo.today + DAY).fit.scenario
    assert scenario.items.unit_cost[scenario.item_names.index("EGG")] == 1.5
    assert [(item, due) for item, _, due, _ in standing(shop, odoo) if due] == [
        ("ROSE", 15),
        ("TEA", 25),
    ]


def test_held_lines_and_orders_with_no_supplier_stay_here(odoo, tmp_path):
    odoo.do("""
one("product.product", default_code="MUG").purchase_ok = False
one("product.product", default_code="ROSE").seller_ids.unlink()
one("product.product", default_code="TEA").seller_ids.price = 0
one("product.product", default_code="TEA").standard_price = 0""")
    run_and_edit(shop := pws.Shop.create(tmp_path, odoo=odoo.url), odoo.today)
    assert shop.held_lines()["item"].to_list() == ["MUG"]
    pushed = shop.push(date=odoo.today)
    assert pushed["outcome"].to_list() == ["left", "made", "made", "made"]
    assert "'TEA', now at 0" in pushed.filter(supplier="Birch & Co")["note"].item()
    assert [line[0] for line in odoo.look(LINES)] == ["EGG", "JUG", "PEN", "TEA"]


def test_nothing_is_made_unless_every_order_can_be(odoo, shop):
    with pytest.raises(pws.InputError, match="has no order 'PO-1'"):
        shop.push([order_of(shop, "EGG"), "PO-1"])
    odoo.do('one("product.product", default_code="JUG").default_code = "EWER"')
    with pytest.raises(pws.InputError, match="product 'JUG'"):
        shop.push(date=odoo.today)
    assert odoo.look(LINES) == []
    assert set(shop.purchase_lines()["status"]) == {"draft"}


def test_a_fetch_that_fails_leaves_the_record_as_it_was(odoo, shop):
    before = dump_record(shop)
    odoo.fail("res.partner", Reply({"message": "Out of memory"}, 500))
    done = run_pws("run", shop.folder, "--date", odoo.today + DAY)
    assert (done.status, "Out of memory" in done.err) == (1, True)
    assert dump_record(shop) == before
    assert [run.name for run in shop.folder.glob("runs/2*")] == [str(odoo.today)]


def test_odoos_importer_takes_our_files(odoo, shop):
    shop.write_orders()
    files = sorted(shop.folder.glob("runs/*/imports/odoo-*.csv"))
    unmatched = odoo.do(f"""
result = []
for text in {[file.read_text() for file in files] * 2!r}:
    fields = {{"res_model": "purchase.order", "file_name": "a.csv", "file_type": "text/csv"}}
    wizard = env["base_import.import"].create(fields | {{"file": text.encode()}})
    seen = wizard.parse_preview({{"has_headers": True, "quoting": '"', "separator": ","}})
    mapped = ["/".join(seen["matches"].get(n, [])) or False for n in range(len(seen["headers"]))]
    result += [header for header, field in zip(seen["headers"], mapped) if not field]
    result += wizard.execute_import(mapped, seen["headers"], seen["options"])["messages"]""")
    assert (len(files), unmatched) == (2, [])
    assert odoo.look(LINES) == AS_ORDERED
    # An order is known for ours even when its numbers have been typed over.
    odoo.do(f"""{OURS}
orders.write({{"origin": False, "partner_ref": "Their PO-7"}})
orders[0].order_line[0].product_qty = 60
orders.button_confirm()""")
    confirmed = odoo.look(LINES)
    assert set(shop.push(date=odoo.today)["outcome"]) == {"found"}
    assert odoo.look(LINES) == confirmed


EXPORTS = {
    "orders": (
        "sale.order",
        """name date_order state warehouse_id/code order_line/product_id order_line/product_uom_qty
        order_line/product_uom_id order_line/product_id/uom_id order_line/route_ids""",
    ),
    "stock": (
        "product.product",
        "default_code name uom_id qty_available incoming_qty outgoing_qty",
    ),
    "purchases": (
        "purchase.order",
        """name partner_id state receipt_status picking_type_id order_line/product_id
        order_line/product_qty order_line/product_uom_id order_line/qty_received
        order_line/date_planned""",
    ),
    "products": (
        "product.product",
        """default_code name type route_ids uom_id seller_ids/partner_id
        seller_ids/delay seller_ids/price seller_ids/min_qty seller_ids/product_uom_id
        seller_ids/discount seller_ids/currency_id seller_ids/date_end""",
    ),
}
EXPORT = f"""
from odoo.addons.web.controllers.export import CSVExport
def label(model, path):
    name, _, rest = path.partition("/")
    field = env[model]._fields[name]
    own = field.get_description(env)["string"]
    return own + "/" + label(field.comodel_name, rest) if rest else own
result = {{}}
for table, (model, fields) in {EXPORTS!r}.items():
    paths = fields.split()
    rows = env[model].search([]).with_context(import_compat=False).export_data(paths)["datas"]
    result[table] = CSVExport().from_data(paths, [label(model, path) for path in paths], rows)
"""


def test_odoos_exports_give_the_same_purchases(odoo, tmp_path):
    files = {name: tmp_path / f"odoo-{name}.csv" for name in EXPORTS}
    for name, text in odoo.look(EXPORT).items():
        files[name].write_text(text)
    # The products' stock is for all warehouses together, and no export shows past receipts.
    alike = {"network": {"primary": ["WH"], "region": ["WH"], "transit_days": [0]}}
    alike |= {"lead_days": 7, "learn_suppliers": False, "backorder_ratio": 25}
    connected = pws.Shop.create(tmp_path / "connected", odoo=odoo.url, **alike)
    exported = pws.Shop.create(tmp_path / "exported", **files, **alike)
    for shop in (connected, exported):
        shop.run(odoo.today)
    columns = ("supplier", "item", "quantity", "due_date", pl.col("price").round(4))
    assert (
        exported.purchase_lines().select(columns).rows()
        == connected.purchase_lines().select(columns).rows()
    )
