"""One supplier's workbook, to be sent as it is: a sheet for each order, and nothing internal."""

import datetime
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import east_asian_width

from pws.documents.supplier_orders import Buyer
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
_FACT_WIDTH, _DESCRIPTION_WIDTH = 65, 42
_FILL = 0.85
"""Widths are in digits, and capitals are wider."""

_FEW_LINES = 5000
_MOST_LINES = SHEET_ROWS - 100
"""Of a sheet, leaving room for its heading and total."""


class Line(NamedTuple):
    """`price` is None where the supplier is to give it."""

    item: str
    description: str
    arrival: datetime.date
    quantity: int
    unit: str | None
    price: float | None
    value: float | None


class Order(NamedTuple):
    """What one supplier is to deliver to one place."""

    number: str
    supplier: str
    date: datetime.date
    place: str
    lines: Sequence[Line]


def write_order_workbook(path: Path, orders: Sequence[Order], buyer: Buyer) -> None:
    """Names stand only in cells: sheets and page headers bear the order's number."""
    with workbook(path, small=sum(len(order.lines) for order in orders) < _FEW_LINES) as book:
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        for order in orders:
            for part, first in enumerate(range(0, len(order.lines), _MOST_LINES)):
                sheet = book.add_worksheet(order.number + (f" {part + 1}" if part else ""))
                lines = order.lines[first : first + _MOST_LINES]
                _write_order(_Sheet(sheet, styles), order._replace(lines=lines), buyer)


class _Sheet(NamedTuple):
    cells: Any
    styles: dict[str, Any]

    def put(self, row: int, column: int, value: Any, style: str) -> None:
        if isinstance(value, datetime.date):
            self.cells.write_datetime(row, column, value, self.styles[style])
        elif isinstance(value, int | float):
            self.cells.write_number(row, column, value, self.styles[style])
        elif value:
            write_text(self.cells, row, column, value, self.styles[style])
        else:
            self.cells.write_blank(row, column, None, self.styles[style])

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


def _write_order(sheet: _Sheet, order: Order, buyer: Buyer) -> None:
    lines = order.lines
    item_width = min(max(*(int(len(line.item) / _FILL) + 2 for line in lines), 16), 36)
    columns = [
        ("item", "Item", "text", item_width),
        ("description", "Description", "text", _DESCRIPTION_WIDTH),
        ("arrival", "Deliver by", "date", 12),
        ("quantity", "Quantity", "count", 13),
        *[("unit", "Unit", "unit", 9)] * any(line.unit for line in lines),
        ("price", buyer.money("Unit cost"), "price", 16),
        ("value", buyer.money("Value"), "money", 18),
    ]
    head = _write_heading(sheet, order, buyer) + 1
    for column, (_, heading, style, width) in enumerate(columns):
        sheet.cells.set_column(column, column, width)
        sheet.put(head, column, heading, "left head" if style == "text" else "head")
    for row, line in enumerate(lines, head + 1):
        sheet.fit(row, (line.item, item_width), (line.description, _DESCRIPTION_WIDTH))
        for column, (name, _, style, _) in enumerate(columns):
            sheet.put(row, column, getattr(line, name), style)

    values = [line.value for line in lines if line.value is not None]
    label = "Total of priced lines" if 0 < len(values) < len(lines) else "Total"
    total = round(math.fsum(values), 2) if values else None
    end = head + len(lines) + 1
    for column, cell in enumerate([None, label, *[None] * (len(columns) - 3), total]):
        sheet.put(end, column, cell, "total")
    if len(values) < len(lines):
        sheet.cells.write_string(end + 2, 0, "Please confirm the prices that are left blank.")

    sheet.cells.hide_gridlines(2)
    sheet.cells.set_paper(_A4)
    sheet.cells.fit_to_pages(1, 0)
    sheet.cells.repeat_rows(head)
    sheet.cells.set_footer(f"&L{order.number}&RPage &P of &N")


def _write_heading(sheet: _Sheet, order: Order, buyer: Buyer) -> int:
    """Gives the row after it."""
    facts: dict[str, Any] = {
        "Order number": order.number,
        "Order date": order.date,
        "Supplier": order.supplier,
        "From": buyer.name,
        "Deliver to": order.place,
        "Currency": buyer.currency,
    }
    # A supplier that is not known is left for the buyer to fill in.
    facts = {label: fact for label, fact in facts.items() if fact or label == "Supplier"}
    sheet.put(0, 0, "Purchase order", "title")
    for row, (label, fact) in enumerate(facts.items(), 2):
        sheet.put(row, 0, label, "label")
        sheet.cells.merge_range(row, 1, row, 3, "", sheet.styles["fact"])
        sheet.put(row, 1, fact, "fact")
        sheet.fit(row, (str(fact), _FACT_WIDTH))
    return 2 + len(facts)
