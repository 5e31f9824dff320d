"""Today's purchases, transfers and exceptions."""

import datetime
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pws import _core
from pws._daily.decisions import KINDS, Decisions, Exceptions, Purchases, Transfers
from pws._planning.levels import Plan, plan_day
from pws._planning.schedule import schedule
from pws._simulation.experiment import checked_allocation, checked_levels, plan_options
from pws.model import InputError, InputWarning, Scenario
from pws.model.checks import Integers
from pws.model.options import Limit, Progress, checked_scenario, thread_count, whole_number
from pws.model.stock import Stock, StockAccount, checked_placed, checked_stock

Day = int | str | datetime.date | np.datetime64


def today(
    source: Scenario | Plan,
    /,
    stock: Stock,
    day: Day | None = None,
    *,
    allocation: str | None = None,
    placed_today: ArrayLike | None = None,
    method: str | None = None,
    target_cap: float | None = None,
    budget: Limit | None = None,
    space: Limit | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Decisions:
    """Decides a day's purchases and transfers as the simulator would, and lists the exceptions.

    Args:
        source: A plan, or a scenario of which only the cycles needed are solved, with `method`,
            `target_cap`, `budget` and `space`. A fill rate or a limit needs all the cycles.
        stock: Before today's deliveries that are dated today, and after any others.
        day: A date, or days from the forecast's first. By default today's date, or day 0 if the
            forecast has no dates.
        allocation: "holdback" (the default) or "myopic".
        placed_today: (items,), the units owed that were ordered today. They draw transfers at
            once, and count towards purchases from tomorrow.
        threads: All available by default.
        progress: Called now and then with the items done and the items in all.

    >>> scenario = pws.example_catalogue(items=2, days=120)
    >>> today(scenario, Stock(np.zeros((2, 6))), day=0).purchases.item
    array([0, 1])
    """
    scenario = source.scenario if isinstance(source, Plan) else checked_scenario(source)
    options = plan_options(source, method=method, target_cap=target_cap, budget=budget, space=space)
    allocation, stock = checked_allocation(allocation), checked_stock(stock, scenario)
    number = day_number(scenario, day)
    placed = stock.placed_today
    if placed_today is not None:
        placed = checked_placed(placed_today, scenario.item_count)
    if isinstance(source, Plan):
        plan, levels = source, _levels_on(source, number)
    else:
        plan = plan_day(source, number, threads=threads, **options)
        levels = plan.order_up_to

    bought, sent, (item, kind, *rest) = _core.today.decide(
        plan._catalogue(),
        number,
        allocation,
        stock,
        levels,
        placed,
        thread_count(threads),
        progress,
    )
    exceptions = Exceptions(scenario, item, np.array(KINDS)[kind], *rest)
    _warn_of_unplanned(exceptions)
    buying, (sending, region) = np.flatnonzero(bought), np.nonzero(sent)
    cycle = _cycles_on(plan, number)
    position = stock.position + (0 if placed is None else placed)
    workings = np.rec.fromarrays(
        [position, levels, plan.expected_demand[cycle], plan.cycle_days[cycle]],
        [("position", "i8"), ("level", "i8"), ("demand", "f8"), ("days", "i8")],
    )
    ordered = plan.order_day[cycle].astype(np.int64)
    following = np.where(ordered > number, ordered, ordered + plan.cycle_days[cycle])
    purchases = Purchases(
        scenario,
        buying,
        bought[buying],
        number + scenario.items.lead_days[buying],
        np.full(len(buying), number),
        position[buying],
        levels[buying],
        workings[buying],
    )
    decisions = Decisions(
        number,
        purchases,
        Transfers(scenario, sending, region, sent[sending, region], np.full(len(region), number)),
        exceptions,
        plan.service,
        plan.limit,
        position,
        levels,
        np.where(following > number, following, -1),
    )
    return _heeding(decisions, stock._account)


def _cycles_on(plan: Plan, day: int) -> Integers:
    """Each item's row in the plan: its last cycle ordered by `day`, or else its first."""
    starts = np.searchsorted(plan.item, np.arange(plan.scenario.item_count))
    ordered = np.add.reduceat(plan.order_day <= day, starts, dtype=np.int64)
    return np.asarray(starts + np.maximum(ordered - 1, 0))


def day_number(scenario: Scenario, day: Day | None) -> int:
    """A day within the forecast, counted from its first."""
    start, last = scenario.demand.start_date, scenario.day_count - 1
    if day is None:
        day = 0 if start is None else datetime.date.today()
    if not isinstance(day, str | datetime.date | np.datetime64):
        return whole_number("day", day, 0, last)
    if start is None:
        raise InputError("The forecast has no dates: give a day's number, or Demand(start_date=).")
    try:
        date = datetime.datetime.fromisoformat(str(day)).date()
    except ValueError:
        raise InputError(f"The date is {day!r:.60}: give one such as {start}.") from None
    if not 0 <= (date - start).days <= last:
        end = np.datetime64(start) + np.timedelta64(last, "D")
        raise InputError(
            f"{date} is outside the forecast, which runs from {start} to "
            f"{end}: give a date within it, or a newer forecast."
        )
    return (date - start).days


def _heeding(decisions: Decisions, account: StockAccount | None) -> Decisions:
    """Without the items whose stock is not known, and with what the reader found."""
    if account is None:
        return decisions
    tables = {name: getattr(decisions, name) for name in ("purchases", "transfers", "exceptions")}
    known = {
        name: rows._rows(~np.isin(rows.item, account.withheld)) for name, rows in tables.items()
    }
    return replace(decisions, **known)._with(account.remarks)


def _levels_on(plan: Plan, day: int) -> Integers:
    """Each item's level for the last cycle ordered by `day`, or else for its first."""
    levels = checked_levels(plan, schedule(plan.scenario, plan._catalogue()))
    return levels[_cycles_on(plan, day)]


def _warn_of_unplanned(exceptions: Exceptions) -> None:
    items = exceptions.item[exceptions.kind == "unplanned"]
    if len(items):
        others = f", as are {len(items) - 1:,} more," if len(items) > 1 else ""
        message = (
            f"{exceptions.scenario._describe(items[0])} is due for an order{others} but the "
            "forecast or the calendar ends before that order's cycle does, so nothing is bought: "
            "extend it."
        )
        warnings.warn(message, InputWarning, stacklevel=3)
