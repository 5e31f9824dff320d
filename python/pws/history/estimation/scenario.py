"""From the sales known on one day to the scenario that starts on it."""

from dataclasses import dataclass

import numpy as np

from pws import _core
from pws.history.cleaning.records import Records
from pws.history.cleaning.sales import SHORT, UNKNOWN, Mask, Sales, ratio
from pws.history.estimation.hidden.one_offs import without_one_offs
from pws.history.estimation.segments import REGULAR, Segments, segment
from pws.history.estimation.shares import region_shares, short_shares
from pws.history.estimation.smoothing import variance
from pws.history.estimation.smoothing.mean import forecast, own_forecast
from pws.model import Demand, InputError, Items, Network, Scenario
from pws.model.checks import Floats, Integers, Reals
from pws.model.columns import RULES
from pws.model.errors import Fault
from pws.model.rules import MAX_DAYS
from pws.model.wording import quoted
from pws.tables.inputs.items import primary_rows

_BATCH_CELLS = 3_000_000  # Item-days estimated together: many items, in little memory.


@dataclass(frozen=True, eq=False)
class Estimate:
    """A scenario, and what was learnt on the way.

    Attributes:
        short_share: Each item's share as ordered, even if no region is to stock it.
        daily_vmr, regional_vmr, span_vmr: The ratios of the errors in one day's demand, in one
            day's short demand in a region, and in the demand over lead time plus cycle.
    """

    scenario: Scenario
    segments: Segments
    short_share: Floats
    daily_vmr: Floats
    regional_vmr: Floats
    span_vmr: Floats
    seasonal: bool
    one_offs: int


def exposure_days(network: Network) -> Integers:
    """(primaries, regions) days of short demand that a region's own stock must cover."""
    return _core.timeline.exposure_days(network)


def days_for_cycles(network: Network, items: Items, cycles: int) -> int:
    """A forecast this long serves each item's first `cycles` cycles, even if a supplier is late."""
    first = 0 if items.first_order_day is None else items.first_order_day
    late = 0 if items.lead_days_sd is None else np.ceil(6 * items.lead_days_sd)
    last = np.max(first + items.lead_days + late + cycles * items.cycle_days)
    return min(int(last + _core.timeline.reach_days(network).max()), MAX_DAYS)


def estimate(records: Records, chosen: Integers, items: Items, today: int, days: int) -> Estimate:
    """`days` days of demand for the `chosen` items, from the lines before `today` alone."""
    network = records.network.network
    sales, one_offs = without_one_offs(records.lines.sales(today, chosen))
    segments = segment(sales)
    if records.own is not None:
        segments.code[sales.by_item() == 0] = REGULAR  # A launch, for all that the orders show.

    primary = primary_rows(records.item_table)[chosen]
    served = network._served
    stated = np.where(np.isnan(records.network.share), served, records.network.share)
    region_share = region_shares(sales, served[primary], stated[primary])
    stated_short = records.item_table.numbers("short_share")[chosen, None]
    short_share = np.where(np.isnan(stated_short), short_shares(sales), stated_short)
    stocked = exposure_days(network)[primary] > 0

    span_days = items.lead_days + items.cycle_days
    mean = np.empty((sales.items, days), np.float32)
    daily, regional, span = np.empty((3, sales.items))
    batches = -(-sales.items * sales.days // _BATCH_CELLS)
    for first in range(batches):
        rows = slice(first, None, batches)
        batch = sales.every(batches, first)
        usual_span = int(np.median(span_days[rows]))
        if records.own is None:
            made = forecast(batch, days, usual_span)
        else:
            made = own_forecast(records.own, batch, chosen[rows], today, days, usual_span)
        mean[rows] = made.mean
        ratios = variance.daily_ratios(batch, made.past)
        daily[rows] = ratios[:, -1]
        due = made.mean[:, : span_days.max()]
        units = (due * (np.arange(due.shape[1]) < span_days[rows, None])).sum(axis=1)
        span[rows] = variance.span_ratio(batch, made.past, ratios, span_days[rows], units)
        share, counted = _regional_demand(batch, stocked[rows], short_share[rows])
        regional[rows] = variance.regional_ratio(
            batch, made.past, daily[rows], share * region_share[rows], counted
        )
    _check_rates(mean, records, chosen)

    ordered_short = (region_share * short_share).sum(axis=1).clip(0, 1)
    short_share *= ~segments.primary_only[:, None]
    vmr, long_vmr = _class_ratios(regional, span, ordered_short * ~segments.primary_only)
    given_vmr, given_long = (
        records.item_table.numbers(name)[chosen] for name in ("vmr", "long_vmr")
    )
    given_long = np.where(np.isnan(given_long), given_vmr, given_long)
    by_region = np.ptp(short_share, axis=1).any()
    demand = Demand(
        mean,
        region_share,
        short_share[:, None, :] if by_region else short_share[:, 0],
        np.where(np.isnan(given_vmr), vmr, given_vmr),
        np.where(np.isnan(given_long), long_vmr, given_long),
        start_date=records.date(max(today, records.own.first_day if records.own else 0)),
    )
    scenario = Scenario(network, items, demand)
    return Estimate(
        scenario, segments, ordered_short, daily, regional, span, made.seasonal, one_offs
    )


def _regional_demand(sales: Sales, stocked: Mask, short_share: Floats) -> tuple[Floats, Mask]:
    """The part of each region's demand, and the lines, that show what regional stock faces.

    Where lines have no class, short orders are taken to be as lumpy as all the region's orders.
    """
    counted = stocked[sales.item, sales.region]
    unclassed = sales.by_item(sales.kind == UNKNOWN) > sales.by_item() / 2
    share = np.where(unclassed[:, None], 1.0, short_share) * stocked
    return share, counted & ((sales.kind == SHORT) | unclassed[sales.item])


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
        Fault(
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
