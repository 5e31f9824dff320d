"""What to do on one day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.issues import Issue, with_severity
from pws.model.result import Columns, Labels, Positions, Result, day_column
from pws.model.scenario import primary_of
from pws.model.stored import Stored
from pws.policy.daily import buying, wording
from pws.policy.planning.buying import purchase_prices

if TYPE_CHECKING:
    from pws.policy.planning.fill_rate import Service
    from pws.policy.planning.stock_limit import StockLimit

KINDS = ("run_out", "stranded", "excess", "unplanned")
"""The core's, in the order in which it numbers them."""

KIND_WORDS = {
    "run_out": "likely to run out",
    "stranded": "stranded in a region",
    "excess": "far above the level",
    "unplanned": "not planned",
    "overdue": "overdue",
    "unsellable": "bought beyond what will sell",
    buying.WAITS: "under a supplier's minimum",
    "unread": "held back by a doubtful line",
    "unknown_item": "in stock with no plan",
}

Texts = NDArray[np.object_]


def kind_words(kind: str) -> str:
    """A kind of exception, as a summary or a report says it."""
    return KIND_WORDS.get(kind, str(kind).replace("_", " "))


def _text_column(texts: Sequence[str]) -> Labels:
    """Empty text becomes an empty cell."""
    cells: Any = [text or None for text in texts]
    return Labels(np.arange(len(cells)), cells)


