"""Damaged files, and small files that would fill the memory, are refused."""

import contextlib
import gzip
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from tables_support import FORECAST, ITEMS, refusal, write_tables


def parquet(table, **options):
    file = io.BytesIO()
    pq.write_table(pa.table(table), file, **options)
    return file.getvalue()


def xlsx(rows, **cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, value in cells.items():
        book.active[cell] = value
    book.save(file)
    return file.getvalue()


def rezipped(book, name, change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        parts = {part: old.read(part) for part in old.namelist()}
        for part, data in (parts | {name: change(parts.get(name))}).items():
            new.writestr(part, data)
    return file.getvalue()


ITEM_ROWS = [line.split(",") for line in ITEMS.splitlines()]
SHEET = "xl/worksheets/sheet1.xml"


def test_gzip_that_expands_hugely(tmp_path):
    assert "limit of 200 times" in refusal(tmp_path, forecast=gzip.compress(b"0" * 2**22) * 2000)


def test_a_workbook_that_expands_hugely(tmp_path):
    book = rezipped(xlsx(ITEM_ROWS), SHEET, lambda sheet: sheet + b" " * (40 << 20))
    assert "limit of 200 times" in refusal(tmp_path, items=book)


def test_a_workbook_with_a_cell_in_the_far_corner(tmp_path):
    assert "Delete stray cells" in refusal(tmp_path, items=xlsx(ITEM_ROWS, XFD1048576=1))


def test_a_workbook_that_repeats_a_long_text(tmp_path):
    rows = b'<row><c t="s"><v>0</v></c></row>' * 20_000 + b"</sheetData>"
    book = rezipped(xlsx(ITEM_ROWS), SHEET, lambda sheet: sheet.replace(b"</sheetData>", rows))
    texts = b"<sst><si><t>" + b"x" * 30_000 + b"</t></si></sst>"
    assert "expands past" in refusal(
        tmp_path, items=rezipped(book, "xl/sharedStrings.xml", lambda _: texts)
    )


def test_parquet_with_more_items_than_the_limit(tmp_path):
    zeros = np.zeros(10_000_001, np.int8)
    items = parquet({"item": zeros, "unit_cost": zeros, "lead_days": zeros})
    assert "limit of 10,000,000" in refusal(tmp_path, items=items)


def test_a_parquet_forecast_with_more_rows_than_it_could_need(tmp_path):
    zeros = np.zeros(100_000, np.int8)
    forecast = parquet({"item": zeros, "date": zeros, "demand": zeros})
    assert "Remove repeated rows" in refusal(tmp_path, forecast=forecast)


def test_parquet_that_repeats_a_long_name(tmp_path):
    names = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 10**6])
    ones = np.ones(len(names))
    items = parquet({"item": names, "unit_cost": ones, "lead_days": ones}, store_schema=False)
    assert "longer than the limit of 1,000 bytes" in refusal(tmp_path, items=items)


def test_a_wide_header_over_many_empty_rows(tmp_path):
    items = ITEMS.replace("\n", "," * 10_000 + "\n", 1) + "\n" * 100_000
    assert "far shorter than the header" in refusal(tmp_path, items=items)


@pytest.mark.parametrize("cells", [[[1], [2]], [b"\xff", b""], [True, False], [None, None]])
def test_columns_of_odd_types(cells, tmp_path):
    items = pl.read_csv(ITEMS.encode()).with_columns(lead_days=pl.Series(cells))
    for source in (items, tmp_path / "odd.parquet"):
        items.write_parquet(tmp_path / "odd.parquet")
        with pytest.raises(pws.InputError, match="column lead_days"):
            pws.read_scenario(write_tables(tmp_path), items=source)


SAMPLES = [
    ("items", ITEMS.encode()),
    ("items", ITEMS.replace(",", ";").encode("utf-16")),
    ("items", xlsx(ITEM_ROWS)),
    ("forecast", FORECAST.encode()),
    ("forecast", gzip.compress(FORECAST.encode())),
    ("forecast", parquet(pl.read_csv(FORECAST.encode(), try_parse_dates=True).to_arrow())),
]
EDITS = st.tuples(
    st.floats(0, 1),
    st.integers(0, 8),
    st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"e9", b"-"]),
)


@settings(max_examples=60)
@given(st.sampled_from(SAMPLES), st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_file_raises_nothing_but_an_input_error(tmp_path_factory, sample, edits):
    name, data = sample
    for place, cut, added in edits:
        start = int(place * len(data))
        data = data[:start] + added + data[start + cut :]
    folder = write_tables(tmp_path_factory.mktemp("damaged"), **{name: data})
    with contextlib.suppress(pws.InputError), warnings.catch_warnings(action="ignore"):
        assert pws.read_scenario(folder).item_count == 2
