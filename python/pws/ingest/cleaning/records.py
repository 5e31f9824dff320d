"""Reads the user's tables, and sorts the order lines into demand and the rest."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws import _core
from pws.ingest.cleaning import bundles
from pws.ingest.cleaning.account import Account, Dropped, Step
from pws.ingest.cleaning.arguments import Arguments, given_date
from pws.ingest.cleaning.companions import Companions, read_companions, read_terms
from pws.ingest.cleaning.destinations.regions import NOWHERE, find_regions
from pws.ingest.cleaning.destinations.spreading import item_shares, spread, units_by_region
from pws.ingest.cleaning.item_rows import (
    described,
    item_rows,
    selling_prices,
    with_selling_prices,
    with_short_share,
)
from pws.ingest.cleaning.lines import Lines
from pws.ingest.cleaning.margins import wants_margins
from pws.ingest.cleaning.promise_classes import classify, tally_promises
from pws.ingest.cleaning.sales import UNKNOWN, WEEK, Mask
from pws.ingest.cleaning.screening.extent import Extent, find_extent
from pws.ingest.cleaning.screening.not_demand import drop_charges
from pws.ingest.cleaning.screening.screen import (
    keep_within,
    say_amazons_part,
    screen,
    stated_period,
    tally_days,
)
from pws.ingest.cleaning.screening.sieve import Sieve
from pws.ingest.cleaning.screening.units import convert_units
from pws.ingest.cleaning.spellings import catalogue, item_of_lines, line_counts, respelt, rounded
from pws.ingest.cleaning.spells import Spells
from pws.ingest.items import primary_rows
from pws.ingest.network import NetworkTable
from pws.ingest.orders.blocks import computed, looked_up
from pws.ingest.orders.ledger import SECOND, Ledger
from pws.ingest.orders.lines import Orders, read_orders
from pws.ingest.suppliers import SupplyTables
from pws.io.parsing.dates import EPOCH
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Table
from pws.io.parsing.whole import added, anywhere, lacking, nowhere, overall
from pws.model import InputError
from pws.model.checks import Integers, Reals
from pws.model.errors import warn
from pws.model.issues import Issue
from pws.model.options import Progress
from pws.model.wording import counted, listed

Columns = dict[str, NDArray[Any]]
"""What has been found of each line in the ledger, under the names that `Lines` has."""

EXCLUDED = "lines of excluded items"
UNSERVED = "lines for a region that the item's primary does not serve"
BUNDLE = "a bundle, counted as its parts"
BAD_ROW = "its row in the items table is at fault"
LEAST_OVERLAP_DAYS = 8 * WEEK


@dataclass(frozen=True, eq=False)
class OwnForecast:
    """Item i's daily means are `mean[row[i]]`, from day `first_day` of the history on."""

    mean: Reals
    row: Integers
    first_day: int

    @property
    def end_day(self) -> int:
        """The day after the last."""
        return self.first_day + int(self.mean.shape[1])

    @property
    def covers(self) -> Mask:
        """Marks the items that have a forecast."""
        return self.row >= 0

    def has_record(self, today: int) -> bool:
        """Whether enough of it lies in the past for its own errors to be measured."""
        return min(today, self.end_day) - max(self.first_day, 0) >= LEAST_OVERLAP_DAYS


@dataclass(frozen=True, eq=False)
class Records:
    """Everything known. Days count from `start`, and items are positions in `names`.

    Attributes:
        days: The length of the history.
        next_day: The first day to forecast. Nothing is known of any from `days` up to it.
        periods: None for order lines. For weekly or monthly totals, the day on which each period
            starts, and then `days`. Each total is one line, on its period's first day.
        account: Of the lines before they are netted and items are chosen; `used` is not yet set.
        merged: The item that each other spelling of a code was taken for.
        item_dropped: For an item that lost lines, the commonest reason.
        set_aside: The reason for each item that cannot be planned, whatever it sold.
        cost_header, price_header: The headers of the orders' unit costs and selling prices.
        promises: The table of that name, if the orders have them and there are several primaries.
    """

    network: NetworkTable
    names: list[str]
    item_table: Table
    lines: Lines
    own: OwnForecast | None
    start: datetime.date
    days: int
    next_day: int
    periods: Integers | None
    account: Account
    dropped: tuple[Dropped, ...]
    notes: tuple[str, ...]
    merged: dict[str, str]
    item_dropped: dict[int, str]
    set_aside: dict[int, str]
    cost_header: str | None
    price_header: str | None
    stockouts: Spells
    events: Spells
    demand_model: str
    supply: SupplyTables
    promises: pl.DataFrame | None

    def date(self, day: int) -> datetime.date:
        """The date of a day."""
        return self.start + datetime.timedelta(int(day))


