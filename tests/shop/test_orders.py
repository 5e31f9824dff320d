"""A purchase order's life, from its draft to its last delivery."""

import shutil

import openpyxl
import pytest

import pws
from cli_support import run_pws
from record_support import SteadyShop
from shop_support import contents, day


@pytest.fixture
def steady(tmp_path):
    steady = SteadyShop(tmp_path / "shop", ("mug", "pen"))
    assert steady.run(0, 150) == {"mug": 72, "pen": 72}
    return steady


def cells(path):
    return list(openpyxl.load_workbook(path).active.iter_rows(values_only=True))


def test_from_draft_to_received(steady):
    shop, order = steady.shop, steady.draft()
    assert shop.purchase_lines().row(0)[:8] == (
        order,
        "Acme",
        "mug",
        72,
        0,
        "draft",
        day(0),
        day(14),
    )
    shop.mark_sent(order, str(day(1)))
    assert set(steady.lines("status", "order_date", "due_date")) == {("sent", day(1), day(15))}
    assert steady.run(7, 80) == {"mug": 70, "pen": 70}
    shop.receive(order, day(8), {"mug": 72, "pen": 30})
    assert steady.lines("received", "status")[:2] == [(72, "sent"), (30, "sent")]
    steady.run(9, (132, 90))
    assert steady.position == [132, 132]
    shop.receive(order, day(10))
    assert steady.lines("received", "status")[:2] == [(72, "received"), (72, "received")]
    assert shop.log().filter(order=order).select("user", "act").unique().height == 2


def test_what_cannot_be_done_changes_nothing(steady):
    shop, order = steady.shop, steady.draft()

    def refused(code, act, *arguments):
        before = shop.purchase_lines()
        with pytest.raises(pws.InputError) as error:
            act(*arguments)
        assert error.value.issues[0].code == code
        assert shop.purchase_lines().equals(before)

    refused("unknown_order", shop.mark_sent, "PO-1", day(0))
    refused("unknown_item", shop.edit, order, "vase", 1)
    refused("invalid_value", shop.edit, order, "mug", -1)
    refused("invalid_value", shop.edit, order, "mug", 1.5)
    refused("wrong_status", shop.receive, order, day(1))
    refused("bad_date", shop.mark_sent, order, day(-1))
    steady.send(1)
    refused("wrong_status", shop.edit, order, "mug", 5)
    refused("wrong_status", shop.mark_sent, order, day(2))
    refused("bad_date", shop.receive, order, day(0))
    refused("over_receipt", shop.receive, order, day(2), {"pen": 1, "mug": 73})
    refused("unknown_item", shop.receive, order, day(2), {"vase": 1})
    shop.receive(order, day(2))
    refused("nothing_outstanding", shop.receive, order, day(2))
    refused("wrong_status", shop.cancel, order)


def test_a_rerun_keeps_edits_and_replaces_the_rest(steady):
    order = steady.draft()
    steady.shop.edit(order, "mug", 50)
    workbook = steady.last.folder / "purchase-orders" / "acme.xlsx"
    assert any("mug" in row and 50 in row and 200 in row for row in cells(workbook))
    steady.run(0, 140)
    assert not steady.warned
    assert steady.lines("order", "item", "quantity") == [(order, "mug", 50), (order, "pen", 82)]


def test_a_top_up_has_a_number_of_its_own_and_an_edited_workbook_stays(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 100, 50)
    workbook = steady.last.folder / "purchase-orders" / "acme.xlsx"
    workbook.write_text("edited")
    for _ in range(2):
        assert steady.run(0, 95, 122) == {"mug": 5}
        assert steady.lines("quantity", "status") == [(72, "sent"), (5, "draft")]
    sent, top_up = steady.shop.purchase_lines()["order"]
    imported = (steady.last.folder / "imports" / "odoo-purchase-orders.csv").read_text()
    assert (sent in imported, top_up in imported, workbook.read_text()) == (False, True, "edited")


