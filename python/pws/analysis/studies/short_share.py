"""The paper's Tables I and II: what short promises cost."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from pws.analysis.studies.categories import SteadyItems
from pws.analysis.studies.study import (
    Row,
    Study,
    StudyLayout,
    change,
    columns_of,
    percent,
    series_of,
)
from pws.analysis.studies.trial import StudyOptions, StudyRunner
from pws.model import Demand, Scenario
from pws.report.page import Answer, Chart

# Li and Muckstadt, Tables I and II: by short share, the imbalanced days and the yearly cost.
PAPER = {
    0.1: (0.00015, 86_344_071),
    0.2: (0.00018, 92_121_685),
    0.3: (0.00018, 96_317_015),
    0.8: (0.00024, 110_281_815),
}
_WAYS = ("items", "steady items", "categories")
_CATEGORY_CYCLES = 600
_STEADY_CYCLES = 10
_DEFAULT_ITEMS = 10_000


def short_share(scenario: Scenario | None = None, **options: Unpack[StudyOptions]) -> Study:
    """Cost, stock and imbalance with 10, 20, 30 and 80% of demand short, found in three ways.

    "items" simulates each item on its own forecast. "categories" is the paper's way: the average
    item of each of 10 x 10 x 4 x 5 categories, with steady demand, over 600 cycles. "steady items"
    is each item at its mean demand, which tells the error of averaging from that of the seasons.

    >>> study = short_share(items=5, runs=1)
    >>> study.table["short_share"][:4]
    array([0.1, 0.2, 0.3, 0.8])
    """
    trial = StudyRunner(scenario, options, steps=len(_WAYS) * len(PAPER), items=_DEFAULT_ITEMS)
    sums = {}
    for share in PAPER:
        variant = replace(trial.scenario, demand=_with_short_share(trial.scenario.demand, share))
        steady = SteadyItems.of(variant, trial.plan)
        categories = steady.representatives()
        sums["items", share] = trial.sums(trial.simulate(variant))
        trial.step()
        sums["steady items", share] = _steady(trial, steady, share, _STEADY_CYCLES * trial.runs)
        sums["categories", share] = _steady(trial, categories, share, _CATEGORY_CYCLES)

    least = min(PAPER)
    rows = [
        {
            "way": way,
            "short_share": share,
            **sums[way, share],
            "cost_rise": change(
                cost := sums[way, share]["yearly_cost"], sums[way, least]["yearly_cost"]
            ),
            "against_items": change(cost, sums["items", share]["yearly_cost"]),
            "paper_yearly_cost": paper_cost,
            "paper_cost_rise": change(paper_cost, PAPER[least][1]),
            "paper_imbalance_share": paper_imbalance,
        }
        for way in _WAYS
        for share, (paper_imbalance, paper_cost) in PAPER.items()
    ]
    layout = _layout(rows, len(categories.count))
    return Study("short-share", trial.basis(), columns_of(rows), layout)


def _with_short_share(demand: Demand, share: float) -> Demand:
    """Demand that changes class takes its variance with it, so that only the promise changes.

    A fitted `long_vmr` carries the forecast's lasting error, which no promise takes away.
    """
    if demand.long_vmr is None:
        return replace(demand, short_share=np.array(share))
    given = demand.short_share, demand.vmr, demand.long_vmr
    axes = max(values.ndim for values in given)
    was, short, long = (v.reshape(v.shape + (1,) * (axes - v.ndim)) for v in given)
    return replace(
        demand,
        short_share=np.array(share),
        vmr=np.maximum(short + (long - short) * np.maximum(share - was, 0) / share, 1),
        long_vmr=np.maximum(long + (short - long) * np.maximum(was - share, 0) / (1 - share), 1),
    )


def _steady(trial: StudyRunner, items: SteadyItems, share: float, cycles: int) -> dict[str, float]:
    results, counts = [], []
    for scenario, runs, count in items.scenarios(share, cycles):
        results.append(trial.simulate(scenario, runs))
        counts.append(count)
    trial.step()
    return trial.sums(*results, counts=counts)


def _layout(rows: list[Row], categories: int) -> StudyLayout:
    by_way = {way: [row for row in rows if row["way"] == way] for way in _WAYS}
    items = by_way["items"]
    (_, usual, _, last), steady, grouped = items, by_way["steady items"][1], by_way["categories"][1]
    averaging = change(grouped["yearly_cost"], steady["yearly_cost"])
    noise = np.hypot(usual["cost_error"], grouped["cost_error"]) / (usual["yearly_cost"] or np.nan)
    answers = [
        Answer(
            "Cost, from 10% to 80% short",
            percent(last["cost_rise"]),
            f"the paper's table has {last['paper_cost_rise']:+.1%}, and its text +31.5%",
        ),
        Answer(
            "Imbalanced days at 20% short",
            f"{usual['imbalance_share']:.2%}",
            f"the paper has {usual['paper_imbalance_share']:.3%}, by a definition it does not give",
        ),
        Answer(
            f"Error of {categories:,} categories",
            percent(grouped["against_items"]),
            f"± {percent(noise, '.1%')}, in cost at 20% short: "
            f"{percent(steady['against_items'])} from steady demand, "
            f"{percent(averaging)} from averaging items",
        ),
    ]

    def chart(title: str, column: str, y_title: str) -> Chart:
        series = [series_of(way.capitalize(), by_way[way], "short_share", column) for way in _WAYS]
        series.append(series_of("The paper", items, "short_share", f"paper_{column}", "dashed"))
        return Chart(title, series, "Short share", y_title, "percent", "percent")

    return StudyLayout(
        "What short promises cost",
        "Items: each on its own forecast. Steady items: each at its mean demand. Categories: the "
        "average item of each category over 600 cycles, as in the paper. The error is in cost, "
        "against the items. The paper's 234,564 items are not public, so compare its rises with "
        "ours and not its money.",
        answers,
        [
            chart("Cost above that at 10% short", "cost_rise", "Rise"),
            chart("Imbalanced days", "imbalance_share", "Share of days"),
        ],
        {
            "way": ("Way", "text"),
            "short_share": ("Short", "percent"),
            "yearly_cost": ("Yearly cost", "amount"),
            "against_items": ("Error", "change"),
            "paper_yearly_cost": ("Paper's", "amount"),
            "stock_value": ("Stock value", "amount"),
            "cost_rise": ("Rise", "change"),
            "paper_cost_rise": ("Paper's", "change"),
            "imbalance_share": ("Imbalanced", "percent"),
            "paper_imbalance_share": ("Paper's", "percent"),
        },
    )
