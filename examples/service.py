"""A small web service that answers plan and today requests.

    pip install fastapi gunicorn uvicorn-worker
    gunicorn --chdir examples service:app --preload --workers 2 \\
        --worker-class uvicorn_worker.UvicornWorker --bind 127.0.0.1:8000

A request holds each table as a list of rows. There is no authentication and no cap on the size of
a body: put it behind a proxy that has both.
"""

import datetime
from typing import Any

import polars as pl
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict

import pws

# Requests run side by side, so each takes one thread.
THREADS = 1

# A table is never a string here, since pws would read that as a path on the server.
Rows = list[dict[str, str | int | float | None]]

app = FastAPI(title="pws")

# A broken install fails here, at start-up. The core may run before a fork; Polars must not.
pws.plan(pws.example_catalogue(items=200, days=120))


class PlanRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    network: Rows
    items: Rows
    forecast: Rows
    calendar: Rows | None = None
    method: str | None = None

    def scenario(self) -> pws.Scenario:
        return pws.read_scenario(
            network=frame(self.network),
            items=frame(self.items),
            forecast=frame(self.forecast),
            calendar=frame(self.calendar) if self.calendar else None,
            decimal=".",
        )


class TodayRequest(PlanRequest):
    stock: Rows
    date: datetime.date | None = None


def frame(rows: Rows) -> pl.DataFrame:
    """Cells go in as text, so that pws names the row of one that has the wrong type."""
    headers = dict.fromkeys(header for row in rows for header in row)
    cells = {h: [None if row.get(h) is None else str(row[h]) for row in rows] for h in headers}
    return pl.DataFrame(cells, schema=dict.fromkeys(headers, pl.String))


# Plain `def` puts each call on a thread, and the core releases the GIL.
@app.post("/plan")
def plan(request: PlanRequest) -> dict[str, Any]:
    """Each cycle's order-up-to level."""
    levels = pws.plan(request.scenario(), method=request.method, threads=THREADS)
    return {"levels": pws.to_frame(levels).to_dicts()}


@app.post("/today")
def today(request: TodayRequest) -> dict[str, Any]:
    """One day's purchases, transfers and exceptions."""
    scenario = request.scenario()
    stock = pws.read_stock(frame(request.stock), scenario, decimal=".")
    decisions = pws.today(scenario, stock, request.date, method=request.method, threads=THREADS)
    names = ("purchases", "transfers", "exceptions")
    return {name: pws.to_frame(getattr(decisions, name)).to_dicts() for name in names}


@app.exception_handler(pws.InputError)
def refuse(_: Request, error: pws.InputError) -> JSONResponse:
    return JSONResponse({"detail": str(error).splitlines()}, status_code=422)
