"""What a buyer does to an order: edits it, sends it, receives it or cancels it."""

import datetime
from collections.abc import Collection, Mapping
from typing import Any

import polars as pl

from pws.documents.orders import Buyer, order_number
from pws.io.parsing.names import nearest
from pws.model import InputError, Issue
from pws.model.options import whole_number
from pws.model.rules import MAX_UNITS
from pws.model.wording import quoted
from pws.shop.store.book import open_draft
from pws.shop.store.database import LATEST, Store
from pws.shop.store.lines import OrderLine, as_order_lines, save_movements, select_lines
from pws.shop.store.mornings import last_run_date

Row = dict[str, Any]
_THE_LINE = '"order" = ? AND item = ? AND dropped IS NULL'


def head_of(store: Store, order: str, version: int | None = None) -> Row:
    """One of the shop's own orders, as one of its lines. It must still be of this `version`."""
    found = store.query('SELECT * FROM book WHERE "order" = ? AND NOT external LIMIT 1', str(order))
    if found.is_empty():
        known = store.query('SELECT "order" FROM orders WHERE buyer NOT NULL')["order"]
        guess = nearest(str(order), known)
        cure = f"Did you mean {guess}?" if guess else "Give its number, as the order shows it."
        raise _refused("unknown_order", f"The shop has no order {quoted(order)}. {cure}")
    if version not in (None, found["version"].item()):
        raise _conflict(store, order, None, f"{order} has been changed")
    return found.row(0, named=True)


def lines_of(store: Store, order: str) -> pl.DataFrame:
    """All the lines of one of the shop's own orders, with those that are held or dropped."""
    return select_lines(store, '"order" = ? AND NOT external', head_of(store, order)["order"])


def edit(
    store: Store, order: str, item: str, quantity: int, expected: int | None = None
) -> list[Issue]:
    """Sets a draft's line. Gives a warning for each of the supplier's terms that it breaks."""
    quantity, head = whole_number("quantity", quantity, 0, int(MAX_UNITS)), head_of(store, order)
    if head["status"] == "replaced":
        raise _refused("replaced_order", f"A later run has replaced {order}: edit the new draft.")
    if head["status"] != "draft":
        raise _wrong_status(head, "only a draft can be edited. Run the day again for a new draft")
    own = store.query(f"SELECT quantity, held FROM lines WHERE {_THE_LINE}", order, item)
    if expected not in (None, before := own["quantity"].sum()):
        raise _conflict(store, order, item, f"{quoted(item)} was changed to {before:,}")
    facts = next(iter(_rows_of(store, "catalogue", item)), None)
    if own.is_empty() and not quantity:
        raise _no_line(order, item)
    if own.is_empty():
        _add_line(store, head, facts or _facts_of(store, item))
    sql = f"""UPDATE lines SET quantity = ?, edited = ?, was_held = coalesce(held, was_held),
        held = NULL, closed = NULL WHERE {_THE_LINE}"""
    store.execute(sql, quantity, last_run_date(store), order, item)
    terms = facts if head["kind"] == "purchase" else None
    if terms and terms["supplier"] == head["supplier"]:
        breaks = [row for row in _rows_of(store, "prices", item) if row["min_quantity"] <= quantity]
        price = max(breaks, key=lambda row: row["min_quantity"], default=terms)["unit_cost"]
        sql = f"UPDATE lines SET price = coalesce(?, price) WHERE {_THE_LINE}"
        store.execute(sql, price, order, item)
    act = "release" if own["held"].count() and quantity else "edit"
    store.log(act, order, item, f"from {before} to {quantity}")
    return _check_terms(store, head, terms, quantity) if terms else []


def revert(store: Store, order: str, item: str, expected: int | None) -> None:
    """Puts a draft's line back as it was advised. One that was held is held again."""
    sql = f"SELECT iif(coalesce(held, was_held) IS NULL, advised, 0) FROM lines WHERE {_THE_LINE}"
    (advised,) = store.execute(sql, order, item).fetchone() or (0,)
    edit(store, order, item, advised, expected)
    store.execute(f"UPDATE lines SET edited = NULL, held = was_held WHERE {_THE_LINE}", order, item)
    store.execute(f"DELETE FROM lines WHERE {_THE_LINE} AND NOT advised", order, item)


def add_to_draft(store: Store, item: str, buyer: Buyer) -> str:
    """The purchase draft that has the item. If need be, it gets an empty line on a new one."""
    facts, today = _facts_of(store, item), last_run_date(store)
    drafts = "SELECT * FROM book WHERE status = 'draft' AND kind = 'purchase' AND dropped IS NULL"
    if len(found := store.query(f"{drafts} AND item = ?", item)):
        return str(found["order"][0])
    key = facts["supplier"], facts["primary"]
    sql = f"{drafts} AND (supplier, warehouse, drafted) = (?, ?, ?) LIMIT 1"
    head = next(store.query(sql, *key, today).iter_rows(named=True), None)
    if head is None:
        assert today is not None
        head = facts | dict.fromkeys(("source", "due_date", "expected"))
        head |= {"kind": "purchase", "warehouse": facts["primary"], "order_date": today}
        head["order"] = order_number("PO", today, *key)
        head["order"] = open_draft(store, head, buyer, today)
    _add_line(store, head, facts)
    store.log("add", head["order"], item)
    return str(head["order"])


