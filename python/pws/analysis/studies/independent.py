"""Each warehouse buying for itself, against the primary warehouse system."""

import math
from typing import Unpack

import numpy as np

from pws.analysis.studies.alone import (
    cycle_stock,
    on_its_own,
    ordered_on,
    planned_calendar,
    regular_calendar,
)
from pws.analysis.studies.short_share import PAPER
from pws.analysis.studies.study import (
    Row,
    Study,
    StudyLayout,
    change,
    columns_of,
    percent,
    series_of,
)
from pws.analysis.studies.trial import StudyOptions, StudyRunner, unit_costs
from pws.model import InputError, Scenario
from pws.model.calendar import Calendar
from pws.model.checks import checked
from pws.model.rules import DAYS_PER_YEAR, MAX_SPAN_DAYS
from pws.policy.planning.cycles import ORDER_COST, power_of_two_cycles
from pws.policy.simulation.results import Simulation
from pws.report.page import Answer, Chart, amount

DEFAULT_ORDER_COST = 25.0
# The paper's $392 million is one warehouse with a fifth of the demand for five primaries' items,
# which stands for five warehouses with the items of one.
_PAPER_RATIO = 392e6 / PAPER[0.2][1]
_WEEK = 7


def independent(
    scenario: Scenario | None = None,
    *,
    order_cost: float = DEFAULT_ORDER_COST,
    **options: Unpack[StudyOptions],
) -> Study:
    """Each region buying for itself against one primary buying for all, on the same demand.

    Both keep the same lead times, costs and due dates, and count the same days. They are compared
    on the scenario's own cycles, and on power-of-two cycles that each buyer chooses for itself.

    Args:
        order_cost: The fixed cost of one purchase of one item.

    >>> independent(items=5, runs=1).table["system"][:2].tolist()
    ['primary', 'independent']
    """
    order_cost = checked("order_cost", order_cost, {0: "a number"}, rule=ORDER_COST).item()
    trial = StudyRunner(scenario, options, steps=4)
    regions = range(len(trial.scenario.network.regions))
    own = planned_calendar(trial.plan)
    choices = {
        "equal": [own] * (1 + len(regions)),
        "power-of-two": _power_of_two_calendars(trial.scenario, own, order_cost),
    }
    rows = []
    for cycles, (central, *regional) in choices.items():
        pooled = _sums(trial, [trial.simulate(ordered_on(trial.scenario, central))], order_cost)
        results = [
            trial.simulate(ordered_on(on_its_own(trial.scenario, region), regional[region]))
            for region in regions
        ]
        apart = _sums(trial, results, order_cost)
        rows += [
            _row(cycles, "primary", pooled, pooled, apart),
            _row(cycles, "independent", apart, pooled, apart),
        ]
    priced = trial.scenario.items.unit_cost is not None
    return Study("independent", trial.basis(), columns_of(rows), _layout(rows, order_cost, priced))


def _power_of_two_calendars(scenario: Scenario, own: Calendar, order_cost: float) -> list[Calendar]:
    """The primary's and then each region's. An item's all end together, since its cycles nest."""
    first = own.days[own.offsets[:-1]]
    span = own.days[own.offsets[1:] - 1] - first
    if span.min() < _WEEK:
        raise InputError(
            f"{scenario._describe(int(span.argmin()))} is planned for {span.min()} days, and "
            "power-of-two cycles need a week at least: extend the forecast."
        )

    def cycles_of(buyer: Scenario) -> np.ndarray:
        rate = buyer.demand.mean.mean(axis=1, dtype=np.float64)
        longest = np.minimum(span, MAX_SPAN_DAYS)
        chosen = power_of_two_cycles(rate, buyer.items.holding_cost, order_cost, max_days=longest)
        return np.where(rate > 0, chosen, _WEEK)

    cycles = [cycles_of(scenario)]
    cycles += [cycles_of(on_its_own(scenario, r)) for r in range(len(scenario.network.regions))]
    common = span - span % np.max(cycles, axis=0)
    return [regular_calendar(first, common, cycle) for cycle in cycles]


