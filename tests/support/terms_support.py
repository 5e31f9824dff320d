"""Small scenarios for the tests of fill rates, packs, lead times and limits."""

import numpy as np

import pws

SHARES = [0.24, 0.19, 0.13, 0.17, 0.27]
NETWORK = pws.Network([1, 2, 3, 1, 0])


def steady(rate, days=700, lead_days=14, cycle_days=7, short_share=0.2, vmr=2.0, **terms):
    """Items with constant demand and a holding cost of one."""
    mean = np.repeat(np.atleast_1d(np.asarray(rate, float))[:, None], days, axis=1)
    items = pws.Items(1.0, lead_days=lead_days, cycle_days=cycle_days, **terms)
    return pws.Scenario(NETWORK, items, pws.Demand(mean, SHARES, short_share, vmr))


def with_terms(scenario, **terms):
    """The scenario with these fields of its items replaced."""
    fields = {**vars(scenario.items), **terms}
    return pws.Scenario(scenario.network, pws.Items(**fields), scenario.demand)


def simulated_weeks(plan, measure="cost", runs=40):
    """Mean stock by primary and week."""
    daily = pws.simulate(plan, runs=runs, by_day=measure, bound=False).by_day.stock.sum(axis=2)
    starts = np.arange(0, daily.shape[1], 7)
    return np.add.reduceat(daily, starts, axis=1) / np.diff([*starts, daily.shape[1]])
