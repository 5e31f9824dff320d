"""What a simulation found: by item, for the catalogue, and for one item day by day."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.model import InputError, Scenario
from pws.model.checks import Floats, Integers
from pws.model.issues import Issue, IssueLog
from pws.model.options import Allocation, whole_number
from pws.model.result import Columns, Labels, Result, day_column, warehouse_columns
from pws.model.scenario import primary_of
from pws.model.stock import Stock
from pws.model.stored import Stored
from pws.policy.planning.levels import Plan
from pws.policy.simulation.experiment import Experiment, Orders


@dataclass(frozen=True, eq=False, repr=False)
class Trace(Result):
    """One run of one item, from its opening day to its last covered day.

    A warehouse axis has the primary first and then the regions. A class axis is short, then long.

    Attributes:
        item: The item's position in the scenario.
        day: (days,), counted from the forecast's first.
        purchased: (days,), ordered from the supplier.
        demand: (days, regions, 2), ordered by customers.
        sent: (days, regions), from the primary.
        received: (days, 1 + regions).
        due: (days, regions, 2), due out to customers.
        net_stock: (days, 1 + regions), on hand less late at the end of the day.
        stockout: (days,), whether the system holds less than must have left the primary.
        imbalanced: (days,), whether moving a unit between regions would lower the expected cost.
        express: (days, regions), short units sent straight from the primary, on their due day.
        lost: (days, regions, 2). A short order is lost on its due day, and is part of `due`. A
            long one is lost on the day that it had to leave the primary, and never falls due.
        cross_shipped: (days, regions), sent to the region's customers from other regions' shelves.
            A long order that would have been lost is served at once, and never falls due.
        given: (days, regions), taken from the region's shelf for that.
        returned: (days, regions), sent back. They are in the primary's `received` when they arrive.
    """

    scenario: Scenario
    item: int
    day: Integers
    purchased: Integers
    demand: Integers
    sent: Integers
    received: Integers
    due: Integers
    net_stock: Integers
    stockout: NDArray[np.bool_]
    imbalanced: NDArray[np.bool_]
    express: Integers
    lost: Integers
    cross_shipped: Integers
    given: Integers
    returned: Integers

    def _columns(self) -> Columns:
        day, warehouse = np.indices(self.net_stock.shape).reshape(2, -1)

        def regional(values: Integers) -> Integers:
            return np.pad(values, ((0, 0), (1, 0))).ravel()

        return {
            **day_column(self.scenario, "", self.day[day]),
            **warehouse_columns(self.scenario, np.full_like(day, self.item), warehouse),
            "short_demand": regional(self.demand[..., 0]),
            "long_demand": regional(self.demand[..., 1]),
            "ordered": np.column_stack([self.purchased, self.sent]).ravel(),
            "received": self.received.ravel(),
            "due": regional(self.due.sum(axis=2)),
            "on_hand": np.maximum(self.net_stock, 0).ravel(),
            "late": np.maximum(-self.net_stock, 0).ravel(),
            "lost": regional(self.lost.sum(axis=2)),
            **{
                name: regional(getattr(self, name))
                for name in ("express", "cross_shipped", "given", "returned")
            },
        }


_TABLE = (
    "cost_per_day",
    "cost_error",
    "bound_per_day",
    "fill_rate",
    "short_fill_rate",
    "long_fill_rate",
    "stockout_share",
    "imbalance_share",
    "lost_per_day",
    "express_per_day",
)
_MOVES = (
    "cross_shipped_per_day",
    "cross_ship_cost_per_day",
    "returned_per_day",
    "return_cost_per_day",
)
_COSTS = (
    "lost_sale_cost_per_day",
    "express_cost_per_day",
    "order_cost_per_day",
    "discount_per_day",
)
EXTRA_MEANS = ("lost_per_day", "express_per_day", *_COSTS, *_MOVES)
"""The daily means of what the paper's model lacks."""


