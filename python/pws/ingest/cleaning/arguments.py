"""What the user hands over: tables, and values for whatever the tables leave out."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pws.ingest.cleaning.margins import lost_sale_terms
from pws.io.parsing.dates import FIRST, LAST
from pws.model import InputError
from pws.model.checks import checked
from pws.model.columns.items import ITEMS
from pws.model.options import one_of

DEMAND_MODELS = ("auto", "smoothing", "learned")
ORDERS_PERIODS = ("line", "week", "month")


@dataclass(frozen=True)
class Arguments:
    """The arguments that `fit` and `backtest` share. Each table is a path or a data frame.

    Attributes:
        item_values: A value of any column of the items table, for each item that has none.
        lost_sale_cost: Likewise, but it may also be "margin" or a percentage of the unit cost.
    """

    orders: Any
    network: Any = None
    items: Any = None
    regions: Any = None
    forecast: Any = None
    lead_days: int | None = None
    cycle_days: int | None = None
    short_share: float | None = None
    short_modes: Sequence[str] = ()
    exclude: Sequence[str] = ()
    modes: Any = None
    bundles: Any = None
    as_of: datetime.date | str | None = None
    first_order: datetime.date | str | None = None
    orders_period: str | None = None
    stockouts: Any = None
    events: Any = None
    demand_model: str = "auto"
    item_values: Mapping[str, float] = field(default_factory=dict)
    lost_sale_cost: float | str | None = None
    suppliers: Any = None
    prices: Any = None
    closures: Any = None

    def __post_init__(self) -> None:
        for name in ("lead_days", "cycle_days", "short_share"):
            if getattr(self, name) is not None:
                checked(name, getattr(self, name), {0: "one number for all items"})
        for name in ("short_modes", "exclude"):
            names = getattr(self, name)
            if isinstance(names, str) or not isinstance(names, Sequence):
                raise InputError(f"{name} is {names!r:.60}: give a list of names.")
            if not all(isinstance(text, str) for text in names):
                raise InputError(f"{name} is {names!r:.60}: give each name as text.")
        for name in ("as_of", "first_order"):
            given_date(name, getattr(self, name))
        if self.orders_period is not None:
            one_of("orders_period", self.orders_period, ORDERS_PERIODS)
        if self.lost_sale_cost is not None:
            lost_sale_terms(self.lost_sale_cost)
        one_of("demand_model", self.demand_model, DEMAND_MODELS)
        for name, value in self.item_values.items():
            checked(name, value, {0: "one number for all items"}, rule=ITEMS[name].rule)


def given_date(name: str, value: Any) -> datetime.date | None:
    """An argument that is a date, a datetime or ISO text, as a date."""
    if value is None:
        return None
    try:
        date = datetime.datetime.fromisoformat(str(value)).date()
    except ValueError:
        date = None
    if date is None or not FIRST <= date <= LAST:
        raise InputError(f"{name} is {value!r:.60}: give a date such as 2027-01-31.")
    return date
