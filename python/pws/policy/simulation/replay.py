"""Real demand, met stretch by stretch under plans that change between the stretches."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pws import _core
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog
from pws.model.options import thread_count, whole_number
from pws.policy.planning.levels import Plan
from pws.policy.simulation.experiment import (
    Experiment,
    checked_allocation,
    checked_orders,
    checked_seed,
    checked_units,
)


@dataclass(frozen=True, eq=False)
class ReplayTotals:
    """Sums by item from its first arrival on. `due` and `on_time` are (items, regions, 2)."""

    days: Floats
    holding_cost: Floats
    backorder_cost: Floats
    lost_sale_cost: Floats
    express_cost: Floats
    cross_ship_cost: Floats
    return_cost: Floats
    lost: Floats
    express: Floats
    cross_shipped: Floats
    returned: Floats
    stockout_days: Floats
    unit_days: Floats
    due: Floats
    on_time: Floats


class Replay:
    """Keeps the stock, the pipelines and the waiting orders from one stretch to the next."""

    def __init__(self, seed: int = 0, threads: int | None = None) -> None:
        self._seed, self._threads = checked_seed(seed), thread_count(threads)
        self._state = _core.simulation.ReplayState()
        self._sums: dict[str, Any] = {}
        self._log = IssueLog()
        self._shape: tuple[int, int] | None = None

    def advance(
        self,
        plan: Plan,
        short: ArrayLike,
        long: ArrayLike,
        *,
        allocation: str | None = None,
        order_up_to: ArrayLike | None = None,
        targets: ArrayLike | None = None,
    ) -> tuple[Integers, Integers]:
        """Meets (items, days, regions) of demand, and returns the purchases and the transfers.

        The plan's day 0 is the stretch's first, and it has the same items and network each time.
        `order_up_to` replaces its levels; `targets`, shaped like the demand, its allocation.
        """
        scenario = plan.scenario
        shape = (scenario.item_count, len(scenario.network.regions))
        if self._shape not in {None, shape}:
            raise InputError("Each stretch of a replay needs the same items and regions.")
        days = whole_number("The stretch's length", np.shape(short)[1], 1, scenario.day_count)
        orders = checked_orders((short, long), scenario, days)
        if order_up_to is not None:
            plan = replace(plan, order_up_to=np.array(order_up_to))
        experiment = Experiment.of(
            plan, checked_allocation(allocation), self._seed, None, orders, self._log
        )
        goals = None if targets is None else checked_units("targets", targets, scenario, days)
        self._shape = shape
        self._sums = self._state.advance(experiment, days, goals, self._threads)
        return self._sums.pop("purchases"), self._sums.pop("transfers")

    def totals(self) -> ReplayTotals:
        """What the stretches so far add up to."""
        sums = {field.name: self._sums[field.name] for field in fields(ReplayTotals)}
        return ReplayTotals(**sums | {"unit_days": sums["unit_days"].sum(axis=1)})
