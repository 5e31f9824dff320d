"""The Shopify connection against a stand-in. No live shop has been tried."""

import gzip
import json
import os
import re
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

import pws
from cli_support import run_pws
from connections.shopify_stand_in import SECRET, TODAY, Files, ShopifyStandIn, edges, flatten, stamp
from connections_support import Reply, StandIn, dump_record, files_holding
from pws.io.connections.shopify import Shopify
from pws.model.issues import IssueLog

DAY = 86400


@pytest.fixture
def shopify(monkeypatch):
    monkeypatch.setenv("SHOPIFY_CLIENT_SECRET", SECRET)
    with Files().serving() as files, ShopifyStandIn(files).serving() as shopify:
        shopify.add_variant("MUG", {"Depot": (30, 22, 5, 12), "Closed": (7, 7, 0, 0)})
        shopify.add_variant("PEN", {"Depot": (9, 9, 0, 0)}, cost="1.5")
        for days in range(100, 0, -1):
            shopify.add_order(days, {"MUG": 4, "PEN": 2})
        yield shopify


def fetch(shopify, before=None, log=None, client_id="app"):
    recall = before.kept.get if before else lambda _: None
    return Shopify(shop=shopify.url, client_id=client_id).fetch(recall, log or IssueLog())


def sold(snapshot):
    lines = snapshot.tables["orders"].filter(status="confirmed")
    return dict(lines.group_by("item").agg(pl.sum("quantity")).rows())


def test_what_is_no_demand_is_marked_or_left_out(shopify):
    shopify.add_order(1, {"MUG": 100}, test=True)
    shopify.add_order(1, {"MUG": 200}, cancelledAt=stamp(1))
    shopify.add_order(1, {"MUG": 0})
    shopify.add_order(
        1, {"MUG": 300}, {"unfulfilledQuantity": 299}, displayFinancialStatus="EXPIRED"
    )
    shopify.add_order(0, {"PEN": 7}, hour=2, shippingAddress=None, retailLocation={"name": "Stall"})
    snapshot = fetch(shopify)
    assert sold(snapshot) == {"MUG": 401, "PEN": 207}
    late = snapshot.tables["orders"].filter(pos_location="Stall")["date"].item()
    assert f"{late:%F %R}" == "2027-01-03 21:00"
    assert snapshot.tables["stock"].row(0, named=True) == {
        **{"item": "MUG", "warehouse": "Depot"},
        **{"on_hand": 30, "available": 22, "committed": 5, "incoming": 12},
    }


def test_a_later_fetch_reads_the_changes_and_equals_a_first_one(shopify):
    first = fetch(shopify)
    shopify.now += DAY
    shopify.add_order(0, {"MUG": 9})
    shopify.orders[3] |= {"cancelledAt": stamp(0), "updatedAt": stamp(0)}
    shopify.orders[90]["updatedAt"] = stamp(0)
    for edge in shopify.orders[90]["lineItems"]["edges"]:
        edge["node"]["currentQuantity"] = 0
    shopify.variants["PEN"]["sku"] = "PEN-2"
    later = fetch(shopify, first)
    assert shopify.reads[2][0]["objectCount"] == "8"
    assert sold(later) == {"MUG": 401, "PEN-2": 196}
    del shopify.orders[80], shopify.orders[10]
    later, afresh = fetch(shopify, later), fetch(shopify)
    assert sold(later) == {"MUG": 393, "PEN-2": 192}
    assert later.tables["orders"].equals(afresh.tables["orders"])


def test_sixty_days_are_said_to_be_all_until_the_scope_is_granted(shopify):
    shopify.scopes.remove("read_all_orders")
    with pytest.warns(pws.InputWarning, match="only 60 days"):
        first = fetch(shopify)
    assert sold(first)["MUG"] == 4 * 60
    shopify.now += 70 * DAY
    log = IssueLog(quiet=True)
    assert sold(fetch(shopify, first, log))["MUG"] == 4 * 60
    assert "2027-01-04 to 2027-01-14" in log.issues[0].message
    shopify.scopes.append("read_all_orders")
    assert sold(fetch(shopify, first))["MUG"] == 400


THROTTLED = {
    "errors": [{"message": "Throttled", "extensions": {"code": "THROTTLED"}}],
    "extensions": {
        "cost": {
            "requestedQueryCost": 1000,
            "throttleStatus": {"currentlyAvailable": 100, "restoreRate": 100},
        }
    },
}
EMPTY = {"status": "COMPLETED", "errorCode": None, "objectCount": "0", "url": None}
BUSY = {"bulkOperation": None, "userErrors": [{"code": "LIMIT_REACHED", "message": "Later"}]}


