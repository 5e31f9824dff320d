"""Layouts are data: they are checked, recognised by their headers, and yield to --column."""

import polars as pl
import pytest

import pws
from pws.io.layouts import Layout, open_export, recognise
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Faults
from pws.io.reader import read_parts
from pws.model.columns.orders import ORDERS

TILL = {"name": "Till", "columns": {"date": "Rung up", "item": ["PLU", "Code"], "quantity": "N"}}


def read(frame, *layouts, **columns):
    reading = Reading(columns, layouts=layouts)
    export = open_export(pl.DataFrame(frame), ORDERS, reading)
    (table,) = read_parts(export.source, export.schema, reading, Faults())
    return export.completed(table.frame).row(0, named=True)


@pytest.mark.parametrize(
    ("headers", "name"),
    [
        (["Name", "Lineitem SKU", "LINEITEM QUANTITY"], "Shopify"),
        (["order-id", "purchase-date", "sku", "quantity-purchased"], "Amazon Seller Central"),
        (["Order Number", "Order Date", "SKU", "Quantity (- Refund)"], "WooCommerce"),
        (["Order Date", "Order Lines / Product", "Order Lines / Quantity"], "Odoo"),
        (["ID", "Date", "Item Code (Items)", "Quantity (Items)"], "ERPNext"),
        (["order_id", "date", "item", "region", "quantity"], None),
    ],
)
def test_an_export_is_known_by_its_headers(headers, name):
    assert getattr(recognise(headers, "orders", Reading()), "name", None) == name


def test_a_users_layout_comes_first_and_a_named_column_before_that():
    frame = {"Rung up": ["2027-01-04"], "Code": ["a"], "Ref": ["b"], "N": [2]}
    frame["Lineitem quantity"] = [9]
    assert (read(frame, TILL)["item"], read(frame, TILL)["quantity"]) == ("a", 2)
    assert read(frame, TILL, item="Ref")["item"] == "b"


def test_parts_are_summed_and_a_column_of_our_own_may_be_added():
    columns = {"date": "Rung up", "item": "PLU"}
    split = {"name": "Till", "columns": columns, "sums": {"quantity": ["A", "B", "C"]}}
    frame = {"Rung up": ["2027-01-04"], "PLU": ["a"], "A": [None], "B": [2], "C": [3]}
    row = read({**frame, "unit_cost": [4]}, split)
    assert (row["quantity"], row["unit_cost"]) == (5, 4)


def test_a_field_that_was_not_exported_is_named_as_the_system_names_it():
    with pytest.raises(pws.InputError, match="this Shopify export has no column 'Created at'"):
        read({"Paid at": ["2027-01-04"], "Lineitem quantity": [1], "Lineitem sku": ["a"]})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": 3}, "has no name"),
        ({"colums": {}}, "no key 'colums'. Did you mean columns"),
        ({"table": "sales"}, "no table 'sales'. Give one of 'orders'"),
        ({"columns": {"quantty": "N"}}, "no orders column 'quantty'. Did you mean quantity"),
        ({"columns": {"item": 7}}, "item is 7. Give a header"),
        ({"columns": ["item"]}, "Give a table"),
        ({"columns": {}}, "has no columns"),
        ({"identify": "PLU"}, "identify as a list"),
        ({"statuses": {"x": "gone"}}, "no meaning of a status 'gone'"),
        ({"omits_empty": "yes"}, "true or false"),
    ],
)
def test_a_bad_layout_names_its_cure(change, message):
    with pytest.raises(pws.InputError, match=f"pws.toml.*{message}"):
        Layout.from_mapping(TILL | change, "pws.toml")
