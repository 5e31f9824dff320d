"""What to buy and what to move today."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from pws.documents.orders import (
    NO_SUPPLIER,
    SHOP_VALUE,
    Buyer,
    order_lines,
    order_totals,
    total,
    transfer_lines,
)
from pws.model.wording import counted
from pws.policy.daily.decisions import Decisions, Purchases
from pws.report.page import (
    MOST_ROWS,
    Answer,
    Cells,
    Chart,
    Listing,
    Section,
    Series,
    clipped,
    day_in_words,
    days_as_shown,
    figures,
    listing,
    money,
)


class Buying:
    """The day's purchases.

    Attributes:
        items: Those listed, the most valuable first.
    """

    def __init__(self, decisions: Decisions, buyer: Buyer, numbers: Mapping[str, str]) -> None:
        self._decisions, self._buyer = decisions, buyer
        self._scenario = decisions.purchases.scenario
        number = pl.col("item").replace_strict(dict(numbers), default=pl.col("order"))
        self._lines = order_lines(decisions.purchases).with_columns(value=SHOP_VALUE, order=number)
        self._orders = order_totals(self._lines).with_columns(value="shop_value")
        self._listed = _largest(self._lines)
        self.items = decisions.purchases.item[self._listed["row"].to_numpy()]

    def answer(self) -> Answer:
        """The units to buy."""
        if self._lines.is_empty():
            day = self._next_order_day()
            return Answer("To buy", "0", f"next order day: {day[0]}" if day else "units")
        return _answer("To buy", self._lines, self._buyer)

    def section(self) -> Section:
        """Each supplier's order, and then its lines with their reasons."""
        orders, lines = self._orders, self._lines
        if lines.is_empty():
            return Section("To buy", self._why_not())
        text = f"{counted(len(lines), 'line')} in {counted(len(orders), 'order')}"
        text += f"{_worth(lines, self._buyer)}."
        if unpriced := lines["price"].null_count():
            text += f" The orders give no price for {counted(unpriced, 'line')}: type unit_cost."
        return Section("To buy", text, tables=[self._by_supplier(), self._by_line()])

    def charts(self) -> list[Chart]:
        """By day of arrival."""
        lines = self._lines.sort("due_date")
        days = days_as_shown(self._scenario, self._decisions.purchases.arrival_day[lines["row"]])
        return _bars("Purchases, by day of arrival", lines, list(map(str, days)))

    def _by_supplier(self) -> Listing:
        orders, several = _largest(self._orders), len(self._scenario.network.primaries) > 1
        dated = self._scenario.demand.start_date is not None
        named = orders["supplier"].replace("", NO_SUPPLIER)
        columns: Cells = [
            ("Supplier", "text", list(map(clipped, named))),
            ("Lines", "count", orders["lines"].to_list()),
            ("Units", "count", orders["units"].to_list()),
            (self._buyer.money("Value"), "money", orders["value"].to_list()),
            ("Deliver to", "text", orders["primary"].to_list() * several),
            ("Order", "text", orders["order"].to_list() * dated),
        ]
        return listing(columns, len(self._orders), "orders: the largest", "By supplier")

    def _by_line(self) -> Listing:
        places = _largest(self._orders, len(self._orders)).select("order").with_row_index("place")
        lines = self._listed.join(places, "order", maintain_order="left")
        lines = lines.sort("place", maintain_order=True)
        rows = self._decisions.purchases._rows(lines["row"].to_numpy())
        several = len(self._scenario.network.primaries) > 1
        exceptions = self._decisions.exceptions
        unsellable = exceptions._rows(exceptions.kind == "unsellable")
        doubts = dict(zip(unsellable.item.tolist(), unsellable.note, strict=True))
        reasons = [
            f"{reason} {doubts.get(item, '')}".rstrip()
            for item, reason in zip(rows.item.tolist(), rows.reason, strict=True)
        ]
        columns: Cells = [
            ("Item", "item", lines["item"].to_list()),
            ("Quantity", "count", lines["quantity"].to_list()),
            (self._buyer.money("Value"), "money", lines["value"].to_list()),
            ("Supplier", "text", list(map(clipped, lines["supplier"]))),
            ("Description", "text", list(map(clipped, lines["description"].fill_null("")))),
            ("Arrives", "text", days_as_shown(self._scenario, rows.arrival_day)),
            ("Deliver to", "text", lines["primary"].to_list() * several),
            ("Reason", "note", reasons),
        ]
        text = (
            "The position is what is on hand and on order, less what is owed. A purchase raises it "
            "to the level."
        )
        cut = "purchases: the largest"
        return listing(columns, len(self._lines), cut, "Each line, and why", text)

    def _next_order_day(self) -> tuple[str, int] | None:
        """In words, with how many items are ordered then."""
        days = self._decisions.next_order_day
        if (days < 0).all():
            return None
        day = int(days[days >= 0].min())
        return day_in_words(self._scenario, day, weekday=True), int((days == day).sum())

    def _why_not(self) -> str:
        text = "There is nothing to buy today."
        if found := self._next_order_day():
            return f"{text} The next order day is {found[0]}, for {counted(found[1], 'item')}."
        return f"{text} No later order day is planned: extend the forecast or the calendar."


