"""Odoo as the tests see it: the real one with its replies recorded, or those replies again.

A reply is filed under its request and all the changes that the test has made before it.
"""

import copy
import datetime
import hashlib
import time

import httpx

from connections_support import Reply, StandIn

KEY = "0123456789abcdef0123456789abcdef01234567"
_CLIENT = httpx.Client(timeout=120, trust_env=False)


def forward(real, request):
    """The real Odoo's status and reply, less the traceback, which holds this machine's paths."""
    headers = {"Content-Type": "application/json"}
    for name in {"Authorization", "X-Odoo-Database"}.intersection(request.headers):
        headers[name] = request.headers[name].replace(KEY, real.key)
    reply = _CLIENT.post(real.url + request.path, content=request.body, headers=headers)
    is_json = "json" in reply.headers["Content-Type"]
    content = reply.json() if is_json else "<html>"
    if is_json and not reply.is_success:
        content["debug"] = "Traceback (most recent call last): ..."
    return reply.status_code, content


class OdooStandIn(StandIn):
    def __init__(self, replies, real, test):
        super().__init__()
        self.replies, self.real, self.test, self.changes = replies, real, test, []
        self.now = self._recorded("clock", time.time)
        self.today = datetime.datetime.fromtimestamp(self.now, datetime.UTC).date()

    def _recorded(self, asked, ask, changes=False):
        if changes:
            self.changes.append((self.test, asked))
        name = hashlib.sha256(repr((self.changes, asked)).encode()).hexdigest()[:12]
        if self.real and name not in self.replies:
            self.replies[name] = ask()
        assert name in self.replies, f"Not recorded: run `nox -s odoo`. {asked}"
        if changes:
            self.now = self._recorded("clock", time.time)
        return copy.deepcopy(self.replies[name])

    def answer(self, request):
        login = [request.headers[name] for name in ("Authorization", "X-Odoo-Database")]
        asked, changes = (request.path, request.body, login), request.path.endswith("/load")
        status, content = self._recorded(asked, lambda: forward(self.real, request), changes)
        return Reply(content, status)

    def look(self, script):
        """The `result` of Python that is run inside Odoo. `one` finds a record by its fields."""
        return self._recorded(script, lambda: self.real.run(script))

    def do(self, script):
        """The same, for Python that changes something."""
        return self._recorded(script, lambda: self.real.run(script), changes=True)
