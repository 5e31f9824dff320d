"""A generated catalogue with the ranges that the paper reports."""

import datetime

import numpy as np
from numpy.typing import NDArray

from pws.model import Demand, Items, Network, Scenario
from pws.model.options import whole_number
from pws.model.rules import DAYS_PER_YEAR, MAX_DAYS, MAX_ITEMS

_REGIONS = ("west", "south", "north", "plains", "east")
_TRANSIT_DAYS = (1, 2, 3, 1, 0)
_SHARES = (0.24, 0.19, 0.13, 0.17, 0.27)
_START = datetime.date(2027, 1, 4)
_CHUNK_ITEMS = 2048


def example_catalogue(items: int = 250_000, days: int = 456, *, seed: int = 0) -> Scenario:
    """The catalogue of the benchmarks and studies. The same arguments give the same catalogue.

    Mean rates are log-uniform on 0.5 to 120 a day and unit costs on 4 to 120, held at 20% a year.
    Ratios are uniform on 1.01 to 4.1 and short shares on 13% to 20%. Lead times and cycles are
    1 to 5 weeks, and a late unit costs 25 times a held one. Each item has its own daily curve,
    with a yearly peak, a weekday pattern and noise.

    >>> example_catalogue(items=100, days=120)
    <Scenario: 100 items, 120 days, 5 regions>
    """
    count = whole_number("items", items, 1, MAX_ITEMS)
    days = whole_number("days", days, 1, MAX_DAYS)
    rng = np.random.default_rng(whole_number("seed", seed, 0, 2**64 - 1))
    rate = np.exp(rng.uniform(np.log(0.5), np.log(120), count))
    unit_cost = np.exp(rng.uniform(np.log(4), np.log(120), count)).round(2)
    lead_days, cycle_days = 7 * rng.integers(1, 6, (2, count))
    short_share, vmr = rng.uniform(0.13, 0.20, count), rng.uniform(1.01, 4.1, count)
    mean = np.empty((count, days), np.float32)
    for start in range(0, count, _CHUNK_ITEMS):
        rows = slice(start, start + _CHUNK_ITEMS)
        mean[rows] = rate[rows, None] * _curves(rng, len(rate[rows]), days)
    holding_cost = unit_cost * 0.20 / DAYS_PER_YEAR
    return Scenario(
        Network(_TRANSIT_DAYS, regions=_REGIONS, primaries=["east"]),
        Items(holding_cost, 25 * holding_cost, lead_days, cycle_days, unit_cost=unit_cost),
        Demand(mean, _SHARES, short_share, vmr, start_date=_START),
    )


def _curves(rng: np.random.Generator, count: int, days: int) -> NDArray[np.float64]:
    """Daily curves that average one."""
    day = np.arange(days)
    peak_day = rng.uniform(0, DAYS_PER_YEAR, (count, 1))
    height, width = rng.uniform(0.5, 3, (count, 1)), rng.uniform(7, 30, (count, 1))
    half_year = DAYS_PER_YEAR / 2
    from_peak = (day - peak_day + half_year) % DAYS_PER_YEAR - half_year
    curve = 1 + height * np.exp(-0.5 * (from_peak / width) ** 2)
    curve *= rng.uniform(0.8, 1.2, (count, 7))[:, day % 7]
    curve *= rng.uniform(0.9, 1.1, (count, days))
    return np.asarray(curve / curve.mean(axis=1, keepdims=True))
