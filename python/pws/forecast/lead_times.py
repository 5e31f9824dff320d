"""Learns how long each supplier takes, and how often it fails, from past and open orders.

A supplier's lead times are log-normal, but for a share of orders that never come. Its figures start
from what was typed and from the other suppliers, and follow its own orders as they come in. An open
order is evidence too: it has taken at least so long, or it is lost. Expectation maximisation weighs
the two.
"""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.deliveries import read_deliveries
from pws.io.parsing.reading import Reading
from pws.model.checks import Floats, Integers

_ROUNDS = 30
_LEAST_VARIANCE = 1e-4
_erfc = np.vectorize(math.erfc, otypes=[float])


@dataclass(frozen=True)
class LeadTimeParams:
    """What is assumed before any order is seen. Spreads are standard deviations of log days.

    Attributes:
        half_life_days: The age at which an order counts half, since suppliers change.
        spread: Of one supplier's orders.
        typed_spread, supplier_spread: Of a supplier's usual time about what was typed for it, or
            else about that of all suppliers.
        never_share: Of the orders, those that never come.
        prior_orders: How many of its own orders weigh as much as these, or as the other suppliers.
        drift: The variance by which a supplier's usual time may yet move, as a part of that of its
            orders. It widens the 90th percentile. bench/lead_times.py tries 0 to 0.7.
    """

    half_life_days: float = 365
    spread: float = 0.25
    typed_spread: float = 0.3
    supplier_spread: float = 0.6
    never_share: float = 0.02
    prior_orders: float = 4
    drift: float = 0.35


def lead_times(
    deliveries: Any,
    as_of: datetime.date | str | None = None,
    *,
    typed: Mapping[str, float] | None = None,
    **reading: Any,
) -> pl.DataFrame:
    """Each supplier's lead time in calendar days, as it could be known on a day.

    Args:
        deliveries: A file or a data frame with `supplier`, `order_date` and `received_date`, which
            is blank while the order is open. It may also have `order`, `quantity` and `received`.
        as_of: Later orders are left out, and later receipts are not yet known. Today by default.
        typed: The lead time that each supplier was thought to have.
        reading: `columns`, `date_order` and the like, as for `pws.read_scenario`.

    Returns:
        A row for each `supplier`. `deliveries` counts the orders that came. `lead_days`,
        `lead_days_sd` and `lead_days_p90` are the mean, standard deviation and 90th percentile to
        expect of the next. `never_share` is its chance of never coming, and `fill_share` the part
        of its quantity to expect if it does. `typed_days` is as given. The figures are null
        while no order has come and nothing was typed.

    >>> orders = {"supplier": ["Acme", "Acme"], "order_date": ["2027-01-04", "2027-01-11"],
    ...           "received_date": ["2027-01-25", None]}
    >>> lead_times(orders, "2027-02-05", typed={"Acme": 14})["lead_days"].item() > 20
    True
    """
    orders = read_deliveries(deliveries, as_of, Reading(**reading))
    return learn_lead_times(orders, typed or {}, LeadTimeParams())


