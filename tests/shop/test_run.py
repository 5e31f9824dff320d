"""Mornings, one after another."""

import hashlib
import json
import os
import signal
import subprocess
import sys

import filelock
import numpy as np
import pytest

import pws
from cli_support import run_pws
from shop_support import Shop, contents, day, read_rows, ready_shop, write_rows


@pytest.fixture
def shop(tmp_path):
    return ready_shop(tmp_path)


def kinds(shop, number):
    return {(r["item"], r["kind"]) for r in read_rows(shop.results(number) / "exceptions.csv")}


def test_six_weeks_with_skipped_days_keep_the_promise(tmp_path):
    """The shop here is a ledger of its own, which follows the files that each run writes."""
    shop, rng = Shop(tmp_path), np.random.default_rng(0)
    rates = {"mug": 20, "pen": 3}
    demand = {d: {i: int(rng.poisson(r)) for i, r in rates.items()} for d in range(-70, 42)}
    net, coming = {"mug": 140, "pen": 25}, []
    # Each Thursday and weekend is skipped, and so are two order days.
    mornings = [d for d in range(42) if d % 7 in (0, 1, 2, 4) and d not in (14, 15, 28)]
    order_days, late, held = set(), 0, 0
    for today in range(42):
        if today in mornings:
            lines = [(day(d), *sale) for d in range(-70, today) for sale in demand[d].items()]
            write_rows(shop.orders, "date,item,quantity", [line for line in lines if line[2]])
            rows = [(i, max(n, 0), max(-n, 0), "", "") for i, n in net.items()]
            rows += [(item, "", "", units, due) for item, units, due in coming]
            write_rows(shop.stock, "item,on_hand,owed,inbound,due_date", rows)
            shop.stamp(today)
            if today == 0:
                assert shop.init("--stock", shop.stock, "--lead-days", 5).status == 0
                shop.set("buying", backorder_ratio=200)
            done = shop.run(today)
            assert done.status == 0, done.err
            assert "stale" not in done.err
            assert "does not show" not in done.err
            for row in read_rows(shop.results(today) / "purchases.csv"):
                assert row["arrival_date"] == str(day(today + 5))
                coming.append((row["item"], int(row["quantity"]), day(today + 5)))
                order_days.add(today)
        for item, units, _ in (order for order in coming if order[2] == day(today)):
            net[item] += units
        coming = [order for order in coming if order[2] > day(today)]
        for item, units in demand[today].items():
            # An order that is placed two days late comes too late for those two days.
            late += min(units, max(units - net[item], 0)) * (today not in (19, 20, 33))
            net[item] -= units
            held += max(net[item], 0)
    assert order_days == {0, 7, 16, 21, 29, 35}
    assert late <= 0.01 * 42 * 23
    assert held / 42 < 7 * 23


def test_order_days_stay_put_from_one_refit_to_the_next(shop):
    buying = []
    for number in (0, 7, 8, 9):
        shop.export(number, [("mug", 100 - 10 * number, 0), ("pen", 20 - 2 * number, 0)])
        buying.append(bool(shop.bought(number)))
    assert buying == [True, True, False, False]
    assert f"{day(14)}" in shop.run(9).out


def test_a_day_run_again_gives_the_same_files(shop):
    shop.bought(0)
    shop.export(9, [("mug", 0, 0), ("pen", 0, 0)])
    assert shop.bought(9)
    before = contents(shop.folder / "runs")
    assert shop.run(9, "--threads", 1).status == 0
    assert contents(shop.folder / "runs") == before


def test_an_item_whose_stock_was_unknown_on_its_order_day_is_caught_up(shop):
    shop.export(0, [("mug", 20, 0)])
    assert set(shop.bought(0)) == {"mug"}
    assert ("pen", "unread") in kinds(shop, 0)
    shop.export(1, [("mug", 10, 0), ("pen", 5, 0)])
    assert set(shop.bought(1)) == {"pen"}
    shop.export(2)
    assert shop.bought(2) == {}


def test_a_run_keeps_its_settings_and_checksums_and_a_scenario_that_plans(shop, tmp_path):
    shop.bought()
    record = json.loads((shop.results() / "run.json").read_text("utf-8"))
    for name, path in (("orders", shop.orders), ("items", shop.folder / "items.csv")):
        assert record["inputs"][name]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert (shop.results() / "pws.toml").read_bytes() == (shop.folder / "pws.toml").read_bytes()
    assert run_pws("plan", shop.results() / "scenario", "--out", tmp_path / "plan").status == 0
    levels = [
        [row["order_up_to"] for row in read_rows(folder / "levels.csv")]
        for folder in (tmp_path / "plan", shop.results())
    ]
    assert levels[0] == levels[1]


