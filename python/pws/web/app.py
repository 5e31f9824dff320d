"""The server's application: its routes, its assets, and how it answers a failure."""

import functools
import logging
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer

from pws.model import InputError, Issue
from pws.report.render import SHARED_SCRIPTS, assets, library
from pws.web import api, pages
from pws.web.guard import Guard
from pws.web.workbench import Workbench, as_json

_STATUS = {"conflict": 409, "unknown_order": 404, "unknown_item": 404, "busy": 503, "failed": 500}


def create_app(folder: Path, guard: Guard) -> FastAPI:
    """The workbench of the shop in this folder, or of the one to be set up there."""
    app = FastAPI(
        title="pws",
        description="A buyer's acts on one shop. A failure gives its `issues`.",
        docs_url=None,  # These two pages would fetch their scripts from other sites.
        redoc_url=None,
    )
    app.state.workbench = Workbench(folder)
    app.middleware("http")(guard.__call__)
    app.include_router(api.router, dependencies=[Security(HTTPBearer(auto_error=False))])
    app.include_router(pages.router, include_in_schema=False)
    app.get("/assets/{name}", include_in_schema=False)(_serve_asset)
    for kind in (InputError, OSError, RequestValidationError, Exception):
        app.exception_handler(kind)(_explain)
    return app


@functools.cache
def _assets() -> dict[str, str]:
    own = functools.partial(assets, package="pws.web")
    return {
        "plotly.js": library("plotly"),
        "grid.js": library("grid"),
        "workbench.js": assets(*SHARED_SCRIPTS)
        + own("acts.js", "lists.js", "orders.js", "pages.js"),
        "workbench.css": assets("base.css") + own("workbench.css"),
    }


def _serve_asset(name: str) -> Response:
    """Their addresses change with each start of the server, so a browser may keep them."""
    if name not in _assets():
        raise HTTPException(404)
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(
        _assets()[name], media_type=kind, headers={"Cache-Control": "private, max-age=86400"}
    )


def _explain(request: Request, error: Any) -> Response:
    if isinstance(error, InputError):
        issues = list(error.issues)
    elif isinstance(error, RequestValidationError):
        fields = ((str(fault["loc"][-1]), fault["msg"]) for fault in error.errors())
        issues = [Issue("invalid_value", f"{name}: {why}.", column=name) for name, why in fields]
    elif isinstance(error, BlockingIOError):
        issues = [Issue("busy", "A run is at work, so nothing was changed. Try again shortly.")]
    else:
        logging.getLogger("pws").error("%s failed: %r", request.scope["path"], error)
        issues = [Issue("failed", f"That failed: {str(error).rstrip('.')}. Try again.")]
    status = _STATUS.get(issues[0].code, 422)
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"issues": as_json(*issues)}, status)
    return pages.failure(request, issues, status)
