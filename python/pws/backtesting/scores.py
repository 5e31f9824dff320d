"""How each policy fared in a backtest."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from pws.backtesting.rolling import COSTS, POLICIES, RollingPlans
from pws.forecast.notes import cost_notes
from pws.forecast.selection import settled_account
from pws.ingest.cleaning.account import Account
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import ratio
from pws.ingest.row_filter import Dropped
from pws.model.checks import Floats
from pws.model.issues import Issue, IssueLog, Message, Option
from pws.model.result import Columns, Labels, Result
from pws.model.wording import counted
from pws.policy.planning.fill_rate import Service
from pws.policy.planning.stock_limit import StockLimit

_RATES = (0.1, 1, 10)
_BANDS = ("under 0.1", "0.1 to 1", "1 to 10", "10 or more")
_LEAST_SPANS = 3  # A backtest needs so many times lead time plus cycle, in counted days.
_PER_DAY = {
    "holding_per_day": "holding_cost",
    "backorder_per_day": "backorder_cost",
    **{f"{name}_per_day": name for name in ("lost", "express", *COSTS[2:])},
}
_COLUMNS = """cost_per_day fill_rate stockout_share holding_per_day backorder_per_day
short_fill_rate stock_value lost_per_day express_per_day lost_sale_cost_per_day express_cost_per_day
counted_days forecast_bias forecast_error service_by_value return_cost_per_day
cross_ship_cost_per_day"""


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """One row for each policy. An item's days count from the arrival of its first order.

    Attributes:
        cost_per_day: The cost of all items' holding, lateness, lost sales, express, returns and
            cross-shipping.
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
        counted_days: The days whose costs count, for the median item.
        forecast_bias, forecast_error: The units forecast over lead time plus cycle less those then
            ordered, and the distance between the two, as shares of those ordered.
        service_by_value: The share of demand, at unit cost, shipped when due: the measure of a
            `service_target`.
        needed_days: The counted days that it takes to tell the policies apart.
        saving_error: The standard error of `saving`; NaN if too few days were counted.
        by_rate: The columns of the `backtest_by_rate` table.
        account, issues: As in a `Fit`.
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
    return_cost_per_day: Floats
    cross_ship_cost_per_day: Floats
    counted_days: int
    forecast_bias: float
    forecast_error: float
    service_by_value: Floats
    needed_days: int
    saving_error: Floats
    by_rate: dict[str, Any]
    account: Account
    issues: tuple[Issue, ...]

    @property
    def too_short(self) -> bool:
        """Whether too few days were counted to tell the policies apart."""
        return self.counted_days < self.needed_days

    @property
    def saving(self) -> Floats:
        """The share of each policy's cost that pws saves."""
        return 1 - ratio(self.cost_per_day[0], self.cost_per_day, np.nan)

    def _columns(self) -> Columns:
        count = len(self.policy)
        measures = {name: np.full(count, getattr(self, name)) for name in _COLUMNS.split()}
        return {"policy": Labels(np.arange(count), self.policy), **measures}


