"""What a buyer does to an order: edits it, sends it, receives it or cancels it."""

import datetime
from collections.abc import Collection, Mapping
from typing import Any

import polars as pl

from pws.documents.orders import SUPPLIER_VALUE
from pws.io.parsing.names import nearest
from pws.model import InputError, Issue
from pws.model.options import whole_number
from pws.model.rules import MAX_UNITS
from pws.model.wording import quoted
from pws.shop.store.database import LATEST, Store
from pws.shop.store.lines import as_order_lines, save_movements, select_lines
from pws.shop.store.mornings import last_run_date


def lines_of(store: Store, order: str) -> pl.DataFrame:
    """All the lines of one of the shop's own orders, with those that are held or dropped."""
    lines = select_lines(store, 'l."order" = ? AND NOT external', str(order))
    if lines.is_empty():
        known = store.query('SELECT "order" FROM orders WHERE buyer IS NOT NULL')["order"]
        guess = nearest(str(order), known)
        cure = f"Did you mean {guess}?" if guess else "Give its number, as the order shows it."
        raise _refused("unknown_order", f"The shop has no order {quoted(order)}. {cure}")
    return lines


def edit(store: Store, order: str, item: str, quantity: int) -> list[Issue]:
    """Sets a draft's line. Gives a warning for each of the supplier's terms that it breaks."""
    quantity = whole_number("quantity", quantity, 0, int(MAX_UNITS))
    lines = lines_of(store, order)
    _require(lines, "draft", "only a draft can be edited. Run the day again for a new draft")
    lines = lines.filter(pl.col("dropped").is_null())
    if lines.is_empty():
        raise _refused("replaced_order", f"A later run has replaced {order}: edit the new draft.")
    head, own = lines.row(0, named=True), lines.filter(item=str(item))
    facts = _item_facts(store, str(item))
    if own.is_empty():
        _add_line(store, head, str(item), facts, quantity)
    price = facts["unit_cost"] if facts else own["price"][0]
    if (breaks := store.get_frame("prices", LATEST)) is not None and head["kind"] == "purchase":
        reached = breaks.filter(pl.col("min_quantity") <= quantity, item=str(item))
        price = price if reached.is_empty() else reached.sort("min_quantity")["unit_cost"][-1]
    store.execute(
        """UPDATE lines SET quantity = ?, edited = ?, held = NULL, closed = NULL,
            price = CASE WHEN ? = 'purchase' THEN ? ELSE price END
        WHERE "order" = ? AND item = ? AND dropped IS NULL""",
        *(quantity, last_run_date(store), head["kind"], price, order, str(item)),
    )
    was_held = own["held"].is_not_null().any()
    change = f"from {own['quantity'].sum()} to {quantity}"
    store.log("release" if was_held and quantity else "edit", order, str(item), change)
    if facts is None or head["kind"] != "purchase":
        return []
    return _check_terms(lines_of(store, order), facts, quantity)


def _item_facts(store: Store, item: str) -> dict[str, Any] | None:
    catalogue = store.get_frame("catalogue", LATEST)
    rows = [] if catalogue is None else catalogue.filter(item=item).to_dicts()
    return rows[0] if rows else None


def _add_line(
    store: Store, head: dict[str, Any], item: str, facts: dict[str, Any] | None, quantity: int
) -> None:
    if not quantity:
        raise _refused("unknown_item", f"{head['order']} has no line for {quoted(item)}.", item)
    if facts is None:
        message = f"{quoted(item)} was in none of the last run's tables: check its code."
        raise _refused("unknown_item", message, item)
    buying = head["kind"] == "purchase"
    if facts["primary"] not in (None, head["warehouse" if buying else "source"]):
        message = (
            f"{quoted(item)} is stocked from {quoted(facts['primary'])}: use an order of that."
        )
        raise _refused("other_primary", message, item)
    line = {name: facts[name] for name in ("item", "supplier_sku", "description", "unit")}
    line |= {name: head[name] for name in ("order", "warehouse", "due_date", "expected")}
    if buying and facts["supplier"] != head["supplier"]:
        facts["unit_cost"] = line["supplier_sku"] = None  # Those are another supplier's.
    elif buying and facts["lead_days"] is not None:
        due = head["order_date"] + datetime.timedelta(facts["lead_days"])
        line |= {"due_date": due, "expected": due}
    if buying:  # This releases the item, if it was held for another order.
        store.execute("DELETE FROM lines WHERE item = ? AND held NOT NULL AND closed IS NULL", item)
    store.insert("lines", line | {"quantity": quantity, "advised": 0})


def _check_terms(lines: pl.DataFrame, facts: dict[str, Any], quantity: int) -> list[Issue]:
    order, supplier, item = lines["order"][0], lines["supplier"][0], facts["item"]
    pack, least, least_value = facts["case_pack"], facts["min_order"], facts["min_order_value"]
    value = lines.filter(pl.col("dropped").is_null()).select(SUPPLIER_VALUE.sum()).item()
    broken = {}
    if facts["supplier"] != supplier:
        broken["other_supplier"] = f"{quoted(item)} is not usually bought from {quoted(supplier)}."
    elif least_value and 0 < value < least_value:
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