def learn_lead_times(
    orders: pl.DataFrame, typed: Mapping[str, float], params: LeadTimeParams
) -> pl.DataFrame:
    """`lead_times`, from what `read_deliveries` gives."""
    names = pl.Series("supplier", sorted({*orders["supplier"], *typed}), pl.String)
    supplier = names.search_sorted(orders["supplier"]).to_numpy().astype(np.int64)
    typed_days = np.array([typed.get(name, np.nan) for name in names], np.float64)
    came = orders["came"].to_numpy()
    # Age counts from a supplier's latest order, so that one that is rarely used is not forgotten.
    age = orders.select(pl.col("age") - pl.col("age").min().over("supplier")).to_series().to_numpy()
    weight = 0.5 ** (age / params.half_life_days)
    log_days = np.log1p(orders["days"].to_numpy())
    mean, uncertain, variance, never = _fit(
        supplier, log_days, came, weight, np.log1p(typed_days), params
    )

    filled = orders["fill"].fill_null(1).to_numpy()
    known = weight * orders["fill"].is_not_null().to_numpy()
    short = _shrunk_mean(supplier, 1 - filled, known, 0.0, len(names), params.prior_orders)
    days = np.exp(mean + variance / 2)
    spread = np.sqrt(variance * (1 + params.drift) + uncertain)
    return (
        names.to_frame()
        .with_columns(
            deliveries=np.bincount(supplier[came], minlength=len(names)),
            lead_days=np.maximum(days - 1, 0),
            lead_days_sd=days * np.sqrt(np.expm1(variance + uncertain)),
            lead_days_p90=np.expm1(mean + NormalDist().inv_cdf(0.9) * spread),
            never_share=never,
            fill_share=1 - short,
            typed_days=typed_days,
        )
        .fill_nan(None)
    )


def _fit(
    supplier: Integers,
    log_days: Floats,
    came: Any,
    weight: Floats,
    typed: Floats,
    params: LeadTimeParams,
) -> tuple[Floats, Floats, Floats, Floats]:
    """By supplier: mean log days, that mean's variance, an order's variance, and the share lost."""
    count, prior = len(typed), params.prior_orders
    is_typed = ~np.isnan(typed)
    doubt = np.where(is_typed, params.typed_spread, params.supplier_spread) ** 2
    everyone = np.mean(np.concatenate([log_days[came], typed[is_typed]]).tolist() or [np.nan])
    mean = centre = np.where(is_typed, typed, everyone)
    variance, never = np.full(count, params.spread**2), np.full(count, params.never_share)
    uncertain = doubt
    for _ in range(_ROUNDS):
        spread = np.sqrt(variance + uncertain)[supplier]
        coming, expected, scatter = _open_orders(log_days, mean[supplier], spread, never[supplier])
        coming = np.where(came, 1, coming)
        expected, scatter = np.where(came, log_days, expected), np.where(came, 0, scatter)
        counts = weight * coming
        orders = np.bincount(supplier, counts, count)
        uncertain = 1 / (1 / doubt + orders / variance)
        own = np.bincount(supplier, counts * expected, count)
        mean = uncertain * (centre / doubt + own / variance)
        squares = (expected - mean[supplier]) ** 2 + scatter + uncertain[supplier]
        variance = _shrunk_mean(supplier, squares, counts, params.spread**2, count, prior)
        variance = np.maximum(variance, _LEAST_VARIANCE)
        never = _shrunk_mean(supplier, 1 - coming, weight, params.never_share, count, prior)
        # Suppliers tend to be as much slower than was typed as the others are.
        say = (1 - uncertain / doubt) * is_typed
        slower = say @ np.nan_to_num(mean - typed) / (say.sum() + prior)
        centre = np.where(is_typed, typed + slower, mean.sum() / max(count, 1))
    return mean, uncertain, variance, never


def _open_orders(
    log_days: Floats, mean: Floats, spread: Floats, never: Floats
) -> tuple[Floats, Floats, Floats]:
    """For orders open this long: the chance to come, and the mean and variance of log days."""
    z = np.minimum((log_days - mean) / spread, 30)
    later = _erfc(z / math.sqrt(2)) / 2
    hazard = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / later
    coming = (1 - never) * later / ((1 - never) * later + never)
    return coming, mean + spread * hazard, spread**2 * (1 + z * hazard - hazard**2)


def _shrunk_mean(
    supplier: Integers, values: Floats, weight: Floats, default: float, count: int, prior: float
) -> Floats:
    """Each supplier's weighted mean, drawn towards that of all, and that towards `default`."""
    sums, weights = (np.bincount(supplier, w, count) for w in (values * weight, weight))
    pooled = (sums.sum() + prior * default) / (weights.sum() + prior)
    return np.asarray((sums + prior * pooled) / (weights + prior))
