"""Reports that list bins, lots and orders, and the dates that they carry."""

import datetime

import polars as pl
import pytest

import pws
from pws.io.parsing.reading import Reading
from pws.policy.daily.from_tables import decide_day
from stock_support import left_out, read, shop

MUG = shop(["mug"])


@pytest.mark.parametrize(
    "headers",
    [
        "Item No.,Qty. on Hand,Qty. on Purch. Order,Qty. on Sales Order",
        "SKU,Qty on Hand,Qty on PO,Qty on SO",
        "SKU,Stock On Hand,To be Received,To be Shipped",
        "item,on_hand,Purchase Order Qty,Sales Order Qty",
        "item,on_hand,Arriving,Allocated",
    ],
)
def test_other_systems_words_for_inbound_and_owed(tmp_path, headers):
    stock, said = read(tmp_path, f"{headers}\nmug,60,200,10\n", MUG)
    assert (stock.position.tolist(), said) == ([250], "")


@pytest.mark.parametrize(
    ("rows", "inbound", "owed"),
    [
        ("A,30,100,40\nB,20,100,40", 100, 40),
        ("A,30,100,5\nB,20,100,5", 100, 10),
        ("A,30,100,0\nB,20,60,0", 160, 0),
        ("A,30,100,0\nB,20,100,0\nC,1,0,0", 200, 0),
    ],
)
def test_a_total_that_each_bin_repeats_counts_once(tmp_path, rows, inbound, owed):
    text = "item,bin,on_hand,on_order,owed\n" + "".join(f"mug,{row}\n" for row in rows.split())
    stock, said = read(tmp_path, text, MUG)
    assert (stock.on_order[0], stock.owed.sum()) == (inbound, owed)
    assert ("counted once" in said) == (inbound == 100)
    assert sum(left_out(stock, "On order").values()) == 100 * (inbound == 100)


@pytest.mark.parametrize(
    "table",
    [
        "item,on_hand,on_order\nmug,50,100\nmug,50,200\n",
        "item,on_hand,on_order,PO No.\nmug,50,100,A\nmug,50,100,B\n",
        "item,on_hand,owed,Sales Order\nmug,50,1,A\nmug,50,2,B\n",
    ],
)
def test_stock_that_each_order_repeats_is_not_added_up(tmp_path, table):
    with pytest.raises(pws.InputError, match=r"row 3, column on_hand: row 2 gives this stock"):
        read(tmp_path, table, MUG)


@pytest.mark.parametrize(
    ("first", "second", "on_hand"),
    [
        ("2027-01-03", "2027-01-04", 25),
        ("2026-05-01 00:00:00", "never", 25),
        ("12/2026", "01/2027", 25),
        ("01/02/2026", "01/02/2027", 25),
        ("03/01/2027", "25/01/2027", 25),
        ("03/01/2027", "04/05/2027", 50),
        ("1900-01-01", "", 50),
    ],
)
def test_a_lot_that_has_expired_is_unavailable(tmp_path, first, second, on_hand):
    stock, said = read(tmp_path, f"item,Best before,qty\nmug,{first},25\nmug,{second},25\n", MUG)
    assert (stock.on_hand.sum(), sum(left_out(stock).values())) == (on_hand, 50 - on_hand)
    assert ("have expired" in said) == bool(said) == (on_hand < 50)


def test_a_lot_expires_by_the_day_that_is_decided():
    lots = pl.DataFrame({"item": "mug", "on_hand": 9, "expiry_date": datetime.date(2027, 1, 10)})
    assert decide_day(MUG, lots, Reading(), day=6).stock.on_hand.sum() == 9
    with pytest.warns(pws.InputWarning, match="have expired"):
        assert decide_day(MUG, lots, Reading(), day=7).stock.on_hand.sum() == 0


@pytest.mark.parametrize(
    "unset", ["9999-12-31", "31/12/9999", "0000-00-00", "1753-01-01", "1900-01-01", "1970-01-01"]
)
def test_an_erps_stand_in_for_no_date_is_no_date(tmp_path, unset):
    stock, said = read(tmp_path, f"item,on_hand,inbound,eta\nmug,5,200,{unset}\n", MUG)
    assert (stock.inbound.sum(), len(stock.dated_inbound), said) == (200, 0, "")


def test_a_date_out_of_range_is_quoted(tmp_path):
    with pytest.raises(pws.InputError, match="'3027-01-20' is not a date"):
        read(tmp_path, "item,on_hand,inbound,eta\nmug,5,200,3027-01-20\n", MUG)


def test_a_bare_due_date_is_that_of_what_its_row_has(tmp_path):
    text = "item,on_hand,inbound,owed,due_date\nmug,5,200,3,2027-01-09\nmug,,,500,2027-03-20\n"
    stock, _ = read(tmp_path, text, MUG)
    assert stock.dated_inbound[:, 2:].tolist() == [[200, 5]]
    assert (stock.owed.sum(), stock.dated_owed[:, 2:].tolist()) == (3, [[500, 75]])
    stock, _ = read(tmp_path, "item,on_hand,owed,due\nmug,5,500,2027-03-20\n", MUG)
    assert stock.dated_owed[:, 2:].tolist() == [[500, 75]]


def test_a_purchase_with_no_due_date_is_due_a_lead_time_after_it_was_placed(tmp_path):
    purchases = (
        "PO Number,SKU,Order Date,ETA,Qty,Unit Cost\n"
        "17,mug,2026-06-01,,200,5\n18,mug,2026-12-28,,30,5\n19,mug,2026-12-28,2027-01-05,7,5\n"
    )
    stock, said = read(tmp_path, "item,on_hand\nmug,50\n", MUG, purchases=purchases)
    assert (stock.dated_inbound[:, 2:].tolist(), said) == ([[200, -203], [30, 7], [7, 1]], "")
    assert "overdue" in pws.today(MUG, stock, 0).exceptions.kind


def test_a_blank_warehouse_among_regions_is_named(tmp_path):
    with pytest.raises(pws.InputError, match="row 2, column warehouse: the cell is empty"):
        read(tmp_path, "item,warehouse,on_hand\nmug,,5\n", shop(["mug"], regional=True))
