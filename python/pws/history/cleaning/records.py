"""Reads the user's tables, and sorts the order lines into demand and the rest."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws import _core
from pws.history.cleaning import bundles
from pws.history.cleaning.account import Account, Dropped, Oddity, Step
from pws.history.cleaning.arguments import Arguments, given_date
from pws.history.cleaning.destinations.regions import (
    NOWHERE,
    ONE_WAREHOUSE,
    find_regions,
    salts,
    spread,
)
from pws.history.cleaning.item_rows import described, item_rows, read_given_items, with_short_share
from pws.history.cleaning.lines import Lines
from pws.history.cleaning.promise_classes import classify
from pws.history.cleaning.sales import UNKNOWN, WEEK, Mask
from pws.history.cleaning.screening.extent import Extent
from pws.history.cleaning.screening.not_demand import drop_charges
from pws.history.cleaning.screening.screen import say_amazons_part, screen
from pws.history.cleaning.screening.sieve import Sieve
from pws.history.cleaning.screening.units import convert_units
from pws.history.cleaning.spellings import usual_spellings
from pws.model import InputError
from pws.model.checks import Integers, Reals
from pws.model.errors import warn
from pws.model.options import Progress
from pws.model.rules import MAX_ITEMS
from pws.model.wording import listed
from pws.tables.formats.frames import Named
from pws.tables.inputs.forecast.rows import read_daily_means
from pws.tables.inputs.items import primary_rows
from pws.tables.inputs.network import NetworkTable, read_network
from pws.tables.inputs.orders.companions import read_bundles, read_modes, read_regions
from pws.tables.inputs.orders.lines import Orders, read_orders
from pws.tables.parsing.dates import EPOCH
from pws.tables.parsing.reading import Reading
from pws.tables.parsing.table import Table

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
    network = _read_network(arguments, reading)
    primaries, regions = network.network.primaries, network.network.regions
    items, bad_rows = (
        (None, {})
        if arguments.items is None
        else read_given_items(arguments.items, primaries, reading)
    )
    own = None if arguments.forecast is None else read_daily_means(arguments.forecast, reading)
    served = (
        None if arguments.regions is None else read_regions(arguments.regions, regions, reading)
    )
    modes = None if arguments.modes is None else read_modes(arguments.modes, reading)
    all_kits = {} if arguments.bundles is None else read_bundles(arguments.bundles, reading)
    orders = read_orders(arguments.orders, reading)
    exported = orders.layout is not None
    progress = progress or (lambda done, total: None)
    progress(1, 3)
    sieve, extent = screen(orders, given_date("as_of", arguments.as_of), arguments.orders_period)

    stocked = [] if items is None else items.frame["item"].to_list()
    counts = _line_counts(sieve.table, split)
    kits = bundles.as_ordered(all_kits, counts)
    counts = {part: 0 for parts in kits.values() for part in parts} | counts
    names, codes = _catalogue(counts, [*stocked, *(own[0] if own else [])], sieve.table.label)
    item_table = item_rows(names, items, arguments, extent.start)
    coded = sieve.table.frame["item"].replace_strict(codes, default=-1, return_dtype=pl.Int32)
    item = coded.to_numpy()

    excluded = _excluded(arguments, codes)
    goods = {codes[code] for code in (*stocked, *kits)}
    sieve.drop(np.isin(item, excluded), EXCLUDED)
    drop_charges(sieve, [code for code in counts if codes[code] in goods], exported=exported)
    convert_units(sieve)
    say_amazons_part(sieve)
    if kits:
        item = bundles.take_apart(sieve, item, kits, codes)
        sieve.drop(np.isin(item, excluded), EXCLUDED)

    date = sieve.table.frame["date"].cast(pl.Date).fill_null(extent.start)
    day = date.to_physical().to_numpy() - (extent.start - EPOCH).days
    periods = None
    if extent.periods:
        periods = extent.periods.edges - extent.periods.edges[0]
        day = periods[np.searchsorted(periods, day, "right") - 1].astype(np.int32)
    known = sieve.kept & (split is None or day < (split - extent.start).days)
    primary = primary_rows(item_table)
    region = find_regions(sieve, network, served, exported=exported)
    if (lost := region == NOWHERE).any():
        prior = np.where(np.isnan(network.share), 1, network.share) * network.network._served
        region = np.where(lost & ~sieve.kept, np.int32(0), region)
        region = spread(region, item, day, sieve.units, known, prior[primary], salts(names))
    if (serves := network.network.serves) is not None:
        sieve.drop(~serves[primary[item], region] & item_table.given("primary")[item], UNSERVED)

    reach = _core.timeline.reach_days(network.network)
    delivery_days = (reach + network.last_mile_days)[primary[item], region]
    needed = ~item_table.given("short_share")[item] & bool(reach.any())
    kind = classify(sieve, delivery_days, arguments.short_modes, modes, needed)
    if (kind[sieve.kept] == UNKNOWN).all():
        item_table = _without_classes(item_table, sieve, one_place=not reach.any())

    progress(2, 3)
    columns = {"item": item, "region": region, "day": day, "units": sieve.units, "kind": kind}
    lines = Lines.from_frame(_kept_lines(sieve, columns), len(regions))
    progress(3, 3)
    dropped = tuple(part for part in (*lines.negatives(), *sieve.dropped()) if part.lines)
    for name, fault in bad_rows.items():
        sieve.set_aside[name] = BAD_ROW
        sieve.oddities.append(Oddity("not_planned", name, fault, 0))
        warn(f"{fault} Until then, {listed([name], 1)} is not planned.")
    set_aside = sieve.set_aside | dict.fromkeys(kits, BUNDLE)
    return Records(
        network,
        names,
        described(item_table, sieve, pl.Series(item)),
        lines,
        None
        if own is None
        else OwnForecast(own[2], _rows(own[0], names), (own[1] - extent.start).days),
        extent.start,
        extent.days,
        (extent.next_date - extent.start).days,
        periods,
        _opened_account(orders, sieve, extent, dropped),
        dropped,
        tuple(sieve.notes),
        {code: names[codes[code]] for code in sorted(counts) if code != names[codes[code]]},
        sieve.commonest_reasons(item),
        {codes[code]: reason for code, reason in set_aside.items()},
        sieve.table.headers.get("unit_cost"),
        orders.price_header,
    )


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


def _line_counts(orders: Table, split: datetime.date | None) -> dict[str, int]:
    count = pl.len() if split is None else (pl.col("date") < split).sum()
    return dict(orders.frame.group_by("item").agg(count).drop_nulls().iter_rows())


def _catalogue(
    counts: dict[str, int], named: list[str], label: str
) -> tuple[list[str], dict[str, int]]:
    """The items' names, and the position among them of every code in any spelling."""
    spelling = usual_spellings(counts, named)
    names = sorted({*spelling.values(), *named}, key=lambda name: (name.casefold(), name))
    if len(names) > MAX_ITEMS:
        raise InputError(f"{label}: it has more than the limit of {MAX_ITEMS:,} items.")
    if not names:
        raise InputError(f"{label}: no line names an item. Fill in the column item.")
    position = {name: index for index, name in enumerate(names)}
    return names, position | {code: position[name] for code, name in spelling.items()}


