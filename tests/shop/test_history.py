"""Exports of orders add up to one history."""

import datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from pws.shop.sales.merging import drop_repeats, summarise_days
from record_support import SteadyShop
from shop_support import day, write_rows

PLAIN = "date,item,quantity"


def units(steady):
    return steady.history().group_by(pl.col("date").dt.date()).agg(pl.sum("quantity")).sort("date")


def test_a_short_export_erases_nothing_even_before_the_first_run(tmp_path):
    sleds = [(day(d), "sled", 12 if d % 365 < 40 else 1) for d in range(-730, 8)]
    bought = []
    for name, window in (("long", 999), ("short", 30)):
        orders, stock = tmp_path / f"{name}.csv", tmp_path / "stock.csv"
        write_rows(orders, PLAIN, sleds[:730])
        write_rows(stock, "item,on_hand", [("sled", 100)])
        shop = pws.Shop.create(tmp_path / name, orders=orders, stock=stock, lead_days=14)
        write_rows(orders, PLAIN, sleds[:731][-window:])
        bought.append(shop.run(day(1)).decisions.purchases.quantity.tolist())
    assert bought[0] == bought[1] > [70]


def test_only_the_end_of_a_long_export_is_compared_unless_its_start_changes(tmp_path, monkeypatch):
    monkeypatch.setattr("pws.shop.sales.history._CONTEXT_LINES", 5)
    steady = SteadyShop(tmp_path / "shop")
    steady.run(0, 150)
    for number, first_day in ((1, 10), (2, 4)):
        steady.export(number, 150 - 10 * number)
        steady.write("orders", PLAIN, [(day(-56), "mug", first_day), *steady.sales(number, -55)])
        steady.run(number)
        assert units(steady)["quantity"].to_list() == [first_day] + [10] * (55 + number)


def test_a_star_reads_every_match(tmp_path):
    steady = SteadyShop(tmp_path / "shop")
    steady.change("orders.csv", "orders-*.txt")
    steady.export(0, 150)
    for part in range(3):
        rows = [
            f"111-{d % 999:07}-0000001\t{day(d)}T12:00:00+00:00\tShipped\tmug\t10\n"
            for d in range(-90 + 25 * part, -50 + 25 * part)
        ]
        header = "amazon-order-id\tpurchase-date\torder-status\tsku\tquantity\n"
        (steady.folder / f"orders-{2 - part}.txt").write_text(header + "".join(rows))
    (steady.folder / "orders-quiet.txt").write_text(header)
    assert steady.run(0) == {"mug": 72}
    assert units(steady)["quantity"].to_list() == [10] * 90


def test_later_cancellations_and_corrections_apply_and_customers_stay_out(tmp_path):
    steady = SteadyShop(tmp_path / "shop")
    header = "order,date,item,quantity,status,customer,email"
    rows = [
        [f"A{d}", day(d), "mug", 10, "paid", "Private Buyer", "p@example.org"]
        for d in range(-56, 1)
    ]
    steady.export(0, 150)
    steady.write("orders", header, [*rows[:56], ["A-9", day(-9), "pen", 1, "paid", "", ""]])
    steady.run(0)
    steady.export(1, 140)
    rows[10][4], rows[47][3] = "cancelled", 3
    steady.write("orders", header, [rows[10], rows[47], *rows[-2:]])
    steady.run(1)
    sales = steady.history().filter(pl.col("left_out").is_null())
    assert (sales["quantity"].sum(), set(sales["item"])) == (570 - 10 - 7, {"mug"})
    assert not any("Private" in str(row) or "@" in str(row) for row in steady.history().rows())


def test_an_order_s_refund_or_second_shipment_replaces_nothing_but_a_new_date_does(tmp_path):
    steady = SteadyShop(tmp_path / "shop")
    plain = [(f"A{d}", day(d), "mug", 10) for d in range(-40, 0)]
    split = [("B", day(-22), "mug", 3), ("B", day(-18), "mug", 3)]
    later = [
        ("A-30", day(-5), "mug", -4),
        ("A-31", day(-5), "pen", 1),
        ("A-32", day(-5), "mug", 10),
    ]
    for rows in (plain + split, plain[20:] + split[1:] + later):
        steady.write("orders", f"order,{PLAIN}", rows)
        steady.shop.import_orders(steady.folder / "orders.csv")
    assert steady.history()["quantity"].sum() == 400 + 6 - 4 + 1


