"""The settings of a shop. `pws.toml` and its page in the manual are written from the docstrings."""

import contextlib
import datetime
import re
from collections.abc import Callable, Collection
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from pws.ingest.arguments import (
    DEMAND_MODELS,
    MARGIN,
    ORDERS_PERIODS,
    given_date,
    lost_sale_terms,
)
from pws.ingest.stock.build import MISSING
from pws.io.connections.connection import Connection
from pws.io.connections.odoo.connection import Odoo
from pws.io.connections.shopify import Shopify
from pws.io.settings import SettingsSection
from pws.model import InputError
from pws.model.columns import RULES
from pws.model.options import checked_cap, one_of
from pws.model.wording import quoted
from pws.policy.planning.levels import METHODS
from pws.policy.simulation.experiment import ALLOCATIONS

WAITS, LOST, SHORT_LOST = "waits", "lost", "short lost"


def _checked_by(check: Callable[[str, Any], Any]) -> BeforeValidator:
    """`check` takes the setting's name and value. It gives the value to use, or raises."""
    return BeforeValidator(lambda value, info: check(info.field_name, value))


def _choice(choices: Collection[str]) -> BeforeValidator:
    return _checked_by(lambda name, value: one_of(name, value, choices))


def _parse_number(name: str, value: Any) -> float:
    """A number, also as typed between the quotes of a blank setting: "14 days" or "97%"."""
    days = name.endswith("_days")
    unit, exponent = (r"days?", "") if days else ("%", "e-2")
    with contextlib.suppress(ValueError):
        return float(re.sub(rf"(?i)\s*{unit}\s*$", exponent, str(value)))
    raise InputError(f"{name} is {quoted(value):.60}: give a plain number{' of days' * days}.")


def _parse_item_value(name: str, value: Any) -> float:
    """A value for every item, held to the rule of the items table's column."""
    number, rule = _parse_number(name, value), RULES[name]
    if not rule.allows(number) or number != number:
        raise InputError(f"{name} is {number:g}: {rule.cure}.")
    return int(number) if rule.whole else number


def _check_lost_sale_cost(cost: str | float) -> str | float:
    lost_sale_terms(cost)
    return cost


Number = Annotated[float, _checked_by(_parse_number)]
Share = Annotated[Number, Field(gt=0, lt=1)]
ItemValue = Annotated[int | float | None, _checked_by(_parse_item_value)]


class BuyingSettings(SettingsSection):
    """What holds for each item that has no value of its own."""

    lead_days: ItemValue = None
    """Days from sending a purchase order until the goods can be sold. This and the settings below
    are for every item that has no value of its own in the items table."""
    cycle_days: ItemValue = None
    """Days between order days."""
    first_order: Annotated[datetime.date | None, _checked_by(given_date)] = None
    """Any one order day, such as 2027-01-04. If blank, the day of the first run."""
    holding_rate: ItemValue = None
    """A year's cost of holding stock, as a part of its value. If blank, 0.2."""
    when_out: Annotated[str, _choice((WAITS, LOST, SHORT_LOST))] = WAITS
    """What happens to an order when you have run out? The customer "waits", or the sale is "lost".
    With "short lost", orders with a short promise are lost and the others wait."""
    lost_sale_cost: Annotated[str | Number, AfterValidator(_check_lost_sale_cost)] = MARGIN
    """What a lost unit costs you: "margin", which is its selling price less its unit_cost; a part
    of the unit_cost, such as "40%"; or money. Where sales are lost it takes the place of
    service_target, unless it is blank."""
    service_target: Share | None = None
    """The share of all demand, by value, to ship on time, such as 0.95. pws spends stock where it
    buys most service, and checks its promise against your own sales."""
    service_floors: dict[str, Share] = Field(default={})
    """Under that target, the least fill rate of some items or categories, as in { Tea = 0.9 }."""
    backorder_ratio: ItemValue = None
    """In place of that target: how many times dearer a late unit is than a held one. With neither,
    it is 25, at which about 96% of days end in stock."""
    fill_rate: ItemValue = None
    """In place of that ratio: the share of units to ship on time, such as 0.97."""
    short_share: ItemValue = None
    """The share of units that must ship from a region's own stock. If blank, the orders show it."""
    exclude: list[str] = Field(default=[])
    """Items never to plan, as in ["A-1", "B-2"]."""
    learn_suppliers: bool = True
    """Whether to plan with the lead times that each supplier's deliveries show."""
    pinned_lead_days: dict[str, Annotated[Number, Field(ge=0, le=3650)]] = Field(default={})
    """Suppliers whose lead time is never learned, as in { Acme = 21 }."""


