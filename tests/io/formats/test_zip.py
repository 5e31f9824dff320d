"""A table in a zip is read as the file inside would be, and all its parts are read."""

import gzip
import io
import zipfile
from itertools import pairwise

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from tables_support import FORECAST, ITEMS, assert_usual, refusal, write_tables

HEADER, *ROWS = FORECAST.splitlines(keepends=True)


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def saved(text, form):
    frame, file = pl.read_csv(text.encode(), schema_overrides={"item": pl.String}), io.BytesIO()
    if form == "csv.gz":
        return gzip.compress(text.encode())
    getattr(frame, f"write_{form.replace('xlsx', 'excel')}")(file)
    return file.getvalue()


def read(folder, files):
    (write_tables(folder, forecast=None) / "forecast.zip").write_bytes(zipped(files))
    return pws.read_scenario(folder)


@pytest.mark.parametrize("form", ["csv", "csv.gz", "xlsx", "parquet"])
@pytest.mark.parametrize("cuts", [[0, 8], [0, 3, 8]])
def test_a_zip_of_any_format_among_a_systems_litter(form, cuts, tmp_path):
    litter = {"__MACOSX/x/._export_1.csv": b"\0\5", ".DS_Store": b"\0", "x/": "", "logo.png": b"\0"}
    parts = {
        f"x/export_{first}.{form}": saved(HEADER + "".join(ROWS[first:end]), form)
        for first, end in pairwise(cuts)
    }
    assert_usual(read(tmp_path, litter | parts | {"README.txt": "Your export is ready.\n"}))


@settings(max_examples=10)
@given(st.lists(st.integers(0, 3), min_size=8, max_size=8))
def test_any_split_into_parts_gives_the_same_table(tmp_path_factory, part_of):
    """One part has its columns reversed, and each has a title and a total."""
    files = {}
    for part in range(4):
        lines = [
            HEADER,
            *(row for row, p in zip(ROWS, part_of, strict=True) if p == part),
            "Total,,",
        ]
        cells = (line.strip().split(",")[:: -1 if part == 2 else 1] for line in lines)
        files[f"{part}.csv"] = "Spring\n" + "\n".join(map(",".join, cells))
    assert_usual(read(tmp_path_factory.mktemp("parts"), files))


def test_a_fault_is_placed_in_its_own_part(tmp_path):
    files = {
        "a 10.csv": HEADER + "".join(ROWS[4:]).replace("14", "x"),
        "a 2.csv": HEADER + "".join(ROWS[:4]),
    }
    with pytest.raises(pws.InputError) as error:
        read(tmp_path, files)
    (issue,) = error.value.issues
    assert (issue.code, issue.table, issue.row) == ("unreadable_number", "forecast", 3)
    assert issue.file.endswith("forecast.zip, file 'a 10.csv'")


def test_one_zip_may_hold_several_tables(tmp_path):
    (tmp_path / "all.zip").write_bytes(zipped({"forecast.csv": FORECAST, "Items.csv": ITEMS}))
    both = dict.fromkeys(["items", "forecast"], tmp_path / "all.zip")
    assert_usual(pws.read_scenario(write_tables(tmp_path, items=None, forecast=None), **both))


def test_a_file_of_another_name_is_no_part_of_the_named_table(tmp_path):
    with pytest.warns(pws.InputWarning, match="and not 'actuals.csv'"):
        assert_usual(read(tmp_path, {"forecast.csv": FORECAST, "actuals.csv": FORECAST + "x,y,z"}))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a1.csv": FORECAST, "a2.csv": "".join(ROWS)}, "could each hold the forecast"),
        ({"a.csv": FORECAST, "b.csv": FORECAST.replace("\n", ",x\n")}, "could each hold"),
        ({"logo.png": "x"}, "holds no CSV"),
        ({}, "holds no CSV"),
        ({"a.zip": zipped({"a.csv": FORECAST})}, "zip within a zip"),
        ({"a.csv": "0" * 40_000_000}, "limit of 200 times"),
        ({"a.csv.gz": gzip.compress(b"0" * 40_000_000)}, "limit of 200 times"),
    ],
)
def test_what_cannot_be_read_whole_is_refused(files, message, tmp_path):
    assert message in refusal(tmp_path, forecast=zipped(files))


def test_a_zip_that_is_cut_short(tmp_path):
    assert "is damaged" in refusal(tmp_path, forecast=zipped({"a.csv": FORECAST})[:-30])
