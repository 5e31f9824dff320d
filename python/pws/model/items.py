"""What each item costs, and the terms on which it is bought."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws.model.calendar import Calendar
from pws.model.checks import (
    Floats,
    Integers,
    checked_field,
    distinct_names,
    numbers,
)
from pws.model.columns import RULES
from pws.model.columns.items import FIELDS
from pws.model.columns.record import documented
from pws.model.errors import InputError
from pws.model.issues import Issue, invalid_value
from pws.model.stored import Stored

_FIELDS = {field.name: field for field in FIELDS}
_RATIO = RULES["backorder_ratio"]
# The slack admits a cost that was computed from a ratio just at its limit.
_LEAST_RATIO, _MOST_RATIO = _RATIO.low * (1 - 1e-7), _RATIO.high * (1 + 1e-7)


@dataclass(frozen=True, eq=False, init=False)
class Items(Stored):
    """Each field is a scalar or (items,). A `Scenario` holds them as (items,), or None if absent.

    Args:
        {fields}
        order_days: For each item a rising list of days, or None to order by `cycle_days`.
        names: Text that identifies each item; its position by default.

    >>> Items(holding_cost=0.01, backorder_cost=0.25, lead_days=[14, 21], cycle_days=7).lead_days
    array([14, 21])
    """

    holding_cost: Floats
    backorder_cost: Floats
    lead_days: Integers
    cycle_days: Integers
    primary: Integers | None = None
    first_order_day: Integers | None = None
    order_days: Calendar | None = None
    names: Sequence[str] | None = None
    unit_cost: Floats | None = None
    unit_volume: Floats | None = None
    fill_rate: Floats | None = None
    short_fill_rate: Floats | None = None
    case_pack: Integers | None = None
    min_order: Integers | None = None
    transfer_pack: Integers | None = None
    lead_days_sd: Floats | None = None
    description: NDArray[np.object_] | None = None
    supplier: NDArray[np.object_] | None = None
    min_level: Floats | None = None
    max_level: Floats | None = None
    leftover_days: Floats | None = None
    category: NDArray[np.object_] | None = None
    like: NDArray[np.object_] | None = None
    end_date: NDArray[np.datetime64] | None = None
    assumed_cost: Floats | None = None
    lost_sale_cost: Floats | None = None
    supplier_sku: NDArray[np.object_] | None = None
    unit: NDArray[np.object_] | None = None
    stocked: NDArray[np.bool_] | None = None
    hold_reason: NDArray[np.object_] | None = None
    undelivered_share: Floats | None = None

    def __init__(
        self,
        holding_cost: ArrayLike,
        backorder_cost: ArrayLike | None = None,
        lead_days: ArrayLike | None = None,
        cycle_days: ArrayLike | None = None,
        *,
        primary: ArrayLike | None = None,
        first_order_day: ArrayLike | None = None,
        order_days: Iterable[ArrayLike | None] | Calendar | None = None,
        names: Iterable[str] | None = None,
        unit_cost: ArrayLike | None = None,
        unit_volume: ArrayLike | None = None,
        fill_rate: ArrayLike | None = None,
        short_fill_rate: ArrayLike | None = None,
        case_pack: ArrayLike | None = None,
        min_order: ArrayLike | None = None,
        transfer_pack: ArrayLike | None = None,
        lead_days_sd: ArrayLike | None = None,
        description: ArrayLike | None = None,
        supplier: ArrayLike | None = None,
        min_level: ArrayLike | None = None,
        max_level: ArrayLike | None = None,
        leftover_days: ArrayLike | None = None,
        category: ArrayLike | None = None,
        like: ArrayLike | None = None,
        end_date: ArrayLike | datetime.date | Sequence[datetime.date | str | None] | None = None,
        lost_sale_cost: ArrayLike | None = None,
        assumed_cost: ArrayLike | None = None,
        supplier_sku: ArrayLike | None = None,
        unit: ArrayLike | None = None,
        stocked: ArrayLike | None = None,
        hold_reason: ArrayLike | None = None,
        undelivered_share: ArrayLike | None = None,
    ) -> None:
        if lead_days is None or (cycle_days is None and order_days is None):
            raise InputError("Items needs lead_days, and either cycle_days or order_days.")
        state = vars(self)
        if order_days is not None:
            if not isinstance(order_days, Calendar):
                order_days = Calendar.from_lists(order_days)
            state["order_days"] = order_days
            cycle_days = _cycle_days_beside(order_days, cycle_days)
        if names is not None:
            state["names"] = distinct_names("names", names)
        holding_cost = np.nan if holding_cost is None else holding_cost
        backorder_cost = np.nan if backorder_cost is None else backorder_cost
        if stocked is not None and np.asarray(stocked).dtype == np.bool_:
            stocked = np.asarray(stocked, np.int64)
        given = locals()
        faults: list[Issue] = []
        for name in (name for name in _FIELDS if given[name] is not None):
            try:
                state[name] = checked_field(_FIELDS[name], given[name])
            except InputError as error:
                faults += error.issues
        if faults:
            raise InputError(*faults)
        if stocked is not None:
            state["stocked"] = state["stocked"].astype(np.bool_)
            state["stocked"].setflags(write=False)
        _check_lengths(state)
        _check_service(self)
        _check_levels(self)


documented(Items, FIELDS)


def known_cost(items: Items, rows: NDArray[Any]) -> Floats:
    """These items' unit costs, as an order may show them: NaN where one is absent or assumed."""
    if items.unit_cost is None:
        return np.full(len(rows), np.nan)
    cost: Floats = items.unit_cost[rows]
    if items.assumed_cost is None:
        return cost
    return np.where(cost == items.assumed_cost[rows], np.nan, cost)


