"""The record outlives upgrades, kills, full disks and other writers."""

import contextlib
import os
import shutil
import sqlite3
import tarfile
import threading
from pathlib import Path

import pytest

import pws
from record_support import SteadyShop
from shop_support import Shop, contents, day, read_rows, write_rows

STORED = Path(__file__).with_name("shop-format-1.tar.xz")


@pytest.fixture
def steady(tmp_path):
    steady = SteadyShop(tmp_path / "shop")
    steady.run(0, 150)
    return steady


@pytest.fixture
def stored(tmp_path):
    """As the first release with shops left it, after the mornings of days 0, 4 and 7."""
    shop = Shop(tmp_path)
    with tarfile.open(STORED) as archive:
        archive.extractall(shop.folder, filter="data")
    return shop


def export_to_stored(shop, number, counts):
    lines = [(day(d), *sale) for d in range(-60, number) for sale in (("mug", 10), ("cap", 1))]
    lines += [(day(d), "pen", 2) for d in range(-60, 3)]
    write_rows(shop.orders, "date,item,quantity", lines)
    write_rows(shop.stock, "item,on_hand", counts.items())


def test_a_shop_of_the_first_release_runs_on_as_that_would_have(stored):
    """The purchases are those that the release gave on the same exports."""
    lines = pws.Shop(stored.folder).purchase_lines()
    sent = [
        row["order"] for n in (0, 7) for row in read_rows(stored.results(n) / "purchase-orders.csv")
    ]
    assert (set(lines["order"]), lines["quantity"].sum()) == (set(sent), 198)
    shutil.rmtree(stored.folder / "runs")
    export_to_stored(stored, 8, {"mug": 70, "pen": 0, "cap": 12})
    assert stored.bought(8) == {"cap": 7}
    export_to_stored(stored, 14, {"mug": 10, "pen": 0, "cap": 6})
    assert stored.bought(14) == {"cap": 7, "mug": 70}
    pws.Shop(stored.folder).export(stored.folder / "tables")
    (stockout,) = read_rows(stored.folder / "tables" / "stockouts.csv")
    assert (stockout["item"], stockout["start"], stockout["end"]) == ("pen", str(day(3)), "")


def test_its_last_day_can_be_run_again(stored):
    export_to_stored(stored, 7, {"mug": 80, "pen": 0})
    assert stored.bought(7) == {"mug": 70, "pen": 6}


def test_its_damaged_memory_is_named(stored):
    (stored.results(7) / "memory" / "advice.parquet").write_bytes(b"PAR1")
    done = stored.run(8)
    assert (done.status, f"{day(7)} is damaged" in done.err) == (2, True)


def test_a_record_that_is_later_damaged_or_gone_is_refused_and_can_be_restored(steady, tmp_path):
    order, record = steady.send(0), steady.folder / "record.sqlite"
    backup = steady.shop.backup()
    with contextlib.closing(sqlite3.connect(record)) as connection:
        connection.execute("PRAGMA user_version = 99")
    for harm, words in (
        (tuple, "upgrade pws"),
        (lambda: record.write_bytes(b"x" * 999), "damaged"),
        (record.unlink, "gone"),
    ):
        harm()
        with pytest.raises(pws.InputError, match=words):
            steady.shop.purchase_lines()
    for folder in (steady.folder, tmp_path / "elsewhere"):
        assert pws.Shop.restore(folder, backup).purchase_lines()["order"].to_list() == [order]
    with pytest.raises(pws.InputError, match="no backup"):
        pws.Shop.restore(steady.folder, steady.folder / "items.csv")
    with pytest.raises(pws.InputError, match="no backup"):
        steady.shop.backup(steady.folder / "items.csv")


def test_a_restore_keeps_what_was_sent_since_and_frees_no_number(steady, tmp_path):
    backup, first = steady.shop.backup(), steady.send(0)
    steady.shop.receive(first, day(3), {"mug": 30})
    steady.run(7, 110)
    second, before = steady.send(7), steady.shop.purchase_lines()
    with pytest.warns(pws.InputWarning, match=first):
        pws.Shop.restore(steady.folder, backup)
    assert steady.shop.purchase_lines().equals(before)
    assert steady.run(7) == {}
    assert len(list(steady.folder.glob("before-restore-*/record.sqlite"))) == 1
    (steady.folder / "record.sqlite").write_text("lost")
    steady.shop = pws.Shop.restore(steady.folder, backup)
    steady.run(7)
    assert steady.draft() not in (first, second)


def test_during_a_run_others_can_read_and_back_up_but_not_write(steady, tmp_path):
    order, before, seen = steady.draft(), steady.shop.purchase_lines(), []

    def meanwhile():
        seen.append(pws.Shop.restore(tmp_path / "copy", steady.shop.backup()).purchase_lines())
        with pytest.raises(BlockingIOError, match="Another run"):
            steady.shop.mark_sent(order, day(0))
        seen.append(steady.shop.purchase_lines())

    @contextlib.contextmanager
    def step(name):
        if name == "Writing tables":
            other = threading.Thread(target=meanwhile)
            other.start()
            other.join()
        yield

    steady.run(7, 80, step=step)
    assert [lines.equals(before) for lines in seen] == [True, True]


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_failed_run_leaves_everything_as_it_was(steady):
    from failure_support import full_disk

    steady.export(7, 80)
    before = contents(steady.folder)
    with full_disk(100_000), pytest.raises(OSError):  # noqa: PT011
        steady.run(7)
    assert contents(steady.folder) == before
