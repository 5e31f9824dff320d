import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws


def daily_cost(cycle, demand, holding, order):
    return order / cycle + holding * demand * cycle / 2


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-3, 1e4), st.floats(1e-4, 10), st.floats(0, 1e4), st.integers(1, 30))
def test_no_other_power_of_two_is_cheaper(demand, holding, order, base):
    chosen = pws.power_of_two_cycles(demand, holding, order, base_days=base)
    allowed = [base * 2**k for k in range(10) if base * 2**k <= 730]
    assert chosen in allowed
    least = min(daily_cost(cycle, demand, holding, order) for cycle in allowed)
    assert daily_cost(chosen, demand, holding, order) == pytest.approx(least, rel=1e-12)


def test_cost_is_within_the_known_bound_of_the_economic_cycle():
    best = np.geomspace(7, 448, 2000)
    demand = 2 * 25 / (0.01 * best**2)
    chosen = pws.power_of_two_cycles(demand, 0.01, 25)
    worst = (daily_cost(chosen, demand, 0.01, 25) / daily_cost(best, demand, 0.01, 25)).max()
    assert 1.06 < worst <= 3 / (2 * np.sqrt(2))


def test_edges():
    assert pws.power_of_two_cycles(0, 1, 1) == 448
    assert pws.power_of_two_cycles(0, 1, 1, max_days=[7, 27, 28]).tolist() == [7, 14, 28]
    assert pws.power_of_two_cycles(1, 1, 0) == 7
    assert pws.power_of_two_cycles(1, 1, [49, 49.001]).tolist() == [7, 14]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("demand_per_day", -1),
        ("demand_per_day", [1, 2, 3]),
        ("holding_cost", 0),
        ("order_cost", np.nan),
        ("base_days", 1.5),
        ("max_days", 6),
    ],
)
def test_bad_input_is_named(name, value):
    arguments = {"demand_per_day": 1, "holding_cost": [1, 2], "order_cost": 1, name: value}
    with pytest.raises(pws.InputError, match=name):
        pws.power_of_two_cycles(**arguments)
