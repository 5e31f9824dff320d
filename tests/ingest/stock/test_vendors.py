"""The vendors' offers in Odoo's export of products."""

import polars as pl
import pytest

import pws

DAYS = pl.date_range(pl.date(2027, 1, 1), pl.date(2027, 1, 28), eager=True)
ORDERS = pl.DataFrame({"date": DAYS, "item": "EGG", "quantity": 5})


def items_of(*offers):
    headers = ("Vendor", "Unit Price", "Discount (%)", "Quantity", "Unit", "End Date")
    products = pl.DataFrame(offers, [f"Vendors/{header}" for header in headers], orient="row")
    products = products.with_columns(
        pl.lit("EGG").alias("Internal Reference"), Unit=pl.lit("Units")
    )
    return pws.fit(ORDERS, products=products, lead_days=7, cycle_days=7).scenario.items


def test_the_first_offer_that_still_holds_is_taken_in_stock_units():
    items = items_of(
        ("Old", 1.0, 0, 0, "Units", "2020-01-01"), ("Acme", 24.0, 25, 2, "Dozens", None)
    )
    assert (items.supplier[0], items.case_pack[0], items.min_order[0]) == ("Acme", 12, 24)
    assert items.unit_cost[0] == pytest.approx(1.5)


def test_an_offer_with_no_price_keeps_its_pack_and_minimum():
    items = items_of(("Acme", 0.0, 0, 2, "Dozens", "2999-01-01"))
    assert (items.case_pack[0], items.min_order[0]) == (12, 24)
