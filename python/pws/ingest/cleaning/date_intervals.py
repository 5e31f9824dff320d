"""Runs of days in items' histories: empty shelves and promotions."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from pws.ingest.catalogue.item_master import conform
from pws.ingest.cleaning.sales import Mask
from pws.ingest.intervals import IntervalTable
from pws.io.parsing.dates import LAST
from pws.io.parsing.table import Table
from pws.model.checks import Floats, Integers
from pws.model.wording import listed

EVERY_ITEM = -1


@dataclass(frozen=True, eq=False)
class DateIntervals:
    """Item `item[k]`, or EVERY_ITEM, from day `start[k]` up to, but not including, day `end[k]`.

    An event also has a number for its `name`, and a `lift` that is NaN if none is stated.
    Those of a table are sorted by item, and know its number of `names` and its first day, `since`.
    """

    item: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    start: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    end: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    name: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    lift: Floats = field(default_factory=lambda: np.zeros(0))
    names: int = 1
    since: int | None = None

    def __post_init__(self) -> None:
        if len(self.name) != len(self.item):
            vars(self).update(name=np.zeros_like(self.item), lift=np.full(len(self.item), np.nan))

    def __len__(self) -> int:
        return len(self.item)

    def kept(self, rows: Mask | Integers) -> "DateIntervals":
        """These of the intervals."""
        arrays = ("item", "start", "end", "name", "lift")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def of(self, items: Integers, first_day: int) -> "DateIntervals":
        """Those of these sorted items, by position among them, in days from `first_day` on."""
        first, end = (np.searchsorted(self.item, items, side) for side in ("left", "right"))
        position, own = _spelt_out(first, end)
        shared = np.arange(np.searchsorted(self.item, EVERY_ITEM, "right"))
        found = self.kept(np.concatenate([own, np.repeat(shared, len(items))]))
        item = np.concatenate([position, np.tile(np.arange(len(items)), len(shared))])
        start, end = found.start - first_day, found.end - first_day
        return DateIntervals(item, start, end, found.name, found.lift)

    def marked(self, days: int, items: int) -> Mask | None:
        """(days, items), true on the days of any interval; None if there are no such days."""
        start, end = self.start.clip(0, days), self.end.clip(0, days)
        if not (end > start).any():
            return None
        changes = np.zeros((items, days + 1), np.int32)
        np.add.at(changes, (self.item, start), 1)
        np.add.at(changes, (self.item, end), -1)
        return np.ascontiguousarray(changes.cumsum(axis=1, dtype=np.int32)[:, :-1].T > 0)

    def spelt_out(self, first: int, end: int) -> tuple[Integers, Integers]:
        """The row and the day, for each day of an interval from day `first` up to day `end`."""
        return _spelt_out(self.start.clip(first, end), self.end.clip(first, end))


def date_intervals(
    table: IntervalTable | None, codes: Mapping[str, int], items: Table, start: datetime.date
) -> DateIntervals:
    """`codes` gives each spelling's item, and `start` is day 0. A category stands for its items."""
    if table is None or table.since is None:
        return DateIntervals()
    frame, names = conform(table.frame, {"lift": pl.Float64}, keep=True), table.event_names
    if "category" in frame:
        category = pl.col("category").str.to_lowercase()
        members = conform(items.frame, {"item": pl.String, "category": pl.String})
        wide = pl.col("item").is_null() & category.is_not_null()
        rows = frame.filter(wide).drop("item").join(members, left_on=category, right_on=category)
        frame = pl.concat([frame.filter(~wide), rows.select(frame.columns)])
    folded = {code.casefold(): item for code, item in codes.items()}
    named = frame["item"].drop_nulls().unique(maintain_order=True).to_list()
    found = {code: codes.get(code, folded.get(code.casefold())) for code in named}
    if unknown := [code for code, item in found.items() if item is None]:
        problem = (
            f"the rows of {listed(unknown, len(unknown))} are not used, since no other table has "
            "such an item. Spell each as the orders do."
        )
        items.log.add(table.issue("unknown_item", problem, "warning"))
    item = pl.col("item").replace_strict(found, default=None, return_dtype=pl.Int64)
    columns = frame.select(
        item=pl.when(pl.col("item").is_null()).then(EVERY_ITEM).otherwise(item),
        start=(pl.col("start") - start).dt.total_days(),
        end=(pl.col("end").fill_null(LAST) - start).dt.total_days() + 1,
        name=pl.col("name").cast(pl.Enum(names)).to_physical().cast(pl.Int64),
        lift="lift",
    )
    arrays = {c.name: c.to_numpy() for c in columns.drop_nulls("item").unique().sort(pl.all())}
    return DateIntervals(**arrays, names=len(names), since=(table.since - start).days)


def _spelt_out(first: Integers, end: Integers) -> tuple[Integers, Integers]:
    """The row and the number, for each number from a row's `first` up to its `end`."""
    count = end - first
    row = np.repeat(np.arange(len(count)), count)
    return row, np.arange(len(row)) + (first - count.cumsum() + count)[row]
