"""Fill rates in place of backorder costs."""

from dataclasses import dataclass

import numpy as np

from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog
from pws.model.result import Columns, Labels, Result

# An expected fill rate further below its target than this is worth a warning.
_TOLERANCE = 0.002


@dataclass(frozen=True, eq=False, repr=False)
class Service(Result):
    """One row for each item that is planned to a fill rate.

    Attributes:
        item: The item's position in the scenario.
        fill_rate, short_fill_rate: The targets; NaN where there is none.
        expected_fill_rate, expected_short_fill_rate: What the plan is estimated to reach.
        backorder_cost: The cost of a unit late for a day that the targets imply.
    """

    scenario: Scenario
    item: Integers
    fill_rate: Floats
    short_fill_rate: Floats
    expected_fill_rate: Floats
    expected_short_fill_rate: Floats
    backorder_cost: Floats

    @property
    def backorder_ratio(self) -> Floats:
        """The implied backorder cost over the holding cost."""
        return self.backorder_cost / self.scenario.items.holding_cost[self.item]

    def _columns(self) -> Columns:
        names = ("fill_rate", "short_fill_rate", "expected_fill_rate", "expected_short_fill_rate")
        return {
            "item": Labels(self.item, self.scenario.item_names),
            **{name: getattr(self, name) for name in (*names, "backorder_cost", "backorder_ratio")},
        }


def service_of(scenario: Scenario, expected: Floats, cause: str, log: IssueLog) -> Service:
    """Sets the `expected` rates beside the targets, and warns of any that `cause` makes them miss.

    `expected` is (2, items): of all units and of short ones, with NaN where there is no target.
    """
    targets = np.empty_like(expected)
    for row, given in enumerate((scenario.items.fill_rate, scenario.items.short_fill_rate)):
        targets[row] = np.nan if given is None else given
    if missed := int((expected < targets - _TOLERANCE).any(axis=0).sum()):
        gaps = np.nan_to_num(targets - expected)
        kind, item = np.unravel_index(gaps.argmax(), gaps.shape)
        count = f"{missed:,} items miss" if missed > 1 else "1 item misses"
        log.warn(
            "fill_rate_missed",
            f"{count} a fill rate, because {cause}. {scenario._describe(int(item))} "
            f"falls furthest: expect {expected[kind, item]:.3f} where its "
            f"{('fill_rate', 'short_fill_rate')[kind]} is {targets[kind, item]:g}.",
        )
    rows = np.flatnonzero(~np.isnan(expected[0]))
    wanted, reached = targets[:, rows], expected[:, rows]
    costs = scenario.items.backorder_cost[rows]
    return Service(scenario, rows, wanted[0], wanted[1], reached[0], reached[1], costs)