@pytest.mark.parametrize(
    ("text", "fault", "wait"),
    [
        ("ordersCount", Reply(THROTTLED), 9),
        ("ordersCount", Reply({}, 429, {"Retry-After": "7.5"}), 7.5),
        ("access_token", Reply(b"", 503), 1),
        ("RunQuery", Reply({"data": {"bulkOperationRunQuery": BUSY}}), 10),
        ("ianaTimezone", lambda reply: replace(reply, cut=True), 1),
        ("ianaTimezone", Reply(b'{"data": {"sh'), 1),
        ("ianaTimezone", Reply(delay=1.2), 1),
        ("0.jsonl", lambda reply: replace(reply, cut=True), 1),
        ("0.jsonl", lambda reply: Reply(b"\n".join(reply.content.splitlines()[:-3])), 1),
        ("0.jsonl", lambda reply: Reply(reply.content[:-9]), 1),
        ("1.jsonl", Reply(b""), 1),
        ('"id":"0"', Reply({"data": {"bulkOperation": EMPTY}}), 1),
        ('"id":"1"', Reply({"data": {"bulkOperation": EMPTY}}), 1),
    ],
)
def test_a_passing_fault_is_waited_out(shopify, waits, impatient, text, fault, wait):
    server = shopify.files if "jsonl" in text else shopify
    server.fail(text, fault)
    snapshot = fetch(shopify)
    assert not server.faults
    assert [seconds for seconds in waits if seconds != 0.5] == [wait]
    assert (sold(snapshot), len(snapshot.tables["stock"])) == ({"MUG": 400, "PEN": 200}, 2)


def test_a_token_that_expires_is_renewed(shopify):
    shopify.fail("ordersCount", lambda reply: shopify.tokens.clear() or reply)
    assert sold(fetch(shopify))["MUG"] == 400
    assert sum("access_token" in request.path for request in shopify.requests) == 2
    assert not any("X-Shopify-Access-Token" in r.headers for r in shopify.files.requests)


def test_an_access_token_serves_as_it_is(shopify):
    shopify.tokens.append(SECRET)
    assert sold(fetch(shopify, client_id=None))["MUG"] == 400
    shopify.tokens.clear()
    with pytest.raises(pws.InputError, match="status 401"):
        fetch(shopify, client_id=None)


def test_a_shop_with_nothing_in_it_gives_empty_tables(shopify):
    shopify.orders, shopify.variants = [], {}
    assert not any(map(len, fetch(shopify, fetch(shopify)).tables.values()))


FAILED = {"status": "FAILED", "errorCode": "TIMEOUT", "objectCount": "3", "url": None}
DENIED = {"errors": [{"message": f"No {SECRET}\x1b[2J", "extensions": {"code": "ACCESS_DENIED"}}]}


@pytest.mark.parametrize(
    ("text", "fault", "error", "words", "asked"),
    [
        ("ordersCount", Reply({}, 500), OSError, "status 500", 1),
        ("ordersCount", Reply({}, 401), pws.InputError, "status 401", 2),
        ("ordersCount", Reply({}, 429), OSError, "6 attempts", 6),
        ("ordersCount", Reply({}, 429, {"Retry-After": "3600"}), OSError, "1 attempt", 1),
        ("ianaTimezone", Reply({"data": None}), OSError, "cannot read", 1),
        ("access_token", Reply({}, 400), pws.InputError, "client_id", 1),
        ("objectCount", Reply({"data": {"bulkOperation": FAILED}}), OSError, "TIMEOUT", 1),
        (
            "ordersCount",
            Reply({"data": {"ordersCount": None}} | DENIED),
            pws.InputError,
            "No ***",
            1,
        ),
        ("0.jsonl", Reply(b"", 403), OSError, "status 403", 6),
    ],
)
def test_a_lasting_fault_is_named_and_shows_no_secret(
    shopify, caplog, text, fault, error, words, asked
):
    caplog.set_level("DEBUG")
    server = shopify.files if "jsonl" in text else shopify
    server.fail(text, fault, times=10)
    with pytest.raises(error, match=re.escape(words)) as raised:
        fetch(shopify)
    assert len(server.faults) == 10 - asked
    assert not re.search("shpss|shpat|signature|\x1b", f"{raised.value}{caplog.text}")


def test_a_missing_scope_is_named(shopify):
    shopify.scopes.remove("read_locations")
    with pytest.raises(pws.InputError, match="grant the app read_locations"):
        fetch(shopify)