def _rows_of(store: Store, frame: str, item: str) -> list[Row]:
    rows = store.get_frame(frame, LATEST, item=item)
    return [] if rows is None else rows.to_dicts()


def _facts_of(store: Store, item: str) -> Row:
    if not (rows := _rows_of(store, "catalogue", item)):
        message = f"{quoted(item)} was in none of the last run's tables: check its code."
        raise _refused("unknown_item", message, item)
    return rows[0]


def _add_line(store: Store, head: Row, facts: Row) -> None:
    item = facts["item"]
    if (primary := facts["primary"]) not in (head["warehouse"], head["source"]):
        message = f"{quoted(item)} is stocked from {quoted(primary)}: use an order of that."
        raise _refused("other_primary", message, item)
    line = {name: facts[name] for name in ("item", "description", "unit")}
    line |= {name: head[name] for name in ("order", "warehouse", "due_date", "expected")}
    if facts["supplier"] == head["supplier"]:
        line["supplier_sku"] = facts["supplier_sku"]
        if (days := facts["calendar_days"]) is not None:
            line["due_date"] = line["expected"] = head["order_date"] + datetime.timedelta(days)
    if head["kind"] == "purchase":  # This releases the item, if it was held for another order.
        store.execute(
            "DELETE FROM lines WHERE item = ? AND held NOT NULL AND +closed IS NULL", item
        )
    store.insert("lines", line | {"quantity": 0, "advised": 0})


def _check_terms(store: Store, head: Row, facts: Row, quantity: int) -> list[Issue]:
    order, supplier, item = head["order"], head["supplier"], facts["item"]
    pack, least, least_value = facts["case_pack"], facts["min_order"], facts["min_order_value"]
    value = store.query('SELECT value FROM orders WHERE "order" = ?', order).item() or 0
    broken = {}
    if facts["supplier"] != supplier:
        broken["other_supplier"] = f"{quoted(item)} is not usually bought from {quoted(supplier)}."
    elif least_value and 0 < round(value, 2) < least_value:
        broken["below_minimum"] = (
            f"it is worth {value:,.2f}, and the supplier's minimum is {least_value:,.2f}."
        )
    if pack and quantity % pack:
        above = quantity + pack - quantity % pack
        broken["broken_case"] = (
            f"{quoted(item)} comes in cases of {pack:,}: {above:,} would be whole cases."
        )
    if least and 0 < quantity < least:
        broken["below_min_order"] = f"the least order of {quoted(item)} is {least:,}."
    return [
        Issue(code, f"{order} is changed, but {text}", "warning", item=item)
        for code, text in broken.items()
    ]


def mark_sent(store: Store, order: str, date: datetime.date) -> list[str]:
    """Records that the order went out as it stood on `date`. Its due dates count from then.

    Gives the later drafts that had made up for it, and no longer do.
    """
    head = head_of(store, order)
    if head["sent_by"] == "buyer" and (head["status"], head["order_date"]) == ("sent", date):
        return []
    is_correction = head["status"] == "sent" and date < head["order_date"]
    if (head["sent_by"] == "buyer" and not is_correction) or head["cancelled_on"]:
        raise _wrong_status(head, "it cannot be sent again")
    if date < head["drafted"]:
        message = f"{order} was drafted on {head['drafted']}, so it was not sent on {date}."
        raise _refused("bad_date", message)
    # A run may have replaced the draft between its sending and the recording of that.
    take_off = """UPDATE lines SET quantity = max(lines.quantity - old.quantity, 0),
            advised = max(lines.quantity - old.quantity, 0)
        FROM book old, orders new WHERE old."order" = ?1 AND old.dropped > ?2
            AND old.reference IS NULL AND (lines.item, lines.warehouse) = (old.item, old.warehouse)
            AND new."order" = lines."order" AND new.status = 'draft' AND new.kind = old.kind
            AND new.drafted >= old.dropped AND lines.edited IS NULL AND +lines.closed IS NULL
            AND lines.quantity AND old.quantity RETURNING "order" """
    lowered = sorted({number for (number,) in store.execute(take_off, order, date)})
    revive = 'UPDATE lines SET dropped = NULL, closed = NULL WHERE "order" = ? AND dropped > ?'
    store.execute(revive, order, date)
    standing = 'SELECT 1 FROM lines WHERE "order" = ? AND dropped IS NULL AND quantity > 0'
    if not store.execute(standing, order).fetchone():
        message = f"{order} had no lines on {date}: they were held, removed or replaced."
        raise _refused("empty_order", message)
    delay = """UPDATE lines SET due_date = date(due_date, ?2), expected = date(expected, ?2)
        WHERE "order" = ?1"""
    store.execute(delay, order, f"{(date - head['order_date']).days} days")
    sql = """UPDATE orders SET sent_by = 'buyer', run = NULL, order_date = ? WHERE "order" = ?"""
    store.execute(sql, date, order)
    store.log("send", order, detail=f"on {date}")
    return lowered


