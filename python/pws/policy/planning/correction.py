"""Corrects by a short simulation what the formulas chose for the items outside their range."""

from dataclasses import dataclass

import numpy as np

from pws import _core
from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.options import Progress
from pws.policy.planning.fill_rate import ImpliedCosts, with_backorder_costs


@dataclass(frozen=True)
class LevelSettings:
    """All that sets an item's levels, but for a limit on stock.

    Attributes:
        scenario: With the backorder costs that fill rates imply.
        nudge: By item, what is added to each level, in standard deviations of its demand.
        bias: By kind of fill rate and item, the simulated rate less the formulas'. Under a limit,
            the formulas alone give the rates to expect, and this is added to them.
    """

    scenario: Scenario
    target_cap: float | Floats
    nudge: Floats | None = None
    implied: ImpliedCosts | None = None
    bias: Floats | float = 0.0

    def catalogue(self) -> _core.Catalogue:
        """As the core sees them."""
        return _core.Catalogue(self.scenario, self.target_cap)


def corrected(
    settings: LevelSettings,
    items: Integers,
    method: str,
    *,
    keeps_cap: bool,
    limited: bool,
    threads: int,
    progress: Progress | None,
) -> LevelSettings:
    """The settings, with those of `items` corrected."""
    scenario, implied = settings.scenario, settings.implied
    rows = np.full((7 if limited and implied else 5, scenario.item_count), np.nan)
    rows[0], rows[1], rows[2] = scenario.items.backorder_cost, settings.target_cap, 0
    if implied is not None:
        rows[2], rows[3:5] = implied.nudge, implied.expected
    of_all = progress and (lambda done, total: progress(done * total // len(items), total))
    rows = _core.correction.correct(
        settings.catalogue(), items, rows, method, keeps_cap, threads, of_all
    )
    costs, caps, nudge = (row.copy() for row in rows[:3])
    if implied is None:
        return LevelSettings(scenario, settings.target_cap, nudge)
    scenario = with_backorder_costs(scenario, costs)
    return LevelSettings(
        scenario,
        settings.target_cap if keeps_cap else caps,
        nudge,
        ImpliedCosts(scenario, implied.targets, rows[3:5].copy(), caps, nudge),
        np.nan_to_num(rows[3:5] - rows[5:]) if limited else 0.0,
    )
