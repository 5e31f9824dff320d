"""Recognises an export by its headers, and points our columns at them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pws.io.formats import Source
from pws.io.layouts.layout import Layout, built_in
from pws.io.parsing.headers import key, suggest
from pws.io.parsing.reading import Reading
from pws.io.reader import open_source
from pws.model.columns import Schema
from pws.model.issues import Message, Option
from pws.model.wording import quoted

_PART = "+"


@dataclass(frozen=True)
class Export:
    """A table whose header has been found.

    Attributes:
        layout: None for a table in our own layout.
        schema: What to read it with. Under a layout it has only the columns that the file has or
            must have, and a column `name+1`, `name+2` … for each further part of a sum.
    """

    source: Source
    layout: Layout | None
    schema: Schema

    def summed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows that were read, with the parts of each sum added up."""
        for part in [name for name in frame.columns if _PART in name]:
            name = part.partition(_PART)[0]
            total = pl.coalesce(pl.col(name) + pl.col(part), name, part)
            frame = frame.with_columns(total.alias(name)).drop(part)
        return frame


def recognise(headers: Sequence[str], table: str, reading: Reading) -> Layout | None:
    """The first layout of this table that the headers fit. The user's own come first."""
    return next((layout for layout in _layouts(table, reading) if layout.fits(headers)), None)


def open_export(source: Any, schema: Schema, reading: Reading) -> Export:
    """Finds the header of a file or a data frame, in our layout or in any other."""
    theirs = [
        header
        for layout in _layouts(schema.name, reading)
        for headers in (*layout.identify, *layout.columns.values())
        for header in headers
    ]
    opened = open_source(source, schema, reading, also=theirs)
    layout = recognise(opened.headers, schema.name, reading)
    return Export(opened, layout, _pointed(schema, layout, opened, reading) if layout else schema)


def _layouts(table: str, reading: Reading) -> list[Layout]:
    own = map(Layout.from_mapping, reading.layouts)
    known = (*own, *built_in())
    if table == "products":  # Most exports of products are exports of stock as well.
        return [layout for layout in known if layout.table == "stock" and not layout.wide]
    return [layout for layout in known if layout.table == table]


def _pointed(schema: Schema, layout: Layout, source: Source, reading: Reading) -> Schema:
    """A header goes first where the user says, then by the layout, and lastly by its name."""
    free: dict[str, list[int]] = {}
    for position, header in enumerate(source.headers):
        free.setdefault(key(header), []).append(position)
    places: dict[str, list[int]] = {}

    def take(name: str, headers: Iterable[str], most: int | None = 1) -> bool:
        present = [spelling for spelling in dict.fromkeys(map(key, headers)) if spelling in free]
        if name in places or not present:
            return False
        places[name] = [_only(source, free.pop(spelling)) for spelling in present[:most]]
        return True

    for column in schema.columns:
        named = (reading.columns or {}).get(column.name)
        if named and take(column.name, [named]):
            reading.renamed.add(column.name)
    for column in schema.columns:
        take(column.name, layout.columns.get(column.name, ()))
        take(column.name, layout.sums.get(column.name, ()), None)
    for column in schema.columns:
        take(column.name, [h for h in (column.name, *column.aliases) if not layout.leaves(h)])

    columns = []
    for column in schema.columns:
        first, *others = places.get(column.name, [-1])
        if first >= 0:
            columns.append(replace(column, position=first))
        elif column.required:
            usual = layout.columns.get(column.name, (column.name,))[0]
            taken = [position for found in places.values() for position in found]
            problem = Message(
                "this {} export has no column {}. Export that field too, or name the one to use "
                "with {}.",
                layout.name,
                quoted(usual),
                Option("columns", {column.name: suggest(column, source, taken) or "HEADER"}),
            )
            raise source.origin.error("missing_column", problem)
        columns += [
            replace(column, name=f"{column.name}{_PART}{count}", required=False, position=position)
            for count, position in enumerate(others, 1)
        ]
    return replace(schema, columns=tuple(columns))


def _only(source: Source, positions: list[int]) -> int:
    if len(positions) > 1:
        problem = (
            f"columns {positions[0] + 1} and {positions[1] + 1} are both called "
            f"{quoted(source.headers[positions[0]])}. Remove or rename one."
        )
        raise source.origin.error("repeated_header", problem)
    return positions[0]
