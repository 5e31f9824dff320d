"""File formats. Each gives the reader a `Source`; what a file is shows in its first bytes."""

import stat

from pws.io.formats.source import Content, Source, guarded, gunzip, opened
from pws.io.parsing.reading import Origin, Reading

__all__ = ["Source", "open_file"]


def open_file(content: Content, origin: Origin, known: frozenset[str], reading: Reading) -> Source:
    """The table whose header is the row with most of the `known` names."""
    with guarded(origin, "it cannot be read ({}). Check the path.", "unreadable_file"):
        if isinstance(content, bytes) or content.is_file():
            with opened(content := gunzip(content, origin)) as file:
                mark = file.read(4)
        elif stat.S_ISDIR(content.stat().st_mode) and content.suffix == ".parquet":
            mark = b"PAR1"
        else:
            kind = "a folder" if content.is_dir() else "a pipe or a device"
            problem = f"it is {kind}. Give the file that holds the {origin.table} table."
            raise origin.error("unreadable_file", problem)
    # Each format's library is loaded only for a file of its kind.
    if mark == b"PAR1":
        from pws.io.formats.parquet import ParquetSource

        return ParquetSource(content, origin)
    if mark in (b"PK\x03\x04", b"PK\x05\x06"):
        from pws.io.formats.archive import open_zip

        return open_zip(content, origin, known, reading, open_file)
    if mark == b"\xd0\xcf\x11\xe0":
        problem = "it is an old or locked workbook. Save it as .xlsx with no password."
        raise origin.error("unreadable_file", problem)
    from pws.io.formats.delimited import DelimitedSource

    return DelimitedSource(content, origin, known, reading)
