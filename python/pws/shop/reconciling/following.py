"""Follows one item's purchases and transfers, by setting the record beside the morning's exports.

The exports' lines are matched to the record's by order number first, and then by quantity. What
they no longer list has come if the count has risen to match, and has otherwise been given up. An
order that they never listed stays open until the buyer or the count shows its arrival.
"""

import datetime
from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from pws.shop.store.lines import OrderLine

_SHELVING_DAYS = 2
"""For so long, a receipt that the count does not show is taken to be on its way to the shelf."""
_NOISE = 3
"""A smaller rise in the count is no evidence of a delivery that nobody expects."""
_PART, _AT_ONCE = 0.4, 8
"""An early delivery is at least this share of its order. At most so many come at once."""
ALIKE = 0.8
"""The least ratio between two quantities that are taken for the same."""
GIVE_UP_DAYS = {"purchase": 60, "transfer": 14}
"""So long after its due date, an order that was only taken for sent is given up."""


class ListedLine(NamedTuple):
    """A line of the exports that tells of goods on their way.

    `number` is the order's: ours if the export gives that, or else its own, or None. A line of the
    `table` of purchases may lag behind the count, as one of the stock itself cannot.
    """

    warehouse: str
    number: str | None
    is_ours: bool
    state: str
    units: int
    received: int
    due_date: datetime.date | None
    order_date: datetime.date | None
    supplier: str | None
    table: str = "stock"


class CountChange(NamedTuple):
    """How an item's stock, less what is owed, has changed since it was last counted.

    Attributes:
        change, sold: By warehouse. Sales of no known region are the primary's.
        returned: Units that customers sent back or cancelled, which may be on the shelf again.
        hides_debt: Whether the shelves are empty in a shop whose export does not show what is
            owed. Sales then prove no delivery, since they may be waiting for one.
        is_stocktake: Whether the count may differ from the last for no other reason.
    """

    change: dict[str, float]
    sold: dict[str, float]
    since: datetime.date
    returned: float
    was_empty: bool
    hides_debt: bool
    is_stocktake: bool = False


