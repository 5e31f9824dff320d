"""What a run does to the order book: it saves what it has inferred, and drafts the day's orders."""

import datetime
import json
from collections import defaultdict
from dataclasses import asdict, replace
from itertools import count
from typing import Any

import polars as pl

from pws.documents.orders import Buyer, order_number
from pws.ingest.catalogue.codes import match_codes, respelt
from pws.shop.store.database import Store
from pws.shop.store.lines import OrderLine, save_movements

_TO_CONFIRM = datetime.timedelta(14)
"""For so long, the buyer is asked to confirm a delivery that only the count shows."""
_LINE_COLUMNS = (
    "order", "item", "warehouse", "supplier_sku", "description", "unit", "price", "quantity",
    "advised", "due_date", "expected", "held",
)  # fmt: skip
_OF_DRAFTS = """+closed IS NULL AND NOT external
    AND "order" IN (SELECT "order" FROM orders WHERE status = 'draft' AND {})"""


def send_as_advised(store: Store, today: datetime.date) -> None:
    """Takes the purchase orders of earlier days for sent."""
    sql = """SELECT "order" FROM orders
        WHERE status = 'draft' AND kind = 'purchase' AND line_count AND drafted < ?"""
    for order in store.query(sql, today)["order"]:
        _send(store, order, "as_advised", today)


def has_sent_orders(store: Store) -> bool:
    """Whether any of the shop's own orders has gone out."""
    sql = "SELECT 1 FROM orders WHERE sent_by NOT NULL AND buyer NOT NULL"
    return store.execute(sql).fetchone() is not None


def _send(store: Store, order: str, witness: str, today: datetime.date) -> None:
    store.execute('UPDATE orders SET sent_by = ?, run = ? WHERE "order" = ?', witness, today, order)
    store.log("send", order, detail=f"inferred on {today} from {witness}")


def respell_items(store: Store, lines: pl.DataFrame, names: pl.Series) -> pl.DataFrame:
    """An open line follows its item if the tables come to spell that otherwise."""
    codes = lines["item"].unique()
    spelt = respelt(codes, match_codes(codes, names))
    store.execute_many("UPDATE lines SET item = ?2 WHERE item = ?1", spelt.items())
    return lines.with_columns(pl.col("item").replace(spelt))


def save_followed(store: Store, lines: list[OrderLine], today: datetime.date) -> dict[str, bool]:
    """Saves what a morning inferred, and closes the lines that are done with.

    Gives the drafts that turn out to have been sent, and whether their other lines were left off.
    """
    drafts: dict[str, list[OrderLine]] = defaultdict(list)
    for line in lines:
        if line.sent_by is None and line.pending:
            drafts[line.order].append(line)
    for shown in drafts.values():
        lines += _settle_draft(store, shown, today)
    _insert_external(store, [line for line in lines if line.id is None], today)
    moved = [line for line in lines if line.pending]
    save_movements(store, moved, today)
    store.execute_many(
        "UPDATE lines SET quantity = ?, dropped = NULL, closed = NULL WHERE id = ?",
        ((line.quantity, line.id) for line in moved),
    )
    store.execute_many(
        "UPDATE lines SET reference = ?1 WHERE id = ?2 AND reference IS NOT ?1",
        ((line.reference, line.id) for line in lines if line.sent_by),
    )
    store.execute_many(
        "UPDATE lines SET closed = ? WHERE id = ? AND closed IS NULL",
        ((today, line.id) for line in lines if _is_done(line, today)),
    )
    return {order: any(n.shown for n in own) for order, own in drafts.items() if own[0].sent_by}


def _settle_draft(store: Store, shown: list[OrderLine], today: datetime.date) -> list[OrderLine]:
    """It was sent if the exports give its number or show half of it. Less may be coincidence.

    What they show was then ordered elsewhere, and is given as new lines.
    """
    order, elsewhere = shown[0].order, f"unnumbered {today}"
    standing = '"order" = ?1 AND quantity > 0 AND +closed IS NULL'
    (size,) = store.execute(f"SELECT count(*) FROM lines WHERE {standing}", order).fetchone()
    listed = [line for line in shown if line.shown]
    if 2 * len(shown) >= size or any(line.reference == order for line in shown):
        _send(store, order, "export", today)
        if listed:  # The other lines were left off. Saving those that moved brings them back.
            drop = f"UPDATE lines SET dropped = ?2, closed = ?2, reference = '' WHERE {standing}"
            store.execute(drop, order, today)
        for line in shown:
            line.sent_by = "export"
        return []
    outside = [
        replace(line, id=None, order=line.reference or elsewhere, external=1, sent_by="export")
        for line in listed
    ]
    drop_lines(store, [line.id for line in listed], today)
    for line in shown:
        line.pending = []
    return outside


