"""The planner's parts, as functions that broadcast over items, days and levels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws import _core
from pws.model import InputError, Scenario
from pws.model.checks import Floats, Integers, broadcast, checked
from pws.model.options import MYOPIC_TARGET_CAP, checked_cap, checked_scenario, thread_count
from pws.model.rules import MAX_DAYS, Rule
from pws.policy.planning.levels import Plan
from pws.policy.planning.shortage import has_fill_rate

_INDEX = Rule(0, MAX_DAYS, "give a whole number, counted from 0", whole=True)
_UNITS = Rule(-1e15, 1e15, "give whole units", whole=True)
_NO_STOCKS = np.empty(0, np.int64)


def cost_curve(
    source: Scenario | Plan,
    item: ArrayLike,
    cycle: ArrayLike,
    level: ArrayLike,
    *,
    target_cap: float | None = None,
    threads: int | None = None,
) -> Floats:
    """F(y): a cycle's expected holding and backorder cost if its order raises the position to y.

    `item` is a position or a name, and `cycle` counts the item's cycles from 0. A `Plan` brings
    its own cap; a `Scenario` takes 0.98 unless told.

    >>> scenario = pws.example_catalogue(items=3, days=120)
    >>> levels = np.arange(2000)
    >>> best = levels[cost_curve(scenario, 0, 0, levels).argmin()]
    >>> bool(best == pws.plan(scenario, method="myopic").order_up_to[0])
    True
    """
    catalogue, items = _locate(source, item, target_cap)
    cycles, levels = checked("cycle", cycle, rule=_INDEX), checked("level", level, rule=_UNITS)
    shape, order, columns = _sorted(item=items, cycle=cycles, level=levels)
    costs = _core.parts.cost_curve(
        catalogue, columns[0], columns[1], columns[2], thread_count(threads)
    )
    return _restored(costs, order, shape)


def regional_targets(
    source: Scenario | Plan,
    item: ArrayLike,
    day: ArrayLike,
    *,
    target_cap: float | None = None,
    threads: int | None = None,
) -> Integers:
    """The position to which each region is restocked. The regions are a new last axis.

    The target is the least z with P(A <= z) >= min((b + h0) / (b + h_i), target_cap), where A is
    the region's short demand before a shipment sent that day can serve it.

    >>> scenario = pws.example_catalogue(items=3, days=120)
    >>> regional_targets(scenario, item=[[0], [1]], day=np.arange(28)).shape
    (2, 28, 5)
    """
    catalogue, items = _locate(source, item, target_cap)
    shape, order, (items, days) = _sorted(item=items, day=checked("day", day, rule=_INDEX))
    targets = _core.parts.positions(catalogue, items, days, _NO_STOCKS, thread_count(threads))
    return _restored(targets, order, shape)


def split_stock(
    source: Scenario | Plan,
    item: ArrayLike,
    day: ArrayLike,
    stock: ArrayLike,
    *,
    target_cap: float | None = None,
    threads: int | None = None,
) -> Integers:
    """The least-cost regional positions for a system stock. The regions are a new last axis.

    What the targets leave over stays at the primary. A negative stock costs the same anywhere,
    and is put in the nearest region.

    >>> scenario = pws.example_catalogue(items=3, days=120)
    >>> split_stock(scenario, item=0, day=10, stock=[-2, 0, 3]).sum(axis=1)
    array([-2,  0,  3])
    """
    catalogue, items = _locate(source, item, target_cap)
    days, stocks = checked("day", day, rule=_INDEX), checked("stock", stock, rule=_UNITS)
    shape, order, (items, days, stocks) = _sorted(item=items, day=days, stock=stocks)
    positions = _core.parts.positions(catalogue, items, days, stocks, thread_count(threads))
    return _restored(positions, order, shape)


def _locate(
    source: Scenario | Plan, item: ArrayLike, target_cap: float | None
) -> tuple[_core.Catalogue, Integers]:
    scenario = source.scenario if isinstance(source, Plan) else checked_scenario(source)
    items = scenario._positions(item)
    if (np.isnan(scenario.items.backorder_cost) & has_fill_rate(scenario))[items].any():
        raise InputError("A fill rate sets its costs only in a plan: pass pws.plan(scenario).")
    if target_cap is None and isinstance(source, Plan):
        return source._catalogue(), items
    cap = MYOPIC_TARGET_CAP if target_cap is None else checked_cap(target_cap)
    return _core.Catalogue(scenario, cap), items


def _sorted(**arrays: Integers) -> tuple[tuple[int, ...], NDArray[np.intp], list[Integers]]:
    """Broadcasts, then sorts so that the core meets each item and each cycle once."""
    full = broadcast(**arrays)
    columns = [array.ravel() for array in full]
    order = np.lexsort(columns[::-1])
    return full[0].shape, order, [column[order] for column in columns]


def _restored(rows: NDArray[Any], order: NDArray[np.intp], shape: tuple[int, ...]) -> NDArray[Any]:
    result = np.empty_like(rows)
    result[order] = rows
    return result.reshape(shape + rows.shape[1:])[()]
