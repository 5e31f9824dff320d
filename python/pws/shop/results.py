"""The files of one morning's folder. They are mere output: no run reads them."""

import datetime
import json
from collections.abc import Mapping, Sequence
from importlib import metadata
from itertools import chain, count
from pathlib import Path

import polars as pl

from pws.documents.folder import write_purchase_orders
from pws.documents.orders import Buyer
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
from pws.shop.store import book
from pws.shop.store.database import Store
from pws.shop.store.lines import select_lines

FORMAT = 2
# The next run sets them anew, so a week is enough to bridge a holiday.
_TARGET_DAYS = 7
_OF_THE_DAY = ("purchases", "held", "transfers", "express", "exceptions", "service", "limit")


def folder_of(shop: Path, date: datetime.date, *, apart: bool = False) -> Path:
    """A trial is kept `apart` when it was asked for, or would replace a real morning's files."""
    return shop / "runs" / (f"{date}-trial" if apart else str(date))


def write_orders(
    output: Output,
    store: Store,
    date: datetime.date,
    buyer: Buyer,
    trial: bool = False,
    progress: Progress | None = None,
) -> dict[str, str]:
    """Writes the orders that were drafted on that day. Gives the draft that each item is for."""
    lines = select_lines(store, "drafted = ? AND NOT external AND cancelled_on IS NULL", date)
    is_draft, order = pl.col("sent_by").is_null(), pl.col("order")
    if trial:  # The real morning's orders must never share a number with these.
        lines = lines.with_columns(
            pl.when(is_draft).then(order.str.replace("^..", "TRIAL")).otherwise(order)
        )
    sent = lines.filter(~is_draft)["order"].unique().to_list()
    write_purchase_orders(output, *book.as_documents(lines), buyer, progress, sent=sent)
    return dict(lines.filter(is_draft, kind="purchase").select("item", "order").rows())


def commit_with_orders(store: Store, shop: Path, date: datetime.date, buyer: Buyer) -> None:
    """Commits a change to a draft, and rewrites its morning's orders if they are still there."""
    folder = folder_of(shop, date)
    summaries = [path for path in folder.glob("purchase-orders.*") if path.is_file()]
    if not summaries:
        store.commit()
        return
    with write_folder(folder, summaries[0].suffix[1:]) as output:
        output.own(summaries[0].name)  # Or a rerun would take it for the user's edit.
        write_orders(output, store, date, buyer)
        store.commit()


def set_aside(shop: Path, date: datetime.date) -> None:
    """Renames the folder of a morning that was undone, so that its orders are not sent."""
    folder = folder_of(shop, date)
    names = (folder.with_name(f"{date}-undone{f'-{n}' if n > 1 else ''}") for n in count(1))
    if folder.exists():
        folder.rename(next(name for name in names if not name.exists()))


def write_tables(
    output: Output,
    fit: Fit,
    plan: Plan,
    decisions: Decisions,
    numbers: Mapping[str, str],
    threads: int | None,
    progress: Progress | None,
) -> None:
    """What to act on comes first, and then what it rests on."""
    move, items = progress or (lambda done, total: None), plan.scenario.item_count
    tables = {name: getattr(decisions, name) for name in _OF_THE_DAY}
    order = (
        pl.col("item").cast(pl.String).replace_strict(numbers, default=None, return_dtype=pl.String)
    )
    tables["held"] = to_frame(decisions.held, "polars").with_columns(order=order)
    targets = target_changes(plan, _TARGET_DAYS, threads=threads)
    tables |= {"levels": plan, "targets": targets, "segments": fit}
    # The forecast takes about as long as all these together.
    for done, (name, table) in enumerate(tables.items(), 1):
        if table is not None:
            output.write(name, table)
        move(items * done // len(tables), 2 * items)
    if fit.promises is not None:
        output.write("scenario/promises", pl.DataFrame(fit.promises), format="parquet")
    # A forecast by the day soon outgrows a sheet, and is written again each morning.
    done = items
    for name, frame in scenario_parts(plan.scenario):
        output.write(f"scenario/{name}", frame, format="parquet")
        done += frame["item"].n_unique() if name == "forecast" else 0
        move(done, 2 * items)


def write_provenance(
    output: Output,
    settings: Settings,
    date: datetime.date,
    trial: bool,
    sources: Inputs,
    inputs: Inputs,
    warnings: Sequence[str],
) -> None:
    """The settings that were used, and `run.json`, which says how the run came about."""
    tables = {"orders": list(chain(*sources.values()))} | inputs
    read = {
        name + f" {n}" * (n > 1): f
        for name, files in tables.items()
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