def read_records(
    arguments: Arguments,
    reading: Reading,
    split: datetime.date | None = None,
    progress: Progress | None = None,
) -> Records:
    """Nothing from `split` on has a say in an item's spelling, or in an earlier line's region."""
    given = read_companions(arguments, reading)
    report = progress or (lambda done, total: None)
    margins = wants_margins(arguments.lost_sale_cost)
    orders = read_orders(
        arguments.orders, reading, prices=margins, progress=lambda s: report(round(60 * s), 100)
    )
    sieve = screen(orders)
    as_of = given_date("as_of", arguments.as_of)
    extent = find_extent(tally_days(sieve), as_of, stated_period(orders, arguments.orders_period))
    records = sorted_out(orders, sieve, extent, given, arguments, split, report)
    supply = read_terms(arguments, records.item_table, given.network, reading)
    return replace(records, supply=supply)


def sorted_out(
    orders: Orders,
    sieve: Sieve,
    extent: Extent,
    given: Companions,
    arguments: Arguments,
    split: datetime.date | None = None,
    report: Progress = lambda done, total: None,
) -> Records:
    """The records of lines that have been screened, as yet without the suppliers' tables."""
    network, own = given.network, given.forecast
    ledger, exported = orders.ledger, orders.layout is not None
    keep_within(sieve, extent)
    report(65, 100)

    counts = line_counts(ledger, _before(ledger, split))
    given = _spelt_as_ordered(given, counts, sieve)
    items = given.items
    stocked = [] if items is None else items.frame["item"].to_list()
    kits = bundles.as_ordered(given.bundles, counts)
    bundles.say_unsold(sieve, given.bundles, kits)
    counts = {part: 0 for parts in kits.values() for part in parts} | counts
    names, codes = catalogue(counts, [*stocked, *(own[0] if own else [])], ledger.label)
    item_table = item_rows(names, items, arguments, extent.start)
    _keep_goods(sieve, codes, stocked, kits, arguments.exclude, exported=exported)
    report(70, 100)

    known = _before(ledger, split)
    columns: Columns = {"item": item_of_lines(ledger, codes), "day": _days(ledger, extent)}
    ledger.remove("item", "date", SECOND)
    columns["region"] = find_regions(sieve, network, given.served, exported=exported)
    _place_the_rest(sieve, columns, known, network, item_table)
    item_table, promises = _add_classes(
        sieve, columns, network, item_table, arguments.short_modes, given.modes
    )
    item_table = described(item_table, sieve, columns["item"])
    if wants_margins(arguments.lost_sale_cost):
        prices = selling_prices(sieve, columns["item"], len(names), known)
        item_table = with_selling_prices(item_table, prices)
    left_out, item_dropped = sieve.dropped(), sieve.commonest_reasons(columns["item"])
    report(80, 100)

    _take_columns(sieve, columns)
    lines = Lines.arranged(columns, len(names), len(network.network.regions))
    _warn_of_overlap(lines, ledger.label, extent.start)
    report(100, 100)
    dropped = tuple(part for part in (*lines.negatives(), *left_out) if part.lines)
    for name, fault in given.bad_rows.items():
        sieve.set_aside[name] = BAD_ROW
        sieve.oddities.append(Issue("not_planned", fault, "exception", item=name))
        warn(f"{fault} Until then, {listed([name], 1)} is not planned.")
    set_aside = sieve.set_aside | dict.fromkeys(kits, BUNDLE)
    return Records(
        network,
        names,
        item_table,
        lines,
        None
        if own is None
        else OwnForecast(own[2], _rows(own[0], names), (own[1] - extent.start).days),
        extent.start,
        extent.days,
        (extent.next_date - extent.start).days,
        extent.edges,
        _opened_account(orders, sieve, extent, dropped),
        dropped,
        tuple(sieve.notes),
        {code: names[codes[code]] for code in sorted(counts.keys() - names)},
        item_dropped,
        {codes[code]: reason for code, reason in set_aside.items()},
        ledger.headers.get("unit_cost"),
        orders.price_header,
        Spells.from_table(given.stockouts, codes, extent.start),
        Spells.from_table(given.events, codes, extent.start),
        arguments.demand_model,
        SupplyTables(),
        promises,
    )