class Moving:
    """The day's transfers between warehouses.

    Attributes:
        possible: False where there is only one warehouse.
        items: Those listed, the most valuable first.
    """

    def __init__(self, decisions: Decisions, buyer: Buyer) -> None:
        network = decisions.transfers.scenario.network
        self.possible = len({*network.primaries, *network.regions}) > 1
        self._buyer, self._lines = buyer, transfer_lines(decisions)
        self._listed = _largest(self._lines)
        self.items = decisions.transfers.item[self._listed["row"].to_numpy()]

    def answer(self) -> Answer:
        """The units to move."""
        return _answer("To transfer", self._lines, self._buyer)

    def section(self) -> Section:
        """Each lane's total, and then the lines."""
        if self._lines.is_empty():
            return Section("To transfer", "There is nothing to transfer today.")
        sums = pl.len(), pl.col("quantity").sum(), total(pl.col("value"))
        every = self._lines.group_by("source", "target", maintain_order=True).agg(*sums)
        lanes, lines, value = _largest(every), self._listed, self._buyer.money("Value")
        lines = lines.sort("source", "target", maintain_order=True)
        by_lane: Cells = [
            ("To", "text", lanes["target"].to_list()),
            ("Lines", "count", lanes["len"].to_list()),
            ("Units", "count", lanes["quantity"].to_list()),
            (value, "money", lanes["value"].to_list()),
            ("From", "text", lanes["source"].to_list()),
        ]
        by_line: Cells = [
            ("Item", "item", lines["item"].to_list()),
            ("Quantity", "count", lines["quantity"].to_list()),
            ("To", "text", lines["target"].to_list()),
            ("From", "text", lines["source"].to_list()),
            (value, "money", lines["value"].to_list()),
        ]
        tables = [
            listing(by_lane, len(every), "lanes: the largest", "By warehouse"),
            listing(by_line, len(self._lines), "transfers: the largest", "Each line"),
        ]
        return Section("To transfer", tables=tables)

    def charts(self) -> list[Chart]:
        """By region."""
        return _bars("Transfers, by region", self._lines, self._lines["target"].to_list())


def held_answers(held: Purchases, buyer: Buyer) -> list[Answer]:
    """Nothing if no line is held."""
    lines = order_lines(held).with_columns(value=SHOP_VALUE)
    note = f"{'line' if len(held) == 1 else 'lines'} on no order{_worth(lines, buyer)}"
    return [Answer("Held", f"{len(held):,}", note)] if len(held) else []


def held_sections(held: Purchases, buyer: Buyer) -> list[Section]:
    """The lines that pws would buy but doubts, each with its reason; nothing if there are none."""
    lines = _largest(order_lines(held).with_columns(value=SHOP_VALUE))
    columns: Cells = [
        ("Item", "item", lines["item"].to_list()),
        ("Quantity", "count", lines["quantity"].to_list()),
        (buyer.money("Value"), "money", lines["value"].to_list()),
        ("Supplier", "text", list(map(clipped, lines["supplier"]))),
        ("Description", "text", list(map(clipped, lines["description"].fill_null("")))),
        ("Reason", "note", [clipped(held.reason[row]) for row in lines["row"]]),
    ]
    text = "pws would buy these, but has reason to doubt them. They are on no purchase order."
    table = listing(columns, len(held), "held lines: the largest")
    return [Section("Held", text, tables=[table])] if len(held) else []


def _largest(rows: pl.DataFrame, count: int = MOST_ROWS) -> pl.DataFrame:
    units = "quantity" if "quantity" in rows.columns else "units"
    return rows.sort("value", units, descending=True, maintain_order=True).head(count)


def _worth(lines: pl.DataFrame, buyer: Buyer) -> str:
    if not lines["value"].count():
        return ""
    return f", worth {money(float(lines['value'].sum()))} {buyer.currency}".rstrip()


def _answer(label: str, lines: pl.DataFrame, buyer: Buyer) -> Answer:
    units = int(lines["quantity"].sum())
    items = counted(lines["item"].n_unique(), "item")
    note = f"{'unit' if units == 1 else 'units'} of {items}{_worth(lines, buyer)}"
    return Answer(label, f"{units:,}", note if units else "units")


def _bars(title: str, lines: pl.DataFrame, labels: list[str]) -> list[Chart]:
    """A single bar would say nothing that the opening figure has not."""
    measure, column = ("Value", "value") if lines["value"].count() else ("Units", "quantity")
    labelled = lines.with_columns(pl.Series("label", labels, pl.String))
    sums = labelled.group_by("label", maintain_order=True).agg(pl.col(column).sum())
    series = Series(measure, sums["label"].to_list(), figures(np.array(sums[column])), "bar")
    return [Chart(title, [series], "", measure, "category")] if len(sums) > 1 else []
