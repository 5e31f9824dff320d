import warnings

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from stock_support import read, shop

NAMES = [f"item{number}" for number in range(12)]
SCENARIO = shop(NAMES, regional=True)
PLACES = ["main", "west", "West/Shelf", "Returns", "In transit"]


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_every_unit_is_used_or_counted_under_a_reason(seed):
    rng = np.random.default_rng(seed)

    def units(count):
        return (
            rng.integers(0, 200, count) / rng.choice([1, 1, 4], count) * rng.integers(0, 2, count)
        )

    codes = [*NAMES, "ITEM3", "stray", None]
    due = [None, "2027-01-01", "2027-01-09"]
    stock = {
        "item": [*NAMES, *(codes[k] for k in rng.integers(0, len(codes), 28))],
        "location": ["Nowhere", *rng.choice(PLACES, 39).tolist()],
        "bin": [f"B{number}" for number in range(40)],
        **{name: units(40) for name in ("on_hand", "incoming", "committed", "damaged")},
        "eta": [due[k] for k in rng.integers(0, 3, 40)],
    }
    purchases = {
        "item": [codes[k] for k in rng.integers(0, len(codes), 15)],
        "order": [f"P{number}" for number in range(15)],
        "quantity": units(15),
        "received": units(15),
        "status": rng.choice(["open", "open", "cancelled", "draft"], 15).tolist(),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pws.InputWarning)
        held = pws.read_stock(pl.DataFrame(stock), SCENARIO, purchases=pl.DataFrame(purchases))

    tallies = held.account.tallies
    moving = tallies["On hand"].left_out.get("in transit, and so on order", 0)
    read = [
        stock["on_hand"].sum(),
        stock["incoming"].sum() + purchases["quantity"].sum() + moving,
        stock["committed"].sum(),
    ]
    used = [held.on_hand.sum(), held.on_order.sum(), held.owed.sum()]
    for tally, total, kept in zip(tallies.values(), read, used, strict=True):
        assert (tally.read, tally.used) == (pytest.approx(total), kept)
        assert kept + sum(tally.left_out.values()) == pytest.approx(total)
        assert abs(tally.left_out.get("in fractions of a unit", 0)) < 55


def test_a_count_in_a_cell_that_is_merged_over_two_rows_counts_once(tmp_path):
    path = tmp_path / "stock.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        rows = [("item", "bin", "on_hand", "inbound"), ("mug", "A", 0, 5), ("mug", "B", 0, 7)]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        sheet.merge_range(1, 2, 2, 2, 40)
    stock, _ = read(tmp_path, path, shop(["mug"]))
    assert (stock.on_hand.sum(), stock.on_order.sum()) == (40, 12)
