"""The least cost that any policy can reach, for tiny items."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.model import InputError, Scenario
from pws.model.options import Progress, thread_count
from pws.model.result import Columns, Labels, Result
from pws.policy.planning.buying import has_order_terms
from pws.policy.planning.levels import Plan, lower_bound, plan


@dataclass(frozen=True, eq=False, repr=False)
class ExactOptimum(Result):
    """One row for each item.

    Attributes:
        covered_days: The days whose costs count.
        cost_per_day: Expected cost under the best policy.
        bound_per_day: The lower bound, as a long simulation reports it; NaN where
            sales are lost.
        states: The states of the dynamic program, summed over the days.
    """

    scenario: Scenario
    covered_days: NDArray[np.int64]
    cost_per_day: NDArray[np.float64]
    bound_per_day: NDArray[np.float64]
    states: NDArray[np.int64]

    def _columns(self) -> Columns:
        return {
            "item": Labels(np.arange(self.scenario.item_count), self.scenario.item_names),
            "cost_per_day": self.cost_per_day,
            "bound_per_day": self.bound_per_day,
            "states": self.states,
        }


def exact_optimum(
    source: Scenario | Plan, /, *, threads: int | None = None, progress: Progress | None = None
) -> ExactOptimum:
    """Solves the paper's dynamic program, with the constraint that shipments are never negative.

    It chooses every purchase and transfer freely, and has the same opening and covered days as
    `simulate(source)`. A plan gives only the level at which an item opens.

    It suits two or three regions, a lead time of about one cycle and up to a unit or two a day.
    A larger item is refused with its count of states, and so is one with grace days, a short
    window longer than the transit, a dispatch lag, packs or an uncertain lead time.

    An item with a `lost_sale_cost` must have one warehouse. It may then sell about five units a day
    with up to four purchases on order, or more with fewer. Express is left out.

    >>> scenario = pws.Scenario(
    ...     pws.Network(transit_days=[1, 0]),
    ...     pws.Items(holding_cost=1, backorder_cost=25, lead_days=1, cycle_days=3),
    ...     pws.Demand(np.full((1, 30), 0.5), region_share=[0.5, 0.5], short_share=0.4, vmr=1),
    ... )
    >>> best = exact_optimum(scenario)
    >>> bool(best.bound_per_day[0] < best.cost_per_day[0])
    True
    """
    planned = source if isinstance(source, Plan) else plan(source, threads=threads)
    scenario = planned.scenario
    if has_order_terms(scenario):
        raise InputError("The exact optimum has no min_order_value or prices: leave them out.")
    first_rows = np.searchsorted(planned.item, np.arange(scenario.item_count))
    costs, states = _core.planning.solve_exactly(
        planned._catalogue(), planned.order_up_to[first_rows], thread_count(threads), progress
    )
    days = np.add.reduceat(planned.cycle_days, first_rows, dtype=np.int64)
    bound = lower_bound(scenario, threads, runs=np.inf)
    return ExactOptimum(scenario, days, costs / days, bound / days, states)
