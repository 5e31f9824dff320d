"""A sheet of an xlsx workbook."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import ParseError

import fastexcel
import numpy as np
import polars as pl

from pws.io.formats.source import Source, first_line
from pws.io.formats.workbook_marks import read_marks
from pws.io.formats.workbook_size import check_workbook
from pws.io.parsing.headers import ROWS_SEARCHED, header_score, key
from pws.io.parsing.reading import RECOMPUTE_CURE, ROW, UNCOMPUTED
from pws.io.parsing.unused import Unused
from pws.model import InputError
from pws.model.columns import Column
from pws.model.wording import listed

_DAYS_TO_1904 = 1462
_SERIAL = r"^([0-9]{5})(\.[0-9]*)?$"


@contextmanager
def _guarded(path: Path) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A Rust panic is no Exception, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not (panic or isinstance(error, fastexcel.FastExcelError | ParseError)):
            raise
        message = f"{path}: it is not a readable workbook ({first_line(error)})."
        raise InputError(f"{message} Save it again as .xlsx.") from None


def _open(path: Path) -> fastexcel.ExcelReader:
    check_workbook(path)
    with _guarded(path):
        return fastexcel.read_excel(path.read_bytes())


def sheet_names(path: Path) -> list[str]:
    """The workbook's sheets."""
    return _open(path).sheet_names


