"""A day's decisions as orders: one for each supplier and place of delivery, and for each lane."""

import base64
import datetime
import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from pws.model.checks import Floats
from pws.model.items import known_cost
from pws.policy.daily.decisions import Decisions

NO_SUPPLIER = "No supplier"

_CODE_LETTERS = 6
_NAME_BYTES = 80
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


@dataclass(frozen=True)
class Buyer:
    """What an order says besides its lines. All of it is optional.

    Attributes:
        name: The shop's.
        address: Where to deliver: one address, or one for each primary by its name.
        currency: Of the unit costs, such as "EUR".
        units: Each item's stock unit, such as "Kg".
        warehouses: What the ERP calls a warehouse, where that differs from the network's name.
    """

    name: str = ""
    address: str | Mapping[str, str] = ""
    currency: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    warehouses: Mapping[str, str] = field(default_factory=dict)

    def money(self, heading: str) -> str:
        """A heading with the currency, if one is given."""
        return f"{heading} ({self.currency})" if self.currency else heading


def order_lines(decisions: Decisions, buyer: Buyer) -> pl.DataFrame:
    """A row for each purchase, by supplier and primary, with items that have no supplier last.

    `row` is its place in the purchases. `price` and `value`, which is to the cent, are null where
    the unit cost is not known.
    """
    purchases, scenario = decisions.purchases, decisions.purchases.scenario
    items = pl.Series("item", scenario.item_names, pl.String).gather(purchases.item)
    lines = pl.DataFrame(
        [
            items,
            pl.Series("supplier", purchases.supplier.tolist(), pl.String),
            pl.Series("primary", scenario.network.primaries, pl.String).gather(purchases.primary),
            pl.Series("description", purchases.description.tolist(), pl.String),
            pl.Series("unit", [buyer.units.get(item) or None for item in items], pl.String),
            pl.Series("quantity", purchases.quantity),
            pl.Series("days", purchases.arrival_day - decisions.day),
            pl.Series("price", purchases.price, nan_to_null=True),
            _to_the_cent(purchases.value),
        ]
    ).with_row_index("row")
    keys = lines.select("supplier", "primary").unique(maintain_order=True)
    numbers = pl.Series("order", order_numbers("PO", decisions, keys.rows()), pl.String)
    supplier = pl.col("supplier")
    return lines.join(keys.with_columns(numbers), on=["supplier", "primary"]).sort(
        supplier == "", supplier.str.to_lowercase(), supplier, "primary", "row"
    )


def transfer_lines(decisions: Decisions) -> pl.DataFrame:
    """A row for each transfer from one warehouse to another; `row` is its place among them all."""
    transfers, scenario = decisions.transfers, decisions.transfers.scenario
    network, primary = scenario.network, transfers.primary
    value = transfers.quantity * known_cost(scenario.items, transfers.item)
    lines = pl.DataFrame(
        [
            pl.Series("item", scenario.item_names, pl.String).gather(transfers.item),
            pl.Series("source", network.primaries, pl.String).gather(primary),
            pl.Series("target", network.regions, pl.String).gather(transfers.region),
            pl.Series("quantity", transfers.quantity),
            pl.Series("days", network.transit_days[primary, transfers.region]),
            _to_the_cent(np.asarray(value)),
        ]
    )
    return lines.with_row_index("row").filter(pl.col("source") != pl.col("target"))


def _to_the_cent(value: Floats) -> pl.Series:
    # The nudge rounds half a cent up, as a person does, whichever way the float fell.
    return pl.Series("value", (value * (1 + 1e-14)).round(2), nan_to_null=True)


def sum_of_values() -> pl.Expr:
    """Null where no line has a value."""
    value = pl.col("value")
    return pl.when(value.count() > 0).then(value.sum().round(2))


def order_totals(lines: pl.DataFrame) -> pl.DataFrame:
    """A row for each order."""
    return lines.group_by("order", "supplier", "primary", maintain_order=True).agg(
        lines=pl.len(),
        units=pl.col("quantity").sum(),
        value=sum_of_values(),
        unpriced_lines=pl.col("price").null_count(),
    )


def date_of(decisions: Decisions) -> datetime.date | None:
    """None if the scenario has no dates."""
    start = decisions.purchases.scenario.demand.start_date
    return start and start + datetime.timedelta(decisions.day)


def order_numbers(prefix: str, decisions: Decisions, keys: Iterable[tuple[str, ...]]) -> list[str]:
    """Such as PO-20270104-K3QF7A. Each depends on the day and its own key, and not on its place."""
    date = date_of(decisions)
    day = decisions.day if date is None else date.strftime("%Y%m%d")
    codes = [code_of(*key) for key in keys]
    uses = Counter(code[:_CODE_LETTERS] for code in codes)
    return [
        f"{prefix}-{day}-{code[:_CODE_LETTERS] if uses[code[:_CODE_LETTERS]] == 1 else code}"
        for code in codes
    ]


def code_of(*names: str) -> str:
    """Sixteen letters and digits that stand for these names."""
    digest = hashlib.sha256("\0".join(names).encode(errors="replace")).digest()
    return base64.b32encode(digest[:10]).decode()


def file_stems(suppliers: Iterable[str]) -> dict[str, str]:
    """A name for each supplier's file that every system takes, and that no other has."""
    stems = {supplier: _stem(supplier or NO_SUPPLIER) for supplier in suppliers}
    uses = Counter(map(_as_disks_compare, stems.values()))

    def distinct(stem: str) -> bool:
        seen = _as_disks_compare(stem)
        return bool(stem) and uses[seen] == 1 and not _WINDOWS_DEVICE.fullmatch(seen)

    # No stem holds an underscore, so a name with a code cannot be another's plain name.
    return {
        supplier: stem
        if distinct(stem)
        else f"{stem or 'supplier'}_{code_of(supplier)[:8].lower()}"
        for supplier, stem in stems.items()
    }


def _stem(name: str) -> str:
    """The letters, accents and digits of any script, with hyphens for the rest."""
    marks = unicodedata.normalize("NFC", name[: 4 * _NAME_BYTES].lower())
    words = "".join(m if unicodedata.category(m)[0] in "LMN" else " " for m in marks).split()
    return "-".join(words).encode()[:_NAME_BYTES].decode(errors="ignore").rstrip("-")


def _as_disks_compare(stem: str) -> str:
    return unicodedata.normalize("NFKC", stem.upper().casefold())
