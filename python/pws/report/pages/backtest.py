"""The page of a backtest."""

import numpy as np

from pws.backtesting.scores import Backtest
from pws.model.checks import Floats
from pws.model.rules import DAYS_PER_YEAR
from pws.model.wording import counted
from pws.policy.planning.shortage import costs_in_words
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
    figures,
    rows_of,
)

_WORST = 10


def backtest_page(result: Backtest) -> Page:
    """pws, which is the first policy, against the usual rules."""
    subtitle = (
        f"{counted(len(result.item), 'item')}, {result.share_of_units:.0%} of the units ordered · "
        f"replayed from {result.split} to {result.last_date} · {counted(result.refits, 'refit')}"
    )
    sections = [_policies(result), *_by_rate(result), _exceptions(result), _items(result)]
    if result.dropped:
        rows = [[d.reason, d.lines, d.units] for d in result.dropped]
        table = Listing([("Reason", "text"), ("Lines", "count"), ("Units", "count")], rows)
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
    columns: list[tuple[str, Kind]] = [("Policy", "text"), ("Yearly cost", "amount")]
    columns += [("Stock value", "amount"), ("Fill rate", "percent")]
    columns += [("Short fill rate", "percent"), ("Days out of stock", "percent")]
    rates = result.fill_rate, result.short_fill_rate, result.stockout_share
    yearly = DAYS_PER_YEAR * result.cost_per_day
    table = Listing(columns, rows_of(result.policy, yearly, result.stock_value, *rates))
    text = "Each policy meets the same real orders, and plans only from the orders before them."
    return Section("Policies", text, charts, [table])


def _by_rate(result: Backtest) -> list[Section]:
    if not result.by_rate:
        return []
    bands, items, *costs, saving, bias, error = result.by_rate.values()
    columns: list[tuple[str, Kind]] = [("Units a day", "text"), ("Items", "count")]
    columns += [(policy, "amount") for policy in result.policy]
    columns += [("Saved on textbook", "percent"), ("Bias", "percent"), ("Error", "percent")]
    yearly = (DAYS_PER_YEAR * cost for cost in costs)
    table = Listing(columns, rows_of(bands, items, *yearly, saving, bias, error))
    text = (
        "Yearly cost, by what the items sold before the replay. Bias and error are those of the "
        "forecast over lead time plus cycle, as shares of the units then ordered."
    )
    return [Section("By rate of sale", text, tables=[table])]


def _exceptions(result: Backtest) -> Section:
    extra = result.item_cost_per_day[0] - result.item_cost_per_day[1:].min(axis=0)
    dearer = int((extra > 0).sum())
    if not dearer:
        return Section("Exceptions", "No item would have cost less under another rule.")
    text = (
        f"Another rule would have been cheaper for {counted(dearer, 'item')} of "
        f"{len(result.item):,}. One history is a small sample for one item, so chance explains "
        "many. These lost the most."
    )
    worst = np.argsort(-extra, kind="stable")[: min(dearer, _WORST)].tolist()
    return Section("Exceptions", text, tables=[Listing(_columns(result), _rows(result, worst))])


def _items(result: Backtest) -> Section:
    order = np.argsort(-result.item_cost_per_day.max(axis=0), kind="stable")[:MOST_ROWS]
    rows = _rows(result, order.tolist())
    table = Listing(
        _columns(result), rows, total=len(result.item), kept="items: the costliest", sort=1
    )
    text = "Yearly cost under each policy, and what pws saves against the cheaper of the others."
    return Section("Items", text, tables=[table])


def _columns(result: Backtest) -> list[tuple[str, Kind]]:
    costs: list[tuple[str, Kind]] = [(policy, "amount") for policy in result.policy]
    return [("Item", "item"), *costs, ("pws saves", "amount")]


def _rows(result: Backtest, items: list[int]) -> list[list[object]]:
    costs = DAYS_PER_YEAR * result.item_cost_per_day[:, items]
    return rows_of([result.item[i] for i in items], *costs, costs[1:].min(axis=0) - costs[0])
