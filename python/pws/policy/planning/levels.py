"""Order-up-to levels for a whole scenario."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.model import Scenario
from pws.model.checks import Integers
from pws.model.issues import Issue, IssueLog
from pws.model.options import (
    MYOPIC_TARGET_CAP,
    FittedScenario,
    Limit,
    Method,
    Progress,
    checked_cap,
    checked_scenario,
    one_of,
    thread_count,
)
from pws.model.result import Columns, Labels, Positions, Result, day_column
from pws.model.scenario import merge_issues
from pws.policy.planning.fill_rate import Service, service_of
from pws.policy.planning.overrule import apply_bounds
from pws.policy.planning.schedule import schedule
from pws.policy.planning.shortage import has_fill_rate, only_waits
from pws.policy.planning.stock_limit import StockLimit, checked_limit

METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_METHOD: Method = "balanced"


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """One row for each cycle, by item and then by day.

    Attributes:
        scenario: What was planned. Its items hold the backorder costs that fill rates imply.
        target_cap: The cap on the regional targets: one for all, or one for each item.
        item: The item's position in the scenario.
        order_day: The day of the order.
        cycle_days: Days until the next order, and so the number of days that this one covers.
        order_up_to: The level to which the order raises the system's position.
        expected_cost: Holding and backorder cost over the covered days.
        expected_demand: Units that must leave the primary from the order to the last covered day.
        expected_stock: Units on hand in all warehouses, averaged over the covered days.
        service: The fill rates and the costs that they imply, if any item has one.
        limit: The stock and its price in each week, under a budget or a space limit.
        own_level: The level before `min_level` and `max_level`, if the items have either.
        overrule_cost: What they add to `expected_cost`.
        issues: The scenario's, and those met in planning it.
    """

    scenario: Scenario
    method: Method
    target_cap: float | NDArray[np.float64]
    item: NDArray[np.int32]
    order_day: NDArray[np.int32]
    cycle_days: NDArray[np.int32]
    order_up_to: NDArray[np.int64]
    expected_cost: NDArray[np.float64]
    expected_demand: NDArray[np.float64]
    expected_stock: NDArray[np.float64]
    service: Service | None = None
    limit: StockLimit | None = None
    own_level: NDArray[np.int64] | None = None
    overrule_cost: NDArray[np.float64] | None = None
    issues: tuple[Issue, ...] = ()

    @property
    def arrival_day(self) -> NDArray[np.int64]:
        """The day on which the order arrives: the first that it covers."""
        return _core.timeline.arrival_days(self.scenario, self.item, self.order_day)

    @property
    def safety_stock(self) -> NDArray[np.float64]:
        """The level less `expected_demand`; negative where a late last day is cheaper."""
        return self.order_up_to - self.expected_demand

    def __len__(self) -> int:
        return len(self.item)

    def _catalogue(
        self, part: Scenario | None = None, items: Positions | slice = slice(None)
    ) -> _core.Catalogue:
        """The scenario, or a `part` of these `items`, as the core sees it with this plan's caps."""
        cap = self.target_cap[items] if isinstance(self.target_cap, np.ndarray) else self.target_cap
        return _core.Catalogue(part or self.scenario, cap)

    def _columns(self) -> Columns:
        return {
            "item": Labels(self.item, self.scenario.item_names),
            **day_column(self.scenario, "order_", self.order_day),
            **day_column(self.scenario, "arrival_", self.arrival_day),
            "order_up_to": self.order_up_to,
            "expected_demand": self.expected_demand,
            "safety_stock": self.safety_stock,
            "expected_cost": self.expected_cost,
        }


