"""The exports of shops and ERPs, known by their headers. Each layout is data, in a TOML file."""

import fnmatch
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from importlib import resources
from typing import Any

import polars as pl

from pws.io.formats import Source
from pws.io.parsing.headers import key, suggest
from pws.io.parsing.names import nearest
from pws.io.parsing.reading import Reading
from pws.io.reader import open_source
from pws.model import InputError
from pws.model.columns import Schema, orders, stock
from pws.model.issues import Message, Option
from pws.model.wording import listed, quoted

Headers = tuple[str, ...]

_PART = "+"
_TABLES = ("orders", "stock", "purchases")


@dataclass(frozen=True)
class Layout:
    """One system's export of one table. Headers match whatever their case and punctuation.

    Attributes:
        table: "orders", "stock" or "purchases".
        identify: A file is of this layout if it has a header from each of these groups.
        columns: For each of our columns, its headers. The first that the file has is used.
        sums: For each of our columns that the export splits, the headers to add up.
        unused: Headers that are knowingly left unread. `*` stands for any text.
        statuses: What the export's own words for an order's status mean.
        omits_empty: Whether an item with no stock has no row.
        note: What the summary should say of any such file.
        wide: Whether each further column of a stock table is what is available at one location.
    """

    name: str
    table: str
    identify: tuple[Headers, ...]
    columns: Mapping[str, Headers]
    sums: Mapping[str, Headers] = field(default_factory=dict)
    unused: Headers = ()
    statuses: Mapping[str, str] = field(default_factory=dict)
    omits_empty: bool = False
    note: str = ""
    wide: bool = False

    @classmethod
    def from_mapping(cls, given: Any, label: str = "layouts") -> "Layout":
        """Checks a layout as TOML gives it. `label` says where it stands, for messages.

        `table` is "orders" by default. Without `identify`, a file must have all the `columns`.

        >>> Layout.from_mapping({"name": "Till", "columns": {"item": "PLU"}}).identify
        (('PLU',),)
        """
        if isinstance(given, Layout):
            return given
        if not isinstance(given, Mapping):
            raise InputError(f"{label}: {given!r:.60} is no layout. Give its name and its columns.")
        name = given.get("name")
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'{label}: a layout has no name. Give it one, as in name = "My till".')
        place = f"{label}, layout {quoted(name)}"
        _check_names(place, "key", given, [entry.name for entry in fields(cls)])
        table = given.get("table", "orders")
        _check_names(place, "table", [table], _TABLES)
        columns, sums = (_columns(place, part, given, table) for part in ("columns", "sums"))
        if not columns:
            raise InputError(f'{place}: it has no columns. Name your headers, as in item = "SKU".')
        groups = given.get("identify", list(columns.values()))
        if not isinstance(groups, list | tuple) or not groups:
            raise InputError(f"{place}: give identify as a list of headers that only it has.")
        statuses = _typed(place, "statuses", given, {}, 'a table, as in storno = "cancelled"')
        _check_names(place, "meaning of a status", statuses.values(), orders.STATUS_MEANINGS)
        return cls(
            name,
            table,
            tuple(_headers(place, "identify", group) for group in groups),
            columns,
            sums,
            _headers(place, "unused", given["unused"]) if given.get("unused") else (),
            dict(statuses),
            _typed(place, "omits_empty", given, False, "true or false"),
            _typed(place, "note", given, "", "text in quotes"),
            _typed(place, "wide", given, False, "true or false"),
        )

    @property
    def system(self) -> str:
        """The program that makes the export: the first word of its name."""
        return self.name.split()[0]

    def fits(self, headers: Iterable[str]) -> bool:
        """Whether a file with these headers is of this layout."""
        found = set(map(key, headers))
        return all(found.intersection(map(key, group)) for group in self.identify)

    def leaves(self, header: str) -> bool:
        """Whether this header is knowingly unused."""
        patterns = ("*".join(map(key, pattern.split("*"))) for pattern in self.unused)
        return any(fnmatch.fnmatchcase(key(header), pattern) for pattern in patterns)


@cache
def built_in() -> tuple[Layout, ...]:
    """The layouts that come with pws, in the order in which they are tried."""
    files = sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
    return tuple(
        Layout.from_mapping(entry, file.name)
        for file in files
        if file.name.endswith(".toml")
        for entry in tomllib.loads(file.read_text("utf-8")).get("layout", ())
    )


def _columns(place: str, part: str, given: Mapping[str, Any], table: str) -> dict[str, Headers]:
    entries = _typed(place, part, given, {}, 'a table, as in item = "SKU"')
    records = (*vars(orders).values(), *vars(stock).values())
    schemas = [record for record in records if isinstance(record, Schema) and record.name == table]
    known = dict.fromkeys(column.name for schema in schemas for column in schema.columns)
    _check_names(place, f"{table} column", entries, list(known))
    return {name: _headers(place, name, headers) for name, headers in entries.items()}


def _typed(place: str, part: str, given: Mapping[str, Any], default: Any, wanted: str) -> Any:
    value = given.get(part, default)
    if not isinstance(value, Mapping if default == {} else type(default)):
        raise InputError(f"{place}: {part} is {value!r:.60}. Give {wanted}.")
    return value


def _headers(place: str, part: str, given: Any) -> Headers:
    headers = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not headers or not all(isinstance(header, str) and header.strip() for header in headers):
        raise InputError(
            f"{place}: {part} is {given!r:.60}. Give a header in quotes, or a list of headers."
        )
    return headers


def _check_names(place: str, noun: str, given: Iterable[Any], known: Iterable[str]) -> None:
    choices = list(known)
    for name in given:
        if name not in choices:
            near = nearest(str(name), choices, 0.6)
            cure = f"Did you mean {near}?" if near else f"Give one of {listed(choices, 0, 30)}."
            raise InputError(f"{place}: there is no {noun} {quoted(name)}. {cure}")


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
