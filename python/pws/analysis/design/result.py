"""What a design changes, and what that saves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws.analysis.design.page import COSTS, design_page
from pws.model import Scenario
from pws.model.checks import Floats
from pws.model.result import Columns, Labels, Result, day_column
from pws.model.scenario import primary_of
from pws.report.page import Page


@dataclass(frozen=True, eq=False, repr=False)
class Design(Result):
    """A new scenario, and a row for each item: the `changes` table.

    The first axis of each array has the figure before the design, and then the one after it.

    Attributes:
        scenario: With each item's `primary`, `lead_days`, `cycle_days` and first order chosen.
        original: What was given.
        freight, inventory, ordering: (2, items) costs a year. Inventory is holding and shortage.
            A supplier's order cost is shared equally among its items.
        peak_volume: (2, primaries): the stock of its items in the fullest period.
        receipts: (2, primaries, days) expected units. It has no days if no primary has a limit.
        capacity, max_daily_units: (primaries,) limits; infinite where there is none.
        gap: The cost above that of a bound which no design can beat, as a share of the bound.
        estimate_error: None if every option was planned. Otherwise the options' inventory costs
            were estimated, and so was the bound: this is the relative error for the chosen ones.
        notes: What was assumed, and what would allow a better design.
    """

    scenario: Scenario
    original: Scenario
    freight: Floats
    inventory: Floats
    ordering: Floats
    peak_volume: Floats
    receipts: Floats
    capacity: Floats
    max_daily_units: Floats
    gap: float
    estimate_error: float | None
    notes: tuple[str, ...]

    @property
    def cost(self) -> Floats:
        """(2, items): all three costs of a year."""
        return self.freight + self.inventory + self.ordering

    @property
    def saving(self) -> float:
        """A year, over all items. It can be negative if the original breaks a limit."""
        return float((self.cost[0] - self.cost[1]).sum())

    def _pairs(self) -> dict[str, NDArray[np.int64]]:
        """(2, items) of each thing that a design sets."""
        both = (self.original, self.scenario)
        none = np.zeros(self.scenario.item_count, np.int64)
        first = [s.items.first_order_day for s in both]
        return {
            "primary": np.array([primary_of(s) for s in both]),
            "lead_days": np.array([s.items.lead_days for s in both]),
            "cycle_days": np.array([s.items.cycle_days for s in both]),
            "first_order": np.array([none if days is None else days for days in first]),
        }

    def _page(self) -> Page:
        return design_page(self)

    def _columns(self) -> Columns:
        scenario, pairs = self.scenario, self._pairs()
        each, calendar = np.arange(scenario.item_count), scenario.items.order_days
        columns: Columns = {"item": Labels(each, scenario.item_names)}
        if scenario.items.supplier is not None:
            columns["supplier"] = Labels(each, scenario.items.supplier.tolist())
        listed = (
            np.zeros(len(each), np.bool_) if calendar is None else np.diff(calendar.offsets) > 0
        )
        for side, stem in ((1, ""), (0, "old_")):
            columns[f"{stem}primary"] = Labels(pairs["primary"][side], scenario.network.primaries)
            columns[f"{stem}lead_days"] = pairs["lead_days"][side]
            cycle, first = pairs["cycle_days"][side], pairs["first_order"][side]
            if calendar is not None:
                cycle = np.where(listed, np.nan, cycle)
                first[listed] = calendar.days[calendar.offsets[:-1][listed]]
            columns[f"{stem}cycle_days"] = cycle
            ((name, days),) = day_column(scenario, f"{stem}first_order_", first).items()
            columns[name.removesuffix("_date")] = days
        savings = {f"{name}_saving": getattr(self, name) for name in COSTS} | {"saving": self.cost}
        return columns | {name: (old - new).round(2) + 0 for name, (old, new) in savings.items()}
