"""How well a plan will serve each region's short orders."""

from dataclasses import dataclass

import numpy as np

from pws import _core
from pws.model import InputError, Scenario
from pws.model.checks import Floats, Integers
from pws.model.options import Progress, thread_count
from pws.model.result import Columns, Labels, Result
from pws.model.scenario import primary_of
from pws.policy.planning.levels import Plan
from pws.policy.planning.schedule import schedule
from pws.policy.simulation.experiment import checked_levels

# Simulated for each item: for its own figures, and where it is one of many in a sum.
_DAYS, _SAMPLE_DAYS = 6000, 700


@dataclass(frozen=True, eq=False, repr=False)
class RegionalService(Result):
    """One row for each item and each region in which it has short demand.

    Attributes:
        item: The item's position in the scenario.
        region: The region's position in the network.
        short_per_day: Short units due a day. NaN, like the next, for an item too large to estimate.
        expected_short_fill_rate: The share of them that should ship when due.
    """

    scenario: Scenario
    item: Integers
    region: Integers
    short_per_day: Floats
    expected_short_fill_rate: Floats

    @property
    def min_short_fill_rate(self) -> Floats:
        """The network's floor for each row; NaN where there is none."""
        primary = primary_of(self.scenario, self.item)
        return np.asarray(self.scenario.network.min_short_fill_rate[primary, self.region])

    @property
    def by_region(self) -> Floats:
        """(regions,): the short fill rate over all items; NaN where nothing is due."""
        due, on_time = self._sums(1.0)
        return np.asarray(np.divide(on_time, due, out=np.full_like(due, np.nan), where=due > 0))

    def _sums(self, weight: Floats | float) -> Floats:
        """(2, regions): the short units due a day and those on time, with each row so weighted."""
        due = np.nan_to_num(self.short_per_day) * weight
        parts = due, due * np.nan_to_num(self.expected_short_fill_rate)
        regions = len(self.scenario.network.regions)
        return np.array([np.bincount(self.region, part, regions) for part in parts], np.float64)

    def _columns(self) -> Columns:
        names = ("short_per_day", "expected_short_fill_rate", "min_short_fill_rate")
        return {
            "item": Labels(self.item, self.scenario.item_names),
            "region": Labels(self.region, self.scenario.network.regions),
            **{name: getattr(self, name) for name in names},
        }


def regional_service(
    plan: Plan, /, *, threads: int | None = None, progress: Progress | None = None
) -> RegionalService:
    """The share of each item's short orders that each region should fill when due.

    It counts what each day's stock is expected to miss, and not what a sample of orders missed.
    So it is close even for a region that sees an order or two a year.

    Args:
        plan: Under hold-back allocation.
        threads: All available by default. The result does not depend on it.
        progress: Called now and then with the items done and the items in all.

    >>> plan = pws.plan(pws.example_catalogue(items=20, days=200))
    >>> regional_service(plan).by_region.shape
    (5,)
    """
    if not isinstance(plan, Plan):
        raise InputError(
            f"regional_service needs a Plan, not a {type(plan).__name__}: use pws.plan."
        )
    return _service_of(plan, None, _DAYS, thread_count(threads), progress)


def sampled_sums(plan: Plan, count: int, threads: int | None) -> Floats:
    """An estimate of the plan's `RegionalService._sums` from about `count` of its items.

    An item's chance grows with its part in any region's demand, so small regions get their share.
    """
    demand, items = plan.scenario.demand, plan.scenario.item_count
    if items <= count:
        days = min(_SAMPLE_DAYS * count / items, _DAYS)
        return _service_of(plan, None, days, thread_count(threads), None)._sums(1.0)
    share = (
        demand.region_share.mean(axis=1) if demand.region_share.ndim == 3 else demand.region_share
    )
    short = np.reshape(demand.short_share, (*np.shape(demand.short_share)[:1], -1)).any(axis=-1)
    units = (demand.mean.sum(axis=1, dtype=np.float64) * short)[:, None] * share
    size = (units / np.maximum(units.sum(axis=0), 1e-300)).sum(axis=1)
    chance = np.minimum(count * size / max(size.sum(), 1e-300), 1)
    # Even steps through the items, by size, spread the sample over slow and fast ones.
    order = np.argsort(chance, kind="stable")
    chosen = np.sort(order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0])
    if not len(chosen):
        return np.zeros((2, units.shape[1]))
    service = _service_of(plan, chosen, _SAMPLE_DAYS, thread_count(threads), None)
    return service._sums(1 / chance[service.item])


def _service_of(
    plan: Plan, items: Integers | None, days: float, threads: int, progress: Progress | None
) -> RegionalService:
    """Of these items, in rising order, or of all."""
    if items is None:
        catalogue = plan._catalogue()
        offsets = schedule(plan.scenario, catalogue)
        levels = checked_levels(plan, offsets)
    else:
        catalogue = plan._catalogue(plan.scenario.select(items), items)
        offsets = catalogue.cycle_offsets()
        levels = plan.order_up_to[np.isin(plan.item, items, kind="table")]
    due, filled = _core.planning.regional_service(
        catalogue, offsets, np.ascontiguousarray(levels), days, threads, progress
    )
    row, region = np.nonzero(due != 0)
    item = row if items is None else items[row]
    return RegionalService(plan.scenario, item, region, due[row, region], filled[row, region])