def test_a_cut_is_not_topped_up_and_a_cancelled_number_is_spent(steady):
    first = steady.draft()
    steady.shop.edit(first, "mug", 50)
    steady.send(0)
    assert steady.run(0) == {}
    steady.shop.cancel(first)
    assert steady.run(0) == {"mug": 72, "pen": 72}
    assert steady.draft() != first


def test_a_cancelled_order_is_made_up_for_on_the_next_morning(steady):
    steady.shop.cancel(steady.send(0), ["pen"])
    assert set(steady.run(1, 140)) == {"pen"}


def test_a_removed_line_stays_away_until_something_changes(tmp_path):
    steady = SteadyShop(tmp_path, ("mug", "pen"), cycle_days=1)
    steady.run(0, 100)
    steady.shop.edit(steady.draft(), "pen", 0)
    steady.send(0)
    assert set(steady.run(1, 90)) == {"mug"}
    assert "removed" in steady.held["pen"]
    assert "pen" in steady.run(2, (80, 5), accept=True)


def test_a_draft_stands_until_its_next_order_day(steady):
    first = steady.draft()
    steady.shop.edit(first, "mug", 100)
    assert steady.run(1, 140) == {}
    assert "not_on_order" in steady.exceptions
    assert steady.run(7, 80) == {"mug": 42, "pen": 142}
    assert steady.lines("item", "quantity") == [("mug", 100), ("mug", 42), ("pen", 142)]
    with pytest.warns(pws.InputWarning, match="taken off"):
        steady.shop.mark_sent(first, day(0))  # It had gone out after all.
    assert steady.lines("item", "quantity")[2:] == [("mug", 42), ("pen", 70)]
    assert steady.run(7) == {"mug": 42, "pen": 70}


def test_an_edit_is_priced_and_checked(tmp_path):
    steady = SteadyShop(tmp_path, ("mug", "pen"))
    rows = [("mug", "Acme", 4, 12, 24), ("pen", "Acme", 1, 1, 0)]
    steady.write("items", "item,supplier,unit_cost,case_pack,min_order", rows)
    steady.write("prices", "item,min_quantity,unit_cost", [("mug", 1200, 3.9)])
    steady.write("suppliers", "supplier,min_order_value", [("Acme", 100)])
    assert set(steady.run(0, (150, 900))) == {"mug"}
    shop, order = steady.shop, steady.draft()
    with pytest.warns(pws.InputWarning):
        codes = {issue.code for issue in shop.edit(order, "mug", 13)}
    assert codes == {"broken_case", "below_min_order", "below_minimum"}
    assert shop.edit(order, "mug", 1200) == shop.edit(order, "pen", 7) == ()
    assert steady.lines("item", "value", "due_date") == [
        ("mug", 4680, day(14)),
        ("pen", 7, day(14)),
    ]


def test_a_held_line_is_released_by_an_edit(steady):
    steady.send(0)
    assert steady.run(7, 5) == {}
    order, _, item, quantity, _ = steady.shop.held_lines().row(0)
    assert steady.table("held")[0]["order"] == order
    steady.shop.edit(order, item, quantity)
    steady.shop.revert(order, item)
    assert steady.shop.held_lines()["reason"].str.contains("accept it").to_list() == [True, True]
    steady.shop.edit(order, item, quantity)
    steady.run(7)
    assert steady.lines("item", "quantity", "status")[2:] == [("mug", 145, "draft")]
    assert steady.shop.held_lines()["item"].to_list() == ["pen"]


def test_run_folders_are_mere_output(steady, tmp_path):
    order = steady.send(0)
    sent = cells(steady.last.folder / "purchase-orders" / "acme.xlsx")
    shutil.rmtree(steady.folder / "runs")
    assert cells(steady.shop.write_order(order, tmp_path / "again.xlsx")) == sent
    assert steady.shop.write_order(order, tmp_path / "again.pdf").read_bytes().startswith(b"%PDF")
    assert steady.run(1, 140) == {}
    assert steady.run(7, 80) == {"mug": 70, "pen": 70}


