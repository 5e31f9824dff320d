"""CSV and its relatives.

Polars reads the rows as text. It rejects a block with stray quotes or extra cells, and cannot say
in which row, so such a block goes to the `csv` module.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import IO, Any

import polars as pl

from pws.io.formats.source import Content, Source, first_line, opened, size_of
from pws.io.parsing.headers import ROWS_SEARCHED, header_score
from pws.io.parsing.reading import ROW, Origin, Reading
from pws.model.columns import Column
from pws.model.issues import Message, Option
from pws.model.wording import quoted

_MAX_COLUMNS = 16_384
_HEAD_BYTES = 1 << 20
_BLOCK_BYTES = 8 << 20
_SEPARATORS = ",;\t|"
_MAX_PADDING = 20
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = (*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)), "gb18030")
# A lone £ or è fits several code pages about equally well, and is then most likely Western.
_WESTERN_ADVANTAGE = 1.25


class DelimitedSource(Source):
    """A text file."""

    separator: str

    def __init__(
        self, content: Content, origin: Origin, known: frozenset[str], reading: Reading
    ) -> None:
        self.origin, self._content = origin, content
        if not self._is_plain():
            with opened(content) as file:
                text = _decoded(file.read(), origin, reading)
            text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
            self._content = text.encode(errors="replace")
        with opened(self._content) as file:
            head = file.read(_HEAD_BYTES)
        lines = head.decode("utf-8-sig", "ignore").split("\n", ROWS_SEARCHED)[:ROWS_SEARCHED]
        self._find_header(lines, known)
        self._row_bytes = len(head) / (head.count(b"\n") + 1)
        self.expected_rows = round(size_of(self._content) / self._row_bytes)
        # Polars would keep a quote that follows a space.
        self._spaced = any(f'{self.separator} "' in line for line in lines)
        self._quoting = self.separator != "\t" or self._needs_quotes()
        self._check_size()

    def _blocks(self) -> Iterator[bytes]:
        with opened(self._content) as file:
            yield from iter(lambda: file.read(_BLOCK_BYTES) + file.readline(), b"")

    def _is_plain(self) -> bool:
        """Whether the file is UTF-8 with the line ends that Polars knows."""
        try:
            for block in self._blocks():
                old_mac = b"\r" in block and re.search(rb"\r(?!\n)", block)
                if old_mac or b"\0" in block or block.endswith(b"\x1a"):
                    return False
                if not block.isascii():
                    block.decode()
        except UnicodeDecodeError:
            return False
        return True

    def _find_header(self, lines: list[str], known: frozenset[str]) -> None:
        best = (0, 0)
        for number, line in enumerate(lines):
            for separator in (mark for mark in _SEPARATORS if mark in line or mark == ","):
                cells = _first_record(lines[number:], separator)
                if (score := header_score(cells, known)) > best:
                    best, self.separator, self._skip = score, separator, number
                    self.headers = [cell.strip() for cell in cells]
                    self._header_lines = 1 + sum(cell.count("\n") for cell in cells)
            if best[0] > 1 and best[0] == best[1]:
                break
        if best == (0, 0):
            raise self.origin.error(
                "empty_table", "it is empty. Give a header row, and data below it."
            )

    def _needs_quotes(self) -> bool:
        """Whether some quoted cell may hold a tab or a line end.

        Amazon puts no quotes around a cell, so a product's name may well start with one.
        """
        if self._header_lines > 1 or not any(b'"' in block for block in self._blocks()):
            return True
        with opened(self._content) as file:
            rows = (line for line in islice(file, self._skip, None) if line.strip())
            return any(line.count(b"\t") != len(self.headers) - 1 for line in rows)

    def _check_size(self) -> None:
        """Short rows are filled out to the header's width, which must not fill the memory."""
        width = len(self.headers)
        if width > _MAX_COLUMNS:
            problem = f"it has more columns than the limit of {_MAX_COLUMNS:,}."
            raise self.origin.error("too_large", f"{problem} Give each record a line of its own.")
        lines = sum(block.count(b"\n") for block in self._blocks()) if width > _MAX_PADDING else 0
        if lines * width > _MAX_PADDING * size_of(self._content) + 10**7:
            problem = (
                "most rows are far shorter than the header. Remove the empty rows and columns."
            )
            raise self.origin.error("too_large", problem)

    def _runs(self, columns: dict[int, Column], rows: int | None) -> Iterator[pl.DataFrame]:
        # Polars could skip the unused columns, but would then overlook a row with too many cells.
        names = (columns[p].name if p in columns else f"_{p}" for p in range(len(self.headers)))
        schema = pl.Schema(dict.fromkeys(names, pl.String()))
        size = min(round(rows * self._row_bytes), _BLOCK_BYTES) if rows else _BLOCK_BYTES
        row = self._skip + 2
        yield schema.to_frame().with_row_index(ROW)
        with opened(self._content) as file:
            for _ in range(self._skip + self._header_lines):
                file.readline()
            while block := file.read(size) + file.readline():
                frame = self._parsed(block, schema)
                if frame is None:
                    frame = self._parsed_slowly(block, file, schema, row)
                yield frame.with_row_index(ROW, row)
                row += frame.height

    def _parsed(self, block: bytes, schema: pl.Schema) -> pl.DataFrame | None:
        # With an odd number of quotes, the block may end within a cell.
        if self._quoting and b'"' in block and (self._spaced or block.count(b'"') % 2):
            return None
        # With a header of its own, a block may start with a short row.
        text = self.separator.join(schema).encode() + b"\n" + block
        quote = '"' if self._quoting else None
        try:
            frame = pl.read_csv(text, separator=self.separator, quote_char=quote, schema=schema)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None
        if self._quoting:
            return frame
        inside = pl.all().str.extract(r'^"((?:[^"]|"")*)"$').str.replace_all('""', '"')
        return frame.update(frame.select(inside))

    def _parsed_slowly(
        self, block: bytes, rest: IO[bytes], schema: pl.Schema, first_row: int
    ) -> pl.DataFrame:
        """Takes lines from the `rest` of the file until the block's last record is whole."""
        lines, width = io.BytesIO(block), len(schema)
        text = map(bytes.decode, chain(lines, rest))
        reader = csv.reader(text, delimiter=self.separator, skipinitialspace=True, strict=True)
        records: list[list[str | None]] = []
        try:
            while lines.tell() < len(block):
                cells = next(reader)
                if "".join(cells[width:]).strip():
                    problem = (
                        f"it has {len(cells)} cells and the header has {width}. Put quotes around "
                        f"any cell that holds {self.separator!r}."
                    )
                    raise self.origin.error("ragged_row", problem, row=first_row + len(records))
                records.append(
                    [cell or None for cell in cells[:width]] + [None] * (width - len(cells))
                )
        except csv.Error as error:
            problem = (
                f"its quotes do not pair up, or a cell is too long ({first_line(error)}). Close "
                'the quote, and write one within a cell as "".'
            )
            raise self.origin.error(
                "unpaired_quote", problem, row=first_row + len(records)
            ) from None
        return pl.DataFrame(records, schema, orient="row")


