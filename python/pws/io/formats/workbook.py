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
from typing import Any, Literal

import fastexcel
import numpy as np
import polars as pl
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH

from pws.io.formats.source import Content, Source, check_expansion, first_line, guarded, opened
from pws.io.parsing.headers import ROWS_SEARCHED, header_score, key
from pws.io.parsing.reading import LONGEST_CELL, RECOMPUTE_CURE, ROW, UNCOMPUTED, Origin, Reading
from pws.model.columns import Column
from pws.model.wording import listed

_DAMAGE = "it is not a readable workbook ({}). Save it again as .xlsx."
_MAX_CELLS = 50_000_000
_DAYS_TO_1904 = 1462
_SERIAL = r"^([0-9]{5})(\.[0-9]*)?$"
_POSTPONED = rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)"""
_FORMAT_PART = r'[0#]|"[^"]*"|\\.|[-/() ]'


def unpack_workbook(content: Content, origin: Origin) -> bytes:
    """The workbook without compression, if it is not one that would fill the memory."""
    copy = io.BytesIO()
    with guarded(origin, _DAMAGE), opened(content) as file, zipfile.ZipFile(file) as book:
        # Python stops at a part's stated size, and then fails its checksum if there was more.
        packed = sum(part.compress_size for part in book.infolist())
        check_expansion(origin, packed, sum(part.file_size for part in book.infolist()))
        shared = b"".join(book.read(n) for n in book.namelist() if "sharedstrings" in n.lower())
        lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si[\s>/]", shared)[1:]]
        with zipfile.ZipFile(copy, "w") as unpacked:
            for name in dict.fromkeys(book.namelist()):
                if b"sheetData" in (part := book.read(name)):
                    _check_sheet(part, lengths, origin, packed)
                    # fastexcel gives #DIV/0! and the like as blanks, which would take a default.
                    part = part.replace(b' t="e"', b' t="str"').replace(b" t='e'", b" t='str'")
                unpacked.writestr(name, part)
    return copy.getvalue()


def sheet_names(content: Content, origin: Origin) -> list[str]:
    """In the workbook's order."""
    with guarded(origin, _DAMAGE):
        return fastexcel.read_excel(unpack_workbook(content, origin)).sheet_names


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

    typed_by_hand = True

    def __init__(
        self, content: Content, origin: Origin, known: frozenset[str], reading: Reading
    ) -> None:
        self.origin, content, name = origin, unpack_workbook(content, origin), origin.table or ""
        with guarded(origin, _DAMAGE):
            self._book = fastexcel.read_excel(content)
        sheets, found = self._book.sheet_names, []
        for sheet in [sheet for sheet in sheets if key(sheet) == key(name)][:1] or sheets:
            text, left = self._load(sheet, "string")
            scores = [header_score(row, known) for row in text.head(ROWS_SEARCHED).rows()]
            found.append((max(scores, default=(0, 0)), sheet, text, left))
        if not any(score[1] for score, *_ in found):
            raise origin.error("empty_table", f"the {name} sheet is empty. Give a header and data.")
        best, self._sheet, self._cells, self._left = max(found, key=lambda sheet: sheet[0])
        rivals = [sheet for score, sheet, *_ in found if score[0] == best[0] and score[1]]
        if len(rivals) > 1:
            problem = f"any of the sheets {listed(rivals, len(rivals))} could be the table."
            raise origin.error("ambiguous_table", f"{problem} Rename the right one to {name}.")
        if len(sheets) > 1:
            self.origin = Origin(f"{origin.label}, sheet {self._sheet}", origin.table)
        self._merges: list[tuple[int, int, int, int]] = []
        self._codes: dict[int, dict[int, str]] = defaultdict(dict)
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

    def _load(
        self, sheet: str, kind: Literal["string", "float", "boolean"]
    ) -> tuple[pl.DataFrame, int]:
        """The cells from row 1 and the first column in use, and that column's place."""
        with guarded(self.origin, _DAMAGE):
            loaded = self._book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind)
            if not loaded.width:
                return pl.DataFrame(), 0
            return loaded.to_polars(), loaded.selected_columns[0].absolute_index

    def _read_appearance(self, content: bytes) -> None:
        """Finds what the sheet shows beyond its values."""
        with warnings.catch_warnings(action="ignore"):
            reader = ExcelReader(io.BytesIO(content), read_only=True)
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
                self._codes[position][row] = _formatted(str(value), parts)
        # Such a program stores 0 where it has no result, unless its author gave it the results.
        lacking += [(row, position) for row, position in zeros if position not in computed]
        if lacking := [(row, position) for row, position in lacking if position >= 0]:
            # fastexcel's grid ends with the last cell that has a value.
            grid = np.full(np.max([*lacking, self._cells.shape], axis=0) + 1, None, object)
            grid[: self._cells.height, : self._cells.width] = self._cells.to_numpy()
            grid[tuple(np.transpose(lacking))] = UNCOMPUTED
            self._cells = pl.DataFrame(grid.T.tolist(), orient="col").cast(pl.String)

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
            floats, truths = (self._load(self._sheet, kind)[0] for kind in ("float", "boolean"))
        for position, column in columns.items():
            text, codes = cells[position], self._codes[position]
            if column.kind == "text":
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
        taller = self._cells.select(pl.all_horizontal(pl.all().is_null())).to_numpy().T
        kept = taller | np.array([[not header] for header in self.headers])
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


def _with_all_digits(text: pl.Series, floats: pl.Series, truths: pl.Series) -> pl.Series:
    """As text, fastexcel rounds numbers to nine places."""
    floats, truths = (
        cells.extend_constant(None, len(text) - len(cells)) for cells in (floats, truths)
    )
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
