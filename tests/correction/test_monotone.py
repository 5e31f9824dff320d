"""A harder target, a longer lead time or more demand lowers no level by more than rounding."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws


def levels(rate, vmr, lead, cycle, backorder=None, transit=(1, 2, 3, 1, 0), **terms):
    """The mean level of each of the items that the arguments broadcast to."""
    count = np.broadcast(rate, lead, *terms.values()).size
    plan = pws.plan(
        pws.Scenario(
            pws.Network(transit, dispatch_lag_days=1),
            pws.Items(np.full(count, 0.01), backorder, lead, cycle, **terms),
            pws.Demand(
                np.reshape(rate, (-1, 1)) * np.ones((count, 90)),
                np.full(len(transit), 1 / len(transit)),
                0.6,
                vmr,
            ),
        )
    )
    return np.bincount(plan.item, plan.order_up_to) / np.bincount(plan.item)


def assert_rising(found):
    assert (found >= np.maximum.accumulate(found) - 1).all(), found


def test_a_slow_lumpy_item_over_fine_steps_of_its_fill_rate():
    assert_rising(levels(0.117, 13.14, 16, 7, fill_rate=np.linspace(0.94, 0.97, 13)))


def test_a_slow_item_that_loses_sales_over_its_lead_time():
    assert_rising(levels(0.04, 1.4, [1, 2, 3], 1, lost_sale_cost=2.0))


def test_a_lead_time_that_barely_varies():
    assert_rising(levels(36, 11, 24, 1, 0.25, lead_days_sd=[0, 0.01, 0.3, 0.6, 1]))


@pytest.mark.parametrize("transit", [(0,), (1, 2, 3, 1, 0)], ids=["one warehouse", "five regions"])
@settings(max_examples=8)
@given(
    rate=st.sampled_from([0.3, 2, 9, 40]),
    vmr=st.sampled_from([1, 3, 12]),
    lead=st.integers(2, 20),
    cycle=st.sampled_from([1, 7, 14]),
    target=st.sampled_from([0.9, 0.95, 0.98]),
)
def test_each_step_raises_a_fill_rates_level(transit, rate, vmr, lead, cycle, target):
    usual, *harder = levels(
        [rate, rate, rate, 1.2 * rate],
        vmr,
        [lead, lead, lead + 3, lead],
        cycle,
        transit=transit,
        fill_rate=[target, target + 0.005, target, target],
    )
    assert min(harder) >= usual - 1


@pytest.mark.parametrize("transit", [(0,), (1, 2, 3, 1, 0)], ids=["one warehouse", "five regions"])
def test_a_fill_rate_buys_nothing_for_an_item_that_has_stopped_selling(transit):
    found = levels([0, 1e-9, 1e-6, 0.01], 3, 14, 7, transit=transit, fill_rate=0.95)
    assert found[:3].tolist() == [0, 0, 0]
    assert found[3] > 0
