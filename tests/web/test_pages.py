"""A buyer's work, in Chromium."""

import polars as pl
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from pypdf import PdfReader

import pws
from browser_support import LAPTOP, TABLET
from pws.shop.store.opening import sole_writer
from web_support import MARKUP, MONDAY, ODD_CODE, items_table, orders_table, serving, stock_table


def quantity(shop, item):
    return shop.purchase_lines().filter(item=item)["quantity"].sum()


def type_quantity(page, item, units):
    page.get_by_label(f"Quantity of {item}").fill(str(units))
    page.keyboard.press("Enter")


def press(page, name):
    page.get_by_role("button", name=name).click()


def check_accessible(page):
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    results = Axe().run(page)
    assert results.violations_count == 0, results.generate_report()


def test_from_an_empty_folder_to_an_order_that_has_come_in_part(tmp_path, open_page):
    exports = {
        "Sales orders": orders_table().rename({"item": "Ding", "quantity": "Wieviel"}),
        "Stock": stock_table().rename({"item": "Sache"}),
        "Products": items_table().drop("hold_reason"),
    }
    with serving(tmp_path / "new") as site:
        page = open_page(site.url(), TABLET)
        assert "token" not in page.url
        for label, table in exports.items():
            table.write_csv(file := tmp_path / f"{label}.csv")
            page.locator(".drop", has_text=label).locator("input").set_input_files(file)
            expect(page.locator("#columns details")).to_have_count(list(exports).index(label) + 1)
        for kind, column, header in (
            ("stock", "item", "Sache"),
            ("orders", "item", "Ding"),
            ("orders", "quantity", "Wieviel"),
        ):
            choice = page.locator(f"[data-kind={kind}][data-column={column}]")
            expect(choice).to_contain_text(f"{header}: ")
            choice.select_option(header)
        expect(page.locator("#recognised")).to_contain_text("item (Sache)")
        check_accessible(page)
        page.get_by_label("Usual lead time").fill("14")
        press(page, "Draft my first orders")

        type_quantity(page, "mug", 96)
        expect(page.locator("#toast")).to_contain_text("Risk of running out")
        with page.expect_download() as download:
            page.get_by_role("link", name="PDF").click()
        assert "480.00" in PdfReader(download.value.path()).pages[0].extract_text()
        press(page, "Mark as sent")
        expect(page.locator("#toast")).to_contain_text("is marked as sent")
        page.get_by_role("link", name="On order").click()
        page.get_by_label("Arrived of mug").fill("60")
        check_accessible(page)
        press(page, "Receive as typed")
        expect(page.locator("#toast")).to_contain_text("The delivery is recorded")
    mug = pws.Shop(tmp_path / "new").purchase_lines().filter(item="mug")
    assert mug["quantity", "received", "status"].rows() == [(96, 60, "sent")]


def test_edits_wait_for_a_run_and_survive_it(shop, site, open_page):
    page, jugs = open_page(site.url()), quantity(shop, "jug")
    with sole_writer(shop.folder):
        type_quantity(page, "mug", 77)
        expect(page.locator("#toast")).to_contain_text("A run is at work")
    expect(page.locator("#toast")).to_contain_text("→ 77")
    press(page, "Remove: jug")
    expect(page.locator("#toast")).to_contain_text("→ 0")
    press(page, "Undo")
    expect(page.get_by_label("Quantity of jug")).to_have_value(str(jugs))
    press(page, "Release")
    expect(page.locator("#totals > div", has_text="Held").locator(".value")).to_have_text("0 lines")
    page.get_by_label("Item to add").fill("pen")
    page.get_by_label("Units to add").fill("3")
    press(page, "Add line")
    expect(page.get_by_label("Quantity of pen")).to_have_value("3")
    press(page, "Update and run")
    page.locator("#run").get_by_role("button", name="Run").click()
    expect(page.locator("#toast")).to_contain_text("The run is done")
    expect(page.get_by_label("Quantity of mug")).to_have_value("77")
    assert [quantity(shop, item) for item in ("mug", "jug", "pen")] == [77, jugs, 3]
    assert quantity(shop, "cap") > 0


