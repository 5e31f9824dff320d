"""What every format gives the reader."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import polars as pl

from pws.io.parsing.unused import Unused
from pws.model import InputError
from pws.model.columns import Column

MAX_COLUMNS = 16_384
MAX_UNPACKED = 2 << 30
_MAX_EXPANSION = 200
_ALWAYS_UNPACKED = 32 << 20


Run = tuple[pl.DataFrame, float]
"""Some rows, and the share of the table that has been read with them."""


class IrregularError(Exception):
    """A file that was being streamed has turned out to need `read`, from its first row."""


class Source(ABC):
    """A table whose header has been found.

    Attributes:
        label: How messages name it.
        separator: What parts the cells, in a text file.
        row_count: Known in advance for formats that programs write, which have no totals row.
    """

    label: str
    headers: Sequence[str]
    separator: str | None = None
    row_count: int | None = None

    @abstractmethod
    def read(
        self, columns: dict[int, Column], rows: int | None, unused: Unused
    ) -> Iterator[pl.DataFrame]:
        """The columns at these positions under our names, as text or typed, and `ROW`.

        Gives one frame, or runs of about `rows` rows if the format allows. May hold other columns.
        Shows `unused` the cells of the other positions before the first frame.
        """

    def stream(self, columns: dict[int, Column], rows: int) -> Iterator[Run]:
        """As `read`, for a caller that keeps every row in a form of its own.

        A column has the same type in every run. May raise IrregularError after any.
        """
        done = 0
        for frame in self.read(columns, rows, Unused()):
            done += frame.height
            yield frame, done / self.row_count if self.row_count else 1.0


def check_expansion(label: str, packed: int, unpacked: int) -> None:
    """Refuses a compressed file that grows as no real table does, before it fills the memory."""
    if unpacked > MAX_UNPACKED:
        limit = f"{MAX_UNPACKED >> 30} GiB"
    elif unpacked > max(_ALWAYS_UNPACKED, _MAX_EXPANSION * packed):
        limit = f"{_MAX_EXPANSION} times its size"
    else:
        return
    raise InputError(
        f"{label}: it expands past the limit of {limit} when unpacked. If it is a real table, "
        "save it as plain CSV, or as Parquet with fewer rows or shorter cells."
    )


def first_line(error: BaseException) -> str:
    """A library's complaint, short enough for our message."""
    return ascii((str(error).strip() or type(error).__name__).splitlines()[0][:120])[1:-1]
