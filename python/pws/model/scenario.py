"""A whole planning problem."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws.model.checks import Floats, Integers, checked, spread
from pws.model.demand import Demand
from pws.model.errors import InputError
from pws.model.issues import Issue, invalid_value
from pws.model.items import Items
from pws.model.network import Network
from pws.model.rules import Rule
from pws.model.stored import Stored
from pws.model.supply.calendars import Calendars, lay_out, suppliers_of_part
from pws.model.supply.terms import Closures, Prices, Suppliers
from pws.model.supply.weekdays import EVERY_DAY, week_masks
from pws.model.wording import quoted

_Part = TypeVar("_Part")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenario(Stored):
    """A network, its items and their demand, checked against each other.

    `suppliers`, `prices` and `closures` say how the items are sold: see docs/suppliers.md.
    `issues` are those met in reading or fitting it, and every result passes them on.
    """

    network: Network
    items: Items
    demand: Demand
    suppliers: Suppliers | None = None
    prices: Prices | None = None
    closures: Closures | None = None
    issues: tuple[Issue, ...] = ()
    # Other values for the core's fitted numbers, by name, for the scripts in bench/ that fit them.
    _parameters: ClassVar[dict[str, float]] = {}

    def __init__(
        self,
        network: Network,
        items: Items,
        demand: Demand,
        *,
        suppliers: Suppliers | None = None,
        prices: Prices | None = None,
        closures: Closures | None = None,
        issues: Iterable[Issue] = (),
    ) -> None:
        for part, kind in ((network, Network), (items, Items), (demand, Demand)):
            if not isinstance(part, kind):
                raise InputError(
                    f"Scenario(network, items, demand) needs a pws.{kind.__name__} "
                    f"where it got a {type(part).__name__}."
                )
        items = _one_value_each(items, len(demand.mean))
        _check_regions(network, demand)
        vars(self).update(network=network, items=items, demand=_until_end_dates(demand, items))
        vars(self)["issues"] = tuple(issues)
        _check_primaries(self)
        tables = suppliers is not None or prices is not None or closures is not None
        if tables or network.dispatch_days is not None:
            vars(self).update(
                suppliers=_table("suppliers", suppliers, Suppliers),
                prices=_checked_prices(self, _table("prices", prices, Prices)),
                closures=_table("closures", closures, Closures),
            )
            _check_supply(self)

    def _calendars(self) -> Calendars | None:
        """What the core's timeline reads, or None where every day is like any other."""
        if not (self.suppliers or self.closures) and self.network.dispatch_days is None:
            return None
        start = self.demand.start_date
        return lay_out(self.network, self.items, start, self.suppliers, self.closures)

    @property
    def item_count(self) -> int:
        """How many items there are."""
        return len(self.demand.mean)

    @property
    def day_count(self) -> int:
        """How many days the forecast has."""
        return int(self.demand.mean.shape[1])

    @property
    def item_names(self) -> Sequence[str]:
        """The items' names, or their positions as text."""
        return self.items.names or [str(item) for item in range(self.item_count)]

    @property
    def exchange_rate(self) -> Floats:
        """By item, the shop's money for one unit of its supplier's currency."""
        if self.suppliers is None or self.items.supplier is None:
            return np.ones(self.item_count)
        return self.suppliers.exchange_rates(self.items.supplier)

    @property
    def unit_value(self) -> Floats | None:
        """Each item's `unit_cost` in the shop's money; None if the items have no `unit_cost`."""
        cost = self.items.unit_cost
        return None if cost is None else cost * self.exchange_rate

    def with_issues(self, issues: Iterable[Issue]) -> "Scenario":
        """The same scenario with these issues added."""
        return _trusted(Scenario, vars(self) | {"issues": merge_issues(self.issues, issues)})

    def _with_items(self, **fields: Any) -> "Scenario":
        """The same scenario with other values, which have been checked, for fields of its items."""
        return _trusted(
            Scenario, vars(self) | {"items": _trusted(Items, vars(self.items) | fields)}
        )

    def select(self, items: ArrayLike | slice) -> "Scenario":
        """The scenario of these items alone, given by position or name.

        They keep their names. Issues about the items that are left out go with them.
        """
        if isinstance(items, slice):
            rows: Any = items
            index = np.arange(*items.indices(self.item_count))
        else:
            rows = index = self._positions(items).ravel()
        if len(index) == 0 or not (isinstance(items, slice) or len(set(rows)) == len(rows)):
            raise InputError("select needs at least one item, and each only once.")
        names = self.items.names
        fields = {
            name: value.select(index) if name == "order_days" else value[rows]
            for name, value in vars(self.items).items()
            if name != "names"
        }
        fields["names"] = tuple(names[i] if names else str(i) for i in index.tolist())
        demand = dict(vars(self.demand))
        for name, value in demand.items():
            if np.ndim(value) > (name == "region_share") and len(value) > 1:
                demand[name] = value[rows]
        parts: dict[str, Any] = {
            "items": _trusted(Items, fields),
            "demand": _trusted(Demand, demand),
        }
        left_out = set()
        if any(issue.item for issue in self.issues):
            left_out = set(self.item_names) - set(fields["names"])
        parts["issues"] = tuple(issue for issue in self.issues if issue.item not in left_out)
        if self.prices is not None:
            parts["prices"] = self.prices._of(index) or None
        if self.suppliers is not None:
            parts["suppliers"] = suppliers_of_part(self.suppliers, self.items, parts["items"])
        if self.closures is not None:
            named = {*fields.get("supplier", ()), *self.network.primaries}
            parts["closures"] = self.closures._of(named) or None
        return _trusted(Scenario, vars(self) | parts)

    def _positions(self, items: ArrayLike) -> Integers:
        """Items given by position or by name, as positions."""
        given = np.asarray(items)
        if given.dtype.kind in "UT" or (given.size and isinstance(given.flat[0], str)):
            known = {name: position for position, name in enumerate(self.item_names)}
            try:
                found = [known[name] for name in given.ravel().tolist()]
            except KeyError as error:
                raise InputError(f"No item is named {error}: check its spelling.") from None
            return np.array(found, np.int64).reshape(given.shape)
        last = self.item_count - 1
        rule = Rule(0, last, f"give a name, or a position from 0 to {last:,}", whole=True)
        return checked("item", given, rule=rule)

    def _describe(self, item: int) -> str:
        """How a message names an item."""
        return f"Item {self.items.names[item]!r}" if self.items.names else f"Item {item}"

    def __repr__(self) -> str:
        regions = len(self.network.regions)
        return f"<Scenario: {self.item_count:,} items, {self.day_count:,} days, {regions} regions>"


