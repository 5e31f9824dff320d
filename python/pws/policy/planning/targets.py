"""Regional targets, computed on demand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.model import Scenario
from pws.model.options import thread_count, whole_number
from pws.model.result import Columns, Labels, Result, day_column
from pws.model.rules import MAX_DAYS
from pws.policy.planning.levels import Plan


@dataclass(frozen=True, eq=False, repr=False)
class Targets(Result):
    """Regional targets: a row for the first day and for each change, by item, region and day."""

    scenario: Scenario
    item: NDArray[np.int32]
    region: NDArray[np.int32]
    day: NDArray[np.int32]
    target: NDArray[np.int64]

    def _columns(self) -> Columns:
        return {
            "item": Labels(self.item, self.scenario.item_names),
            "region": Labels(self.region, self.scenario.network.regions),
            **day_column(self.scenario, "", self.day),
            "target": self.target,
        }


def target_changes(plan: Plan, days: int | None = 28, *, threads: int | None = None) -> Targets:
    """The plan's regional targets over the first `days` days; None means all that can be set."""
    last = MAX_DAYS if days is None else whole_number("days", days, 0, 10**9)
    columns = _core.parts.target_changes(
        plan._catalogue(), min(last, MAX_DAYS), thread_count(threads)
    )
    return Targets(plan.scenario, *columns)
