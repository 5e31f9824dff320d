"""The figures that the pages show, and the changes that they make."""

import datetime
import io

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pws
from pws.shop.views.lists import LISTS
from pws.web.api import working_day
from web_support import GOODS, MONDAY, ODD_CODE, items_table, orders_table, serving, stock_table


def test_the_items_show_the_exports(site):
    rows = {row["item"]: row for row in site.rows("items")}
    assert {item: row["on_hand"] for item, row in rows.items()} == {
        i: g[3] for i, g in GOODS.items()
    }
    weeks = (
        orders_table()
        .filter(item="mug")
        .group_by_dynamic("date", every="1w")
        .agg(pl.sum("quantity"))
    )
    assert list(map(int, rows["mug"]["sales"].split())) == [0, *weeks["quantity"]]
    assert rows["mug"]["cover"] == pytest.approx(150 / 70, rel=0.1)
    (surplus,) = site.rows("surplus", kind="over")
    assert surplus["excess_value"] == 5 * (900 - rows["pen"]["level"])


@pytest.mark.parametrize(
    ("search", "found"),
    [
        ("MU", ["mug"]),
        ("creme", ["jug"]),
        ("acme wool", ["cap"]),
        (ODD_CODE, [ODD_CODE]),
        ('"*', []),
    ],
)
def test_a_search_takes_any_text(site, search, found):
    assert [row["item"] for row in site.rows("items", search=search)] == found


def test_what_needs_attention_is_searched_in_its_order(site):
    acme = [row for row in site.rows("attention") if row["supplier"] == "Acme"]
    assert site.rows("attention", search="acme") == acme
    assert len(acme) > 1


def test_a_list_turns_pages_and_downloads_whole_with_no_formula(site):
    asked = {"sort": "on_hand", "descending": True, "limit": 2, "offset": 1}
    page = site.api.get("/api/lists/items", params=asked).json()
    assert ([row["item"] for row in page["rows"]], page["total"]) == (["mug", "cap"], 5)
    whole = site.api.get("/api/lists/items", params=asked | {"format": "csv"}).content
    assert pl.read_csv(io.BytesIO(whole))["description"][0, 1].to_list() == ["'=1+1", "Blue mug"]
    assert len(pl.read_csv(io.BytesIO(whole))) == 5


def test_an_edit_says_what_it_does_to_the_risk_and_the_cost(shop, site, order):
    def edit(quantity):
        change = {"item": "mug", "quantity": quantity}
        return site.api.put(f"/api/orders/{order}/lines", json=change).json()

    less, more = edit(20), edit(400)["after"]
    demand = pws.read_scenario(shop.folder / f"runs/{MONDAY}/scenario").select(["mug"]).demand
    mean, vmr = demand.mean[0, :21].sum(), max(demand.vmr.mean(), 1.0001)
    risk = stats.nbinom(mean / (vmr - 1), 1 / vmr).sf(150 + 20)
    assert less["after"]["risk"] == pytest.approx(risk, abs=0.002)
    assert less["after"]["value"] == 100
    assert less["before"]["cost"] < min(less["after"]["cost"], more["cost"])
    assert more["risk"] < 1e-6


@pytest.mark.parametrize(
    "terms",
    [
        {"lead_days": 70, "case_pack": 24},
        {"min_level": 500, "unit_cost": 1.125},
        {"end_date": "2027-01-20"},
        {"lift": 2, "until": "2027-03-01"},
    ],
    ids=lambda terms: next(iter(terms)),
)
def test_the_advice_before_saving_is_what_the_next_run_gives(shop, site, terms):
    (shop.folder / "suppliers.csv").unlink()
    change, advised = {"item": "mug", **terms}, shop.purchase_lines().filter(item="mug")["quantity"]
    advice = site.api.post("/api/items/advice", json=change).json()
    assert advice["before"]["quantity"] == advised.item() != advice["after"]["quantity"]
    site.api.patch("/api/items", json=change).raise_for_status()
    shop.run(MONDAY)
    quantity = shop.purchase_lines().filter(item="mug")["quantity"].sum()
    assert 150 + quantity == pytest.approx(150 + advice["after"]["quantity"], rel=0.1)
    assert shop.log().filter(act="terms")["item"].to_list() == ["mug"]


