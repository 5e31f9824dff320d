"""Who is let in, and what a request can never do."""

import re
import subprocess
import sys

import httpx
import pytest

from cli_support import run_pws
from pws.web import guard
from web_support import serving

PAGES = [
    "/",
    "/on-order",
    "/attention",
    "/items",
    "/item?item=mug",
    "/money",
    "/scorecard",
    "/setup",
]
PASSWORD = "correct horse battery"


def routes(site, order):
    paths = site.api.get("/openapi.json").json()["paths"]
    names = {"order": order, "name": "items", "kind": "stock"}
    return [(method, path.format(**names)) for path, acts in paths.items() for method in acts]


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_nothing_is_served_without_the_token(site, order):
    others = [("get", path) for path in (*PAGES, "/openapi.json", "/assets/workbench.js", "/none")]
    del site.api.headers["Authorization"]
    site.api.get("/", params={"token": site.token}).raise_for_status()
    asked = routes(site, order) + others
    site.api.cookies.clear()
    for method, path in asked:
        for token in ("", "Bearer", f"Bearer {site.token[:-1]}", "Basic !"):
            assert (
                site.api.request(method, path, headers={"Authorization": token}).status_code == 401
            )
    assert site.api.post("/api/run", params={"token": site.token}, json={}).status_code == 401


def test_the_cookie_is_out_of_reach_of_scripts_and_other_sites(site):
    response = site.api.get(site.url())
    assert {"HttpOnly", "SameSite=strict"} <= set(response.headers["set-cookie"].split("; "))
    assert "frame-ancestors 'none'" in response.headers["content-security-policy"]
    assert site.token not in response.text


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "shop.example"},
        {"Host": "localhost.shop.example:80"},
        {"Origin": "http://shop.example"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_another_site_is_refused_even_with_the_token(shop, site, order, headers):
    assert site.api.post(f"/api/orders/{order}/send", json={}, headers=headers).status_code == 403
    assert site.api.get("/api/purchase-lines", headers=headers).status_code == 403
    assert set(shop.purchase_lines()["status"]) == {"draft"}


def test_a_get_changes_nothing(shop, site, order):
    before = files(shop.folder)
    for path in {path for _, path in routes(site, order)}:
        assert site.api.get(path).status_code in (200, 405)
    for path in PAGES:
        site.api.get(path).raise_for_status()
    assert files(shop.folder) == before


def test_no_request_names_a_path_a_query_or_an_address(shop, site, order):
    before = files(shop.folder)
    for name in ("file", "database", "query", "url", "layouts", "items"):
        for method, path in (("PATCH", "/api/settings"), ("POST", "/api/setup")):
            assert site.api.request(method, path, json={name: "pws.toml"}).status_code == 422
    for query in ("ending=csv/../../pws.toml", "ending=toml", "ending=csv&source=-1"):
        assert site.api.put(f"/api/exports/stock?{query}", content=b"x").status_code == 422
    assert site.api.get("/api/lists/items", params={"sort": "1; DROP TABLE log"}).status_code == 422
    assert site.api.get(f"/api/orders/{order}/document?format=../x").status_code == 422
    assert site.api.get("/assets/..%2Fguard.py").status_code == 404
    assert site.api.delete("/api/exports/stock").status_code == 409
    assert files(shop.folder) == before


def test_a_body_has_a_limit(site, monkeypatch):
    monkeypatch.setattr(guard, "MOST_UPLOAD_BYTES", 10)
    assert site.api.put("/api/exports/stock?ending=csv", content=b"x" * 11).status_code == 413
    assert site.api.put("/api/exports/stock?ending=csv", content=iter([b"x"])).status_code == 411


def test_with_a_password_the_log_names_whoever_gave_it(shop, order):
    with serving(shop.folder, names=("buy.example",), password=PASSWORD) as site:
        assert "Basic" in site.api.get(site.url()).headers["www-authenticate"]
        assert site.api.get("/", auth=("Ann", site.token)).status_code == 401
        proxied = {"Host": "buy.example", "Origin": "https://buy.example"}
        path = f"/api/orders/{order}/send"
        site.api.post(path, json={}, auth=("Ann", PASSWORD), headers=proxied).raise_for_status()
    assert shop.log()["user", "act"].row(-1) == ("Ann", "send")


@pytest.mark.parametrize("option", [("--host", "0.0.0.0"), ("--name", "buy.example")])
def test_others_are_not_served_without_a_password(shop, option, monkeypatch):
    monkeypatch.setenv("PWS_PASSWORD", "short")
    monkeypatch.delattr("socket.create_server")
    outcome = run_pws("serve", shop.folder, *option)
    assert outcome.status == 2
    assert "PWS_PASSWORD" in outcome.err


def test_pws_serve_prints_an_address_on_loopback_with_a_new_token(shop, site):
    command = [sys.executable, "-m", "pws", "serve", shop.folder, "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            found = re.search(
                r"(http://127\.0\.0\.1:\d+)/\?token=(\S{40,})$", server.stdout.readline()
            )
            headers = {"Authorization": f"Bearer {found[2]}"}
            lines = httpx.get(f"{found[1]}/api/purchase-lines", headers=headers, timeout=120).json()
        finally:
            server.terminate()
        assert (server.stderr.read(), server.wait()) == ("", 0)
    assert found[2] != site.token
    assert [line["quantity"] for line in lines] == shop.purchase_lines()["quantity"].to_list()
