"""The small tables that say what the orders' destinations, shipping modes and bundles mean."""

from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import polars as pl

from pws.ingest.catalogue.units import read_in_stock_units
from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_table
from pws.model import InputError
from pws.model.columns import Schema
from pws.model.columns.orders import BUNDLES, MODES, REGIONS
from pws.model.wording import quoted

Served = tuple[str | None, str | None, int]
"""A destination, its country, and the position of the region that serves it."""

_MOST_PARTS = 1000


def read_regions(source: Any, regions: Sequence[str], reading: Reading) -> list[Served]:
    """Each row has a destination, a country or both."""
    # The header that stands for the region in the orders, such as Country, is a destination here.
    renames = dict(reading.columns or {})
    aliases = (renames.pop("region"),) if "region" in renames else ()
    schema = REGIONS.adapted("region", among=pl.Enum(regions))
    schema = schema.adapted("destination", aliases=(*aliases, *REGIONS["destination"].aliases))
    table = _read(source, schema, reading, renames)
    if "destination" not in table and "country" not in table:
        problem = "there is no column destination. Give the columns destination and region."
        raise InputError(table.issue("missing_column", problem))
    places = [name for name in ("destination", "country") if name in table]
    blank = pl.all_horizontal(pl.col(places).is_null())
    table.refuse(blank, places[0], "the cell has no value. Fill it in, or write * for all others.")
    table.frame = table.frame.unique([*places, "region"], keep="first", maintain_order=True)
    filled = replace(table, frame=table.frame.with_columns(pl.col(places).fill_null("")))
    filled.refuse_repeats(*reversed(places))
    table.faults.raise_any()
    rows = table.frame.with_columns(pl.col("region").to_physical()).iter_rows(named=True)
    return [(row.get("destination"), row.get("country"), row["region"]) for row in rows]


def read_modes(source: Any, reading: Reading) -> dict[str, str | None]:
    """The class of each mode, by its key; None where the table leaves it blank."""
    renames = dict(reading.columns or {})
    aliases = (renames.pop("class"),) if "class" in renames else ()
    schema = MODES.adapted("mode", aliases=(*aliases, *MODES["mode"].aliases))
    table = _read(source, schema, reading, renames)
    words = [kind and key(kind) for kind in table.frame["class"]]
    table.frame = table.frame.with_columns(pl.Series("class", words, pl.String))
    wrong = ~pl.col("class").is_in(["short", "long"])
    table.refuse(wrong, "class", "{value} is no class. Write short or long.")
    classes: dict[str, str | None] = {}
    for mode, kind, row in table.frame.select("mode", "class", ROW).iter_rows():
        classes[key(mode)] = classes.get(key(mode)) or kind
        if kind and classes[key(mode)] != kind:
            problem = f"{quoted(mode)} is both short and long. Keep one of its rows."
            table.faults.add(table.issue("conflicting_rows", problem, row=row, column="mode"))
    table.faults.raise_any()
    return classes


def read_bundles(source: Any, reading: Reading) -> dict[str, dict[str, float]]:
    """The units of each item in each bundle, with bundles within bundles taken apart."""
    table = read_in_stock_units(source, BUNDLES, reading)
    # As in the orders, codes that differ only in case are one.
    first = {name.casefold(): name for name in table.frame["bundle"].reverse()}
    table.frame = table.frame.with_columns(
        pl.Series(name, [first.get(code.casefold(), code) for code in table.frame[name]], pl.String)
        for name in ("bundle", "item")
    )
    table.refuse_repeats("bundle", "item")
    table.faults.raise_any()
    parts: dict[str, dict[str, float]] = {}
    for bundle, item, quantity in table.frame.select("bundle", "item", "quantity").iter_rows():
        parts.setdefault(bundle, {})[item] = quantity
    try:
        innermost_first = [
            name for name in TopologicalSorter(parts).static_order() if name in parts
        ]
    except CycleError as error:
        cycle = error.args[1][::-1]
        row = table.frame.filter(bundle=cycle[0], item=cycle[1])[ROW][0]
        raise InputError(
            f"{table.place(row, 'item')}: a bundle is part of itself: "
            f"{' holds '.join(map(quoted, cycle[:10]))}. Remove one of these rows."
        ) from None
    for bundle in innermost_first:
        flat: dict[str, float] = {}
        for part, count in parts[bundle].items():
            for item, units in parts.get(part, {part: 1.0}).items():
                flat[item] = flat.get(item, 0) + count * units
        if len(flat) > _MOST_PARTS or max(flat.values()) > 1e9:
            raise InputError(
                f"{table.label}: bundle {quoted(bundle)} is past the limits of {_MOST_PARTS:,} "
                "items and 1e9 units of each. Check its rows, and those of the bundles in it."
            )
        parts[bundle] = flat
    return parts


def _read(source: Any, schema: Schema, reading: Reading, renames: dict[str, str]) -> Table:
    return read_table(source, schema, replace(reading, columns=renames))