def test_a_saved_term_leaves_the_rest_of_the_table_as_it_was(shop, site):
    text = 'SKU;Cost;note\r\njug;2,5;"Grün; ask\r\nAnn"\r\nmug;4;mine\r\n'
    (shop.folder / "items.csv").write_bytes(text.encode("cp1252"))
    site.api.patch("/api/items", json={"item": "mug", "unit_cost": 1.125}).raise_for_status()
    site.api.patch("/api/items", json={"item": "pen", "supplier": "=Bic"}).raise_for_status()
    expected = 'SKU;Cost;note;supplier\r\njug;2,5;"Grün; ask\r\nAnn";\r\nmug;1,1250;mine;\r\n'
    assert (shop.folder / "items.csv").read_bytes().decode("cp1252") == f"{expected}pen;;;'=Bic\r\n"
    assert site.api.patch("/api/items", json={"item": "pen", "supplier": "Öko"}).status_code == 422


def test_terms_that_cannot_be_planned_are_not_saved(shop, site):
    before = (shop.folder / "items.csv").read_bytes()
    for terms in ({"min_level": 9, "max_level": 3}, {"lead_days": -1}, {"lift": 2}):
        assert site.api.patch("/api/items", json={"item": "mug", **terms}).status_code == 422
    assert site.api.patch("/api/items", json={"item": "none", "lead_days": 3}).status_code == 404
    assert (shop.folder / "items.csv").read_bytes() == before


def test_a_setting_keeps_the_file_s_comments(shop, site):
    before = shop.settings.text
    site.api.patch("/api/settings", json={"service_target": 0.99}).raise_for_status()
    assert shop.settings.text == before.replace("service_target = 0.95", "service_target = 0.99")


def test_a_snooze_outlasts_a_run_and_then_ends(shop, site):
    def shown(**query):
        return {(row["item"], row["kind"]): row["note"] for row in site.rows("attention", **query)}

    stakes = [row["stake"] for row in site.rows("attention")]
    assert stakes == sorted(stakes, reverse=True)
    note = {"item": "pen", "kind": "excess", "note": "For the fair", "snooze_days": 1}
    site.api.put("/api/notes", json=note).raise_for_status()
    shop.run(MONDAY)
    assert ("pen", "excess") not in shown()
    assert shown(kind="snoozed") == {("pen", "excess"): "For the fair"}
    shop.run(MONDAY + datetime.timedelta(1), accept=True)
    assert shown()["pen", "excess"] == "For the fair"


def test_a_year_s_purchases_are_the_year_s_demand_less_the_surplus(site):
    purchases, cash, later = (site.rows("months", kind=kind)[0] for kind in ("purchases", "0", "1"))
    stock = sum(GOODS[item][3] for item in ("mug", "jug", "cap"))
    # The last order, on 27 December, covers three weeks more. The pens last all year.
    assert purchases["year"] == pytest.approx(5 * (17 * (357 + 21) - stock), rel=0.06)
    assert purchases["year"] - cash["year"] == pytest.approx(5 * 17 * 14, rel=0.15)
    months = np.array([[row[f"month_{n}"] for n in range(12)] for row in (cash, later)])
    assert months[1] == pytest.approx([0, *months[0, :-1]])
    assert "Jan 2027,Feb 2027" in site.api.get("/api/lists/months?kind=0&format=csv").text


