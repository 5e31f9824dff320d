"""Finds our columns in any table. The layouts of shops' and ERPs' exports are data, in TOML."""

import fnmatch
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from importlib import resources
from itertools import chain
from typing import Any

import polars as pl

from pws.io.formats import Source
from pws.io.parsing.headers import FreeHeaders, key, suggest
from pws.io.parsing.names import nearest
from pws.io.parsing.products import measure, split_unit
from pws.io.parsing.reading import ROW, Reading
from pws.io.reader import open_source
from pws.model import InputError
from pws.model.columns import Schema
from pws.model.columns.orders import ORDERS, STATUS_MEANINGS
from pws.model.columns.stock import PURCHASES_EXPORT, STOCK_EXPORT
from pws.model.issues import Message, Option
from pws.model.wording import listed, quoted

Headers = tuple[str, ...]

_SCHEMAS = {schema.name: schema for schema in (ORDERS, STOCK_EXPORT, PURCHASES_EXPORT)}
_CURRENCY = re.compile(r"(?i)\b(?:usd|eur|gbp)\b")  # As in "Cost (USD)".
_TYPES: dict[str, tuple[Any, str]] = {
    "identify": (list | tuple, "identify as a list of headers that only it has"),
    "statuses": (Mapping, 'a table, as in storno = "cancelled"'),
    "note": (str, "text in quotes"),
    **dict.fromkeys(("columns", "sums"), (Mapping, 'a table, as in item = "SKU"')),
    **dict.fromkeys(("omits_empty", "wide"), (bool, "true or false")),
}


@dataclass(frozen=True)
class Layout:
    """One system's export of one table. docs/exports.md explains each field."""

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
        """Checks a layout as TOML gives it. `label` says where it stands, for messages."""
        if isinstance(given, Layout):
            return given
        if not isinstance(given, Mapping):
            raise InputError(f"{label}: {given!r:.60} is no layout. Give its name and its columns.")
        if not isinstance(name := given.get("name"), str) or not name.strip():
            raise InputError(f'{label}: a layout has no name. Give it one, as in name = "My till".')
        place, own = f"{label}, layout {quoted(name)}", {"table": "orders", **given}
        _check_names(place, "key", own, [entry.name for entry in fields(cls)])
        _check_names(place, "table", [table := own["table"]], list(_SCHEMAS))
        for part, (kind, wanted) in _TYPES.items():
            if part in own and not isinstance(own[part], kind):
                raise InputError(f"{place}: {part} is {own[part]!r:.60}. Give {wanted}.")
        meanings = own.get("statuses", {}).values()
        _check_names(place, "meaning of a status", meanings, STATUS_MEANINGS)
        known = [column.name for column in _SCHEMAS[table].columns]
        for part in ("columns", "sums"):
            own[part] = {n: _headers(place, n, texts) for n, texts in own.get(part, {}).items()}
            _check_names(place, f"{table} column", own[part], known)
        if not own["columns"]:
            raise InputError(f'{place}: it has no columns. Name your headers, as in item = "SKU".')
        groups = own.get("identify") or own["columns"].values()
        own["identify"] = tuple(_headers(place, "identify", group) for group in groups)
        own["unused"] = _headers(place, "unused", own["unused"]) if own.get("unused") else ()
        return cls(**own)

    @property
    def system(self) -> str:
        """The program that makes the export: the first word of its name."""
        return self.name.split()[0]

    @property
    def only_names_statuses(self) -> bool:
        """Such a layout adds its words to any export, which is still recognised as what it is."""
        return self.table == "orders" and self.columns.keys() <= {"status", "line_status"}

    def leaves(self, header: str) -> bool:
        """Whether this header is knowingly unused."""
        patterns = ("*".join(map(key, pattern.split("*"))) for pattern in self.unused)
        return any(fnmatch.fnmatchcase(key(header), pattern) for pattern in patterns)


def _headers(place: str, part: str, given: Any) -> Headers:
    headers = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not headers or not all(isinstance(header, str) and header.strip() for header in headers):
        cure = "Give a header in quotes, or a list of headers."
        raise InputError(f"{place}: {part} is {given!r:.60}. {cure}")
    return headers


