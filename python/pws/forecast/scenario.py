"""From the sales known on one day to the scenario that starts on it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pws import _core
from pws.forecast.demand.series import ItemTerms, PooledParameters
from pws.forecast.estimates import Estimates, estimate_items, learn
from pws.forecast.leftovers import run_down
from pws.forecast.segments import primary_only
from pws.forecast.service import ServiceOutlook, SpanDemand, calibrate_inflation, calibrate_price
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import Mask, ratio
from pws.model import Demand, InputError, Items, Scenario
from pws.model.checks import Floats, Integers, Reals
from pws.model.columns import RULES
from pws.model.issues import invalid_value
from pws.model.options import Progress
from pws.model.rules import DAYS_PER_YEAR, MAX_DAYS
from pws.model.wording import quoted
from pws.policy.planning.shortage import only_waits_in

_CYCLES = 2


@dataclass(frozen=True, eq=False)
class EstimatedScenario:
    """A scenario and its estimates. `short_share` is as ordered, even where no region stocks it."""

    scenario: Scenario
    short_share: Floats
    by_item: Estimates
    pooled: PooledParameters
    service: ServiceOutlook | None
    terms: ItemTerms


def estimate_scenario(
    records: Records,
    chosen: Integers,
    items: Items,
    today: int,
    days: int,
    threads: int = 0,
    progress: Progress | None = None,
    pooled: PooledParameters | None = None,
    scorecard: pl.DataFrame | None = None,
) -> EstimatedScenario:
    """`days` days of the `chosen` items' demand, from the lines before `today` alone.

    A part of a catalogue is given the `pooled` parameters of the whole.
    """
    terms = rest = ItemTerms.of(records, chosen, items)
    parts = []
    if pooled is None:
        pooled, sample = learn(records, terms, today, days, scorecard)
        parts, rest = [sample], terms[~np.isin(terms.item, sample.item)]
    parts += estimate_items(records, rest, pooled, threads, progress)
    return _build_scenario(records, terms, items, Estimates.joined(parts), pooled)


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
        share = served / served.sum(-1, keepdims=True)
        demand = Demand(none, share, 0, 1, start_date=records.date(today))
        scenario = records.supply.scenario(network, items, demand)
        days = max(days, _core.timeline.days_for_cycles(scenario, _CYCLES, after))
    return min(days, MAX_DAYS)


def _build_scenario(
    records: Records, terms: ItemTerms, items: Items, found: Estimates, pooled: PooledParameters
) -> EstimatedScenario:
    """The scenario of these items. What the items table states wins over an estimate."""
    _check_rates(found.mean, records, terms.item)
    params, service, start = pooled.params, pooled[calibrate_price], records.date(pooled.today)
    inflated = found.span_vmr * pooled[calibrate_inflation]
    vmr = np.where(terms.steered, found.tail_vmr, found.span_vmr)
    span, price = SpanDemand(terms, found.due, vmr, found.excess), np.ones(len(terms))
    support, best, _, year = found.most_sold.T
    # A short history has had little chance to show an item's best.
    days = max(pooled.grid.days, 1)
    supported = params.hold_times * np.sqrt(max(params.record_days / days, 1)) * support
    if service is not None:
        # The price gives way where it would carry a level far past the item's best, though less so
        # for a target above 95%, or past twice its sales in a year.
        most = (supported + params.spare_units) * np.clip(0.05 / (1 - service.target), 1, 2.5)
        yearly = np.maximum(2 * year * max(DAYS_PER_YEAR / days, 1), best) + params.hold_units
        highest = span.odds_of(np.minimum(most, yearly)) / span.odds(1)
        price = np.minimum(service.price, highest.clip(params.usual_price))
        levels = span.levels(price)
        late = replace(span, vmr=inflated).late_share(levels)
        floored = terms.steered & (late > 1 - terms.fill_rate)
        items = _steered(items, span, price, floored)
        little = np.flatnonzero(terms.steered & ~floored & (span.late_share(levels) > 0.5))
        little = little[np.argsort(-(found.due * terms.unit_value)[little], kind="stable")]
        names = tuple(records.names[item] for item in terms.item[little].tolist())
        stock = float(span.stock_value(levels).sum())
        service = replace(service, stock_value=stock, little_stock=names)
    if items.fill_rate is not None:
        vmr = np.where(np.isnan(items.fill_rate), vmr, inflated)

    def stated(name: str, otherwise: Floats) -> Floats:
        given = records.item_table.numbers(name)[terms.item]
        return np.where(np.isnan(given), otherwise, given)

    # Where a missed order is lost, goes express or has a price, the plan decides what regions hold.
    waits = only_waits_in(records.network.network, items) & ~terms.steered
    regional = ~(primary_only(found.segment) & waits)
    ordered_short = (found.region_share * found.short_share).sum(axis=1).clip(0, 1)
    short = found.short_share * regional[:, None]
    short = short[:, None, :] if np.ptp(short, axis=1).any() else short[:, 0]
    short_vmr, long_vmr = _class_ratios(found.regional_vmr, vmr, ordered_short * regional)
    ratios = stated("vmr", short_vmr), stated("long_vmr", stated("vmr", long_vmr))
    demand = Demand(found.mean, found.region_share, short, *ratios, start_date=start)
    odds = span.odds(price)
    items = replace(items, leftover_days=np.minimum(found.excess * terms.cycle_days, MAX_DAYS))
    leftover = run_down(items, demand, np.where(terms.steered, odds, terms.odds), found.span_vmr)
    # A fill rate is a promise, and is kept whatever is left over.
    for rate in (items.fill_rate, items.short_fill_rate):
        leftover *= rate is None or np.isnan(rate)
    items = replace(items, leftover_days=stated("leftover_days", leftover.round(1)))
    usual = span.odds(np.minimum(price, params.usual_price))
    items = _hold(items, usual > span.odds_of(supported + params.hold_units), found.most_sold)
    scenario = records.supply.scenario(records.network.network, items, demand)
    return EstimatedScenario(scenario, ordered_short, found, pooled, service, terms)


def _steered(items: Items, span: SpanDemand, price: Floats, floored: Mask) -> Items:
    """The items with costs that stand for the price, or with their floor where that is more."""
    terms = span.terms
    cost = span.backorder_ratios(price) * items.holding_cost
    cost = np.where(terms.steered & ~terms.lost, cost, items.backorder_cost)
    changes: dict[str, Any] = {"backorder_cost": np.where(floored, np.nan, cost)}
    if items.lost_sale_cost is not None:
        priced = terms.steered & ~np.isnan(items.lost_sale_cost)
        cost = price * items.holding_cost
        changes["lost_sale_cost"] = np.where(priced, cost, items.lost_sale_cost)
    if floored.any():
        changes["fill_rate"] = np.where(floored | ~terms.steered, terms.fill_rate, np.nan)
    return replace(items, **changes)


def _hold(items: Items, unsupported: Mask, most_sold: Floats) -> Items:
    """Holds the purchases of the items whose levels are far beyond what they have sold."""
    if not unsupported.any():
        return items
    _, best, quarter, year = most_sold.T
    reasons = np.full(len(best), "" if items.hold_reason is None else items.hold_reason, object)
    for k in np.flatnonzero(unsupported).tolist():
        reasons[k] = reasons[k] or (
            f"What it would be stocked up to is far beyond its sales: {quarter[k]:,.0f} in the "
            f"last 13 weeks, {year[k]:,.0f} in the last year, and at best {best[k]:,.0f} in a lead "
            "time and cycle lately or a year ago."
        )
    return replace(items, hold_reason=reasons)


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
    peak, most, faults = mean.max(axis=1), RULES["mean"].high, []
    for k in np.flatnonzero(peak > most).tolist():
        item = f"Item {quoted(records.names[chosen[k]])} is forecast to sell {peak[k]:,.0f} units"
        cure = "check its quantities, or count it in larger units."
        problem = f"{item} a day, past the limit of {most:,.0f}: {cure}"
        faults.append(invalid_value(problem, "mean", k))
    if faults:
        raise InputError(*faults)
