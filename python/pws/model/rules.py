"""The limits, and the kind of rule that holds arrays and tables alike to a range."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_ITEMS = 10_000_000
MAX_DAYS = 3_660
MAX_REGIONS = 256
MAX_PRIMARIES = 10_000
MAX_SPAN_DAYS = 730
MAX_UNITS = 1e12
DAYS_PER_YEAR = 365


@dataclass(frozen=True)
class Rule:
    """A closed range, with the words that tell a user how to get back into it."""

    low: float
    high: float
    cure: str
    whole: bool = False
    blank: bool = False
    """Whether NaN may stand for 'not given'."""

    def allows(self, value: Any) -> bool:
        """Whether one number is within the rule."""
        if self.low <= value <= self.high:
            return not (self.whole and value % 1)
        return self.blank and value != value

    def broken(self, values: NDArray[np.number]) -> NDArray[np.bool_]:
        """Marks the values outside the rule."""
        fine = (values >= self.low) & (values <= self.high)
        if self.whole:
            fine &= values == np.floor(values)
        if self.blank:
            fine |= np.isnan(values)
        return np.asarray(~fine)


def whole_days(low: int, high: int = MAX_SPAN_DAYS) -> Rule:
    """The rule for a number of days."""
    return Rule(low, high, f"give whole days from {low} up to the limit of {high:,}", whole=True)


NET_UNITS = Rule(-MAX_UNITS, MAX_UNITS, "give whole units within the limit of 1e12", whole=True)
UNITS = Rule(0, MAX_UNITS, "give whole units from 0 up to the limit of 1e12", whole=True)
