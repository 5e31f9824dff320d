"""Columns and words of other systems, which say what is on order and what is never bought."""

import pytest

import pws
from stock_support import NAMES, read

STOCK = "item,on_hand\n" + "".join(f"{name},5\n" for name in NAMES)


def held(stock):
    return [issue.item for issue in stock.issues if issue.severity == "hold"]


@pytest.mark.parametrize(
    ("header", "cells", "on_order"),
    [
        ("Status", ("Pending Receipt", "Pending Bill", "Pending Supervisor Approval"), [50, 0, 0]),
        ("Status,Line Status", ("Open,Open", "Open,Cancelled", "Fully Billed,"), [50, 0, 0]),
        ("Received,PO Type", ("No,Standard", "Yes,Standard", "No,Drop Ship"), [50, 0, 0]),
        ("Qty Booked In,Qty Cancelled", ("20,0", "0,20", "30,20"), [30, 30, 0]),
    ],
)
def test_what_will_not_come_is_not_on_order(tmp_path, header, cells, on_order):
    rows = "".join(f"{name},50,{cell}\n" for name, cell in zip(NAMES, cells, strict=True))
    stock, _ = read(tmp_path, STOCK, purchases=f"SKU,Qty,{header}\n{rows}")
    assert stock.on_order.tolist() == on_order


def test_purchases_with_no_codes_are_refused(tmp_path):
    with pytest.raises(pws.InputError, match="no line has a code"):
        read(tmp_path, STOCK, purchases="SKU,Product Name,Qty\n,Mug,50\n")


def test_an_unknown_count_of_a_purchase_holds_its_item(tmp_path):
    purchases = "SKU,Qty,Balance\nMUG-01,50,30\n"
    assert held(read(tmp_path, STOCK, purchases=purchases)[0]) == ["MUG-01"]


@pytest.mark.parametrize(
    ("header", "usual", "odd"),
    [
        ("Non-Stock", "No", "Yes"),
        ("DropShipMode", "No Drop Ship", "Always Drop Ship"),
        ("Fulfillment Service", "manual", "printful"),
        ("Status", "Active", "Discontinued"),
        ("Pre-orders", "0", "40"),
    ],
)
def test_a_column_that_speaks_against_a_purchase_holds_it(tmp_path, header, usual, odd):
    text = f"SKU,Stock,{header}\nMUG-01,5,{usual}\nPEN-02,0,{odd}\nTEA-03,0,{usual}\n"
    assert held(read(tmp_path, text)[0]) == ["PEN-02"]
