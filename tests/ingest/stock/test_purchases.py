import pytest

import pws
from stock_support import EXPORTS, left_out, read, shop

MUG = shop(["mug"])


@pytest.mark.parametrize("name", ["odoo", "erpnext"])
def test_an_export_gives_what_is_still_to_come(tmp_path, name):
    stock, said = read(
        tmp_path, EXPORTS / name / "stock.csv", purchases=EXPORTS / name / "purchases.csv"
    )
    assert stock.dated_inbound.tolist() == [[0, 0, 20, 4], [1, 0, 24, 4]]
    ended = "cancelled" if name == "odoo" else "closed"
    assert left_out(stock, "On order") == {ended: 250, "not confirmed": 80, "received": 12}
    assert "purchases.csv" not in said


@pytest.mark.parametrize(
    ("purchases", "on_order"),
    [
        ("item,quantity\nmug,30\nMUG,5", 35),
        ("SKU,Qty ordered,Qty received,ETA\nmug,30,10,TBD\nmug,5,9,2027-01-09", 20),
        ("item,outstanding\nmug,30", 30),
        ("item,quantity,Received Date\nmug,30,\nmug,5,2027-01-02", 30),
        ("item,quantity,status\nmug,30,Sent\nmug,5,Received\nmug,6,Canceled\nmug,7,done", 30),
        ("item,quantity,received,status\nmug,30,10,Locked", 20),
        ("item,quantity,uom\nmug,2,Box of 12", 24),
        (
            "Date,Required By,Purchase Order,Status,Item Code,Qty,Received Qty,Pending Qty\n"
            "2027-01-01,2027-01-09,PO-1,To Receive,mug,30,10,20",
            20,
        ),
        ("item,quantity", 0),
    ],
)
def test_open_purchases_are_inbound(tmp_path, purchases, on_order):
    stock, _ = read(tmp_path, "item,on_hand\nmug,5\n", MUG, purchases=purchases + "\n")
    assert (stock.on_order.tolist(), stock.account.has_inbound) == ([on_order], True)


@pytest.mark.parametrize(("incoming", "undated"), [(0, 0), (20, 0), (30, 0), (45, 15)])
def test_goods_in_both_tables_count_once(tmp_path, incoming, undated):
    purchases = "item,quantity,due_date\nmug,30,2027-01-09\n"
    stock, _ = read(
        tmp_path, f"item,on_hand,incoming\nmug,5,{incoming}\n", MUG, purchases=purchases
    )
    assert (stock.inbound.sum(), stock.dated_inbound.tolist()) == (undated, [[0, 0, 30, 5]])


def test_a_transfer_on_its_way_is_no_purchase(tmp_path):
    table = "item,warehouse,on_hand,inbound\nmug,west,0,7\n"
    scenario = shop(["mug"], regional=True)
    stock, _ = read(tmp_path, table, scenario, purchases="item,quantity\nmug,30\n")
    assert stock.inbound.tolist() == [[30, 0, 7]]


def test_what_pws_bought_is_not_bought_again(tmp_path):
    table = "item,on_hand\nmug,5\n"
    bought = pws.today(MUG, read(tmp_path, table, MUG)[0], 0).purchases
    pws.to_frame(bought).write_csv(tmp_path / "own.csv")
    stock, said = read(tmp_path, table, MUG, purchases=tmp_path / "own.csv")
    assert (stock.dated_inbound.tolist(), said) == ([[0, 0, bought.quantity[0], 14]], "")
    assert len(pws.today(MUG, stock, 0).purchases) == 0


def test_an_odd_purchase_holds_back_its_item(tmp_path):
    table = "item,on_hand\nMUG-01,0\nPEN-02,0\nTEA-03,0\n"
    purchases = "item,quantity,status\nMUG-01,a few,open\nPEN-02,?,cancelled\nTEA-03,5,odd\n"
    stock, said = read(tmp_path, table, purchases=purchases)
    assert "purchases.csv, row 2, column quantity: 'a few'" in said
    assert "the status 'odd' are taken as open" in said
    assert pws.today(shop(), stock, 0).purchases.item.tolist() == [1, 2]
