"""The page of a day's decisions."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np
import polars as pl

from pws.documents.orders import Buyer
from pws.model import InputError, Scenario
from pws.model.checks import Integers
from pws.model.wording import counted
from pws.policy.daily.decisions import Decisions
from pws.policy.planning.levels import Plan
from pws.report.changes import since_section, snapshot
from pws.report.page import Page, Section, bullets, clipped, day_in_words, table_of
from pws.report.pages.plan import PlanReport
from pws.report.render import checked_path, write_page
from pws.report.sections import actions
from pws.report.sections.details import item_details

_MOST_DETAILED = 300
"""The items of the day's lists, and of the plan's, whose names open their charts."""


@dataclass(frozen=True)
class Morning:
    """What a run knows besides its decisions.

    Attributes:
        notices: Doubts about the run as a whole, such as a stale export.
        last_run: Its date, and the `snapshot` that it stored.
        accounts: For each file, by a title: what became of its units, as labels and numbers.
        assumptions: What was taken for granted, a sentence each.
        numbers: The order on which each item stands, where that is not the day's usual number.
    """

    buyer: Buyer = field(default_factory=Buyer)
    notices: Sequence[str] = ()
    last_run: tuple[datetime.date, pl.DataFrame] | None = None
    accounts: Mapping[str, Sequence[tuple[str, float]]] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    numbers: Mapping[str, str] = field(default_factory=dict)


def write_day_report(
    decisions: Decisions,
    path: str | os.PathLike[str],
    *,
    plan: Plan | None = None,
    threads: int | None = None,
    morning: Morning | None = None,
) -> None:
    """`pws.write_report` of a day's decisions, with what only a whole run knows."""
    write_page(decisions_page(decisions, plan, threads, morning), checked_path(path))


def decisions_page(
    decisions: Decisions, plan: Plan | None, threads: int | None, morning: Morning | None = None
) -> Page:
    """What to buy and move, what needs a look, what changed, and then what lies behind them."""
    morning = morning or Morning()
    buyer, exceptions, scenario = morning.buyer, decisions.exceptions, decisions.purchases.scenario
    if plan is not None and not (isinstance(plan, Plan) and _same(plan.scenario, scenario)):
        raise InputError("plan is not a plan of these decisions' scenario: give pws.plan of it.")
    parts = [
        actions.buying(decisions, buyer, morning.numbers),
        *actions.holding(decisions.held, buyer),
        *actions.moving(decisions, buyer),
        actions.attention(exceptions, morning.notices, buyer),
    ]
    answers = [answer for part in parts for answer in part.answers]
    sections = [replace(part, answers=(), charts=()) for part in parts]
    if morning.last_run is not None:
        sections.append(since_section(*morning.last_run, snapshot(decisions)))
    if charts := [chart for part in parts for chart in part.charts]:
        sections.append(Section("Today in charts", charts=charts))

    items = _in_turn(parts, scenario)
    details = item_details(scenario, plan, items, decisions.day, threads)
    if plan is not None:
        report = PlanReport(scenario.item_count, threads, _MOST_DETAILED)
        report.add(plan)
        page = report.page()
        sections.append(Section("The plan", page.subtitle, answers=page.answers))
        sections += [replace(s, title=f"Plan: {s.title.lower()}") for s in page.sections]
        details |= {name: more for name, more in page.details.items() if name not in details}
    sections += _basis(morning)
    title = f"Decisions for {day_in_words(scenario, decisions.day)}"
    subtitle = " · ".join(filter(None, [clipped(buyer.name), counted(scenario.item_count, "item")]))
    return Page(title, subtitle, answers, sections, details)


def _same(one: Scenario, other: Scenario) -> bool:
    return one.day_count == other.day_count and list(one.item_names) == list(other.item_names)


def _in_turn(sections: list[Section], scenario: Scenario) -> Integers:
    """The first item of each list, then the second of each, and so on, without repeats."""
    places = {name: place for place, name in enumerate(scenario.item_names)}
    lists = (
        table.rows for s in sections for table in s.tables if ("Item", "item") in table.columns
    )
    names = dict.fromkeys(row[0] for turn in zip_longest(*lists) for row in turn if row)
    return np.array([places[name] for name in names if name in places][:_MOST_DETAILED], np.int64)


def _basis(morning: Morning) -> list[Section]:
    schema = {"What": pl.String, "Units": pl.Float64}
    accounts = ((title, rows) for title, rows in morning.accounts.items() if rows)
    tables = [table_of(pl.DataFrame(rows, schema, orient="row"), title) for title, rows in accounts]
    text = "Every unit that was read is either used or counted under a reason."
    sections = [
        Section("What was read", text, tables=tables),
        Section("What was assumed", notes=bullets(morning.assumptions)),
    ]
    return [section for section in sections if section.tables or section.notes]
