"""Scenarios for the planning tests."""

import numpy as np
from hypothesis import strategies as st

import pws


def steady(rate=3.0, *, days=42, transit=(1, 2, 0), short_share=0.3, vmr=2.0, **terms):
    """Items with constant demand, one for each rate."""
    terms = {"holding_cost": 1, "backorder_cost": 25, "lead_days": 7, "cycle_days": 7} | terms
    mean = np.atleast_1d(rate)[:, None] * np.ones(days)
    share = np.full(len(transit), 1 / len(transit))
    demand = pws.Demand(mean, share, short_share, vmr)
    return pws.Scenario(pws.Network(transit), pws.Items(**terms), demand)


@st.composite
def small_items(draw):
    """One item small enough for the reference, with any of the model's features."""
    regions = draw(st.integers(1, 4))

    def by_region(values):
        return draw(st.lists(st.sampled_from(values), min_size=regions, max_size=regions))

    network = pws.Network(
        transit_days=by_region([0, 1, 2, 3]),
        holding_premium=by_region([0, 0.3, 4]),
        short_window_days=by_region([0, 0, 1, 4]),
        grace_days=by_region([0, 0, 2, 9]),
        dispatch_lag_days=by_region(draw(st.sampled_from([[0], [1], [0, 1, 2]]))),
    )
    lead_days = draw(st.integers(0, 6))
    order_days = np.cumsum(draw(st.lists(st.integers(1, 10), min_size=2, max_size=4))) - 1
    ratio = draw(st.sampled_from([0.3, 4.7, 25, 1e4]))
    items = pws.Items(0.1, 0.1 * ratio, lead_days, order_days=[order_days])

    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    days = order_days[-1] + lead_days + 3 + network.dispatch_lag_days.max()
    mean = draw(st.sampled_from([0.01, 0.5, 3, 12])) * rng.uniform(0, 2, (1, days))
    mean[:, draw(st.integers(0, 50)) :] *= draw(st.sampled_from([0, 0.05]))
    shapes = st.sampled_from([(), (1, days), (1, 1, regions), (1, days, regions)])
    demand = pws.Demand(
        mean,
        region_share=rng.dirichlet(np.ones(regions), draw(st.sampled_from([(), (1, days)]))),
        short_share=rng.choice([0, 0.2, 0.7, 1], draw(shapes)),
        vmr=rng.choice([1, 1.3, 2, 4.5], draw(shapes)),
        long_vmr=draw(st.sampled_from([None, 2.5])),
    )
    return pws.Scenario(network, items, demand)
