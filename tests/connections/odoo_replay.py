"""Odoo as the tests see it: the real one with its replies recorded, or those replies again.

A reply is filed under its request and all the changes that the test has made before it.
"""

import contextlib
import datetime
import hashlib
import json
import time
from pathlib import Path

import httpx

from connections_support import Reply, StandIn

KEY = "0123456789abcdef0123456789abcdef01234567"
_SCRIPT = """
import json
env = env(user=env.ref("base.user_admin").id)
def one(model, **fields):
    return env[model].search([(name, "=", value) for name, value in fields.items()]).ensure_one()
result = None
{}
env.cr.commit()
print(json.dumps(result, default=str))
"""


class RealOdoo:
    """Serves a copy of the seeded database, and a fresh one once a test has changed it."""

    def __init__(self, installation):
        self.installation = installation
        installation.install()
        installation.copy("installed", "seeded")
        seed = Path(__file__).with_name("odoo_seed.py").read_text()
        self.key = installation.shell("seeded", seed).split()[-1]
        self.serving, self.is_changed = contextlib.ExitStack(), True

    def reset(self):
        if self.is_changed:
            self.serving.close()
            self.installation.copy("seeded", "shop")
            self.serving.enter_context(self.installation.serving("shop"))
        self.is_changed = False

    def post(self, request):
        headers = {"Content-Type": "application/json"}
        for name in {"Authorization", "X-Odoo-Database"}.intersection(request.headers):
            headers[name] = request.headers[name].replace(KEY, self.key)
        url = self.installation.url + request.path
        reply = httpx.post(url, content=request.body, headers=headers, timeout=120, trust_env=False)
        is_json = "json" in reply.headers["Content-Type"]
        content = reply.json() if is_json else "<html>"
        if is_json and not reply.is_success:
            content["debug"] = "Traceback (most recent call last): ..."
        return reply.status_code, content

    def run(self, script):
        return json.loads(self.installation.shell("shop", _SCRIPT.format(script)).splitlines()[-1])


class OdooStandIn(StandIn):
    def __init__(self, replies, real, test):
        super().__init__()
        self.replies, self.real, self.test, self.changes = replies, real, test, []
        self.now = self._recorded(
            "clock", lambda: self.replies.get(self._name("clock"), time.time())
        )
        self.today = datetime.datetime.fromtimestamp(self.now, datetime.UTC).date()

    def _name(self, asked):
        return hashlib.sha256(repr((self.changes, asked)).encode()).hexdigest()[:12]

    def _recorded(self, asked, ask, changes=False):
        if changes:
            self.changes.append((self.test, asked))
        name = self._name(asked)
        if self.real:
            self.real.is_changed |= changes
            self.replies[name] = ask()
        assert name in self.replies, f"Not recorded: run `nox -s odoo`. {asked}"
        if changes:
            self.now = self._recorded("clock", time.time)
        return self.replies[name]

    def answer(self, request):
        login = [request.headers[name] for name in ("Authorization", "X-Odoo-Database")]
        asked, changes = (request.path, request.body, login), request.path.endswith("/load")
        status, content = self._recorded(asked, lambda: self.real.post(request), changes)
        return Reply(content, status)

    def look(self, script):
        """The `result` of Python that is run inside Odoo. `one` finds a record by its fields."""
        return self._recorded(script, lambda: self.real.run(script))

    def do(self, script):
        """The same, for Python that changes something."""
        return self._recorded(script, lambda: self.real.run(script), changes=True)
