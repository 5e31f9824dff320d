import json
import lzma
import os
from types import SimpleNamespace

import httpx
import pytest
import tenacity

from connections.odoo_replay import KEY, OdooStandIn
from connections.odoo_server import Odoo
from pws.io.connections import http


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that would have been slept."""
    slept = []
    monkeypatch.setattr(tenacity.nap, "time", SimpleNamespace(sleep=slept.append))
    return slept


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(http, "_TIMEOUT", httpx.Timeout(1))


@pytest.fixture(scope="session")
def real_odoo():
    """None, unless PWS_ODOO names the folder for a real one. `nox -s odoo` does so."""
    if "PWS_ODOO" not in os.environ:
        yield None
        return
    with Odoo(os.environ["PWS_ODOO"]) as real, real.serving():
        yield real


@pytest.fixture(scope="module")
def replies(real_odoo, request):
    """A module's recording, which is made anew when all of its tests are run on the real Odoo."""
    file = request.path.parent / "recordings" / f"{request.path.stem}.json.xz"
    replies = {} if real_odoo else json.loads(lzma.decompress(file.read_bytes()))
    yield replies
    if real_odoo and not request.config.option.keyword:
        file.write_bytes(lzma.compress(json.dumps(replies, indent=0).encode()))


@pytest.fixture
def odoo(real_odoo, replies, request, monkeypatch):
    monkeypatch.setenv("ODOO_API_KEY", KEY)
    with OdooStandIn(replies, real_odoo, request.node.name).serving() as stand_in:
        yield stand_in
    if real_odoo and stand_in.changes:
        real_odoo.reset()