def test_receipt_numbers_that_start_afresh_each_day_replace_nothing(tmp_path):
    steady = SteadyShop(tmp_path / "shop")
    for number, start in ((0, -20), (1, 0), (2, 1)):
        steady.export(number, 150 - 10 * number)
        steady.write(
            "orders",
            f"order,{PLAIN}",
            [(n, day(d), "mug", 5) for d in range(start, number) for n in (1, 2)],
        )
        steady.run(number)
    assert units(steady)["quantity"].to_list() == [10] * 22


def test_sources_add_up_and_keep_their_own_histories(tmp_path):
    steady = SteadyShop(tmp_path / "shop")
    steady.export(0, 150)
    steady.write("till", PLAIN, steady.sales(0))
    steady.change('"orders.csv"', '["orders.csv", "till.csv"]')
    assert steady.run(0)["mug"] > 250
    steady.export(1, 130)
    steady.write("till-2", PLAIN, steady.sales(1, start=-2))
    steady.change('["orders.csv", "till.csv"]', '["till-2.csv", "orders.csv"]')
    steady.run(1)
    assert units(steady)["quantity"].to_list() == [20] * 57


def test_the_parts_of_a_first_export_stay_when_one_file_takes_their_place(tmp_path):
    steady = SteadyShop(tmp_path / "shop")
    steady.export(0, 150)
    steady.write("new", PLAIN, steady.sales(0, start=-20))
    steady.write("old", PLAIN, steady.sales(-20))
    steady.change('"orders.csv"', '["new.csv", "old.csv"]')
    steady.run(0)
    steady.change('["new.csv", "old.csv"]', '"orders.csv"')
    steady.export(1, 140)
    steady.write("orders", PLAIN, steady.sales(1, start=-2))
    steady.run(1)
    assert steady.last.fit.lines == 57


def test_days_that_no_export_covered_are_not_days_without_demand(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 500)
    steady.export(35, 150)
    steady.write("orders", PLAIN, steady.sales(35, start=28))
    assert steady.run(35)["mug"] == pytest.approx(72, abs=5)
    assert "history_gap" in steady.warned


def test_files_of_one_star_with_no_item_in_common_add_up(tmp_path):
    steady = SteadyShop(tmp_path, ("mug", "pen"))
    steady.change("orders.csv", "o-*.csv")
    steady.export(0, 150)
    for item in steady.items:
        steady.write(f"o-{item}", PLAIN, [line for line in steady.sales(0) if item in line])
    assert steady.run(0) == {"mug": 72, "pen": 72}


