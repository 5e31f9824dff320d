"""What a planner's `min_level` and `max_level` cost."""

import heapq
from typing import Any

import numpy as np

from pws.model.checks import Floats
from pws.model.rules import DAYS_PER_YEAR
from pws.model.wording import counted
from pws.policy.planning.levels import Plan
from pws.report.page import MOST_ROWS, Answer, Cells, Section, amount, figures, listing

_TITLE = "Overruled levels"


class Overrules:
    """Keeps the total and the costliest items, as batches of items come in."""

    def __init__(self) -> None:
        self._given = False
        self._count = 0
        self._yearly_cost = 0.0
        self._costliest: list[tuple[Any, ...]] = []

    def add(self, plan: Plan) -> None:
        """Takes one batch."""
        if plan.own_level is None or plan.overrule_cost is None:
            return
        change = plan.order_up_to - plan.own_level

        def by_item(by_cycle: Any) -> Floats:
            return np.asarray(np.bincount(plan.item, by_cycle), np.float64)

        yearly_cost = by_item(plan.overrule_cost) / by_item(plan.cycle_days) * DAYS_PER_YEAR
        raised, lowered = by_item(change > 0), by_item(change < 0)
        items = np.flatnonzero(raised + lowered)
        self._given = True
        self._count += len(items)
        self._yearly_cost += float(yearly_cost[items].sum())
        items = items[np.argsort(-yearly_cost[items], kind="stable")[:MOST_ROWS]]
        cycles, names = (raised + lowered)[items], plan.scenario.item_names
        own, used = (by_item(x * (change != 0))[items] for x in (plan.own_level, plan.order_up_to))
        rows = zip(
            figures(yearly_cost[items]),
            [names[item] for item in items.tolist()],
            [_limits(raised[item], lowered[item]) for item in items],
            figures(used / cycles),
            figures(own / cycles),
            figures(cycles),
            strict=True,
        )
        self._costliest = heapq.nlargest(MOST_ROWS, [*self._costliest, *rows])

    def answers(self) -> list[Answer]:
        """Nothing if no item has a limit on its level."""
        note = f"a year, for min_level or max_level on {counted(self._count, 'item')}"
        return [Answer("Cost of overruling", amount(self._yearly_cost), note)] * self._given

    def sections(self) -> list[Section]:
        """Nothing if no item has a limit on its level."""
        if not self._count:
            text = "No min_level or max_level changes a level, so they cost nothing."
            return [Section(_TITLE, text)] * self._given
        text = (
            f"min_level and max_level change the level of {counted(self._count, 'item')}, at an "
            f"expected cost of {amount(self._yearly_cost)} a year in holding and late units. The "
            "levels shown are averages over the cycles that they change."
        )
        cost, names, limits, used, own, cycles = zip(*self._costliest, strict=True)
        if min(cost) < 0:
            text += (
                " A cost below zero counts each cycle alone, where pws's level also allows for "
                "later cycles, stranded stock or a limit on stock."
            )
        columns: Cells = [
            ("Item", "item", names),
            ("Yearly cost", "amount", cost),
            ("Your level", "count", used),
            ("Without it", "count", own),
            ("Set by", "text", limits),
            ("Cycles", "count", cycles),
        ]
        table = listing(columns, self._count, "items: the costliest")
        return [Section(_TITLE, text, tables=[table])]


def _limits(raised: float, lowered: float) -> str:
    return " and ".join(["min_level"] * bool(raised) + ["max_level"] * bool(lowered))