def test_an_upload_replaces_the_export_and_keeps_the_old_one(shop, site):
    old = (shop.folder / "exports/stock.csv").read_bytes()
    assert site.api.put("/api/exports/stock?ending=xlsx", content=b"PK").status_code == 422
    site.api.put("/api/exports/stock?ending=csv", content=b"item,on_hand\nmug,1\n")
    site.api.put("/api/exports/products?ending=xlsx", content=b"a wrong file")
    site.api.put("/api/exports/products?ending=csv", content=b"item,case_pack\nmug,50\n")
    assert (shop.folder / "replaced/stock.csv").read_bytes() == old
    assert shop.run(MONDAY).decisions.purchases.quantity.tolist() == [250]


def test_the_columns_of_a_later_upload_are_matched_with_no_file_edited(shop, site):
    for header in ("Wieviel", "Soviel"):
        counts = stock_table().rename({"item": "Sache", "on_hand": header})
        site.api.put("/api/exports/stock?ending=csv", content=counts.write_csv())
        assert f"{header}: 150, 10, 900" in site.api.get("/setup?match=1").text
        columns = {"stock": {"item": "Sache", "on_hand": header}}
        site.api.patch("/api/settings", json={"columns": columns}).raise_for_status()
    assert 'value="Soviel" selected' in site.api.get("/setup?match=1").text
    shop.run(MONDAY)
    assert site.rows("items", search="mug")[0]["on_hand"] == 150
    assert len(shop.settings.layouts) == 1


def test_an_item_is_bought_from_a_supplier_that_has_no_draft(shop, site, order):
    def draft_of(item):
        return site.api.post("/api/drafts", json={"item": item}).raise_for_status().json()["order"]

    assert draft_of("mug") == order
    shop.mark_sent(order, MONDAY)
    (shop.folder / "suppliers.csv").write_text("supplier,currency,exchange_rate\nAcme,USD,0.5\n")
    shop.run(MONDAY)
    shop.cancel(draft_of("cap"))
    new = draft_of("pen")
    assert draft_of("pen") == draft_of("jug") == new != order
    before = shop.views.summary()["open"]["draft purchase"]["value"]
    shop.edit(new, "pen", 12)
    assert shop.views.summary()["open"]["draft purchase"]["value"] == before + 12 * 5 * 0.5
    shop.run(MONDAY)
    line = shop.purchase_lines().filter(order=new, item="pen")["supplier", "value", "due_date"]
    assert line.rows() == [("Acme", 60, MONDAY + datetime.timedelta(14))]
    assert site.api.post("/api/drafts", json={"item": "none"}).status_code == 404


def test_any_item_of_a_network_has_its_page_and_its_what_if(tmp_path):
    sales = [orders_table().with_columns(region=pl.lit(name)) for name in ("east", "west")]
    pl.concat(sales).write_csv(orders := tmp_path / "sold.csv")
    counts = stock_table().with_columns(warehouse=pl.Series(["east"] * 3 + ["west"] * 2))
    owed = pl.DataFrame({"item": ["mug"], "on_hand": [-9], "warehouse": ["west"]})
    counts.vstack(owed).write_csv(stock := tmp_path / "counted.csv")
    items = items_table().with_columns(
        primary=counts["warehouse"],
        fill_rate=pl.when(item="jug").then(0.9),
        lost_sale_cost=pl.when(item="pen").then(3),
        end_date=pl.when(item="cap").then(MONDAY + datetime.timedelta(20)),
        max_level=pl.when(item=ODD_CODE).then(0),
    )
    network = {"primary": ["east", "east", "west", "west"], "region": ["east", "west"] * 2}
    network |= {"transit_days": [0, 2, 2, 0], "express_cost": 0.01, "dispatch_days": "Mon-Fri"}
    tables = {"items": items, "network": network | {"return_cost": 0.1, "cross_ship_cost": 1}}
    tables["regions"] = {"destination": ["east", "west"], "region": ["east", "west"]}
    shop = pws.Shop.create(tmp_path / "shop", orders, stock, lead_days=14, **tables)
    express = shop.run(MONDAY).decisions.express
    with serving(shop.folder) as site:
        moved = [row["quantity"] for row in site.rows("moves") if row["kind"] == "express"]
        assert moved == express.quantity.tolist() != []
        assert "To ship straight to customers" in site.api.get("/").text
        for item in GOODS:
            assert "Projected stock" in site.api.get("/item", params={"item": item}).text
            advice = site.api.post("/api/items/advice", json={"item": item, "lead_days": 15}).json()
            assert advice["after"]["level"] >= advice["before"]["level"], advice
        for order, item in pl.concat(
            [shop.purchase_lines(), shop.transfer_lines()], how="diagonal"
        )["order", "item"].rows():
            change = {"item": item, "quantity": 1}
            edit = site.api.put(f"/api/orders/{order}/lines", json=change).raise_for_status().json()
            assert edit["after"]["quantity"] == 1


