"""What shops' and ERPs' exports show only in a side column, or cannot show at all."""

import pytest

from stock_support import read, shop

BOTH = shop(["MUG", "PEN"])
FIFTY_EACH = "item,on_hand\nMUG,50\nPEN,50\n"


@pytest.mark.parametrize(
    ("table", "on_hand"),
    [
        (
            "sku,afn-fulfillable-quantity,afn-reserved-quantity,afn-fc-transfer-quantity,"
            "afn-onhand-buyable-quantity,afn-fulfillable-quantity-local\nMUG,20,5,300,320,20",
            325,
        ),
        (
            "sku,fnsku,available,fc-transfer,inbound-quantity,Total Reserved Quantity,"
            "Reserved FC Processing,Reserved Customer Order\nMUG,X1,20,300,0,45,40,5",
            365,
        ),
        (
            "sku,fnsku,available,inbound-quantity,Total Reserved Quantity,Reserved FC Transfer,"
            "Reserved Staging,Reserved Customer Order\nMUG,X1,20,0,312,300,7,5",
            332,
        ),
    ],
)
def test_units_that_move_between_amazons_centres_are_stock(tmp_path, table, on_hand):
    stock, said = read(tmp_path, table + "\n", shop(["MUG"]))
    assert (stock.on_hand.sum(), stock.owed.sum(), said) == (on_hand, 5, "")