def receive(
    store: Store, order: str, date: datetime.date, quantities: Mapping[str, int] | None
) -> None:
    """Records a delivery. One that the exports have shown already is confirmed, and not added."""
    head = head_of(store, order)
    if not head["sent_by"] or head["cancelled_on"]:
        raise _wrong_status(head, "only an order that is marked as sent can be received")
    if date < head["order_date"]:
        message = f"{order} was sent on {head['order_date']}, so it did not come on {date}."
        raise _refused("bad_date", f"{message} If it went earlier, mark it as sent on that day.")
    if not isinstance(quantities, Mapping | None):
        raise InputError(f"quantities is {quantities!r:.60}: give a mapping from items to units.")
    lines = _standing_lines(store, order, quantities)
    for line in lines:
        item, room = line.item, max(line.quantity + line.added - line.cancelled - line.typed, 0)
        # What the exports gave up is not outstanding, unless the whole order came after all.
        units = max(room - line.gone * (head["status"] != "cancelled"), 0)
        if quantities is not None:
            units = whole_number(f"The quantity of {quoted(item)}", quantities[item], 0, 10**12)
        if units > room:
            message = (
                f"{units:,} of {quoted(item)} cannot be received on {order}, of which "
                f"{room:,} are outstanding. Record those: the count will show any more."
            )
            raise _refused("over_receipt", message, item)
        # A later delivery of another size is not the one that the exports showed.
        inferred = line.seen - line.typed
        if line.seen_on and line.seen_on < date and 0 < inferred != units <= room - inferred:
            line.move("typed", inferred, line.seen_on)
        line.move("typed", units, date)
        line.move("gone", -min(line.gone, max(units + line.gone - room, 0)), date)
        if units:
            store.log("receive", order, item, f"{units} on {date}")
    if quantities is None and not any(line.pending for line in lines):
        raise _refused("nothing_outstanding", f"Nothing of {order} is outstanding.")
    save_movements(store, lines, None)
    reopened = ((line.id,) for line in lines if line.pending)
    store.execute_many("UPDATE lines SET closed = NULL WHERE id = ?", reopened)


def cancel(store: Store, order: str, items: Collection[str] | None) -> None:
    """Gives up what is outstanding of the order, or of some of its items."""
    head, today = head_of(store, order), last_run_date(store)
    assert today is not None  # Only a run makes orders.
    if head["status"] == "received":
        raise _wrong_status(head, "nothing is left to cancel")
    if not head["sent_by"] and items is not None:
        for item in items:
            edit(store, order, item, 0)
        return
    for line in (lines := _standing_lines(store, order, items)):
        line.move("cancelled", max(line.to_come - max(line.typed - line.arrived, 0), 0), today)
    save_movements(store, lines, None)
    if items is None and not head["cancelled_on"]:
        store.execute('UPDATE orders SET cancelled_on = ? WHERE "order" = ?', today, order)
        if not head["sent_by"]:
            sql = 'UPDATE lines SET edited = ?, closed = ? WHERE "order" = ? AND dropped IS NULL'
            store.execute(sql, today, head["drafted"], order)
    store.log("cancel", order, detail=", ".join(items or ()))


def _standing_lines(store: Store, order: str, items: Collection[str] | None) -> list[OrderLine]:
    standing = '"order" = ? AND NOT external AND dropped IS NULL AND quantity > 0'
    lines = {line.item: line for line in as_order_lines(select_lines(store, standing, order))}
    if unknown := [item for item in items or () if item not in lines]:
        raise _no_line(order, unknown[0])
    return [lines[item] for item in dict.fromkeys(lines if items is None else items)]


def _conflict(store: Store, order: str, item: str | None, change: str) -> InputError:
    sql = """SELECT user FROM log WHERE act = 'run' OR "order" = ?1 AND coalesce(item = ?2, true)
        ORDER BY rowid DESC LIMIT 1"""
    (user,) = store.execute(sql, order, item).fetchone() or ("",)
    message = f"{change} by {user or 'someone else'} since you saw it: look at it again."
    return _refused("conflict", message, item)


def _wrong_status(head: Row, why: str) -> InputError:
    state = "is a draft" if head["status"] == "draft" else f"has been {head['status']}"
    return _refused("wrong_status", f"{head['order']} {state}: {why}.")


def _no_line(order: str, item: str) -> InputError:
    return _refused("unknown_item", f"{order} has no line for {quoted(item)}.", str(item))


def _refused(code: str, message: str, item: str | None = None) -> InputError:
    return InputError(Issue(code, message, item=item))
