"""Codes that are sold as other items: bundles, and variations that draw on a parent's stock."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import polars as pl

from pws.ingest.catalogue.units import read_in_stock_units
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.model import InputError
from pws.model.columns.orders import BUNDLES
from pws.model.wording import quoted

Bundles = Mapping[str, Mapping[str, float]]
"""The units of each part in each bundle."""

_MOST_PARTS = 1000


def read_bundles(source: Any, reading: Reading) -> Bundles:
    """With bundles within bundles taken apart."""
    table = read_in_stock_units(source, BUNDLES, reading)
    # As in the orders, codes that differ only in case are one.
    first = {name.lower(): name for name in table.frame["bundle"].reverse()}
    codes = (pl.col(name) for name in ("bundle", "item"))
    spelt = (code.str.to_lowercase().replace_strict(first, default=code) for code in codes)
    table.frame = table.frame.with_columns(spelt)
    table.refuse_repeats("bundle", "item")
    table.faults.raise_any()
    parts: dict[str, dict[str, float]] = {}
    for bundle, item, quantity in table.frame["bundle", "item", "quantity"].iter_rows():
        parts.setdefault(bundle, {})[item] = quantity
    try:
        innermost_first = [n for n in TopologicalSorter(parts).static_order() if n in parts]
    except CycleError as error:
        cycle = error.args[1][::-1]
        row = table.frame.filter(bundle=cycle[0], item=cycle[1])[ROW][0]
        chain = " holds ".join(map(quoted, cycle[:10]))
        problem = f"a bundle is part of itself: {chain}. Remove one of these rows."
        raise InputError(table.issue("invalid_value", problem, row=row, column="item")) from None
    for bundle in innermost_first:
        flat = parts[bundle] = _flatten(parts[bundle], parts)
        if len(flat) > _MOST_PARTS or max(flat.values()) > 1e9:
            raise InputError(
                f"{table.label}: bundle {quoted(bundle)} is past the limits of {_MOST_PARTS:,} "
                "items and 1e9 units of each. Check its rows, and those of the bundles in it."
            )
    return parts


def with_variations(bundles: Bundles, exports: Sequence[Table]) -> Bundles:
    """A variation is a bundle of one of its parent."""
    pairs = (table.frame["code", "parent"].drop_nulls() for table in exports if "parent" in table)
    parents = {code: {parent: 1.0} for some in pairs for code, parent in some.rows()}
    return parents | {name: _flatten(parts, parents) for name, parts in bundles.items()}


def parts_of(bundles: Bundles) -> pl.DataFrame:
    """A row for each `bundle`, one `item` in it, and its `count`."""
    rows = [(name, part, n) for name, own in bundles.items() for part, n in own.items()]
    schema = {"bundle": pl.String, "item": pl.String, "count": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def _flatten(parts: Mapping[str, float], inner: Bundles) -> dict[str, float]:
    flat: dict[str, float] = {}
    for part, count in parts.items():
        for item, units in inner.get(part, {part: 1.0}).items():
            flat[item] = flat.get(item, 0) + count * units
    return flat
