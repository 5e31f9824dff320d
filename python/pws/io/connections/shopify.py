"""The connection to Shopify, through its GraphQL Admin API.

Orders and stock are bulk reads, which have no pages and no limit of size.
"""

import datetime
import zoneinfo
from typing import Any

import polars as pl
import tenacity

from pws.io.connections.connection import Connection, Recall, Snapshot, first_reason, read_secret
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
_ORDERS_COUNT = '{ ordersCount(query: "%s", limit: null) { count } }'
_VARIANTS_COUNT = "{ productVariantsCount(limit: null) { count } }"
_START = """mutation($query: String!) { bulkOperationRunQuery(query: $query) {
  bulkOperation { id } userErrors { code message }
} }"""
_POLL = """query($id: ID!) { bulkOperation(id: $id) { status errorCode objectCount url } }"""

_SCOPES = ("read_orders", "read_products", "read_inventory", "read_locations")
_STATES = ("on_hand", "available", "committed", "incoming")
_VISIBLE = datetime.timedelta(60, hours=-1)
"""Without the scope read_all_orders, orders show for 60 days."""
_OVERLAP = datetime.timedelta(minutes=10)
"""Shopify's search may be this far behind its orders."""
_LONGEST_BULK_READ = datetime.timedelta(hours=2)
_YEAR, _TIME = datetime.timedelta(365), "'%Y-%m-%dT%H:%M:%SZ'"
_BEFORE_SHOPIFY = datetime.datetime(2000, 1, 1, tzinfo=datetime.UTC)
_EXPORT = "Export those that it lacks, and name that file under [orders] in pws.toml."


