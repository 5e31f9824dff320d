"""The page of a day's decisions."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from pws._daily.decisions import Decisions, Exceptions, Purchases, Transfers
from pws._planning.levels import Plan
from pws._result import Positions
from pws.model import InputError, Scenario
from pws.model.checks import Floats, Integers
from pws.model.wording import counted
from pws.report.page import (
    MOST_ROWS,
    Answer,
    Chart,
    Kind,
    Listing,
    Page,
    Section,
    Series,
    amount,
    day_in_words,
    days_as_shown,
    figures,
    rows_of,
)
from pws.report.pages.plan import PlanReport
from pws.report.sections.details import item_details

_WORDS = {
    "run_out": "likely to run out",
    "stranded": "stranded in a region",
    "excess": "far above the level",
    "unplanned": "not planned",
}
_EXCEPTION_COLUMNS: tuple[tuple[str, Kind], ...] = (
    ("Item", "item"),
    ("Exception", "text"),
    ("Warehouse", "text"),
    ("From", "text"),
    ("Units", "amount"),
    ("Cost", "amount"),
)


def decisions_page(decisions: Decisions, plan: Plan | None, threads: int | None) -> Page:
    """Exceptions, purchases and transfers, and then the plan behind them if it is given."""
    purchases, transfers, exceptions = (
        decisions.purchases,
        decisions.transfers,
        decisions.exceptions,
    )
    scenario = purchases.scenario
    if plan is not None and not (isinstance(plan, Plan) and _same(plan.scenario, scenario)):
        raise InputError("plan is not a plan of these decisions' scenario: give pws.plan of it.")
    ranked = [exceptions.item, *(rows.item[_largest(rows)] for rows in (purchases, transfers))]
    in_turn = zip_longest(*(items[:MOST_ROWS].tolist() for items in ranked))
    shown = list(dict.fromkeys(item for turn in in_turn for item in turn if item is not None))
    items = np.array(shown[:MOST_ROWS], np.int64)
    details = item_details(scenario, plan, items, decisions.day, threads)
    answers = _answers(decisions)
    sections = [_exceptions(exceptions), _purchases(purchases), _transfers(transfers)]
    if plan is not None:
        report = PlanReport(scenario.item_count, threads)
        report.add(plan)
        page = report.page()
        answers += page.answers
        sections += [replace(s, title=f"Plan: {s.title.lower()}") for s in page.sections]
        details |= {name: more for name, more in page.details.items() if name not in details}
    title = f"Decisions for {day_in_words(scenario, decisions.day)}"
    return Page(title, counted(scenario.item_count, "item"), answers, sections, details)


def _same(one: Scenario, other: Scenario) -> bool:
    return one.day_count == other.day_count and list(one.item_names) == list(other.item_names)


def _answers(decisions: Decisions) -> list[Answer]:
    def moved(label: str, rows: Purchases | Transfers) -> Answer:
        note = f"units of {counted(len(np.unique(rows.item)), 'item')}"
        if rows.scenario.items.unit_cost is not None:
            note += f", worth {amount(_worth(rows).sum())}"
        return Answer(label, f"{rows.quantity.sum():,}", note)

    exceptions = decisions.exceptions
    short = len(np.unique(exceptions.item[exceptions.kind == "run_out"]))
    cost = f"costing {amount(exceptions.cost.sum())} if nobody acts"
    return [
        moved("To buy", decisions.purchases),
        moved("To transfer", decisions.transfers),
        Answer("Likely to run out", f"{short:,}", "item" if short == 1 else "items"),
        Answer("Exceptions", f"{len(exceptions):,}", cost),
    ]


def _exceptions(rows: Exceptions) -> Section:
    if not len(rows):
        return Section("Exceptions", "Nothing needs your eye today.")
    scenario, top = rows.scenario, slice(MOST_ROWS)
    network = scenario.network
    warehouses = [
        network.regions[warehouse - 1] if warehouse else network.primaries[primary]
        for warehouse, primary in zip(rows.warehouse[top], rows.primary[top], strict=True)
    ]
    table = Listing(
        _EXCEPTION_COLUMNS,
        rows_of(
            _names(scenario, rows.item[top]),
            [_WORDS[kind] for kind in rows.kind[top]],
            warehouses,
            days_as_shown(scenario, rows.day[top]),
            rows.units[top],
            rows.cost[top],
        ),
        total=len(rows),
        kept="exceptions: the costliest",
    )
    text = "The worst first, by the backorder or holding cost to expect if nobody acts."
    return Section("Exceptions", text, tables=[table])


def _purchases(rows: Purchases) -> Section:
    if not len(rows):
        return Section("Purchases", "There is nothing to buy today.")
    days, day = np.unique(rows.arrival_day, return_inverse=True)
    x = [str(shown) for shown in days_as_shown(rows.scenario, days)]
    charts = _bars("By day of arrival", rows, x, day)
    return Section("Purchases", "", charts, [_table(rows, "purchases", "Arrives", x, day)])


def _transfers(rows: Transfers) -> Section:
    if not len(rows):
        return Section("Transfers", "There is nothing to transfer today.")
    regions, region = np.unique(rows.region, return_inverse=True)
    x = [rows.scenario.network.regions[r] for r in regions]
    charts = _bars("By region", rows, x, region)
    return Section("Transfers", "", charts, [_table(rows, "transfers", "Region", x, region)])


def _bars(
    title: str, rows: Purchases | Transfers, labels: list[str], label: Positions
) -> list[Chart]:
    """A single bar would say nothing that the opening figure has not."""
    measure = "Units" if rows.scenario.items.unit_cost is None else "Value"
    series = Series(measure, labels, figures(np.bincount(label, _worth(rows))), "bar")
    return [Chart(title, [series], "", measure, "category")] if len(labels) > 1 else []


def _table(
    rows: Purchases | Transfers, noun: str, heading: str, labels: list[str], label: Positions
) -> Listing:
    scenario, top = rows.scenario, _largest(rows)
    priced = scenario.items.unit_cost is not None
    several = len(scenario.network.primaries) > 1
    columns: list[tuple[str, Kind]] = [("Item", "item"), (heading, "text"), ("Quantity", "count")]
    columns += [("Value", "amount")] * priced
    columns += [("Primary", "text")] * several
    cells = rows_of(
        _names(scenario, rows.item[top]),
        [labels[i] for i in label[top]],
        rows.quantity[top],
        *[_worth(rows)[top]] * priced,
        *[[scenario.network.primaries[p] for p in rows.primary[top]]] * several,
    )
    return Listing(columns, cells, total=len(rows), kept=f"{noun}: the largest", sort=2 + priced)


def _worth(rows: Purchases | Transfers) -> Floats:
    unit_cost = rows.scenario.items.unit_cost
    return np.asarray(rows.quantity * (1.0 if unit_cost is None else unit_cost[rows.item]))


def _largest(rows: Purchases | Transfers) -> Integers:
    return np.argsort(-_worth(rows), kind="stable")[:MOST_ROWS]


def _names(scenario: Scenario, items: Positions) -> list[str]:
    names = scenario.item_names
    return [names[item] for item in items]