def _spelt_as_ordered(given: Companions, ordered: Mapping[str, int], sieve: Sieve) -> Companions:
    """Else an item whose code a spreadsheet changed would lose its row, and its terms with it."""
    items = given.items
    if items is None:
        return given
    stocked = items.frame["item"].to_list()
    if lost := rounded(stocked, ordered):
        warn(
            f"{items.place(None, 'item')}: a spreadsheet has turned {listed(lost, len(lost))} into "
            "a number, so its row is not used. Format the column as text, and type the code again."
        )
    codes = respelt(stocked, ordered)
    if not codes:
        return given
    sieve.notes.append(
        f"In {items.label}, {listed(codes, len(codes))} stood for the orders' "
        f"{listed(codes.values(), len(codes))}, which differ only in leading zeros."
    )
    frame = items.frame.with_columns(items.frame["item"].replace(codes))
    bad_rows = {codes.get(code, code): fault for code, fault in given.bad_rows.items()}
    return replace(given, items=replace(items, frame=frame), bad_rows=bad_rows)


def _before(ledger: Ledger, split: datetime.date | None) -> Mask:
    if split is None:
        return np.broadcast_to(True, len(ledger))
    return ledger.given("date") & (ledger.cells["date"] < (split - EPOCH).days)


def _keep_goods(
    sieve: Sieve,
    codes: Mapping[str, int],
    stocked: Sequence[str],
    kits: bundles.Bundles,
    exclude: Sequence[str],
    *,
    exported: bool,
) -> None:
    """Leaves the sales of goods, each in its item's unit, with bundles taken apart."""
    if unknown := lacking("excluded", exclude, codes):
        raise InputError(
            f"--exclude names {listed(unknown, len(unknown))}, which no table has: give each "
            "item as the orders spell it."
        )

    def spellings(names: Iterable[str]) -> list[str]:
        items = {codes[name] for name in names if name in codes}
        return [code for code, item in codes.items() if item in items] if items else []

    excluded = spellings(exclude)
    sieve.drop(sieve.ledger.marks("item", excluded), EXCLUDED)
    drop_charges(sieve, spellings((*stocked, *kits)), exported=exported)
    convert_units(sieve)
    say_amazons_part(sieve)
    if kits:
        bundles.take_apart(sieve, kits)
        sieve.drop(sieve.ledger.marks("item", excluded), EXCLUDED)


def _days(ledger: Ledger, extent: Extent) -> NDArray[np.int32]:
    """Turns the ledger's dates into days of the history. A total has its period's first."""
    day, edges = ledger.cells["date"], extent.edges
    day -= (extent.start - EPOCH).days
    if edges is None:
        return day
    return computed(
        len(day), np.int32, lambda rows: edges[edges.searchsorted(day[rows], "right") - 1]
    )


def _place_the_rest(
    sieve: Sieve, columns: Columns, known: Mask, network: NetworkTable, item_table: Table
) -> None:
    """Gives a region to each line that has none, and drops those that cannot be served."""
    item, region, primary = columns["item"], columns["region"], primary_rows(item_table)
    lost = (region == NOWHERE) & sieve.kept
    if anywhere("a line with no region", lost.any()):
        prior = np.where(np.isnan(network.share), 1, network.share) * network.network._served
        shape = (len(primary), prior.shape[1])
        sold = units_by_region(region, item, sieve.units, known & sieve.kept, shape)
        in_all = overall("units by region", tuple(sold.sum(axis=0).tolist()), added)
        shares = item_shares(prior[primary], np.array(in_all), sold)
        dealt, to = spread(
            lost, item, columns["day"], sieve.units, shares, item_table.frame["item"]
        )
        region[dealt] = to
    if (serves := network.network.serves) is not None:
        unserved = computed(len(item), np.bool_, _by_line(~serves, primary, columns))
        sieve.drop(unserved & looked_up(item_table.given("primary"), item), UNSERVED)


