"""What the user hands over: tables, and values for whatever the tables leave out."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pws.io.parsing.dates import FIRST, LAST
from pws.model import InputError
from pws.model.checks import checked
from pws.model.columns import RULES
from pws.model.columns.items import ITEMS
from pws.model.issues import Message, Option
from pws.model.options import one_of

DEMAND_MODELS = ("auto", "smoothing", "learned")
ORDERS_PERIODS = ("line", "week", "month")
MARGIN = "margin"

_SHARE = replace(RULES["fill_rate"], blank=False)
_MONEY = replace(RULES["lost_sale_cost"], blank=False)
_WRITTEN = re.compile(r"\s*(\d{1,9}(?:\.\d*)?|\.\d+)\s*(%?)\s*")


@dataclass(frozen=True)
class Arguments:
    """The arguments that `fit` and `backtest` share. Each table is a path or a data frame.

    Attributes:
        item_values: A value of any column of the items table, for each item that has none.
        lost_sale_cost: Likewise, but it may also be "margin" or a percentage of the unit cost.
        dispatch_lag_days: For each row of the network that gives none.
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
    products: Any = None
    stock: Any = None
    purchases: Any = None
    places: Any = None
    dispatch_lag_days: int = 0
    service_target: float | None = None
    service_floors: Mapping[str, float] | None = None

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
        _check_service(self.service_target, self.service_floors)
        one_of("demand_model", self.demand_model, DEMAND_MODELS)
        for name, value in self.item_values.items():
            checked(name, value, {0: "one number for all items"}, rule=ITEMS[name].rule)


def _check_service(target: float | None, floors: Mapping[str, float] | None) -> None:
    if target is not None:
        checked("service_target", target, {0: "one number"}, rule=_SHARE)
    if floors is None:
        return
    if not isinstance(floors, Mapping) or not all(isinstance(name, str) for name in floors):
        raise InputError("service_floors must map items or categories to shares, such as 0.9.")
    if floors and target is None:
        text = "{} holds under a service target alone: give {} too."
        raise InputError(Message(text, Option("service_floors"), Option("service_target", 0.95)))
    for floor in floors.values():
        checked("service_floors", floor, {0: "one number for each name"}, rule=_SHARE)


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


def lost_sale_terms(given: Any) -> tuple[float, float, bool]:
    """Money a unit, a multiple of the unit cost, and whether the margin is to be added."""
    if not isinstance(given, str):
        money = checked("lost_sale_cost", given, {0: "one number for all items"}, rule=_MONEY)
        return money.item(), 0.0, False
    if given.strip().casefold() == MARGIN:
        return 0.0, 0.0, True
    if (found := _WRITTEN.fullmatch(given)) is None:
        raise InputError(
            f"lost_sale_cost is {given!r:.60}: give money for each unit, such as 4.5; a part of "
            f"the unit cost, such as 40%; or {MARGIN}, for the price less the unit cost."
        )
    return (0.0, float(found[1]) / 100, False) if found[2] else (float(found[1]), 0.0, False)


def wants_margins(given: Any) -> bool:
    """Whether this lost-sale cost, if any, needs the selling prices."""
    return given is not None and lost_sale_terms(given)[2]
