"""Small scenarios for the simulator's and today's tests."""

import dataclasses

import numpy as np
from hypothesis import strategies as st

import pws
from pws.policy.planning.levels import lower_bound


def steady(rate, cycle_days, days=3660, *, short_share=0.2, lead_days=14, network=None, **terms):
    """One item of the five-region network that docs/simulation.md reports on."""
    return pws.Scenario(
        network or pws.Network([1, 2, 3, 1, 0]),
        pws.Items(1, 25, lead_days, cycle_days, **terms),
        pws.Demand(np.broadcast_to(rate, (1, days)), [0.2] * 5, short_share, 2),
    )


def random_scenario(seed, *, packs=False, lead_days_sd=0.0, days=32, lags=(0,)):
    """One item with windows, grace, premiums, a changing forecast and perhaps a calendar.

    Each region has one of `lags` as its dispatch lag.
    """
    rng = np.random.default_rng(seed)
    regions = rng.integers(1, 5)
    transit, window, grace = rng.integers(0, [[4], [6], [6]], (3, regions))
    network = pws.Network(
        transit,
        rng.choice([0, 0.3], regions),
        window * (rng.random(regions) < 0.5),
        grace,
        dispatch_lag_days=np.random.default_rng([seed, 2]).choice(lags, regions),
    )
    calendar = np.cumsum(rng.integers(1, 7, 7)).tolist() if rng.random() < 0.3 else None
    names = ("case_pack", "min_order", "transfer_pack")
    items = pws.Items(
        0.5,
        rng.choice([2, 12, 50]),
        rng.integers(0, 6),
        rng.integers(1, 8),
        first_order_day=rng.integers(0, 3),
        order_days=[calendar],
        lead_days_sd=lead_days_sd,
        **dict(zip(names, rng.integers(1, [7, 15, 4]), strict=True)) if packs else {},
    )
    mean = rng.choice([0.6, 3, 12]) * rng.uniform(0, 2, (1, days))
    share, vmr = rng.dirichlet(np.ones(regions)), rng.choice([1, 1.5, 3], 2)
    return pws.Scenario(network, items, pws.Demand(mean, share, rng.uniform(0, 1), *vmr))


def random_case(seed, **options):
    """A plan, demand unlike its forecast as (days, regions, 2), and a net stock by warehouse."""
    scenario = random_scenario(seed, **options)
    rng = np.random.default_rng([seed, 1])
    regions = len(scenario.network.regions)
    rate = scenario.demand.mean.mean() / regions / 2 * rng.uniform(0.5, 1.5)
    demand = rng.poisson(rate, (scenario.day_count, regions, 2))
    return pws.plan(scenario), demand, rng.integers(-4, 15, 1 + regions)


def replayed(plan, demand, stock=None, **options):
    """The simulation of one item's demand."""
    return pws.simulate(
        plan, replay=(demand[None, ..., 0], demand[None, ..., 1]), stock=stock, **options
    )


def arrival_days(trace):
    """The day on which each order day's purchase came, for a trace with nothing on order before."""
    received, bought = trace.received[:, 0].cumsum(), trace.purchased.cumsum()
    order_days = np.flatnonzero(trace.purchased)
    arrivals = np.searchsorted(received, bought[order_days])
    return dict(zip(order_days.tolist(), arrivals.tolist(), strict=True))


seeds = st.integers(0, 10**6)
lags = st.sampled_from([(0,), (1,), (2,), (0, 1, 2)])
allocations = st.sampled_from(["myopic", "holdback"])


def over_the_papers_bound(result):
    """A simulation's totals, with a bound that allows nothing for stranded stock."""
    least = lower_bound(result.plan.scenario) / result.covered_days
    return dataclasses.replace(result, bound_per_day=least).total
