"""From a scenario and its design tables to a design."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pws import _core
from pws.analysis.design.assignment import FEW_ITEMS
from pws.analysis.design.candidates import exceeds
from pws.analysis.design.choices import BASE_DAYS, OWN, DesignSpace, Ordering, changed
from pws.analysis.design.costs import OptionCosts
from pws.analysis.design.notes import notes
from pws.analysis.design.receipts import present_receipts
from pws.analysis.design.result import Design
from pws.analysis.design.search import Attempt, Limits, Search
from pws.ingest.design import DESIGN_TABLES, DesignTables, read_design_tables
from pws.ingest.scenario import ScenarioTables, find_sources
from pws.io.locate import locate
from pws.io.parsing.reading import Reading
from pws.model import InputError, Items, Scenario
from pws.model.checks import checked
from pws.model.columns import RULES
from pws.model.options import MYOPIC_TARGET_CAP, Progress, checked_scenario, thread_count
from pws.model.rules import DAYS_PER_YEAR
from pws.model.wording import quoted
from pws.policy.planning.cycles import ORDER_COST
from pws.policy.planning.schedule import schedule
from pws.policy.planning.stock_limit import _rounded_up

_MOST_RAISES = 6


def design(
    scenario: Scenario | str | os.PathLike[str],
    *,
    lanes: Any = None,
    primaries: Any = None,
    promises: Any = None,
    order_cost: float = 0,
    line_cost: float = 0,
    base_days: int | Sequence[int] | None = None,
    exact: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    period: str | None = None,
    time_zone: str | None = None,
) -> Design:
    """Chooses each item's primary, cycle and first order, for the least cost within the limits.

    Each table is a path or a data frame, and docs/design.md describes it. The arguments from
    `columns` on are the options of `read_scenario`.

    Args:
        scenario: A scenario, or its folder or workbook, which may hold the three tables too.
        lanes: `supplier, primary, lead_days, freight_cost`. Without it no item moves.
        primaries: `primary, capacity, max_daily_units`.
        promises: `region, promised_days, quantity`, to tell which orders are short from where.
        order_cost: Of one order, for the suppliers that have none of their own.
        line_cost: Of each item on an order. With it, slow items skip some orders.
        base_days: The base cycles to choose from. By default, 13 from a day to 16 weeks.
        exact: Plan every option, even for a catalogue so large that they would be estimated.

    >>> scenario = pws.Scenario(
    ...     pws.Network([[0, 2], [2, 0]], primaries=["west", "east"]),
    ...     pws.Items(0.01, 0.25, lead_days=7, cycle_days=7, primary=0, supplier="Acme"),
    ...     pws.Demand(np.full((1, 120), 10.0), [0.5, 0.5], short_share=0.2, vmr=2),
    ... )
    >>> lanes = {"supplier": ["Acme", "Acme"], "primary": ["west", "east"],
    ...          "lead_days": [7, 9], "freight_cost": [0.30, 0.20]}
    >>> chosen = design(scenario, lanes=lanes, order_cost=20).scenario.items
    >>> chosen.primary, chosen.lead_days, chosen.cycle_days
    (array([1]), array([9]), array([21]))
    """
    ordering = checked_ordering(order_cost, line_cost, base_days)
    thread_count(threads)
    reading = Reading(columns, date_order, decimal, encoding, period, time_zone)
    given = {"lanes": lanes, "primaries": primaries, "promises": promises}
    scenario, tables, _ = load(scenario, given, reading)
    return design_with(scenario, tables, ordering, exact, threads, progress)


def checked_ordering(order_cost: Any, line_cost: Any, base_days: Any) -> Ordering:
    """The options that bear on cycles."""
    order, line = (
        float(checked(name, value, {0: "a number"}, rule=ORDER_COST))
        for name, value in (("order_cost", order_cost), ("line_cost", line_cost))
    )
    given = BASE_DAYS if base_days is None else base_days
    days = checked("base_days", given, {0: "a number", 1: "a list"}, rule=RULES["cycle_days"])
    if not 0 < days.size <= 64:
        raise InputError(f"base_days has {days.size:,} cycles: give from 1 up to the limit of 64.")
    return Ordering(order, line, days.ravel().tolist())


def load(
    scenario: Any, given: Mapping[str, Any], reading: Reading
) -> tuple[Scenario, DesignTables, ScenarioTables | None]:
    """The scenario and the design tables; and last, what a scenario's files were read as."""
    sources, read = {name: table for name, table in given.items() if table is not None}, None
    if isinstance(scenario, str | os.PathLike):
        read = ScenarioTables(find_sources(scenario), reading)
        sources |= locate(Path(scenario), [name for name in DESIGN_TABLES if name not in sources])
        scenario = read.whole()
    last_mile = None if read is None else read.network.last_mile_days
    tables = read_design_tables(sources, checked_scenario(scenario), reading, last_mile)
    reading.check_renames()
    return scenario, tables, read


