"""Refits as time rolls on, and runs each policy on the orders that then came."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pws import _core
from pws.backtesting.baselines import Baseline, Baselines, within_limit
from pws.backtesting.evidence import Evidence
from pws.backtesting.replayed import ReplayedOrders, as_replayed
from pws.forecast.scenario import EstimatedScenario, Estimator, days_for_cycles
from pws.forecast.selection import PLANNED, nothing_to_plan, reasons
from pws.ingest.catalogue.item_terms import anchored, in_step, priced
from pws.ingest.catalogue.items import build_items
from pws.ingest.cleaning.records import Records
from pws.model.checks import Integers
from pws.model.options import Allocation, thread_count
from pws.model.rules import DAYS_PER_YEAR
from pws.policy.planning.levels import Plan, plan
from pws.policy.planning.overrule import within_bounds
from pws.policy.simulation.replay import Replay

_MOST_FITS_AHEAD = 4  # Each takes a fit's memory.
POLICIES = ("pws", "textbook", "days-of-cover")


@dataclass(frozen=True)
class ReplaySettings:
    """How the policies are run. `planning` holds the keywords of `pws.plan`."""

    refit_days: int
    cover_days: float | None
    allocation: Allocation | None
    seed: int
    threads: int | None
    planning: dict[str, Any]


class RollingPlans:
    """The items that could be planned on day `split`, at the costs known then."""

    def __init__(self, records: Records, split: int, settings: ReplaySettings) -> None:
        self._records = as_replayed(records, settings.seed)
        self._split, self.settings = split, settings
        count = len(records.names)
        self.reasons = reasons(records, split)
        self.chosen = np.flatnonzero([reason == PLANNED for reason in self.reasons])
        if not len(self.chosen):
            raise nothing_to_plan(self.reasons)
        self.prices = records.lines.median_prices(split, count)
        item_table = priced(records.item_table, self.chosen, self.prices)
        self._item_table = anchored(item_table, records.date(split))
        self.items = build_items(self._item_table, records.date(split))
        self._estimator = Estimator(
            self._records, self.chosen, self.items, thread_count(settings.threads)
        )
        self.replays = [Replay(seed=settings.seed, threads=settings.threads) for _ in POLICIES]
        self.orders: ReplayedOrders | None = None
        self.last_plan: Plan | None = None
        self.evidence = Evidence(self.items.lead_days + self.items.cycle_days)
        self.rates = np.zeros(0)

    def windows(self) -> Iterator[list[tuple[Integers, Integers]]]:
        """Runs from refit to refit, and yields each policy's purchases and transfers."""
        records, settings = self._records, self.settings
        for today, found in self._refits():
            made = plan(found.scenario, threads=settings.threads, **settings.planning)
            self.last_plan = made
            if self.orders is None:
                self.orders = ReplayedOrders(records, self.chosen, found.short_share, settings.seed)
                self.rates = found.by_item.units_a_year / DAYS_PER_YEAR
            days = min(settings.refit_days, records.days - today)
            short, long = self.orders.window(today, days)
            rules = self._baselines(made, found, days)
            ours, *others = self.replays
            decisions = [ours.advance(made, short, long, allocation=settings.allocation)]
            decisions += [
                replay.advance(
                    made, short, long, order_up_to=rule.order_up_to, targets=rule.targets
                )
                for replay, rule in zip(others, rules, strict=True)
            ]
            ahead = np.minimum(self.evidence.span_days, records.days - today)
            mean = found.scenario.demand.mean
            self.evidence.note_forecast(mean, ahead, self.orders.units(today, ahead))
            self.evidence.note_costs(self.replays, last=today + days == records.days)
            yield decisions

    def _refits(self) -> Iterator[tuple[int, EstimatedScenario]]:
        """No fit depends on the replay, so other threads make the next few meanwhile."""
        days = range(self._split, self._records.days, self.settings.refit_days)
        ahead = min(self.settings.threads or _core.default_threads(), _MOST_FITS_AHEAD)
        if ahead == 1:
            yield from ((today, self._refit(today)) for today in days)
            return
        with ThreadPoolExecutor(ahead) as pool:
            coming = deque(pool.submit(self._refit, today) for today in days[:ahead])
            for k, today in enumerate(days):
                found = coming.popleft().result()
                coming.extend(pool.submit(self._refit, d) for d in days[k + ahead : k + ahead + 1])
                yield today, found

    def _refit(self, today: int) -> EstimatedScenario:
        date = self._records.date(today)
        items = build_items(in_step(self._item_table, date, earliest=True), date)
        horizon = days_for_cycles(self._records, items, today, self.settings.refit_days)
        return self._estimator.estimate(items, today, horizon)

    def _baselines(self, made: Plan, found: EstimatedScenario, days: int) -> list[Baseline]:
        baselines = Baselines(made, found, days)
        rules = [baselines.textbook(), baselines.days_of_cover(self.settings.cover_days)]
        items = made.scenario.items
        if made.limit is not None:
            size = made.scenario.unit_value if made.limit.measure == "budget" else items.unit_volume
            assert size is not None
            rules = [within_limit(rule, made, made.limit.limit, size) for rule in rules]
        # A planner overrules every policy alike, or the saving would count the planner's cost.
        return [
            replace(rule, order_up_to=within_bounds(items, made.item, rule.order_up_to))
            for rule in rules
        ]
