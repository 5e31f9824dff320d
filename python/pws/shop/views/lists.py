"""The workbench's lists, each as a query that can be searched, sorted and read a page at a time."""

from dataclasses import dataclass
from typing import Literal

from pws.shop.views.keeping import MONTHS

ListName = Literal[
    "orders", "lines", "moves", "items", "surplus", "attention", "item-lines", "months", "log"
]  # fmt: skip


@dataclass(frozen=True)
class ListQuery:
    """Parts of an SQL query. They may name `:order`, `:item`, `:kind`, `:date` and `:primaries`.

    Attributes:
        rows: What follows FROM, up to the end of a WHERE clause.
        search: A condition on `:like`, a pattern, or on `:match`, a full-text query.
        joined: Further tables that the columns need, but a count does not.
    """

    columns: str
    rows: str
    order: str
    search: str
    joined: str = ""


def _like(*columns: str) -> str:
    return " OR ".join(f"{column} LIKE :like ESCAPE '\\'" for column in columns)


_MATCHES = "IN (SELECT rowid FROM view_search(:match))"
_ITEM = "i.item, i.description, i.supplier, on_hand, on_order, sales, weekly, cover"
_MONTH = """12 * (strftime('%Y', {0}) - strftime('%Y', :date))
    + strftime('%m', {0}) - strftime('%m', :date)"""
# `:kind` is 'purchases', or else the months from a delivery until it is paid.
_FLOWS = f"""(
    SELECT supplier, iif(:kind = 'purchases', month, month + :kind) AS month,
        iif(:kind = 'purchases', ordered, delivered) AS value FROM view_months
    UNION ALL
    SELECT coalesce(supplier, ''),
        iif(:kind = 'purchases', {_MONTH.format("order_date")},
            max({_MONTH.format("coalesce(next_due, :date)")}, 0) + :kind),
        iif(:kind = 'purchases', value, open_value) * coalesce(exchange_rate, 1)
    FROM orders WHERE kind = 'purchase'
        AND (status IN ('sent', 'received') OR status = 'draft' AND drafted = :date))"""
_BY_MONTH = ", ".join(
    f"total(value) FILTER (WHERE month = {n}) AS month_{n}" for n in range(MONTHS)
)

LISTS: dict[ListName, ListQuery] = {
    "orders": ListQuery(
        """o."order", kind, status, supplier, source, order_date, next_due, line_count, held_count,
        units, value, open_value, currency, minimum, version, buyer IS NULL AS external,
        iif(status = 'sent', max(julianday(:date) - julianday(next_due), 0), 0) AS days_late,
        source NOT IN (SELECT value FROM json_each(:primaries)) AND :date NOT NULL
            AS is_return,
        (SELECT warehouse FROM lines l WHERE l."order" = o."order") AS warehouse""",
        """orders o LEFT JOIN view_suppliers USING (supplier) WHERE (:order = o."order"
        OR status = :kind OR :kind = 'closed' AND status IN ('received', 'cancelled'))""",
        """iif(status = 'sent', next_due, '') NULLS LAST, status != 'draft' OR kind = 'transfer',
        order_date DESC, value DESC""",
        _like("supplier", 'o."order"', "source")
        + ' OR o."order" IN (SELECT "order" FROM lines WHERE item = :search)',
    ),
    "lines": ListQuery(
        """l.item, l.description, warehouse, unit, on_hand, on_order, sales, weekly, cover,
        quantity, advised, price, round(quantity * price, 2) AS value, held, reason,
        chance_of_running_out(position + quantity, span_demand, vmr) AS risk,
        edited NOT NULL AS edited, due_date, received, outstanding, at_source, at_target""",
        """lines l {} WHERE "order" = :order AND dropped IS NULL
        AND (:item IS NULL OR l.item = :item) AND (quantity > 0 OR :kind IS NOT 'sent')""",
        "held IS NULL AND advised > 0, -advised * price",
        _like("l.item", "l.description"),
        """LEFT JOIN view_items i USING (item) LEFT JOIN (
            SELECT item, target, at_source, at_target FROM view_moves WHERE kind = 'transfer'
                AND source = (SELECT source FROM orders WHERE "order" = :order)
        ) m ON (m.item, target) = (l.item, warehouse)""",
    ),
    "moves": ListQuery(
        "kind, item, description, source, at_source, target, quantity",
        "view_moves LEFT JOIN view_items USING (item) WHERE kind IN ('express', 'cross-ship')",
        "kind, item",
        f"id {_MATCHES}",
    ),
    "items": ListQuery(f"{_ITEM}, level, stock_value", "view_items i WHERE true", "id", ""),
    "surplus": ListQuery(
        f"{_ITEM}, idle_weeks, excess, excess_value",
        "view_items i WHERE surplus = :kind",
        "excess_value DESC",
        f"+id {_MATCHES}",
    ),
    "attention": ListQuery(
        """a.kind, a.item, i.description, i.supplier, warehouse, on_order, stake, message, note,
        a.snoozed_until""",
        "view_attention a {} WHERE {kind}",
        "stake DESC",
        "",
        "LEFT JOIN view_items i USING (item) LEFT JOIN notes USING (item, kind)",
    ),
    "item-lines": ListQuery(
        """o."order", kind, status, supplier, source, warehouse, order_date, l.due_date, quantity,
        advised, received, outstanding, held""",
        """lines l JOIN orders o USING ("order")
        WHERE item = :item AND dropped IS NULL AND (quantity > 0 OR held NOT NULL)""",
        "outstanding = 0 AND held IS NULL, order_date DESC",
        _like('o."order"', "supplier", "warehouse"),
    ),
    "months": ListQuery(
        "*",
        f"""(SELECT supplier, total(value) AS year, {_BY_MONTH} FROM {_FLOWS}
        WHERE month BETWEEN 0 AND {MONTHS - 1} GROUP BY supplier) WHERE year > 0""",
        "year DESC",
        _like("supplier"),
    ),
    "log": ListQuery(
        'time, user, act, "order", item, description, detail',
        "log {} WHERE {item}",
        "log.rowid DESC",
        _like("user", "act", '"order"', "item", "detail"),
        "LEFT JOIN view_items USING (item)",
    ),
}


_SEARCHED = "view_search(:match) s"
SEARCHES: dict[ListName, ListQuery] = {
    "items": ListQuery(
        LISTS["items"].columns,
        f"{_SEARCHED} {{}} WHERE s.rowid >= 0",
        "s.rowid",
        "true",
        "CROSS JOIN view_items i ON id = s.rowid",
    ),
    "attention": ListQuery(
        LISTS["attention"].columns,
        f"{_SEARCHED} CROSS JOIN view_attention a ON a.rowid = s.rowid {{}}"
        " WHERE s.rowid < 0 AND {kind}",
        "s.rowid",
        "true",
        "LEFT JOIN view_items i ON i.item = a.item"
        " LEFT JOIN notes n ON (n.item, n.kind) = (a.item, a.kind)",
    ),
}
"""The long lists as they are searched. The index has their rows in order, to fill a page soon."""


def attention_filter(kind: str | None, item: str | None) -> str:
    """Each case is a condition of its own, since an OR would keep SQLite from its indexes."""
    if item is not None:
        return "a.item = :item"
    if kind == "snoozed":
        return "a.snoozed_until NOT NULL"
    return "a.snoozed_until IS NULL" + (" AND a.kind = :kind" if kind else "")
