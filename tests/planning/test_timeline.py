"""What Python asks of the core's timeline, and the limits that the two share."""

import pytest

import pws
from planning_support import steady
from pws import _core


def test_a_regions_days():
    network = pws.Network([0, 1, 3], short_window_days=[0, 2, 1], grace_days=[0, 5, 0])
    assert _core.timeline.exposure_days(network).tolist() == [[0, 0, 2]]
    assert _core.timeline.reach_days(network).tolist() == [[0, 1, 3]]
    assert _core.timeline.long_promise_days(network).tolist() == [[0, 6, 3]]


def test_a_dispatch_lag_counts_everywhere_but_in_the_colocated_region():
    network = pws.Network([0, 1, 3], 0, [0, 2, 1], [0, 5, 0], dispatch_lag_days=2)
    assert _core.timeline.exposure_days(network).tolist() == [[0, 1, 4]]
    assert _core.timeline.reach_days(network).tolist() == [[0, 3, 5]]
    assert _core.timeline.long_promise_days(network).tolist() == [[0, 8, 5]]


def test_orders_arrive_after_their_own_items_lead_time():
    scenario = steady([1, 1], lead_days=[3, 10])
    assert _core.timeline.arrival_days(scenario, [1, 0, 0], [0, 0, 7]).tolist() == [10, 3, 10]
    with pytest.raises(IndexError):
        _core.timeline.arrival_days(scenario, [2], [0])


@pytest.mark.parametrize(
    ("limit", "argument", "past"),
    [
        ("mean", "rate", 1.01),
        ("vmr", "vmr", 1.01),
        ("backorder_ratio", "backorder_cost", 1.01),
        ("least_backorder_ratio", "backorder_cost", 0.99),
    ],
)
def test_the_model_has_the_limits_that_the_core_relies_on(limit, argument, past):
    steady(**{argument: _core.LIMITS[limit]})
    with pytest.raises(pws.InputError):
        steady(**{argument: _core.LIMITS[limit] * past})
