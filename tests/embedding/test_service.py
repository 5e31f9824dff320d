"""The example service under gunicorn, with preloading and forked workers, on loopback."""

import http.client
import json
import runpy
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest

import pws
from buckets_support import good_tables

for module in ("fastapi", "gunicorn", "uvicorn_worker"):
    pytest.importorskip(module)

TABLES = good_tables(3)
TABLES["forecast"] = TABLES["forecast"].cast({"demand": pl.Float64})
STOCK = pl.DataFrame({"item": ["0", "1", "2"], "warehouse": "east", "on_hand": [500, 0, 7]})


def rows(frame):
    return json.loads(json.dumps(frame.to_dicts(), default=str))


BODY = {name: rows(frame) for name, frame in TABLES.items()}
TODAY = BODY | {"stock": rows(STOCK), "date": "2027-01-04"}


@pytest.fixture(scope="module")
def post(tmp_path_factory):
    """Posts to a server of two workers, of which none may die or log a traceback."""
    folder = tmp_path_factory.mktemp("service")
    log = folder / "log"
    with socket.create_server(("127.0.0.1", 0)) as listener, log.open("w") as errors:
        port = listener.getsockname()[1]
        options = f"--preload --workers 2 --bind fd://{listener.fileno()} --timeout 120".split()
        options += ["--worker-class", "uvicorn_worker.UvicornWorker", "--no-control-socket"]
        options += ["--pythonpath", Path(__file__).parents[2] / "examples"]
        command = [sys.executable, "-m", "gunicorn", "service:app", *options]
        server = subprocess.Popen(command, pass_fds=[listener.fileno()], stderr=errors, cwd=folder)

    def post(path, body):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
        try:
            text = body if isinstance(body, bytes) else json.dumps(body)
            connection.request("POST", path, text, {"Content-Type": "application/json"})
            response = connection.getresponse()
            return response.status, json.load(response)
        finally:
            connection.close()

    yield post
    server.terminate()
    server.wait(60)
    assert "Traceback" not in log.read_text()
    assert log.read_text().count("Booting worker") == 2


def test_concurrent_requests_get_the_librarys_answers_among_bad_ones(post):
    scenario = pws.read_scenario(TABLES)
    decisions = pws.today(scenario, pws.read_stock(STOCK, scenario), "2027-01-04")
    tables = ("purchases", "transfers", "exceptions")
    today = {name: rows(pws.to_frame(getattr(decisions, name))) for name in tables}
    assert today["purchases"]
    calls = [("/today", TODAY, (200, today))]
    for method in ("myopic", "balanced"):
        levels = rows(pws.to_frame(pws.plan(scenario, method=method)))
        calls.append(("/plan", BODY | {"method": method}, (200, {"levels": levels})))
    calls.append(("/plan", BODY | {"method": "best"}, post("/plan", BODY | {"method": "best"})))
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda call: post(*call[:2]), calls * 10))
    assert answers == [expected for *_, expected in calls * 10]


def with_cell(table, column, value):
    return BODY | {table: [BODY[table][0] | {column: value}, *BODY[table][1:]]}


@pytest.mark.parametrize(
    ("path", "body", "message"),
    [
        ("/plan", b"{", "JSON"),
        ("/plan", {}, "Field required"),
        ("/plan", BODY | {"items": "items.csv"}, "valid list"),
        ("/plan", BODY | {"items": []}, "no column item"),
        ("/plan", BODY | {"methd": "myopic"}, "not permitted"),
        ("/plan", with_cell("items", "unit_cost", "free"), "row 1, column unit_cost"),
        ("/plan", with_cell("items", "lead_days", 10**40), "limit of 730"),
        ("/plan", with_cell("items", "lead_days", 700), "extend the forecast"),
        ("/plan", with_cell("items", "item", ["a"]), "valid string"),
        ("/plan", with_cell("forecast", "demand", float("inf")), "row 1, column demand"),
        ("/today", TODAY | {"date": "1999-01-01"}, "outside the forecast"),
        ("/today", TODAY | {"stock": TODAY["stock"][:1]}, "has no row for 2 items"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request_is_told_why(post, path, body, message):
    status, answer = post(path, body)
    assert status == 422
    assert message in str(answer["detail"])


def test_the_typed_example_fills_an_empty_shop_to_its_levels():
    example = runpy.run_path(
        str(Path(__file__).parents[2] / "examples" / "typed_morning.py"), run_name="__main__"
    )
    decisions = example["decisions"]
    bought = example["units_to_buy"](decisions.purchases)
    assert list(bought.values()) == [level for level in decisions.order_up_to if level]
    assert bought