def _without_classes(item_table: Table, sieve: Sieve, *, one_place: bool) -> Table:
    """Where no region is any way off, no stock is placed for short orders."""
    if one_place:
        return with_short_share(item_table, 0.0)
    if sieve.kept.any() and not item_table.given("short_share").any():
        raise InputError(
            f"{sieve.table.label}: nothing tells short orders from long ones. Add a column "
            "promised_days or class, or give the share of short units, as in --short-share 0.2."
        )
    return item_table


def _kept_lines(sieve: Sieve, columns: dict[str, NDArray[Any]]) -> pl.DataFrame:
    frame = pl.DataFrame({**columns, "price": sieve.table.numbers("unit_cost")})
    if "order" in sieve.table:
        order = sieve.table.frame["order"]
        code = (order.hash() // 2**33).cast(pl.Int32)
        frame = frame.with_columns(order=pl.when(order.is_null()).then(-1).otherwise(code))
    return frame.filter(sieve.kept)


def _opened_account(
    orders: Orders, sieve: Sieve, extent: Extent, dropped: tuple[Dropped, ...]
) -> Account:
    lost = (Step(part.reason, part.lines, -part.units) for part in dropped)
    return Account(
        sieve.table.label,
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


def _excluded(arguments: Arguments, position: dict[str, int]) -> list[int]:
    if unknown := [name for name in arguments.exclude if name not in position]:
        raise InputError(
            f"--exclude names {listed(unknown, len(unknown))}, which no table has: give each "
            "item as the orders spell it."
        )
    return [position[name] for name in arguments.exclude]


def _rows(listed_names: list[str], names: list[str]) -> Integers:
    row = {name: index for index, name in enumerate(listed_names)}
    return np.array([row.get(name, -1) for name in names], np.int64)
