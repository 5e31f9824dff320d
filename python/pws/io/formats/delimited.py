"""CSV and its relatives.

Polars reads a regular file straight from the disk. What it rejects is decoded and tried again, and
lastly goes through Python's lenient reader, which knows the row of each fault.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import IO, Any

import polars as pl

from pws.io.formats.encodings import decode, gunzip, marked_encoding
from pws.io.formats.source import MAX_COLUMNS, IrregularError, Run, Source, first_line
from pws.io.parsing.headers import ROWS_SEARCHED, header_score
from pws.io.parsing.padding import narrowed
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.unused import Unused
from pws.model import InputError
from pws.model.columns import Column

_HEAD_BYTES = 1 << 17
_SEPARATORS = ",;\t|"
_BLOCK_CELLS = 500_000
_BLOCK_BYTES = 8 << 20
_LEAST_STREAMED_BYTES = 4 * _BLOCK_BYTES
_MAX_PADDING = 20
_REJECTED = (pl.exceptions.PolarsError, pl.exceptions.PanicException)
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
# A cell that starts with a quote, and does not end where that closes.
_STRAY_QUOTE = re.compile(rb'(?m)"(?<![^\t\n]")(?!(?:[^"\t\n]|"")*+"(?:\t|\r?$))')
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class DelimitedSource(Source):
    """A text file, perhaps compressed with gzip."""

    separator: str

    def __init__(self, path: Path, known: frozenset[str], reading: Reading) -> None:
        self.label, self._reading = str(path), reading
        self._data: Path | bytes = path
        self._decoded = False
        if self._head().startswith(b"\x1f\x8b"):
            self._data = gunzip(path)
        if not _is_plain(self._head()):
            self._decode()
        self._find_header(known)

    def _open(self) -> IO[bytes]:
        return io.BytesIO(self._data) if isinstance(self._data, bytes) else self._data.open("rb")

    def _head(self) -> bytes:
        with self._open() as file:
            return file.read(_HEAD_BYTES)

    def _decode(self) -> bytes:
        data = self._data if isinstance(self._data, bytes) else self._data.read_bytes()
        if not self._decoded:
            data = decode(data, self.label, self._reading).encode(errors="replace")
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a")
            self._data, self._decoded = data, True
        return data

    def _find_header(self, known: frozenset[str]) -> None:
        head = self._head().decode("utf-8-sig", errors="ignore")
        lines = head.split("\n", ROWS_SEARCHED + 1)[: ROWS_SEARCHED + 1]
        best = (0, 0)
        for number, line in enumerate(lines[:ROWS_SEARCHED]):
            for separator in (mark for mark in _SEPARATORS if mark in line or mark == ","):
                cells = _split(lines[number:], separator)
                score = header_score(cells, known)
                if score > best:
                    best, self.separator, self._skip = score, separator, number
                    self.headers = [cell.strip() for cell in cells]
            if best[0] > 1 and best[0] == best[1]:
                break
        if best == (0, 0):
            raise InputError(f"{self.label}: it is empty. Give a header row, and data below it.")
        if len(self.headers) > MAX_COLUMNS:
            message = f"{self.label}: it has more columns than the limit of {MAX_COLUMNS:,}."
            raise InputError(f"{message} Give each record a line of its own.")
        self._sample = _split(lines[self._skip + 1 :], self.separator)
        # Polars keeps a quote that follows a space, and some releases skip no last line.
        padded = any(f'{self.separator} "' in line for line in lines)
        wrapped = any("\n" in header for header in self.headers)
        self._literal = self.separator == "\t" and self._has_literal_quotes()
        self._irregular = self._literal or padded or wrapped or len(lines) == self._skip + 1

    def _has_literal_quotes(self) -> bool:
        """Amazon puts no quotes around a cell, so a product's name may well start with one."""
        with self._open() as file:
            blocks = iter(lambda: file.read(_BLOCK_BYTES) + file.readline(), b"")
            if not any(b'"' in block and _STRAY_QUOTE.search(block) for block in blocks):
                return False
            file.seek(0)
            rows = (line for line in islice(file, self._skip, None) if line.strip())
            return all(line.count(b"\t") == len(self.headers) - 1 for line in rows)

    def _types(self, columns: dict[int, Column]) -> dict[str, pl.DataType]:
        """A name for every position, and the type to try first."""
        names = [columns[p].name if p in columns else f"_{p}" for p in range(len(self.headers))]
        text: dict[str, pl.DataType] = dict.fromkeys(names, pl.String())
        return text | {column.name: self._type(p, column) for p, column in columns.items()}

    def stream(self, columns: dict[int, Column], rows: int) -> Iterator[Run]:
        size = len(self._data) if isinstance(self._data, bytes) else self._data.stat().st_size
        if self._irregular or size < _LEAST_STREAMED_BYTES:
            yield from super().stream(columns, rows)
            return
        self._check_padding()
        used, row = [column.name for column in columns.values()], self._skip + 2
        try:
            for block, position in self._blocks(self._types(columns)):
                if not _years_are_whole(block):
                    raise IrregularError
                yield narrowed(block.with_row_index(ROW, row), used), position / size
                row += block.height
        except _REJECTED:
            raise IrregularError from None

    def read(
        self, columns: dict[int, Column], rows: int | None, unused: Unused
    ) -> Iterator[pl.DataFrame]:
        typed = self._types(columns)
        text: dict[str, pl.DataType] = dict.fromkeys(typed, pl.String())
        self._check_padding()

        def joined(blocks: Iterable[pl.DataFrame]) -> pl.DataFrame:
            kept, row = [], self._skip + 2
            for block in blocks:
                for position in range(len(typed)):
                    if position not in columns:
                        unused.see(position, block.to_series(position))
                used = [column.name for column in columns.values()]
                kept.append(narrowed(block.with_row_index(ROW, row), used))
                row += block.height
            return pl.concat(kept)

        def regular(types: dict[str, pl.DataType]) -> pl.DataFrame | None:
            if self._irregular:
                return None
            try:
                return joined(self._read_regular(types, whole=len(columns) == len(types)))
            except _REJECTED:
                return None

        frame = regular(typed)
        if frame is None or not _years_are_whole(frame):
            if self._has_odd_line_ends():
                self._decode()
            frame = regular(text)
        if frame is None and not self._decoded:
            self._decode()
            frame = regular(text)
        yield joined(self._read_leniently(text)) if frame is None else frame

    def _has_odd_line_ends(self) -> bool:
        with self._open() as file:
            blocks = iter(lambda: file.read(_BLOCK_BYTES) + file.readline(), b"")
            return any(b.count(b"\r") > b.count(b"\r\n") or b.endswith(b"\x1a") for b in blocks)

    def _check_padding(self) -> None:
        """Short rows are filled out to the header's width, which must not fill the memory."""
        if len(self.headers) > 4 * _MAX_PADDING:
            lines = size = 0
            with self._open() as file:
                while block := file.read(_BLOCK_BYTES):
                    lines += max(block.count(b"\n"), block.count(b"\r"))
                    size += len(block)
            if lines * len(self.headers) > _MAX_PADDING * size + 10**7:
                message = f"{self.label}: most rows are far shorter than the header."
                raise InputError(f"{message} Remove the empty rows and columns.")

    def _type(self, position: int, column: Column) -> pl.DataType:
        """The type that Polars can parse directly, if the first row is a guide."""
        first = self._sample[position].strip() if position < len(self._sample) else ""
        if column.kind == "number":
            points = self._reading.decimal or ("," if self._reading.doubts(self.separator) else ".")
            if points != ".":
                return pl.String()
            # Outside a comma-separated file, a count of 1.000 may be a thousand.
            return pl.Int64() if column.whole and self.separator != "," else pl.Float64()
        if column.kind != "text" and _ISO_DATE.fullmatch(first):
            return pl.Date()
        return pl.String()

    def _read_regular(
        self, types: dict[str, pl.DataType], *, whole: bool
    ) -> Iterator[pl.DataFrame]:
        """In blocks unless `whole`, so that unused columns never fill the memory.

        Polars could skip those itself, but would then overlook a row with too many cells.
        """
        if whole:
            yield self._parsed(self._data, types, has_header=False, skip_lines=self._skip + 1)
            return
        yield pl.DataFrame(schema=types)
        yield from (block for block, _ in self._blocks(types))

    def _blocks(self, types: dict[str, pl.DataType]) -> Iterator[tuple[pl.DataFrame, int]]:
        """Each block of rows, and the position in the file at which it ends."""
        # With a header of its own, a block may start with a short row.
        header = self.separator.join(types).encode() + b"\n"
        with self._open() as file:
            for _ in range(self._skip + 1):
                file.readline()
            while block := _whole_records(file):
                yield self._parsed(header + block, types), file.tell()

    def _parsed(
        self, data: Path | bytes, types: dict[str, pl.DataType], **options: Any
    ) -> pl.DataFrame:
        return pl.read_csv(data, separator=self.separator, schema=types, glob=False, **options)

    def _read_leniently(self, types: dict[str, pl.DataType]) -> Iterator[pl.DataFrame]:
        lines = io.TextIOWrapper(io.BytesIO(self._decode()), "utf-8", newline="\n")
        records = self._records(islice(lines, self._skip, None))
        yield pl.DataFrame(schema=types)
        while block := list(islice(records, _BLOCK_CELLS // len(types) + 1)):
            yield pl.DataFrame(block, types, orient="row")

    def _records(self, lines: Iterator[str]) -> Iterator[list[str]]:
        width, row = len(self.headers), self._skip + 1
        reader: Iterator[list[str]] = (
            (list(map(_unquoted, line.rstrip("\n").split("\t"))) for line in lines)
            if self._literal
            else csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
        )
        try:
            next(reader)
            for cells in reader:
                row += 1
                if "".join(cells[width:]).strip():
                    raise InputError(
                        f"{self.label}, row {row}: it has {len(cells)} cells and the header has "
                        f"{width}. Put quotes around any cell that holds {self.separator!r}."
                    )
                yield cells[:width] + [""] * (width - len(cells))
        except csv.Error as error:
            raise InputError(
                f"{self.label}, row {row + 1}: its quotes do not pair up, or a cell is too long "
                f'({first_line(error)}). Close the quote, and write one within a cell as "".'
            ) from None


def _whole_records(file: IO[bytes]) -> bytes:
    """The next block, up to a line end that is outside quotes."""
    parts = [file.read(_BLOCK_BYTES) + file.readline()]
    quotes = parts[0].count(b'"')
    while quotes % 2 and (line := file.readline()):
        parts.append(line)
        quotes += line.count(b'"')
    return b"".join(parts)


def _unquoted(cell: str) -> str:
    quoted = _QUOTED.fullmatch(cell) if cell.startswith('"') else None
    return quoted[1].replace('""', '"') if quoted else cell


def _is_plain(head: bytes) -> bool:
    """Whether a file starts as UTF-8 with line ends that Polars knows."""
    if marked_encoding(head) not in (None, "utf-8-sig") or b"\0" in head:
        return False
    try:
        head.decode()
    except UnicodeDecodeError as error:
        return len(head) == _HEAD_BYTES and error.start > _HEAD_BYTES - 4
    return head.count(b"\r") == head.count(b"\r\n")


def _split(lines: list[str], separator: str) -> list[str]:
    """The first record in these lines."""
    ended = (line + "\n" for line in lines)
    try:
        return next(csv.reader(ended, delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _years_are_whole(frame: pl.DataFrame) -> bool:
    """Polars takes 04-10-27 for a date in the year 4."""
    days = (column.to_physical() for column in frame if column.dtype == pl.Date)
    return not any((column < -100_000).any() for column in days)
