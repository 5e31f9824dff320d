"""One item in the paper's terms."""

from dataclasses import dataclass

import numpy as np

from pws.model import InputError, Scenario
from pws.model.checks import Floats, Reals
from pws.reference.demand import Term
from pws.reference.shortage import priced


@dataclass(frozen=True)
class Item:
    """Lists run over regions, and arrays are (days, regions)."""

    holding_cost: float
    backorder_cost: float
    lead_days: int
    order_days: list[int]
    """The order day of each cycle that the forecast reaches, and then that of the next order."""
    target_cap: float
    transit_days: list[int]
    short_window_days: list[int]
    grace_days: list[int]
    regional_holding_cost: list[float]
    short_mean: Floats
    short_vmr: Floats
    long_mean: Floats
    long_vmr: Floats
    dispatch_lag_days: list[int]
    """Zero for a co-located region."""
    lost_sale_cost: float
    """NaN if customers wait. Otherwise `backorder_cost` is the one that stands for this."""
    late_cost: float
    """What a late unit really costs for a day; 0 if every unmet order is lost."""
    express_cost: list[float]
    """Infinite where it is not offered, as are the next two."""
    cross_ship_cost: list[float]
    return_cost: list[float]
    return_days: list[int]
    worth: list[float]
    """Of a unit of the region's stock on a day when it is needed, over b + h0."""
    min_short_fill_rate: list[float]
    """Zero where there is no floor."""
    first_short_share: list[float]
    """The part of the first day's demand that is the region's short orders."""

    @property
    def loses_sales(self) -> bool:
        return not np.isnan(self.lost_sale_cost)

    @property
    def lost_share(self) -> float:
        """The part of demand that is lost if it is not met."""
        if not self.loses_sales or not self.late_cost:
            return float(self.loses_sales)
        return float(self.short_mean.sum() / ((self.short_mean + self.long_mean).sum() or 1))

    @property
    def regions(self) -> range:
        return range(len(self.transit_days))

    def exposure(self, region: int) -> int:
        """Days of short demand that fall due before a shipment sent today can be followed."""
        reach = self.dispatch_lag_days[region] + self.transit_days[region]
        return max(reach - self.short_window_days[region], 0)

    def waits(self, region: int) -> tuple[int, int]:
        """Days after it is placed on which a short and a long unit must leave the primary."""
        lag, longest = self.dispatch_lag_days[region], self.lead_days + 1
        short = min(self.short_window_days[region] - self.transit_days[region], longest)
        return max(short, lag), max(min(lag + self.grace_days[region], longest), lag)

    def ships_after_transfers(self, region: int) -> bool:
        """Whether the region is co-located, and the transfers leave before its orders are in."""
        return self.transit_days[region] == 0 and any(self.dispatch_lag_days)

    def short(self, day: int, region: int) -> Term:
        return self.short_mean[day, region], self.short_vmr[day, region]

    def long(self, day: int, region: int) -> Term:
        return self.long_mean[day, region], self.long_vmr[day, region]

    def leaving(self, day: int, since: int) -> list[Term]:
        """The demand placed from day `since` on that must leave the primary on `day`."""
        return [
            demand(day - wait, region)
            for region in self.regions
            for demand, wait in zip((self.short, self.long), self.waits(region), strict=True)
            if day - wait >= since
        ]

    def exposed(self, day: int, region: int) -> list[Term]:
        """The terms of A: the short demand that the region's position on `day` must cover."""
        first = day - self.dispatch_lag_days[region] + 1
        return [self.short(max(first + n, 0), region) for n in range(self.exposure(region))]


def load_item(scenario: Scenario, index: int, target_cap: float = 0.98) -> Item:
    """Item `index` of a scenario."""
    network, items, demand = scenario.network, scenario.items, scenario.demand
    lost = np.nan if items.lost_sale_cost is None else float(items.lost_sale_cost[index])
    rates = [r[index] for r in (items.fill_rate, items.short_fill_rate) if r is not None]
    if np.isnan(items.backorder_cost[index]) and not np.isnan(rates).all():
        raise InputError("The reference needs a backorder_cost: it does not plan fill rates.")
    if (calendars := scenario._calendars()) is not None and not calendars.are_plain(index):
        raise InputError(
            "The reference has no work_days, dispatch_days, closures or shared order days: "
            "leave them out."
        )
    primary = 0 if items.primary is None else items.primary[index]
    served = True if network.serves is None else network.serves[primary]
    transit, window = network.transit_days[primary] * served, network.short_window_days[primary]
    lag = network.dispatch_lag_days[primary] * (transit > 0)
    shape = (scenario.day_count, len(transit))

    def cells(values: Reals) -> Floats:
        values = values.reshape(values.shape + (1,) * (3 - values.ndim))
        return np.broadcast_to(values[index % len(values)], shape).astype(np.float64)

    share = demand.region_share
    share = share if share.ndim == 3 else np.atleast_2d(share)[:, None]
    mean, short_share = cells(demand.mean) * cells(share), cells(demand.short_share)
    holding_cost, lead_days = float(items.holding_cost[index]), int(items.lead_days[index])
    last_order = scenario.day_count - lead_days - max((lag + transit - window).max(), 0)
    express = np.where(transit > 0, network.express_cost[primary], np.nan)
    crossing = np.where(served & (len(transit) > 1), network.cross_ship_cost[primary], np.nan)
    return_days, return_cost = network.return_days[primary], network.return_cost[primary]
    return_cost = np.where(np.isnan(return_cost), 0 * return_days, return_cost)
    item = Item(
        holding_cost,
        float(items.backorder_cost[index]),
        lead_days,
        [day for day in _order_days(scenario, index) if day <= last_order],
        target_cap,
        transit.tolist(),
        window.tolist(),
        network.grace_days[primary].tolist(),
        (holding_cost * (1 + network.holding_premium[primary])).tolist(),
        mean * short_share,
        np.maximum(cells(demand.vmr), 1),
        mean * (1 - short_share),
        np.maximum(cells(demand.vmr if demand.long_vmr is None else demand.long_vmr), 1),
        lag.tolist(),
        lost,
        float(np.nan_to_num(items.backorder_cost[index])),
        np.nan_to_num(express, nan=np.inf).tolist(),
        np.nan_to_num(crossing, nan=np.inf).tolist(),
        np.nan_to_num(return_cost, nan=np.inf).tolist(),
        np.where(np.isnan(return_days), transit, return_days).astype(int).tolist(),
        [],
        np.nan_to_num(network.min_short_fill_rate[primary]).tolist(),
        (cells(share) * short_share)[0].tolist(),
    )
    return priced(item)


def _order_days(scenario: Scenario, index: int) -> list[int]:
    items = scenario.items
    listed = None if items.order_days is None else items.order_days[index]
    if listed is not None:
        return list(map(int, listed))
    first = 0 if items.first_order_day is None else items.first_order_day[index]
    return list(range(first, scenario.day_count + 1, items.cycle_days[index]))
