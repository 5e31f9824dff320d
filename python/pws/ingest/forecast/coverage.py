"""Counts the rows that a forecast leaves out, batch by batch."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pws.ingest.forecast.grid import Grid
from pws.model.errors import warn
from pws.model.wording import counted, listed

_WEEKS_TO_TELL = 4


@dataclass
class Coverage:
    """What the batches so far have lacked."""

    missing_rows: int = 0
    repeated_rows: int = 0
    cut_short: bool = False
    stopping_early: list[str] = field(default_factory=list)
    weekly_among_daily: list[str] = field(default_factory=list)

    def add(self, grid: Grid, names: Sequence[str], series: int) -> None:
        """Takes a batch that should have `series` rows for each period."""
        missing = series * grid.shape[1] - int(np.count_nonzero(grid.present))
        self.missing_rows += max(missing, 0)
        self.repeated_rows += grid.repeats
        self.cut_short |= grid.cut_short
        if missing <= 0:
            return
        present = np.asarray(grid.present.any(axis=2))
        self.stopping_early += [names[item] for item in np.flatnonzero(~present[:, -1]).tolist()]
        if grid.horizon.period == "day":
            weekdays = np.sum([present[:, day::7].any(axis=1) for day in range(7)], axis=0)
            weekly = (weekdays == 1) & (present.sum(axis=1) >= _WEEKS_TO_TELL)
            self.weekly_among_daily += [names[item] for item in np.flatnonzero(weekly).tolist()]

    def warn(self, label: str) -> None:
        """Tells the user what may be a slip."""
        if early := self.stopping_early:
            warn(
                f"{label}: the rows of {counted(len(early), 'item')} stop early "
                f"({listed(early, len(early))}). Later demand is planned as zero."
            )
        if weekly := self.weekly_among_daily:
            warn(
                f"{label}: the table is daily, but there is one row a week for "
                f"{listed(weekly, len(weekly))}. Each is planned as one day's demand."
            )
        if self.cut_short:
            warn(
                f"{label}: its hours were added up by day, and the first or the last day has only "
                "some of them. The missing hours are planned as zero demand."
            )
        if self.repeated_rows:
            warn(
                f"{label}: ignored {counted(self.repeated_rows, 'row')} with the same item, date "
                "and values as another. If they are separate demand, add them up."
            )
