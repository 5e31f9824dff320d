"""What a run does to the order book: it saves what it has inferred, and drafts the day's orders."""

import datetime
import json
from collections import defaultdict
from dataclasses import asdict, replace
from itertools import count

import polars as pl

from pws.documents.orders import ORDER_LINES, TRANSFER_LINES, Buyer, order_number
from pws.ingest.catalogue.codes import match_codes, respelt
from pws.shop.store.database import Store
from pws.shop.store.lines import OrderLine, as_order_lines, save_movements, select_lines

_TO_CONFIRM = datetime.timedelta(14)
"""For so long, the buyer is asked to confirm a delivery that only the count shows."""
_LINE_COLUMNS = (
    "order", "item", "warehouse", "supplier_sku", "description", "unit", "price", "quantity",
    "advised", "due_date", "expected", "held",
)  # fmt: skip
_STANDING_DRAFT = """dropped IS NULL AND closed IS NULL AND NOT external
    AND (SELECT sent_by FROM orders o WHERE o."order" = lines."order") IS NULL"""


def send_as_advised(store: Store, today: datetime.date) -> None:
    """Takes the purchase orders of earlier days for sent."""
    drafts = select_lines(store, "closed IS NULL AND sent_by IS NULL AND drafted < ?", today)
    drafts = drafts.filter(pl.col("quantity") > 0, kind="purchase")
    for order in drafts["order"].unique(maintain_order=True):
        _send(store, order, "as_advised", today)


def _send(store: Store, order: str, witness: str, today: datetime.date) -> None:
    sql = 'UPDATE orders SET sent_by = ?, run = ? WHERE "order" = ?'
    store.execute(sql, witness, today, order)
    store.log("send", order, detail=f"inferred on {today} from {witness}")


def respell_items(store: Store, names: pl.Series) -> None:
    """An open line follows its item if the tables come to spell that otherwise."""
    codes = store.query("SELECT DISTINCT item FROM lines WHERE closed IS NULL")["item"]
    spelt = respelt(codes, match_codes(codes, names))
    store.execute_many("UPDATE lines SET item = ?2 WHERE item = ?1", spelt.items())


def lines_to_follow(store: Store, listed: pl.DataFrame) -> list[OrderLine]:
    """The open lines, and the closed ones that the exports name by `item` and `number`."""
    numbers = json.dumps(listed["number"].drop_nulls().unique().to_list())
    among = "IN (SELECT value FROM json_each(?1))"
    lines = select_lines(
        store, f'closed IS NULL OR l."order" {among} OR reference {among}', numbers
    )
    named = listed.select(pl.struct("item", "number")).to_series().implode()
    is_named = (pl.struct("item", number=name).is_in(named) for name in ("order", "reference"))
    return as_order_lines(lines.filter(pl.any_horizontal(pl.col("closed").is_null(), *is_named)))


def save_followed(store: Store, lines: list[OrderLine], today: datetime.date) -> list[OrderLine]:
    """Saves what a morning inferred, and closes the lines that are done with.

    Gives the lines that were left off a draft when it was sent.
    """
    drafts: dict[str, list[OrderLine]] = defaultdict(list)
    for line in lines:
        if line.sent_by is None and line.quantity:
            drafts[line.order].append(line)
    left_off = [line for own in drafts.values() for line in _settle_draft(store, own, lines, today)]
    _insert_external(store, [line for line in lines if line.id is None], today)
    moved = [line for line in lines if line.pending]
    save_movements(store, moved, today)
    store.execute_many(
        "UPDATE lines SET quantity = ?, reference = ?, dropped = NULL, closed = NULL WHERE id = ?",
        ((line.quantity, line.reference, line.id) for line in moved),
    )
    store.execute_many(
        "UPDATE lines SET closed = ? WHERE id = ? AND closed IS NULL",
        ((today, line.id) for line in lines if _is_done(line, today)),
    )
    return left_off


def _settle_draft(
    store: Store, draft: list[OrderLine], lines: list[OrderLine], today: datetime.date
) -> list[OrderLine]:
    """It was sent if the exports give its number or show half of it. Less may be coincidence."""
    shown, number = [line for line in draft if line.pending], f"unnumbered {today}"
    if 2 * len(shown) >= len(draft) or any(line.reference == line.order for line in shown):
        _send(store, draft[0].order, "export", today)
        for line in shown:
            line.sent_by = "export"
        dropped = left_off = [
            line for line in draft if not line.pending and any(n.shown for n in shown)
        ]
    else:
        dropped, left_off = [line for line in shown if line.shown], []
        lines += (
            replace(line, id=None, order=line.reference or number, external=True, sent_by="export")
            for line in dropped
        )
        for line in shown:
            line.pending = []
    sql = "UPDATE lines SET dropped = ?1, closed = ?1, reference = ?2 WHERE id = ?3"
    store.execute_many(sql, ((today, line.reference or number, line.id) for line in dropped))
    return left_off


