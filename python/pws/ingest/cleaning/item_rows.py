"""What each item costs and how it is bought: the user's items table, with its gaps filled."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.cleaning.arguments import Arguments, given_date
from pws.ingest.cleaning.margins import lost_sale_terms, margins
from pws.ingest.cleaning.sales import Mask
from pws.ingest.cleaning.screening.sieve import Sieve, are_many
from pws.ingest.items import read_items
from pws.ingest.orders.blocks import Numbers, combinations
from pws.ingest.orders.ledger import Kinds
from pws.ingest.orders.lines import PRICES
from pws.io.parsing.faults import Faults
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.parsing.whole import nowhere
from pws.model import InputError
from pws.model.checks import Floats, Integers

DEFAULT_UNIT_COST = 1.0
_FOR_ALL = ("lead_days", "cycle_days", "short_share")
# An item that states its service in one of these ways takes none of them from the values for all.
_SERVICE = ("backorder_ratio", "fill_rate", "short_fill_rate", "lost_sale_cost")
# What is added to `lost_sale_cost` once the prices are known, in unit costs and in margins.
_OF_COST, _OF_MARGIN = "_lost_unit_costs", "_lost_margins"
_SELLING_PRICE = "_selling_price"


def read_given_items(
    source: Any, primaries: Sequence[str], reading: Reading
) -> tuple[Table, dict[str, str]]:
    """The user's items table, and the fault of each of the few items whose row is unusable."""
    faults = Faults(by_item=True)
    table = read_items(source, primaries, reading, faults, required=("item",))
    if table.frame["item"].has_nulls() or are_many(len(faults.items), len(table)):
        faults.raise_any()
    frame = table.frame.unique("item", keep="first", maintain_order=True)
    return replace(table, frame=frame, faults=Faults()), faults.items


def item_rows(
    names: list[str], given: Table | None, arguments: Arguments, start: datetime.date
) -> Table:
    """A row for each name. The values given for all items stand wherever the table has none."""
    frame = pl.DataFrame({"item": names}, {"item": pl.String})
    if given is None:
        table = Table(frame.with_columns(pl.lit(None, pl.UInt32).alias(ROW)), "items", Faults())
    else:
        frame = frame.join(given.frame, on="item", how="left", maintain_order="left")
        table = replace(given, frame=frame)
    for name in _FOR_ALL:
        if (value := getattr(arguments, name)) is not None:
            table = _filled(table, name, pl.lit(float(value)))
    own_service = pl.lit(pl.Series(np.any([table.given(name) for name in _SERVICE], axis=0)))
    for name, value in arguments.item_values.items():
        wanted = ~own_service if name in _SERVICE else pl.lit(True)
        table = _filled(table, name, pl.when(wanted).then(float(value)))
    if arguments.lost_sale_cost is not None:
        terms = lost_sale_terms(arguments.lost_sale_cost)
        for name, term in zip(("lost_sale_cost", _OF_COST, _OF_MARGIN), terms, strict=True):
            table = _filled(table, name, pl.when(~own_service).then(float(term)))
    absent = [
        f"No item has {name}: give --{name.replace('_', '-')} N for all items, or --items FILE "
        f"with the columns item and {name}."
        for name in ("lead_days", "cycle_days")
        if nowhere(("an item with", name), table.given(name).any())
    ]
    if absent:
        raise InputError(*absent)
    if order_day := given_date("first_order", arguments.first_order):
        # It only says which days are order days, so it moves to before the history's `start`.
        cycle = pl.col("cycle_days").cast(pl.Int64)
        earlier = pl.lit(start) - pl.duration(days=(start - order_day).days % cycle)
        table = _filled(table, "first_order", earlier)
    return table


def with_short_share(item_table: Table, share: float) -> Table:
    """Gives this short share to each item that has none."""
    return _filled(item_table, "short_share", pl.lit(share))


def described(item_table: Table, sieve: Sieve, item: Numbers) -> Table:
    """Fills blank descriptions and suppliers from the lines. `item` is each line's row."""
    for name in ("description", "supplier"):
        texts = usual_texts(sieve, item, len(item_table), name)
        if texts.null_count() < len(texts):
            item_table = _filled(item_table, name, pl.lit(texts))
    return item_table


