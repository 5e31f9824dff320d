"""A plan's headline figures, which add up over batches of items."""

from dataclasses import dataclass

import numpy as np

from pws.model.rules import DAYS_PER_YEAR
from pws.policy.planning.levels import Plan


@dataclass(frozen=True)
class Headline:
    """Stock and cost are averaged over each item's own covered days, and then summed."""

    cycles: int
    first_order_day: int
    last_order_day: int
    stock_units: float
    stock_value: float
    yearly_cost: float

    @classmethod
    def of(cls, plan: Plan) -> "Headline":
        """The figures of one plan."""
        days = np.bincount(plan.item, plan.cycle_days)
        stock = np.bincount(plan.item, plan.expected_stock * plan.cycle_days) / days
        daily_cost = np.bincount(plan.item, plan.expected_cost) / days
        value = plan.scenario.unit_value
        return cls(
            len(plan),
            int(plan.order_day.min()),
            int(plan.order_day.max()),
            float(stock.sum()),
            np.nan if value is None else float((stock * value).sum()),
            float(daily_cost.sum() * DAYS_PER_YEAR),
        )

    def __add__(self, other: "Headline") -> "Headline":
        return Headline(
            self.cycles + other.cycles,
            min(self.first_order_day, other.first_order_day),
            max(self.last_order_day, other.last_order_day),
            self.stock_units + other.stock_units,
            self.stock_value + other.stock_value,
            self.yearly_cost + other.yearly_cost,
        )