@dataclass
class ItemFollower:
    """Adds movements to an item's `lines`, and new lines for orders that were placed elsewhere.

    Attributes:
        listed: None if the exports say nothing of goods on order.
        count: None if there are not two counts to compare.
    """

    item: str
    primary: str
    today: datetime.date
    lines: list[OrderLine]
    listed: list[ListedLine] | None
    count: CountChange | None

    def follow(self) -> None:
        """Regions come first, since what leaves and reaches them moves the total."""
        places = {line.warehouse for line in (*self.lines, *(self.listed or ()))}
        self._find_departures(returns=True)
        for place in sorted(places - {self.primary}):
            self._follow_to(place)
        self._find_departures(returns=False)
        self._follow_to(self.primary)
        for line in self.lines:
            is_unvouched = line.sent_by in ("as_advised", "export") and not line.shown
            days_late = (self.today - (line.expected or self.today)).days
            if is_unvouched and days_late > GIVE_UP_DAYS[line.kind]:
                line.move("gone", line.to_come, self.today)

    def _rise_at(self, warehouse: str | None) -> float:
        """The rise in a region's stock that nothing accounts for, or 0 if that is not known.

        The primary may have served any region's sales, so it has the rise in the total.
        """
        if (count := self.count) is None:
            return 0
        places = {warehouse} if warehouse != self.primary else {*count.change, self.primary}
        rise = sum(count.change.get(p or "", 0) + count.sold.get(p or "", 0) for p in places)
        for line in self.lines:
            if line.pending:
                rise += line.moved("shipped") * (line.source in places)
                rise -= line.newly_arrived * (warehouse in (line.warehouse, self.primary))
        return rise

    def _follow_to(self, warehouse: str) -> None:
        lines = [line for line in self.lines if line.warehouse == warehouse]
        once_shown = {line: line.shown for line in lines if line.shown}
        if self.listed is None:
            for line in once_shown:
                line.move("shown", -line.shown, self.today)
                line.move("gone", line.to_come * line.external, self.today)
        else:
            for line, rows in self._match(warehouse, lines, self.listed):
                self._settle(line, rows, once_shown.get(line, 0))
        self._find_typed_receipts(warehouse, lines)
        may_lag = all(row.table != "stock" for row in self.listed or ())
        awaited = [n for n in lines if n.to_come and (not n.shown or may_lag)]
        self._find_arrivals(warehouse, awaited)

    def _match(
        self, warehouse: str, lines: list[OrderLine], listed: list[ListedLine]
    ) -> list[tuple[OrderLine, list[ListedLine]]]:
        """Sets each line's `shown`. Gives those that are or were listed, with any numbered rows."""
        by_number: dict[str | None, list[ListedLine]] = defaultdict(list)
        for row in listed:
            if row.warehouse == warehouse:
                by_number[row.number].append(row)
        unnumbered = by_number.pop(None, [])
        named = {n: line for line in lines for n in (line.reference, line.order) if n in by_number}
        others = [line for line in lines if line not in named.values()]
        groups = []
        for number, rows in by_number.items():
            units = sum(row.units for row in rows)
            line = named.get(number)
            if line is None and not rows[0].is_ours:
                line = self._same_purchase(warehouse, others, rows)
                others = [other for other in others if other is not line]
            if line is None and units:
                line = self._add_external(warehouse, number, units, rows[0])
            if line is not None:
                line.reference = number
                line.move("shown", units - line.shown, self.today)
                groups.append((line, rows))
        pooled = self._match_by_quantity(warehouse, others, sum(row.units for row in unnumbered))
        for line in pooled:
            line.reference = None if line.shown else line.reference
        return groups + [(line, []) for line in pooled]

    def _same_purchase(
        self, warehouse: str, lines: list[OrderLine], rows: list[ListedLine]
    ) -> OrderLine | None:
        """The line that an ERP has entered, or entered anew, under a number of its own."""
        units, placed = sum(row.units + row.received for row in rows), rows[0].order_date
        has_come = 2 * self._rise_at(warehouse) >= units
        alike = [
            line
            for line in lines
            if _are_alike(units, line.shown or line.to_come)
            and not (line.shown and has_come)
            and not (placed and line.drafted and placed < line.drafted and not line.external)
            and (placed or any(row.units for row in rows))
        ]
        return min(alike, key=lambda n: (n.shown > 0, abs(n.to_come - units)), default=None)

    def _match_by_quantity(
        self, warehouse: str, lines: list[OrderLine], units: int
    ) -> list[OrderLine]:
        """Shares out a total that names no order. Gives the lines that are or were part of it."""
        shown = [line for line in lines if line.shown]
        waiting = [
            line for line in lines if not line.shown and line.to_come > line.typed - line.arrived
        ]
        waiting.sort(key=lambda line: (line.sent_by is None, -(line.id or 0)))
        before, rise = sum(line.shown for line in shown), max(self._rise_at(warehouse), 0)
        # The total is what it was, plus new orders, less what has left it. Whole lines are the
        # likeliest explanation, and among those the one that the count bears out.
        whole_new = {0, *(n.to_come for n in waiting), *accumulate(n.to_come for n in waiting)}
        whole_left = {0, *(n.shown for n in shown), *accumulate(n.shown for n in shown)}
        whole_left.add(sum(max(n.shown - n.to_come + n.typed - n.arrived, 0) for n in shown))
        options = {*whole_new, *(units - before + left for left in whole_left)}

        def misfit(new: int) -> tuple[bool, float, int]:
            left = before + new - units
            return new not in whole_new or left not in whole_left, abs(left - rise), new

        new = min((n for n in options if max(units - before, 0) <= n <= units), key=misfit)
        left = before + new - units
        while left:
            line = min(
                (n for n in shown if n.shown), key=lambda n: self._distance(n, n.shown, left)
            )
            left -= (fall := min(line.shown, left))
            line.move("shown", -fall, self.today)
        for line in sorted(waiting, key=lambda line: line.to_come != new):
            least = line.to_come * (0.5 if line.sent_by else ALIKE)
            if new >= least and (line.sent_by or new in whole_new or new * ALIKE <= line.to_come):
                new -= (part := new if _are_alike(new, line.to_come) else min(new, line.to_come))
                line.move("shown", part, self.today)
                shown.append(line)
        if new:
            shown.append(self._add_external(warehouse, None, new, None))
            shown[-1].move("shown", new, self.today)
        return shown

    def _distance(self, line: OrderLine, its_units: int, units: float) -> tuple[bool, float, int]:
        """Orders the lines that a delivery may be: the buyer's word, its size, then its date."""
        closed_by_buyer = line.typed > line.arrived or line.shown > line.to_come
        gap = abs(its_units - units)
        return not closed_by_buyer, gap * (gap > 2), abs(self._days_to_go(line))

    def _add_external(
        self, warehouse: str, number: str | None, units: int, row: ListedLine | None
    ) -> OrderLine:
        line = OrderLine(number or f"unnumbered {self.today}", self.item, warehouse, units)
        line.external, line.sent_by, line.drafted = 1, "export", self.today
        if row is not None:
            line.order_date, line.due_date = row.order_date, row.due_date
            line.supplier = row.supplier
        self.lines.append(line)
        return line

    def _settle(self, line: OrderLine, rows: list[ListedLine], shown_before: int) -> None:
        """Makes what is to come of a line agree with what the exports show of it."""
        stated = sum(row.received for row in rows)
        if line.sent_by is None:
            # A draft that the exports show has been sent, and perhaps changed on the way.
            line.quantity = line.shown + stated or line.quantity
            line.move("seen", min(stated, line.to_come), self.today)
        if stated and not line.external:
            extra = max(stated + line.shown - line.quantity - line.added, 0)
            line.move("added", extra, self.today)
        if (more := line.shown - line.to_come) > 0:
            restored = min(more, line.gone)
            line.move("gone", -restored, self.today)
            if line.shown > shown_before:
                line.move("seen", -min(more - restored, max(line.seen - line.typed, 0)), self.today)
            line.move("added", max(line.shown - line.quantity - line.added, 0), self.today)
            return
        missing, states = -more, {row.state for row in rows}
        came = max(stated, line.typed) - line.arrived
        if states == {"closed"} and not stated:
            came = missing
        elif came <= 0 and states != {"cancelled"} and not (stated and line.shown):
            is_due = self._days_to_go(line) <= 0
            is_unknown = self.count is None or (self.count.is_stocktake and is_due)
            came = missing if is_unknown else _delivered(self._rise_at(line.warehouse), missing)
        came = min(max(came, 0), missing)
        line.arrive("seen", came, self._arrival_date(line))
        line.move("gone", missing - came, self.today)

    def _find_typed_receipts(self, warehouse: str, lines: list[OrderLine]) -> None:
        """A receipt is part of the count once that has risen by it, or soon in any case."""
        for line in lines:
            units = min(line.typed - line.arrived, line.to_come)
            if units > 0 and line.typed_on:
                unseen = self.count is None or self.count.was_empty or self.count.is_stocktake
                is_due = (self.today - line.typed_on).days > (0 if unseen else _SHELVING_DAYS)
                # A receipt that is dated ahead may be a slip, or may be yet to happen.
                rise = self._rise_at(warehouse)
                has_risen = 2 * rise >= units if line.typed_on <= self.today else rise >= units
                if has_risen or (is_due and not line.shown):
                    line.arrive("seen", units, min(line.typed_on, self.today))

    def _find_arrivals(self, warehouse: str, lines: list[OrderLine]) -> None:
        """Of the orders that nobody tells of, from a rise in the count."""
        count, at_primary = self.count, warehouse == self.primary
        if count is None:
            return
        returns = [line for line in lines if self._is_return(line)]
        grown = sum(count.change.values()) if at_primary else count.change.get(warehouse, 0)
        grown += sum(line.moved("shipped") for line in returns)
        lines = [n for n in lines if (n.drafted or self.today) < self.today]
        lines = [n for n in lines if n.typed <= n.arrived and (n.shipped or n not in returns)]
        lines.sort(key=self._days_to_go)
        # Sales alone are weak evidence: a count may be out of date, or a region's sales may have
        # been served from the primary.
        is_evident = grown > 0 or not (at_primary and count.hides_debt)
        while lines and (rise := self._rise_at(warehouse) - count.returned) > 0:
            come = self._likeliest_delivery(lines, rise)
            lines = [line for line in lines if line not in come]
            units, first = sum(line.to_come for line in come), come[0]
            has_gone = first.sent_by or first.shipped
            is_due = has_gone and self._days_to_go(first) <= 0
            if any(line.shown for line in come):
                # Against the word of a list, the shelves must have gained just what it awaits.
                is_near = all(self._days_to_go(line) <= _SHELVING_DAYS for line in come)
                is_same = _are_alike(rise, units) if is_near else abs(rise - units) < _NOISE
                has_come = is_same and grown > 0 and rise > _NOISE * (1 if is_near else 3)
            elif first.sent_by == "as_advised" or (is_due and first.kind == "transfer"):
                has_come = is_evident and 2 * rise >= units
            elif is_due and (grown or _are_alike(rise, units)):
                has_come = is_evident and rise >= max(units / 2, _NOISE)
            else:
                is_part = first.sent_by and _PART * units <= rise < units and not count.is_stocktake
                fits = _are_alike(rise, units) or is_part
                is_clear = is_evident and grown < -_NOISE and 2 * rise >= units
                is_shown = grown > 0 or (first.sent_by and is_clear)
                has_come = bool(fits and is_shown) and rise >= _NOISE
            left = _delivered(rise, units) * has_come
            for line in come:
                left -= (part := min(left, line.to_come))
                line.arrive("presumed", part, self._arrival_date(line))

    def _likeliest_delivery(self, lines: list[OrderLine], rise: float) -> list[OrderLine]:
        """Of lines in the order of their due dates, the neighbours that best account for a rise."""

        def misfit(group: list[OrderLine]) -> tuple[bool, int, float, int]:
            """If nothing is of just that size, a part of what is due is likelier than the rest."""
            gap = abs(sum(line.to_come for line in group) - rise)
            is_off, days = gap > _NOISE + rise / 10, [*map(self._days_to_go, group)]
            return is_off, sum(day > 0 for day in days), gap * is_off, sum(map(abs, days))

        starts = range(len(lines))
        return min((lines[s : s + n] for s in starts for n in range(1, _AT_ONCE + 1)), key=misfit)

    def _days_to_go(self, line: OrderLine) -> int:
        return ((line.expected or line.due_date or self.today) - self.today).days

    def _is_return(self, line: OrderLine) -> bool:
        return line.kind == "transfer" and line.warehouse == self.primary

    def _find_departures(self, *, returns: bool) -> None:
        """A transfer has left if its source is short by it, with or without a delivery."""
        unshipped = [n for n in self.lines if n.kind == "transfer" and n.to_come and not n.shipped]
        unshipped = [line for line in unshipped if self._is_return(line) == returns]
        for line in sorted(unshipped, key=lambda line: (line.sent_by is None, -line.quantity)):
            due = [n for n in self.lines if n.warehouse == line.source and n.sent_by]
            deliveries = {0, *(n.to_come for n in due), *(n.typed - n.arrived for n in due)}
            rise = self._rise_at(line.source)
            before, after = (min(abs(rise + q - n) for n in deliveries) for q in (0, line.quantity))
            is_past = bool(line.sent_by and line.order_date and line.order_date < self.today)
            has_left = after < before if self.count else is_past
            line.move("shipped", line.quantity * has_left, self.today)

    def _arrival_date(self, line: OrderLine) -> datetime.date:
        """The day between the two counts that is nearest to the one that was expected."""
        since = self.count.since if self.count else self.today
        earliest = max(since, line.order_date or since)
        return min(max(line.expected or line.due_date or self.today, earliest), self.today)


def _are_alike(one: float, other: float) -> bool:
    return min(one, other) >= ALIKE * max(one, other) > 0


def _delivered(rise: float, units: int) -> int:
    """How many of a line's units a rise in the count stands for, given that counts are noisy."""
    if rise >= max(0.9 * units - 2, units / 2):
        return units
    return round(rise) if rise >= max(0.2 * units, _NOISE) else 0
