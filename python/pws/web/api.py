"""The JSON API. The pages make every change through it."""

import datetime
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from pws.io.parsing.names import escaped
from pws.model import InputError, Issue
from pws.model.issues import worded
from pws.shop.shop import Shop
from pws.shop.views.lists import ListName
from pws.web import requests
from pws.web.figures import month_names
from pws.web.workbench import RunState, TheShop, TheWorkbench, as_control, as_json

router = APIRouter(prefix="/api")
Json = dict[str, Any]
Format = Literal["json", "csv"]
_RECENT = datetime.timedelta(7)
"""Exports that are older than this are a sample to try pws on."""
_ADVICE = {
    "On order": "The stock does not show it. If anything is on order already, add your open "
    "purchases, or it will be bought again.",
    "Costs": "Some items have none, so their orders will carry no price. Add your products, or "
    "type each cost on the item's page later.",
}


def _download(content: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


def _table(frame: pl.DataFrame, name: str, format: Format) -> Response:
    if format == "json":
        return Response(frame.write_json(), media_type="application/json")
    cells = (escaped(column) if column.dtype == pl.String else column for column in frame)
    text = frame.select(cells).with_columns(pl.col(pl.Float64).round(4)).write_csv()
    return _download(text.encode("utf-8-sig"), f"{name}.csv")


@router.get("/purchase-lines")
def purchase_lines(shop: TheShop, format: Format = "json") -> Response:
    """Every line of the shop's purchase orders."""
    return _table(shop.purchase_lines(), "purchase-lines", format)


@router.get("/transfer-lines")
def transfer_lines(shop: TheShop, format: Format = "json") -> Response:
    """Every line of the shop's transfers."""
    return _table(shop.transfer_lines(), "transfer-lines", format)


@router.get("/scorecard")
def scorecard(shop: TheShop, format: Format = "json") -> Response:
    """A row a week."""
    return _table(shop.scorecard(), "scorecard", format)


@router.get("/lead-times")
def lead_times(shop: TheShop, format: Format = "json") -> Response:
    """What each supplier's deliveries showed at the last run."""
    return _table(shop.views.lead_times(), "lead-times", format)


@router.get("/summary")
def summary(shop: TheShop) -> Json:
    """The last run's date, notices, totals and service curve, and the open orders' totals."""
    return {name: value for name, value in shop.views.summary().items() if name != "network"}


@router.get("/lists/{name}")
def list_rows(
    shop: TheShop, name: ListName, asked: Annotated[requests.ListRequest, Query()]
) -> Any:
    """A page of `rows`, and the `total` that match."""
    if asked.format == "csv":
        rows, _ = shop.views.rows(name, **asked.model_dump(exclude={"format", "offset", "limit"}))
        table = pl.DataFrame(rows, infer_schema_length=None, strict=False)
        months = enumerate(month_names(shop.views.summary()["date"]))
        return _table(table.rename({f"month_{n}": m for n, m in months}, strict=False), name, "csv")
    rows, total = shop.views.rows(name, **asked.model_dump(exclude={"format"}))
    return {"rows": rows, "total": total}


@router.post("/drafts")
def add_to_draft(shop: TheShop, asked: requests.ItemRequest) -> Json:
    """Gives the `order` on which to buy an item. If its supplier has no draft, one is begun."""
    return {"order": shop.add_to_draft(asked.item)}


@router.put("/orders/{order}/lines")
def edit_line(shop: TheShop, order: str, change: requests.LineChange) -> Json:
    """Changes, adds, removes or releases a draft's line.

    Gives the line `before` and `after`, and the `version` that the order had before.
    """
    heads, before = shop.views.rows("orders", order=order)[0], _line(shop, order, change.item)
    issues: tuple[Issue, ...] = ()
    if change.quantity is None:
        shop.revert(order, change.item, expected=change.expected, files=False)
    else:
        issues = shop.edit(
            order, change.item, change.quantity, expected=change.expected, files=False
        )
    after = _line(shop, order, change.item)
    if heads[0]["kind"] == "purchase":
        effects = shop.views.effect(change.item, before["quantity"], after["quantity"])
        before, after = before | effects[0], after | effects[1]
    version = heads[0]["version"]
    return {"before": before, "after": after, "version": version, "issues": as_json(*issues)}


def _line(shop: Shop, order: str, item: str) -> Json:
    rows, _ = shop.views.rows("lines", order=order, item=item)
    return rows[0] if rows else {"item": item, "quantity": 0, "value": 0}


@router.get("/orders/{order}/document")
def order_document(shop: TheShop, order: str, format: Literal["pdf", "xlsx"] = "pdf") -> Response:
    """A purchase order as it stands, to send to its supplier."""
    with tempfile.TemporaryDirectory() as scratch:
        content = shop.write_order(order, Path(scratch, f"order.{format}")).read_bytes()
    return _download(content, f"{order}.{format}")


@router.post("/orders/{order}/send")
def mark_sent(shop: TheShop, order: str, act: requests.Sending) -> None:
    """Records that a draft went out. pws itself mails nothing."""
    shop.mark_sent(order, **dict(act))


@router.post("/orders/{order}/push")
def push_order(shop: TheShop, order: str, act: requests.Sending) -> list[Json]:
    """Makes a draft a request for quotation in Odoo, and marks it as sent. It can be repeated."""
    return shop.push(order, act.date).to_dicts()


@router.post("/push")
def push_drafts(shop: TheShop) -> list[Json]:
    """The same for every purchase draft."""
    return shop.push().to_dicts()


@router.post("/orders/{order}/receive")
def receive(shop: TheShop, order: str, act: requests.Receipt) -> None:
    """Records a delivery, whole or in part."""
    quantities = act.quantities
    if quantities and act.rest:
        lines, _ = shop.views.rows("lines", order=order, kind="sent")
        quantities = {line["item"]: line["outstanding"] for line in lines} | quantities
    shop.receive(order, act.date, quantities, version=act.version)


@router.post("/orders/{order}/cancel")
def cancel(shop: TheShop, order: str, act: requests.Cancellation) -> None:
    """Gives up a draft, or what is outstanding of a sent order."""
    shop.cancel(order, **dict(act), files=False)


@router.post("/order-files")
def write_order_files(shop: TheShop) -> None:
    """Writes the last run's workbooks and ERP import files again, which an edit here removes."""
    shop.write_orders()


@router.post("/items/advice")
def preview_item(shop: TheShop, change: requests.ItemChange) -> Json:
    """What an order today would be `before` and `after` this change. It saves nothing."""
    _, state = shop.views.item(change.item)
    terms = change.model_dump(exclude_unset=True, exclude={"item", "supplier"})
    if ("lift" in terms) != (change.until is not None):
        raise InputError("Give both the change in the forecast and its last day.")
    if state is None:
        return {"before": None, "after": None}
    return {"before": state.advice(), "after": state.changed(**terms).advice()}


@router.patch("/items")
def change_item(shop: TheShop, change: requests.ItemChange) -> None:
    """Saves the change for the next run."""
    preview_item(shop, change)  # It refuses terms that cannot be planned.
    shop.files.change_item(change.item, change.model_dump(exclude_unset=True, exclude={"item"}))


@router.put("/notes")
def leave_note(shop: TheShop, change: requests.NoteChange) -> None:
    """Leaves a note on something that needs attention, or snoozes it."""
    shop.views.note(change.item, change.kind, change.note or "", change.snooze_days)


@router.patch("/settings")
def change_settings(shop: TheShop, change: requests.SettingsChange) -> None:
    """Saves settings for the next run."""
    settings = change.keywords()
    if "columns" in settings:  # The setting also holds those of the other files.
        settings["columns"] = (shop.settings.reading.columns or {}) | settings["columns"]
    shop.configure(**settings)


@router.put("/exports/{kind}")
async def upload_export(
    request: Request,
    workbench: TheWorkbench,
    kind: requests.Export,
    ending: requests.Ending,
    source: int = 0,
) -> None:
    """Takes the file as the body, of up to 500 MiB. `source` counts a kind's several files."""
    with tempfile.TemporaryDirectory() as scratch:
        with (file := Path(scratch, f"upload.{ending}")).open("wb") as opened:
            async for chunk in request.stream():
                opened.write(chunk)
        if not file.stat().st_size:
            raise InputError(Issue("empty_file", "That file is empty: export it again."))
        if workbench.is_set_up:
            shop = Shop(workbench.folder, user=request.state.user)
            await run_in_threadpool(shop.files.add_export, kind, file, source)
        else:
            await run_in_threadpool(workbench.add_upload, kind, file)


@router.delete("/exports/{kind}")
def remove_exports(workbench: TheWorkbench, kind: requests.Export) -> None:
    """Takes back what was uploaded, before the shop is set up."""
    workbench.remove_uploads(kind)


@router.post("/setup")
def set_up(workbench: TheWorkbench, asked: requests.SetupRequest) -> Json:
    """Sets the shop up from the uploads. Gives what they hold, and any past `date` to run first."""
    settings = {name: value for name, value in asked.keywords().items() if value is not None}
    setup = workbench.set_up(settings, trial=asked.trial)
    following = setup.orders.last_date + datetime.timedelta(1)
    # The command's own words for these say which file to edit.
    facts = setup.facts() | {"Wrote": "", "Kept": ""}
    facts |= {label: _ADVICE[label] for label in _ADVICE if label in facts}
    facts["Stock"] *= setup.stock is not None
    return {
        "facts": {label: worded(fact, as_control) for label, fact in facts.items() if fact},
        "issues": as_json(*setup.issues),
        "date": working_day(following),
    }


def working_day(latest: datetime.date, ran_on: datetime.date | None = None) -> datetime.date | None:
    """The shop's latest day, if that was of another time when it was run. None is today."""
    today = datetime.date.today()
    return None if (ran_on or today) - _RECENT <= latest <= today else latest


@router.post("/run", status_code=202)
def start_run(workbench: TheWorkbench, shop: TheShop, asked: requests.RunRequest) -> RunState:
    """Starts a morning's run, which first fetches from any connection."""
    workbench.start_run(shop, asked.date, asked.accept)
    return workbench.run


@router.get("/run")
def run_state(workbench: TheWorkbench) -> RunState:
    """How far the latest run that was started here has come."""
    return workbench.run
