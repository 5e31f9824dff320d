"""A large file is read in runs and cleaned in blocks, and neither changes any result."""

import warnings
from dataclasses import fields
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from history_support import NETWORK, TERMS, draw_orders, steady
from pws.ingest.arguments import Arguments
from pws.ingest.cleaning import lines
from pws.ingest.cleaning.records import read_records
from pws.ingest.orders import scan
from pws.io.formats import delimited
from pws.io.parsing.reading import Reading
from pws.reference.cancellations import Line, cancellations

EXPORTS = Path(__file__).parents[2] / "exports"
COLUMNS = ("item", "region", "day", "units", "price", "kind", "order")


@pytest.fixture
def cut_small(monkeypatch):
    def cut(rows):
        monkeypatch.setattr(scan, "RUN_ROWS", rows)
        monkeypatch.setattr(lines, "BLOCK_LINES", rows + 3)
        monkeypatch.setattr(delimited, "_BLOCK_BYTES", 50 * rows)

    return cut


def found(orders, network=None, **options):
    """All that reading gives, in a form that can be compared."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        records = read_records(Arguments(orders, network, **TERMS, **options), Reading())
    arrays = [np.nan_to_num(getattr(records.lines, name)).tolist() for name in COLUMNS]
    totals = records.lines.totals(records.days)
    sums = [np.asarray(getattr(totals, field.name)).tolist() for field in fields(totals)]
    told = (records.account, records.notes, [str(warning.message) for warning in said])
    return arrays, sums, records.names, records.item_table.frame.rows(), told


def untidy():
    """Over 256 items, of which some come late, and a fault of each kind far down the file."""
    orders = draw_orders(steady(300, 60, 0.05, 0.5)).sort("date", maintain_order=True)
    row, last = pl.int_range(pl.len()), len(orders) - 1
    return orders.with_columns(
        pl.when(row != last - 5).then(pl.col("quantity") * (1 - 2 * (row % 50 == 7))),
        pl.when(row != last - 9).then("date"),
        pl.when(row % 97 > 0).then("region"),
        pl.when(row % 11 > 0).then("item").otherwise(" " + pl.col("item").str.to_uppercase()),
        unit_cost=pl.when(row != last - 20).then(1 + row % 3 / 4).otherwise(1e20),
    )


FORMS = {
    "typed": lambda orders: orders,
    "coded": lambda orders: orders.cast({"item": pl.Categorical, "region": pl.Categorical}),
    # The first runs have no day past the 12th, and the time of day comes late.
    "day first": lambda orders: orders.with_columns(pl.col("date").dt.strftime("%d/%m/%Y")),
    "timed": lambda orders: orders.with_columns(
        pl.col("date").cast(pl.Datetime) + pl.duration(minutes=pl.int_range(pl.len()) // 500 * 7)
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ["frame", "parquet", "one group", "csv"])
def test_runs_and_blocks_change_nothing(kind, form, tmp_path, cut_small):
    source = orders = FORMS[form](untidy())
    if kind != "frame":
        source = tmp_path / "orders"
        if kind == "csv":
            orders.write_csv(source)
        else:
            pq.write_table(
                orders.to_arrow(), source, row_group_size=90 if kind == "parquet" else None
            )
    whole = found(source, NETWORK)
    cut_small(250)
    assert found(source, NETWORK) == whole
    assert len(whole[2]) > 256
    assert len(whole[-1][-1]) == 3


@pytest.mark.parametrize("shop", ["shopify", "amazon", "woocommerce", "odoo", "erpnext"])
def test_an_order_may_straddle_two_runs(shop, cut_small):
    path = next((EXPORTS / shop).glob("orders.*"))
    whole = found(path)
    cut_small(60)
    assert found(path) == whole


@pytest.mark.parametrize(
    "ending",
    [b"2027-02-01,caf\xe9,2\n", b"1 Feb 2027,mug,2 pcs\n", b"Total,,3100\n", b",Total,3100\n"],
)
def test_a_file_that_turns_irregular_is_read_again(ending, tmp_path, cut_small):
    rows = (f"2027-01-{day:02},mug,1\n" for day in range(1, 32) for _ in range(100))
    path = tmp_path / "orders.csv"
    path.write_bytes(f"date,item,quantity\n{''.join(rows)}".encode() + ending)
    whole = found(path)
    cut_small(250)
    assert found(path) == whole
    assert whole[-1][0].lines == 3100 + (b"Total" not in ending)


def test_a_large_parquet_file_that_is_damaged_is_refused(tmp_path, cut_small):
    path = tmp_path / "orders.parquet"
    untidy().write_parquet(path, row_group_size=500)
    data = bytearray(path.read_bytes())
    data[4:2000] = bytes(1996)
    path.write_bytes(data)
    cut_small(250)
    with pytest.raises(pws.InputError, match="damaged"):
        found(path)


def test_progress_rises_while_the_file_is_read(cut_small):
    cut_small(250)
    told = []
    arguments = Arguments(draw_orders(steady(20, 100)), NETWORK, **TERMS)
    read_records(arguments, Reading(), progress=lambda done, total: told.append(done / total))
    assert told == sorted(told)
    assert told[-1] == 1
    assert max(np.diff([0, *told])) <= 0.25


LINES = st.lists(
    st.builds(
        Line,
        st.integers(-1, 2),
        st.integers(0, 1),
        st.sampled_from([0, 1, 2, 28, 29, 30]),
        st.integers(-3, 3).map(float),
        st.sampled_from([1.0, 2.0, np.nan]),
    ),
    max_size=60,
)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(LINES, st.integers(1, 31), st.lists(st.integers(0, 3), unique=True))
def test_the_core_arranges_and_nets_lines_as_plain_python_does(given_lines, before, items):
    cells = np.array(given_lines, np.float64).reshape(-1, 5).T
    columns = dict(zip(Line._fields, cells, strict=True))
    columns |= {"item": cells[0].astype(np.int32), "kind": np.zeros(len(given_lines))}
    held = lines.Lines.arranged(columns, 4, 2, 0)

    kept = [line for line in given_lines if line.item >= 0]
    kept.sort(key=lambda line: (*line[:3], -line.units, np.nan_to_num(line.price, nan=9)))
    ours = np.column_stack([getattr(held, name) for name in Line._fields])
    np.testing.assert_array_equal(ours, np.reshape(kept, (-1, 5)))
    pairs = cancellations(kept, lines.WINDOW_DAYS)
    assert list(zip(held.cancellations.by, held.cancellations.of, strict=True)) == pairs

    left = [line.units for line in kept]
    for by, of in pairs:
        left[of] += kept[by].units * (kept[by].day < before)
    sold = [(line, n) for line, n in zip(kept, left, strict=True) if n > 0 and line.day < before]
    sales = held.sales(before, np.array(items, np.int64))
    assert list(zip(sales.item, sales.region, sales.day, sales.units, strict=True)) == [
        (position, line.region, line.day, units)
        for position, item in enumerate(items)
        for line, units in sold
        if line.item == item
    ]
    totals, medians = held.totals(before), held.median_prices(before, 4)
    for item in range(4):
        own = [(line.day, units) for line, units in sold if line.item == item]
        assert (totals.lines[item], totals.units[item]) == (len(own), sum(n for _, n in own))
        assert totals.last_day[item] == max((day for day, _ in own), default=-1)
        ordered = (n for n in kept if n.item == item and n.day < before and n.units > 0)
        prices = [line.price for line in ordered if line.price > 0]
        np.testing.assert_equal(medians[item], np.median(prices) if prices else np.nan)