def merge_issues(*groups: Iterable[Issue]) -> tuple[Issue, ...]:
    """The issues of all the groups, each once."""
    return tuple(dict.fromkeys(issue for group in groups for issue in group))


def primary_of(scenario: Scenario, item: NDArray[np.integer[Any]] | None = None) -> Integers:
    """The row in the network of these items, or of all."""
    primary = scenario.items.primary
    primary = np.broadcast_to(np.int64(0), scenario.item_count) if primary is None else primary
    return primary if item is None else primary[item]


def _trusted(kind: type[_Part], fields: dict[str, Any]) -> _Part:
    """An object from values that have been checked already."""
    part = object.__new__(kind)
    vars(part).update(fields)
    return part


def _one_value_each(items: Items, count: int) -> Items:
    fields = vars(items).copy()
    for name, value in fields.items():
        if isinstance(value, np.ndarray) and value.size == 1:
            fields[name] = spread(value, count)
        elif len(value) != count:
            message = f"{name} has {len(value):,} items and mean has {count:,}: give both the same."
            raise InputError(invalid_value(message, name))
    return _trusted(Items, fields)


def _until_end_dates(demand: Demand, items: Items) -> Demand:
    """Nothing sells after an item's last day on sale."""
    if items.end_date is None:
        return demand
    if demand.start_date is None:
        message = "An end_date needs the forecast's dates: give Demand(start_date=...)."
        raise InputError(invalid_value(message, "end_date"))
    dates = np.datetime64(demand.start_date) + np.arange(demand.mean.shape[1])
    ending = np.flatnonzero(items.end_date < dates[-1])
    ended = dates > items.end_date[ending, None]
    if not demand.mean[ending][ended].any():
        return demand
    mean = demand.mean.copy()
    mean[ending] *= ~ended
    mean.setflags(write=False)
    return _trusted(Demand, {**vars(demand), "mean": mean})


