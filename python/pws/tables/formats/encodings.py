"""A text file's bytes as UTF-8, whatever it was saved in."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from pws.model import InputError
from pws.tables.faults import quoted, warn
from pws.tables.formats.source import check_expansion, first_line

_BLOCK = 4 << 20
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


def decode(data: bytes, label: str, given: str | None) -> str:
    """By the file's own mark, else as UTF-8, else as the user says, else as Windows-1252."""
    marked = marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeError as error:
        if marked:
            raise _undecodable(label, marked, error) from None
        text = _decode_code_page(data, label, given)
    if "\0" in text:
        raise InputError(f"{label}: it is not a table. Save it as CSV, Parquet or xlsx.")
    return text


def _decode_code_page(data: bytes, label: str, given: str | None) -> str:
    try:
        text = data.decode(given or "cp1252")
    except UnicodeError as error:
        raise _undecodable(label, given or "UTF-8 or Windows-1252", error) from None
    sample = re.search(r"[^\x00-\x7f]", text)
    if sample and not given and "\0" not in text:
        before = re.split(r"[,;\t\r\n\"]", text[max(sample.start() - 20, 0) : sample.start()])[-1]
        after = re.split(r"[,;\t\r\n\"]", text[sample.start() : sample.start() + 20])[0]
        warn(
            f"{label} is not UTF-8, and was read as Windows-1252. If {quoted(before + after)} is "
            "wrong, name its code page, as in --encoding cp1251."
        )
    return text


def _undecodable(label: str, encoding: str, error: UnicodeError) -> InputError:
    if isinstance(error, UnicodeDecodeError):
        label += f", row {error.object.count(10, 0, error.start) + 1}"
    return InputError(
        f"{label}: the text is not valid {encoding}. Save the file as UTF-8, or name its code "
        "page, as in --encoding shift_jis."
    )
