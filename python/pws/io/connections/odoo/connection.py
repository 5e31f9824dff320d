"""The connection to Odoo, and the records that it asks for. No field tells of a customer."""

import contextlib
import datetime
import zoneinfo
from collections.abc import Iterator
from typing import Any

import polars as pl

from pws.io.connections.connection import Connection, Recall, Snapshot, read_secret
from pws.io.connections.http import Server, TransientError, with_retries
from pws.io.connections.odoo.api import OdooApi
from pws.io.connections.odoo.tables import OdooTables, Records
from pws.model.issues import IssueLog

_YEARS = 4
_LATELY = datetime.timedelta(30)
"""A closed purchase is listed for so long, so that a morning that is run again still sees it."""
_ALL_SALES = "sales_team.group_sale_salesman_all_leads"
_DONE, _TO_CUSTOMER = ["state", "=", "done"], ["location_dest_id.usage", "=", "customer"]
_OPEN = ["state", "not in", ["draft", "done", "cancel"]]
_DROP_SHIPS = ["rule_ids", "any", [["action", "=", "buy"], _TO_CUSTOMER]]
_TO_ORDER = ["rule_ids", "any", [["procure_method", "=", "make_to_order"], _TO_CUSTOMER]]
_IN_STOCK = [["location_id.warehouse_id", "!=", False], ["quantity", "!=", 0]]

_PRODUCT = """default_code display_name product_tmpl_id uom_id categ_id route_ids standard_price
    active is_storable purchase_ok"""
_OFFER = """partner_id product_id product_tmpl_id product_uom_id currency_id sequence delay price
    discount min_qty product_code date_start date_end"""
_LINE = "order_id product_id product_uom_id"
_SALE_LINE = f"{_LINE} product_uom_qty price_subtotal warehouse_id route_ids"
_PURCHASE = "name state origin partner_ref partner_id picking_type_id date_order date_approve"
_PURCHASE_LINE = f"{_LINE} product_qty qty_received date_planned sale_line_id"
_MOVE = """reference state date product_id product_qty quantity product_uom sale_line_id
    purchase_line_id location_id location_dest_id location_final_id"""

_LISTS: dict[str, Any] = {
    "units": ("uom.uom", "name factor"),
    "currencies": ("res.currency", "name rate"),
    "categories": ("product.category", "name total_route_ids"),
    "warehouses": ("stock.warehouse", "code active lot_stock_id"),
    "operations": ("stock.picking.type", "warehouse_id"),
    "locations": ("stock.location", "complete_name warehouse_id"),
    "drop_ship_routes": ("stock.route", "active", [_DROP_SHIPS]),
    "to_order_routes": ("stock.route", "active", [_TO_ORDER]),
}
"""The model, the fields and the domain of each short list, which is read afresh."""


class Odoo(Connection):
    """The connection to Odoo."""

    url: str = ""
    """Such as "https://kiln.odoo.com". Runs then read Odoo in place of exports."""
    database: str | None = None
    """Its name, if the server has several."""
    login: str | None = None
    """If given, the key must be this user's."""
    key_env: str = "ODOO_API_KEY"
    """The environment variable that holds the API key."""

    @contextlib.contextmanager
    def open(self) -> Iterator[OdooApi]:
        """Logs in."""
        key = read_secret(self.key_env, "key_env under [odoo]")
        with Server("Odoo", self.url, key) as server:
            yield OdooApi(server, key, self.database, self.login)

    def fetch(self, recall: Recall, log: IssueLog) -> Snapshot:
        """As `Connection.fetch`."""
        with self.open() as api:
            # Odoo would show a salesperson their own orders alone, and say nothing of the rest.
            asked = {"ids": [api.user["id"]], "group_ext_id": _ALL_SALES}
            if not api.call("res.users", "has_group", **asked):
                problem = 'hides some sales from the key\'s user. Give it Sales: "All Documents".'
                raise api.server.refusal("refused", problem)
            # What was kept of another database, or for another user, is of no use.
            company, last = api.company, recall("fetched")
            source = str([self.database, company["create_date"], api.user, api.context])
            since = last["time"][0] if last is not None and last["source"][0] == source else None
            kept, records = _read_records(api, recall, since)
        kept["fetched"] = pl.DataFrame({"source": [source], "time": [api.started]})
        odoo = OdooTables(records, api.zone, company["currency_id"])
        kept["deliveries"] = odoo.deliveries()
        today = api.started.astimezone(zoneinfo.ZoneInfo(api.zone)).date()
        tables = {
            "orders": odoo.orders(),
            "stock": odoo.stock(),
            "purchases": odoo.purchases((since or api.started) - _LATELY),
            "products": odoo.products(today),
        }
        address = ", ".join(filter(None, map(company.get, ("street", "street2", "zip", "city"))))
        currency = records["currencies"].filter(id=company["currency_id"])["name"][0]
        shop = {"name": company["name"], "address": address, "currency": currency}
        return Snapshot(tables, today, kept, {"shop": shop, "reading": {"time_zone": api.zone}})


