"""The pages of a plan and of a simulation."""

import math
from pathlib import Path

import numpy as np

from pws.model import Scenario
from pws.model.checks import Floats
from pws.model.options import Measure
from pws.model.rules import DAYS_PER_YEAR
from pws.model.wording import counted
from pws.policy.planning.buying import has_order_terms
from pws.policy.planning.headline import Headline
from pws.policy.planning.levels import Plan
from pws.policy.planning.shortage import costs_in_words, shortage_costs
from pws.policy.planning.stock_limit import StockLimit
from pws.policy.simulation.results import Simulation
from pws.policy.simulation.run import simulate
from pws.report.measures import Measures
from pws.report.page import Answer, Page, Section, amount, day_in_words
from pws.report.render import write_page
from pws.report.sample import affordable_runs, sampled
from pws.report.sections.items import ItemList
from pws.report.sections.limit import limit_section
from pws.report.sections.overrules import Overrules
from pws.report.sections.stock import StockSums


class PlanReport:
    """Takes the plans of a catalogue's batches, and keeps only sums and the items it will show."""

    def __init__(self, item_count: int, threads: int | None) -> None:
        self._item_count, self._threads = item_count, threads
        self._items = ItemList(threads)
        self._overrules = Overrules()
        self._totals: Headline | None = None
        self._stock: StockSums | None = None
        self._limit: StockLimit | None = None
        self._subtitle = self._basis = ""
        self._simulated = 0
        self._kinds: set[str] = set()

    def add(self, plan: Plan) -> None:
        """Takes one batch."""
        scenario, measures, totals = plan.scenario, Measures.of(plan), Headline.of(plan)
        runs = affordable_runs(self._item_count, scenario.day_count)
        part, weight = sampled(plan, measures, runs) if runs < 1 else (plan, _ones(scenario))
        result = simulate(
            part,
            runs=math.ceil(runs),
            by_day=_measure(part.scenario),
            bound=False,
            threads=self._threads,
        )
        assert result.by_day is not None
        self._totals = totals if self._totals is None else self._totals + totals
        self._stock = self._stock or StockSums(scenario)
        self._stock.add_simulated(result, result.by_day, weight)
        self._stock.add_parts(measures)
        self._items.add(plan, measures if runs < 1 else measures.with_fill_rates(result))
        self._overrules.add(plan)
        self._simulated += len(weight)
        self._limit = plan.limit
        self._kinds |= shortage_costs(scenario)
        self._subtitle = f"{_extent(self._item_count, scenario)} · {plan.method} levels"
        extent = f"a sample of {self._simulated:,} items" if runs < 1 else counted(int(runs), "run")
        self._basis = f"from simulating {extent}"
        if runs < 1 and has_order_terms(scenario):
            self._basis += ", without suppliers' minimums and breaks"

    def page(self) -> Page:
        """The page of all the batches."""
        totals, stock = self._totals, self._stock
        assert totals is not None
        assert stock is not None
        costs = costs_in_words(self._kinds)
        answers = [
            *_stock_answers(totals.stock_units, totals.stock_value),
            Answer("Yearly cost", amount(totals.yearly_cost), f"expected, {costs}"),
            *_fill_answers(stock, self._basis),
            *self._overrules.answers(),
        ]
        sections = _sections(stock, f"Estimated {self._basis}", self._limit, self._items)
        sections += self._overrules.sections()
        return Page("Stock plan", self._subtitle, answers, sections, self._items.details())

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
    assert by_day is not None
    measures = Measures.simulated(result)
    stock, items = StockSums(scenario), ItemList(threads)
    stock.add_simulated(result, by_day, _ones(scenario))
    stock.add_parts(Measures.of(result.plan))
    items.add(result.plan, measures)

    value = np.nan if scenario.items.unit_cost is None else measures.stock @ measures.worth
    cost, error, holding = (
        amount(DAYS_PER_YEAR * daily)
        for daily in (total.cost_per_day, total.cost_error, total.holding_per_day)
    )
    answers = [
        *_stock_answers(total.stock.sum(), float(value)),
        Answer("Yearly cost", cost, f"± {error}; {holding} of it is holding"),
        *_fill_answers(stock, "of all units ship when due"),
        *_shortage_answers(result),
    ]
    if total.bound_per_day > 0:
        noise = total.cost_error / total.bound_per_day
        note = f"± {noise:.1%}; no policy could save more"
        answers.append(Answer("Above the bound", f"{max(total.gap, 0):.1%}", note))
    subtitle = (
        f"{_extent(scenario.item_count, scenario)} · {result.plan.method} levels, "
        f"{result.allocation} allocation · {counted(result.runs, 'run')}, seed {result.seed}"
    )
    basis = f"The charts show the mean of {counted(runs, 'run')}"
    sections = _sections(stock, basis, result.plan.limit, items)
    overrules = Overrules()
    overrules.add(result.plan)
    answers, sections = answers + overrules.answers(), sections + overrules.sections()
    return Page("Simulation", subtitle, answers, sections, items.details())


def _shortage_answers(result: Simulation) -> list[Answer]:
    """The parts of the cost, unless it is all holding and late units."""
    total, kinds = result.total, shortage_costs(result.scenario)
    if kinds == {"late units"}:
        return []
    lost, sent = (amount(DAYS_PER_YEAR * n) for n in (total.lost_per_day, total.express_per_day))
    parts = {
        "late units": (total.backorder_per_day, "a year"),
        "lost sales": (total.lost_sale_cost_per_day, f"a year, for {lost} units"),
        "express": (total.express_cost_per_day, f"a year, for {sent} units"),
    }
    return [
        Answer(f"Cost of {kind}", amount(DAYS_PER_YEAR * cost), note)
        for kind, (cost, note) in parts.items()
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


def _sections(
    stock: StockSums, basis: str, limit: StockLimit | None, items: ItemList
) -> list[Section]:
    return [
        stock.warehouses(basis),
        *([] if limit is None else [limit_section(limit)]),
        stock.cycle_and_safety(),
        items.exceptions(),
        items.section(),
    ]


def _ones(scenario: Scenario) -> Floats:
    return np.ones(scenario.item_count)


def _measure(scenario: Scenario) -> Measure:
    return "units" if scenario.items.unit_cost is None else "cost"


def _extent(item_count: int, scenario: Scenario) -> str:
    first, last = (day_in_words(scenario, day) for day in (0, scenario.day_count - 1))
    regions = counted(len(scenario.network.regions), "region")
    return f"{counted(item_count, 'item')}, {regions} · forecast from {first} to {last}"
