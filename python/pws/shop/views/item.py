"""One item as the last run left it, from which it can be planned again by itself."""

import datetime
import io
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import polars as pl

from pws import _core
from pws.forecast.leftovers import run_down
from pws.model import Demand, Items, Network, Scenario
from pws.model.checks import Floats
from pws.model.items import known_cost
from pws.model.stock import Stock
from pws.policy.daily.today import today
from pws.policy.planning.equations import cost_curve
from pws.policy.planning.headline import Headline
from pws.policy.planning.levels import plan
from pws.report.measures import mean_vmr
from pws.shop.store.database import Store

PAST_WEEKS = 52
_BLOCK = 1024
_RANGE = (0.1, 0.9)
_SHAPE = ("region_share", "short_share", "vmr", "long_vmr")
_CHANGEABLE = (
    "unit_cost", "lead_days", "cycle_days", "case_pack", "min_order", "min_level", "max_level",
    "end_date",
)  # fmt: skip
_DATED = ("dated_inbound", "dated_owed")


def keep_details(store: Store, scenario: Scenario, stock: Stock, sales: Floats) -> None:
    """Stores a row for each planned item, in blocks that are quick to read one at a time."""
    count, demand = scenario.item_count, scenario.demand
    terms = {field.name: getattr(scenario.items, field.name) for field in fields(Items)}
    terms |= {"first_order_day": None}
    columns = {n: v for n, v in terms.items() if isinstance(v, np.ndarray) and v.dtype != object}
    for name in _SHAPE:
        if (values := getattr(demand, name)) is not None:
            each = values.shape[1:] if values.ndim > (name == "region_share") else values.shape
            columns[name] = np.broadcast_to(values, (count, *each))
    columns |= {"mean": demand.mean, "sales": sales}
    columns |= {name: getattr(stock, name) for name in ("on_hand", "inbound", "owed")}
    details = pl.DataFrame({n: np.ascontiguousarray(v) for n, v in columns.items()})
    details = details.with_row_index("id")
    for name in _DATED:
        rows = getattr(stock, name)
        dated = pl.DataFrame({"id": rows[:, 0].astype(np.uint32), name: rows * [0, 1, 1, 1]})
        details = details.join(dated.group_by("id").all(), "id", "left", maintain_order="left")
    for block, rows in enumerate(details.drop("id").iter_slices(_BLOCK)):
        rows.write_parquet(data := io.BytesIO(), statistics=False)
        store.execute("INSERT INTO view_details VALUES (?, ?)", block, data.getvalue())


def chance_of_running_out(units: int, demand: float, vmr: float) -> float:
    """That so many units fall short of this demand."""
    law = np.array([[demand]], np.float64), np.array([[vmr]], np.float64)
    return float(_core.demand.tail(np.array([units], np.float64), *law)[0])