@dataclass(frozen=True, eq=False)
class Totals(Stored):
    """A `Simulation`'s figures for the whole catalogue.

    Costs and stock are sums over items. Fill rates weigh items by their units, and shares by their
    days or orders.
    """

    cost_per_day: float
    cost_error: float
    holding_per_day: float
    holding_error: float
    backorder_per_day: float
    backorder_error: float
    bound_per_day: float
    fill_rate: float
    short_fill_rate: float
    long_fill_rate: float
    stockout_share: float
    imbalance_share: float
    no_order_share: float
    stock: Floats
    region_fill_rate: Floats
    lost_per_day: float
    express_per_day: float
    lost_sale_cost_per_day: float
    express_cost_per_day: float
    order_cost_per_day: float
    discount_per_day: float
    cross_shipped_per_day: float
    cross_ship_cost_per_day: float
    returned_per_day: float
    return_cost_per_day: float

    @property
    def gap(self) -> float:
        """The cost above the bound, as a fraction of it: no policy can save more.

        NaN if any item has no bound.
        """
        if self.bound_per_day == 0:
            return math.inf if self.cost_per_day > 0 else 0.0
        return self.cost_per_day / self.bound_per_day - 1


@dataclass(frozen=True, eq=False)
class ByDay(Stored):
    """Sums over each primary's items on their covered days, averaged over the runs.

    Attributes:
        stock: (primaries, days, 1 + regions), on hand at the end of the day.
        shipments: (primaries, days), what the primary sent out.
        covered: (primaries, days), how many items count on the day.
    """

    stock: Floats
    shipments: Floats
    covered: Integers


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """Means for a covered day, by item. Each error is a standard error.

    Attributes:
        covered_days: The days counted in each run.
        bound_per_day: No policy can be expected to cost less; NaN if it was not asked for, and
            for an item with lost sales, express, cross-shipping or returns.
        stockout_share: Days that end with less in the system than must have left the primary.
        imbalance_share: Days on which moving a unit between regions would lower the expected cost.
        no_order_share: Order days with nothing to order.
        stock: (items, 1 + regions), units on hand, with the primary first.
        due_per_day: (items, regions, 2), short and long units due.
        on_time_per_day: The part of those that was shipped when due, or sent express.
        lost_per_day, express_per_day: Units. Their costs are `lost_sale_cost_per_day` and
            `express_cost_per_day`.
        cross_shipped_per_day, returned_per_day: Likewise, with `cross_ship_cost_per_day` and
            `return_cost_per_day`.
        order_cost_per_day: The item's part, by value, of its supplier's `order_cost`.
        discount_per_day: What price breaks took off `unit_cost`. Neither is in `cost_per_day`.
        by_day: The catalogue's stock and shipments, if asked for.
        issues: The plan's, the opening stock's, and those met in simulating.
    """

    plan: Plan
    allocation: Allocation
    runs: int
    seed: int
    covered_days: Integers
    holding_per_day: Floats
    holding_error: Floats
    backorder_per_day: Floats
    backorder_error: Floats
    cost_error: Floats
    bound_per_day: Floats
    stockout_share: Floats
    imbalance_share: Floats
    no_order_share: Floats
    stock: Floats
    due_per_day: Floats
    on_time_per_day: Floats
    by_day: ByDay | None
    _opening: Stock | None
    _replay: Orders | None
    lost_per_day: Floats
    express_per_day: Floats
    lost_sale_cost_per_day: Floats
    express_cost_per_day: Floats
    order_cost_per_day: Floats
    discount_per_day: Floats
    cross_shipped_per_day: Floats
    cross_ship_cost_per_day: Floats
    returned_per_day: Floats
    return_cost_per_day: Floats
    issues: tuple[Issue, ...] = ()

    @property
    def scenario(self) -> Scenario:
        """The scenario that was simulated."""
        return self.plan.scenario

    @property
    def cost_per_day(self) -> Floats:
        """The cost of holding, lateness, lost sales, express, cross-shipping and returns."""
        waiting = self.holding_per_day + self.backorder_per_day
        moving = self.cross_ship_cost_per_day + self.return_cost_per_day
        return waiting + self.lost_sale_cost_per_day + self.express_cost_per_day + moving

    @property
    def fill_rate(self) -> Floats:
        """The share of units shipped when due; 1 where none was due. A lost unit is unfilled."""
        return self._fill_rate((1, 2))

    @property
    def short_fill_rate(self) -> Floats:
        """The fill rate of short demand."""
        return self._fill_rate((1,))[:, 0]

    @property
    def long_fill_rate(self) -> Floats:
        """The fill rate of long demand."""
        return self._fill_rate((1,))[:, 1]

    @property
    def region_fill_rate(self) -> Floats:
        """(items, regions, 2): the fill rates of short and long demand."""
        return self._fill_rate(())

    @cached_property
    def total(self) -> Totals:
        """The same figures for the whole catalogue."""
        short, long = self._fill_rate((0, 1)).tolist()
        sums = ("cost_per_day", "holding_per_day", "backorder_per_day", "bound_per_day")
        errors = ("cost_error", "holding_error", "backorder_error")
        return Totals(
            **{name: getattr(self, name).sum().item() for name in (*sums, *EXTRA_MEANS)},
            **{name: np.linalg.norm(getattr(self, name)).item() for name in errors},
            fill_rate=float(self._fill_rate((0, 1, 2))),
            short_fill_rate=short,
            long_fill_rate=long,
            stockout_share=float(np.average(self.stockout_share, weights=self.covered_days)),
            imbalance_share=float(np.average(self.imbalance_share, weights=self.covered_days)),
            no_order_share=float(self.no_order_share[self.plan.item].mean()),
            stock=self.stock.sum(axis=0),
            region_fill_rate=self._fill_rate((0,)),
        )

    def trace(self, item: int | str, run: int = 0) -> Trace:
        """Plays one run of one item, given by position or name, again and records each day."""
        position = self.scenario._positions(item)
        if position.ndim:
            raise InputError("trace takes one item: call it once for each.")
        run = whole_number("run", run, 0, self.runs - 1)
        setup = Experiment.of(
            self.plan, self.allocation, self.seed, self._opening, self._replay, IssueLog(quiet=True)
        )
        days = _core.simulation.trace(setup, int(position), run)
        return Trace(self.scenario, int(position), **days)

    def _fill_rate(self, axes: tuple[int, ...]) -> Floats:
        due, on_time = self.due_per_day.sum(axis=axes), self.on_time_per_day.sum(axis=axes)
        return np.asarray(np.divide(on_time, due, out=np.ones(np.shape(due)), where=due > 0))

    def _columns(self) -> Columns:
        return self._by_item(*_TABLE)

    def _cost_columns(self) -> Columns:
        names = ("holding_per_day", "holding_error", "backorder_per_day", "backorder_error")
        return self._by_item("covered_days", *names, "no_order_share", *_COSTS, *_MOVES)

    def _warehouse_columns(self) -> Columns:
        item, warehouse = np.indices(self.stock.shape).reshape(2, -1)
        network = self.scenario.network
        if network.serves is not None:
            served = network.serves[primary_of(self.scenario, item), warehouse - 1]
            item, warehouse = (index[served | (warehouse == 0)] for index in (item, warehouse))
        rates = np.where(warehouse[:, None], self.region_fill_rate[item, warehouse - 1], np.nan)
        return {
            "item": Labels(item, self.scenario.item_names),
            **warehouse_columns(self.scenario, item, warehouse),
            "on_hand": self.stock[item, warehouse],
            "short_fill_rate": rates[:, 0],
            "long_fill_rate": rates[:, 1],
        }

    def _by_item(self, *names: str) -> Columns:
        item = Labels(np.arange(self.scenario.item_count), self.scenario.item_names)
        return {"item": item, **{name: getattr(self, name) for name in names}}
