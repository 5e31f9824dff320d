"""File formats. Each gives the reader a `Source`; what a file is shows in its first bytes."""

from pathlib import Path

from pws.io.formats.source import Source
from pws.io.parsing.reading import Reading
from pws.model import InputError

__all__ = ["Source", "open_file"]


def open_file(path: Path, name: str, known: frozenset[str], reading: Reading) -> Source:
    """The table called `name`, whose header is the row with most of the `known` names."""
    mark = b"PAR1" if path.suffix == ".parquet" and path.is_dir() else _first_bytes(path, name)
    # Each format's library is loaded only for a file of its kind.
    if mark == b"PAR1":
        from pws.io.formats.parquet import ParquetSource

        return ParquetSource(path)
    if mark == b"PK\x03\x04":
        from pws.io.formats.workbook import SheetSource

        return SheetSource(path, name, known)
    if mark == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or locked workbook: save it as .xlsx with no password.")
    from pws.io.formats.delimited import DelimitedSource

    return DelimitedSource(path, known, reading)


def _first_bytes(path: Path, name: str) -> bytes:
    try:
        if path.is_file() or not path.exists():
            with path.open("rb") as file:
                return file.read(4)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read ({reason}): check the path.") from None
    kind = "a folder" if path.is_dir() else "a pipe or a device"
    raise InputError(f"{path} is {kind}: give the file that holds the {name} table.")
