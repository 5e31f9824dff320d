"""The user's tables that go with the order lines. All are read before the orders are."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pws.ingest.arguments import Arguments
from pws.ingest.catalogue.bundles import read_bundles
from pws.ingest.catalogue.item_master import ItemTables
from pws.ingest.catalogue.items import read_items
from pws.ingest.catalogue.suppliers import (
    SupplyTables,
    build_suppliers,
    check_supply,
    read_supply_tables,
)
from pws.ingest.forecast.rows import DailyForecast, read_daily_means
from pws.ingest.intervals import IntervalTable, read_events, read_stockouts
from pws.ingest.network import ONE_WAREHOUSE, NetworkTable, read_network
from pws.ingest.row_filter import are_many
from pws.ingest.stock.holdings import read_item_kinds, read_products
from pws.ingest.stock.inventory import StockTables, read_stock_tables
from pws.io.formats.frames import Named
from pws.io.parsing.headers import key
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Faults, Table
from pws.io.reader import read_table
from pws.model import InputError
from pws.model.columns import Schema
from pws.model.columns.orders import MODES, REGIONS
from pws.model.issues import Issue, Message, Option
from pws.model.wording import listed

Served = tuple[str | None, str | None, int]
"""A destination, its country, and the position of the region that serves it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class References(ItemTables):
    """Each is None or empty if not given. `terms` has the suppliers, prices and closures."""

    network: NetworkTable
    forecast: DailyForecast | None
    served: Sequence[Served] | None
    modes: dict[str, str | None] | None
    stockouts: IntervalTable | None
    events: IntervalTable | None
    stock: StockTables | None
    terms: Mapping[str, Table]

    @property
    def forecast_items(self) -> Sequence[str]:
        """Those of the user's own forecast."""
        return self.forecast.items if self.forecast else ()

    def supply_for(self, items: Table) -> SupplyTables:
        """A row for what the shop no longer sells is left out, and does not stop the fit."""
        faults, primaries = Faults(), self.network.network.primaries
        supply = check_supply(self.terms, items, primaries, faults, strict=False)
        faults.raise_any()
        return supply


def read_references(given: Arguments, reading: Reading, *, planning: bool = True) -> References:
    """With `planning`, some table or argument must give lead times and cycles."""

    def read(source: Any, reader: Callable[..., Any], *more: Any) -> Any:
        return None if source is None else reader(source, reading, *more)

    network, stock, faults = _read_network(given, reading), None, Faults()
    items, bad_rows = _read_items(given, network, reading)
    if given.stock is not None:
        sources = given.stock, given.purchases, given.places
        stock = read_stock_tables(*sources, network.network, reading, terms=True)
    exports = read(given.products, read_products, stock and stock.held.system) or []
    exports += read_item_kinds(given.items, items, reading) if items else []
    exports += stock.item_tables if stock else []
    terms = read_supply_tables(vars(given), reading, faults)
    tables = [table for table in (items, *exports, terms.get("suppliers")) if table]
    faults.raise_any()
    text = "No item has {0}: give {1} for all items, or {2} with the columns item and {0}."
    for name in ("lead_days", "cycle_days") if planning else ():
        stated = getattr(given, name) is not None or name in given.item_values
        if not stated and not any(table.given(name).any() for table in tables):
            message = Message(text, name, Option(name), Option("items"))
            faults.add(Issue("missing_value", message, column=name))
    faults.raise_any()
    events = read(given.events, read_events)
    if events and (unknown := sorted(_categories([events]) - _categories(tables))):
        problem = (
            f"no item has the category {listed(unknown, len(unknown))}, so its events are not used."
        )
        events.warn("unknown_category", f"{problem} Give it in the items table.", column="category")
    return References(
        network=network,
        items=items,
        bad_rows=bad_rows,
        exports=exports,
        stock=stock,
        suppliers=build_suppliers(terms.get("suppliers")),
        terms=terms,
        forecast=read(given.forecast, read_daily_means),
        served=read(given.regions, _read_regions, network.network.regions),
        modes=read(given.modes, _read_modes),
        bundles=read(given.bundles, read_bundles) or {},
        stockouts=read(given.stockouts, read_stockouts),
        events=events,
    )