def _sums(trial: StudyRunner, results: list[Simulation], order_cost: float) -> dict[str, float]:
    sums = trial.sums(*results)
    orders = cycle = demand = days = 0.0
    for result in results:
        planned = np.bincount(result.plan.item)
        units = result.scenario.demand.mean.sum(axis=1, dtype=np.float64)
        orders += (planned * (1 - result.no_order_share) / result.covered_days)[units > 0].sum()
        cycle += float(cycle_stock(result.plan) @ np.nan_to_num(unit_costs(result), nan=1))
        demand += units.sum()
        days += float(units @ (result.covered_days / planned))
    held = sums["stock" if np.isnan(sums["stock_value"]) else "stock_value"]
    trial.step()
    return {
        "cycle_days": days / demand if demand else np.nan,
        **{name: value for name, value in sums.items() if name != "imbalance_share"},
        "ordering_cost": trial.scale * DAYS_PER_YEAR * order_cost * orders,
        "cycle_stock": trial.scale * cycle,
        "safety_stock": held - trial.scale * cycle,
    }


def _row(cycles: str, system: str, sums: Row, pooled: Row, apart: Row) -> Row:
    saves = system == "primary"

    def saved(part: str) -> float:
        return 0.0 if math.isclose(apart[part], pooled[part]) else apart[part] - pooled[part]

    return {
        "cycles": cycles,
        "system": system,
        **sums,
        "cycle_stock_saved": saved("cycle_stock") if saves else np.nan,
        "safety_stock_saved": saved("safety_stock") if saves else np.nan,
        "cost_ratio": 1 + change(sums["yearly_cost"], pooled["yearly_cost"]),
        "paper_cost_ratio": _PAPER_RATIO if cycles != "equal" and not saves else np.nan,
    }


def _layout(rows: list[Row], order_cost: float, priced: bool) -> StudyLayout:
    answers, measure = [], "Value" if priced else "Units"
    for pooled, apart in (rows[:2], rows[2:]):
        cycle, safety = (amount(round(pooled[f"{p}_stock_saved"], 2)) for p in ("cycle", "safety"))
        answers.append(
            Answer(
                f"Cost alone, {pooled['cycles']} cycles",
                percent(apart["cost_ratio"], ".2f") + " times",
                f"one primary saves {cycle} of cycle stock and {safety} of safety stock",
            )
        )
    note = "$392 million for one warehouse with every primary's items, $92 million for a primary"
    answers.append(Answer("Cost alone, in the paper", f"{_PAPER_RATIO:.2f} times", note))
    named = [{**row, "name": f"{row['system']}\n{row['cycles']}"} for row in rows]

    def chart(title: str, y_title: str, parts: dict[str, str]) -> Chart:
        series = [series_of(name, named, "name", y, "stack") for name, y in parts.items()]
        return Chart(title, series, "", y_title, "category")

    return StudyLayout(
        "Each warehouse alone, or one primary",
        f"Power-of-two cycles are chosen from a cost of {order_cost:g} an order. Cycle stock is "
        "what would be on hand if demand were certain, and safety stock is the rest; both are in "
        f"{measure.lower()}. Yearly cost is for holding and late units, as in the paper, with "
        "ordering apart and transport left out. Days is the mean cycle, weighted by demand.",
        answers,
        [
            chart("Stock", measure, {"Cycle stock": "cycle_stock", "Safety stock": "safety_stock"}),
            chart(
                "Yearly cost",
                "Cost",
                {"Holding and late": "yearly_cost", "Ordering": "ordering_cost"},
            ),
        ],
        {
            "cycles": ("Cycles", "text"),
            "system": ("System", "text"),
            "cycle_days": ("Days", "amount"),
            "yearly_cost": ("Yearly cost", "amount"),
            "cost_ratio": ("Ratio", "amount"),
            "paper_cost_ratio": ("Paper's", "amount"),
            "ordering_cost": ("Ordering", "amount"),
            "cycle_stock": ("Cycle stock", "amount"),
            "safety_stock": ("Safety stock", "amount"),
        },
    )