def test_two_editors_get_a_conflict_and_not_an_overwrite(shop, site, open_page):
    ann, bob = open_page(site.url()), open_page(site.url())
    expect(bob.get_by_label("Quantity of mug")).to_be_visible()
    type_quantity(ann, "mug", 11)
    expect(ann.locator("#toast")).to_contain_text("→ 11")
    type_quantity(bob, "mug", 22)
    expect(bob.locator("#toast")).to_contain_text("was changed to 11")
    expect(bob.get_by_label("Quantity of mug")).to_have_value("11")
    type_quantity(bob, "jug", 33)
    expect(bob.locator("#toast")).to_contain_text("→ 33")
    # Ann has not seen Bob's jugs, and an edit of her own must not hide them from her.
    type_quantity(ann, "mug", 12)
    expect(ann.get_by_label("Quantity of jug")).to_have_value("33")
    type_quantity(bob, "jug", 44)
    expect(bob.locator("#toast")).to_contain_text("→ 44")
    press(ann, "Mark as sent")
    expect(ann.locator("#toast")).to_contain_text("has been changed")
    assert set(shop.purchase_lines()["status"]) == {"draft"}
    assert (quantity(shop, "mug"), quantity(shop, "jug")) == (12, 44)


def test_every_page_is_accessible_and_keeps_names_as_text(shop, site, order, open_page):
    shop.configure(name=MARKUP, currency="<i>")
    shop.mark_sent(order, MONDAY)
    page = open_page(site.url())

    def check():
        expect(page.locator("#main")).to_contain_text(MARKUP[:20])
        check_accessible(page)
        assert page.locator("img, i:not(.bars i), b:not(label b, .notice b)").count() == 0
        for width in (TABLET, LAPTOP):
            page.set_viewport_size({"width": width, "height": 900})
            page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")

    check()
    page.get_by_role("link", name=MARKUP, exact=True).click()
    expect(page.locator(".heading")).to_contain_text(ODD_CODE)
    expect(page.locator(".plot:has(.trace)")).to_have_count(2)
    page.get_by_label("Floor").fill("90")
    page.keyboard.press("Tab")
    expect(page.locator("#effect [data-key=quantity] td").last).to_have_text("85")
    check()
    for name in ("Attention", "Items", "Money", "Scorecard", "Set-up"):
        page.get_by_label("Pages", exact=True).get_by_role("link", name=name).click()
        expect(page.locator("h1")).to_have_text(name)
        check()


def test_a_draft_is_pushed_and_all_but_one_line_comes(shop, site, order, open_page, monkeypatch):
    def push(self, order, date, version=None):
        self.mark_sent(order, date, version=version)
        return pl.DataFrame({"order": order, "odoo_order": "P7", "outcome": "made", "note": "Hm."})

    monkeypatch.setattr(pws.Shop, "push", push)
    monkeypatch.setattr(type(shop.settings), "connections", ["odoo"])
    page = open_page(site.url())
    expect(page.locator("#run .primary")).to_have_text("Fetch from Odoo and run")
    press(page, "Push to Odoo")
    expect(page.locator("#toast")).to_contain_text(f"{order} is now P7 in Odoo. Hm.")
    page.get_by_role("link", name="On order").click()
    page.get_by_label("Arrived of mug").fill("0")
    press(page, "and the rest in full")
    expect(page.locator("#toast")).to_contain_text("is recorded")
    received = dict(shop.purchase_lines().filter(order=order)["item", "received"].rows())
    assert received == {"mug": 0, "jug": quantity(shop, "jug")}


def test_a_snooze_and_a_new_target(shop, site, open_page):
    page = open_page(site.url("/attention"))
    press(page, "Snooze: pen")
    expect(page.get_by_role("button", name="Snooze: pen")).to_have_count(0)
    page.get_by_role("link", name="Money").click()
    stock = page.locator("#target-stock")
    expect(stock).not_to_be_empty()
    before = float(stock.inner_text().replace(",", ""))
    page.get_by_role("slider").fill("99")
    expect(page.locator("#target-cash")).to_contain_text("more, once")
    assert float(stock.inner_text().replace(",", "")) > before
    press(page, "Save this target")
    expect(page.locator("#toast")).to_contain_text("The target is saved")
    assert shop.settings.buying.service_target == pytest.approx(0.99)
