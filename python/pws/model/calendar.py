"""Order days of the items that are not bought at a fixed interval."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pws.model.checks import Integers, checked
from pws.model.errors import InputError
from pws.model.issues import invalid_value
from pws.model.rules import MAX_SPAN_DAYS, Rule
from pws.model.stored import Stored

_DAY = Rule(0, 1e6, "give whole days, counted from the forecast's first", whole=True)


@dataclass(frozen=True, eq=False)
class Calendar(Stored):
    """Item i is ordered on `days[offsets[i]:offsets[i + 1]]`; none means by its `cycle_days`."""

    offsets: Integers
    days: Integers

    @classmethod
    def from_lists(cls, order_days: Iterable[ArrayLike | None]) -> "Calendar":
        """Checks one rising list of days, or None, for each item."""
        if not isinstance(order_days, Iterable):
            raise InputError("order_days must hold a list of days, or None, for each item.")
        lists = [_item_days(item, days) for item, days in enumerate(order_days)]
        offsets = np.cumsum([0, *map(len, lists)], dtype=np.int64)
        days = np.concatenate([_NO_DAYS, *lists])
        offsets.setflags(write=False)
        days.setflags(write=False)
        return cls(offsets, days)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, item: int) -> Integers | None:
        days = self.days[self.offsets[item] : self.offsets[item + 1]]
        return days if len(days) else None

    def select(self, items: Integers) -> "Calendar":
        """The calendar of these items alone."""
        counts = np.diff(self.offsets)[items]
        offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
        source = np.repeat(self.offsets[items] - offsets[:-1], counts) + np.arange(offsets[-1])
        return Calendar(offsets, self.days[source])


_NO_DAYS = np.empty(0, np.int64)


def _item_days(item: int, given: ArrayLike | None) -> Integers:
    if given is None:
        return _NO_DAYS
    days = checked("order_days", given, {1: "a list of days, or None, for each item"}, rule=_DAY)
    gaps = np.diff(days)
    if len(days) < 2:
        cure = "give at least two days, since a cycle ends at the next order"
    elif gaps.min() < 1:
        cure = "give the days in rising order, each once"
    elif gaps.max() > MAX_SPAN_DAYS:
        cure = f"keep each gap within the limit of {MAX_SPAN_DAYS} days"
    else:
        return days
    raise InputError(invalid_value(f"order_days[{item}] is {days}: {cure}.", "order_days", item))