def test_a_return_shows_the_stock_at_both_of_its_ends(tmp_path):
    orders_table().with_columns(region=pl.lit("east")).write_csv(orders := tmp_path / "sold.csv")
    counts = stock_table().with_columns(warehouse=pl.lit("east"))
    stranded = pl.DataFrame({"item": ["jug"], "on_hand": [600], "warehouse": ["west"]})
    counts.vstack(stranded).write_csv(stock := tmp_path / "counted.csv")
    network = {"primary": "east", "region": ["east", "west"], "transit_days": [0, 2]}
    tables = {"items": items_table(), "network": network | {"return_days": 2, "return_cost": 0.01}}
    tables["regions"] = {"destination": ["east", "west"], "region": ["east", "west"]}
    shop = pws.Shop.create(tmp_path / "shop", orders, stock, lead_days=14, **tables)
    (units,) = shop.run(MONDAY).decisions.returns.quantity
    with serving(shop.folder) as site:
        (order,) = (row["order"] for row in site.rows("orders", kind="draft") if row["is_return"])
        (line,) = site.rows("lines", order=order)
        assert (line["quantity"], line["at_source"], line["at_target"]) == (units, 600, 10)
        assert "Return: west → east" in site.api.get("/", params={"order": order}).text


@pytest.mark.parametrize(
    ("age", "age_at_run", "is_today"),
    [(1, 0, True), (30, 0, True), (30, 30, False), (-2, -2, False)],
)
def test_a_shop_works_today_unless_it_was_run_for_another_time(age, age_at_run, is_today):
    latest = datetime.date.today() - datetime.timedelta(age)
    day = working_day(latest, ran_on=latest + datetime.timedelta(age_at_run))
    assert day == (None if is_today else latest)


def test_no_search_fails(shop):
    @given(st.sampled_from(list(LISTS)), st.text())
    @settings(max_examples=150, deadline=None, derandomize=True)
    def search(name, text):
        rows, total = shop.views.rows(name, search=text, kind="draft" if name == "orders" else None)
        assert len(rows) == total

    search()


def test_an_undone_morning_leaves_no_figures(shop, site):
    shop.undo()
    assert "Nothing to show yet" in site.api.get("/money").text
    assert "Nothing to send" in site.api.get("/").text


def test_a_damaged_setting_is_explained_on_the_page(tmp_path):
    (tmp_path / "pws.toml").write_text("format = 1\n[buying]\nlead_days = 'soon'\n")
    with serving(tmp_path) as site:
        assert "line 3" in site.api.get("/").text


def test_a_late_delivery_needs_attention_once(shop, site, order):
    shop.mark_sent(order, MONDAY)
    later = MONDAY + datetime.timedelta(21)
    orders_table(later).write_csv(shop.folder / shop.settings.orders.file)
    stock_table().with_columns(on_hand=0).write_csv(shop.folder / shop.settings.stock.file)
    exceptions = shop.run(later, accept=True).decisions.exceptions
    assert list(exceptions.kind).count("overdue") == 2
    (row,) = site.rows("attention", kind="overdue")
    assert "one of 2 lines from Acme" in row["message"]
