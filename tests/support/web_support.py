"""A small shop with awkward names, and its workbench on a port of loopback."""

import contextlib
import datetime
import socket
import threading
from dataclasses import dataclass

import httpx
import numpy as np
import polars as pl
import uvicorn

from pws.web.app import create_app
from pws.web.guard import Guard

MONDAY = datetime.date(2027, 1, 4)
MARKUP = "<img src=x onerror=alert(1)> & {{ 7*7 }}"
ODD_CODE = "../a/b?c=1&d#\"'</script>"
# Each item's description, supplier, units a day and stock.
GOODS = {
    "mug": ("Blue mug", "Acme", 10, 150),
    "jug": ("Crème jug", "Acme", 4, 10),
    "pen": ("=1+1", "Acme", 2, 900),
    "cap": ("Wool cap", "Acme", 3, 40),
    ODD_CODE: (MARKUP, f"<b>{MARKUP}", 1, 5),
}


def orders_table(until=MONDAY):
    rng = np.random.default_rng(0)
    days = pl.date_range(MONDAY - datetime.timedelta(84), until, closed="left", eager=True)
    rows = [(day, item, rng.poisson(GOODS[item][2])) for day in days for item in GOODS]
    return pl.DataFrame(rows, ["date", "item", "quantity"], orient="row").remove(quantity=0)


def stock_table():
    return pl.DataFrame({"item": list(GOODS), "on_hand": [goods[3] for goods in GOODS.values()]})


def items_table():
    return pl.DataFrame(
        {"item": item, "description": description, "supplier": supplier, "unit_cost": 5.0}
        | {"hold_reason": "Ask about the colour." if item == "cap" else None}
        for item, (description, supplier, _, _) in GOODS.items()
    )


@dataclass
class Site:
    address: str
    token: str
    api: httpx.Client

    def url(self, path="/"):
        return f"{self.address}{path}{'&' if '?' in path else '?'}token={self.token}"

    def rows(self, name, **query):
        return self.api.get(f"/api/lists/{name}", params=query).raise_for_status().json()["rows"]


@contextlib.contextmanager
def serving(folder, **options):
    guard = Guard(**options)
    server = uvicorn.Server(
        uvicorn.Config(create_app(folder, guard), lifespan="off", log_config=None)
    )
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        headers = {"Authorization": f"Bearer {guard.token}"}
        try:
            with httpx.Client(
                base_url=address, headers=headers, timeout=120, trust_env=False
            ) as api:
                yield Site(address, guard.token, api)
        finally:
            server.should_exit = server.force_exit = True
            thread.join()
