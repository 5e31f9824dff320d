"""The files of one morning's folder. They are mere output: no run reads them."""

import datetime
import json
from collections.abc import Mapping, Sequence
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from pws.documents.folder import write_purchase_orders
from pws.documents.orders import ORDER_LINES, SUPPLIER_VALUE, TRANSFER_LINES, Buyer
from pws.forecast.fit import Fit
from pws.io.outputs.folder import Output, write_folder
from pws.io.outputs.to_frame import to_frame
from pws.io.outputs.write_scenario import scenario_parts
from pws.model.options import Progress
from pws.policy.daily.decisions import Decisions
from pws.policy.planning.levels import Plan
from pws.policy.planning.targets import target_changes
from pws.shop.folder.settings import FILE_NAME, Settings
from pws.shop.folder.sources import Inputs
from pws.shop.store.database import Store
from pws.shop.store.lines import select_lines

FORMAT = 2
# The next run sets them anew, so a week is enough to bridge a holiday.
_TARGET_DAYS = 7


def folder_of(shop: Path, date: datetime.date, *, apart: bool = False) -> Path:
    """A trial is kept `apart` when it was asked for, or would replace a real morning's files."""
    return shop / "runs" / (f"{date}-trial" if apart else str(date))


def as_documents(lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of `select_lines` as the purchase lines and transfer lines of documents."""
    lines = lines.filter(pl.col("quantity") > 0).with_columns(
        primary="warehouse", target="warehouse", value=SUPPLIER_VALUE
    )
    supplier, purchases = pl.col("supplier"), lines.filter(kind="purchase").select(*ORDER_LINES)
    by_supplier = (supplier == "", supplier.str.to_lowercase(), supplier, "primary")
    transfers = lines.filter(kind="transfer").select(*TRANSFER_LINES)
    return purchases.sort(by_supplier, maintain_order=True), transfers


def write_orders(
    output: Output,
    store: Store,
    date: datetime.date,
    buyer: Buyer,
    trial: bool = False,
    progress: Progress | None = None,
    threads: int | None = None,
) -> dict[str, str]:
    """Writes the orders that were drafted on that day. Gives the draft that each item is for."""
    of_the_day = "drafted = ? AND NOT external AND cancelled_on IS NULL AND dropped IS NULL"
    columns = {*ORDER_LINES, "kind", "source", "warehouse", "sent_by"} - {"primary"}
    lines = select_lines(store, of_the_day, date, columns=columns)
    is_draft, order = pl.col("sent_by").is_null(), pl.col("order")
    if trial:  # The real morning's orders must never share a number with these.
        as_trial = pl.when(is_draft).then(order.str.replace("^..", "TRIAL"))
        lines = lines.with_columns(as_trial.otherwise(order))
    sent = lines.filter(~is_draft)["order"].unique().to_list()
    write_purchase_orders(output, *as_documents(lines), buyer, progress, sent=sent, threads=threads)
    return dict(lines.filter(is_draft, kind="purchase").select("item", "order").rows())


def commit_with_orders(store: Store, shop: Path, date: datetime.date, buyer: Buyer | None) -> None:
    """Commits, and writes that morning's orders again if its folder is still there.

    With no `buyer`, their files are only removed.
    """
    folder = folder_of(shop, date)
    if (table := next(folder.glob("purchases.*"), None)) is None:
        store.commit()
        return
    with write_folder(folder, table.suffix[1:]) as output:
        for name in (f"purchase-orders{table.suffix}", "purchase-orders", "imports"):
            output.own(name)
        if buyer is not None:
            write_orders(output, store, date, buyer)
        store.commit()


def set_aside(shop: Path, date: datetime.date) -> None:
    """Renames the folder of a morning that was undone, so that its orders are not sent."""
    folder = folder_of(shop, date)
    names = (folder.with_name(f"{date}-undone{f'-{n}' if n > 1 else ''}") for n in count(1))
    if folder.exists():
        folder.rename(next(name for name in names if not name.exists()))


def write_decisions(output: Output, decisions: Decisions, numbers: Mapping[str, str]) -> None:
    """A held line also names the draft that it would join."""
    order = pl.col("item").cast(str).replace_strict(numbers, default=None, return_dtype=pl.String)
    held = to_frame(decisions.held, "polars").with_columns(order=order)
    totals = {"service": decisions.service, "limit": decisions.limit}
    tables: dict[str, Any] = {**decisions.tables(), "held": held, **totals}
    for name, table in tables.items():
        if table is not None:
            output.write(name, table)


def write_basis(output: Output, fit: Fit, plan: Plan, threads: int | None) -> None:
    """What the decisions rest on. A forecast by the day soon outgrows a sheet, so it is Parquet."""
    targets = target_changes(plan, _TARGET_DAYS, threads=threads)
    for name, table in {"levels": plan, "targets": targets, "segments": fit}.items():
        output.write(name, table)
    if fit.promises is not None:
        output.write("scenario/promises", pl.DataFrame(fit.promises), format="parquet")
    for name, frame in scenario_parts(plan.scenario):
        output.write(f"scenario/{name}", frame, format="parquet")
    output.close("scenario/")


def write_provenance(
    output: Output,
    settings: Settings,
    date: datetime.date,
    trial: bool,
    inputs: Inputs,
    warnings: Sequence[str],
) -> None:
    """The settings that were used, and `run.json`, which says how the run came about."""
    read = {
        name + f" {n}" * (n > 1): f
        for name, files in inputs.items()
        for n, f in enumerate(files, 1)
    }
    record = {
        "format": FORMAT,
        "date": str(date),
        "trial": trial,
        "pws": metadata.version("pws-inventory"),
        "inputs": {name: {"source": f.label, "sha256": f.sha256} for name, f in read.items()},
        "warnings": list(warnings),
    }
    output.path(FILE_NAME).write_text(settings.text, "utf-8", newline="")
    output.path("run.json").write_text(json.dumps(record, indent=2) + "\n", "utf-8")
