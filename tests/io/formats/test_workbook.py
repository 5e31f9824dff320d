"""A workbook is read as its user sees it."""

import datetime
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter

import pws
from pws.io.reader import read_table
from pws.model.columns import Column, Schema

ITEMS = Schema(
    "items",
    (Column("item", kind="text", required=True), Column("pack"), Column("due", kind="date")),
)


def workbook(path, rows, change=None, options=None, corner=(0, 0)):
    with xlsxwriter.Workbook(path / "items.xlsx", options) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(corner[0] + number, corner[1], row)
        if change:
            change(book, sheet)
    return path / "items.xlsx"


def rewritten(path, pattern, replacement):
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, data in parts.items():
            book.writestr(name, re.sub(pattern, replacement, data))
    return path


def column(path, name, **options):
    return read_table(path, ITEMS, **options).frame[name].to_list()


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize("writer", ["xlsxwriter", "openpyxl", "no references"])
def test_a_formula_that_was_never_computed_is_refused(writer, lenient, tmp_path):
    path = workbook(tmp_path, [["item", "pack"], ["a", 6], ["b", "=400+100"]])
    if writer == "openpyxl":
        openpyxl.load_workbook(path).save(path)
    elif writer == "no references":
        rewritten(path, rb' r="\w+"', b"")
    with pytest.raises(pws.InputError, match=r"row 3, column pack: .* Open the workbook .* save"):
        column(path, "pack", lenient=lenient)


@pytest.mark.parametrize("rows", [[["item", '="pack"'], ["a", 6]], [["item"], ["a"], ['="b"']]])
def test_a_header_or_a_last_row_of_such_formulas_is_refused(rows, tmp_path):
    path = workbook(tmp_path, rows)
    openpyxl.load_workbook(path).save(path)
    with pytest.raises(pws.InputError, match="never computed"):
        column(path, "item")


def test_a_computed_zero_or_blank_is_read(tmp_path):
    path = workbook(tmp_path, [["item", "pack"], ["a", "=1-1"], ["b", '=""']])
    rewritten(path, rb' fullCalcOnLoad="1"', b"")  # As a spreadsheet saves it.
    rewritten(path, rb'<c r="B3">.*?</c>', b'<c r="B3" t="str"><f>""</f><v></v></c>')
    assert column(path, "pack") == [0, None]

    def with_results(_, sheet):
        sheet.write_formula("B2", "=1-1", None, 0)
        sheet.write_formula("B3", "=2*3", None, 6)

    assert column(workbook(tmp_path, [["item", "pack"], ["a"], ["b"]], with_results), "pack") == [
        0,
        6,
    ]


def test_formulas_that_are_not_used_do_no_harm(tmp_path):
    rows = [["item", "pack", "twice"], ["a", 6, "=2*B2"], ["b", 4, "=2*B3"], ["Total", "=B2+B3"]]
    table = read_table(workbook(tmp_path, rows), ITEMS)
    assert (table.frame["pack"].to_list(), table.unused_numbers) == ([6, 4], ["twice"])


@pytest.mark.parametrize("corner", [(0, 0), (3, 2)])
def test_a_merged_cell_holds_for_each_of_its_rows(corner, tmp_path):
    top, left = corner

    def merge(_, sheet):
        sheet.merge_range(top, left, top + 1, left, "item")
        sheet.merge_range(top + 2, left + 1, top + 3, left + 1, 48)
        sheet.merge_range(top + 5, left, top + 6, left, "tall")
        sheet.merge_range(top + 5, left + 1, top + 6, left + 1, 1 / 3)

    rows = [[None, "Terms"], [None, "pack"], ["a"], ["b"], ["c"], [], [], ["d", 2]]
    path = workbook(tmp_path, rows, merge, corner=corner)
    assert column(path, "item") == ["a", "b", "c", "tall", "d"]
    assert column(path, "pack") == [48, 48, None, 1 / 3, 2]


@pytest.mark.parametrize(("from_1904", "serial"), [(False, 46391), (True, 44929)])
def test_serial_dates_count_from_the_workbooks_own_start(from_1904, serial, tmp_path):
    day = datetime.date(2027, 1, 4)
    rows = [["item", "due", "pack"], [serial, serial, serial], ["b", day], ["c", serial + 0.75]]
    options = {"date_1904": from_1904, "default_date_format": "d mmm yy"}
    path = workbook(tmp_path, rows, options=options)
    assert column(path, "due") == [day] * 3
    assert (column(path, "item")[0], column(path, "pack")[0]) == (str(serial), serial)


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        ("00000", "00123"),
        ("00", "123"),
        ('"SKU-"0000', "SKU-0123"),
        (r"00\-00", "01-23"),
        ("#,##0.00", "123"),
    ],
)
def test_a_code_keeps_what_its_number_format_shows(code, shown, tmp_path):
    def formatted(book, sheet):
        sheet.write_row("B2", [123, 123], book.add_format({"num_format": code}))

    path = workbook(tmp_path, [["item", "pack"], [], [45, 1]], formatted, corner=(0, 1))
    assert (column(path, "item"), column(path, "pack")) == ([shown, "45"], [123, 1])


def test_a_workbook_whose_styles_openpyxl_refuses_gives_its_values_and_says_so(tmp_path):
    path = rewritten(workbook(tmp_path, [["item", "pack"], ["a", 6]]), b'theme="1"', b'rgb="x"')
    with pytest.warns(pws.InputWarning, match="only its values could be read"):
        assert column(path, "pack") == [6]


def test_a_sheet_of_few_rows_may_have_thousands_of_columns(tmp_path):
    path = workbook(tmp_path, [["item", *map(str, range(6000))], ["a"]])
    assert column(path, "item") == ["a"]
