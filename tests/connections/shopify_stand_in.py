"""A small Shopify: tokens, bulk reads and the orders' search, as shopify.dev describes them."""

import datetime
import json
import operator
import re
from urllib.parse import parse_qs

from connections_support import Reply, StandIn

SECRET = "shpss_invented"
SCOPES = ["read_orders", "read_all_orders", "read_products", "write_inventory", "read_locations"]
TODAY = datetime.date(2027, 1, 4)


def stamp(days_ago, hour=15):
    return f"{TODAY - datetime.timedelta(days_ago)}T{hour:02}:00:00Z"


def edges(nodes):
    return {"edges": [{"node": node} for node in nodes]}


def flatten(node, rows, parent=None):
    """A bulk read has a line for each node, and here each child comes before its parent."""

    def without_children(value):
        own = {}
        for name, part in value.items():
            if isinstance(part, dict) and "edges" in part:
                for edge in part["edges"]:
                    flatten(edge["node"], rows, node["id"])
            else:
                own[name] = without_children(part) if isinstance(part, dict) else part
        return own

    rows.append(without_children(node) | ({"__parentId": parent} if parent else {}))
    return rows


class Files(StandIn):
    def __init__(self):
        super().__init__()
        self.files = {}

    def answer(self, request):
        return Reply(self.files[request.path])


class ShopifyStandIn(StandIn):
    def __init__(self, files):
        super().__init__()
        self.files, self.scopes, self.tokens, self.reads = files, list(SCOPES), [], []
        self.orders, self.variants = [], {}
        self.now = datetime.datetime.fromisoformat(stamp(0, 11)).timestamp()

    def add_variant(self, sku, levels, cost="4.0", goods=(), product=(), **fields):
        """`levels` has what is on hand, available, committed and incoming at each location."""
        number = len(self.variants) + 1
        names = ("on_hand", "available", "committed", "incoming")
        nodes = [
            {
                "id": f"gid://shopify/InventoryLevel/{number}-{place}",
                "location": {"name": place, "isActive": place != "Closed"},
                "quantities": [
                    {"name": n, "quantity": q} for n, q in zip(names, counts, strict=True)
                ],
            }
            for place, counts in levels.items()
        ]
        item = {"id": f"gid://shopify/InventoryItem/{number}", "inventoryLevels": edges(nodes)}
        item |= {"tracked": True, "requiresShipping": True, "unitCost": cost and {"amount": cost}}
        about = {"vendor": "Acme", "productType": "", "status": "ACTIVE", "isGiftCard": False}
        self.variants[sku] = {
            "id": f"gid://shopify/ProductVariant/{number}",
            "sku": sku,
            "displayName": sku.title(),
            "requiresComponents": False,
            "product": about | dict(product),
            "inventoryItem": item | dict(goods),
            **fields,
        }

    def add_order(self, days_ago, quantities, line=(), hour=15, **fields):
        number = 1001 + len(self.orders)
        lines = [
            {
                "id": f"gid://shopify/LineItem/{number}{position}",
                **{"sku": sku, "name": sku.title(), "variant": {"id": self.variants[sku]["id"]}},
                **{"currentQuantity": quantity, "unfulfilledQuantity": 0},
                "requiresShipping": self.variants[sku]["inventoryItem"]["requiresShipping"],
                "isGiftCard": self.variants[sku]["product"]["isGiftCard"],
                "originalUnitPriceSet": {"shopMoney": {"amount": "9.5"}},
                **dict(line),
            }
            for position, (sku, quantity) in enumerate(quantities.items())
        ]
        self.orders.append(
            {
                **{"id": f"gid://shopify/Order/{number}", "name": f"#{number}"},
                **dict.fromkeys(("createdAt", "processedAt", "updatedAt"), stamp(days_ago, hour)),
                **{"cancelledAt": None, "test": False, "displayFinancialStatus": "PAID"},
                **{"shippingLine": {"title": "Standard"}, "retailLocation": None},
                "shippingAddress": {"provinceCode": "NY", "countryCodeV2": "US"},
                "lineItems": edges(lines),
                **fields,
            }
        )
        return self.orders[-1]

    def find_orders(self, search):
        terms = re.findall(r"(created|updated)_at:([<>]=)'(.*?)'", search)
        if "read_all_orders" not in self.scopes:
            first = datetime.datetime.fromtimestamp(self.now - 60 * 86400, datetime.UTC)
            terms.append(("created", ">=", f"{first:%FT%TZ}"))
        tests = {">=": operator.ge, "<=": operator.le}
        return [
            order
            for order in self.orders
            if all(tests[sign](order[f"{field}At"], value) for field, sign, value in terms)
        ]

    def answer(self, request):
        if request.path == "/admin/oauth/access_token":
            asked = {
                "grant_type": "client_credentials",
                "client_id": "app",
                "client_secret": SECRET,
            }
            if parse_qs(request.body.decode()) != {name: [value] for name, value in asked.items()}:
                return Reply({"error": "invalid_client"}, 400)
            self.tokens.append(f"shpat_{len(self.requests)}x")
            return Reply({"access_token": self.tokens[-1], "expires_in": 86399})
        assert request.path == "/admin/api/2026-04/graphql.json"
        if request.headers["X-Shopify-Access-Token"] not in self.tokens:
            return Reply({"errors": "Invalid API key or access token"}, 401)
        return Reply({"data": self._data(request.json["query"], request.json["variables"])})

    def _data(self, query, variables):
        if "ordersCount" in query:
            return {"ordersCount": {"count": len(self.find_orders(query))}}
        if "productVariantsCount" in query:
            return {"productVariantsCount": {"count": len(self.variants)}}
        if "bulkOperationRunQuery" in query:
            text = variables["query"]
            nodes = self.variants.values() if "productVariants" in text else self.find_orders(text)
            rows = [row for node in nodes for row in flatten(node, [])]
            path = f"/{len(self.reads)}.jsonl?signature=invented"
            self.files.files[path] = "".join(json.dumps(row) + "\n" for row in rows).encode()
            url = self.files.url + path if rows else None
            done = {
                "status": "COMPLETED",
                "errorCode": None,
                "objectCount": str(len(rows)),
                "url": url,
            }
            self.reads.append([done | {"status": "RUNNING", "url": None}, done])
            started = {"bulkOperation": {"id": str(len(self.reads) - 1)}, "userErrors": []}
            return {"bulkOperationRunQuery": started}
        if "bulkOperation" in query:
            states = self.reads[int(variables["id"])]
            return {"bulkOperation": states.pop(0) if states[1:] else states[0]}
        shop = {"id": "gid://shopify/Shop/1", "name": "Kiln", "currencyCode": "USD"}
        return {
            "shop": shop | {"ianaTimezone": "America/New_York"},
            "currentAppInstallation": {"accessScopes": [{"handle": name} for name in self.scopes]},
        }
