"""Today's purchases, transfers and exceptions."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pws import _core
from pws.model import InputWarning, Network, Scenario
from pws.model.checks import Integers
from pws.model.options import Limit, Progress, checked_scenario, thread_count
from pws.model.stock import Stock, StockAccount, checked_placed, checked_stock
from pws.policy.daily.buying import LINE, waiting_orders
from pws.policy.daily.days import Day, LastRun, day_number, last_run_days
from pws.policy.daily.decisions import KINDS, Decisions, Exceptions, Purchases, Transfers
from pws.policy.daily.doubts import overdue, unintended, unsellable, worst_first
from pws.policy.daily.levels import caught_up, levels_on
from pws.policy.daily.wording import NO_DAY
from pws.policy.planning.buying import buying_terms
from pws.policy.planning.levels import Plan, plan_day
from pws.policy.planning.schedule import schedule
from pws.policy.planning.shortage import has_express
from pws.policy.simulation.experiment import checked_allocation, checked_levels, plan_options


def today(
    source: Scenario | Plan,
    /,
    stock: Stock,
    day: Day | None = None,
    *,
    allocation: str | None = None,
    placed_today: ArrayLike | None = None,
    last_run: LastRun | None = None,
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
        last_run: The day on which this was last done, which may be before the forecast; or a
            mapping from item names to such days. An item with an order day since then, and none
            today, buys today what will last until its next one.
        threads: All available by default.
        progress: Called now and then with the items done and the items in all.

    >>> scenario = pws.example_catalogue(items=2, days=120)
    >>> today(scenario, Stock(np.zeros((2, 6))), day=0, placed_today=[0, 0]).purchases.item
    array([0, 1])
    """
    scenario = source.scenario if isinstance(source, Plan) else checked_scenario(source)
    options = plan_options(source, method=method, target_cap=target_cap, budget=budget, space=space)
    allocation, stock = checked_allocation(allocation), checked_stock(stock, scenario)
    number = day_number(scenario, day)
    placed = stock.placed_today
    if placed_today is not None:
        placed = checked_placed(placed_today, scenario.item_count)
    decided = last_run_days(scenario, last_run, number)
    count = thread_count(threads)
    if isinstance(source, Plan):
        plan = source
        checked_levels(plan, schedule(plan.scenario, plan._catalogue()))
    else:
        plan = plan_day(source, number, threads=threads, **options)

    catalogue = plan._catalogue()
    previous, due, following, planned = _core.today.order_days_around(catalogue, number)
    missed = ~due & (previous > decided) & _core.timeline.supplier_open(catalogue, number)
    late = np.flatnonzero(missed & planned)
    levels = caught_up(levels_on(plan, number), plan, number, late, count)
    terms, withheld = buying_terms(plan), np.zeros(scenario.item_count, np.int64)
    if stock._account is not None:
        withheld[np.asarray(stock._account.withheld, np.int64)] = 1
    lines = np.zeros(0 if terms is None else scenario.item_count, LINE)
    sent, express, bought, owed_later, too_late, lowered, (item, kind, *rest) = _core.today.decide(
        catalogue,
        number,
        allocation,
        stock,
        levels.level,
        placed,
        missed.astype(np.int64),
        terms,
        withheld,
        lines,
        count,
        progress,
    )
    in_all = stock.position + (0 if placed is None else placed)
    position = in_all + owed_later - too_late

    buying = np.flatnonzero(bought)
    order_day = np.full(len(buying), number)
    workings = {
        **vars(levels),
        "owed_later": owed_later,
        "too_late": too_late,
        "lowered": lowered,
        "missed": np.where(missed, previous, NO_DAY),
    }
    purchases = Purchases(
        scenario,
        buying,
        bought[buying],
        _core.timeline.arrival_days(scenario, buying, order_day),
        order_day,
        position[buying],
        (levels.level - lowered)[buying],
        np.rec.fromarrays(
            [values[buying] for values in workings.values()],
            [(name, values.dtype) for name, values in workings.items()],
        ),
        None if terms is None else lines[buying],
    )
    exceptions = worst_first(
        unintended(Exceptions(scenario, item, np.array(KINDS)[kind], *rest), stock, position),
        overdue(scenario, stock, number, position + bought - levels.level + lowered),
        unsellable(purchases, number, in_all, levels.own),
    )
    decisions = Decisions(
        number,
        purchases,
        _shipments(scenario, sent, number),
        exceptions,
        plan.service,
        plan.limit,
        position,
        levels.level,
        np.maximum(following, -1),
        np.flatnonzero(due | missed),
        express=_shipments(scenario, express, number) if has_express(scenario).any() else None,
    )
    _warn_of_unplanned(exceptions)
    if placed is None:
        _warn_of_evening(scenario.network)
    return _heeding(decisions, stock._account).with_issues(
        waiting_orders(scenario, lines, following)
    )


def _shipments(scenario: Scenario, units: Integers, day: int) -> Transfers:
    item, region = np.nonzero(units)
    return Transfers(scenario, item, region, units[item, region], np.full(len(item), day))


def _heeding(decisions: Decisions, account: StockAccount | None) -> Decisions:
    """Without the items whose stock is not known, and with what the reader found."""
    if account is None:
        return decisions
    names = ("purchases", "transfers", "exceptions", "express")
    tables = {name: rows for name in names if (rows := getattr(decisions, name)) is not None}
    known = {
        name: rows._rows(~np.isin(rows.item, account.withheld)) for name, rows in tables.items()
    }
    return replace(decisions, **known).with_issues(account.remarks)


def _warn_of_evening(network: Network) -> None:
    away = network._served & (network.transit_days > 0)
    if away.any() and not (away & (network.dispatch_lag_days > 0)).any():
        message = (
            "The network has no dispatch_lag_days, so pws is planning for an evening: it takes "
            "the day's orders to be in before the transfers leave. On a morning's stock the "
            "regions will run short. For a morning, add dispatch_lag_days of 1 to the network; "
            "for an evening, give the stock's placed_today."
        )
        warnings.warn(message, InputWarning, stacklevel=3)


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