class ShopifyApi:
    """Gets a token from the app's credentials, and a new one when that has expired."""

    def __init__(self, server: Server, client_id: str | None, secret: str) -> None:
        self.server, self._token = server, "" if client_id else secret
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
        if reply.status_code == 401 and self._app["client_id"] and not is_renewed:
            self._token = ""
            return self._query_once(text, variables)
        answer = self._content(reply)
        if not (errors := answer.get("errors")):
            return answer["data"]
        codes = {error.get("extensions", {}).get("code") for error in errors}
        if "THROTTLED" in codes:
            cost = answer.get("extensions", {}).get("cost", {})
            status = cost.get("throttleStatus", {})
            lacking = cost.get("requestedQueryCost", 0) - status.get("currentlyAvailable", 0)
            seconds = lacking / (status.get("restoreRate") or 1)
            raise TransientError(server.word("is throttling"), seconds)
        problem = f"answers: {errors[0]['message']}"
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

    def count(self, text: str) -> int | None:
        """The answer to a query for one count, which Shopify may withhold."""
        (found,) = self.query(text).values()
        return int(found["count"]) if found else None

    def read_in_bulk(self, text: str, counting: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The `json` of the top-level objects, and that of their children, with their `parent`.

        A child need not follow its parent in the file. The query `counting` counts the parents.
        """

        def read() -> tuple[pl.DataFrame, pl.DataFrame]:
            count = self.count(counting) or 0
            state = self._run_in_bulk(text)
            rows = with_retries(lambda: _download(state["url"], int(state["objectCount"])))
            parents, children = rows.filter(pl.col("parent").is_null()), rows.drop_nulls("parent")
            if len(parents) < count:
                problem = f"gave {len(parents):,} records of {count:,}"
                raise TransientError(self.server.word(problem))
            return parents.drop("parent"), children

        return with_retries(read)

    def _run_in_bulk(self, text: str) -> Any:
        started = self.query(_START, query=text)["bulkOperationRunQuery"]
        for error in started["userErrors"]:
            problem = self.server.word(f"starts no bulk read: {error['message']}")
            is_invalid = error["code"] == "INVALID"
            raise ConnectionError(problem) if is_invalid else TransientError(problem, 10)
        state = tenacity.Retrying(
            retry=tenacity.retry_if_result(lambda state: state["status"] in ("CREATED", "RUNNING")),
            wait=tenacity.wait_exponential(0.5, max=30),
            stop=tenacity.stop_after_delay(_LONGEST_BULK_READ),
            retry_error_callback=lambda last: last.outcome and last.outcome.result(),
        )(lambda: self.query(_POLL, id=started["bulkOperation"]["id"])["bulkOperation"])
        if state["status"] != "COMPLETED":
            outcome = state["errorCode"] or state["status"]
            raise ConnectionError(self.server.word(f"did not finish a bulk read ({outcome})"))
        return state


def _download(url: str | None, count: int) -> pl.DataFrame:
    """The file is on another host, which gets no token. An empty result has no file."""
    lines = []
    if url is not None:
        with Server("Shopify's file", url, url) as server:
            reply = server.send("GET", url)
        if not reply.is_success:
            raise TransientError(server.word(f"is not to be had (status {reply.status_code})"))
        lines = reply.content.splitlines()
    rows = pl.DataFrame({"json": lines}, {"json": pl.Binary}).cast(pl.String, strict=False)
    rows = rows.with_columns(id=_text("id"), parent=_text("__parentId")).drop_nulls("id")
    if len(rows) < count:
        raise TransientError(f"Shopify's file has {len(rows):,} records of {count:,}")
    return rows


class Shopify(Connection):
    """The connection to Shopify."""

    shop: str = ""
    """Such as "kiln.myshopify.com". Runs then read Shopify in place of exports."""
    client_id: str | None = None
    """That of your app. Without it, the secret is taken for an access token."""
    secret_env: str = "SHOPIFY_CLIENT_SECRET"
    """The environment variable that holds the app's secret."""

    def fetch(self, recall: Recall, log: IssueLog) -> Snapshot:
        """As `Connection.fetch`."""
        secret = read_secret(self.secret_env, "secret_env under [shopify]")
        address = self.shop if {".", ":"} & set(self.shop) else f"{self.shop}.myshopify.com"
        with Server("Shopify", address, secret) as server:
            api = ShopifyApi(server, self.client_id, secret)
            about = api.query(_SHOP)
            shop, granted = about["shop"], about["currentAppInstallation"]["accessScopes"]
            scopes = {scope["handle"].replace("write_", "read_") for scope in granted}
            if lacking := [scope for scope in _SCOPES if scope not in scopes]:
                raise server.refusal("refused", f"must grant the app {', '.join(lacking)}.")
            now, zone, last = server.clock, shop["ianaTimezone"], recall("fetched")
            since = last["time"][0] if last is not None and last["shop"][0] == shop["id"] else None
            first = _BEFORE_SHOPIFY if "read_all_orders" in scopes else now - _VISIBLE
            lines = _update_lines(api, recall("lines") if since else None, since, first, now)
            products, stock = _as_catalogue(*api.read_in_bulk(_VARIANTS, _VARIANTS_COUNT))
        if since and since < first:
            gap = f"{since.date()} to {first.date()}"
            log.warn("history_gap", f"Shopify no longer shows the orders of {gap}. {_EXPORT}")
        if first > now - _YEAR and not (lines["created"] < now - _YEAR).any():
            problem = "shows only 60 days of orders to an app without the scope read_all_orders."
            log.warn("short_history", f"Shopify {problem} {_EXPORT}")
        # A line follows its variant to a new SKU.
        item = pl.col("variant").replace_strict(products["id"], products["item"], default=None)
        orders = lines.filter(pl.col("quantity") > 0).with_columns(
            pl.col("date").dt.convert_time_zone(zone), item=pl.coalesce(item, "sku", "description")
        )
        tables = {
            "orders": orders.drop("id", "created", "variant", "sku"),
            "products": products.drop("id").unique("item", keep="first", maintain_order=True),
            "stock": stock,
        }
        kept = {"lines": lines, "fetched": pl.DataFrame({"shop": shop["id"], "time": now})}
        buyer = {"name": shop["name"], "currency": shop["currencyCode"]}
        settings = {"shop": buyer, "reading": {"time_zone": zone}}
        return Snapshot(tables, now.astimezone(zoneinfo.ZoneInfo(zone)).date(), kept, settings)


def _update_lines(
    api: ShopifyApi,
    lines: pl.DataFrame | None,
    since: datetime.datetime | None,
    first: datetime.datetime,
    now: datetime.datetime,
) -> pl.DataFrame:
    """The lines of the fetch at `since`, brought up to `now`. Orders show from `first` on."""

    def read(search: str) -> pl.DataFrame:
        return _as_lines(*api.read_in_bulk(_ORDERS % search, _ORDERS_COUNT % search))

    visible = f"created_at:>={first:{_TIME}}"
    if lines is None or since is None:
        return read(visible).sort("date", "id", maintain_order=True)
    fresh = read(f"updated_at:>={since - _OVERLAP:{_TIME}} {visible}")
    lines = pl.concat([lines.join(fresh, "id", "anti", maintain_order="left"), fresh])
    # A deletion leaves no trace but in the count. It is most likely among the recent orders.
    for start in dict.fromkeys((now - _VISIBLE, first)):
        search = f"created_at:>={start:{_TIME}} created_at:<={now - _OVERLAP:{_TIME}}"
        within = pl.col("created").is_between(start, now - _OVERLAP)
        if api.count(_ORDERS_COUNT % search) not in (None, lines.filter(within)["id"].n_unique()):
            fresh, others = read(search), lines.filter(~within)
            lines = pl.concat([others.join(fresh, "id", "anti", maintain_order="left"), fresh])
    return lines.sort("date", "id", maintain_order=True)


def _text(path: str) -> pl.Expr:
    """A field of each row's `json`. It is null if it is blank, or the line is not whole."""
    return pl.col("json").str.json_path_match(f"$.{path}").str.strip_chars().replace("", None)


def _flag(path: str) -> pl.Expr:
    return _text(path) == "true"


def _time(path: str) -> pl.Expr:
    return _text(path).str.to_datetime("%+", time_zone="UTC")


def _as_lines(orders: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Each line beside its order's facts. An order with no line has a row too, to be counted."""
    left_out = {"test": _flag("test"), "cancelled": _text("cancelledAt").is_not_null()}
    orders = orders.select(
        "id",
        _text("shippingLine.title").alias("class"),
        order=_text("name"),
        created=_time("createdAt"),
        date=_time("processedAt"),  # An order that came from an earlier system was created later.
        region=_text("shippingAddress.provinceCode"),
        country=_text("shippingAddress.countryCodeV2"),
        pos_location=_text("retailLocation.name"),
        status=first_reason(left_out).fill_null("confirmed"),
        has_lapsed=_text("displayFinancialStatus").is_in(["VOIDED", "EXPIRED"]).fill_null(False),
    )
    # Refunded and removed units are no demand, nor are those of a lapsed payment until shipped.
    unpaid = _text("unfulfilledQuantity").cast(pl.Int64) * pl.col("has_lapsed")
    lines = orders.join(
        lines.select("json", id="parent"), "id", "left", maintain_order="left_right"
    )
    return lines.select(
        pl.exclude("json", "has_lapsed"),
        variant=_text("variant.id"),
        sku=_text("sku"),
        description=_text("name"),
        quantity=_text("currentQuantity").cast(pl.Int64) - unpaid,
        selling_price=_text("originalUnitPriceSet.shopMoney.amount").cast(pl.Float64),
        needs_shipping=_flag("requiresShipping") & ~_flag("isGiftCard"),
    )


def _as_catalogue(variants: pl.DataFrame, levels: pl.DataFrame) -> tuple[pl.DataFrame, ...]:
    """The products, with each variant's `id`, and the stock."""
    archived, tracked = _text("product.status") == "ARCHIVED", _flag("inventoryItem.tracked")
    is_goods = tracked | _flag("inventoryItem.requiresShipping")
    variants = variants.sort(archived, maintain_order=True).with_columns(
        item=pl.coalesce(_text("sku"), _text("displayName")),
        description=_text("displayName"),
        supplier=_text("product.vendor"),
        category=_text("product.productType"),
        unit_cost=_text("inventoryItem.unitCost.amount").cast(pl.Float64).replace(0, None),
        stocked=is_goods & ~_flag("product.isGiftCard") & ~_flag("requiresComponents"),
    )
    is_shared = (~archived).sum().over("item") > 1
    reasons = {
        "It is archived in Shopify.": archived,
        "Shopify does not track its stock.": ~tracked,
        "Several variants in Shopify have this SKU. Give each its own.": is_shared,
    }
    # A level's parent may be given as the variant or as its inventory item.
    owners = pl.concat_list("id", _text("inventoryItem.id"))
    counted = variants.filter("stocked", tracked).select("item", parent=owners).explode("parent")
    levels = levels.filter(_flag("location.isActive")).join(counted, "parent")
    counts = {n: _text(f"quantities[?(@.name == '{n}')].quantity").cast(pl.Int64) for n in _STATES}
    stock = levels.select("item", warehouse=_text("location.name"), **counts)
    # What is stocked at no location, or not counted, is taken to have none.
    lacking = variants.filter("stocked").join(stock, "item", "anti")
    lacking = lacking.select("item", warehouse=pl.lit(stock["warehouse"].min(), pl.String))
    stock = pl.concat([stock, lacking], how="diagonal").group_by("item", "warehouse").sum()
    products = variants.with_columns(hold_reason=first_reason(reasons)).drop("json")
    return products, stock.sort(pl.all())
