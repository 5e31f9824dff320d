"""File formats. Each gives the reader a `Source`; what a file is shows in its first bytes."""

from pathlib import Path

from pws.model import InputError
from pws.tables.formats.source import Source
from pws.tables.schema import Reading

__all__ = ["Source", "open_file"]


def open_file(path: Path, name: str, known: frozenset[str], reading: Reading) -> Source:
    """The table called `name`, whose header is the row with most of the `known` names."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder: give the file that holds the {name} table.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device: save the table to a file first.")
        with path.open("rb") as file:
            mark = file.read(4)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read ({reason}): check the path.") from None
    # Each format's library is loaded only for a file of its kind.
    if mark == b"PAR1":
        from pws.tables.formats.parquet import ParquetSource

        return ParquetSource(path)
    if mark == b"PK\x03\x04":
        from pws.tables.formats.workbook import SheetSource

        return SheetSource(path, name, known)
    if mark == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or locked workbook: save it as .xlsx with no password.")
    from pws.tables.formats.delimited import DelimitedSource

    return DelimitedSource(path, known, reading)
