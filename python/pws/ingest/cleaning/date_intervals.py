"""Runs of days in items' histories: empty shelves and promotions."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from pws.ingest.cleaning.sales import Mask
from pws.ingest.intervals import IntervalTable
from pws.io.parsing.dates import LAST
from pws.io.parsing.table import Table
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog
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

    @classmethod
    def from_table(
        cls,
        table: IntervalTable | None,
        codes: Mapping[str, int],
        start: datetime.date,
        log: IssueLog,
        items: Table | None = None,
    ) -> "DateIntervals":
        """`codes` gives each spelling's item, and `start` is day 0. Unknown items are named.

        A row for a category stands for each of its `items`.
        """
        if table is None or table.since is None:
            return cls()
        since = (table.since - start).days
        if items is not None and "category" in table:
            table = _by_item(table, items)
        frame, names = table.frame, table.event_names
        folded = {code.casefold(): item for code, item in codes.items()}
        named = frame["item"].drop_nulls().unique(maintain_order=True).to_list()
        found = {code: codes.get(code, folded.get(code.casefold())) for code in named}
        if unknown := [code for code, item in found.items() if item is None]:
            problem = (
                f"the rows of {listed(unknown, len(unknown))} are not used, since no other table "
                "has such an item. Spell each as the orders do."
            )
            log.add(table.issue("unknown_item", problem, "warning"))
        item = pl.col("item").replace_strict(found, default=None, return_dtype=pl.Int64)
        columns = frame.select(
            item=pl.when(pl.col("item").is_null()).then(EVERY_ITEM).otherwise(item),
            start=(pl.col("start") - start).dt.total_days(),
            end=(pl.col("end").fill_null(LAST) - start).dt.total_days() + 1,
            name=pl.col("name").cast(pl.Enum(names)).to_physical().cast(pl.Int64),
            lift=pl.Series(table.numbers("lift")),
        )
        rows = columns.drop_nulls("item").unique().sort(pl.all())
        return cls(
            **{column.name: column.to_numpy() for column in rows}, names=len(names), since=since
        )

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
        return DateIntervals(
            item, found.start - first_day, found.end - first_day, found.name, found.lift
        )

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


def _by_item(table: IntervalTable, items: Table) -> IntervalTable:
    category = pl.col("category").cast(pl.String).str.to_lowercase()
    known = category if "category" in items else pl.lit(None, pl.String).alias("category")
    members = items.frame.select(pl.col("item").cast(pl.String), known)
    wide = pl.col("item").is_null() & category.is_not_null()
    rows = table.frame.filter(wide).drop("item").with_columns(category).join(members, "category")
    return replace(
        table, frame=pl.concat([table.frame.filter(~wide), rows], how="diagonal_relaxed")
    )


def _spelt_out(first: Integers, end: Integers) -> tuple[Integers, Integers]:
    """The row and the number, for each number from a row's `first` up to its `end`."""
    count = end - first
    row = np.repeat(np.arange(len(count)), count)
    return row, np.arange(len(row)) + (first - count.cumsum() + count)[row]
