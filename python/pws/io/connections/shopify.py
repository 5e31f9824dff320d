"""The connection to Shopify, through its GraphQL Admin API.

Orders and stock are bulk reads, which have no pages and no limit of size.
"""

import datetime
import zoneinfo
from dataclasses import dataclass
from typing import Any

import polars as pl
import tenacity

from pws.io.connections.connection import Recall, Snapshot, first_reason, read_secret
from pws.io.connections.http import Server, TransientError, with_retries
from pws.model.issues import IssueLog

_ENDPOINT, _TOKEN_HEADER = "admin/api/2026-04/graphql.json", "X-Shopify-Access-Token"
_SHOP = """{
  shop { id name currencyCode ianaTimezone }
  currentAppInstallation { accessScopes { handle } }
}"""
_ORDERS = """{ orders(query: "%s") { edges { node {
  id name createdAt processedAt cancelledAt test displayFinancialStatus
  shippingLine { title } retailLocation { name } shippingAddress { provinceCode countryCodeV2 }
  lineItems { edges { node {
    id sku name currentQuantity unfulfilledQuantity requiresShipping isGiftCard variant { id }
    originalUnitPriceSet { shopMoney { amount } }
  } } }
} } } }"""
_VARIANTS = """{ productVariants { edges { node {
  id sku displayName requiresComponents product { vendor productType status isGiftCard }
  inventoryItem { id tracked requiresShipping unitCost { amount } inventoryLevels { edges { node {
    id location { name isActive }
    quantities(names: ["on_hand", "available", "committed", "incoming"]) { name quantity }
  } } } }
} } } }"""
_COUNT = "query($query: String!) { ordersCount(query: $query, limit: null) { count } }"
_START = """mutation($query: String!) { bulkOperationRunQuery(query: $query) {
  bulkOperation { id } userErrors { code message }
} }"""
_POLL = """query($id: ID!) { bulkOperation(id: $id) { status errorCode objectCount url } }"""

_SCOPES = ("read_orders", "read_products", "read_inventory", "read_locations")
_VISIBLE = datetime.timedelta(59)
"""Without the scope read_all_orders, orders show for 60 days."""
_OVERLAP = datetime.timedelta(minutes=10)
"""Shopify's search may be this far behind its orders."""
_LONGEST_BULK_READ = datetime.timedelta(hours=2)
_YEAR, _TIME = datetime.timedelta(365), "%Y-%m-%dT%H:%M:%SZ"
_EXPORT = "Export the earlier ones, and name that file under [orders] in pws.toml."
_OF_ORDER = {
    "id": "id",
    "order": "name",
    "created": "createdAt",
    "date": "processedAt",  # An order that came from an earlier system was created later.
    "region": "shippingAddress.provinceCode",
    "country": "shippingAddress.countryCodeV2",
    "pos_location": "retailLocation.name",
    "class": "shippingLine.title",
}
_OF_LINE = {"variant": "variant.id", "sku": "sku", "description": "name"}
_LINES = pl.Schema(
    dict.fromkeys((*_OF_ORDER, *_OF_LINE, "status"), pl.String)
    | {"quantity": pl.Int64, "selling_price": pl.Float64, "needs_shipping": pl.Boolean}
)
_PRODUCTS = pl.Schema(
    dict.fromkeys(("variant", "item", "description", "supplier", "category"), pl.String)
    | dict.fromkeys(("stocked", "archived", "tracked"), pl.Boolean)
    | {"unit_cost": pl.Float64}
)
_STOCK = pl.Schema(
    dict.fromkeys(("item", "warehouse"), pl.String)
    | dict.fromkeys(("on_hand", "available", "committed", "incoming"), pl.Int64)
)
Row = dict[str, Any]


