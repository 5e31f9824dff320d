"""Today's purchases, transfers and exceptions."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws import _core
from pws.model import Network, Scenario
from pws.model.checks import Integers
from pws.model.issues import Issue, IssueLog
from pws.model.options import (
    Allocation,
    FittedScenario,
    Limit,
    Method,
    Progress,
    checked_scenario,
    thread_count,
)
from pws.model.scenario import merge_issues
from pws.model.stock import Stock, checked_placed, checked_stock
from pws.policy.daily.buying import LINE, waiting_orders
from pws.policy.daily.days import Day, LastRun, day_number, last_run_days
from pws.policy.daily.decisions import (
    CrossShipments,
    Decisions,
    Exceptions,
    Purchases,
    Returns,
    Transfers,
    hold_reasons,
)
from pws.policy.daily.exceptions import core_alerts, overdue, undated, unsellable, worst_first
from pws.policy.daily.levels import catch_up, levels_on
from pws.policy.daily.overdue import OverdueParams, allowance_for_losses, expect_inbound
from pws.policy.daily.wording import NO_DAY
from pws.policy.planning.buying import buying_terms
from pws.policy.planning.levels import Plan, plan_day
from pws.policy.planning.schedule import schedule
from pws.policy.planning.shortage import has_cross_shipping, has_express, has_returns
from pws.policy.simulation.experiment import (
    checked_allocation,
    checked_levels,
    counts_all,
    plan_options,
)

_Table = TypeVar("_Table", bound=Transfers)


class StockFrame(Protocol):
    """A data frame of any library that `pws.read_stock` reads."""

    @property
    def columns(self) -> object:
        """Its columns, or their names."""


def today(
    source: Scenario | FittedScenario | Plan,
    /,
    stock: Stock | StockFrame | str | os.PathLike[str],
    day: Day | None = None,
    *,
    allocation: Allocation | None = None,
    placed_today: ArrayLike | None = None,
    last_run: LastRun | None = None,
    method: Method | None = None,
    target_cap: float | None = None,
    budget: Limit | None = None,
    space: Limit | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    issues: Iterable[Issue] = (),
) -> Decisions:
    """Decides a day's purchases and transfers as the simulator would, and lists the exceptions.

    Args:
        source: A plan; or a scenario or a fit, of which only the cycles needed are solved, with
            `method`, `target_cap`, `budget` and `space`. A fill rate or a limit needs them all.
        stock: Before today's deliveries that are dated today, and after any others. A file or a
            data frame is read as `pws.read_stock` reads it.
        day: A date, or days from the forecast's first. By default today's date, or day 0 if the
            forecast has no dates.
        allocation: "holdback" (the default) or "myopic".
        placed_today: (items,), the units owed that were ordered today. They draw transfers at
            once, and count towards purchases from tomorrow.
        last_run: The day on which this was last done, which may be before the forecast; or a
            mapping from item names to such days. An item with an order day since then, and none
            today, buys today what will last until its next one.
        threads: All available by default.
        progress: Called now and then with the items done and the items in all.
        issues: What the caller knows besides. As with the issues of the source and the stock, a
            "hold" moves its item's purchase to `held`, and an "exception" joins the exceptions.

    >>> scenario = pws.example_catalogue(items=2, days=120)
    >>> today(scenario, Stock(np.zeros((2, 6))), day=0, placed_today=[0, 0]).purchases.item
    array([0, 1])
    """
    scenario = source.scenario if isinstance(source, Plan) else checked_scenario(source)
    options = plan_options(source, method=method, target_cap=target_cap, budget=budget, space=space)
    number = day_number(scenario, day)
    if not isinstance(stock, Stock | np.ndarray | list | None):
        from pws.ingest.stock import read_stock  # It needs Polars, and `import pws` must not.

        stock = read_stock(stock, scenario, day=number)
    allocation, stock = checked_allocation(allocation), checked_stock(stock, scenario)
    placed = stock.placed_today
    if placed_today is not None:
        placed = checked_placed(placed_today, scenario.item_count)
    decided = last_run_days(scenario, last_run, number)
    count = thread_count(threads)
    if isinstance(source, Plan):
        plan = source
        checked_levels(plan, schedule(plan.scenario, plan._catalogue()))
    else:
        plan = plan_day(scenario, number, threads=threads, **options)

    issues = merge_issues(plan.issues, _item_holds(scenario), stock.issues, issues)
    return _decide(plan, stock, number, allocation, placed, decided, issues, count, progress)


def _decide(
    plan: Plan,
    stock: Stock,
    day: int,
    allocation: Allocation,
    placed: Integers | None,
    last_run: Integers,
    issues: tuple[Issue, ...],
    threads: int,
    progress: Progress | None,
) -> Decisions:
    """The day's decisions, from arguments that have been checked."""
    scenario, catalogue = plan.scenario, plan._catalogue()
    order_days = _core.today.order_days_around(catalogue, day)
    previous, due, following = order_days["before"], order_days["today"], order_days["after"]
    missed = ~due & (previous > last_run) & _core.timeline.supplier_open(catalogue, day)
    late = np.flatnonzero(missed & order_days["planned"])
    levels = catch_up(levels_on(plan, day), plan, day, late, threads)
    inbound = expect_inbound(scenario, stock, day, levels, OverdueParams())
    raised = allowance_for_losses(scenario, levels, inbound.share)
    counted, level = inbound.stock, levels.level + raised

    skipped, log = _skipped(scenario, stock), IssueLog()
    held = _held(scenario, issues)
    terms = buying_terms(plan, log, apart=skipped | held)
    lines = np.zeros(0 if terms is None else scenario.item_count, LINE)
    moves, alerts, crossed = _core.today.decide(
        catalogue, day, allocation, counts_all(plan), counted, level, placed, missed, held, terms,
        lines, threads, progress,
    )  # fmt: skip
    sent, express, returned, bought = map(
        moves.pop, ("transfers", "express", "returns", "purchases")
    )
    for units in (sent, express, returned, bought):
        units[skipped] = 0
    crossings = CrossShipments(scenario, day=np.full(len(crossed["item"]), day), **crossed)
    in_all = counted.position + (0 if placed is None else placed)
    position = in_all + moves["owed_later"] - moves["too_late"] - moves["unusable"]
    order_up_to = level - moves["lowered"]

    buying = np.flatnonzero(bought)
    order_day = np.full(len(buying), day)
    workings = {
        **vars(levels),
        **moves,
        "missed": np.where(missed, previous, NO_DAY),
        "uncounted": stock.on_order - counted.on_order,
        "raised": raised,
    }
    purchases = Purchases(
        scenario,
        buying,
        bought[buying],
        _core.timeline.arrival_days(scenario, buying, order_day),
        order_day,
        position[buying],
        order_up_to[buying],
        np.rec.fromarrays(
            [values[buying] for values in workings.values()],
            [(name, values.dtype) for name, values in workings.items()],
        ),
        None if terms is None else lines[buying],
    )
    ordering = due | missed
    next_order = np.where(ordering, day, np.maximum(following, day))
    exceptions = worst_first(
        core_alerts(scenario, alerts, stock, position),
        overdue(scenario, stock, inbound, day, position + bought - order_up_to, next_order),
        undated(scenario, stock, day, level),
        unsellable(purchases._rows(~held[buying]), day, in_all, levels.own + raised),
    )
    exceptions = exceptions._rows(~skipped[exceptions.item])
    _warn_of_unplanned(exceptions, log)
    if placed is None:
        _warn_of_evening(scenario.network, log)
    decisions = Decisions(
        day,
        purchases,
        _shipments(Transfers, scenario, sent, day),
        exceptions,
        plan.service,
        plan.limit,
        position,
        level,
        np.maximum(following, -1),
        np.flatnonzero(ordering),
        _shipments(Transfers, scenario, express, day) if has_express(scenario).any() else None,
        replace(purchases._rows(buying[:0]), _stated_reason=np.empty(0, object)),
        (),
        _shipments(Returns, scenario, returned, day) if has_returns(scenario).any() else None,
        crossings._rows(~skipped[crossings.item]) if has_cross_shipping(scenario).any() else None,
    )
    waiting = waiting_orders(scenario, lines, following)
    return decisions.with_issues((*issues, *log.issues)).with_issues(waiting)


