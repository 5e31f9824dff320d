"""Rows that a spreadsheet has and the data does not: blank ones, and totals at the foot."""

import re

import polars as pl

from pws.tables.numbers import parse_numbers
from pws.tables.schema import ROW, Column

_TOTAL = re.compile(
    r"\W*(?:grand |sub)?(?:totals?|sum|summe|gesamt\w*|totaal|totale|total g\w+)\W*", re.IGNORECASE
)


def without_blank_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """Drops the rows that have nothing in any column."""
    cells = frame.drop(ROW)
    if any(column.dtype != pl.String and not column.null_count() for column in cells):
        return frame
    blank = pl.all_horizontal(
        pl.col(name).str.strip_chars().fill_null("") == ""
        if kind == pl.String
        else pl.col(name).is_null()
        for name, kind in cells.schema.items()
    )
    return frame.filter(~blank)


def without_totals(frame: pl.DataFrame, columns: list[Column]) -> pl.DataFrame:
    """Drops a last row that is labelled as a total and looks like one.

    An item may be called "Total", so the row must also lack a name or date, or hold a sum.
    """
    if frame.height < 2:
        return frame
    last = frame.tail(1).cast(pl.String).row(0, named=True)
    labels = [name for name, cell in last.items() if cell and _TOTAL.fullmatch(cell[:40])]
    if not labels:
        return frame
    lacking = any(c.required and not c.blank and not (last[c.name] or "").strip() for c in columns)
    misplaced = not {column.name for column in columns if column.kind == "text"} >= set(labels)
    if lacking or misplaced or any(_ends_in_sum(frame[c.name], c) for c in columns):
        return frame.head(-1)
    return frame


def _ends_in_sum(cells: pl.Series, column: Column) -> bool:
    if column.kind != "number":
        return False
    values = parse_numbers({column: cells.cast(pl.String)}, None, None)[column.name].values
    total, last = float(values.head(-1).sum()), values[-1]
    return last is not None and total != 0 and abs(total - last) <= 1e-3 * abs(total)
