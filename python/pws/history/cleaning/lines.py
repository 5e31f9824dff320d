"""The order lines that are demand, and an account of those that are not."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.history.cleaning.account import Dropped
from pws.history.cleaning.cancellations import WINDOW_DAYS, Cancellations, match_cancellations
from pws.history.cleaning.sales import UNKNOWN, Mask, Sales
from pws.model.checks import Floats, Integers

CANCELLED = "cancellations, netted against their orders"
RETURNED = f"returns, with no such order in the {WINDOW_DAYS} days before"
LONGEST_HISTORY_DAYS = 3 * 364


@dataclass(frozen=True, eq=False)
class Lines:
    """Orders and cancellations, sorted by item, region and day.

    Attributes:
        price: NaN where not given.
        order: The same for the lines of one order, and almost surely for no others of an item and
            day; -1 where the file names none.
    """

    item: NDArray[np.int32]
    region: NDArray[np.int32]
    day: NDArray[np.int32]
    units: Floats
    price: Floats
    kind: NDArray[np.int8]
    cancellations: Cancellations
    regions: int
    order: NDArray[np.int32]

    @classmethod
    def from_frame(cls, frame: pl.DataFrame, regions: int) -> "Lines":
        """Sorts on every column, so that the order of a file's rows changes nothing."""
        stream = pl.col("item").cast(pl.Int64) * regions + pl.col("region")
        clock = stream * (frame["day"].to_numpy().max(initial=0) + 1) + pl.col("day")
        ties = [name for name in ("price", "kind", "order") if name in frame]
        frame = frame.sort(clock, -pl.col("units"), *ties)
        order = frame["order"].to_numpy() if "order" in frame else np.full(len(frame), -1, np.int32)
        item, region, day, units, price, kind = (
            frame[name].to_numpy() for name in ("item", "region", "day", "units", "price", "kind")
        )
        pairs = match_cancellations(item.astype(np.int64) * regions + region, day, units, price)
        return cls(item, region, day, units, price, kind, pairs, regions, order)

    @property
    def classified(self) -> bool:
        """Whether any line tells its class."""
        return bool((self.kind != UNKNOWN).any())

    def net_units(self, counted: Mask) -> Floats:
        """Each order's units, less those of the `counted` cancellations."""
        units = np.maximum(self.units, 0)
        np.add.at(units, self.cancellations.of[counted], self.units[self.cancellations.by[counted]])
        return units

    def sales(self, before: int, items: Integers) -> Sales:
        """These items' sales as they were known on the morning of day `before`."""
        units = self.net_units(self.day[self.cancellations.by] < before)
        first = max(before - LONGEST_HISTORY_DAYS, 0)
        position = self.positions(items)
        kept = (position >= 0) & (units > 0) & (self.day >= first) & (self.day < before)
        return Sales(
            position[kept],
            self.region[kept],
            self.day[kept] - first,
            units[kept],
            self.kind[kept],
            len(items),
            self.regions,
            before - first,
            self.order[kept],
        )

    def positions(self, items: Integers) -> NDArray[np.int32]:
        """Where each line's item stands in `items`, or -1."""
        size = max(int(self.item.max(initial=0)), int(items.max(initial=0))) + 1
        position = np.full(size, -1, np.int32)
        position[items] = np.arange(len(items))
        return position[self.item]

    def median_prices(self, before: int, items: int) -> Floats:
        """Each item's usual price on its orders before a day; NaN if it has none."""
        known = (self.day < before) & (self.units > 0) & (self.price > 0)
        frame = pl.DataFrame({"item": self.item[known], "price": self.price[known]})
        medians = frame.group_by("item").median()
        prices = np.full(items, np.nan)
        prices[medians["item"].to_numpy()] = medians["price"].to_numpy()
        return prices

    def negatives(self) -> list[Dropped]:
        """The account of the negative lines."""
        returned = self.units < 0
        returned[self.cancellations.by] = False
        parts = {CANCELLED: self.units[self.cancellations.by], RETURNED: self.units[returned]}
        return [Dropped(why, len(units), -units.sum().item()) for why, units in parts.items()]
