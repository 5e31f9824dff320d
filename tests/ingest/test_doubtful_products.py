"""What a list of products or a stock table says against buying an item as it stands."""

import pytest

import pws
from orders_support import fitted, held


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"Status": ["active", "Discontinued"]}, "discontinued"),
        ({"Status": ["active", "Discontinued"], "Lifecycle": ["Current"] * 2}, "discontinued"),
        ({"hold_reason": [None, "Ask Ann."]}, "Ask Ann."),
        ({"Active": ["Yes", "No"]}, "discontinued"),
        ({"Lifecycle": ["Current", "End of life"]}, "discontinued"),
        ({"Track Inventory": ["Yes", "No"]}, "not tracked"),
        ({"Purchase UOM": ["pcs", "Case of 12"], "Stock UOM": ["Each"] * 2}, "another unit"),
    ],
)
def test_a_list_of_products_holds_an_item(columns, reason):
    products = {"sku": ["mug", "pen"], "cost": [4, 48], **columns}
    reasons = held(fitted("date,item,quantity", "{d},mug,10\n{d},pen,10", products=products))
    assert list(reasons) == ["pen"]
    assert reason in reasons["pen"]


def test_an_items_total_is_not_added_to_its_bins():
    scenario = fitted("date,item,quantity", "{d},mug,10").scenario
    stock = {"item": ["mug"] * 3, "location": ["A-01", "A-02", "Total"], "on_hand": [100, 50, 150]}
    assert pws.read_stock(stock, scenario).on_hand.sum() == 150
