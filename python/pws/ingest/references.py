"""The user's tables that go with the order lines. All are read before the orders are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pws.ingest.arguments import Arguments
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
from pws.ingest.orders.reference_tables import Served, read_bundles, read_modes, read_regions
from pws.ingest.row_filter import are_many
from pws.ingest.stock.holdings import read_products
from pws.ingest.stock.inventory import StockTables, read_stock_tables
from pws.io.formats.frames import Named
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Faults, Table
from pws.model import InputError
from pws.model.issues import Issue, Message, Option
from pws.model.wording import listed


@dataclass(frozen=True, eq=False, kw_only=True)
class References(ItemTables):
    """Each is None, or empty, if it was not given.

    Attributes:
        terms: The suppliers, prices and closures, not yet checked against the items.
    """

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


def read_references(arguments: Arguments, reading: Reading, *, planning: bool = True) -> References:
    """With `planning`, some table or argument must give lead times and cycles."""
    given, network = arguments, _read_network(arguments, reading)
    items, bad_rows = _read_items(given, network, reading)
    stock = None
    if given.stock is not None:
        tables = given.stock, given.purchases, given.places
        stock = read_stock_tables(*tables, network.network, reading, terms=True)
    system = stock.held.system if stock else None
    exports = [] if given.products is None else read_products(given.products, reading, system)
    exports += stock.item_tables if stock else []
    faults, regions = Faults(), network.network.regions
    terms = read_supply_tables(vars(given), reading, faults)
    faults.raise_any()
    if planning:
        _require_terms(given, [t for t in (items, *exports, terms.get("suppliers")) if t])
    events = None if given.events is None else read_events(given.events, reading)
    _check_categories(events, [t for t in (items, *exports) if t])
    return References(
        network=network,
        items=items,
        bad_rows=bad_rows,
        exports=exports,
        stock=stock,
        suppliers=build_suppliers(terms["suppliers"]) if terms.get("suppliers") else None,
        terms=terms,
        forecast=None if given.forecast is None else read_daily_means(given.forecast, reading),
        served=None if given.regions is None else read_regions(given.regions, regions, reading),
        modes=None if given.modes is None else read_modes(given.modes, reading),
        bundles={} if given.bundles is None else read_bundles(given.bundles, reading),
        stockouts=None if given.stockouts is None else read_stockouts(given.stockouts, reading),
        events=events,
    )


def _check_categories(events: Table | None, tables: Sequence[Table]) -> None:
    """A category that no item has would leave its events unused."""

    def names(column: str, among: Sequence[Table]) -> set[str]:
        cells = (table.frame[column].drop_nulls() for table in among if column in table)
        return {str(name).lower() for some in cells for name in some.unique()}

    if events is not None and (
        unknown := sorted(names("category", [events]) - names("category", tables))
    ):
        problem = (
            f"no item has the category {listed(unknown, len(unknown))}, so its events are not used."
        )
        events.warn("unknown_category", f"{problem} Give it in the items table.", column="category")


def _require_terms(arguments: Arguments, tables: Sequence[Table]) -> None:
    problem = "No item has {0}: give {1} for all items, or {2} with the columns item and {0}."
    absent = [
        Issue("missing_value", Message(problem, name, Option(name), Option("items")), column=name)
        for name in ("lead_days", "cycle_days")
        if getattr(arguments, name) is None and name not in arguments.item_values
        if not any(table.given(name).any() for table in tables)
    ]
    if absent:
        raise InputError(*absent)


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
        problem = (
            f"there are several primaries, {listed(primaries, len(primaries))}. If they are one, "
            "spell them alike."
        )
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
        problem = "there are several primaries. Give {} with the columns item and primary."
        raise InputError(
            network.table.issue("several_primaries", Message(problem, Option("items")))
        )
    return network
