"""A shop's connection: fetches its tables for a morning, and puts its orders into Odoo."""

import datetime
from dataclasses import replace

import polars as pl

from pws.documents.erp_imports import with_external_ids
from pws.io.connections.connection import Snapshot
from pws.io.connections.odoo.writing import RequestWriter
from pws.model import InputError, Issue
from pws.model.issues import IssueLog
from pws.model.wording import listed
from pws.shop.folder.settings import Settings
from pws.shop.folder.sources import Input, Inputs
from pws.shop.store import acts
from pws.shop.store.database import LATEST, Store
from pws.shop.store.lines import select_lines

_STANDING = "kind = 'purchase' AND NOT external AND dropped IS NULL AND quantity > 0"
_NO_SUPPLIER = "has no supplier. Give its products a vendor in Odoo, and run the day again."
_PUSHED = ("order", "supplier", "odoo_order", "status", "outcome", "note")


def fetch(settings: Settings, store: Store | None, log: IssueLog) -> Snapshot:
    """What the shop's system holds now. With a `store`, only the changes are read."""
    (name,), said = settings.connections, IssueLog(quiet=True)

    def recall(part: str) -> pl.DataFrame | None:
        return store.get_frame(f"{name} {part}", LATEST) if store else None

    found: Snapshot = getattr(settings, name).fetch(recall, said)
    log.add(*(i for i in said.issues if i.code != "short_history" or not settings.orders.file))
    return found


def keep(settings: Settings, store: Store, snapshot: Snapshot) -> None:
    """Within the caller's transaction, so that a morning that fails keeps nothing."""
    for part, frame in snapshot.kept.items():
        store.put_frame(f"{settings.connections[0]} {part}", LATEST, frame)


def fetch_inputs(settings: Settings, store: Store, log: IssueLog) -> Inputs:
    """A run's tables from the connection; none if the shop has no connection."""
    if not settings.connections:
        return {}
    snapshot, system = fetch(settings, store, log), settings.connections[0].title()
    keep(settings, store, snapshot)
    tables = dict(snapshot.tables)
    if "purchases" in tables:
        tables["purchases"] = _with_pushed_orders(store, tables["purchases"])
    inputs = {
        name: Input.of_rows(rows, f"{system}'s {name} table") for name, rows in tables.items()
    }
    inputs["orders"] = replace(inputs["orders"], dated=snapshot.date)
    return {name: [replace(found, whole=True)] for name, found in inputs.items()}


def _with_pushed_orders(store: Store, purchases: pl.DataFrame) -> pl.DataFrame:
    """A pushed order keeps our number if Odoo's is typed over. A line deleted there is given up."""
    sql = """SELECT "order" AS ours, detail AS "order" FROM log WHERE act = 'push'"""
    pushes = store.query(sql).unique("order", keep="last")
    purchases = purchases.join(pushes, "order", "left", maintain_order="left")
    purchases = purchases.with_columns(reference=pl.coalesce("ours", "reference")).drop("ours")
    awaited = select_lines(store, f"{_STANDING} AND sent_by NOT NULL AND closed IS NULL")
    awaited = awaited.select("item", "unit", "quantity", ours="order").join(pushes, "ours")
    deleted = awaited.join(purchases, ["order", "item"], "anti").sort("order", "item")
    deleted = deleted.rename({"ours": "reference"}).with_columns(status=pl.lit("cancelled"))
    return pl.concat([purchases, deleted.with_columns(outstanding=0)], how="diagonal_relaxed")


def push(
    settings: Settings, store: Store, orders: list[str] | None, date: datetime.date
) -> pl.DataFrame:
    """As `Shop.push`. Every order is checked before the first is made, and each is committed."""
    if not settings.odoo.url:
        raise settings.error("odoo", "url", "give Odoo's address, or send the orders' files.")
    # Due dates count from the day on which an order is sent.
    due_date = pl.col("due_date") + (pl.lit(date) - pl.col("order_date"))
    lines = with_external_ids(_choose_lines(store, orders)).with_columns(due_date, order_date=date)
    unsupplied = lines.filter(supplier="")["order"].unique(maintain_order=True)
    pushed: list[tuple[str | None, ...]] = [
        (order, None, None, None, "left", f"It {_NO_SUPPLIER}") for order in unsupplied
    ]
    with settings.odoo.open() as api:
        writer, plans = RequestWriter(api, lines), []
        for own in lines.filter(pl.col("supplier") != "").partition_by("order"):
            found = writer.find(head := own.row(0, named=True))
            if found is None and head["status"] != "draft":
                problem = f"has been {head['status']}, and is not in Odoo: only a draft is pushed."
                raise InputError(Issue("wrong_status", f"{head['order']} {problem}"))
            plans.append((head, own, found, [] if found else writer.prepare(own)))
        for head, own, found, rows in plans:
            order, note = head["order"], None
            if head["status"] == "draft":
                acts.head_of(store, order, head["version"])  # It may have been edited meanwhile.
                acts.mark_sent(store, order, date)
            made = found or writer.make(head, rows)
            store.log("push", order, detail=made["name"])
            store.commit()
            store.execute("BEGIN IMMEDIATE")
            if found and not writer.has_quantities(found, own):
                note = "It is in Odoo with other quantities. Runs will follow those."
            if not found and len(unpriced := own.filter(pl.col("price").is_null())["item"]):
                note = f"Type a price in Odoo for {listed(unpriced, len(unpriced))}, now at 0."
            outcome = "found" if found else "made"
            pushed.append((order, head["supplier"], made["name"], made["state"], outcome, note))
    return pl.DataFrame(pushed, dict.fromkeys(_PUSHED, pl.String), orient="row")


def _choose_lines(store: Store, orders: list[str] | None) -> pl.DataFrame:
    """Those of the named orders, or of every draft."""
    if orders is None:
        return select_lines(store, f"{_STANDING} AND status = 'draft'")
    chosen = [select_lines(store, "FALSE")]
    for order in dict.fromkeys(orders):
        head = acts.head_of(store, order)
        chosen.append(select_lines(store, f'{_STANDING} AND "order" = ?', order))
        if chosen[-1].is_empty() or head["status"] == "cancelled":
            raise InputError(Issue("empty_order", f"{order} has no lines to buy."))
        if not head["supplier"]:
            raise InputError(Issue("no_supplier", f"{order} {_NO_SUPPLIER}"))
    return pl.concat(chosen)