@dataclass(frozen=True)
class ItemState:
    """An item's scenario as if today were its order day, its stock, and its weekly sales.

    It knows nothing of its supplier's calendar, minimum or price breaks, or of a budget.
    """

    scenario: Scenario
    stock: Stock
    sales: Floats

    @classmethod
    def load(cls, store: Store, number: int, network: Network, date: datetime.date) -> Self:
        """`number` is the item's `id`."""
        block, place = divmod(number, _BLOCK)
        (data,) = store.execute(
            "SELECT parquet FROM view_details WHERE block = ?", block
        ).fetchone()
        row = pl.read_parquet(data).row(place, named=True)
        sales = np.array(row.pop("sales"), np.float64)
        dated: dict[str, Any] = {name: row.pop(name) or () for name in _DATED}
        stock = Stock(*([row.pop(name)] for name in ("on_hand", "inbound", "owed")), **dated)
        shape = {name: [row.pop(name)] for name in ("mean", *_SHAPE) if name in row}
        items = Items(**{name: [value] for name, value in row.items()})
        return cls(Scenario(network, items, Demand(**shape, start_date=date)), stock, sales)

    def terms(self) -> dict[str, Any]:
        """Those that a buyer may change, as the run planned with them."""
        items, terms = self.scenario.items, {}
        for name in _CHANGEABLE:
            values = (
                known_cost(items, np.array([0])) if name == "unit_cost" else getattr(items, name)
            )
            terms[name] = None if values is None else pl.Series(values, nan_to_null=True)[0]
        return terms

    def changed(self, lift: float = 1, until: datetime.date | None = None, **terms: Any) -> Self:
        """With other terms, and the forecast times `lift` until a date.

        None lifts a limit. For a term that every item must have, it changes nothing here.
        """
        items, demand = self.scenario.items, self.scenario.demand
        terms = {
            name: None if value is None else [value]
            for name, value in terms.items()
            if value is not None or name not in ("unit_cost", "lead_days", "cycle_days")
        }
        if terms.get("unit_cost") and items.unit_cost is not None:
            dearer = terms["unit_cost"][0] / items.unit_cost
            terms |= {"holding_cost": items.holding_cost * dearer}
            terms |= {"backorder_cost": items.backorder_cost * dearer}
        items = replace(items, **terms)
        # Longer terms may need a longer forecast, in which its last week goes on.
        days = np.arange(max(demand.mean.shape[1], items.lead_days[0] + 2 * items.cycle_days[0]))
        past_end = (days - demand.mean.shape[1]) // 7 + 1
        source = days - 7 * past_end.clip(0)
        shape: dict[str, Any] = {
            name: values[:, source]
            for name in _SHAPE
            if np.shape(values := getattr(demand, name))[1:2] == demand.mean.shape[1:]
        }
        dates = np.datetime64(demand.start_date) + days
        factor = np.where(dates <= np.datetime64(until or datetime.date.max), lift, 1)
        demand = replace(demand, mean=demand.mean[:, source] * factor, **shape)
        if terms.get("end_date"):  # A run then buys less, so as to leave less over.
            lost = np.nan if items.lost_sale_cost is None else items.lost_sale_cost
            odds = np.fmax(items.backorder_cost, lost / items.cycle_days) / items.holding_cost
            vmr = mean_vmr(self.scenario, np.zeros(1, np.int64))
            items = replace(items, leftover_days=run_down(items, demand, odds, vmr))
        return replace(self, scenario=Scenario(self.scenario.network, items, demand))

    def advice(self) -> dict[str, float]:
        """What an order today would be, and what the item's plan would hold and cost."""
        levels = plan(self.scenario, threads=1)
        decided, totals = today(levels, self.stock, 0, placed_today=[0]), Headline.of(levels)
        return {
            "quantity": int(decided.purchases.quantity.sum()),
            "level": int(decided.order_up_to[0]),
            "stock": totals.stock_units,
            "yearly_cost": totals.yearly_cost,
        }

    def order_costs(self, positions: list[int]) -> list[float]:
        """The expected cost of holding and of running out, over the days that an order covers."""
        levels = plan(self.scenario, threads=1)
        costs = cost_curve(levels, 0, 0, positions, threads=1)
        if (leftover_days := self.scenario.items.leftover_days) is not None:
            # The level allows for what may lie unneeded afterwards, so its cost must too.
            spare = np.maximum(np.array(positions) - levels.expected_demand[0], 0)
            costs = costs + spare * leftover_days * self.scenario.items.holding_cost
        return list(costs.tolist())

    def demand_range(self, means: Floats) -> list[Floats]:
        """The bounds that hold each of these demands eight times in ten."""
        vmr = np.full((len(means), 1), mean_vmr(self.scenario, np.zeros(1, np.int64))[0])
        quantiles = (
            _core.demand.quantile(np.full(len(means), p), means[:, None], vmr) for p in _RANGE
        )
        return [values.astype(np.float64) for values in quantiles]

    def projected_stock(self, deliveries: list[dict[str, Any]]) -> dict[str, Floats]:
        """Each warehouse's expected stock at the end of each day, if nothing more is ordered.

        A region serves its fast-promise orders while it can, and the primary serves the rest.
        A delivery has a `day`, a `warehouse`, `units` and, if it is a transfer, a `source`.
        """
        scenario, demand = self.scenario, self.scenario.demand
        network, days = scenario.network, scenario.day_count
        primary = network.primaries[
            0 if scenario.items.primary is None else scenario.items.primary[0]
        ]
        names, held = [primary, *network.regions], (self.stock.on_hand - self.stock.owed)[0]
        stock = {name: np.zeros(days) for name in names}
        for name, units in zip(names, held, strict=True):
            stock[name] += units
        for delivery in deliveries:
            stock.get(delivery["warehouse"], stock[primary])[delivery["day"] :] += delivery["units"]
            if delivery["source"] in stock:
                stock[delivery["source"]] -= delivery["units"]
        stock[primary] -= demand.mean[0].cumsum(dtype=np.float64)
        short = np.reshape(demand.short_share[0], (len(np.atleast_1d(demand.short_share[0])), -1))
        sold = (demand.mean[0, :, None] * demand.region_share[0] * short).cumsum(axis=0)
        for name, units in zip(network.regions, sold.T, strict=True):
            if name != primary:
                left = np.maximum(stock[name] - units, 0)
                stock[primary] += stock[name] - left
                stock[name] = left
        return stock
