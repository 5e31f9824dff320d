"""What the reader offers every table: lenient cells, unused numbers, and wide files."""

import csv
import datetime
import warnings

import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pws
from pws.io.formats.frames import Named
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults
from pws.io.reader import open_source, read_parts, read_table
from pws.model.columns import Column, Schema
from pws.model.rules import Rule
from tables_support import FORECAST, ITEMS, NETWORK, write_tables

LINES = Schema(
    "lines",
    (
        Column("item", kind="text", required=True),
        Column("date", kind="date", required=True),
        Column("units", rule=Rule(0, 100, "give up to 100"), required=True),
    ),
)


def saved(tmp_path, text):
    (tmp_path / "lines.csv").write_text(text)
    return tmp_path / "lines.csv"


def test_lenient_cells_become_null_and_are_recorded(tmp_path):
    rows = [
        "a,2027-01-04,500",
        ",2027-01-05,1",
        "c,soon,x",
        f"{'d' * 2000},2027-01-06,",
        "e,2027-01-07,2",
    ]
    path = saved(tmp_path, "\n".join(["item,date,units", *rows]))
    table = read_table(path, LINES, lenient=True)
    assert table.frame["units"].to_list() == [None, 1, None, None, 2]
    found = {name: bad.rows.to_list() for name, bad in table.bad_cells.items()}
    assert found == {"item": [3, 5], "date": [4], "units": [2, 4, 5]}
    assert (
        "lines.csv, row 2, column units: 500 is not allowed"
        in table.bad_cells["units"].issue.message
    )
    assert table.bad_cells["date"].cells.to_list() == ["soon"]
    with pytest.raises(pws.InputError, match="row 4, column date"):
        read_table(path, LINES, lenient=["item", "units"])


@pytest.mark.parametrize("row", ["a;03/04/2027;1", "a;2027-01-04;1.234"])
def test_what_is_ambiguous_is_refused_even_so(row, tmp_path):
    with pytest.raises(pws.InputError, match="ambiguous"):
        read_table(saved(tmp_path, f"item;date;units\n{row}\n"), LINES, lenient=True)


def test_a_schema_can_be_chosen_by_the_headers(tmp_path):
    path = saved(tmp_path, "Report,made,on,a,Monday\nCode,Sold\nmug,3\n")
    source = open_source(path, LINES, Reading(), also=["code", "sold"])
    table = read_table(source, Schema("lines", (Column("units", position=1),)))
    assert table.frame["units"].to_list() == [3]


def test_a_frame_can_be_named():
    with pytest.raises(pws.InputError, match=r"^the query, row 1, column date"):
        read_table(Named({"item": ["a"], "date": ["x"], "units": [1]}, "the query"), LINES)


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "polars", "pandas", "arrow"])
def test_unused_columns_of_numbers_are_known_in_every_form(form, tmp_path):
    count = 1500
    frame = pl.DataFrame({"item": ["a"] * count}).with_columns(
        date=datetime.date(2027, 1, 4),
        units=1,
        Incoming=pl.Series([None] * (count - 1) + [4]),
        Note=pl.lit("room 4"),
        Price=pl.lit("1.234,50 €"),
        Held=pl.Series(["not stocked"] * (count - 1) + ["2"]),
        Empty=pl.lit(None, pl.Float64),
        Seen=datetime.date(2027, 1, 1),
        Active=True,
    )
    source = {"polars": frame, "pandas": frame.to_pandas(), "arrow": frame.to_arrow()}.get(form)
    if source is None:
        source = tmp_path / f"lines.{form}"
        getattr(frame, f"write_{form.replace('xlsx', 'excel')}")(source)
    assert read_table(source, LINES).unused_numbers == ["Incoming", "Price", "Held"]


