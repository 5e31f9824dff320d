"""A sheet of an xlsx workbook, as its user sees it. Rows and columns count from 0, at A1.

fastexcel reads the values. openpyxl is many times slower, so it walks the cells only of a sheet
that may have formulas without results, or codes that their number format completes.
"""

import io
import re
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import fastexcel
import numpy as np
import polars as pl
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH

from pws.io.formats.source import Content, Source, check_expansion, first_line, opened, size_of
from pws.io.parsing.headers import ROWS_SEARCHED, header_score, key
from pws.io.parsing.reading import LONGEST_CELL, RECOMPUTE_CURE, ROW, UNCOMPUTED, Origin, Reading
from pws.model import InputError
from pws.model.columns import Column
from pws.model.wording import listed

_MAX_CELLS = 50_000_000
_DAYS_TO_1904 = 1462
_SERIAL = r"^([0-9]{5})(\.[0-9]*)?$"
_POSTPONED = rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)"""
_FORMAT_PART = r'[0#]|"[^"]*"|\\.|[-/() ]'


@contextmanager
def _guarded(origin: Origin) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A Rust panic is no Exception, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if isinstance(error, InputError) or not (panic or isinstance(error, Exception)):
            raise
        problem = f"it is not a readable workbook ({first_line(error)}). Save it again as .xlsx."
        raise origin.error("damaged_file", problem) from None


def open_workbook(content: Content, origin: Origin) -> fastexcel.ExcelReader:
    """Refuses a small file that would take a huge amount of memory to load."""
    with _guarded(origin), opened(content) as file, zipfile.ZipFile(file) as book:
        # Python stops at a part's stated size, and then fails its checksum if there was more.
        check_expansion(origin, size_of(content), sum(part.file_size for part in book.infolist()))
        shared = b"".join(book.read(n) for n in book.namelist() if "sharedstrings" in n.lower())
        lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si[\s>/]", shared)[1:]]
        for xml in (part for part in map(book.read, book.namelist()) if b"sheetData" in part):
            _check_sheet(xml, lengths, origin, size_of(content))
        file.seek(0)
        return fastexcel.read_excel(file.read())


def _check_sheet(xml: bytes, text_lengths: list[int], origin: Origin, packed: int) -> None:
    """fastexcel unpacks each sheet into a full grid, with a copy of each cell's shared text."""
    letters = set(re.findall(rb"""\sr\s*=\s*["']([A-Za-z]+)""", xml))
    rows = set(re.findall(rb"""\sr\s*=\s*["'][A-Za-z]*([0-9]{4,18})""", xml))
    width = max((column_index_from_string(name.decode()) for name in letters), default=1)
    if width * max(map(int, rows), default=1000) > _MAX_CELLS:
        raise origin.error(
            "too_large",
            f"a sheet spans more than the limit of {_MAX_CELLS:,} cells. Delete stray cells far "
            "below or beside the table, or save it as CSV.",
        )
    if max(text_lengths, default=0) > LONGEST_CELL:
        uses = Counter(
            map(int, re.findall(rb"""t=["']s["'][^<>]*><(?:\w+:)?v>([0-9]{1,18})<""", xml))
        )
        check_expansion(origin, packed, sum(n * uses[at] for at, n in enumerate(text_lengths)))