def _first_record(lines: list[str], separator: str) -> list[str]:
    """An unpaired quote is taken as it stands, so that it cannot swallow the next lines."""
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
        options: dict[str, Any] = {"skipinitialspace": True, "strict": True, "quoting": quoting}
        with suppress(csv.Error):
            return next(
                csv.reader((f"{line}\n" for line in lines), delimiter=separator, **options), []
            )
    return []


def _decoded(data: bytes, origin: Origin, reading: Reading) -> str:
    """As Unicode if it is that, else as the user says, else by a guess that the user is shown."""
    import chardet

    guesses = chardet.detect_all(
        data,
        ignore_threshold=True,
        max_bytes=len(data),
        include_encodings=(*_UNICODE, *_CODE_PAGES),
        compat_names=False,
    )
    best = max(
        guesses, key=lambda g: g["confidence"] * _WESTERN_ADVANTAGE ** (g["encoding"] == "cp1252")
    )
    encoding = codecs.lookup(best["encoding"] or "utf-8").name
    if b"\0" in data and not encoding.startswith(("utf-16", "utf-32")):
        problem = (
            "there is a zero byte, so this is not a text table. Save it as CSV, Parquet or xlsx."
        )
        raise origin.error("unreadable_file", problem, row=data.count(b"\n", 0, data.index(0)) + 1)
    if encoding not in _UNICODE:
        encoding = _code_page(data, encoding, origin, reading)
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        problem = Message(
            "the text is not valid {}. Save the file as UTF-8, or name its code page, as in {}.",
            encoding,
            Option("encoding", "shift_jis"),
        )
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise origin.error("wrong_encoding", problem, row=row) from None


def _code_page(data: bytes, guess: str, origin: Origin, reading: Reading) -> str:
    lines = islice((line for line in io.BytesIO(data) if not line.isascii()), 500)
    cells = [cell for cell in re.split(rb'[,;\t\r\n"]', b"".join(lines)) if not cell.isascii()]
    broken = [cell for cell in cells if "\ufffd" in cell.decode(errors="replace")]
    if not broken or (2 * len(broken) <= len(cells) and not reading.encoding):
        return "utf-8"  # Perhaps with a damaged byte, which the caller reports.
    if reading.encoding:
        return reading.encoding
    guess = reading.facts.code_page or guess
    if guess != "cp1252":
        reading.facts.code_page = guess
    problem = Message(
        "it is not UTF-8, and was read as {}. If {} is wrong, name the file's code page with {}.",
        guess,
        quoted(broken[0].decode(guess, errors="replace")),
        Option("encoding"),
    )
    reading.log.add(origin.issue("guessed_encoding", problem, "warning"))
    return guess
