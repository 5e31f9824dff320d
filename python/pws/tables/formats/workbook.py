"""A sheet of an xlsx workbook."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import fastexcel
import polars as pl

from pws.model import InputError
from pws.model.columns import Column
from pws.model.wording import listed
from pws.tables.formats.source import Source, first_line
from pws.tables.formats.workbook_size import check_workbook
from pws.tables.parsing.headers import ROWS_SEARCHED, header_score, key
from pws.tables.parsing.reading import ROW
from pws.tables.parsing.unused import Unused


@contextmanager
def _guarded(path: Path) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A Rust panic is no Exception, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not (panic or isinstance(error, fastexcel.FastExcelError)):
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
            text = self._text(sheet)
            scores = [header_score(row, known) for row in text.head(ROWS_SEARCHED).rows()]
            if max(scores, default=(0, 0)) > (0, 0):
                found.append((max(scores), sheet, text, scores.index(max(scores))))
        if not found:
            raise InputError(f"{path}: the {name} sheet is empty. Give a header row and data.")
        best, self._sheet, text, self._skip = max(found, key=lambda candidate: candidate[0])
        rivals = [sheet for score, sheet, *_ in found if score[0] == best[0]]
        if len(rivals) > 1:
            raise InputError(
                f"{path}: any of the sheets {listed(rivals, len(rivals))} could be the table. "
                f"Rename the right one to {name}."
            )
        self.label = f"{path}, sheet {self._sheet}" if len(sheets) > 1 else str(path)
        self.headers = [(cell or "").strip() for cell in text.row(self._skip)]
        self._cells = text

    def _text(self, sheet: str) -> pl.DataFrame:
        with _guarded(self._path):
            loaded = self._book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
            if not loaded.width:
                return pl.DataFrame()
            batch, errors = loaded.to_arrow_with_errors()
        columns = pl.DataFrame(batch).get_columns()
        # #DIV/0! and the like arrive as blanks, which would silently take a default.
        broken: dict[int, list[int]] = {}
        for row, position in (error.position for error in (errors.errors if errors else [])):
            broken.setdefault(position, []).append(row)
        for position, rows in broken.items():
            columns[position] = columns[position].scatter(rows, "#ERROR")
        return pl.DataFrame(columns)

    def read(
        self, columns: dict[int, Column], rows: int | None, unused: Unused
    ) -> Iterator[pl.DataFrame]:
        first = self._skip + 1
        floats = self._as("float").slice(first)
        # Text that looks like a number is given as a float too, but never as a truth value.
        typed = self._as("boolean").slice(first)
        cells = {}
        for position, text in enumerate(self._cells.slice(first)):
            column = columns.get(position)
            if column is None:
                unused.see(position, text)
            elif column.kind == "number":
                is_number = typed.to_series(position).is_not_null() & ~text.is_in(["true", "false"])
                text = _with_all_digits(text, floats.to_series(position).set(~is_number, None))
            cells[column.name if column else f"_{position}"] = text
        numbers = pl.int_range(first + 1, first + 1 + pl.len(), dtype=pl.UInt32)
        yield pl.DataFrame(cells).with_columns(numbers.alias(ROW))

    def _as(self, kind: Literal["float", "boolean"]) -> pl.DataFrame:
        with _guarded(self._path):
            sheet = self._book.load_sheet(self._sheet, header_row=None, skip_rows=0, dtypes=kind)
            return sheet.to_polars()


def _with_all_digits(text: pl.Series, values: pl.Series) -> pl.Series:
    """A column of numbers. As text, the library rounds them to nine places."""
    if values.null_count() == text.null_count():
        return values
    # The exponent keeps a true 1.234 from being taken for thousands.
    exact = values.cast(pl.String).str.replace(r"^([-0-9.]+)$", "${1}e0")
    return exact.fill_null(text)
