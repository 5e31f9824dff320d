"""The pages of a plan and of a simulation."""

import math
from pathlib import Path
from typing import Any, cast

import numpy as np
import polars as pl

from pws.model import Scenario
from pws.model.options import Measure
from pws.model.rules import DAYS_PER_YEAR
from pws.model.wording import counted
from pws.policy.planning.buying import has_order_terms
from pws.policy.planning.headline import Headline
from pws.policy.planning.levels import Plan
from pws.policy.planning.shortage import costs_in_words, shortage_costs
from pws.policy.simulation.results import ByDay, Simulation
from pws.policy.simulation.run import simulate
from pws.report.measures import planned_measures, simulated_measures, with_fill_rates
from pws.report.page import Answer, Details, Page, amount, day_in_words
from pws.report.render import write_page
from pws.report.sample import affordable_runs, sampled
from pws.report.sections import items
from pws.report.sections.details import item_details
from pws.report.sections.limit import limit_section
from pws.report.sections.stock import StockSums, cycle_and_safety


class PlanReport:
    """Takes the plans of a catalogue in batches, and keeps details of the items it will show.

    `detailed` limits those to so many.
    """

    def __init__(self, item_count: int, threads: int | None, detailed: int | None = None) -> None:
        self._item_count, self._threads, self._detailed = item_count, threads, detailed
        self._items = pl.DataFrame()
        self._details: Details = {}
        self._totals: list[Headline] = []
        self._simulated = 0
        self._kinds: set[str] = set()

    def add(self, plan: Plan) -> None:
        """Takes one batch, and simulates it briefly."""
        scenario, measures = plan.scenario, planned_measures(plan)
        runs = affordable_runs(self._item_count, scenario.day_count)
        part, weight = sampled(plan, measures, runs) if runs < 1 else (plan, np.ones(len(measures)))
        options: dict[str, Any] = {
            "by_day": _measure(part.scenario),
            "bound": False,
            "threads": self._threads,
        }
        result = simulate(part, runs=math.ceil(runs), **options)
        self.take(plan, measures if runs < 1 else with_fill_rates(measures, result))
        self.stock.add_simulated(result, cast(ByDay, result.by_day), weight)
        self._totals.append(Headline.of(plan))
        self._simulated += len(weight)
        self._kinds |= shortage_costs(scenario)
        extent = f"a sample of {self._simulated:,} items" if runs < 1 else counted(int(runs), "run")
        self._basis = f"from simulating {extent}"
        if runs < 1 and has_order_terms(scenario):
            self._basis += ", without suppliers' minimums and breaks"

    def take(self, plan: Plan, measures: pl.DataFrame) -> None:
        """Takes one batch's figures for each item."""
        if self._items.is_empty():
            self.stock = StockSums(plan.scenario)
        self._plan, self._items = plan, self._items.vstack(measures)
        shown = items.most_important(self._items)["item"][: self._detailed]
        new = measures["item"].is_in(shown.implode()).arg_true().to_numpy().astype(np.int64)
        details = self._details | item_details(plan.scenario, plan, new, 0, self._threads)
        self._details = {name: details[name] for name in shown}

    def page(self) -> Page:
        """The page of all the batches."""
        totals = sum(self._totals[1:], self._totals[0])
        answers = [
            *_stock_answers(totals.stock_units, totals.stock_value),
            Answer(
                "Yearly cost",
                amount(totals.yearly_cost),
                f"expected, {costs_in_words(self._kinds)}",
            ),
            *_fill_answers(self.stock, self._basis),
        ]
        return self.lay_out("Stock plan", "", answers, f"Estimated {self._basis}")

    def lay_out(self, title: str, method: str, answers: list[Answer], basis: str) -> Page:
        """The page under these headline figures. `basis` says where the simulated ones are from."""
        plan, rows, scenario = self._plan, self._items, self._plan.scenario
        overrule_answers, overrules = items.overruled_levels(rows)
        sections = [
            self.stock.warehouses(basis, rows["planned_stock"].dot(rows["worth"]) or 0),
            *([] if plan.limit is None else [limit_section(plan.limit)]),
            cycle_and_safety(rows, self.stock.measure),
            items.exceptions_section(rows),
            items.items_section(rows, priced=scenario.items.unit_cost is not None),
            *overrules,
        ]
        first, last = (day_in_words(scenario, day) for day in (0, scenario.day_count - 1))
        subtitle = (
            f"{counted(len(rows), 'item')}, {counted(len(scenario.network.regions), 'region')} · "
            f"forecast from {first} to {last} · {plan.method} levels{method}"
        )
        return Page(title, subtitle, answers + overrule_answers, sections, self._details)

    def write(self, path: Path) -> None:
        """Writes the page of all the batches."""
        write_page(self.page(), path)


