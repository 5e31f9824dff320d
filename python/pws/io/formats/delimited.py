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

_MAX_COLUMNS, _MAX_PADDING = 16_384, 20
_HEAD_BYTES, _BLOCK_BYTES = 1 << 20, 8 << 20
_SEPARATORS = ",;\t|"
_DIALECT: dict[str, Any] = {"skipinitialspace": True, "strict": True}
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = (*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)), "gb18030")
# A lone £ or è fits several code pages about equally well, and is then most likely Western.
_PRIORS: dict[str | None, float] = {"cp1252": 1.25}


class DelimitedSource(Source):
    """A text file."""

    separator: str
    typed_by_hand = True

    def __init__(
        self, content: Content, origin: Origin, known: frozenset[str], reading: Reading
    ) -> None:
        with opened(content) as file:
            if not all(map(_is_plain, iter(lambda: _read_block(file, _BLOCK_BYTES), b""))):
                file.seek(0)
                text = _decode(file.read(), origin, reading).rstrip("\x1a")
                content = text.replace("\r\n", "\n").replace("\r", "\n").encode(errors="replace")
        self.origin, self._content = origin, content
        with opened(content) as file:
            head = file.read(_HEAD_BYTES)
        lines = head.decode("utf-8-sig", "ignore").split("\n", ROWS_SEARCHED)[:ROWS_SEARCHED]
        self.separator, self._skip, cells = _find_header(lines, known)
        self.headers = [cell.strip() for cell in cells]
        if not any(self.headers):
            raise origin.error("empty_table", "it is empty. Give a header row, and data below it.")
        if len(cells) > _MAX_COLUMNS:
            problem = f"it has more columns than the limit of {_MAX_COLUMNS:,}."
            raise origin.error("too_large", f"{problem} Give each record a line of its own.")
        self._header_lines = 1 + "".join(cells).count("\n")
        self._row_bytes = len(head) / (head.count(b"\n") + 1)
        self.expected_rows = round(size_of(content) / self._row_bytes)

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
            while block := _read_block(file, size):
                # Short rows are filled out to the header's width, which must not fill the memory.
                is_wide = len(schema) > _MAX_PADDING
                if is_wide and block.count(b"\n") * len(schema) > _MAX_PADDING * len(block) + 10**7:
                    problem = "most rows are far shorter than the header. Remove the empty cells."
                    raise self.origin.error("too_large", problem)
                frame = self._parse(block, schema)
                if frame is None:
                    frame = self._parse_slowly(block, file, schema, row)
                yield frame.with_row_index(ROW, row)
                row += frame.height

    def _parse(self, block: bytes, schema: pl.Schema) -> pl.DataFrame | None:
        """None for a block that Polars refuses, or might misread."""
        separator, has_quotes = self.separator.encode(), b'"' in block
        # Amazon puts no quotes around a cell, so a product's name may well start with one.
        bare = has_quotes and separator == b"\t" and _has_width(block, len(schema))
        # An odd quote may be that of a cell that goes on. Polars keeps one that follows a space.
        if has_quotes and not bare and (block.count(b'"') % 2 or separator + b' "' in block):
            return None
        # With a header of its own, a block may start with a short row.
        text, quote = self.separator.join(schema).encode() + b"\n" + block, None if bare else '"'
        try:
            frame = pl.read_csv(text, separator=self.separator, quote_char=quote, schema=schema)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None
        inside = pl.all().str.extract(r'^"((?:[^"]|"")*)"$').str.replace_all('""', '"')
        return frame.update(frame.select(inside)) if bare else frame

    def _parse_slowly(
        self, block: bytes, rest: IO[bytes], schema: pl.Schema, first_row: int
    ) -> pl.DataFrame:
        """Takes lines from the `rest` of the file until the block's last record is whole."""
        lines, width = io.BytesIO(block), len(schema)
        text = map(bytes.decode, chain(lines, rest))
        reader = csv.reader(text, delimiter=self.separator, **_DIALECT)
        records: list[list[str | None]] = []
        while lines.tell() < len(block):
            row = first_row + len(records)
            try:
                cells = next(reader)
            except csv.Error as error:
                problem = (
                    f"its quotes do not pair up, or a cell is too long ({first_line(error)}). "
                    'Close the quote, and write one within a cell as "".'
                )
                raise self.origin.error("unpaired_quote", problem, row=row) from None
            if "".join(cells[width:]).strip():
                problem = (
                    f"it has {len(cells)} cells and the header has {width}. Put quotes around any "
                    f"cell that holds {self.separator!r}."
                )
                raise self.origin.error("ragged_row", problem, row=row)
            records.append([cell or None for cell in cells[:width]] + [None] * (width - len(cells)))
        return pl.DataFrame(records, schema, orient="row")


