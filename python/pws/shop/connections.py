"""A shop's connection: fetches its tables for a morning, and puts its orders into Odoo."""

import datetime
from collections.abc import Callable, Collection
from dataclasses import replace

import polars as pl

from pws.documents.erp_imports import with_external_ids
from pws.io.connections.connection import Connection, Snapshot
from pws.io.connections.odoo.connection import Odoo
from pws.io.connections.odoo.writing import RequestWriter
from pws.io.connections.shopify import Shopify
from pws.model import InputError, Issue
from pws.model.issues import IssueLog
from pws.model.wording import listed
from pws.shop.folder.settings import Settings
from pws.shop.folder.sources import Input, Inputs
from pws.shop.store import acts
from pws.shop.store.database import LATEST, Store
from pws.shop.store.lines import select_lines

CONNECTIONS: dict[str, Callable[..., Connection]] = {"odoo": Odoo, "shopify": Shopify}
"""By their section of `pws.toml`."""

_STANDING = "kind = 'purchase' AND NOT external AND dropped IS NULL AND quantity > 0"
_PUSHED = dict.fromkeys(("order", "supplier", "odoo_order", "status", "outcome"), pl.String)


def fetch(settings: Settings, store: Store | None, log: IssueLog) -> Snapshot:
    """What the shop's system holds now. With a `store`, only the changes are read."""
    (name,), said = settings.connections, IssueLog(quiet=True)
    connection = CONNECTIONS[name](**dict(getattr(settings, name)))

    def recall(part: str) -> pl.DataFrame | None:
        return store.get_frame(f"{name} {part}", LATEST) if store else None

    found = connection.fetch(recall, said)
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
    inputs["orders"] = replace(inputs["orders"], dated=snapshot.time.date())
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
    settings: Settings, store: Store, orders: str | Collection[str] | None, date: datetime.date
) -> pl.DataFrame:
    """As `Shop.push`. Every order is checked before the first is made, and each is committed."""
    if not settings.odoo.url:
        raise settings.error("odoo", "url", "give Odoo's address, or send the orders' files.")
    log, pushed = IssueLog(), []
    lines = _choose_lines(store, [orders] if isinstance(orders, str) else orders, log)
    # Due dates count from the day on which an order is sent.
    due_date = pl.col("due_date") + (pl.lit(date) - pl.col("order_date"))
    lines = with_external_ids(lines).with_columns(due_date, order_date=date)
    with Odoo(**dict(settings.odoo)).open() as api:
        writer, plans = RequestWriter(api, lines), []
        for (order, status), own in lines.group_by("order", "status", maintain_order=True):
            found = writer.find(order)
            if found is None and status != "draft":
                message = f"{order} has been {status}, and is not in Odoo: only a draft is pushed."
                raise InputError(Issue("wrong_status", message))
            plans.append((order, own, found, [] if found else writer.prepare(own)))
        for order, own, found, rows in plans:
            if own["status"][0] == "draft":
                acts.mark_sent(store, order, date)
            made = found or writer.make(order, rows)
            store.log("push", order, detail=made["name"])
            store.commit()
            store.execute("BEGIN IMMEDIATE")
            there = (made["name"], made["state"], "found" if found else "made")
            pushed.append((order, own["supplier"][0], *there))
            if found and writer.read_quantities(found) != dict(own["item", "quantity"].rows()):
                message = f"{order} is in Odoo already, as {found['name']}, with other quantities."
                log.warn("order_differs", f"{message} It is left as it is, and runs follow it.")
            if not found and len(unpriced := own.filter(pl.col("price").is_null())["item"]):
                message = f"{made['name']} has a price of 0 for {listed(unpriced, len(unpriced))}."
                log.warn("no_price", f"{message} Type it in Odoo before you confirm the order.")
    return pl.DataFrame(pushed, _PUSHED, orient="row")


def _choose_lines(store: Store, orders: Collection[str] | None, log: IssueLog) -> pl.DataFrame:
    """Those of the named orders, or of every draft that has a supplier."""
    lines = select_lines(store, f"{_STANDING} AND status = 'draft'")
    unsupplied = lines.filter(supplier="")["order"].unique().sort()
    problem = "has no supplier. Give its products a vendor in Odoo, and run the day again."
    if orders is None:
        for order in unsupplied:
            log.warn("no_supplier", f"{order} is not pushed, as it {problem}")
        return lines.filter(pl.col("supplier") != "")
    chosen = [lines.clear()]
    for order in dict.fromkeys(orders):
        acts.lines_of(store, order)  # It refuses an unknown number.
        chosen.append(select_lines(store, f'{_STANDING} AND "order" = ?', order))
        if order in unsupplied:
            raise InputError(Issue("no_supplier", f"{order} {problem}"))
        if chosen[-1].is_empty() or chosen[-1]["status"][0] == "cancelled":
            raise InputError(Issue("empty_order", f"{order} has no lines to buy."))
    return pl.concat(chosen)