class ShopifyApi:
    """Gets a token from the app's own credentials, and a new one when that has expired."""

    def __init__(self, server: Server, client_id: str | None, secret: str) -> None:
        self.server, self._token = server, ""
        self._app = {"client_id": client_id, "client_secret": secret}

    def query(self, text: str, **variables: str) -> Any:
        """The reply's data. One that comes with errors is not whole, and is refused."""
        return with_retries(lambda: self._query_once(text, variables))

    def _query_once(self, text: str, variables: dict[str, str]) -> Any:
        server, is_renewed = self.server, not self._token
        if is_renewed:
            grant = {"grant_type": "client_credentials", **self._app}
            reply = server.send("POST", "admin/oauth/access_token", data=grant)
            self._token = self._content(reply)["access_token"]
            server.secrets.append(self._token)
        body, token = {"query": text, "variables": variables}, {_TOKEN_HEADER: self._token}
        reply = server.send("POST", _ENDPOINT, json=body, headers=token)
        if reply.status_code == 401 and not is_renewed:
            self._token = ""
            return self._query_once(text, variables)
        answer = self._content(reply)
        if not (errors := answer.get("errors")):
            return answer["data"]
        codes = {_dig(error, "extensions", "code") for error in errors}
        if "THROTTLED" in codes:
            cost = _dig(answer, "extensions", "cost") or {}
            status = cost.get("throttleStatus", {})
            lacking = cost.get("requestedQueryCost", 0) - status.get("currentlyAvailable", 0)
            seconds = lacking / status.get("restoreRate", 1)
            raise TransientError(server.word("is throttling"), seconds)
        problem = f"answers: {_dig(errors[0], 'message')}"
        if "ACCESS_DENIED" in codes:
            raise server.refusal("refused", problem)
        raise ConnectionError(server.word(problem))

    def _content(self, reply: Any) -> Any:
        if reply.is_client_error:
            cure = "Check the shop, the client_id and the secret, and that the app is installed."
            raise self.server.refusal("bad_key", f"gives status {reply.status_code}. {cure}")
        if not reply.is_success:
            raise ConnectionError(self.server.word(f"failed (status {reply.status_code})"))
        return self.server.parse(reply.content)

    def read_in_bulk(self, text: str) -> tuple[list[Row], list[Row]]:
        """The top-level objects, and their children, which need not follow them in the file."""
        number = with_retries(lambda: self._start(text))
        state = tenacity.Retrying(
            retry=tenacity.retry_if_result(lambda state: state["status"] in ("CREATED", "RUNNING")),
            wait=tenacity.wait_exponential(0.5, max=30),
            stop=tenacity.stop_after_delay(_LONGEST_BULK_READ),
            retry_error_callback=lambda last: last.outcome and last.outcome.result(),
        )(lambda: self.query(_POLL, id=number)["bulkOperation"] or {"status": "LOST"})
        if state["status"] != "COMPLETED":
            outcome = state.get("errorCode") or state["status"]
            raise ConnectionError(self.server.word(f"did not finish a bulk read ({outcome})"))
        rows = with_retries(lambda: _download(state["url"], int(state["objectCount"])))
        return [r for r in rows if "__parentId" not in r], [r for r in rows if "__parentId" in r]

    def _start(self, text: str) -> str:
        started = self.query(_START, query=text)["bulkOperationRunQuery"]
        for error in started["userErrors"]:
            problem = self.server.word(f"starts no bulk read: {error['message']}")
            is_invalid = error["code"] == "INVALID"
            raise ConnectionError(problem) if is_invalid else TransientError(problem, 10)
        return str(started["bulkOperation"]["id"])


def _download(url: str | None, count: int) -> list[Row]:
    """The file is on another host, which gets no token. An empty result has no file."""
    rows = []
    if url is not None:
        server = Server("Shopify's file", url, url)
        with server.client:
            reply = server.send("GET", url)
        if not reply.is_success:
            raise TransientError(server.word(f"is not to be had (status {reply.status_code})"))
        rows = [server.parse(line) for line in reply.content.splitlines() if line]
    if len(rows) != count:
        raise TransientError(f"Shopify gave {len(rows):,} records of {count:,}")
    return rows


@dataclass(frozen=True)
class Shopify:
    """The settings of `[shopify]`."""

    shop: str
    client_id: str | None = None
    secret_env: str = "SHOPIFY_CLIENT_SECRET"

    def fetch(self, recall: Recall, log: IssueLog) -> Snapshot:
        """As `Connection.fetch`."""
        secret = read_secret(self.secret_env, "secret_env under [shopify]")
        address = self.shop if {".", ":"} & set(self.shop) else f"{self.shop}.myshopify.com"
        server = Server("Shopify", address, secret)
        with server.client:
            api = ShopifyApi(server, self.client_id, secret)
            about = api.query(_SHOP)
            shop, granted = about["shop"], about["currentAppInstallation"]["accessScopes"]
            scopes = {scope["handle"].replace("write_", "read_") for scope in granted}
            if lacking := [scope for scope in _SCOPES if scope not in scopes]:
                raise server.refusal("refused", f"must grant the app {', '.join(lacking)}.")
            state = {"shop": shop["id"], "time": server.clock, "all": "read_all_orders" in scopes}
            lines = _update_lines(api, recall, state, log)
            products, stock = _as_catalogue(*api.read_in_bulk(_VARIANTS))
        # A line follows its variant to a new SKU.
        item = pl.col("variant").replace_strict(products["variant"], products["item"], default=None)
        zone, date = shop["ianaTimezone"], pl.col("date").str.to_datetime("%+", time_zone="UTC")
        orders = lines.filter(pl.col("quantity") > 0).with_columns(
            date.dt.convert_time_zone(zone), item=pl.coalesce(item, "sku", "description")
        )
        tables = {
            "orders": orders.drop("id", "created", "variant", "sku"),
            "products": products.drop("variant").unique("item", keep="first", maintain_order=True),
            "stock": stock,
        }
        buyer = {"name": shop["name"], "currency": shop["currencyCode"]}
        kept = {"lines": lines, "fetched": pl.DataFrame([state])}
        now = server.clock.astimezone(zoneinfo.ZoneInfo(zone))
        return Snapshot(tables, now, kept, {"shop": buyer, "reading": {"time_zone": zone}})