def _read_block(file: IO[bytes], size: int) -> bytes:
    return file.read(size) + file.readline()


def _is_plain(block: bytes) -> bool:
    """Whether it is UTF-8 with the line ends that Polars knows."""
    old_mac = b"\r" in block and re.search(rb"\r(?!\n)", block)
    if old_mac or b"\0" in block or block.endswith(b"\x1a"):
        return False
    return block.isascii() or block.decode(errors="ignore").encode() == block


def _has_width(block: bytes, width: int) -> bool:
    return all(line.count(b"\t") == width - 1 for line in block.split(b"\n") if line.strip())


def _find_header(lines: list[str], known: frozenset[str]) -> tuple[str, int, list[str]]:
    """The separator, the number of lines above the header, and its cells."""
    best, found = (0, 0), (",", 0, list[str]())
    for number, line in enumerate(lines):
        for separator in (mark for mark in _SEPARATORS if mark in line or mark == ","):
            # An unpaired quote is taken as it stands, so that it cannot swallow the next lines.
            cells, rest = line.split(separator), (f"{line}\n" for line in lines[number:])
            with suppress(csv.Error):
                cells = next(csv.reader(rest, delimiter=separator, **_DIALECT))
            if (score := header_score(cells, known)) > best:
                best, found = score, (separator, number, cells)
        if best[0] > 1 and best[0] == best[1]:
            break
    return found


def _decode(data: bytes, origin: Origin, reading: Reading) -> str:
    """As Unicode if it is that, else as the user says, else by a guess that the user is shown."""
    import chardet

    options: dict[str, Any] = {"ignore_threshold": True, "compat_names": False}
    among = (*_UNICODE, *_CODE_PAGES)
    guesses = chardet.detect_all(data, max_bytes=len(data), include_encodings=among, **options)
    best = max(guesses, key=lambda guess: guess["confidence"] * _PRIORS.get(guess["encoding"], 1))
    encoding = codecs.lookup(best["encoding"] or "utf-8").name
    if b"\0" in data and not encoding.startswith(("utf-16", "utf-32")):
        problem = "there is a zero byte, so this is no text table. Save it as CSV, Parquet or xlsx."
        raise origin.error("unreadable_file", problem, row=data.count(b"\n", 0, data.index(0)) + 1)
    if encoding not in _UNICODE:
        encoding = _choose_code_page(data, encoding, origin, reading)
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        problem = "the text is not valid {}. Save it as UTF-8, or name its code page, as in {}."
        problem = Message(problem, encoding, Option("encoding", "shift_jis"))
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise origin.error("wrong_encoding", problem, row=row) from None


def _choose_code_page(data: bytes, guess: str, origin: Origin, reading: Reading) -> str:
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
    problem = "it is not UTF-8, and was read as {}. If {} is wrong, name its code page with {}."
    example = quoted(broken[0].decode(guess, errors="replace"))
    problem = Message(problem, guess, example, Option("encoding"))
    reading.log.add(origin.issue("guessed_encoding", problem, "warning"))
    return guess