def usual_texts(sieve: Sieve, item: Numbers, items: int, name: str) -> pl.Series:
    """For each item, the text that most of its kept lines have in a column, or null."""
    ledger, usual = sieve.ledger, pl.Series(name, dtype=pl.String).clear(items)
    if name not in ledger:
        return usual
    of, firsts = combinations(item, ledger.cells[name])
    pairs = pl.DataFrame({"item": item[firsts], name: ledger.at(name, firsts)})
    counts = Kinds(of, pairs).counted(sieve.kept).filter(pl.col("lines") > 0).drop_nulls()
    most = counts.sort("lines", name).unique("item", keep="last").sort("item")
    return usual.scatter(most["item"], most[name]) if len(most) else usual


def selling_prices(sieve: Sieve, item: Numbers, items: int, known: Mask) -> Floats:
    """Each item's median selling price above zero on its `known` orders, or NaN."""
    ledger, prices = sieve.ledger, np.full(items, np.nan)
    if any(name in ledger for name in PRICES):
        sold = known & sieve.kept & (sieve.units > 0)
        each, total = (ledger.numbers(name)[sold] for name in PRICES)
        price = np.where(np.isnan(each), total / sieve.units[sold], each)
        lines = pl.DataFrame({"item": item[sold], "price": price}).filter(price > 0)
        medians = lines.group_by("item").median()
        prices[medians["item"].to_numpy()] = medians["price"].to_numpy().round(4)
    return prices


def with_selling_prices(item_table: Table, prices: Floats) -> Table:
    """Keeps the prices from which `priced` takes the margins."""
    return _filled(item_table, _SELLING_PRICE, pl.lit(pl.Series(prices, nan_to_null=True)))


def priced(item_table: Table, items: Integers, prices: Floats) -> Table:
    """These items' rows, with a missing unit cost taken from the `prices` on their orders."""
    table = _filled(item_table, "unit_cost", pl.lit(pl.Series(prices, nan_to_null=True)))
    if table.frame["unit_cost"].gather(items).has_nulls():
        assumed = pl.when(pl.col("unit_cost").is_null()).then(DEFAULT_UNIT_COST)
        table = _filled(_filled(table, "assumed_cost", assumed), "unit_cost", assumed)
    table = replace(table, frame=table.frame[items])
    if _OF_COST not in table:
        return table
    added = table.numbers(_OF_COST, 0) * table.numbers("unit_cost")
    if (wanted := table.numbers(_OF_MARGIN, 0) > 0).any():
        names, costs = table.frame["item"].to_list(), item_table.numbers("unit_cost")[items]
        selling, ordered = table.numbers(_SELLING_PRICE), prices[items]
        # Where the orders have one price alone, and the items table a cost, it is the selling one.
        costs = np.where(np.isnan(costs) & ~np.isnan(selling), ordered, costs)
        added += wanted * margins(
            names, np.where(np.isnan(selling), ordered, selling), costs, wanted
        )
    lost = pl.col("lost_sale_cost") + pl.Series(added).round_sig_figs(10)
    return replace(table, frame=table.frame.with_columns(lost))


def in_step(item_table: Table, start: datetime.date, *, earliest: bool) -> Table:
    """Moves each `first_order` by whole cycles to the first such day from `start` on.

    Unless `earliest`, one that is still to come is left where it is.
    """
    if "first_order" not in item_table:
        return item_table
    wait = (pl.col("first_order") - start).dt.total_days()
    next_order = wait % pl.col("cycle_days").cast(pl.Int64)
    wait = next_order if earliest else pl.max_horizontal(wait, next_order)
    first_order = (pl.lit(start) + pl.duration(days=wait)).alias("first_order")
    return replace(item_table, frame=item_table.frame.with_columns(first_order))


def anchored(item_table: Table, start: datetime.date) -> Table:
    """Dates every item's first order, within one cycle from `start`, to keep its order days."""
    given = pl.col("first_order") if "first_order" in item_table else pl.lit(None, pl.Date)
    frame = item_table.frame.with_columns(first_order=given.fill_null(start))
    return in_step(replace(item_table, frame=frame), start, earliest=True)


def _filled(table: Table, name: str, value: pl.Expr) -> Table:
    column = pl.coalesce(name, value) if name in table else value
    return replace(table, frame=table.frame.with_columns(column.alias(name)))
