"""The user's tables that go with the order lines."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from pws.ingest.cleaning.arguments import Arguments
from pws.ingest.cleaning.bundles import Bundles
from pws.ingest.cleaning.destinations.regions import ONE_WAREHOUSE
from pws.ingest.cleaning.item_rows import read_given_items
from pws.ingest.forecast.rows import read_daily_means
from pws.ingest.network import NetworkTable, read_network
from pws.ingest.orders.companions import Served, read_bundles, read_modes, read_regions
from pws.ingest.spells import read_events, read_stockouts
from pws.ingest.suppliers import SupplyTables, read_supply
from pws.io.formats.frames import Named
from pws.io.parsing.faults import Faults
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Table
from pws.model import InputError
from pws.model.checks import Reals
from pws.model.wording import listed


@dataclass(frozen=True, eq=False)
class Companions:
    """Each is None, or empty, if it was not given.

    Attributes:
        bad_rows: The fault of each item whose row in `items` is unusable.
        forecast: Its items, its first date, and (items, days) of demand.
    """

    network: NetworkTable
    items: Table | None
    bad_rows: dict[str, str]
    forecast: tuple[list[str], datetime.date, Reals] | None
    served: Sequence[Served] | None
    modes: dict[str, str | None] | None
    bundles: Bundles
    stockouts: Table | None
    events: Table | None


def read_companions(arguments: Arguments, reading: Reading) -> Companions:
    """All but the suppliers' tables, which are checked against the items that the orders name."""
    network = _read_network(arguments, reading)
    regions = network.network.regions
    items, bad_rows = _read_items(arguments, network, reading)
    return Companions(
        network,
        items,
        bad_rows,
        None if arguments.forecast is None else read_daily_means(arguments.forecast, reading),
        None if arguments.regions is None else read_regions(arguments.regions, regions, reading),
        None if arguments.modes is None else read_modes(arguments.modes, reading),
        {} if arguments.bundles is None else read_bundles(arguments.bundles, reading),
        None if arguments.stockouts is None else read_stockouts(arguments.stockouts, reading),
        None if arguments.events is None else read_events(arguments.events, reading),
    )


def read_terms(
    arguments: Arguments, items: Table, network: NetworkTable, reading: Reading
) -> SupplyTables:
    """A row for what the shop no longer sells is left out, and does not stop the fit."""
    faults, primaries = Faults(), network.network.primaries
    supply = read_supply(vars(arguments), items, primaries, reading, faults, strict=False)
    faults.raise_any()
    return supply


def _read_items(
    arguments: Arguments, network: NetworkTable, reading: Reading
) -> tuple[Table | None, dict[str, str]]:
    if arguments.items is None:
        return None, {}
    primaries = network.network.primaries
    try:
        return read_given_items(arguments.items, primaries, reading)
    except InputError as error:
        if "no column primary" not in str(error):
            raise
        # A slip in the network is as likely as a column that was forgotten.
        raise InputError(
            f"{network.table.place(None, 'primary')}: there are several primaries, "
            f"{listed(primaries, len(primaries))}. If they are one, spell them alike.",
            *(fault.message for fault in error.issues),
        ) from None


def _read_network(arguments: Arguments, reading: Reading) -> NetworkTable:
    if arguments.network is None:
        if arguments.regions is not None:
            raise InputError("--regions needs a network: give --network FILE, or leave both out.")
        one = {"primary": ["main"], "region": ["main"], "transit_days": [0]}
        return read_network(Named(one, ONE_WAREHOUSE))
    network = read_network(arguments.network, reading)
    if arguments.items is None and len(network.network.primaries) > 1:
        raise InputError(
            f"{network.table.label}: there are several primaries. Give --items FILE with the "
            "columns item and primary."
        )
    return network