def _update_lines(api: ShopifyApi, recall: Recall, state: Row, log: IssueLog) -> pl.DataFrame:
    """The lines that were kept, with those of the orders that have changed in their place."""

    def read(search: str, lines: pl.DataFrame) -> pl.DataFrame:
        orders, children = api.read_in_bulk(_ORDERS % search)
        by_id = {order["id"]: order for order in orders}
        rows = [_as_line(by_id[line["__parentId"]], line) for line in children]
        return pl.concat(
            [lines.filter(~pl.col("id").is_in(list(by_id))), pl.DataFrame(rows, _LINES)]
        )

    last, lines, visible = recall("fetched"), recall("lines"), state["time"] - _VISIBLE
    if last is None or lines is None or last["shop"][0] != state["shop"]:
        lines = read("", _LINES.to_frame())
    elif state["all"] and not last["all"][0]:
        lines = read("", lines)
    else:
        lines = read(f"updated_at:>='{last['time'][0] - _OVERLAP:{_TIME}}'", lines)
        if last["time"][0] < visible and not state["all"]:
            gap = f"{last['time'][0].date()} to {visible.date()}"
            log.warn("history_gap", f"Shopify no longer shows the orders of {gap}. {_EXPORT}")
    # A deletion leaves no trace but in the count.
    start, end = f"{visible:{_TIME}}", f"{state['time'] - _OVERLAP:{_TIME}}"
    search = f"created_at:>='{start}' created_at:<='{end}'"
    within = pl.col("created").is_between(pl.lit(start), pl.lit(end))
    count = api.query(_COUNT, query=search)["ordersCount"]["count"]
    if lines.filter(within)["id"].n_unique() != count:
        lines = read(search, lines.filter(~within))
    if not state["all"] and not any(lines["created"] < f"{state['time'] - _YEAR:{_TIME}}"):
        problem = (
            "Shopify shows only 60 days of orders to an app without the scope read_all_orders."
        )
        log.warn("short_history", f"{problem} {_EXPORT}")
    return lines.sort("date", "id", maintain_order=True)


def _as_line(order: Row, line: Row) -> Row:
    """Refunded and removed units are no demand, nor are those of a lapsed payment until shipped."""
    has_lapsed = order["displayFinancialStatus"] in ("VOIDED", "EXPIRED")
    return {
        **{column: _dig(order, *path.split(".")) for column, path in _OF_ORDER.items()},
        **{column: _dig(line, *path.split(".")) or None for column, path in _OF_LINE.items()},
        "status": "test" if order["test"] else "cancelled" if order["cancelledAt"] else "confirmed",
        "quantity": line["currentQuantity"] - has_lapsed * line["unfulfilledQuantity"],
        "selling_price": float(line["originalUnitPriceSet"]["shopMoney"]["amount"]),
        "needs_shipping": line["requiresShipping"] and not line["isGiftCard"],
    }


def _as_catalogue(variants: list[Row], levels: list[Row]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The products, with each one's `variant`, and the stock."""
    rows, counted = [], {}
    for variant in variants:
        product, goods = variant["product"], variant["inventoryItem"]
        item = (variant["sku"] or "").strip() or variant["displayName"]
        is_goods = goods["requiresShipping"] or goods["tracked"]
        stocked = is_goods and not (product["isGiftCard"] or variant["requiresComponents"])
        names = (variant["displayName"], product["vendor"] or None, product["productType"] or None)
        flags = (stocked, product["status"] == "ARCHIVED", goods["tracked"])
        cost = float(_dig(goods, "unitCost", "amount") or 0) or None
        rows.append((variant["id"], item, *names, *flags, cost))
        if stocked and goods["tracked"]:
            counted[variant["id"]] = counted[goods["id"]] = item
    archived = pl.col("archived")
    is_shared = (~archived).sum().over("item") > 1
    reasons = {
        "It is archived in Shopify.": archived,
        "Shopify does not track its stock.": ~pl.col("tracked"),
        "Several variants in Shopify have this SKU. Give each its own.": is_shared,
    }
    products = pl.DataFrame(rows, _PRODUCTS, orient="row").sort(archived, maintain_order=True)
    counts = [
        {"item": counted[level["__parentId"]], "warehouse": level["location"]["name"]}
        | {count["name"]: count["quantity"] for count in level["quantities"]}
        for level in levels
        if level["__parentId"] in counted and level["location"]["isActive"]
    ]
    # What is stocked at no location, or not counted, is taken to have none.
    place = counts[0]["warehouse"] if counts else None
    lacking = set(products.filter("stocked")["item"]).difference(row["item"] for row in counts)
    counts += [{"item": item, "warehouse": place} for item in lacking]
    stock = pl.DataFrame(counts, _STOCK).group_by("item", "warehouse").sum().sort(pl.all())
    return products.with_columns(hold_reason=first_reason(reasons)).drop(
        "archived", "tracked"
    ), stock


def _dig(value: Any, *path: str) -> Any:
    """A nested field, or None where a step of the way is missing."""
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    return value
