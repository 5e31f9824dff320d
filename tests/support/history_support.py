"""Order lines drawn from known parameters."""

import datetime

import numpy as np
import polars as pl

START = datetime.date(2024, 1, 1)  # A Monday.
REGIONS = ["near", "far", "home"]
NETWORK = pl.DataFrame(
    {"primary": "home", "region": REGIONS, "transit_days": [1, 3, 0], "last_mile_days": 1}
)
TERMS = {"lead_days": 14, "cycle_days": 7}


def date(day):
    return START + datetime.timedelta(int(day))


def draw_orders(mean, vmr=2.0, region_share=(0.3, 0.2, 0.5), short_share=0.2, seed=0):
    """Poisson lines of logarithmic size, so that demand is negative binomial as in the model."""
    rng = np.random.default_rng(seed)
    items, days = mean.shape
    vmr = np.broadcast_to(np.maximum(vmr, 1 + 1e-9), items)
    lines = rng.poisson(mean * (np.log(vmr) / (vmr - 1))[:, None])
    item, day = np.divmod(np.repeat(np.arange(lines.size), lines.ravel()), days)
    edges = np.broadcast_to(region_share, (items, 3)).cumsum(axis=1)[item, :2]
    short = rng.random(len(item)) < np.broadcast_to(short_share, items)[item]
    return pl.DataFrame(
        {
            "date": np.datetime64(START) + day,
            "item": pl.Series([f"i{k:03}" for k in range(items)]).gather(item),
            "region": pl.Series(REGIONS).gather((rng.random((len(item), 1)) > edges).sum(axis=1)),
            "quantity": rng.logseries(1 - 1 / vmr[item]),
            "class": np.where(short, "short", "long"),
            "unit_cost": 10.0,
        }
    )


def steady(items, days, low=1.0, high=20.0):
    return np.geomspace(low, high, items)[:, None] * np.ones(days)


def wandering(items, days, seed=0):
    """Rates that stray by about 40% and take weeks to come back."""
    shocks = np.random.default_rng(seed).normal(0, 0.13, (items, days))
    for day in range(1, days):
        shocks[:, day] += 0.95 * shocks[:, day - 1]
    return steady(items, days) * np.exp(shocks)


def fading(items, days):
    """Fast items that stop one after another, which a model can learn to see sooner."""
    ends = np.random.default_rng(1).uniform(20, 2 * days, (items, 1))
    return steady(items, days, 1, 6) * (np.arange(days) < ends)


def with_background(*lines, days=70):
    """These (day, item, quantity[, unit cost]) lines, and an item "base" that sells 1 a day."""
    rows = [(*line, 2.0)[:4] for line in [*((day, "base", 1) for day in range(days)), *lines]]
    return pl.DataFrame(
        [(date(day), item, "far", units, "long", float(cost)) for day, item, units, cost in rows],
        ["date", "item", "region", "quantity", "class", "unit_cost"],
        orient="row",
    )


def rates(fitted):
    """Each planned item's forecast units a day."""
    means = fitted.scenario.demand.mean.mean(axis=1).tolist()
    return dict(zip(fitted.scenario.item_names, means, strict=True))


def steps(fitted):
    """The units between those read and those used, by reason."""
    return dict(fitted.account.rows()[1:-1])