def _insert_external(store: Store, lines: list[OrderLine], today: datetime.date) -> None:
    store.execute_many(
        """INSERT OR IGNORE INTO orders ("order", kind, supplier, drafted, order_date, sent_by)
        VALUES (?, 'purchase', ?, ?, ?, 'export')""",
        {n.order: (n.order, n.supplier, today, n.order_date) for n in lines}.values(),
    )
    (last,) = store.execute("SELECT coalesce(max(id), 0) FROM lines").fetchone()
    for line, number in zip(lines, count(last + 1)):
        line.id = number
    store.execute_many(
        """INSERT INTO lines (id, "order", item, warehouse, quantity, due_date, external)
        VALUES (?, ?, ?, ?, ?, ?, 1)""",
        ((n.id, n.order, n.item, n.warehouse, n.quantity, n.due_date) for n in lines),
    )


def _is_done(line: OrderLine, today: datetime.date) -> bool:
    if line.sent_by is None or line.to_come or line.shown:
        return False
    unconfirmed = line.sent_by == "buyer" and line.presumed and line.arrived > line.typed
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
    of_today = '"order" IN (SELECT "order" FROM orders WHERE drafted = ?1)'
    store.execute(
        f"DELETE FROM lines WHERE {_STANDING_DRAFT} AND edited IS NULL AND {of_today}", today
    )
    store.execute(
        f"""UPDATE lines SET dropped = ?1, closed = ?1 WHERE {_STANDING_DRAFT} AND NOT {of_today}
        AND ("order" LIKE 'TR-%' OR (edited IS NULL OR quantity = 0)
            AND item IN (SELECT value FROM json_each(?2)))""",
        *(today, json.dumps(decided.to_list())),
    )
    heads = advice.unique("order", keep="first", maintain_order=True).iter_rows(named=True)
    numbers = {head["order"]: _open_draft(store, head, buyer, today) for head in heads}
    advice = advice.with_columns(pl.col("order").replace(numbers))
    edited = store.query(
        f"SELECT item, warehouse FROM lines WHERE {_STANDING_DRAFT} AND {of_today}", today
    )
    fresh = advice.join(edited, ["item", "warehouse"], "anti", maintain_order="left")
    store.insert_frame("lines", fresh.select(_LINE_COLUMNS))
    empty = 'NOT EXISTS (SELECT 1 FROM lines WHERE lines."order" = orders."order")'
    store.execute(f"DELETE FROM orders WHERE drafted = ? AND sent_by IS NULL AND {empty}", today)


def _open_draft(store: Store, head: dict[str, object], buyer: Buyer, today: datetime.date) -> str:
    """The day's draft for this supplier or lane. A number that was sent or cancelled is spent."""
    number, is_purchase = str(head["order"]), head["kind"] == "purchase"
    key = (str(head["supplier" if is_purchase else "source"]), str(head["warehouse"]))
    spent = 'SELECT 1 FROM orders WHERE "order" = ? AND coalesce(sent_by, cancelled_on) IS NOT NULL'
    for serial in count(1):
        if not store.execute(spent, number).fetchone():
            break
        number = order_number("PO" if is_purchase else "TR", today, *key, serial=serial)
    store.execute('DELETE FROM orders WHERE "order" = ?', number)
    facts = {
        name: head[name] for name in ("kind", "supplier", "source", "currency", "exchange_rate")
    }
    dates = {"drafted": today, "order_date": today}
    store.insert("orders", {"order": number, "buyer": json.dumps(asdict(buyer)), **facts, **dates})
    return number


def as_documents(lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of `select_lines` as the purchase lines and transfer lines of documents."""
    lines = lines.filter(
        pl.col("quantity") > 0, pl.col("dropped").is_null(), pl.col("external") == 0
    ).with_columns(
        primary="warehouse",
        target="warehouse",
        value=(pl.col("price") * pl.col("quantity")).round(2),
    )
    supplier = pl.col("supplier")
    purchases = lines.filter(kind="purchase").select(*ORDER_LINES)
    return (
        purchases.sort(
            supplier == "", supplier.str.to_lowercase(), supplier, "primary", maintain_order=True
        ),
        lines.filter(kind="transfer").select(*TRANSFER_LINES),
    )


def buyer_of(store: Store, order: str) -> Buyer | None:
    """The shop's name and address as they were when the order was drafted."""
    (stored,) = store.execute('SELECT buyer FROM orders WHERE "order" = ?', order).fetchone()
    return stored and Buyer(**json.loads(stored))
