"""A column that is suggested for a missing one must have values that could be it."""

import polars as pl
import pytest

import pws
from pws.io.reader import read_table
from pws.model.columns import Column, Schema

LINES = Schema(
    "lines",
    (
        Column(
            "item", kind="text", required=True, repeats=True, aliases=("product_code", "product")
        ),
        Column("date", kind="date", required=True),
        Column("quantity", required=True, aliases=("qty", "ordered")),
    ),
)
COLUMNS = {"item": ["500", "501"] * 20, "date": ["2027-02-01"] * 40, "quantity": [3] * 40}


@pytest.mark.parametrize(
    ("missing", "others", "suggested"),
    [
        (
            "item",
            {"Order Item Id": range(40), "Product Card Id": COLUMNS["item"]},
            "Product Card Id",
        ),
        ("item", {"Line Item": [1, 2] * 20, "Product Name": ["Ball", "Net"] * 20}, "Product Name"),
        ("item", {"Item Id": [f"L{n}" for n in range(40)]}, None),
        ("date", {"Rate": [2.5] * 40, "Fecha": ["31/01/2027"] * 40}, "Fecha"),
        ("quantity", {"Quantity unit": ["kg"] * 40, "Quantity sold": [3] * 40}, "Quantity sold"),
        ("quantity", {"order_id": range(40), "price": [8] * 40}, None),
    ],
)
def test_a_suggestion(missing, others, suggested):
    frame = pl.DataFrame(COLUMNS | others).drop(missing)
    with pytest.raises(pws.InputError) as error:
        read_table(frame, LINES)
    (issue,) = error.value.issues
    assert (issue.code, issue.table, issue.column) == ("missing_column", "lines", missing)
    assert f"columns={ {missing: suggested or 'HEADER'} }" in issue.message