def plan(
    scenario: Scenario | FittedScenario,
    *,
    method: Method | None = None,
    target_cap: float | None = None,
    budget: Limit | None = None,
    space: Limit | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Sets the order-up-to level of every cycle that the forecast covers.

    Args:
        scenario: A scenario, or the result of `pws.fit`.
        method: "myopic" is the paper's: the least minimiser of each cycle's cost F. "lookahead"
            also counts the stock that a cycle leaves to later ones. "balanced", the default and
            the cheapest, also allows for stock that cannot flow back from a region.
        target_cap: The highest service level of a regional target. By default 0.98, or the
            balanced method's own choice.
        budget: The most stock, at `unit_cost`, that a primary and its regions may hold on average
            in any week: one number for each primary alike, a sequence, or a dict by name.
        space: The same in `unit_volume`. Either limit comes before any fill rate.
        threads: By default, all that the process may use. The result does not depend on it.
        progress: Called now and then with the items done and the items in all.

    >>> scenario = pws.Scenario(
    ...     pws.Network(transit_days=[0]),
    ...     pws.Items(holding_cost=1, backorder_cost=4, lead_days=0, cycle_days=1),
    ...     pws.Demand([[6.0]], region_share=[1], short_share=1, vmr=1),
    ... )
    >>> plan(scenario, method="myopic").order_up_to
    array([8])
    """
    return plan_day(
        checked_scenario(scenario),
        None,
        method=method,
        target_cap=target_cap,
        budget=budget,
        space=space,
        threads=threads,
        progress=progress,
    )


def plan_day(
    scenario: Scenario,
    day: int | None,
    *,
    method: Method | None = None,
    target_cap: float | None = None,
    budget: Limit | None = None,
    space: Limit | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    log: IssueLog | None = None,
) -> Plan:
    """One row an item: the last cycle ordered by `day`, or else the first. None plans them all.

    Fill rates set the backorder costs, simulation corrects the items outside the formulas' range,
    and then a limit prices the stock, so the limit wins. Each of these stages weighs the whole
    horizon, even for one `day`.
    """
    method = one_of("method", DEFAULT_METHOD if method is None else method, METHODS)
    count, log = thread_count(threads), log or IssueLog()
    given_cap = None if target_cap is None else checked_cap(target_cap)
    catalogue = _core.Catalogue(scenario, given_cap or MYOPIC_TARGET_CAP)
    offsets = schedule(scenario, catalogue)
    request = checked_limit(scenario, budget, space)
    keeps_cap, has_targets = given_cap is not None, has_fill_rate(scenario).any()

    halfway = 0.9 if has_targets else 0.5
    settings = _core.planning.choose_settings(
        catalogue, method, keeps_cap, count, _part(progress, 0, halfway)
    )
    settings.setflags(write=False)
    offset, expected, progress = settings[2], settings[3:], _part(progress, halfway, 1)
    own_caps = not keeps_cap and (has_targets or method == "balanced")
    caps = settings[1].copy() if own_caps else given_cap or MYOPIC_TARGET_CAP
    if has_targets:
        scenario = scenario._with_items(backorder_cost=settings[0])
    catalogue = _core.Catalogue(scenario, caps)

    limit = None
    if request is None:
        rows = offsets if day is None else np.arange(scenario.item_count + 1)
        columns = _core.planning.plan(catalogue, rows, method, day, offset, None, count, progress)
    else:
        columns, primaries = _core.planning.plan_within(
            catalogue, offsets, method, offset, request.limits, request.weights, count, progress
        )
        limit = request.result(scenario, primaries)
        if has_targets and limit.price.any():
            expected = _core.planning.fill_rates(catalogue, offsets, columns["order_up_to"], count)
        if day is not None:
            rows = rows_on(day, columns["order_day"], offsets[:-1])
            columns = {name: column[rows] for name, column in columns.items()}

    cause = _why_missed(limit, given_cap)
    service = service_of(scenario, expected, cause, log) if has_targets else None
    issues = merge_issues(scenario.issues, log.issues)
    found = Plan(scenario, method, caps, **columns, service=service, limit=limit, issues=issues)
    return apply_bounds(found, day, count, log)


def rows_on(day: int, order_day: Positions, first_rows: Integers) -> Integers:
    """Each item's row in a plan: its last cycle ordered by `day`, or else its first."""
    ordered = np.add.reduceat(order_day <= day, first_rows, dtype=np.int64)
    return np.asarray(first_rows + np.maximum(ordered - 1, 0))


def lower_bound(
    scenario: Scenario, threads: int | None = None, runs: float = 0
) -> NDArray[np.float64]:
    """For each item, a cost over its covered days that no policy can beat.

    The bound rests on every order waiting. With lost sales or express there is none: NaN.
    It allows for stranded stock as far as it can in part of the time of so many `runs`.
    With none, it is the paper's bound.
    """
    bounds = np.full(scenario.item_count, np.nan)
    if (bounded := only_waits(scenario)).any():
        part = scenario if bounded.all() else scenario.select(np.flatnonzero(bounded))
        catalogue = _core.Catalogue(part, MYOPIC_TARGET_CAP)
        bounds[bounded] = _core.planning.lower_bound(catalogue, runs, thread_count(threads))
    return bounds


def _why_missed(limit: StockLimit | None, given_cap: float | None) -> str:
    """The likeliest cause of a missed fill rate, with its cure."""
    if limit is not None and limit.price.any():
        return f"the {limit.measure} comes first: raise it, or lower the targets"
    if given_cap is not None:
        return f"target_cap={given_cap:g} keeps too little in the regions: raise it or drop it"
    return "no backorder ratio up to the limit of 1,000,000 reaches it: lower the target"


def _part(progress: Progress | None, start: float, end: float) -> Progress | None:
    """Reports one stage as that part of the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(int(start * total + (end - start) * done), total)
