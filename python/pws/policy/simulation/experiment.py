"""What the simulator is given: a plan, an allocation, and where demand and stock come from."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws import _core
from pws.model import InputError, Scenario
from pws.model.checks import Floats, Integers, checked
from pws.model.issues import IssueLog
from pws.model.options import Allocation, one_of, whole_number
from pws.model.rules import NET_UNITS, Rule
from pws.model.stock import Stock, check_served
from pws.policy.planning.buying import BuyingTerms, buying_terms
from pws.policy.planning.levels import Plan
from pws.policy.planning.schedule import schedule

ALLOCATIONS: tuple[Allocation, ...] = get_args(Allocation)
DEFAULT_ALLOCATION: Allocation = "holdback"

_DAILY_UNITS = Rule(0, 1e9, "give whole units from 0 up to the limit of 1e9", whole=True)

Orders = tuple[Integers, Integers]


@dataclass(frozen=True, eq=False)
class Experiment:
    """The core reads these fields by name, and trusts them."""

    catalogue: _core.Catalogue
    offsets: Integers
    levels: Integers
    expected_cost: Floats
    allocation: str
    counts_all: bool
    seed: int
    name_keys: NDArray[np.uint64]
    stock: Stock | None
    replay: Orders | None
    terms: BuyingTerms | None

    @classmethod
    def of(
        cls,
        plan: Plan,
        allocation: str,
        seed: int,
        stock: Stock | None,
        replay: Orders | None,
        log: IssueLog,
    ) -> "Experiment":
        """Checks the plan, whose levels a caller may have replaced. The rest has been checked."""
        catalogue = plan._catalogue()
        offsets = schedule(plan.scenario, catalogue)
        levels = checked_levels(plan, offsets)
        keys = _core.simulation.name_keys(plan.scenario.item_names)
        costs, terms = plan.expected_cost, buying_terms(plan, log)
        rules = allocation, counts_all(plan)
        return cls(catalogue, offsets, levels, costs, *rules, seed, keys, stock, replay, terms)


def counts_all(plan: Plan) -> bool:
    """Whether the position is the paper's, with all regional stock in it, usable or not."""
    return plan.method == "myopic"


def checked_levels(plan: Plan, offsets: Integers) -> Integers:
    """The plan's levels, if it has one for each cycle of its scenario."""
    levels = checked("order_up_to", plan.order_up_to, rule=NET_UNITS)
    if not levels.shape == plan.expected_cost.shape == (offsets[-1],):
        raise InputError(
            f"The plan has {levels.size:,} levels and its scenario has {offsets[-1]:,} cycles: "
            "give one level a cycle."
        )
    return levels


def checked_allocation(allocation: str | None) -> Allocation:
    """The allocation's name, or the default's for None."""
    return one_of(
        "allocation", DEFAULT_ALLOCATION if allocation is None else allocation, ALLOCATIONS
    )


def checked_seed(seed: Any) -> int:
    """A seed for the generator."""
    return whole_number("seed", seed, 0, 2**64 - 1)


def checked_units(name: str, units: ArrayLike, scenario: Scenario, days: int) -> Integers:
    """Whole units for each item, day and region."""
    shape = (scenario.item_count, days, len(scenario.network.regions))
    values = checked(name, units, rule=_DAILY_UNITS)
    if values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}: give (items, days, regions), {shape}.")
    if scenario.network.serves is not None:
        check_served(scenario, np.asarray(values.any(axis=1)), name)
    return np.ascontiguousarray(values)


def checked_orders(replay: Any, scenario: Scenario, days: int) -> Orders:
    """Short and long orders to replay."""
    if not isinstance(replay, tuple | list) or len(replay) != 2:
        raise InputError("replay must be a pair (short, long) of arrays (items, days, regions).")
    short = checked_units("replay's short demand", replay[0], scenario, days)
    return short, checked_units("replay's long demand", replay[1], scenario, days)


def plan_options(source: object, **options: Any) -> dict[str, Any]:
    """The planning options that were given. A ready plan takes none."""
    given = {name: value for name, value in options.items() if value is not None}
    if given and isinstance(source, Plan):
        raise InputError(
            f"{next(iter(given))} has no effect on a ready plan: give it to pws.plan, "
            "or pass the scenario in place of the plan."
        )
    return given
