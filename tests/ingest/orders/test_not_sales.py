"""Rows and codes that are no sales of goods from this warehouse."""

import pytest

from orders_support import daily, fitted


def dropped(fit):
    return {part.reason: part.lines for part in fit.dropped}


@pytest.mark.parametrize(
    ("header", "sale", "others"),
    [
        ("Type", "Order", ["Shipping label,--,--", "Payout,--,--", "Mystery,4001,--"]),
        ("transaction type", "Order", ["Service Fee,,", "Adjustment,4001,3", "Transfer,,"]),
        ("Entry Type", "Sale", ["Purchase,4001,50", "Transfer,4001,-9", "Negative Adjmt.,4001,2"]),
        ("Movement type", "Dispatch", ["Write-off,4001,5", "Stock take,4001,70"]),
        ("Line: Type", "Line Item", ["Shipping Line,DHL,1", "Discount,TEN,1"]),
        ("Product Type", "Mugs", ["Service,ENGRAVE,1", "downloadable,PDF,2"]),
    ],
)
def test_a_rows_type_says_whether_it_is_a_sale(header, sale, others):
    rows = "\n".join(f"{{d}},{row}" for row in (f"{sale},4001,10", *others))
    fit = fitted(f"Transaction date,{header},Item ID,Quantity", rows)
    assert daily(fit) == {"4001": 10}
    assert dropped(fit) == {"rows of another type than a sale of goods": 28 * len(others)}


@pytest.mark.parametrize(
    ("header", "types"),
    [
        ("Type", ("Card", "Transfer", "Gift card")),
        ("Order type", ("Pickup", "Shipping", "Service")),
        ("Product type", ("Coffee", "Toffee", "Labels")),
    ],
)
def test_other_kinds_of_types_take_nothing_off(header, types):
    rows = "\n".join(f"{{d}},{kind},mug,1" for kind in types)
    assert daily(fitted(f"date,{header},item,quantity", rows)) == {"mug": 3}
