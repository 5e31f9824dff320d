"""Reads the user's tables, and sorts the order lines into demand and the rest."""

import datetime
from dataclasses import dataclass

import numpy as np
import polars as pl

from pws.history.cleaning.arguments import Arguments
from pws.history.cleaning.item_rows import item_rows
from pws.history.cleaning.lines import Dropped, Lines
from pws.history.cleaning.not_demand import fee_lines
from pws.history.cleaning.promise_classes import classify
from pws.history.cleaning.sales import UNKNOWN, WEEK, Mask
from pws.history.cleaning.spellings import usual_spellings
from pws.model import InputError
from pws.model.checks import Integers, Reals
from pws.model.rules import MAX_ITEMS
from pws.model.wording import listed
from pws.tables.inputs.forecast.rows import read_daily_means
from pws.tables.inputs.items import primary_rows, read_items
from pws.tables.inputs.network import NetworkTable, read_network
from pws.tables.inputs.orders import read_orders
from pws.tables.parsing.reading import Reading
from pws.tables.parsing.table import Table

EXCLUDED = "lines of excluded items"
FEES = "fees, postage, discounts and vouchers"
FREE = "lines at a price of zero or less"
EMPTY = "lines with no quantity"
UNSERVED = "lines for a region that the item's primary does not serve"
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
        merged: The item that each other spelling of a code was taken for.
        item_dropped: For an item that lost lines, the commonest reason.
    """

    network: NetworkTable
    names: list[str]
    item_table: Table
    lines: Lines
    own: OwnForecast | None
    start: datetime.date
    days: int
    line_count: int
    dropped: tuple[Dropped, ...]
    merged: dict[str, str]
    item_dropped: dict[int, str]

    def date(self, day: int) -> datetime.date:
        """The date of a day."""
        return self.start + datetime.timedelta(int(day))


def read_records(
    arguments: Arguments, reading: Reading, split: datetime.date | None = None
) -> Records:
    """Nothing from `split` on has a say in how earlier lines are read."""
    network = read_network(arguments.network, reading)
    items = own = None
    if arguments.items is not None:
        items = read_items(arguments.items, network.network.primaries, reading, required=("item",))
    elif len(network.network.primaries) > 1:
        raise InputError(
            f"{network.table.label}: there are several primaries. Give --items FILE with the "
            "columns item and primary."
        )
    if arguments.forecast is not None:
        own = read_daily_means(arguments.forecast, reading)
    orders = read_orders(arguments.orders, network.network.regions, arguments.regions, reading)
    reading.check_renames()

    stocked = [] if items is None else items.frame["item"].to_list()
    named = [*stocked, *(own[0] if own else [])]
    spelling = usual_spellings(_line_counts(orders, split), named)
    names = sorted({*spelling.values(), *named}, key=lambda name: (name.casefold(), name))
    if len(names) > MAX_ITEMS:
        raise InputError(f"{orders.label}: it has more than the limit of {MAX_ITEMS:,} items.")
    position = {name: index for index, name in enumerate(names)}
    codes = {code: position[name] for code, name in spelling.items()}
    item_table = item_rows(names, items, arguments)

    dates = orders.frame["date"]
    start = dates[dates.arg_min() or 0]
    frame = orders.frame.select(
        pl.col("item").replace_strict(codes, return_dtype=pl.Int32),
        "region",
        day=(pl.col("date") - start).dt.total_days().cast(pl.Int32),
        units=pl.col("quantity").cast(pl.Float64),
        price=pl.Series(orders.numbers("unit_cost")),
    )
    item, region = frame["item"].to_numpy(), frame["region"].to_numpy()
    primary = primary_rows(item_table)[item]
    delivery_days = (network.network.transit_days + network.last_mile_days)[primary, region]
    kind = classify(orders, delivery_days, arguments.short_modes)
    if (kind == UNKNOWN).all() and not item_table.given("short_share").any():
        raise InputError(
            f"{orders.label}: nothing tells short orders from long ones. Add a column "
            "promised_days or class, or give the share of short units, as in --short-share 0.2."
        )

    serves = network.network.serves
    tests = {
        EXCLUDED: np.isin(item, _excluded(arguments, position | codes)),
        FEES: fee_lines(orders.frame).to_numpy() & ~np.isin(item, [position[n] for n in stocked]),
        FREE: frame["price"].to_numpy() <= 0,
        EMPTY: frame["units"].to_numpy() == 0,
    }
    if serves is not None:
        tests[UNSERVED] = ~serves[primary, region] & item_table.given("primary")[item]
    kept, dropped, item_dropped = _sift(frame, tests)
    demand = frame.with_columns(kind=kind).filter(kept)
    lines = Lines.from_frame(demand, len(network.network.regions))
    return Records(
        network,
        names,
        item_table,
        lines,
        None if own is None else OwnForecast(own[2], _rows(own[0], names), (own[1] - start).days),
        start,
        int(frame["day"].to_numpy().max()) + 1,
        len(orders),
        tuple(part for part in (*lines.negatives(), *dropped) if part.lines),
        {code: name for code, name in sorted(spelling.items()) if code != name},
        item_dropped,
    )


def _line_counts(orders: Table, split: datetime.date | None) -> dict[str, int]:
    count = pl.len() if split is None else (pl.col("date") < split).sum()
    return dict(orders.frame.group_by("item").agg(count).iter_rows())


def _excluded(arguments: Arguments, position: dict[str, int]) -> list[int]:
    if unknown := [name for name in arguments.exclude if name not in position]:
        raise InputError(
            f"--exclude names {listed(unknown, len(unknown))}, which no table has: give each "
            "item as the orders spell it."
        )
    return [position[name] for name in arguments.exclude]


def _sift(
    frame: pl.DataFrame, tests: dict[str, Mask]
) -> tuple[Mask, list[Dropped], dict[int, str]]:
    """A line is dropped for the first reason that fits."""
    kept = np.ones(frame.height, np.bool_)
    dropped, counts = [], []
    for reason, marked in tests.items():
        lost = frame.filter(marked & kept)
        kept &= ~marked
        dropped.append(Dropped(reason, lost.height, float(lost["units"].abs().sum())))
        counts += [(count, item, reason) for item, count in lost["item"].value_counts().rows()]
    return kept, dropped, {item: reason for _, item, reason in sorted(counts)}


def _rows(listed_names: list[str], names: list[str]) -> Integers:
    row = {name: index for index, name in enumerate(listed_names)}
    return np.array([row.get(name, -1) for name in names], np.int64)
