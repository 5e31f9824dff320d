"""On generated orders, the fit finds the parameters that they were drawn from."""

import numpy as np
import polars as pl
import pytest

import pws
from history_support import NETWORK, TERMS, date, draw_orders, steady, wandering

WEEKDAYS = np.array([1.4, 1.2, 1.1, 1.1, 1.2, 0.0, 1.0])


def fitted(mean, days=None, **parameters):
    return pws.fit(draw_orders(mean, **parameters), NETWORK, days=days, **TERMS)


def december_peak(days):
    return 1 + 2 * np.exp(-0.5 * ((np.arange(days) % 364 - 340) / 10) ** 2)


@pytest.mark.parametrize("vmr", [1, 2, 30])
def test_steady_means_and_ratios(vmr):
    mean = steady(100, 728) * max(vmr / 3, 1)
    demand = fitted(mean, vmr=vmr).scenario.demand
    error = demand.mean.mean(axis=1) / mean[:, 0] - 1
    assert abs(error.mean()) < 0.02
    assert np.abs(error).mean() < 0.06
    assert np.median(demand.vmr) == pytest.approx(vmr, rel=0.12)
    # The error in the estimated level is real, and adds a little over three weeks.
    assert 0.95 < np.median(demand.long_vmr) / vmr < 1.25


def test_each_item_gets_its_own_ratio():
    vmr = np.random.default_rng(1).permutation(np.geomspace(1.2, 12, 100))
    demand = fitted(steady(100, 728, 5, 20), vmr=vmr).scenario.demand
    for found in (demand.vmr, demand.long_vmr):
        assert np.median(np.abs(np.log(found / vmr))) < 0.2
        assert np.corrcoef(np.log(found), np.log(vmr))[0, 1] > 0.95


def test_a_single_item_is_enough():
    demand = fitted(steady(1, 364, 10, 10), vmr=3).scenario.demand
    assert demand.mean.mean() == pytest.approx(10, rel=0.08)
    assert demand.vmr[0] == pytest.approx(3, rel=0.3)
    assert demand.long_vmr[0] == pytest.approx(3, rel=0.5)


def test_shares_beat_both_the_items_own_and_the_catalogues():
    rng = np.random.default_rng(2)
    region, short = rng.dirichlet([9, 6, 15], 200), rng.beta(6, 24, 200)
    orders = draw_orders(steady(200, 200, 0.3, 3), region_share=region, short_share=short)
    found = pws.fit(orders, NETWORK, **TERMS)
    units = pl.col("quantity")
    cases = [
        (region[:, 1], found.scenario.demand.region_share[:, 1], pl.col("region") == "far"),
        (short, found.short_share, pl.col("class") == "short"),
    ]
    for true, shrunk, part in cases:
        own = orders.group_by("item").agg(units.filter(part).sum() / units.sum()).sort("item")
        rivals = (np.std(own["quantity"].to_numpy() - true), np.std(true))
        assert np.sqrt(np.mean((shrunk - true) ** 2)) < 0.95 * min(rivals)


def test_weekdays_keep_their_dates():
    mean = steady(40, 200) * WEEKDAYS[np.arange(200) % 7]
    demand = fitted(mean).scenario.demand
    assert demand.start_date == date(200)
    total = demand.mean.sum(axis=0)
    assert total / total.mean() == pytest.approx(WEEKDAYS[np.arange(200, 256) % 7], abs=0.05)


def test_an_item_can_have_its_own_weekdays():
    mean = steady(40, 364, 10, 20)
    mean[:20] *= WEEKDAYS[np.arange(364) % 7]
    saturdays = fitted(mean).scenario.demand.mean[:, 5] / mean.mean(axis=1)
    assert saturdays[:20].max() < 0.15
    assert saturdays[20:].min() > 0.75


@pytest.mark.parametrize("days", [480, 660, 1020])
def test_a_yearly_peak_is_foreseen(days):
    mean = steady(40, days + 364) * december_peak(days + 364)
    found = fitted(mean[:, :days], days=364)
    total, true = found.scenario.demand.mean.sum(axis=0), mean[:, days:].sum(axis=0)
    assert np.abs(total / true - 1).mean() < 0.06
    assert total.max() == pytest.approx(true.max(), rel=0.15)