@pytest.mark.parametrize("name", ["network", "items", "forecast", "calendar"])
def test_a_scenario_names_its_unused_numbers(name, tmp_path):
    calendar = "item,date\n007,2027-01-04\n007,2027-01-11\n"
    text = {"network": NETWORK, "items": ITEMS, "forecast": FORECAST, "calendar": calendar}[name]
    text = text.replace("\n", ",12,words\n").replace("12,words", "uplift,remark", 1)
    with pytest.warns(pws.InputWarning, match=rf"{name}.csv: the numbers in 'uplift' are not used"):
        pws.read_scenario(write_tables(tmp_path, **{name: text}))


def test_the_row_numbers_that_pandas_saves_are_not_named(tmp_path):
    write_tables(tmp_path)
    for _ in range(2):
        pd.read_csv(tmp_path / "network.csv").to_csv(tmp_path / "network.csv")
        with warnings.catch_warnings(action="error"):
            pws.read_scenario(tmp_path)


@pytest.mark.parametrize("block", [1, 50, 1 << 20])
def test_a_wide_file_is_read_in_blocks_of_whole_records(block, tmp_path, monkeypatch):
    monkeypatch.setattr("pws.io.formats.delimited._BLOCK_BYTES", block)
    rows = [[f'line one\n"two", {n}\n', f"i{n}", "2027-01-04", n, "x"] for n in range(20)]
    rows[7] = rows[7][:-1]
    with (tmp_path / "lines.csv").open("w", newline="") as file:
        header, foot = ["note", "item", "date", "units", "more"], ["Total", "", "", 190, ""]
        csv.writer(file).writerows([header, *rows[:5], [""] * 5, *rows[5:], foot, [""] * 5])
    table = read_table(tmp_path / "lines.csv", LINES)
    assert table.frame["units"].to_list() == list(range(20))
    assert table.frame[ROW].to_list() == [*range(2, 7), *range(8, 23)]
    text = "note,item,date,units\n" + "n,a,2027-01-04,1\n" * 9 + "n,a,2027-01-04,1,5\n"
    with pytest.raises(pws.InputError, match="row 11: it has 5 cells"):
        read_table(saved(tmp_path, text), LINES)


@given(
    st.lists(st.text('a",\n\t', min_size=1), min_size=1), st.sampled_from(",;\t"), st.integers(1, 5)
)
def test_runs_of_any_length_give_what_the_csv_module_wrote(
    tmp_path_factory, notes, separator, rows
):
    path, notes = tmp_path_factory.mktemp("runs") / "lines.csv", [f"<{note}>" for note in notes]
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows([("n", "note"), *enumerate(notes)])
    source = open_source(path, Schema("lines", (Column("n"), Column("note"))), Reading())
    found = pl.concat(source.read({1: Column("note", kind="text")}, rows))
    assert found.rows() == [(note, row) for row, note in enumerate(notes, 2)]


def test_a_stray_quote_in_the_header_swallows_no_row(tmp_path):
    text = 'item,date,units,"note,more\na,2027-01-04,5,"x, y",1\nb,2027-01-05,6,z,2\n'
    assert read_table(saved(tmp_path, text), LINES).frame["units"].to_list() == [5, 6]


def test_the_last_run_may_be_the_one_that_shows_the_order_of_dates(tmp_path):
    path = saved(tmp_path, "item,date,units\n" + "a,01/02/2027,1\n" * 50 + "a,13/02/2027,1\n")
    reading, faults = Reading(), Faults()
    runs = list(read_parts(open_source(path, LINES, reading), LINES, reading, faults, 5))
    assert (len(runs) > 5, faults.issues) == (True, [])
    assert runs[0].frame["date"][0] == datetime.date(2027, 2, 1)


def test_a_scenario_carries_its_warnings_with_their_places(tmp_path):
    with pytest.warns(pws.InputWarning):
        scenario = pws.read_scenario(
            write_tables(tmp_path, forecast=FORECAST + "007,2027-01-04,70")
        )
    found = [(issue.code, issue.severity, issue.table, issue.file) for issue in scenario.issues]
    assert found == [("repeated_row", "warning", "forecast", str(tmp_path / "forecast.csv"))]
