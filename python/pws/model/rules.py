"""The limits, and the values that each field may take. Arrays and tables are held to the same."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_ITEMS = 10_000_000
MAX_DAYS = 3_660
MAX_REGIONS = 256
MAX_SPAN_DAYS = 730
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


def _days(low: int, high: int = MAX_SPAN_DAYS) -> Rule:
    return Rule(low, high, f"give whole days from {low} up to the limit of {high:,}", whole=True)


_COST = Rule(1e-30, 1e30, "give a finite cost above zero")
_SHARE = Rule(0, 1, "give a fraction from 0 to 1, such as 0.2 for 20%")
_VMR = Rule(0, 1e4, "give a variance-to-mean ratio from 1 up to the limit of 10,000")
_PACK = Rule(1, 1e6, "give whole units from 1 up to the limit of 1,000,000", whole=True)
_FILL_RATE = Rule(0.5, 0.9999, "give a fraction from 0.5 to 0.9999, such as 0.95", blank=True)

RULES = {
    "transit_days": _days(0),
    "short_window_days": _days(0),
    "grace_days": _days(0),
    "holding_premium": Rule(0, 1e6, "give a fraction from 0 to 1e6, such as 0.25 for 25% dearer"),
    "holding_cost": _COST,
    "backorder_cost": Rule(_COST.low, _COST.high, _COST.cure, blank=True),
    "backorder_ratio": Rule(1e-2, 1e6, "give a ratio within the limits of 0.01 and 1,000,000"),
    "unit_cost": _COST,
    "lead_days": _days(0),
    "cycle_days": _days(1),
    "first_order_day": _days(0, MAX_DAYS),
    "order_days": Rule(0, 1e6, "give whole days, counted from the forecast's first", whole=True),
    "primary": Rule(0, MAX_ITEMS, "give a row of the network, counted from 0", whole=True),
    "fill_rate": _FILL_RATE,
    "short_fill_rate": _FILL_RATE,
    "case_pack": _PACK,
    "transfer_pack": _PACK,
    "min_order": Rule(0, 1e9, "give whole units from 0 up to the limit of 1e9", whole=True),
    "lead_days_sd": Rule(0, 90, "give days from 0 up to the limit of 90"),
    "unit_volume": Rule(0, 1e30, "give a finite volume of zero or more"),
    "mean": Rule(0, 1e6, "give units a day from 0 up to the limit of 1,000,000"),
    "region_share": Rule(0, 1 + 1e-6, _SHARE.cure),
    "short_share": _SHARE,
    "vmr": _VMR,
    "long_vmr": _VMR,
}