def mark_sent(store: Store, order: str, date: datetime.date) -> None:
    """Records that the order went out as it stood on `date`. Its due dates count from then."""
    lines = lines_of(store, order)
    head = lines.row(0, named=True)
    if head["sent_by"] in (None, "buyer"):
        if head["status"] == "sent" and head["order_date"] == date:
            return
        _require(lines, "draft", "it cannot be sent again")
    if date < head["drafted"]:
        message = f"{order} was drafted on {head['drafted']}, so it was not sent on {date}."
        raise _refused("bad_date", message)
    # A run may have replaced the draft between its sending and the recording of that.
    revive = 'UPDATE lines SET dropped = NULL, closed = NULL WHERE "order" = ? AND dropped > ?'
    store.execute(revive, order, date)
    if not lines.filter((pl.col("dropped") > date).fill_null(True))["quantity"].sum():
        message = f"{order} had no lines on {date}: they were held, removed or replaced."
        raise _refused("empty_order", message)
    delay = f"{(date - head['order_date']).days} days"
    store.execute(
        "UPDATE lines SET due_date = date(due_date, ?), expected = date(expected, ?) "
        'WHERE "order" = ?',
        *(delay, delay, order),
    )
    sql = """UPDATE orders SET sent_by = 'buyer', run = NULL, order_date = ? WHERE "order" = ?"""
    store.execute(sql, date, order)
    store.log("send", order, detail=f"on {date}")


def receive(
    store: Store, order: str, date: datetime.date, quantities: Mapping[str, int] | None
) -> None:
    """Records a delivery. One that the exports have shown already is confirmed, and not added."""
    rows = lines_of(store, order)
    if rows["status"][0] == "draft" or rows["cancelled_on"][0]:
        _require(rows, "sent", "only an order that is marked as sent can be received")
    if date < rows["order_date"][0]:
        message = f"{order} was sent on {rows['order_date'][0]}, so it did not come on {date}."
        raise _refused("bad_date", message)
    lines = {line.item: line for line in as_order_lines(_standing(rows))}
    room = {i: max(n.quantity + n.added - n.cancelled - n.typed, 0) for i, n in lines.items()}
    if quantities is None:
        quantities = {item: max(room[item] - line.gone, 0) for item, line in lines.items()}
        if rows["status"][0] == "cancelled":  # The exports gave it up, and it came after all.
            quantities = room
        if not any(quantities.values()):
            raise _refused("nothing_outstanding", f"Nothing of {order} is outstanding.")
    if not isinstance(quantities, Mapping):
        raise InputError(f"quantities is {quantities!r:.60}: give a mapping from items to units.")
    _check_items(order, quantities, lines)
    for item, given in quantities.items():
        line, units = lines[item], whole_number(f"The quantity of {quoted(item)}", given, 0, 10**12)
        if units > room[item]:
            message = (
                f"{units:,} of {quoted(item)} cannot be received on {order}, of which "
                f"{room[item]:,} are outstanding. Record those: the count will show any more."
            )
            raise _refused("over_receipt", message, item)
        # A later delivery of another size is not the one that the exports showed.
        inferred = line.seen - line.typed
        if line.seen_on and line.seen_on < date and 0 < inferred != units <= room[item] - inferred:
            line.move("typed", inferred, line.seen_on)
        line.move("typed", units, date)
        line.move("gone", -min(line.gone, max(units + line.gone - room[item], 0)), date)
        if units:
            store.log("receive", order, item, f"{units} on {date}")
    save_movements(store, list(lines.values()), None)
    store.execute('UPDATE lines SET closed = NULL WHERE "order" = ? AND dropped IS NULL', order)


def cancel(store: Store, order: str, items: Collection[str] | None) -> None:
    """Gives up what is outstanding of the order, or of some of its items."""
    rows, today = lines_of(store, order), last_run_date(store)
    assert today is not None  # Only a run makes orders.
    if rows["status"][0] == "received":
        _require(rows, "sent", "nothing is left to cancel")
    if rows["status"][0] == "draft" and items is not None:
        for item in items:
            edit(store, order, item, 0)
        return
    lines = {line.item: line for line in as_order_lines(_standing(rows))}
    _check_items(order, items or (), lines)
    for line in lines.values() if items is None else (lines[item] for item in items):
        line.move("cancelled", max(line.to_come - max(line.typed - line.arrived, 0), 0), today)
    save_movements(store, list(lines.values()), None)
    if items is None and rows["cancelled_on"][0] is None:
        store.execute('UPDATE orders SET cancelled_on = ? WHERE "order" = ?', today, order)
        if rows["status"][0] == "draft":
            sql = 'UPDATE lines SET edited = ?, closed = ? WHERE "order" = ? AND dropped IS NULL'
            store.execute(sql, today, rows["drafted"][0], order)
    store.log("cancel", order, detail=", ".join(items or ()))


def _standing(lines: pl.DataFrame) -> pl.DataFrame:
    return lines.filter(pl.col("dropped").is_null(), pl.col("quantity") > 0)


def _check_items(order: str, items: Collection[str], known: Collection[str]) -> None:
    for item in items:
        if item not in known:
            raise _refused("unknown_item", f"{order} has no line for {quoted(item)}.", str(item))


def _require(lines: pl.DataFrame, status: str, why: str) -> None:
    if (now := lines["status"][0]) != status:
        state = "is a draft" if now == "draft" else f"has been {now}"
        raise _refused("wrong_status", f"{lines['order'][0]} {state}: {why}.")


def _refused(code: str, message: str, item: str | None = None) -> InputError:
    return InputError(Issue(code, message, item=item))
