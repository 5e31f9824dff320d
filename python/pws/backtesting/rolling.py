"""Refits as time rolls on, and runs each policy on the orders that then came."""

import datetime
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from pws import _core
from pws.backtesting.baselines import baseline_rules
from pws.backtesting.replayed import ReplayedOrders, as_replayed
from pws.forecast.scenario import EstimatedScenario, days_for_cycles, estimate_scenario
from pws.forecast.selection import planned_items, reasons
from pws.ingest.catalogue.item_terms import anchored, in_step, priced
from pws.ingest.catalogue.items import build_items
from pws.ingest.cleaning.records import Records
from pws.model.checks import Floats, Integers, Reals, checked
from pws.model.options import Allocation, Method, Progress, thread_count, whole_number
from pws.model.rules import DAYS_PER_YEAR, MAX_DAYS, MAX_SPAN_DAYS, Rule
from pws.policy.planning.levels import Plan, plan
from pws.policy.simulation.experiment import checked_allocation, checked_seed
from pws.policy.simulation.replay import Replay

_MOST_FITS_AHEAD = 4  # Each takes a fit's memory.
_PLANNING = ("method", "target_cap", "budget", "space", "threads")
_COVER = Rule(0, MAX_SPAN_DAYS, f"give days of safety stock, from 0 to {MAX_SPAN_DAYS}")
_WAYS = ("holding", "backorder", "lost_sale", "express", "return", "cross_ship")
COSTS = tuple(f"{way}_cost" for way in _WAYS)
POLICIES = ("pws", "textbook", "days-of-cover")


@dataclass
class ReplaySettings:
    """The keywords of `pws.backtest` that `pws.fit` lacks."""

    split: datetime.date | str | None = None
    refit_days: int = 7
    cover_days: float | None = None
    method: Method | None = None
    target_cap: float | None = None
    budget: Any = None
    space: Any = None
    allocation: Allocation | None = None
    seed: int = 0
    threads: int | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        thread_count(self.threads)
        if self.cover_days is not None:
            days = checked("cover_days", self.cover_days, {0: "a number"}, rule=_COVER)
            self.cover_days = days.item()
        self.refit_days = whole_number("refit_days", self.refit_days, 1, MAX_DAYS)
        self.allocation, self.seed = checked_allocation(self.allocation), checked_seed(self.seed)


class RollingPlans:
    """The items that could be planned on day `split`, at the costs known then.

    Attributes:
        accuracy: By item, summed over the refits: the units forecast for lead time plus cycle,
            those then ordered, and the distance between the two.
        costs: (policies, items) so far, at the end of each block of about `usual_span` days.
    """

    orders: ReplayedOrders
    last_plan: Plan
    rates: Floats

    def __init__(self, records: Records, split: int, settings: ReplaySettings) -> None:
        self._records, self._settings = as_replayed(records, settings.seed), settings
        self.days = range(split, records.days, settings.refit_days)
        self.reasons = reasons(records, split)
        self.chosen = planned_items(self.reasons)
        self.prices = records.lines.median_prices(split, len(records.names))
        item_table = priced(records.item_table, self.chosen, self.prices)
        self._item_table = anchored(item_table, records.date(split))
        self.items = build_items(self._item_table, records.date(split))
        self.replays = [Replay(seed=settings.seed, threads=settings.threads) for _ in POLICIES]
        self.usual_span = int(np.median(self.items.lead_days + self.items.cycle_days))
        self.accuracy, self._counted = np.zeros((3, len(self.chosen))), 0.0
        self.costs: list[Floats] = []

    def windows(self) -> Iterator[list[tuple[Integers, Integers]]]:
        """Runs from refit to refit, and yields each policy's purchases and transfers."""
        records, settings = self._records, self._settings
        planning = {name: getattr(settings, name) for name in _PLANNING}
        ours: dict[str, Any] = {"allocation": settings.allocation}
        for today, found in zip(self.days, self._refits(), strict=True):
            made = self.last_plan = plan(found.scenario, **planning)
            if today == self.days[0]:
                self.orders = ReplayedOrders(records, self.chosen, found.short_share, settings.seed)
                self.rates = found.by_item.yearly[:, 0] / DAYS_PER_YEAR
            days = min(settings.refit_days, records.days - today)
            short, long = self.orders.window(today, days)
            rules = baseline_rules(made, found.by_item, days, settings.cover_days)
            decisions = [
                replay.advance(made, short, long, **rule)
                for replay, rule in zip(self.replays, [ours, *map(vars, rules)], strict=True)
            ]
            self._note(today, found.scenario.demand.mean)
            yield decisions

    def _note(self, today: int, mean: Reals) -> None:
        """A block of days ends once it is a span long. A short last one joins the one before."""
        ahead = np.minimum(self.items.lead_days + self.items.cycle_days, self._records.days - today)
        due = (mean * (np.arange(mean.shape[1]) < ahead[:, None])).sum(axis=1, dtype=np.float64)
        ordered, totals = self.orders.units(today, ahead), [one.totals() for one in self.replays]
        self.accuracy += due, ordered, np.abs(due - ordered)
        days = float(np.median(totals[0].days))
        short = days - self._counted < self.usual_span
        if not short or today == self.days[-1]:
            costs = np.array([sum(getattr(total, name) for name in COSTS) for total in totals])
            self.costs, self._counted = [*self.costs[: -1 if short else None], costs], days

    def _refits(self) -> Iterator[EstimatedScenario]:
        """No fit depends on the replay, so other threads make the next few meanwhile."""
        ahead = min(self._settings.threads or _core.default_threads(), _MOST_FITS_AHEAD)
        if ahead == 1:
            yield from map(self._refit, self.days)
            return
        with ThreadPoolExecutor(ahead) as pool:
            asked = (pool.submit(self._refit, today) for today in self.days)
            coming = deque(islice(asked, ahead))
            while coming:
                found = coming.popleft().result()
                coming.extend(islice(asked, 1))
                yield found

    def _refit(self, today: int) -> EstimatedScenario:
        records, date = self._records, self._records.date(today)
        items = build_items(in_step(self._item_table, date, earliest=True), date)
        days = days_for_cycles(records, items, today, self._settings.refit_days)
        threads = thread_count(self._settings.threads)
        return estimate_scenario(records, self.chosen, items, today, days, threads)
