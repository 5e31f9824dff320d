"""A zip file that holds a table, or the parts of one export."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

import polars as pl

from pws.io.formats.source import Content, Source, check_expansion, first_line, opened, size_of
from pws.io.parsing.headers import header_score, key
from pws.io.parsing.reading import ROW, Origin, Reading
from pws.model import InputError
from pws.model.columns import Column
from pws.model.wording import listed

_TABLE_ENDINGS = (
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".gz",
    ".parquet",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".zip",
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def unzipped(content: Content, origin: Origin) -> dict[str, bytes] | None:
    """The files that could be tables, by name. None for a workbook, which is a zip file too."""
    try:
        with opened(content) as file, zipfile.ZipFile(file) as archive:
            if {"[content_types].xml", "mimetype"} & set(map(str.lower, archive.namelist())):
                return None
            members = sorted(filter(_may_be_table, archive.infolist()), key=_natural_order)
            # Python stops at a file's stated size, and then fails its checksum if there was more.
            check_expansion(origin, size_of(content), sum(member.file_size for member in members))
            if not any(member.flag_bits & 1 for member in members):
                return {member.filename: archive.read(member) for member in members}
    except _DAMAGE as error:
        if isinstance(error, InputError):
            raise
        problem = f"the zip file or workbook is damaged ({first_line(error)}). Export it again."
        raise origin.error("damaged_file", problem) from None
    raise origin.error("unreadable_file", "it has a password. Unpack it, and give the file inside.")


def _may_be_table(member: zipfile.ZipInfo) -> bool:
    """Systems add files of their own, such as __MACOSX/._orders.csv and ~$orders.xlsx."""
    path = PurePosixPath(member.filename.replace("\\", "/"))
    hidden = any(part.startswith((".", "~", "__MACOSX")) for part in path.parts)
    return member.file_size > 0 and not hidden and path.suffix.lower() in _TABLE_ENDINGS


def _natural_order(member: zipfile.ZipInfo) -> str:
    """Part 2 comes before part 10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), member.filename)


def table_among(
    files: dict[str, Source], origin: Origin, known: frozenset[str], reading: Reading
) -> Source:
    """The file that is named after the table or else fits it best, and its other parts."""
    if not files:
        raise origin.error(
            "empty_table", "it holds no CSV, Parquet or xlsx file. Give one of those."
        )
    stems = {
        name: re.sub(r"[0-9]+", "", key(PurePosixPath(name).name.split(".")[0])) for name in files
    }
    fits = {name: header_score(source.headers, known)[0] for name, source in files.items()}
    ranks = {name: (fits[name] > 0 and stems[name] == origin.table, fits[name]) for name in files}
    best = max(files, key=ranks.__getitem__)
    parts = [name for name in files if _layout(files[name]) == _layout(files[best])]
    if ranks[best][0]:  # Beside orders.csv, refunds.csv is another table, whatever its headers.
        parts = [name for name in parts if stems[best] in stems[name]]
    others = [name for name in files if name not in parts]
    # To leave out one of these might be to lose some of the rows.
    if rivals := [
        name for name in others if ranks[name] == ranks[best] or stems[name] == stems[best]
    ]:
        raise origin.error(
            "unlike_parts",
            f"{listed([best, rivals[0]], 2)} could each hold the {origin.table} table, and their "
            "columns or formats differ. Unpack it, and give the files that you mean.",
        )
    if others or len(parts) > 1:
        unread = f", and not {listed(others, len(others))}" if others else ""
        problem = f"read {listed(parts, len(parts))} as the {origin.table} table{unread}."
        alike = any(_layout(files[name]) == _layout(files[best]) for name in others)
        doubtful = alike or (not ranks[best][0] and any(fits[name] > 1 for name in others))
        reading.log.add(origin.issue("files_in_zip", problem, "warning" if doubtful else "note"))
    return files[best] if len(parts) == 1 else JoinedSource([files[name] for name in parts], origin)


def _layout(source: Source) -> tuple[object, ...]:
    return type(source), sorted(map(key, source.headers))


class JoinedSource(Source):
    """Files with the same headers, one after another. `ROW` counts on through them all."""

    def __init__(self, parts: Sequence[Source], origin: Origin) -> None:
        self.origin, self._parts = origin, parts
        self.headers, self.separator = parts[0].headers, parts[0].separator
        self.expected_rows = sum(part.expected_rows for part in parts)
        self.row_count = None if parts[0].row_count is None else self.expected_rows
        self.part_starts: list[tuple[int, str]] = [(0, parts[0].label)]

    def read(self, columns: dict[int, Column], rows: int | None = None) -> Iterator[pl.DataFrame]:
        """Each part drops its own padding, such as a row of totals."""
        runs = self._runs(columns, rows)
        yield from runs if rows else [pl.concat(runs, how="vertical_relaxed")]

    def _runs(self, columns: dict[int, Column], rows: int | None) -> Iterator[pl.DataFrame]:
        end = 0
        for number, part in enumerate(self._parts):
            # Every reading numbers the rows as the first one did, whichever rows it drops.
            if number == len(self.part_starts):
                self.part_starts.append((end + 1, part.label))
            end = before = self.part_starts[number][0]
            places = dict(zip(_by_header(self), _by_header(part), strict=True))
            for frame in part.read({places[p]: c for p, c in columns.items()}, rows):
                end = before + frame[ROW][-1] if frame.height else end
                yield frame.with_columns(pl.col(ROW) + pl.lit(before, pl.UInt32))


def _by_header(source: Source) -> list[int]:
    """The columns' positions in the order of their headers."""
    return sorted(range(len(source.headers)), key=lambda position: key(source.headers[position]))
