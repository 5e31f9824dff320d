"""From the sales known on one day to the scenario that starts on it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pws import _core
from pws.forecast.demand.parameters import DEFAULTS, ForecastParameters
from pws.forecast.demand.series import ItemTerms
from pws.forecast.estimates import (
    Estimates,
    Learner,
    PooledParameters,
    estimate_items,
    finish_estimates,
)
from pws.forecast.leftovers import run_down
from pws.forecast.segments import primary_only
from pws.forecast.service import ServiceOutlook, SpanDemand
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK, Mask, ratio
from pws.model import Demand, InputError, Items, Scenario
from pws.model.checks import Floats, Integers, Reals
from pws.model.columns import RULES
from pws.model.issues import invalid_value
from pws.model.options import Progress
from pws.model.rules import MAX_DAYS
from pws.model.wording import quoted
from pws.policy.planning.shortage import only_waits_in

_CYCLES = 2


@dataclass(frozen=True, eq=False)
class EstimatedScenario:
    """A scenario, and the estimates behind it.

    Attributes:
        short_share: Each item's share as ordered, even if no region is to stock it.
    """

    scenario: Scenario
    short_share: Floats
    by_item: Estimates
    pooled: PooledParameters
    service: ServiceOutlook | None
    terms: ItemTerms


class Estimator:
    """Estimates the `chosen` items on any day, from the lines before that day alone."""

    def __init__(
        self,
        records: Records,
        chosen: Integers,
        items: Items,
        threads: int = 0,
        params: ForecastParameters = DEFAULTS,
    ) -> None:
        self._records, self._threads = records, threads
        self._terms = ItemTerms.of(records, chosen, items)
        self._learner = Learner(records, self._terms, params)

    def estimate(
        self, items: Items, today: int, days: int, progress: Progress | None = None
    ) -> EstimatedScenario:
        """`days` days of demand. `items` may differ from the first in their order days alone."""
        records = self._records
        pooled, sample = self._learner.before(today, days)
        parts = [finish_estimates(records, sample, pooled)]
        del sample
        rest = self._terms[np.delete(np.arange(len(self._terms)), self._learner.sample)]
        if len(rest):
            parts += estimate_items(records, rest, pooled, self._threads, progress)
        return build_scenario(records, self._terms, items, Estimates.joined(parts), pooled)


def days_for_cycles(records: Records, items: Items, today: int, after: int = 0) -> int:
    """A forecast from `today` this long serves two cycles of each item, even from a late supplier.

    With `after`, it serves the cycles that are ordered in that many days too.
    """
    network = records.network.network
    first = 0 if items.first_order_day is None else items.first_order_day
    late = 0 if items.lead_days_sd is None else np.ceil(6 * items.lead_days_sd)
    last = np.max(first + items.lead_days + late + _CYCLES * items.cycle_days)
    days = int(after + last + _core.timeline.reach_days(network).max())
    if records.supply.suppliers or records.supply.closures or network.dispatch_days is not None:
        none, primary = np.zeros((len(items.lead_days), 1)), items.primary
        served = network._served[0 if primary is None else primary]
        demand = Demand(
            none, served / served.sum(-1, keepdims=True), 0, 1, start_date=records.date(today)
        )
        scenario = records.supply.scenario(network, items, demand)
        days = max(days, _core.timeline.days_for_cycles(scenario, _CYCLES, after))
    return min(days, MAX_DAYS)


def build_scenario(
    records: Records, terms: ItemTerms, items: Items, found: Estimates, pooled: PooledParameters
) -> EstimatedScenario:
    """The scenario of these items. What the items table states wins over an estimate."""
    _check_rates(found.mean, records, terms.item)
    span = SpanDemand(terms, found.due, found.span_vmr, found.excess)
    rules = pooled.params.service
    limit = rules.hold_times * found.most_sold[:, 0] + rules.hold_units
    # A high target does not push a level past what the item's sales support.
    common = pooled.service.price if pooled.service else 1.0
    price = np.minimum(common, np.maximum(span.price_of(0.9 * limit), rules.usual_price))
    levels = span.levels(price) if terms.steered.any() else None
    late = np.zeros(len(terms))
    if levels is not None:
        late = span.late_share(levels)
        items = _steered(items, span, price, span.late_share(levels, pooled.inflation))
    promised = (
        np.zeros(len(terms), np.bool_) if items.fill_rate is None else ~np.isnan(items.fill_rate)
    )
    # Where a missed order is lost, goes express or has a price, the plan decides what regions hold.
    waits = only_waits_in(records.network.network, items) & ~terms.steered
    regional = ~(primary_only(found.segment) & waits)
    ordered_short = (found.region_share * found.short_share).sum(axis=1).clip(0, 1)
    short_share = found.short_share * regional[:, None]
    span_vmr = found.span_vmr * np.where(promised, pooled.inflation, 1)
    vmr, long_vmr = _class_ratios(found.regional_vmr, span_vmr, ordered_short * regional)
    given_vmr, given_long, given_leftover = (
        records.item_table.numbers(name)[terms.item]
        for name in ("vmr", "long_vmr", "leftover_days")
    )
    given_long = np.where(np.isnan(given_long), given_vmr, given_long)
    by_region = np.ptp(short_share, axis=1).any()
    start = records.date(pooled.today)
    demand = Demand(
        found.mean,
        found.region_share,
        short_share[:, None, :] if by_region else short_share[:, 0],
        np.where(np.isnan(given_vmr), vmr, given_vmr),
        np.where(np.isnan(given_long), long_vmr, given_long),
        start_date=start,
    )
    leftover = _leftover_days(terms, span.odds(price), items, found, np.datetime64(start))
    items = replace(
        items, leftover_days=np.where(np.isnan(given_leftover), leftover, given_leftover)
    )
    items = _hold(items, span.odds(price) > span.odds_of(limit), found.most_sold)
    scenario = records.supply.scenario(records.network.network, items, demand)
    service = pooled.service
    if service is not None and levels is not None:
        little = np.flatnonzero(terms.steered & ~promised & (late > 0.5))
        little = little[np.argsort(-(found.due * terms.unit_value)[little], kind="stable")]
        names = tuple(records.names[item] for item in terms.item[little].tolist())
        service = replace(
            service, stock_value=float(span.stock_value(levels).sum()), little_stock=names
        )
    return EstimatedScenario(scenario, ordered_short, found, pooled, service, terms)


def _steered(items: Items, span: SpanDemand, price: Floats, late: Floats) -> Items:
    """The items with costs that stand for the price, or with their floor if `late` passes it."""
    terms = span.terms
    floored = terms.steered & (late > 1 - terms.fill_rate)
    waiting = terms.steered & ~terms.lost
    cost = np.where(
        waiting, span.backorder_ratios(price) * items.holding_cost, items.backorder_cost
    )
    changes: dict[str, Any] = {"backorder_cost": np.where(floored, np.nan, cost)}
    if items.lost_sale_cost is not None:
        priced = terms.steered & ~np.isnan(items.lost_sale_cost)
        changes["lost_sale_cost"] = np.where(
            priced, price * items.holding_cost, items.lost_sale_cost
        )
    if floored.any():
        changes["fill_rate"] = np.where(floored | ~terms.steered, terms.fill_rate, np.nan)
    return replace(items, **changes)


def _hold(items: Items, unsupported: Mask, most_sold: Floats) -> Items:
    """Holds the purchases of the items whose levels are far beyond what they have sold."""
    best, quarter, year = most_sold.T
    doubtful = np.flatnonzero(unsupported)
    if not len(doubtful):
        return items
    reasons = (
        np.full(len(best), "", object) if items.hold_reason is None else items.hold_reason.copy()
    )
    for k in doubtful.tolist():
        reasons[k] = reasons[k] or (
            f"Its level is far beyond its sales: {quarter[k]:,.0f} in the last 13 weeks, "
            f"{year[k]:,.0f} in the last year, and at best {best[k]:,.0f} in a lead time and cycle "
            "lately or a year ago."
        )
    return replace(items, hold_reason=reasons)


def _leftover_days(
    terms: ItemTerms, odds: Floats, items: Items, found: Estimates, start: np.datetime64
) -> Floats:
    excess = found.excess.copy()
    if items.end_date is not None:
        rows = np.flatnonzero(~np.isnat(items.end_date))
        on_sale = (items.end_date[rows] - start).astype(np.int64) + 1
        mean = found.mean[rows].astype(np.float64)

        def units(days: Integers) -> Floats:
            beyond = np.maximum(days - mean.shape[1], 0) * mean[:, -WEEK:].mean(axis=1)
            return np.asarray((mean * (np.arange(mean.shape[1]) < days[:, None])).sum(1) + beyond)

        ending = terms[rows]
        across = (ending.span_days - ending.cycle_days * k // 7 for k in (6, 4, 2, 0))
        due, left = np.array([units(np.minimum(d, on_sale)) for d in across]), units(on_sale)
        excess[rows] = run_down(
            np.where(ending.steered, odds[rows], ending.odds),
            excess[rows],
            ending.cycle_days,
            due,
            left,
            found.span_vmr[rows],
        )
    # A fill rate is a promise, and is kept whatever is left over.
    for target in (items.fill_rate, items.short_fill_rate):
        if target is not None:
            excess[~np.isnan(target)] = 0
    return np.minimum(excess * terms.cycle_days, MAX_DAYS).round(1)


def _class_ratios(regional: Floats, span: Floats, short: Floats) -> tuple[Floats, Floats]:
    """The ratios of short and of long demand, which together have the ratio `span`.

    Short demand keeps the few days' ratio that regional targets face, and long demand carries the
    rest. Where there is too little long demand for that, short demand takes a part.
    """
    long = ratio(span - short * regional, 1 - short, span).clip(1, 2 * span)
    vmr = np.maximum(ratio(span - (1 - short) * long, short, span), regional * (short > 0))
    most = RULES["vmr"].high
    return vmr.clip(1, most).round(3), long.clip(1, most).round(3)


def _check_rates(mean: Reals, records: Records, chosen: Integers) -> None:
    peak, most = mean.max(axis=1), RULES["mean"].high
    faults = [
        invalid_value(
            f"Item {quoted(records.names[chosen[item]])} is forecast to sell {peak[item]:,.0f} "
            f"units a day, past the limit of {most:,.0f}: check its quantities, or count it in "
            "larger units.",
            "mean",
            int(item),
        )
        for item in np.flatnonzero(peak > most)
    ]
    if faults:
        raise InputError(*faults)
