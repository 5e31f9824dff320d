"""What is known of one export, and the checks on a layout that a user writes."""

import fnmatch
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from importlib import resources
from typing import Any

from pws.io.parsing.headers import key
from pws.io.parsing.names import nearest
from pws.model import InputError
from pws.model.columns import Schema, orders, stock
from pws.model.wording import listed, quoted

Headers = tuple[str, ...]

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