class ExportSettings(SettingsSection):
    """Where an export is: in a file, or in a database."""

    file: str | list[str] | None = None
    """Your export of products, for their costs, suppliers and terms."""
    database: str | None = None
    """In place of a file: "postgresql://user@host/name" or "sqlite:///shop.db"."""
    query: str | None = None
    """The SQL that gives the table."""
    password_env: str | None = None
    """The environment variable that holds the password."""


class OrdersSettings(ExportSettings):
    """The exports of order lines."""

    file: str | list[str] | None = None
    """The export of order lines, or a list with one for each sales channel. Each export is merged
    into the shop's history. With a * in its name, every file that fits."""
    orders_period: Annotated[str | None, _choice(ORDERS_PERIODS)] = None
    """Each row is an order "line", or the total of a "week" or "month". If blank, the dates
    tell."""


class StockSettings(ExportSettings):
    """The export of stock."""

    file: str | list[str] | None = None
    """This morning's stock, or a list of its parts. With a * in its name, the latest file that
    fits: by the date in its name, or else by when it was saved."""
    missing: Annotated[str | None, _choice(MISSING)] = None
    """An item with no row is out of stock ("empty"), is left out ("skip"), or stops the run
    ("error"). If blank, it is out of stock where the export is known to omit such items, and
    otherwise an exception."""


class PurchasesSettings(ExportSettings):
    """How pws knows what is on order."""

    file: str | list[str] | None = None
    """Open purchases, if the stock export does not show goods on order. A * works as for stock."""
    as_advised: bool = False
    """True takes each day's purchase orders for sent on the next day. Use it
    only if you send every one."""


class BuyerSettings(SettingsSection):
    """What a purchase order says of the shop."""

    name: str = ""
    """Heads each purchase order."""
    address: str | dict[str, str] = ""
    """Where suppliers deliver. For several primaries, { east = "...", west = "..." }."""
    currency: str = ""
    """Shown beside prices, such as "EUR"."""


class ReadingSettings(SettingsSection):
    """What settles a file that could be read in more than one way."""

    time_zone: str | None = None
    """The shop's, such as "Europe/Berlin". It says on which day an order fell."""
    date_order: Annotated[str | None, _choice(("dmy", "mdy"))] = None
    """Either "dmy" or "mdy", for dates such as 03/04/2027."""
    decimal: Annotated[str | None, _choice((".", ","))] = None
    """Either "." or ",", for numbers such as 1.234."""
    encoding: str | None = None
    """Of files that are not Unicode, such as "cp1250"."""
    period: str | None = None
    """Of your own forecast, if its dates do not show it: "day", "week" or "month"."""
    columns: dict[str, str] | None = None
    """Your header for any of pws's columns, as in { item = "StockCode" }."""


class PlanningSettings(SettingsSection):
    """The options of the other commands that a run takes."""

    demand_model: Annotated[str, _choice(DEMAND_MODELS)] = DEMAND_MODELS[0]
    """As for `pws fit`."""
    method: Annotated[str | None, _choice(METHODS)] = None
    """As for `pws plan`."""
    allocation: Annotated[str | None, _choice(ALLOCATIONS)] = None
    """As for `pws today`."""
    target_cap: Annotated[Number | None, AfterValidator(checked_cap)] = None
    """As for `pws plan`."""
    budget: Number | dict[str, Number] | None = None
    """The most stock, in money, that a primary may hold."""
    space: Number | dict[str, Number] | None = None
    """The same, in the items' unit_volume."""


class Sections(SettingsSection):
    """All that `pws.toml` may hold below its format."""

    buying: BuyingSettings = BuyingSettings()
    orders: OrdersSettings = OrdersSettings()
    stock: StockSettings = StockSettings()
    purchases: PurchasesSettings = PurchasesSettings()
    products: ExportSettings = ExportSettings()
    odoo: Odoo = Odoo()
    shopify: Shopify = Shopify()
    shop: BuyerSettings = BuyerSettings()
    reading: ReadingSettings = ReadingSettings()
    planning: PlanningSettings = PlanningSettings()
    layouts: list[dict[str, Any]] = Field(default=[])


SECTIONS = {
    name: type(section).model_fields
    for name, section in Sections()
    if isinstance(section, SettingsSection)
}
"""Each section's settings, by name."""

ADDRESSES = {
    name: next(iter(SECTIONS[name])) for name, s in Sections() if isinstance(s, Connection)
}
"""The section of each connection, and the setting there that turns it on."""
