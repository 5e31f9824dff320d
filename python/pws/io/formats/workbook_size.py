"""Refuses a small workbook that would take a huge amount of memory to load."""

import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from pws.io.formats.source import check_expansion, first_line
from pws.model import InputError

_MAX_CELLS = 50_000_000
_BLOCK = 4 << 20
_LONG_TEXT = 1000
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*([0-9]{5,18})""")
_SHARED = re.compile(rb"""t=["']s["'][^<>]*><(?:\w+:)?v>([0-9]{1,18})<""")


def check_workbook(path: Path) -> None:
    """The library unpacks each sheet into a full grid, with a copy of each cell's text."""
    status = path.stat()
    _check(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=1)
def _check(path: Path, size: int, _version: int) -> None:
    try:
        with zipfile.ZipFile(path) as book:
            # Python stops at a part's stated size, and then fails its checksum if there was more.
            check_expansion(str(path), size, sum(part.file_size for part in book.infolist()))
            long_texts = _long_texts(book)
            for part in book.infolist():
                if "sharedstrings" not in part.filename.lower():
                    _check_sheet(path, size, _blocks(book, part), long_texts)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError) as error:
        message = f"{path}: it is not a readable workbook ({first_line(error)})."
        raise InputError(f"{message} Save it again as .xlsx.") from None


def _blocks(book: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """The part in pieces that overlap enough for each tag to be whole in one."""
    with book.open(part) as file:
        tail = b""
        while block := file.read(_BLOCK):
            yield tail + block
            tail = block[-200:]


def _long_texts(book: zipfile.ZipFile) -> dict[int, int]:
    """The length of each long shared string, by its number."""
    lengths: dict[int, int] = {}
    for name in book.namelist():
        if "sharedstrings" in name.lower():
            texts = re.split(rb"<(?:\w+:)?si[\s>/]", book.read(name))[1:]
            lengths |= {n: len(text) for n, text in enumerate(texts) if len(text) > _LONG_TEXT}
    return lengths


def _check_sheet(path: Path, size: int, blocks: Iterator[bytes], texts: dict[int, int]) -> None:
    width, height, copied = 1, 10_000, 0
    for block in blocks:
        width = max([width, *map(column_number, set(_COLUMN.findall(block)))])
        height = max([height, *map(int, set(_ROW.findall(block)))])
        if texts:
            uses = Counter(_SHARED.findall(block))
            copied += sum(texts.get(int(number), 0) * count for number, count in uses.items())
            check_expansion(str(path), size, copied)
        if width * height > _MAX_CELLS:
            raise InputError(
                f"{path}: a sheet spans more than the limit of {_MAX_CELLS:,} cells. Delete stray "
                "cells far below or beside the table, or save it as CSV."
            )


def column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + letter - ord("A") + 1
    return number
