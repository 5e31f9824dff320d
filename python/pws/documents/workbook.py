"""One supplier's workbook, to be sent as it is: a sheet for each order, and nothing internal."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import east_asian_width

import polars as pl

from pws.documents.form import OrderForm
from pws.io.outputs.writers import SHEET_ROWS, workbook, write_text

_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 18},
    "label": {"bold": True, "valign": "top"},
    "fact": {"align": "left", "valign": "top", "text_wrap": True, "num_format": "yyyy-mm-dd"},
    "left head": {"bold": True, "bottom": 1, "bg_color": "#E8ECF0", "text_wrap": True},
    "head": {"bold": True, "bottom": 1, "bg_color": "#E8ECF0", "text_wrap": True, "align": "right"},
    "text": {"valign": "top", "text_wrap": True, "num_format": "@"},
    "unit": {"valign": "top", "text_wrap": True, "num_format": "@", "align": "right"},
    "date": {"valign": "top", "num_format": "yyyy-mm-dd"},
    "count": {"valign": "top", "num_format": "#,##0"},
    "price": {"valign": "top", "num_format": "#,##0.00####"},
    "money": {"valign": "top", "num_format": "#,##0.00"},
    "total": {"bold": True, "top": 1, "num_format": "#,##0.00"},
}
_A4 = 9
_LINE_POINTS, _MOST_POINTS = 15, 409
_COLUMN_STYLES = {
    "due_date": "date",
    "quantity": "count",
    "unit": "unit",
    "price": "price",
    "value": "money",
}
_WIDTHS = {"description": 42, "due_date": 12, "quantity": 13, "unit": 9, "price": 16, "value": 18}
_FACT_WIDTH = 65
_FILL = 0.85
"""Widths are in digits, and capitals are wider."""

_FEW_LINES = 5000
_MOST_LINES = SHEET_ROWS - 100
"""Of a sheet, leaving room for its heading and total."""


def write_order_workbook(path: Path, forms: Sequence[OrderForm]) -> None:
    """Names stand only in cells: sheets and page headers bear the order's number."""
    with workbook(path, small=sum(len(form.lines) for form in forms) < _FEW_LINES) as book:
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        for form in forms:
            for part, lines in enumerate(form.lines.iter_slices(_MOST_LINES)):
                sheet = book.add_worksheet(form.number + (f" {part + 1}" if part else ""))
                _write_order(_Sheet(sheet, styles), replace(form, lines=lines))


class _Sheet(NamedTuple):
    cells: Any
    styles: dict[str, Any]

    def put(self, row: int, column: int, value: Any, style: str) -> None:
        if value and isinstance(value, str):
            write_text(self.cells, row, column, value, self.styles[style])
        else:
            self.cells.write(row, column, value, self.styles[style])

    def fit(self, row: int, *texts: tuple[str, int]) -> None:
        """Makes room for texts in columns of these widths, as not every spreadsheet would."""
        height = max(_wrapped_lines(text, width) for text, width in texts)
        if height > 1:
            self.cells.set_row(row, min(_LINE_POINTS * height, _MOST_POINTS))


def _wrapped_lines(text: str, width: int) -> int:
    if not text.isascii():
        text = "".join(mark * (1 + (east_asian_width(mark) in "WF")) for mark in text)
    room = int(width * _FILL)
    parts = text.splitlines()
    return sum(len(textwrap.wrap(part, room)) if len(part) > room else 1 for part in parts)


def _write_order(sheet: _Sheet, form: OrderForm) -> None:
    sheet.put(0, 0, "Purchase order", "title")
    for row, (label, fact) in enumerate(form.facts.items(), 2):
        sheet.put(row, 0, label, "label")
        sheet.cells.merge_range(row, 1, row, 3, "", sheet.styles["fact"])
        sheet.put(row, 1, fact, "fact")
        sheet.fit(row, (str(fact), _FACT_WIDTH))

    head = len(form.facts) + 3
    styles = [_COLUMN_STYLES.get(name, "text") for name in form.lines.columns]
    widths = [_width(cells) for cells in form.lines]
    for column, (heading, style) in enumerate(zip(form.headings, styles, strict=True)):
        sheet.cells.set_column(column, column, widths[column])
        sheet.put(head, column, heading, "left head" if style == "text" else "head")
    for row, cells in enumerate(form.lines.iter_rows(), head + 1):
        sheet.fit(row, *(pair for pair in zip(cells, widths, strict=True) if type(pair[0]) is str))
        for column, (cell, style) in enumerate(zip(cells, styles, strict=True)):
            sheet.put(row, column, cell, style)

    end = head + len(form.lines) + 1
    totals = [None, form.total_label, *[None] * (len(styles) - 3), form.total]
    for column, cell in enumerate(totals):
        sheet.put(end, column, cell, "total")
    sheet.cells.write_string(end + 2, 0, form.request)
    sheet.cells.hide_gridlines(2)
    sheet.cells.set_paper(_A4)
    sheet.cells.fit_to_pages(1, 0)
    sheet.cells.repeat_rows(head)
    sheet.cells.set_footer(f"&L{form.number}&RPage &P of &N")


def _width(cells: pl.Series) -> int:
    if cells.name in _WIDTHS:
        return _WIDTHS[cells.name]
    longest = max(len(code or "") for code in cells)
    return min(max(int(longest / _FILL) + 2, 16), 36)
