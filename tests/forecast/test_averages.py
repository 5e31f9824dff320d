"""The core's moving averages agree with their definition."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pws import _core
from pws.reference import averages


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 40), st.integers(1, 4), st.sampled_from([1.0, 4.35]))
def test_the_core_gives_the_references_levels(seed, steps, span, weeks):
    rng = np.random.default_rng(seed)
    exposure = rng.uniform(0.1, 5, (steps, 3)) * (rng.random((steps, 3)) < 0.8)
    units = rng.poisson(exposure * rng.lognormal([-3, 0, 3], 0.5, (steps, 3))).astype(float)
    history = units, exposure, *rng.uniform(1, 5, (2, steps + 1, 3))
    peers = np.array([0.1, 5]), rng.uniform(0, 3, (3, _core.forecast.KINDS))
    level = _core.forecast.blend_averages(*history, *peers, span, weeks, 1.4, 0.5)[0]
    for item in range(3):
        own = tuple(values[:, item] for values in history)
        assert level[:, item] == pytest.approx(
            averages.levels(own, peers, span, weeks, 1.4, 0.5), rel=1e-4
        )


def test_running_sums_fade():
    sums = _core.forecast.running(np.array([[8.0, 0], [0, 2], [1, 1]]), 0.5)
    assert sums.tolist() == [[0, 0], [8, 0], [4, 2], [3, 2]]
