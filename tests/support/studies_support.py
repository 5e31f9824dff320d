"""Small scenarios for the studies and the report."""

import numpy as np

import pws


def steady(rates=(4.0, 12.0), days=100, network=None, share=(0.3, 0.3, 0.4), **terms):
    terms = {
        "holding_cost": 0.1,
        "backorder_cost": 2.5,
        "lead_days": 7,
        "cycle_days": 7,
        "unit_cost": 10,
        **terms,
    }
    mean = np.repeat(np.array(rates, float)[:, None], days, axis=1)
    return pws.Scenario(
        network or pws.Network([1, 2, 0], regions=["west", "north", "east"], primaries=["east"]),
        pws.Items(**terms),
        pws.Demand(mean, share, 0.2, 2.0),
    )


def awkward():
    """Two primaries, a calendar, packs, a late supplier, an idle item, and no unit costs."""
    network = pws.Network(
        [[0, 2, 1], [3, 0, 1]], 0.2, 1, 1, serves=[[True, True, False], [True, True, True]]
    )
    items = pws.Items(
        0.1,
        [2.5, 9, 2.5, 1],
        [3, 0, 10, 5],
        [7, 1, 10, 7],
        primary=[0, 1, 1, 0],
        first_order_day=[0, 4, 0, 2],
        order_days=[None, None, [1, 9, 30, 44], None],
        case_pack=[6, 1, 1, 1],
        min_order=[0, 0, 20, 0],
        transfer_pack=[2, 1, 1, 1],
        lead_days_sd=[1.5, 0, 0, 0],
    )
    rng = np.random.default_rng(1)
    mean = rng.uniform(1, 5, (4, 70)) * [[1], [1], [1], [0]]
    share = rng.uniform(1, 2, (4, 70, 3)) * network.serves[items.primary][:, None]
    share /= share.sum(axis=2, keepdims=True)
    vmr = rng.uniform(1, 3, (4, 70))
    return pws.Scenario(network, items, pws.Demand(mean, share, [0.1, 0.5, 1, 0], vmr, 1.2))