def test_a_stock_file_that_was_saved_long_ago_is_stale(shop):
    os.utime(shop.stock, (1e9, 1e9))
    assert "stock.csv is stale: it was last saved on 2001-09-0" in shop.run().err


def test_advice_that_the_stock_does_not_show_is_named(shop):
    bought = shop.bought(0)
    shop.export(1, [("mug", 10, 0), ("pen", 3, bought["pen"])])
    assert "does not show 1 purchase that pws advised earlier ('mug')" in shop.run(1).err
    assert {item for item, kind in kinds(shop, 1) if kind == "not_on_order"} == {"mug"}
    shop.export(2, [("mug", bought["mug"], 0), ("pen", 1, bought["pen"])])  # It came early.
    assert "does not show" not in shop.run(2).err


@pytest.mark.parametrize("how", ["file", "as_advised"])
def test_open_purchases_are_not_bought_again(tmp_path, how):
    shop = Shop(tmp_path)
    shop.export(0)
    write_rows(shop.stock, "item,on_hand", [("mug", 100), ("pen", 20)])
    assert shop.init("--stock", shop.stock, "--lead-days", 14).status == 0
    if how == "as_advised":
        shop.set("purchases", file='""', as_advised="true")
    first = shop.bought(0)
    if how == "file":
        rows = [(*line, day(14)) for line in first.items()]
        write_rows(shop.folder / "open-purchases.csv", "item,quantity,due_date", rows)
    shop.export(7)
    write_rows(shop.stock, "item,on_hand", [("mug", 30), ("pen", 6)])
    assert shop.bought(7) == pytest.approx({"mug": 70, "pen": 14}, abs=3)


def test_the_newest_export_that_fits_a_pattern_is_read(shop, tmp_path):
    usual = shop.bought()
    write_rows(tmp_path / "stock [1].csv", "item,on_hand", [("mug", 25), ("pen", 5)])
    os.utime(shop.stock, (1e9, 1e9))
    shop.set("stock", file='"../stock*.csv"')
    assert shop.bought()["mug"] == usual["mug"] - 5