def drop_lines(store: Store, ids: list[int | None], today: datetime.date) -> None:
    """Takes lines off their drafts, since the goods have been ordered elsewhere."""
    sql = "UPDATE lines SET dropped = ?1, closed = ?1, reference = 'elsewhere' WHERE id = ?2"
    store.execute_many(sql, ((today, line) for line in ids))


def _insert_external(store: Store, lines: list[OrderLine], today: datetime.date) -> None:
    store.execute_many(
        """INSERT OR IGNORE INTO orders ("order", kind, supplier, drafted, order_date, sent_by)
        VALUES (?, 'purchase', ?, ?, ?, 'export')""",
        {n.order: (n.order, n.supplier, today, n.order_date) for n in lines}.values(),
    )
    for line in lines:
        names = ("order", "item", "warehouse", "quantity", "due_date", "external")
        line.id = store.insert("lines", {name: getattr(line, name) for name in names})


def _is_done(line: OrderLine, today: datetime.date) -> bool:
    if line.sent_by is None or line.to_come or line.shown:
        return False
    unconfirmed = line.presumed and line.arrived > line.typed
    return not unconfirmed or (today - (line.seen_on or today) > _TO_CONFIRM and not line.pending)


def save_drafts(
    store: Store, advice: pl.DataFrame, decided: pl.Series, buyer: Buyer, today: datetime.date
) -> None:
    """Puts the day's advice in place of the draft lines that the buyer has not touched.

    Args:
        advice: Lines with `_LINE_COLUMNS` and the columns of their orders, under the day's usual
            numbers.
        decided: The items that were due for an order. Earlier drafts for the others still stand.
    """
    store.log("run", detail=str(today))
    of_today, earlier = _OF_DRAFTS.format("drafted = ?1"), _OF_DRAFTS.format("drafted < ?1")
    store.execute(f"DELETE FROM lines WHERE {of_today} AND edited IS NULL", today)
    store.execute(
        f"""UPDATE lines SET dropped = ?1, closed = ?1 WHERE {earlier} AND ("order" LIKE 'TR-%'
        OR (edited IS NULL OR quantity = 0) AND +item IN (SELECT value FROM json_each(?2)))""",
        *(today, json.dumps(decided.to_list())),
    )
    sql = """SELECT item, warehouse, source FROM book
        WHERE edited = ?1 AND drafted = ?1 AND sent_by IS NULL AND +closed IS NULL"""
    edited = store.query(sql, today)
    advice = advice.join(edited, edited.columns, "anti", nulls_equal=True, maintain_order="left")
    heads = advice.unique("order", keep="first", maintain_order=True).iter_rows(named=True)
    numbers = {head["order"]: open_draft(store, head, buyer, today) for head in heads}
    advice = advice.with_columns(pl.col("order").replace(numbers))
    store.insert_frame("lines", advice.select(_LINE_COLUMNS))
    empty = 'NOT EXISTS (SELECT 1 FROM lines WHERE lines."order" = orders."order")'
    store.execute(f"DELETE FROM orders WHERE drafted = ? AND sent_by IS NULL AND {empty}", today)


def open_draft(store: Store, head: dict[str, Any], buyer: Buyer, today: datetime.date) -> str:
    """The day's draft for this supplier or lane. A number that was sent or cancelled is spent.

    A restored record may not know all that was sent, so it has numbers of its own.
    """
    key = (head["source"] or head["supplier"], head["warehouse"])
    restores = [time for (time,) in store.execute("SELECT time FROM log WHERE act = 'restore'")]
    spent = 'SELECT 1 FROM orders WHERE "order" = ? AND coalesce(sent_by, cancelled_on) NOT NULL'
    for serial in count():
        number: str = head["order"]
        if serial or restores:
            number = order_number(number[:2], today, *key, *restores, serial=serial)
        if not store.execute(spent, number).fetchone():
            break
    store.execute('DELETE FROM orders WHERE "order" = ?', number)
    facts = {n: head[n] for n in ("kind", "supplier", "source", "currency", "exchange_rate")}
    dates = {"drafted": today, "order_date": today}
    store.insert("orders", {"order": number, "buyer": json.dumps(asdict(buyer)), **facts, **dates})
    return number
