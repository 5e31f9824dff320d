"""The tables of a shop's record.

What happens to a line of an order is kept as movements, each of some of its units:

- `typed`: the buyer recorded their receipt.
- `seen`: the exports show that they came. `presumed` is the same, for the buyer to confirm.
- `cancelled`: the buyer gave them up. `gone` is the same, from the exports.
- `shown`: the exports list so many more, or fewer, as on their way.
- `added`: the exports list more than was ordered.
- `shipped`: the count shows that a transfer has left its warehouse.

Triggers keep their totals on the line. The buyer and the exports are two witnesses of one delivery,
so the larger of their totals is what was `received`, and never their sum. Any change also blanks
the order's `status`, until SUM_UP_ORDERS works it out again.
"""

from typing import Any, Literal, get_args

import polars as pl

from pws.shop.store import view_tables

Movement = Literal["typed", "seen", "presumed", "cancelled", "gone", "shown", "added", "shipped"]
MOVEMENTS = get_args(Movement)

_OF_MOVEMENTS = {kind: f"total(units) FILTER (WHERE kind = '{kind}')" for kind in MOVEMENTS} | {
    "typed_on": "max(date) FILTER (WHERE kind = 'typed')",
    "seen_on": "max(date) FILTER (WHERE kind IN ('seen', 'presumed'))",
    # A receipt that was typed late, or with a wrong date, was not after the morning that saw it.
    "came_on": """coalesce(
        min(min(date) FILTER (WHERE kind = 'typed'), min(iif(kind = 'seen', run, '9999'))),
        min(date) FILTER (WHERE kind IN ('seen', 'presumed')))""",
    "ended_on": "max(date) FILTER (WHERE kind IN ('cancelled', 'gone'))",
}
_SUM_UP_LINE = f"""UPDATE lines SET ({", ".join(_OF_MOVEMENTS)}) = (
    SELECT {", ".join(_OF_MOVEMENTS.values())} FROM movements WHERE line = id)
    WHERE id = {{}}.line"""
_BLANK_STATUS = 'UPDATE orders SET status = NULL WHERE "order" = {}."order" AND status NOT NULL'
_TRIGGERS = (
    ("INSERT ON movements", _SUM_UP_LINE.format("NEW")),
    ("DELETE ON movements", _SUM_UP_LINE.format("OLD")),
    ("INSERT ON lines", _BLANK_STATUS.format("NEW")),
    ("UPDATE ON lines", _BLANK_STATUS.format("NEW")),
    ("DELETE ON lines", _BLANK_STATUS.format("OLD")),
    ("UPDATE OF sent_by, cancelled_on ON orders", _BLANK_STATUS.format("NEW")),
)

_LIVE = "FILTER (WHERE dropped IS NULL)"
_OF_LINES = {
    "status": f"""CASE WHEN cancelled_on NOT NULL THEN 'cancelled'
        WHEN sent_by IS NULL THEN iif(count(*) {_LIVE}, 'draft', 'replaced')
        WHEN total(outstanding) THEN 'sent'
        ELSE iif(total(received), 'received', 'cancelled') END""",
    "version": "abs(random() % 1000000000)",
    "line_count": f"count(nullif(quantity, 0)) {_LIVE}",
    "held_count": f"count(held) {_LIVE}",
    "units": f"coalesce(sum(quantity) {_LIVE}, 0)",
    "value": f"sum(quantity * price) {_LIVE}",
    "open_value": "sum(outstanding * price)",
    "next_due": "min(due_date) FILTER (WHERE outstanding)",
    "last_due": f"max(due_date) {_LIVE}",
    "due_count": "count(due_date) FILTER (WHERE outstanding OR received OR ended_on > due_date)",
    "on_time_count": "count(*) FILTER (WHERE came_on <= due_date)",
    "advised_count": "count(*) FILTER (WHERE held IS NULL AND advised + quantity)",
    "changed_count": "count(*) FILTER (WHERE held IS NULL AND quantity != advised)",
}
SUM_UP_ORDERS = f"""UPDATE orders SET ({", ".join(_OF_LINES)}) = (
    SELECT {", ".join(_OF_LINES.values())} FROM lines WHERE lines."order" = orders."order")
    WHERE status IS NULL"""

