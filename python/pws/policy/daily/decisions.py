"""What to do on one day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.issues import Issue, sentences, with_severity
from pws.model.result import Columns, Labels, Positions, Result, day_column
from pws.model.scenario import merge_issues, primary_of
from pws.model.stored import Stored
from pws.model.wording import counted, quoted
from pws.policy.daily import buying, wording
from pws.policy.planning.buying import purchase_prices
from pws.policy.planning.fill_rate import Service
from pws.policy.planning.stock_limit import StockLimit

KINDS = ("run_out", "stranded", "excess", "unplanned")
"""The kinds of exception that the core finds, in the order in which it numbers them."""

KIND_WORDS = {
    "run_out": "likely to run out",
    "stranded": "stranded in a region",
    "excess": "far above the level",
    "unplanned": "not planned",
    "overdue": "overdue",
    "undated": "sold out, with an undated order",
    "unsellable": "bought beyond what will sell",
    buying.WAITS: "under a supplier's minimum",
    "unread": "held back by a doubtful line",
    "owed_unknown": "with more owed than the export may show",
    "requested": "with units requested and not yet ordered",
    "unknown_item": "in stock with no plan",
}

Texts = NDArray[np.object_]

_TABLES = ("purchases", "held", "transfers", "express", "returns", "cross_shipments", "exceptions")
_SHOWN = 3  # Rows of each table, in the repr of the decisions.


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

    def _in_brief(self) -> list[str]:
        """Each row in a few words."""
        names, rows = self.scenario.item_names, zip(self.item, vars(self)["quantity"], strict=True)
        return [f"{units:,} of {quoted(names[item])}" for item, units in rows]

    def _unit_column(self) -> Columns:
        """The stock unit in which the quantities count, if the items name any."""
        unit = self.scenario.items.unit
        return {} if unit is None else {"unit": _text_column(unit[self.item].tolist())}

    def _arrays(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def _rows(self, rows: NDArray[Any]) -> Self:
        """Only these rows, given by a mask or by position."""
        return replace(self, **{name: values[rows] for name, values in self._arrays().items()})

    def _followed_by(self, other: Self) -> Self:
        """The rows of both tables."""
        both: dict[str, Any] = {
            name: np.concatenate([values, getattr(other, name)])
            for name, values in self._arrays().items()
        }
        return replace(self, **both)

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
    order_day: Integers
    position: Integers
    order_up_to: Integers
    # The figures behind each quantity, from which `reason` is written.
    _workings: NDArray[np.void]
    # What minimums and price breaks did to each line; None where no supplier has any.
    _lines: NDArray[np.void] | None
    # The text that stands for `reason`, as it does in a table of held lines.
    _stated_reason: Texts | None = None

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
        """The unit price in the supplier's currency; NaN if the cost is absent or assumed."""
        return purchase_prices(self.scenario, self.item, self.quantity)

    @property
    def value(self) -> Floats:
        """The quantity at that price, in the shop's currency."""
        return np.asarray(self.quantity * self.price * self.scenario.exchange_rate[self.item])

    @cached_property
    def reason(self) -> list[str]:
        """Why so many, or why a held line is held. It is written when first asked for."""
        if self._stated_reason is not None:
            return list(self._stated_reason)
        if self._lines is None:
            return wording.reasons(self, self._workings)
        asked = replace(self, quantity=self._lines["asked"])
        return buying.with_terms(wording.reasons(asked, self._workings), self, self._lines)

    def released(self) -> "Purchases":
        """Held lines as purchases, whose `reason` says why so many."""
        return replace(self, _stated_reason=None)

    def _text(self, by_item: Texts | None) -> Texts:
        return np.full(len(self), "", object) if by_item is None else by_item[self.item]

    def _columns(self) -> Columns:
        return {
            **super()._columns(),
            "quantity": self.quantity,
            **day_column(self.scenario, "arrival_", self.arrival_day),
            "supplier": _text_column(self.supplier.tolist()),
            "description": _text_column(self.description.tolist()),
            **day_column(self.scenario, "order_", self.order_day),
            "value": self.value.round(6),
            "position": self.position,
            "order_up_to": self.order_up_to,
            "reason": _text_column(self.reason),
            **self._unit_column(),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Transfers(_ItemRows):
    """One row for each item and region that the primary ships to, on `day`."""

    region: Integers
    quantity: Integers
    day: Integers

    def _columns(self) -> Columns:
        return {
            **super()._columns(),
            "region": Labels(self.region, self.scenario.network.regions),
            "quantity": self.quantity,
            **day_column(self.scenario, "", self.day),
            **self._unit_column(),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Returns(Transfers):
    """One row for each item and region that sends stock back to the primary, on `day`."""

    @property
    def arrival_day(self) -> Integers:
        """The day on which the units are due at the primary."""
        days = _core.timeline.return_days(self.scenario.network)
        return np.asarray(self.day + days[self.primary, self.region])


@dataclass(frozen=True, eq=False, repr=False)
class CrossShipments(Transfers):
    """What `from_region` ships straight to the customers of `region`, on `day`."""

    from_region: Integers

    def _columns(self) -> Columns:
        givers = Labels(self.from_region, self.scenario.network.regions)
        return super()._columns() | {"from_region": givers}


@dataclass(frozen=True, eq=False, repr=False)
class Exceptions(_ItemRows):
    """What needs a planner's eye, worst first.

    Attributes:
        item: The item's position, or -1 if it is not in the scenario: see `item_name`.
        kind: Such as "run_out" or "overdue". docs/daily.md lists them all.
        warehouse: 1 + r for what concerns region r; otherwise 0, the primary.
        day: When a shortage is likely to begin, or an overdue delivery was due; otherwise today.
        units: What they are depends on the kind, and `note` says it.
        cost: The shortage or holding cost to expect if nobody acts.
    """

    kind: NDArray[np.str_]
    warehouse: Positions
    day: Positions
    units: Floats
    cost: Floats
    # The note of a row that states its own. The core's rows have "", and are worded on demand.
    _notes: Texts
    # The Issue from which a row was made, if any: it may name an item that has no plan.
    _remarks: Texts

    @classmethod
    def of(cls, scenario: Scenario, issues: Sequence[Issue], day: int) -> "Exceptions":
        """A row for each issue, on this day and with no cost."""
        known = {name: item for item, name in enumerate(scenario.item_names)} if issues else {}
        return cls(
            scenario,
            np.array([known.get(issue.item or "", -1) for issue in issues], np.int32),
            np.array([issue.code for issue in issues], str),
            np.zeros(len(issues), np.int32),
            np.full(len(issues), day, np.int32),
            np.array([issue.units for issue in issues], np.float64),
            np.zeros(len(issues)),
            np.array([issue.message for issue in issues], object),
            np.array(issues, object),
        )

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
        usual = wording.notes(self.scenario, self.kind, self.day, self.units)
        return self._said("message", [a or b for a, b in zip(self._notes, usual, strict=True)])

    @property
    def issues(self) -> tuple[Issue, ...]:
        """Each row as an `Issue`, whose code is the row's kind."""
        rows = zip(
            self.kind, self.note, self.item_name, self.warehouse_name, self.units, strict=True
        )
        return tuple(
            Issue(str(kind), note, "exception", item=item, warehouse=place or None, units=units)
            for kind, note, item, place, units in rows
        )

    def _in_brief(self) -> list[str]:
        return [
            f"{quoted(name)} {kind}" for name, kind in zip(self.item_name, self.kind, strict=True)
        ]

    def _said(self, attribute: str, usual: list[str]) -> list[str]:
        """For each row, that attribute of its Issue if it has one, or else the usual text."""
        pairs = zip(self._remarks.tolist(), usual, strict=True)
        return [getattr(issue, attribute, "") or text for issue, text in pairs]

    def _with(self, issues: Sequence[Issue], day: int) -> "Exceptions":
        """With a row for each issue. The urgent ones come first, and the others last."""
        if not issues:
            return self
        both = self._followed_by(Exceptions.of(self.scenario, issues, day))
        # Any other issue about an item says more than that it has no plan.
        explained = {issue.item for issue in issues if issue.code != "unknown_item"}
        rows = [
            row
            for row, issue in enumerate(both._remarks.tolist())
            if issue is None or issue.code != "unknown_item" or issue.item not in explained
        ]
        rows.sort(key=lambda row: not getattr(both._remarks[row], "urgent", False))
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
        held: The lines that pws would buy, but keeps off every order until someone has looked.
            Their `reason` says why. They are not in `purchases`.
        issues: Those of the plan and the stock, and those met in deciding.
        service: That of the plan behind the decisions, as is `limit`.
        position: By item, as today's purchase counts it, and before that.
        order_up_to: By item, the level that holds today.
        next_order_day: By item, its first order day after today; -1 if its calendar has ended.
        ordering: The items for which today is an order day, or stands in for a missed one.
        express: What the primary ships straight to each region's customers, for orders that are
            owed by today. None if the network offers no express.
        returns, cross_shipments: Likewise None if the network offers none.
    """

    day: int
    purchases: Purchases
    transfers: Transfers
    exceptions: Exceptions
    service: Service | None
    limit: StockLimit | None
    position: Integers
    order_up_to: Integers
    next_order_day: Integers
    ordering: Integers
    express: Transfers | None
    held: Purchases
    issues: tuple[Issue, ...]
    returns: Returns | None
    cross_shipments: CrossShipments | None

    def with_issues(self, issues: Sequence[Issue]) -> "Decisions":
        """With each hold's purchase moved to `held`, and each exception among the exceptions.

        An order that loses a line this way may fall under its supplier's minimum. To avoid that,
        give the holds to `pws.today`.
        """
        purchases, held = self.purchases, self.held
        if reasons := hold_reasons(issues):
            names = purchases.scenario.item_names
            why = np.array([reasons.get(names[item], "") for item in purchases.item], object)
            held = held._followed_by(replace(purchases, _stated_reason=why)._rows(why != ""))
            purchases = purchases._rows(why == "")
        return replace(
            self,
            purchases=purchases,
            held=held,
            exceptions=self.exceptions._with(with_severity(issues, "exception"), self.day),
            issues=merge_issues(self.issues, issues),
        )

    def reworded(self, reword: Callable[[Issue], Issue | None]) -> "Decisions":
        """With each issue as `reword` returns it, also in the exceptions and the held lines.

        An issue for which it returns None is dropped, unless it is a hold.
        """
        new = {issue: reword(issue) for issue in self.issues}
        new |= {hold: new[hold] or hold for hold in with_severity(self.issues, "hold")}
        issues = tuple(issue for issue in new.values() if issue is not None)
        old = self.exceptions._remarks
        rows = np.array([new.get(issue, issue) for issue in old], object)
        kept = np.array([a is None or b is not None for a, b in zip(old, rows, strict=True)], bool)
        reasons, names = hold_reasons(issues), self.held.scenario.item_names
        why = np.array([reasons[names[item]] for item in self.held.item], object)
        return replace(
            self,
            exceptions=replace(self.exceptions, _remarks=rows)._rows(kept),
            held=replace(self.held, _stated_reason=why),
            issues=issues,
        )

    def without_items(self, marked: NDArray[np.bool_]) -> "Decisions":
        """Without any move of the marked items. Their purchases and exceptions stay."""
        moves = {name: t for name, t in self.tables().items() if isinstance(t, Transfers)}
        kept: dict[str, Any] = {name: t._rows(~marked[t.item]) for name, t in moves.items()}
        return replace(self, **kept)

    def tables(self) -> dict[str, _ItemRows]:
        """The day's tables by the names of their files, without those that are None."""
        return {name: table for name in _TABLES if (table := getattr(self, name)) is not None}

    def _shown(self) -> dict[str, _ItemRows]:
        shown = {name: table for name, table in self.tables().items() if table or name != "held"}
        return {name.capitalize().replace("_", "-"): table for name, table in shown.items()}

    def __repr__(self) -> str:
        lines = [f"Decisions for day {self.day}"]
        for name, table in self._shown().items():
            first = ", ".join(table._rows(np.arange(min(len(table), _SHOWN)))._in_brief())
            more = ", ..." if len(table) > _SHOWN else ""
            lines.append(f"{name}: {counted(len(table), 'row')}{first and f' ({first}{more})'}")
        return "\n  ".join(lines)

    def _repr_html_(self) -> str:
        return "".join(
            table._repr_html_().replace(type(table).__name__, name, 1)
            for name, table in self._shown().items()
        )


def hold_reasons(issues: Sequence[Issue]) -> dict[str | None, str]:
    """For each item that the issues hold, all that they say against it."""
    messages: dict[str | None, dict[str, None]] = {}
    for issue in with_severity(issues, "hold"):
        messages.setdefault(issue.item, {})[issue.message or issue.code] = None
    return {item: sentences(*texts) for item, texts in messages.items()}
