"""Purchases and transfers as numbered orders. A line holds all that its documents need."""

import base64
import datetime
import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import polars as pl

from pws.model import Network, Scenario
from pws.model.columns.suppliers import NO_SUPPLIER as NO_SUPPLIER
from pws.model.items import known_cost
from pws.model.result import Positions
from pws.policy.daily.decisions import Decisions, Purchases, Transfers

ORDER_NUMBER = re.compile(r"(?:PO|TR)-\d{8}-[A-Z2-7]{6}(?:[A-Z2-7]{10})?")

ORDER_LINES = pl.Schema(
    {
        **dict.fromkeys(("order", "supplier", "primary"), pl.String),
        "order_date": pl.Date,
        "currency": pl.String,
        "exchange_rate": pl.Float64,
        **dict.fromkeys(("item", "supplier_sku", "description", "unit"), pl.String),
        "quantity": pl.Int64,
        "due_date": pl.Date,
        "price": pl.Float64,
    }
)
"""`price` is in the supplier's `currency`, which is null if it is the shop's."""

TRANSFER_LINES = pl.Schema(
    {
        **dict.fromkeys(("order", "source", "target"), pl.String),
        "order_date": pl.Date,
        **dict.fromkeys(("item", "description", "unit"), pl.String),
        "quantity": pl.Int64,
        "due_date": pl.Date,
        "value": pl.Float64,
    }
)

_SHORT_CODE = 6


@dataclass(frozen=True)
class Buyer:
    """What an order says besides its lines. All of it is optional.

    Attributes:
        name: The shop's.
        address: Where to deliver: one address, or one for each primary by its name.
        currency: The shop's, such as "EUR".
        warehouses: What the ERP calls a warehouse, where that differs from the network's name.
    """

    name: str = ""
    address: str | Mapping[str, str] = ""
    currency: str = ""
    warehouses: Mapping[str, str] = field(default_factory=dict)

    def money(self, heading: str) -> str:
        """A heading with the currency, if one is given."""
        return f"{heading} ({self.currency})" if self.currency else heading

    def place(self, primary: str) -> str:
        """Where an order for this primary is delivered."""
        return self.address if isinstance(self.address, str) else self.address.get(primary, primary)

    def addressed(self, network: Network) -> Self:
        """The same buyer, naming the primary wherever an address would leave it in doubt."""
        if not isinstance(self.address, str):
            return self
        if len(network.primaries) > 1 or (network.transit_days.any() and not self.address):
            named = {primary: f"{primary}\n{self.address}".strip() for primary in network.primaries}
            return replace(self, address=named)
        return self


def order_lines(purchases: Purchases, units: Mapping[str, str] | None = None) -> pl.DataFrame:
    """`ORDER_LINES` by supplier and primary, with the items that have no supplier last.

    The further column `row` is a line's place among the purchases. `units` has the stock unit of
    items for which the scenario gives none.
    """
    scenario, supplier = purchases.scenario, pl.col("supplier")
    names, terms = purchases.supplier.tolist(), scenario.suppliers
    currencies = {} if terms is None else dict(zip(terms.supplier, terms.currency, strict=True))
    lines = _item_facts(scenario, purchases.item, units).with_columns(
        pl.Series("supplier", names, pl.String),
        pl.Series("currency", [currencies.get(name) or None for name in names], pl.String),
        exchange_rate=scenario.exchange_rate[purchases.item],
        primary=pl.Series(scenario.network.primaries).gather(purchases.primary),
        order_date=_dates(scenario, purchases.order_day),
        quantity=purchases.quantity,
        due_date=_dates(scenario, purchases.arrival_day),
        price=pl.Series(purchases.price, nan_to_null=True),
    )
    lines = _numbered(lines, "PO", "supplier", "primary").select(*ORDER_LINES, "row")
    return lines.sort(supplier == "", supplier.str.to_lowercase(), supplier, "primary", "row")


def transfer_lines(
    decisions: Decisions, units: Mapping[str, str] | None = None, *, returns: bool = False
) -> pl.DataFrame:
    """`TRANSFER_LINES` for the transfers between two warehouses, and perhaps for the `returns`."""
    out, back = decisions.transfers, decisions.returns
    transit_days = out.scenario.network.transit_days[out.primary, out.region]
    lines = _moves(out, decisions.day, decisions.day + transit_days, units)
    if returns and back is not None:
        homeward = _moves(back, decisions.day, back.arrival_day, units)
        lines = pl.concat([lines, homeward.with_columns(source="target", target="source")])
    lines = lines.filter(pl.col("source") != pl.col("target"))
    return _numbered(lines, "TR", "source", "target").select(*TRANSFER_LINES, "row")


