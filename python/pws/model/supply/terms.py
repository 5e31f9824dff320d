"""A scenario's optional tables: suppliers, price breaks and closures."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws.model.checks import (
    Floats,
    Integers,
    broadcast,
    checked,
    checked_field,
    distinct_names,
)
from pws.model.columns import Column
from pws.model.columns.suppliers import PRICES, SUPPLIERS
from pws.model.errors import InputError
from pws.model.stored import Stored
from pws.model.supply.weekdays import checked_weekdays
from pws.model.wording import quoted


class _Rows(Stored):
    """Columns of one length."""

    def _fill(self, **columns: NDArray[Any]) -> None:
        for name, values in zip(columns, broadcast(**columns), strict=True):
            if values.ndim > 1:
                raise InputError(f"{type(self).__name__} takes a scalar or a list for each field.")
            vars(self)[name] = column = np.array(values, ndmin=1)
            column.setflags(write=False)

    def _rows(self, rows: NDArray[Any], **changed: NDArray[Any]) -> Self:
        part = object.__new__(type(self))
        part._fill(**{name: values[rows] for name, values in vars(self).items()} | changed)
        return part

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))


def _numbers(column: Column, value: ArrayLike) -> NDArray[Any]:
    return checked(column.name, value, rule=column.rule)


def _among(texts: NDArray[np.object_], names: Collection[str]) -> NDArray[np.bool_]:
    return np.array([text in names for text in texts], np.bool_)


@dataclass(frozen=True, eq=False, init=False)
class Suppliers(_Rows):
    """The terms of the suppliers that `Items.supplier` names. Each is a scalar or (suppliers,).

    Args:
        supplier: Their names.
        min_order_value: The least that one day's order may be worth, over all its items.
        order_cost: Of sending and receiving one order. With it, the items share order days.
        work_days: Such as "Mon-Fri". Orders go out on these days, and `lead_days` count them.
        lead_days: For its items that give none in a table; NaN if it has none.
        currency: Of its items' `unit_cost`, its price breaks and its minimum; the shop's if blank.
        exchange_rate: The shop's money for one of that currency. NaN counts as 1.

    >>> Suppliers(["Acme", "Bolt"], min_order_value=[500, 0], work_days="Mon-Fri").min_order_value
    array([500.,   0.])
    """

    supplier: NDArray[np.object_]
    min_order_value: Floats
    order_cost: Floats
    work_days: NDArray[np.object_]
    lead_days: Floats
    currency: NDArray[np.object_]
    exchange_rate: Floats

    # Order days that were set by items which `Scenario.select` has left out. No field of the table.
    _rhythm = cast("NDArray[np.object_] | None", None)

    def __init__(
        self,
        supplier: str | Iterable[str],
        *,
        min_order_value: ArrayLike = 0,
        order_cost: ArrayLike = 0,
        work_days: ArrayLike = "",
        lead_days: ArrayLike = np.nan,
        currency: ArrayLike = "",
        exchange_rate: ArrayLike = np.nan,
    ) -> None:
        names = distinct_names("supplier", [supplier] if isinstance(supplier, str) else supplier)
        self._fill(
            supplier=np.array(names or (), object),
            min_order_value=_numbers(SUPPLIERS["min_order_value"], min_order_value),
            order_cost=_numbers(SUPPLIERS["order_cost"], order_cost),
            work_days=checked_weekdays("work_days", work_days),
            lead_days=_numbers(SUPPLIERS["lead_days"], lead_days),
            currency=checked_field(SUPPLIERS["currency"], currency),
            exchange_rate=_numbers(SUPPLIERS["exchange_rate"], exchange_rate),
        )
        distinct_names("supplier", self.supplier)  # One name may have been spread over many terms.

    def exchange_rates(self, names: Iterable[str]) -> Floats:
        """The rate of each named supplier; 1 for one that has none, or is not listed."""
        rates = dict(zip(self.supplier, np.nan_to_num(self.exchange_rate, nan=1), strict=True))
        return np.array([rates.get(name, 1.0) for name in names])

    def _of(self, names: Collection[str]) -> Self:
        return self._rows(_among(self.supplier, names))

    @property
    def _ties(self) -> NDArray[np.bool_]:
        """Marks the suppliers whose items cannot be planned or bought apart."""
        return (self.min_order_value > 0) | (self.order_cost > 0)


@dataclass(frozen=True, eq=False, init=False)
class Prices(_Rows):
    """Price breaks, a row each. A purchase below an item's first break pays its `unit_cost`.

    Args:
        item: A name or a position. A `Scenario` holds positions, with its rows in rising order.
        min_quantity: The least purchase that gets this price.
        unit_cost: The price of every unit in such a purchase.

    >>> len(Prices("mug", min_quantity=[100, 500], unit_cost=[4.5, 4.2]))
    2
    """

    item: NDArray[Any]
    min_quantity: Integers
    unit_cost: Floats

    def __init__(self, item: ArrayLike, min_quantity: ArrayLike, unit_cost: ArrayLike) -> None:
        self._fill(
            item=np.asarray(item),
            min_quantity=_numbers(PRICES["min_quantity"], min_quantity),
            unit_cost=_numbers(PRICES["unit_cost"], unit_cost),
        )

    def _in_order(self, positions: Integers) -> Self:
        """With these positions for its items, sorted by them and then by quantity."""
        order = np.lexsort((self.min_quantity, positions))
        return self._rows(order, item=positions[order])

    def _of(self, items: Integers) -> Self:
        """The sorted rows of these items, which are numbered anew."""
        first, end = np.searchsorted(self.item, [items, items + 1])
        item = np.repeat(np.arange(len(items)), end - first)
        within = np.arange(len(item)) - np.searchsorted(item, item)
        return self._rows(first[item] + within, item=item)


@dataclass(frozen=True, eq=False, init=False)
class Closures(_Rows):
    """Days on which a supplier takes and makes nothing, or a primary receives nothing.

    Args:
        who: The name of a supplier or a primary.
        start: The first date closed.
        end: The last date closed.

    >>> Closures("Acme", "2027-02-01", "2027-02-14").end
    array(['2027-02-14'], dtype='datetime64[D]')
    """

    who: NDArray[np.object_]
    start: NDArray[np.datetime64]
    end: NDArray[np.datetime64]

    def __init__(self, who: ArrayLike, start: Any, end: Any) -> None:
        names = np.asarray(who, str).astype(object)
        self._fill(who=names, start=_dates("start", start), end=_dates("end", end))
        for row in np.flatnonzero(self.end < self.start)[:1]:
            raise InputError(
                f"The closure of {quoted(self.who[row])} ends on {self.end[row]}, before it starts "
                f"on {self.start[row]}: give its first day as start and its last as end."
            )

    def _of(self, names: Collection[str]) -> Self:
        return self._rows(_among(self.who, names))


def _dates(name: str, value: Any) -> NDArray[np.datetime64]:
    try:
        given = np.asarray(value)
        dates = given.astype("datetime64[D]")
        if not (given.size and given.dtype.kind in "biuf") and not np.isnat(dates).any():
            return dates
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is {value!r:.60}: give dates such as 2027-01-31.")
