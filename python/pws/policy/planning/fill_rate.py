"""Fill rates in place of backorder costs, and the settings from which the core plans levels."""

from dataclasses import dataclass

import numpy as np

from pws import _core
from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog
from pws.model.options import MYOPIC_TARGET_CAP, Progress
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


@dataclass(frozen=True)
class LevelSettings:
    """All that sets an item's levels, but for a limit on stock.

    Attributes:
        scenario: With the backorder costs that fill rates imply.
        safety_offset: By item, what is added to each level, in standard deviations of its demand.
        expected: (2, items), the fill rates to expect of all units and of short ones. It is NaN
            for an item with no target, and None if no item has one.
        bias: Shaped likewise, the simulated rate less the formulas'. Under a limit, the formulas
            alone give the rates to expect, and this is added to them.
    """

    scenario: Scenario
    target_cap: float | Floats
    safety_offset: Floats | None = None
    expected: Floats | None = None
    bias: Floats | float = 0.0

    def catalogue(self) -> _core.Catalogue:
        """The scenario and the caps, as the core sees them."""
        return _core.Catalogue(self.scenario, self.target_cap)

    def service(self, cause: str, log: IssueLog) -> Service | None:
        """The fill rates, if any. Warns of targets that they miss, giving `cause` as the reason."""
        if (expected := self.expected) is None:
            return None
        targets = fill_rate_targets(self.scenario)
        missed = np.flatnonzero((expected < targets - _TOLERANCE).any(axis=0))
        if len(missed):
            gaps = np.nan_to_num(targets - expected)
            kind, item = np.unravel_index(gaps.argmax(), gaps.shape)
            count = f"{len(missed):,} items miss" if len(missed) > 1 else "1 item misses"
            log.warn(
                "fill_rate_missed",
                f"{count} a fill rate, because {cause}. {self.scenario._describe(int(item))} "
                f"falls furthest: expect {expected[kind, item]:.3f} where its "
                f"{('fill_rate', 'short_fill_rate')[kind]} is {targets[kind, item]:g}.",
            )
        rows = np.flatnonzero(~np.isnan(expected[0]))
        wanted, reached = targets[:, rows], expected[:, rows]
        costs = self.scenario.items.backorder_cost[rows]
        return Service(self.scenario, rows, wanted[0], wanted[1], reached[0], reached[1], costs)


def fill_rate_targets(scenario: Scenario) -> Floats:
    """(2, items), the targets for all units and for short ones, with NaN for none."""
    targets = np.empty((2, scenario.item_count))
    for row, given in enumerate((scenario.items.fill_rate, scenario.items.short_fill_rate)):
        targets[row] = np.nan if given is None else given
    return targets


def formula_settings(
    scenario: Scenario, method: str, cap: float | None, threads: int, progress: Progress | None
) -> LevelSettings:
    """What the formulas choose. A given `cap` stands, though it may put a target out of reach."""
    if np.isnan(fill_rate_targets(scenario)).all():
        return LevelSettings(scenario, cap or default_caps(scenario, method, threads))
    rows = np.empty((5, scenario.item_count))
    catalogue = _core.Catalogue(scenario, cap or np.nan)
    _core.planning.meet_fill_rates(catalogue, rows, method, cap is not None, threads, progress)
    scenario = _with_backorder_costs(scenario, rows[0])
    caps = cap or np.where(np.isnan(rows[1]), default_caps(scenario, method, threads), rows[1])
    return LevelSettings(scenario, caps, rows[2], rows[3:])


def default_caps(scenario: Scenario, method: str, threads: int) -> float | Floats:
    """The method's own cap on the regional targets."""
    if method == "balanced":
        return _core.planning.balanced_caps(_core.Catalogue(scenario, MYOPIC_TARGET_CAP), threads)
    return MYOPIC_TARGET_CAP


def correct_settings(
    settings: LevelSettings,
    items: Integers,
    method: str,
    *,
    keeps_cap: bool,
    limited: bool,
    threads: int,
    progress: Progress | None,
) -> LevelSettings:
    """Corrects the settings of items outside the formulas' range, by short simulations."""
    scenario, has_targets = settings.scenario, settings.expected is not None
    rows = np.full((7 if limited and has_targets else 5, scenario.item_count), np.nan)
    rows[0], rows[1], rows[2] = scenario.items.backorder_cost, settings.target_cap, 0
    if has_targets:
        rows[2], rows[3:5] = settings.safety_offset, settings.expected
    of_all = progress and (lambda done, total: progress(done * total // len(items), total))
    _core.planning.correct(settings.catalogue(), items, rows, method, keeps_cap, threads, of_all)
    if not has_targets:
        return LevelSettings(scenario, settings.target_cap, rows[2])
    return LevelSettings(
        _with_backorder_costs(scenario, rows[0]),
        settings.target_cap if keeps_cap else rows[1],
        rows[2],
        rows[3:5],
        np.nan_to_num(rows[3:5] - rows[5:]) if limited else 0.0,
    )


def _with_backorder_costs(scenario: Scenario, costs: Floats) -> Scenario:
    costs.setflags(write=False)
    return scenario._with_items(backorder_cost=costs)
