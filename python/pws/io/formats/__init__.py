"""File formats. Each gives the reader a `Source`; what a file is shows in its first bytes."""

import gzip
import zlib
from pathlib import Path

from pws.io.formats.source import Content, Source, check_expansion, first_line, opened, size_of
from pws.io.parsing.reading import Origin, Reading
from pws.model.wording import quoted

__all__ = ["Source", "open_file"]

_BLOCK_BYTES = 4 << 20
_GZIP = b"\x1f\x8b"


def open_file(
    content: Content,
    origin: Origin,
    known: frozenset[str],
    reading: Reading,
    *,
    nested: bool = False,
) -> Source:
    """The table whose header is the row with most of the `known` names. It is `nested` in a zip."""
    mark = _first_bytes(content, origin)
    if mark.startswith(_GZIP) and not nested:
        content = _gunzipped(content, origin)
        mark = content[:4]
    # Each format's library is loaded only for a file of its kind.
    if mark == b"PAR1":
        from pws.io.formats.parquet import ParquetSource

        return ParquetSource(content, origin)
    if mark in (b"PK\x03\x04", b"PK\x05\x06"):
        return _open_zip(content, origin, known, reading, nested=nested)
    if mark == b"\xd0\xcf\x11\xe0":
        problem = "it is an old or locked workbook. Save it as .xlsx with no password."
        raise origin.error("unreadable_file", problem)
    from pws.io.formats.delimited import DelimitedSource

    return DelimitedSource(content, origin, known, reading)


def _open_zip(
    content: Content, origin: Origin, known: frozenset[str], reading: Reading, *, nested: bool
) -> Source:
    from pws.io.formats import archive

    if (files := archive.unzipped(content, origin)) is None:
        from pws.io.formats.workbook import SheetSource

        return SheetSource(content, origin, known, reading)
    if nested:
        raise origin.error("unreadable_file", "it is a zip within a zip. Unpack the outer one.")
    sources, unpacked = {}, 0
    for name, data in files.items():
        inner = Origin(f"{origin.label}, file {quoted(name)}", origin.table)
        if data.startswith(_GZIP):
            data = _gunzipped(data, inner)
        unpacked += len(data)
        check_expansion(origin, size_of(content), unpacked)
        sources[name] = open_file(data, inner, known, reading, nested=True)
    return archive.table_among(sources, origin, known, reading)


def _first_bytes(content: Content, origin: Origin) -> bytes:
    try:
        if isinstance(content, Path) and content.exists() and not content.is_file():
            if content.suffix == ".parquet" and content.is_dir():
                return b"PAR1"
            kind = "a folder" if content.is_dir() else "a pipe or a device"
            problem = f"it is {kind}. Give the file that holds the {origin.table} table."
        else:
            with opened(content) as file:
                return file.read(4)
    except (OSError, ValueError) as error:
        problem = (
            f"it cannot be read ({getattr(error, 'strerror', None) or error}). Check the path."
        )
    raise origin.error("unreadable_file", problem)


def _gunzipped(content: Content, origin: Origin) -> bytes:
    blocks = []
    try:
        with opened(content) as packed, gzip.open(packed) as file:
            while block := file.read(_BLOCK_BYTES):
                blocks.append(block)
                check_expansion(origin, packed.tell(), file.tell())
    except (OSError, EOFError, zlib.error) as error:
        problem = f"the gzip file is damaged ({first_line(error)}). Export it again."
        raise origin.error("damaged_file", problem) from None
    return b"".join(blocks)