class SheetSource(Source):
    """The sheet with the table's name, or else the one whose header fits best."""

    def __init__(self, path: Path, name: str, known: frozenset[str]) -> None:
        self._path, self._book = path, _open(path)
        sheets = self._book.sheet_names
        named = [sheet for sheet in sheets if key(sheet) == key(name)]
        found = []
        for sheet in named[:1] or sheets:
            text, left = self._text(sheet)
            scores = [header_score(row, known) for row in text.head(ROWS_SEARCHED).rows()]
            if max(scores, default=(0, 0)) > (0, 0):
                found.append((max(scores), sheet, text, left))
        if not found:
            raise InputError(f"{path}: the {name} sheet is empty. Give a header row and data.")
        best, self._sheet, text, self._left = max(found, key=lambda candidate: candidate[0])
        rivals = [sheet for score, sheet, *_ in found if score[0] == best[0]]
        if len(rivals) > 1:
            raise InputError(
                f"{path}: any of the sheets {listed(rivals, len(rivals))} could be the table. "
                f"Rename the right one to {name}."
            )
        self.label = f"{path}, sheet {self._sheet}" if len(sheets) > 1 else str(path)
        self._cells = text
        with _guarded(path):
            self._marks = read_marks(path, self._sheet)
        self._find_header(known)

    def _find_header(self, known: frozenset[str]) -> None:
        top = [list(row) for row in self._cells.head(ROWS_SEARCHED).rows()]
        # In a header of two tiers, a name is often merged down through both.
        for (first, column), (last, _) in self._marks.merged:
            if 0 <= (position := column - self._left) < self._cells.width:
                for row in top[first + 1 : last + 1]:
                    row[position] = top[first][position]
        scores = [header_score(row, known) for row in top]
        self._skip = scores.index(max(scores))
        if any(self._skip in rows for rows in self._marks.uncomputed.values()):
            raise InputError(f"{self.label}, row {self._skip + 1}: {RECOMPUTE_CURE}")
        headers = pl.Series([(cell or "").strip() for cell in top[self._skip]])
        self.headers = self._from_1900(headers).to_list()

    def _text(self, sheet: str) -> tuple[pl.DataFrame, int]:
        """The cells from row 1 and the first column in use, and that column's place."""
        with _guarded(self._path):
            loaded = self._book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
            if not loaded.width:
                return pl.DataFrame(), 0
            batch, errors = loaded.to_arrow_with_errors()
        columns = pl.DataFrame(batch).get_columns()
        # #DIV/0! and the like arrive as blanks, which would silently take a default.
        broken: dict[int, list[int]] = {}
        for row, position in (error.position for error in (errors.errors if errors else [])):
            broken.setdefault(position, []).append(row)
        for position, rows in broken.items():
            columns[position] = columns[position].scatter(rows, "#ERROR")
        return pl.DataFrame(columns), loaded.selected_columns[0].absolute_index

    def read(
        self, columns: dict[int, Column], rows: int | None, unused: Unused
    ) -> Iterator[pl.DataFrame]:
        floats = self._merged(self._as("float"))
        # Text that looks like a number is given as a float too, but never as a truth value.
        typed = self._merged(self._as("boolean"))
        # Rows of nothing but uncomputed formulas may lie below the last value.
        ends = [max(found) + 1 for found in self._marks.uncomputed.values()]
        height = max([self._cells.height, *ends])
        first, cells = self._skip + 1, {}
        for position, text in enumerate(self._merged(self._cells)):
            column = columns.get(position)
            uncomputed = self._marks.uncomputed.get(self._left + position, [])
            if column is None:
                unused.see(position, text[first:])
                unused.see(position, pl.Series([0 for row in uncomputed[-1:] if row >= first]))
            elif column.kind == "number":
                is_number = typed.to_series(position).is_not_null() & ~text.is_in(["true", "false"])
                exact = floats.to_series(position).set(~is_number, None)
                text = _with_all_digits(text, exact, first, as_text=bool(uncomputed))
            elif column.kind != "text":
                text = self._from_1900(text)
            else:
                text = self._as_shown(text, position)
            if column is not None and column.adds_up:
                text = text.clone().scatter(self._covered(position), None)
            text = text.extend_constant(None, height - len(text))
            if column is not None and uncomputed:
                text = text.scatter(sorted(uncomputed), UNCOMPUTED)
            cells[column.name if column else f"_{position}"] = text[first:]
        numbers = pl.int_range(first + 1, first + 1 + pl.len(), dtype=pl.UInt32)
        yield pl.DataFrame(cells).with_columns(numbers.alias(ROW))

    def _merged(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Gives each cell of a merged range below the header the value that the range shows.

        A row with nothing of its own stays blank, since it only makes the row above it taller.
        """
        if not self._marks.merged:
            return cells
        height, width = cells.shape
        origins = np.arange(height * width).reshape(width, height)
        unmerged = origins.copy()
        for (top, left), (bottom, right) in self._marks.merged:
            left, right = left - self._left, right - self._left
            if self._skip < top < height and 0 <= left < width:
                spanned = origins[left : right + 1, top : bottom + 1]
                spanned[:] = unmerged[left, top]
        blank = self._cells.select(pl.all_horizontal(pl.all().is_null())).to_series().to_numpy()
        origins[:, blank] = unmerged[:, blank]
        flat = pl.concat(cells.get_columns())
        # Below a merged header, the columns with no header of their own are only its width.
        return pl.DataFrame(
            {
                name: flat.gather(origins[n]) if self.headers[n] else cells[name]
                for n, name in enumerate(cells.columns)
            }
        )

    def _covered(self, position: int) -> list[int]:
        """The rows in which this column's cell is hidden by a merged one above it."""
        return sorted(
            row
            for (top, left), (bottom, right) in self._marks.merged
            if left <= self._left + position <= right and top > self._skip
            for row in range(top + 1, min(bottom + 1, self._cells.height))
        )

    def _as_shown(self, text: pl.Series, position: int) -> pl.Series:
        """Codes with the zeros and letters that their number format gives them."""
        shown = self._marks.shown.get(self._left + position, {})
        rows = sorted(row for row in shown if row < len(text))
        if not rows:
            return text
        column = self._cells.to_series(position).clone().scatter(rows, [shown[row] for row in rows])
        return self._merged(self._cells.clone().replace_column(position, column)).to_series(
            position
        )

    def _from_1900(self, text: pl.Series) -> pl.Series:
        """Serial dates with no date format, counted as in most workbooks."""
        if not self._marks.from_1904:
            return text
        days = text.str.extract(_SERIAL, 1).cast(pl.Int64) + _DAYS_TO_1904
        return (days.cast(pl.String) + text.str.extract(_SERIAL, 2).fill_null("")).fill_null(text)

    def _as(self, kind: Literal["float", "boolean"]) -> pl.DataFrame:
        with _guarded(self._path):
            sheet = self._book.load_sheet(self._sheet, header_row=None, skip_rows=0, dtypes=kind)
            return sheet.to_polars()


def _with_all_digits(text: pl.Series, values: pl.Series, first: int, *, as_text: bool) -> pl.Series:
    """A column of numbers, from row `first` on. As text, the library rounds them to nine places."""
    if not as_text and values[first:].null_count() == text[first:].null_count():
        return values
    # The exponent keeps a true 1.234 from being taken for thousands.
    exact = values.cast(pl.String).str.replace(r"^([-0-9.]+)$", "${1}e0")
    return exact.fill_null(text)
