"""What the warehouses hold, await and owe."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws.model.checks import Integers, checked, numbers
from pws.model.errors import InputError
from pws.model.issues import Issue
from pws.model.rules import MAX_UNITS, NET_UNITS, UNITS, Rule
from pws.model.scenario import Scenario, primary_of
from pws.model.stored import Stored

DUE_DAY = Rule(-1e6, 1e6, "give whole days, counted from the forecast's first", whole=True)

_CELLS = "(items, 1 + regions), with the primary first"
_ROWS = "rows of (item, warehouse, units, day)"


@dataclass(frozen=True)
class Tally(Stored):
    """What became of one kind of units: `read` is `used` plus each reason's `left_out`."""

    read: float
    used: int
    left_out: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class StockAccount(Stored):
    """How a stock table, and any table of open purchases, became a `Stock`.

    Attributes:
        layout: The system's export that it was recognised as.
        tallies: For "On hand", "On order" and "Owed".
        notes: What was taken for granted, and the places that were counted out.
        unused_numbers: The headers of the columns of numbers that were not used.
        has_inbound: Whether a column or a table told of goods on order.
        units: The unit of measure of each item that has one, as the stock table names it.
        warehouses: The stock table's own name for each of the network's warehouses.
        purchases: The lines behind what is on order, as arrays: `item` and `warehouse` as in the
            `Stock`, `order` (None if unknown), `units`, and the `day` due (NaN if unknown).
    """

    label: str
    layout: str | None
    tallies: Mapping[str, Tally]
    notes: tuple[str, ...]
    unused_numbers: tuple[str, ...]
    has_inbound: bool
    units: Mapping[str, str]
    warehouses: Mapping[str, str]
    purchases: Mapping[str, NDArray[Any]]

    def rows(self) -> list[tuple[str, float]]:
        """The tallies as a table of labels and units."""
        rows: list[tuple[str, float]] = []
        for name, tally in self.tallies.items():
            parts = {"read": tally.read, "used": tally.used, **tally.left_out}
            if any(parts.values()):
                rows += [(f"{name}: {part}", units) for part, units in parts.items()]
        return rows


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Stock(Stored):
    """Units by item and warehouse. Column 0 is the primary, and column 1 + r is region r.

    Args:
        on_hand: (items, 1 + regions). A negative number is a net stock: that many units are late.
        inbound: On order to the primary, or in transit to a region, with no known day.
        owed: Customers' orders that are not yet shipped and cannot wait.
        dated_inbound: Further inbound stock, as rows of (item, warehouse, units, day of arrival).
        dated_owed: Further orders, as rows of (item, warehouse, units, day due out of it).
        placed_today: (items,), the part of what is owed that was ordered today. None if today's
            orders are still to come.
        withheld: The positions of the items whose stock is not known. Nothing is decided for them.
        issues: What reading the tables found. `today` applies the holds and lists the exceptions.
        account: What became of each unit in the tables, if the stock was read from any.

    >>> Stock([[40, 3, 0]], owed=[[0, 0, 2]], dated_inbound=[(0, 0, 25, 9)]).position
    array([66])
    """

    on_hand: Integers
    inbound: Integers
    owed: Integers
    dated_inbound: Integers
    dated_owed: Integers
    placed_today: Integers | None
    withheld: Integers
    issues: tuple[Issue, ...]
    account: StockAccount | None

    def __init__(
        self,
        on_hand: ArrayLike,
        inbound: ArrayLike = 0,
        owed: ArrayLike = 0,
        *,
        dated_inbound: ArrayLike = (),
        dated_owed: ArrayLike = (),
        placed_today: ArrayLike | None = None,
        withheld: ArrayLike = (),
        issues: Iterable[Issue] = (),
        account: StockAccount | None = None,
    ) -> None:
        held = checked("on_hand", on_hand, {2: _CELLS}, rule=NET_UNITS, by_item=True)
        fields = {
            "on_hand": np.ascontiguousarray(held),
            "inbound": _cells("inbound", inbound, held.shape),
            "owed": _cells("owed", owed, held.shape),
            "dated_inbound": _rows("dated_inbound", dated_inbound, held.shape),
            "dated_owed": _rows("dated_owed", dated_owed, held.shape),
            "withheld": checked("withheld", withheld, {1: "positions"}, rule=_row_of(held.shape)),
        }
        for values in fields.values():
            values.setflags(write=False)
        placed = None if placed_today is None else checked_placed(placed_today, len(held))
        vars(self).update(fields, placed_today=placed, issues=tuple(issues), account=account)

    def __repr__(self) -> str:
        owed = self.owed.sum() + self.dated_owed[:, 2].sum()
        return (
            f"<Stock: {len(self.on_hand):,} items, {self.on_hand.sum():,} units on hand, "
            f"{self.on_order.sum():,} on order, {owed:,} owed>"
        )

    @property
    def position(self) -> Integers:
        """Each item's units on hand and inbound, less those owed."""
        position: Integers = (self.on_hand + self.inbound - self.owed).sum(axis=1)
        np.add.at(position, self.dated_inbound[:, 0], self.dated_inbound[:, 2])
        np.subtract.at(position, self.dated_owed[:, 0], self.dated_owed[:, 2])
        return position

    @property
    def on_order(self) -> Integers:
        """Each item's units inbound, dated or not."""
        units: Integers = self.inbound.sum(axis=1)
        np.add.at(units, self.dated_inbound[:, 0], self.dated_inbound[:, 2])
        return units