_TABLES = f"""
CREATE TABLE runs (
    date TEXT PRIMARY KEY, first_run TEXT NOT NULL, stock_columns TEXT, stock_digest TEXT,
    promised REAL, achieved REAL, stock_value REAL, since TEXT, forecast REAL, sold REAL,
    error REAL);
CREATE TABLE frames (name TEXT, date TEXT, parquet BLOB NOT NULL, PRIMARY KEY (name, date));
CREATE TABLE stockouts (
    item TEXT NOT NULL, start TEXT NOT NULL, "end" TEXT, opened TEXT NOT NULL, closed TEXT);
CREATE INDEX open_stockouts ON stockouts (closed, item);
CREATE TABLE imports (
    id INTEGER PRIMARY KEY AUTOINCREMENT, run TEXT, source TEXT NOT NULL, file TEXT NOT NULL,
    digest TEXT, saved REAL, lines INTEGER, first_date TEXT, last_date TEXT, whole INTEGER);
CREATE TABLE sales (
    source TEXT, month TEXT, lines INTEGER, parquet BLOB NOT NULL, PRIMARY KEY (source, month));
CREATE TABLE exported_days (source TEXT, date TEXT, digest TEXT, PRIMARY KEY (source, date));
CREATE TABLE orders (
    id INTEGER PRIMARY KEY, "order" TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, supplier TEXT,
    source TEXT, currency TEXT, exchange_rate REAL, buyer TEXT, drafted TEXT NOT NULL,
    order_date TEXT, sent_by TEXT, run TEXT, cancelled_on TEXT, {", ".join(_OF_LINES)});
CREATE INDEX orders_of_day ON orders (drafted);
CREATE INDEX orders_by_status ON orders (status);
CREATE TABLE lines (
    id INTEGER PRIMARY KEY, "order" TEXT NOT NULL, item TEXT NOT NULL, warehouse TEXT NOT NULL,
    supplier_sku TEXT, description TEXT, unit TEXT, price REAL,
    quantity INTEGER NOT NULL CHECK (quantity >= 0), advised INTEGER, due_date TEXT, expected TEXT,
    held TEXT, was_held TEXT, edited TEXT, reference TEXT, external INTEGER NOT NULL DEFAULT 0,
    dropped TEXT, closed TEXT, typed_on TEXT, seen_on TEXT, came_on TEXT, ended_on TEXT,
    {", ".join(f"{kind} INTEGER NOT NULL DEFAULT 0" for kind in MOVEMENTS)},
    received INTEGER AS (max(typed, seen + iif(closed IS NULL, 0, presumed))),
    outstanding INTEGER AS (
        iif(closed IS NULL, max(quantity + added - cancelled - gone - received, 0), 0)));
CREATE INDEX lines_of_order ON lines ("order", item);
CREATE INDEX lines_of_item ON lines (item);
CREATE INDEX open_lines ON lines (closed);
CREATE INDEX edited_lines ON lines (edited) WHERE edited NOT NULL;
CREATE TABLE movements (
    line INTEGER NOT NULL, kind TEXT NOT NULL, units INTEGER NOT NULL, date TEXT NOT NULL,
    run TEXT);
CREATE INDEX movements_of_line ON movements (line);
CREATE INDEX movements_of_run ON movements (run, kind);
CREATE TABLE log (time TEXT, user TEXT, act TEXT, "order" TEXT, item TEXT, detail TEXT);
CREATE INDEX restores ON log (time) WHERE act = 'restore';
CREATE VIEW book AS
    SELECT lines.*, orders.id AS order_id, kind, supplier, source, currency, exchange_rate, drafted,
        order_date, iif(external, 'export', sent_by) AS sent_by, cancelled_on, status, version
    FROM lines JOIN orders USING ("order")"""

STATEMENTS = (
    *_TABLES.split(";"),
    *view_tables.TABLES.split(";"),
    *(
        f"CREATE TRIGGER trigger_{number} AFTER {event} BEGIN {action}; END"
        for number, (event, action) in enumerate(_TRIGGERS)
    ),
)

DATES = frozenset((
    "date", "run", "first_run", "drafted", "order_date", "due_date", "expected", "edited",
    "dropped", "closed", "opened", "start", "end", "cancelled_on", "typed_on", "seen_on", "came_on",
    "ended_on", "first_date", "last_date", "next_due", "last_due", "since", "week",
))  # fmt: skip
_COUNTS = (
    "id", "order_id", "line", "lines", "quantity", "advised", "units", "external", "whole",
    "received", "outstanding", "version", "line_count", "held_count", *MOVEMENTS,
)  # fmt: skip
_REALS = ("price", "exchange_rate", "saved", "value", "open_value")
NUMBERS: dict[str, Any] = dict.fromkeys(_COUNTS, pl.Int64) | dict.fromkeys(_REALS, pl.Float64)
"""A column's name gives its type, in every table and query."""