@dataclass(frozen=True, eq=False, repr=False)
class _ItemRows(Result):
    scenario: Scenario
    item: Positions

    @property
    def primary(self) -> Positions:
        """The item's row in the network."""
        return primary_of(self.scenario, self.item)

    def __len__(self) -> int:
        return len(self.item)

    def _rows(self, rows: NDArray[Any]) -> Self:
        """Only these rows, given by a mask or by position."""
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    def _columns(self) -> Columns:
        return {
            "item": Labels(self.item, self.scenario.item_names),
            "primary": Labels(self.primary, self.scenario.network.primaries),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Purchases(_ItemRows):
    """One row for each item to buy.

    Attributes:
        position: On hand and on order, less what is owed, as this purchase counted them.
        order_up_to: The level to which the purchase raises the position, before any rounding.
            Where sales are lost, it may be below the plan's.
    """

    quantity: Integers
    arrival_day: Integers
    order_day: Integers | None = None
    position: Integers | None = None
    order_up_to: Integers | None = None
    _workings: NDArray[np.void] | None = None
    _lines: NDArray[np.void] | None = None
    _doubts: Texts | None = None

    @property
    def supplier(self) -> Texts:
        """From the items; empty where they name none."""
        return self._text(self.scenario.items.supplier)

    @property
    def description(self) -> Texts:
        """From the items; empty where they give none."""
        return self._text(self.scenario.items.description)

    @property
    def price(self) -> Floats:
        """Of a unit: a break's, or else `unit_cost`; NaN if that is absent or assumed."""
        return purchase_prices(self.scenario, self.item, self.quantity)

    @property
    def value(self) -> Floats:
        """The quantity at that price."""
        return np.asarray(self.quantity * self.price)

    @cached_property
    def reason(self) -> list[str]:
        """Why so many, in words. It is written when first asked for."""
        if self._doubts is not None:
            return [str(doubt) for doubt in self._doubts]
        if self._workings is None:
            return [""] * len(self)
        if self._lines is None:
            return wording.reasons(self, self._workings)
        asked = replace(self, quantity=self._lines["asked"])
        return buying.with_terms(wording.reasons(asked, self._workings), self, self._lines)

    def _text(self, by_item: Texts | None) -> Texts:
        return np.full(len(self), "", object) if by_item is None else by_item[self.item]

    def _columns(self) -> Columns:
        columns = {
            **super()._columns(),
            "quantity": self.quantity,
            **day_column(self.scenario, "arrival_", self.arrival_day),
        }
        if self.order_day is None or self.position is None or self.order_up_to is None:
            return columns  # Stored by a release that had no more.
        return {
            **columns,
            "supplier": _text_column(self.supplier.tolist()),
            "description": _text_column(self.description.tolist()),
            **day_column(self.scenario, "order_", self.order_day),
            "value": self.value.round(6),
            "position": self.position,
            "order_up_to": self.order_up_to,
            "reason": _text_column(self.reason),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Transfers(_ItemRows):
    """One row for each item and region that the primary ships to, on `day`."""

    region: Integers
    quantity: Integers
    day: Integers | None = None

    def _columns(self) -> Columns:
        return {
            **super()._columns(),
            "region": Labels(self.region, self.scenario.network.regions),
            "quantity": self.quantity,
            **({} if self.day is None else day_column(self.scenario, "", self.day)),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Exceptions(_ItemRows):
    """What needs a planner's eye, worst first.

    Attributes:
        item: The item's position, or -1 if it is not in the scenario: see `item_name`.
        kind: "run_out", "stranded", "excess", "unplanned", "overdue", "unsellable",
            "below_minimum", "unread" or "unknown_item".
        warehouse: 1 + r for stock stranded in or overdue at region r; otherwise 0, the primary.
        day: When a shortage is likely to begin, or an overdue delivery was due; otherwise today.
        units: What they are depends on the kind, and `note` says it.
        cost: The shortage or holding cost to expect if nobody acts.
    """

    kind: NDArray[np.str_]
    warehouse: Positions
    day: Positions
    units: Floats
    cost: Floats
    # All the units of which `units` tells a part or a consequence: those overdue, or bought.
    _whole: Integers | None = None
    # A row's Issue, or None for a row that the core found.
    _remarks: Texts | None = None

    @property
    def item_name(self) -> list[str]:
        """Each row's item, whether or not it is in the scenario."""
        names = self.scenario.item_names
        return self._said("item", [names[item] for item in self.item.tolist()])

    @property
    def warehouse_name(self) -> list[str]:
        """Each row's warehouse; empty where an item that is not in the scenario has none."""
        network = self.scenario.network
        rows = zip(self.item.tolist(), self.warehouse.tolist(), self.primary.tolist(), strict=True)
        names = [
            "" if item < 0 else network.regions[held - 1] if held else network.primaries[primary]
            for item, held, primary in rows
        ]
        return self._said("warehouse", names)

    @cached_property
    def note(self) -> list[str]:
        """What is the matter, in words."""
        whole = np.zeros(len(self), np.int64) if self._whole is None else self._whole
        notes = wording.notes(self.scenario, self.kind, self.day, self.units, whole)
        return self._said("message", notes)

    def _said(self, field: str, usual: list[str]) -> list[str]:
        if self._remarks is None:
            return usual
        pairs = zip(self._remarks.tolist(), usual, strict=True)
        return [getattr(remark, field, "") or text for remark, text in pairs]

    def _with(self, remarks: Sequence[Issue], today: int) -> "Exceptions":
        known = {name: item for item, name in enumerate(self.scenario.item_names)}
        count = len(self)
        given = np.empty(count + len(remarks), object)
        given[:count], given[count:] = self._remarks, remarks

        def longer(values: NDArray[Any], more: list[Any]) -> NDArray[Any]:
            return np.concatenate([values, np.array(more, values.dtype)])

        both = Exceptions(
            self.scenario,
            longer(self.item, [known.get(remark.item or "", -1) for remark in remarks]),
            np.concatenate([self.kind, [remark.code for remark in remarks]]),
            longer(self.warehouse, [0] * len(remarks)),
            longer(self.day, [today] * len(remarks)),
            longer(self.units, [remark.units for remark in remarks]),
            longer(self.cost, [0] * len(remarks)),
            None if self._whole is None else longer(self._whole, [0] * len(remarks)),
            given,
        )
        explained = {remark.item for remark in remarks if remark.code != "unknown_item"}
        rows = [
            row
            for row, remark in enumerate(given.tolist())
            if remark is None or remark.code != "unknown_item" or remark.item not in explained
        ]
        rows.sort(key=lambda row: not getattr(given[row], "urgent", False))
        return both._rows(np.array(rows, np.int64))

    def _columns(self) -> Columns:
        kinds, kind = np.unique(self.kind, return_inverse=True)
        return {
            "item": _text_column(self.item_name),
            "kind": Labels(kind, kinds.tolist()),
            "warehouse": _text_column(self.warehouse_name),
            **day_column(self.scenario, "", self.day),
            "units": self.units,
            "cost": self.cost,
            "note": _text_column(self.note),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Decisions(Stored):
    """What to do on a day, counted from the forecast's first. Each table suits `pws.to_frame`.

    Attributes:
        service: That of the plan behind the decisions, as is `limit`.
        position: By item, as today's purchase counts it, and before that.
        order_up_to: By item, the level that holds today.
        next_order_day: By item, its first order day after today; -1 if its calendar has ended.
        ordering: The items for which today is an order day, or stands in for a missed one.
        express: What the primary ships straight to each region's customers, for orders that are
            owed by today. None if the network offers no express.
    """

    day: int
    purchases: Purchases
    transfers: Transfers
    exceptions: Exceptions
    service: "Service | None" = None
    limit: "StockLimit | None" = None
    position: Integers | None = None
    order_up_to: Integers | None = None
    next_order_day: Integers | None = None
    ordering: Integers | None = None
    express: Transfers | None = None
    issues: tuple[Issue, ...] = ()
    _held: Purchases | None = None

    @property
    def held(self) -> Purchases:
        """What pws would buy, but keeps off the orders until someone has looked. See `reason`."""
        return self.purchases._rows(np.zeros(0, np.int64)) if self._held is None else self._held

    def with_issues(self, issues: Sequence[Issue]) -> "Decisions":
        """With each hold's purchase moved to `held`, and each exception among the exceptions."""
        names = self.purchases.scenario.item_names
        doubts: dict[str | None, str] = {}
        for issue in with_severity(issues, "hold"):
            doubts.setdefault(issue.item, issue.message)
        why = np.array([doubts.get(names[item], "") for item in self.purchases.item], object)
        held = replace(self.purchases, _doubts=why)._rows(why != "")
        if self._held is not None:
            arrays = {n: v for n, v in vars(held).items() if isinstance(v, np.ndarray)}
            both: dict[str, Any] = {
                n: np.concatenate([getattr(self._held, n), v]) for n, v in arrays.items()
            }
            held = replace(held, **both)
        exceptions = with_severity(issues, "exception")
        return replace(
            self,
            purchases=self.purchases._rows(why == ""),
            exceptions=self.exceptions._with(exceptions, self.day)
            if exceptions
            else self.exceptions,
            issues=(*self.issues, *issues),
            _held=held,
        )

    def __repr__(self) -> str:
        tables = list(map(repr, (self.purchases, self.transfers, self.exceptions)))
        if self.express is not None:
            tables.append(repr(self.express).replace("Transfers", "Express", 1))
        return "\n\n".join([f"Decisions for day {self.day}", *tables])

    def _repr_html_(self) -> str:
        return "".join(t._repr_html_() for t in (self.purchases, self.transfers, self.exceptions))
