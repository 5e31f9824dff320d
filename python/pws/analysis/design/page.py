"""The page of a design."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from pws.model.wording import counted
from pws.report.page import (
    MOST_ROWS,
    Answer,
    Cells,
    Chart,
    Kind,
    Listing,
    Page,
    Section,
    Series,
    amount,
    bullets,
    clipped,
    days_as_shown,
    figures,
    listing,
    over_days,
    rows_of,
)

if TYPE_CHECKING:
    from pws.analysis.design.result import Design

COSTS = ("freight", "inventory", "ordering")
_SIDES = ("Before", "After")
_MOST_CHARTS = 8


def design_page(result: "Design") -> Page:
    """What changes, and what it saves a year."""
    scenario = result.scenario
    count = len(scenario.network.primaries)
    subtitle = (
        f"{counted(scenario.item_count, 'item')} · {count:,} primar{'y' if count == 1 else 'ies'} "
        f"· from {counted(scenario.day_count, 'day')} of forecast"
    )
    sections = [_costs(result), _primaries(result), _suppliers(result), _items(result)]
    return Page("Design", subtitle, answers(result), [s for s in sections if s is not None])


def answers(result: "Design") -> list[Answer]:
    """The headline figures, which the command line prints too."""
    before, after = result.cost.sum(axis=1)
    share = f"{abs(result.saving) / (before or 1):.1%} of {amount(before)}"
    saving = Answer("Saving", amount(result.saving), f"a year, {share}")
    if result.saving < -0.005:
        saving = Answer("Added cost", amount(-result.saving), f"a year, {share}")
    moved, _, cycles, firsts = (int((old != new).sum()) for old, new in result._pairs().values())
    gap = "above a cost that no design can beat"
    if result.estimate_error is not None:
        gap += f", by estimated inventory costs ({result.estimate_error:+z.1%} off for this design)"
    return [
        saving,
        Answer("Cost", amount(after), "a year, for freight, inventory and ordering"),
        Answer("Moves", counted(moved, "item"), "to another primary"),
        Answer(
            "Cycles",
            counted(cycles, "item"),
            f"with a new cycle, and {firsts:,} with a new first order",
        ),
        Answer("Gap", f"{result.gap:.2%}", gap),
    ]


def _costs(result: "Design") -> Section:
    totals = np.array([getattr(result, name).sum(axis=1) for name in COSTS])
    names = [name.capitalize() for name in COSTS]
    bars = [
        Series(n, _SIDES, figures(pair), "stack") for n, pair in zip(names, totals, strict=True)
    ]
    before, after = np.vstack([totals, totals.sum(axis=0)]).T
    table = Listing(
        [("Cost", "text"), ("Before", "amount"), ("After", "amount"), ("Saving", "amount")],
        rows_of([*names, "All"], before, after, before - after),
    )
    text = (
        "Freight is from the supplier to the primary. Inventory is holding and shortage in all "
        "warehouses. Transfers, and the move itself, are not priced."
    )
    chart = Chart("Yearly cost", bars, "", "Cost", "category")
    return Section("Costs a year", text, [chart], [table], notes=bullets(result.notes))


def _primaries(result: "Design") -> Section:
    scenario, names = result.scenario, result.scenario.network.primaries
    items = [np.bincount(at, minlength=len(names)) for at in result._pairs()["primary"]]
    columns: list[tuple[str, Kind, Any]] = [("Primary", "text", names)]
    columns += [("Items before", "count", items[0]), ("Items", "count", items[1])]
    if result.peak_volume.any():
        before, after = map(figures, result.peak_volume)
        columns += [("Peak volume before", "amount", before), ("Peak volume", "amount", after)]
        columns += [("Capacity", "amount", figures(result.capacity))]
    if result.receipts.size:
        before, after = map(figures, result.receipts.max(axis=2))
        columns += [("Busiest day before", "amount", before), ("Busiest day", "amount", after)]
        columns += [("Most a day", "amount", figures(result.max_daily_units))]
    charts = []
    for primary in np.flatnonzero(np.isfinite(result.max_daily_units))[:_MOST_CHARTS]:
        daily = result.receipts[:, primary, : scenario.day_count]
        days, limit = days_as_shown(scenario, np.arange(daily.shape[1])), result.max_daily_units
        series = [Series(side, days, figures(d)) for side, d in zip(_SIDES, daily, strict=True)]
        series.append(Series("Limit", [days[0], days[-1]], [float(limit[primary])] * 2, "dashed"))
        charts.append(
            over_days(scenario, f"Receipts at {clipped(names[primary])}", series, "Units")
        )
    return Section("Primaries", "", charts, [listing(columns, len(names), "the first")])


def _suppliers(result: "Design") -> Section | None:
    items, pairs = result.scenario.items, result._pairs()
    if items.supplier is None:
        return None
    names, supplier = np.unique(items.supplier.astype(str), return_inverse=True)
    cycled = slice(None) if items.order_days is None else np.diff(items.order_days.offsets) == 0
    base = np.full((2, len(names)), np.inf)
    for shortest, days in zip(base, pairs["cycle_days"], strict=True):
        np.minimum.at(shortest, supplier[cycled], days[cycled])
    saving = np.bincount(supplier, result.cost[0] - result.cost[1])
    rows = np.argsort(-np.abs(saving), kind="stable")[:MOST_ROWS]
    moved = np.bincount(supplier[np.not_equal(*pairs["primary"])], minlength=len(names))
    columns: Cells = [
        ("Supplier", "text", [clipped(name) or "(none)" for name in names[rows].tolist()]),
        ("Items", "count", figures(np.bincount(supplier)[rows])),
        ("Moved", "count", figures(moved[rows])),
        ("Base cycle before", "count", figures(base[0, rows])),
        ("Base cycle", "count", figures(base[1, rows])),
        ("Saving a year", "amount", figures(saving[rows])),
    ]
    return Section("Suppliers", tables=[listing(columns, len(names), "those that change most")])


def _items(result: "Design") -> Section:
    scenario, pairs = result.scenario, result._pairs()
    changed = np.flatnonzero(np.any([old != new for old, new in pairs.values()], axis=0))
    if not len(changed):
        return Section("Items", "No item changes.")
    saving = result.cost[0] - result.cost[1]
    rows = changed[np.argsort(-np.abs(saving[changed]), kind="stable")[:MOST_ROWS]]
    names, primaries = scenario.item_names, scenario.network.primaries
    shown: dict[str, Callable[[Any], list[Any]]] = {
        "Primary": lambda at: [clipped(primaries[p]) for p in at],
        "Lead days": figures,
        "Cycle days": figures,
        "First order": lambda days: days_as_shown(scenario, days),
    }
    columns: list[tuple[str, Kind, Any]] = [("Item", "text", [clipped(names[i]) for i in rows])]
    for (heading, show), pair in zip(shown.items(), pairs.values(), strict=True):
        both = zip(*map(show, pair[:, rows]), strict=True)
        columns.append((heading, "text", [f"{a} → {b}" if a != b else str(b) for a, b in both]))
    columns.append(("Saving a year", "amount", figures(saving[rows])))
    text = "An item can cost more so that its supplier's others, or a full primary, gain."
    return Section("Items", text, tables=[listing(columns, len(changed), "those that change most")])