def test_the_secret_follows_no_redirect(shopify):
    with StandIn().serving() as other:
        shopify.fail("access_token", Reply({}, 307, {"Location": other.url}))
        with pytest.raises(pws.InputError, match="another address"):
            fetch(shopify)
    assert not other.requests


def test_every_query_and_the_stand_in_fit_shopifys_schema(shopify):
    """SHOPIFY_SCHEMA names the introspection of the Admin API, as gzipped JSON."""
    graphql = pytest.importorskip("graphql")
    if "SHOPIFY_SCHEMA" not in os.environ:
        pytest.skip("needs SHOPIFY_SCHEMA")
    text = gzip.decompress(Path(os.environ["SHOPIFY_SCHEMA"]).read_bytes())
    schema = graphql.build_client_schema(json.loads(text)["data"], assume_valid=True)
    fetch(shopify, fetch(shopify))
    bodies = [request.json for request in shopify.requests if "graphql" in request.path]
    in_bulk = {body["variables"]["query"] for body in bodies if "RunQuery" in body["query"]}
    rules = [*graphql.specified_rules, graphql.NoDeprecatedCustomRule]
    for query in {body["query"] for body in bodies} | in_bulk:
        assert graphql.validate(schema, graphql.parse(query), rules) == []
    # The schema's own executor gives the queries no field that the stand-in has not given them.
    nodes = {"orders": shopify.orders[:1], "productVariants": list(shopify.variants.values())}
    for query in in_bulk:
        result = graphql.graphql_sync(schema, query, {name: edges(n) for name, n in nodes.items()})
        assert not result.errors
        ((name, found),) = result.data.items()
        given = {field: value for field, value in nodes[name][0].items() if field != "updatedAt"}
        assert flatten(found["edges"][0]["node"], []) == flatten(given, [])


def test_nothing_is_asked_of_a_customer_but_the_province_and_country(shopify):
    fetch(shopify)
    asked = " ".join(request.body.decode() for request in shopify.requests)
    assert re.findall(r"\w*Address {.*?}", asked) == [
        "shippingAddress { provinceCode countryCodeV2 }"
    ]
    assert not re.search("(?i)customer|email|phone|note", asked)


def test_a_morning_buys_only_what_is_stocked_and_counted(shopify, tmp_path):
    shopify.add_variant("CARD", {}, None, {"requiresShipping": False}, {"isGiftCard": True})
    shopify.add_variant("BAG", {"Depot": (0, 0, 0, 0)}, goods={"tracked": False})
    shopify.add_variant("OLD", {"Depot": (0, 0, 0, 0)}, product={"status": "ARCHIVED"})
    for days in range(1, 60):
        shopify.add_order(days, {"CARD": 1, "BAG": 2, "OLD": 3})
    flags = ("--shopify", shopify.url, "--client-id", "app", "--lead-days", 14)
    assert run_pws("init", tmp_path, *flags, "--quiet").status == 0
    shop = pws.Shop(tmp_path)
    run = shop.run(TODAY)
    lines = shop.purchase_lines()
    assert lines["item", "supplier", "price"].rows() == [("MUG", "Acme", 4), ("PEN", "Acme", 1.5)]
    assert run.decisions.purchases.position.tolist() == [22 + 12, 9]
    assert set(shop.held_lines()["item"]) == {"OLD", "BAG"}
    assert "CARD" not in run.fit.scenario.item_names
    assert shop.settings.reading.time_zone == "America/New_York"
    before = dump_record(shop)
    shopify.add_order(0, {"MUG": 50})
    shopify.fail("productVariantsCount", Reply({}, 500))
    assert run_pws("run", tmp_path, "--date", "2027-01-05").status == 1
    assert dump_record(shop) == before
    assert not files_holding(tmp_path, SECRET, *shopify.tokens, "signature=")
    with pytest.raises(pws.InputError, match="give Odoo's address"):
        shop.push()


def test_an_export_gives_the_older_history_and_no_order_counts_twice(shopify, tmp_path):
    shopify.scopes.remove("read_all_orders")
    export = tmp_path / "orders_export.csv"
    rows = [
        f"{order['name']},{order['createdAt']},paid,{line['sku']},{line['currentQuantity']}\n"
        for order in shopify.orders[:-20]
        for line in (edge["node"] for edge in order["lineItems"]["edges"])
    ]
    export.write_text(
        "Name,Created at,Financial Status,Lineitem sku,Lineitem quantity\n" + "".join(rows)
    )
    shop = pws.Shop.create(
        tmp_path / "kiln", export, shopify=shopify.url, client_id="app", lead_days=14
    )
    assert dict(shop.run(TODAY).fit.account.rows()[-1:]) == {"used as demand": 600}
