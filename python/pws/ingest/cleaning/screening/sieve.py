"""Keeps the books while lines are sorted out: no line or unit leaves but under a reason."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from pws.ingest.cleaning.account import Dropped, Step
from pws.ingest.cleaning.sales import Mask
from pws.ingest.orders.blocks import Numbers, blocks, on_threads, totals
from pws.ingest.orders.ledger import Ledger, positions
from pws.ingest.row_filter import are_many as are_many
from pws.io.parsing.whole import too_many
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.model.errors import warn
from pws.model.issues import Issue
from pws.model.wording import counted, quoted

_KEPT, _REPLACED = 0, -1
_MOST_NAMED = 50


class Sieve:
    """The lines of `ledger`, of which `kept` marks those that may still be demand.

    Attributes:
        steps: The changes to `units`.
        set_aside: The reason for each code whose sales cannot be told.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.units[np.isnan(self.units)] = 0
        self.kept = np.ones(len(ledger), np.bool_)
        self.lines_read, self.units_read = len(ledger), self.units_on(self.kept)
        self.steps: list[Step] = []
        self.notes: list[str] = []
        self.oddities: list[Issue] = []
        self.set_aside: dict[str, str] = {}
        self._reasons: list[str] = []
        self._reason = np.zeros(len(ledger), np.int8)  # Counts from 1 among the reasons.

    @property
    def units(self) -> Floats:
        """Each line's quantity, as converted so far; 0 where it has none."""
        return self.ledger.cells["quantity"]

    def unsigned(self, rows: slice) -> Floats:
        """The units on these lines, whatever their sign."""
        return np.abs(self.units[rows])

    def units_on(self, marked: Mask) -> float:
        """The units on the marked lines, whatever their sign."""
        parts = on_threads(
            lambda rows: self.unsigned(rows)[marked[rows]].sum(), blocks(len(marked))
        )
        return float(sum(parts))

    def drop(self, marked: Mask, reason: str) -> Mask:
        """Counts lines out, each under the first reason that fits. Gives those newly dropped."""
        if marked.any() and (marked := marked & self.kept).any():
            if reason not in self._reasons:
                self._reasons.append(reason)
            self._reason[marked] = self._reasons.index(reason) + 1
            self.kept[marked] = False
        return marked

    def drop_odd(self, marked: Mask, reason: str, column: str, problem: str) -> None:
        """Drops and names lines that are at fault, or refuses the file if they are many."""
        among = int(np.count_nonzero(self.kept))
        marked = self.drop(marked, reason)
        count = int(np.count_nonzero(marked))
        if too_many((column, problem), are_many, count, among):
            raise InputError(
                f"{self.place(marked, column)}: {problem} So it is with {count:,} of "
                f"{counted(among, 'line')}, too many to leave out."
            )
        self.name_lines(marked, column, problem)

    def change(self, marked: Mask, units: Floats | float, reason: str) -> None:
        """Gives the marked lines these units, which are one for each of them."""
        if marked.any():
            before = self.units_on(marked)
            self.units[marked] = units
            self.steps.append(Step(reason, int(marked.sum()), self.units_on(marked) - before))

    def replace(
        self, marked: Mask, copies: Integers, items: pl.Series, units: Floats, reason: str
    ) -> None:
        """Puts copies of some lines, with other items and units, in place of the marked ones."""
        if not len(copies):
            return
        ledger, blank = self.ledger, np.zeros(len(copies), np.uint8)
        codes, own = items.unique(), ledger.texts["item"]
        added = {
            "item": len(own) + positions(items, codes),
            "quantity": units,
            "unit_cost": blank + np.nan,
            "description": blank,
            "supplier": blank,
        }
        for name, cells in ledger.cells.items():
            ledger.cells[name] = np.concatenate([cells, added.get(name, cells[copies])])
        ledger.put("item", pl.concat([own, codes]), ledger.cells["item"])
        self._reason[marked] = _REPLACED
        self._reason = np.concatenate([self._reason, blank.astype(np.int8)])
        self.kept = np.concatenate([self.kept & ~marked, blank == 0])
        self.steps.append(Step(reason, len(copies), float(np.abs(units).sum())))

    def place(self, marked: Mask, column: str) -> str:
        """The file, row and column of the first marked line."""
        return self.ledger.place(int(marked.argmax()), column)

    def name_lines(self, marked: Mask, column: str, problem: str) -> None:
        """Lists each marked line as odd, and warns of the first."""
        if count := int(np.count_nonzero(marked)):
            self.list_lines(marked, column, problem)
            more = f" Likewise in {counted(count - 1, 'more row')}." * (count > 1)
            warn(f"{self.place(marked, column)}: {problem}{more}")

    def list_lines(self, marked: Mask, column: str, problem: str) -> None:
        """Lists each marked line as odd."""
        shown, rest = np.split(np.flatnonzero(marked), [_MOST_NAMED])
        for line, item in zip(shown.tolist(), self.ledger.at("item", shown), strict=True):
            note = f"{self.ledger.place(line, column)}: {problem}"
            self.oddities.append(
                Issue("odd_line", note, "exception", item=item, units=abs(self.units[line].item()))
            )
        if len(rest):
            note = f"{self.ledger.place(None, column)}, {counted(len(rest), 'more row')}: {problem}"
            self.oddities.append(
                Issue("odd_line", note, "exception", units=np.abs(self.units[rest]).sum().item())
            )

    def name_values(
        self,
        marked: Mask,
        column: str,
        kind: str,
        problem: str,
        shown: Callable[..., str] = quoted,
        columns: Sequence[str] = (),
    ) -> None:
        """Lists each text in `column` that the marked lines have, with the first row that has it.

        With `columns`, it is each combination of their texts, which `shown` puts in words.
        """
        kinds = self.ledger.kinds(*columns or [column])
        lines, units = kinds.totals(marked), kinds.totals(marked, self.unsigned)
        first = kinds.firsts(marked)
        for k in np.lexsort((first, -units))[: min(np.count_nonzero(lines), _MOST_NAMED)].tolist():
            place, value = self.ledger.place(first[k], column), shown(*kinds.frame.row(k))
            note = f"{place}: {value}, on {counted(int(lines[k]), 'line')}: {problem}"
            self.oddities.append(Issue(kind, note, "exception", units=units[k].item()))

    def dropped(self) -> list[Dropped]:
        """The lines and units under each reason."""
        by_reason = (self._reason, len(self._reasons) + 1, self._reason > _KEPT)
        lines, units = totals(*by_reason).astype(np.int64), totals(*by_reason, self.unsigned)
        return list(map(Dropped, self._reasons, lines[1:].tolist(), units[1:].tolist()))

    def commonest_reasons(self, item: Numbers) -> dict[int, str]:
        """For each item that lost lines, the reason that most of them had."""
        lost = (self._reason > _KEPT) & (item >= 0)
        counts = pl.DataFrame({"item": item[lost], "why": self._reason[lost]})
        rows = counts.group_by("item", "why").len().rows()
        ranked = sorted((count, item, self._reasons[why - 1]) for item, why, count in rows)
        return {item: reason for _, item, reason in ranked}
