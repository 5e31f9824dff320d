"""Calls to one company in Odoo, and its records as frames that are kept up to date.

Fields are given as their names with spaces between, and a link to another record is its id.
"""

import contextlib
import datetime
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import polars as pl

from pws.io.connections.http import Server, TransientError, with_retries
from pws.model.wording import quoted

Domain = Sequence[Any]

_TYPES: dict[str, Any] = {
    r"(.*_)?id|product_uom|sequence|delay": pl.Int64,
    r".*_ids": pl.List(pl.Int64),
    r".*(qty|quantity|price|rate|factor|discount).*": pl.Float64,
    r"active|is_storable|purchase_ok": pl.Boolean,
    r".*": pl.String,
}
"""A field's name gives its type."""
_TIMES = "^(write_date|date|date_order|date_approve|date_planned)$"
_PAGE = 5000
_LONGEST_TRANSACTION = datetime.timedelta(hours=1)
"""A change bears the time at which its transaction began, and shows only once that has ended."""
_SAME_SECOND = datetime.timedelta(seconds=2)
"""Times come in whole seconds, so a record that changed this close to a fetch may have again."""


class OdooApi:
    """Logs in, and from then on sees the user's default company, with its archived records."""

    def __init__(self, server: Server, key: str, database: str | None, login: str | None) -> None:
        self.server, self.headers = server, {"Authorization": f"bearer {key}".encode()}
        if database:
            self.headers["X-Odoo-Database"] = database.strip().encode()
        self.context: dict[str, Any] = {}
        own = self.call("res.users", "context_get")
        self.started, self.zone = server.clock, own.get("tz") or "UTC"
        self.user = self.read("res.users", "login company_id", [own["uid"]]).row(0, named=True)
        if login and login.casefold() != self.user["login"].casefold():
            problem = f"knows the key as that of {quoted(self.user['login'])}: correct the login."
            raise server.refusal("bad_key", problem)
        company = [self.user["company_id"]]
        self.context = {"allowed_company_ids": company, "tz": self.zone, "lang": own.get("lang")}
        self.context |= {"active_test": False, "display_default_code": False}
        fields = "name create_date currency_id street street2 zip city"
        self.company = self.read("res.company", fields, company).row(0, named=True)

    def call(self, model: str, method: str, **arguments: Any) -> Any:
        """For a method that changes nothing, and so may be sent again."""
        return with_retries(lambda: self.call_once(model, method, **arguments))

    def call_once(self, model: str, method: str, **arguments: Any) -> Any:
        """An error shows Odoo's message, and never the traceback that comes with it."""
        server, body = self.server, {"context": self.context, **arguments}
        reply = server.send("POST", f"json/2/{model}/{method}", json=body, headers=self.headers)
        if reply.is_success:
            return server.parse(reply.content)
        said = f"status {reply.status_code}"
        with contextlib.suppress(ValueError, LookupError, TypeError):
            said = reply.json()["message"]
        if reply.status_code == 401:
            problem = "does not take the key, which may have expired. Make a new API key there."
            raise server.refusal("bad_key", problem)
        if reply.is_server_error:
            raise ConnectionError(server.word(f"failed at {model}: {said}"))
        if not self.context:
            problem = f"has no API for pws ({said}). It takes Odoo 19, and the database's name."
            raise server.refusal("no_api", problem)
        cure = "The key's user needs Sales, Purchase and Inventory."
        raise server.refusal("refused", f"refuses {model}. {cure} It says: {said}")

    def search(self, model: str, fields: str, domain: Domain = ()) -> pl.DataFrame:
        """The ids come first, in one request, so that no record can slip between two pages."""
        return self.read(model, fields, self._find_ids(model, domain))

    def read(self, model: str, fields: str, ids: Sequence[int]) -> pl.DataFrame:
        """The `id` and the fields of those of these records that still exist."""
        rows, asked = [], {"fields": fields.split(), "load": None}
        for start in range(0, len(ids), _PAGE):
            page = ids[start : start + _PAGE]
            domain = [["id", "in", page]]
            rows += with_retries(partial(self._list, model, "search_read", domain, page, **asked))
        columns = []
        for name in ("id", *fields.split()):
            kind = next(kind for pattern, kind in _TYPES.items() if re.fullmatch(pattern, name))
            # Odoo gives false for every empty value.
            cells = [None if r[name] is False and kind != pl.Boolean else r[name] for r in rows]
            columns.append(pl.Series(name, cells, kind))
        times = pl.col(_TIMES).str.to_datetime("%Y-%m-%d %H:%M:%S", time_zone="UTC")
        return pl.DataFrame(columns).with_columns(times)

    def _find_ids(self, model: str, domain: Domain) -> Any:
        return with_retries(partial(self._list, model, "search", domain, ()))

    def _list(self, model: str, method: str, domain: Domain, page: Domain, **more: Any) -> Any:
        """Any answer but a full page is believed only if the count agrees."""
        rows = self.call_once(model, method, domain=domain, order="id", **more)
        is_full = page and len(rows) == len(page)
        if not is_full and len(rows) < self.call_once(model, "search_count", domain=domain):
            raise TransientError(self.server.word(f"left out records of {model}"))
        return rows

    def update(
        self, kept: pl.DataFrame | None, since: Any, model: str, fields: str, domain: Domain = ()
    ) -> pl.DataFrame:
        """As `search`, but reads only what differs from the frame that it gave at time `since`."""
        fields += " write_date"
        if kept is None or since is None or kept.columns != ["id", *fields.split()]:
            return self.search(model, fields, domain)
        recent = ["write_date", ">=", f"{since - _LONGEST_TRANSACTION:%Y-%m-%d %H:%M:%S}"]
        settled = kept.filter(pl.col("write_date") < since - _SAME_SECOND)
        changed = self.search(model, "write_date", [recent, *domain])
        changed = changed.join(settled, ["id", "write_date"], "anti")
        fresh = self.read(model, fields, sorted(changed["id"]))
        records = pl.concat([kept.join(changed, "id", "anti"), fresh])
        # A deletion leaves no trace but in the count.
        if len(records) != self.call(model, "search_count", domain=domain):
            ids = self._find_ids(model, domain)
            missed = self.read(model, fields, sorted(set(ids).difference(records["id"])))
            records = pl.concat([records.filter(pl.col("id").is_in(ids)), missed])
        return records.sort("id")
