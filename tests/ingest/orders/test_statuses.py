"""Statuses and other columns that matter, under unusual headers and in other words."""

import pytest

from orders_support import daily, fitted


def test_odoos_technical_paths_are_read():
    header = (
        "id,order_line/order_id/date_order,order_line/name,order_line/product_uom_qty,"
        "order_line/product_uom/display_name,order_line/order_id/state"
    )
    rows = "a{n},{d},SEAL,10,Unit(s),Sale Order\nb{n},{d},SEAL,10,Unit(s),Quotation\n"
    rows += "c{n},{d},SEAL,1,Dozen(s),Sale Order"
    assert daily(fitted(header, rows, columns={"item": "order_line/name"})) == {"SEAL": 22}


@pytest.mark.parametrize("header", ["Flag", "Situação", "Workflow step"])
def test_a_status_is_known_by_its_values_under_any_header(header):
    rows = "{d},mug,2,Delivered\n{d},mug,5,Cancelled"
    assert daily(fitted(f"date,item,quantity,{header}", rows)) == {"mug": 2}


def test_erpnexts_source_warehouse_is_the_region():
    header = "ID,Date,Item Code (Items),Quantity (Items),Source Warehouse (Items)"
    rows = "a{n},{d},MUG,9,West - AB\nb{n},{d},MUG,3,Stores - AB"
    regions = ["Stores - AB", "West - AB"]
    network = {"primary": ["Stores - AB"] * 2, "region": regions, "transit_days": [0, 2]}
    fit = fitted(header, rows, network=network, short_share=0.2)
    assert fit.scenario.demand.region_share[0] == pytest.approx([0.25, 0.75], abs=0.02)