def _add_classes(
    sieve: Sieve,
    columns: Columns,
    network: NetworkTable,
    item_table: Table,
    short_modes: Sequence[str],
    modes: Mapping[str, str | None] | None,
) -> tuple[Table, pl.DataFrame | None]:
    """Adds the column `kind`, and gives the items table with what is assumed for want of it.

    Last come the promises, if another primary could change the classes.
    """
    reach = _core.timeline.reach_days(network.network)
    delivery_days = _by_line(reach + network.last_mile_days, primary_rows(item_table), columns)
    needed = looked_up(~item_table.given("short_share") & bool(reach.any()), columns["item"])
    columns["kind"], stated = classify(sieve, delivery_days, short_modes, modes, needed)
    if not anywhere("a line with a class", ((columns["kind"] != UNKNOWN) & sieve.kept).any()):
        return _without_classes(item_table, sieve, one_place=not reach.any()), None
    if len(reach) == 1 or "promised_days" not in sieve.ledger:
        return item_table, None
    miles = _by_line(network.last_mile_days, primary_rows(item_table), columns)(slice(None))
    regions = network.network.regions
    return item_table, tally_promises(sieve, stated, columns["region"], miles, regions)


def _by_line(table: NDArray[Any], primary: Integers, columns: Columns) -> Callable[[slice], Any]:
    """Gives some lines' entries in a table by primary and region."""
    item, region = columns["item"], columns["region"]
    if len(table) == 1:
        return lambda rows: table[0].take(region[rows])
    return lambda rows: table[primary[item[rows]], region[rows]]


def _without_classes(item_table: Table, sieve: Sieve, *, one_place: bool) -> Table:
    """Where no region is any way off, no stock is placed for short orders."""
    if one_place:
        return with_short_share(item_table, 0.0)
    if nowhere("a short share", item_table.given("short_share").any()) and sieve.kept.any():
        raise InputError(
            f"{sieve.ledger.label}: nothing tells short orders from long ones. Add a column "
            "promised_days or class, or give the share of short units, as in --short-share 0.2."
        )
    return item_table


def _take_columns(sieve: Sieve, columns: Columns) -> None:
    """Completes the `columns` for `Lines`, and empties the ledger to make room for sorting them."""
    ledger = sieve.ledger
    columns["item"][~sieve.kept] = -1
    columns["units"] = sieve.units
    if "unit_cost" in ledger:
        columns["price"] = ledger.cells["unit_cost"]
    hashes = ledger.cells.get("order")
    ledger.cells.clear()
    if hashes is not None:
        # The top 31 bits, and -1 for a blank.
        short = computed(len(hashes), np.int32, lambda rows: hashes[rows] >> np.uint64(33))
        short[hashes == 0] = -1
        columns["order"] = short


def _warn_of_overlap(lines: Lines, label: str, start: datetime.date) -> None:
    if len(days := lines.doubled_days()):
        first, last = (start + datetime.timedelta(int(day)) for day in days[[0, -1]])
        warn(
            f"{label}: on {counted(len(days), 'day')} from {first} to {last}, each order's lines "
            "stand more than once, and all of them count. If exports that overlap were joined, "
            "remove the repeats."
        )


def _opened_account(
    orders: Orders, sieve: Sieve, extent: Extent, dropped: tuple[Dropped, ...]
) -> Account:
    lost = (Step(part.reason, part.lines, -part.units) for part in dropped)
    return Account(
        sieve.ledger.label,
        orders.layout.name if orders.layout else None,
        sieve.lines_read,
        sieve.units_read,
        (*sieve.steps, *lost),
        0.0,
        tuple(sieve.oddities),
        extent.last_seen,
        extent.has_times,
        extent.cut_short,
        extent.days_missing,
    )


def _rows(listed_names: list[str], names: list[str]) -> Integers:
    row = {name: index for index, name in enumerate(listed_names)}
    return np.array([row.get(name, -1) for name in names], np.int64)
