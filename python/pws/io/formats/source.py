"""What every format gives the reader: a header, and the rows that hold data."""

import gzip
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import polars as pl

from pws.io.parsing.numbers import parse_numbers
from pws.io.parsing.reading import ROW, UNCOMPUTED, Origin
from pws.model import InputError
from pws.model.columns import Column

Content = Path | bytes
"""A file on the disk, or one that has been unpacked."""

_ALWAYS_UNPACKED, _MAX_UNPACKED, _MAX_EXPANSION = 32 << 20, 2 << 30, 200
_TOTAL = re.compile(
    r"\W*(?:grand |sub)?(?:totals?|sum|summe|gesamt\w*|totaal|totale|total g\w+)\W*", re.IGNORECASE
)


class Source(ABC):
    """A table whose header has been found.

    Attributes:
        separator: What parts the cells, in a text file.
        expected_rows: Exact for the formats that programs write, and else an estimate.
        typed_by_hand: Whether rows that are no data, such as totals, may stand among the data.
        part_starts: As `Table.parts`. It grows as the parts are read.
    """

    origin: Origin
    headers: Sequence[str]
    expected_rows: int
    separator: str | None = None
    typed_by_hand = False
    part_starts: Sequence[tuple[int, str]] = ()

    @property
    def label(self) -> str:
        """How messages name it."""
        return self.origin.label

    @abstractmethod
    def _runs(self, columns: dict[int, Column], rows: int | None) -> Iterator[pl.DataFrame]:
        """At least one frame with these columns and `ROW`. A sheet's or text's have all others."""

    def read(self, columns: dict[int, Column], rows: int | None = None) -> Iterator[pl.DataFrame]:
        """The columns at these positions under our names, as they are stored, and `ROW`.

        Gives one frame, or runs of roughly `rows` rows. Blank rows are left out, and so are a
        row of units below the header, the header where it comes again, and totals at the foot.
        """
        wanted, held, last = list(columns.values()), [], None
        for frame in map(_without_blank_rows, self._runs(columns, rows)):
            if self.typed_by_hand:
                frame = self._without_headers(frame, columns)
                frame = frame[1:] if last is None and _starts_with_units(frame, wanted) else frame
            if frame.height:
                # The last run is held back, since it may end in a total.
                if rows and last is not None:
                    yield pl.concat(held, how="vertical_relaxed")
                    held = []
                last = frame.tail(1)
            held.append(pl.DataFrame([frame[name] for name in (*(c.name for c in wanted), ROW)]))
        frame = pl.concat(held, how="vertical_relaxed")
        has_total = self.typed_by_hand and last is not None and _is_total(last, frame, wanted)
        yield frame.head(-1) if has_total else frame

    def _without_headers(self, frame: pl.DataFrame, columns: dict[int, Column]) -> pl.DataFrame:
        """Files that were joined end to end, and printed reports, repeat their header."""
        checked = [(c.name, self.headers[p]) for p, c in columns.items() if self.headers[p]][-3:]
        if len(checked) < 2 or not any((frame[name] == text).any() for name, text in checked[:2]):
            return frame
        return frame.remove(
            pl.col(name).str.strip_chars("\ufeff ") == text for name, text in checked
        )

    def sample(self, positions: Iterable[int] | None = None, rows: int = 1000) -> pl.DataFrame:
        """The first rows as text, to judge columns by their values. Each is named by position."""
        positions = range(len(self.headers)) if positions is None else positions
        columns = {position: Column(str(position), kind="text") for position in positions}
        frame = pl.DataFrame()
        for run in self.read(columns, rows) if columns else ():
            frame = frame.vstack(pl.DataFrame([_as_text(cells) for cells in run.drop(ROW)]))
            if frame.height >= rows:
                break
        return frame.head(rows)


def _as_text(cells: pl.Series) -> pl.Series:
    kind = cells.dtype
    if kind.is_numeric() or kind in (pl.String, pl.Categorical, pl.Enum, pl.Boolean):
        return cells.cast(pl.String)
    if kind in (pl.Date, pl.Datetime):
        # Polars cannot write a date that is millions of years away.
        days = cells.cast(pl.Date).to_physical().clip(-700_000, 2_900_000)
        return days.cast(pl.Date).cast(pl.String)
    return pl.Series(cells.name, dtype=pl.String).clear(len(cells))