class SheetSource(Source):
    """The sheet with the table's name, or else the one whose header fits best."""

    def __init__(
        self, content: Content, origin: Origin, known: frozenset[str], reading: Reading
    ) -> None:
        self.origin, self._book = origin, open_workbook(content, origin)
        sheets, name = self._book.sheet_names, origin.table or ""
        found = []
        for sheet in [sheet for sheet in sheets if key(sheet) == key(name)][:1] or sheets:
            text, left = self._text(sheet)
            scores = [header_score(row, known) for row in text.head(ROWS_SEARCHED).rows()]
            if max(scores, default=(0, 0)) > (0, 0):
                found.append((max(scores), sheet, text, left))
        if not found:
            raise origin.error(
                "empty_table", f"the {name} sheet is empty. Give a header row and data."
            )
        best, self._sheet, self._cells, self._left = max(found, key=lambda sheet: sheet[0])
        if len(rivals := [sheet for score, sheet, *_ in found if score[0] == best[0]]) > 1:
            problem = f"any of the sheets {listed(rivals, len(rivals))} could be the table."
            raise origin.error("ambiguous_table", f"{problem} Rename the right one to {name}.")
        if len(sheets) > 1:
            self.origin = Origin(f"{origin.label}, sheet {self._sheet}", origin.table)
        self._merges: list[tuple[int, int, int, int]] = []
        self._codes: dict[int, dict[int, str]] = {}
        self._from_1904 = False
        try:
            self._read_appearance(content)
        except Exception as error:  # openpyxl refuses styles that spreadsheets put up with.
            problem = (
                f"only its values could be read ({first_line(error)}), and not its merged cells, "
                "formats or formulas. If it has any, open it and save it again as .xlsx."
            )
            reading.log.add(self.origin.issue("unread_formatting", problem, "warning"))
        self._find_header(known)
        self.expected_rows = self._cells.height

    def _text(self, sheet: str) -> tuple[pl.DataFrame, int]:
        """The cells from row 1 and the first column in use, and that column's place."""
        with _guarded(self.origin):
            loaded = self._book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
            if not loaded.width:
                return pl.DataFrame(), 0
            batch, errors = loaded.to_arrow_with_errors()
        # #DIV/0! and the like arrive as blanks, which would silently take a default.
        broken = [error.position for error in (errors.errors if errors else [])]
        text = _with_cells(pl.DataFrame(batch), broken, "#ERROR")
        return text, loaded.selected_columns[0].absolute_index

    def _read_appearance(self, content: Content) -> None:
        """Finds what the sheet shows beyond its values."""
        with opened(content) as file, warnings.catch_warnings(action="ignore"):
            reader = ExcelReader(io.BytesIO(file.read()), read_only=True)
            # The shared texts take longest to load, and fastexcel has them already.
            reader.shared_strings, reader.read_strings = defaultdict(str), lambda: None
            reader.read()
        book, archive = reader.wb, reader.archive
        sheet, self._from_1904 = book[self._sheet], book.epoch == MAC_EPOCH
        # In this mode openpyxl offers neither the merged ranges nor the formats in use.
        xml = archive.read(sheet._worksheet_path)
        for span in re.findall(rb"""mergeCell\s+ref=["']([A-Z0-9]+:[A-Z0-9]+)""", xml):
            left, top, right, bottom = (n - 1 for n in range_boundaries(span.decode()))
            self._merges.append((top, bottom, left - self._left, right - self._left))
        # A program that cannot compute asks for that on opening. Excel keeps a chain of results.
        chained = "xl/calcchain.xml" in map(str.lower, archive.namelist())
        asks = re.search(_POSTPONED, archive.read("xl/workbook.xml")) is not None
        formulas = not chained and re.search(rb"<(?:\w+:)?f[\s>/]", xml)
        if formulas or any(map(_code_format, book._number_formats)):
            sheet.reset_dimensions()
            self._read_cells(sheet, postponed=asks and not chained)

    def _read_cells(self, sheet: Any, *, postponed: bool) -> None:
        values = [column.to_list() for column in self._cells]
        lacking, zeros, computed = [], [], set()
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is not None):
            row, position = cell.row - 1, cell.column - 1 - self._left
            inside = 0 <= position < len(values) and row < self._cells.height
            value = values[position][row] if inside else None
            if cell.data_type == "f":
                if value is None:
                    lacking.append((row, position))
                elif postponed and value in ("", "0"):
                    zeros.append((row, position))
                else:
                    computed.add(position)
            numeric = cell.data_type in ("n", "f") and str(value).isdecimal()
            if numeric and (parts := _code_format(cell.number_format)):
                self._codes.setdefault(position, {})[row] = _formatted(str(value), parts)
        # Such a program stores 0 where it has no result, unless its author gave it the results.
        lacking += [(row, position) for row, position in zeros if position not in computed]
        self._cells = _with_cells(self._cells, [c for c in lacking if c[1] >= 0], UNCOMPUTED)

    def _find_header(self, known: frozenset[str]) -> None:
        top = [list(row) for row in self._cells.head(ROWS_SEARCHED).rows()]
        # In a header of two tiers, a name is often merged down through both.
        for first, last, position, _ in self._merges:
            for row in top[first + 1 : last + 1] if 0 <= position < self._cells.width else ():
                row[position] = top[first][position]
        scores = [header_score(row, known) for row in top]
        self._skip = scores.index(max(scores))
        if UNCOMPUTED in top[self._skip]:
            raise self.origin.error("uncomputed_formula", RECOMPUTE_CURE, row=self._skip + 1)
        headers = pl.Series([(cell or "").strip() for cell in top[self._skip]])
        self.headers = self._from_1900(headers).to_list()

    def _runs(self, columns: dict[int, Column], rows: int | None) -> Iterator[pl.DataFrame]:
        cells = self._cells.get_columns()
        if any(column.kind == "number" for column in columns.values()):
            floats, truths = self._as("float"), self._as("boolean")
        for position, column in columns.items():
            text = cells[position]
            if column.kind == "text":
                codes = self._codes.get(position, {})
                cells[position] = text.clone().scatter(list(codes), list(codes.values()))
            elif column.kind != "number":
                cells[position] = self._from_1900(text)
            elif position < floats.width:
                cells[position] = _with_all_digits(text, floats[:, position], truths[:, position])
        yield self._unmerged(cells, columns).with_row_index(ROW, 1)[self._skip + 1 :]

    def _unmerged(self, cells: list[pl.Series], columns: dict[int, Column]) -> pl.DataFrame:
        """Gives each cell of a merged range below the header the value that the range shows."""
        names = [columns[p].name if p in columns else f"_{p}" for p in range(len(cells))]
        height, width = self._cells.shape
        merges = [m for m in self._merges if self._skip < m[0] < height and 0 <= m[2] < width]
        if not merges:
            return pl.DataFrame(dict(zip(names, cells, strict=True)))
        own = np.arange(height * width).reshape(width, height)
        shown = own.copy()
        for top, bottom, left, right in merges:
            shown[left : right + 1, top : bottom + 1] = own[left, top]
        # A row with nothing of its own only makes the row above it taller, and a column with no
        # header of its own only makes the one beside it wider.
        kept = np.zeros(own.shape, np.bool_)
        kept[
            :, self._cells.select(pl.all_horizontal(pl.all().is_null())).to_series().to_numpy()
        ] = True
        kept[[not header for header in self.headers]] = True
        for position in (p for p, column in columns.items() if column.adds_up):
            kept[position] |= shown[position] % height != np.arange(height)
        flat, shown = pl.concat(cells), np.where(kept, own, shown)
        return pl.DataFrame({name: flat.gather(shown[p]) for p, name in enumerate(names)})

    def _from_1900(self, text: pl.Series) -> pl.Series:
        """Serial dates with no date format, counted as in most workbooks."""
        if not self._from_1904:
            return text
        days = text.str.extract(_SERIAL, 1).cast(pl.Int64) + _DAYS_TO_1904
        return (days.cast(pl.String) + text.str.extract(_SERIAL, 2).fill_null("")).fill_null(text)

    def _as(self, kind: Literal["float", "boolean"]) -> pl.DataFrame:
        with _guarded(self.origin):
            sheet = self._book.load_sheet(self._sheet, header_row=None, skip_rows=0, dtypes=kind)
            frame = sheet.to_polars()
        return pl.concat([frame, frame.clear(self._cells.height - frame.height)])


