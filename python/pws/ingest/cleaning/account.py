"""Where every unit in the orders went, and which rows need a look."""

import datetime
from dataclasses import dataclass

from pws.ingest.row_filter import Step
from pws.model.issues import Issue
from pws.model.stored import Stored


@dataclass(frozen=True)
class Account(Stored):
    """The units `read`, with all the `steps`, come to the units `used`.

    Attributes:
        label, layout: The orders as messages name them, and the export that they are, if any.
        last_seen: The latest order that is not dated ahead; at midnight unless `has_times`.
        cut_short: Whether the export seems to have been made during that order's day.
        days_missing: The days between that one and the forecast, of which nothing is known.
    """

    label: str
    layout: str | None
    lines: int
    read: float
    steps: tuple[Step, ...]
    used: float
    oddities: tuple[Issue, ...]
    last_seen: datetime.datetime
    has_times: bool
    cut_short: bool
    days_missing: int

    def rows(self) -> list[tuple[str, float]]:
        """The units read, each step, and the units used."""
        steps = [(step.reason, step.units) for step in self.steps]
        return [("read", self.read), *steps, ("used as demand", self.used)]
