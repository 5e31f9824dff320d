"""A dispatch lag counts in the classing of orders, and for every policy of the backtest."""

import polars as pl
import pytest

import pws
from history_support import NETWORK, TERMS, date, draw_orders, steady


def lagged(days):
    return NETWORK.with_columns(dispatch_lag_days=days)


@pytest.mark.parametrize(
    ("region", "lag", "least_long"), [("near", 0, 2), ("near", 1, 3), ("far", 2, 6), ("home", 1, 1)]
)
def test_an_order_is_short_if_promised_within_lag_transit_and_last_mile(region, lag, least_long):
    orders = draw_orders(steady(1, 60, 9, 9)).drop("class").with_columns(region=pl.lit(region))

    def short_share(promise):
        fitted = pws.fit(orders.with_columns(promised_days=promise), lagged(lag), **TERMS)
        return fitted.scenario.demand.short_share.max()

    assert short_share(least_long - 1) > 0.95
    assert short_share(least_long) < 0.05


def test_the_baselines_stock_their_regions_for_the_lag_too():
    orders = draw_orders(steady(6, 140, 60, 60), short_share=1)
    plain, late = (pws.backtest(orders, lagged(lag), split=date(70), **TERMS) for lag in (0, 1))
    assert late.fill_rate == pytest.approx(plain.fill_rate, abs=0.02)