def _table(name: str, given: Any, kind: type) -> Any:
    """An optional table, or None if it has no rows."""
    if given is not None and not isinstance(given, kind):
        raise InputError(
            f"{name} is a {type(given).__name__}: give a pws.{kind.__name__}, or pass the table "
            "to pws.read_scenario."
        )
    return given or None


def _checked_prices(scenario: Scenario, prices: Prices | None) -> Prices | None:
    if prices is None:
        return None
    prices = prices._in_order(scenario._positions(prices.item))
    overlap = (np.diff(prices.min_quantity) == 0) | (np.diff(prices.unit_cost) > 0)
    for row in np.flatnonzero(overlap & (np.diff(prices.item) == 0))[:1] + 1:
        message = (
            f"{scenario._describe(prices.item[row])} has breaks that overlap at "
            f"{prices.min_quantity[row]:,} units: give one price for each min_quantity, no higher "
            "for a larger quantity."
        )
        raise InputError(invalid_value(message, "prices", int(prices.item[row])))
    return prices


def _check_supply(scenario: Scenario) -> None:
    network, items = scenario.network, scenario.items
    suppliers, closures = scenario.suppliers, scenario.closures
    named = set() if items.supplier is None else set(items.supplier) - {""}
    for name in () if suppliers is None else sorted(set(suppliers.supplier) - named):
        raise InputError(
            f"{quoted(name)} is the supplier of no item: name it in Items(supplier=...), or leave "
            "it out of suppliers."
        )
    for name in (
        () if closures is None else sorted(set(closures.who) - {*named, *network.primaries})
    ):
        raise InputError(
            f"{quoted(name)} is neither a primary nor the supplier of an item: correct it, or "
            "leave it out of closures."
        )
    by_value = scenario.prices or (suppliers and suppliers.min_order_value.any())
    if by_value and items.unit_cost is None:
        raise InputError("Prices and a min_order_value need Items(unit_cost=...): give it.")
    weeks = (network.dispatch_days, None if suppliers is None else suppliers.work_days)
    dated = closures or any(w is not None and (week_masks(w) != EVERY_DAY).any() for w in weeks)
    if dated and scenario.demand.start_date is None:
        raise InputError(
            "work_days, dispatch_days and closures need the forecast's dates: give "
            "Demand(start_date=...)."
        )


def _check_regions(network: Network, demand: Demand) -> None:
    regions = len(network.regions)
    for name in ("region_share", "short_share", "vmr", "long_vmr"):
        value = getattr(demand, name)
        by_region = name == "region_share" or (
            value is not None and value.ndim == 3 and value.shape[2] != 1
        )
        if by_region and value.shape[-1] != regions:
            raise InputError(
                f"{name} has {value.shape[-1]} regions and the network has {regions}: "
                "give both the same."
            )


def _check_primaries(scenario: Scenario) -> None:
    network, items, demand = scenario.network, scenario.items, scenario.demand
    primaries = len(network.primaries)
    if items.primary is not None:
        cure = f"give a row of the network, from 0 to {primaries - 1}"
        checked("primary", items.primary, rule=Rule(0, primaries - 1, cure, True), by_item=True)
    elif primaries > 1:
        raise InputError(f"The network has {primaries} primaries: give Items(primary=...).")
    if network.serves is not None:
        share = demand.region_share
        used = (share.max(axis=1) if share.ndim == 3 else np.atleast_2d(share)) > 0
        served = network.serves[primary_of(scenario)]
        for item, region in np.argwhere(used & ~served)[:1].tolist():
            message = (
                f"Item {item} has a share in region {network.regions[region]!r}, which its "
                "primary does not serve: set that share to 0."
            )
            raise InputError(invalid_value(message, "region_share", item))