def test_a_trial_records_nothing(steady):
    steady.send(0)
    steady.export(7, 80)
    before = contents(steady.folder)
    assert steady.run(7, trial=True) == {"mug": 70, "pen": 70}
    assert steady.table("purchase-orders")[0]["order"].startswith("TRIAL-")
    assert {p: data for p, data in contents(steady.folder).items() if p in before} == before


def test_a_past_day_is_a_trial_and_moves_no_order_day(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.export(0, 100, 50)
    steady.run(-10)
    assert "trial" in steady.warned
    assert steady.run(0) == {"mug": 72}
    steady.run(1, 90, 122)
    before = contents(steady.folder / "runs" / str(day(0))), steady.lines("order", "status")
    steady.export(0, 0, 0)
    assert steady.run(0) == {"mug": 222}
    assert "trial" in steady.warned
    assert (
        contents(steady.folder / "runs" / str(day(0))),
        steady.lines("order", "status"),
    ) == before


def test_a_mistyped_day_is_undone(steady):
    before = steady.shop.purchase_lines()
    steady.run(14, 10)
    assert steady.shop.undo() == day(14)
    assert steady.shop.purchase_lines().equals(before)
    assert steady.history()["date"].max().date() == day(-1)
    steady.send(0)
    assert steady.run(7, 80) == {"mug": 70, "pen": 70}
    steady.send(7)
    with pytest.raises(pws.InputError, match="was sent"):
        steady.shop.undo()


def test_each_act_has_a_command(steady, tmp_path):
    folder, order = steady.folder, steady.draft()
    for arguments, words in (
        (("edit", folder, order, "mug", 60), "240.00"),
        (("write-order", folder, order, tmp_path / "order.pdf"), "order.pdf"),
        (("mark-sent", folder, order, "--date", day(0)), "sent"),
        (("receive", folder, order, "mug=25", "--date", day(3)), "recorded"),
        (("orders", folder, "--csv"), "mug,60,25,sent"),
        (("cancel", folder, order), "Cancelled"),
        (("orders", folder, "--all"), "cancelled"),
        (("lead-times", folder), "Acme"),
        (("scorecard", folder), str(day(0))),
        (("imports", folder), "orders.csv"),
        (("log", folder), "from 72 to 60"),
        (("export", folder, "--out", tmp_path / "tables"), "movements.csv"),
        (("backup", folder, tmp_path / "copy.zip"), "copy.zip"),
        (("restore", tmp_path / "other", tmp_path / "copy.zip"), "Restored"),
        (("run", folder, "--date", day(0), "--trial"), "trial"),
    ):
        done = run_pws(*arguments)
        assert (done.status, words in done.out) == (0, True), done
    assert run_pws("undo", folder).status == 2


def test_an_edited_line_is_not_drafted_again_for_a_new_supplier(steady):
    steady.shop.edit(steady.draft(), "mug", 80)
    steady.write("items", "item,supplier", [("mug", "Kiln"), ("pen", "Acme")])
    steady.run(0)
    assert steady.lines("item", "quantity") == [("mug", 80), ("pen", 72)]


def test_an_item_whose_unit_changes_under_an_open_order_is_held(tmp_path):
    steady = SteadyShop(tmp_path)
    for number, unit in ((0, "kg"), (7, "g")):
        steady.write("items", "item,unit", [("mug", unit)])
        steady.run(number, 150 - 10 * number)
        if not number:
            steady.send(0)
    assert "now planned in 'g'" in steady.held["mug"]


def test_an_edit_is_taken_back_and_a_second_editor_gets_a_conflict(steady):
    shop, order, before = steady.shop, steady.draft(), steady.shop.purchase_lines()
    workbook = steady.last.folder / "purchase-orders" / "acme.xlsx"
    shop.edit(order, "mug", 80, expected=72, files=False)
    assert not workbook.exists()
    with pytest.raises(pws.InputError, match="changed to 80 by kim"):
        shop.edit(order, "mug", 90, expected=72)
    with pytest.raises(pws.InputError, match="has been changed"):
        shop.mark_sent(order, version=-1)
    shop.revert(order, "mug", files=False)
    shop.write_orders()
    assert (shop.purchase_lines().equals(before), workbook.exists()) == (True, True)
