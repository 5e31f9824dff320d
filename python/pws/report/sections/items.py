"""The item table and the exceptions, kept to a bounded size as batches of items come in."""

import heapq
from typing import Any

import numpy as np

from pws.model.checks import Floats, Integers
from pws.model.wording import counted
from pws.policy.planning.levels import Plan
from pws.report.measures import Measures
from pws.report.page import MOST_ROWS, Details, Kind, Listing, Section, figures, rows_of
from pws.report.sections.details import item_details
from pws.report.sections.flags import FLAGS, Flag

_WORST = 5
_COLUMNS: tuple[tuple[str, Kind], ...] = (
    ("Item", "item"),
    ("Yearly cost", "amount"),
    ("Stock value", "amount"),
    ("Stock", "amount"),
    ("Safety stock", "amount"),
    ("Demand a day", "amount"),
    ("Days of cover", "count"),
    ("Fill rate", "percent"),
    ("Short fill rate", "percent"),
    ("Above bound", "change"),
    ("Exception", "text"),
)


class ItemList:
    """Holds the costliest items, and the worst of each kind of exception."""

    def __init__(self, threads: int | None) -> None:
        self._threads = threads
        self._count = 0
        self._simulated = False
        self._flagged = dict.fromkeys(FLAGS, 0)
        self._worst: dict[Flag, list[tuple[float, str, Any]]] = {flag: [] for flag in FLAGS}
        self._costliest: list[tuple[float, str]] = []
        self._rows: dict[str, list[Any]] = {}
        self._details: Details = {}

    def add(self, plan: Plan, measures: Measures) -> None:
        """Takes one batch."""
        names = plan.scenario.item_names
        self._count += len(names)
        self._simulated |= not np.isnan(measures.lumps).all()
        candidates = _largest(measures.yearly_cost, np.arange(len(names)), MOST_ROWS).tolist()
        costs = [(float(measures.yearly_cost[i]), names[i]) for i in candidates]
        self._costliest = heapq.nlargest(MOST_ROWS, self._costliest + costs)
        marks = np.array([flag.marks(measures) for flag in FLAGS])
        for flag, marked in zip(FLAGS, marks, strict=True):
            self._flagged[flag] += int(marked.sum())
            weight = flag.weight(measures)
            worst = _largest(weight, np.flatnonzero(marked), _WORST)
            shown = figures(flag.shown(measures)[worst])
            found = zip(weight[worst].tolist(), [names[i] for i in worst], shown, strict=True)
            self._worst[flag] = heapq.nlargest(_WORST, [*self._worst[flag], *found])
            candidates += worst.tolist()
        kept = self._kept()
        new = np.array(sorted({i for i in candidates if names[i] in kept}), np.int64)
        words = [
            ", ".join(f.name for f, on in zip(FLAGS, marks[:, i], strict=True) if on) for i in new
        ]
        rows = self._rows | {row[0]: row for row in _rows(plan, measures, new, words)}
        details = self._details | item_details(plan.scenario, plan, new, 0, self._threads)
        self._rows = {name: rows[name] for name in kept}
        self._details = {name: details[name] for name in kept}

    def _kept(self) -> dict[str, None]:
        """The names, with the most important first."""
        flagged = [name for worst in self._worst.values() for _, name, _ in worst]
        return dict.fromkeys([*flagged, *(name for _, name in self._costliest)])

    def details(self) -> Details:
        """What opens from each kept item's name."""
        return self._details

    def exceptions(self) -> Section:
        """The worst items of each kind."""
        tables = [
            Listing(
                [("Item", "item"), flag.column],
                [[name, shown] for _, name, shown in self._worst[flag]],
                f"{flag.name.capitalize()}: {counted(count, 'item')}",
                flag.advice,
            )
            for flag, count in self._flagged.items()
            if count
        ]
        text = "Those with the most at stake. Search the item table for a kind's name to see more."
        text = text if tables else "No item stands out."
        if not self._simulated:
            text += " Low fill rates were not looked for: the report of pws simulate has them."
        return Section("Exceptions", text, tables=tables)

    def section(self) -> Section:
        """The item table, without the columns that are empty."""
        rows = list(self._rows.values())
        used = [c for c in range(len(_COLUMNS)) if any(row[c] not in (None, "") for row in rows)]
        table = Listing(
            [_COLUMNS[c] for c in used],
            [[row[c] for c in used] for row in rows],
            total=self._count,
            kept="items: those with the highest yearly cost, and the worst exceptions",
            sort=1,
        )
        text = "Choose an item for its forecast, levels, regional targets and cost curve."
        if any(_COLUMNS[c][1] == "percent" for c in used):
            text += " One item's percentages are simulated, so chance moves them a good deal."
        if any(_COLUMNS[c][1] == "change" for c in used):
            text += " It can even put a cost below the bound."
        return Section("Items", text, tables=[table])


def _largest(weight: Floats, among: Integers, count: int) -> Integers:
    return among[np.argsort(-weight[among], kind="stable")[:count]]


def _rows(plan: Plan, m: Measures, items: Integers, flags: list[str]) -> list[list[Any]]:
    names, priced = plan.scenario.item_names, plan.scenario.items.unit_cost is not None
    value = m.stock * (m.worth if priced else np.nan)
    numbers = (m.yearly_cost, value, m.stock, m.safety_stock, m.demand, m.days_of_cover)
    rates = (m.fill_rate, m.short_fill_rate, m.gap)
    return rows_of([names[i] for i in items], *(c[items] for c in (*numbers, *rates)), flags)
