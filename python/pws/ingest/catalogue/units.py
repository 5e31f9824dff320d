"""Settles each item's one stock unit, and how many of it every other unit holds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pws.ingest.row_filter import RowFilter
from pws.io.parsing.products import is_pack, measure
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Faults, Table
from pws.io.reader import read_table
from pws.model.columns import Column, Schema

USES: Mapping[str, Any] = {
    "item": pl.String,
    "table": pl.Enum(["items", "products", "orders", "stock", "copies", "purchases"]),
    "unit": pl.String,
    "stock_unit": pl.String,
    "unit_factor": pl.Float64,
    "lines": pl.Int64,
}
"""The ways in which tables count items. Where tables disagree, the earlier in this list wins."""

_SINGLE = "Units"
_TABLE, _UNIT, _SIZE, _KIND = (pl.col(name) for name in ("table", "unit", "size", "kind"))
_IN_STOCK, _IN_ORDERS = _TABLE == "stock", _TABLE == "orders"
# A pair is how shoes and gloves are counted everywhere, and no pack.
_IN_PACKS = pl.when(_KIND == "count").then(_SIZE > 2).otherwise(_UNIT.str.contains(r"\d"))
_PLAIN = pl.when(_KIND == "count").then(1).otherwise(1000) == _SIZE  # One, a kg, a litre, a metre.


@dataclass(frozen=True)
class StockUnits:
    """What the tables' units come to.

    Attributes:
        items: `item` and its `unit`, if any table names one. `unnamed_in` is the table that names
            no unit for an item that is counted in packs. `shelf_unit` is the stock table's unit,
            where pws has chosen another.
        factors: `item`, `unit`, and the stock units in one of it: null if that is not known. A unit
            that has no row is the stock unit.
    """

    items: pl.DataFrame
    factors: pl.DataFrame

    def convert(self, rows: pl.DataFrame) -> pl.Series:
        """The stock units in each row's unit, from its `item` and the unit columns of USES."""
        kinds = {"unit": pl.String, "stock_unit": pl.String, "unit_factor": pl.Float64}
        unit, by, own = ((pl.col(n) if n in rows else pl.lit(None)).cast(kinds[n]) for n in kinds)
        asked = rows.select("item", own=own, unit=pl.when(own.is_null()).then(unit).otherwise(by))
        known = self.factors.with_columns(known=True)
        found = asked.join(known, ["item", "unit"], "left", maintain_order="left")
        factor = pl.when("known").then("factor").otherwise(1) * pl.col("own").fill_null(1)
        return found.select(factor).to_series()


def settle_units(uses: pl.DataFrame) -> StockUnits:
    """A unit that a table states to be the stock unit comes first. Else the tables' own decide."""
    pairs = pl.concat(uses.select("item", unit=name) for name in ("unit", "stock_unit"))
    pairs = pairs.drop_nulls().unique()
    measures = pl.DataFrame(
        [(name, *measure(name), is_pack(name)) for name in {*pairs["unit"].unique(), _SINGLE}],
        {"unit": pl.String, "kind": pl.String, "size": pl.Float64, "pack": pl.Boolean},
        orient="row",
    )
    # Most items have one plain unit in every table, and need no more thought.
    plain = _UNIT.is_in(measures.filter(_PLAIN)["unit"].implode()) & pl.col("item").is_unique()
    settled, pairs = pairs.filter(plain), pairs.filter(~plain)
    uses = uses.join(pairs, "item", "semi")
    is_own = (_TABLE == "items") | (pl.col("unit_factor") == 1)
    uses = uses.with_columns(pl.col("stock_unit").fill_null(pl.when(is_own).then("unit")))
    stated = uses.drop_nulls("stock_unit").sort("table", "stock_unit")
    named = uses.filter(pl.col("unit_factor").is_null()).group_by("item", "table", "unit")
    counted = named.agg(pl.col("lines").sum()).join(measures, "unit", "left")
    # A box that only a purchase speaks of holds some unknown number of whatever is stocked.
    bought = counted.filter(_TABLE == "purchases", ~pl.col("pack")).sort("size", "unit")
    choices = (
        stated.select("item", unit="stock_unit", stated_in=_TABLE),
        _choose(counted),
        bought.select(
            "item", unit=pl.when(_KIND == "count", ~_PLAIN).then(pl.lit(_SINGLE)).otherwise(_UNIT)
        ),
    )
    items = pl.concat(choices, how="diagonal").unique("item", keep="first").join(measures, "unit")
    found = pl.concat([_find_unnamed(items, uses), settled], how="diagonal")
    return StockUnits(found, _find_factors(items, uses, pairs, measures))


