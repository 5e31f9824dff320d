"""Exports that yesterday's record contradicts."""

import os

import pytest

import pws
from record_support import SteadyShop
from shop_support import day

MANY = tuple(f"item{number}" for number in range(12))
BINS = "item,warehouse,on_hand,inbound"
ODOO = "Product,Location,Lot/Serial Number,Quantity"


def test_lost_rows_hold_until_the_export_is_whole(tmp_path):
    steady = SteadyShop(tmp_path, ("mug", "pen"))
    near, far = (
        [(item, bin, n, 0) for item in steady.items]
        for bin, n in (("A-01-01", 10), ("B-01-01", 390))
    )
    steady.export(0, 0)
    steady.write("stock", BINS, near + far)
    steady.run(0)
    for number, header, rows, held in (
        (7, BINS, near, {"mug", "pen"}),
        (7, ODOO, [("[mug] Mug", "WH/Stock", "", 330)], {"pen"}),
        (8, BINS, near, {"pen"}),
        (9, BINS, [(item, "B-01-01", 310, 0) for item in steady.items], set()),
    ):
        steady.export(number, 0)
        steady.write("stock", header, rows)
        assert (steady.run(number), set(steady.held)) == ({}, held)


def test_the_lost_rows_of_slow_items_hold_though_each_is_small(tmp_path):
    steady = SteadyShop(tmp_path, MANY)
    steady.change("[purchases]", 'missing = "empty"\n[purchases]')
    sales = [(day(d), item, 1) for d in range(-90, -9, 4) for item in MANY]
    for number, rows in ((0, MANY), (1, MANY[:6])):
        steady.write("orders", "date,item,quantity", [*sales, (day(number - 1), MANY[0], 1)])
        steady.write("stock", "item,on_hand", [(item, 2) for item in rows])
        steady.run(number)
    assert {issue.item for issue in steady.last.issues if issue.severity == "hold"} == set(MANY[6:])


def test_a_stocktake_is_accepted_with_one_flag(tmp_path):
    steady = SteadyShop(tmp_path, ("mug", "pen"))
    steady.run(0, 400)
    assert steady.run(7, 100) == {}
    assert "gives 330" in steady.held["mug"]
    assert not (steady.last.folder / "purchase-orders").exists()
    assert steady.run(7, accept=True) == {"mug": 122, "pen": 122}
    assert steady.run(7, 99) == {"mug": 123, "pen": 123}
    steady.send(7)
    assert steady.run(14, 29) == {"mug": 70, "pen": 70}


def test_one_write_off_among_many_items_is_named_and_bought_for(tmp_path):
    steady = SteadyShop(tmp_path, MANY)
    steady.run(0, 250)
    noise = [0, 185, 171, 230, 176, *[180] * 7]
    assert steady.run(7, noise)["item0"] == 222
    assert (steady.held, "stock_fell" in steady.exceptions) == ({}, True)


def test_a_doubled_export_does_not_make_the_next_look_short(tmp_path):
    steady = SteadyShop(tmp_path, MANY)
    steady.run(0, 250)
    steady.run(1, 480)
    assert steady.warned == {"stock_doubled"}
    assert steady.run(7, 180) == dict.fromkeys(MANY, 42)


@pytest.mark.parametrize("inbound", [None, 0])
def test_goods_on_order_do_not_vanish(tmp_path, inbound):
    steady = SteadyShop(tmp_path)
    steady.run(0, 100, 300)
    for number in (7, 8):
        assert (steady.run(number, 100 - 10 * number, inbound), set(steady.held)) == ({}, {"mug"})
    assert (steady.run(9, 10, 300), steady.held) == ({}, {})


def test_a_list_of_purchases_that_has_lost_half_its_rows_holds(tmp_path):
    steady = SteadyShop(tmp_path, MANY, 'file = "open.csv"')
    for number, items in ((0, MANY), (7, MANY[:6])):
        steady.write("open", "order,item,quantity", [(f"P-{i}", i, 300) for i in items])
        assert steady.run(number, 150 - 10 * number) == {}
    assert set(steady.held) == set(MANY[6:])


def test_the_first_day_s_counts_are_compared_once_an_order_is_sent(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 900)
    assert steady.run(0, 150) == {"mug": 72}
    steady.send(0)
    assert (steady.run(0, 10), set(steady.held)) == ({}, {"mug"})


def test_what_is_owed_does_not_vanish(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.export(0, 0)
    steady.write("stock", "item,on_hand,owed", [("mug", 300, 50)])
    steady.run(0)
    assert steady.run(7, 210) == {}
    assert "what is owed" in steady.held["mug"]


def test_stale_files_give_no_orders(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 100, 50)
    assert steady.run(7, 100, 50) == {}
    assert "stale" in steady.held["mug"]
    assert steady.run(364) == {}
    assert not (steady.last.folder / "purchase-orders").exists()
    assert steady.run(7, 30, 122) == {"mug": 70}  # The mistyped year was not recorded.


def test_old_orders_beside_a_fresh_count_give_no_orders(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 250)
    steady.write("stock", "item,on_hand", [("mug", 180)])
    assert (steady.run(7), "stale" in steady.held["mug"]) == ({}, True)


def test_a_first_count_that_is_much_older_than_the_orders_gives_no_orders(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.export(0, 150)
    os.utime(tmp_path / "stock.csv", (1e9, 1e9))
    assert steady.run(0) == {}
    assert steady.run(0, accept=True) == {"mug": 72}


@pytest.mark.parametrize("format", ["%Y-%m-%d", "%d.%m.%Y", "%m-%d-%Y", "%d%b%Y"])
def test_the_latest_stock_is_told_by_the_date_in_its_name(tmp_path, format):
    steady = SteadyShop(tmp_path)
    steady.change("stock.csv", "stock-*.csv")
    steady.export(0, 0)
    for date, on_hand in ((day(0), 150), (day(1), 7), (day(-4), 0)):
        steady.write(f"stock-{date:{format}}", "item,on_hand", [("mug", on_hand)])
    assert steady.run(0) == {"mug": 72}


@pytest.mark.parametrize("ids", [False, True])
def test_an_export_that_is_cut_off_is_not_believed(tmp_path, ids):
    steady = SteadyShop(tmp_path, MANY)

    def export(number, cut):
        steady.export(number, 250 - 10 * number)
        lines = [
            (*line, f"{line[0]}{line[1]}")
            for line in sorted(steady.sales(number), key=lambda n: n[1])
        ]
        steady.write(
            "orders",
            "date,item,quantity,order" if ids else "date,item,quantity",
            [n[: 3 + ids] for n in lines[: len(lines) - cut]],
        )

    export(0, 0)
    steady.run(0)
    export(7, 30)
    for _ in range(2):
        assert set(steady.run(7)) == set(MANY) - {"item9"}
        assert "lacks 23 lines" in steady.held["item9"]
    if not ids:
        export(7, 400)
        with pytest.raises(pws.InputError, match="contradicts the history"):
            steady.run(7)
    export(7, 0)
    assert steady.run(7) == dict.fromkeys(MANY, 42)


def test_an_item_that_sold_out_long_ago_is_asked_about(tmp_path):
    steady = SteadyShop(tmp_path, ("mug", "pen"))
    steady.run(0, (0, 2500))
    steady.export(210, (0, 400))
    steady.write(
        "orders",
        "date,item,quantity",
        [n for n in steady.sales(210) if n[1] == "pen" or n[0] < day(0)],
    )
    assert steady.run(210) == {}
    assert "still sell" in steady.held["mug"]
