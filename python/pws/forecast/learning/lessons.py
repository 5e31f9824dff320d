"""What takes long to learn and changes slowly: the model, its weight, and the cost of leftovers.

These are learned on set days of the history, from the lines before that day alone. A fit uses the
latest lesson, so a backtest can keep one for several refits and still decide as a fresh fit would.
The model of one lesson is tried on the weeks up to the next, which it has not seen.
"""

import threading
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pws.forecast.grid import Grid
from pws.forecast.learning.choice import LEAST_ITEMS, Choice, Trial
from pws.forecast.learning.model import Model, Unavailable
from pws.forecast.leftovers import Leftovers
from pws.forecast.smoothing.method import Smoothed, smooth
from pws.forecast.terms import Terms
from pws.ingest.cleaning.records import Records

_FIRST_DAYS = (28, 56, 84)
_THEN_EVERY_DAYS = 56
_TRIALS = 2
LEAST_DAYS = _FIRST_DAYS[1]
"""Of history, for the first trial."""


@dataclass(frozen=True, eq=False)
class Lesson:
    """`model` is None where the choice gives it no weight."""

    leftovers: Leftovers
    model: Model | None
    choice: Choice


class Lessons:
    """The lessons of one sample of items, each worked out once."""

    def __init__(self, records: Records, sample: Terms) -> None:
        self._records, self._sample = records, sample
        self._lock = threading.Lock()
        self._latest: dict[int, Smoothed | None] = {}
        self._leftovers: dict[int, Leftovers] = {}
        self._models: dict[int, Model | None] = {}
        self._trials: dict[int, Trial | None] = {}

    def before(self, today: int) -> Lesson:
        """The latest lesson on the morning of `today`. Any thread may ask."""
        with self._lock:
            return self._before(today)

    def _before(self, today: int) -> Lesson:
        records, today = self._records, min(today, self._records.days)
        method = records.demand_model if records.own is None else "smoothing"
        spacing = _THEN_EVERY_DAYS * (3 if Grid.before(records, today).monthly else 1)
        later = range(_FIRST_DAYS[-1] + spacing, today + 1, spacing)
        days = [day for day in (0, *_FIRST_DAYS, *later) if day <= today]
        choice = Choice(float(method == "learned"))
        if method == "auto" and len(self._sample) >= LEAST_ITEMS:
            pairs = list(pairwise(days[1:]))[-_TRIALS:]
            try:
                choice = Choice.after([trial for pair in pairs if (trial := self._trial(*pair))])
            except Unavailable as error:
                choice = Choice(0.0, missing=error.cause)
        model = self._model(days[-1]) if choice.weight else None
        return Lesson(
            self._leftover(days[-1]), model, choice if model else replace(choice, weight=0.0)
        )

    def _smoothed(self, day: int) -> Smoothed | None:
        if day not in self._latest:
            self._latest = {}  # It is large, and the days are asked for in order.
            grid, sample = Grid.before(self._records, day), self._sample
            sold = self._records.lines.sales(grid.end_day, sample.item).by_item() > 0
            enough = grid.steps > 1 and np.any(sold)
            self._latest[day] = smooth(self._records, sample[sold], grid, 0) if enough else None
        return self._latest[day]

    def _leftover(self, day: int) -> Leftovers:
        if day not in self._leftovers:
            self._leftovers[day] = Leftovers.learned(self._smoothed(day) if day else None)
        return self._leftovers[day]

    def _model(self, day: int) -> Model | None:
        if day not in self._models:
            smoothed = self._smoothed(day) if day else None
            self._models[day] = Model.learned(smoothed) if smoothed else None
        return self._models[day]

    def _trial(self, since: int, day: int) -> Trial | None:
        if day not in self._trials:
            model = self._model(since)
            smoothed = model and self._smoothed(day)
            since = Grid.before(self._records, since).end_day
            self._trials[day] = (
                Trial.run(model, since, smoothed, self._leftover(day))
                if model and smoothed
                else None
            )
        return self._trials[day]
