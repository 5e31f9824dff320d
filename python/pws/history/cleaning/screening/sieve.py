"""Keeps the books while lines are sorted out: no line or unit leaves but under a reason."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import polars as pl

from pws.history.cleaning.account import Dropped, Oddity, Step
from pws.history.cleaning.sales import Mask
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.model.errors import warn
from pws.model.wording import counted, quoted
from pws.tables.parsing.reading import ROW
from pws.tables.parsing.table import Table

_KEPT, _REPLACED = -1, -2
_MOST_NAMED = 50


def are_many(count: int, among: int, share: float = 0.05) -> bool:
    """Whether so many lines or items are in doubt that the cause must lie with the whole file."""
    return count > max(3, share * among) or 2 * count > among


class Sieve:
    """The lines of `table`, of which `kept` marks those that may still be demand.

    Attributes:
        units: Each line's quantity, as converted so far; 0 where it has none.
        steps: The changes to `units`.
        set_aside: The reason for each code whose sales cannot be told.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.units = table.numbers("quantity", 0).copy()
        self.lines_read, self.units_read = len(table), float(np.abs(self.units).sum())
        self.kept = np.ones(len(table), np.bool_)
        self.steps: list[Step] = []
        self.notes: list[str] = []
        self.oddities: list[Oddity] = []
        self.set_aside: dict[str, str] = {}
        self._reasons: list[str] = []
        self._reason = np.full(len(table), _KEPT, np.int8)

    def marks(self, column: str, values: Collection[Any]) -> Mask:
        """Marks the lines that have one of these values."""
        if not values or column not in self.table:
            return np.zeros(len(self.table), np.bool_)
        return self.table.frame[column].is_in(list(values)).fill_null(False).to_numpy()

    def drop(self, marked: Mask, reason: str) -> Mask:
        """Counts lines out, each under the first reason that fits. Gives those newly dropped."""
        marked = marked & self.kept
        if marked.any():
            if reason not in self._reasons:
                self._reasons.append(reason)
            self._reason[marked] = self._reasons.index(reason)
            self.kept = self.kept & ~marked
        return marked

    def drop_odd(self, marked: Mask, reason: str, column: str, problem: str) -> None:
        """Drops and names lines that are at fault, or refuses the file if they are many."""
        among = int(self.kept.sum())
        marked = self.drop(marked, reason)
        count = int(marked.sum())
        if count and are_many(count, among):
            raise InputError(
                f"{self.place(marked, column)}: {problem} So it is with {count:,} of "
                f"{counted(among, 'line')}, too many to leave out."
            )
        self.name_lines(marked, column, problem)

    def change(self, marked: Mask, units: Floats, reason: str) -> None:
        """Gives the marked lines these units."""
        if marked.any():
            added = np.abs(units[marked]).sum() - np.abs(self.units[marked]).sum()
            self.steps.append(Step(reason, int(marked.sum()), float(added)))
            self.units = np.where(marked, units, self.units)

    def replace(
        self, marked: Mask, copies: Integers, items: pl.Series, units: Floats, reason: str
    ) -> None:
        """Puts copies of some lines, with other items and units, in place of the marked ones."""
        if not len(copies):
            return
        self._reason[marked] = _REPLACED
        frame = self.table.frame
        own = [name for name in ("description", "supplier", "unit_cost") if name in frame]
        added = frame[copies].with_columns(
            items.alias("item"), *(pl.lit(None, frame[name].dtype).alias(name) for name in own)
        )
        self.table.frame = pl.concat([frame, added], rechunk=True)
        self.units = np.concatenate([self.units, units])
        self._reason = np.concatenate([self._reason, np.full(len(copies), _KEPT, np.int8)])
        self.kept = self._reason == _KEPT
        self.steps.append(Step(reason, len(copies), float(np.abs(units).sum())))

    def place(self, marked: Mask, column: str) -> str:
        """The file, row and column of the first marked line."""
        return self.table.place(self.table.frame[ROW][int(marked.argmax())], column)

    def name_lines(self, marked: Mask, column: str, problem: str) -> None:
        """Lists each marked line as odd, and warns of the first."""
        if count := int(marked.sum()):
            self.list_lines(marked, column, problem)
            more = f" Likewise in {counted(count - 1, 'more row')}." * (count > 1)
            warn(f"{self.place(marked, column)}: {problem}{more}")

    def list_lines(self, marked: Mask, column: str, problem: str) -> None:
        """Lists each marked line as odd."""
        lines = np.flatnonzero(marked)
        shown = self.table.frame[lines[:_MOST_NAMED]].select(ROW, "item").iter_rows()
        for line, (row, item) in zip(lines, shown, strict=False):
            note = f"{self.table.place(row, column)}: {problem}"
            self.oddities.append(Oddity("odd_line", item or "", note, abs(self.units[line].item())))
        if len(rest := lines[_MOST_NAMED:]):
            note = f"{self.table.place(None, column)}, {counted(len(rest), 'more row')}: {problem}"
            self.oddities.append(
                Oddity("odd_line", "", note, np.abs(self.units[rest]).sum().item())
            )

    def name_values(
        self,
        marked: Mask,
        column: str,
        kind: str,
        problem: str,
        shown: Callable[[Any], str] = quoted,
        values: pl.Series | None = None,
    ) -> None:
        """Lists each value that the marked lines have, once, with the first row that has it."""
        values = self.table.frame[column] if values is None else values
        lines = self.table.frame.select(ROW, value=values, units=np.abs(self.units)).filter(marked)
        groups = lines.group_by("value").agg(pl.col(ROW).min(), pl.len(), pl.col("units").sum())
        most_first = groups.sort("units", ROW, descending=[True, False]).head(_MOST_NAMED)
        for value, row, count, units in most_first.iter_rows():
            place = self.table.place(row, column)
            note = f"{place}: {shown(value)}, on {counted(count, 'line')}: {problem}"
            self.oddities.append(Oddity(kind, "", note, units))

    def dropped(self) -> list[Dropped]:
        """The lines and units under each reason."""
        lost = self._reason >= 0
        reason, count = self._reason[lost], len(self._reasons)
        lines = np.bincount(reason, minlength=count).tolist()
        units = np.bincount(reason, np.abs(self.units[lost]), count).tolist()
        return list(map(Dropped, self._reasons, lines, units))

    def commonest_reasons(self, item: Integers) -> dict[int, str]:
        """For each item that lost lines, the reason that most of them had."""
        lost = (self._reason >= 0) & (item >= 0)
        counts = pl.DataFrame({"item": item[lost], "why": self._reason[lost]})
        rows = counts.group_by("item", "why").len().rows()
        ranked = sorted((count, item, self._reasons[why]) for item, why, count in rows)
        return {item: reason for _, item, reason in ranked}