def score(records: Records, rolling: RollingPlans, log: IssueLog) -> Backtest:
    """The result of rolling plans that have run to their end."""
    totals = [replay.totals() for replay in rolling.replays]

    def of(name: str) -> Floats:
        return np.array([getattr(total, name) for total in totals], np.float64)

    days, due, on_time = of("days"), of("due"), of("on_time")  # By policy, item, region, class.
    cost, value = ratio(sum(map(of, COSTS)), days), rolling.last_plan.scenario.unit_value
    assert value is not None
    counted_days, needed = int(np.median(days[0])), _LEAST_SPANS * rolling.usual_span
    forecast, ordered, missed = rolling.accuracy.sum(axis=1)
    blocks = ratio(np.diff(rolling.costs, axis=0, prepend=0), days).swapaxes(0, 1)
    errors = [saving_error(blocks[0], theirs) for theirs in blocks]
    notes = [*records.notes, *_length_notes(counted_days, needed)]
    account = settled_account(records, rolling.reasons)
    return Backtest(
        policy=POLICIES,
        cost_per_day=cost.sum(axis=1),
        **{name: ratio(of(total), days).sum(axis=1) for name, total in _PER_DAY.items()},
        fill_rate=ratio(on_time.sum(axis=(1, 2, 3)), due.sum(axis=(1, 2, 3)), 1.0),
        short_fill_rate=ratio(on_time[..., 0].sum(axis=(1, 2)), due[..., 0].sum(axis=(1, 2)), 1.0),
        service_by_value=ratio(on_time.sum((2, 3)) @ value, due.sum((2, 3)) @ value, 1.0),
        stockout_share=ratio(of("stockout_days").sum(axis=1), days.sum(axis=1)),
        stock_value=(ratio(of("unit_days"), days) * value).sum(axis=1),
        item=tuple(records.names[item] for item in rolling.chosen),
        item_cost_per_day=cost,
        share_of_units=rolling.orders.share_of_units(rolling.days[0]),
        split=records.date(rolling.days[0]),
        last_date=records.date(records.days - 1),
        refits=len(rolling.days),
        dropped=records.dropped,
        notes=(*notes, *cost_notes(records, rolling.chosen, rolling.prices)),
        service=rolling.last_plan.service,
        limit=rolling.last_plan.limit,
        counted_days=counted_days,
        forecast_bias=float(ratio(forecast, ordered, np.nan) - 1),
        forecast_error=float(ratio(missed, ordered, np.nan)),
        needed_days=needed,
        saving_error=np.where(counted_days < needed, np.nan, errors),
        by_rate=_by_rate(rolling.rates, cost, rolling.accuracy),
        account=account,
        issues=(*log.issues, *account.oddities),
    )


def saving_error(ours: Floats, theirs: Floats) -> float:
    """The standard error of 1 − ours / theirs, from (blocks of days, items) costs.

    An item's blocks are related, and so are a block's items, which share its surprises. So the
    variance is clustered both ways: that by item, plus that by block, less that by cell, which both
    include. It is never less than either alone.
    """
    if not theirs.sum() > 0:
        return np.nan
    residual = ours - theirs * ours.sum() / theirs.sum()
    sums = [residual.sum(axis=0), residual.sum(axis=1)]
    ways = [len(some) * some.var(ddof=1) for some in sums if len(some) > 1]
    if len(ways) == 2:
        ways.append(sum(ways) - residual.size * residual.var(ddof=1))
    return float(np.sqrt(max(ways, default=np.nan)) / theirs.sum())


def _by_rate(rates: Floats, cost: Floats, accuracy: Floats) -> dict[str, Any]:
    """The `backtest_by_rate` table. Items are banded by what they sold before the split."""
    band = np.searchsorted(_RATES, rates, side="right")
    used = np.unique(band)
    ours, textbook, cover, forecast, ordered, missed = (
        np.bincount(band, values)[used] for values in (*cost, *accuracy)
    )
    return {
        "units_per_day": [_BANDS[k] for k in used],
        "items": np.bincount(band)[used],
        "cost_per_day": ours,
        "textbook_cost_per_day": textbook,
        "days_of_cover_cost_per_day": cover,
        "saving": 1 - ratio(ours, textbook, np.nan),
        "forecast_bias": ratio(forecast, ordered, np.nan) - 1,
        "forecast_error": ratio(missed, ordered, np.nan),
    }


def _length_notes(days: int, needed: int) -> list[str]:
    text = (
        "Only {} {} counted, which is too few to tell the policies apart: that takes {}, or {} "
        "times lead time plus cycle. Give more orders, or an earlier {}."
    )
    values = counted(days, "day"), "was" if days == 1 else "were", needed, _LEAST_SPANS
    return [Message(text, *values, Option("split"))] if days < needed else []