def _choose(counted: pl.DataFrame) -> pl.DataFrame:
    """The stock's smallest unit, or else that of the products, or else the orders' commonest.

    Where the tables differ, or one has several sizes of pack, the plain unit is taken. So
    a table that is converted to packs or to grams changes no purchase.
    """
    blank_orders = (_IN_ORDERS & _UNIT.is_null()).any() & (_IN_ORDERS & _UNIT.is_not_null()).any()
    rows = counted.filter(_TABLE != "purchases").with_columns(blanks=blank_orders.over("item"))
    # A supplier's box of no known size is no unit to keep stock in, if the orders name another.
    first = (_IN_STOCK, _IN_ORDERS | ~pl.col("pack"), ~_IN_ORDERS)
    rank = pl.when(_IN_ORDERS).then("lines").otherwise(-_SIZE)
    rows = rows.drop_nulls("unit").sort(*first, rank, "unit", descending=True)
    items = (
        rows.filter(_KIND.first().over("item") == _KIND)
        .group_by("item")
        .agg(
            pl.col("unit", "table", "kind", "size", "blanks").first(),
            sizes=_SIZE.n_unique(),
            plain=_UNIT.filter(_PLAIN & (_IN_ORDERS | (_KIND == "count"))).first(),
        )
    )
    singly = (_KIND == "count") & ((pl.col("sizes") > 1) | (pl.col("blanks") & _IN_PACKS))
    plain = pl.when(singly).then(pl.col("plain").fill_null(_SINGLE)).when(~_IN_ORDERS).then("plain")
    other = pl.when(~_PLAIN).then(plain)
    shelf_unit = pl.when(_IN_STOCK & other.is_not_null()).then(_UNIT)
    return items.select("item", unit=pl.coalesce(other, _UNIT), shelf_unit=shelf_unit)


def _find_unnamed(items: pl.DataFrame, uses: pl.DataFrame) -> pl.DataFrame:
    """Beside a table in packs, one that names no unit may as well be counting single ones."""
    silent = uses.filter(_IN_STOCK | _IN_ORDERS).group_by("item", "table")
    silent_in = silent.agg(pl.coalesce("unit", "stock_unit").count()).filter(_UNIT == 0)
    first_silent = silent_in.sort("table").unique("item", keep="first")
    rows = items.join(first_silent.drop("unit"), "item", "left")
    unsure = _IN_PACKS & (pl.col("stated_in") > "orders").fill_null(True)
    unnamed_in = pl.when(unsure).then(_TABLE.cast(pl.String))
    return rows.select("item", "unit", "shelf_unit", unnamed_in=unnamed_in)


def _find_factors(
    items: pl.DataFrame, uses: pl.DataFrame, pairs: pl.DataFrame, measures: pl.DataFrame
) -> pl.DataFrame:
    """By the units' names, or else by the `unit_factor` that other rows give for that unit."""
    sized = pairs.join(measures, "unit").join(items, "item", "left", suffix="_to")
    ratio = pl.when(pl.col("kind_to") == _KIND).then(_SIZE / pl.col("size_to"))
    unmatched = pl.when(pl.col("unit_to").is_null() & ~pl.col("pack")).then(1)
    factors = sized.select("item", "unit", "kind", "size", factor=pl.coalesce(ratio, unmatched))
    told = uses.drop_nulls("unit_factor")
    told = told.with_columns(told=StockUnits(items, factors).convert(told)).join(measures, "unit")
    agreed = pl.when(pl.col("told").n_unique() == 1).then(pl.col("told").first())
    learnt = told.group_by("item", "kind", "size").agg(agreed)
    factors = factors.join(learnt, ["item", "kind", "size"], "left")
    return factors.select("item", "unit", pl.coalesce("factor", "told"))


def size_packs(rows: RowFilter) -> None:
    """The size of a pack may stand on all of an item's rows, even on those that count singly."""
    packs = rows.having("unit", list(filter(is_pack, rows.texts("unit"))))
    sized = rows.mark(packs & rows.given("units_per_pack") & ~rows.given("unit_factor"))
    if sized.any():
        factor = pl.when(sized).then("units_per_pack").otherwise(rows.column("unit_factor"))
        single = pl.when(sized).then(pl.lit("Each")).otherwise(rows.text("stock_unit"))
        rows.add(unit_factor=factor, stock_unit=single)
    rows.remove("units_per_pack")


def read_in_stock_units(
    source: Any, schema: Schema, reading: Reading, faults: Faults | None = None
) -> Table:
    """Reads a table that pws does not convert, and so refuses a row that names another unit."""
    unit = Column("unit", kind="text", aliases=("uom", "unit_of_measure"))
    table = read_table(source, replace(schema, columns=(*schema.columns, unit)), reading, faults)
    if "unit" in table:
        others = [u for u in table.frame["unit"].unique() if u and measure(u) != measure("each")]
        cure = "Give the row in its item's stock unit, and empty this cell."
        problem = f"{{value}} is not converted. {cure}"
        table.refuse(pl.col("unit").is_in(others), "unit", problem, "unconverted_unit")
        table.frame = table.frame.drop("unit")
    return table