def _without_blank_rows(frame: pl.DataFrame) -> pl.DataFrame:
    blank = pl.repeat(frame.width > 1, frame.height, eager=True)
    for cells in sorted(frame.drop(ROW), key=lambda cells: cells.dtype == pl.String):
        if not cells.has_nulls() and (cells.dtype != pl.String or _is_ascii_text(cells)):
            return frame
        text = cells.dtype == pl.String
        blank &= cells.str.strip_chars().fill_null("") == "" if text else cells.is_null()
        if not blank.any():
            return frame
    return frame.filter(~blank)


def _is_ascii_text(cells: pl.Series) -> bool:
    """Whether every cell starts with a visible ASCII character. This is quicker than stripping."""
    return str(cells.min()) >= "!" and str(cells.max()) <= "~"


def _starts_with_units(frame: pl.DataFrame, columns: Collection[Column]) -> bool:
    """Whether the first row is one such as ",days,USD": it has no name, and no digit."""
    if frame.height < 2 or all(column.kind == "text" for column in columns):
        return False
    first = frame.drop(ROW).row(0, named=True)
    if any(first[c.name] for c in columns if c.kind == "text") or UNCOMPUTED in first.values():
        return False
    return not re.search("[0-9]", "".join(filter(None, first.values())))


def _is_total(row: pl.DataFrame, frame: pl.DataFrame, columns: Collection[Column]) -> bool:
    """Whether the frame's last row is labelled as a total and looks like one.

    An item may be called "Total", so the row must also lack a name or date, or hold sums.
    """
    last = row.drop(ROW).row(0, named=True)
    labels = [name for name, cell in last.items() if cell and _TOTAL.fullmatch(cell[:40])]
    if not labels:
        # A rule such as ----- or a Markdown fence closes a table too.
        return re.fullmatch(r"[-=_*~`]{3,}", "".join(filter(None, last.values()))) is not None
    lacking = any(c.required and not c.blank and not (last[c.name] or "").strip() for c in columns)
    misplaced = any(column.kind != "text" and column.name in labels for column in columns)
    if lacking or misplaced or UNCOMPUTED in last.values():
        return True
    cells = {column: frame[column.name] for column in columns if column.kind == "number"}
    numbers = [parsed.values for parsed in parse_numbers(cells, None, None).values()]
    sums = [abs(n.head(-1).sum() - n[-1]) <= 1e-3 * abs(n[-1]) for n in numbers if n[-1]]
    return 2 * sum(sums) > len(sums)


def opened(content: Content) -> IO[bytes]:
    """The content as a file to read."""
    return io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")


def size_of(content: Content) -> int:
    """In bytes."""
    return len(content) if isinstance(content, bytes) else content.stat().st_size


def gunzip(content: Content, origin: Origin) -> Content:
    """What a gzip file holds. Any other file stays as it is."""
    blocks, damage = [], "the gzip file is damaged ({}). Export it again."
    with guarded(origin, damage), opened(content) as packed, gzip.open(packed) as file:
        if packed.read(2) != b"\x1f\x8b":
            return content
        packed.seek(0)
        while block := file.read(4 << 20):
            blocks.append(block)
            check_expansion(origin, packed.tell(), file.tell())
    return b"".join(blocks)


def check_expansion(origin: Origin, packed: int, unpacked: int) -> None:
    """Refuses a compressed file that grows as no real table does, before it fills the memory."""
    if unpacked > min(_MAX_UNPACKED, max(_ALWAYS_UNPACKED, _MAX_EXPANSION * packed)):
        problem = (
            f"it expands past the limit of {_MAX_EXPANSION} times its size, or of 2 GiB. If it is "
            "a real table, save it as plain CSV, or as Parquet with fewer rows or shorter cells."
        )
        raise origin.error("too_large", problem)


@contextmanager
def guarded(origin: Origin, problem: str, code: str = "damaged_file") -> Iterator[None]:
    """Turns whatever a library raises into an InputError. Its words go in the problem's `{}`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        # A Rust panic is no Exception, and fastexcel's class for one cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise origin.error(code, problem.format(first_line(error))) from None


def first_line(error: BaseException) -> str:
    """A library's complaint, short enough for our message."""
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return ascii(text.splitlines()[0][:120])[1:-1]
