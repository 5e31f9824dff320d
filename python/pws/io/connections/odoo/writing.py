"""Makes purchase orders in Odoo, as requests for quotation. It changes none that is there."""

import contextlib
from typing import Any

import polars as pl

from pws.io.connections.http import TransientError
from pws.io.connections.odoo.api import OdooApi
from pws.io.connections.odoo.tables import ITEM
from pws.model.wording import quoted

Row = dict[str, Any]
_ACTIVE = [["active", "=", True]]
_LATEST = 2000
"""So many orders are searched for an External ID, which an ordinary user cannot look up."""


class RequestWriter:
    """For lines of purchase orders that also have an `order_key` and a `line_key`.

    The keys are Odoo's External IDs. Its database allows each once, so a request that is still at
    work when it is sent again makes no second order.
    """

    def __init__(self, api: OdooApi, lines: pl.DataFrame) -> None:
        products = api.search("product.product", "default_code display_name uom_id", _ACTIVE)
        named = ["complete_name", "in", sorted(lines["supplier"].unique())]
        vendors = api.search("res.partner", "complete_name", [named, *_ACTIVE])
        # Of contacts with the same name, that on the products' price lists is the vendor.
        twins = vendors.filter(pl.col("complete_name").is_duplicated())["id"].to_list()
        offers = api.search("product.supplierinfo", "partner_id", [["partner_id", "in", twins]])
        vendors = vendors.filter(~pl.col("id").is_in(set(twins) - set(offers["partner_id"])))
        warehouses = api.search("stock.warehouse", "name code sequence in_type_id", _ACTIVE)
        # A shop with no network calls its warehouse "main", and gets Odoo's first.
        first = warehouses.sort("sequence", "id").head(1).with_columns(name=pl.lit("main"))
        places = pl.concat([warehouses.with_columns(name="code"), warehouses, first])
        latest = api.call("purchase.order", "search", domain=[], order="id desc", limit=_LATEST)
        keys = api.call("purchase.order", "get_external_id", ids=latest)
        self.api, self.keyed = api, {key.partition(".")[2]: int(n) for n, key in keys.items()}
        self.known = {
            "product": products.with_columns(name=ITEM),
            "vendor": vendors.rename({"complete_name": "name"}),
            "unit": api.search("uom.uom", "name"),
            "currency": api.search("res.currency", "name", _ACTIVE),
            "warehouse": places.unique("name", keep="first"),
        }

    def find(self, head: Row) -> Row | None:
        """The order that bears this one's number, or its key if the number was typed over."""
        keyed = ["id", "=", self.keyed.get(head["order_key"], 0)]
        bears = [[field, "ilike", head["order"]] for field in ("origin", "partner_ref")]
        found = self.api.search("purchase.order", "name state", ["|", "|", keyed, *bears])
        return next(found.sort(pl.col("state") == "cancel", "id").iter_rows(named=True), None)

    def prepare(self, lines: pl.DataFrame) -> list[Row]:
        """The rows that Odoo loads as one order. It refuses a name that Odoo lacks."""
        head, rows = lines.row(0, named=True), list[Row]()

        def look_up(kind: str, name: str) -> Row:
            found = self.known[kind].filter(pl.col("name").str.to_lowercase() == name.lower())
            if len(found := found.filter(name=name) if len(found) > 1 else found) == 1:
                return found.row(0, named=True)
            problem = f"has {len(found) or 'no'} records of the {kind} {quoted(name)}"
            problem += f", which {head['order']} names. Make the names agree."
            raise self.api.server.refusal(f"unknown_{kind}", problem)

        currency = head["currency"] and look_up("currency", head["currency"])["id"]
        order = {
            "id": head["order_key"],
            "origin": head["order"],
            "partner_ref": head["order"],
            "partner_id/.id": look_up("vendor", head["supplier"])["id"],
            "date_order": f"{head['order_date']} 12:00:00",
            "picking_type_id/.id": look_up("warehouse", head["warehouse"])["in_type_id"],
            "currency_id/.id": currency or self.api.company["currency_id"],
        }
        for line in lines.iter_rows(named=True):
            product = look_up("product", line["item"])
            unit = self.known["unit"].filter(id=product["uom_id"]).row(0, named=True)
            if line["unit"] not in (None, unit["name"]):
                unit = look_up("unit", line["unit"])
            # Odoo would fill in what is left out from the vendor's price, whose unit may differ.
            fields = {
                "id": line["line_key"],
                "product_id/.id": product["id"],
                "product_qty": line["quantity"],
                "product_uom_id/.id": unit["id"],
                "price_unit": line["price"] or 0,
                "discount": 0,
                "date_planned": f"{line['due_date']} 12:00:00",
            }
            own = dict.fromkeys(order, "") if rows else order
            rows.append(own | {f"order_line/{name}": value for name, value in fields.items()})
        return rows

    def make(self, head: Row, rows: list[Row]) -> Row:
        """Sends the order once. Whether or not a reply comes, Odoo is then asked for the order."""
        order, notes = head["order"], []
        table = {"fields": list(rows[0]), "data": [list(map(str, row.values())) for row in rows]}
        # In this mode a request that comes late leaves alone the order that another has made.
        context = self.api.context | {"mode": "update", "noupdate": True}
        with contextlib.suppress(TransientError):
            result = self.api.call_once("purchase.order", "load", context=context, **table)
            notes = [note["message"] for note in result["messages"]]
        if made := self.find(head):
            return made
        if notes:
            raise self.api.server.refusal("refused", f"refuses {order}: {' '.join(notes)}")
        problem = f"did not say whether it made {order}. Push again: that makes no duplicate"
        raise ConnectionError(self.api.server.word(problem))

    def has_quantities(self, found: Row, lines: pl.DataFrame) -> bool:
        """Whether an order in Odoo is for just these goods, in whatever units its lines are."""
        own = [["order_id", "=", found["id"]]]
        theirs = self.api.search("purchase.order.line", "product_id product_uom_qty", own)
        theirs = theirs.join(self.known["product"], left_on="product_id", right_on="id")
        totals = theirs.group_by("name").agg(pl.sum("product_uom_qty").round(3))
        return dict(totals.rows()) == dict(lines["item", "quantity"].rows())
