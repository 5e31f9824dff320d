"""The pages. Each gathers its figures and fills its template, whose lists load from the API."""

import datetime
import json
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import jinja2
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from pws.model import InputError, Issue
from pws.policy.daily.decisions import kind_words
from pws.report.page import money
from pws.report.render import ASSETS
from pws.shop.editing import EXPORTS, sample_export
from pws.shop.shop import Shop
from pws.shop.views.keeping import DEAD_WEEKS
from pws.web import figures
from pws.web.api import working_day
from pws.web.guard import MOST_UPLOAD_BYTES
from pws.web.workbench import TheShop, TheWorkbench, as_json

router = APIRouter()
_CHANGE_LASTS = datetime.timedelta(weeks=8)

_loader = jinja2.ChoiceLoader([jinja2.PackageLoader("pws.web"), ASSETS])
_templates = jinja2.Environment(loader=_loader, autoescape=True, trim_blocks=True)
_templates.policies["json.dumps_kwargs"] = {"default": vars}
_templates.globals |= {
    "start": secrets.token_hex(4),
    "most_upload": MOST_UPLOAD_BYTES,
    "dead_weeks": DEAD_WEEKS,
}
_templates.filters |= {
    "money": money,
    "whole": lambda value: "–" if value is None else f"{value or 0:z,.0f}",
    "cash": lambda value, settings: f"{value or 0:z,.0f} {settings.shop.currency}".rstrip(),
    "share": lambda value: "–" if value is None else f"{value:.1%}",
    "day": lambda text: "{0.day} {0:%B %Y}".format(datetime.date.fromisoformat(text)),
    "cause": kind_words,
}


def _page(name: str, shop: Shop | None, status: int = 200, /, **values: Any) -> Response:
    if shop is not None:
        summary = values.pop("summary", None) or shop.views.summary()
        values |= {"summary": summary, "settings": shop.settings, "sources": shop.files.sources()}
        values["today"] = datetime.date.today()
        if summary["date"] is not None:
            days = (datetime.date.fromisoformat(summary[key]) for key in ("date", "ran_on"))
            values["other_day"] = working_day(*days)
        elif name not in ("setup", "orders"):
            name = "failure"
    return HTMLResponse(_templates.get_template(f"{name}.html").render(values), status)


def failure(request: Request, issues: Sequence[Issue], status: int) -> Response:
    """The page that stands for one that could not be shown."""
    if issues[0].code == "not_set_up":
        return setup(request.app.state.workbench)
    return _page("failure", None, status, issues=as_json(*issues))


@router.get("/setup")
def setup(workbench: TheWorkbench, match: bool = False) -> Response:
    """The first steps or, once they are done, the settings. To `match` columns, it reads files."""
    if not workbench.is_set_up:
        uploads = _samples({kind: workbench.uploads(kind) for kind in EXPORTS})
        return _page("setup", None, page="/setup", uploads=uploads, chosen={}, is_new=True)
    shop = Shop(workbench.folder)
    chosen = {layout.get("name"): layout.get("columns") for layout in shop.settings.layouts}
    chosen["your products"] = shop.settings.reading.columns
    uploads = _samples(shop.files.newest() if match else {})
    return _page("setup", shop, page="/setup", uploads=uploads, chosen=chosen)


def _samples(exports: dict[str, list[Path]]) -> dict[str, dict[str, Any]]:
    """For each kind that has files, the last one's headers with some of their values."""
    samples: dict[str, dict[str, Any]] = {}
    for kind, files in exports.items():
        if files:
            samples[kind] = {"files": len(files), "columns": {}}
            try:
                samples[kind]["columns"] = sample_export(kind, files[-1])
            except InputError as error:
                samples[kind]["issues"] = as_json(*error.issues)
    return samples


@router.get("/")
def today(shop: TheShop, order: str | None = None, search: str = "") -> Response:
    """The drafts."""
    return _orders(shop, "draft", order, search)


@router.get("/on-order")
def on_order(
    shop: TheShop,
    order: str | None = None,
    search: str = "",
    kind: Literal["sent", "closed"] = "sent",
) -> Response:
    """What has been sent."""
    return _orders(shop, kind, order, search)


def _orders(shop: Shop, kind: str, number: str | None, search: str) -> Response:
    """A list of orders, and one of them opened: by default the first."""
    found = shop.views.rows("orders", order=number)[0] if number else []
    order = next(
        iter(found or shop.views.rows("orders", kind=kind, search=search, limit=1)[0]), None
    )
    if order is not None and order["status"] != "replaced":
        kind = order["status"] if order["status"] in ("draft", "sent") else "closed"
    return _page(
        "orders", shop, page="/" if kind == "draft" else "/on-order", kind=kind, order=order
    )


@router.get("/items")
def items(shop: TheShop) -> Response:
    """The catalogue."""
    return _page("items", shop, page="/items")


@router.get("/item")
def item(shop: TheShop, item: str) -> Response:
    """The code is no part of the path, since it may hold any character."""
    (row, state), summary = shop.views.item(item), shop.views.summary()
    charts, terms = [], {}
    if state is not None:
        lines, _ = shop.views.rows("item-lines", item=item)
        charts, terms = figures.item_charts(state, row, lines, summary["date"]), state.terms()
    values = {
        "row": row,
        "terms": terms | {"supplier": row["supplier"]},
        "saved": json.loads(row["saved"] or "{}"),
    }
    values["until"] = datetime.date.fromisoformat(summary["date"]) + _CHANGE_LASTS
    values["problems"] = shop.views.rows("attention", item=item)[0]
    return _page("item", shop, page="/items", summary=summary, charts=charts, **values)


@router.get("/attention")
def attention(shop: TheShop, kind: str | None = None) -> Response:
    """The twenty most worth acting on, or all of one cause."""
    return _page("attention", shop, page="/attention", kind=kind)


@router.get("/money")
def spending(shop: TheShop, show: Literal["purchases", "0", "1", "2"] = "purchases") -> Response:
    """`show` is the `kind` of the list `months`."""
    summary, currency = shop.views.summary(), shop.settings.shop.currency
    months = figures.month_names(summary["date"])
    title = "Purchases, by month of ordering" if show == "purchases" else "Cash paid to suppliers"
    rows, _ = shop.views.rows("months", kind=show)
    chart = figures.months_chart(title, rows, months, currency or "Value")
    values: dict[str, Any] = {"show": show, "months": months, "year": sum(r["year"] for r in rows)}
    return _page("money", shop, page="/money", summary=summary, charts=[chart], **values)


@router.get("/scorecard")
def scorecard(shop: TheShop) -> Response:
    """How the shop has fared."""
    weeks = shop.scorecard()
    charts = figures.scorecard_charts(weeks, shop.settings.shop.currency or "Value")
    latest = {column.name: next(iter(column.drop_nulls().reverse()), None) for column in weeks}
    return _page("scorecard", shop, page="/scorecard", charts=charts, latest=latest)
