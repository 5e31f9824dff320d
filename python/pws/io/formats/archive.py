"""A zip file that holds a table, or the parts of one export."""

import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePosixPath

import polars as pl

from pws.io.formats.source import Content, Source, check_expansion, guarded, gunzip, opened, size_of
from pws.io.parsing.headers import header_score, key
from pws.io.parsing.reading import ROW, Origin, Reading
from pws.model.columns import Column
from pws.model.issues import IssueLog
from pws.model.wording import listed, quoted

_TABLE = re.compile(r"\.(?:csv|tsv|tab|txt|gz|parquet|xls[xm]?|zip)$", re.IGNORECASE)
# Systems add files of their own, such as __MACOSX/._orders.csv and ~$orders.xlsx.
_HIDDEN = re.compile(r"(?:^|[/\\])(?:\.(?![/\\])|~|__MACOSX)")
_MEMBER = ", file "


def open_zip(
    content: Content,
    origin: Origin,
    known: frozenset[str],
    reading: Reading,
    open_file: Callable[[Content, Origin, frozenset[str], Reading], Source],
) -> Source:
    """The table among the files inside. A workbook is a zip file too."""
    damage = "the zip file or workbook is damaged ({}). Export it again."
    with guarded(origin, damage), opened(content) as file, zipfile.ZipFile(file) as archive:
        is_workbook = {"[content_types].xml", "mimetype"} & set(map(str.lower, archive.namelist()))
        members = [m for m in archive.infolist() if m.file_size and _TABLE.search(m.filename)]
        members = [member for member in members if not _HIDDEN.search(member.filename)]
        # Python stops at a file's stated size, and then fails its checksum if there was more.
        check_expansion(origin, size_of(content), sum(member.file_size for member in members))
        if any(member.flag_bits & 1 for member in members):
            problem = "it has a password. Unpack it, and give the file inside."
            raise origin.error("unreadable_file", problem)
        files = {member.filename: archive.read(member) for member in members}
    if is_workbook:
        from pws.io.formats.workbook import SheetSource

        return SheetSource(content, origin, known, reading)
    if _MEMBER in origin.label:
        raise origin.error("unreadable_file", "it is a zip within a zip. Unpack the outer one.")
    if not files:
        raise origin.error("empty_table", "it holds no CSV, Parquet or xlsx file. Give one.")
    sources, unpacked = {}, 0
    # Part 2 comes before part 10.
    for name in sorted(files, key=lambda name: re.sub("[0-9]+", lambda n: n[0].zfill(12), name)):
        member = Origin(f"{origin.label}{_MEMBER}{quoted(name)}", origin.table)
        data = gunzip(files.pop(name), member)
        check_expansion(origin, size_of(content), unpacked := unpacked + size_of(data))
        sources[name] = open_file(data, member, known, reading)
    parts = [sources[name] for name in _choose_parts(sources, origin, known, reading.log)]
    return parts[0] if len(parts) == 1 else JoinedSource(parts, origin)


def _choose_parts(
    files: dict[str, Source], origin: Origin, known: frozenset[str], log: IssueLog
) -> list[str]:
    """The file that is named after the table or else fits it best, and its other parts."""
    stems = {n: re.sub(r"[0-9]+", "", key(PurePosixPath(n).name.split(".")[0])) for n in files}
    forms = {name: (type(file), sorted(map(key, file.headers))) for name, file in files.items()}
    fits = {name: header_score(file.headers, known)[0] for name, file in files.items()}
    ranks = {name: (fits[name] > 0 and stems[name] == origin.table, fits[name]) for name in files}
    best = max(files, key=ranks.__getitem__)
    is_named, alike = ranks[best][0], [name for name in files if forms[name] == forms[best]]
    # Beside orders.csv, refunds.csv is another table, whatever its headers.
    parts = [name for name in alike if stems[best] in stems[name] or not is_named]
    others = [name for name in files if name not in parts]
    # To leave out one of these might be to lose some of the rows.
    if rivals := [n for n in others if ranks[n] == ranks[best] or stems[n] == stems[best]]:
        problem = (
            f"{listed([best, rivals[0]], 2)} could each hold the {origin.table} table, and their "
            "columns or formats differ. Unpack it, and give the files that you mean."
        )
        raise origin.error("unlike_parts", problem)
    if len(files) > 1:
        unread = f", and not {listed(others, len(others))}" if others else ""
        problem = f"read {listed(parts, len(parts))} as the {origin.table} table{unread}."
        doubtful = parts != alike or (not is_named and any(fits[name] > 1 for name in others))
        log.add(origin.issue("files_in_zip", problem, "warning" if doubtful else "note"))
    return parts


class JoinedSource(Source):
    """Files with the same headers, one after another. `ROW` counts on through them all."""

    def __init__(self, parts: Sequence[Source], origin: Origin) -> None:
        self.origin, self._parts = origin, parts
        self.headers, self.separator = parts[0].headers, parts[0].separator
        self.expected_rows = sum(part.expected_rows for part in parts)
        self.part_starts: list[tuple[int, str]] = [(0, parts[0].label)]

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
