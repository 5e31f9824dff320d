"""Writes a table in any of the output formats."""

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


class TableWriter:
    """One file, in the format of its ending. It holds nothing open between two runs of rows."""

    def __init__(self, path: Path) -> None:
        self._path, self._format = path, path.suffix.lower()[1:]
        self._runs: dict[str, list[pl.DataFrame]] = {}
        self._spilt: list[Path] = []

    def append(self, name: str, frame: pl.DataFrame, *, is_escaped: bool = False) -> None:
        """Adds rows to the table. A workbook has a sheet for each `name`."""
        if self._format == "csv":
            with self._path.open("ab") as file:
                inert = frame if is_escaped else pl.DataFrame(list(map(_escape, frame)))
                return inert.write_csv(file, include_header=not file.tell())
        runs = self._runs.setdefault(name, [])
        if self._format == "parquet" and runs:  # The runs may not all fit in memory.
            self._spilt.append(self._path.with_suffix(f".{len(self._spilt)}.part"))
            self._spilt[-1].write_bytes(runs.pop().write_ipc(None, compression="lz4").getbuffer())
        runs.append(frame.cast({pl.Enum: pl.String, pl.Categorical: pl.String}))
        if self._format == "xlsx" and sum(map(len, runs)) >= SHEET_ROWS:
            problem = "it has more rows than a sheet's limit of 1,048,576. Give {} or {}."
            problem = Message(problem, Option("format", "csv"), Option("format", "parquet"))
            raise Origin(f"the {name} table", name).error("too_large", problem)
        return None

    def close(self) -> None:
        """Finishes the file."""
        if self._format == "xlsx":
            with workbook(self._path) as book:
                for name, runs in self._runs.items():
                    _write_sheet(book, name, pl.concat(runs))
        elif self._format == "parquet":
            ((last,),) = self._runs.values()
            rows = pl.concat([*(pl.scan_ipc(run, glob=False) for run in self._spilt), last.lazy()])
            try:
                rows.sink_parquet(self._path, compression="snappy", row_group_size=1 << 19)
            except pl.exceptions.ComputeError as error:  # As Polars reports a full disk.
                raise OSError(str(error).splitlines()[0]) from None
            for run in self._spilt:
                run.unlink()


def _escape(cells: pl.Series) -> pl.Series:
    is_text = cells.dtype in (pl.String, pl.Categorical, pl.Enum)
    return escaped(cells.cast(pl.String)) if is_text else cells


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
    sheet = book.add_worksheet(name.rpartition("/")[2][:31])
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