def test_a_source_that_falls_behind_is_named(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.change('"orders.csv"', '["orders.csv", "till.csv"]')
    steady.write("till", PLAIN, [(day(d), "mug", 3) for d in range(-56, 0)])
    steady.run(0, 300)
    assert steady.run(7, 209) == {}
    assert "till.csv is stale" in steady.held["mug"]


def test_a_short_export_is_dated_like_the_first_and_a_street_is_not_kept(tmp_path):
    orders, stock = tmp_path / "orders.csv", tmp_path / "stock.csv"
    lines = [(f"{day(d):%d/%m/%Y}", "mug", 10, "TX") for d in range(-56, 7)]
    write_rows(orders, f"{PLAIN},state", [*lines[:56], (lines[9][0], "mug", 1, "12 Zebra Road")])
    write_rows(stock, "item,on_hand", [("mug", 80)])
    items = pl.DataFrame({"item": ["mug"], "supplier": ["Acme"]})
    shop = pws.Shop.create(tmp_path / "shop", orders, stock, lead_days=14, items=items)
    write_rows(orders, f"{PLAIN},state", lines[56:])
    with pytest.warns(pws.InputWarning, match="like the dates in the earlier exports"):
        assert shop.run(day(7)).fit.lines == 64
    assert shop.purchase_lines()["supplier"].to_list() == ["Acme"]
    assert not any("Zebra" in file.read_text() for file in shop.export(tmp_path / "tables"))


@pytest.mark.parametrize("renumbered", [False, True])
def test_an_export_that_would_double_past_days_is_refused(tmp_path, renumbered):
    steady = SteadyShop(tmp_path)
    steady.export(0, 150)
    steady.write("orders", f"order,{PLAIN}", [(n, *s) for n, s in enumerate(steady.sales(0))])
    steady.run(0)
    steady.export(7, 80)
    lines = [(n + 56 - 30 * renumbered, *s) for n, s in enumerate(steady.sales(7, start=-23), -23)]
    steady.write("orders", f"order,{PLAIN}", lines if renumbered else sorted(lines * 2))
    with pytest.raises(pws.InputError, match="there twice"):
        steady.run(7)
    if renumbered:
        assert steady.run(7, accept=True) == {"mug": 142}


def test_an_export_whose_past_quantities_have_multiplied_is_refused(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 150)
    steady.export(7, 80)
    steady.write("orders", PLAIN, [(date, item, 120) for date, item, _ in steady.sales(7)])
    with pytest.raises(pws.InputError, match="twice the units"):
        steady.run(7)


def test_a_bad_import_is_replaced_or_forgotten(tmp_path):
    steady = SteadyShop(tmp_path / "shop")
    steady.run(0, 150)
    steady.export(1, 140)
    steady.write("orders", PLAIN, [(day(d), "mug", 1000) for d in range(-5, 1)])
    steady.run(1)
    steady.write("right", PLAIN, steady.sales(-2, start=-5))
    steady.shop.import_orders(steady.folder / "right.csv")
    assert units(steady)["quantity"].to_list() == [10] * 54 + [1000] * 3
    steady.shop.forget_import(steady.shop.imports()["id"][1])
    assert units(steady)["quantity"].to_list() == [10] * 56


@pytest.mark.parametrize("order", [list, sorted])
def test_exports_that_were_joined_count_their_overlap_once(tmp_path, order):
    steady = SteadyShop(tmp_path)
    steady.export(0, 150)
    steady.write("orders", PLAIN, order(steady.sales(0) + steady.sales(0, start=-21)))
    assert steady.run(0) == {"mug": 72}


@pytest.mark.parametrize("rate", [0.5, 2, 6])
def test_lines_that_are_alike_by_chance_all_count(rate):
    rng, start = np.random.default_rng(0), datetime.datetime(2026, 1, 1)
    for _ in range(15):
        days = np.repeat(np.arange(365), rng.poisson(rate, 365))
        lines = pl.DataFrame(
            {"date": [start + datetime.timedelta(int(d)) for d in days], "item": "a"}
        )
        assert drop_repeats(lines, summarise_days(lines))[0].equals(lines)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(0, 20)), min_size=1, max_size=4),
    st.booleans(),
)
def test_any_run_of_overlapping_exports_gives_the_true_history(tmp_path_factory, windows, ids):
    steady, rng = SteadyShop(tmp_path_factory.mktemp("root") / "shop"), np.random.default_rng(1)
    truth = [
        (day(d), f"item{rng.integers(3)}", int(rng.integers(1, 3)), f"{d}-{n // 2}")
        for d in range(40)
        for n in range(rng.integers(4))
    ]
    end = 0
    for step, overlap in windows:
        rows = [row[: 3 + ids] for row in truth if day(end - overlap) <= row[0] < day(end + step)]
        end += step
        if rows:
            steady.write("orders", PLAIN + ",order" * ids, rows)
            steady.shop.import_orders(steady.folder / "orders.csv")
    if wanted := sorted(row[:3] for row in truth if row[0] < day(end)):
        assert (
            sorted(steady.history().select(pl.col("date").dt.date(), "item", "quantity").rows())
            == wanted
        )