def _cycle_days_beside(calendar: Calendar, cycle_days: ArrayLike | None) -> NDArray[Any]:
    """Puts a harmless value where the calendar rules."""
    values = numbers("cycle_days", np.nan if cycle_days is None else cycle_days)
    if values.shape not in {(), (len(calendar),)}:
        return values
    return np.where(np.diff(calendar.offsets) > 0, 1, values)


def _check_lengths(fields: dict[str, Any]) -> None:
    lengths = {name: len(value) for name, value in fields.items() if getattr(value, "ndim", 1)}
    if lengths and len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {count}" for name, count in lengths.items())
        raise InputError(f"The items' fields differ in length ({found}): give one value an item.")


def _check_service(items: Items) -> None:
    """Each item has a backorder cost in range, or else a fill rate or a lost-sale cost."""
    late, held = items.backorder_cost, items.holding_cost
    single = late.size == held.size == 1 and items.fill_rate is items.short_fill_rate is None
    if single and _LEAST_RATIO <= late.item() / held.item() <= _MOST_RATIO:
        return
    ratio = late / held
    targets = [t for t in (items.fill_rate, items.short_fill_rate) if t is not None]
    lost = np.nan if items.lost_sale_cost is None else items.lost_sale_cost
    ratio, lost, *targets = np.broadcast_arrays(np.atleast_1d(ratio), lost, *targets)
    targeted = np.any([~np.isnan(target) for target in targets], axis=0)
    priced = ~np.isnan(ratio)
    problems = [
        (priced & targeted, "has a fill rate and a backorder cost: drop backorder_cost (NaN)"),
        (
            ~priced & ~targeted & np.isnan(lost),
            "has no backorder_cost: give one, or a fill_rate or lost_sale_cost in its place",
        ),
        (
            (ratio < _LEAST_RATIO) | (ratio > _MOST_RATIO),
            "has backorder_cost / holding_cost = {:g}: " + _RATIO.cure,
        ),
    ]
    faults = [
        invalid_value(f"Item {item} {text.format(ratio[item])}.", "backorder_cost", int(item))
        for marked, text in problems
        for item in np.flatnonzero(marked)[:5]
    ]
    if faults:
        raise InputError(*faults)


def _check_levels(items: Items) -> None:
    if items.min_level is None or items.max_level is None:
        return
    least, most = np.broadcast_arrays(np.atleast_1d(items.min_level), items.max_level)
    for item in np.flatnonzero(least > most)[:1].tolist():
        message = (
            f"Item {item} has a min_level of {least[item]:,.0f}, above its max_level of "
            f"{most[item]:,.0f}: change one, or drop it (NaN)."
        )
        raise InputError(invalid_value(message, "min_level", item))
