"""Plain values take a quick way into the model. It must end where the general checks do."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws

NUMBERS = st.sampled_from(
    [0, 1, 2, 7, 730, 731, -1, 2**70, 0.0, -0.0, 0.2, 1.0, 2.5, 14.0, 1e7, np.nan, np.inf]
)
VALUES = NUMBERS | st.lists(NUMBERS, max_size=3) | st.lists(NUMBERS, max_size=3).map(tuple)
GOOD = {
    pws.Network: {"transit_days": [1, 2, 0], "holding_premium": 0.1, "grace_days": 1,
                  "express_cost": None},
    pws.Items: {"holding_cost": 1, "backorder_cost": 25.0, "lead_days": 7, "cycle_days": [7, 14],
                "case_pack": None, "min_level": None},
    pws.Demand: {"mean": np.ones((2, 9)), "region_share": [0.2, 0.8], "short_share": 0.2, "vmr": 2,
                 "long_vmr": None},
}  # fmt: skip


class Unusual:
    """The same numbers, in a form that only NumPy can read."""

    def __init__(self, value):
        self.value = value

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.value)


def outcome(kind, arguments):
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            built = kind(**arguments)
    except pws.InputError as error:
        return sorted(re.findall(r"[\w.]+", str(error)))  # Fields may be listed in any order.
    arrays = {name: a for name, a in vars(built).items() if isinstance(a, np.ndarray)}
    described = {n: (a.dtype, a.shape, a.tobytes(), a.flags.writeable) for n, a in arrays.items()}
    return described, vars(built).keys(), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("kind", GOOD)
@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.data())
def test_plain_values_give_the_same_arrays_and_errors_as_any_others(kind, data):
    changes = data.draw(st.dictionaries(st.sampled_from(list(GOOD[kind])), VALUES, max_size=2))
    arguments = GOOD[kind] | changes
    if data.draw(st.booleans()):
        arguments |= {name: np.array(value, float) for name, value in changes.items()}
    unusual = {
        name: value if value is None else Unusual(value) for name, value in arguments.items()
    }
    assert outcome(kind, arguments) == outcome(kind, unusual)


def test_a_small_forecast_is_read_in_place_and_outlives_its_name():
    mean = np.full((2, 9), 3.0)
    demand = pws.Demand(mean, [1], 0.2, 2)
    assert np.shares_memory(demand.mean, mean)
    assert mean.flags.writeable
    assert not demand.mean.flags.writeable
    del mean
    assert demand.mean.sum() == 54


def test_a_forecast_that_is_not_dense_keeps_its_values():
    mean = np.arange(18.0).reshape(9, 2).T
    assert (pws.Demand(mean, [1], 0.2, 2).mean == mean).all()