def _list_histories(api: OdooApi) -> dict[str, Any]:
    """As `_LISTS`, for the records that grow with time. Only their changes are read."""

    def if_installed(model: str, field: str) -> str:
        return "".join(api.call(model, "fields_get", allfields=[field], attributes=["type"]))

    start = f"{api.started.year - _YEARS}-01-01 00:00:00"
    ordered, moved = [["date_order", ">=", start]], ["date", ">=", start]
    lines = [["order_id", "any", ordered], ["product_id", "!=", False]]
    # Goods also leave with no line of their own: at a till, in production or as parts of a kit.
    issued = ["&", _DONE, ["sale_line_id", "=", False]]
    if if_installed("stock.move", "bom_line_id"):
        issued = ["|", *issued, "&", ["bom_line_id", "!=", False], _TO_CUSTOMER]
    issued += [moved, ["location_id.usage", "=", "internal"]]
    issued += [["location_dest_id.usage", "in", ["customer", "production"]]]
    received = [moved, _DONE, ["purchase_line_id", "!=", False]]
    sale = f"name state date_order currency_rate {if_installed('sale.order', 'carrier_id')}"
    return {
        "products": ("product.product", _PRODUCT),
        "offers": ("product.supplierinfo", _OFFER),
        "sales": ("sale.order", sale, ordered),
        "sale_lines": ("sale.order.line", _SALE_LINE, lines),
        "issues": ("stock.move", _MOVE, issued),
        "purchases": ("purchase.order", _PURCHASE, ordered),
        "purchase_lines": ("purchase.order.line", _PURCHASE_LINE, lines),
        "receipts": ("stock.move", "purchase_line_id date", received),
    }


def _read_records(api: OdooApi, recall: Recall, since: Any) -> tuple[Records, Records]:
    """The records that are to be kept for the next morning, and then all of them."""
    histories, kept = _list_histories(api), Records()

    def read_at_one_time() -> Records:
        """Goods that came during the reading would count twice, or not at all."""
        moves = api.call("stock.move", "search_count", domain=[_DONE])
        earlier, then = (kept.get, api.started) if kept else (recall, since)
        kept.update({name: api.update(earlier(name), then, *q) for name, q in histories.items()})
        # Quants are read afresh, since Odoo merges them without marking them as changed.
        quants = api.search("stock.quant", "product_id location_id quantity", _IN_STOCK)
        open_moves = api.search("stock.move", f"{_MOVE} origin", [_OPEN])
        if api.call("stock.move", "search_count", domain=[_DONE]) != moves:
            raise TransientError(api.server.word("kept moving stock while it was read"))
        return kept | {"quants": quants, "open_moves": open_moves}

    records = with_retries(read_at_one_time)
    records |= {name: api.search(*query) for name, query in _LISTS.items()}
    vendors = {*records["offers"]["partner_id"], *records["purchases"]["partner_id"]}
    records["vendors"] = api.read("res.partner", "complete_name active", sorted(vendors))
    carriers = records["sales"].get_column("carrier_id", default=pl.Series()).drop_nulls().unique()
    records["carriers"] = api.read("delivery.carrier", "name", sorted(carriers))
    return kept, records