def _moves(
    transfers: Transfers, day: int, due_day: Positions, units: Mapping[str, str] | None
) -> pl.DataFrame:
    scenario, item = transfers.scenario, transfers.item
    value = transfers.quantity * known_cost(scenario.items, item) * scenario.exchange_rate[item]
    return _item_facts(scenario, item, units).with_columns(
        source=pl.Series(scenario.network.primaries).gather(transfers.primary),
        target=pl.Series(scenario.network.regions).gather(transfers.region),
        order_date=_dates(scenario, np.full(len(item), day)),
        quantity=transfers.quantity,
        due_date=_dates(scenario, due_day),
        value=to_the_cent(pl.lit(pl.Series(value, nan_to_null=True))),
    )


def _item_facts(
    scenario: Scenario, item: Positions, units: Mapping[str, str] | None
) -> pl.DataFrame:
    facts = {"item": pl.Series(scenario.item_names, dtype=pl.String).gather(item)}
    for name in ("supplier_sku", "description", "unit"):
        texts = getattr(scenario.items, name)
        cells = [""] * len(item) if texts is None else texts[item].tolist()
        facts[name] = pl.Series(cells, dtype=pl.String).replace("", None)
    given = [(units or {}).get(name) or None for name in facts["item"]]
    facts["unit"] = facts["unit"].fill_null(pl.Series(given, dtype=pl.String))
    return pl.DataFrame(facts).with_row_index("row")


def _dates(scenario: Scenario, days: Positions) -> pl.Series:
    """In a scenario with no dates, day 0 is 1970-01-01."""
    return pl.Series(np.datetime64(scenario.demand.start_date or "1970-01-01", "D") + days)


def _numbered(lines: pl.DataFrame, prefix: str, *key: str) -> pl.DataFrame:
    """Adds `order`. Two keys that would share a short code get their long ones."""
    orders = lines.select("order_date", *key).unique()
    full = pl.Series([_full_number(prefix, *row) for row in orders.rows()], dtype=pl.String)
    short = full.str.head(_SHORT_CODE - 16)
    orders = orders.with_columns(order=short.zip_with(short.is_unique(), full))
    return lines.join(orders, ["order_date", *key], maintain_order="left")


def order_number(prefix: str, date: datetime.date, *key: str, serial: int = 0) -> str:
    """Such as PO-20270104-K3QF7A. It depends on the day and the key, and not on other orders.

    A `serial` above 0 gives another number of the same form, as a second order on one day needs.
    """
    return _full_number(prefix, date, *key, *[str(serial)] * (serial > 0))[: _SHORT_CODE - 16]


def _full_number(prefix: str, date: datetime.date, *key: str) -> str:
    return f"{prefix}-{date:%Y%m%d}-{code_of(*key)}"


def code_of(*names: str) -> str:
    """Sixteen letters and digits that stand for these names."""
    digest = hashlib.sha256("\0".join(names).encode(errors="replace")).digest()
    return base64.b32encode(digest[:10]).decode()


def to_the_cent(money: pl.Expr) -> pl.Expr:
    """Rounds half a cent up, as a person does, on whichever side of it the float fell."""
    return (money * (1 + 1e-14)).round(2)


SUPPLIER_VALUE = to_the_cent(pl.col("quantity") * pl.col("price"))
"""An order line's value as its supplier sees it."""

SHOP_VALUE = to_the_cent(SUPPLIER_VALUE * pl.col("exchange_rate"))
"""The same in the shop's money."""


def total(values: pl.Expr) -> pl.Expr:
    """Their sum, or null where no line has a value."""
    return pl.when(values.count() > 0).then(values.sum().round(2))


def order_totals(lines: pl.DataFrame) -> pl.DataFrame:
    """A row for each order. `value` is in its `currency`, and `shop_value` in the shop's."""
    return lines.group_by("supplier", "order", "primary", "order_date", maintain_order=True).agg(
        lines=pl.len(),
        units=pl.col("quantity").sum(),
        value=total(SUPPLIER_VALUE),
        unpriced_lines=pl.col("price").null_count(),
        currency=pl.col("currency").first(),
        shop_value=total(SHOP_VALUE),
    )
