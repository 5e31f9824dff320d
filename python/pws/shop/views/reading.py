"""`Shop.views`: reads what the last run stored, beside the order book as it is now."""

import contextlib
import datetime
import json
import re
from collections.abc import Callable
from typing import Any

import polars as pl

from pws.model import InputError, Issue, Network
from pws.model.wording import quoted
from pws.shop.store.database import LATEST, Store
from pws.shop.views.item import ItemState, chance_of_running_out
from pws.shop.views.lists import LISTS, SEARCHES, ListName, attention_filter

Row = dict[str, Any]


class Views:
    """None of these fits or plans the catalogue."""

    def __init__(self, open_store: Callable[..., contextlib.AbstractContextManager[Store]]) -> None:
        self._open = open_store

    def summary(self) -> Row:
        """The last run's totals, and those of the open orders by status and kind.

        Its `date` is None until a run has stored them, or if that run has been undone.
        """
        with self._open() as store:
            summary = _summary(store)
            rows = _select(
                store,
                """SELECT status || ' ' || kind AS name, total(line_count > 0) AS orders,
                total(line_count) AS lines, total(held_count) AS held,
                total(open_value * coalesce(exchange_rate, 1)) AS value,
                total(status = 'sent' AND next_due < :date) AS late,
                total(next_due BETWEEN :date AND date(:date, '6 days')) AS due
                FROM orders WHERE status IN ('draft', 'sent') GROUP BY status, kind""",
                summary,
            )
        return summary | {"open": {row.pop("name"): row for row in rows}}

    def rows(
        self,
        name: ListName,
        *,
        order: str | None = None,
        item: str | None = None,
        kind: str | None = None,
        search: str = "",
        sort: str | None = None,
        descending: bool = False,
        offset: int = 0,
        limit: int = -1,
    ) -> tuple[list[Row], int]:
        """Some rows of a list, by default all, and how many there are."""
        search = search.strip()
        query = (LISTS | SEARCHES if search else LISTS)[name]
        words = re.findall(r"[^\W_]+", search) or [""]
        values = {"order": order, "item": item, "kind": kind, "search": search}
        values["like"] = "%" + re.sub(r"[\\%_]", r"\\\g<0>", search) + "%"
        values["match"] = " ".join(f'"{word}"*' for word in words)
        filters = {"kind": attention_filter(kind, item), "item": "item = :item" if item else "true"}
        found = f" AND ({query.search})" if search else ""
        counted, source = (query.rows.format(t, **filters) + found for t in ("", query.joined))
        with self._open() as store:
            summary = _summary(store)
            values["date"] = summary["date"]
            values["primaries"] = json.dumps(summary.get("network", {}).get("primaries", []))
            store.connection.create_function("chance_of_running_out", 3, _risk)
            select, ordering = f"SELECT {query.columns} FROM {source}", query.order
            if sort is not None:
                columns = store.connection.execute(f"{select} LIMIT 0", values).description
                if sort not in (names := [column[0] for column in columns]):
                    raise InputError(f"sort is {quoted(sort)}: give one of {', '.join(names)}.")
                ordering = f"{names.index(sort) + 1} {'DESC' * descending} NULLS LAST, {ordering}"
            page = f"{select} ORDER BY {ordering} LIMIT {limit:d} OFFSET {offset:d}"
            (total,) = _select(store, f"SELECT count(*) AS count FROM {counted}", values)
            return _select(store, page, values), total["count"]

    def item(self, item: str) -> tuple[Row, ItemState | None]:
        """An item's figures with its `stockouts`, and its state unless it has no plan."""
        with self._open() as store:
            summary, key = _summary(store), {"item": item}
            found = _select(store, "SELECT * FROM view_items WHERE item = :item", key)
            if not found or summary["date"] is None:
                message = f"The last run had no item {quoted(item)}: check its code, or run again."
                raise InputError(Issue("unknown_item", message, item=item))
            row, state = found[0], None
            sql = 'SELECT start, coalesce("end", ?) FROM stockouts WHERE item = ?'
            row["stockouts"] = store.execute(sql, summary["date"], item).fetchall()
            if row["planned"]:
                date = datetime.date.fromisoformat(summary["date"])
                state = ItemState.load(store, row["id"], Network(**summary["network"]), date)
        return row, state

    def effect(self, item: str, *quantities: int) -> list[Row]:
        """For each size of today's purchase, the `risk` of running out and the expected `cost`."""
        row, state = self.item(item)
        if state is None:
            return [{"risk": None, "cost": None} for _ in quantities]
        positions = [row["position"] + quantity for quantity in quantities]
        return [
            {"risk": chance_of_running_out(units, row["span_demand"], row["vmr"]), "cost": cost}
            for units, cost in zip(positions, state.order_costs(positions), strict=True)
        ]

    def lead_times(self) -> pl.DataFrame:
        """`Shop.lead_times`, as the last run found them."""
        with self._open() as store:
            frame = store.get_frame("lead times", LATEST)
        return pl.DataFrame() if frame is None else frame

    def note(self, item: str, kind: str, note: str, snooze_days: int) -> None:
        """Leaves a note on an item's exception, and hides that for some days. 0 shows it again."""
        with self._open(write=True) as store:
            wake = "SELECT iif(?1, date(max(date), ?1 || ' days'), NULL) FROM runs"
            (until,) = store.execute(wake, snooze_days).fetchone()
            hide = "UPDATE view_attention SET snoozed_until = ? WHERE item = ? AND kind = ?"
            if not store.execute(hide, until, item, kind).rowcount:
                message = f"{quoted(item)} no longer needs attention for that: reload the page."
                raise InputError(Issue("conflict", message, item=item))
            store.execute("REPLACE INTO notes VALUES (?, ?, ?, ?)", item, kind, note, until)
            detail = f"{kind}{f', until {until}' if until else ''}: {note}".removesuffix(": ")
            store.log("snooze" if until else "note", item=item, detail=detail)
            store.commit()


def _summary(store: Store) -> Row:
    sql = "SELECT json, (SELECT max(date) FROM runs) FROM view_summary"
    text, last_run = store.execute(sql).fetchone() or ("{}", None)
    summary: Row = json.loads(text)
    return summary if last_run and summary["date"] == last_run else {"date": None}


def _select(store: Store, sql: str, values: Row) -> list[Row]:
    cursor = store.connection.execute(sql, values)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor]


def _risk(units: int | None, demand: float, vmr: float) -> float | None:
    return None if units is None else chance_of_running_out(units, demand, vmr)
