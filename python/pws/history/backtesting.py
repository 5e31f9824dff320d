"""The test of pws, and of two usual rules, on a retailer's own orders."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pws._options import Progress, thread_count, whole_number
from pws._result import Columns, Labels, Result
from pws.history import notes
from pws.history.fitting import LEAST_HISTORY_DAYS
from pws.history.lines import Dropped
from pws.history.records import Records, read_records
from pws.history.rolling import POLICIES, Settings, Trial
from pws.history.sales import ratio
from pws.history.sources import Sources
from pws.model import InputError
from pws.model.checks import Floats, checked
from pws.model.rules import MAX_DAYS, MAX_SPAN_DAYS, Rule
from pws.tables.schema import Reading

_COVER = Rule(0, MAX_SPAN_DAYS, f"give days of safety stock, from 0 to {MAX_SPAN_DAYS}")
_MEASURES = (
    "cost_per_day",
    "fill_rate",
    "stockout_share",
    "holding_per_day",
    "backorder_per_day",
    "short_fill_rate",
    "stock_value",
)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """One row for each policy. An item's days count from the arrival of its first order.

    Attributes:
        cost_per_day: Holding and backorder cost of all items.
        fill_rate, short_fill_rate: The share of all units, and of short ones, shipped when due.
        stockout_share: The share of item-days that end with the system's stock below what must
            have left the primary.
        stock_value: The average stock on hand, at unit cost.
        item, item_cost_per_day: The items replayed, and their cost, (policies, items).
        share_of_units: Their part of the units ordered from `split` on. The rest is mostly items
            that had not yet sold.
        split, last_date, refits: The days replayed, and the number of plans made.
        dropped: The lines that are not demand, by reason.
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

    def _columns(self) -> Columns:
        policy = Labels(np.arange(len(self.policy)), self.policy)
        return {"policy": policy, **{name: getattr(self, name) for name in _MEASURES}}


def backtest(
    orders: Any,
    network: Any,
    *,
    split: datetime.date | str | None = None,
    items: Any = None,
    regions: Any = None,
    forecast: Any = None,
    lead_days: int | None = None,
    cycle_days: int | None = None,
    short_share: float | None = None,
    short_modes: Sequence[str] = (),
    exclude: Sequence[str] = (),
    refit_days: int = 7,
    cover_days: float | None = None,
    method: str | None = None,
    target_cap: float | None = None,
    allocation: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    period: str | None = None,
) -> Backtest:
    """Replays the orders from `split` on, against plans that were made from earlier ones.

    The arguments not listed here are those of `fit`, `plan` and `simulate`.

    Args:
        split: The first date to replay; the middle of the history by default.
        refit_days: Days between one fit and plan and the next.
        cover_days: The safety stock of the `days-of-cover` rule. By default it is worth as much
            as the textbook rule's.
        seed: For the class of lines that have none, and for uncertain lead times.
        progress: Called with the refits done and the refits in all.

    >>> orders, network = pws.example_orders(items=10, days=200)
    >>> pws.backtest(orders, network, split="2026-11-02", lead_days=14, cycle_days=7).policy
    ('pws', 'textbook', 'days-of-cover')
    """
    sources = Sources(
        orders, network, items, regions, forecast, lead_days, cycle_days, short_share,
        short_modes, exclude,
    )  # fmt: skip
    thread_count(threads)
    settings = Settings(
        whole_number("refit_days", refit_days, 1, MAX_DAYS),
        None
        if cover_days is None
        else checked("cover_days", cover_days, {0: "days"}, rule=_COVER).item(),
        allocation,
        whole_number("seed", seed, 0, 2**64 - 1),
        threads,
        {"method": method, "target_cap": target_cap},
    )
    date = _date(split)
    reading = Reading(columns, date_order, decimal, encoding, period)
    records = read_records(sources, reading, date)
    first = _split_day(records, date)
    trial = Trial(records, first, settings)
    _check_arrivals(records, trial, first)
    notes.warn_of_guesses(records, trial.reasons)
    refits = len(range(first, records.days, settings.refit_days))
    for done, _ in enumerate(trial.windows(), 1):
        if progress is not None:
            progress(done, refits)
    return _scored(records, trial, first, refits)


def _date(split: Any) -> datetime.date | None:
    try:
        return None if split is None else datetime.datetime.fromisoformat(str(split)).date()
    except ValueError:
        raise InputError(f"split is {split!r:.60}: give a date such as 2027-01-31.") from None


def _split_day(records: Records, split: datetime.date | None) -> int:
    first = max(LEAST_HISTORY_DAYS, records.own.first_day if records.own else 0)
    day = max(records.days // 2, first) if split is None else (split - records.start).days
    extent = f"The orders run from {records.start} to {records.date(records.days - 1)}"
    if not LEAST_HISTORY_DAYS <= day < records.days:
        raise InputError(
            f"{extent}, and the split is {split or 'their middle'}: give --split a date among "
            f"them, with at least {LEAST_HISTORY_DAYS} days of orders before it."
        )
    own = records.own
    if own is not None and not (own.first_day <= day and records.days <= own.end_day):
        raise InputError(
            f"The forecast runs from {records.date(own.first_day)} to "
            f"{records.date(own.end_day - 1)}: for a backtest, give what was forecast for "
            f"{records.date(day)} to {records.date(records.days - 1)}."
        )
    return day


def _check_arrivals(records: Records, trial: Trial, split: int) -> None:
    assert trial.items.first_order_day is not None
    wait = int(np.max(trial.items.first_order_day + trial.items.lead_days))
    if split + wait >= records.days:
        raise InputError(
            f"The orders end on {records.date(records.days - 1)}, and a purchase made from "
            f"{records.date(split)} on takes up to {wait} days to arrive, so there is nothing to "
            "measure: give an earlier --split, or --exclude the items with the longest lead time."
        )


def _scored(records: Records, trial: Trial, split: int, refits: int) -> Backtest:
    totals = [replay.totals() for replay in trial.replays]

    def of(name: str) -> Floats:
        return np.array([getattr(total, name) for total in totals], np.float64)

    days, due, on_time = of("days"), of("due").sum(axis=(1, 2)), of("on_time").sum(axis=(1, 2))
    holding, backorder = ratio(of("holding_cost"), days), ratio(of("backorder_cost"), days)
    assert trial.orders is not None
    assert trial.items.unit_cost is not None
    return Backtest(
        POLICIES,
        (holding + backorder).sum(axis=1),
        ratio(on_time.sum(axis=1), due.sum(axis=1), 1.0),
        ratio(of("stockout_days").sum(axis=1), days.sum(axis=1)),
        holding.sum(axis=1),
        backorder.sum(axis=1),
        ratio(on_time[:, 0], due[:, 0], 1.0),
        (ratio(of("unit_days"), days) * trial.items.unit_cost).sum(axis=1),
        tuple(records.names[item] for item in trial.chosen),
        holding + backorder,
        trial.orders.share_of_units(split),
        records.date(split),
        records.date(records.days - 1),
        refits,
        records.dropped,
    )
