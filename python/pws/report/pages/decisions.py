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
from pws.model.result import Positions
from pws.model.wording import counted
from pws.policy.daily.decisions import Decisions
from pws.policy.planning.levels import Plan
from pws.report.changes import snapshot
from pws.report.page import MOST_ROWS, Listing, Page, Section, bullets, clipped, day_in_words
from pws.report.pages.plan import PlanReport
from pws.report.render import checked_path, write_page
from pws.report.sections.actions import Buying, Moving, held_answers, held_sections
from pws.report.sections.attention import attention_answers, attention_section
from pws.report.sections.details import item_details
from pws.report.sections.express import Expressing
from pws.report.sections.since import since_section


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
    buying, moving = Buying(decisions, buyer, morning.numbers), Moving(decisions, buyer)
    actions: list[Buying | Moving] = [buying, moving] if moving.possible else [buying]
    express = [] if decisions.express is None else [Expressing(decisions.express, buyer)]
    answers = [action.answer() for action in actions] + [part.answer() for part in express]
    answers += held_answers(decisions.held, buyer)
    answers += attention_answers(exceptions, morning.notices, buyer)
    sections = [action.section() for action in actions] + [part.section() for part in express]
    sections[1:1] = held_sections(decisions.held, buyer)
    sections.append(attention_section(exceptions, morning.notices, buyer))
    if morning.last_run is not None:
        sections.append(since_section(*morning.last_run, snapshot(decisions)))
    if charts := [chart for action in actions for chart in action.charts()]:
        sections.append(Section("Today in charts", charts=charts))

    items = _in_turn(
        buying.items, decisions.held.item, exceptions.item[exceptions.item >= 0], moving.items
    )
    details = item_details(scenario, plan, items, decisions.day, threads)
    if plan is not None:
        report = PlanReport(scenario.item_count, threads)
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


def _in_turn(*ranked: Positions) -> Integers:
    """The first of each list, then the second of each, and so on, without repeats."""
    turns = zip_longest(*(items[:MOST_ROWS].tolist() for items in ranked))
    items = list(dict.fromkeys(item for turn in turns for item in turn if item is not None))
    return np.array(items[:MOST_ROWS], np.int64)


def _basis(morning: Morning) -> list[Section]:
    sections = []
    tables = [
        Listing(
            [("What", "label"), ("Units", "units")],
            [[clipped(label), float(units)] for label, units in rows[:MOST_ROWS]],
            title,
        )
        for title, rows in morning.accounts.items()
        if rows
    ]
    if tables:
        text = "Every unit that was read is either used or counted under a reason."
        sections.append(Section("What was read", text, tables=tables))
    if morning.assumptions:
        sections.append(Section("What was assumed", notes=bullets(morning.assumptions)))
    return sections
