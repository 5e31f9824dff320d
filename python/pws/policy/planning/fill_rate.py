"""Fill rates in place of backorder costs."""

from dataclasses import dataclass

import numpy as np

from pws import _core
from pws.model import Items, Scenario
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog
from pws.model.options import Progress
from pws.model.result import Columns, Labels, Result
from pws.model.scenario import _trusted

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


@dataclass(frozen=True)
class ImpliedCosts:
    """What meets the fill rates. The scenario holds the implied backorder costs."""

    scenario: Scenario
    targets: Floats  # (2, items): for all units and for short ones, with NaN for none.
    expected: Floats  # The same shape. NaN for an item with no target.
    target_cap: Floats
    nudge: Floats

    def service(self, cause: str, log: IssueLog) -> Service:
        """The result. Warns of targets that it misses, giving `cause` as the reason."""
        missed = np.flatnonzero((self.expected < self.targets - _TOLERANCE).any(axis=0))
        if len(missed):
            gaps = np.nan_to_num(self.targets - self.expected)
            kind, item = np.unravel_index(gaps.argmax(), gaps.shape)
            count = f"{len(missed):,} items miss" if len(missed) > 1 else "1 item misses"
            log.warn(
                "fill_rate_missed",
                f"{count} a fill rate, because {cause}. {self.scenario._describe(int(item))} "
                f"falls furthest: expect {self.expected[kind, item]:.3f} where its "
                f"{('fill_rate', 'short_fill_rate')[kind]} is {self.targets[kind, item]:g}.",
            )
        rows = np.flatnonzero(~np.isnan(self.expected[0]))
        targets, expected = self.targets[:, rows], self.expected[:, rows]
        costs = self.scenario.items.backorder_cost[rows]
        return Service(self.scenario, rows, targets[0], targets[1], expected[0], expected[1], costs)


def imply_costs(
    scenario: Scenario, method: str, cap: float | None, threads: int, progress: Progress | None
) -> ImpliedCosts | None:
    """None if no item has a fill rate. A `cap` stands; without one, each such item gets its own."""
    items = scenario.items
    if items.fill_rate is None and items.short_fill_rate is None:
        return None
    targets = np.full((2, scenario.item_count), np.nan)
    for row, given in enumerate((items.fill_rate, items.short_fill_rate)):
        if given is not None:
            targets[row] = given
    if np.isnan(targets).all():
        return None
    catalogue = _core.Catalogue(scenario, np.nan if cap is None else cap)
    costs, caps, nudge, expected = _core.planning.meet_fill_rates(
        catalogue, targets, method, cap is not None, threads, progress
    )
    return ImpliedCosts(with_backorder_costs(scenario, costs), targets, expected, caps, nudge)


def with_backorder_costs(scenario: Scenario, costs: Floats) -> Scenario:
    """The scenario with these costs beside its fill rates."""
    costs.setflags(write=False)
    items = _trusted(Items, {**vars(scenario.items), "backorder_cost": costs})
    return _trusted(Scenario, {**vars(scenario), "items": items})