def _with_cells(frame: pl.DataFrame, places: list[tuple[int, int]], text: str) -> pl.DataFrame:
    """Writes the text at each (row, position). The frame grows to hold them."""
    rows: dict[int, list[int]] = {}
    for row, position in sorted(places):
        rows.setdefault(position, []).append(row)
    height = max([frame.height, *(found[-1] + 1 for found in rows.values())])
    columns = [cells.extend_constant(None, height - frame.height) for cells in frame]
    for position, found in sorted(rows.items()):
        columns += [columns[0].clear(height) for _ in range(len(columns), position + 1)]
        columns[position] = columns[position].scatter(found, text)
    return pl.DataFrame({str(position): cells for position, cells in enumerate(columns)})


def _with_all_digits(text: pl.Series, floats: pl.Series, truths: pl.Series) -> pl.Series:
    """As text, fastexcel rounds numbers to nine places."""
    # Text that looks like a number is given as a float too, but never as a truth value.
    is_number = truths.is_not_null() & ~text.is_in(["true", "false", UNCOMPUTED])
    # The exponent keeps a true 1.234 from being taken for thousands.
    exact = floats.cast(pl.String).str.strip_suffix(".0").str.replace(r"^(.*\.[0-9]+)$", "${1}e0")
    return exact.zip_with(is_number.fill_null(False), text)


def _code_format(number_format: str) -> list[str]:
    """The parts of a format that pads a whole number or puts text around it; else nothing."""
    code = number_format.split(";")[0]
    parts = re.findall(_FORMAT_PART, code) if 1 < len(code) < 100 and "0" in code else []
    return parts if "".join(parts) == code else []


def _formatted(digits: str, parts: list[str]) -> str:
    """Digits fill the format's places from the right, and its first place takes any left over."""
    first = next((n for n, part in enumerate(parts) if part in ("0", "#")), None)
    shown = []
    for n, part in reversed(list(enumerate(parts))):
        if part in ("0", "#"):
            taken = digits if n == first else digits[-1:]
            digits = digits.removesuffix(taken)
            shown.append(taken or part.strip("#"))
        else:
            shown.append(part[1:] if part[0] == "\\" else part.strip('"'))
    return "".join(reversed(shown))
