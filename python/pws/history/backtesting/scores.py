"""How each policy fared in a backtest."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from pws._planning.fill_rate import Service
from pws._planning.stock_limit import StockLimit
from pws._result import Columns, Labels, Result
from pws.history.backtesting.rolling import POLICIES, RollingPlans
from pws.history.cleaning.account import Account, Dropped
from pws.history.cleaning.records import Records
from pws.history.cleaning.sales import ratio
from pws.history.estimation.notes import cost_notes
from pws.model.checks import Floats

_MEASURES = (
    "cost_per_day",
    "fill_rate",
    "stockout_share",
    "holding_per_day",
    "backorder_per_day",
    "short_fill_rate",
    "stock_value",
    "lost_per_day",
    "express_per_day",
    "lost_sale_cost_per_day",
    "express_cost_per_day",
)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """One row for each policy. An item's days count from the arrival of its first order.

    Attributes:
        cost_per_day: The cost of all items' holding, lateness, lost sales and express.
        fill_rate, short_fill_rate: The share of all units, and of short ones, shipped when due.
        stockout_share: The share of item-days that end with the system's stock below what must
            have left the primary.
        lost_per_day, express_per_day: Units. Their costs are `lost_sale_cost_per_day` and
            `express_cost_per_day`.
        stock_value: The average stock on hand, at unit cost.
        item, item_cost_per_day: The items replayed, and their cost, (policies, items).
        share_of_units: Their part of the units ordered from `split` on. The rest is mostly items
            that had not yet sold.
        split, last_date, refits: The days replayed, and the number of plans made.
        dropped: The lines that are not demand, by reason.
        notes: What was assumed.
        service, limit: Those of the last plan made, under fill rates or a limit on stock.
    """

    policy: tuple[str, ...]
    cost_per_day: Floats
    fill_rate: Floats
    stockout_share: Floats
    holding_per_day: Floats
    backorder_per_day: Floats
    short_fill_rate: Floats
    stock_value: Floats
    item: tuple[str, ...]
    item_cost_per_day: Floats
    share_of_units: float
    split: datetime.date
    last_date: datetime.date
    refits: int
    dropped: tuple[Dropped, ...]
    notes: tuple[str, ...]
    service: Service | None
    limit: StockLimit | None
    lost_per_day: Floats
    express_per_day: Floats
    lost_sale_cost_per_day: Floats
    express_cost_per_day: Floats
    _account: Account | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(dict.fromkeys(_MEASURES, np.zeros(len(state["policy"]))) | state)

    def _saving(self, rival: int) -> tuple[float, float]:
        """The share of a rival's cost that pws saves, and its standard error across items."""
        ours, theirs = self.item_cost_per_day[[0, rival]]
        part = ours.sum() / theirs.sum()
        spread = np.std(ours - part * theirs, ddof=1) if len(ours) > 1 else np.nan
        return 1 - part, spread * np.sqrt(len(ours)) / theirs.sum()

    def _columns(self) -> Columns:
        policy = Labels(np.arange(len(self.policy)), self.policy)
        return {"policy": policy, **{name: getattr(self, name) for name in _MEASURES}}


def scored(records: Records, rolling: RollingPlans, split: int, refits: int) -> Backtest:
    """The result of a rolling that has run to its end."""
    totals = [replay.totals() for replay in rolling.replays]

    def of(name: str) -> Floats:
        return np.array([getattr(total, name) for total in totals], np.float64)

    days, due, on_time = of("days"), of("due").sum(axis=(1, 2)), of("on_time").sum(axis=(1, 2))
    holding, backorder = ratio(of("holding_cost"), days), ratio(of("backorder_cost"), days)
    lost, express = ratio(of("lost_sale_cost"), days), ratio(of("express_cost"), days)
    cost = holding + backorder + lost + express
    assert rolling.orders is not None
    assert rolling.last_plan is not None
    assert rolling.items.unit_cost is not None
    return Backtest(
        POLICIES,
        cost.sum(axis=1),
        ratio(on_time.sum(axis=1), due.sum(axis=1), 1.0),
        ratio(of("stockout_days").sum(axis=1), days.sum(axis=1)),
        holding.sum(axis=1),
        backorder.sum(axis=1),
        ratio(on_time[:, 0], due[:, 0], 1.0),
        (ratio(of("unit_days"), days) * rolling.items.unit_cost).sum(axis=1),
        tuple(records.names[item] for item in rolling.chosen),
        cost,
        rolling.orders.share_of_units(split),
        records.date(split),
        records.date(records.days - 1),
        refits,
        records.dropped,
        tuple(cost_notes(records, rolling.chosen, rolling.prices)),
        rolling.last_plan.service,
        rolling.last_plan.limit,
        ratio(of("lost"), days).sum(axis=1),
        ratio(of("express"), days).sum(axis=1),
        lost.sum(axis=1),
        express.sum(axis=1),
    )