def _item_holds(scenario: Scenario) -> list[Issue]:
    """The holds that the items' own column states."""
    if (reasons := scenario.items.hold_reason) is None:
        return []
    pairs = zip(scenario.item_names, reasons, strict=True)
    return [Issue("held_item", reason, "hold", item=name) for name, reason in pairs if reason]


def _held(scenario: Scenario, issues: Sequence[Issue]) -> NDArray[np.bool_]:
    """Marks the items whose purchase goes on no order."""
    if reasons := hold_reasons(issues):
        return np.array([name in reasons for name in scenario.item_names])
    return np.zeros(scenario.item_count, np.bool_)


def _skipped(scenario: Scenario, stock: Stock) -> NDArray[np.bool_]:
    """Marks the items for which nothing is decided: not stocked, or of unknown stock."""
    stocked = scenario.items.stocked
    skipped = np.zeros(scenario.item_count, np.bool_) if stocked is None else ~stocked
    skipped[stock.withheld] = True
    return skipped


def _shipments(kind: type[_Table], scenario: Scenario, units: Integers, day: int) -> _Table:
    item, region = np.nonzero(units)
    return kind(scenario, item, region, units[item, region], np.full(len(item), day))


def _warn_of_evening(network: Network, log: IssueLog) -> None:
    away = network._served & (network.transit_days > 0)
    if away.any() and not (away & (network.dispatch_lag_days > 0)).any():
        message = (
            "The network has no dispatch_lag_days, so pws is planning for an evening: it takes "
            "the day's orders to be in before the transfers leave. On a morning's stock the "
            "regions will run short. For a morning, add dispatch_lag_days of 1 to the network; "
            "for an evening, give the stock's placed_today."
        )
        log.warn("no_dispatch_lag", message, table="network", column="dispatch_lag_days")


def _warn_of_unplanned(exceptions: Exceptions, log: IssueLog) -> None:
    items = exceptions.item[exceptions.kind == "unplanned"]
    if len(items):
        others = f", as are {len(items) - 1:,} more," if len(items) > 1 else ""
        message = (
            f"{exceptions.scenario._describe(items[0])} is due for an order{others} but the "
            "forecast or the calendar ends before that order's cycle does, so nothing is bought: "
            "extend it."
        )
        log.warn("unplanned_order", message)