def design_with(
    scenario: Scenario,
    tables: DesignTables,
    ordering: Ordering,
    exact: bool,
    threads: int | None,
    progress: Progress | None,
) -> Design:
    """For input that has been checked."""
    choices = DesignSpace(scenario, tables, ordering)
    search = Search(choices, OptionCosts(choices, threads), exact, progress)
    limits = Limits(tables.capacity, tables.max_daily_units)
    found = search.attempt(limits)
    if found.excess(limits):
        raise _refusal(search, limits, found)
    return _result(search, found)


def _refusal(search: Search, given: Limits, found: Attempt) -> InputError:
    """Tries the limits that it is about to name, so that they will do."""
    limits = np.array(given)
    # Many items cannot be packed to the last unit in any reasonable time.
    first = int(len(search.choices.each) > FEW_ITEMS)
    for tried in range(first, _MOST_RAISES):
        needs = np.array(found.needs)
        over = exceeds(needs, limits)
        limits[over] = [float(_rounded_up(need * (1 + 0.004 * tried**2))) for need in needs[over]]
        found = search.attempt(Limits(*limits))
        if not found.excess(Limits(*limits)):
            break
    tables, names = search.choices.tables, search.choices.scenario.network.primaries
    raised = np.argwhere(limits > np.array(given)).tolist()
    together = ", with the other limits here raised too" * (len(raised) > 1)
    return InputError(
        *(
            f"{tables.place(primary, given._fields[kind])}: {given[kind][primary]:,.10g} cannot be "
            f"met at {quoted(names[primary])}. The least that would do is "
            f"{limits[kind, primary]:.10g}{together}."
            for kind, primary in raised
        )
    )


def _result(search: Search, found: Attempt) -> Design:
    choices, old, new = search.choices, search.choices.scenario, found.scenario
    each, home, primary = choices.each, choices.home, found.choice.primary
    first = found.receipts.first_order_day
    if old.items.first_order_day is not None:
        # A first order that is several cycles away stays there, if it is still on an order day.
        kept = changed(new, {"first_order_day": old.items.first_order_day})
        on_time = (old.items.first_order_day - first) % new.items.cycle_days == 0
        first = np.where(
            on_time & (choices.slack_days(kept) >= 0), old.items.first_order_day, first
        )
    new = changed(new, {"first_order_day": first})
    new = replace(new, items=Items(**vars(new.items)))
    schedule(new, _core.Catalogue(new, MYOPIC_TARGET_CAP))

    was = np.where(choices.has_lane[home, each], home, primary)
    freight = choices.freight_cost[np.array([was, primary]), each] * choices.rate * DAYS_PER_YEAR
    sizes = np.bincount(choices.group)
    ordering = [
        (choices.order_costs(choices.shortest(days)) / sizes)[choices.group]
        + choices.line_costs(days)
        for days in (choices.cycle_days(OWN, each), new.items.cycle_days)
    ]
    daily = found.receipts.daily
    return Design(
        new,
        old,
        freight,
        np.array([search.present.cost, found.cost]),
        np.array(ordering),
        np.array([search.volume(home, search.present.stock), found.volume]).max(axis=2),
        np.array([present_receipts(choices, daily.shape[1]), daily]),
        choices.tables.capacity,
        choices.tables.max_daily_units,
        max(found.value / found.bound - 1, 0.0) if found.bound > 0 else 0.0,
        None if search.exact else found.error,
        notes(choices, found),
    )
