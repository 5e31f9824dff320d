"""Generated order lines, to try `fit` and `backtest` on."""

import datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.examples.catalogue import example_catalogue
from pws.model.checks import Floats
from pws.model.options import whole_number
from pws.model.rules import DAYS_PER_YEAR, MAX_DAYS

_WEEKDAYS = np.array([1.2, 1.1, 1.05, 1.0, 0.95, 0.75, 0.95])
_LAST_MILE_DAYS = 2
_CANCELLED = 0.01
_MOST_ITEM_DAYS = 20_000_000


def example_orders(
    items: int = 100, days: int = 728, *, seed: int = 0
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """An orders table and its network table. The same arguments give the same tables.

    The orders end where `example_catalogue` starts, and go to its regions. Rates are log-uniform
    on 0.02 to 12 units a day, with a weekday pattern, a peak in December and a level that wanders.
    Some items are launched and some withdrawn on the way. A fifth of the lines are promised for
    the next day, and one in a hundred is cancelled.

    >>> orders, network = pws.example_orders(items=5, days=90)
    >>> orders.columns
    ['date', 'item', 'region', 'quantity', 'promised_days', 'unit_cost']
    """
    days = whole_number("days", days, 1, MAX_DAYS)
    count = whole_number("items", items, 1, _MOST_ITEM_DAYS // days)
    rng = np.random.default_rng(whole_number("seed", seed, 0, 2**64 - 1))
    catalogue = example_catalogue(1, 1)
    network, regions = catalogue.network, pl.Series(catalogue.network.regions)
    assert catalogue.demand.start_date is not None
    dates = np.datetime64(catalogue.demand.start_date - datetime.timedelta(days)) + np.arange(days)

    line_size = rng.uniform(1.1, 2.5, count)
    lines = rng.poisson(_daily_means(rng, count, dates) / line_size[:, None])
    item, day = np.divmod(np.repeat(np.arange(lines.size), lines.ravel()), days)
    shares = rng.dirichlet(60 * catalogue.demand.region_share, count).cumsum(axis=1)
    region = (rng.random((len(item), 1)) > shares[item, :-1]).sum(axis=1)
    orders = pl.DataFrame(
        {
            "date": dates[day],
            "item": pl.Series([f"SKU-{k + 1:04}" for k in range(count)]).gather(item),
            "region": regions.gather(region),
            "quantity": rng.geometric(1 / line_size[item]),
            "promised_days": np.where(rng.random(len(item)) < 0.2, 1, 7),
            "unit_cost": np.exp(rng.uniform(np.log(4), np.log(120), count)).round(2)[item],
        }
    )
    cancelled = orders.filter(rng.random(len(item)) < _CANCELLED).with_columns(-pl.col("quantity"))
    network_table = pl.DataFrame(
        {
            "primary": network.primaries[0],
            "region": regions,
            "transit_days": network.transit_days[0],
            "last_mile_days": _LAST_MILE_DAYS,
        }
    )
    return pl.concat([orders, cancelled]).sort("date", maintain_order=True), network_table


def _daily_means(rng: np.random.Generator, count: int, dates: NDArray[np.datetime64]) -> Floats:
    days = len(dates)
    rate = np.exp(rng.uniform(np.log(0.02), np.log(12), (count, 1)))
    weekday = _WEEKDAYS[(dates.astype(np.int64) + 3) % 7]
    of_year = (dates - dates.astype("datetime64[Y]")).astype(np.int64)
    from_peak = (of_year - 340 + DAYS_PER_YEAR // 2) % DAYS_PER_YEAR - DAYS_PER_YEAR // 2
    season = 1 + rng.uniform(0.3, 1.2, (count, 1)) * np.exp(-0.5 * (from_peak / 14) ** 2)
    steps = rng.normal(0, 0.015, (count, days)).cumsum(axis=1)
    launch, end = rng.uniform(-9, 0.9, (count, 1)), rng.uniform(0.5, 10, (count, 1))
    elapsed = np.arange(days) / days
    on_sale = (elapsed >= launch) & (elapsed < np.maximum(end, launch + 0.3))
    drift = np.exp(steps - steps.mean(axis=1, keepdims=True))
    return np.asarray(rate * weekday * season * drift * on_sale)