def test_a_season_that_few_items_have_stays_with_them():
    mean = steady(40, 1020, 5, 20)
    mean[::8] *= december_peak(1020)
    forecast = fitted(mean, days=70).scenario.demand.mean
    lift = forecast[:, 45:52].mean(axis=1) / mean[:, 0]
    assert lift[::8].min() > 2.2
    assert np.median(np.delete(lift, np.s_[::8])) < 1.15


def test_growth_is_not_taken_for_a_season():
    mean = steady(40, 728) * np.geomspace(1, 2, 728)
    total = fitted(mean, days=364).scenario.demand.mean.sum(axis=0)
    assert np.abs(total / mean[:, -1].sum() - 1).max() < 0.12


def test_launches_and_withdrawals_are_followed():
    mean = steady(60, 300, 5, 20)
    mean[:10, :260] = 0
    mean[10:20, 230:] = 0
    share = fitted(mean).scenario.demand.mean.mean(axis=1) / steady(60, 1, 5, 20)[:, 0]
    assert share[:10].mean() == pytest.approx(1, abs=0.1)
    assert share[10:20].max() < 0.1
    assert share[20:].mean() == pytest.approx(1, abs=0.04)


def test_a_shutdown_is_not_a_fall_in_demand():
    mean = steady(40, 200)
    orders = draw_orders(mean)
    shut = orders.filter(~pl.col("date").is_between(date(180), date(194)))
    plain, demand = (pws.fit(o, NETWORK, **TERMS).scenario.demand for o in (orders, shut))
    assert demand.mean.sum(axis=0).mean() == pytest.approx(mean[:, 0].sum(), rel=0.04)
    assert np.median(demand.long_vmr / plain.long_vmr) == pytest.approx(1, abs=0.1)


def test_lasting_errors_raise_the_long_ratio_to_their_true_size():
    mean = wandering(300, 364 + 21)
    orders = draw_orders(mean)
    found = pws.fit(orders.filter(pl.col("date") < date(364)), NETWORK, **TERMS)
    later = orders.filter(pl.col("date") >= date(364)).group_by("item").agg(pl.sum("quantity"))
    demand = found.scenario.demand
    expected = demand.mean[:, :21].sum(axis=1)
    squares = (later.sort("item")["quantity"].to_numpy() - expected) ** 2 / expected
    short = found.short_share
    assert np.mean(squares / (short * demand.vmr + (1 - short) * demand.long_vmr)) == pytest.approx(
        1, abs=0.3
    )
    assert np.mean(squares / found.daily_vmr) > 3
    assert np.median(demand.vmr) < 2.5  # What a region faces in a few days is hardly touched.


@pytest.mark.parametrize("share", [0.0, 0.5, 0.9, 1.0])
def test_the_two_classes_together_have_the_measured_ratio(share):
    found = pws.fit(draw_orders(wandering(30, 200)), NETWORK, short_share=share, **TERMS)
    demand = found.scenario.demand
    both = share * demand.vmr + (1 - share) * demand.long_vmr
    assert both == pytest.approx(found.span_vmr, rel=1e-3)


def test_one_freak_order_changes_little():
    """It cannot count for nothing, or it would buy less than an order of five usual days does."""
    orders = draw_orders(steady(20, 200))
    plain, large, odd = (
        pws.fit(
            pl.concat([orders, orders.tail(1).with_columns(quantity=size)], how="vertical_relaxed"),
            NETWORK,
            **TERMS,
        )
        for size in (0, 100, 80_000)
    )
    assert odd.scenario.demand.mean == pytest.approx(plain.scenario.demand.mean, rel=0.1)
    assert odd.span_vmr[:-1] == pytest.approx(plain.span_vmr[:-1], rel=0.2)
    assert odd.span_vmr == pytest.approx(large.span_vmr, rel=0.2)
    assert pws.plan(odd).order_up_to == pytest.approx(pws.plan(plain).order_up_to, rel=0.08)
    assert any("far above" in note for note in odd.notes)
