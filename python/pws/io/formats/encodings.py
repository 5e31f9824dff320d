"""A text file's bytes as UTF-8, whatever it was saved in."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from pws.io.formats.source import check_expansion, first_line
from pws.io.parsing.reading import Reading
from pws.model import InputError
from pws.model.errors import warn
from pws.model.wording import quoted

_BLOCK = 4 << 20
_SAMPLE_BYTES = 1 << 20
_NOT_ASCII = re.compile(rb"[\x80-\xff]")
# Western words have few accents in a row, and no signs such as ³ or ¿ among their letters.
_NOT_WESTERN = re.compile(
    rb"[\x80-\x9f\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d\x9f]"
    rb"|[a-z][\xb3\xb9\xbe\xbf][a-z]|[\xa3\xa5\xaf][a-z\xc0-\xff]"
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gbk"]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def gunzip(path: Path) -> bytes:
    """The content of a gzip file."""
    blocks, size = [], 0
    try:
        with path.open("rb") as packed, gzip.open(packed) as file:
            while block := file.read(_BLOCK):
                blocks.append(block)
                size += len(block)
                check_expansion(str(path), packed.tell(), size)
    except (OSError, EOFError, zlib.error) as error:
        message = f"{path}: the gzip file is damaged ({first_line(error)}). Export it again."
        raise InputError(message) from None
    return b"".join(blocks)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16 every other byte of a Latin header is zero.
    for encoding, high_bytes in (("utf-16-le", head[1:64:2]), ("utf-16-be", head[0:64:2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return None


def decode(data: bytes, label: str, reading: Reading) -> str:
    """By the file's own mark, else as UTF-8, else as the user says, else by a stated guess."""
    marked = marked_encoding(data)
    if not marked and b"\0" in data:
        row = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(
            f"{label}, row {row}: there is a zero byte, so this is not a text table. Save it as "
            "CSV, Parquet or xlsx."
        )
    encoding = marked or "utf-8"
    try:
        try:
            return data.decode(encoding)
        except UnicodeError:
            code_page = None if marked else reading.encoding or _guess(data, label, reading)
            if code_page is None:
                raise
        encoding = code_page
        return data.decode(encoding)
    except UnicodeError as error:
        raise _undecodable(label, encoding, error) from None


def _guess(data: bytes, label: str, reading: Reading) -> str | None:
    """The Windows code page of the cells that are not ASCII. Warns, since none can be sure."""
    start = max(next(_NOT_ASCII.finditer(data)).start() - 40, 0)
    parts = re.split(rb'[,;\t\r\n"]', data[start : start + _SAMPLE_BYTES])
    cells = [cell for cell in dict.fromkeys(parts) if not cell.isascii()][:500]
    if 2 * sum("\ufffd" not in cell.decode(errors="replace") for cell in cells) >= len(cells):
        return None  # UTF-8 with a damaged byte.
    sample = b" ".join(cells)
    if reading.code_page is None and _NOT_WESTERN.search(sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1).best()
        reading.code_page = best.encoding if best else None
    code_page = reading.code_page or "cp1252"
    shown = quoted(cells[0].decode(code_page, errors="replace"))
    warn(
        f"{label} is not UTF-8, and was read as {code_page}. If {shown} is wrong, name the file's "
        "code page with --encoding."
    )
    return code_page


def _undecodable(label: str, encoding: str, error: UnicodeError) -> InputError:
    if isinstance(error, UnicodeDecodeError):
        label += f", row {error.object.count(10, 0, error.start) + 1}"
    return InputError(
        f"{label}: the text is not valid {encoding}. Save the file as UTF-8, or name its code "
        "page, as in --encoding shift_jis."
    )
