"""Refits as time rolls on, and runs each policy on the orders that then came."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pws._planning import Plan, plan
from pws._replay import Replay
from pws.history.estimate import Estimate, days_for_cycles, estimate
from pws.history.rationing import within_limit
from pws.history.records import Records
from pws.history.replayed import ReplayedOrders, with_stated_classes
from pws.history.rivals import Rivals, Rule
from pws.history.selection import PLANNED, nothing_to_plan, reasons
from pws.history.terms import anchored, in_step, priced_terms
from pws.model.checks import Integers
from pws.model.rules import MAX_DAYS
from pws.tables.items import build_items

POLICIES = ("pws", "textbook", "days-of-cover")


@dataclass(frozen=True)
class Settings:
    """How the policies are run. `planning` holds the keywords of `pws.plan`."""

    refit_days: int
    cover_days: float | None
    allocation: str | None
    seed: int
    threads: int | None
    planning: dict[str, Any]


class Trial:
    """The items that could be planned on day `split`, at the costs known then."""

    def __init__(self, records: Records, split: int, settings: Settings) -> None:
        self._records = with_stated_classes(records, settings.seed)
        self._split, self._settings = split, settings
        count = len(records.names)
        self.reasons = reasons(records, records.lines.sales(split, np.arange(count)))
        self.chosen = np.flatnonzero([reason == PLANNED for reason in self.reasons])
        if not len(self.chosen):
            raise nothing_to_plan(self.reasons)
        self.prices = records.lines.median_prices(split, count)
        terms = priced_terms(records.terms, self.chosen, self.prices)
        self._terms = anchored(terms, records.date(split))
        self.items = build_items(self._terms, records.date(split))
        self.replays = [Replay(seed=settings.seed, threads=settings.threads) for _ in POLICIES]
        self.orders: ReplayedOrders | None = None
        self.last_plan: Plan | None = None

    def windows(self) -> Iterator[list[tuple[Integers, Integers]]]:
        """Runs from refit to refit, and yields each policy's purchases and transfers."""
        records, settings = self._records, self._settings
        for today in range(self._split, records.days, settings.refit_days):
            date = records.date(today)
            items = build_items(in_step(self._terms, date, earliest=True), date)
            horizon = settings.refit_days + days_for_cycles(records.network.network, items, 2)
            found = estimate(records, self.chosen, items, today, min(horizon, MAX_DAYS))
            made = plan(found.scenario, threads=settings.threads, **settings.planning)
            self.last_plan = made
            if self.orders is None:
                self.orders = ReplayedOrders(records, self.chosen, found.short_share, settings.seed)
            days = min(settings.refit_days, records.days - today)
            short, long = self.orders.window(today, days)
            rules = self._rival_rules(made, found, days)
            ours, *others = self.replays
            decisions = [ours.advance(made, short, long, allocation=settings.allocation)]
            decisions += [
                replay.advance(
                    made, short, long, order_up_to=rule.order_up_to, targets=rule.targets
                )
                for replay, rule in zip(others, rules, strict=True)
            ]
            yield decisions

    def _rival_rules(self, made: Plan, found: Estimate, days: int) -> list[Rule]:
        rivals = Rivals(made, found, days)
        rules = [rivals.textbook(), rivals.days_of_cover(self._settings.cover_days)]
        if made.limit is None:
            return rules
        size = self.items.unit_cost if made.limit.measure == "budget" else self.items.unit_volume
        assert size is not None
        return [within_limit(rule, made, made.limit.limit, size) for rule in rules]
