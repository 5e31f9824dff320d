"""An invented shop. This runs inside Odoo, and its `result` is a buyer's API key."""

import datetime
import random

env = globals()["env"](context={"tracking_disable": True, "mail_create_nolog": True})
ref, draw = env.ref, random.Random(1)
midnight = datetime.datetime.combine(datetime.date.today(), datetime.time())
units, dozens, kg, grams = (ref(f"uom.product_uom_{n}") for n in ("unit", "dozen", "kgm", "gram"))
groups = ("uom.group_uom", "stock.group_stock_multi_locations", "base.group_multi_currency")
ref("base.group_user").implied_ids = [(4, ref(name).id) for name in groups]
(dozens | kg | grams).active = True
env.company.write({"name": "Kiln", "street": "1 Pot Lane", "city": "Leeds"})
euro = ref("base.EUR")
euro.write({"active": True, "rate_ids": [(0, 0, {"name": "2020-01-01", "rate": 0.8})]})
main = env["stock.warehouse"].search([])
west = main.create({"name": "West depot", "code": "WEST"})
shelf = env["stock.location"].create({"name": "Shelf 1", "location_id": main.lot_stock_id.id})
acme, birch, rhein, customer = env["res.partner"].create(
    [{"name": name} for name in ("Acme", "Birch & Co", "Rhein GmbH", "Petra Private")]
)


def ago(days):
    return midnight - datetime.timedelta(days, hours=-11)


def offer(vendor, price, **terms):
    return 0, 0, {"partner_id": vendor.id, "price": price, "delay": 7, **terms}


def product(code, name, *offers, **fields):
    fields = {"is_storable": True, "list_price": 20, "seller_ids": list(offers)} | fields
    return env["product.product"].create({"default_code": code, "name": name, **fields})


mug = product("MUG", "Mug", offer(acme, 4, product_code="A-1"), offer(birch, 3, sequence=5))
egg = product("EGG", "Egg cup", offer(acme, 10, product_uom_id=dozens.id, min_qty=2))
tea = product("TEA", "Tea", offer(birch, 8, delay=10, discount=25), uom_id=kg.id)
pen = product("PEN", "Pen", offer(birch, 2), offer(birch, 1.5, min_qty=200))
rose = product("ROSE", "Roses", offer(birch, 9, product_uom_id=dozens.id), uom_id=dozens.id)
jug = product(
    "JUG",
    "Jug",
    offer(rhein, 5, currency_id=euro.id),
    offer(acme, 1, date_end="2020-01-01", sequence=0),
)
wrap = product("WRAP", "Wrapping", type="service", is_storable=False)
route = ref("stock_dropshipping.route_drop_shipping")
sofa = product("SOFA", "Sofa", offer(acme, 300), route_ids=[(6, 0, route.ids)])

for goods, place, count in (
    (mug, main.lot_stock_id, 20),
    (mug, shelf, 5),
    (mug, west.lot_stock_id, 4),
    (egg, main.lot_stock_id, 30),
    (tea, main.lot_stock_id, 6.5),
    (rose, main.lot_stock_id, 3),
    (jug, main.lot_stock_id, 2),
):
    env["stock.quant"]._update_available_quantity(goods, place, count)


def sell(days, *lines, warehouse=main, **fields):
    rows = [
        (
            0,
            0,
            {"product_id": goods.id, "product_uom_qty": n, "product_uom_id": unit.id, **dict(more)},
        )
        for goods, n, unit, *more in lines
    ]
    head = {"partner_id": customer.id, "warehouse_id": warehouse.id, "date_order": ago(days)}
    return env["sale.order"].create({**head, "order_line": rows, **fields})


for days in range(1, 29):
    # Past orders are marked as confirmed, and move no stock.
    sell(
        days,
        (mug, draw.randint(2, 6), units),
        (egg, 1, dozens) if days % 2 else (egg, 6, units),
        (tea, 500 * draw.randint(2, 5), grams) if days % 3 else (tea, 1.5, kg),
        *[(pen, 20, units), (rose, 24, units), (jug, 3, units)] * (days % 2),
        *[(wrap, 1, units), (sofa, 1, units)] * (days % 4 == 0),
    ).with_context(skip_procurement=True).state = "sale"
    if days % 4 == 0:
        sell(days, (mug, 3, units), warehouse=west).with_context(
            skip_procurement=True
        ).state = "sale"
sell(3, (mug, 500, units))
sell(4, (mug, 400, units)).action_cancel()
owed = sell(1, (egg, 3, dozens), (tea, 750, grams), (sofa, 1, units))
direct = sell(2, (mug, 90, units, ("route_ids", [(6, 0, route.ids)])))
for order, days in ((owed, 1), (direct, 2)):
    order.action_confirm()
    order.date_order = ago(days)
env["purchase.order"].search([]).button_confirm()


def buy(vendor, days, goods, quantity, unit, came=None, rest=False):
    line = {"product_id": goods.id, "product_qty": quantity, "product_uom_id": unit.id}
    line["date_planned"] = ago(days - 7)
    order = env["purchase.order"].create({"partner_id": vendor.id, "order_line": [(0, 0, line)]})
    order.button_confirm()
    order.write({"date_order": ago(days), "date_approve": ago(days)})
    if came:
        moves = order.picking_ids.move_ids
        moves.write({"quantity": came, "picked": True})
        order.picking_ids.with_context(cancel_backorder=not rest)._action_done()
        moves.date = ago(days - 7)
    return order


buy(acme, 20, mug, 10, units, came=10)
buy(birch, 12, tea, 5, kg, came=3)
buy(acme, 9, egg, 3, dozens, came=12, rest=True)
buy(rhein, 2, jug, 6, units)
buy(acme, 5, mug, 300, units).button_cancel()
env["purchase.order"].create(
    {"partner_id": birch.id, "order_line": [(0, 0, {"product_id": pen.id, "product_qty": 700})]}
)

roles = (
    "sales_team.group_sale_salesman_all_leads",
    "purchase.group_purchase_user",
    "stock.group_stock_user",
)
buyer = env["res.users"].create(
    {
        "name": "Buyer",
        "login": "buyer",
        "tz": "Europe/London",
        "group_ids": [(6, 0, [ref(r).id for r in roles])],
    }
)
result = (
    env["res.users.apikeys"]
    .with_user(buyer)
    ._generate(None, "pws", midnight + datetime.timedelta(30))
)