def _categories(tables: Sequence[Table]) -> set[str]:
    cells = (table.frame["category"].drop_nulls() for table in tables if "category" in table)
    return {str(name).lower() for some in cells for name in some.unique()}


def _read_beside_orders(
    source: Any, schema: Schema, reading: Reading, theirs: str, ours: str
) -> Table:
    """The header that the user has named for one of the orders' columns is another's here."""
    renames = dict(reading.columns or {})
    named = (renames.pop(theirs),) if theirs in renames else ()
    schema = schema.adapted(ours, aliases=(*named, *schema[ours].aliases))
    return read_table(source, schema, replace(reading, columns=renames))


def _read_regions(source: Any, reading: Reading, regions: Sequence[str]) -> list[Served]:
    schema = REGIONS.adapted("region", among=pl.Enum(regions))
    table = _read_beside_orders(source, schema, reading, "region", "destination")
    if not (places := [name for name in ("destination", "country") if name in table]):
        problem = "there is no column destination. Give the columns destination and region."
        raise InputError(table.issue("missing_column", problem))
    blank = pl.all_horizontal(pl.col(places).is_null())
    table.refuse(blank, places[0], "the cell has no value. Fill it in, or write * for all others.")
    table.frame = table.frame.unique([*places, "region"], keep="first", maintain_order=True)
    filled = replace(table, frame=table.frame.with_columns(pl.col(places).fill_null("")))
    filled.refuse_repeats(*reversed(places))
    table.faults.raise_any()
    rows = table.frame.with_columns(pl.col("region").to_physical()).iter_rows(named=True)
    return [(row.get("destination"), row.get("country"), row["region"]) for row in rows]


def _read_modes(source: Any, reading: Reading) -> dict[str, str | None]:
    """The class of each mode, by its key; None where the table leaves it blank."""
    table = _read_beside_orders(source, MODES, reading, "class", "mode")
    keys = pl.Series("key", map(key, table.frame["mode"]), pl.String)
    table.frame = table.frame.with_columns(keys)
    kind = pl.col("class").str.to_lowercase().str.replace_all(r"\W", "")
    usual = kind.drop_nulls().first().over("key")
    wrong = ~kind.is_in(["short", "long"])
    table.refuse(wrong, "class", "{value} is no class. Write short or long.")
    problem = "{value} is both short and long. Keep one of its rows."
    table.refuse(kind != usual, "mode", problem, "conflicting_rows")
    table.faults.raise_any()
    return dict(table.frame.select("key", usual).rows())


def _read_items(
    arguments: Arguments, network: NetworkTable, reading: Reading
) -> tuple[Table | None, dict[str, str]]:
    """The items table, and the fault of each of the few items whose row is unusable."""
    if arguments.items is None:
        return None, {}
    faults, primaries = Faults(by_item=True), network.network.primaries
    try:
        table = read_items(arguments.items, primaries, reading, faults, required=("item",))
    except InputError as error:
        if "no column primary" not in str(error):
            raise
        # A slip in the network is as likely as a column that was forgotten.
        names = listed(primaries, len(primaries))
        problem = f"there are several primaries, {names}. If they are one, spell them alike."
        twins = network.table.issue("several_primaries", problem, column="primary")
        raise InputError(twins, *error.issues) from None
    if table.frame["item"].has_nulls() or are_many(len(faults.items), len(table)):
        faults.raise_any()
    frame = table.frame.unique("item", keep="first", maintain_order=True)
    return replace(table, frame=frame, faults=Faults()), faults.items


def _read_network(arguments: Arguments, reading: Reading) -> NetworkTable:
    lag = arguments.dispatch_lag_days
    if arguments.network is None:
        if arguments.regions is not None:
            needs = "{} needs a network: give {}, or leave both out."
            raise InputError(Message(needs, Option("regions"), Option("network")))
        one = {"primary": ["main"], "region": ["main"], "transit_days": [0]}
        return read_network(Named(one, ONE_WAREHOUSE), dispatch_lag_days=lag)
    network = read_network(arguments.network, reading, dispatch_lag_days=lag)
    if arguments.items is None and len(network.network.primaries) > 1:
        text = "there are several primaries. Give {} with the columns item and primary."
        raise InputError(network.table.issue("several_primaries", Message(text, Option("items"))))
    return network