def _cells(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Integers:
    units = checked(name, value, {0: "a scalar", 2: _CELLS}, rule=UNITS)
    if units.shape not in {(), shape}:
        raise InputError(f"{name} has shape {units.shape} and on_hand {shape}: give both the same.")
    return np.ascontiguousarray(np.broadcast_to(units, shape))


def _row_of(shape: tuple[int, ...]) -> Rule:
    return Rule(0, shape[0] - 1, f"give a row of on_hand, 0 to {shape[0] - 1}", whole=True)


def _rows(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Integers:
    rows = numbers(name, value)
    if rows.size == 0:
        return np.empty((0, 4), np.int64)
    if rows.shape[1:] != (4,):
        raise InputError(f"{name} has shape {rows.shape}: give {_ROWS}.")
    rules = {
        "item": _row_of(shape),
        "warehouse": Rule(0, shape[1] - 1, f"give a column of on_hand, 0 to {shape[1] - 1}", True),
        "units": UNITS,
        "day": DUE_DAY,
    }
    columns = [
        checked(f"{name}'s {label}", column, rule=rule)
        for (label, rule), column in zip(rules.items(), rows.T, strict=True)
    ]
    if np.bincount(columns[0], columns[2]).max() > MAX_UNITS:
        raise InputError(f"{name} has an item with more than the limit of 1e12 units in all.")
    return np.column_stack(columns)[np.argsort(columns[0], kind="stable")]


def checked_placed(placed_today: ArrayLike, items: int) -> Integers:
    """The units that each item's customers ordered today."""
    placed = checked("placed_today", placed_today, rule=UNITS)
    if placed.shape != (items,):
        raise InputError(f"placed_today has shape {placed.shape}: give one number an item.")
    return np.ascontiguousarray(placed)


def checked_stock(stock: object, scenario: Scenario) -> Stock:
    """`stock`, if it is a Stock of this scenario's items and warehouses."""
    if not isinstance(stock, Stock):
        raise InputError(
            f"Expected a pws.Stock and got a {type(stock).__name__}: build one, "
            "or load one with pws.read_stock."
        )
    network = scenario.network
    shape = (scenario.item_count, 1 + len(network.regions))
    if stock.on_hand.shape != shape:
        raise InputError(f"on_hand has shape {stock.on_hand.shape}: give {shape}, {_CELLS}.")
    if network.serves is not None:
        used = (stock.on_hand != 0) | (stock.inbound != 0) | (stock.owed != 0)
        for rows in (stock.dated_inbound, stock.dated_owed):
            used[rows[:, 0], rows[:, 1]] = True
        check_served(scenario, used[:, 1:], "stock")
    return stock


def check_served(scenario: Scenario, used: NDArray[np.bool_], what: str) -> None:
    """Each marked item and region must be one that the item's primary serves."""
    network = scenario.network
    for item, region in np.argwhere(used & ~network._served[primary_of(scenario)])[:1].tolist():
        raise InputError(
            f"{scenario._describe(item)} has {what} in region {network.regions[region]!r}, "
            "which its primary does not serve: remove it, or add the region to the network."
        )