def simulation_page(result: Simulation, threads: int | None) -> Page:
    """The page of a simulation, whose first runs are played again for the stock over time."""
    scenario, total = result.scenario, result.total
    runs = min(result.runs, math.ceil(affordable_runs(scenario.item_count, scenario.day_count)))
    by_day = simulate(
        result.plan,
        allocation=result.allocation,
        runs=runs,
        seed=result.seed,
        stock=result._opening,
        replay=result._replay,
        by_day=_measure(scenario),
        bound=False,
        threads=threads,
    ).by_day
    report, measures = PlanReport(scenario.item_count, threads), simulated_measures(result)
    report.take(result.plan, measures)
    report.stock.add_simulated(result, cast(ByDay, by_day), np.ones(scenario.item_count))
    value = None if scenario.items.unit_cost is None else measures["stock"].dot(measures["worth"])
    cost, error, holding = (
        amount(DAYS_PER_YEAR * daily)
        for daily in (total.cost_per_day, total.cost_error, total.holding_per_day)
    )
    answers = [
        *_stock_answers(total.stock.sum(), math.nan if value is None else value),
        Answer("Yearly cost", cost, f"± {error}; {holding} of it is holding"),
        *_fill_answers(report.stock, "of all units ship when due"),
        *_shortage_answers(result),
    ]
    if total.bound_per_day > 0:
        noise = total.cost_error / total.bound_per_day
        note = f"± {noise:.1%}; no policy could save more"
        answers.append(Answer("Above the bound", f"{max(total.gap, 0):.1%}", note))
    method = f", {result.allocation} allocation · {counted(result.runs, 'run')}, seed {result.seed}"
    basis = f"The charts show the mean of {counted(runs, 'run')}"
    return report.lay_out("Simulation", method, answers, basis)


def _shortage_answers(result: Simulation) -> list[Answer]:
    """The parts of the cost, unless it is all holding and late units."""
    total, kinds = result.total, shortage_costs(result.scenario)
    if kinds == {"late units"}:
        return []
    parts = {
        "late units": (total.backorder_per_day, None),
        "lost sales": (total.lost_sale_cost_per_day, total.lost_per_day),
        "express": (total.express_cost_per_day, total.express_per_day),
        "returns": (total.return_cost_per_day, total.returned_per_day),
        "cross-shipping": (total.cross_ship_cost_per_day, total.cross_shipped_per_day),
    }
    return [
        Answer(
            f"Cost of {kind}",
            amount(DAYS_PER_YEAR * cost),
            "a year" if units is None else f"a year, for {amount(DAYS_PER_YEAR * units)} units",
        )
        for kind, (cost, units) in parts.items()
        if kind in kinds
    ]


def _stock_answers(units: float, value: float) -> list[Answer]:
    """The stock to hold, and its value if costs are given."""
    answers = [Answer("Stock to hold", amount(units), "units on hand, on average")]
    if not math.isnan(value):
        answers.append(Answer("Stock value", amount(value), "at unit cost"))
    return answers


def _fill_answers(stock: StockSums, note: str) -> list[Answer]:
    labels = ("Fill rate", "Short fill rate", "Long fill rate")
    notes = (note, "orders served from a region's stock", "orders that can wait for the primary")
    return [
        Answer(label, f"{rate:.1%}" if rate < 0.995 else f"{rate:.2%}", text)
        for label, rate, text in zip(labels, stock.fill_rates(), notes, strict=True)
        if not math.isnan(rate)
    ]


def _measure(scenario: Scenario) -> Measure:
    return "units" if scenario.items.unit_cost is None else "cost"
