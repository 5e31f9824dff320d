"""Writes one table in each of the output formats: `append` adds rows, and `close` finishes."""

import contextlib
import datetime
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import polars as pl

from pws.io.parsing.names import escaped
from pws.io.parsing.reading import Origin
from pws.model.issues import Message, Option

Format = Literal["csv", "parquet", "xlsx"]

SHEET_ROWS = 1_048_576


class CsvWriter:
    """UTF-8, with names that no spreadsheet will run."""

    def __init__(self, path: Path) -> None:
        self._file, self._started = path.open("wb"), False

    def append(self, frame: pl.DataFrame) -> None:
        frame = pl.DataFrame([_inert(cells) for cells in frame])
        frame.write_csv(self._file, include_header=not self._started)
        self._started = True

    def close(self) -> None:
        self._file.close()


def _inert(cells: pl.Series) -> pl.Series:
    """An Enum's names are escaped once, and not for each row that has them."""
    if isinstance(kind := cells.dtype, pl.Enum):
        return escaped(kind.categories).gather(cells.to_physical()).alias(cells.name)
    return escaped(cells.cast(pl.String)) if kind in (pl.String, pl.Categorical) else cells


class ParquetWriter:
    """Names are stored as plain text."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: Any = None

    def append(self, frame: pl.DataFrame) -> None:
        import pyarrow.parquet as pq

        table = frame.cast({pl.Enum: pl.String, pl.Categorical: pl.String}).to_arrow()
        if self._file is None:
            # Measured numbers hardly repeat, so looking for repeats among them only costs time.
            repeating = [name for name, kind in frame.schema.items() if not kind.is_numeric()]
            self._file = pq.ParquetWriter(self._path, table.schema, use_dictionary=repeating)
        self._file.write_table(table)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


class WorkbookWriter:
    """A sheet named after the file, or one for each `add_sheet`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._sheets: dict[str, list[pl.DataFrame]] = {}

    def append(self, frame: pl.DataFrame) -> None:
        self.add_sheet(self._path.stem, frame)

    def add_sheet(self, name: str, frame: pl.DataFrame) -> None:
        """Adds rows to the sheet of this name."""
        frames = self._sheets.setdefault(name, [])
        frames.append(frame)
        if sum(map(len, frames)) >= SHEET_ROWS:
            problem = Message(
                "it has more rows than a sheet's limit of {}. Give {} or {}.",
                f"{SHEET_ROWS:,}",
                Option("format", "csv"),
                Option("format", "parquet"),
            )
            raise Origin(f"the {name} table", name).error("too_large", problem)

    def close(self) -> None:
        with workbook(self._path) as book:
            for name, frames in self._sheets.items():
                _write_sheet(book, name, pl.concat(frames))


@contextlib.contextmanager
def workbook(path: Path, *, small: bool = False) -> Iterator[Any]:
    """An XlsxWriter workbook with no clock in it, so that the same cells give the same bytes.

    Rows must be written in order: unless it is `small`, each goes to disk when the next begins.
    """
    import xlsxwriter

    streamed = {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True}
    options = {"in_memory": True} if small else streamed
    try:
        with xlsxwriter.Workbook(path, options) as book:
            book.set_properties({"created": datetime.datetime(1980, 1, 1)})
            yield book
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


def _write_sheet(book: Any, name: str, frame: pl.DataFrame) -> None:
    sheet = book.add_worksheet(name[:31])
    bold, iso = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)
    for position, header in enumerate(frame.columns):
        sheet.set_column(position, position, max(len(header) + 4, 14))
        sheet.write_string(0, position, header, bold)
    for row, cells in enumerate(frame.iter_rows(), 1):
        for position, cell in enumerate(cells):
            if isinstance(cell, datetime.date):
                sheet.write_datetime(row, position, cell, iso)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                sheet.write_number(row, position, cell)
            elif cell is not None:
                write_text(sheet, row, position, str(cell), book.formats[0])


def write_text(sheet: Any, row: int, position: int, text: str, style: Any) -> None:
    """A cell that holds this text, whatever it looks like."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # The library would copy such a name into the file as markup.
        sheet.write_rich_string(row, position, text[0], style, text[1:], style)
    else:
        sheet.write_string(row, position, text, style)


Writer = CsvWriter | ParquetWriter | WorkbookWriter
WRITERS: dict[str, type[Writer]] = {
    "csv": CsvWriter,
    "parquet": ParquetWriter,
    "xlsx": WorkbookWriter,
}
