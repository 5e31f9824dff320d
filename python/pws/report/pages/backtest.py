"""The page of a backtest."""

import numpy as np
import polars as pl

from pws.backtesting.scores import Backtest
from pws.model.checks import Floats
from pws.model.rules import DAYS_PER_YEAR
from pws.model.wording import counted
from pws.policy.planning.shortage import costs_in_words
from pws.report.page import Answer, Chart, Page, Section, Series, amount, figures, table_of

_WORST = 10


def backtest_page(result: Backtest) -> Page:
    """pws, which is the first policy, against the usual rules."""
    subtitle = (
        f"{counted(len(result.item), 'item')}, {result.share_of_units:.0%} of the units ordered · "
        f"replayed from {result.split} to {result.last_date} · {counted(result.refits, 'refit')}"
    )
    sections = [_policies(result), *_by_rate(result), *_items(result)]
    if result.dropped:
        rows = [{"What": d.reason, "Lines": d.lines, "Units": d.units} for d in result.dropped]
        table = table_of(pl.DataFrame(rows))
        sections.append(Section("Lines left out", "These are not demand.", tables=[table]))
    return Page("Backtest", subtitle, _answers(result), sections)


def _answers(result: Backtest) -> list[Answer]:
    ours, *theirs = result.cost_per_day.tolist()
    costs = costs_in_words(set(_shortage(result)))
    answers = [
        Answer("Yearly cost", amount(ours * DAYS_PER_YEAR), f"with pws, {costs}"),
        Answer("Stock value", amount(result.stock_value[0]), "on hand, on average"),
        Answer("Fill rate", f"{result.fill_rate[0]:.1%}", "of all units shipped when due"),
        Answer("Short fill rate", f"{result.short_fill_rate[0]:.1%}", "of short orders' units"),
    ]
    for rival, cost in enumerate(theirs, 1):
        if cost > 0:
            saving, error = result.saving[rival], result.saving_error[rival]
            value = f"{abs(saving):.1%} {'less' if saving >= 0 else 'more'}"
            noise = "" if np.isnan(error) else f"± {error:.1%}; "
            if result.too_short:
                noise = f"from {counted(result.counted_days, 'day')}, too few to trust; "
            note = f"{noise}that rule's fill rate is {result.fill_rate[rival]:.1%}"
            answers.append(Answer(f"Cost against {result.policy[rival]}", value, note))
    return answers


def _shortage(result: Backtest) -> dict[str, Floats]:
    """The daily costs, besides holding, that any policy had."""
    costs = {
        "late units": result.backorder_per_day,
        "lost sales": result.lost_sale_cost_per_day,
        "express": result.express_cost_per_day,
        "returns": result.return_cost_per_day,
        "cross-shipping": result.cross_ship_cost_per_day,
    }
    return {kind: cost for kind, cost in costs.items() if cost.any()}


def _policies(result: Backtest) -> Section:
    parts = {"holding": result.holding_per_day, **_shortage(result)}
    missed = "Units late or lost" if result.lost_per_day.any() else "Units shipped late"
    costs = [
        Series(name.capitalize(), result.policy, figures(DAYS_PER_YEAR * cost), "stack")
        for name, cost in parts.items()
    ]
    late_shares = [
        Series(name, result.policy, figures(1 - rate), "bar")
        for name, rate in (("All orders", result.fill_rate), ("Short", result.short_fill_rate))
    ]
    charts = [
        Chart("Yearly cost", costs, "", "Cost", "category"),
        Chart(missed, late_shares, "", "Share of units", "category", "percent"),
    ]
    rows = {
        "Policy": result.policy,
        "Yearly cost": DAYS_PER_YEAR * result.cost_per_day,
        "Stock value": result.stock_value,
        "Fill rate": result.fill_rate,
        "Short fill rate": result.short_fill_rate,
        "Days out of stock": result.stockout_share,
    }
    text = "Each policy meets the same real orders, and plans only from the orders before them."
    return Section("Policies", text, charts, [table_of(pl.DataFrame(rows))])


def _by_rate(result: Backtest) -> list[Section]:
    if not result.by_rate:
        return []
    headings = ("Units a day", "Items", *result.policy, "Saved on textbook", "Bias", "Error")
    rows = pl.DataFrame(dict(zip(headings, result.by_rate.values(), strict=True)))
    table = table_of(rows.with_columns(pl.col(result.policy) * DAYS_PER_YEAR))
    text = (
        "Yearly cost, by what the items sold before the replay. Bias and error are those of the "
        "forecast over lead time plus cycle, as shares of the units then ordered."
    )
    return [Section("By rate of sale", text, tables=[table])]


def _items(result: Backtest) -> list[Section]:
    costs = DAYS_PER_YEAR * result.item_cost_per_day
    rows = pl.DataFrame(
        {"Item": result.item, **dict(zip(result.policy, costs, strict=True))}
        | {"pws saves": costs[1:].min(axis=0) - costs[0]}
    )
    dearer = rows.filter(pl.col("pws saves") < 0).sort("pws saves", maintain_order=True)
    text = (
        f"Another rule would have been cheaper for {counted(len(dearer), 'item')} of "
        f"{len(rows):,}. One history is a small sample for one item, so chance explains "
        "many. These lost the most."
    )
    exceptions = Section("Exceptions", text, tables=[table_of(dearer.head(_WORST))])
    if dearer.is_empty():
        exceptions = Section("Exceptions", "No item would have cost less under another rule.")
    rows = rows[np.argsort(-costs.max(axis=0), kind="stable")]
    text = "Yearly cost under each policy, and what pws saves against the cheaper of the others."
    table = table_of(rows, kept="items: the costliest", sort=1)
    return [exceptions, Section("Items", text, tables=[table])]
