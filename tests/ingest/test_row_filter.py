"""The row filter accounts for every unit."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pws.ingest.row_filter import KEPT, Dropped, RowFilter, Step
from pws.io.reader import read_table
from pws.model.columns import Column, Schema

UNITS = pl.col("units")


def rows_of(units, **options):
    table = read_table({"units": units}, Schema("stock", (Column("units"),)))
    return RowFilter(table.frame, [table], ["units"], **options)


def test_a_row_is_left_out_under_its_first_reason():
    rows = rows_of([1.0, -2.0, 30.0, 7.0], signed=False)
    assert rows.drop(UNITS < 0, "returns").to_list() == [False, True, False, False]
    assert rows.drop(UNITS < 5, "small").to_list() == [True, False, False, False]
    assert not rows.drop(rows.column("absent") > 0, "never").any()
    rows.change(pl.lit(True), "dozens", units=12 * UNITS)
    assert rows.dropped("units") == [Dropped("returns", 1, 2), Dropped("small", 1, 1)]
    assert (rows.read, rows.steps) == ({"units": 40}, {"units": [Step("dozens", 2, 407)]})


def test_a_bundles_row_gives_way_to_its_parts():
    rows = rows_of([2.0, 5.0, 7.0])
    rows.add(code=pl.Series(["set", "mug", "set"]), item=pl.Series(["set", "mug", "set"]))
    rows.drop(UNITS > 6, "large")
    parts = pl.DataFrame({"code": "set", "item": ["mug", "pen"], "count": [1, 3]})
    rows.take_apart(parts, ("bundles", "parts"))
    assert rows.frame.filter(KEPT)["item", "units"].rows() == [("mug", 5), ("mug", 2), ("pen", 6)]
    assert rows.steps["units"] == [Step("bundles", 1, -2), Step("parts", 2, 8)]


@settings(derandomize=True, max_examples=30, deadline=None)
@given(
    st.lists(st.integers(-9, 9), min_size=1, max_size=12),
    st.lists(st.tuples(st.integers(-9, 9), st.integers(-1, 3)), max_size=5),
    st.booleans(),
)
def test_the_account_comes_to_the_units_kept(units, moves, signed):
    rows = rows_of(list(map(float, units)), signed=signed)
    for limit, factor in moves:
        if factor:
            rows.change(limit < UNITS, "scaled", units=factor * UNITS)
            units = [n * factor if n > limit else n for n in units]
        else:
            rows.drop(limit > UNITS, f"below {limit}")
            units = [n for n in units if n >= limit]
    changed = sum(step.units for step in rows.steps["units"])
    left = rows.read["units"] + changed - sum(part.units for part in rows.dropped("units"))
    assert left == pytest.approx(sum(units if signed else map(abs, units)))
    assert left == pytest.approx(rows.total("units", KEPT))