def test_a_second_run_at_once_is_refused(shop):
    with filelock.FileLock(shop.folder / ".pws-lock"):
        done = shop.run()
    assert (done.status, shop.results().exists()) == (1, False)
    assert "Another run is at work" in done.err


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_kill_leaves_every_earlier_run_whole_and_the_lock_free(shop):
    usual = shop.bought()
    before = contents(shop.results())
    shop.export(0, [("mug", 0, 0), ("pen", 0, 0)])
    script = (
        "import os, sys, pws.cli\n"
        "def die(event, args):\n"
        "    if event == 'open' and str(args[0]).endswith('run.json') and 'w' in str(args[1]):\n"
        "        os.kill(os.getpid(), 9)\n"
        "sys.addaudithook(die); pws.cli.main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, "run", shop.folder, "--date", str(day(0))]
    assert subprocess.run(command, capture_output=True).returncode == -signal.SIGKILL
    assert contents(shop.results()) == before
    assert shop.bought()["mug"] == usual["mug"] + 20
    assert [path.name for path in (shop.folder / "runs").iterdir()] == [str(day(0))]


def test_days_with_an_empty_shelf_do_not_lower_the_forecast(tmp_path):
    """A slow item, whose silence alone would not show that it was out of stock."""
    shop, levels = Shop(tmp_path), {}
    for number in (0, 14, 28, 42):
        lines = [(day(d), "mug", 10) for d in range(-120, number)]
        lines += [(day(d), item, 2) for d in range(-118, 3, 4) for item in ("out", "dying")]
        write_rows(
            shop.orders, "date,item,quantity", [line for line in lines if line[0] < day(number)]
        )
        rows = [("mug", 500 - 10 * number), ("dying", 5), ("out", 0 if number else 2)]
        write_rows(shop.stock, "item,on_hand", rows)
        if number == 0:
            assert shop.init("--stock", shop.stock, "--lead-days", 14).status == 0
        shop.bought(number)
        rows = reversed(read_rows(shop.results(number) / "levels.csv"))
        levels[number] = {row["item"]: float(row["expected_demand"]) for row in rows}
    pws.Shop(shop.folder).export(tmp_path / "record")
    (seen,) = read_rows(tmp_path / "record" / "stockouts.csv")
    assert (seen["item"], seen["start"], seen["end"]) == ("out", str(day(3)), "")
    assert levels[42]["out"] == pytest.approx(levels[0]["out"], rel=0.25)
    assert levels[42]["dying"] < 0.75 * levels[0]["dying"]


def test_a_missed_order_waits_for_its_supplier_to_open(shop):
    write_rows(shop.folder / "items.csv", "item,supplier", [("mug", "Clay"), ("pen", "Ink")])
    write_rows(shop.folder / "suppliers.csv", "supplier,work_days", [("Clay", "Mon-Fri")])
    shop.set("buying", first_order=day(4))
    bought = []
    for number in (3, 5, 7, 8):  # Friday, the order day, is missed.
        shop.export(number, [("mug", 100 - 10 * number, 0), ("pen", 20 - 2 * number, 0)])
        bought.append(set(shop.bought(number)))
    assert bought == [set(), {"pen"}, {"mug"}, set()]


@pytest.mark.parametrize(
    ("weekends", "number", "stale"), [(True, 1, True), (False, 0, False), (False, 1, True)]
)
def test_orders_that_end_early_are_stale_unless_the_shop_was_closed(shop, weekends, number, stale):
    lines = [(day(d), "mug", 10) for d in range(-60, 0) if weekends or d % 7 < 5]
    write_rows(shop.orders, "date,item,quantity", lines)
    assert ("orders.csv may be stale" in shop.run(number).err) == stale


def test_files_that_look_like_tables_and_are_not_read_are_named(shop):
    unread = ["items (1).csv", "open-purchases.csv", "suppliers.xls", "calendar.csv", "bundels.csv"]
    for name in [*unread, "items-old.csv", "notes.csv"]:
        write_rows(shop.folder / name, "item,quantity", [("mug", 5)])
    os.utime(shop.folder / "items-old.csv", (1e9, 1e9))
    os.utime(shop.folder / "items.csv", (1.1e9, 1.1e9))
    told = shop.run().err
    assert told.count("is not read") == len(unread)
    assert all(f"{name} is not read" in told for name in unread)


def test_a_network_that_states_no_dispatch_lag_is_planned_for_a_morning(shop):
    lines = [(day(d), "mug", 10, region) for d in range(-56, 0) for region in ("east", "west")]
    write_rows(shop.orders, "date,item,quantity,region", lines)
    write_rows(shop.stock, "item,warehouse,on_hand", [("mug", "east", 400), ("mug", "west", 5)])
    shop.set("buying", short_share=1)

    def sent(header="", *lag):
        rows = [("east", "east", 0, *lag), ("east", "west", 1, *lag)]
        write_rows(shop.folder / "network.csv", f"primary,region,transit_days{header}", rows)
        assert lag or "evening" not in shop.run().err
        shop.bought()
        return [int(row["quantity"]) for row in read_rows(shop.results() / "transfers.csv")]

    assert sent() == sent(",dispatch_lag_days", 1) > sent(",dispatch_lag_days", 0)


def test_stock_with_no_plan_has_its_reason(shop):
    shop.export(0, [("mug", 20, 0), ("pen", 5, 0), ("vase", 9, 0)])
    shop.set("buying", exclude='["pen"]')
    shop.bought()
    notes = {row["item"]: row["note"] for row in read_rows(shop.results() / "exceptions.csv")}
    assert "pen" not in notes
    assert "It has never sold" in notes["vase"]


def test_advised_goods_that_have_come_do_not_count_twice(tmp_path):
    shop = ready_shop(tmp_path)
    shop.set("purchases", as_advised="true")
    shop.export(0, [("mug", 150, 0), ("pen", 30, 0)])
    first = shop.bought(0)
    shop.export(7, [("mug", 80 + first["mug"], 0), ("pen", 16, 0)])  # The mugs came a week early.
    second = shop.bought(7)
    assert second == pytest.approx({"mug": 70, "pen": 14}, abs=3)
    shop.export(14, [("mug", 10 + first["mug"], 0), ("pen", 2 + first["pen"], 0)])
    assert shop.bought(14) == pytest.approx({"mug": 70, "pen": 14}, abs=3)


def test_slips_in_the_names_of_suppliers_and_primaries_are_named(shop):
    write_rows(shop.folder / "items.csv", "item,supplier", [("mug", "Acme"), ("pen", "ACME.")])
    assert "'ACME.' and 'Acme' get separate orders" in shop.run().err
    rows = [("Hub", "Hub", 0), ("Hbu", "west", 1)]
    write_rows(shop.folder / "network.csv", "primary,region,transit_days", rows)
    assert "several primaries, 'Hub', 'Hbu'" in shop.run().err
