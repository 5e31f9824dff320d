"""Parquet, read a run of rows at a time."""

import base64
import os
import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from pws.io.formats.frames import ODD_OFFSET, as_series
from pws.io.formats.source import Content, Source, check_expansion, guarded, opened, size_of
from pws.io.parsing.reading import LONGEST_CELL, ROW, Origin
from pws.model.columns import Column

_DAMAGE = "the Parquet file is damaged, or has a type that Polars lacks ({}). Export it again."
_ALWAYS_READ, _ROWS_A_BYTE = 10_000_000, 8
# How the footer's schema starts a column of the type INT96, up to the length of its name.
_INT96 = rb"\x15\x06(?:\x15.)?\x25.\x18."


class ParquetSource(Source):
    """A file, or a folder of parts as Spark writes. Rows are numbered from 1, through all parts."""

    def __init__(self, content: Content, origin: Origin) -> None:
        self.origin, files = origin, [content]
        if isinstance(content, Path) and content.is_dir():
            parts = sorted(content.rglob("[!._]*.parquet"))
            if {part.parent for part in parts} != {content}:
                problem = "it is a folder. Put the Parquet parts directly in it."
                raise origin.error("unreadable_file", problem)
            files = [*parts]
        with guarded(origin, _DAMAGE):
            scans = list(map(_scan, files))
            self._schema = scans[0].collect_schema()
            for file, scan in zip(files, scans, strict=True):
                if scan.collect_schema() != self._schema:
                    problem = f"its columns or their types differ from those of {files[0]!s}."
                    part = Origin(str(file), origin.table)
                    raise part.error("unlike_parts", f"{problem} Write all the parts alike.")
            self._rows, self.headers = pl.concat(scans), self._schema.names()
            self.expected_rows = self._rows.select(pl.len()).collect().item()
        self._bytes = sum(map(size_of, files))

    def _runs(self, columns: dict[int, Column], rows: int | None) -> Iterator[pl.DataFrame]:
        if rows is None and self.expected_rows > max(_ALWAYS_READ, _ROWS_A_BYTE * self._bytes):
            check_expansion(self.origin, self._bytes, 32 * self.expected_rows)
        kinds = self._schema.dtypes()
        # Lists and records may be huge, and only their type is needed to refuse them.
        cells = {
            column.name: pl.lit(None, kinds[p]) if kinds[p].is_nested() else pl.nth(p)
            for p, column in columns.items()
        }
        count = max(self.expected_rows, 1)
        with guarded(self.origin, _DAMAGE):
            for first in range(0, count, rows or count):
                run = self._rows.slice(first, rows).with_columns(**cells).select(*cells).collect()
                yield pl.DataFrame(list(map(_simplify, run))).with_row_index(ROW, first + 1)


def _scan(file: Content) -> pl.LazyFrame:
    scan = pl.scan_parquet(file, glob=False, hive_partitioning=False)
    if (schema := pl.read_parquet_metadata(file).get("ARROW:schema")) is not None:
        if re.search(f"\0(?:{ODD_OFFSET})\0".encode(), base64.b64decode(schema)):
            os.environ["POLARS_IGNORE_TIMEZONE_PARSE_ERROR"] = "1"  # It has no other switch.
        return scan
    # Spark's INT96 holds UTC, and does not say so. Arrow's writers put a wall clock there too.
    with opened(file) as stream:
        end = stream.seek(-8, os.SEEK_END)
        stream.seek(end - int.from_bytes(stream.read(4), "little"))
        footer = stream.read()
    times = (name for name, kind in scan.collect_schema().items() if kind == pl.Datetime)
    instants = [n for n in times if re.search(_INT96 + re.escape(n.encode()), footer, re.DOTALL)]
    return scan.with_columns(pl.selectors.by_name(instants).dt.replace_time_zone("UTC"))


def _simplify(cells: pl.Series) -> pl.Series:
    """Times with an offset that Polars lacks become text. A huge text is cut, to be refused."""
    kind = cells.dtype
    if isinstance(kind, pl.Datetime) and re.fullmatch(ODD_OFFSET, kind.time_zone or ""):
        offset = str(kind.time_zone).lstrip("UTCGM").replace(":", "")
        utc = cells.to_physical().cast(pl.Datetime(kind.time_unit))
        return utc.dt.offset_by(f"{offset[:3]}h{offset[3:]}m").cast(pl.String) + offset
    if cells.dtype == pl.String and (cells.str.len_bytes() > LONGEST_CELL).any():
        return cells.str.head(LONGEST_CELL + 1)
    return as_series(cells).alias(cells.name)