def _check_names(place: str, noun: str, given: Iterable[Any], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            near = nearest(str(name), known, 0.6)
            cure = f"Did you mean {near}?" if near else f"Give one of {listed(known, 0, 30)}."
            raise InputError(f"{place}: there is no {noun} {quoted(name)}. {cure}")


@cache
def _built_in(file: str) -> list[Layout]:
    entries = tomllib.loads(resources.files(__package__).joinpath(file).read_text("utf-8"))
    return [Layout.from_mapping(entry, file) for entry in entries["layout"]]


def _layouts(table: str, reading: Reading) -> list[Layout]:
    own = [one for one in map(Layout.from_mapping, reading.layouts) if not one.only_names_statuses]
    if table not in (*_SCHEMAS, "products"):
        return []
    known = (*own, *_built_in("orders.toml" if table == "orders" else "stock.toml"))
    if table == "products":  # Most exports of products are exports of stock as well.
        return [layout for layout in known if layout.table == "stock" and not layout.wide]
    return [layout for layout in known if layout.table == table]


def recognise(headers: Sequence[str], table: str, reading: Reading) -> Layout | None:
    """The first layout of this table that the headers fit. The user's own come first."""
    found = set(map(key, headers))
    for layout in _layouts(table, reading):
        if all(found.intersection(map(key, group)) for group in layout.identify):
            return layout
    return None


@dataclass(frozen=True)
class Export:
    """A table whose columns have been found.

    Attributes:
        layout: None for a table in our own layout.
        schema: What to read it with. Each column that the table has knows its position. A further
            part of a sum is called `name+position`, and a location's column `available@position`.
        unit: The unit of measure that the headers of its counts name, as in "On hand (kg)".
    """

    source: Source
    layout: Layout | None
    schema: Schema
    unit: str | None = None

    @property
    def positions(self) -> dict[str, int]:
        """Those of our columns that the table has."""
        return {c.name: c.position for c in self.schema.columns if c.position is not None}

    def completed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows that were read, with sums added up, a row for each location, and their unit."""
        for part in [name for name in frame.columns if re.fullmatch(r"\w+\+\d+", name)]:
            name = part.partition("+")[0]
            total = pl.coalesce(pl.col(name) + pl.col(part), name, part)
            frame = frame.with_columns(total).drop(part)
        if places := {n: self.source.headers[p] for n, p in self.positions.items() if "@" in n}:
            frame = pl.concat(
                frame.with_columns(warehouse=pl.lit(place), available=pl.col(name).fill_null(0))
                for name, place in places.items()
            )
            frame = frame.drop(places).sort(ROW, maintain_order=True)
        if "unit_cost" in frame and "currency" not in frame and not self.layout:
            header = self.source.headers[self.positions["unit_cost"]]
            if self.schema.name in ("items", "products") and (code := _CURRENCY.search(header)):
                priced = pl.when(pl.col("unit_cost") > 0)
                frame = frame.with_columns(currency=priced.then(pl.lit(code[0].upper())))
        return frame.with_columns(unit=pl.lit(self.unit)) if self.unit else frame


def open_export(
    source: Any, schema: Schema, reading: Reading, guarded: Collection[str] = ()
) -> Export:
    """Gives each header to a column: where the user says, or by the layout, or by its name.

    A header that is nearly that of a `guarded` column will be refused as a slip. The others must be
    spelt exactly, since among an export's dozens of headers some are bound to look like ours.
    """
    layouts = _layouts(schema.name, reading)
    theirs = chain(*(group for one in layouts for group in (*one.identify, *one.columns.values())))
    source = open_source(source, schema, reading, also=theirs)
    layout = recognise(source.headers, schema.name, reading)
    free, places = FreeHeaders(source), dict[str, list[int]]()

    def take(name: str, headers: Iterable[str], most: int | None = 1) -> bool:
        found = [] if name in places else free.take(headers, most)
        places.update({name: found} if found else {})
        return bool(found)

    for column in schema.columns:
        if (named := (reading.columns or {}).get(column.name)) and take(column.name, [named]):
            reading.renamed.add(column.name)
    for name in (column.name for column in schema.columns):
        take(name, layout.columns.get(name, ()) if layout else ())
        take(name, layout.sums.get(name, ()) if layout else (), None)
    for column in schema.columns:
        names = (column.name, *column.aliases)
        take(column.name, (name for name in names if not (layout and layout.leaves(name))))
    counts = [] if layout else [c for c in schema.columns if c.adds_up or c.name == "quantity"]
    measured = {h: key(split_unit(h)[0]) for h in source.headers[:200] if split_unit(h)[1]}
    for column in counts:
        spellings = set(map(key, (column.name, *column.aliases)))
        take(column.name, (header for header, rest in measured.items() if rest in spellings))

    columns, taken = [], [position for found in places.values() for position in found]
    for column in schema.columns:
        first, *others = places.get(column.name, [-1])
        if first >= 0:
            columns.append(replace(column, position=first))
            part = replace(column, required=False)
            columns += [replace(part, name=f"{part.name}+{p}", position=p) for p in others]
        elif layout is None and (column.required or column.name in guarded):
            columns.append(column)
        elif layout and column.required:
            text = "this {} export has no column {}. Export that field too, or name yours with {}."
            usual = quoted(layout.columns.get(column.name, (column.name,))[0])
            cure = Option("columns", {column.name: suggest(column, source, taken) or "HEADER"})
            raise source.origin.error("missing_column", Message(text, layout.name, usual, cure))
    for at, header in enumerate(source.headers):
        if layout and layout.wide and header and at not in taken and not layout.leaves(header):
            columns.append(replace(schema["available"], name=f"available@{at}", position=at))
    headers = [source.headers[places[c.name][0]] for c in counts if c.name in places]
    unit = _unit_in_headers(source, headers, has_column="unit" in places)
    return Export(source, layout, replace(schema, columns=tuple(columns)), unit)


def _unit_in_headers(source: Source, headers: Sequence[str], *, has_column: bool) -> str | None:
    units = {measure(unit): unit for _, unit in map(split_unit, headers) if unit}
    if units.keys() <= {measure("each")}:
        return None
    if len(units) > 1 or has_column:
        problem = (
            f"the unit of {listed(headers, len(headers))} is not clear. Name one unit in all of "
            "those headers or, in a column unit, one for each row."
        )
        raise source.origin.error("ambiguous_unit", problem)
    return units.popitem()[1]
